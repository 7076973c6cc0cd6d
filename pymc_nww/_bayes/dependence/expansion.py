"""The second-order expansion of a log-likelihood about a pilot point, row by row.

A *row* is a distinct reading with its parameters, and its *score* is the gradient of its
log-likelihood. The expansion gives two things that the curvature adjustment needs:

- the rows' scores near the maximum likelihood, whose sums over blocks show the dependence;
- the distance from that maximum, as a linear function of the rows' log-likelihoods.

The distance depends on the parameters only through the density. It therefore follows a curved
ridge, and is the same for the centred and the non-centred form of a hierarchy.
"""

from dataclasses import dataclass
from typing import Protocol, TypeAlias

import numpy as np
from scipy import sparse

from ..._estimation.optimisers import lbfgsb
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
_ROUNDING = 1e-14  # the relative change of a log-likelihood that is rounding noise
_REDUNDANT = 1e-6
"""Squared scores under this share of the coordinate's own, or of the curvature, are noise."""
_ONE_SIDED = 0.99
_UNINFORMED = 0.01
"""Scores with nearly one sign, whose squares are under this share of the curvature, belong to an
event that never came, such as calms. They show no dependence."""
_MOST_CURVATURE = 20.0  # against the squared scores; more comes from the bend of a ridge
_POWER = 100.0  # of the likelihood, to move a pilot point that a prior holds from the maximum
_LEAST_DISTANCE = 2.0  # in standard errors, from which a pilot point is moved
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
    """Shaped (row, coordinate)."""
    orthonormal: Floats
    """``scores @ orthonormal`` has orthonormal columns under the rows' counts."""
    standard: Floats
    """Takes scores to standard units, in which the log-likelihood's curvature is the identity."""
    probe_rows: Ints
    probes: Matrix
    """For each of `probe_rows`, a multiple of its score."""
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


@dataclass(frozen=True, eq=False)
class _Scores:
    """The first-order expansion about a point. Only `kept` coordinates have columns."""

    point: Floats
    logs: Floats
    of_readings: Floats
    of_prior: Floats
    """With `of_readings`, the sizes of the two curvatures in all coordinates."""
    kept: Ints
    scores: Matrix
    orthonormal: Floats
    slope: Floats
    """The log-likelihood's gradient along the orthonormal directions."""
    block_curvatures: Floats


def expand(likelihood: RowLikelihood, pilot: Floats, table: sparse.csr_array) -> Expansion | None:
    """`table` counts the readings by block and row. None if the readings inform no parameter."""
    counts = table.sum(axis=0)
    at = _scores_at(likelihood, pilot, table)
    if at is not None and at.slope @ at.slope > max(at.kept.size, _LEAST_DISTANCE**2):
        at = _scores_at(likelihood, _nearer_the_maximum(likelihood, at, counts), table) or at
    if at is None:
        return None

    orthonormal = at.orthonormal
    probe_rows, probe_weights = _probe_rows(at.scores, orthonormal, counts)
    probes = scaled_rows(at.scores[probe_rows], probe_weights)
    probed_products = orthonormal.T @ dense(probes.T @ at.scores[probe_rows]) @ orthonormal
    to_shift = np.linalg.pinv(probed_products) @ orthonormal.T

    # With these weights the gradient vanishes at the pilot point.
    # The curvature then does not depend on how the model is parametrised.
    tilted = counts.copy()
    tilted[probe_rows] -= probes @ (to_shift.T @ at.slope)
    directions = np.zeros((pilot.size, at.kept.size))
    directions[at.kept] = orthonormal
    curvature = at.of_readings + at.of_prior
    information = _information_along(likelihood, at.point, tilted, directions, curvature)
    root = _standardiser(information, directions.T @ at.of_prior @ directions)

    calibration = np.linalg.solve(root, to_shift).astype(np.float64)
    return Expansion(
        scores=at.scores,
        orthonormal=orthonormal,
        standard=orthonormal @ root,
        probe_rows=probe_rows,
        probes=probes,
        calibration=calibration,
        offset=calibration @ (probes.T @ at.logs[probe_rows]) + root @ at.slope,
        names=[likelihood.names[i] for i in at.kept],
        block_curvatures=at.block_curvatures,
    )


