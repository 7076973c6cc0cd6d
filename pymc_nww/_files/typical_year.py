"""One nominal year for a typical year, whose months come from different years or from none."""

import numpy as np

from .._notes import times as said
from .._notes.note import Note
from .._types import Floats
from .times import DAY, day_number

NOMINAL_YEAR = 2001
NOMINAL_LEAP_YEAR = 2000
"""Only for a file that holds 29 February."""
_HOUR = 3600


def date_rows(rows: int) -> tuple[Floats, Note]:
    """Times for a format that holds one year from 1 January and writes no times."""
    for year, hours in ((NOMINAL_YEAR, 8760), (NOMINAL_LEAP_YEAR, 8784)):
        if rows and rows % hours == 0:
            step = _HOUR * hours / rows
            seconds = day_number(year, 1, 1) + step * np.arange(rows, dtype=float)
            return seconds, said.rows_dated_as_a_year(year, step / 60)
    seconds = day_number(NOMINAL_YEAR, 1, 1) + _HOUR * np.arange(rows, dtype=float)
    return seconds, said.rows_are_no_whole_year(rows, NOMINAL_YEAR)


def in_nominal_year(seconds: Floats, declared: bool, yearless: bool) -> tuple[Floats, list[Note]]:
    """The times of a typical year moved to one year. Any other times stay as they are."""
    read = ~np.isnan(seconds)
    known = seconds[read]
    steps = np.diff(known)
    # An actual year in a typical year's format keeps its dates.
    spliced = (steps < -300 * DAY).any() or (declared and (abs(steps) > DAY).any())
    if not known.size or not (spliced or yearless):
        return seconds, []
    # Hours 1 to 24 name the ends of intervals, and the last would fall in the next year.
    ends = steps.size and known[-1] % DAY == 0 and known[0] % DAY == steps[0]
    moved = float(known[0] % DAY) if ends else 0.0
    known = known - moved
    months = known.astype(np.int64).astype("datetime64[s]").astype("datetime64[M]")
    month = months.astype(np.int64) % 12
    within = known - months.astype("datetime64[s]").astype(np.int64)
    changes = np.flatnonzero(months[1:] != months[:-1])
    in_order = (np.diff(month)[changes] > 0).all() and (declared or changes.size == 11)
    if not (in_order or yearless):
        return seconds, []
    leap_day = (month == 1) & (within >= 28 * DAY)
    # The last hour of a February cut to 28 days may be written as 1 March, 00:00.
    is_leap = leap_day.sum() > (1 if moved else 0)
    year = NOMINAL_LEAP_YEAR if is_leap else NOMINAL_YEAR
    if not is_leap:
        within[leap_day] -= DAY
    starts = np.array([day_number(year, number, 1) for number in range(1, 13)])
    nominal = seconds.copy()
    nominal[read] = starts[month] + within
    return nominal, [said.typical_year_dated(year, moved / 60)]
