import numpy as np
import pytest
from numpy.testing import assert_allclose
from records import CABACEIRAS, QUIET, TWO_PEAKS, simulated_series

from pymc_nww import energy, fit, sample, stats


def test_sandwich_matches_a_direct_computation():
    x = simulated_series(n=168 * 40, decimals=None)
    found = fit(x, block="7D")
    sums = found.dist.score(x.to_numpy()).reshape(40, 168, 4).sum(axis=1)
    bread = np.linalg.inv(found.dist.observed_information(x))
    assert_allclose(found.cov, bread @ sums.T @ sums @ bread * 40 / 39, rtol=1e-3)
    assert found.params == fit(x).params


def test_blocks_change_little_for_independent_readings():
    x = simulated_series(n=40_000, correlation=0)
    assert_allclose(list(fit(x, block=100).se.values()), list(fit(x).se.values()), rtol=0.12)


def coverage(truth, replications, intervals):
    targets = np.array([*truth, 1.225 / 2 * stats.nww(*truth).moment(3)])
    limits = np.array(
        [
            intervals(simulated_series(truth, 2 * 8760, seed=seed), seed)
            for seed in range(replications)
        ]
    )
    covered = ((limits[..., 0] < targets) & (targets < limits[..., 1])).mean(axis=0)
    print("coverage of k1, lam1, k2, lam2, power density:", covered)
    return covered


def power_density(result):
    return energy(result, level=0.9).table.loc["power_density", ["lower", "upper"]].tolist()


@pytest.mark.long
@pytest.mark.parametrize("truth", [TWO_PEAKS, CABACEIRAS])
def test_ninety_percent_intervals_cover(truth):
    def intervals(x, seed):
        found = fit(x, resolution=0.1, block="7D")
        return [*found.confint(0.9).values(), power_density(found)]

    assert_allclose(coverage(truth, 600, intervals), 0.9, atol=0.05)


@pytest.mark.long
@pytest.mark.replicated
def test_widened_posteriors_cover():
    def intervals(x, seed):
        idata = sample(
            x,
            resolution=0.1,
            block="7D",
            draws=500,
            tune=250,
            chains=1,
            random_seed=seed,
            nuts_sampler="pymc",
            **QUIET,
        )
        limits = [
            np.quantile(idata.posterior[name], [0.05, 0.95])
            for name in ("k1", "lam1", "k2", "lam2")
        ]
        return [*limits, power_density(idata)]

    assert_allclose(coverage(TWO_PEAKS, 200, intervals), 0.9, atol=0.05)
