"""What reading one file yields, and the options that steer it."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from .._notes.note import Note
from .._types import Floats, Ints, Times
from .source import MAX_BYTES

Wanted = str | float
"""What `where` asks a column to hold."""


@dataclass(frozen=True)
class ReadOptions:
    column: str | int | None = None
    unit: str | None = None
    dayfirst: bool | None = None
    time_column: str | int | bool | None = None
    missing: tuple[str, ...] = ()
    max_bytes: int = MAX_BYTES
    direction_column: str | int | bool | None = None
    """False reads no direction."""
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
    direction_factor: float = 1.0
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


@dataclass
class Record:
    """One file's wind, still in the file's own unit and with its missing-value codes."""

    speed: list[Floats]
    """The speed, or its eastward and northward components."""
    direction: Floats | None
    clock: Clock | None
    column: str
    facts: WindFacts
    direction_column: str | None = None
    notes: list[Note] = field(default_factory=list)
