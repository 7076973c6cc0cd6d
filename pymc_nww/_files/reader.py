"""`read_wind`: any number of files to one table in m/s."""

import glob
import logging
import os
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from .._errors import DataWarning, InputError
from .._notes import reading
from .._notes.note import Note, Severity, sentences
from .._types import PathLike
from .cells import clean, to_number
from .formats import read_file
from .quality import is_code, sensor_warnings
from .record import ReadOptions, Record
from .source import MAX_BYTES
from .units import UNITS, parse_unit

LOGGER = logging.getLogger("pymc_nww")


@dataclass(frozen=True)
class _Converted:
    """One file's wind in m/s."""

    frame: pd.DataFrame
    column: str
    unit: str
    unit_assumed: bool
    direction_column: str | None
    notes: list[Note]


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
    parts = [_read_one(path, options) for path in files]
    notes = [note for part in parts for note in part.notes]
    frame = _join([part.frame for part in parts], notes)
    notes += sensor_warnings(frame["speed"].to_numpy(), frame.index)
    frame = frame.copy(deep=False)  # pandas 2 keeps the column taken above, without these attrs
    frame.attrs = {
        "column": _listed_once(part.column for part in parts),
        "unit": _listed_once(part.unit for part in parts),
        "unit_assumed": any(part.unit_assumed for part in parts),
        "direction_column": _listed_once(part.direction_column for part in parts),
        "notes": _said_once(note for note in notes if note.severity == Severity.INFO),
        "warnings": _said_once(note for note in notes if note.severity > Severity.INFO),
        "files": [str(path) for path in files],
    }
    if frame.attrs["unit_assumed"]:
        LOGGER.warning("%s", str(reading.speed_unit_assumed(frame.attrs["column"])))
    for message in frame.attrs["warnings"]:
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


def _read_one(path: Path, options: ReadOptions) -> _Converted:
    try:
        record = read_file(path, options)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except OSError as error:
        raise InputError(f"{path}: it cannot be read ({error.strerror or error}).") from error
    return _convert(record, options, path.name)


def _convert(record: Record, options: ReadOptions, name: str) -> _Converted:
    notes = list(record.notes)
    unit = options.unit or record.stated_unit or "m/s"
    if record.stated_unit and record.stated_unit != unit:
        notes.append(reading.speed_unit_overridden(record.stated_unit, unit))
    declared = (*record.codes, *(n for n in map(to_number, options.missing) if n is not None))
    for part in record.speed:
        coded = is_code(part, UNITS[unit], declared, signed=len(record.speed) == 2)
        notes += [reading.missing_value_code(float(code)) for code in np.unique(part[coded])]
        part[coded] = np.nan
    speed, direction = record.speed[0], record.direction
    if len(record.speed) == 2:
        east, north = record.speed
        speed, direction = np.hypot(east, north), np.degrees(np.arctan2(-east, -north)) % 360
    elif (negative := speed < 0).any():
        example = float(speed[negative][0])
        notes.append(reading.negative_speeds_in_file(int(negative.sum()), example))
        speed[negative] = np.nan
    if direction is None:
        direction = np.full(speed.size, np.nan)
    direction[(direction < 0) | (direction > 360)] = np.nan
    # Dividing keeps 3 tenths at exactly 0.3.
    speed = speed / 10 if unit == "0.1 m/s" else speed * UNITS[unit]
    index = None
    if record.times is not None:
        index = pd.DatetimeIndex(record.times, name="time").as_unit("ns")
    frame = pd.DataFrame({"speed": speed, "direction": direction}, index=index, copy=False)
    if index is not None and (repeated := int(index.duplicated().sum())):
        notes.append(reading.repeated_times_in_file(repeated))
    return _Converted(
        frame=frame,
        column=record.column,
        unit=unit,
        unit_assumed=not (options.unit or record.stated_unit),
        direction_column=record.direction_column,
        # Only a doubt names its file: what was done to many files alike is said once.
        notes=[note if note.severity == Severity.INFO else note.about(name) for note in notes],
    )


def _listed_once(names: Iterable[str | None]) -> str:
    return " / ".join(dict.fromkeys(filter(None, names)))


def _said_once(notes: Iterable[Note]) -> list[str]:
    return list(dict.fromkeys(sentences(notes)))


def _join(frames: list[pd.DataFrame], notes: list[Note]) -> pd.DataFrame:
    timed = [isinstance(frame.index, pd.DatetimeIndex) for frame in frames]
    if not all(timed):
        if any(timed):
            notes.append(reading.joined_without_times())
        return pd.concat(frames, ignore_index=True)
    frame = pd.concat(frames)
    if len(frames) > 1 and frame.index.has_duplicates:
        frame = _without_overlaps(frame, [len(one) for one in frames], notes)
    return frame if frame.index.is_monotonic_increasing else frame.sort_index(kind="stable")


def _without_overlaps(frame: pd.DataFrame, lengths: list[int], notes: list[Note]) -> pd.DataFrame:
    """Each time is taken from the first file that has a reading for it."""
    preference = np.repeat(np.arange(len(lengths)), lengths) + len(lengths) * frame["speed"].isna()
    keep = (preference == preference.groupby(level=0).transform("min")).to_numpy()
    kept, dropped = frame[keep], frame["speed"][~keep]
    if len(dropped):
        first = kept["speed"][~kept.index.duplicated()].reindex(dropped.index)
        conflicts = int((abs(first.to_numpy() - dropped.to_numpy()) > 1e-6).sum())
        start, end = str(dropped.index.min()), str(dropped.index.max())
        notes.append(reading.files_overlap(len(dropped), start, end, conflicts))
    return kept
