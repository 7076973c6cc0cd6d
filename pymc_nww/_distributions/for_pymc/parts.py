"""Any PyMC distribution as a weighted sum of parts, for exact intervals and conditioned draws.

PyMC's own logcdf of most distributions saturates in the upper tail, where a difference of two is
then worthless. So mixtures and truncations are taken apart, down to the package's own formulas.

An interval here is a difference of survival functions, which holds down to a probability of 1e-250
in the lower tail. `Law.log_mass` has no such limit, at up to twice the cost.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.dist_math import check_parameters
from pytensor.tensor import TensorVariable
from pytensor.tensor.random.op import RandomVariable

from ..._formulas.baselines import Normal, Weibull
from ..._formulas.family import Component, Family
from ..._formulas.links import HAZARD, ODDS, PLAIN, Link, OddsBranch, Plain
from ..._formulas.logspace import HUGE, LOG_2, at_least, at_most, log_add, log_subtract
from ..._types import Floats
from .baselines import as_baseline, baseline_conditions
from .decompose import FamilyNode, MixtureNode, Node, NormalGNode, TruncatedNode, decompose
from .distinct import distinct_rows, fixed_value
from .internals import CustomDistRV, CustomSymbolicDistRV
from .tensor_ops import TENSOR, as_float, half_normal_log_mass, odds_of

DOMAIN = "shapes > 0, scales > 0, weights and shares between 0 and 1"

Change = Callable[[TensorVariable], TensorVariable]


@dataclass(frozen=True, eq=False)
class _Part:
    component: Component
    params: Sequence[TensorVariable]
    log_weight: TensorVariable
    bounds: Sequence[TensorVariable] = ()
    """The lower and upper end, if it is truncated."""
    foreign: TensorVariable | None = None
    """The distribution whose logp and logcdf stand in for formulas."""

    @property
    def _foreign_params(self) -> Sequence[TensorVariable] | None:
        """None if the foreign distribution cannot be made anew from other parameters."""
        if self.foreign is None:
            return ()
        op = self.foreign.owner.op
        takes_size = isinstance(op, RandomVariable) or (op.extended_signature or "").startswith(
            "[rng],[size]"
        )
        if not takes_size or isinstance(op, CustomDistRV | CustomSymbolicDistRV):
            return None
        return None if any(op.ndims_params) else op.dist_params(self.foreign.owner)

    @property
    def is_open(self) -> bool:
        """Whether `tensors` holds all that can differ from one reading to the next."""
        return self.foreign is None or self.foreign.ndim == 0 or self._foreign_params is not None

    @property
    def tensors(self) -> list[TensorVariable]:
        return [self.log_weight, *self.params, *self.bounds, *(self._foreign_params or ())]

    def changed(self, change: Change) -> "_Part":
        part = replace(
            self,
            log_weight=change(self.log_weight),
            params=[change(p) for p in self.params],
            bounds=[change(end) for end in self.bounds],
        )
        if self.foreign is None or not (given := self._foreign_params):
            return part
        op, rng = self.foreign.owner.op, self.foreign.owner.inputs[0]
        params = [change(p) for p in given]
        if isinstance(op, RandomVariable):
            foreign = op.make_node(rng, None, *params).default_output()
        else:
            foreign = op.rebuild_rv(*params, size=None, rng=rng)
        component = replace(self.component, baseline=as_baseline(foreign)[0])
        return replace(part, component=component, foreign=foreign)

    def clipped(self, x: TensorVariable) -> TensorVariable:
        if not self.bounds:
            return x
        lower, upper = self.bounds
        return pt.where(x < lower, lower, pt.where(x > upper, upper, x))

    def logpdf(self, x: TensorVariable) -> TensorVariable:
        log = self.log_weight + self.component.logpdf(TENSOR, x, self.params)
        return pt.where(pt.eq(x, self.clipped(x)), log, -HUGE) if self.bounds else log

    def _component_logsf(self, x: TensorVariable) -> TensorVariable:
        return self.component.logsf(TENSOR, self.clipped(x), self.params)

    def logsf(self, x: TensorVariable) -> TensorVariable:
        if self.bounds:
            return self.log_between(x, as_float(math.inf))
        return self.log_weight + self._component_logsf(x)

    def _at_shared_ends(self, ends: TensorVariable) -> list[TensorVariable] | None:
        """`_component_logsf` at lower and upper ends, if neighbouring cells share enough."""
        known = fixed_value(ends) if self.is_open and ends.ndim == 2 else None
        edges = None if known is None else _without_rounding_noise(known)
        if edges is None or not (shared := distinct_rows(edges, self.tensors, max_share=0.8)):
            return None
        (distinct, *tensors), rows = shared
        given = dict(zip(self.tensors, tensors, strict=True))
        tails = self.changed(given.__getitem__)._component_logsf(distinct)
        return [tails[end] for end in rows.reshape(edges.shape)]

    def _component_log_mass(
        self, lower: TensorVariable, upper: TensorVariable, quick: bool
    ) -> TensorVariable:
        others = self.tensors if self.foreign is None else [*self.tensors, self.foreign]
        ndim = max(tensor.ndim for tensor in others)
        lower, upper = (pt.atleast_Nd(end, n=ndim) for end in pt.broadcast_arrays(lower, upper))
        ends = pt.stack([lower, upper])
        if shared := self._at_shared_ends(ends):
            return log_subtract(TENSOR, *shared)
        is_branch = not isinstance(self.component.link, Plain)
        if quick and is_branch and isinstance(self.component.baseline, Weibull):
            # Ends that stay apart let the value and the gradient compile to one loop over the rows.
            return half_normal_log_mass(self._magnitude(lower), self._magnitude(upper))
        # Both ends go through the formulas together, which keeps the graph quick to compile.
        tails = self._component_logsf(ends)
        return log_subtract(TENSOR, tails[0], tails[1])

    def _magnitude(self, x: TensorVariable) -> TensorVariable:
        """The |Z| that a branch of Normal-(G1, G2) puts at x."""
        cumulative = self.component.cumulative(TENSOR, self.clipped(x), self.params)
        return odds_of(cumulative) if isinstance(self.component.link, OddsBranch) else cumulative

    def log_between(
        self, lower: TensorVariable, upper: TensorVariable, quick: bool = False
    ) -> TensorVariable:
        log = self.log_weight + self._component_log_mass(lower, upper, quick)
        # The difference never reaches zero, which outside the support it must.
        if self.bounds:
            log = pt.where(self.clipped(upper) > self.clipped(lower), log, -HUGE)
        if self.foreign is not None:
            log = pt.where(pm.logcdf(self.foreign, upper) > -math.inf, log, -HUGE)
        return log

    def draw_above(self, floor: TensorVariable, share: TensorVariable) -> TensorVariable:
        """The value that has `share` of the mass above `floor` below it."""
        start = self._component_logsf(floor)
        if self.bounds:
            share = share * -pt.expm1(self._component_logsf(self.bounds[1]) - start)
        cumulative = _cumulative_hazard(self.component.link, start + pt.log1p(-share))
        x = self.component.baseline.inverse(TENSOR, cumulative, *self.params)
        # Only a tail under 1e-300 has no inverse, and there the mass lies against the floor.
        return self.clipped(pt.where((x > floor) & (x < math.inf), x, floor))


def _without_rounding_noise(edges: Floats) -> Floats:
    """Makes 0.3 + 0.05 and 0.4 - 0.05 the same number."""
    values, index = np.unique(edges, return_inverse=True)
    is_new = np.r_[True, ~np.isclose(values[1:], values[:-1], rtol=1e-15, atol=0)]
    return values[is_new][np.cumsum(is_new) - 1][index].reshape(edges.shape)


def _cumulative_hazard(link: Link, logsf: TensorVariable) -> TensorVariable:
    """`link.inverse` for tensors."""
    if isinstance(link, Plain):
        return -logsf
    near = -TENSOR.ndtri_exp(at_least(TENSOR, logsf, -600.0) - LOG_2)
    deep = at_most(TENSOR, logsf, -600.0)
    far = pt.sqrt(-2 * deep - pt.log(-math.pi * deep))
    far += (HAZARD.logsf(TENSOR, far) - deep) / far  # a Newton step
    return link.from_half_normal(TENSOR, pt.where(logsf < -600, far, pt.abs(near)))


def required(draws: TensorVariable, *conditions: TensorVariable) -> TensorVariable:
    """Draws, which raise under invalid parameters."""
    return check_parameters(draws, *conditions, msg=DOMAIN, can_be_replaced_by_ninf=False)


def _log_sum(logs: Iterable[TensorVariable]) -> TensorVariable:
    return reduce(partial(log_add, TENSOR), logs)


@dataclass(frozen=True, eq=False)
class WeightedParts:
    """Its logs have `HUGE` for infinity, as the formulas' do."""

    parts: Sequence[_Part]
    valid: TensorVariable
    """Where the parameters are in their domain."""

    @property
    def is_open(self) -> bool:
        return all(part.is_open for part in self.parts)

    @property
    def tensors(self) -> list[TensorVariable]:
        return [self.valid, *(tensor for part in self.parts for tensor in part.tensors)]

    @property
    def conditions(self) -> list[TensorVariable]:
        """`valid`, and what only the foreign distributions know."""
        foreign = [part.foreign for part in self.parts if part.foreign is not None]
        return [
            self.valid,
            *(condition for dist in foreign for condition in baseline_conditions(dist)),
        ]

    def changed(self, change: Change) -> "WeightedParts":
        """With each of `tensors` changed."""
        return WeightedParts([part.changed(change) for part in self.parts], change(self.valid))

    def given(self, tensors: Sequence[TensorVariable]) -> "WeightedParts":
        """With these in place of `tensors`."""
        return self.changed(dict(zip(self.tensors, tensors, strict=True)).__getitem__)

    def logpdf(self, x: TensorVariable) -> TensorVariable:
        return _log_sum(part.logpdf(x) for part in self.parts)

    def logsf(self, x: TensorVariable) -> TensorVariable:
        return _log_sum(part.logsf(x) for part in self.parts)

    def log_between(
        self, lower: TensorVariable, upper: TensorVariable, quick: bool = False
    ) -> TensorVariable:
        """log P(lower < X <= upper), by part so that a gap between peaks is exact.

        `quick` suits many intervals. Its log of a certain event can lie 1e-15 above zero.
        """
        return _log_sum(part.log_between(lower, upper, quick) for part in self.parts)

    def draw_above(
        self, floor: float, choice: TensorVariable, share: TensorVariable
    ) -> TensorVariable:
        """Exact draws on the condition that they exceed `floor`, from two uniforms for each."""
        start = as_float(floor)
        masses = [part.logsf(start) for part in self.parts]
        total, below = _log_sum(masses), as_float(0)
        draws = self.parts[0].draw_above(start, share)
        for previous, part in zip(masses, self.parts[1:], strict=False):
            below = below + pt.exp(previous - total)
            draws = pt.where(choice < below, draws, part.draw_above(start, share))
        return required(draws, *self.conditions)


