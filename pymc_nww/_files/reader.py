"""`read_wind`: any number of files to one table in m/s."""

import glob
import logging
import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from .._errors import DataWarning, InputError, guarded, warn
from .._notes.note import Note, Severity, of_kind, sentences
from .._notes.reading import argument, by_station, ignoring_times, one_of_several_units
from .._types import PathLike
from .formats import read_file
from .histograms.frequency_table import FrequencyTable, convert_table
from .records.directions import parse_direction_units
from .records.joining import common_height, disagreements
from .records.periods import Moment, Periods
from .records.quality import check_stuck, sensor_warnings
from .records.record import OFFSET, Converted, ReadOptions, convert
from .records.where import Where, as_conditions
from .tables.cells import clean
from .tables.opening import MAX_BYTES
from .times.patterns import checked_format
from .units import parse_unit

LOGGER = logging.getLogger("pymc_nww")


@guarded
def read_wind(
    paths: PathLike | Iterable[PathLike],
    column: str | int | None = None,
    units: str | None = None,
    *,
    dayfirst: bool | None = None,
    time_column: str | int | bool | Iterable[str | int] | None = None,
    missing: str | float | Iterable[str | float] = (),
    max_bytes: int = MAX_BYTES,
    direction_column: str | int | bool | None = None,
    where: Where | None = None,
    start: Moment | None = None,
    end: Moment | None = None,
    exclude: Moment | Iterable[Moment | tuple[Moment, Moment]] = (),
    drop_stuck: bool = False,
    time_format: str | None = None,
    header_row: int | None = None,
    direction_units: str | None = None,
) -> pd.DataFrame:
    r"""Read files of wind readings into one table of speed in m/s and direction in degrees.

    It reads text tables, xlsx, Parquet and NetCDF, plain or compressed, and works out the layout,
    the columns, the unit and the times. Where a file does not settle one of them, the error or
    warning names the option that does. The manual's page on files of readings lists what is
    understood. Check the result's `attrs` to see what was read.

    Parameters
    ----------
    paths : str, path-like or iterable of these
        A file, a pattern such as `"data/*.csv"`, or several of either. They join in time order.
        A file that is named twice is read once.
    column : str or int, optional
        The column of speeds, by name or by position from 1. By default it is found from the labels.
        In a histogram, it is the column of frequencies.
    units : str, optional
        The speeds' unit in the file: "m/s", "knots", "km/h", "mph", "ft/s", "cm/s", or tenths of
        one, such as "0.1 m/s". By default it is the unit that the file states, or else m/s.
    dayfirst : bool, optional
        Whether 01/02/2024 is in February. It is needed only if the file does not settle that.
    time_column : str, int, list of these or False, optional
        The column of dates, by name or position, or False to ignore times. A list is all that is
        read of the time: a date and a time of day, or year, month, day, hour, minute and second. By
        default the columns are found.
    missing : str, float or iterable of these, optional
        Words or numbers that mark a missing reading, besides the usual ones.
    max_bytes : int, default 2**30
        The largest file to read, uncompressed.
    direction_column : str, int or False, optional
        The column of directions, by name or position, or False for none. By default it is the vane
        nearest the height of the speeds.
    where : dict, optional
        Keeps the rows in which columns hold these values, such as `{"station": 260}`. A list allows
        several values. It picks one station, one variable of a long table, or the nearest point of
        a NetCDF grid.
    start, end : str, int or datetime-like, optional
        The period to keep, in the times of the index, with the year first and no zone. A year,
        month or day counts whole, so `end="2017-08"` takes in all of August.
    exclude : list of tuple, optional
        Periods to leave out, such as `[("2016-05-01", "2016-05-09")]`. Both ends are left out too,
        and are written like `start` and `end`.
    drop_stuck : bool, default False
        Whether a stuck anemometer's speeds and a stuck vane's directions become missing. Their rows
        are kept.
    time_format : str, optional
        A strptime format, such as `"%d %m %Y %H"`, for the time's cells joined by spaces. It finds
        those cells itself if they are neighbours. It takes hour 24, and numbers that have lost
        their leading zeros. It cannot be combined with `dayfirst`.
    header_row : int, optional
        The line of the column names, counted from 1. By default it is found.
    direction_units : {"degrees", "tens", "radians"}, optional
        The directions' unit in the file, where "tens" is tens of degrees.

    Returns
    -------
    pandas.DataFrame
        The columns `speed` and `direction`, with NaN where a reading is missing. It is indexed by
        time if the files have any.

    Raises
    ------
    InputError
        If a file cannot be read, or needs an option to be read in only one way.

    Warns
    -----
    DataWarning
        For each doubt about the readings, such as a stuck sensor, or files that differ in station,
        height, unit or the order of their dates.

    See Also
    --------
    read_stations : Read several stations into a record for each.
    fit : Fit a model to the table.
    fit_groups : Fit each of its months, hours or direction sectors.

    Notes
    -----
    **What was read.** The table's `attrs` hold:

    - `files`, and the labels of the speeds' `column` and of the `direction_column`;
    - `unit`, the speeds' unit in the file, and `unit_assumed`, which is True if that was a guess;
    - `time_zone`, the file's own clock if it tells that, and `utc_offsets`, that clock's offsets
      where the times were converted to UTC;
    - `height`, the sensor's height in metres, only if the files state it;
    - `notes` and `warnings`, as lists of sentences. A note counts the rows that each of `where`,
      `start`, `end`, `exclude` and `drop_stuck` left out or blanked.

    **Frequency tables.** A histogram or a WAsP .tab file gives a row for each bin and sector, with
    its `count`, and `attrs` gain `bin_width`, `bin_edges`, `sectors` and `n_readings_known`. Such a
    file is read alone and whole, with no choice of rows.

    Examples
    --------
    >>> from pathlib import Path
    >>> from pymc_nww import read_wind
    >>> lines = [
    ...     "Time,Wind speed (km/h),Wind direction",
    ...     "2024-01-31 23:00,9,180",
    ...     "2024-02-01 00:00,18,225",
    ...     "2024-02-01 01:00,-9999,230",
    ...     "2024-02-01 02:00,27,270",
    ... ]
    >>> _ = Path("mast.csv").write_text("\n".join(lines))
    >>> record = read_wind("mast.csv", start="2024-02")
    >>> record.round(1)
                         speed  direction
    time
    2024-02-01 00:00:00    5.0      225.0
    2024-02-01 01:00:00    NaN      230.0
    2024-02-01 02:00:00    7.5      270.0
    >>> record.attrs["column"], record.attrs["unit"]
    ('Wind speed (km/h)', 'km/h')
    """
    reader = Reader.of(
        column,
        units,
        dayfirst=dayfirst,
        time_column=time_column,
        missing=missing,
        max_bytes=max_bytes,
        direction_column=direction_column,
        where=where,
        start=start,
        end=end,
        exclude=exclude,
        drop_stuck=drop_stuck,
        time_format=time_format,
        header_row=header_row,
        direction_units=direction_units,
    )
    return reader.read([(path, reader.options) for path in expand(paths)])


