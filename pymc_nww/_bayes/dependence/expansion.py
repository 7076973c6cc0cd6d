"""The second-order expansion of a log-likelihood about a pilot point, row by row.

A *row* is a distinct reading with its parameters, and its *score* is the gradient of its
log-likelihood. The expansion gives two things that the curvature adjustment needs:

- the rows' scores at the maximum likelihood, whose sums over blocks show the dependence;
- the distance from that maximum, as a linear function of the rows' log-likelihoods.

The distance depends on the parameters only through the density. It therefore follows a curved
ridge, and is the same for the centred and the non-centred form of a hierarchy.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Protocol, TypeAlias

import numpy as np
from scipy import sparse

from ..._types import Floats, Ints
from ..models.flat import information_of

Matrix: TypeAlias = Floats | sparse.csr_array

_DENSE_SHARE = 0.2
"""With more than this share of its entries filled, a matrix is faster as a dense array."""
_SCORE_STEP = 0.05  # in standard errors: far above rounding noise, and still in the linear range
_LONGEST_SCORE_STEP = 0.005  # in unconstrained units, for a parameter that is barely determined
_CURVATURE_STEPS = (0.005, 1.0)
"""In standard errors. The short step stays on a bent ridge, and the long one averages over the
kinks of a density such as Laplace's. The result that is nearer to the squared scores is taken."""
_NEWTON_STEP_SHARE = 0.01  # the part of Newton's step over which the scores' change is measured
_MOST_GROWTH = 1.2  # of the squared scores along that step, within its linear range
_HALVINGS = 4
_REDUNDANT = 1e-6  # the share of a squared score that is left by differencing errors alone
_UNINFORMED = 0.01
"""Squared scores under this share of the curvature mean that the readings say next to nothing,
as of the share of calms in a record without any."""
_CURVATURE_RANGE = (0.05, 20.0)
"""Against the squared scores. A correct model gives 1, and values outside are mostly noise."""
_FEWEST_PROBES = 2000
_PROBES_PER_COORDINATE = 20
"""So many rows measure the distance about as well as all do, at a small part of the cost."""
_ROWS_AT_ONCE = 10_000


class RowLikelihood(Protocol):
    """A model at one point of its unconstrained coordinates."""

    @property
    def names(self) -> list[str]:
        """For each coordinate, its variable's."""

    def logs(self, point: Floats) -> Floats:
        """The log-likelihood of one reading in each row."""

    def weighted(self, point: Floats, weights: Floats) -> tuple[float, Floats]:
        """The log prior plus the weighted sum of `logs`, and its gradient."""


@dataclass(frozen=True, eq=False)
class Expansion:
    """In the coordinates that the readings inform, without those that repeat others."""

    scores: Matrix
    """At the maximum likelihood, shaped (row, coordinate)."""
    orthonormal: Floats
    """``scores @ orthonormal`` has orthonormal columns under the rows' counts."""
    standard: Floats
    """Takes scores to standard units, in which the log-likelihood's curvature is the identity."""
    probe_rows: Ints
    probes: Matrix
    """For each of `probe_rows`, a multiple of its score at the pilot point."""
    calibration: Floats
    offset: Floats
    """The distance from the maximum, in standard units, is
    ``calibration @ (probes.T @ logs[probe_rows]) - offset``."""
    names: list[str]
    block_curvatures: Floats
    """Each block's part of the curvature along each coordinate, shaped (block, coordinate)."""


def dense(matrix: Matrix) -> Floats:
    return matrix if isinstance(matrix, np.ndarray) else matrix.toarray()


def scaled_rows(matrix: Matrix, factors: Floats) -> Matrix:
    return sparse.diags_array(factors, format="csr") @ matrix


def weighted_products(matrix: Matrix, weights: Floats) -> Floats:
    """The weighted sum of the rows' outer products."""
    return dense(matrix.T @ scaled_rows(matrix, weights))


def inverse_root(matrix: Floats, least: float) -> Floats:
    """The symmetric inverse square root, with the matrix's eigenvalues raised to `least`."""
    values, axes = np.linalg.eigh(matrix)
    return axes / np.sqrt(np.maximum(values, least)) @ axes.T


