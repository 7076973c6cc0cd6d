import cloudpickle
import numpy as np
import oracle
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from numpy.testing import assert_allclose
from records import QUIET, TWO_PEAKS
from scipy import stats as sps

from pymc_nww import NWW, InputError, NormalG, stats

FUNCTIONS = (pm.logp, pm.logcdf, pm.logccdf)
PAIRS = {
    "known": (
        lambda s: (pm.Gamma.dist(2.6, 1 / s), pm.LogNormal.dist(0.9, 0.6)),
        sps.gamma(2.6),
        sps.lognorm(0.6, scale=np.exp(0.9)),
    ),
    "real line": (
        lambda s: (pm.Logistic.dist(1, s), pm.Normal.dist(4, s)),
        sps.logistic(1),
        sps.norm(4),
    ),
    "bounded": (
        lambda s: (pm.Uniform.dist(-1, s), pm.Pareto.dist(np.float64(2), s / 2)),
        sps.uniform(-1, 2),
        sps.pareto(2, scale=0.5),
    ),
}


def paper_formulas(g1, g2, w, x):
    with np.errstate(all="ignore"):
        odds, log_sf = g1.cdf(x) / g1.sf(x), g2.logsf(x)
        cdf = w * (2 * sps.norm.cdf(odds) - 1) + (1 - w) * (1 - 2 * sps.norm.cdf(log_sf))
        first = np.nan_to_num(sps.norm.pdf(odds) * g1.pdf(x) / g1.sf(x) ** 2)
        return 2 * w * first + 2 * (1 - w) * sps.norm.pdf(log_sf) * g2.pdf(x) / g2.sf(x), cdf


@pytest.mark.long
@pytest.mark.parametrize("name", PAIRS)
def test_both_fronts_match_the_paper_with_finite_gradients(name):
    build, g1, g2 = PAIRS[name]
    x, scale = pt.dvector(), pt.dscalar()
    values = [f(NormalG.dist(*build(scale), w=0.3), x) for f in FUNCTIONS]
    finite = [pytensor.grad(pt.where(pt.isinf(v), 0, v).sum(), scale) for v in values]
    function = pm.compile([x, scale], values + finite)
    at = np.array([-3, -0.5, 0.2, 0.9, 2.5, 5.0])
    pdf, cdf = paper_formulas(g1, g2, 0.3, at)
    twin = stats.normal_g(g1, g2, 0.3)
    for found in (np.exp(function(at, 1.0)[:3]), [twin.pdf(at), twin.cdf(at), twin.sf(at)]):
        assert_allclose(found, [pdf, cdf, 1 - cdf], rtol=1e-8, atol=1e-15)
    extreme = function(np.array([-np.inf, -1e4, -1, 0, 1e-30, 1, 40, 1e4, np.inf]), 1.0)
    assert not np.isnan(extreme[:3]).any()
    assert np.isfinite(extreme[3:]).all()


@pytest.mark.parametrize("name", PAIRS)
def test_draws_and_support(name):
    build, g1, g2 = PAIRS[name]
    twin = stats.normal_g(g1, g2, 0.3)
    assert twin.support() == (min(g1.support()[0], g2.support()[0]), np.inf)
    assert_allclose(twin.cdf(twin.ppf([1e-6, 0.4, 0.9])), [1e-6, 0.4, 0.9], rtol=1e-8)
    draws = pm.draw(NormalG.dist(*build(1.0), w=0.3, size=2000), draws=2, random_seed=0)
    for sample in (draws.ravel(), twin.rvs(4000, random_state=0)):
        assert sps.kstest(sample, lambda v: paper_formulas(g1, g2, 0.3, v)[1]).pvalue > 0.001


def test_two_weibulls_are_nww():
    x = oracle.TAIL_POINTS
    general = NormalG.dist(pm.Weibull.dist(2, 2.2), pm.Weibull.dist(6.5, 4.1))
    for function in FUNCTIONS:
        assert_allclose(
            function(general, x).eval(), function(NWW.dist(*TWO_PEAKS), x).eval(), rtol=1e-12
        )
    twin = stats.normal_g(sps.weibull_min(2, scale=2.2), sps.weibull_min(6.5, scale=4.1))
    assert_allclose(twin.logpdf(x), stats.nww.logpdf(x, *TWO_PEAKS), rtol=1e-13)


