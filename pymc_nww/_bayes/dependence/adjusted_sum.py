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

from ..._types import Floats, Ints
from .adjustment import Adjustment

_Variables = Sequence[TensorVariable]


def arrays_of(adjustment: Adjustment) -> dict[str, Floats | Ints]:
    """The operation's inputs after the first, with the probes in compressed sparse rows."""
    probes = sparse.csr_array(adjustment.probes)
    arrays = {
        "weights": adjustment.weights.astype(float),
        "probe_rows": adjustment.probe_rows.astype("int64"),
        "starts": probes.indptr.astype("int64"),
        "columns": probes.indices.astype("uint32"),
        "entries": probes.data,
        "loadings": adjustment.loadings,
        "offset": adjustment.offset,
    }
    return {name: np.ascontiguousarray(array) for name, array in arrays.items()}


def _loop(
    logs: Floats,
    weights: Floats,
    probe_rows: Ints,
    starts: Ints,
    columns: Ints,
    entries: Floats,
    loadings: Floats,
    offset: Floats,
) -> tuple[Floats, Floats]:
    """`Adjustment.residuals` and `Adjustment.slopes` in plain loops, for Numba."""
    total = 0.0
    slopes = np.empty(len(logs))
    for row in range(len(logs)):
        total += weights[row] * logs[row]
        slopes[row] = weights[row]

    n_residuals, size = loadings.shape
    sums = np.zeros(size)
    for probe in range(len(probe_rows)):
        log = logs[probe_rows[probe]]
        for entry in range(starts[probe], starts[probe + 1]):
            sums[columns[entry]] += entries[entry] * log

    pulls = np.zeros(size)
    for i in range(n_residuals):
        residual = -offset[i]
        for j in range(size):
            residual += loadings[i, j] * sums[j]
        total -= residual * residual / 2
        for j in range(size):
            pulls[j] += residual * loadings[i, j]

    for probe in range(len(probe_rows)):
        pull = 0.0
        for entry in range(starts[probe], starts[probe + 1]):
            pull += entries[entry] * pulls[columns[entry]]
        slopes[probe_rows[probe]] -= pull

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
    logs, weights, probe_rows, starts, columns, entries, loadings, offset = node.inputs
    rows = probe_rows[pt.searchsorted(starts, pt.arange(entries.size), side="right") - 1]
    sums = pt.zeros_like(loadings[0])[columns].inc(entries * logs[rows])
    residuals = loadings @ sums - offset
    total = weights @ logs - residuals @ residuals / 2
    return [total[None], weights[rows].inc(-entries * (residuals @ loadings)[columns])]


optdb.register("pymc_nww_adjusted_sum", in2out(as_ordinary_operations), "jax", position=0.1)
