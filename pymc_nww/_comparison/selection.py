"""model='auto': the simplest candidate whose held-out score is within noise of the best."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from .._data.observations import Observations
from .._errors import InputError
from .._estimation.estimate import Estimate, estimate
from .._models.catalogue import CANDIDATES, MODELS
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


def select(
    observations: Observations, progress: Callable[[str], None] | None = None
) -> tuple[Estimate, str]:
    """The pick, and a sentence on what it beat and by how much."""
    estimates = {}
    for count, name in enumerate(CANDIDATES, start=1):
        if progress:
            progress(f"Fitting {name} ({count} of {len(CANDIDATES)})")
        if len(MODELS[name].names) < observations.values.size:
            estimates[name] = estimate(MODELS[name], observations)
    estimates = {name: found for name, found in estimates.items() if found.converged}
    if not estimates:
        raise InputError(
            "No candidate model converged on these readings. Check them with fit(data)."
        )
    if progress:
        progress("Scoring on held-out blocks")
    scores = {name: block_scores(found) for name, found in estimates.items()}
    scores = {name: score for name, score in scores.items() if not np.isnan(score).any()}
    table = holdout_table({name: estimates[name] for name in scores}, scores)
    pick, sizes = simplest_within_noise(table), observations.block_cell_counts.sum(axis=1)

    def against(other: str) -> str:
        gap = scores[pick] - scores[other]
        return (
            f"{gap.sum():+,.1f} (standard error {error_over_blocks(gap, sizes):,.1f}) against "
            f"{other}"
        )

    best = table.index[0]
    reason = "the best" if pick == best else f"the simplest within noise of the best, {best},"
    others = [
        name for name in dict.fromkeys([best, *_YARDSTICKS]) if name in scores and name != pick
    ]
    return estimates[pick], (
        f"auto picked {pick}, {reason} of {len(table)} models by held-out log score: "
        f"{'; '.join(map(against, others))}. Picking among many flatters these margins."
    )
