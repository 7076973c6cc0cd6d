"""What a power curve's header says: its columns, their units and the air density."""

import re
from typing import NamedTuple

from ..._errors import InputError
from ..columns.labels import hints_at_speed, is_speed_name
from ..tables.cells import clean
from ..units import METRES_PER_SECOND, find_unit, unknown_unit

POWER = re.compile(
    r"power|pwr|leistung|potenc|puissance|output|^p\b|(?<![a-z])[km]w\b", re.IGNORECASE
)
_COEFFICIENT = re.compile(r"coef|beiwert|thrust|^\W*c_?[pt](?![a-z])", re.IGNORECASE)
# Its prefix may stand apart, as in K W, k.W and kilo-watts. The W of "w/o" and of W2E is none.
_WATTS = (
    r"(?:(kilo|mega|giga|k|m|g)[\s._-]*)?w(?:atts?|(?<=[kmg]w)(?:el?|p))?"
    r"(?![a-z\d]|/(?:o\b| ))"
)
_UNIT_START = r"(?:(?<![a-z])|(?<=power))"
_BRACKETS = re.compile(r"[(\[]([^()\[\]]+)[)\]]")
# Other units, watts per something, and watts after an unknown prefix.
_OTHER_UNIT = re.compile(
    rf"{_UNIT_START}(?:b?hp|horse ?power|ps|btu|[mg]?wh|[mg]?va|tw|milli ?watts?"
    rf"|{_WATTS}(?:/| per )(?!turb|wtg|h\b)[a-z]\w*)(?![a-z])"
    r"|(?<=[(\[])(?![kmg]|in\b)[^\W\d]{1,2}[ .]w(?=[)\]])"
)
_SCALED = re.compile(
    r"(?<![a-vx-z\d])[x*/\u00d7] ?(?:10+|0[.,]0*1)(?![\d.]| ?m(?!w))|\b10 ?\^|thousands?|hundreds?"
)
_UNIT_PLACE = re.compile(rf"{_BRACKETS.pattern}|(?:\bin |(?<!kg)(?<!\bw)/ ?)(\w+)|(k ?(?:wh|va))\b")
_KILOWATTS = {"": 1e-3, "k": 1.0, "m": 1e3, "g": 1e6}
_NORMALISED = re.compile(r"[(\[]\s*-\s*[)\]]|normali[sz]ed|(?<![a-z])p\.?u\b|per.unit|fraction")
_DENSITY = re.compile(
    r"(?:density|dichte|\brho|\N{GREEK SMALL LETTER RHO})(?:[^\d\n]|(?<=m)3|(?<=[-^])3){0,25}"
    r"(0[.,][6-9]\d*|1[.,][0-5]\d*)|(?<![\d.])(0[.,][6-9]\d*|1[.,][0-5]\d*)\s*kg\W{0,2}m"
)


class PowerUnit(NamedTuple):
    kilowatts: float
    normalised: bool = False


def find_curve_columns(names: list[str]) -> tuple[int, int]:
    """The places of speed and of power."""
    speeds = [i for i, name in enumerate(names) if is_speed_name(name) or hints_at_speed(name)]
    powers = [i for i, name in enumerate(names) if POWER.search(name) and i not in speeds[:1]]
    if len(names) == 2:
        speeds = speeds[:1] or [1 - powers[0] if len(powers) == 1 else 0]
        powers = [1 - speeds[0]]
    powers = [i for i in powers if not _COEFFICIENT.search(names[i])]
    if not speeds or len(powers) != 1:
        raise InputError(f"it needs one column of speed and one of power, and has {names}.")
    return speeds[0], powers[0]


def speed_unit(label: str) -> str | None:
    if unknown := unknown_unit(label):
        raise InputError(
            f"The power curve's speeds are in {unknown}, which is not a known unit. "
            f"Convert them to one of {', '.join(METRES_PER_SECOND)}, and name it in the header."
        )
    return find_unit(label)


def power_unit(label: str, highest: float) -> PowerUnit | None:
    text = clean(label)
    brackets = " ".join(f"({inside})" for inside in _BRACKETS.findall(text))
    for part in (brackets, text):
        # In "V112 3.0 MW" the unit belongs to the turbine's name, not to the column.
        part = re.sub(rf"(?<![a-z\d])\d+(?:[.,]\d+)? ?{_WATTS}", " ", part)
        prefixes = {prefix[:1] for prefix in re.findall(_UNIT_START + _WATTS, part)}
        if (other := _OTHER_UNIT.search(part) or _SCALED.search(text)) or len(prefixes) > 1:
            unit = f"{other[0]!r}, which is no known unit" if other else "several units"
            raise InputError(
                f"The power curve's column {label!r} has {unit}. Give the power in W, kW, MW or "
                "GW, and name that alone in the header."
            )
        if prefixes:
            return PowerUnit(_KILOWATTS[prefixes.pop()])
    for size, marked in ((1.0, _NORMALISED.search(text)), (0.01, re.search("%|per ?cent", text))):
        if marked and 0.5 < highest * size < 1.5:
            return PowerUnit(size, normalised=True)
    return None


def unread_unit(label: str) -> str | None:
    """Where `power_unit` finds none: what stands in a unit's place, if anything does."""
    places = map("".join, _UNIT_PLACE.findall(clean(label)))
    return next((text for text in places if not stated_density(text)), None)


def stated_density(text: str) -> float | None:
    """The air density in kg/m3, if the text states exactly one."""
    densities = {
        float("".join(match).replace(",", ".")) for match in _DENSITY.findall(text.lower())
    }
    return densities.pop() if len(densities) == 1 else None
