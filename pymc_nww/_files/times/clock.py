"""Turn a table's time columns into one time for each row, and doubt those that are implausible.

A typical year, whose months come from different years or from none, gets one nominal year.
"""

import re
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._notes.note import Note
from ..._notes.reading import argument, ignoring_times
from ..._types import Floats, Times
from ..columns.choice import Column
from ..columns.declarations import Declaration
from ..records.record import Clock
from . import parser, zones
from .order import LEAP, settle_order
from .parser import DAY, day_number
from .patterns import joined_texts, names_year, read_formatted
from .stamps import by_distinct, distinct_texts, read_numbers, read_stamps

Texts = Mapping[str, pd.Series]
"""A table's cells by their role."""
MIN_ROWS = 6
MAX_STEP = 35 * DAY
_ROWS_TO_JUDGE_ORDER = 50
NOMINAL_YEAR = 2001
NOMINAL_LEAP_YEAR = 2000
"""Only for a file that holds 29 February."""
_HOUR = 3600


@dataclass(frozen=True)
class TimeColumns:
    columns: dict[str, Column]
    """By role, the date's first. The date: stamp, compact, serial or 'year and month', or some of
    year, month, day and 'day of year'. The time of day: clock, or hour with minute and second.
    Then 'half day' and zone.
    A typical year that has no times has only a column to count, as row.
    With a `pattern`, the roles are only numbers."""
    declaration: Declaration
    notes: tuple[Note, ...] = ()
    pattern: str | None = None
    """A strptime format for all the columns, joined by spaces."""

    def read(
        self, cells: Mapping[int, pd.Series], dayfirst: bool | None, preamble: Sequence[str]
    ) -> Clock:
        """`cells` holds whole columns of text by their index."""
        text = {role: cells[column.index] for role, column in self.columns.items()}
        if "row" in text:
            seconds, note = date_rows(len(text["row"]))
            return Clock(_as_datetimes(seconds), self._zone(text, preamble), notes=(note,))
        on_order: list[Note] = []
        if self.pattern:
            seconds, offsets = read_formatted(list(text.values()), self.pattern)
        else:
            seconds, offsets, on_order = self._as_written(text, dayfirst)
        if "half day" in text:
            seconds = _in_half_day(seconds, by_distinct(parser.parse_half_day, text["half day"]))
        yearless = (
            not names_year(self.pattern) if self.pattern else "month" in text and "year" not in text
        )
        seconds, notes = in_nominal_year(seconds, self.declaration.typical_year, yearless)
        names = [column.name for role, column in self.columns.items() if role != "zone"]
        notes = [*self.notes, *on_order, *notes, *_doubts(seconds, names)]
        given = ~np.isnan(offsets + seconds)
        if not given.any():
            return Clock(_as_datetimes(seconds), self._zone(text, preamble), notes=tuple(notes))
        if lacking := int(np.sum(~given & ~np.isnan(seconds))):
            notes.append(
                Note.warning(
                    f"{lacking:,} times have no offset from UTC where the others have one, and are "
                    "taken as UTC. If they are local times, add their offsets in the file."
                )
            )
        zone = zones.listed(map(zones.offset_name, np.sort(pd.unique(offsets[given]))))
        minutes = np.where(given, offsets, 0).astype(np.intp)
        return Clock(_as_datetimes(seconds - 60 * minutes), zone, minutes, tuple(notes))

    def no_dates(self, cells: Mapping[int, pd.Series], times: Times) -> NDArray[np.bool_]:
        """The rows without a time, but for those that another order or format would give one."""
        unread = np.isnat(times)
        parts = [cells[c.index][unread] for role, c in self.columns.items() if role != "zone"]
        if unread.any() and (self.pattern or "stamp" in self.columns):
            stamps = joined_texts([part.astype(str).where(part.notna()) for part in parts], "")
            filled = np.logical_and.reduce([part.notna() for part in parts])
            unread[np.flatnonzero(unread)] = ~filled | (by_distinct(parser.is_date, stamps) == 0)
        return unread

    def _as_written(self, text: Texts, dayfirst: bool | None) -> tuple[Floats, Floats, list[Note]]:
        """Seconds on the file's own clock, and its minutes ahead of UTC or NaN."""
        if "stamp" in text:
            label = self.columns["stamp"].label.lower()
            parts = read_stamps(text["stamp"], bool(re.search(r"(?<!y)yy\Wmm\Wdd", label)))
            stated = (dayfirst, _stated_dayfirst(label), self.declaration.dayfirst)
            dayfirst = next((order for order in stated if order is not None), None)
            clock, offsets = _with_time_of_day(parts[2], parts[3], text)
            seconds, notes = settle_order(parts[0], parts[1], clock, dayfirst, text["stamp"])
            return seconds, offsets, notes
        if "compact" in text:
            seconds = by_distinct(parser.parse_compact, text["compact"])
        elif "serial" in text:
            seconds = parser.from_serials(read_numbers(text["serial"]))
        elif "year and month" in text:
            seconds = by_distinct(parser.parse_month, text["year and month"])
        else:
            seconds = _days_from_parts(text, self.declaration.typical_year)
        return *_with_time_of_day(seconds, np.full(len(seconds), np.nan), text), []

    def _zone(self, text: Texts, preamble: Sequence[str]) -> str | None:
        """Where the times carry no offsets: the statement nearest to them."""
        stated: list[str | None] = []
        if "zone" in text:
            stated.append(zones.listed(map(zones.zone_in_value, distinct_texts(text["zone"])[1])))
        for role, column in reversed(self.columns.items()):
            if role != "zone":
                stated.append(zones.listed(map(zones.zone_in_text, column.sample[:3])))
                stated.append(zones.zone_in_text(f"{column.label} {column.legend}"))
        if "serial" in text and np.any(read_numbers(text["serial"].iloc[:20]) > 1e8):
            stated.insert(0, "UTC")  # Unix time
        nearest = next(filter(None, stated), None)
        return nearest or zones.zone_in_preamble(preamble) or self.declaration.time_zone


