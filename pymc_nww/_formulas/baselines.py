"""Baseline distributions, each given by its hazard h and cumulative hazard H = -log(1 - G).

Parameters come in SciPy's order: shape, then scale.
"""

import math
from abc import ABC, abstractmethod

import numpy as np
from scipy import special

from .._types import Floats, Numbers
from .differences import derivative
from .logspace import (
    HUGE,
    LOG_2,
    LOG_NEGLIGIBLE,
    LOG_SQRT_2PI,
    at_least,
    log_cumulative_hazard,
    softplus,
)
from .ops import NUMPY, Mask, Operand, Ops, Result

Hazards = tuple[Result, Result]
"""log H and log h."""

Slopes = list[tuple[Numbers, Numbers]]
"""For each parameter, the derivatives of log H and of log h."""


class Baseline(ABC):
    """A continuous distribution, by default on the positive numbers."""

    n_params = 2

    @abstractmethod
    def hazards(self, xp: Ops[Result], x: Operand, *params: Operand) -> Hazards[Result]:
        """log H and log h strictly inside the support."""

    @abstractmethod
    def inverse(self, xp: Ops[Result], cumulative_hazard: Result, *params: Operand) -> Result:
        """The x at which H takes the given value."""

    def slopes(self, x: Floats, hazards: Hazards[Floats], *params: Numbers) -> Slopes:
        """Derivatives of `hazards` in NumPy. PyTensor differentiates for itself."""
        raise NotImplementedError

    def support(self, *params: Operand) -> tuple[float, float]:
        return 0.0, math.inf

    def power_at_zero(self, *params: Operand) -> Operand:
        """The p for which the density behaves as x ** p near zero."""
        return params[0] - 1

    def hazards_anywhere(self, xp: Ops[Result], x: Operand, *params: Operand) -> Hazards[Result]:
        """`hazards` for any x, with their limits at and beyond the ends of the support."""
        zero, below, above = xp.equal(x, 0), x <= 0, x >= math.inf
        inside = xp.where(below | above, 1e-100, x)
        log_cumulative, log_hazard = self.hazards(xp, inside, *params)
        power = self.power_at_zero(*params)
        finite_at_zero = zero & xp.equal(power, 0)
        limit = xp.where(zero & (power < 0), HUGE, -HUGE)
        return (
            xp.where(below, -HUGE, xp.where(above, HUGE, log_cumulative)),
            xp.where((below | above) & ~finite_at_zero, limit, log_hazard),
        )


class Weibull(Baseline):
    """H = (x / lam) ** k."""

    def hazards(self, xp: Ops[Result], x: Operand, *params: Operand) -> Hazards[Result]:
        k, lam = params
        log_x = xp.log(x)
        log_cumulative = k * (log_x - xp.log(lam))
        return log_cumulative, log_cumulative - log_x + xp.log(k)

    def inverse(self, xp: Ops[Result], cumulative_hazard: Result, *params: Operand) -> Result:
        k, lam = params
        return lam * cumulative_hazard ** (1 / k)

    def slopes(self, x: Floats, hazards: Hazards[Floats], *params: Numbers) -> Slopes:
        k, lam = params
        by_shape, by_scale = hazards[0] / k, -k / lam
        return [(by_shape, by_shape + 1 / k), (by_scale, by_scale)]


class LogLogistic(Baseline):
    """The odds G / (1 - G) are a Weibull's H."""

    def hazards(self, xp: Ops[Result], x: Operand, *params: Operand) -> Hazards[Result]:
        log_odds, log_odds_slope = WEIBULL.hazards(xp, x, *params)
        cumulative = softplus(xp, at_least(xp, log_odds, LOG_NEGLIGIBLE))
        log_cumulative = xp.where(log_odds < LOG_NEGLIGIBLE, log_odds, xp.log(cumulative))
        return log_cumulative, log_odds_slope - cumulative

    def inverse(self, xp: Ops[Result], cumulative_hazard: Result, *params: Operand) -> Result:
        return WEIBULL.inverse(xp, xp.expm1(cumulative_hazard), *params)

    def slopes(self, x: Floats, hazards: Hazards[Floats], *params: Numbers) -> Slopes:
        odds = WEIBULL.hazards(NUMPY, x, *params)
        log_cdf = odds[0] - np.exp(hazards[0])
        cdf, cdf_per_hazard = np.exp(log_cdf), np.exp(log_cdf - hazards[0])
        return [
            (cdf_per_hazard * of_odds, of_slope - cdf * of_odds)
            for of_odds, of_slope in WEIBULL.slopes(x, odds, *params)
        ]


class Gompertz(Baseline):
    """H = eta * expm1(x / lam)."""

    def hazards(self, xp: Ops[Result], x: Operand, *params: Operand) -> Hazards[Result]:
        eta, lam = params
        log_growth = xp.log(eta) + x / lam
        return log_growth + xp.log(-xp.expm1(-x / lam)), log_growth - xp.log(lam)

    def inverse(self, xp: Ops[Result], cumulative_hazard: Result, *params: Operand) -> Result:
        eta, lam = params
        return lam * xp.log1p(cumulative_hazard / eta)

    def slopes(self, x: Floats, hazards: Hazards[Floats], *params: Numbers) -> Slopes:
        eta, lam = params
        y = x / lam
        return [(1 / eta, 1 / eta), (y / np.expm1(-y) / lam, -(1 + y) / lam)]

    def power_at_zero(self, *params: Operand) -> Operand:
        return 0 * params[0]


