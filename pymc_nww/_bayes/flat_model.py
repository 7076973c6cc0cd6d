"""A PyMC model as functions of one vector of unconstrained values."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.initial_point import make_initial_point_fn
from pymc.pytensorf import join_nonshared_inputs, rewrite_pregrad
from pytensor.tensor import TensorVariable

from .._errors import InputError, require_choice
from .._types import Floats

Point = dict[str, Any]
"""Numbers or arrays, by the name of a variable."""
_STEP = 1e-5


class FlatModel:
    def __init__(self, model: pm.Model, start: Point | None) -> None:
        if not model.free_RVs:
            raise InputError("The model has no free variables. Give a parameter a prior.")
        if model.discrete_value_vars:
            names = ", ".join(variable.name for variable in model.discrete_value_vars)
            raise InputError(
                f"L-BFGS-B cannot move the discrete variables {names}. Marginalise them."
            )
        for name in start or ():
            require_choice(
                "variable in start", name, [v.name for v in (*model.free_RVs, *model.value_vars)]
            )
        self.model = model
        self._point = make_initial_point_fn(model=model, overrides=start)(0)
        values = [np.ravel(self._point[variable.name]) for variable in model.value_vars]
        self.initial = np.concatenate(values).astype(float)
        # Without the Jacobian, the mode is that of the parameters as the user wrote them.
        self.evaluate = self.differentiable(model.logp(jacobian=False))

    def _joined(self, outputs: list[TensorVariable]) -> tuple[list[TensorVariable], TensorVariable]:
        return join_nonshared_inputs(self._point, outputs, self.model.value_vars)

    def compile(self, outputs: list[TensorVariable]) -> Callable[[Floats], list[Floats]]:
        """`outputs` are in terms of the value variables."""
        joined, vector = self._joined(outputs)
        return pm.compile([vector], joined, on_unused_input="ignore")

    def differentiable(
        self, output: TensorVariable, *inputs: TensorVariable
    ) -> Callable[..., tuple[float, Floats]]:
        """The value and gradient of a scalar; -inf where either is not finite."""
        [joined], vector = self._joined([output])
        joined = rewrite_pregrad(joined)
        gradient = pytensor.grad(joined, vector, disconnected_inputs="ignore")
        function = pm.compile([vector, *inputs], [joined, gradient], on_unused_input="ignore")

        def evaluate(point: Floats, *others: Floats) -> tuple[float, Floats]:
            value, slope = function(point, *others)
            if np.isfinite(value) and np.isfinite(slope).all():
                return float(value), np.array(slope)
            return -np.inf, np.zeros_like(point)

        return evaluate

    def information(self, point: Floats) -> Floats:
        """Minus the Hessian, from central differences of the gradient."""
        steps = np.diag(_STEP * np.maximum(1, abs(point) / 100))
        rows = [
            (self.evaluate(point - s)[1] - self.evaluate(point + s)[1]) / (2 * s.sum())
            for s in steps
        ]
        return (np.array(rows) + np.transpose(rows)) / 2

    @cached_property
    def _natural(self) -> Callable[[Floats], list[Floats]]:
        named = [*self.model.free_RVs, *self.model.deterministics]
        return self.compile([pt.as_tensor(v) for v in self.model.replace_rvs_by_values(named)])

    def variables(self, point: Floats) -> tuple[Point, Point]:
        """The free variables and the deterministics, by name."""
        values = iter(
            np.array(v) if np.ndim(v) else np.asarray(v).item() for v in self._natural(point)
        )
        free = {variable.name: next(values) for variable in self.model.free_RVs}
        return free, {variable.name: next(values) for variable in self.model.deterministics}
