"""Count the distinct values of a record."""

import numpy as np

from .._types import Floats

_SLOTS = 2**13
_TRIAL = 1000


def tally(readings: Floats) -> tuple[Floats, Floats]:
    """As `np.unique` with counts, for speeds. Rounded ones are counted without sorting them."""
    if readings.size > 10 * _TRIAL and _slotted(readings[:_TRIAL]):
        found = _slotted(readings)
        if found is not None:
            return found
    ordered = np.sort(readings)
    is_new = ordered[1:] != ordered[:-1]
    if is_new.all():  # spares a long record without repeats two copies
        return ordered, np.ones(ordered.size)
    starts = np.flatnonzero(np.append(True, is_new))
    return ordered[starts], np.diff(starts, append=ordered.size).astype(float)


def _slotted(readings: Floats) -> tuple[Floats, Floats] | None:
    """The tally from a fine histogram, unless two different values share a slot."""
    slots = (readings * (_SLOTS / max(readings.max(), 1e-200))).astype(np.intp)
    held = np.empty(_SLOTS + 1)
    held[slots] = readings
    if (held.take(slots) != readings).any():
        return None
    counts = np.bincount(slots)
    filled = np.flatnonzero(counts)
    return abs(held[filled]), counts[filled].astype(float)  # a calm may be written as -0.0
