"""Directions in degrees, from degrees, tens of them, radians or compass points."""

import re
import shlex

import numpy as np
import pandas as pd

from ..._errors import InputError
from ..._notes.note import Note
from ..._notes.reading import argument
from ..._notes.terms import either, option
from ..._types import Bools, Floats, Ints
from ..columns import labels
from ..columns.choice import Column, is_extreme, listing, namesakes
from ..columns.declarations import Declaration
from ..tables.cells import clean, fold, to_number
from ..times.stamps import distinct_texts
from .record import WindFacts

_COMPASS = "n nne ne ene e ese se sse s ssw sw wsw w wnw nw nnw".split()  # noqa: SIM905
_LETTERS = {
    "north": "n",
    "east": "e",
    "south": "s",
    "west": "w",
    "北": "n",
    "東": "e",
    "南": "s",
    "西": "w",
}
_NO_DIRECTION = re.compile(r"calm[aeo]?|c|var\w*|vrb|静穏")
_EXAMPLES = 4
_SIGNED_POINTS = 22.5 * np.arange(-8, 0)
_DEGREES_IN = {"degrees": 1.0, "tens": 10.0, "radians": 180 / np.pi}
_CODES_IN_TENS = (-99, -9, -1, 88, 99)
_MIN_READINGS = 20  # fewer may all lie north-north-east by chance
_DEGREES = re.compile(
    r"(?:(?<![a-z])(?:deg(?:rees?)?|grad(?:os)?|graus)|[°º])(?![ _.]?[cfk]\b|[a-z])", re.I
)
_BEARING_OF_A_MACHINE = re.compile(r"nacelle|heading|course")
_WARMEST = 50  # a column of bare degrees that stays below this may be a temperature
_OTHER_ANGLE = re.compile(
    r"\b(?:lat|lon|t\b|td\b|dew|sun|sol|zenith|elev|tilt|incl)|celsius|fahrenh|blade|phase"
)


def _point(text: str) -> str:
    if text.isdecimal():
        return text
    letters = re.sub("|".join(_LETTERS), lambda word: _LETTERS[word[0]], clean(text))
    return re.sub(r"[\s-]", "", letters)


def _letter_o(points: list[str]) -> str | None:
    """O is east beside W, as in German, and west beside E or L, as in the Romance languages."""
    letters = set("".join(point for point in points if re.fullmatch("[neswol]{1,3}", point)))
    west, east = "w" in letters, bool(letters & {"e", "l"})
    return None if west == east else "e" if west else "w"


def compass_degrees(text: str) -> float | None:
    point = _point(text)
    return 22.5 * _COMPASS.index(point) if point in _COMPASS else None


def _number(text: str, point: str) -> float | None:
    if text.isdecimal():
        return float(text)
    if point in _COMPASS or _NO_DIRECTION.fullmatch(point):
        return np.nan
    return to_number(re.sub(r"(?i)(?:°|deg\w{0,9})\s*$", "", text))


def _points(texts: list[str]) -> list[str]:
    points = list(map(_point, texts))
    if not (letter := _letter_o(points)):
        return points
    return [p.replace("o", letter).replace("l", "e") if len(p) < 4 else p for p in points]


def read_directions(
    cells: pd.Series, column: Column, facts: WindFacts, told: str | None
) -> tuple[Floats, list[Note]]:
    codes, texts = distinct_texts(cells)
    points = _points(texts)
    read = list(map(_number, texts, points))
    counts = np.roll(np.bincount(codes + 1, minlength=len(texts)), -1)  # NaN has the code -1
    degrees, notes = in_degrees(np.array(read, dtype=float), counts, column.name, facts, told)
    for i, point in enumerate(points):
        if point in _COMPASS:
            degrees[i] = 22.5 * _COMPASS.index(point)
    if unread := [i for i, angle in enumerate(read) if angle is None]:
        examples = ", ".join(repr(texts[i].strip()[:20]) for i in unread[:_EXAMPLES])
        notes.append(
            Note.warning(
                f"{counts[unread].sum():,} cells of {column.name!r}, such as {examples}, are no "
                f"direction that can be read, and count as missing. Write them in degrees, or "
                f"choose another vane with {argument('direction_column')}."
            )
        )
    return degrees[codes], notes


def in_degrees(
    numbers: Floats, counts: Ints, name: str, facts: WindFacts, told: str | None
) -> tuple[Floats, list[Note]]:
    """NaN for codes. Each number stands in `counts` rows, and `told` is the user's unit."""
    unit = told or facts.direction_unit or "degrees"
    codes = set(facts.no_direction) if unit == (facts.direction_unit or unit) else set()
    if unit == "tens":  # 99 is variable wind, and 0 a calm wherever north is 36
        codes |= {99, 0} if (numbers == 36).any() else {99}
    numbers = np.where(np.isin(numbers, list(codes)), np.nan, numbers)
    degrees, notes = numbers * _DEGREES_IN[unit], []
    if unit == "tens":
        notes.append(Note.info(f"Column {name!r} is in tens of degrees, and was converted."))
    elif unit == "radians":
        degrees[(degrees > 360) & (degrees < 361)] = 360  # 2 pi, rounded up
        notes.append(_converted(name, "radians"))
    elif not told:
        notes += doubt_degrees(numbers, counts, name)
    if (signed := signed_directions(degrees)).any():
        degrees[signed] += 360
        notes.append(_converted(name, "degrees from -180 to 180"))
    outside = (degrees < 0) | (degrees > 360)
    if are_no_codes(degrees[outside]):
        notes.append(
            Note.warning(
                f"{counts[outside].sum():,} directions of {name!r}, such as {numbers[outside][0]:g}"
                f", are off the circle in {unit}, and count as missing. Check "
                f"{argument('direction_column')} and {argument('direction_units')}."
            )
        )
    degrees[outside] = np.nan
    return degrees, notes


