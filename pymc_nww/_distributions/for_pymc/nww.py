"""The Normal-Weibull-Weibull distribution for PyMC."""

import math
from collections.abc import Sequence
from typing import Any

import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.continuous import PositiveContinuous
from pymc.distributions.dist_math import check_icdf_parameters, check_icdf_value, check_parameters
from pymc.distributions.distribution import SymbolicRandomVariable
from pymc.distributions.shape_utils import implicit_size_from_params, rv_size_is_none
from pymc.pytensorf import normalize_rng_param
from pytensor.graph.basic import Variable
from pytensor.tensor import TensorLike, TensorVariable
from pytensor.tensor.random.utils import normalize_size_param

from ..._formulas.family import NWW_FAMILY, Family
from ..._formulas.logspace import HUGE, at_least
from .distinct import on_distinct_values
from .tensor_ops import TENSOR, as_float, bisect, held_fixed

_DOMAIN = "k1 > 0, lam1 > 0, k2 > 0, lam2 > 0"
HALF_NORMAL_MEDIAN = 0.6744897501960817


def branch_values(
    family: Family, magnitude: TensorVariable, params: Sequence[TensorVariable]
) -> list[TensorVariable]:
    """Where each branch of a Normal-(G1, G2) puts the half-normal value `magnitude`."""
    return [
        part.baseline.inverse(TENSOR, part.link.from_half_normal(TENSOR, magnitude), *own)
        for part, own in family.split(params)
    ]


class NWWRV(SymbolicRandomVariable):
    name = "nww"
    extended_signature = "[rng],[size],(),(),(),()->[rng],()"
    _print_name = ("NWW", "\\operatorname{NWW}")

    @classmethod
    def rv_op(
        cls, *params: TensorVariable, rng: Variable | None = None, size: TensorLike | None = None
    ) -> TensorVariable:
        params = tuple(pt.as_tensor_variable(p) for p in params)
        rng, size = normalize_rng_param(rng), normalize_size_param(size)
        if rv_size_is_none(size):
            size = implicit_size_from_params(*params, ndims_params=cls.ndims_params)
        # Fresh inner inputs let one variable serve as two parameters.
        inner = [p.type() for p in params]
        next_rng, z = pm.Normal.dist(size=size, rng=rng).owner.outputs
        # The sign of z picks the branch, and its size the value.
        draws = pt.where(z > 0, *branch_values(NWW_FAMILY, pt.abs(z), inner))
        return cls(inputs=[rng, size, *inner], outputs=[next_rng, draws])(rng, size, *params)


def _checked(result: TensorVariable, params: Sequence[TensorVariable]) -> TensorVariable:
    return check_parameters(result, *(p > 0 for p in params), msg=_DOMAIN)


def _logp(value: TensorVariable, *params: TensorVariable) -> TensorVariable:
    return _checked(NWW_FAMILY.logpdf(TENSOR, value, params), params)


def _quantile(q: TensorVariable, params: Sequence[TensorVariable]) -> TensorVariable:
    """For 0 < q < 1: bisection on log x, with the gradient of the implicit function."""
    lower_half = q < 0.5

    def excess(log_x: TensorVariable) -> TensorVariable:
        return pt.where(
            lower_half,
            NWW_FAMILY.logcdf(TENSOR, pt.exp(log_x), params) - pt.log(q),
            pt.log1p(-q) - NWW_FAMILY.logsf(TENSOR, pt.exp(log_x), params),
        )

    # The half-normal quantile lies between these two, and the branches' bracket the mixture's.
    low = pt.minimum(*branch_values(NWW_FAMILY, q, params))
    high = pt.maximum(*branch_values(NWW_FAMILY, pt.sqrt(-2 * pt.log1p(-q)), params))
    ends = (pt.log(pt.clip(end, 3e-308, HUGE)) for end in (low, high))
    log_x = bisect(lambda t: excess(t) < 0, *ends)
    log_tail = pt.where(lower_half, pt.log(q), pt.log1p(-q))
    log_slope = NWW_FAMILY.logpdf(TENSOR, pt.exp(log_x), params) + log_x - log_tail
    # A Newton step whose value is zero and whose gradient is the quantile's.
    miss = excess(log_x)
    inverse_slope = held_fixed(pt.exp(-at_least(TENSOR, log_slope, -500.0)))
    return pt.exp(log_x - (miss - held_fixed(miss)) * inverse_slope)


class NWW(PositiveContinuous):
    r"""Normal-Weibull-Weibull distribution (Silveira et al., 2021).

    .. math::

        F(x) = \Phi\left(e^{(x/\lambda_1)^{k_1}} - 1\right) - \Phi\left(-(x/\lambda_2)^{k_2}\right)

    The support is :math:`x \ge 0`. The density has one peak or two.

    Either branch can take the light winds, so the likelihood usually has two maxima. Start
    ``pm.sample`` from :func:`pymc_nww.find_map`, or use :func:`pymc_nww.sample`.

    Parameters
    ----------
    k1, lam1 : tensor_like of float
        Shape and scale of the first Weibull baseline, both positive.
    k2, lam2 : tensor_like of float
        Shape and scale of the second, both positive.

    Examples
    --------
    .. code-block:: python

        with pm.Model():
            k = pm.LogNormal("k", 0.7, 0.75, shape=2)
            lam = pm.LogNormal("lam", 1.2, 1.0, shape=2)
            NWW("speed", k[0], lam[0], k[1], lam[1], observed=speeds)
            idata = pm.sample(initvals=find_map().params, init="adapt_diag")
    """

    rv_type = NWWRV
    rv_op = NWWRV.rv_op

    @classmethod
    def dist(
        cls, k1: TensorLike, lam1: TensorLike, k2: TensorLike, lam2: TensorLike, **kwargs: Any
    ) -> TensorVariable:
        return super().dist([as_float(p) for p in (k1, lam1, k2, lam2)], **kwargs)

    # PyMC registers the functions below itself and calls them without an instance.

    def support_point(
        rv: TensorVariable, size: TensorVariable, *params: TensorVariable
    ) -> TensorVariable:
        # Unlike the median, a branch's median never falls in the gap between two peaks.
        point = branch_values(NWW_FAMILY, as_float(HALF_NORMAL_MEDIAN), params)[1]
        point = pt.broadcast_arrays(point, *params)[0]
        return point if rv_size_is_none(size) else pt.full(size, point)

    def logp(value: TensorVariable, *params: TensorVariable) -> TensorVariable:
        return on_distinct_values(_logp, value, params)

    def logcdf(value: TensorVariable, *params: TensorVariable) -> TensorVariable:
        return _checked(NWW_FAMILY.logcdf(TENSOR, as_float(value), params), params)

    def logccdf(value: TensorVariable, *params: TensorVariable) -> TensorVariable:
        return _checked(NWW_FAMILY.logsf(TENSOR, as_float(value), params), params)

    def icdf(value: TensorVariable, *params: TensorVariable) -> TensorVariable:
        q = as_float(value)
        inner = _quantile(pt.where((q > 0) & (q < 1), q, 0.5), params)
        result = check_icdf_value(pt.where(q <= 0, 0.0, pt.where(q >= 1, math.inf, inner)), q)
        return check_icdf_parameters(result, *(p > 0 for p in params), msg=_DOMAIN)
