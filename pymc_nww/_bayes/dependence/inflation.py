"""The covariance of the total score, estimated from its sums over blocks.

This is the middle of a cluster-robust sandwich. The plain estimate, a sum of outer products, fails
in three ways when a model has many parameters for its blocks, and each has a standard remedy:

- Parameters absorb part of the noise of the few blocks behind them. The sums are corrected for
  leverage, and the variances for their degrees of freedom (Bell and McCaffrey 2002).
- Variances differ by chance. They are moderated by empirical Bayes (Smyth 2004).
- Eigenvalues spread far too widely. They are measured on blocks that did not choose the axes, and
  put in order by isotonic regression (Lam 2016).
"""

from functools import cached_property

import numpy as np
from scipy import optimize, sparse, special

from ..._types import Bools, Floats, Ints
from .expansion import Expansion, dense, inverse_root, scaled_rows, weighted_products

_FOLDS = 10
_MOST_LEVERAGE = 1 / 3  # that of three blocks; fewer get a warning instead of a larger correction
_QUANTILE = 0.95  # at which a normal is widened to match Student's t
_LEAST_VARIANCE = 0.05  # in standard units; it keeps the logs of the variances finite
_LEAST_WEIGHT = 0.01  # of the mean variance, for an axis that held-out blocks say nothing about
_FALSE_ALARM = 1e-3  # the chance of finding that independent blocks are too short
NOTABLE_RISE = 1.3  # of a variance, which is 14% of a spread


def concentration(parts: Floats) -> Floats:
    """One over the effective number of rows that make up each column's sum."""
    return (parts**2).sum(axis=0) / (parts.sum(axis=0) ** 2 + 1e-300)


def block_sums(expansion: Expansion, table: sparse.csr_array) -> Floats:
    """The scores in standard units, summed by block and centred."""
    sums = dense(table @ expansion.scores) @ expansion.standard
    return sums - sums.mean(axis=0)


class BlockScores:
    """The scores summed over blocks. A block's *share* is its part of the information matrix."""

    def __init__(self, expansion: Expansion, table: sparse.csr_array, curvatures: Floats) -> None:
        """`curvatures` are the expansion's `block_curvatures`, for the blocks of `table`."""
        self._scores = expansion.scores
        self._table = table
        self._curvatures = curvatures
        products = weighted_products(expansion.scores, table.sum(axis=0))
        basis = expansion.orthonormal
        self._basis = basis @ inverse_root(basis.T @ products @ basis, 1e-6)
        self.sums = block_sums(expansion, table)

    @cached_property
    def leverage(self) -> Floats:
        """The sum of the squared shares. It is I / G for G like blocks."""
        inverse = self._basis @ self._basis.T
        squares, diagonals = np.zeros(inverse.shape), []
        for start, stop in zip(self._table.indptr[:-1], self._table.indptr[1:], strict=True):
            own = self._scores[self._table.indices[start:stop]]
            products = weighted_products(own, self._table.data[start:stop])
            squares += products @ inverse @ products
            diagonals.append(np.diag(products).copy())
        # One storm or calm spell can hold most of the squared scores, though every block informs
        # the parameter. The curvature tells that apart from a parameter of few blocks.
        ratios = concentration(self._curvatures) / concentration(np.array(diagonals))
        factors = np.sqrt(np.minimum(ratios, 1))
        return self._basis.T @ squares @ self._basis * np.outer(factors, factors)

    def covariance(self) -> Floats:
        """Of the total score, in standard units. It is I for independent readings."""
        values, axes = np.linalg.eigh(self.leverage)
        values = np.clip(values, 1 / len(self.sums), _MOST_LEVERAGE)
        leverage = axes * values @ axes.T
        corrected = self.sums @ (axes / np.sqrt(1 - values) @ axes.T)

        own_freedom = 1 / np.diag(leverage) - 1
        variances, most_freedom = _moderated((corrected**2).sum(axis=0), own_freedom)
        spreads = np.sqrt(variances)

        axes = _principal_axes(self.sums / spreads)
        held_out, weights = self._cross_validated(corrected / spreads, spreads)
        ordered = optimize.isotonic_regression(held_out, weights=weights)
        freedom = 1 / np.einsum("ij,ij->j", axes, leverage @ axes) - 1
        # Axes whose variances were pooled also pool their degrees of freedom.
        pooled = np.repeat(np.add.reduceat(freedom, ordered.blocks[:-1]), np.diff(ordered.blocks))
        widening = few_blocks_factor(np.minimum(pooled, freedom + most_freedom))
        return axes * (ordered.x * widening) @ axes.T * np.outer(spreads, spreads)

    def _cross_validated(self, scaled: Floats, spreads: Floats) -> tuple[Floats, Floats]:
        """The held-out variance along the axis of each rank, and the information behind it."""
        n_blocks, size = self.sums.shape
        squares, weights = np.zeros(size), np.zeros(size)
        for fold in range(min(_FOLDS, n_blocks)):
            held = np.arange(n_blocks) % _FOLDS == fold
            products = weighted_products(self._scores, self._table[held].sum(axis=0))
            share = self._basis.T @ products @ self._basis
            axes = _principal_axes(self._refitted_without(held, share) / spreads)
            squares += ((scaled[held] @ axes) ** 2).sum(axis=0)
            weights += np.einsum("ij,ij->j", axes, share @ axes)
        squares += _LEAST_WEIGHT * squares.sum() / weights.sum()
        weights += _LEAST_WEIGHT
        return squares / weights, weights

    def _refitted_without(self, held: Bools, share: Floats) -> Floats:
        """The other blocks' sums at their own maximum, which owe nothing to the held-out ones."""
        rest = (1 + 1e-6) * np.eye(len(share)) - share
        step = self._basis @ np.linalg.solve(rest, self.sums[held].sum(axis=0))
        changes = self._table[~held] @ scaled_rows(self._scores, self._scores @ step)
        return self.sums[~held] + dense(changes) @ self._basis


