"""Open text, workbooks and NetCDF, and hand each to the same choice of columns."""

import csv
import io
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path
from typing import IO, TYPE_CHECKING

import numpy as np

from .._errors import InputError
from .._notes import reading
from .columns import Column, choose_columns, stated_unit
from .declarations import UNDECLARED
from .layout import HEAD_LINES, WHITESPACE, Row, find_separator, split
from .record import Clock, ReadOptions, Record, WindFacts
from .source import Source, require_size
from .table import read_table

if TYPE_CHECKING:
    import xarray as xr

_LONGEST_LINE = 2**17


def read_file(path: Path, options: ReadOptions) -> Record:
    source = Source(path, options.max_bytes)
    if source.kind == "text":
        return _read_text(source, options)
    with source.open() as stream:
        return {"workbook": _read_workbook, "netcdf": _read_netcdf}[source.kind](stream, options)


def text_rows(stream: IO[str]) -> tuple[Iterator[Row], str]:
    """The rows of a text table, and the separator that was found."""

    def lines() -> Iterator[str]:
        while line := stream.readline(_LONGEST_LINE):
            if len(line) == _LONGEST_LINE:
                raise InputError(
                    f"a line is over {_LONGEST_LINE:,} characters. Put readings in rows."
                )
            yield line

    rest = lines()
    head = list(islice(rest, HEAD_LINES))
    separator = find_separator(head)
    # A stray quote in a preamble must not swallow the lines after it.
    mended = [
        line.replace('"', "") if _has_stray_quote(head, i) else line for i, line in enumerate(head)
    ]
    return split(chain(mended, rest), separator), separator


def _has_stray_quote(lines: list[str], i: int) -> bool:
    nearby = lines[max(i - 3, 0) : i + 4]
    return lines[i].count('"') % 2 == 1 and sum(line.count('"') % 2 for line in nearby) == 1


def _read_text(source: Source, options: ReadOptions) -> Record:
    with source.text() as stream:
        try:
            rows, separator = text_rows(stream)
            return read_table(rows, options, aligned=separator == WHITESPACE)
        except csv.Error as error:
            raise InputError(
                f"it is not a valid table ({error}). Look for an unclosed quote."
            ) from error


def _cell_text(value: object) -> str:
    return "" if value is None else str(value)


def _read_workbook(stream: IO[bytes], options: ReadOptions) -> Record:
    try:
        import openpyxl
    except ImportError as error:
        raise InputError("reading xlsx needs openpyxl. Run: pip install openpyxl") from error
    try:
        workbook = openpyxl.load_workbook(stream, read_only=True, data_only=True)
    except (KeyError, ValueError, SyntaxError) as error:
        raise InputError(f"it is not a valid xlsx workbook ({error}). Save it again.") from error
    records, failures = {}, {}
    for sheet in workbook.worksheets:
        rows = ([_cell_text(value) for value in row] for row in sheet.iter_rows(values_only=True))
        try:
            records[sheet.title] = read_table(rows, options)
        except InputError as error:
            failures[sheet.title] = error
    if not records:
        raise InputError(" ".join(f"sheet {title!r}: {error}" for title, error in failures.items()))
    title, record = next(iter(records.items()))
    if len(records) > 1:
        record.notes.append(reading.several_sheets_with_wind(list(records), title))
    elif failures:
        record.notes.append(reading.only_sheet_with_wind(title))
    return record


def _read_netcdf(stream: IO[bytes], options: ReadOptions) -> Record:
    import xarray as xr

    engine = "scipy" if stream.read(3) == b"CDF" else "h5netcdf"
    stream.seek(0)
    try:
        opened = xr.open_dataset(io.BytesIO(stream.read()), engine=engine, decode_timedelta=False)
    except (OSError, ValueError, TypeError, IndexError, KeyError) as error:
        raise InputError(f"it cannot be opened as NetCDF ({error}). Export it again.") from error
    with opened as dataset:
        variables = list(dataset.data_vars.values())
        columns = [
            Column(
                i,
                str(variable.name),
                " ".join(
                    str(variable.attrs.get(key, "")) for key in ("standard_name", "long_name")
                ),
                str(variable.attrs.get("units", "")),
                variable.dtype.kind in "fiu" and variable.ndim > 0,
            )
            for i, variable in enumerate(variables)
        ]
        wind = choose_columns(columns, options.column, UNDECLARED)
        speed = [_series(variables[column.index], options) for column in wind.speed]
        direction, direction_column = None, None
        if wind.direction:
            series = _series(variables[wind.direction.index], options)
            if series.shape == speed[0].shape:
                direction = np.array(series.values, dtype=float)
                direction_column = wind.direction.name
        clocks = [c.values for c in speed[0].coords.values() if c.dtype.kind == "M" and c.ndim == 1]
        return Record(
            speed=[np.array(part.values, dtype=float) for part in speed],
            direction=direction,
            clock=Clock(clocks[0]) if clocks and options.time_column is not False else None,
            column=wind.name,
            facts=WindFacts(stated_unit(wind.speed[0], UNDECLARED, [])),
            direction_column=direction_column,
        )


def _series(variable: "xr.DataArray", options: ReadOptions) -> "xr.DataArray":
    series = variable.squeeze()
    if series.ndim != 1:
        raise InputError(
            f"{variable.name!r} has the dimensions {dict(series.sizes)}, "
            "and read_wind reads one site. Select one with xarray, or fit them all with fit_many."
        )
    require_size(8 * series.size, options.max_bytes)
    return series
