"""Tell what a file of wind holds, a record or a frequency table, and on which sheet."""

from pathlib import Path

from .._errors import InputError
from .._notes.note import Note
from .._notes.reading import several_sheets_with_wind
from .columns.labels import is_speed_name
from .histograms.frequency_table import FrequencyTable
from .histograms.histogram import read_histogram
from .histograms.wasp_tab import is_tab, read_tab
from .records.record import ReadOptions, Record, Station
from .records.time_series import read_time_series, survey_table
from .refusals import refuse_other_formats, refuse_wide_table
from .tables.cells import fold
from .tables.layout import Row, is_data
from .tables.opening import NO_SHEET, InputFile, open_table, sheet_errors
from .tables.rows import Rows
from .tables.way_in import FOR_RECORD, ending_with


def read_file(path: Path, options: ReadOptions) -> Record | FrequencyTable:
    file = InputFile(path, options.max_bytes)
    with ending_with(FOR_RECORD):
        return _read_file(file, options)


def _read_file(file: InputFile, options: ReadOptions) -> Record | FrequencyTable:
    if file.kind == "netcdf":
        from .records.netcdf import read_netcdf  # xarray is slow to import

        with file.open() as stream:
            return read_netcdf(stream, options)
    if file.kind == "text" and options.header_row is None:
        if is_tab(file.start()):
            with file.text() as text:
                return read_tab(text.read())
        refuse_other_formats(file.start())
    with open_table(file, options.header_row) as sheets:
        if NO_SHEET in sheets:
            return _interpret(sheets[NO_SHEET], options)
        return _best_sheet(sheets, options)


def survey_stations(path: Path, options: ReadOptions, column: str | int | None) -> list[Station]:
    file = InputFile(path, options.max_bytes)
    if file.kind == "netcdf":
        return []
    with ending_with(FOR_RECORD), open_table(file, options.header_row) as sheets:
        likeliest = max(sheets.values(), key=lambda rows: _claim(rows.head, options))
        return survey_table(likeliest, options, column)


def _interpret(rows: Rows, options: ReadOptions) -> Record | FrequencyTable:
    if options.column is None:
        refuse_wide_table(rows)
    return read_histogram(rows, options) or read_time_series(rows, options)


def _best_sheet(sheets: dict[str, Rows], options: ReadOptions) -> Record | FrequencyTable:
    claims = {title: _claim(rows.head, options) for title, rows in sheets.items()}
    lengths = {title: sum(map(is_data, rows.head)) for title, rows in sheets.items()}
    records, histograms, failures = {}, {}, {}
    for title, rows in sheets.items():
        try:
            table = _interpret(rows, options)
        except InputError as error:
            failures[title] = error
            continue
        if isinstance(table, Record):
            records[title] = table
        else:
            histograms[title] = table
    if histograms and not any(claims[name][0] for name in (*records, *failures)):
        title, histogram = next(iter(histograms.items()))
        if len(titles := [*histograms, *records]) > 1:
            histogram.notes.append(several_sheets_with_wind(titles, title))
        return histogram
    if not records:
        raise sheet_errors(failures)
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
            raise sheet_errors({name: failures[name]})
    record.notes += [
        Note.warning(
            f"Read sheet {title!r}. Sheet {name!r} also names a speed, and was not read: "
            f"{failures[name]}"
        )
        for name in rivals
    ]
    if len(records) > 1:
        record.notes.append(several_sheets_with_wind(list(records), title))
    elif failures and not rivals:
        record.notes.append(
            Note.info(f"Read sheet {title!r}; no wind could be read from the others.")
        )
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
