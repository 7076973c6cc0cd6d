"""Evaluate a log density once per distinct observed value.

Rounded wind records hold about a hundred distinct values among tens of thousands of readings.
"""

from collections.abc import Callable, Sequence

import numpy as np
import pytensor.tensor as pt
from pytensor.graph.basic import Apply, Constant
from pytensor.graph.fg import FunctionGraph
from pytensor.graph.rewriting.basic import node_rewriter
from pytensor.tensor import TensorLike, TensorVariable
from pytensor.tensor.math import Sum
from pytensor.tensor.rewriting.basic import register_canonicalize

from .tensor_ops import as_float

_INDEX_NAME = "pymc_nww_distinct_index"


def on_distinct_values(
    logp: Callable[..., TensorVariable], value: TensorLike, params: Sequence[TensorVariable]
) -> TensorVariable:
    """`logp(value, *params)`, through the distinct values if they are fixed and share params."""
    value = pt.as_tensor_variable(value)
    shared = all(all(p.type.broadcastable) and p.ndim <= value.ndim for p in params)
    if isinstance(value, Constant) and shared:
        distinct, index = np.unique(value.data.ravel(), return_inverse=True)
        # Even without repeats this pays: sorted values make the formulas' branches predictable.
        if index.size > 1:
            logs = logp(as_float(distinct), *(p.squeeze() for p in params))
            spread = logs[pt.constant(index, name=_INDEX_NAME)]
            return spread if value.ndim == 1 else spread.reshape(value.data.shape)
    return logp(as_float(value), *params)


def _is_indexing(op: object) -> bool:
    # By name, since PyTensor 2 has two such classes and PyTensor 3 has one.
    return type(op).__name__.startswith("AdvancedSubtensor")


@register_canonicalize
@node_rewriter([Sum])
def sum_distinct_by_count(fgraph: FunctionGraph, node: Apply) -> list[TensorVariable] | None:
    """Sum the spread-out log densities by count. Matches only the index made above."""
    spread = node.inputs[0].owner
    if spread is None or len(spread.inputs) != 2 or not _is_indexing(spread.op):
        return None
    logs, index = spread.inputs[0], spread.inputs[-1]
    if index.name != _INDEX_NAME or logs.ndim != 1 or node.outputs[0].ndim != 0:
        return None
    return [(logs * np.bincount(index.data).astype(float)).sum()]
