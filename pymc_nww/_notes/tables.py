"""What a table's layout, and the choice among its rows, have to say."""

import re
import shlex
from collections.abc import Mapping

from .note import Severity, kind
from .terms import either


def some(values: list[str], most: int, total: int | None = None) -> str:
    more = (total or len(values)) - min(most, len(values))
    listed = ", ".join(repr(value[:80]) for value in values[:most])
    return f"{listed} and {more:,} more" if more else listed


def where_example(wanted: Mapping[str, str]) -> str:
    def literal(value: str) -> str:
        return value if re.fullmatch(r"-?(?:0|[1-9]\d*)(?:\.\d+)?", value) else repr(value)

    pairs = ", ".join(f"{name!r}: {literal(value)}" for name, value in wanted.items())
    flags = " ".join(f"--where {shlex.quote(f'{name}={value}')}" for name, value in wanted.items())
    return either(f"where={{{pairs}}}", flags)


@kind(Severity.WARNING)
def records_pooled(what: str, column: str, values: list[str], count: int) -> str:
    example = next((value for value in values if "speed" in value.lower()), values[0])
    return (
        f"The file pools {count:,} {what}: column {column!r} holds {some(values, 8, count)}. "
        f"Choose one, as with {where_example({column: example})}."
    )


@kind(Severity.INFO)
def rows_chosen(kept: int, rows: int, columns: list[str]) -> str:
    return f"Kept {kept:,} of {rows:,} rows, by {' and '.join(map(repr, columns))}."


@kind(Severity.WARNING)
def wanted_values_absent(column: str, values: list[str]) -> str:
    return f"No row has {some(values, 8)} in column {column!r}."


@kind(Severity.INFO)
def nearest_point(coordinate: str, asked: str, used: str) -> str:
    return f"Read the nearest point, at {coordinate} {used}, for {asked}."


@kind(Severity.WARNING)
def second_table_left_out(rows: int, line: int) -> str:
    return (
        f"Another table starts at line {line}, and its {rows:,} rows are left out. "
        "To read it, save it as a file of its own."
    )


@kind(Severity.WARNING)
def sheet_refused(sheet: str, reason: str, read: str) -> str:
    return f"Read sheet {read!r}. Sheet {sheet!r} also names a speed, and was not read: {reason}"


@kind(Severity.INFO)
def flagged_readings(count: int, column: str) -> str:
    return f"{count:,} readings that {column!r} flags as suspect or wrong count as missing."


@kind(Severity.WARNING)
def unread_directions(count: int, column: str, examples: list[str]) -> str:
    return (
        f"{count:,} cells of {column!r}, such as {', '.join(map(repr, examples))}, are no "
        "direction that can be read, and count as missing. Write them in degrees."
    )


@kind(Severity.INFO)
def directions_converted(column: str, measure: str) -> str:
    return f"The directions of {column!r} are converted from {measure}."