def few_blocks_factor(freedom: Floats) -> Floats:
    """Raises a variance so that a normal's 90% interval is that of Student's t."""
    return (special.stdtrit(freedom, _QUANTILE) / special.ndtri(_QUANTILE)) ** 2


def _principal_axes(sums: Floats) -> Floats:
    """In columns, from the least variance to the greatest."""
    return np.linalg.eigh(sums.T @ sums)[1]


def _moderated(variances: Floats, freedom: Floats) -> tuple[Floats, float]:
    """Variances drawn towards their common value, and the degrees of freedom that this adds."""
    variances = np.maximum(variances, _LEAST_VARIANCE)
    logs = np.log(variances) - special.digamma(freedom / 2) + np.log(freedom / 2)
    by_chance = special.polygamma(1, freedom / 2).mean()
    if logs.size < 2 or (excess := logs.var(ddof=1) - by_chance) <= 1e-4:
        return np.full(variances.size, variances.mean()), np.inf
    added = 2 * optimize.brentq(lambda half: special.polygamma(1, half) - excess, 1e-3, 1e5)
    common = np.exp(logs.mean() + special.digamma(added / 2) - np.log(added / 2))
    return (added * common + freedom * variances) / (added + freedom), added


def merged(values: Floats, parents: Ints) -> Floats:
    """The rows of blocks, summed within the longer blocks that `parents` names."""
    totals = np.zeros((parents.max() + 1, values.shape[1]))
    np.add.at(totals, parents, values)
    return totals


def variance_ratios(sums: Floats, parents: Ints) -> Floats:
    """For each coordinate, its variance over longer blocks against that over the given ones."""
    longer = merged(sums, parents)
    bias = (1 - 1 / len(longer)) / (1 - 1 / len(sums))
    return (longer**2).sum(axis=0) / ((sums**2).sum(axis=0) + 1e-300) / bias


def rises_notably(sums: Floats, parents: Ints, names: list[str]) -> Bools:
    """Which `variance_ratios` are notable and beyond chance.

    Each coordinate is tested alone, and together with the others of its variable.
    """
    ratios = variance_ratios(sums, parents)
    scaled = sums / (np.linalg.norm(sums, axis=0) + 1e-300)
    groups = [np.array([i]) for i in range(len(names))]
    groups += [np.flatnonzero(np.equal(names, name)) for name in dict.fromkeys(names)]
    members = [scaled[parents == parent] for parent in np.unique(parents)]
    rises = np.zeros(len(names), dtype=bool)
    for group in groups:
        if (ratio := ratios[group].mean()) < NOTABLE_RISE:
            continue
        # The ratio is 1 plus the products of blocks within one longer block.
        # Independent blocks give those products random signs, and so this variance.
        variance = sum(2 * _squared_cross_products(own[:, group]) for own in members)
        freedom = 2 * group.size**2 / (variance + 1e-300)
        chance = special.chdtrc(freedom, freedom * ratio)
        if chance < _FALSE_ALARM * group.size / len(names):
            rises[group] = True
    return rises


def _squared_cross_products(rows: Floats) -> float:
    """The sum over all pairs of different rows of their squared dot product."""
    return float(((rows.T @ rows) ** 2).sum() - ((rows**2).sum(axis=1) ** 2).sum())
