"""Truncation that stays exact deep in either tail."""

from pymc.distributions.truncated import TruncatedRV
from pytensor.tensor import TensorVariable


def untruncated(rv: TensorVariable) -> TensorVariable | None:
    """The distribution that `pm.Truncated` cut to make `rv`, or None if `rv` is not truncated."""
    if rv.owner is None or not isinstance(rv.owner.op, TruncatedRV):
        return None
    return rv.owner.op.base_rv_op.make_node(*rv.owner.inputs[:-2]).default_output()
