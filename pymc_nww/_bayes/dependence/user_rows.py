"""A user's model as rows of readings in blocks, and the adjustment of its likelihood."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable
from scipy import sparse

from ..._errors import InputError
from ..._notes.note import Note
from ..._types import Floats, Ints
from ..models.builtin import CALM_SHARE, calm_share_logs
from ..models.flat import FlatModel
from ..models.variables import observed_values, present
from .adjustment import Adjustment, adjust
from .blocks import Blocks, suited_blocks
from .expansion import expand
from .graph import SharedAdjustment, observed_terms, row_logs, with_likelihood
from .inflation import merged


@dataclass(frozen=True)
class _GraphRows:
    names: list[str]
    logs: Callable[[Floats], Floats]
    weighted: Callable[[Floats, Floats], tuple[float, Floats]]


class UserRows:
    """Calms that `build_model` set aside add two rows: a calm, and any other reading."""

    def __init__(self, flat: FlatModel, blocks: Blocks) -> None:
        self._flat = flat
        self._blocks = blocks
        self._shared = SharedAdjustment()
        self._has_calms = bool(blocks.set_aside.any()) and CALM_SHARE in flat.names
        terms = observed_terms(flat.model)
        self._logs = self._row_logs(flat.model, terms)
        self._by_reading = self._rows_of_readings(terms)
        self.use(self.plain)

    @property
    def plain(self) -> Adjustment:
        """The likelihood of independent readings, with their weights as counts."""
        return Adjustment.of_weights(self._by_reading.sum(axis=0))

    def use(self, adjustment: Adjustment) -> None:
        """Sets the likelihood of every `view`, and of the functions compiled from them."""
        self._shared.set(adjustment)

    def view(self, model: pm.Model) -> pm.Model:
        """Of the model, or of a copy with other transforms."""
        is_own = model is self._flat.model
        logs = self._logs if is_own else self._row_logs(model, observed_terms(model))
        return with_likelihood(model, lambda: self._shared.log_likelihood(logs))

    def adjust(self, density: FlatModel, pilot: Floats) -> tuple[Adjustment, Blocks, list[Note]]:
        """The adjustment, its blocks and any failures. `density` is that of a `view`."""
        logs = self._flat.function([self._logs])

        def weighted(point: Floats, weights: Floats) -> tuple[float, Floats]:
            self._shared.set_weights(weights)
            return density.evaluate(point)

        self.use(self.plain)
        table = self._table(self._blocks)
        expansion = expand(
            _GraphRows(density.names, lambda at: logs(at)[0], weighted), pilot, table
        )
        self.use(self.plain)
        if expansion is None:
            blocks, curvatures = self._blocks, None
        else:
            blocks = suited_blocks(self._blocks, expansion, self._table)
            curvatures = merged(expansion.block_curvatures, self._blocks.parents(blocks.labels))
        adjustment, failures = adjust(expansion, self._table(blocks), curvatures)
        return adjustment, blocks, failures

    def _row_logs(self, model: pm.Model, terms: list[TensorVariable]) -> TensorVariable:
        logs = [row_logs(term)[0] for term in terms]
        if self._has_calms:
            [share] = model.replace_rvs_by_values([model[CALM_SHARE]])
            logs.append(calm_share_logs(share))
        return pt.concatenate(logs)

    def _rows_of_readings(self, terms: list[TensorVariable]) -> sparse.csr_array:
        """Each reading's weight in its row, shaped (reading, row)."""
        model, blocks = self._flat.model, self._blocks
        shapes = self._flat.function([term.shape for term in terms])(self._flat.initial)
        fitted = np.flatnonzero(~blocks.set_aside)
        size = blocks.labels.size
        parts = []
        for variable, term, shape in zip(model.observed_RVs, terms, shapes, strict=True):
            own, fitted = np.split(fitted, [present(observed_values(model, variable)).size])
            elements, share = _elements_of_readings(model, variable, tuple(shape))
            _require_whole_terms(variable.name, blocks.labels[own], elements)
            if (rows := row_logs(term)[1]) is None:
                rows = np.arange(math.prod(shape))
            entries = blocks.weights[own] * share, (own, rows[elements])
            parts.append(sparse.csr_array(entries, (size, rows.max() + 1)))
        if self._has_calms:
            entries = blocks.weights, (np.arange(size), blocks.set_aside.astype(int))
            parts.append(sparse.csr_array(entries, (size, 2)))
        return sparse.hstack(parts, "csr")

    def _table(self, blocks: Blocks) -> sparse.csr_array:
        """The readings' weights, summed by block and row."""
        size = blocks.labels.size
        members = sparse.csr_array((np.ones(size), (blocks.labels, np.arange(size))))
        return members @ self._by_reading


def _elements_of_readings(
    model: pm.Model, variable: TensorVariable, shape: tuple[int, ...]
) -> tuple[Ints, float]:
    """For each valid reading its element of the log density, and its share of that.

    The readings of a multivariate distribution have one between them.
    """
    values = observed_values(model, variable)
    if values.shape[: len(shape)] != shape:
        raise InputError(
            f"block and weights need a log-likelihood for each reading, and that of "
            f"{variable.name} has shape {shape} for readings of shape {values.shape}. Give the "
            "readings the shape of the distribution."
        )
    each = values.size // math.prod(shape)
    return np.flatnonzero(~np.isnan(values)) // each, 1 / each


def _require_whole_terms(name: str, labels: Ints, terms: Ints) -> None:
    if np.any((np.diff(terms) == 0) & (np.diff(labels) != 0)):
        raise InputError(
            f"The likelihood of {name} joins readings of different blocks, as a time series' "
            "does. It models their dependence itself, so leave out block and weights."
        )
