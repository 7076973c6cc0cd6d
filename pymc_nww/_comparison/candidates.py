"""Many models fitted and scored on held-out blocks, to choose among or to average."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from .._data.observations import Observations
from .._estimation.estimate import Estimate, Mode, estimate, from_summits
from .._estimation.objective import Objective
from .._estimation.screening import SCREENING_BINS, polish, screen
from .._estimation.search import Status, Summit, search
from .._models.catalogue import MODELS, Model
from .._models.parameters import Coordinates
from .._notes.progress import report_progress
from .._types import Floats
from .holdout import TRAINING_BINS, by_block, refit_folds

YARDSTICKS = ("weibull_mixture", "nww", "weibull")
"""What a choice is measured against, and so searched in full."""
_MOST_CELLS_KEPT = 30_000


class _Scored(NamedTuple):
    """It must not refer to the observations, or they would never leave `_REMEMBERED`."""

    summits: list[Summit]
    refits: Floats
    cells: Floats | None
    blocks: Floats


_REMEMBERED: WeakKeyDictionary[Observations, dict[str, _Scored | None]] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Candidate:
    model: Model
    observations: Observations
    _scored: _Scored

    @property
    def blocks(self) -> Floats:
        """Each block's held-out score."""
        return self._scored.blocks

    @property
    def cells(self) -> Floats:
        """As from `held_out_cells`. Where there are very many, they are computed on each use."""
        if self._scored.cells is not None:
            return self._scored.cells
        return Objective(self.model, self.observations).likelihood.pointwise(self._scored.refits)

    @property
    def estimate(self) -> Estimate:
        """A rough fit, on merged cells and without covariance."""
        best = self._scored.summits[0]
        natural = Coordinates(self.model.parameters, self.observations.unit).natural(best.free)
        mode = Mode(self.model.named(natural), best.value, best.value)
        unknown = np.full_like(best.information, np.nan)
        return Estimate(self.model, self.observations, (mode,), best.status, unknown, unknown)

    def finished(self, gap: float = np.inf) -> Estimate:
        """The exact fit, with its covariance and its leading modes within `gap` of the best."""
        objective, summits = Objective(self.model, self.observations), self._scored.summits
        near = [one for one in summits if one.value >= summits[0].value - gap]
        found = from_summits(objective, polish(objective, near))
        return found if found.converged else estimate(self.model, self.observations)


def _score(model: Model, observations: Observations) -> _Scored | None:
    if len(model.names) >= observations.values.size:
        return None
    objective = Objective(model, observations)
    binned = objective.coarsened(SCREENING_BINS)
    if model.name in YARDSTICKS:
        summits, binned = search(binned), objective.coarsened(TRAINING_BINS)
    else:
        summits = screen(objective, binned)
    maxima = [summit.free for summit in summits if summit.status is Status.CONVERGED]
    if not maxima or (refits := refit_folds(objective, binned, np.array(maxima))) is None:
        return None
    cells = objective.likelihood.pointwise(refits)
    if np.isnan(blocks := by_block(observations, cells)).any():
        return None
    return _Scored(summits, refits, cells if cells.shape[1] <= _MOST_CELLS_KEPT else None, blocks)


def score_candidates(observations: Observations, names: Sequence[str]) -> dict[str, Candidate]:
    """Those of the models that converge and have a held-out score."""
    known = _REMEMBERED.setdefault(observations, {})
    for count, name in enumerate(names, start=1):
        if name not in known:
            report_progress(f"Fitting {name} ({count} of {len(names)})")
            known[name] = _score(MODELS[name], observations)
    return {
        name: Candidate(MODELS[name], observations, scored)
        for name in names
        if (scored := known[name]) is not None
    }