def _scores_at(likelihood: RowLikelihood, point: Floats, table: sparse.csr_array) -> _Scores | None:
    """By central differences."""
    counts = table.sum(axis=0)
    logs = likelihood.logs(point)
    of_readings, of_prior = _curvatures(likelihood, point, counts)
    errors = 1 / np.sqrt(np.maximum(np.diag(of_readings + of_prior), 1e-100))
    steps = np.minimum(_SCORE_STEP * errors, _LONGEST_SCORE_STEP * (1 + abs(point)))

    columns, block_curvatures = [], []
    for step in np.diag(steps):
        above = likelihood.logs(point + step)
        below = likelihood.logs(point - step)
        change = _finite(above - below)
        filled = np.flatnonzero(abs(change) > _ROUNDING * abs(logs))
        column = change[filled] / (2 * step.sum()), filled, [0, filled.size]
        columns.append(sparse.csc_array(column, (logs.size, 1)))
        block_curvatures.append(abs(table @ _finite(above + below - 2 * logs)))
    joined = sparse.hstack(columns, "csc")
    scores = (
        joined.toarray() if joined.nnz > _DENSE_SHARE * np.prod(joined.shape) else joined.tocsr()
    )

    order = _simplest_first(columns, likelihood.names)
    kept = _informed(scores, counts, of_readings + of_prior, order)
    if not kept.size:
        return None
    scores = scores[:, kept]
    products = weighted_products(scores, counts)
    sizes = np.sqrt(np.diag(products))
    # Löwdin's orthonormalisation keeps each column as near as it can to its own parameter.
    orthonormal = inverse_root(products / np.outer(sizes, sizes), 1e-14) / sizes[:, None]
    return _Scores(
        point=point,
        logs=logs,
        of_readings=of_readings,
        of_prior=of_prior,
        kept=kept,
        scores=scores,
        orthonormal=orthonormal,
        slope=orthonormal.T @ (scores.T @ counts),
        block_curvatures=np.transpose(block_curvatures)[:, kept],
    )


def _nearer_the_maximum(likelihood: RowLikelihood, at: _Scores, counts: Floats) -> Floats:
    """The mode under a power of the likelihood, in the coordinates that were kept."""

    def whole(values: Floats) -> Floats:
        point = at.point.copy()
        point[at.kept] = values
        return point

    def evaluate(values: Floats) -> tuple[float, Floats]:
        value, gradient = likelihood.weighted(whole(values), _POWER * counts)
        return value, gradient[at.kept]

    information = (_POWER * at.of_readings + at.of_prior)[np.ix_(at.kept, at.kept)]
    return whole(lbfgsb(evaluate, at.point[at.kept], information)[0])


def _standardiser(information: Floats, of_prior: Floats) -> Floats:
    """The inverse root of the information, which is given against the squared scores.

    Where the prior holds the pilot point, the likelihood has no maximum and can curve either way.
    There the information is raised to the prior's, but not above the squared scores.
    """
    values, axes = np.linalg.eigh(information)
    floors = np.minimum(np.diag(axes.T @ of_prior @ axes), 1)
    values = np.where(values > 0, np.clip(values, floors, _MOST_CURVATURE), 1.0)
    return axes / np.sqrt(values) @ axes.T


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


def _simplest_first(columns: list[sparse.csc_array], names: list[str]) -> Ints:
    """A hierarchy's effects come before its centre and scale, which only repeat them."""
    _, variable, sizes = np.unique(names, return_inverse=True, return_counts=True)
    return np.lexsort(([column.nnz for column in columns], -sizes[variable]))


def _informed(scores: Matrix, counts: Floats, curvature: Floats, order: Ints) -> Ints:
    """The coordinates that add information to those before them, by Gram-Schmidt."""
    products = weighted_products(scores, counts)
    kept: list[int] = []
    basis = np.zeros((order.size, 0))
    for i in order.tolist():
        direction = -basis @ (basis.T @ products[i])
        direction[i] += 1
        information = direction @ products @ direction
        bend = direction @ curvature @ direction
        if information <= _REDUNDANT * max(products[i, i], bend):
            continue
        if information < _UNINFORMED * bend:
            along = scores @ direction
            if abs(counts @ along) > _ONE_SIDED * (counts @ abs(along)):
                continue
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