@dataclass(frozen=True)
class Reader:
    """The checked options of `read_wind`."""

    options: ReadOptions
    periods: Periods
    choices: dict[str, object]
    """The options that choose among readings, as they were given."""

    @classmethod
    @guarded
    def of(
        cls,
        column: str | int | None = None,
        units: str | None = None,
        *,
        dayfirst: bool | None = None,
        time_column: str | int | bool | Iterable[str | int] | None = None,
        missing: str | float | Iterable[str | float] = (),
        max_bytes: int = MAX_BYTES,
        direction_column: str | int | bool | None = None,
        where: Where | None = None,
        start: Moment | None = None,
        end: Moment | None = None,
        exclude: Moment | Iterable[Moment | tuple[Moment, Moment]] = (),
        drop_stuck: bool = False,
        time_format: str | None = None,
        header_row: int | None = None,
        direction_units: str | None = None,
    ) -> "Reader":
        listed = [missing] if isinstance(missing, str | int | float | np.number) else list(missing)
        unit = None if units is None else parse_unit(units)
        words = tuple(clean(str(word)) for word in listed)
        options = ReadOptions(
            column=column,
            unit=unit,
            dayfirst=dayfirst,
            time_column=_time_columns(time_column),
            time_format=None if time_format is None else checked_format(time_format),
            header_row=_line_number(header_row),
            missing=words,
            max_bytes=max(max_bytes, 0),
            direction_column=direction_column,
            direction_units=None
            if direction_units is None
            else parse_direction_units(direction_units),
            where=as_conditions(where),
        )
        if time_format and (time_column is False or dayfirst is not None):
            other = ignoring_times() if time_column is False else "an order of day and month"
            raise InputError(
                f"{argument('time_format')} cannot be combined with {other}. Drop one."
            )
        choices = {"where": where, "start": start, "end": end, "exclude": exclude}
        return cls(options, Periods.of(start, end, exclude), {**choices, "drop_stuck": drop_stuck})

    def read(
        self, sources: list[tuple[Path, ReadOptions]], said: Iterable[Note] = ()
    ) -> pd.DataFrame:
        """One record from these files, each with the options that pick its rows."""
        files = [path for path, _ in sources]
        parts = [_read_one(path, options) for path, options in sources]
        named = list(zip(map(str, files), parts, strict=True))
        doubts = disagreements(named, self.options.dayfirst is not None)
        notes = [*said, *doubts, *(note for part in parts for note in part.notes)]
        zones = list(dict.fromkeys(part.zone for part in parts if part.zone))
        if len(zones) > 1 and not all(OFFSET in part.frame for part in parts):
            notes.append(
                Note.warning(
                    f"The files keep different clocks ({', '.join(zones)}), and were joined as "
                    "written. Check the times before you group by hour."
                )
            )
        vane = _listed_once(part.direction_column for part in parts)
        if self.options.direction_units and not vane:
            idle = (
                f"{argument('direction_units')} is ignored, since no column of directions was read."
            )
            notes.append(Note.warning(f"{idle} Name one with {argument('direction_column')}."))
        if tables := [
            path for path, part in zip(files, parts, strict=True) if "count" in part.frame
        ]:
            _require_whole_table(tables[0], len(files), self.choices)
            record = frame = parts[0].frame
        else:
            frame = self.periods.select(join([part.frame for part in parts], notes), notes)
            stuck: list[Note] = []
            frame = check_stuck(frame, vane or "direction", bool(self.choices["drop_stuck"]), stuck)
            notes += [*sensor_warnings(frame["speed"].to_numpy()), *stuck]
            record = frame[["speed", "direction"]].copy(deep=False)
        height = common_height(parts, notes)
        record.attrs = {
            **record.attrs,
            **({} if height is None else {"height": height}),
            "column": _listed_once(part.column for part in parts),
            "unit": _listed_once(part.unit for part in parts),
            "unit_assumed": any(part.unit_assumed for part in parts),
            "direction_column": vane,
            "time_zone": _listed_once(zones),
            "utc_offsets": _offset_changes(frame),
            "notes": _said_once(note for note in notes if note.severity == Severity.INFO),
            "warnings": _said_once(note for note in notes if note.severity > Severity.INFO),
            "files": [str(path) for path in files],
        }
        if record.attrs["unit_assumed"] and not of_kind(notes, one_of_several_units):
            LOGGER.warning(
                "Column %r states no unit; assuming m/s. %s overrides.",
                _listed_once(part.column for part in parts if part.unit_assumed),
                argument("units"),
            )
        for message in record.attrs["warnings"]:
            warn(message, DataWarning)
        return record


