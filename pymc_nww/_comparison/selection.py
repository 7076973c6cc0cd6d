"""model='auto': the simplest candidate whose held-out score is within noise of the best."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from .._data.observations import Observations
from .._errors import InputError
from .._estimation.estimate import Estimate
from .._models.catalogue import AUTO_CANDIDATES
from .._notes.fitting import auto_pick
from .._notes.terms import either
from .candidates import YARDSTICKS, Candidate, score_candidates
from .holdout import error_over_blocks, holdout_table

_LEADERS = 10
_NEGLIGIBLE_GAP = 8.0  # the best of fifty models can gain this much log score by luck alone


def simplest_within_noise(table: pd.DataFrame) -> str:
    """Of the models within one standard error of the best, the one with the fewest parameters.

    One reading in a thin tail can make both a difference and its error huge. Such a model is not
    within noise, so an error counts only up to twice the median among the leading models.
    """
    error = np.fmin(table["dse"], 2 * table["dse"].iloc[1 : _LEADERS + 1].median())
    noise = np.maximum(error, _NEGLIGIBLE_GAP)
    return str(table.loc[-table["elpd_diff"] <= noise, "n_params"].idxmin())


def no_candidates() -> InputError:
    check = either("fit(data)", "pymc-nww fit")
    return InputError(f"No candidate model converged on these readings. Check them with {check}.")


def scored(observations: Observations, names: Sequence[str]) -> dict[str, Candidate]:
    if candidates := score_candidates(observations, names):
        return candidates
    raise no_candidates()


def select(observations: Observations) -> Estimate:
    """The pick, with a note on what it beat and by how much."""
    candidates = scored(observations, AUTO_CANDIDATES)
    scores = {name: one.blocks for name, one in candidates.items()}
    n_params = {name: len(one.model.names) for name, one in candidates.items()}
    table = holdout_table(observations, scores, n_params)
    pick, sizes = simplest_within_noise(table), observations.block_cell_counts.sum(axis=1)

    def lead_over(other: str) -> list[float]:
        gap = scores[pick] - scores[other]
        return [float(gap.sum()), error_over_blocks(gap, sizes)]

    best = table.index[0]
    others = [name for name in (best, *YARDSTICKS) if name in scores and name != pick]
    note = auto_pick(pick, best, len(table), {name: lead_over(name) for name in others})
    found = candidates[pick].finished()
    return replace(found, notes=(note, *found.notes))
