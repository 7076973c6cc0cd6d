"""Files that are refused as what they are, with code that converts them where there is any."""

import re
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from .._errors import InputError
from .._notes.reading import argument
from .._notes.terms import option
from .columns.labels import is_speed_name, time_role
from .histograms.wasp_tab import leading_numbers
from .tables.cells import fold, to_number
from .tables.layout import Row, is_data
from .tables.rows import Rows
from .tables.way_in import FOR_RECORD, NoWayInError
from .times.parser import is_date, month_number

_JSON = re.compile(r'\s*(?:\[\s*)*(?:\{\s*"|\[\s*(?:"[^"\n]*"|-?[\d.]+|null)\s*,)')
_RUN_TOGETHER = re.compile(r"\s*(?=\d{8})[^\s,;|]{40}")
_KNOWN_FIXED_WIDTH = {
    # The signature of a row, and code that cuts it at the documented positions.
    "NOAA's raw ISD": (
        r"\d{4}\w{6}\d{17}.[-+]\d{5}[-+]\d{6}",
        "t = pandas.read_fwf(path, compression='infer', dtype=str, "
        "colspecs=[(15, 27), (60, 63), (65, 69), (69, 70)], "
        "names=['time', 'direction', 'speed (0.1 m/s)', 'flag']); "
        "t.loc[t.flag.isin(['2', '3', '6', '7']), 'speed (0.1 m/s)'] = None",
    ),
    "TMY2": (
        r" \d{16}\d{4}[A-I?]\d",
        "t = pandas.read_fwf(path, compression='infer', "
        "colspecs=[(1, 3), (3, 5), (5, 7), (7, 9), (90, 93), (95, 98)], "
        "skiprows=1, names=['year', 'month', 'day', 'hour', 'direction', 'speed (0.1 m/s)']); "
        "t['year'] += 1900",
    ),
}
_NUMBERED = re.compile(r"(\D*?)(\d\d?)(?:[:.h]?00)?(?::00)?(\D*)")
_HOUR_RANGE = re.compile(r"^(\d\d?)(?::00)? ?- ?\d\d?(?::00)?")
_HALF_DAY = re.compile(r"(\d\d?)(?::00)? ?([ap])\.?m\.?")
_TIME_AFFIX = re.compile(r"[\W_]*+(?:[hdx]|hr|hour|hora|heure|uur|uhr|day|dia|tag)?[\W_]*")
_SPREAD_OVER_COLUMNS = {
    ("days", "hour"): (range(24), range(1, 25), range(0, 24, 3), range(3, 25, 3)),
    ("months", "day"): (range(1, 32),),
}
_HEADER_ROWS = 100


@dataclass(frozen=True)
class _Spread:
    """The columns of a row's readings, and the hour or the day that each stands for."""

    period: str
    part: str
    places: range
    names: range | list[str]


def refuse_other_formats(start: str) -> None:
    """`start` is the beginning of the file's text."""
    lines = [line for line in start.splitlines()[:40] if line.strip()]
    if _JSON.match(start):
        raise InputError(f"it is JSON, which is not read. {_json_cure(start)}")
    if _is_wind_atlas(lines):
        raise NoWayInError(
            "it is a WAsP or Global Wind Atlas .lib file, which holds fitted Weibull parameters "
            "and no readings. Use a time series of the site, from a mast or a reanalysis."
        )
    rows = lines[1:]
    if rows and 2 * sum(bool(_RUN_TOGETHER.match(row)) for row in rows) > len(rows):
        raise InputError(_fixed_width(rows[0]))


def _convert_with(code: str) -> str:
    return f"{FOR_RECORD} Convert it with: import pandas; {code}; t.to_csv('wind.csv', index=False)"


def _json_cure(start: str) -> str:
    """Code is offered only for a shape of which it keeps every value, and the units."""
    if part := re.search(r'"(hourly|daily|minutely_15)_units"', start):
        return _convert_with(
            "import json; j = json.load(open(path, 'rb')); "
            f"t = pandas.DataFrame(j['{part[1]}']); "
            f"t.columns += ' (' + t.columns.map(j['{part[1]}_units']) + ')'"
        )
    if re.match(r"\s*\[\s*\{[^{}[]*\}", start):
        return _convert_with("import json; t = pandas.DataFrame(json.load(open(path, 'rb')))")
    if re.match(r"\s*\{[^{}[\n]*\}\s*\{", start):
        return _convert_with("import json; t = pandas.DataFrame(map(json.loads, open(path, 'rb')))")
    return (
        "Save its readings as CSV, with a row for each time "
        "and the unit in the speed's name, as in 'speed (km/h)'."
    )


def _fixed_width(row: str) -> str:
    for name, (signature, cure) in _KNOWN_FIXED_WIDTH.items():
        if re.match(signature, row):
            return f"it is fixed-width text ({name}), which is not read. {_convert_with(cure)}"
    return (
        "it is fixed-width text, which is not read. Cut it at the positions that its documentation "
        "gives, with pandas.read_fwf(path, colspecs=..., names=..., dtype=str), and save that as "
        f"CSV. Give the documented unit with {argument('units')}, "
        f"and the codes for missing readings with {argument('missing')}."
    )


def _is_wind_atlas(lines: list[str]) -> bool:
    """The numbers of roughness classes, heights and sectors; then a line for each of these."""
    rows = list(map(leading_numbers, lines[1:6]))
    return len(rows) == 5 and rows[0] == [len(row) for row in rows[1:4]] and len(rows[4]) > 3


