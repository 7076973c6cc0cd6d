"""Find the columns that hold a table's times."""

import math
import re
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from ..._errors import InputError
from ..._notes.note import Note
from ..._notes.reading import argument, ignoring_times
from ..._notes.terms import either
from ..._types import Floats
from ..columns.choice import Column, listing, named, namesakes
from ..columns.declarations import Declaration
from ..columns.labels import is_speed_name, time_role
from ..records.record import ReadOptions
from ..tables.body import MAX_UNTIMED_SHARE
from ..tables.cells import fold, to_number
from . import parser, zones
from .clock import TimeColumns, time_cure
from .patterns import columns_in_format, sample_times, suggest_format

Roles = dict[Column, str | None]

_SETS_OF_PARTS = (
    ("year", "month", "day"),
    ("year", "day of year"),
    ("month", "day"),
    ("year", "month"),
)
_FURTHER_NAMES = {
    "stamp": r"年月|(?:yyyy|aaaa)\W?mm|year\W?month",
    "year": r"年|vuosi|rok|anno|year\b.* yyyy",
    "month": r"月|kk|kuukausi|mese|manad|miesiac",
    "day": r"日|pv|paiva|giorno|dzien",
    "clock": r"時刻?|時間|klo|godzina|aika\b.*|(?:z|utc|gmt|local|obs)time",
    "minute": r"分|(?:minutes?|mi)(?: format)? (?:in\b|\().*",
}
# These name a part of the time only in the column after another part, as in Year,m,d.
_NEXT_PARTS = {
    "year": {"month": r"m|mn|mth"},
    "month": {"day": r"d|da"},
    "day": {"clock": r"h"},
    "clock": {"minute": r"m|mm"},
    "minute": {"second": r"s|ss|sec|seconds?"},
}
_SERIAL_TIME = re.compile(r"1\d{9}(?:\d{3}|\.\d+)?|[34]\d{4}[.,]\d+")
_TIME_OF_AN_EVENT = re.compile(
    r"gust|racha|peak|max|mini|[_ t]min\b|sun|\btime of (?!day|obs)|duration|offset|最"
)


def find_time_columns(
    columns: list[Column], options: ReadOptions, declaration: Declaration
) -> TimeColumns | None:
    wanted = None if isinstance(options.time_column, bool) else options.time_column
    if options.time_column is False:
        return None
    if isinstance(wanted, str) and "," in wanted and not namesakes(columns, wanted):
        wanted = tuple(name.strip() for name in wanted.split(","))
    if options.time_format:
        return _in_format(columns, wanted, options.time_format, declaration)
    if isinstance(wanted, tuple):
        return _as_listed([named(columns, name) for name in wanted], declaration)
    return _worked_out(columns, wanted, declaration)


def _in_format(
    columns: list[Column],
    wanted: str | int | tuple[str | int, ...] | None,
    pattern: str,
    declaration: Declaration,
) -> TimeColumns:
    if wanted is None:
        chosen = columns_in_format(columns, pattern)
        if chosen is None:
            raise InputError(
                f"no column, or run of columns, holds times in the format {pattern!r}. Its first "
                f"row is {_first_cells(columns[:8])!r}. Mend {argument('time_format')}, or name "
                f"the times' columns with {argument('time_column')}."
            )
    else:
        chosen = [
            named(columns, name) for name in (wanted if isinstance(wanted, tuple) else [wanted])
        ]
        if np.isnan(sample_times(chosen, pattern)).all():
            raise InputError(
                f"times such as {_first_cells(chosen)!r} are not in the format {pattern!r}. Mend "
                f"{argument('time_format')}, which joins the cells of several columns by spaces."
            )
    return TimeColumns({str(i): c for i, c in enumerate(chosen)}, declaration, pattern=pattern)


def _first_cells(columns: list[Column]) -> str:
    return " ".join(column.sample[0].strip() for column in columns)[:120]


