"""Units of speed: their size in m/s and the ways that files spell them."""

import re
import unicodedata

import numpy as np

from .._errors import InputError
from .._types import Floats

METRES_PER_SECOND = {
    "m/s": 1.0,
    "knots": 1852 / 3600,
    "km/h": 1 / 3.6,
    "mph": 0.44704,
    "ft/s": 0.3048,
    "cm/s": 0.01,
}
_TENTHS = "0.1 "
UNITS = METRES_PER_SECOND | {_TENTHS + name: size / 10 for name, size in METRES_PER_SECOND.items()}

_PER = r"\s*+(?:/|_|per|_per_|p|\.|·)?\s*+"
_INVERSE = r"(?:\s*(?:\*\*|\^)?\s*[-\N{MINUS SIGN}]1)?"
_SPELLINGS = {
    "km/h": rf"(?:km|kilomet(?:er|re)s?){_PER}(?:h|hr|hour|hora|u|uur|std|t){_INVERSE}"
    r"|kph|км/ч",
    "mph": rf"mp/?h|mi(?:les?)?{_PER}(?:h|hr|hour){_INVERSE}",
    "knots": r"knots?|kno?ts?|kts?|kn|knoten|knopen|knop|nudos|noeuds|nœuds|nós|nodi|ノット"
    rf"|nautical[ _]miles?{_PER}(?:h|hr|hour){_INVERSE}",
    "cm/s": rf"(?:cm|centimet(?:er|re)s?){_PER}(?:s|sec|second){_INVERSE}",
    "ft/s": rf"(?:ft|feet){_PER}(?:s|sec|second){_INVERSE}|fps",
    # After a height, as in Spd80mS or "80 m S", the letters are metres and south.
    "m/s": r"(?:m|met(?:er|re)s?)\s*(?:/|per|_per_)\s*(?:s|sec|sek|seg|second|sekund)|mps"
    r"|м/\N{CYRILLIC SMALL LETTER ES}|米/秒|metros por segundo"
    r"|(?:m|met(?:er|re)s?)[ _.·](?:s|sec|second)(?:\*\*|\^)?-1"
    rf"|(?<![\d.])(?<!\d[ _])m[ _.·]?s{_INVERSE}|m[ .·]?s\s*(?:\*\*|\^)?[-\N{{MINUS SIGN}}]1",
}
_PATTERNS = {
    name: re.compile(rf"(?<![a-z])(?:{text})(?![a-z])") for name, text in _SPELLINGS.items()
}
_SCALE_BEFORE = re.compile(
    r"(?:(?<![\d.])(0[.,]0*1|1/10+)|(tenth|hundredth)s?(?: of)?(?: an?)?|(deci))[\s_*x\u00d7-]*$"
)
# In "m/s / 10 min" and "m/s x 10 m" the number is a period or a height.
_SCALE_AFTER = re.compile(
    r"[\s)\]]*(?:[x*/\u00d7] ?(10+|0[.,]0*1)|,? ?(?:in )?(tenth|hundredth)s)"
    r"(?![\d.])(?![ -]?(?:min\w*|mn|m|s|sec\w*)\b)"
)
_PLACES = {"tenth": 1, "deci": 1, "hundredth": 2}
_LENGTH = r"[kcm]m|ft|feet|foot|yd|yards?|nmi?|mi|miles?|(?:kilo)?met(?:er|re)s?"
_ANY_RATE = re.compile(
    rf"(?<![a-z])(?:(?:{_LENGTH}|m|in)(?: ?/ ?|[ _]per[ _])|(?<!\d)(?<!\d[ _])(?:{_LENGTH})[ _])"
    r"(?:s|sec|second|min|minute|h|hr|hour|d|day|24 ?h)(?![a-z])|(?<![a-z])(?:fpm|mpd)(?![a-z])"
)
_PRECISION = re.compile(r"(?:accura|precis|resol|round|step|nearest|\u00b1|\+/?-)[^(\[]{0,20}$")


def find_unit(text: str) -> str | None:
    """The first unit of speed that a column's label or description names, if it is known."""
    unit = _spelt_unit(text)
    return unit if unit in UNITS else None


def unknown_unit(text: str) -> str | None:
    """A unit of speed that the text states and that cannot be converted, such as ft/min."""
    if unit := _spelt_unit(text):
        return None if unit in UNITS else unit
    rate = _ANY_RATE.search(text.lower())
    return rate[0] if rate else None


def could_be_forces(values: Floats) -> bool:
    """Whether they are all classes of Beaufort's scale, which some services extend to 17."""
    known = values[~np.isnan(values)]
    return bool(known.size and np.isin(known, np.arange(18)).all())


def _spelt_unit(text: str) -> str | None:
    text = re.sub(r"(?<=[a-z])(?=[A-Z]{2})", " ", text)
    text = unicodedata.normalize("NFKC", text).lower().replace("\N{DIVISION SLASH}", "/")
    text = re.sub(r"(speed|spd|wind|deci)(?=[km])", r"\1 ", text)
    matches = {
        name: match for name, pattern in _PATTERNS.items() if (match := pattern.search(text))
    }
    if not matches:
        return _TENTHS + "m/s" if re.search(r"\btenths\b|\bdm/s", text) else None
    name = min(matches, key=lambda name: matches[name].start())
    before, after = text[: matches[name].start()], text[matches[name].end() :]
    # "In 0.1 m/s" is a unit; "accurate to 0.1 m/s" is not.
    scale = None if _PRECISION.search(before) else _SCALE_BEFORE.search(before)
    scale = scale or _SCALE_AFTER.match(after)
    if not scale:
        return name
    factor = next(filter(None, scale.groups()))
    unit = f"0.{'1'.zfill(_PLACES.get(factor) or factor.count('0'))} {name}"
    return "cm/s" if unit == "0.01 m/s" else unit


def parse_unit(text: str) -> str:
    """The unit that a user asks for."""
    unit = find_unit(text) if isinstance(text, str) else None
    if unit is None:
        raise InputError(
            f"Unknown units {text!r}. Choose from {', '.join(METRES_PER_SECOND)}, "
            "or tenths of one, such as '0.1 m/s'."
        )
    return unit