def are_no_codes(degrees: Floats) -> bool:
    """Codes for missing readings are few, and are no points of the compass."""
    distinct = np.unique(degrees)
    return bool(distinct.size > _EXAMPLES or np.isin(distinct, _SIGNED_POINTS).any())


def signed_directions(degrees: Floats) -> Bools:
    """The negative ones, if the directions run from -180 to 180."""
    negative = (degrees < 0) & (degrees >= -181)
    is_signed = are_no_codes(degrees[negative]) and not np.any((degrees > 181) & (degrees <= 360))
    if is_signed and np.unique(degrees[negative]).size <= _EXAMPLES:
        negative &= np.isin(degrees, _SIGNED_POINTS)
    return negative & is_signed


def _converted(name: str, measure: str) -> Note:
    return Note.info(f"The directions of {name!r} are converted from {measure}.")


def doubt_degrees(numbers: Floats, counts: Ints, name: str) -> list[Note]:
    kept = (abs(numbers) <= 360) & ~np.isin(numbers, _CODES_IN_TENS)
    angles = np.unique(numbers[kept])
    low = angles[abs(angles) <= 36]
    # Among a dozen different readings, one or two others are codes or slips.
    strays = 2 if low.size >= 12 and not (low % 1).any() else 0
    if low.size < 3 or counts[kept].sum() < _MIN_READINGS or angles.size - low.size > strays:
        return []
    unit = "radians" if abs(low).max() < 6.3 and (low % 1).any() else "tens"
    doubt = (
        f"The directions of {name!r} {'never' if low.size == angles.size else 'seldom'} pass "
        f"{low.max():g}, so they are hardly degrees, yet were read so. If they are "
        f"{'tens of degrees' if unit == 'tens' else unit}, use {option('direction_units', unit)}; "
        f"{option('direction_units', 'degrees')} confirms degrees."
    )
    if unit == "tens" and low.max() <= len(_COMPASS):
        doubt += " If they number the points of the compass, write them as degrees in the file."
    return [Note.warning(doubt)]


def parse_direction_units(text: str) -> str:
    spelt = clean(text).removesuffix(" of degrees") if isinstance(text, str) else ""
    unit = next((name for name in _DEGREES_IN if spelt in (name, name[:3])), None)
    if unit is None:
        raise InputError(
            f"Unknown {option('direction_units')} {text!r}. Choose from {', '.join(_DEGREES_IN)}."
        )
    return unit


def unused_vane_notes(columns: list[Column], declaration: Declaration) -> list[Note]:
    """For a table in which no vane was found: the columns that look like one."""
    others = [
        column
        for column in columns
        if not (labels.describes_other(column.label) or is_extreme(column, declaration))
        and not (_OTHER_ANGLE.search(fold(column.label)) or labels.names_current(column.legend))
    ]
    labelled = [c for c in others if _in_degrees_by_label(c) and _could_be_degrees(c)]
    likely = [c for c in others if _described_as_vane(c)] or [
        c
        for c in others
        if _holds_points(c)
        or (
            c in labelled
            and max(x for x in c.numbers if x <= 360) > _WARMEST
            and not _BEARING_OF_A_MACHINE.search(fold(c.label))
        )
    ]
    if not (vanes := likely or [column for column in others if _fills_circle(column)] or labelled):
        return []
    first = vanes[0]
    key = (
        first.name
        if len(namesakes(columns, first.name)) == 1 and not first.unnamed
        else first.index + 1
    )
    cure = either(f"direction_column={key!r}", f"--direction-column {shlex.quote(str(key))}")
    say = Note.warning if likely else Note.info
    return [
        say(f"No direction was read, though {listing(vanes, 6)} may hold one. If so, use {cure}.")
    ]


def _described_as_vane(column: Column) -> bool:
    legend = column.legend
    named = labels.names_direction(legend) and labels.names_wind(legend)
    return named and not labels.describes_other(legend) and _could_be_degrees(column)


def _holds_points(column: Column) -> bool:
    if column.numeric:
        return False
    points = _points([cell for cell in column.sample if to_number(cell) is None])
    known = [point for point in points if point in _COMPASS]
    # Quality flags are single letters too.
    varied = len(set(known)) > 3 or (len(set(known)) > 1 and any(len(point) > 1 for point in known))
    return varied and 2 * len(known) > len(points)


def _in_degrees_by_label(column: Column) -> bool:
    return bool(_DEGREES.search(f"{column.label} {column.legend[:200]}"))


def _could_be_degrees(column: Column) -> bool:
    numbers = [x for x in column.numbers if abs(x) < 990]
    return len(numbers) > 1 and min(numbers) >= -180 and max(numbers) <= 360


def _fills_circle(column: Column) -> bool:
    """Whether its values go round from 0 to 360 and no further, and do not merely count rows."""
    numbers = np.array([x for x in column.numbers if abs(x) < 990] if column.numeric else [])
    if not numbers.size or numbers.min() < 0 or not 330 <= numbers.max() <= 360:
        return False
    steps = np.diff(np.array([to_number(cell) for cell in column.sample], dtype=float))
    return np.unique(numbers // 90).size >= 4 and bool(np.mean(steps < 0) > 0.1)