def _as_listed(chosen: list[Column], declaration: Declaration) -> TimeColumns:
    """These columns and no others: by their labels, or else from the year down to the second."""
    roles = _roles(chosen)
    by_role = _whole_date(chosen[:1], {chosen[0]: "stamp"}) if len(chosen) == 1 else {}
    by_role = by_role or _date_parts(chosen, roles) or _whole_date(chosen, roles)
    by_role = by_role or _whole_date(chosen[:1], {chosen[0]: "stamp"})
    if not by_role and len(chosen) > 1 and _mostly(_is_year, chosen[0]):
        parts = dict(zip(("year", "month", "day"), chosen, strict=False))
        has_days = "day" not in parts or _mostly(_is_day, parts["day"])
        by_role = parts if has_days and _mostly(_is_month, chosen[1]) else {}
    left = [column for column in chosen if column not in by_role.values()]
    if by_role and left and _lacks_time_of_day(by_role):
        by_role |= _as_clock(left[0], numbers_too=True)
        for column in left[1:]:
            if _mostly(parser.is_half_day, column):
                by_role["half day"] = column
            elif "hour" in by_role and _mostly(_is_sixtieth, column):
                by_role.setdefault("second" if "minute" in by_role else "minute", column)
    if len(by_role) < len(chosen):
        raise InputError(
            f"times such as {_first_cells(chosen)!r}, from {listing(chosen)}, cannot be worked "
            f"out. {_format_cure(chosen)}"
        )
    return TimeColumns(by_role, declaration)


def _is_year(cell: str) -> bool:
    return 1700 < (year := parser.parse_clock_number(cell)) < 2260 and year % 1 == 0


def _is_day(cell: str) -> bool:
    return 1 <= parser.parse_clock_number(cell) <= 31


def _naming(columns: list[Column]) -> str:
    places = [column.index + 1 for column in columns]
    return either(f"time_column={places}", f"--time-column {','.join(map(str, places))}")


def _format_cure(columns: list[Column]) -> str:
    if suggestion := suggest_format(columns):
        run, pattern = suggestion
        cure = either(f" and time_format={pattern!r}", f" --time-format {pattern!r}")
        return f"To read {_first_cells(run)!r} as {pattern!r}, use {_naming(run)}{cure}."
    if serial := list(filter(_holds_serial_times, columns))[:1]:
        return f"If {_first_cells(serial)} is a Unix or spreadsheet time, use {_naming(serial)}."
    return time_cure()


def _worked_out(
    columns: list[Column], wanted: str | int | None, declaration: Declaration
) -> TimeColumns | None:
    """`wanted` may name the dates, the time of day, or the first of a set of date parts."""
    roles = _roles(columns)
    chosen = None if wanted is None else named(columns, wanted)
    clock: dict[str, Column] = {}
    if chosen is None:
        by_role = _whole_date(columns, roles) or _date_parts(columns, roles)
    elif not (by_role := _whole_date([chosen], {chosen: "stamp"})):
        if roles[chosen] in ("year", "month", "day"):
            by_role = _date_parts(columns[columns.index(chosen) :], roles)
        elif clock := _as_clock(chosen, numbers_too=True):
            by_role = _whole_date(columns, roles) or _date_parts(columns, roles)
    if not by_role:
        if wanted is not None:
            raise InputError(f"column {wanted!r} holds no dates. {_format_cure(columns)}")
        if not declaration.typical_year:
            return None
        # Any column counts the rows, but one taken for times cannot be the speed.
        counter = min(columns, key=lambda column: is_speed_name(column.name))
        return TimeColumns({"row": counter}, declaration)
    notes = []
    if "year" in by_role:
        if roles[by_role["year"]] is None:
            notes.append(Note.info(f"Column {by_role['year'].name!r} was read as the year."))
        years = [c.index + 1 for c in columns if roles[c] == "year" and c != by_role["year"]]
        if years and chosen is None:
            cure = either(f"time_column={years[0]}", f"--time-column {years[0]}")
            notes.append(
                Note.info(
                    "The file has several sets of date columns, and the one from column "
                    f"{by_role['year'].index + 1} on was read. {cure} reads another."
                )
            )
    if _lacks_time_of_day(by_role):
        by_role |= clock or _time_of_day(columns, roles, list(by_role.values()))
    if "hour" in by_role:
        by_role |= _finer_parts(by_role["hour"], columns, roles)
    beside = {column.index + step for column in by_role.values() for step in (-1, 1)}
    halves = [c for c in columns if c.index in beside and _mostly(parser.is_half_day, c)]
    if halves and not _lacks_clock(by_role):
        by_role["half day"] = halves[0]
    if zone := next((column for column in columns if roles[column] == "zone"), None):
        by_role["zone"] = zone
    return TimeColumns(by_role, declaration, tuple(notes))