class Gamma(Baseline):
    """Shape k and scale lam."""

    def hazards(self, xp: Ops[Result], x: Operand, *params: Operand) -> Hazards[Result]:
        k, lam = params
        y = x / lam
        log_kernel = k * xp.log(y) - y - xp.gammaln(k)
        upper, underflows = y > k, log_kernel < -550
        log_tail = xp.where(
            underflows,
            log_kernel - xp.log(self._kernel_per_tail(xp, k, y, upper)),
            xp.log(xp.gamma_tail(k, xp.where(underflows, k, y), upper)),
        )
        log_cumulative = log_cumulative_hazard(xp, log_tail, upper)
        cumulative = xp.where(upper, -log_tail, xp.exp(log_cumulative))
        return log_cumulative, log_kernel + cumulative - xp.log(x)

    @staticmethod
    def _kernel_per_tail(xp: Ops[Result], k: Operand, y: Operand, upper: Mask) -> Result:
        """The first terms of each tail's continued fraction, for where SciPy's underflows."""
        high, low = xp.where(upper & (y > k + 9), y, k + 9), xp.where(upper, 0.0, y)
        above = high + 1 - k - (1 - k) / (high + 3 - k - 2 * (2 - k) / (high + 5 - k))
        below = k - k * low / (k + 1 + low / (k + 2 - (k + 1) * low / (k + 3 + 2 * low / (k + 4))))
        return xp.where(upper, above, at_least(xp, below, 1e-100))

    def inverse(self, xp: Ops[Result], cumulative_hazard: Result, *params: Operand) -> Result:
        k, lam = params
        return lam * xp.where(
            cumulative_hazard < LOG_2,
            xp.gammaincinv(k, -xp.expm1(-cumulative_hazard)),
            xp.gammainccinv(k, xp.exp(-cumulative_hazard)),
        )

    def slopes(self, x: Floats, hazards: Hazards[Floats], *params: Numbers) -> Slopes:
        k, lam = params
        y, cumulative = x / lam, np.exp(hazards[0])
        # The incomplete gamma function has no closed derivative in its shape.
        by_shape = derivative(lambda a: self.hazards(NUMPY, x, a, lam)[0], k, 3e-4 * k, order=4)
        by_scale = -y * np.exp(hazards[1] - hazards[0])
        return [
            (by_shape, np.log(y) - special.digamma(k) + cumulative * by_shape),
            (by_scale, (y - k) / lam + cumulative * by_scale),
        ]


class Normal(Baseline):
    """Mean mu and standard deviation sigma, on the whole line."""

    def hazards(self, xp: Ops[Result], x: Operand, *params: Operand) -> Hazards[Result]:
        mu, sigma = params
        z = (x - mu) / sigma
        upper = z > 0
        log_cumulative = log_cumulative_hazard(xp, xp.log_ndtr(xp.where(upper, -z, z)), upper)
        log_density = -z * z / 2 - LOG_SQRT_2PI - xp.log(sigma)
        return log_cumulative, log_density + xp.exp(log_cumulative)

    def inverse(self, xp: Ops[Result], cumulative_hazard: Result, *params: Operand) -> Result:
        mu, sigma = params
        return mu - sigma * xp.ndtri_exp(-cumulative_hazard)

    def slopes(self, x: Floats, hazards: Hazards[Floats], *params: Numbers) -> Slopes:
        mu, sigma = params
        z = (x - mu) / sigma
        cumulative_by_mu = -np.exp(hazards[1] - hazards[0])
        hazard_by_mu = (z - normal_hazard(z)) / sigma
        return [
            (cumulative_by_mu, hazard_by_mu),
            (cumulative_by_mu * z, hazard_by_mu * z - 1 / sigma),
        ]

    def support(self, *params: Operand) -> tuple[float, float]:
        return -math.inf, math.inf

    def hazards_anywhere(self, xp: Ops[Result], x: Operand, *params: Operand) -> Hazards[Result]:
        below, above = x < -np.sqrt(HUGE), x > np.sqrt(HUGE)
        log_cumulative, log_hazard = self.hazards(xp, xp.where(below | above, 0.0, x), *params)
        return (
            xp.where(below, -HUGE, xp.where(above, HUGE, log_cumulative)),
            xp.where(below | above, -HUGE, log_hazard),
        )


class LogNormal(Baseline):
    """log x is normal with standard deviation sigma; lam is the median."""

    def hazards(self, xp: Ops[Result], x: Operand, *params: Operand) -> Hazards[Result]:
        sigma, lam = params
        log_cumulative, log_hazard = NORMAL.hazards(xp, xp.log(x), xp.log(lam), sigma)
        return log_cumulative, log_hazard - xp.log(x)

    def inverse(self, xp: Ops[Result], cumulative_hazard: Result, *params: Operand) -> Result:
        sigma, lam = params
        return lam * xp.exp(NORMAL.inverse(xp, cumulative_hazard, 0.0, sigma))

    def slopes(self, x: Floats, hazards: Hazards[Floats], *params: Numbers) -> Slopes:
        sigma, lam = params
        log_x = np.log(x)
        by_mu, by_sigma = NORMAL.slopes(log_x, (hazards[0], hazards[1] + log_x), np.log(lam), sigma)
        return [by_sigma, (by_mu[0] / lam, by_mu[1] / lam)]

    def power_at_zero(self, *params: Operand) -> Operand:
        return 0 * params[0] + HUGE


def normal_hazard(z: Floats) -> Floats:
    """phi(z) / (1 - Phi(z)), in NumPy."""
    return math.sqrt(2 / math.pi) / special.erfcx(z / math.sqrt(2))


WEIBULL = Weibull()
LOGLOGISTIC = LogLogistic()
GOMPERTZ = Gompertz()
GAMMA = Gamma()
NORMAL = Normal()
LOGNORMAL = LogNormal()
