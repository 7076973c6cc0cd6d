"""Log densities and interval probabilities with their exact derivatives, in NumPy.

These let a maximum-likelihood fit run without compiling anything.
"""

from collections.abc import Sequence
from functools import cache, reduce
from itertools import combinations
from typing import NamedTuple

import numpy as np

from .._types import Floats, Ints, Numbers
from .baselines import Bends, Hazards, Slopes, pairs
from .family import Component, Family, Params
from .logspace import HUGE, remaining_share
from .ops import NUMPY


class Scored(NamedTuple):
    """A log quantity and its derivatives, up to the `order` that was asked for."""

    value: Floats
    score: list[Floats]
    second: Sequence[Floats] = ()
    """For each of the `pairs`, the second derivative of the quantity itself, over the quantity."""


def _derivatives(
    part: Component, x: Floats, hazards: Hazards[Floats], params: Params, order: int
) -> tuple[Slopes, Bends]:
    if order == 2:
        return part.baseline.expansion(x, hazards, *params)
    return part.baseline.slopes(x, hazards, *params), []


def component_logpdf(part: Component, x: Floats, params: Params, order: int = 1) -> Scored:
    hazards = part.baseline.hazards(NUMPY, x, *params)
    cumulative = part.link.cumulative(NUMPY, hazards[0])
    value = hazards[1] + part.link.logpdf(NUMPY, cumulative)
    if order == 0:
        return Scored(value, [])
    by_log_cumulative = part.link.logpdf_slope(cumulative) * cumulative
    slopes, bends = _derivatives(part, x, hazards, params, order)
    score = [of_hazard + by_log_cumulative * of_cumulative for of_cumulative, of_hazard in slopes]
    if order == 1:
        return Scored(value, score)
    turn = part.link.logpdf_bend(cumulative) * cumulative * cumulative + by_log_cumulative
    second = [
        turn * slopes[i][0] * slopes[j][0] + by_log_cumulative * bend + own + score[i] * score[j]
        for (i, j), (bend, own) in zip(pairs(len(params)), bends, strict=True)
    ]
    return Scored(value, score, second)


def component_log_interval(
    part: Component, edges: Floats, lower: Ints, upper: Ints, params: Params, order: int = 1
) -> Scored:
    """Intervals between `edges`, which neighbours share and so are evaluated once.

    `lower` and `upper` index the sequence -inf, *edges, +inf.
    """
    hazards = part.baseline.hazards(NUMPY, edges, *params)
    cumulative = part.link.cumulative(NUMPY, hazards[0])
    logsf = _between(0.0, part.link.logsf(NUMPY, cumulative), -HUGE)
    at_lower = logsf.take(lower, axis=-1)
    share = remaining_share(NUMPY, at_lower, logsf.take(upper, axis=-1))
    value = at_lower + np.log(share)
    if order == 0:
        return Scored(value, [])
    by_log_cumulative = np.where(
        hazards[0] < part.link.log_cap, part.link.logsf_slope(cumulative) * cumulative, 0.0
    )
    slopes, bends = _derivatives(part, edges, hazards, params, order)
    at_edges: list[Numbers] = [of_cumulative for of_cumulative, _ in slopes]
    if order == 2:
        turn = 1 + part.link.logpdf_slope(cumulative) * cumulative
        at_edges += [
            turn * slopes[i][0] * slopes[j][0] + bend
            for (i, j), (bend, _) in zip(pairs(len(params)), bends, strict=True)
        ]
    # Each derivative of the survival function, over that function.
    relative = np.zeros((len(at_edges), *logsf.shape))
    for row, factor in zip(relative, at_edges, strict=True):
        np.multiply(by_log_cumulative, factor, out=row[..., 1:-1])
    # Where nothing survives to the upper edge, its second derivatives may overflow.
    beyond = np.where(share < 1, (1 - share) * relative.take(upper, axis=-1), 0.0)
    found = list((relative.take(lower, axis=-1) - beyond) / share)
    return Scored(value, found[: len(slopes)], found[len(slopes) :])


def _between(first: float, middle: Floats, last: float) -> Floats:
    padded = np.empty((*middle.shape[:-1], middle.shape[-1] + 2))
    padded[..., 0], padded[..., 1:-1], padded[..., -1] = first, middle, last
    return padded


def responsibilities(
    family: Family, logs: Sequence[Floats], params: Params
) -> tuple[Floats, Sequence[Floats]]:
    """As `Family.mix`, with each component's share of the mixed quantity."""
    if len(logs) == 1:
        return logs[0], [np.ones(logs[0].shape)]
    log_weights = family.log_weights(NUMPY, params)
    weighted = [log + weight for weight, log in zip(log_weights, logs, strict=True)]
    highest = reduce(np.maximum, weighted)
    ratios = [np.exp(log - highest) for log in weighted]
    total = reduce(np.add, ratios)
    return highest + np.log(total), [ratio / total for ratio in ratios]


def mix(family: Family, parts: Sequence[Scored], params: Params) -> Scored:
    """The family's quantity from its components'."""
    if len(parts) == 1:
        return parts[0]
    return _mix(family, parts, params)[0]


def _mix(
    family: Family, parts: Sequence[Scored], params: Params
) -> tuple[Scored, Sequence[Floats]]:
    total, shares = responsibilities(family, [part.value for part in parts], params)
    score = [share * one for share, part in zip(shares, parts, strict=True) for one in part.score]
    for k, weight in enumerate(family.free_weights(params), start=1):
        score.append(sum(shares[1:k], shares[0]) / weight - shares[k] / (1 - weight))
    return Scored(total, score), shares


@cache
def _pair_numbers(size: int) -> Ints:
    """Where each entry of a symmetric matrix stands among the `pairs`."""
    return np.array([[pairs(size).index((min(i, j), max(i, j))) for j in range(size)] for i in range(size)])


def summed(
    family: Family, parts: Sequence[Scored], params: Sequence[Floats], weights: Floats
) -> tuple[Floats, Floats, Floats]:
    """The weighted sum of the family's log quantity for each row, its gradient and its Hessian.

    `parts` are of order 2 and shaped (row, term).
    """
    mixed, shares = _mix(family, parts, params)
    score = np.array(mixed.score).swapaxes(0, 1)
    weighted = score * weights[..., None, :]
    gradient, hessian = weighted.sum(axis=-1), -(weighted @ score.swapaxes(1, 2))
    start = 0
    for number, (part, share) in enumerate(zip(parts, shares, strict=True)):
        size = len(part.score)
        own = slice(start, start + size)
        sums = np.vecdot(np.where(share > 0, part.second, 0.0), share * weights)
        hessian[:, own, own] += sums.T.take(_pair_numbers(size), axis=1)
        for k in range(max(number, 1), len(parts) if family.free_weight else 0):
            at = k - len(parts)  # this weight enters as w, or for component k as 1 - w
            hessian[:, at, own] += gradient[:, own] / (params[at] - (number == k))
            hessian[:, own, at] = hessian[:, at, own]
        start += size
    for inner, outer in combinations(range(start, len(params)), 2):
        hessian[:, inner, outer] += gradient[:, inner] / params[outer][:, 0]
        hessian[:, outer, inner] = hessian[:, inner, outer]
    return np.vecdot(mixed.value, weights), gradient, hessian


def logpdf(family: Family, x: Floats, params: Params) -> Scored:
    parts = [component_logpdf(part, x, own) for part, own in family.split(params)]
    return mix(family, parts, params)