def _all(conditions: Iterable[TensorVariable]) -> TensorVariable:
    return reduce(pt.and_, conditions, pt.constant(np.array(True)))


def _component(component: Component, params: Sequence[TensorVariable]) -> WeightedParts:
    params = [as_float(p) for p in params]
    positive = params[1:] if isinstance(component.baseline, Normal) else params
    return WeightedParts([_Part(component, params, as_float(0))], _all(p > 0 for p in positive))


def _linked(link: Link, dist: TensorVariable) -> WeightedParts:
    baseline, params = as_baseline(dist)
    wind = _component(Component(link, baseline), params)
    return wind if params else replace(wind, parts=[replace(wind.parts[0], foreign=dist)])


def _mixed(winds: Sequence[WeightedParts], weights: Sequence[TensorVariable]) -> WeightedParts:
    parts = []
    for wind, weight in zip(winds, weights, strict=True):
        log_weight = pt.where(weight > 0, pt.log(pt.where(weight > 0, weight, 1.0)), -HUGE)
        parts += [replace(part, log_weight=part.log_weight + log_weight) for part in wind.parts]
    whole = pt.abs(reduce(pt.add, weights) - 1) < 1e-5
    return WeightedParts(
        parts, _all([whole, *(w >= 0 for w in weights), *(wind.valid for wind in winds)])
    )


