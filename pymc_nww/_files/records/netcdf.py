"""The wind at one point of a NetCDF file."""

import io
import warnings
from typing import IO

import numpy as np
import pandas as pd
import xarray as xr

from ..._errors import InputError
from ..._notes.note import Note
from ..._notes.reading import argument, some, where_example
from ..._types import Times
from ..columns import heights
from ..columns.choice import Column, choose_columns
from ..columns.declarations import UNDECLARED
from ..columns.facts import wind_facts
from ..tables.cells import fold
from ..tables.opening import require_size
from . import calendars
from .directions import in_degrees
from .record import Clock, ReadOptions, Record, Wanted
from .where import comparable, no_match

_ALIASES = {"lat": "latitude", "lon": "longitude", "long": "longitude"}
_LONE_POINT_DEGREES = 0.5


def read_netcdf(stream: IO[bytes], options: ReadOptions) -> Record:
    for name in ("header_row", "time_format"):
        if getattr(options, name):
            raise InputError(f"it is NetCDF, which describes itself. Leave out {argument(name)}.")
    engine = "scipy" if stream.read(3) == b"CDF" else "h5netcdf"
    stream.seek(0)
    try:
        opened = xr.open_dataset(
            io.BytesIO(stream.read()), engine=engine, decode_times=False, decode_timedelta=False
        )
    except (OSError, ValueError, TypeError, IndexError, KeyError) as error:
        raise InputError(f"it cannot be opened as NetCDF ({error}). Export it again.") from error
    with opened as whole:
        dated, on_times = _with_times(whole, options)
        dataset, notes = _at_point(dated, options)
        variables = list(dataset.data_vars.values())
        wind = choose_columns(
            [_column(*numbered) for numbered in enumerate(variables)], options, UNDECLARED
        )
        speed = [_series(variables[column.index], options) for column in wind.speed]
        facts, direction, direction_column = wind_facts(wind, UNDECLARED, [], options), None, None
        if wind.direction:
            series = _series(variables[wind.direction.index], options)
            if series.shape == speed[0].shape:
                direction_column, numbers = wind.direction.name, series.values.astype(float)
                ones = np.ones(numbers.size, dtype=np.intp)
                told = options.direction_units
                direction, said = in_degrees(numbers, ones, direction_column, facts, told)
                notes += said
        clocks = [c.values for c in speed[0].coords.values() if c.dtype.kind == "M" and c.ndim == 1]
        if options.time_column is not False:
            notes += [
                note
                for name, note in on_times.items()
                if name in speed[0].coords and (not clocks or speed[0][name].dtype.kind == "M")
            ]
        height = heights.of_variable(speed[0])
        if level := heights.coordinate_of(whole[speed[0].name]):
            metres = speed[0][level].values.astype(float).round(3).ravel().tolist()
            height = height or heights.agreed(metres, f"the coordinate {level!r}")
        return Record(
            speed=[np.array(part.values, dtype=float) for part in speed],
            direction=direction,
            clock=Clock(clocks[0], "UTC") if clocks and options.time_column is not False else None,
            column=wind.name,
            facts=facts,
            direction_column=direction_column,
            notes=notes,
            height=height,
        )


def _with_times(dataset: xr.Dataset, options: ReadOptions) -> tuple[xr.Dataset, dict[str, Note]]:
    """With real dates where they can be had, and a note for each clock that is not as written."""
    notes = {}
    for name, variable in list(dataset.variables.items()):
        units = str(variable.attrs.get("units", ""))
        if " since " not in units.lower() or variable.dtype.kind not in "fiu":
            continue
        require_size(8 * variable.size, options.max_bytes)
        calendar = str(variable.attrs.get("calendar", "standard")).lower()
        if year_days := calendars.YEAR_DAYS.get(calendar):
            times = calendars.decode(variable.values.astype(float), units, year_days)
            notes[str(name)] = Note.info(
                f"The calendar {calendar!r} has {year_days} days a year. They were given real "
                "dates in the same season, so the dates left over have no readings."
            )
        else:
            times = _standard_times(variable)
        if times is None:
            notes[str(name)] = Note.warning(
                f"The times of {name!r}, in {units} by the calendar {calendar!r}, could not be "
                "given real dates, and are left out. So the seasons are not checked. To keep "
                "them, open the file with xarray, and pass a Series with real dates."
            )
        else:
            dataset = dataset.assign({name: (variable.dims, times)})
        dataset = dataset.drop_vars(str(variable.attrs.get("bounds", "")), errors="ignore")
    return dataset, notes


def _standard_times(variable: xr.Variable) -> Times | None:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", xr.SerializationWarning)
        try:
            times = xr.decode_cf(xr.Dataset({"_": variable}), decode_timedelta=False)["_"].values
        except (ValueError, OverflowError, ImportError):
            return None
    return times if times.dtype.kind == "M" else None


def _column(index: int, variable: xr.DataArray) -> Column:
    detail = " ".join(str(variable.attrs.get(key, "")) for key in ("standard_name", "long_name"))
    numeric = variable.dtype.kind in "fiu" and variable.ndim > 0
    return Column(index, str(variable.name), detail, str(variable.attrs.get("units", "")), numeric)


