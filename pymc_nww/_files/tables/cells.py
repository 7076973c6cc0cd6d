"""The text of cells as numbers, missing values or neither."""

import math
import re
import unicodedata
from collections.abc import Collection, Sequence
from functools import lru_cache
from typing import Literal

import numpy as np

from ..._errors import InputError
from ..._types import Floats, Ints

_MISSING_WORDS = {
    *("", "na", "n/a", "#n/a", "#n/d", "#nv", "n.a.", "nan", "-nan", "null", "none", "nil"),
    *("#div/0!", "#value!", "#ref!", "#num!", "#null!", "#name?"),
    *("m", "mm", "mq", "missing", "nd", "n/d", "s/d", "<na>", "nodata", "no data"),
}
_FILLER = re.compile(r"[-\N{EN DASH}\N{EM DASH}/*?._x]+")
_NUMBER = re.compile(r"[-+]?(?:\d++[.,]?\d*+|[.,]\d+)(?:e[-+]?\d+)?")
_PLAIN = re.compile(r"-?[0-9]++\.?[0-9]*+")
_ACCOUNTING = re.compile(r"\((\d++[.,]?\d*+)\)|(\d++[.,]?\d*+)-")
_GROUPED = re.compile(
    r"(-?[1-9]\d{0,2}(?P<mark>[,. '\u2019])\d{3}(?:(?P=mark)\d{3})*)"
    r"(?:(?!(?P=mark))[.,](\d+))?"
)
AMBIGUOUS = re.compile(r"-?[1-9]\d{0,2}[.,]\d{3}")
"""A fraction, or a whole number with a thousands separator."""
MIN_SPEEDS_FOR_SCALE = 5

Quantity = Literal["speed", "frequency", "power"]


def clean(cell: str) -> str:
    """Lower case, without padding, and without the ways a spreadsheet marks text."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("\N{MINUS SIGN}", "-")
        cell = "".join(c for c in cell if unicodedata.category(c) != "Cf")
    return cell.strip().removeprefix('="').strip("\"'\x00\x1a").strip().lower()


@lru_cache(maxsize=2**12)
def fold(text: str) -> str:
    """`clean`, and without accents."""
    if text.isascii():
        return clean(text)
    letters = unicodedata.normalize("NFKD", clean(text))
    return "".join(c for c in letters if not unicodedata.combining(c))


def to_number(cell: str, missing: Collection[str] = ()) -> float | None:
    """NaN for a missing value, None for other text. Point and comma are both decimal marks:
    only a whole column can show a thousands separator, to `to_numbers`."""
    if not missing and _PLAIN.fullmatch(cell):
        return float(cell)
    text = clean(cell)
    if text in missing:
        return math.nan
    if _NUMBER.fullmatch(text):
        return float(text.replace(",", "."))
    if negative := _ACCOUNTING.fullmatch(text):
        return -float((negative[1] or negative[2]).replace(",", "."))
    return math.nan if text in _MISSING_WORDS or _FILLER.fullmatch(text) else None


def grouped_number(cell: str) -> float | None:
    """The value of a cell such as 1,234.5, 1.234,5 or 1 234, if its thousands are separated."""
    if not (match := _GROUPED.fullmatch(clean(cell))):
        return None
    return float(f"{match[1].replace(match['mark'], '')}.{match[3] or 0}")


def to_numbers(
    texts: Sequence[str],
    quantity: Quantity,
    rows: Ints | None = None,
    missing: Collection[str] = (),
) -> Floats:
    """A column's numbers: NaN for a missing value, and infinite for any other text.

    This is the one rule for 1,234 and 1.234. With `rows`, the column is `texts[rows]`.
    """
    rows = np.arange(len(texts)) if rows is None else rows
    read = [to_number(text, missing) for text in texts]
    grouped = {i: grouped_number(texts[i]) for i, number in enumerate(read) if number is None}
    for i, number in grouped.items():
        read[i] = math.inf if number is None else number
    numbers = np.array(read, dtype=float)
    for mark in ".,":
        if not (ambiguous := _ambiguous(texts, numbers, mark)):
            continue
        proven = any(number and mark in texts[i] for i, number in grouped.items())
        if proven or _fit_as_thousands(texts, numbers, ambiguous, rows, quantity):
            numbers[ambiguous] = np.round(1000 * numbers[ambiguous])
    return numbers[rows]


def _ambiguous(texts: Sequence[str], numbers: Floats, mark: str) -> list[int]:
    """The cells that read both ways; none if any cell shows that the mark is the decimal one."""
    places = []
    for i, cell in enumerate(texts):
        if (cell.isascii() and mark not in cell) or not math.isfinite(numbers[i]):
            continue
        if AMBIGUOUS.fullmatch(text := clean(cell)) and mark in text:
            places.append(i)
        elif mark in text and not ((match := _GROUPED.fullmatch(text)) and match["mark"] == mark):
            return []
    return places


def _fit_as_thousands(
    texts: Sequence[str], numbers: Floats, ambiguous: list[int], rows: Ints, quantity: Quantity
) -> bool:
    """By their neighbours: next to 800, the cell 1,234 is no fraction, and next to 2 it is."""
    rows = rows[np.isfinite(numbers[rows]) & (numbers[rows] > 0)]
    values, unsure = numbers[rows], np.isin(rows, ambiguous)
    before, after = (
        np.flatnonzero(~unsure[:-1] & unsure[1:]),
        np.flatnonzero(unsure[:-1] & ~unsure[1:]),
    )
    ratios = values[before] / values[before + 1]
    if quantity != "power":  # power rises, and may do so steeply
        ratios = np.r_[ratios, values[after + 1] / values[after]]
    if ratios.size:
        ratio = np.exp(np.log(ratios).mean())
        sure, doubtful = ratio > 100, ratio > 3
    else:
        # Whoever writes a bare 0 does not write 1.5 as 1,500.
        padded = any(clean(texts[i]).endswith("00") for i in ambiguous)
        sure, doubtful = False, padded and "0" in map(clean, texts)
    if quantity == "speed":  # a few large neighbours may be codes for missing readings
        return bool(sure) and np.unique(values[~unsure]).size >= MIN_SPEEDS_FOR_SCALE
    if quantity == "power" and doubtful and not sure:
        raise InputError(
            f"{texts[ambiguous[0]].strip()!r} may have a thousands separator or three decimals. "
            "Write it without a separator, or with more or fewer decimals."
        )
    return bool(doubtful)
