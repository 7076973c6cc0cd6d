"""A distribution of one or two components, each a baseline seen through a link.

Every model of the package is such a family. Parameters travel as one flat sequence: the first
component's, the second's, then the first component's weight if it is free.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from .baselines import WEIBULL, Baseline
from .links import HAZARD, ODDS, Link
from .logspace import LOG_2, log_add, log_probability, log_subtract, restore_infinity
from .ops import NUMPY, Array, Ops

Params = Sequence[Array]


@dataclass(frozen=True)
class Component:
    link: Link
    baseline: Baseline

    def logpdf(self, xp: Ops, x: Array, params: Params) -> Array:
        log_cumulative, log_hazard = self.baseline.hazards_anywhere(xp, x, *params)
        return log_hazard + self.link.logpdf(xp, self.link.cumulative(xp, log_cumulative))

    def logcdf(self, xp: Ops, x: Array, params: Params) -> Array:
        return self.link.logcdf(xp, self.baseline.hazards_anywhere(xp, x, *params)[0])

    def logsf(self, xp: Ops, x: Array, params: Params) -> Array:
        log_cumulative = self.baseline.hazards_anywhere(xp, x, *params)[0]
        return self.link.logsf(xp, self.link.cumulative(xp, log_cumulative))

    def inverse(self, logsf: Array, params: Params) -> Array:
        """The x that has this `logsf`, in NumPy."""
        return self.baseline.inverse(NUMPY, self.link.inverse(logsf), *params)


@dataclass(frozen=True)
class Family:
    components: tuple[Component, ...]
    free_weight: bool = False

    def split(self, params: Params) -> Iterator[tuple[Component, Params]]:
        """Each component with its own parameters."""
        start = 0
        for component in self.components:
            stop = start + component.baseline.n_params
            yield component, params[start:stop]
            start = stop

    def log_weights(self, xp: Ops, params: Params) -> list[Array]:
        if self.free_weight:
            return [xp.log(params[-1]), xp.log1p(-params[-1])]
        return [0.0] if len(self.components) == 1 else [-LOG_2, -LOG_2]

    def mix(self, xp: Ops, logs: Sequence[Array], params: Params) -> Array:
        """The log of the weighted sum of one quantity per component, given as logs."""
        if len(logs) == 1:
            return logs[0]
        first, second = self.log_weights(xp, params)
        return log_add(xp, first + logs[0], second + logs[1])

    def _mixed(self, formula: Callable[..., Array], xp: Ops, x: Array, params: Params) -> Array:
        return self.mix(xp, [formula(part, xp, x, own) for part, own in self.split(params)], params)

    def _tails(self, xp: Ops, x: Array, params: Params) -> tuple[Array, Array]:
        return (
            self._mixed(Component.logcdf, xp, x, params),
            self._mixed(Component.logsf, xp, x, params),
        )

    def logpdf(self, xp: Ops, x: Array, params: Params) -> Array:
        return restore_infinity(xp, self._mixed(Component.logpdf, xp, x, params))

    def logcdf(self, xp: Ops, x: Array, params: Params) -> Array:
        lower, upper = self._tails(xp, x, params)
        return restore_infinity(xp, log_probability(xp, lower, upper))

    def logsf(self, xp: Ops, x: Array, params: Params) -> Array:
        lower, upper = self._tails(xp, x, params)
        return restore_infinity(xp, log_probability(xp, upper, lower))

    def log_interval(self, xp: Ops, ends: Array, params: Params) -> Array:
        """log P(ends[0] < X <= ends[1]), by component so that a gap between peaks is exact."""
        tails = [part.logsf(xp, ends, own) for part, own in self.split(params)]
        return self.mix(xp, [log_subtract(xp, tail[0], tail[1]) for tail in tails], params)

    def support(self, params: Params) -> tuple[float, float]:
        ends = [part.baseline.support(*own) for part, own in self.split(params)]
        return min(low for low, _ in ends), max(high for _, high in ends)


def normal_g_family(first: Baseline, second: Baseline, free_weight: bool = False) -> Family:
    """The paper's Normal-(G1, G2)."""
    return Family((Component(ODDS, first), Component(HAZARD, second)), free_weight)


NWW_FAMILY = normal_g_family(WEIBULL, WEIBULL)
