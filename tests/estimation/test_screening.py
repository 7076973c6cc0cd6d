"""The cheap search over many candidates against each model's full search."""

import gc
import weakref

import numpy as np
import pytest
from numpy.testing import assert_allclose
from records import observe, simulated_series

from pymc_nww._comparison.candidates import YARDSTICKS, score_candidates
from pymc_nww._comparison.holdout import block_scores, by_block
from pymc_nww._estimation.estimate import estimate
from pymc_nww._models.catalogue import MODELS

NAMES = ["weibull_mixture", "normal", "normal_g:weibull:gamma", "normal_g:lognormal:weibull:free"]


@pytest.mark.parametrize(
    ("decimals", "options"),
    [
        (1, {"resolution": 0.1}),
        (2, {"resolution": 0.01, "calm_limit": 0.5, "calms": "censored"}),
        (None, {}),
    ],
)
def test_candidates_match_full_fits(decimals, options):
    observations = observe(simulated_series(n=2000, decimals=decimals), block="auto", **options)
    candidates = score_candidates(observations, NAMES)
    assert list(candidates) == NAMES
    for name, candidate in candidates.items():
        full, finished = estimate(MODELS[name], observations), candidate.finished()
        assert finished.modes[0].loglik == pytest.approx(full.modes[0].loglik, abs=1e-5)
        assert_allclose(np.diag(finished.covariance), np.diag(full.covariance), rtol=0.01)
        # Only readings that never repeat are many enough to be merged for the refits.
        slack = 1.0 if decimals is None and name not in YARDSTICKS else 1e-3
        assert candidate.blocks.sum() == pytest.approx(block_scores(full).sum(), abs=slack)
        assert_allclose(by_block(observations, candidate.cells), candidate.blocks)


def test_scores_are_remembered_for_as_long_as_the_observations_live():
    observations = observe(simulated_series(n=500), block="auto")
    first, second = (score_candidates(observations, ["nww"])["nww"].blocks for _ in range(2))
    assert first is second
    alive = weakref.ref(observations)
    del observations
    gc.collect()
    assert alive() is None


@pytest.mark.parametrize("calms", ["separate", "censored"])
def test_groups_hold_their_readings(calms):
    observations = observe(simulated_series(decimals=None), calm_limit=0.5, calms=calms)
    grouped = observations.grouped(60)
    lower, upper = (ends[: grouped.values.size] for ends in grouped.cell_edges)
    inside = np.histogram(observations.values, [lower[0], *upper], weights=observations.counts)[0]
    assert_allclose(grouped.counts, inside)
    assert (lower[0], grouped.n, grouped.n_calm) == (0.5, observations.n, observations.n_calm)