def _labels(coordinate: xr.DataArray) -> list[str]:
    values = coordinate.values.ravel()
    return [v.decode(errors="replace") if isinstance(v, bytes) else str(v) for v in values]


def _series(variable: xr.DataArray, options: ReadOptions) -> xr.DataArray:
    series = variable.squeeze()
    if series.ndim == 0:
        raise InputError(f"{variable.name!r} has one reading there. Choose a place, not a time.")
    if series.ndim > 1:
        timed = {d for c in series.coords.values() if c.dtype.kind == "M" for d in c.dims}
        places = {str(d): _labels(series[d]) for d in series.dims if d not in timed}
        listed = "; ".join(f"{name} has {some(held, 6)}" for name, held in places.items())
        cure = where_example({name: held[0] for name, held in places.items()})
        raise InputError(
            f"{variable.name!r} has the dimensions {dict(series.sizes)}, and one site is read at "
            f"a time: {listed}. Choose one, as with {cure}, or fit them all with fit_many."
        )
    require_size(8 * series.size, options.max_bytes)
    return series


def _plain_name(name: object) -> str:
    return _ALIASES.get(fold(str(name)), fold(str(name)))


def _at_point(dataset: xr.Dataset, options: ReadOptions) -> tuple[xr.Dataset, list[Note]]:
    """Coordinates that share dimensions, as on a curved grid, are matched together."""
    known = {_plain_name(name): str(name) for name in [*dataset.dims, *dataset.variables]}
    together: dict[tuple[object, ...], dict[str, Wanted]] = {}
    for name, wanted in options.where.items():
        if _plain_name(name) not in known:
            names = some(list(map(str, dict.fromkeys([*dataset.dims, *dataset.coords]))), 30)
            raise InputError(f"it has no coordinate {name!r}. Its coordinates are {names}.")
        if len(wanted) != 1:
            raise InputError(f"one point of a NetCDF file is read at a time. Give one {name!r}.")
        coordinate = dataset[known[_plain_name(name)]]
        require_size(8 * coordinate.size, options.max_bytes)
        together.setdefault(coordinate.dims, {})[str(coordinate.name)] = wanted[0]
    notes = []
    for asked in together.values():
        gaps = {name: _gaps(dataset[name], wanted) for name, wanted in asked.items()}
        distance = np.sum([gap**2 for gap in gaps.values()], axis=0)
        first = dataset[next(iter(asked))]
        if not np.isfinite(distance).any():
            raise InputError(f"no point lies at {asked}. Choose one that the file holds.")
        nearest = int(np.nanargmin(distance))
        if (distance == 0).sum() > 1:
            raise InputError(f"several points lie at {asked}. Add a coordinate that differs.")
        for name, gap in gaps.items():
            if gap[nearest] > 0:
                point = f"{name} {_labels(dataset[name])[nearest]}"
                notes.append(Note.info(f"Read the nearest point, at {point}, for {asked[name]}."))
        dataset = dataset.isel(
            dict(zip(first.dims, np.unravel_index(nearest, first.shape), strict=True))
        )
    return dataset, notes


def _gaps(coordinate: xr.DataArray, wanted: Wanted) -> np.ndarray:
    """How far each value is from the wanted one; infinite where it is no match at all.

    Only a position has a nearest value: station 7 is no stand-in for station 8, nor 100 m for 80.
    """
    name, target = str(coordinate.name), comparable(wanted)
    position = _is_position(coordinate) and coordinate.dtype.kind in "fiu"
    if isinstance(target, str) or not position:
        labels = _labels(coordinate)
        same = np.array([comparable(label) == target for label in labels])
        if not same.any():
            raise no_match(name, wanted, labels)
        return np.where(same, 0.0, np.inf)
    values = coordinate.values.astype(float)
    gaps = values.ravel() - target
    if "lon" in name.lower():
        gaps = (gaps + 180) % 360 - 180
    gaps = np.where(np.isclose(gaps, 0, atol=1e-5), 0.0, abs(gaps))
    steps = [pd.Series(abs(np.diff(values, axis=a)).ravel()).median() for a in range(values.ndim)]
    reach = max((step for step in steps if step > 0), default=_LONE_POINT_DEGREES)
    if not np.nanmin(gaps) <= reach:
        raise InputError(
            f"{name} {target:g} is outside the grid, which runs from {np.nanmin(values):g} to "
            f"{np.nanmax(values):g}. Choose a point within it."
        )
    return np.where(gaps <= reach, gaps, np.inf)


def _is_position(coordinate: xr.DataArray) -> bool:
    names = (
        "latitude",
        "longitude",
        "x",
        "y",
        "rlat",
        "rlon",
        "xlat",
        "xlong",
        "easting",
        "northing",
    )
    in_degrees = str(coordinate.attrs.get("units", "")).startswith(("degrees_", "degree_"))
    return in_degrees or _plain_name(coordinate.name) in names
