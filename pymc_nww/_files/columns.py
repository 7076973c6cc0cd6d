"""Choose the speed and direction among a table's columns, and find the speed's unit."""

import re
from dataclasses import dataclass

from .._errors import InputError
from .._notes.reading import argument
from . import labels
from .cells import fold
from .declarations import Declaration
from .units import find_unit

_UNIT_REMARK = re.compile(
    r"(?:\b(?:units?|unidades?|einheit)\b|speeds?\b[^,;]{0,40}?(?:\b(?:in|em|en)\b|[(\[:=]))(.*)",
    re.IGNORECASE,
)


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

    @property
    def label(self) -> str:
        return f"{self.name} {self.detail}".strip()

    @property
    def stated_unit(self) -> str | None:
        return find_unit(self.detail) or find_unit(self.name) or find_unit(self.legend)


@dataclass(frozen=True)
class WindColumns:
    """Either one speed column, or the eastward and northward components."""

    speed: tuple[Column, ...]
    direction: Column | None

    @property
    def name(self) -> str:
        return " and ".join(column.name for column in self.speed)


def legend_of(name: str, preamble: list[str]) -> str:
    """The preamble's line that explains a column, such as 'FG : wind speed in 0.1 m/s'."""
    start = re.compile(rf"[#\s\d-]*{re.escape(name)}(?:\s*[=:]|\s\s)\s*(.+)", re.IGNORECASE)
    found = (start.match(line[:600]) for line in preamble if name)
    return next((match[1] for match in found if match), "")


def listing(columns: list[Column], most: int = 40) -> str:
    names = [repr(column.name[:60]) for column in columns if column.name]
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def named(columns: list[Column], wanted: str | int) -> Column:
    """The column with this name in any case, or at this position counting from 1."""
    for same in (str, fold):
        found = [column for column in columns if same(column.name) == same(str(wanted))]
        if len(found) > 1:
            places = ", ".join(str(column.index + 1) for column in found)
            raise InputError(f"several columns are named {wanted!r}. Give a position: {places}.")
        if found:
            return found[0]
    if str(wanted).isdigit() and 1 <= int(wanted) <= len(columns):
        return columns[int(wanted) - 1]
    raise InputError(f"it has no column {wanted!r}. Its columns are {listing(columns)}.")


def _could_be_speed(column: Column) -> bool:
    wrong = labels.describes_other(column.label) or labels.names_direction(column.label)
    in_degrees = re.search(r"\bdeg|°|\bgraus", column.label, re.IGNORECASE)
    return not (wrong or in_degrees or (labels.time_role(column.name) and not column.stated_unit))


def _components(
    columns: list[Column], wanted_height: str | None = None
) -> list[tuple[Column, ...]]:
    parts = {labels.wind_component(column.name): column for column in columns}
    heights = [part[1] for part in parts if part and part[0] == "u" and ("v", part[1]) in parts]
    return [(parts["u", h], parts["v", h]) for h in heights if wanted_height in (None, h)]


def _find_speed(columns: list[Column], declaration: Declaration) -> tuple[Column, ...]:
    by_name = {fold(column.name): column for column in columns}
    if declared := [by_name[name] for name in declaration.speed if name in by_name]:
        return (declared[0],)
    possible = [column for column in columns if _could_be_speed(column)]
    numeric = [column for column in possible if column.numeric]
    only_numbers = [c for c in columns if c.numeric and not labels.time_role(c.name)]
    plain = r"|\W*(?:x|0|values?|valor|data|obs\w*|readings?|mean|avg)\W*"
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
            if c.unnamed or (len(only_numbers) == 1 and re.fullmatch(plain, fold(c.name)))
        ],
    ]
    found = next((tier for tier in tiers if tier), [])
    if not found:
        raise InputError(
            f"no column holds a mean wind speed. Its columns are {listing(columns)}. "
            f"If one of them does, name it with {argument('column')}."
        )
    if len(found) > 1:
        raise InputError(
            f"several columns could be the wind speed: {listing([one[0] for one in found])}. "
            f"Choose one with {argument('column')}, by name or by position."
        )
    return found[0]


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
            column is not speed
            and labels.time_role(column.name) != "stamp"
            and labels.names_direction(label)
            and not labels.describes_other(label)
            and not re.search(r"radia|irrad|normal|w/m", label, re.IGNORECASE)
        )

    def distance(column: Column) -> tuple[float, int]:
        heights = labels.height(column.label), labels.height(speed.label)
        apart = abs(heights[0] - heights[1]) if heights[0] and heights[1] else 0.0
        return apart, abs(column.index - speed.index)

    declared = [column for column in columns if fold(column.name) == declaration.direction]
    # In a date split over columns, DD is the day.
    has_month = any(labels.time_role(column.name) == "month" for column in columns)
    found = [c for c in columns if is_direction(c) and not (has_month and labels.time_role(c.name))]
    return min(declared or found, key=distance, default=None)


def choose_columns(
    columns: list[Column], wanted: str | int | None, declaration: Declaration
) -> WindColumns:
    if wanted is None:
        speed = _find_speed(columns, declaration)
    else:
        speed = (named(columns, wanted),)
        if part := labels.wind_component(speed[0].name):
            speed = next(iter(_components(columns, part[1])), speed)
    direction = _find_direction(columns, speed[0], declaration) if len(speed) == 1 else None
    return WindColumns(speed, direction)


def stated_unit(column: Column, declaration: Declaration, preamble: list[str]) -> str | None:
    """The unit from the column's own labels, the format, or a remark in the preamble."""
    if re.search(r"beaufort|\bbft\b", column.label, re.IGNORECASE):
        raise InputError(
            f"{column.name!r} is in Beaufort, whose classes are unequal. Use a column of speeds."
        )
    remarks = (
        _UNIT_REMARK.search(line[:600]) for line in preamble if not labels.describes_other(line)
    )
    remarked = {find_unit(remark[1]) for remark in remarks if remark} - {None}
    return (
        column.stated_unit or declaration.unit or (remarked.pop() if len(remarked) == 1 else None)
    )