def test_tails_match_mpmath():
    dist = NormalG.dist(pm.LogNormal.dist(0.9, 0.6), pm.Gamma.dist(2.6, 0.5))
    exact = oracle.NormalG(oracle.lognormal(0.6, np.exp(0.9)), oracle.gamma(2.6, 2.0))
    found = [function(dist, oracle.TAIL_POINTS).eval() for function in FUNCTIONS]
    assert_allclose(
        np.transpose(found), [exact.logs(x) for x in oracle.TAIL_POINTS], rtol=1e-9, atol=1e-300
    )


@pytest.mark.long
def test_a_mixture_as_baseline_with_batches_and_censoring():
    mixture = pm.NormalMixture.dist([0.5, 0.5], [1.0, 3.0], 1.0)
    dist = NormalG.dist(mixture, pm.Weibull.dist([2.0, 3.0], 4.0), shape=(5, 2))
    cdf = (sps.norm.cdf(1.5, 1) + sps.norm.cdf(1.5, 3)) / 2
    expected = sps.norm.cdf(cdf / (1 - cdf)) - sps.norm.cdf(-((1.5 / 4) ** np.array([2, 3])))
    assert pm.draw(dist).shape == (5, 2)
    censored = pm.logp(pm.Censored.dist(dist, 1.5, None), np.full((5, 2), 1.5)).eval()
    assert_allclose(np.exp(censored[0]), expected)


@pytest.mark.long
def test_observed_and_latent_in_a_model():
    y = (
        stats.normal_g(sps.gamma(2), sps.lognorm(0.3, scale=5))
        .rvs(1500, random_state=1)
        .round(1)
        .clip(0.1)
    )
    with pm.Model() as model:
        mu = pm.Normal("mu", 1, 1)
        NormalG("y", pm.Gamma.dist(2, 1), pm.LogNormal.dist(mu, 0.3), observed=y)
        NormalG("latent", pm.Uniform.dist(2, 3), pm.Uniform.dist(2, 4))
    with cloudpickle.loads(cloudpickle.dumps(model)):
        idata = pm.sample(200, tune=200, chains=1, random_seed=0, **QUIET)
        predicted = pm.sample_posterior_predictive(idata, random_seed=0, progressbar=False)
    assert float(idata.posterior["mu"].mean()) == pytest.approx(np.log(5), abs=0.03)
    assert 2 < idata.posterior["latent"].min() < idata.posterior["latent"].max() < 4
    assert float(predicted.posterior_predictive["y"].mean()) == pytest.approx(y.mean(), rel=0.05)


def test_bad_baselines_and_weights():
    good = pm.Gamma.dist(2, 1)
    for bad, message in [
        (3.0, r"\.dist\(\)"),
        (pm.Poisson.dist(2), "continuous"),
        (pm.VonMises.dist(), "logcdf"),
    ]:
        with pytest.raises(InputError, match=message):
            NormalG.dist(good, bad)
    with pytest.raises(InputError, match="between 0 and 1"):
        NormalG.dist(good, good, w=1.5)
    for bad in (sps.poisson(2), sps.gamma, sps.gamma(-1)):
        with pytest.raises(InputError, match="g2"):
            stats.normal_g(sps.gamma(2), bad)


@pytest.mark.long
def test_gradient_in_a_gamma_shape():
    k, x = pt.dscalar(), np.array([0.01, 1.0, 4.0, 12.0, 30.0])
    logp = pm.logp(NormalG.dist(pm.Weibull.dist(2, 1), pm.Gamma.dist(k, 1)), x).sum()
    twin = stats.normal_g(sps.weibull_min(2), sps.gamma(3.4))
    assert_allclose(
        pm.compile([k], pytensor.grad(logp, k))(3.4), twin.score(x)[:, 2].sum(), rtol=1e-8
    )
