"""The formulas' operations in PyTensor, restricted to what C, Numba and JAX all provide."""

import inspect
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache

import numpy as np
import pytensor
import pytensor.tensor as pt
from numpy.polynomial import chebyshev
from pytensor.compile.builders import OpFromGraph
from pytensor.gradient import disconnected_grad
from pytensor.graph.basic import Constant, Variable
from pytensor.graph.traversal import toposort, truncated_graph_inputs
from pytensor.tensor import TensorLike, TensorVariable
from scipy import special

from ..._formulas.logspace import LOG_SQRT_2PI, SMALLEST_GAP, at_least, at_most
from ..._formulas.ops import Ops, derivative
from .polynomial import polynomial

UNCOMPILED = "FAST_COMPILE"
"""For graphs that run a few hundred times, where compiling would cost more than it saves."""

_Tensors = Sequence[TensorVariable]

_HALF_NORMAL_AT_ZERO = math.sqrt(2 / math.pi)
_MEDIAN = 0.7  # of |Z|, roughly: erf keeps more digits below it, and erfc above
_MILLS_CENTRE = 5.0  # from 4 to 5 the polynomial is shortest
_MILLS_DEGREE = 22  # the lowest that is good to 1e-15
_TAYLOR_COEFFICIENTS = 1 / np.cumprod(np.arange(1.0, 25.0, 2.0))  # good to 2e-17 at 0.7
_BISECTIONS = 64
_LOG_RANGE = 708.0  # of the doubles, on either side of 1


def as_float(value: TensorLike) -> TensorVariable:
    """PyMC 5 turns literals into float32 or int8, which the tails cannot afford."""
    tensor = pt.as_tensor_variable(value)
    if isinstance(tensor, Constant) and tensor.dtype != "float64":
        # Still a constant, so that a model prints its value.
        return pt.constant(tensor.data.astype("float64"), name=tensor.name, dtype="float64")
    return pt.cast(tensor, "float64")


def stop_gradient(x: TensorVariable) -> TensorVariable:
    """x, without a gradient.

    PyMC simplifies a model's graph before differentiating it, which removes `disconnected_grad`.
    Rounding has no gradient either, and at this scale changes nothing between 1e-40 and 1e240.
    """
    scale = np.float64(2.0**200)
    return disconnected_grad(pt.floor(x * scale) / scale)


def _bin_edges(edges: Sequence[float], x: TensorVariable) -> tuple[TensorVariable, TensorVariable]:
    ends = as_float(edges)
    # Not every back end searches for a scalar or a matrix.
    index = pt.searchsorted(ends[1:-1], x.ravel())
    lower, upper = (
        pt.specify_shape(ends[at].reshape(x.shape, ndim=x.ndim), x.type.shape)
        for at in (index, index + 1)
    )
    return lower, upper


def _log_ndtr(z: TensorVariable) -> TensorVariable:
    """For z <= 0. An asymptotic series replaces erfcx, which JAX may lack."""
    near = pt.log(pt.erfc(-at_least(TENSOR, z, -30.0) / math.sqrt(2)) / 2)
    far = -at_most(TENSOR, z, -30.0)
    # Taken through logs: the gradient of 1 / far ** 2 would overflow.
    r = pt.exp(-2 * pt.log(far))
    series = r * (-1 + r * (2.5 + r * (-37 / 3 + r * (353 / 4 - r * 4081 / 5))))
    return pt.where(z < -30, series - 0.5 * far * far - pt.log(far) - LOG_SQRT_2PI, near)


def _half_normal_tail(z: TensorVariable) -> tuple[TensorVariable, TensorVariable]:
    """log P(|Z| > z) and its derivative, for z >= 0."""
    is_far, far = z > 30, at_least(TENSOR, z, 30.0)
    near, r = at_most(TENSOR, z, 30.0) / math.sqrt(2), 1 / far / far
    series = 1 + r * (-1 + r * (3 + r * (-15 + r * (105 - r * 945))))
    # Far out, the tail and the density both leave out their factor exp(-z ** 2 / 2).
    tail = pt.where(is_far, _HALF_NORMAL_AT_ZERO * series / far, pt.erfc(near))
    density = _HALF_NORMAL_AT_ZERO * pt.exp(pt.where(is_far, 0.0, -near * near))
    near_one = pt.log1p(-pt.erf(at_most(TENSOR, near, 1.0)))
    log_tail = pt.log(tail) - pt.where(is_far, 0.5 * far * far, 0.0)
    return pt.where(z < _MEDIAN, near_one, log_tail), -density / tail


