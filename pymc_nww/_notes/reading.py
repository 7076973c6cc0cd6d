"""What reading a record or a power curve has to say."""

from typing import TypedDict

from .note import Severity, kind
from .terms import either, option


def argument(name: str) -> str:
    """An option whose value only the user knows, such as column= or --column."""
    return either(f"{name}=", option(name))


@kind(Severity.INFO)
def only_sheet_with_wind(sheet: str) -> str:
    return f"Read sheet {sheet!r}; no wind could be read from the others."


@kind(Severity.WARNING)
def several_sheets_with_wind(sheets: list[str], read: str) -> str:
    return (
        f"Sheets {', '.join(map(repr, sheets))} all hold wind, and only {read!r} was read. "
        "Save the others as files of their own to join them."
    )


@kind(Severity.WARNING)
def footer_left_out(rows: int, line: int) -> str:
    return f"Left out the last {rows} rows, from line {line} on, which are not readings."


@kind(Severity.WARNING)
def speed_unit_assumed(column: str) -> str:
    return f"Column {column!r} states no unit; assuming m/s. {argument('units')} overrides."


@kind(Severity.INFO)
def speed_unit_overridden(stated: str, used: str) -> str:
    return f"The file says {stated}; it was read as {used}, as asked."


@kind(Severity.INFO)
def missing_value_code(code: float) -> str:
    return f"The code {code:g} marks missing readings."


@kind(Severity.WARNING)
def negative_speeds_in_file(count: int, example: float) -> str:
    return f"{count:,} negative speeds, such as {example:g}, count as missing."


@kind(Severity.WARNING)
def repeated_times_in_file(rows: int) -> str:
    return (
        f"{rows:,} rows repeat an earlier row's time. "
        "They are kept: if the file holds several stations or heights, "
        f"pick one with {argument('where')}."
    )


@kind(Severity.WARNING)
def joined_without_times() -> str:
    return "Some files have no times, so all were joined as given, without times."


@kind(Severity.WARNING)
def files_overlap(rows: int, start: str, end: str, conflicts: int) -> str:
    overlap = (
        f"The files overlap in {rows:,} rows, from {start} to {end}; each time is counted once."
    )
    if not conflicts:
        return overlap
    return (
        f"{overlap} {conflicts:,} of them disagree, and the earlier file's reading is used: "
        "check that the files are of one station."
    )


@kind(Severity.WARNING)
def every_reading_missing() -> str:
    return "Every reading is missing."


@kind(Severity.WARNING)
def many_zero_readings(share: float) -> str:
    return (
        f"{share:.0%} of the readings are zeros: the sensor may be dead or stuck. "
        f"If so, leave those periods out with {argument('exclude')}."
    )


class Run(TypedDict):
    """One value, repeated. Its ends are times or, without times, rows from 1."""

    readings: int
    value: float
    start: str | int
    end: str | int


def _stuck(vane: str | None, readings: int, n_runs: int, longest: list[Run]) -> str:
    sensor, unit = ("The sensor", " m/s") if vane is None else (f"The vane {vane!r}", "°")
    runs = "; ".join(
        f"{run['readings']:,} at {run['value']:.4g}{unit} from "
        f"{'' if isinstance(run['start'], str) else 'row '}{run['start']} to {run['end']}"
        for run in longest
    )
    more = f"; and {n_runs - len(longest):,} shorter runs" if n_runs > len(longest) else ""
    return f"{sensor} looks stuck or dead for {readings:,} readings: {runs}{more}."


@kind(Severity.WARNING)
def sensor_stuck(vane: str | None, readings: int, n_runs: int, longest: list[Run]) -> str:
    periods = f"{argument('exclude')}, {argument('start')} or {argument('end')}"
    cure = f"Leave them out with {either('drop_stuck=True', '--drop-stuck')}, or with {periods}"
    if vane is not None:
        cure += f"; or choose another vane with {argument('direction_column')}"
    return f"{_stuck(vane, readings, n_runs, longest)} They are kept. {cure}."


@kind(Severity.INFO)
def stuck_readings_dropped(vane: str | None, readings: int, n_runs: int, longest: list[Run]) -> str:
    return f"{_stuck(vane, readings, n_runs, longest)} They count as missing, as asked."


@kind(Severity.INFO)
def constant_direction(vane: str, degrees: float) -> str:
    return f"The vane {vane!r} reads {degrees:g}° throughout: it is stuck, or a placeholder."


@kind(Severity.INFO)
def rows_outside_period(rows: int) -> str:
    return f"Left out {rows:,} rows outside the period asked for."


@kind(Severity.INFO)
def rows_excluded(rows: int, start: str, end: str) -> str:
    return f"Left out {rows:,} rows from {start} to {end}, as asked."


@kind(Severity.WARNING)
def nothing_to_exclude(rows: int, start: str, end: str) -> str:
    return f"The record has {rows} rows from {start} to {end} to exclude. Check the period."


@kind(Severity.WARNING)
def one_of_several_units(column: str, units: list[str]) -> str:
    return (
        f"The file does not state the unit of {column!r}, and its format comes in "
        f"{' or '.join(units)}. It is read as {units[0]}, which may be wrong: "
        f"check the export's settings, and set {argument('units')}."
    )


@kind(Severity.WARNING)
def joined_across_zones(zones: list[str]) -> str:
    return (
        f"The files keep different clocks ({', '.join(zones)}), and were joined as written. "
        "Check the times before you group by hour."
    )


@kind(Severity.WARNING)
def implausible_readings(count: int, highest: float) -> str:
    return (
        f"{count:,} readings are implausibly high, up to {highest:.4g} m/s. "
        f"They are kept: check the unit, or declare a code with {argument('missing')}."
    )


@kind(Severity.WARNING)
def implausible_mean_speed(mean: float) -> str:
    return f"The mean speed of {mean:.3g} m/s is implausibly high. Check the unit."


@kind(Severity.INFO)
def curve_units_assumed(units: list[str]) -> str:
    return f"The power curve's units are assumed: {' and '.join(units)}."


@kind(Severity.INFO)
def curve_ends_early(speed: float) -> str:
    return f"The power curve ends at {speed:g} m/s, which is taken as the cut-out."