def expand(likelihood: RowLikelihood, pilot: Floats, table: sparse.csr_array) -> Expansion | None:
    """`table` counts the readings by block and row. None if the readings inform no parameter."""
    counts = table.sum(axis=0)
    logs = likelihood.logs(pilot)
    of_readings, of_prior = _curvatures(likelihood, pilot, counts)
    curvature = of_readings + of_prior
    errors = 1 / np.sqrt(np.maximum(np.diag(curvature), 1e-100))
    steps = np.diag(np.minimum(_SCORE_STEP * errors, _LONGEST_SCORE_STEP * (1 + abs(pilot))))

    columns, block_curvatures = [], []
    for score, above, below in _differences(likelihood, pilot, steps):
        columns.append(score)
        block_curvatures.append(abs(table @ _finite(above + below - 2 * logs)))
    scores = _as_matrix(columns)
    products = weighted_products(scores, counts)
    kept = _informed(products, curvature, _simplest_first(columns, likelihood.names))
    if not kept.size:
        return None
    scores = scores[:, kept]
    products = products[np.ix_(kept, kept)]
    sizes = np.sqrt(np.diag(products))
    # Löwdin's orthonormalisation keeps each column as near as it can to its own parameter.
    orthonormal = inverse_root(products / np.outer(sizes, sizes), 1e-14) / sizes[:, None]

    probe_rows, probe_weights = _probe_rows(scores, orthonormal, counts)
    probes = scaled_rows(scores[probe_rows], probe_weights)
    to_shift = np.linalg.pinv(orthonormal.T @ dense(probes.T @ scores[probe_rows]) @ orthonormal)
    to_shift = to_shift @ orthonormal.T
    slope = orthonormal.T @ (scores.T @ counts)

    # With these weights the gradient vanishes at the pilot point.
    # The curvature then does not depend on how the model is parametrised.
    tilted = counts.copy()
    tilted[probe_rows] -= probes @ (to_shift.T @ slope)
    directions = np.zeros((pilot.size, kept.size))
    directions[kept] = orthonormal
    information = _information_along(likelihood, pilot, tilted, directions, curvature)
    root = _standardiser(information, directions.T @ of_prior @ directions)

    # The scores are extrapolated along Newton's step, since a prior can hold the pilot point away.
    nearer = pilot + _NEWTON_STEP_SHARE * directions @ root @ root @ slope
    moved = _as_matrix(score for score, *_ in _differences(likelihood, nearer, steps[kept]))
    calibration = np.linalg.solve(root, to_shift)
    return Expansion(
        scores=_extrapolated(scores, (moved - scores) / _NEWTON_STEP_SHARE, orthonormal, counts),
        orthonormal=orthonormal,
        standard=orthonormal @ root,
        probe_rows=probe_rows,
        probes=probes,
        calibration=calibration,
        offset=calibration @ (probes.T @ logs[probe_rows]) + root @ slope,
        names=[likelihood.names[i] for i in kept],
        block_curvatures=np.transpose(block_curvatures)[:, kept],
    )


def _standardiser(information: Floats, of_prior: Floats) -> Floats:
    """The inverse root of the information, which is given against the squared scores.

    Where the prior holds the pilot point, the likelihood has no maximum and can curve either way.
    There the information is raised to the prior's, but not above the squared scores.
    """
    values, axes = np.linalg.eigh(information)
    floors = np.minimum(np.diag(axes.T @ of_prior @ axes), 1)
    return axes / np.sqrt(np.clip(np.maximum(values, floors), *_CURVATURE_RANGE)) @ axes.T


def _extrapolated(scores: Matrix, change: Matrix, orthonormal: Floats, counts: Floats) -> Matrix:
    """With as much of the change as keeps the scores' size, and so stays in the linear range."""
    for share in 0.5 ** np.arange(_HALVINGS):
        moved = _compact(scores + share * change)
        products = orthonormal.T @ weighted_products(moved, counts) @ orthonormal
        if np.linalg.eigvalsh(products)[-1] < _MOST_GROWTH:
            return moved
    return scores


def _finite(values: Floats) -> Floats:
    return np.where(np.isfinite(values), values, 0.0)


def _curvatures(likelihood: RowLikelihood, pilot: Floats, counts: Floats) -> tuple[Floats, Floats]:
    """The sizes of the likelihood's curvature and of the prior's."""
    posterior = information_of(lambda point: likelihood.weighted(point, counts), pilot)
    prior = information_of(lambda point: likelihood.weighted(point, 0 * counts), pilot)
    return _absolute(posterior - prior), _absolute(prior)


