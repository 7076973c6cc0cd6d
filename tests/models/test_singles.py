import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

from pymc_nww import energy, fit, load_fit
from pymc_nww._models.catalogue import AUTO_CANDIDATES, CANDIDATES

SCIPY = {"gamma": stats.gamma, "lognormal": stats.lognorm, "rayleigh": stats.rayleigh}
SPEEDS = 7 * np.random.default_rng(0).weibull(2.2, 1500)
singles = pytest.mark.parametrize("name", SCIPY)


def in_scipy(name, params):
    *shape, scale = params
    return SCIPY[name](*shape, scale=scale)


@singles
def test_fit_and_distribution_are_scipys(name):
    found = fit(SPEEDS, name)
    *shape, _, scale = SCIPY[name].fit(SPEEDS, floc=0)
    assert_allclose(list(found.params.values()), [*shape, scale], rtol=1e-5)
    peer, x = in_scipy(name, found.params.values()), np.array([0, 1e-3, 2, 9, 60])
    assert_allclose(found.loglik, peer.logpdf(SPEEDS).sum(), rtol=1e-12)
    for method, at in [("pdf", x), ("cdf", x), ("sf", x), ("ppf", [1e-9, 0.3, 0.999])]:
        assert_allclose(getattr(found.dist, method)(at), getattr(peer, method)(at), rtol=1e-9)
    assert_allclose(found.dist.stats("mvs"), peer.stats("mvs"), rtol=1e-8)
    assert stats.kstest(found.dist.rvs(2000, random_state=1), peer.cdf).pvalue > 0.01


@singles
def test_rounded_readings_above_calms(name):
    values, counts = np.unique(SPEEDS.round(), return_counts=True)
    values, counts = values[values > 1], counts[values > 1]

    def loss(logs):
        peer = in_scipy(name, np.exp(logs))
        return -counts @ np.log((peer.sf(values - 0.5) - peer.sf(values + 0.5)) / peer.sf(1.5))

    found = fit(SPEEDS.round(), name, resolution=1, calm_limit=1)
    logs = np.log(list(found.params.values()))
    assert_allclose(logs, optimize.minimize(loss, logs + 0.1).x, atol=1e-4)


def test_rayleigh_standard_error():
    found = fit(SPEEDS, "rayleigh")
    assert_allclose(found.se["sigma"], found.params["sigma"] / 2 / SPEEDS.size**0.5, rtol=1e-5)


@singles
@pytest.mark.filterwarnings("ignore")
def test_saved_fit_gives_scipys_mean_speed(name, tmp_path):
    found = fit(SPEEDS, name)
    found.save(tmp_path / "fit.json")
    loaded = load_fit(tmp_path / "fit.json")
    assert loaded.params == found.params
    mean = energy(loaded).table.loc["mean_speed"].iloc[0]
    assert_allclose(mean, in_scipy(name, found.params.values()).mean(), rtol=1e-6)


def test_auto_keeps_to_the_papers_models_and_their_class():
    assert len(AUTO_CANDIDATES) == 54
    assert set(SCIPY) <= set(CANDIDATES) - set(AUTO_CANDIDATES)
