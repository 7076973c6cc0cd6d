"""Arithmetic on logarithms that keeps values and gradients finite.

Two rules hold in all formulas. Each side of a `where` gets an input that is safe for it, since
masking only the output leaves NaN gradients. And `HUGE` stands in for infinity until
`restore_infinity` at the very end, so that no inf - inf or 0 * inf can arise on the way.
"""

import math

import numpy as np

from .ops import Mask, Operand, Ops, Result

HUGE = np.float64(1e300)  # typed, or PyTensor 2 warns as it tries it as float32
LOG_2 = math.log(2)
LOG_SQRT_2PI = math.log(2 * math.pi) / 2
LOG_NEGLIGIBLE = -37.0
"""Below this, exp(x) vanishes beside 1 in double precision."""

SMALLEST_GAP = 1e-250
"""The floor of a difference of probabilities, which keeps the slope of its log finite."""


def at_most(xp: Ops[Result], x: Operand, limit: float) -> Result:
    return xp.where(x > limit, limit, x)


def at_least(xp: Ops[Result], x: Operand, limit: float) -> Result:
    return xp.where(x < limit, limit, x)


def restore_infinity(xp: Ops[Result], x: Operand) -> Result:
    return xp.where(x < -HUGE / 10, -math.inf, xp.where(x > HUGE / 10, math.inf, x))


def log_add(xp: Ops[Result], a: Operand, b: Operand) -> Result:
    """log(exp(a) + exp(b)), to an absolute error of 1e-16.

    `maximum` and `abs` would give a wrong gradient at a tie. The halves keep PyTensor from
    rewriting this as a softplus, whose gradient costs another exponential.
    """
    first = a > b
    ratio = xp.exp(xp.where(first, b - a, a - b))
    return xp.where(first, a, b) + xp.log(0.5 + 0.5 * ratio) + LOG_2


def softplus(xp: Ops[Result], x: Operand) -> Result:
    """log(1 + exp(x)), to full relative accuracy."""
    return xp.where(x > 0, x, 0.0) + xp.log1p(xp.exp(xp.where(x > 0, -x, x)))


def remaining_share(xp: Ops[Result], larger: Operand, smaller: Operand) -> Result:
    """1 - exp(smaller - larger), kept above zero."""
    return -xp.expm1(at_most(xp, smaller - larger, -SMALLEST_GAP))


def log_subtract(xp: Ops[Result], larger: Operand, smaller: Operand) -> Result:
    """log(exp(larger) - exp(smaller))."""
    return larger + xp.log(remaining_share(xp, larger, smaller))


def log_probability(xp: Ops[Result], direct: Operand, complement: Operand) -> Result:
    """log p from log p and log(1 - p), by whichever keeps its relative accuracy."""
    near_one = complement < -LOG_2
    return xp.where(near_one, xp.log1p(-xp.exp(xp.where(near_one, complement, -1.0))), direct)


def log_cumulative_hazard(xp: Ops[Result], log_tail: Result, upper: Mask) -> Result:
    """log(-log(1 - G)), from log(1 - G) where `upper` and from log G elsewhere."""
    log_cdf = at_least(xp, xp.where(upper, -1.0, log_tail), LOG_NEGLIGIBLE)
    hazard = xp.where(upper, -log_tail, -xp.log1p(-xp.exp(log_cdf)))
    return xp.where(~upper & (log_tail < LOG_NEGLIGIBLE), log_tail, xp.log(hazard))