@cache
def _mills_coefficients() -> list[float]:
    """Of (z + c) times Mills' ratio, in t = (z - c) / (z + c), where c is `_MILLS_CENTRE`."""
    t = chebyshev.chebpts1(500)
    z = _MILLS_CENTRE * (1 + t) / (1 - t)
    exact = (z + _MILLS_CENTRE) * special.erfcx(z / math.sqrt(2)) / _HALF_NORMAL_AT_ZERO
    fitted = chebyshev.chebfit(t, exact, _MILLS_DEGREE)
    # A fit to the residuals removes the rounding error of the first.
    fitted += chebyshev.chebfit(t, exact - chebyshev.chebval(t, fitted), _MILLS_DEGREE)
    return list(chebyshev.cheb2poly(fitted))


def _mass_above(z: TensorVariable) -> TensorVariable:
    """P(|Z| > z) over the density at z, which is Mills' ratio. For any z >= 0."""
    inverse = 1 / (z + _MILLS_CENTRE)
    return inverse * polynomial(_mills_coefficients(), 1 - 2 * _MILLS_CENTRE * inverse)


def _mass_below(z: TensorVariable) -> TensorVariable:
    """P(|Z| <= z) over the density at z. For z up to `_MEDIAN`."""
    z = at_most(TENSOR, z, _MEDIAN)
    return z * polynomial(_TAYLOR_COEFFICIENTS, z * z)


def _half_normal_interval(low: TensorVariable, high: TensorVariable) -> _Tensors:
    """log P(low < |Z| <= high) and its two derivatives, for 0 <= low <= high.

    Polynomials replace erf and erfc, since both sides of a `where` would call them at both ends.
    """
    # The mass and the densities all leave out the factor exp(-low ** 2 / 2).
    # The cap keeps PyTensor from merging this into a further exponential in the gradient.
    fall = at_most(TENSOR, pt.exp(-0.5 * (high - low) * (high + low)), 1.0)
    mass = _HALF_NORMAL_AT_ZERO * pt.where(
        high < _MEDIAN,
        fall * _mass_below(high) - _mass_below(low),
        _mass_above(low) - fall * _mass_above(high),
    )
    is_empty = mass < SMALLEST_GAP
    mass = pt.where(is_empty, SMALLEST_GAP, mass)
    return (
        pt.log(mass) - 0.5 * low * low,
        pt.where(is_empty, -low, -_HALF_NORMAL_AT_ZERO / mass),
        pt.where(is_empty, 0.0, _HALF_NORMAL_AT_ZERO * fall / mass),
    )


@cache
def _op_with_slopes(formula: Callable[..., _Tensors], *kinds: pt.TensorType) -> OpFromGraph:
    """An Op from a formula that gives a value and then its derivative in each input.

    Autodiff through every range of a formula would double the graph, and its time to compile.
    """

    def pullback(inputs: _Tensors, _: _Tensors, cotangents: _Tensors) -> _Tensors:
        return [cotangents[0] * slope for slope in formula(*inputs)[1:]]

    inputs = [kind() for kind in kinds]
    is_new = "pullback" in inspect.signature(OpFromGraph).parameters
    keyword = "pullback" if is_new else "lop_overrides"
    return OpFromGraph(inputs, [formula(*inputs)[0]], inline=True, **{keyword: pullback})


def _half_normal_logsf(z: TensorVariable) -> TensorVariable:
    return _op_with_slopes(_half_normal_tail, z.type)(z)


def _odds_and_slope(cumulative: TensorVariable) -> _Tensors:
    odds = pt.expm1(cumulative)
    return odds, odds + 1


def odds_of(cumulative: TensorVariable) -> TensorVariable:
    """expm1 of a cumulative hazard, whose gradient takes no second exponential."""
    return _op_with_slopes(_odds_and_slope, cumulative.type)(cumulative)


def half_normal_log_mass(low: TensorVariable, high: TensorVariable) -> TensorVariable:
    """log P(low < |Z| <= high) for ends of one shape, with a single logarithm."""
    return _op_with_slopes(_half_normal_interval, low.type, high.type)(low, high)