def _time_columns(
    wanted: str | int | bool | Iterable[str | int] | None,
) -> str | int | bool | tuple[str | int, ...] | None:
    if isinstance(wanted, str) or not isinstance(wanted, Iterable):
        return wanted
    listed = tuple(wanted)
    if not listed or len(set(listed)) < len(listed):
        raise InputError(f"{argument('time_column')} must name each column once; got {wanted!r}.")
    return listed


def _line_number(header_row: int | None) -> int | None:
    if header_row is None:
        return None
    if (
        isinstance(header_row, bool)
        or not isinstance(header_row, int | np.integer)
        or header_row < 1
    ):
        raise InputError(
            f"{argument('header_row')} must be a line's number, counted from 1; got {header_row!r}."
        )
    return int(header_row)


def _require_whole_table(path: Path, files: int, choices: dict[str, object]) -> None:
    if files > 1:
        raise InputError(f"{path} is a frequency table, which joins no other file. Read it alone.")
    if given := [name for name, value in choices.items() if value]:
        raise InputError(
            f"{path} is a frequency table, which has no readings to choose among. "
            f"Leave out {argument(given[0])}."
        )


def _offset_changes(frame: pd.DataFrame) -> list[list[str | int]]:
    """Each time from which the files' own clock is a new number of minutes ahead of the index."""
    if OFFSET not in frame or not isinstance(frame.index, pd.DatetimeIndex):
        return []
    minutes = frame[OFFSET].fillna(0).to_numpy()
    changes = np.flatnonzero(np.diff(minutes, prepend=np.inf))
    return [[frame.index[i].isoformat(), int(minutes[i])] for i in changes] if minutes.any() else []