def undated_notes(columns: list[Column]) -> list[Note]:
    """For a table in which no times were found: a warning, if it seems to have some."""
    suggestion = suggest_format(columns)
    unread = [
        column
        for column, role in _roles(columns).items()
        if role in ("stamp", "year", "day of year")
        or (role in ("month", "day", "clock") and not re.fullmatch("dd|mm|hr", fold(column.name)))
        or _mostly(lambda cell: bool(re.search(r"\d:\d\d|\d[-/]\w+[-/]\d", cell)), column)
        or (suggestion and column in suggestion[0])
        or _holds_serial_times(column)
    ]
    if not unread:
        return []
    return [
        Note.warning(
            f"There are no readable dates in {listing(unread, 6)}, so the record has no times. "
            + _format_cure(columns)
        )
    ]


def _holds_serial_times(column: Column) -> bool:
    """Unix times, or a spreadsheet's days with their fractions. Whole days may only count rows."""
    if not _mostly(lambda cell: bool(_SERIAL_TIME.fullmatch(cell.strip())), column):
        return False
    steps = np.diff(_serials(column))
    return bool(steps.size and (steps > 0).all())


def unused_clock(dating: TimeColumns, unused: list[Column]) -> tuple[Column, Note] | None:
    """Beside dates that repeat: a column that runs through the day, and the warning for it."""
    date = [column for role, column in dating.columns.items() if role != "zone"]
    if dating.pattern or "row" in dating.columns or not _lacks_clock(dating.columns):
        return None
    days = list(zip(*(column.sample for column in date), strict=True))
    if len(set(days)) > 0.6 * len(days):
        return None
    for column in unused:
        if all(abs(column.index - other.index) > 1 for other in date):
            continue
        cells = set(map(str.strip, column.sample))
        # Turbines are numbered from 1 too, but seldom up to 24.
        clocklike = len(cells) == 24 or any(re.fullmatch(r"0+|.*\d[:.]\d\d", c) for c in cells)
        distinct = len(set(zip(days, column.sample, strict=True))) > 0.95 * len(days)
        recurs = 2 * len(cells) <= len(days)
        if clocklike and distinct and recurs and _as_clock(column, numbers_too=True):
            return column, Note.warning(
                f"The dates repeat, and {column.name!r} may hold their time of day, which was not "
                f"read. If so, use {_naming([*date, column])}."
            )
    return None


def _roles(columns: list[Column]) -> Roles:
    roles: Roles = {}
    role = None
    for column in columns:
        name = fold(column.name)
        names = [*_NEXT_PARTS.get(role or "", {}).items(), *_FURTHER_NAMES.items()]
        role = next((part for part, pattern in names if re.fullmatch(pattern, name)), None)
        role = role or ("zone" if zones.names_zone(name) else time_role(column.name))
        if role is None and re.fullmatch(parser.ZONE_NAMES, name):
            role = "clock"
        # A lone mm, away from the month's place, is the minute.
        if role == "month" and name == "mm" and {"month", "clock"} <= set(roles.values()):
            role = role if list(roles.values())[-1] in ("year", "day") else "minute"
        roles[column] = role
    return roles


