"""Choose the speed and the direction among a table's columns, and find their units and codes."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..._errors import InputError
from ..._notes.reading import argument
from ..records.quality import is_code
from ..records.record import ReadOptions
from ..tables.cells import fold, to_number
from ..units import find_unit, unknown_unit
from . import labels
from .declarations import BEAUFORT, Declaration, matches

_PLAIN_NAME = r"|\W*(?:x|0|values?|valor|data|obs\w*|readings?|mean|avg)\W*"
_VALUES = r"values?|valor|valeur|wert|messwert|waarde|verdi|data_value|obs_value"
_VARIABLES = r"(?:element|variable|variavel|param|datatype|quantity|measure).*"
_NO_VARIABLES = r".*(?:station|site|location|comment|remark|note).*"


class AmbiguousSpeedError(InputError):
    """The table holds wind, and only the user can say which of it to read."""


class NoSuchColumnError(InputError):
    """A column is lacking, perhaps because the wrong row was taken for the header."""


@dataclass(frozen=True)
class Column:
    index: int
    name: str
    detail: str = ""
    """What further header rows or a file's attributes say of it."""
    legend: str = ""
    """Its description in the preamble."""
    numeric: bool = True
    unnamed: bool = False
    sample: Sequence[str] = field(default=(), compare=False, repr=False)
    """Its first cells."""

    @property
    def label(self) -> str:
        return f"{self.name} {self.detail}".strip()

    @property
    def stated_unit(self) -> str | None:
        return find_unit(self.detail) or find_unit(self.name) or find_unit(self.legend)

    @property
    def height(self) -> float | None:
        """In metres, from its label or from a header row of bare heights."""
        return labels.height(self.label) or to_number(self.detail.rpartition(" ")[2] or "0")

    @property
    def numbers(self) -> list[float]:
        """The distinct numbers in its sample."""
        numbers = map(to_number, set(self.sample))
        return [x for x in numbers if x is not None and math.isfinite(x)]


@dataclass(frozen=True)
class WindColumns:
    """Either one speed column, or the eastward and northward components."""

    speed: tuple[Column, ...]
    direction: Column | None
    unit_hints: tuple[str, ...] = ()
    """The labels of the table's gusts and other speeds, and a unit in the cells beside it."""

    @property
    def name(self) -> str:
        return " and ".join(column.name for column in self.speed)


def legend_of(name: str, preamble: list[str]) -> str:
    """The preamble's line that explains a column, such as 'FG : wind speed in 0.1 m/s', or
    BADC-CSV's 'long_name,speed,Wind speed,knots'."""
    key = re.escape(name)
    start = re.compile(
        rf"(?:[#\s\d-]*{key}(?:\s*[=:]|\s\s)|long_name[ ,]{key}[ ,])\s*(.+)", re.IGNORECASE
    )
    entries = (start.match(line[:600]) for line in preamble if name)
    return next((match[1] for match in entries if match), "")


def listing(columns: list[Column], most: int = 40) -> str:
    names = [repr(column.name[:60]) for column in columns if column.name]
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def _told_apart(columns: list[Column], among: Sequence[Column] = ()) -> str:
    """A listing in which columns of one name show their labels and positions."""
    names = [column.name for column in among or columns]
    if all(names.count(column.name) == 1 for column in columns[:40]):
        return listing(columns)
    return ", ".join(f"{column.label[:60]!r} at {column.index + 1}" for column in columns[:40])


def namesakes(columns: list[Column], name: str) -> list[Column]:
    """The columns with just this name, or else with this name or whole label in any case."""
    return [column for column in columns if column.name == name] or [
        column for column in columns if fold(name) in (fold(column.name), fold(column.label))
    ]


def named(columns: list[Column], wanted: str | int) -> Column:
    """The column with this name, or at this position from 1."""
    found = namesakes(columns, text := str(wanted))
    if len(found) > 1:
        raise AmbiguousSpeedError(
            f"several columns are named {wanted!r}. Give a position: {_told_apart(found)}."
        )
    if found:
        return found[0]
    if text.isdecimal() and 1 <= int(text) <= len(columns):
        return columns[int(text) - 1]
    raise NoSuchColumnError(f"it has no column {wanted!r}. Its columns are {listing(columns)}.")


def is_extreme(column: Column, declaration: Declaration) -> bool:
    """Whether it belongs to a gust, a maximum or a minimum."""
    declared = any(matches(declaration.extremes, text) for text in (column.name, column.detail))
    return declared or labels.names_extreme(column.label)


def in_beaufort(column: Column, declaration: Declaration) -> bool:
    return (
        labels.names_beaufort(column.label)
        or (labels.names_beaufort(column.legend) and not column.stated_unit)
        or declaration.units_of(column.name) == (BEAUFORT,)
    )


def _could_be_speed(column: Column, declaration: Declaration) -> bool:
    return not (
        labels.describes_other(column.label)
        or labels.names_current(column.legend)
        or labels.names_direction(column.label)
        or is_extreme(column, declaration)
        or in_beaufort(column, declaration)
        or matches(declaration.direction, column.name)
        or re.search(r"\bdeg|°|\bgraus", column.label, re.IGNORECASE)
        or (labels.time_role(column.name) and not column.stated_unit)
    )


