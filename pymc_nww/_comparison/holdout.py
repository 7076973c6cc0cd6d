"""Cross-validation over blocks of time."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from .._data.observations import Observations
from .._estimation.estimate import Estimate
from .._estimation.objective import Objective
from .._estimation.optimisers import climb
from .._estimation.search import FINE_BINS, spike_position
from .._types import Floats
from .ranking import ranked

FOLDS = 5
_MODES_TRIED = 3


def block_scores(found: Estimate) -> Floats:
    """Each block's log-likelihood under the fit that left its fold out, or NaN without one."""
    cells = held_out_cells(found)
    if cells is None:
        return np.full(found.observations.block_cell_counts.shape[0], np.nan)
    return by_block(found.observations, cells)


def by_block(observations: Observations, cells: Floats) -> Floats:
    """Each block's sum of its own fold's row of `cells`."""
    blocks = np.arange(observations.block_cell_counts.shape[0])
    return (observations.block_cell_counts @ cells.T)[blocks, blocks % FOLDS]


def held_out_cells(found: Estimate) -> Floats | None:
    """A reading's log-likelihood under the fit that left a fold out, shaped (fold, cell).

    Blocks are dealt to the folds in turn, so that every fold spans all seasons. Each fold is
    refitted from the best few maxima of the whole record, and keeps the best on its own data.
    There is none if the model did not converge, or if a fold leaves it only spikes.
    """
    observations, model = found.observations, found.model
    table = observations.block_cell_counts
    if not found.converged:
        return None
    objective = Objective(model, observations)
    fold = np.arange(table.shape[0]) % FOLDS
    training = np.array(
        [observations.cell_counts - table[fold == i].sum(axis=0) for i in range(FOLDS)]
    )
    trainer = objective.coarsened(FINE_BINS // 4)
    if trainer is not objective:
        training = observations.regroup(training, trainer.observations)
    modes = np.array([list(mode.params.values()) for mode in found.modes[:_MODES_TRIED]])
    starts = np.tile(objective.coordinates.free(modes), (FOLDS, 1))
    weights = np.repeat(trainer.likelihood.term_weights(training), len(modes), axis=0)
    refits = climb(trainer, starts, weights, tolerance=1e-7, max_steps=30)
    natural = objective.coordinates.natural(refits.free)
    proper = np.array([spike_position(trainer, row) is None for row in natural])
    if not proper.reshape(FOLDS, -1).any(axis=1).all():
        return None
    best = np.where(proper, refits.value, -np.inf).reshape(FOLDS, -1).argmax(axis=1)
    return objective.likelihood.pointwise(
        natural.reshape(FOLDS, len(modes), -1)[np.arange(FOLDS), best]
    )


def error_over_blocks(sums: Floats, sizes: Floats) -> float:
    """The standard error of a total, from its sum and its number of readings in each block."""
    deviations = sums - sizes * sums.sum() / sizes.sum()
    with np.errstate(over="ignore"):
        return float(np.sqrt(np.sum(deviations**2) * sums.size / (sums.size - 1)))


def holdout_table(estimates: Mapping[str, Estimate], scores: Mapping[str, Floats]) -> pd.DataFrame:
    """`scores` holds each model's `block_scores`."""
    observations = next(iter(estimates.values())).observations
    sizes = observations.block_cell_counts.sum(axis=1)
    rows = {
        name: {
            "n_params": found.n_params,
            "elpd": scores[name].sum(),
            "se": error_over_blocks(scores[name], sizes),
            "score": scores[name].sum() / observations.fitted_weight,
            "converged": not np.isnan(scores[name]).any(),
        }
        for name, found in estimates.items()
    }
    table = ranked(rows, "elpd", ascending=False)
    best = scores[table.index[0]]
    table.insert(3, "elpd_diff", table["elpd"] - table["elpd"].iloc[0])
    table.insert(4, "dse", [error_over_blocks(scores[name] - best, sizes) for name in table.index])
    return table
