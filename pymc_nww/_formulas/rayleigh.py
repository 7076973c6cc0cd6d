"""The Rayleigh distribution, the one baseline without a shape."""

import math

import numpy as np

from .._types import Floats, Numbers
from .baselines import WEIBULL, Baseline, Bends, Hazards, Slopes
from .ops import Operand, Ops, Result


class Rayleigh(Baseline):
    """H = (x / sigma) ** 2 / 2: a Weibull with k = 2 and lam = sigma * sqrt(2)."""

    n_params = 1

    def hazards(self, xp: Ops[Result], x: Operand, *params: Operand) -> Hazards[Result]:
        return WEIBULL.hazards(xp, x, *_as_weibull(params[0]))

    def inverse(self, xp: Ops[Result], cumulative_hazard: Result, *params: Operand) -> Result:
        return WEIBULL.inverse(xp, cumulative_hazard, *_as_weibull(params[0]))

    def slopes(self, x: Floats, hazards: Hazards[Floats], *params: Numbers) -> Slopes:
        by_scale = -2 / params[0]
        return [(by_scale, by_scale)]

    def expansion(
        self, x: Floats, hazards: Hazards[Floats], *params: Numbers
    ) -> tuple[Slopes, Bends]:
        twice_by_scale = 2 / params[0] ** 2
        return self.slopes(x, hazards, *params), [(twice_by_scale, twice_by_scale)]

    def power_at_zero(self, *params: Operand) -> Operand:
        return 0 * params[0] + 1


def _as_weibull(sigma: Operand) -> tuple[Operand, Operand]:
    # A plain 2.0 would become a float32 in PyTensor, and so would its logarithm.
    return np.float64(2), sigma * math.sqrt(2)


RAYLEIGH = Rayleigh()
