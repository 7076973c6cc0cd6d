import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from records import CABACEIRAS, TWO_PEAKS, observe, simulated_series
from scipy import special
from scipy import stats as sps

from pymc_nww import energy, fit, stats
from pymc_nww._bayes.dependence.cell_rows import CellRows
from pymc_nww._bayes.draws.posterior import Posterior
from pymc_nww._bayes.sampling.builtin import BuiltinTarget
from pymc_nww._bayes.sampling.builtin_adjusted import AdjustedTarget, adjustment_of
from pymc_nww._models.catalogue import MODELS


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
@pytest.mark.replicated
@pytest.mark.parametrize("truth", [TWO_PEAKS, CABACEIRAS])
def test_ninety_percent_intervals_cover(truth):
    def intervals(x, seed):
        found = fit(x, resolution=0.1, block="7D")
        return [*found.confint(0.9).values(), power_density(found)]

    assert_allclose(coverage(truth, 600, intervals), 0.9, atol=0.05)


def resampled_posterior(x, rng):
    """Draws by importance resampling, which stands in for NUTS to allow many replications."""
    model, observations = MODELS["nww"], observe(x, resolution=0.1, block="7D")
    plain = BuiltinTarget(model, observations, None)
    rows = CellRows(plain.objective, plain.prior)
    target = AdjustedTarget(plain, rows, adjustment_of(plain, rows)[0])
    proposals = [
        sps.multivariate_t(mode.point, 1.3 * np.linalg.inv(mode.information), df=5)
        for mode in target.plan().modes
    ]
    points = np.concatenate([proposal.rvs(2500, rng) for proposal in proposals])
    proposed = special.logsumexp([proposal.logpdf(points) for proposal in proposals], axis=0)
    points = rng.choice(points, (1, 1000), p=special.softmax(target.log_density(points) - proposed))
    draws = plain.coordinates.constrained(points[..., :4])
    calms = special.expit(points[..., -1]) * rows.has_calms
    return Posterior(
        model=model,
        observations=observations,
        draws=draws,
        calm_share=calms,
        mode=np.zeros((1, 1000), int),
        mode_weights=[1.0],
        converged=True,
        notes=(),
        sample_stats=xr.Dataset(),
        attrs={},
        widened=True,
    )


@pytest.mark.long
@pytest.mark.replicated
@pytest.mark.parametrize("truth", [TWO_PEAKS, CABACEIRAS])
def test_adjusted_posteriors_cover(truth):
    def intervals(x, seed):
        idata = resampled_posterior(x, np.random.default_rng(seed)).to_container()
        limits = [np.quantile(idata.posterior[name], [0.05, 0.95]) for name in MODELS["nww"].names]
        return [*limits, power_density(idata)]

    assert_allclose(coverage(truth, 400, intervals), 0.9, atol=0.05)
