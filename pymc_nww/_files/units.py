"""Units of speed: their size in m/s and the ways that files spell them."""

import re
import unicodedata

from .._errors import InputError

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

_PER = r"\s*(?:/|_|\s|per|_per_|p|\.|·)?\s*"
_INVERSE = r"(?:\s*(?:\*\*|\^)?\s*[-\N{MINUS SIGN}]1)?"
_SPELLINGS = {
    "km/h": rf"(?:km|kilomet(?:er|re)s?){_PER}(?:h|hr|hour|hora|u|uur|std|t){_INVERSE}"
    r"|kph|км/ч",
    "mph": rf"mp/?h|mi(?:les?)?{_PER}(?:h|hr|hour){_INVERSE}",
    "knots": r"knots?|kno?ts?|kts?|kn|knoten|knopen|knop|nudos|noeuds|nœuds|nós|nodi|ノット",
    "cm/s": rf"cm{_PER}s{_INVERSE}",
    "ft/s": rf"(?:ft|feet){_PER}(?:s|sec|second){_INVERSE}|fps",
    # After a height, as in Spd80mS or "80 m S", the letters are metres and south.
    "m/s": r"(?:m|met(?:er|re)s?)\s*(?:/|per|_per_)\s*(?:s|sec|sek|seg|second|sekund)|mps"
    r"|м/\N{CYRILLIC SMALL LETTER ES}|米/秒|metros por segundo"
    rf"|(?<![\d.])(?<!\d[ _])m[ _.·]?s{_INVERSE}|m[ .·]?s\s*(?:\*\*|\^)?[-\N{{MINUS SIGN}}]1",
}
_PATTERNS = {
    name: re.compile(rf"(?<![a-z])(?:{text})(?![a-z])") for name, text in _SPELLINGS.items()
}
_TENTHS_BEFORE = re.compile(
    r"(?:(?<![\d.])0[.,]1|(?<!\d)1/10|tenths?(?: of)?(?: an?)?|deci)[\s_*x-]*$"
)
_TENTHS_AFTER = re.compile(r"\s*(?:[x*] ?10|/ ?10|,? ?(?:in )?tenths)(?![\d.])")
_PRECISION = re.compile(r"(?:accura|precis|resol|round|step|nearest|\u00b1|\+/?-)[^(\[]{0,20}$")


def find_unit(text: str) -> str | None:
    """The first unit of speed that a column's label or description names, if any."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z]{2})", " ", text)
    text = unicodedata.normalize("NFKC", text).lower().replace("\N{DIVISION SLASH}", "/")
    text = re.sub(r"(speed|spd|wind|deci)(?=[km])", r"\1 ", text)
    found = {name: match for name, pattern in _PATTERNS.items() if (match := pattern.search(text))}
    if not found:
        return _TENTHS + "m/s" if re.search(r"\btenths\b|\bdm/s", text) else None
    name = min(found, key=lambda name: found[name].start())
    before, after = text[: found[name].start()], text[found[name].end() :]
    # "In 0.1 m/s" is a unit; "accurate to 0.1 m/s" is not.
    tenths = (
        _TENTHS_BEFORE.search(before) and not _PRECISION.search(before)
    ) or _TENTHS_AFTER.match(after)
    return _TENTHS + name if tenths else name


def parse_unit(text: str) -> str:
    """The unit that a user asks for."""
    unit = find_unit(text) if isinstance(text, str) else None
    if unit is None:
        raise InputError(
            f"Unknown units {text!r}. Choose from {', '.join(METRES_PER_SECOND)}, "
            "or tenths of one, such as '0.1 m/s'."
        )
    return unit
