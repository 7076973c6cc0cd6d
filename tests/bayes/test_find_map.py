import numpy as np
import pymc as pm
import pytensor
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
@pytest.mark.quick_on_pymc6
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
@pytest.mark.quick_on_pymc6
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


def weak_priors():
    k, lam = pm.LogNormal("k", 0.7, 0.75, shape=2), pm.LogNormal("lam", 1.2, 1.0, shape=2)
    return k[0], lam[0], k[1], lam[1]


def by_scipy(x, start):
    """The MAP under `weak_priors`, as (k1, k2) and the log posterior."""

    def loss(p):
        prior = sps.lognorm.logpdf(p, [0.75, 1, 0.75, 1], scale=np.exp([0.7, 1.2, 0.7, 1.2]))
        return -stats.nww.logpdf(x, *p).sum() - prior.sum()

    found = optimize.minimize(loss, start, method="Nelder-Mead", options={"xatol": 1e-6})
    return found.x[::2], -found.fun


@pytest.mark.filterwarnings("ignore:Data in")
def test_missing_readings_are_integrated_out():
    x = simulated(n=400)
    x[::7] = np.nan
    with pm.Model():
        NWW("speed", *weak_priors(), observed=x)
        found = find_map()
    k, logp = by_scipy(x[~np.isnan(x)], TWO_PEAKS)
    assert_allclose(found.params["k"], k, rtol=1e-4)
    assert found.logp == pytest.approx(logp, abs=1e-3)
    assert found.params["speed_unobserved"].shape == x[::7].shape
    assert np.isfinite(found.deterministics["speed"]).all()


@pytest.mark.filterwarnings("ignore:Data in")
def test_missing_values_that_matter_are_reported():
    with pm.Model(), pytest.warns(ConvergenceWarning, match="missing values of z"):
        z = pm.Normal("z", pm.Normal("mu"), observed=[0.0, np.nan, 1.0])
        pm.Normal("y", z, observed=[0.0, 1.0, 2.0])
        find_map()


@pytest.mark.long
def test_a_hurdle_by_mixture_with_a_shape_under_one():
    truth = (0.85, 5.2, 2.7, 4.4)
    x = simulated(truth, 3000)
    with pm.Model():
        parts = [pm.DiracDelta.dist(0.0), NWW.dist(*weak_priors())]
        pm.Mixture("speed", [0.03, 0.97], parts, observed=np.append(x, np.zeros(90)))
        found = find_map()
    assert found.converged
    assert_allclose(found.params["k"], by_scipy(x, truth)[0], rtol=1e-4)


def test_an_infinite_density_is_no_maximum():
    with pm.Model(), pytest.warns(ConvergenceWarning, match="infinite"):
        k = pm.LogNormal("k", 0.3, 1)
        pm.Potential("calm", pm.math.logaddexp(pm.logp(NWW.dist(k, 3, 2, 4), 0.0), 0.0))
        assert not find_map().converged


def test_single_precision():
    x = simulated(n=400).astype("float32")
    with pytensor.config.change_flags(floatX="float32"), pm.Model():
        NWW("speed", *weak_priors(), observed=x)
        found = find_map()
    assert found.converged
    assert_allclose(found.params["k"], by_scipy(x.astype(float), TWO_PEAKS)[0], rtol=1e-3)
