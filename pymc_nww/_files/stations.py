"""`read_stations`: files, or the rows of a pooled file, to a record for each station."""

import os
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from .._errors import InputError, guarded
from .._notes.note import Note
from .._notes.reading import argument
from .._types import PathLike
from .formats import read_file, survey_stations
from .per_station import for_each_station
from .reader import Reader, expand
from .records.identity import sort_by_station
from .records.record import ReadOptions, Record, Station

_BY_FILE = "the file's name, since the file names no station"


class _Source(NamedTuple):
    path: Path
    station: Station


@guarded
def read_stations(
    paths: PathLike | Iterable[PathLike],
    column: str | int | None = None,
    units: str | None = None,
    *,
    station_column: str | int | None = None,
    **options: Any,
) -> dict[str, pd.DataFrame]:
    r"""Read the files of several stations into a record for each.

    A station is what a file says that it is, in a column or in its header. One station's files are
    joined, and a pooled file's rows are sorted. A file that names no station is one of its own,
    under the file's name. Each record's `attrs["notes"]` say which it was.

    Parameters
    ----------
    paths : str, path-like or iterable of these
        A file, a pattern such as `"data/*.csv"`, or several of either.
    column : str or int, optional
        The column of speeds, as for `read_wind`.
    units : str, optional
        The speeds' unit in the files, as for `read_wind`.
    station_column : str or int, optional
        The column of stations, by name or by position from 1. By default it is found.
    **options : dict, optional
        The other options of `read_wind`, which apply to every file.

    Returns
    -------
    dict of str to pandas.DataFrame
        Each station's table, as `read_wind` gives it. A station that cannot be read is left out
        with a `DataWarning`. The dict's `failures` keep the cause, for `compare` and `fit_groups`.

    Raises
    ------
    InputError
        If no station can be read.

    Examples
    --------
    >>> from pathlib import Path
    >>> from pymc_nww import read_stations
    >>> _ = Path("all.csv").write_text("station,speed (m/s)\nHill,7.5\nBay,4.0\nHill,6.1\n")
    >>> {name: list(record["speed"]) for name, record in read_stations("all.csv").items()}
    {'Hill': [7.5, 6.1], 'Bay': [4.0]}
    """
    reader = Reader.of(column, units, **options)
    sources = [
        _Source(path, station)
        for path in expand(paths)
        for station in _stations_in(path, reader.options, station_column)
    ]

    def read(own: list[_Source]) -> pd.DataFrame:
        for path, station in own:
            if station_column is not None and station.origin == _BY_FILE:
                raise InputError(
                    f"{path}: no station could be read from a column {station_column!r}. "
                    f"Check the file, or name the column with {argument('station_column')}."
                )
        parts = [(path, _narrowed(reader.options, station)) for path, station in own]
        return reader.read(parts, [note for source in own for note in _notes(source)])

    return for_each_station(_labelled(sources), read)


def _narrowed(options: ReadOptions, station: Station) -> ReadOptions:
    return replace(options, where={**options.where, **station.rows})


def _stations_in(path: Path, options: ReadOptions, column: str | int | None) -> list[Station]:
    """Errors are left for the reading of each station, which reports them under its name."""
    by_file = [Station(str(path.resolve()), _stem(path), _BY_FILE)]
    if column is None:
        with suppress(InputError, OSError):
            record = read_file(path, options)
            return (record.stations if isinstance(record, Record) else []) or by_file
    # One station's bad cell must not hide the other stations of its file.
    with suppress(InputError, OSError):
        return survey_stations(path, options, column) or by_file
    return by_file


def _stem(path: Path) -> str:
    return (
        Path(path.stem).stem if path.suffix.lower() in (".gz", ".bz2", ".xz", ".zip") else path.stem
    )


def _labelled(sources: list[_Source]) -> dict[str, list[_Source]]:
    """Stations of one name are told apart by their codes, or by their files' paths."""
    groups = [[sources[i] for i in own] for own in sort_by_station([s.station for s in sources])]
    # An entry with both a name and a code speaks for its station.
    heads = [min(own, key=lambda s: s.station.name == s.station.code).station for own in groups]
    uses = Counter(head.name for head in heads)
    labelled = {}
    for head, own in zip(heads, groups, strict=True):
        label = head.name
        if uses[label] > 1 and head.origin == _BY_FILE:
            folders = [
                Path(h.code).parent for h in heads if (h.name, h.origin) == (label, _BY_FILE)
            ]
            label = Path(head.code).relative_to(os.path.commonpath(folders)).as_posix()
        elif uses[label] > 1 and head.code != label:
            label = f"{label} ({head.code})"
        if label in labelled or (label != head.name and label in uses):
            label = f"{label} ({own[0].path})"
        labelled[label] = own
    return labelled


def _notes(source: _Source) -> Iterable[Note]:
    path, station = source
    yield Note.info(f"The station is known by {station.origin}.")
    if station.is_inferred:
        yield Note.warning(
            f"The rows were sorted into stations by {station.origin}, which explains why times "
            f"repeat. Confirm it, or name another, with {argument('station_column')}."
        )
    if len(station.spellings) > 1:
        yield Note.warning(
            f"{path.name}: {' and '.join(station.spellings)} in {station.origin} are equal as "
            "numbers, and were taken as one station. Rename them if they are not."
        )
    if station.n_unclaimed:
        yield Note.warning(
            f"{path.name}: {station.n_unclaimed:,} rows have no station in {station.origin}, and "
            "are in no record. Fill in their station to use them."
        )
