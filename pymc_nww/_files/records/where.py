"""Rows of one station, height or variable: choose them, and notice when they are pooled."""

import numbers
import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from typing import TypeAlias

import numpy as np
import pandas as pd

from ..._errors import InputError
from ..._notes.note import Note
from ..._notes.reading import records_pooled, some
from ..._types import Times
from ..columns import heights
from ..columns.choice import Column, mixes_variables, named
from ..columns.labels import hints_at_speed, is_speed_name, names_direction, names_wind, time_role
from ..tables.body import Mask
from ..tables.cells import clean, fold, to_number
from ..times.stamps import by_distinct
from ..units import find_unit, unknown_unit
from .record import Wanted

Where: TypeAlias = Mapping[str, Wanted | Iterable[Wanted]]

_SUFFIX = r"(?:id|no|nr|num|number|code|name|abbr)?"
_KINDS = {
    "stations": r"(?:id|cod|codigo|cd|num|numer|nom)?(?:stations?|stn|sta|site"
    rf"|estacao|estacion|stazione|poste|location|turbine|wtg|mast|buoy|city){_SUFFIX}"
    r"|sourceid|srcid|wban|usaf|icao|wmo(?:id)?|indicativo",
    "variables": rf"(?:variable|element|parameter|param|quantity|measurand|datatype){_SUFFIX}",
    "units": r"units?|uom|unidade?|einheit|unite",
    "heights": r"(?:sensor|measurement)?(?:height|level|hoehe|hohe|altura|hauteur|z)m?"
    rf"|(?:{heights.SENSOR_HEIGHT})m?",
    "places": r"lat|latitude|lon|long|longitude",
}
_VALUE = re.compile(r"(?:obs|data)?(?:values?|valor|valeur|wert|waarde|result|reading)")
_UNIT_OF = re.compile(rf"(.+?)(?:{_KINDS['units']})|(?:{_KINDS['units']})(?:of)?(.+)")
_DATED = re.compile(r"\s*\d+[-/.]\d+[-/.]\d+")
MAX_OTHER_KEYS = 6
_LEADING_COLUMNS = 3


def as_conditions(where: Where | None) -> dict[str, tuple[Wanted, ...]]:
    if where is None:
        return {}
    usage = f"where must be a dict of values by column, such as {{'station': 260}}; got {where!r}."
    if not isinstance(where, Mapping):
        raise InputError(usage)
    conditions = {}
    for name, wanted in where.items():
        many = isinstance(wanted, Iterable) and not isinstance(wanted, str)
        values = np.array(list(wanted) if many else [wanted], dtype=object).tolist()  # type: ignore[arg-type]
        if not values or not all(isinstance(value, str | numbers.Real) for value in values):
            raise InputError(usage)
        conditions[str(name)] = tuple(values)
    return conditions


def letters(name: str) -> str:
    return re.sub(r"[^a-z0-9]", "", fold(name))


def _owner(unit: Column) -> str:
    """'windspeed' for wind_speed_unit, and nothing for a bare 'unit'."""
    name = letters(unit.name)
    match = None if re.fullmatch(_KINDS["units"], name) else _UNIT_OF.fullmatch(name)
    return (match[1] or match[2]) if match else ""


def _measured_in(key: Column, unit: str, columns: list[Column], lone: bool) -> list[int]:
    """The columns of a wide table that a column of units speaks of."""
    numeric = [c for c in columns if c.numeric and not names_direction(c.name)]
    if owner := _owner(key):
        exact = [c.index for c in numeric if letters(c.name) == owner]
        return exact or [c.index for c in numeric if owner in letters(c.name)]
    if lone and (find_unit(unit) or unknown_unit(unit)):
        winds = [c.index for c in numeric if names_wind(c.name) and not c.stated_unit]
        if winds:
            return winds
    return [key.index - 1] if key.index else []


def find_keys(columns: list[Column], stations: Collection[str]) -> dict[Column, str]:
    """The columns that may say whose a row is, each with what it tells apart."""
    keys, named_series, numbered = {}, [], []
    first_time = next((column.index for column in columns if time_role(column.name)), 0)
    leading = max(first_time, _LEADING_COLUMNS)
    for column in columns:
        name = letters(column.name)
        kind = next((kind for kind, names in _KINDS.items() if re.fullmatch(names, name)), None)
        if kind == "variables" and any(map(_DATED.match, column.sample[:1])):
            continue  # the heading of a header row, above the times
        if name == "stations" and (stations or any("," in cell for cell in column.sample)):
            continue  # the sources of one row
        if mixes_variables(column, columns):
            kind = "variables"
        elif not kind and _owner(column) and names_wind(column.name):
            kind = "units"
        if fold(column.name) in stations:
            keys[column] = "stations"
        elif kind and not (column.numeric and kind == "units"):
            keys[column] = kind
        elif name == "id" or (column.name and not column.numeric):
            named_series.append(column)
        elif _could_number_series(column, leading):
            numbered.append(column)
    return keys | dict.fromkeys(
        [*numbered[:MAX_OTHER_KEYS], *named_series[:MAX_OTHER_KEYS]], "series"
    )


def _could_number_series(column: Column, leading: int) -> bool:
    """A turbine's or a station's number repeats among the leading columns, or starts constant."""
    cells = set(map(str.strip, column.sample))
    repeats = 2 * len(cells) <= len(column.sample) and column.index < leading
    constant = len(cells) == 1 and cells != {"0"}
    return (repeats or constant) and all(map(str.isdecimal, cells)) and not time_role(column.name)


