"""model='auto': the simplest candidate whose held-out score is within noise of the best."""

from dataclasses import replace

import numpy as np
import pandas as pd

from .._data.observations import Observations
from .._errors import InputError
from .._estimation.estimate import Estimate, estimate
from .._models.catalogue import CANDIDATES, MODELS
from .._notes.fitting import auto_pick
from .._notes.progress import report_progress
from .._notes.terms import either
from .holdout import block_scores, error_over_blocks, holdout_table

_YARDSTICKS = ("weibull_mixture", "nww", "weibull")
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


def select(observations: Observations) -> Estimate:
    """The pick, with a note on what it beat and by how much."""
    estimates = {}
    for count, name in enumerate(CANDIDATES, start=1):
        report_progress(f"Fitting {name} ({count} of {len(CANDIDATES)})")
        if len(MODELS[name].names) < observations.values.size:
            estimates[name] = estimate(MODELS[name], observations)
    estimates = {name: found for name, found in estimates.items() if found.converged}
    if not estimates:
        check = either("fit(data)", "pymc-nww fit")
        raise InputError(
            f"No candidate model converged on these readings. Check them with {check}."
        )
    report_progress("Scoring on held-out blocks")
    scores = {name: block_scores(found) for name, found in estimates.items()}
    scores = {name: score for name, score in scores.items() if not np.isnan(score).any()}
    table = holdout_table({name: estimates[name] for name in scores}, scores)
    pick, sizes = simplest_within_noise(table), observations.block_cell_counts.sum(axis=1)

    def lead_over(other: str) -> list[float]:
        gap = scores[pick] - scores[other]
        return [float(gap.sum()), error_over_blocks(gap, sizes)]

    best = table.index[0]
    others = [name for name in (best, *_YARDSTICKS) if name in scores and name != pick]
    note = auto_pick(pick, best, len(table), {name: lead_over(name) for name in others})
    return replace(estimates[pick], notes=(note, *estimates[pick].notes))
