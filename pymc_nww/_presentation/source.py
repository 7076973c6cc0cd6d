"""What was read from the files, in words."""

import pandas as pd

from .._notes.terms import option


def describe_source(title: str, record: pd.DataFrame) -> list[str]:
    about, index = record.attrs, record.index
    rows = f"{title}: {len(index):,} rows"
    if isinstance(index, pd.DatetimeIndex):
        zone = about["time_zone"] or "time zone not stated"
        if about["utc_offsets"]:
            zone = f"UTC; the file's own clock is {zone}"
        rows += f", {index[0]:%Y-%m-%d} to {index[-1]:%Y-%m-%d} ({zone})"
    column = f"Column '{about['column']}', in {about['unit']}"
    if about["unit"] != "m/s":
        column += ", converted to m/s"
    if about["unit_assumed"]:
        column += f" (unit assumed; set it with {option('units')})"
    if about["direction_column"]:
        column += f"; directions from '{about['direction_column']}'"
    return [f"{rows}.", f"{column}.", *about["notes"]]
