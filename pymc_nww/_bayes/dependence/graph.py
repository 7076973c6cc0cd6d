"""The adjusted log-likelihood as a PyTensor graph.

The adjustment's arrays are shared variables, so one compiled function serves for the plain
likelihood, for the gradients that the adjustment is worked out from, and for the chains.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor
from pytensor.tensor import TensorVariable

from ..._distributions.for_pymc.distinct import distinct_terms
from ..._types import Floats, Ints
from ..advice import for_own_use
from ..models.variables import in_order_of, plain
from .adjusted_sum import AdjustedSum, arrays_of
from .adjustment import Adjustment

SHARED_PREFIX = "pymc_nww_adjustment_"


class SharedAdjustment:
    """The adjustment that a graph applies, which can change after the graph is compiled."""

    def __init__(self) -> None:
        arrays = arrays_of(Adjustment.of_weights(np.zeros(1)))
        self._shared = {
            name: pytensor.shared(array, SHARED_PREFIX + name) for name, array in arrays.items()
        }

    def set(self, adjustment: Adjustment) -> None:
        for name, array in arrays_of(adjustment).items():
            self._shared[name].set_value(array)

    def set_weights(self, weights: Floats) -> None:
        """Changes the weights alone, which is all that differs among plain weighted sums."""
        self._shared["weights"].set_value(np.ascontiguousarray(weights, dtype=float), borrow=True)

    def log_likelihood(self, logs: TensorVariable) -> TensorVariable:
        """From the log-likelihood of one reading in each row."""
        return AdjustedSum()(logs, *self._shared.values())[0][0]


def observed_terms(model: pm.Model) -> list[TensorVariable]:
    """Each observed variable's elementwise log density, with its axes in the readings' order."""
    with for_own_use():
        terms = model.logp(model.observed_RVs, sum=False)
    return [plain(in_order_of(*pair)) for pair in zip(terms, model.observed_RVs, strict=True)]


def row_logs(term: TensorVariable) -> tuple[TensorVariable, Ints | None]:
    """The distinct rows' log densities, and each element's row; None where each has its own."""
    logs, rows = distinct_terms(term) or (term.ravel(), None)
    return logs.astype("float64"), rows


def with_likelihood(model: pm.Model, likelihood: Callable[[], TensorVariable]) -> pm.Model:
    """A view of the model, whose log density has this in place of its observed variables' own.

    The view shares the model's variables, so samplers record the same draws and readings.
    """
    view = object.__new__(type(model))
    view.__dict__.update(model.__dict__)
    observed = set(model.observed_RVs)

    def logp(
        vars: Sequence[TensorVariable] | None = None, jacobian: bool = True, **options: Any
    ) -> Any:
        asked = [*model.basic_RVs, *model.potentials] if vars is None else vars
        is_total = options.get("sum", True) and isinstance(asked, list | tuple)
        if not (is_total and observed <= set(asked)):
            return model.logp(vars, jacobian, **options)
        others = [variable for variable in asked if variable not in observed]
        return likelihood() + (model.logp(others, jacobian) if others else 0.0)

    view.logp = logp
    return view


def is_view(model: pm.Model) -> bool:
    """Whether `with_likelihood` made it. A copy of a view has the plain likelihood again."""
    return "logp" in vars(model)
