"""A distribution of weighted components, each a baseline seen through a link.

Every model of the package is such a family. Parameters travel as one flat sequence: the first
component's, the second's and so on, then any free weights. These nest: the first is the first
component's share of the first two, the next is their share of the first three.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial, reduce
from itertools import accumulate
from typing import TypeVar

import numpy as np
from scipy.optimize.elementwise import find_root

from .._types import Floats, Numbers
from .baselines import WEIBULL, Baseline
from .links import HAZARD, ODDS, Link
from .logspace import HUGE, LOG_2, log_add, log_probability, log_subtract, restore_infinity
from .ops import NUMPY, Operand, Ops, Result

Params = Sequence[Operand]
_Item = TypeVar("_Item")


@dataclass(frozen=True)
class Component:
    link: Link
    baseline: Baseline

    def logpdf(self, xp: Ops[Result], x: Operand, params: Params) -> Result:
        log_cumulative, log_hazard = self.baseline.hazards_anywhere(xp, x, *params)
        return log_hazard + self.link.logpdf(xp, self.link.cumulative(xp, log_cumulative))

    def logcdf(self, xp: Ops[Result], x: Operand, params: Params) -> Result:
        return self.link.logcdf(xp, self.baseline.hazards_anywhere(xp, x, *params)[0])

    def cumulative(self, xp: Ops[Result], x: Operand, params: Params) -> Result:
        """The baseline's cumulative hazard, as the link takes it."""
        return self.link.cumulative(xp, self.baseline.hazards_anywhere(xp, x, *params)[0])

    def logsf(self, xp: Ops[Result], x: Operand, params: Params) -> Result:
        return self.link.logsf(xp, self.cumulative(xp, x, params))

    def inverse(self, logsf: Floats, params: Params) -> Floats:
        """The x that has this `logsf`, in NumPy."""
        return self.baseline.inverse(NUMPY, self.link.inverse(logsf), *params)


@dataclass(frozen=True)
class Family:
    components: tuple[Component, ...]
    free_weight: bool = False
    fixed_weights: tuple[float, ...] | None = None
    """One for each component, summing to 1. Without any, the components weigh the same."""

    def split(self, params: Sequence[_Item]) -> Iterator[tuple[Component, Sequence[_Item]]]:
        """Each component with its own parameters."""
        start = 0
        for component in self.components:
            stop = start + component.baseline.n_params
            yield component, params[start:stop]
            start = stop

    def free_weights(self, params: Sequence[_Item]) -> Sequence[_Item]:
        return params[1 - len(self.components) :] if self.free_weight else ()

    def log_weights(self, xp: Ops[Result], params: Params) -> list[Operand]:
        if self.free_weight:
            logs: list[Operand] = [0.0]
            for weight in self.free_weights(params):
                logs = [log + xp.log(weight) for log in logs]
                logs.append(xp.log1p(-weight))
            return logs
        count = len(self.components)
        return [math.log(weight) for weight in self.fixed_weights or [1 / count] * count]

    def mix(self, xp: Ops[Result], logs: Sequence[Result], params: Params) -> Result:
        """The log of the weighted sum of one quantity per component, given as logs."""
        if len(logs) == 1:
            return logs[0]
        weighted = zip(self.log_weights(xp, params), logs, strict=True)
        return reduce(partial(log_add, xp), [weight + log for weight, log in weighted])

    def _mixed(
        self, formula: Callable[..., Result], xp: Ops[Result], x: Operand, params: Params
    ) -> Result:
        return self.mix(xp, [formula(part, xp, x, own) for part, own in self.split(params)], params)

    def _tails(self, xp: Ops[Result], x: Operand, params: Params) -> tuple[Result, Result]:
        return (
            self._mixed(Component.logcdf, xp, x, params),
            self._mixed(Component.logsf, xp, x, params),
        )

    def logpdf(self, xp: Ops[Result], x: Operand, params: Params) -> Result:
        return restore_infinity(xp, self._mixed(Component.logpdf, xp, x, params))

    def logcdf(self, xp: Ops[Result], x: Operand, params: Params) -> Result:
        lower, upper = self._tails(xp, x, params)
        return restore_infinity(xp, log_probability(xp, lower, upper))

    def logsf(self, xp: Ops[Result], x: Operand, params: Params) -> Result:
        lower, upper = self._tails(xp, x, params)
        return restore_infinity(xp, log_probability(xp, upper, lower))

    def quick_logsf(self, xp: Ops[Result], x: Operand, params: Params) -> Result:
        """As `logsf` at half the cost, but only to an absolute error of 1e-16 near zero."""
        return restore_infinity(xp, self._mixed(Component.logsf, xp, x, params))

    def log_mass(self, xp: Ops[Result], low: Operand, high: Operand, params: Params) -> Result:
        """log P(low < X <= high), exact in both tails and in a gap between peaks."""
        logs = []
        for part, own in self.split(params):
            below = part.logcdf(xp, high, own)
            from_below = log_subtract(xp, below, part.logcdf(xp, low, own))
            from_above = log_subtract(xp, part.logsf(xp, low, own), part.logsf(xp, high, own))
            logs.append(xp.where(below < -LOG_2, from_below, from_above))
        return restore_infinity(xp, self.mix(xp, logs, params))

    def support(self, params: Params) -> tuple[float, float]:
        ends = [part.baseline.support(*own) for part, own in self.split(params)]
        return min(low for low, _ in ends), max(high for _, high in ends)


def normal_g_family(first: Baseline, second: Baseline, free_weight: bool = False) -> Family:
    """The paper's Normal-(G1, G2)."""
    return Family((Component(ODDS, first), Component(HAZARD, second)), free_weight)


NWW_FAMILY = normal_g_family(WEIBULL, WEIBULL)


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

        solution = find_root(excess, (low, high), args=(logsf, *params), tolerances={"fatol": 0})
        # Rounding can put the root just outside a very narrow bracket.
        nearer_end = np.where(
            abs(solution.f_bracket[0]) <= abs(solution.f_bracket[1]), *solution.bracket
        )
        root = np.where(solution.success, solution.x, nearer_end)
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
