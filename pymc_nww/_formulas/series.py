"""The paper's expansion of Normal-(G1, G2) in powers of the baselines' cdfs."""

import math

import numpy as np

from .._errors import InputError
from .._types import Floats


def series_coefficients(order: int) -> Floats:
    """The paper's c[i, n, k], for branch i in 0 and 1, and n and k from 0 to `order`.

    The cdf is the sum of ``c[i, n, k] * G_i(x) ** (k + 2 n + 1)``.
    """
    if not isinstance(order, int | np.integer) or not 0 <= order <= 170:
        raise InputError(f"order must be a whole number from 0 to 170; got {order!r}.")
    size = order + 1
    coefficients = np.empty((2, size, size))
    # The power series of the odds and of the cumulative hazard, each divided by G.
    for branch, base in enumerate([np.ones(size), 1 / np.arange(1, size + 1)]):
        square, power = np.convolve(base, base)[:size], base
        factor = 1 / math.sqrt(2 * math.pi)
        for n in range(size):
            coefficients[branch, n] = factor / (2 * n + 1) * power
            power, factor = np.convolve(power, square)[:size], factor * -0.5 / (n + 1)
    return coefficients


def series_polynomials(order: int) -> list[np.polynomial.Polynomial]:
    """Each branch's part of the cdf as a polynomial in G, with all powers up to `order`."""
    polynomials = []
    for table in series_coefficients(order):
        by_power = np.zeros(3 * order + 2)
        for n, row in enumerate(table):
            by_power[2 * n + 1 : 2 * n + 2 + order] += row
        polynomials.append(np.polynomial.Polynomial(by_power[: order + 1]))
    return polynomials
