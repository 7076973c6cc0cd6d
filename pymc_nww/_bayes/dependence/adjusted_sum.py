"""The adjusted log-likelihood as one PyTensor operation on the rows' log-likelihoods.

Written with ordinary operations, it doubled Numba's time to compile a model. One loop compiles in
about a second. JAX cannot call that loop, so a rewrite gives it the ordinary operations.
"""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np
import pytensor.tensor as pt
from pytensor.compile import optdb
from pytensor.gradient import DisconnectedType
from pytensor.graph.basic import Apply, Variable
from pytensor.graph.fg import FunctionGraph
from pytensor.graph.op import Op
from pytensor.graph.rewriting.basic import in2out, node_rewriter
from pytensor.tensor import TensorVariable
from scipy import sparse

from ..._types import Floats
from .adjustment import Adjustment

_Variables = Sequence[TensorVariable]


def arrays_of(adjustment: Adjustment) -> dict[str, Floats]:
    """The operation's inputs after the first. They are few, as each slows nutpie's compiler.

    `probes` has three planes: each probe's row, the columns that it fills, and its entries there.
    The last column of `loadings` is the offset.
    """
    probes = sparse.csr_array(adjustment.probes)
    lengths = np.diff(probes.indptr)
    filled = np.arange(max(lengths.max(), 1)) < lengths[:, None]
    planes = np.zeros((3, *filled.shape))
    rows, columns, entries = planes
    rows[:] = adjustment.probe_rows[:, None]
    columns[filled] = probes.indices
    entries[filled] = probes.data
    return {
        "weights": adjustment.weights.astype(float),
        "probes": planes,
        "loadings": np.ascontiguousarray(np.c_[adjustment.loadings, adjustment.offset]),
    }


def _loop(logs: Floats, weights: Floats, probes: Floats, loadings: Floats) -> tuple[Floats, Floats]:
    """`Adjustment.residuals` and `Adjustment.slopes` in plain loops, for Numba."""
    if len(logs) != len(weights):
        raise ValueError("The adjustment was made for other rows.")
    total = 0.0
    slopes = np.empty(len(logs))
    for row in range(len(logs)):
        total += weights[row] * logs[row]
        slopes[row] = weights[row]

    _, n_probes, width = probes.shape
    size = loadings.shape[1] - 1
    sums, pulls = np.empty(size), np.empty(size)
    for j in range(size):
        sums[j] = pulls[j] = 0.0
    for i in range(n_probes):
        log = logs[int(probes[0, i, 0])]
        for j in range(width):
            sums[int(probes[1, i, j])] += probes[2, i, j] * log

    for i in range(len(loadings)):
        residual = -loadings[i, size]
        for j in range(size):
            residual += loadings[i, j] * sums[j]
        total -= residual * residual / 2
        for j in range(size):
            pulls[j] += residual * loadings[i, j]

    for i in range(n_probes):
        pull = 0.0
        for j in range(width):
            pull += probes[2, i, j] * pulls[int(probes[1, i, j])]
        slopes[int(probes[0, i, 0])] -= pull

    value = np.empty(1)
    value[0] = total
    return value, slopes


class AdjustedSum(Op):
    """Gives the log-likelihood, in a vector of one, and its derivative in each row's."""

    __props__ = ()

    def make_node(self, *inputs: TensorVariable) -> Apply:
        _compiled_loop()  # which also tells PyTensor's Numba back end of it
        return Apply(self, list(inputs), [pt.dvector(), pt.dvector()])

    def perform(self, node: Apply, inputs: Sequence[Floats], outputs: Sequence[list]) -> None:
        outputs[0][0], outputs[1][0] = _compiled_loop()(*inputs)

    def connection_pattern(self, node: Apply) -> list[list[bool]]:
        return [[i == 0, False] for i in range(len(node.inputs))]

    def L_op(
        self, inputs: _Variables, outputs: _Variables, cotangents: _Variables
    ) -> list[Variable]:
        return [cotangents[0][0] * outputs[1], *(DisconnectedType()() for _ in inputs[1:])]

    pullback = L_op  # as PyTensor 3 calls it


@cache
def _compiled_loop() -> Callable[..., tuple[Floats, Floats]]:
    import numba
    from pytensor.link.numba.dispatch.basic import register_funcify_default_op_cache_key

    # Sums may be reordered, but an infinite log-likelihood must stay one.
    loop = numba.njit(_loop, fastmath={"reassoc", "contract"})
    register_funcify_default_op_cache_key(AdjustedSum)(lambda *_, **__: loop)
    return loop


@node_rewriter([AdjustedSum])
def as_ordinary_operations(fgraph: FunctionGraph, node: Apply) -> list[TensorVariable]:
    logs, weights, probes, loadings = node.inputs
    rows = probes[0].astype("int64")
    columns = probes[1].astype("int64")
    entries = probes[2]
    # The last of these sums stays zero, so the offset's column adds nothing to the product.
    sums = pt.zeros_like(loadings[0])[columns].inc(entries * logs[rows])
    residuals = loadings @ sums - loadings[:, -1]
    total = weights @ logs - residuals @ residuals / 2
    pulls = residuals @ loadings
    return [total[None], weights[rows].inc(-entries * pulls[columns])]


optdb.register("pymc_nww_adjusted_sum", in2out(as_ordinary_operations), "jax", position=0.1)
