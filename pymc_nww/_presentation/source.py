"""What was read from the files, in words."""

from collections.abc import Mapping

import pandas as pd

from .._data.frequencies import is_frequency_table
from .._notes.terms import option
from .text import Summary


def describe_source(title: str, record: pd.DataFrame) -> list[str]:
    about, index = record.attrs, record.index
    if is_frequency_table(record):
        bins, sectors = record["speed"].nunique(), record["direction"].nunique()
        rows = f"{title}: a frequency table of {bins:,} speed bins"
        if sectors > 1:
            rows += f" in {sectors} sectors"
    else:
        rows = f"{title}: {len(index):,} rows"
    if isinstance(index, pd.DatetimeIndex):
        rows += _period(index[0], index[-1], about)
    return [f"{rows}.", *_columns(about)]


def describe_saved(title: str, saved: Summary) -> list[str]:
    """From the `source` and `coverage` that a saved result keeps."""
    about, coverage = saved.get("source") or {}, saved.get("coverage")
    files = list(map(str, about.get("files", ())))
    origin = first_and_more(files) if files else "a source that it does not name"
    period = _period(coverage["start"], coverage["end"], about) if coverage else ""
    return [f"{title}: saved from {origin}{period}.", *_columns(about)]


def first_and_more(names: list[str]) -> str:
    return f"{names[0]} and {len(names) - 1} more" if names[1:] else names[0]


def _period(start: object, end: object, about: Mapping[str, object]) -> str:
    zone = about.get("time_zone") or "time zone not stated"
    if about.get("utc_offsets"):
        zone = f"UTC; the file's own clock is {zone}"
    return f", {str(start)[:10]} to {str(end)[:10]} ({zone})"


def _columns(about: Summary) -> list[str]:
    if not {"column", "unit"} <= about.keys():
        return []
    column = f"Column '{about['column']}', in {about['unit']}"
    if about["unit"] != "m/s":
        column += ", converted to m/s"
    if about.get("unit_assumed"):
        column += f" (unit assumed; set it with {option('units')})"
    if about.get("direction_column"):
        column += f"; directions from '{about['direction_column']}'"
    return [f"{column}.", *about.get("notes", ())]
