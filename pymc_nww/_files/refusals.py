"""Text that is no table of readings, refused by its name."""

import re

from .._errors import InputError
from .._notes.reading import argument
from .wasp_tab import leading_numbers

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


def refuse_other_formats(start: str) -> None:
    """`start` is the beginning of the file's text."""
    lines = [line for line in start.splitlines()[:40] if line.strip()]
    if _JSON.match(start):
        raise InputError(f"it is JSON, which is not read. {_json_cure(start)}")
    if _is_wind_atlas(lines):
        raise InputError(
            "it is a WAsP or Global Wind Atlas .lib file, which holds fitted Weibull parameters "
            "and no readings. Use a time series of the site, from a mast or a reanalysis."
        )
    rows = lines[1:]
    if rows and 2 * sum(bool(_RUN_TOGETHER.match(row)) for row in rows) > len(rows):
        raise InputError(_fixed_width(rows[0]))


def _convert_with(code: str) -> str:
    return f"Convert it with: import pandas; {code}; t.to_csv('wind.csv', index=False)"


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
        "Download it as CSV, or save its readings as CSV with a row for each time "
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
