"""Quantiles and exact draws of a family, in NumPy."""

from itertools import accumulate

import numpy as np
from scipy.optimize.elementwise import find_root

from .._types import Floats, Numbers
from .family import Family, Params
from .logspace import HUGE, LOG_2
from .ops import NUMPY


def quantile(family: Family, logsf: Floats, params: Params) -> Floats:
    """The x whose log survival is `logsf`, an argument that is exact in both tails."""
    logsf, *params = np.broadcast_arrays(logsf, *params)
    with np.errstate(all="ignore"):
        own = [part.inverse(logsf, own) for part, own in family.split(params)]
        if len(own) == 1:
            return own[0]
        # The components' quantiles bracket the mixture's.
        low, high = np.min(own, axis=0), np.minimum(np.max(own, axis=0), HUGE)
        positive = family.support(params)[0] >= 0
        if positive:
            low, high = np.log(np.maximum(low, 5e-324)), np.log(np.maximum(high, 5e-324))

        def excess(t: Floats, logsf: Floats, *params: Numbers) -> Floats:
            x = np.exp(t) if positive else t
            below = family.logcdf(NUMPY, x, params) - np.log(-np.expm1(logsf))
            above = logsf - family.logsf(NUMPY, x, params)
            return np.arcsinh(np.clip(np.where(logsf > -LOG_2, below, above), -HUGE, HUGE))

        found = find_root(excess, (low, high), args=(logsf, *params), tolerances={"fatol": 0})
        # Rounding can put the root just outside a very narrow bracket.
        nearer_end = np.where(abs(found.f_bracket[0]) <= abs(found.f_bracket[1]), *found.bracket)
        root = np.where(found.success, found.x, nearer_end)
        return np.exp(root) if positive else root


def draw(
    family: Family,
    params: Params,
    size: int | tuple[int, ...] | None,
    rng: np.random.Generator | np.random.RandomState,
    above: float = -np.inf,
) -> Floats:
    """Exact draws, optionally on the condition that they exceed `above`."""
    floors = [part.logsf(NUMPY, np.float64(above), own) for part, own in family.split(params)]
    depth = rng.standard_exponential(size)
    with np.errstate(all="ignore"):
        draws = [
            part.inverse(floor - depth, own)
            for floor, (part, own) in zip(floors, family.split(params), strict=True)
        ]
    if len(draws) == 1:
        return draws[0]
    total, weights = family.mix(NUMPY, floors, params), family.log_weights(NUMPY, params)
    shares = (np.exp(weight + floor - total) for weight, floor in zip(weights, floors, strict=True))
    pick = rng.uniform(size=size)
    return np.select([pick < end for end in accumulate(shares)][:-1], draws[:-1], draws[-1])
