import numpy as np
import pymc as pm
import pytest
from numpy.testing import assert_allclose
from records import CABACEIRAS, TWO_PEAKS, simulated
from scipy import optimize
from scipy import stats as sps

from pymc_nww import NWW, ConvergenceWarning, InputError, find_map, fit, stats

NAMES = ("k1", "lam1", "k2", "lam2")
LIGHT_SECOND = (1.74, 6.26, 1.79, 3.06)


@pytest.mark.parametrize("truth", [CABACEIRAS, LIGHT_SECOND])
def test_flat_priors_give_both_maximum_likelihood_modes(truth):
    x = simulated(truth, 84_000, decimals=1)
    with pm.Model():
        NWW("speed", *(pm.HalfFlat(name) for name in NAMES), observed=x[x > 0])
        found = find_map()
        expected = fit(x)
        local = find_map(start=expected.modes[1].params)
    assert found.converged
    assert found.params == pytest.approx(expected.params, rel=1e-5)
    assert [mode.logp for mode in found.modes] == pytest.approx(
        [mode.loglik for mode in expected.modes], abs=1e-4
    )
    assert [mode.logp for mode in local.modes] == pytest.approx(
        [expected.modes[1].loglik], abs=1e-4
    )


@pytest.mark.long
def test_each_station_of_a_hierarchy_finds_its_own_basin():
    truths = [CABACEIRAS, LIGHT_SECOND, TWO_PEAKS]
    x = np.concatenate(
        [simulated(truth, 20_000, seed) for seed, truth in enumerate(truths)]
    ).reshape(3, -1)[:, :6000]
    station = np.repeat(range(3), 6000)
    with pm.Model():
        centre, offset = pm.Normal("centre", 1, 1, shape=4), pm.Normal("offset", shape=(3, 4))
        params = pm.Deterministic("params", pm.math.exp(centre + 0.7 * offset))
        NWW("speed", *(params[station, i] for i in range(4)), observed=pm.Data("x", x.ravel()))
        found = find_map()
    assert found.converged
    assert_allclose(
        found.deterministics["params"], [list(fit(one).params.values()) for one in x], rtol=0.02
    )


@pytest.mark.long
def test_covariates_and_censoring():
    wave = np.sin(np.arange(6000) / 24 * 2 * np.pi)
    x = np.maximum(simulated(LIGHT_SECOND, 6000) * np.exp(0.3 * wave), 1.0)
    with pm.Model():
        k, lam = pm.LogNormal("k", 0.7, 1, shape=2), pm.LogNormal("lam", 1, 1, shape=2)
        factor = pm.math.exp(pm.Normal("slope") * wave)
        pm.Censored(
            "speed", NWW.dist(k[0], lam[0] * factor, k[1], lam[1] * factor), 1.0, None, observed=x
        )
        found = find_map()
    assert len(found.modes) >= 2
    assert found.params["slope"] == pytest.approx(0.3, abs=0.03)
    assert_allclose(found.params["lam"], [6.26, 3.06], rtol=0.06)


def test_failure_is_reported():
    with pm.Model():
        NWW("speed", 2, pm.LogNormal("lam"), 3, 4, observed=[0.0, 1.0, 2.0])
        with pytest.warns(ConvergenceWarning, match="zeros"):
            assert not find_map().converged
    with pm.Model():
        pm.Normal("y", pm.Flat("mu"), pm.HalfFlat("sigma"), observed=[1.0, 1.0])
        with pytest.warns(ConvergenceWarning, match="unbounded"):
            assert not find_map().converged
    with pm.Model(), pytest.raises(InputError, match="discrete"):
        pm.Poisson("n", 3)
        find_map()
    with pytest.raises(InputError, match="needs a model"):
        find_map()


def test_fit_with_priors_maximises_the_posterior():
    x = simulated(n=100)
    priors = {"k1": pm.Gamma.dist(30, 10), "lam2": pm.Uniform.dist(3.5, 9)}

    def loss(p):
        own = sps.gamma.logpdf(p[0], 30, scale=0.1) + sps.uniform.logpdf(p[3], 3.5, 5.5)
        default = sps.lognorm.logpdf(p[1], 1, scale=x.mean()) + sps.lognorm.logpdf(
            p[2], 0.75, scale=2
        )
        return -(stats.nww.logpdf(x, *p).sum() + own + default)

    expected = optimize.minimize(
        loss, TWO_PEAKS, method="Nelder-Mead", options={"xatol": 1e-8, "fatol": 1e-10}
    )
    found = fit(x, priors=priors)
    assert_allclose(list(found.params.values()), expected.x, rtol=1e-5)
    assert found.modes[0].logp == pytest.approx(-expected.fun, abs=1e-5)
    assert found.loglik == pytest.approx(found.dist.logpdf(x).sum())


@pytest.mark.parametrize(
    ("priors", "message"),
    [({"k": 1}, "parameter of nww"), ({"k1": sps.norm()}, r"\.dist"), ("flat", "'default'")],
)
def test_bad_priors(priors, message):
    with pytest.raises(InputError, match=message):
        fit(simulated(n=50), priors=priors)
