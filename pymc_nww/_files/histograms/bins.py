"""The edges of a histogram's bins, from the ways that people write them."""

import re
from typing import NamedTuple

import numpy as np

from ..._errors import InputError
from ..._notes.note import Note
from ..._types import Floats
from ..tables.cells import clean

_NUMBER = r"\+?((?:\d+(?:[.,]\d+)?|[.,]\d+)(?:e[-+]?\d+)?)"
_SINGLE = rf"{_NUMBER}\.?"
_UNIT = re.compile(r"(?<!\s)\s*(?:m/s|km/h|mph|knots?|kts?|kn|°|deg\w*)")
_RANGE = re.compile(
    rf"[\[(>=≥ ]*{_NUMBER}\s*+(?:(?:[-\N{{EN DASH}}\N{{EM DASH}}~]|to|bis|a|\.\.)\s*+[<≤]?=?"
    rf"|[<≤]=?\s*[a-z]++\s*+[<≤]=?)\s*{_NUMBER}[\])]?"
)
_INTERVAL = re.compile(r"[\[(\]](-?[\d.][\d.e+-]*)\s*[,;]\s*([\d.][\d.e+-]*|inf)[\])[]")
_ABOVE = re.compile(
    rf"(?:[>≥]=?|over|above|more than)\s*{_NUMBER}"
    rf"|{_NUMBER}\s*(?:\+|-|-\s*inf|(?:and|or|&) (?:over|above|more|up|higher|greater))"
)
_BELOW = re.compile(rf"(?:calms?\W*?)?(?:[<≤]=?|under|below|less than|up to)\s*{_NUMBER}\)?")
_FINE_STEP = 0.11
MAX_BINS = 20_000


class Bin(NamedTuple):
    """A single number has equal ends, and a row of calms ends at NaN."""

    lower: float
    upper: float


def parse_bin(cell: str) -> Bin | None:
    text = _UNIT.sub("", clean(cell[:40]))
    if re.fullmatch(r"calm[aes]?", text):
        return Bin(0.0, np.nan)
    for pattern in (_SINGLE, _RANGE, _INTERVAL, _ABOVE, _BELOW):
        if match := re.fullmatch(pattern, text):
            try:
                ends = [float(end.replace(",", ".")) for end in match.groups() if end]
            except ValueError:
                return None
            lower = 0.0 if pattern is _BELOW else max(ends[0], 0.0)
            return Bin(lower, np.inf if pattern is _ABOVE else ends[-1])
    return None


def are_ranges(bins: list[Bin]) -> bool:
    return 2 * sum(span.upper > span.lower for span in bins) > len(bins)


def binned(
    bins: list[Bin], amounts: Floats, role: str | None, column: str, notes: list[Note]
) -> tuple[Floats, Floats]:
    """Edges, and the amounts between them, from ascending bins. Omitted bins are empty.

    `role` is what single numbers are: 'lower', 'upper', 'centre', or None if nothing says.
    """
    lower, upper = np.array(bins).T.copy()
    if not are_ranges(bins):
        single = lower == upper
        lower[single], upper[single] = _around(lower[single], role, column, notes)
        if np.isinf(upper[-1]):
            if role == "lower":
                upper[-2] = lower[-1]
            lower[-1] = upper[-2]
        if not single[0]:
            upper[0] = lower[1]
    if not upper[0] > 0:  # calms
        if lower[1] > 0:
            upper[0] = lower[1]
        else:
            amounts = np.r_[amounts[:1] + amounts[1:2], amounts[2:]]
            lower, upper = lower[1:], upper[1:]
    gaps = (lower[1:] - upper[:-1]).round(8)
    if (gaps < 0).any():
        raise InputError(f"the bins in {column!r} overlap. Give each speed to one bin.")
    # As in 1-3, 4-6: these are the ends of rounded readings.
    if are_ranges(bins) and 2 * np.count_nonzero(gaps) > gaps.size:
        slight = gaps <= np.median(gaps)
        lower[1:][slight] = upper[:-1][slight] = (upper[:-1] + gaps / 2)[slight]
        upper[-1] += np.median(gaps) / 2
        notes.append(
            Note.info("The bins do not touch, so each is taken to end halfway to the next.")
        )
    lower, upper = lower.round(8), upper.round(8)
    edges = np.union1d(lower, upper)
    filled = np.zeros((edges.size - 1, amounts.shape[1]))
    places = np.digitize(lower, edges[1:-1])
    np.add.at(filled, places, amounts)
    notes += [
        Note.warning(
            f"The bin from {lower[i]:g} to {upper[i]:g} has no width, and holds "
            f"{100 * amounts[i].sum() / amounts.sum():.3g}% of the table. It was counted in the "
            f"bin from {edges[places[i]]:g} to {edges[places[i] + 1]:g}. Check the bins' labels."
        )
        for i in np.flatnonzero((upper <= lower) & (amounts.sum(axis=1) > 0))
    ]
    return _closed(edges, filled, notes) if np.isinf(edges[-1]) else (edges, filled)