def expand(paths: PathLike | Iterable[PathLike]) -> list[Path]:
    """The files that paths and patterns name, each once."""
    if isinstance(paths, str | os.PathLike):
        paths = [paths]
    if not isinstance(paths, Iterable) or hasattr(paths, "read"):
        raise InputError(f"paths must be file names; got {type(paths).__name__}.")
    files = []
    for given in paths:
        if not isinstance(given, str | os.PathLike):
            raise InputError(f"paths must be file names; got {type(given).__name__}.")
        if "\0" in os.fsdecode(given):
            raise InputError(f"{given!r} holds a null character. Pass the file's name.")
        path = Path(os.path.expanduser(given))
        files += [path] if path.exists() else sorted(map(Path, glob.glob(str(path)))) or [path]
    if not files:
        raise InputError("No file was given. Pass a path, or a list of them.")
    distinct: dict[str, Path] = {}
    for path in files:
        distinct.setdefault(os.path.realpath(path), path)
    return list(distinct.values())


def _read_one(path: Path, options: ReadOptions) -> Converted:
    try:
        record = read_file(path, options)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except OSError as error:
        raise InputError(f"{path}: it cannot be read ({error.strerror or error}).") from error
    if isinstance(record, FrequencyTable):
        return convert_table(record, options)
    return convert(record, options, path.name)


def _listed_once(names: Iterable[str | None]) -> str:
    return " / ".join(dict.fromkeys(filter(None, names)))


def _said_once(notes: Iterable[Note]) -> list[str]:
    return list(dict.fromkeys(sentences(notes)))


def join(frames: list[pd.DataFrame], notes: list[Note]) -> pd.DataFrame:
    timed = [isinstance(frame.index, pd.DatetimeIndex) for frame in frames]
    if not all(timed):
        if any(timed):
            doubt = "Some files have no times, so all were joined as given, without times."
            notes.append(Note.warning(doubt))
        return pd.concat(frames, ignore_index=True)
    frame = pd.concat(frames)
    if len(frames) > 1 and frame.index.has_duplicates:
        frame = _without_overlaps(frame, [len(part) for part in frames], notes)
    return frame if frame.index.is_monotonic_increasing else frame.sort_index(kind="stable")


def _without_overlaps(frame: pd.DataFrame, lengths: list[int], notes: list[Note]) -> pd.DataFrame:
    """Each time is taken from the first file that has a reading for it."""
    preference = np.repeat(np.arange(len(lengths)), lengths) + len(lengths) * frame["speed"].isna()
    keep = (preference == preference.groupby(level=0).transform("min")).to_numpy()
    kept, dropped = frame[keep], frame["speed"][~keep]
    if len(dropped):
        first = kept["speed"][~kept.index.duplicated()].reindex(dropped.index)
        conflicts = int((abs(first.to_numpy() - dropped.to_numpy()) > 1e-6).sum())
        overlap = (
            f"The files overlap in {len(dropped):,} rows, from {dropped.index.min()} to "
            f"{dropped.index.max()}; each time is counted once."
        )
        if conflicts:
            overlap += (
                f" {conflicts:,} of them disagree, and the earlier file's reading is used: "
                f"check that the files are of one station. If they are not, {by_station()}."
            )
        notes.append(Note.warning(overlap))
    return kept