def _gamma_tail(shape: TensorVariable, x: TensorVariable, upper: TensorVariable) -> TensorVariable:
    """PyTensor's own derivative in the shape can be off by a tenth, so this supplies one."""

    def tail(shape: TensorVariable) -> TensorVariable:
        above, below = pt.where(upper, x, shape), pt.where(upper, shape, x)
        return pt.where(upper, pt.gammaincc(shape, above), pt.gammainc(shape, below))

    fixed = stop_gradient(shape)
    log_slope = derivative(lambda a: pt.log(tail(a)), fixed, 3e-4 * fixed, order=4)
    return tail(fixed) * (1 + (shape - fixed) * stop_gradient(log_slope))


TENSOR: Ops[TensorVariable] = Ops(
    as_float=as_float,
    where=pt.where,
    equal=pt.eq,
    maximum=pt.maximum,
    round=pt.round,
    floor=pt.floor,
    ceil=pt.ceil,
    bin_edges=_bin_edges,
    exp=pt.exp,
    expm1=pt.expm1,
    log=pt.log,
    log1p=pt.log1p,
    erf=pt.erf,
    log_ndtr=_log_ndtr,
    half_normal_logsf=_half_normal_logsf,
    ndtri_exp=lambda log_p: -math.sqrt(2) * pt.erfcinv(2 * pt.exp(log_p)),
    gammaln=pt.gammaln,
    gamma_tail=_gamma_tail,
    gammaincinv=pt.gammaincinv,
    gammainccinv=pt.gammainccinv,
)


def _tensors(variables: Iterable[Variable]) -> Iterator[TensorVariable]:
    """The computed tensors among the variables or, for other types, behind them."""
    for variable in variables:
        if variable.owner and isinstance(variable.type, pt.TensorType):
            yield variable
        elif variable.owner:
            yield from _tensors(variable.owner.inputs)


def _substituted(
    output: TensorVariable, new: dict[TensorVariable, TensorVariable]
) -> TensorVariable:
    """`graph_replace`, which fails at random where one replaced variable derives from another."""
    for node in list(toposort([output], blockers=list(new))):
        copy = node.clone_with_new_inputs([new.get(source, source) for source in node.inputs])
        for old, fresh in zip(node.outputs, copy.outputs, strict=True):
            new.setdefault(old, fresh)
    return new[output]


def bisect(
    is_below: Callable[[TensorVariable], TensorVariable], low: TensorVariable, high: TensorVariable
) -> TensorVariable:
    """Where `is_below` turns false between `low` and `high`, elementwise. Has no gradient."""
    low, high, _ = pt.broadcast_arrays(low, high, is_below(low))

    probe = low.type()
    test = is_below(probe)
    # Whatever does not depend on the probe stays outside the loop, random parameters included.
    fixed = list(dict.fromkeys(_tensors(truncated_graph_inputs([test], [probe]))))

    def halve(
        low: TensorVariable, width: TensorVariable, *inner: TensorVariable
    ) -> tuple[TensorVariable, TensorVariable]:
        middle = probe.type.filter_variable(low + width / 2)
        below = _substituted(test, {probe: middle, **dict(zip(fixed, inner, strict=True))})
        return low.type.filter_variable(pt.where(below, middle, low)), width / 2

    lows = pytensor.scan(
        halve,
        outputs_info=[low, high - low],
        non_sequences=fixed,
        n_steps=_BISECTIONS,
        return_updates=False,
    )[0]
    return stop_gradient(lows[-1])


def bisect_any_size(
    is_below: Callable[[TensorVariable], TensorVariable], low: TensorLike, high: TensorLike
) -> TensorVariable:
    """`bisect` to 13 digits of a result of any size and sign. The ends may be infinite."""
    low, high = as_float(low), as_float(high)

    def value(t: TensorVariable) -> TensorVariable:
        return pt.sign(t) * pt.exp(pt.abs(t) - _LOG_RANGE)

    def position(x: TensorVariable) -> TensorVariable:
        size = pt.clip(pt.abs(x), np.exp(-_LOG_RANGE), np.exp(_LOG_RANGE))
        return pt.sign(x) * (pt.log(size) + _LOG_RANGE)

    return value(bisect(lambda t: is_below(value(t)), position(low), position(high)))
