"""Evaluate a log density once per distinct row: a reading together with its parameters.

Rounded wind records hold about a hundred distinct values among tens of thousands of readings.

A selection of readings is lifted through the parameters' graph until it reaches constants, which it
indexes at once, or a variable that it cannot see through, which it indexes when run. Two readings
that select the same at all those leaves have the same parameters.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import reduce
from typing import TypeVar

import numpy as np
import pytensor.tensor as pt
from pytensor.compile.mode import Mode
from pytensor.compile.ops import ViewOp
from pytensor.gradient import DisconnectedGrad, GradScale, UndefinedGrad, ZeroGrad
from pytensor.graph.basic import Apply, Constant, Variable
from pytensor.graph.fg import FunctionGraph
from pytensor.graph.rewriting.basic import node_rewriter
from pytensor.graph.traversal import ancestors
from pytensor.tensor import TensorLike, TensorVariable
from pytensor.tensor.basic import Alloc, Join
from pytensor.tensor.blockwise import Blockwise
from pytensor.tensor.elemwise import DimShuffle, Elemwise
from pytensor.tensor.math import Dot, Sum
from pytensor.tensor.rewriting.basic import register_canonicalize
from pytensor.tensor.shape import Reshape, SpecifyShape
from pytensor.tensor.sharedvar import TensorSharedVariable
from pytensor.tensor.subtensor import Subtensor, indices_from_subtensor
from pytensor.tensor.type_other import MakeSlice, SliceConstant

from ..._types import Floats, Ints
from .internals import ValuedRV, is_advanced_indexing
from .tensor_ops import as_float

AS_WRITTEN = Mode(linker="py", optimizer=None)
_MAX_SUMMED_TERMS = 32
_GRADIENT_SCALERS = (DisconnectedGrad, GradScale, UndefinedGrad, ZeroGrad)
"""These do to the summed gradient of like readings what they do to that of each."""
_DATA_IS_FIXED = ContextVar("data_is_fixed", default=False)

_Array = TypeVar("_Array", Floats, Ints)
Builder = Callable[[Ints], TensorVariable]
"""From the numbers of some readings to a vector with an element for each, or a scalar for all."""

_INDEX_NAME = "pymc_nww_distinct_index"


@contextmanager
def data_held_fixed() -> Iterator[None]:
    """Log densities built inside may take `pm.Data` as constant, and so ignore `pm.set_data`."""
    token = _DATA_IS_FIXED.set(True)
    try:
        yield
    finally:
        _DATA_IS_FIXED.reset(token)


def fixed_value(variable: Variable) -> Floats | None:
    """The variable's value, if nothing can change it."""
    if isinstance(variable, Constant):
        return np.asarray(variable.data)
    roots = (Constant, TensorSharedVariable) if _DATA_IS_FIXED.get() else (Constant,)
    for ancestor in ancestors([variable]):
        node = ancestor.owner
        if isinstance(node.op, ValuedRV) if node else not isinstance(ancestor, roots):
            return None
    return np.asarray(variable.eval(mode=AS_WRITTEN))


class ShapesDisagree(Exception):
    """A tensor does not fit the readings, so the plain evaluation must broadcast or refuse it."""


@dataclass(frozen=True, eq=False)
class Axis:
    at: Ints
    """For each reading, its position along the axis."""
    length: int | None = None
    """The length that the axis must have, where the readings' shape sets one."""


Axes = Sequence[Axis]


