"""What several readers of files have to say, and how they name their cures."""

import re
import shlex
from collections.abc import Mapping

from .note import Severity, kind
from .terms import either, option


def argument(name: str) -> str:
    """An option whose value only the user knows, such as column= or --column."""
    return either(f"{name}=", option(name))


def ignoring_times() -> str:
    return either("time_column=False", "--no-time")


def by_station() -> str:
    return either("read them with read_stations", "add --by station")


def looks_like_beaufort(label: str) -> str:
    return (
        f"{label!r} looks like Beaufort forces, whose classes are unequal. Give speeds instead, "
        f"or if these are speeds, state their unit with {argument('units')}."
    )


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


@kind(Severity.INFO)
def speed_unit_overridden(stated: str, used: str) -> str:
    return f"The file says {stated}; it was read as {used}, as asked."


@kind(Severity.WARNING)
def one_of_several_units(column: str, units: list[str]) -> str:
    return (
        f"The file does not state the unit of {column!r}, and its format comes in "
        f"{' or '.join(units)}. It is read as {units[0]}, which may be wrong: "
        f"check the export's settings, and set {argument('units')}."
    )


@kind(Severity.WARNING)
def records_pooled(what: str, column: str, values: list[str], count: int) -> str:
    example = next((value for value in values if "speed" in value.lower()), values[0])
    apart = (
        f" For each station's own result, {by_station()}." if what in ("stations", "series") else ""
    )
    return (
        f"The file pools {count:,} {what}: column {column!r} holds {some(values, 8, count)}. "
        f"Choose one, as with {where_example({column: example})}.{apart}"
    )


@kind(Severity.WARNING)
def several_sheets_with_wind(sheets: list[str], read: str) -> str:
    return (
        f"Sheets {', '.join(map(repr, sheets))} all hold wind, and only {read!r} was read. "
        "Save the others as files of their own to join them."
    )


@kind(Severity.WARNING)
def shares_do_not_add_up(total: float) -> str:
    return (
        f"The shares add up to {total:.4g}, not to 1, 100 or 1,000, and were rescaled. "
        "If the rest is calms, add a row for them, or the wind will be overstated."
    )
