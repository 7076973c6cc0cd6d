"""Which stations a file says that it holds, in its columns or in its header."""

import re
from collections.abc import Mapping, Sequence

import pandas as pd

from ..columns.choice import Column
from ..tables.cells import fold
from .record import Station, Wanted
from .where import comparable, letters

# One INMET year writes 'ESTAC?O'.
_PLACE = r"(?:(?:weather)?station|stn|estaca?o|estacion|stazione|site|mast|buoy|location)"
_CODE_KEY = re.compile(
    rf"{_PLACE}s?(?:id|identifier|no|nr|num|number|code)|(?:id|cod|codigo)(?:da|de)?{_PLACE}"
    r"|(?:codigo)?wmo(?:id)?|icao"
)
_NAME_KEY = re.compile(rf"{_PLACE}(?:s?name)?|nome")
_ENTRY = re.compile(r"""[#\s"]*([^:=;,\t]+)[:=;,\t][\s:=;,"]*([^;,\t"]+)""")
_NAME_COLUMN = re.compile(r"nom.*|.*name|city")
_PLACEHOLDERS = ("", "-", "?", "na", "n/a", "nan", "none", "null", "unknown")


def in_header(preamble: Sequence[str]) -> list[Station]:
    """From lines such as 'Station: Malin Head' and 'Site number = 4310'."""
    found = filter(None, map(_ENTRY.match, preamble))
    entries = [(letters(m[1]), m[2].strip()) for m in found if fold(m[2]) not in _PLACEHOLDERS]
    codes = [value for key, value in entries if _CODE_KEY.fullmatch(key)]
    name = " / ".join(dict.fromkeys(value for key, value in entries if _NAME_KEY.fullmatch(key)))
    code = " / ".join(dict.fromkeys(codes)) or name
    return [Station(code, name or code, "the file's header")] if code else []


def in_columns(columns: Sequence[Column], cells: pd.DataFrame) -> list[Station]:
    """A station for each combination of values, such as a site and one of its masts."""
    texts = {column: cells[column.index].astype(object) for column in columns}
    numbers = {column: _numbered(text) for column, text in texts.items()}
    # Codes come before names, whose spelling changes, and then the column that tells most apart.
    ranked = sorted(
        (column for column in columns if numbers[column].notna().any()),
        key=lambda column: (_is_name(column), -numbers[column].nunique()),
    )
    if not ranked:
        return []
    first, *others = ranked
    known = numbers[first].notna()
    used = [first]
    for column in others:
        finer = _count(numbers, [*used, column]) > _count(numbers, used)
        if numbers[column][known].notna().all() and (finer or not _is_name(column)):
            used.append(column)
    lines = pd.DataFrame({c.index: numbers[c] for c in used})[known].drop_duplicates().index
    has_other_rows = len(lines) > 1 or not known.all()
    stations = []
    for line in lines:
        values = {c.name or str(c.index + 1): str(texts[c][line]).strip() for c in used}
        plain = {name: " ".join(value.split()) for name, value in values.items()}
        stations.append(
            Station(
                code=" / ".join(plain[name] for name in sorted(plain)),
                name=next(iter(plain.values())),
                origin=f"column {first.name!r}",
                rows={name: (value,) for name, value in values.items()} if has_other_rows else {},
                n_unclaimed=int((~known).sum()),
                spellings=_spellings(texts[first][numbers[first] == numbers[first][line]]),
            )
        )
    return stations


def _spellings(cells: pd.Series) -> tuple[str, ...]:
    """Those that differ by more than case, spaces, leading zeros or a last '.0'."""
    texts = (str(text).strip() for text in cells.unique())
    distinct = {re.sub(r"^0+|\.0$|\s", "", fold(text)): text for text in texts}
    return tuple(distinct.values())


def _is_name(column: Column) -> bool:
    return bool(_NAME_COLUMN.fullmatch(letters(column.name)))


def _numbered(cells: pd.Series) -> pd.Series:
    """One number for all the spellings that `where` takes as equal, and NaN for an empty cell."""
    seen: dict[Wanted, int] = {}
    texts = [text for text in cells.dropna().unique() if str(text).strip()]
    return cells.map({text: seen.setdefault(comparable(text), len(seen)) for text in texts})


def _count(numbers: Mapping[Column, pd.Series], columns: Sequence[Column]) -> int:
    return len(pd.DataFrame({c.index: numbers[c] for c in columns}).dropna().drop_duplicates())


def sort_by_station(stations: Sequence[Station]) -> list[list[int]]:
    """The positions of each station's entries. A bare name joins the one code with that name."""
    codes: dict[Wanted, set[Wanted]] = {}
    for station in stations:
        if station.code != station.name:
            codes.setdefault(comparable(station.name), set()).add(comparable(station.code))
    aliases = {name: next(iter(own)) for name, own in codes.items() if len(own) == 1}
    groups: dict[Wanted, list[int]] = {}
    for place, station in enumerate(stations):
        code = comparable(station.code)
        groups.setdefault(aliases.get(code, code), []).append(place)
    return list(groups.values())
