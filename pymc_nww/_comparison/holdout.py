"""Cross-validation over blocks of time."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from .._data.observations import Observations
from .._estimation.estimate import Estimate
from .._estimation.objective import Objective
from .._estimation.optimisers import Summits, climb, last_step, remaining_gain
from .._estimation.search import FINE_BINS, spike_position
from .._types import Bools, Floats, Ints
from .ranking import ranked

FOLDS = 5
TRAINING_BINS = FINE_BINS // 4
_MODES_TRIED = 3
_TOLERANCE = 1e-4  # the last step squares it
_REACH = 10  # a refit is given up if this many times its foreseen gain would not win the fold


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

    There is none if the model did not converge, or if a fold leaves it only spikes.
    """
    if not found.converged:
        return None
    objective = Objective(found.model, found.observations)
    modes = objective.coordinates.free(np.array([list(m.params.values()) for m in found.modes]))
    natural = refit_folds(objective, objective.coarsened(TRAINING_BINS), modes)
    return None if natural is None else objective.likelihood.pointwise(natural)


def refit_folds(objective: Objective, trainer: Objective, modes: Floats) -> Floats | None:
    """The natural parameters without each fold, fitted on the cells of `trainer`.

    Blocks are dealt to the folds in turn, so that every fold spans all seasons. Each fold is
    refitted from the best few maxima of the whole record, and keeps the best on its own data.
    """
    observations = objective.observations
    table = observations.block_cell_counts
    in_fold = np.arange(table.shape[0]) % FOLDS == np.arange(FOLDS)[:, None]
    training = ~in_fold @ table
    if trainer is not objective:
        training = observations.regroup(training, trainer.observations)
    weights = trainer.likelihood.term_weights(training)
    best, natural = np.full(FOLDS, -np.inf), np.empty((FOLDS, modes.shape[1]))

    def within_reach(found: Summits, folds: Ints) -> Bools:
        gains = [remaining_gain(found.gradient[i], found.information[i]) for i in folds]
        return found.value[folds] + _REACH * (1 + np.array(gains)) > best[folds]

    for count, mode in enumerate(modes[:_MODES_TRIED]):
        starts = np.tile(mode, (FOLDS, 1))
        refits = climb(trainer, starts, weights, _TOLERANCE, 30, within_reach if count else None)
        ends = objective.coordinates.natural(last_step(trainer, refits, _TOLERANCE))
        for fold in np.flatnonzero(refits.value > best):
            if spike_position(trainer, ends[fold]) is None:
                best[fold], natural[fold] = refits.value[fold], ends[fold]
    return natural if np.isfinite(best).all() else None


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
