"""A PyMC model as functions of one vector of unconstrained values."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.initial_point import make_initial_point_fn
from pymc.logprob.utils import replace_rvs_by_values
from pymc.pytensorf import rewrite_pregrad
from pytensor.graph.op import HasInnerGraph
from pytensor.graph.replace import clone_replace
from pytensor.graph.rewriting.utils import rewrite_graph
from pytensor.graph.traversal import ancestors
from pytensor.tensor import TensorConstant, TensorVariable
from pytensor.tensor.sharedvar import TensorSharedVariable

from ..._distributions.for_pymc.tensor_ops import UNCOMPILED
from ..._errors import InputError, require_choice
from ..._types import Floats
from ..advice import for_own_use
from ..compat import INTERPRETED_CALLS
from .variables import as_initial_value, ignorable, plain

Point = dict[str, Any]
"""Numbers or arrays, by the name of a variable."""

Density = Callable[[Floats], Sequence[Floats]]
"""From an unconstrained point to the log density and its gradient."""

Differentiable = Callable[..., tuple[float, Floats]]

_STEP = 1e-5
MAX_INTERPRETED_DIMENSIONS = 6
_OVERFLOW = 30.0  # an infinite density beyond this unconstrained value says nothing


class _CompiledWhenBusy:
    """Small searches end before compiling would, so a graph is interpreted until that costs more.

    The work is counted, not timed, which keeps results the same from run to run.
    """

    def __init__(self, vector: TensorVariable, outputs: list[TensorVariable], size: int) -> None:
        self._compile = partial(pm.compile, [vector], outputs, on_unused_input="ignore")
        graph = list(ancestors(outputs))
        sizes = [np.size(node.data) for node in graph if isinstance(node, TensorConstant)]
        sizes += [node.get_value().size for node in graph if isinstance(node, TensorSharedVariable)]
        loops = any(isinstance(node.owner.op, HasInnerGraph) for node in graph if node.owner)
        self._calls_left = 0
        if size <= MAX_INTERPRETED_DIMENSIONS and not loops:
            self._calls_left = INTERPRETED_CALLS // (1 + max(sizes, default=0) // 1000)
        self._function = self._compile(mode=UNCOMPILED) if self._calls_left else None

    def __call__(self, point: Floats) -> list[Floats]:
        if self._function is None or self._calls_left == 0:
            self._function, self._calls_left = self._compile(), -1
        self._calls_left -= 1
        return self._function(point)


class FlatModel:
    """With `jacobian` the density is that which NUTS sees; without, that of the parameters as
    the user wrote them. Missing readings are integrated out."""

    def __init__(self, model: pm.Model, start: Point | None, jacobian: bool) -> None:
        self.model, self.missing = model, ignorable(model)
        self.free = [variable for variable in model.free_RVs if variable not in self.missing]
        self._values = [model.rvs_to_values[variable] for variable in self.free]
        if not self.free:
            raise InputError("The model has no free variables. Give a parameter a prior.")
        if discrete := [value.name for value in self._values if value in model.discrete_value_vars]:
            raise InputError(
                f"Gradients cannot move the discrete variables {', '.join(discrete)}. "
                "Marginalise them, as pymc_extras.marginalize does."
            )
        self._point = self._point_with(start or {})
        self.initial = self._ravel([self._point[value.name] for value in self._values])
        self.met_infinite_density, self._jacobian = False, jacobian
        self.evaluations = 0
        circular = [
            rv.name
            for rv in self.free
            if getattr(model.rvs_to_transforms[rv], "name", None) == "circular"
        ]
        self.periodic = np.isin(self.names, circular)
        self.centre = np.zeros(self.initial.size)
        """Of the one turn of each periodic coordinate that counts."""

    def wrapped(self, points: Floats, centre: Floats | None = None) -> Floats:
        """With periodic coordinates within half a turn of the centre."""
        turns = np.round((points - (self.centre if centre is None else centre)) / (2 * np.pi))
        return points - 2 * np.pi * np.where(self.periodic, turns, 0)

    def _point_with(self, start: Point) -> Point:
        free = {variable.name: variable for variable in self.model.free_RVs}
        names = [*free, *(value.name for value in self.model.value_vars)]
        for name in start:
            require_choice("variable to start", name, names)
        start = {n: as_initial_value(free[n], at) if n in free else at for n, at in start.items()}
        return make_initial_point_fn(model=self.model, overrides=start)(0)

    def start_at(self, start: Point) -> Floats:
        """The initial point, with these values by name."""
        point = self._point_with(start)
        return self._ravel([point[value.name] for value in self._values])

    @cached_property
    def density(self) -> Density:
        model = self.model
        with for_own_use():
            logp = model.logp([*self.free, *model.observed_RVs, *model.potentials], self._jacobian)
            return _CompiledWhenBusy(*self._with_gradient(logp), self.initial.size)

    def borrow(self, density: Density | None) -> None:
        """Use a sampler's compiled function, if it is of the same coordinates and precision."""
        if density is not None and self.is_whole:
            self.__dict__["density"] = lambda point: density(np.ascontiguousarray(point))

    @property
    def is_whole(self) -> bool:
        """Whether a point holds all of a sampler's coordinates, in the same precision."""
        return not self.missing and all(value.dtype == "float64" for value in self._values)

    @staticmethod
    def _ravel(parts: Sequence[Floats]) -> Floats:
        return np.concatenate([np.ravel(part) for part in parts]).astype(float)

    def _joined(
        self, outputs: Sequence[TensorVariable]
    ) -> tuple[list[TensorVariable], TensorVariable]:
        """In double precision whatever the model's, which differences of gradients need."""
        vector, parts, used = pt.dvector("point"), {}, 0
        for value in self.model.value_vars:
            at = np.asarray(self._point[value.name])
            part = pt.constant(at)
            if value in self._values:
                part = vector[used : used + at.size].reshape(at.shape)
                used += at.size
            if not isinstance(value.type, pt.TensorType) or value.dtype == part.dtype:
                part = value.type.filter_variable(part.astype(value.dtype))
            parts[value] = part
        joined = clone_replace([plain(output) for output in outputs], parts, rebuild_strict=False)
        return rewrite_graph(joined, include=("lower_xtensor",)), vector

    def function(self, outputs: Sequence[TensorVariable]) -> Callable[[Floats], list[Floats]]:
        """`outputs` are in terms of the value variables."""
        joined, vector = self._joined(outputs)
        return pm.compile([vector], joined, on_unused_input="ignore", mode=UNCOMPILED)

    def compiled(self, outputs: Sequence[TensorVariable]) -> Callable[[Floats], list[Floats]]:
        """As `function`, for one that is called many thousands of times."""
        joined, vector = self._joined(outputs)
        function = pm.compile([vector], joined, on_unused_input="ignore")
        function.trust_input = True
        return function

    def _with_gradient(self, output: TensorVariable) -> tuple[TensorVariable, list[TensorVariable]]:
        [joined], vector = self._joined([output])
        joined = rewrite_pregrad(joined)
        return vector, [joined, pytensor.grad(joined, vector, disconnected_inputs="ignore")]

    def differentiable(self, output: TensorVariable, *inputs: TensorVariable) -> Differentiable:
        """The value and gradient of a scalar; -inf where either is not finite."""
        vector, outputs = self._with_gradient(output)
        function = pm.compile([vector, *inputs], outputs, on_unused_input="ignore", mode=UNCOMPILED)
        return lambda point, *others: _finite(*function(point, *others))

    @property
    def names(self) -> list[str]:
        """For each coordinate, its variable's."""
        pairs = zip(self.free, self._values, strict=True)
        return [rv.name for rv, value in pairs for _ in range(np.size(self._point[value.name]))]

    def evaluate(self, point: Floats) -> tuple[float, Floats]:
        """The log density and its gradient; -inf where either is not finite."""
        value, slope = self.density(point)
        self.evaluations += 1
        if value == np.inf and abs(point).max() < _OVERFLOW:
            self.met_infinite_density = True
        return _finite(value, slope)

    def log_density(self, points: Floats) -> Floats:
        """For each row; -inf beyond one turn, so that a mode's copies add no mass."""
        with np.errstate(all="ignore"):
            logs = np.array([self.evaluate(point)[0] for point in points])
        return np.where((self.wrapped(points) == points).all(axis=1), logs, -np.inf)

    def information(self, point: Floats) -> Floats:
        return information_of(self.evaluate, point)

    @cached_property
    def _constrained(self) -> Callable[[Floats], list[Floats]]:
        return self.function(self.model.replace_rvs_by_values(self.free))

    def free_values(self, point: Floats) -> Point:
        """The free variables by name, as `initvals` takes them."""
        pairs = zip(self.free, self._constrained(point), strict=True)
        return {
            rv.name: as_initial_value(rv, _number_or_array(at.astype(rv.dtype))) for rv, at in pairs
        }

    def all_values(self, point: Floats) -> tuple[Point, Point]:
        """The free variables, with a typical value for missing readings, and the deterministics."""
        model, free = self.model, self.free_values(point)
        if not (self.missing or model.deterministics):
            return free, {}
        whole = make_initial_point_fn(model=model, overrides=free)(0)
        named = [*self.missing, *model.deterministics]
        outputs = [plain(output) for output in model.replace_rvs_by_values(named)]
        function = pm.compile(model.value_vars, outputs, on_unused_input="ignore", mode=UNCOMPILED)
        pairs = zip(
            named, function(*(whole[value.name] for value in model.value_vars)), strict=True
        )
        values = {variable.name: _number_or_array(at) for variable, at in pairs}
        return free | {rv.name: values.pop(rv.name) for rv in self.missing}, values

    @cached_property
    def _unconstrained(self) -> Callable[..., list[Floats]]:
        return unconstraining(self.model, self.free)

    def points(self, draws: Mapping[str, Floats]) -> Floats:
        """A row for each draw of the free variables, which are given along their first axis."""
        rows = zip(*(draws[variable.name] for variable in self.free), strict=True)
        return self.wrapped(np.array([self._ravel(self._unconstrained(*row)) for row in rows]))