def _absolute(matrix: Floats) -> Floats:
    """With the signs of its eigenvalues dropped, whatever the units of the coordinates."""
    sizes = np.sqrt(abs(np.diag(matrix)) + 1e-9 * abs(matrix).max(axis=0) + 1e-100)
    values, axes = np.linalg.eigh(matrix / np.outer(sizes, sizes))
    return axes * abs(values) @ axes.T * np.outer(sizes, sizes)


def _differences(
    likelihood: RowLikelihood, point: Floats, steps: Floats
) -> Iterator[tuple[sparse.csc_array, Floats, Floats]]:
    """For each step the column of scores, and the rows' log-likelihoods on either side."""
    for step in steps:
        above = likelihood.logs(point + step)
        below = likelihood.logs(point - step)
        score = _finite(above - below) / (2 * step.sum())
        filled = np.flatnonzero(score)
        column = sparse.csc_array((score[filled], filled, [0, filled.size]), (score.size, 1))
        yield column, above, below


def _as_matrix(columns: Iterable[sparse.csc_array]) -> Matrix:
    return _compact(sparse.hstack(list(columns), "csc"))


def _compact(matrix: Matrix) -> Matrix:
    if isinstance(matrix, np.ndarray):
        return matrix
    return matrix.toarray() if matrix.nnz > _DENSE_SHARE * np.prod(matrix.shape) else matrix.tocsr()


def _simplest_first(columns: list[sparse.csc_array], names: list[str]) -> Ints:
    """A hierarchy's effects come before its centre and scale, which only repeat them."""
    _, variable, sizes = np.unique(names, return_inverse=True, return_counts=True)
    return np.lexsort(([column.nnz for column in columns], -sizes[variable]))


def _informed(products: Floats, curvature: Floats, order: Ints) -> Ints:
    """The coordinates that add information to those before them, by Gram-Schmidt."""
    kept: list[int] = []
    basis = np.zeros((order.size, 0))
    for i in order.tolist():
        direction = -basis @ (basis.T @ products[i])
        direction[i] += 1
        information = direction @ products @ direction
        least = max(_REDUNDANT * products[i, i], _UNINFORMED * direction @ curvature @ direction)
        if information > max(least, 1e-12):
            kept.append(i)
            basis = np.column_stack([basis, direction / np.sqrt(information)])
    return np.array(sorted(kept), dtype=int)


def _probe_rows(scores: Matrix, orthonormal: Floats, counts: Floats) -> tuple[Ints, Floats]:
    """All rows if they are few. Otherwise a sample by leverage, with Horvitz-Thompson weights."""
    size = len(orthonormal)
    wanted = max(_FEWEST_PROBES, _PROBES_PER_COORDINATE * size)
    if counts.size <= wanted:
        return np.arange(counts.size), counts
    lengths = [
        np.sum((scores[start : start + _ROWS_AT_ONCE] @ orthonormal) ** 2, axis=1)
        for start in range(0, counts.size, _ROWS_AT_ONCE)
    ]
    chances = np.minimum(wanted * counts * np.concatenate(lengths) / size, 1)
    rows = np.flatnonzero(np.random.default_rng(0).random(counts.size) < chances)
    return rows, counts[rows] / chances[rows]


def _information_along(
    likelihood: RowLikelihood, pilot: Floats, weights: Floats, directions: Floats, curvature: Floats
) -> Floats:
    """Minus the Hessian of the weighted log-likelihood, with these directions as its axes."""
    rows = np.eye(directions.shape[1])
    for i, direction in enumerate(directions.T):
        error = 1 / np.sqrt(max(direction @ curvature @ direction, 1.0))
        candidates = []
        for length in _CURVATURE_STEPS:
            change = _change_of_gradient(likelihood, pilot, weights, length * error * direction)
            if change is not None:
                candidates.append(change @ directions / (length * error))
        # At the edge of the support, the squared scores stand in for the curvature.
        rows[i] = min(candidates, key=lambda row: _distance_from_one(row[i]), default=rows[i])
    return (rows + rows.T) / 2


def _change_of_gradient(
    likelihood: RowLikelihood, pilot: Floats, weights: Floats, step: Floats
) -> Floats | None:
    """The fall of the likelihood's gradient over one step; None if that leaves the support."""
    gradients = []
    for point in (pilot - step, pilot + step):
        value, posterior = likelihood.weighted(point, weights)
        if not np.isfinite(value):
            return None
        gradients.append(posterior - likelihood.weighted(point, 0 * weights)[1])
    return (gradients[0] - gradients[1]) / 2


def _distance_from_one(ratio: float) -> float:
    return abs(np.log(max(ratio, 1e-100)))