class Selection:
    """Selects from any number of tensors, and keeps what tells the readings apart."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        positions = np.indices(shape).reshape(len(shape), -1)
        self.axes = [Axis(at, length) for at, length in zip(positions, shape, strict=True)]
        self._start = Axis(np.zeros(positions.shape[1], dtype=int))
        self._keys: list[Floats | Ints] = []
        self._known: dict[tuple[object, ...], Builder] = {}

    def distinct(self) -> tuple[Ints, Ints]:
        """One reading of each distinct row, and each reading's row; sorted by the first key."""
        first, rows = self._start.at[:1], self._start.at
        for key in self._keys:
            codes = np.unique(key, return_inverse=True)[1]
            _, first, rows = np.unique(
                rows * (codes.max() + 1) + codes, return_index=True, return_inverse=True
            )
        return first, rows

    def select(self, tensor: TensorVariable, axes: Axes) -> Builder:
        """The tensor's elements, as it broadcasts against `axes`."""
        if tensor.ndim > len(axes):
            raise ShapesDisagree
        trailing = axes[len(axes) - tensor.ndim :]
        own = []
        for axis, length in zip(trailing, tensor.type.shape, strict=True):
            if length != 1 and axis.length == 1:  # the readings broadcast against the tensor
                raise ShapesDisagree
            if length != 1:
                _require_fit(axis, length)
            own.append(self._start if length == 1 else axis)
        key = (tensor, *own)
        if key not in self._known:
            self._known[key] = _built_once(self._lifted(tensor, own) or self._leaf(tensor, own))
        return self._known[key]

    def _leaf(self, tensor: TensorVariable, axes: Axes) -> Builder:
        if all(tensor.type.broadcastable):
            return lambda _: tensor.squeeze()
        lengths = [axis.length for axis in axes]
        if any(lengths):
            tensor = pt.specify_shape(tensor, lengths)
        varies = [bool(np.ptp(axis.at)) for axis in axes]
        self._keys += [axis.at for axis, moves in zip(axes, varies, strict=True) if moves]
        # Plain indexing goes first, since one array index compiles to faster code than two.
        pairs = list(zip(axes, varies, strict=True))
        rest = tensor[tuple(slice(None) if moves else int(axis.at[0]) for axis, moves in pairs)]
        return lambda chosen: rest[tuple(axis.at[chosen] for axis, moves in pairs if moves)]

    def _lifted(self, tensor: TensorVariable, axes: Axes) -> Builder | None:
        if all(tensor.type.broadcastable):
            return None
        if (data := fixed_value(tensor)) is not None:
            picked = _pick(data, axes)
            self._keys.append(picked)
            return lambda chosen: pt.constant(picked[chosen])
        node = tensor.owner
        if node is None or len(node.outputs) > 1:
            return None
        op, source = node.op, node.inputs[0]
        if type(op) is Elemwise or type(op) in _GRADIENT_SCALERS:
            parts = [self.select(operand, axes) for operand in node.inputs]
            return lambda chosen: op(*(part(chosen) for part in parts))
        # Any other subclass of ViewOp, such as grad_clip's, needs each reading's own gradient.
        if type(op) is ViewOp or isinstance(op, SpecifyShape | Alloc):
            return self.select(source, axes)
        if isinstance(op, DimShuffle):
            moved = dict(zip(op.new_order, axes, strict=True))
            return self.select(source, [moved.get(i, self._start) for i in range(source.ndim)])
        if isinstance(op, Subtensor) or is_advanced_indexing(op):
            return self._through_indexing(node, axes)
        if isinstance(op.core_op if isinstance(op, Blockwise) else op, Dot):
            return self._through_product(node, axes)
        if isinstance(op, Sum):
            return self._through_sum(node, axes)
        return self._through_stack(node, axes) if isinstance(op, Join) else None

    def _through_indexing(self, node: Apply, axes: Axes) -> Builder | None:
        source, indices = node.inputs[0], _fixed_indices(node)
        if indices is None:
            return None
        used = [i for i, index in enumerate(indices) if index is not None]
        shape = np.broadcast_shapes(*(np.shape(index) for index in indices if index is not None))
        # As in NumPy, the indices' axes take their place if they are adjacent, and else go first.
        start = used[0] if used and used[-1] - used[0] < len(used) else 0
        indexed = axes[start : start + len(shape)]
        sliced = iter([*axes[:start], *axes[start + len(shape) :]])
        inner = [
            next(sliced)
            if index is None
            else Axis(self._start.at + _pick(np.broadcast_to(index, shape), indexed))
            for index in indices
        ]
        for axis, length in zip(inner, source.type.shape, strict=True):
            _require_fit(axis, length)
        # A short table, such as a value for each station, is cheapest computed whole.
        entries = np.prod([np.unique(axis.at).size for axis in inner], dtype=float)
        if shape and entries < self._start.at.size / 8:
            return self._leaf(source, inner)
        return self.select(source, inner)

    def _through_product(self, node: Apply, axes: Axes) -> Builder | None:
        if any(factor.ndim != 2 for factor in node.inputs):
            return None
        for side in (0, 1):
            if (matrix := fixed_value(node.inputs[side])) is None:
                continue
            table, lines = np.unique(matrix, axis=side, return_inverse=True)
            factors, inner = list(node.inputs), list(axes)
            factors[side] = pt.constant(table)
            inner[side] = Axis(_pick(lines.ravel(), [axes[side]]))
            return self._leaf(pt.dot(*factors), inner)
        return None

    def _through_sum(self, node: Apply, axes: Axes) -> Builder | None:
        source, summed = node.inputs[0], node.op.axis
        if summed is None or len(summed) != 1 or source.dtype != node.outputs[0].dtype:
            return None
        place, count = summed[0], source.type.shape[summed[0]]
        if not count or count > _MAX_SUMMED_TERMS:
            return None
        terms = [
            self.select(source, [*axes[:place], Axis(self._start.at + i, count), *axes[place:]])
            for i in range(count)
        ]
        return lambda chosen: reduce(pt.add, (term(chosen) for term in terms))

    def _through_stack(self, node: Apply, axes: Axes) -> Builder | None:
        # PyTensor 2 has the axis as the first input.
        place, *layers = (node.op.axis, *node.inputs) if hasattr(node.op, "axis") else node.inputs
        if not isinstance(place, int | Constant):
            return None
        place = int(getattr(place, "data", place))
        if np.ptp(axes[place].at) or any(layer.type.shape[place] != 1 for layer in layers):
            return None
        return self.select(layers[axes[place].at[0]].astype(node.outputs[0].dtype), axes)