def refuse_wide_table(rows: Rows) -> None:
    """A row for each day and a column for each hour, or likewise for days or months."""
    for i, names in enumerate(rows.head[:_HEADER_ROWS]):
        if (
            i
            and is_data(names)
            and is_data(rows.head[i - 1])
            and len(names) == len(rows.head[i - 1])
        ):
            continue
        below = rows.head[i + 1 :][:9]
        if len(names) <= 8 or _has_clock(below):
            continue
        if spread := _spread(names):
            raise InputError(_wide_table(rows, spread, f"skiprows={i}", "it is"))
        headless = rows.pandas_call and (not i or len(rows.head[i - 1]) < len(names))
        if headless and (keys := _keys_of_bare_hours(rows.head[i:][:60])):
            places = range(len(keys), len(names))
            spread = _Spread("days", "hour", places, range(24))
            header = f"skiprows={i}, header=None, names=[*{keys}, *range(24)]"
            raise InputError(_wide_table(rows, spread, header, "it seems to be"))


def _wide_table(rows: Rows, spread: _Spread, header: str, verdict: str) -> str:
    places, keys = spread.places, spread.places.start
    opened = f"{rows.pandas_call}, {header}, dtype=str)" if rows.pandas_call else ""
    code = (
        f"w = pandas.{opened or 'read_parquet(path)'}.dropna(how='all'); "
        f"k = list(w.columns[:{keys}]); "
        f"t = w.iloc[:, [*range({keys}), *{places}]].set_axis([*k, *{spread.names}], axis=1); "
        f"t = t.melt(k, var_name='{spread.part}', ignore_index=False).sort_index(kind='stable')"
    )
    flags = ""
    if places.step == 2 and len(max(rows.head, key=len)) > places[-1] + 1:
        code += f"; t['flag'] = w.iloc[:, {keys + 1}:{places[-1] + 2}:2].to_numpy().ravel()"
        flags = f" The cell after each reading becomes its 'flag', for {argument('where')}."
    elif places.step > 1:
        flags = " The columns between the readings are left out."
    if spread.part == "day":  # which leaves out 30 February
        code += "; t = t.dropna(subset='value')"
    return (
        f"{verdict} a table of {spread.period} by {spread.part}s, with many readings in a row, "
        f"which is not read. Read one of its columns with {argument('column')}, or convert it, and "
        f"read wind.csv with {option('column', 'value')} and its unit in {argument('units')}."
        f"{flags} {_convert_with(code)}"
    )


def _keys_of_bare_hours(rows: list[Row]) -> list[str]:
    """Without a header: names for the date's cells, if 24 columns of one size follow them."""
    first = rows[0]
    if len(first) == 25 and is_date(first[0]):
        keys = ["date"]
    elif len(first) == 27 and re.fullmatch(r"(?:19|20)\d\d \d\d? \d\d?", " ".join(first[:3])):
        keys = ["year", "month", "day"]
    else:
        return []
    cells = [list(map(to_number, row[-24:])) for row in rows if len(row) == len(first)]
    sizes = np.median(np.nan_to_num(np.array(cells, dtype=float)), axis=0)
    return keys if sizes.max() < 5 * sizes.min() else []


def _as_hour(name: str) -> str:
    """'1 PM' and '13-14' are 13."""
    if half := _HALF_DAY.fullmatch(name):
        return str(int(half[1]) % 12 + 12 * (half[2] == "p"))
    return _HOUR_RANGE.sub(r"\1", name)


def _spread(names: Row) -> _Spread | None:
    """What the names count, as H01 to H24 do."""
    clocks = [place for place, name in enumerate(names) if re.fullmatch(r"\d\d?:\d\d", name)]
    if len(clocks) in (48, 96, 144) and clocks[0] and clocks[-1] - clocks[0] < len(clocks):
        times = [names[place] for place in clocks]
        times[-1] = "24:00" if times[-1] in ("0:00", "00:00") else times[-1]
        return _Spread("days", "time", range(clocks[0], clocks[-1] + 1), times)
    months = [place for place, name in enumerate(names) if name.strip().isalpha()]
    months = [place for place in months if month_number(names[place]) > 0]
    if [month_number(names[place]) for place in months] == list(range(1, 13)):
        by_year = not months[0] or "year" in map(time_role, names[: months[0]])
        if by_year and months[-1] - months[0] < len(months):
            return _Spread("years", "month", range(months[0], months[-1] + 1), range(1, 13))
    by_affixes: dict[str, dict[int, int]] = defaultdict(dict)
    for place, name in enumerate(names):
        if match := _NUMBERED.fullmatch(_as_hour(fold(name))):
            by_affixes[f"{match[1]} {match[3]}"][place] = int(match[2])
    for affixes, numbered in by_affixes.items():
        places, numbers = list(numbered), list(numbered.values())
        others = [name for place, name in enumerate(names) if place not in numbered]
        # Beside a speed, T1 to T24 are sensors.
        if any(map(is_speed_name, others)) and not _TIME_AFFIX.fullmatch(affixes):
            continue
        roles = set(map(time_role, others))
        numbers[-1] = numbers[-1] or 24  # the midnight that ends the day
        for (period, part), ladders in _SPREAD_OVER_COLUMNS.items():
            has_own_column = ("clock" if part == "hour" else part) in roles
            for ladder in ladders:
                if numbers == list(ladder) and places[0] and not has_own_column:
                    even = range(places[0], places[-1] + 1, places[1] - places[0])
                    if places == list(even):
                        return _Spread(period, part, even, ladder)
    return None


def _has_clock(rows: list[Row]) -> bool:
    """Under times of day, numbered columns are sensors or stations."""
    cells = [cell for row in rows for cell in row[:4] if re.search(r"\d:\d\d", cell)]
    return len({cell.rpartition(" ")[2].rpartition("T")[2] for cell in cells}) > 1
