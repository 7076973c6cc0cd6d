"""A polynomial that stays one node until PyTensor has finished simplifying the graph.

Written out from the start, its sums and products would double the time to compile a gradient.
"""

from collections.abc import Iterable, Sequence

import numpy as np
import pytensor.tensor as pt
from numpy.polynomial.polynomial import polyder, polyval
from pytensor.compile import optdb
from pytensor.graph.basic import Apply, Variable
from pytensor.graph.fg import FunctionGraph
from pytensor.graph.rewriting.basic import in2out, node_rewriter
from pytensor.scalar import UnaryScalarOp, upgrade_to_float
from pytensor.tensor import TensorVariable
from pytensor.tensor.elemwise import Elemwise

_BEFORE_FUSION = 40  # in PyTensor's order of rewrites, which simplifies up to 3 and fuses at 49


class _Polynomial(UnaryScalarOp):
    __props__ = ("coefficients",)
    output_types_preference = staticmethod(upgrade_to_float)

    def __init__(self, coefficients: Iterable[float]) -> None:
        self.coefficients = tuple(map(float, coefficients))

    def impl(self, x: float) -> float:
        return float(polyval(x, self.coefficients))

    def pullback(
        self, inputs: Sequence[Variable], _: object, cotangents: Sequence[Variable]
    ) -> list[Variable]:
        return [cotangents[0] * _Polynomial(polyder(self.coefficients))(inputs[0])]

    L_op = pullback  # as PyTensor 2 calls it


def polynomial(coefficients: Iterable[float], x: TensorVariable) -> TensorVariable:
    """The polynomial at each x, of degree 2 or more. The constant is the first coefficient."""
    return Elemwise(_Polynomial(coefficients))(x)


@node_rewriter([Elemwise])
def write_out_polynomial(fgraph: FunctionGraph, node: Apply) -> list[TensorVariable] | None:
    """By Estrin's scheme, whose steps overlap in the processor as Horner's cannot."""
    if not isinstance(node.op.scalar_op, _Polynomial):
        return None
    power = node.inputs[0]
    terms = [pt.constant(np.full((1,) * power.ndim, c)) for c in node.op.scalar_op.coefficients]
    while len(terms) > 1:
        pairs = [even + odd * power for even, odd in zip(terms[::2], terms[1::2], strict=False)]
        terms = pairs + terms[2 * len(pairs) :]
        power = power * power
    return terms


optdb.register(
    "pymc_nww_write_out_polynomial",
    in2out(write_out_polynomial),
    "fast_run",
    "fast_compile",
    position=_BEFORE_FUSION,
)