def is_long(keys: Mapping[Column, str]) -> bool:
    """Whether cells, and not the header, say what the numbers are."""
    return not {"variables", "units"}.isdisjoint(keys.values())


def _distinct(cells: pd.Series) -> list[str]:
    """Each value once, as it is first spelt."""
    spellings: dict[Wanted, str] = {}
    for text in cells.dropna().unique():
        spellings.setdefault(comparable(text), text.strip())
    return [text for text in spellings.values() if text]


def comparable(value: object) -> Wanted:
    """A number as a number, so that 7 is 007 and 7.0; text without its case and padding."""
    number = to_number(str(value))
    return clean(str(value)) if number is None or number != number else number


def no_match(name: str, wanted: Wanted, values: list[str]) -> InputError:
    held = some(values, 30) or "nothing"
    return InputError(f"no row has {wanted!r} in {name!r}, which holds {held}. Choose among these.")


def matching(
    cells: pd.DataFrame, columns: list[Column], where: Mapping[str, tuple[Wanted, ...]]
) -> tuple[Mask, list[Note]]:
    kept, notes = np.ones(len(cells), dtype=bool), []
    for name, wanted in where.items():
        column = named(columns, name)
        values = _distinct(cells[column.index][kept])
        held = set(map(comparable, values))
        absent = [value for value in wanted if comparable(value) not in held]
        if len(absent) == len(wanted):
            raise no_match(column.name, absent[0], values)
        if absent:
            listed = some(list(map(str, absent)), 8)
            notes.append(Note.warning(f"No row has {listed} in column {column.name!r}."))
        kept &= holds(cells[column.index], wanted)
    names = " and ".join(map(repr, where))
    return kept, [*notes, Note.info(f"Kept {kept.sum():,} of {len(kept):,} rows, by {names}.")]


def holds(cells: pd.Series, wanted: Iterable[Wanted]) -> Mask:
    accepted = set(map(comparable, wanted))
    return by_distinct(lambda text: comparable(text) in accepted, cells) > 0


def described_by_cells(
    columns: list[Column], keys: Mapping[Column, str], cells: pd.DataFrame
) -> list[Column]:
    """The columns, with a long table's one variable and one unit as the details of its values."""
    values = [column.index for column in columns if _VALUE.fullmatch(letters(column.name))]
    described = list(columns)
    lone = list(keys.values()).count("units") == 1
    for key, kind in keys.items():
        if kind not in ("variables", "units") or len(said := _distinct(cells[key.index])) != 1:
            continue
        targets = values
        if kind == "units" and (_owner(key) or not values):
            targets = _measured_in(key, said[0], columns, lone) or values
        for i in targets:
            other = kind == "variables" and not (is_speed_name(said[0]) or hints_at_speed(said[0]))
            detail = f"{described[i].detail} {said[0]}".strip()
            numeric = described[i].numeric and not other
            described[i] = replace(described[i], detail=detail, numeric=numeric)
    return described


def height_of(
    keys: Iterable[Column], cells: pd.DataFrame, chosen: Iterable[str]
) -> heights.Height | None:
    """From a column of heights. A plain 'height' may be an elevation, unless it chose the rows."""
    asked = set(map(fold, chosen))
    for key in keys:
        names = heights.ANY_HEIGHT if fold(key.name) in asked else heights.SENSOR_HEIGHT
        if re.fullmatch(f"(?:{names})m?", letters(key.name)):
            metres = (to_number(text.rstrip("m ")) or 0 for text in _distinct(cells[key.index]))
            return heights.agreed(metres, f"column {key.name!r}")
    return None


def pooled(
    keys: Mapping[Column, str], cells: pd.DataFrame, times: Times | None, chosen: Iterable[str] = ()
) -> list[Note]:
    """A warning for each column that tells apart records which were read as one.

    A name such as 'station' is proof enough. A height may be a wave's and a latitude a ship's,
    so other columns count only if they explain why times repeat.
    """
    notes: list[Note] = []
    if not keys:
        return notes
    asked = set(map(fold, chosen))
    index = pd.Index([] if times is None else times)
    repeats = 0 if index.is_unique else int(index.duplicated().sum())
    groups = np.zeros(len(cells), dtype=np.int64)
    order = [*_KINDS, "series"]
    for column, kind in sorted(keys.items(), key=lambda key: order.index(key[1])):
        sure = kind in ("stations", "variables", "units") or (kind == "heights" and times is None)
        if not (sure or 10 * repeats > len(cells)):
            continue
        codes, distinct = pd.factorize(cells[column.index])
        finer = pd.factorize(groups * (len(distinct) + 1) + codes)[0]
        if finer.max() == groups.max() or len(values := _distinct(cells[column.index])) < 2:
            continue
        left = int(pd.MultiIndex.from_arrays([index, finer]).duplicated().sum()) if repeats else 0
        few = 2 * len(values) <= len(cells)
        # Times that repeat within a series too, as on a 12-hour clock, still cross with its name.
        crossed = len(cells) - left >= 0.9 * len(values) * (len(cells) - repeats)
        explains = few and repeats and (left <= repeats / 2 or crossed)
        if (sure and (few or kind != "heights")) or explains:
            groups, repeats = finer, left
            if fold(column.name) not in asked:
                notes.append(records_pooled(kind, column.name, values[:8], len(values)))
    return notes
