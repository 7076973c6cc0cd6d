"""The array operations that formulas are written in, and their NumPy implementation."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from scipy import special

Array: TypeAlias = Any
"""A NumPy array, a PyTensor variable or a number."""


@dataclass(frozen=True)
class Ops:
    """One array library's elementwise functions. Formulas take it as `xp`."""

    where: Callable[..., Array]
    equal: Callable[..., Array]
    exp: Callable[..., Array]
    expm1: Callable[..., Array]
    log: Callable[..., Array]
    log1p: Callable[..., Array]
    erf: Callable[..., Array]
    log_ndtr: Callable[..., Array]
    ndtri_exp: Callable[..., Array]
    gammaln: Callable[..., Array]
    gamma_tail: Callable[..., Array]
    """(shape, x, upper): the regularised upper incomplete gamma where `upper`, else the lower."""
    gammaincinv: Callable[..., Array]
    gammainccinv: Callable[..., Array]


def _gamma_tail(shape: Array, x: Array, upper: Array) -> Array:
    # Both functions are slow, so each sees only its own elements.
    shape, x, upper = np.broadcast_arrays(shape, x, upper)
    tail = np.empty(x.shape)
    tail[upper] = special.gammaincc(shape[upper], x[upper])
    tail[~upper] = special.gammainc(shape[~upper], x[~upper])
    return tail


NUMPY = Ops(
    where=np.where,
    equal=np.equal,
    exp=np.exp,
    expm1=np.expm1,
    log=np.log,
    log1p=np.log1p,
    erf=special.erf,
    log_ndtr=special.log_ndtr,
    ndtri_exp=special.ndtri_exp,
    gammaln=special.gammaln,
    gamma_tail=_gamma_tail,
    gammaincinv=special.gammaincinv,
    gammainccinv=special.gammainccinv,
)
