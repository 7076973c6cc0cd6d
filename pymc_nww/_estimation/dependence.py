"""Uncertainty that allows for dependence between the readings of a block."""

import numpy as np

from .._data.observations import Observations
from .._types import Floats
from .objective import Objective
from .search import Summit


def block_deviations(observations: Observations, per_cell: Floats) -> Floats:
    """Each block's sum of a quantity less its expected part, scaled so that squares add up to
    the variance of the total."""
    table = observations.block_cell_counts
    mean = observations.cell_counts @ per_cell / observations.n
    return table @ (per_cell - mean) * np.sqrt(table.shape[0] / (table.shape[0] - 1))


def sum_and_error(observations: Observations, per_cell: Floats) -> tuple[float, float]:
    """The sum of a quantity over the readings, and its standard error: over blocks if any."""
    total = float(observations.cell_counts @ per_cell)
    with np.errstate(over="ignore", invalid="ignore"):
        if observations.by_block is None:
            variance = float(observations.cell_counts @ (per_cell - total / observations.n) ** 2)
        else:
            variance = float(np.sum(block_deviations(observations, per_cell) ** 2))
    return total, float(np.sqrt(variance))


def block_scores(objective: Objective, natural: Floats) -> Floats:
    """`block_deviations` of the score in free coordinates, shaped (block, parameter)."""
    scores = objective.likelihood.cell_scores(natural) * objective.coordinates.jacobian(natural)
    return block_deviations(objective.observations, scores)


def calm_deviations(observations: Observations) -> Floats:
    """Each block's contribution to the error in the share of separate calms."""
    valid, fitted = (
        observations.block_tallies.sum(axis=1),
        observations.block_cell_counts.sum(axis=1),
    )
    excess = (valid - fitted - observations.calm_share * valid) / observations.n_valid
    return excess * np.sqrt(valid.size / (valid.size - 1))


def robust_covariance(objective: Objective, summit: Summit) -> Floats:
    """The sandwich covariance in free coordinates. A prior's information counts as it is."""
    scores = block_scores(objective, objective.coordinates.natural(summit.free))
    filling = scores.T @ scores
    if objective.prior is not None:
        no_data = np.zeros((1, objective.likelihood.weights.size))
        curvature, axes = np.linalg.eigh(objective.expand(summit.free[None], no_data, True)[2][0])
        filling += axes * np.maximum(curvature, 0) @ axes.T
    bread = np.linalg.inv(summit.information)
    return bread @ filling @ bread
