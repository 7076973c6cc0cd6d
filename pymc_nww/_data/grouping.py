"""Divide a record by direction sector, or by the month or hour of day on its own clock."""

import calendar
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._errors import DataWarning, InputError, require_choice, warn
from .._files.records.directions import (
    are_no_codes,
    compass_degrees,
    doubt_degrees,
    signed_directions,
)
from .._notes.note import Note
from .._notes.terms import either, option
from .._types import Bools, Floats, Ints
from .directions import sector_codes
from .validation import as_datetimes, as_speeds, speed_column

GROUPINGS = ("month", "hour", "sector")


def own_clock(record: pd.DataFrame | pd.Series) -> pd.DatetimeIndex:
    """`read_wind` gives times in UTC where a file states offsets, and keeps where those change."""
    index = pd.DatetimeIndex(as_datetimes(record.index))
    changes = record.attrs.get("utc_offsets")
    if index.tz is not None:
        return index.tz_localize(None)
    if not changes:
        return index
    since, minutes = zip(*changes, strict=True)
    place = np.maximum(pd.DatetimeIndex(since).searchsorted(index, side="right") - 1, 0)
    return index + np.array(minutes, dtype="timedelta64[m]")[place]


def zone_of(record: pd.DataFrame | pd.Series) -> str | None:
    zone = getattr(as_datetimes(record.index), "tz", None) or record.attrs.get("time_zone")
    return str(zone) if zone else None


class Grouping(NamedTuple):
    by: str
    sectors: int = 12


def group_masks(
    record: pd.DataFrame | pd.Series, grouping: Grouping
) -> tuple[dict[str, Bools], list[Note]]:
    """The rows of each group that has any, by label, in natural order."""
    notes: list[Note] = []
    by, sectors = grouping
    require_choice("grouping", by, GROUPINGS)
    if by == "sector":
        codes, labels, notes = _sectors(record, sectors)
    elif as_datetimes(getattr(record, "index", None)) is None:
        cure = either("a Series or table with a time index", "a file with a date column")
        raise InputError(f"Grouping by {by} needs times: {cure}.")
    elif by == "month":
        codes, labels = own_clock(record).month - 1, list(calendar.month_abbr)[1:]
    else:
        codes, labels = own_clock(record).hour, [f"{hour:02d}:00" for hour in range(24)]
    masks = {label: np.asarray(codes == code) for code, label in enumerate(labels)}
    return {label: mask for label, mask in masks.items() if mask.any()}, notes


def as_degrees(directions: pd.Series) -> Floats:
    """Points of the compass, such as NNE, become degrees."""
    numbers = pd.to_numeric(directions, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    is_text = np.isnan(numbers) & directions.notna().to_numpy()
    points = {text: compass_degrees(str(text)) for text in directions[is_text].unique()}
    if unknown := [text for text, degrees in points.items() if degrees is None]:
        raise InputError(
            f"The direction {unknown[0]!r} is neither degrees nor a point of the compass. "
            "Give degrees, with NaN where there is no direction."
        )
    return np.where(is_text, directions.map(points).to_numpy(dtype=float), numbers)


def _degrees(record: pd.DataFrame | pd.Series) -> tuple[Floats, list[Note]]:
    """The directions, wrapped and doubted as those of a file are."""
    given = as_degrees(record["direction"])
    signed = signed_directions(given)
    degrees = given + 360 * signed
    doubts = []
    # read_wind has its own warning of this.
    if "files" not in record.attrs and doubt_degrees(given, np.ones(given.size, int), "direction"):
        doubts.append("The directions are so small that they may be radians or tens of degrees.")
    if are_no_codes(outside := degrees[(degrees < 0) | (degrees > 360)]):
        doubts.append(
            f"{outside.size:,} directions, such as {outside[0]:g}, are off the circle, and count "
            "as missing."
        )
    notes = [Note.warning(f"{doubt} Give them in degrees from 0 to 360.") for doubt in doubts]
    for note in notes:
        warn(note, DataWarning)
    if signed.any():
        notes.append(Note.info("The directions are converted from degrees from -180 to 180."))
    return degrees, notes


def _sectors(record: pd.DataFrame | pd.Series, count: int) -> tuple[Ints, list[str], list[Note]]:
    """The first sector is centred on north."""
    if not isinstance(count, int | np.integer) or not 2 <= count <= 72:
        raise InputError(f"{option('sectors')} must be a whole number from 2 to 72; got {count!r}.")
    if "direction" not in getattr(record, "columns", ()) or record["direction"].isna().all():
        raise InputError("Grouping by sector needs a direction column, and the data have none.")
    degrees, notes = _degrees(record)
    speeds = as_speeds(speed_column(record))
    # Values such as -999 and 990 are codes, and so is the 0 that agencies write for a calm.
    rows = np.flatnonzero((degrees >= 0) & (degrees <= 360) & ((degrees != 0) | (speeds != 0)))
    if (times := as_datetimes(record.index)) is not None:
        rows = rows[np.argsort(times.values[rows], kind="stable")]
    codes = np.full(degrees.size, -1)
    codes[rows], steps = sector_codes(degrees[rows], speeds[rows], count)
    if steps:
        notes.append(
            Note.info(
                f"The vane's step is {' or '.join(f'{step:g}°' for step in steps)}. The readings "
                "of a direction are shared among the sectors that its step overlaps."
            )
        )
    return codes, [f"{code * (360 / count):g}°" for code in range(count)], notes
