import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from pymc_nww import build_model, fit
from pymc_nww._distributions.for_pymc.tensor_ops import UNCOMPILED
from pymc_nww._models.catalogue import MODELS

TRUTH = np.array([4.0, 4.0, 5.0, 10.0, 0.5, 0.8, 0.4, 0.85])


class HazardBranch(stats.rv_continuous):
    """A log-normal's cumulative hazard is half-normal."""

    def _pdf(self, x, sigma, lam):
        logsf = stats.lognorm.logsf(x, sigma, scale=lam)
        return stats.halfnorm.pdf(-logsf) * np.exp(
            stats.lognorm.logpdf(x, sigma, scale=lam) - logsf
        )

    def _ppf(self, q, sigma, lam):
        return stats.lognorm.isf(np.exp(-stats.halfnorm.ppf(q)), sigma, scale=lam)


def parts(k1, lam1, k2, lam2, sigma3, lam3, w, w12):
    return [
        (w12 * w, stats.weibull_min(k1, scale=lam1)),
        (w12 * (1 - w), stats.weibull_min(k2, scale=lam2)),
        (1 - w12, HazardBranch(a=0)(sigma3, lam3)),
    ]


def loglik(params):
    return np.log(sum(weight * dist.pdf(SPEEDS) for weight, dist in parts(*params))).sum()


SPEEDS = np.concatenate(
    [
        dist.rvs(round(2000 * weight), random_state=i)
        for i, (weight, dist) in enumerate(parts(*TRUTH))
    ]
)


@pytest.mark.parametrize("optimizer", ["lbfgsb", "em"])
def test_fit_finds_the_truth(optimizer):
    found = fit(SPEEDS, "triple_mixture", optimizer=optimizer)
    params, errors = (np.array(list(one.values())) for one in (found.params, found.se))
    assert_allclose(found.loglik, loglik(params), rtol=1e-12)
    assert found.loglik > loglik(TRUTH)
    assert (abs(params - TRUTH) < 3.5 * errors).all()
    covariance = np.linalg.inv(found.dist.observed_information(SPEEDS))
    assert_allclose(errors, np.sqrt(np.diag(covariance)), rtol=1e-4)


def test_the_weibulls_are_put_in_order():
    swapped = np.array([5.0, 10.0, 4.0, 4.0, 0.5, 0.8, 0.6, 0.85])
    assert_allclose(loglik(swapped), loglik(TRUTH))
    assert_allclose(MODELS["triple_mixture"].ordered(swapped), TRUTH)


@pytest.mark.long
def test_pymc_has_the_same_likelihood():
    import pymc as pm

    built = build_model(SPEEDS, "triple_mixture")
    at = dict(zip(built.free_RVs, TRUTH, strict=True))
    logp = pm.logp(built["speed"], SPEEDS).sum()
    assert_allclose(logp.eval(at, mode=UNCOMPILED), loglik(TRUTH), rtol=1e-10)