def is_signed(column: Column) -> bool:
    """Whether it has more negative values than codes or a sensor's offset would explain."""
    if not any("-" in cell for cell in column.sample):
        return False
    numbers = np.array(column.numbers)
    negative = numbers[(numbers < 0) & ~is_code(numbers, 1.0, (), signed=False)]
    return negative.size >= max(3, 0.05 * numbers.size) and np.median(negative) < -0.3


def _unpaired(columns: list[Column]) -> list[Column]:
    """Components that make no pair. Alone, U80 or V10 is a speed at a height."""
    parts = {column: part for column in columns if (part := labels.wind_component(column.name))}
    letters = {letter for letter, height in parts.values() if height}
    return list(parts) if len(letters) == 2 and not _components(columns) else []


def _components(
    columns: list[Column], wanted_height: str | None = None
) -> list[tuple[Column, ...]]:
    parts = {labels.wind_component(column.name): column for column in columns}
    heights = [part[1] for part in parts if part and part[0] == "u" and ("v", part[1]) in parts]
    return [(parts["u", h], parts["v", h]) for h in heights if wanted_height in (None, h)]


def _find_speed(columns: list[Column], declaration: Declaration) -> tuple[Column, ...]:
    by_name = {fold(column.name): column for column in reversed(columns)}
    if declared := [by_name[name] for name in declaration.speed if name in by_name]:
        return (declared[0],)
    unpaired = _unpaired(columns)
    possible = [c for c in columns if _could_be_speed(c, declaration) and c not in unpaired]
    numeric = [column for column in possible if column.numeric]
    only_numbers = [c for c in columns if c.numeric and not labels.time_role(c.name)]
    tiers: list[list[tuple[Column, ...]]] = [
        [(c,) for c in numeric if labels.is_speed_name(c.name)],
        [(c,) for c in possible if labels.is_speed_name(c.name)],
        [(c,) for c in numeric if _described_as_speed(c)],
        _components(columns),
        [(c,) for c in numeric if c.stated_unit and not labels.wind_component(c.name)],
        [(c,) for c in numeric if labels.hints_at_speed(c.name) and c.name.lower() != "u"],
        [
            (c,)
            for c in only_numbers
            if labels.names_present_wind(c.label)
            and (labels.is_speed_name(c.name) or c.stated_unit)
            and not labels.names_direction(c.label)
        ],
        # Velocidad del viento in Spain and Brazil, but the visibility wherever it has a rival.
        [
            (c,)
            for c in numeric
            if re.match(r"vv(?![a-z])", fold(c.name)) and not (c.legend or declaration.speed)
        ],
        [
            (c,)
            for c in only_numbers
            if c.unnamed or (len(only_numbers) == 1 and re.fullmatch(_PLAIN_NAME, fold(c.name)))
        ],
    ]
    unsigned = ([p for p in tier if len(p) == 2 or not is_signed(p[0])] for tier in tiers)
    candidates = next(filter(None, unsigned), [])
    candidates = [
        parts for parts in candidates if not labels.describes_other(parts[0].legend)
    ] or candidates
    if not candidates:
        raise NoSuchColumnError(_why_no_speed(columns, declaration))
    if len(candidates) > 1:
        raise AmbiguousSpeedError(
            "several columns could be the wind speed: "
            f"{_told_apart([parts[0] for parts in candidates], columns)}. "
            f"Choose one with {argument('column')}, by name or by position."
        )
    return candidates[0]


def _why_no_speed(columns: list[Column], declaration: Declaration) -> str:
    """It offers only columns that may hold speeds, and says what they are."""
    cause = f"no column holds a mean wind speed. Its columns are {listing(columns)}."
    if classes := [column for column in columns if in_beaufort(column, declaration)]:
        return (
            f"{cause} {classes[0].name!r} is in Beaufort, whose classes are unequal. "
            "Get the station's measured speeds."
        )
    if unpaired := _unpaired(columns):
        return (
            f"{cause} {listing(unpaired)} are unpaired components of the wind, and no speeds. "
            "Export the eastward and the northward component at one height."
        )
    numeric = [column for column in columns if column.numeric]
    winds = (c for c in numeric if labels.hints_at_speed(c.name) or labels.names_wind(c.name))
    if signed := list(filter(is_signed, winds)):
        cause += f" There are both signs in {listing(signed)}, as in a component of the wind."
    numeric = [column for column in numeric if not is_signed(column)]
    extremes = [
        c
        for c in numeric
        if is_extreme(c, declaration)
        and not labels.names_direction(c.label)
        and (c.stated_unit or declaration.units_of(c.name) or labels.names_wind(c.label))
    ]
    if extremes:
        return (
            f"{cause} There are gusts or extremes, which overstate or understate the wind: "
            f"{_told_apart(extremes)}. To fit those all the same, name one with "
            f"{argument('column')}."
        )
    # A declared format has no speeds under other names.
    if not declaration.speed and any(_could_be_speed(c, declaration) for c in numeric):
        return f"{cause} If one of them does, name it with {argument('column')}."
    return f"{cause} Check that it is the file with the wind speed."


