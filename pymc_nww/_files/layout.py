"""Work out where a table's header and data are, and how its lines split into cells."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise

from .._errors import InputError
from .cells import clean, to_number
from .labels import is_speed_name, time_role
from .times import looks_like_time
from .units import find_unit

Row = list[str]
HEAD_LINES = 1500
WHITESPACE, ONE_COLUMN = " ", ""
_SEPARATORS = ("\t", ";", "|", ",", WHITESPACE)
_HEADER_REACH = 8


@dataclass(frozen=True)
class Layout:
    preamble: list[str]
    names: Row | None
    """The header, if there is one."""
    details: list[Row]
    """The rows between the header and the data: units, heights, statistics."""
    first_row: int
    width: int


def split(lines: Iterable[str], separator: str) -> Iterator[Row]:
    if separator == ONE_COLUMN:
        return ([line.strip()] for line in lines)
    if separator == WHITESPACE:
        lines = (" ".join(line.split()) for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def is_blank(row: Row) -> bool:
    return not "".join(row).strip()


def _is_value(cell: str) -> bool:
    number = to_number(cell)
    return looks_like_time(cell) if number is None else number == number


def _is_all_missing(row: Row) -> bool:
    """A row such as NA,NA. Dashes alone are more often a row of units."""
    numbers = map(to_number, row)
    return all(n is not None and n != n for n in numbers) and any(map(str.isalpha, "".join(row)))


def _is_data(row: Row) -> bool:
    """Whether numbers and times are a fair part of the row, rather than a figure in a remark."""
    cells = row[:24]
    if not row or (row[0].lstrip().startswith("#") and to_number(row[0]) is None):
        return False
    values = sum(map(_is_value, cells))
    words = sum(to_number(cell) is None and not looks_like_time(cell) for cell in cells)
    return 4 * values >= words if values else _is_all_missing(row)


def find_separator(lines: list[str]) -> str:
    """The separator that splits the last of the first lines into equal rows of clean values."""
    if declared := re.fullmatch(r'"?sep=(.)"?\s*', lines[0], re.IGNORECASE):
        return declared[1]
    filled = [line for line in lines if line.strip(" \t\r\n,;|") and line[0] != "#"]
    sample = filled[-min(40, max(1, len(filled) * 2 // 3)) :]
    if _is_one_column(filled, sample):
        return ONE_COLUMN

    def quality(separator: str) -> float:
        rows = [row for line in sample if _is_data(row := next(split([line], separator), []))]
        width, count = Counter(map(len, rows)).most_common(1)[0] if rows else (0, 0)
        if width < 2:
            return 0.0
        # Commas and spaces also occur inside values, so the others win a near tie.
        bonus = {",": 1.0, WHITESPACE: 0.6}.get(separator, 1.7)
        return bonus * (count + len(rows)) / len(sample)

    best = max(_SEPARATORS, key=quality)
    return best if quality(best) > 0 else ONE_COLUMN


def _is_one_column(lines: list[str], sample: list[str]) -> bool:
    """Whether lines such as 3,4 are numbers with a decimal comma, and not pairs."""
    numbers = [line for line in sample if to_number(line) is not None]
    if len(numbers) <= len(sample) / 2:
        return False
    if not all("," in line for line in numbers):
        return True
    header = [line for line in lines if to_number(line) is None][-1:]
    if header:
        return len(next(split(header, ","))) == 1 or bool(re.search(r"\w, \w", header[0]))
    firsts = [float(clean(line).split(",")[0] or 0) for line in numbers]
    return not all(b > a for a, b in pairwise(firsts))


def _filled_width(row: Row) -> int:
    return max((i + 1 for i, cell in enumerate(row) if cell.strip()), default=0)


def _header_quality(row: Row, width: int) -> float:
    words = [cell for cell in row if to_number(cell) is None and not _is_value(cell)]
    named = any(map(is_speed_name, words)) + any(time_role(cell) is not None for cell in words)
    return len(set(words)) / width + named / 2 if words else 0.0


def find_layout(rows: list[Row]) -> Layout:
    """From the first rows of a table, of which the last are taken as typical."""
    data = [i for i, row in enumerate(rows) if _is_data(row)]
    if not data:
        raise InputError(
            f"it has no rows of readings in its first {HEAD_LINES:,} lines. "
            "Check that it is the data file."
        )
    typical = data[-min(20, max(1, len(data) // 2)) :]
    width = Counter(len(rows[i]) for i in typical).most_common(1)[0][0]
    typical = [i for i in typical if len(rows[i]) == width]
    used = max(_filled_width(rows[i]) for i in typical)
    alike = (i for i in data if len(rows[i]) >= used and _same_kind(rows[i], rows[typical[0]]))
    top = next(alike, typical[0])
    header = _find_header(rows[: typical[0]], data, top, width, used)
    first = next(i for i in data if i > header) if header >= 0 else top
    # In a single column, a spoilt first reading must not pass for part of the header.
    while used == 1 and first - 1 > header >= 0 and _is_spoilt_reading(rows[first - 1]):
        first -= 1
    if header < 0:
        return Layout([" ".join(row) for row in rows[:first]], None, [], first, width)
    return Layout(
        preamble=[" ".join(row) for row in rows[:header]],
        names=[cell.strip().lstrip("#\ufeff").strip() for cell in rows[header]],
        details=[row for row in rows[header + 1 : first] if not is_blank(row)],
        first_row=first,
        width=width,
    )


def _is_spoilt_reading(row: Row) -> bool:
    text = " ".join(row)
    return find_unit(text) is None and bool(re.search(r'\d|inf|err|^""$', text, re.IGNORECASE))


def _same_kind(row: Row, typical: Row) -> bool:
    """Whether the row has hardly any words where a typical row has values."""
    cells = [a for a, b in zip(row, typical, strict=False) if _is_value(b)]
    return 4 * sum(to_number(cell) is None and not _is_value(cell) for cell in cells) <= len(cells)


def _find_header(rows: list[Row], data: list[int], top: int, width: int, used: int) -> int:
    """The index of the row of column names, or -1. `top` is the first row that looks like data."""
    tabular, qualities, others_below = set(data), {}, 0
    for i in reversed(range(len(rows))):
        if i in tabular or is_blank(rows[i]):
            if i in tabular:
                others_below = 0
            continue
        others_below += 1
        filled = _filled_width(rows[i])
        if (
            others_below <= _HEADER_REACH
            and len(rows[i]) >= used - 1
            and (2 * filled > used or used <= 2)
        ):
            quality = _header_quality(rows[i], max(used, filled)) - (filled > width) / 2
            # Below rows that look like data, only a row that names a speed or a time will do.
            if quality >= (0.5 if i < top else 1.01):
                qualities[i] = quality
    best = max(qualities, key=lambda i: (qualities[i], i), default=-1)
    # Files pasted together repeat their header.
    return rows.index(rows[best]) if best >= 0 else -1