def unconstraining(model: pm.Model, free: Sequence[TensorVariable]) -> Callable[..., list[Floats]]:
    """From the values of these free variables to those of their value variables."""
    inputs, outputs = {rv: rv.type() for rv in free}, []
    for rv in free:
        transform = model.rvs_to_transforms[rv]
        outputs.append(rv if transform is None else transform.forward(rv, *rv.owner.inputs))
    known = inputs | {rv: model.rvs_to_values[rv] for rv in model.observed_RVs}
    outputs = [plain(output) for output in replace_rvs_by_values(outputs, rvs_to_values=known)]
    return pm.compile(list(inputs.values()), outputs, allow_input_downcast=True, mode=UNCOMPILED)


def information_of(density: Callable[[Floats], Sequence[Any]], point: Floats) -> Floats:
    """Minus the Hessian, from central differences of the gradient."""
    steps = np.diag(_STEP * np.maximum(1, abs(point) / 100))
    rows = [(density(point - s)[1] - density(point + s)[1]) / (2 * s.sum()) for s in steps]
    return (np.array(rows) + np.transpose(rows)) / 2


def _finite(value: Floats, slope: Floats) -> tuple[float, Floats]:
    if np.isfinite(value) and np.isfinite(slope).all():
        return float(value), np.array(slope, dtype=float)
    return -np.inf, np.zeros(slope.shape)


def _number_or_array(value: Floats) -> Floats | float:
    return np.array(value) if np.ndim(value) else np.asarray(value).item()
