"""One of the package's models as rows of readings in blocks, in NumPy."""

import numpy as np
from scipy import sparse, special

from ..._data.observations import Observations
from ..._data.observe import with_blocks
from ..._estimation.likelihood import Likelihood
from ..._estimation.objective import Objective, Prior
from ..._types import Floats, Ints
from ..models.builtin import CALM_SHARE, JEFFREYS
from .adjustment import pseudo_blocks


class CellRows:
    """The rows are the cells, and a point is in the objective's coordinates.

    Separate calms add the logit of their share to a point, and two rows as in `calm_share_logs`.
    """

    def __init__(self, objective: Objective, prior: Prior) -> None:
        observations = objective.observations
        self._objective = objective
        self._prior = prior
        self._without_prior = Objective(objective.model, observations)
        self.size = len(objective.model.names)
        """The number of coordinates without the share of calms."""
        self.n_cells = observations.cell_counts.size
        self.has_calms = observations.calm_share > 0
        self.names = [*objective.model.names, *[CALM_SHARE] * self.has_calms]
        self.table = self._table(observations)
        """The readings' weights, summed by block and row."""

    def _table(self, observations: Observations) -> sparse.csr_array:
        if observations.by_block is None:
            observations = with_blocks(observations, pseudo_blocks(observations.n_valid))
        cells = observations.block_cell_counts
        if not self.has_calms:
            return cells
        winds = cells.sum(axis=1)
        calms = np.maximum(observations.block_tallies.sum(axis=1) - winds, 0)
        return sparse.hstack([cells, sparse.csr_array(np.c_[winds, calms])], "csr")

    def with_calm_share(self, point: Floats) -> Floats:
        """A point of the objective, with any share of calms at its mode."""
        if not self.has_calms:
            return point
        winds, calms = self.table.sum(axis=0)[-2:] + JEFFREYS
        return np.append(point, np.log(calms / winds))

    def calm_logs(self, points: Floats) -> Floats:
        """The two rows of separate calms along the last axis, which is empty without any."""
        logits = points[..., self.size :]
        return special.log_expit(np.concatenate([-logits, logits], axis=-1))

    def logs(self, point: Floats) -> Floats:
        constrained = self._objective.coordinates.constrained(point[None, : self.size])
        return np.append(self._objective.likelihood.pointwise(constrained), self.calm_logs(point))

    def likelihood_of(self, rows: Ints) -> Likelihood:
        """The likelihood whose cells are those among these rows, which must be in order."""
        observations = self._objective.observations
        winds = rows[rows < observations.values.size]
        has_calm_cell = observations.has_calm_cell and self.n_cells - 1 in rows
        speeds = np.append(0.0, observations.values[winds])
        tallies = np.append(float(has_calm_cell), np.ones(winds.size))
        subset = Observations(speeds, tallies, observations.settings)
        return Likelihood(self._objective.model.family, subset)

    def weighted(self, point: Floats, weights: Floats) -> tuple[float, Floats]:
        """Beyond the end of a bounded prior the likelihood goes on, and the prior stays level."""
        objective, coordinates = self._objective, self._objective.coordinates
        own = point[None, : self.size]
        term_weights = objective.likelihood.term_weights(weights[None, : self.n_cells])
        [value], [gradient] = self._without_prior.evaluate(own, term_weights)
        inside = objective.clip(own)
        [constrained] = coordinates.constrained(inside)
        [log_prior], [slope] = self._prior.evaluate(constrained[None])
        jacobian = coordinates.jacobian(constrained)
        value += log_prior + np.log(jacobian).sum()
        gradient += slope * jacobian + coordinates.log_jacobian_slope(constrained)
        if self.has_calms:
            # On the logit scale, the beta prior counts as so many more readings.
            counts = weights[self.n_cells :] + JEFFREYS
            value += counts @ self.calm_logs(point)
            gradient = np.append(gradient, counts[1] - counts.sum() * special.expit(point[-1]))
        return float(value), gradient
