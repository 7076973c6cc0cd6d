"""What the labels and the format say of the chosen columns: units, codes and doubts."""

import re

from .._errors import InputError
from .._notes import columns as notes
from .._notes.note import Note
from . import labels
from .columns import Column, WindColumns, in_beaufort, is_extreme
from .declarations import Declaration, Units, matches
from .record import WindFacts
from .units import UNITS, find_unit

_UNIT_REMARK = re.compile(
    r"(?:\b(?:units?|unidades?|einheit)\b|speeds?\b[^,;]{0,40}?(?:\b(?:in|em|en)\b|[(\[:=]))(.*)",
    re.IGNORECASE,
)
_TENS = re.compile(r"10'?s (?:of )?deg|tens of deg|decenas de grado|dizaines de deg", re.IGNORECASE)
_NO_DIRECTION = re.compile(r"\b(\d+) ?= ?(?:calm|variab|windstil|veranderlijk)", re.IGNORECASE)
_CALM_AND_VARIABLE_IN_TENS = (0, 99)  # WMO code table 0877, where north is 36
_ENOUGH_READINGS = 10


def wind_facts(wind: WindColumns, declaration: Declaration, preamble: list[str]) -> WindFacts:
    speed, direction = wind.speed[0], wind.direction
    if in_beaufort(speed, declaration):
        raise InputError(
            f"{speed.name!r} is in Beaufort, whose classes are unequal. Use a column of speeds."
        )
    declared = _declared_units(speed, declaration)
    fixed = declared[0] if len(declared) == 1 else None
    unit = speed.stated_unit or fixed or _remarked_unit(preamble)
    said = _speed_doubts(speed, declaration) if len(wind.speed) == 1 else []
    in_tens = False
    no_direction: tuple[float, ...] = ()
    if direction:
        in_tens = _in_tens(direction, declaration)
        no_direction = _no_direction(direction, declaration)
        said += _direction_doubts(direction, declaration)
        if in_tens:
            said.append(notes.direction_in_tens(direction.name))
    return WindFacts(
        unit=unit,
        possible_units=() if unit else declared,
        codes=declaration.missing,
        direction_factor=10.0 if in_tens else 1.0,
        no_direction=no_direction,
        notes=tuple(said),
    )


def _remarked_unit(preamble: list[str]) -> str | None:
    remarks = (_UNIT_REMARK.search(line[:600]) for line in preamble)
    units = {
        find_unit(remark[1])
        for remark in remarks
        if remark and not labels.describes_other(remark.string)
    } - {None}
    return units.pop() if len(units) == 1 else None


def _declared_units(column: Column, declaration: Declaration) -> Units:
    units = declaration.units_of(column.name) or declaration.units_of(column.detail)
    readings = [x for x in column.numbers if x > 0 and x not in declaration.missing]
    if not units or not readings:
        return units
    decimals = next((n for n in range(3) if all(round(x, n) == x for x in readings)), 3)
    # A few readings can be whole by chance.
    if decimals or len(readings) >= _ENOUGH_READINGS or "." not in "".join(column.sample):
        units = declaration.units_by_decimals.get(decimals, units)
    if decimals and units == ("0.1 m/s",):
        return (*units, "m/s")  # tenths are whole, so someone has averaged or converted these
    if declaration.counted_in:
        step = UNITS[declaration.counted_in]
        return tuple(sorted(units, key=lambda unit: not _on_steps(readings, step / UNITS[unit])))
    return units


def _on_steps(readings: list[float], step: float) -> bool:
    """Whether all are whole multiples of the step, written to one decimal."""
    return all(abs(x - step * round(x / step)) < 0.051 for x in readings)


def _speed_doubts(column: Column, declaration: Declaration) -> list[Note]:
    if is_extreme(column, declaration):
        return [notes.column_of_extremes(column.name)]
    other = (
        labels.describes_other(column.label)
        or labels.names_direction(column.label)
        # A format that names its speeds has no others, unless a label says so.
        or (declaration.units and not (column.stated_unit or labels.names_wind(column.label)))
    )
    if other and not declaration.units_of(column.name):
        return [notes.column_is_no_speed(column.name)]
    return []


def _direction_doubts(column: Column, declaration: Declaration) -> list[Note]:
    if matches(declaration.direction, column.name):
        return []
    if is_extreme(column, declaration):
        return [notes.direction_of_extremes(column.name)]
    label = column.label
    speed = labels.is_speed_name(label) or declaration.units_of(column.name)
    if labels.describes_other(label) or (speed and not labels.names_direction(label)):
        return [notes.column_is_no_direction(column.name)]
    return []


def _in_tens(column: Column, declaration: Declaration) -> bool:
    stated = _TENS.search(f"{column.label} {column.legend}".replace("_", " "))
    in_tens = bool(stated) or matches(declaration.tens_of_degrees, column.name)
    # Some files are converted to degrees and keep their label.
    return in_tens and not any(99 < x <= 360 for x in column.numbers)


def _no_direction(column: Column, declaration: Declaration) -> tuple[float, ...]:
    codes = {float(code) for code in _NO_DIRECTION.findall(f"{column.label} {column.legend}")}
    if matches(declaration.direction, column.name):
        codes.update(declaration.no_direction)
    if _in_tens(column, declaration):
        codes.update(_CALM_AND_VARIABLE_IN_TENS, declaration.no_direction)
    return tuple(sorted(codes))