def _filled(column: Column) -> list[str]:
    filled = [cell for cell in column.sample if cell.strip()]
    return filled[:: len(filled) // 40 + 1]


def _mostly(test: Callable[[str], bool], column: Column) -> bool:
    cells = _filled(column)
    return sum(map(test, cells)) > 0.6 * len(cells)


def _serials(column: Column) -> Floats:
    return parser.from_serials(np.array([to_number(cell) for cell in _filled(column)], dtype=float))


def _whole_date(columns: list[Column], roles: Roles) -> dict[str, Column]:
    for column in sorted(columns, key=lambda column: roles[column] is None):
        labelled = roles[column] == "stamp"
        if labelled and _holds_compact_dates(column):
            return {"compact": column}
        if (labelled or not column.numeric or column.unnamed) and _mostly(parser.is_date, column):
            return {"stamp": column}
        if labelled and np.sum(_serials(column) > 0) > 0.6 * len(_filled(column)):
            return {"serial": column}
    if "day" not in roles.values():
        for column in columns:
            if roles[column] in ("stamp", "month") and _holds_months(column):
                return {"year and month": column}
    return {}


def _holds_compact_dates(column: Column) -> bool:
    """Whether it is YYMMDD[hh[mm[ss]]], and no serial number or date with a whole year."""
    cells = [cell.strip() for cell in column.sample if cell.strip().isdecimal()]
    if not cells or not _mostly(lambda cell: cell.strip().isdecimal(), column):
        return False
    if _mostly(_is_past_date, column) or (_holds_months(column) and cells[0][:2] in ("19", "20")):
        return False
    seconds = np.array([parser.parse_compact(cell) for cell in cells])
    valid = np.mean(~np.isnan(seconds)) > 0.95
    steps = np.diff(seconds[~np.isnan(seconds)])
    steps = abs(steps[steps != 0])
    # Read so, DDMMYY leaps by years, or by months.
    if valid and (not steps.size or np.median(steps) < 28 * parser.DAY):
        return True
    if (valid or any(cell[0] == "0" for cell in cells)) and np.any(_serials(column) > 0):
        raise InputError(
            f"dates such as {cells[0]!r} in column {column.name!r} can be read in several ways. "
            f"Give their format with {argument('time_format')}, as in '%d%m%y', "
            f"or use {ignoring_times()}."
        )
    return False


def _is_past_date(cell: str) -> bool:
    return parser.is_date(cell) and not cell.strip().startswith(("21", "22"))


def _holds_months(column: Column) -> bool:
    # Six digits may be YYMMDD, whose days pass 12.
    months = [not math.isnan(parser.parse_month(cell)) for cell in _filled(column)]
    return sum(months) > 0.9 * len(months)


def _date_parts(columns: list[Column], roles: Roles) -> dict[str, Column]:
    """The first set, where a file gives several, as in local and in standard time."""
    parts: dict[str, Column] = {}
    for column in columns:
        role = roles[column] or ""
        is_part = role in ("year", "month", "day", "day of year") and role not in parts
        if is_part and _mostly(lambda cell: parser.month_number(cell) >= 0, column):
            parts[role] = column
    if "day" in parts and "month" not in parts and "day of year" not in parts:
        days = [parser.parse_bare_clock(cell) for cell in _filled(parts["day"])]
        if any(day > 31 for day in days) and fold(parts["day"].name) != "dd":
            parts["day of year"] = parts["day"]
    if "year" not in parts and {"month", "day"} <= set(parts):
        # Whatever its name, a column of years beside the month and the day is theirs.
        beside = {parts[role].index + step for role in ("month", "day") for step in (-1, 1)}
        for column in (c for c in columns if c.index in beside and roles[c] is None):
            years = set(filter(_is_year, column.sample))
            is_dated = np.mean([cell in years for cell in column.sample]) >= 1 - MAX_UNTIMED_SHARE
            if is_dated and 10 * (len(years) - 1) <= len(column.sample):
                parts.setdefault("year", column)
    whole = next((names for names in _SETS_OF_PARTS if set(names) <= set(parts)), ())
    # Without a year or a day to vouch for it, mm may be rain.
    if len(whole) == 2 and "month" in whole and not _mostly(_is_month, parts["month"]):
        return {}
    return {role: parts[role] for role in whole}


def _is_month(cell: str) -> bool:
    return 1 <= parser.month_number(cell) <= 12


def _lacks_time_of_day(by_role: dict[str, Column]) -> bool:
    if "stamp" in by_role:
        return not any(parser.parse_stamp(cell)[2] > 0 for cell in _filled(by_role["stamp"]))
    if "serial" in by_role:
        return not np.any(_serials(by_role["serial"]) % parser.DAY > 0)
    if "compact" in by_role:
        return all(len(cell.strip()) <= 6 for cell in _filled(by_role["compact"]))
    return "day" in by_role or "day of year" in by_role


def _lacks_clock(by_role: dict[str, Column]) -> bool:
    return not by_role.keys() & {"clock", "hour"} and _lacks_time_of_day(by_role)


def _time_of_day(columns: list[Column], roles: Roles, date: list[Column]) -> dict[str, Column]:
    last = max(column.index for column in date)
    # Those after the date come first: an earlier one may belong to another set of dates.
    for column in sorted(columns, key=lambda column: column.index < last):
        if column in date or _TIME_OF_AN_EVENT.search(fold(column.name)):
            continue
        # Several columns of one name, away from the date, time the extremes that they follow.
        if column.index > last + 1 and len(namesakes(columns, column.name)) > 1:
            continue
        labelled = roles[column] in ("clock", "stamp")
        could_be = labelled or column.unnamed or column.index == last + 1
        if could_be and (clock := _as_clock(column, numbers_too=labelled)):
            return clock
    return {}


def _as_clock(column: Column, numbers_too: bool) -> dict[str, Column]:
    if _mostly(lambda cell: parser.is_clock(cell) and to_number(cell) is None, column):
        return {"clock": column}
    if not numbers_too:
        return {}
    numbers = np.array([parser.parse_clock_number(cell) for cell in _filled(column)])
    # Relative humidity, as HR, has values that no clock has.
    if fold(column.name) == "hr" and not np.any(numbers > 100) and np.any(numbers > 24):
        return {"hour": column} if np.unique(numbers[numbers > 24]).tolist() == [99] else {}
    possible = (numbers <= 24) | ((numbers % 1 == 0) & (numbers % 100 < 60) & (numbers <= 240_000))
    return {"hour": column} if np.sum(possible) > 0.85 * numbers.size else {}


def _finer_parts(hour: Column, columns: list[Column], roles: Roles) -> dict[str, Column]:
    parts: dict[str, Column] = {}
    for column in columns[columns.index(hour) + 1 :]:
        role = roles[column]
        if role in ("year", "clock"):
            break
        if _is_minimum(column, hour, columns):
            continue
        if role in ("minute", "second") and _mostly(_is_sixtieth, column):
            parts.setdefault(role, column)
    return parts


def _is_minimum(column: Column, hour: Column, columns: list[Column]) -> bool:
    """Min is the minute only where its place or its values say so."""
    if fold(column.name) not in ("min", "mn"):
        return False
    if any(number % 1 for number in column.numbers):
        return True
    beside_hour = column.index == hour.index + 1
    has_maximum = any(fold(other.name) in ("max", "mx") for other in columns)
    if beside_hour and (not has_maximum or len(column.numbers) == 1):
        return False
    minutes = map(parser.parse_clock_number, column.sample)
    pairs = pairwise(zip(hour.sample, minutes, strict=True))
    steps = [b - a for (this, a), (other, b) in pairs if this == other]
    return not steps or max(np.mean(np.sign(steps) == way) for way in (1, -1)) < 0.9


def _is_sixtieth(cell: str) -> bool:
    return parser.parse_clock_number(cell) <= 60
