"""Open text, workbooks, Parquet and NetCDF, and hand each to the same choice of columns."""

import csv
import io
from collections.abc import Iterator
from pathlib import Path
from typing import IO

import pandas as pd

from .._errors import InputError
from .._notes import reading, tables
from .cells import fold
from .frequency_table import FrequencyTable
from .histogram import read_histogram
from .labels import is_speed_name
from .layout import Row, is_data
from .record import ReadOptions, Record
from .refusals import refuse_other_formats
from .rows import Rows, TextRows
from .source import Source, require_size
from .table import read_table
from .wasp_tab import is_tab, read_tab


def read_file(path: Path, options: ReadOptions) -> Record | FrequencyTable:
    source = Source(path, options.max_bytes)
    if source.kind == "text":
        with source.text() as text:
            if is_tab(source.start()):
                return read_tab(text.read())
            refuse_other_formats(source.start())
            return _read_text(text, options)
    with source.open() as stream:
        if source.kind == "netcdf":
            from .netcdf import read_netcdf  # xarray is slow to import

            return read_netcdf(stream, options)
        return {"workbook": _read_workbook, "parquet": _read_parquet}[source.kind](stream, options)


def text_rows(stream: IO[str]) -> tuple[Iterator[Row], str]:
    """The rows of a text table, and the separator that was found."""
    rows = TextRows(stream)
    return iter(rows), rows.separator


def _read_text(stream: IO[str], options: ReadOptions) -> Record | FrequencyTable:
    try:
        rows = TextRows(stream)
        return read_histogram(rows, options) or read_table(rows, options)
    except csv.Error as error:
        raise InputError(
            f"it is not a valid table ({error}). Look for an unclosed quote."
        ) from error


def _read_parquet(stream: IO[bytes], options: ReadOptions) -> Record | FrequencyTable:
    try:
        from pyarrow import ArrowException, parquet
    except ImportError as error:
        raise InputError("reading Parquet needs pyarrow. Run: pip install pyarrow") from error
    content = io.BytesIO(stream.read())
    try:
        about = parquet.read_metadata(content)
        require_size(8 * about.num_rows * about.num_columns, options.max_bytes)
        frame = pd.read_parquet(content)
    except (ArrowException, OSError) as error:
        raise InputError(f"it is not valid Parquet ({error}). Export it again.") from error
    if isinstance(frame.index, pd.DatetimeIndex) and frame.index.name is None:
        frame = frame.rename_axis("time")
    if isinstance(frame.columns, pd.MultiIndex):
        frame.columns = pd.Index([" ".join(map(str, levels)) for levels in frame.columns])
    # As text, it meets the same rules as any other table.
    return _read_text(io.StringIO(frame.to_csv(index=any(frame.index.names))), options)


def _cell_text(value: object) -> str:
    return "" if value is None else str(value)


def _read_workbook(stream: IO[bytes], options: ReadOptions) -> Record | FrequencyTable:
    try:
        import openpyxl
    except ImportError as error:
        raise InputError("reading xlsx needs openpyxl. Run: pip install openpyxl") from error
    try:
        workbook = openpyxl.load_workbook(stream, read_only=True, data_only=True)
    except (KeyError, ValueError, SyntaxError) as error:
        raise InputError(f"it is not a valid xlsx workbook ({error}). Save it again.") from error
    records, failures, claims, lengths = {}, {}, {}, {}
    histograms: dict[str, FrequencyTable] = {}
    for sheet in workbook.worksheets:
        rows = Rows(list(map(_cell_text, row)) for row in sheet.iter_rows(values_only=True))
        claims[sheet.title] = _claim(rows.head, options)
        lengths[sheet.title] = sum(map(is_data, rows.head))
        try:
            if histogram := read_histogram(rows, options):
                histograms[sheet.title] = histogram
            else:
                records[sheet.title] = read_table(rows, options)
        except InputError as error:
            failures[sheet.title] = error
    if histograms and not any(claims[name][0] for name in (*records, *failures)):
        title, histogram = next(iter(histograms.items()))
        if len(sheets := [*histograms, *records]) > 1:
            histogram.notes.append(reading.several_sheets_with_wind(sheets, title))
        return histogram
    if not records:
        raise InputError(" ".join(f"sheet {title!r}: {error}" for title, error in failures.items()))
    # A summary, or a power curve, must not stand in for the record: not even for one refused.
    title = max(records, key=lambda name: (records[name].clock is not None, claims[name]))
    record = records[title]
    rivals = [name for name in failures if claims[name][0]]
    for name in failures:
        far_longer = options.column is None and lengths[name] > 4 * lengths[title]
        stronger = claims[name] > claims[title] or (
            claims[name] == claims[title] and not record.clock
        )
        if far_longer or (name in rivals and stronger):
            raise InputError(f"sheet {name!r}: {failures[name]}")
    record.notes += [tables.sheet_refused(name, str(failures[name]), title) for name in rivals]
    if len(records) > 1:
        record.notes.append(reading.several_sheets_with_wind(list(records), title))
    elif failures and not rivals:
        record.notes.append(reading.only_sheet_with_wind(title))
    return record


def _claim(head: list[Row], options: ReadOptions) -> tuple[bool, int]:
    """A sheet's claim to be the record: whether it names the speed above data, and its length.

    Lengths count by their order of magnitude, so that the first of like sheets is read.
    """
    words = {cell for row in head[:100] if not is_data(row) for cell in row}
    if isinstance(options.column, str) and not options.column.isdigit():
        named = fold(options.column) in map(fold, words)
    else:
        named = any(map(is_speed_name, words))
    length = sum(map(is_data, head))
    return named and length > 0, length.bit_length() // 2