def _around(speeds: Floats, role: str | None, column: str, notes: list[Note]) -> Floats:
    """The lower and the upper ends of the bins that single numbers stand for."""
    steps = np.diff(speeds)
    if role == "lower":
        return np.array([speeds, np.append(speeds[1:], speeds[-1] + steps[-1])])
    if role == "upper":
        return np.array([np.append(max(speeds[0] - steps[0], 0), speeds[:-1]), speeds])
    step = float(steps.min())
    multiples = steps / step
    if np.allclose(multiples, multiples.round(), atol=1e-4) and np.median(multiples) < 1.5:
        if role is None:
            plain = step < _FINE_STEP or np.isclose(speeds[0] / step % 1, 0.5)
            notes.append(
                Note.info(f"The speeds in {column!r} are taken as the centres of the bins.")
                if plain
                else Note.warning(
                    f"{column!r} does not say whether its speeds are the centres or the edges of "
                    "the bins. Centres were assumed. If they are lower edges, every speed is "
                    f"{step / 2:g} higher, and if upper, as much lower. Add 'centre', 'lower' or "
                    "'upper' to the column's name."
                )
            )
        return np.maximum([speeds - step / 2, speeds + step / 2], 0)
    notes.append(
        Note.warning(
            f"The speeds in {column!r} are unevenly spaced, so each bin is taken to end halfway to "
            "the next. To be exact, give the bins as ranges such as 3-4."
        )
    )
    edges = np.r_[max(speeds[0] - steps[0] / 2, 0), speeds[1:] - steps / 2, speeds[-1]]
    edges[-1] += steps[-1] / 2
    return np.array([edges[:-1], edges[1:]])


def _closed(edges: Floats, amounts: Floats, notes: list[Note]) -> tuple[Floats, Floats]:
    """An open last bin, spread along the Weibull through its own start and one edge below.

    Piled into one bin, it would cut off the winds that hold the most energy.
    """
    edges, totals = edges[:-1], amounts.sum(axis=1)
    if not totals[-1] > 0:
        return edges, amounts[:-1]
    above = totals[::-1].cumsum()[::-1] / totals.sum()
    start, share = edges[-1], above[-1]
    usable = np.flatnonzero((above > share) & (above < 1 - 1e-9) & (edges > 0))
    if not usable.size:
        raise InputError("nearly all of it lies in its open last bin. Use a table with more bins.")
    anchor = usable[np.argmin(abs(above[usable] - min(0.5, 20 * share)))]
    shape = max(np.log(np.log(share) / np.log(above[anchor])) / np.log(start / edges[anchor]), 1)
    further = start + (start - edges[-2]) * np.arange(MAX_BINS)
    with np.errstate(over="ignore"):
        left = share ** ((further / start) ** shape - 1)
    count = max(int(np.sum(left * share > 1e-6)), 1)
    parts = -np.diff(left[:count], append=0)
    notes.append(
        Note.warning(
            f"The last bin, from {start:g}, has no upper end and holds {100 * share:.2g}% of the "
            "table. It was spread over further bins along a Weibull tail through the bins below "
            "it, so the strongest winds are an assumption."
        )
    )
    return np.r_[edges, further[1 : count + 1]], np.r_[amounts[:-1], np.outer(parts, amounts[-1])]
