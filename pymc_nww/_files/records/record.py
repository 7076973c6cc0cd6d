"""What reading one file yields, the options that steer it, and its conversion to m/s."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ..._errors import InputError
from ..._notes.note import Note, Severity, of_kind
from ..._notes.reading import (
    argument,
    looks_like_beaufort,
    one_of_several_units,
    records_pooled,
    speed_unit_overridden,
)
from ..._types import Floats, Ints, Times
from ..columns.heights import Height
from ..columns.labels import names_force
from ..tables.cells import to_number
from ..tables.opening import MAX_BYTES
from ..units import UNITS, could_be_forces
from .quality import is_code

Wanted = str | float
"""What `where` asks a column to hold."""
OFFSET = "offset"
"""A working column: the minutes by which the file's own clock is ahead of the index."""


@dataclass(frozen=True)
class ReadOptions:
    column: str | int | None = None
    unit: str | None = None
    dayfirst: bool | None = None
    time_column: str | int | bool | tuple[str | int, ...] | None = None
    time_format: str | None = None
    header_row: int | None = None
    missing: tuple[str, ...] = ()
    max_bytes: int = MAX_BYTES
    direction_column: str | int | bool | None = None
    """False reads no direction."""
    direction_units: str | None = None
    where: Mapping[str, tuple[Wanted, ...]] = field(default_factory=dict)
    """By column or coordinate: a row is kept if it holds any of these."""


@dataclass(frozen=True)
class WindFacts:
    """What the labels and the format say of the chosen columns."""

    unit: str | None = None
    """Only a unit that the file states, or that its format fixes for this very column."""
    possible_units: tuple[str, ...] = ()
    """Without `unit`: those that this format comes in, the likeliest first."""
    codes: tuple[float, ...] = ()
    """Missing-value codes of the speed."""
    direction_unit: str | None = None
    """'tens' or 'radians', where the label or the format says so."""
    no_direction: tuple[float, ...] = ()
    """Directions, as the file has them, that mean calm, variable or missing."""
    notes: tuple[Note, ...] = ()


@dataclass(frozen=True)
class Clock:
    times: Times
    """As written; in UTC where the file gives offsets. NaT where a row has no readable time."""
    zone: str | None = None
    """Of the file's own clock, such as 'UTC', 'UTC+10:00' or 'MST'; None if it does not say."""
    offsets: Ints | None = None
    """For each row, the minutes by which the file's own clock is ahead of `times`."""
    notes: tuple[Note, ...] = ()


@dataclass(frozen=True)
class Station:
    """One that a file holds."""

    code: str
    """What identifies it in any file: its name, if it has no code."""
    name: str
    origin: str
    """Where the file says so, in words."""
    rows: Mapping[str, tuple[Wanted, ...]] = field(default_factory=dict)
    """The conditions that pick its rows from a pooled file."""
    n_unclaimed: int = 0
    """The rows of that file that name no station."""
    is_inferred: bool = False
    """Whether its column was told by repeated times, and not by its label."""
    spellings: tuple[str, ...] = ()
    """The ways in which a column writes its code, which were all taken as this station."""


@dataclass
class Record:
    """One file's wind, still in the file's own unit and with its missing-value codes."""

    speed: list[Floats]
    """The speed, or its eastward and northward components."""
    direction: Floats | None
    """In degrees, with NaN for codes."""
    clock: Clock | None
    column: str
    facts: WindFacts
    direction_column: str | None = None
    notes: list[Note] = field(default_factory=list)
    stations: list[Station] = field(default_factory=list)
    height: Height | None = None
    dates: Sequence[tuple[str, float]] = ()
    """A stamp from each of the first dates: as written, and as read in seconds since 1970."""


@dataclass(frozen=True)
class Converted:
    frame: pd.DataFrame
    column: str
    unit: str
    unit_assumed: bool
    direction_column: str | None
    zone: str | None
    notes: list[Note]
    stations: Sequence[Station] = ()
    height: Height | None = None
    dates: Sequence[tuple[str, float]] = ()


def convert(record: Record, options: ReadOptions, name: str) -> Converted:
    facts, clock = record.facts, record.clock
    notes = [*record.notes, *facts.notes, *(clock.notes if clock else ())]
    unit = options.unit or facts.unit or next(iter(facts.possible_units), "m/s")
    if facts.unit and facts.unit != unit:
        notes.append(speed_unit_overridden(facts.unit, unit))
    if facts.possible_units and not (options.unit or facts.unit):
        notes.append(one_of_several_units(record.column, list(facts.possible_units)))
    speed, direction = _wind(record, options, UNITS[unit], notes)
    if not (options.unit or facts.unit) and names_force(record.column) and could_be_forces(speed):
        raise InputError(f"{name}: {looks_like_beaufort(record.column)}")
    # Dividing keeps 3 tenths at exactly 0.3.
    speed = speed / 10 if unit == "0.1 m/s" else speed * UNITS[unit]
    columns = {"speed": speed, "direction": direction}
    index = pd.DatetimeIndex(clock.times, name="time").as_unit("ns") if clock else None
    if clock and clock.offsets is not None:
        columns[OFFSET] = clock.offsets.astype(float)
    if index is not None and not index.is_unique and not of_kind(notes, records_pooled):
        notes.append(
            Note.warning(
                f"{index.duplicated().sum():,} rows repeat an earlier row's time. They are kept: "
                f"if the file holds several stations or heights, pick one with {argument('where')}."
            )
        )
    return Converted(
        frame=pd.DataFrame(columns, index=index, copy=False),
        column=record.column,
        unit=unit,
        unit_assumed=not (options.unit or facts.unit),
        direction_column=record.direction_column,
        zone=clock.zone if clock else None,
        # Only a doubt names its file: what was done to many files alike is said once.
        notes=[note if note.severity == Severity.INFO else note.about(name) for note in notes],
        stations=record.stations,
        height=record.height,
        dates=record.dates,
    )


def _wind(
    record: Record, options: ReadOptions, unit_size: float, notes: list[Note]
) -> tuple[Floats, Floats]:
    """Speed and direction, with NaN for codes."""
    facts = record.facts
    declared = (*facts.codes, *(n for n in map(to_number, options.missing) if n is not None))
    parts = []
    for part in record.speed:
        coded = is_code(part, unit_size, declared, signed=len(record.speed) == 2)
        notes += [
            Note.info(f"The code {code:g} marks missing readings.")
            for code in np.unique(part[coded])
        ]
        parts.append(np.where(coded, np.nan, part))
    speed, direction = parts[0], np.full(parts[0].size, np.nan)
    if len(parts) == 2:
        east, north = parts
        speed = np.hypot(east, north)
        if options.direction_column is not False:
            direction = np.degrees(np.arctan2(-east, -north)) % 360
    elif (negative := speed < 0).any():
        notes.append(
            Note.warning(
                f"{negative.sum():,} negative speeds, such as {speed[negative][0]:g}, count as "
                "missing."
            )
        )
        speed[negative] = np.nan
    if record.direction is not None:
        direction = record.direction
    return speed, direction
