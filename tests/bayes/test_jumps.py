"""Jumps between the basins of stations, on made-up densities and simulated readings."""

import importlib

import numpy as np
import pymc as pm
import pytest
from numpy.testing import assert_allclose
from records import QUIET, ROOT, simulated
from scipy import special, stats

from pymc_nww import NWW, sample
from pymc_nww._bayes import compat
from pymc_nww._bayes.models.flat import FlatModel
from pymc_nww._bayes.modes.basins import BasinGuide
from pymc_nww._bayes.modes.jumps import Basins, Jumps
from pymc_nww._bayes.modes.placement import Placement, placement_of

MEANS, SPREADS = np.array([-3.0, 0.0, 4.0]), np.array([0.3, 1.0, 0.6])
MASSES = np.array([0.2, 0.5, 0.3])


def log_density(point):
    """Each coordinate's sinh has three normal basins."""
    parts = stats.norm.logpdf(np.sinh(point)[:, None], MEANS, SPREADS)
    return (special.logsumexp(parts, axis=1, b=MASSES) + np.log(np.cosh(point))).sum()


@pytest.mark.parametrize("move", ["jump_groups", "jump_all"])
def test_jumps_between_poor_approximations_keep_the_distribution(move):
    """Exact draws stay exact. The second group has a basin fewer, which is padded."""
    rng = np.random.default_rng(0)
    rough = [(np.array([at]), np.array([[v]]), 1.0) for at, v in [(-2.7, 0.3), (0.4, 0.5), (4, 1)]]
    joint = [(np.full(2, at), v * np.eye(2), p) for at, v, p in [(0, 1, 3), (3.5, 0.5, 1)]]
    placement = Placement(lambda point: np.sinh(point)[:, None], np.array([[0], [1]]))
    jumps = Jumps(placement, Basins.of([rough, rough[:2]]), Basins.of([joint]))
    basins = rng.choice(3, (3000, 2), p=MASSES)
    before = np.arcsinh(rng.normal(MEANS[basins], SPREADS[basins]))
    after = np.array([getattr(jumps, move)(x, log_density(x), log_density, rng)[0] for x in before])
    assert np.mean(after != before) > 0.1
    for column in np.sinh(after).T:
        test = stats.kstest(column, lambda x: stats.norm.cdf(x[:, None], MEANS, SPREADS) @ MASSES)
        assert test.pvalue > 0.01


@pytest.mark.parametrize(
    "value", [lambda x: x, lambda x: 0.5 + 5.5 * special.expit(x)], ids=["normal", "uniform"]
)
def test_jumps_go_both_ways_whatever_the_priors_transform(value):
    def density(point):
        slope = (value(point + 1e-6) - value(point)) / 1e-6
        return np.log(
            stats.norm.pdf(np.log(value(point)), [0.2, 1.6], 0.03).sum() * slope / value(point)
        )[0]

    placement = Placement(lambda point: np.log(value(point))[:, None], np.array([[0]]))
    basins = Basins.of([[(np.array([at]), np.array([[0.03**2]]), 1.0) for at in (0.2, 1.6)]])
    rng, jumps = np.random.default_rng(0), Jumps(placement, basins, basins)
    with np.errstate(all="ignore"):
        point, logs = placement.place(np.ones(1), np.array([[0.21]]))[0], []
        for _ in range(6):
            point, _ = jumps.jump_groups(point, density(point), density, rng)
            logs.append(placement.logs(point).item())
    assert_allclose(logs, [1.61, 0.21] * 3)


def placed_in(params_of):
    station = np.repeat([2, 0, 1], 40)
    with pm.Model() as model:
        NWW("speed", *params_of(station), observed=simulated(n=120))
    flat = FlatModel(model, None, jacobian=True)
    return flat, placement_of(BasinGuide(flat), flat.initial)


@pytest.mark.long
@pytest.mark.quick_on_pymc6
def test_stations_are_placed_through_a_non_centred_hierarchy():
    def params_of(station):
        logs = pm.Normal("centre", 1, shape=4) + pm.HalfNormal("sd") * pm.Normal("z", shape=(3, 4))
        return [pm.math.exp(logs)[station, i] for i in range(4)]

    flat, placement = placed_in(params_of)
    targets = np.random.default_rng(0).normal(size=(3, 4))
    point, log_jacobians = placement.place(flat.initial, targets)
    values = flat.free_values(point)
    assert_allclose((values["centre"] + values["sd"] * values["z"])[[2, 0, 1]], targets, atol=1e-8)
    assert_allclose(point[:5], flat.initial[:5])
    assert_allclose(log_jacobians, 0, atol=1e-6)


@pytest.mark.long
@pytest.mark.quick_on_pymc6
def test_stations_that_share_their_shapes_cannot_jump_alone():
    def params_of(station):
        k, lam = pm.LogNormal("k", shape=2), pm.LogNormal("lam", shape=(3, 2))
        return k[0], lam[station, 0], k[1], lam[station, 1]

    assert placed_in(params_of)[1] is None


@pytest.fixture
def enumeration(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "examples" / "benchmarks")
    return importlib.import_module("station_basins")


@pytest.mark.long
@pytest.mark.filterwarnings("ignore:Sampling .* did not converge")
@pytest.mark.parametrize(
    ("count", "pooling"),
    [(3, "centred"), pytest.param(5, None, marks=pytest.mark.quick_on_pymc6)],
)
def test_each_station_gets_its_share_of_each_basin(enumeration, count, pooling, tmp_path):
    records = enumeration.simulated(count)
    model = enumeration.build(records, pooling)
    idata = sample(model, draws=700, tune=300, chains=2, random_seed=0, **QUIET)
    expected = enumeration.exact_shares(records, pooling is not None)
    assert expected.min() < 0.9
    assert_allclose(enumeration.sampled_shares(idata.posterior), expected, atol=0.05)

    compat.save_netcdf(idata, tmp_path / "posterior.nc")
    saved = compat.load_netcdf(tmp_path / "posterior.nc")
    assert saved.sample_stats["basin"].shape == (2, 700, count)
    modes = np.bincount(saved.sample_stats["mode"].values.ravel()) / 1400
    assert_allclose(saved.posterior.attrs["mode_weights"], modes)
