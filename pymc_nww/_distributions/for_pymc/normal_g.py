"""The Normal-(G1, G2) class for PyMC."""

from collections.abc import Callable
from typing import Any

import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.continuous import PositiveContinuous
from pymc.distributions.dist_math import check_parameters
from pymc.distributions.distribution import Continuous, SymbolicRandomVariable, support_point
from pymc.distributions.shape_utils import _change_dist_size, rv_size_is_none
from pymc.distributions.transforms import Interval, _default_transform
from pymc.logprob.transforms import Transform
from pymc.util import check_dist_not_registered
from pytensor.tensor import TensorLike, TensorVariable
from pytensor.tensor.random.utils import normalize_size_param

from ..._errors import InputError
from ..._formulas.baselines import NORMAL
from ..._formulas.family import Family, Params, normal_g_family
from .baselines import as_baseline, require_baseline, support_of
from .distinct import on_distinct_values
from .nww import branch_values
from .tensor_ops import TENSOR, as_float


def _family(g1: TensorVariable, g2: TensorVariable, w: TensorVariable) -> tuple[Family, Params]:
    (first, first_params), (second, second_params) = as_baseline(g1), as_baseline(g2)
    return normal_g_family(first, second, free_weight=True), [*first_params, *second_params, w]


class NormalGRV(SymbolicRandomVariable):
    """Marks `draws` as a Normal-(g1, g2).

    Draws need the baselines' parameters, which an inner graph cannot see. They are built
    outside and passed through, so that any distribution can be a baseline.
    """

    name = "normal_g"
    extended_signature = "(),(),(),()->()"
    _print_name = ("NormalG", "\\operatorname{NormalG}")

    @classmethod
    def rv_op(
        cls,
        g1: TensorVariable,
        g2: TensorVariable,
        w: TensorVariable,
        *,
        size: TensorLike | None = None,
    ) -> TensorVariable:
        size = normalize_size_param(size)
        if rv_size_is_none(size):
            size = pt.broadcast_shape(support_point(g1), support_point(g2), w)
        family, params = _family(g1, g2, w)
        branches = branch_values(family, pt.abs(pm.Normal.dist(size=size)), params)
        draws = pt.where(pm.Uniform.dist(size=size) < w, *branches)
        inner = [variable.type() for variable in (g1, g2, w, draws)]
        return cls(inputs=inner, outputs=[inner[-1].copy()])(g1, g2, w, draws)


@_change_dist_size.register(NormalGRV)
def _resize(
    op: NormalGRV, rv: TensorVariable, new_size: TensorVariable, expand: bool = False
) -> TensorVariable:
    size = (*new_size, *rv.shape) if expand else new_size
    return NormalGRV.rv_op(*rv.owner.inputs[:3], size=size)


def _evaluate(
    formula: Callable[..., TensorVariable],
    value: TensorVariable,
    g1: TensorVariable,
    g2: TensorVariable,
    w: TensorVariable,
) -> TensorVariable:
    family, params = _family(g1, g2, w)
    valid = [w > 0, w < 1]
    for part, own in family.split(params):
        valid += [p > 0 for p in (own[1:] if part.baseline is NORMAL else own)]

    def checked(value: TensorVariable, *params: TensorVariable) -> TensorVariable:
        result = formula(family, TENSOR, value, params)
        return check_parameters(result, *valid, msg="0 < w < 1, shapes > 0, scales > 0")

    if all(support_point(g).ndim == 0 for g in (g1, g2)):
        return on_distinct_values(checked, value, params)
    return checked(as_float(value), *params)


class NormalG(Continuous):
    r"""The Normal-(G1, G2) class (Silveira et al., 2021), with a free weight.

    .. math::

        F(x) = w \left[2\Phi\left(\frac{G_1(x)}{1 - G_1(x)}\right) - 1\right]
             + (1 - w) \left[1 - 2\Phi(\log(1 - G_2(x)))\right]

    The support is the union of the baselines'. Two Weibulls with ``w=0.5`` give :class:`NWW`.

    Parameters
    ----------
    g1, g2 : unnamed distributions
        Continuous and univariate, made with ``.dist()``, with a logp and a logcdf.
    w : tensor_like of float
        The first branch's weight, strictly between 0 and 1. The paper fixes it at 1/2.

    Examples
    --------
    .. code-block:: python

        with pm.Model():
            mu = pm.Normal("mu", 1, 1)
            NormalG("speed", pm.Gamma.dist(2, 1), pm.LogNormal.dist(mu, 0.4), observed=speeds)
    """

    rv_type = NormalGRV
    rv_op = NormalGRV.rv_op

    @classmethod
    def dist(
        cls, g1: TensorVariable, g2: TensorVariable, w: TensorLike = 0.5, **kwargs: Any
    ) -> TensorVariable:
        for name, baseline in (("g1", g1), ("g2", g2)):
            require_baseline(name, baseline)
            check_dist_not_registered(baseline)
        if isinstance(w, int | float) and not 0 < w < 1:
            raise InputError(f"w must lie strictly between 0 and 1; got {w}.")
        return super().dist([g1, g2, as_float(w)], **kwargs)

    # PyMC registers the functions below itself and calls them without an instance.

    def support_point(
        rv: TensorVariable,
        g1: TensorVariable,
        g2: TensorVariable,
        w: TensorVariable,
        draws: TensorVariable,
    ) -> TensorVariable:
        return pt.full(draws.shape, support_point(g2))

    def logp(
        value: TensorVariable,
        g1: TensorVariable,
        g2: TensorVariable,
        w: TensorVariable,
        draws: TensorVariable,
    ) -> TensorVariable:
        return _evaluate(Family.logpdf, value, g1, g2, w)

    def logcdf(
        value: TensorVariable,
        g1: TensorVariable,
        g2: TensorVariable,
        w: TensorVariable,
        draws: TensorVariable,
    ) -> TensorVariable:
        return _evaluate(Family.logcdf, value, g1, g2, w)

    def logccdf(
        value: TensorVariable,
        g1: TensorVariable,
        g2: TensorVariable,
        w: TensorVariable,
        draws: TensorVariable,
    ) -> TensorVariable:
        return _evaluate(Family.logsf, value, g1, g2, w)


def _union_of_supports(
    g1: TensorVariable, g2: TensorVariable, *_: TensorVariable
) -> tuple[TensorVariable | None, TensorVariable | None]:
    (low1, high1), (low2, high2) = support_of(g1), support_of(g2)
    return (
        None if low1 is None or low2 is None else pt.minimum(low1, low2),
        None if high1 is None or high2 is None else pt.maximum(high1, high2),
    )


@_default_transform.register(NormalGRV)
def _transform(op: NormalGRV, rv: TensorVariable) -> Transform | None:
    baselines = rv.owner.inputs[:2]
    if all(isinstance(g.owner.op, PositiveContinuous) for g in baselines):
        return pm.distributions.transforms.log
    if all(end is None for end in _union_of_supports(*baselines)):
        return None
    return Interval(bounds_fn=_union_of_supports)