def _with_time_of_day(seconds: Floats, offsets: Floats, text: Texts) -> tuple[Floats, Floats]:
    # Beside stamps that have times of day, a column of hours only repeats them.
    if not text.keys() & {"clock", "hour"} or np.any(seconds % DAY > 0):
        return seconds, offsets
    if "hour" in text:
        return seconds + _clock_from_numbers(text), offsets
    clock, own_offsets = by_distinct(parser.parse_clock, text["clock"]).T
    return seconds + clock, np.where(np.isnan(own_offsets), offsets, own_offsets)


def _in_half_day(seconds: Floats, starts: Floats) -> Floats:
    """NaN where the two disagree, as in 15:00 AM."""
    clock = seconds % parser.DAY
    moved = seconds - clock + clock % (parser.DAY / 2) + starts
    return np.where((clock >= 13 * 3600) & (starts == 0), np.nan, moved)


def _as_datetimes(seconds: Floats) -> Times:
    unread = np.isnan(seconds)
    stamps = np.round(np.where(unread, 0, seconds) * 1000).astype(np.int64).view("datetime64[ms]")
    stamps[unread] = np.datetime64("NaT", "ms")
    return stamps


def _stated_dayfirst(label: str) -> bool | None:
    """The order that a label such as 'date (mm/dd/yyyy)' states."""
    if re.search(r"(?:dd|tt|jj)\Wmm\W[yaj]", label):
        return True
    return False if re.search(r"mm\Wdd\Wy", label) else None


def _numbers(text: Texts, role: str, default: float) -> Floats:
    parse = parser.month_number if role == "month" else parser.parse_bare_clock
    return by_distinct(parse, text[role]) if role in text else np.array([default], dtype=float)


