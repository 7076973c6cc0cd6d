"""The curvature adjustment of a likelihood for dependent readings (Chandler and Bate 2007).

A model takes its readings as independent, so its log-likelihood L is too sharply peaked. Along
axis j it overstates the information by a factor c_j, the *inflation*. With c the largest inflation,
and t_j the distance from the maximum in standard errors, the adjusted log-likelihood is

    L / c - sum_j (1 / c_j - 1 / c) t_j ** 2 / 2.

Its curvature is the inverse of the sandwich covariance, and NUTS samples it with the prior.
`expansion.py` gives t, and `inflation.py` the covariance from which the c_j come.
docs/background/adjusted-likelihood.md states the whole method.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..._notes.note import Note
from ..._types import Bools, Floats, Ints
from .expansion import Expansion, Matrix
from .inflation import BlockScores, concentration

_PSEUDO_BLOCKS = 1000  # enough to measure a spread to 2%
_FEWEST_BLOCKS_BEHIND = 3.0  # a parameter, counted by their share of its curvature
_MOST_MEAN_LEVERAGE = 0.4  # beyond it, the parameters absorb much of the blocks' noise
_CHANCE_ERRORS = 2.5
_MOST_BY_CHANCE = 1.4
"""Inflations within so many standard errors of 1, and under this limit, are taken as 1."""


@dataclass(frozen=True, eq=False)
class Adjustment:
    """The log-likelihood is ``weights @ logs`` less half the sum of the squared `residuals`."""

    weights: Floats
    probe_rows: Ints
    probes: Matrix
    loadings: Floats
    offset: Floats

    @classmethod
    def of_weights(cls, weights: Floats) -> "Adjustment":
        """A plain weighted sum. It has a residual of zero, as back ends mishandle empty arrays."""
        return cls(weights, np.zeros(1, dtype=int), np.ones((1, 1)), np.zeros((1, 1)), np.zeros(1))

    def residuals(self, probed_logs: Floats) -> Floats:
        """From the log-likelihoods of `probe_rows`, which lie along the last axis."""
        return probed_logs @ self.probes @ self.loadings.T - self.offset

    def slopes(self, residuals: Floats) -> Floats:
        """The derivative of the log-likelihood in that of each row."""
        slopes = self.weights.copy()
        slopes[self.probe_rows] -= self.probes @ (residuals @ self.loadings)
        return slopes


def pseudo_blocks(n_readings: int) -> Ints:
    """Readings that are weighted but independent can be dealt into blocks at random."""
    return np.random.default_rng(0).permutation(n_readings) % _PSEUDO_BLOCKS


def adjust(
    expansion: Expansion | None, table: sparse.csr_array, curvatures: Floats | None = None
) -> tuple[Adjustment, list[Note]]:
    """The adjustment for the blocks of `table`, and any reasons to distrust it.

    `curvatures` replace the expansion's `block_curvatures` if the blocks are not the same.
    """
    counts = table.sum(axis=0)
    if expansion is None:
        failure = Note.failure(
            "The likelihood could not be adjusted, since no parameter's score varies among the "
            "readings. They count as independent, so intervals may be too narrow."
        )
        return Adjustment.of_weights(counts), [failure]
    curvatures = expansion.block_curvatures if curvatures is None else curvatures
    scores = BlockScores(expansion, table, curvatures)
    doubts = _doubts(expansion.names, curvatures, scores.leverage)
    inflations, axes = np.linalg.eigh(scores.covariance())
    largest = inflations[-1]
    by_chance = 1 + _CHANCE_ERRORS * np.sqrt(2 / (table.shape[0] - 1))
    if largest < min(by_chance, _MOST_BY_CHANCE):
        return Adjustment.of_weights(counts), doubts
    # Dependence that would make a parameter more certain is not claimed.
    precisions = 1 / np.maximum(inflations, 1) - 1 / largest
    loadings = np.sqrt(precisions)[:, None] * axes.T
    adjustment = Adjustment(
        weights=counts / largest,
        probe_rows=expansion.probe_rows,
        probes=expansion.probes,
        loadings=loadings @ expansion.calibration,
        offset=loadings @ expansion.offset,
    )
    return adjustment, doubts


def on_few_blocks(curvatures: Floats) -> Bools:
    """Which coordinates rest on too few blocks, from the blocks' parts of their curvatures."""
    return concentration(curvatures) > 1 / _FEWEST_BLOCKS_BEHIND + 1e-6


def _doubts(names: list[str], curvatures: Floats, leverage: Floats) -> list[Note]:
    unsupported = on_few_blocks(curvatures)
    if np.diag(leverage).mean() > _MOST_MEAN_LEVERAGE:
        unsupported |= np.diag(leverage) > _MOST_MEAN_LEVERAGE
    if not unsupported.any():
        return []
    variables = ", ".join(dict.fromkeys(np.array(names)[unsupported].tolist()))
    return [
        Note.failure(
            f"The adjustment over blocks cannot be trusted for {variables}: some elements rest on "
            f"fewer than {_FEWEST_BLOCKS_BEHIND:g} blocks, which cannot show their dependence, so "
            "their intervals may be too narrow. Use shorter blocks, or parameters that span more "
            "time."
        )
    ]
