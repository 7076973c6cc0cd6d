"""Many models fitted and scored on held-out blocks, to choose among or to average."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._data.observations import Observations
from .._estimation.estimate import Estimate, estimate
from .._models.catalogue import MODELS
from .._notes.progress import report_progress
from .._types import Floats
from .holdout import by_block, held_out_cells


@dataclass(frozen=True, eq=False)
class Candidate:
    estimate: Estimate
    cells: Floats
    blocks: Floats

    def finished(self) -> Estimate:
        return self.estimate


def score_candidates(observations: Observations, names: Sequence[str]) -> dict[str, Candidate]:
    """Those of the models that converge and have a held-out score."""
    scored = {}
    for count, name in enumerate(names, start=1):
        report_progress(f"Fitting {name} ({count} of {len(names)})")
        if len(MODELS[name].names) < observations.values.size:
            found = estimate(MODELS[name], observations)
            cells = held_out_cells(found)
            if cells is not None and not np.isnan(blocks := by_block(observations, cells)).any():
                scored[name] = Candidate(found, cells, blocks)
    return scored
