"""What reading one file yields, and the options that steer it."""

from dataclasses import dataclass, field

from .._notes.note import Note
from .._types import Floats, Times
from .source import MAX_BYTES


@dataclass(frozen=True)
class ReadOptions:
    column: str | int | None = None
    unit: str | None = None
    dayfirst: bool | None = None
    time_column: str | int | bool | None = None
    missing: tuple[str, ...] = ()
    max_bytes: int = MAX_BYTES


@dataclass
class Record:
    """One file's wind, still in the file's own unit and with its missing-value codes."""

    speed: list[Floats]
    """The speed, or its eastward and northward components."""
    direction: Floats | None
    times: Times | None
    column: str
    stated_unit: str | None
    direction_column: str | None = None
    codes: tuple[float, ...] = ()
    """Missing-value codes that the format declares."""
    notes: list[Note] = field(default_factory=list)