def _described_as_speed(column: Column) -> bool:
    text = f"{column.detail} {column.legend}"
    return labels.is_speed_name(text) and not (
        labels.describes_other(text) or labels.names_direction(text)
    )


def _find_direction(
    columns: list[Column], speed: Column, declaration: Declaration
) -> Column | None:
    def is_direction(column: Column) -> bool:
        label = column.label
        # INMET's portal labels its direction in m/s, so a unit does not rule a column out.
        return (
            labels.time_role(column.name) != "stamp"
            and labels.names_direction(label)
            and not labels.describes_other(label)
            and not is_extreme(column, declaration)
            and not re.search(r"radia|irrad|normal|w/m", label, re.IGNORECASE)
        )

    def distance(column: Column) -> tuple[float, int, int]:
        ours, theirs = (
            {c.height} if c.height else labels.numbers_in(c.name) for c in (speed, column)
        )
        apart = abs(max(ours) - max(theirs)) if ours and theirs else 0.0
        return apart, -len(ours & theirs), abs(column.index - speed.index)

    others = [column for column in columns if column.index != speed.index]
    declared = [column for column in others if matches(declaration.direction, column.name)]
    # In a date split over columns, DD is the day.
    has_month = any(labels.time_role(column.name) == "month" for column in columns)
    vanes = [c for c in others if is_direction(c) and not (has_month and labels.time_role(c.name))]
    return min(declared or vanes, key=distance, default=None)


def mixes_variables(column: Column, columns: list[Column]) -> bool:
    """Whether its cells say which of a long table's values are wind, and which are not."""
    if column.numeric or not any(matches(_VALUES, c.name) for c in columns):
        return False
    names = {cell.strip() for cell in column.sample} - {""}
    if matches(_VARIABLES, column.name):
        return len(names) > 1 and any(map(labels.names_wind, names))
    # Under any other heading the cells must be plainer: Windsor is a place.
    speeds = {
        name
        for name in names
        if (labels.is_speed_name(name) or fold(name) == "wind") and not labels.describes_other(name)
    }
    return bool(speeds) and speeds != names and not matches(_NO_VARIABLES, column.name)


def _refuse_mixed_variables(columns: list[Column], wanted: str | int | None) -> None:
    """A long table's values are no speeds until its rows are those of one variable."""
    values = next((column for column in columns if matches(_VALUES, column.name)), None)
    if values is None or (wanted is not None and named(columns, wanted) != values):
        return
    if any(mixes_variables(column, columns) for column in columns):
        # The table's reader adds the cure, since it knows all the variables.
        raise AmbiguousSpeedError(f"column {values.name!r} mixes wind with other variables.")


def _refuse_unknown_unit(column: Column) -> None:
    unit = unknown_unit(column.detail) or unknown_unit(column.name)
    if unit := unit or (None if column.stated_unit else unknown_unit(column.legend)):
        raise InputError(
            f"column {column.name!r} is in {unit}, which is not a known unit. Convert it to m/s, "
            f"or if the label is wrong, give the true unit with {argument('units')}."
        )


def _with_full_names(columns: list[Column], declaration: Declaration) -> list[Column]:
    names = {name: iter(full) for name, full in declaration.repeated.items()}
    return [
        replace(c, name=next(names[fold(c.name)], c.name)) if fold(c.name) in names else c
        for c in columns
    ]


def choose_columns(
    columns: list[Column], options: ReadOptions, declaration: Declaration
) -> WindColumns:
    columns = _with_full_names(columns, declaration)
    _refuse_mixed_variables(columns, options.column)
    if options.column is None:
        speed = _find_speed(columns, declaration)
    else:
        speed = (named(columns, options.column),)
        if part := labels.wind_component(speed[0].name):
            speed = next(iter(_components(columns, part[1])), speed)
    if not options.unit:
        for column in speed:
            _refuse_unknown_unit(column)
    hints = [c.label for c in columns if c.stated_unit and labels.names_wind(c.label)]
    for column in columns:
        if column.index == speed[0].index + 1 and len(set(column.sample)) == 1:
            hints.append(column.sample[0])
    return WindColumns(speed, _choose_direction(columns, speed, options, declaration), tuple(hints))


def _choose_direction(
    columns: list[Column], speed: tuple[Column, ...], options: ReadOptions, declaration: Declaration
) -> Column | None:
    wanted = options.direction_column
    if wanted is False or ((wanted is None or wanted is True) and len(speed) == 2):
        return None
    if wanted is None or wanted is True:
        return _find_direction(columns, speed[0], declaration)
    direction = named(columns, wanted)
    if len(speed) == 2 or direction.index == speed[0].index:
        raise InputError(
            f"{direction.name!r} cannot be the direction of the wind that is read from "
            f"{WindColumns(speed, None).name}. Change or leave out {argument('direction_column')}."
        )
    return direction