def _days_from_parts(text: Texts, typical_year: bool) -> Floats:
    year = _numbers(text, "year", NOMINAL_LEAP_YEAR)
    if not typical_year and np.mean(year > 100) > 0.5:  # among whole years, 0 is a filler
        year = np.where(year == 0, np.nan, year)
    if typical_year:  # Its year may be a filler, such as 9999.
        year = np.where(year > 2200, NOMINAL_LEAP_YEAR, year)
    month, day = _numbers(text, "month", 1), _numbers(text, "day", 1)
    key = np.where((month <= 12) & (day <= 31), year * 10_000 + month * 100 + day, 0)
    codes, distinct = pd.factorize(np.nan_to_num(key))
    days = np.array([parser.day_number(k // 10_000, k // 100 % 100, k % 100) for k in distinct])
    ordinal = _numbers(text, "day of year", 1)
    return (
        days[codes] + np.where((ordinal >= 1) & (ordinal <= 366), ordinal - 1, np.nan) * parser.DAY
    )


def _clock_from_numbers(text: Texts) -> Floats:
    codes, cells = distinct_texts(text["hour"])
    numbers = np.array([parser.parse_clock_number(cell) for cell in cells])
    if "minute" not in text or np.mean(numbers[codes] > 24) > 0.5:
        clock = _lone_clock(numbers, cells)[codes]
    else:
        hour, minute = numbers[codes], _numbers(text, "minute", 0)
        if np.any(minute == 60) and not np.any((minute == 0) | (hour == 0)):
            hour = hour - 1  # minutes 1 to 60 within hours 1 to 24
        clock = np.where((hour <= 24) & (minute <= 60), 3600 * hour + 60 * minute, np.nan)
    return clock + read_numbers(text["second"]) if "second" in text else clock


def _lone_clock(numbers: Floats, cells: list[str]) -> Floats:
    """Seconds from the distinct values of a column of hours, hhmm, hhmmss or fractions of a day."""

    def packed(hhmmss: Floats) -> Floats:
        hour, minute, second = hhmmss // 10_000, hhmmss // 100 % 100, hhmmss % 100
        valid = (hhmmss <= 240_000) & (minute < 60) & (second < 60)
        return np.where(valid, 3600 * hour + 60 * minute + second, np.nan)

    known = numbers[~np.isnan(numbers)]
    hours = np.where(numbers <= 24, np.round(3600 * numbers), np.nan)
    if np.any(known % 1 > 0):
        if known.max() <= 1 and known.size > 3:
            return np.round(numbers * parser.DAY)
        # 13.30 may be half past one or 13.3 hours: the right reading has the more even steps.
        readings = packed(np.round(numbers * 100) * 100), hours
        return min(
            readings, key=lambda r: (np.isnan(r).sum(), np.nanstd(np.diff(np.sort(r))) // 30)
        )
    padded = any(re.match(r"\s*0\d{3}", cell) for cell in cells)
    # One stray code, such as 99, does not make hours into hhmm.
    if not padded and np.sum(known > 24) <= 0.2 * known.size:
        return hours
    return packed(numbers if np.sum(known > 2400) > known.size / 2 else numbers * 100)


def time_cure() -> str:
    return (
        f"Name the times' columns with {argument('time_column')} and their format with "
        f"{argument('time_format')}, or use {ignoring_times()}."
    )


def _doubts(seconds: Floats, columns: list[str]) -> Iterator[Note]:
    """`seconds` are on the file's own clock and in its order, which may be any."""
    known, names = seconds[~np.isnan(seconds)], ", ".join(map(repr, columns))
    # No clock is more than a day ahead of UTC.
    if ahead := np.count_nonzero(known > time.time() + DAY):
        yield Note.warning(
            f"{ahead:,} times from {names} are in the future. Unless this is a forecast or a "
            f"projection, they are misread: give their format with {argument('time_format')}."
        )
    if known.size >= MIN_ROWS and (doubt := _doubt_about_steps(known)):
        yield Note.warning(f"The times from {names} {doubt} {time_cure()}")


def _doubt_about_steps(known: Floats) -> str | None:
    """Times should advance, at a plausible step."""
    steps = np.diff(known)
    # Two rows to a time repeat just under half of the times.
    if (still := np.mean(steps == 0)) > 0.45:
        pooled = (
            f"If the rows are several stations or variables, pick one with {argument('where')}."
        )
        if (known % DAY == 0).all():
            return (
                f"are all at midnight, with about {round(known.size / np.unique(known).size):,} "
                f"rows to a date. {pooled} Otherwise the day or the time of day was not found."
            )
        return (
            f"do not advance: {still:.0%} of the rows have the time of the row before. "
            f"{pooled} Otherwise part of the time was not found."
        )
    shuffled = min(np.mean(steps > 0), np.mean(steps < 0)) > 0.2
    gaps = np.diff(np.unique(known)) if shuffled else abs(steps)
    if np.mean(gaps > MAX_STEP) > 0.5:
        return f"are typically {np.median(gaps) / DAY:,.0f} days apart, so they may be misread."
    if shuffled and gaps.size >= _ROWS_TO_JUDGE_ORDER:
        commonest = np.unique(np.round(gaps / 60), return_counts=True)[1].max()
        if commonest < 0.1 * gaps.size:
            return "jump back and forth at no regular step, so they may be misread."
    if not shuffled and (steps > LEAP).any() and (steps < -LEAP).any():
        return _doubt_about_leaps(known, steps)
    return None


def _doubt_about_leaps(known: Floats, steps: Floats) -> str | None:
    """Parts of a record in the wrong order close up when sorted. Misread dates leave holes."""
    ordered = np.diff(np.unique(known))
    holes = np.count_nonzero(ordered > max(LEAP, 3 * np.median(ordered)))
    if holes < 2 or ordered.size < 0.75 * known.size:  # repeated times are pooled records
        return None
    at = int(np.argmax(steps * np.sign(np.median(steps)) < -LEAP))
    before, after = (f"{pd.Timestamp(second, unit='s'):%Y-%m-%d}" for second in known[at : at + 2])
    return (
        f"jump about, as from {before} to {after}, and leave {holes:,} long gaps now that they are "
        "sorted. They may mix two orders of day and month: check the dates in the file."
    )


def date_rows(rows: int) -> tuple[Floats, Note]:
    """Times for a format that holds one year from 1 January and writes no times."""
    for year, hours in ((NOMINAL_YEAR, 8760), (NOMINAL_LEAP_YEAR, 8784)):
        if rows and rows % hours == 0:
            step = _HOUR * hours / rows
            seconds = day_number(year, 1, 1) + step * np.arange(rows, dtype=float)
            return seconds, Note.info(
                "The file has no times. Its format holds one year, so the rows are dated every "
                f"{step / 60:g} minutes through the nominal year {year}."
            )
    seconds = day_number(NOMINAL_YEAR, 1, 1) + _HOUR * np.arange(rows, dtype=float)
    return seconds, Note.warning(
        f"The file has no times, and its {rows:,} rows are not the whole year that its format "
        f"holds. They are dated hourly from 1 January {NOMINAL_YEAR}. If that is wrong, use "
        f"{ignoring_times()}."
    )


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
    note = f"This is a typical year, or names no year, so its times are in the nominal year {year}."
    if moved:
        note += f" Each is the start of its interval, {moved / 60:g} minutes before the file's."
    return nominal, [Note.info(note)]
