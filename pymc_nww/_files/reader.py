"""`read_wind`: any number of files to one table in m/s."""

import glob
import logging
import os
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._errors import DataWarning, InputError
from .._types import PathLike
from .cells import clean, to_number
from .formats import read_file
from .quality import is_code, sensor_warnings
from .record import ReadOptions, Record
from .source import MAX_BYTES
from .units import UNITS, parse_unit

LOGGER = logging.getLogger("pymc_nww")


def read_wind(
    paths: PathLike | Iterable[PathLike],
    column: str | int | None = None,
    units: str | None = None,
    *,
    dayfirst: bool | None = None,
    time_column: str | int | bool | None = None,
    missing: str | float | Iterable[str | float] = (),
    max_bytes: int = MAX_BYTES,
) -> pd.DataFrame:
    """Read wind records from text tables, xlsx or NetCDF, plain or compressed.

    Parameters
    ----------
    paths
        A file, a pattern such as ``"data/*.csv"``, or several of either. They join in time order.
    column
        The speed column, by name or by position from 1. Found from the labels by default.
    units
        The speed's unit in the file, such as ``"knots"``, ``"km/h"``, ``"mph"`` or ``"0.1 m/s"``.
    dayfirst
        Whether 01/02/2024 is in February. Needed only if the file does not settle it.
    time_column
        The date column, by name or position, or False to ignore times.
    missing
        Further words or numbers that mark a missing reading.
    max_bytes
        The largest file to read, uncompressed.

    Returns
    -------
    pandas.DataFrame
        ``speed`` in m/s and ``direction`` in degrees, NaN where missing, indexed by time if the
        files have any. ``attrs`` holds ``files``, ``column``, ``unit``, ``unit_assumed``,
        ``direction_column``, ``notes`` and ``warnings``.
    """
    listed = [missing] if isinstance(missing, str | int | float) else list(missing)
    unit = None if units is None else parse_unit(units)
    words = tuple(clean(str(word)) for word in listed)
    options = ReadOptions(column, unit, dayfirst, time_column, words, max_bytes)
    files = expand(paths)
    frames = [_read_one(path, options) for path in files]
    about = {key: _merged(frames, key) for key in frames[0].attrs}
    about["files"] = [str(path) for path in files]
    frame = _join(frames, about["warnings"])
    about["warnings"] += sensor_warnings(frame["speed"].to_numpy(), frame.index)
    frame.attrs = about
    if about["unit_assumed"]:
        LOGGER.warning("Column %r states no unit; assuming m/s. units= overrides.", about["column"])
    for message in about["warnings"]:
        warnings.warn(message, DataWarning, stacklevel=2)
    return frame


def expand(paths: PathLike | Iterable[PathLike]) -> list[Path]:
    """The files that paths and patterns name."""
    if isinstance(paths, str | os.PathLike):
        paths = [paths]
    if not isinstance(paths, Iterable) or hasattr(paths, "read"):
        raise InputError(f"paths must be file names; got {type(paths).__name__}.")
    files = []
    for one in paths:
        if not isinstance(one, str | os.PathLike):
            raise InputError(f"paths must be file names; got {type(one).__name__}.")
        path = Path(os.path.expanduser(one))
        files += [path] if path.exists() else sorted(map(Path, glob.glob(str(path)))) or [path]
    if not files:
        raise InputError("No file was given. Pass a path, or a list of them.")
    return files


def _read_one(path: Path, options: ReadOptions) -> pd.DataFrame:
    try:
        record = read_file(path, options)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except OSError as error:
        raise InputError(f"{path}: it cannot be read ({error.strerror or error}).") from error
    frame = _convert(record, options)
    frame.attrs["warnings"] = [f"{path.name}: {message}" for message in record.warnings]
    return frame


def _convert(record: Record, options: ReadOptions) -> pd.DataFrame:
    unit = options.unit or record.stated_unit or "m/s"
    if record.stated_unit not in (None, unit):
        record.notes.append(f"The file says {record.stated_unit}; it was read as {unit}, as asked.")
    declared = (*record.codes, *(n for n in map(to_number, options.missing) if n is not None))
    for part in record.speed:
        coded = is_code(part, UNITS[unit], declared, signed=len(record.speed) == 2)
        record.notes += [
            f"The code {code:g} marks missing readings." for code in np.unique(part[coded])
        ]
        part[coded] = np.nan
    speed, direction = record.speed[0], record.direction
    if len(record.speed) == 2:
        east, north = record.speed
        speed, direction = np.hypot(east, north), np.degrees(np.arctan2(-east, -north)) % 360
    elif (negative := speed < 0).any():
        record.warnings.append(
            f"{negative.sum():,} negative speeds, such as {speed[negative][0]:g}, count as missing."
        )
        speed[negative] = np.nan
    if direction is None:
        direction = np.full(speed.size, np.nan)
    direction[(direction < 0) | (direction > 360)] = np.nan
    # Dividing keeps 3 tenths at exactly 0.3.
    speed = speed / 10 if unit == "0.1 m/s" else speed * UNITS[unit]
    index = (
        None if record.times is None else pd.DatetimeIndex(record.times, name="time").as_unit("ns")
    )
    frame = pd.DataFrame({"speed": speed, "direction": direction}, index=index, copy=False)
    if index is not None and (repeated := int(index.duplicated().sum())):
        record.warnings.append(
            f"{repeated:,} rows repeat an earlier row's time. They are kept: check that the file "
            "holds one station and one height."
        )
    frame.attrs = {
        "column": record.column,
        "unit": unit,
        "unit_assumed": not (options.unit or record.stated_unit),
        "direction_column": record.direction_column or "",
        "notes": record.notes,
    }
    return frame


def _merged(frames: list[pd.DataFrame], key: str) -> Any:
    values = [frame.attrs[key] for frame in frames]
    if isinstance(values[0], bool):
        return any(values)
    if isinstance(values[0], list):
        return list(dict.fromkeys(item for items in values for item in items))
    return " / ".join(dict.fromkeys(filter(None, values)))


def _join(frames: list[pd.DataFrame], problems: list[str]) -> pd.DataFrame:
    timed = [isinstance(frame.index, pd.DatetimeIndex) for frame in frames]
    if not all(timed):
        if any(timed):
            problems.append("Some files have no times, so all were joined as given, without times.")
        return pd.concat(frames, ignore_index=True)
    frame = pd.concat(frames)
    if len(frames) > 1 and frame.index.has_duplicates:
        frame = _without_overlaps(frame, [len(one) for one in frames], problems)
    return frame if frame.index.is_monotonic_increasing else frame.sort_index(kind="stable")


def _without_overlaps(frame: pd.DataFrame, lengths: list[int], problems: list[str]) -> pd.DataFrame:
    """Each time is taken from the first file that has a reading for it."""
    preference = np.repeat(np.arange(len(lengths)), lengths) + len(lengths) * frame["speed"].isna()
    keep = (preference == preference.groupby(level=0).transform("min")).to_numpy()
    kept, dropped = frame[keep], frame["speed"][~keep]
    if len(dropped):
        first = kept["speed"][~kept.index.duplicated()].reindex(dropped.index)
        conflicts = int((abs(first.to_numpy() - dropped.to_numpy()) > 1e-6).sum())
        message = (
            f"The files overlap in {len(dropped):,} rows, from {dropped.index.min()} to "
            f"{dropped.index.max()}; each time is counted once."
        )
        if conflicts:
            message += (
                f" {conflicts:,} of them disagree, and the earlier file's reading is used: "
                "check that the files are of one station."
            )
        problems.append(message)
    return kept
