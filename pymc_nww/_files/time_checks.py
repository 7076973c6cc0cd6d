"""Doubt the times that were built: they should advance, at a plausible step."""

import time

import numpy as np

from .._notes import times as said
from .._notes.note import Note
from .._types import Floats
from .times import DAY

_FEWEST_ROWS = 6
_LONGEST_STEP = 35 * DAY
_ROWS_TO_JUDGE_ORDER = 50


def doubts_about(seconds: Floats, columns: list[str]) -> list[Note]:
    """`seconds` are on the file's own clock and in its order, which may be any."""
    known = seconds[~np.isnan(seconds)]
    # No clock is more than a day ahead of UTC.
    ahead = int(np.count_nonzero(known > time.time() + DAY))
    future = [said.times_in_the_future(columns, ahead)] if ahead else []
    return [*future, *_doubts_about_steps(known, columns)]


def _doubts_about_steps(known: Floats, columns: list[str]) -> list[Note]:
    if known.size < _FEWEST_ROWS:
        return []
    steps = np.diff(known)
    # Two rows to a time repeat just under half of the times.
    if (still := float(np.mean(steps == 0))) > 0.45:
        if (known % DAY == 0).all():
            return [said.times_all_at_midnight(columns, round(known.size / np.unique(known).size))]
        return [said.times_stand_still(columns, still)]
    shuffled = min(np.mean(steps > 0), np.mean(steps < 0)) > 0.2
    gaps = np.diff(np.unique(known)) if shuffled else abs(steps)
    if np.mean(gaps > _LONGEST_STEP) > 0.5:
        return [said.times_far_apart(columns, float(np.median(gaps)) / DAY)]
    if shuffled and gaps.size >= _ROWS_TO_JUDGE_ORDER:
        commonest = np.unique(np.round(gaps / 60), return_counts=True)[1].max()
        if commonest < 0.1 * gaps.size:
            return [said.times_erratic(columns)]
    return []
