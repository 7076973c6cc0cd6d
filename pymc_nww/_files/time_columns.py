"""Find the columns that hold a table's times, and turn them into one time for each row."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._errors import InputError
from .._notes.terms import either
from .._types import Floats
from . import times
from .cells import to_number
from .columns import Column, named
from .labels import time_role


def by_distinct(
    parse: Callable[[str], float | tuple[float, float] | None], cells: Sequence[str]
) -> Floats:
    """Parse each distinct text once. None becomes NaN."""
    codes, distinct = pd.factorize(np.array(cells, dtype=object))
    return np.array([parse(text) for text in distinct], dtype=float)[codes]


def _serial_stamp(text: str) -> tuple[float, float]:
    return (times.parse_serial(to_number(text) or math.nan),) * 2


@dataclass(frozen=True)
class TimeColumns:
    columns: dict[str, Column]
    """By role: stamp or serial, or year with month and day or with day of year; clock or hour
    or hhmm; minute."""

    def seconds(self, cells: dict[int, Sequence[str]]) -> Floats:
        """Shaped (row, 2): the time with the day first, and with the month first."""
        text = {role: cells[column.index] for role, column in self.columns.items()}
        number = {
            role: by_distinct(times.parse_bare_clock, text[role])
            for role in text.keys() - {"stamp", "serial", "clock"}
        }
        if "stamp" in text:
            year_first = re.search(r"(?<!y)yy\Wmm\Wdd", self.columns["stamp"].label.lower())
            seconds = _stamps(
                [times.with_century(t) for t in text["stamp"]] if year_first else text["stamp"]
            )
        elif "serial" in text:
            seconds = by_distinct(_serial_stamp, text["serial"])
        else:
            seconds = np.repeat(_days_from_parts(number)[:, None], 2, axis=1)
        clock = np.zeros(len(seconds))
        if "clock" in text:
            clock = by_distinct(times.parse_clock, text["clock"])
        elif "hhmm" in text:
            clock = 3600 * (number["hhmm"] // 100) + 60 * (number["hhmm"] % 100)
        elif "hour" in text:
            clock = 3600 * number["hour"] + 60 * number.get("minute", 0)
        return seconds + clock[:, None]

    def stated_dayfirst(self) -> bool | None:
        """The order that a label such as 'Date (MM/DD/YYYY)' states."""
        label = self.columns["stamp"].label.lower() if "stamp" in self.columns else ""
        if re.search(r"(?:dd|tt|jj)\Wmm\W[yaj]", label):
            return True
        return False if re.search(r"mm\Wdd\Wy", label) else None


_PLAIN_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[ T]\d\d:\d\d(?::\d\d)?)?")


def _stamps(cells: Sequence[str]) -> Floats:
    # NumPy reads plain ISO times twenty times faster than the general parser.
    if _PLAIN_ISO.fullmatch(cells[0]) and set(map(len, cells)) == {len(cells[0])}:
        try:
            seconds = np.array(cells, dtype="datetime64[s]").astype(float)
            return np.repeat(seconds[:, None], 2, axis=1)
        except ValueError:
            pass
    return by_distinct(times.parse_stamp, cells)


def _days_from_parts(number: dict[str, Floats]) -> Floats:
    key = number["year"] * 10_000 + number.get("month", 1) * 100 + number.get("day", 1)
    distinct, index = np.unique(np.nan_to_num(key), return_inverse=True)
    days = np.array([times.day_number(k // 10_000, k // 100 % 100, k % 100) for k in distinct])
    return days[index] + (number.get("day of year", 1) - 1) * times.DAY


def _mostly(test: Callable[[str], bool], cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell.strip()]
    filled = filled[:: len(filled) // 40 + 1]
    return bool(filled) and sum(test(cell) for cell in filled) > 0.6 * len(filled)


def find_time_columns(
    columns: list[Column], samples: list[list[str]], wanted: str | int | None
) -> TimeColumns | None:
    """`samples` holds the first cells of each column."""
    roles = {column: time_role(column.name) for column in columns}
    parts: dict[str, Column] = {}
    for column, role in roles.items():
        # NDBC writes MM for the month and mm for the minute.
        role = "minute" if role == "month" and "month" in parts else role
        if role and _mostly(times.looks_like_time, samples[column.index]):
            parts.setdefault(role, column)
    candidates = columns if wanted is None else [named(columns, wanted)]
    candidates = sorted(candidates, key=lambda column: roles[column] is None)
    found: dict[str, Column] = {}
    for column in candidates:
        cells = samples[column.index]
        labelled = roles[column] == "stamp" or wanted is not None
        if _mostly(times.is_date, cells) and (labelled or not column.numeric or column.unnamed):
            found = {"stamp": column}
        elif labelled and _mostly(lambda cell: _serial_stamp(cell)[0] > 0, cells):
            found = {"serial": column}
        if found:
            break
    if not found and wanted is not None:
        raise InputError(f"column {wanted!r} holds no dates. Write them as YYYY-MM-DD hh:mm.")
    date_roles = next(
        (r for r in (("year", "month", "day"), ("year", "day of year")) if set(r) <= set(parts)), ()
    )
    found = found or {role: parts[role] for role in date_roles}
    if not found:
        return None
    whole = found.get("stamp") or found.get("serial")
    if whole is None or not _has_clock(samples[whole.index]):
        found |= _clock_columns([c for c in columns if c not in found.values()], roles, samples)
    if "hour" in found and "minute" in parts:
        found["minute"] = parts["minute"]
    return TimeColumns(found)


def _has_clock(cells: list[str]) -> bool:
    seconds = by_distinct(times.parse_stamp, cells[:200]), by_distinct(_serial_stamp, cells[:200])
    return bool(np.any(np.concatenate(seconds) % times.DAY > 0))


def _clock_columns(
    columns: list[Column], roles: dict[Column, str | None], samples: list[list[str]]
) -> dict[str, Column]:
    for column in columns:
        cells, labelled = samples[column.index], roles[column] in ("clock", "stamp")
        is_clock = _mostly(
            lambda cell: ":" in cell and not math.isnan(times.parse_clock(cell)), cells
        )
        if is_clock and (labelled or column.unnamed):
            return {"clock": column}
        if labelled and _mostly(lambda cell: times.parse_bare_clock(cell) <= 2400, cells):
            latest = np.nanmax(by_distinct(times.parse_bare_clock, cells))
            return {"hhmm" if latest > 24 else "hour": column}
    return {}


def settle_order(seconds: Floats, dayfirst: bool | None, example: str) -> Floats:
    """One time for each row, from the two readings of day and month."""
    if dayfirst is None:
        failures = np.isnan(seconds).sum(axis=0)
        if failures[0] == failures[1] and not np.array_equal(seconds[:, 0], seconds[:, 1], True):
            cure = either("dayfirst=True or dayfirst=False", "--dayfirst or --monthfirst")
            raise InputError(
                f"day and month are ambiguous in dates such as {example!r}. Settle it with {cure}."
            )
        dayfirst = bool(failures[0] <= failures[1])
    chosen = seconds[:, 0 if dayfirst else 1]
    steps = abs(np.diff(chosen // times.DAY))
    leaps_by_years = np.sum(steps > 360) > max(1, np.sum(steps > 0) / 2)
    if leaps_by_years and re.match(r"\s*\d\d\W\d\d\W\d\d(?!\d)", example):
        raise InputError(
            f"dates such as {example!r} seem to start with a two-digit year. Write four digits, "
            "or add (YY-MM-DD) to the column's name."
        )
    return chosen
