"""What the labels of a histogram's columns say: bins, frequencies or sectors."""

import re

import numpy as np

from .._types import Floats
from . import labels
from .bins import parse_bin
from .cells import fold
from .directions import compass_degrees
from .units import find_unit

MEASURES = {
    "counts": r"\b(?:counts?|n|no|num|number|occurr?ences?|obs|observations|readings|records"
    r"|samples|cases|anzahl|nombre|aantal|contagem)\b",
    "hours": r"\b(?:hours?|hrs?|h|stunden|horas|heures|uren|timer|duration|minutes|days)\b",
    "shares": r"freq|frecuen|haufig|\b(?:f|p|pct|pdf|per ?cent\w*|per ?mille?|promille|shares?"
    r"|prob\w*|fraction|proportion|density|anteil|weights?)\b",
}
"""In order of preference."""
_RELATIVE = re.compile(r"[%‰]|per ?cent|per ?mil|promille|pct|relativ|share|fraction|prob")
_NO_FREQUENCY = re.compile(
    r"\bcum|kumul|acumul|exceed|cdf|power|energy|\b[kmg]wh?\b|weibull|rayleigh|\bair\b|hz\b|\bc[pt]\b"
    r"|effici|humid|\brh\b|turbul|\bti\b|avail|\bh?pa\b|\bbin (?:no|num)"
)
_ROLES = {
    "centre": r"\b(?:cent(?:re|er|ro)\w*|mid\w*|mitte)\b",
    "lower": r"\b(?:lower|low|lo|from|min|minimum|start|left|von|desde)\b|>|≥",
    "upper": r"\b(?:upper|high|hi|to|max|maximum|end|right|bis|hasta)\b|<|≤",
}


def _plain(label: str) -> str:
    return fold(re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", label[:200]))


def names_speed(label: str) -> bool:
    named = labels.is_speed_name(label) or labels.hints_at_speed(label) or find_unit(label)
    return bool(named) and not labels.names_direction(label)


def role_of(label: str) -> str | None:
    """Which point of a bin the column gives."""
    return next((role for role, text in _ROLES.items() if re.search(text, _plain(label))), None)


def names_bins(label: str) -> bool:
    if labels.names_direction(label) or re.search(r"\bsector|beaufort|\bbft", _plain(label)):
        return False
    words = re.sub(r"\b(?:bins?|class|klasse|range|interval|edge|limit|bound)\b", "", _plain(label))
    bare = any(re.fullmatch(rf"\W*(?:{text})?\W*", words) for text in _ROLES.values())
    return names_speed(label) or (bare and bool(label.strip()))


def measure_of(label: str) -> str | None:
    text = _plain(label)
    if _NO_FREQUENCY.search(text) or labels.names_direction(label):
        return None
    # The h of km/h is no hour, and "speed, 1 h mean" no duration.
    if names_speed(label) and not re.search(r"freq|count|hours|prob|%", text):
        return None
    found = next((name for name, words in MEASURES.items() if re.search(words, text)), None)
    if _RELATIVE.search(text) and (found or re.fullmatch(r"\W*(?:of )?(?:time|year)?\W*", text)):
        return "shares"
    return found


def is_relative(label: str) -> bool:
    return bool(_RELATIVE.search(_plain(label)))


def sector_centre(label: str) -> float | None:
    """From a label such as NNE, 30, 30°, 'dir 30' or 345-15."""
    text = re.sub(r"\(.*?\)|\[.*?\]|\b(?:sector|sec|dir|direction|wd)\b", "", _plain(label)).strip()
    if (point := compass_degrees(text)) is not None:
        return point
    ends = parse_bin(text)
    if ends is None or not ends.upper <= 360:
        return None
    return (ends.lower + (ends.upper - ends.lower) % 360 / 2) % 360


def whole_circle(names: list[str]) -> Floats | None:
    """The centres of the sectors, if these labels divide the circle evenly."""
    centres = np.array([sector_centre(name) for name in names], dtype=float)
    if centres.size < 4:
        return None
    even = np.arange(centres.size) * 360 / centres.size
    if all("sec" in name.lower() for name in names) and (np.diff(centres) == 1).all():
        return even
    order = np.argsort(centres)
    if not np.allclose(centres[order] - centres.min(), even, atol=0.51):
        return None
    return centres.min() + even[np.argsort(order)]