def _built_once(build: Builder) -> Builder:
    """A selection is built for one choice of readings, and shared parts must stay shared."""
    built: list[TensorVariable] = []

    def once(chosen: Ints) -> TensorVariable:
        if not built:
            built.append(build(chosen))
        return built[0]

    return once


def _require_fit(axis: Axis, length: int | None) -> None:
    if length is None:
        return
    if axis.length not in (None, length) or not -length <= axis.at.min() <= axis.at.max() < length:
        raise ShapesDisagree


def _pick(data: _Array, axes: Axes) -> _Array:
    for axis, length in zip(axes, data.shape, strict=True):
        _require_fit(axis, length)
    return data[tuple(axis.at for axis in axes)]


def _is_whole_slice(index: slice | Variable) -> bool:
    if isinstance(index, SliceConstant):
        index = index.data
    if isinstance(index, slice):
        ends = [index.start, index.stop, index.step]
    elif index.owner and isinstance(index.owner.op, MakeSlice):
        ends = index.owner.inputs
    else:
        return False
    return all(getattr(end, "data", end) is None for end in ends)


def _fixed_indices(node: Apply) -> list[Ints | None] | None:
    """For each axis its whole numbers, or None for a whole slice; None for any other indexing."""
    indices: list[Ints | None] = []
    for index in indices_from_subtensor(node.inputs[1:], getattr(node.op, "idx_list", None)):
        if _is_whole_slice(index):
            indices.append(None)
            continue
        numeric = "int" in getattr(getattr(index, "type", None), "dtype", "")
        if not numeric or (data := fixed_value(index)) is None:
            return None
        indices.append(data.astype(int))
    return indices + [None for _ in range(node.inputs[0].ndim - len(indices))]


def on_distinct_values(
    logp: Callable[..., TensorVariable], value: TensorLike, params: Sequence[TensorVariable]
) -> TensorVariable:
    """`logp(value, *params)`, through the distinct rows if those are fixed and few.

    `logp` must work element by element, and depend on the row only through its arguments.
    """
    value = pt.as_tensor_variable(value)
    readings = fixed_value(value)
    selected = None if readings is None else distinct_rows(readings, params, max_share=0.5)
    if readings is None or selected is None:
        return logp(as_float(value), *params)
    (distinct, *own), rows = selected
    spread = logp(as_float(distinct), *own)[pt.constant(rows, name=_INDEX_NAME)]
    return spread if value.ndim == 1 else spread.reshape(readings.shape)


def distinct_rows(
    readings: Floats, params: Sequence[TensorVariable], max_share: float
) -> tuple[list[TensorVariable], Ints] | None:
    """The readings and parameters of the distinct rows, and each reading's row."""
    if readings.size < 2:
        return None
    selection, tensors = Selection(readings.shape), (pt.constant(readings), *params)
    try:
        builders = [selection.select(tensor, selection.axes) for tensor in tensors]
    except ShapesDisagree:
        return None
    first, rows = selection.distinct()
    # Shared parameters gain even without repeats: sorted values make branches predictable.
    if first.size > max_share * rows.size and not all(all(p.type.broadcastable) for p in params):
        return None
    return [build(first) for build in builders], rows


def _keeps_elements(node: Apply) -> bool:
    if isinstance(node.op, Alloc):  # PyMC resizes a log density to its variable's size
        source = node.inputs[0].type
        return source.broadcastable == node.outputs[0].type.broadcastable
    return isinstance(node.op, Reshape | SpecifyShape)


def distinct_terms(logp: TensorVariable) -> tuple[TensorVariable, Ints] | None:
    """If `on_distinct_values` made it: the distinct rows' log densities, and each reading's row."""
    spread = logp.owner
    while spread is not None and _keeps_elements(spread):
        spread = spread.inputs[0].owner
    if spread is None or len(spread.inputs) != 2 or not is_advanced_indexing(spread.op):
        return None
    logs, index = spread.inputs
    return (logs, index.data) if index.name == _INDEX_NAME and logs.ndim == 1 else None


@register_canonicalize
@node_rewriter([Sum])
def sum_distinct_by_count(fgraph: FunctionGraph, node: Apply) -> list[TensorVariable] | None:
    """Sum the spread-out log densities by count. Matches only the index made above."""
    if node.outputs[0].ndim != 0 or (terms := distinct_terms(node.inputs[0])) is None:
        return None
    logs, rows = terms
    return [(logs * np.bincount(rows).astype(float)).sum()]