def _paired(winds: Sequence[WeightedParts], weight: TensorVariable) -> WeightedParts:
    mixed = _mixed(winds, [weight, 1 - weight])
    return replace(mixed, valid=mixed.valid & (weight > 0) & (weight < 1))


def family_wind(family: Family, params: Sequence[TensorVariable]) -> WeightedParts:
    winds = [_component(component, own) for component, own in family.split(params)]
    wind, weights = winds[0], iter(family.free_weights(params))
    for other in winds[1:]:
        wind = _paired([wind, other], as_float(next(weights, 0.5)))
    return wind


def _layer(index: int, tensor: TensorVariable) -> TensorVariable:
    if tensor.ndim == 0:
        return tensor
    return tensor[..., 0 if tensor.type.broadcastable[-1] else index]


def _mixture(weights: TensorVariable, components: Sequence[Node]) -> WeightedParts | None:
    winds = [_wind(component) for component in components]
    if len(winds) == 1:  # the components lie along the last axis
        count = weights.type.shape[-1] or components[0].rv.type.shape[-1]
        if count is None or not winds[0].is_open:
            return None
        winds = [winds[0].changed(partial(_layer, i)) for i in range(count)]
    return _mixed(winds, [as_float(weights[..., i]) for i in range(len(winds))])


def _truncated(wind: WeightedParts, lower: TensorVariable, upper: TensorVariable) -> WeightedParts:
    ends = as_float(lower), as_float(upper)
    log_mass = wind.log_between(*ends)
    parts = [
        replace(
            part,
            log_weight=part.log_weight - log_mass,
            bounds=[part.clipped(end) for end in ends],
        )
        for part in wind.parts
    ]
    return WeightedParts(parts, wind.valid & (lower < upper))


def _wind(node: Node) -> WeightedParts:
    match node:
        case FamilyNode(_, family, params):
            return family_wind(family, params)
        case NormalGNode(_, first, second, weight):
            return _paired([_linked(ODDS, first.rv), _linked(HAZARD, second.rv)], weight)
        case TruncatedNode(_, base, lower, upper):
            return _truncated(_wind(base), lower, upper)
        case MixtureNode(_, weights, components) if mixture := _mixture(weights, components):
            return mixture
    return _linked(PLAIN, node.rv)


def wind_of(dist: TensorVariable) -> WeightedParts:
    """An unnamed distribution as a sum of parts."""
    return _wind(decompose(dist))
