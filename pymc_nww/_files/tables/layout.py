"""Work out where a table's header and data are, and how its lines split into cells."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import groupby, pairwise
from typing import Literal

import numpy as np

from ..._errors import InputError
from ..._notes.reading import argument
from ..columns.labels import is_speed_name, time_role
from ..times.parser import is_date, looks_like_time
from ..units import find_unit
from .cells import clean, grouped_number, to_number

Row = list[str]
HEAD_LINES = 1500
WHITESPACE, ONE_COLUMN = " ", ""
# Commas and spaces also occur inside values, so the others win a near tie.
_SEPARATORS = {"\t": 1.7, ";": 1.7, "|": 1.7, ",": 1.0, WHITESPACE: 0.6}
_HEADER_REACH = 8
_RUN = 5
_LIKE_SIZE = 0.8  # tables of the same rows differ by their empty cells and their totals
_MIN_TABLE_ROWS = 3  # fewer rows of figures are common in a preamble


@dataclass(frozen=True)
class Layout:
    preamble: list[str]
    names: Row | None
    """The header, if there is one."""
    details: list[Row]
    """The rows between the header and the data: units, heights, statistics."""
    first_row: int
    width: int
    end: int | None = None
    """After the last of the first rows that belongs to the table."""


def split(lines: Iterable[str], separator: str) -> Iterator[Row]:
    if separator == ONE_COLUMN:
        return ([line.strip()] for line in lines)
    if separator == WHITESPACE:
        lines = (" ".join(line.split()) for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def is_blank(row: Row) -> bool:
    return not "".join(row).strip()


@lru_cache(maxsize=2**14)
def _kind(cell: str) -> Literal["value", "missing", "word"]:
    number = to_number(cell)
    if number is None:
        return "value" if looks_like_time(cell) or grouped_number(cell) else "word"
    return "value" if number == number else "missing"


def _is_value(cell: str) -> bool:
    return _kind(cell) == "value"


def count_words(row: Row) -> int:
    """The cells that are no number, time or missing value."""
    return sum(_kind(cell) == "word" for cell in row)


def is_comment(row: Row) -> bool:
    return row[0].lstrip().startswith("#") and to_number(row[0]) is None


def is_heading(row: Row) -> bool:
    """Whether the row could name the columns of a table."""
    return count_words(row) >= 2 and not any(map(_is_value, row))


def _is_all_missing(row: Row) -> bool:
    """A row such as NA,NA. Dashes alone are more often a row of units."""
    numbers = map(to_number, row)
    return all(n is not None and n != n for n in numbers) and any(map(str.isalpha, "".join(row)))


def is_data(row: Row) -> bool:
    """Whether numbers and times are a fair part of the row, rather than a figure in a remark."""
    if not row or is_comment(row):
        return False
    cells, values = row[:24], 0
    for cell in reversed(cells):  # times come first, and are slower to tell than numbers
        values += _kind(cell) == "value"
        if 5 * values >= len(cells):  # the rest cannot outweigh them
            return True
    return 4 * values >= count_words(cells) if values else _is_all_missing(row)


def _without_footer(lines: list[str]) -> list[str]:
    """The lines up to the last run that is as rich in digits as the bulk of the file."""
    encoded = map(str.encode, lines)
    digits = np.array([len(line) - len(line.translate(None, b"0123456789")) for line in encoded])
    if not digits.any():
        return lines
    ordered = np.sort(digits)
    bulk = ordered[np.searchsorted(ordered.cumsum(), digits.sum() / 2)]
    rich = digits >= max(bulk / 2, 10)
    ends = np.flatnonzero(np.convolve(rich, np.ones(_RUN))[: len(lines)] == _RUN) + 1
    if ends.size and digits[ends[-1] :].sum() < digits[rich].sum():
        return lines[: ends[-1]]
    return lines


def find_separator(lines: list[str]) -> str:
    """The separator that splits the last of the first lines into equal rows of clean values."""
    if declared := re.fullmatch(r'"?sep=(.)"?\s*', lines[0], re.IGNORECASE):
        return declared[1]
    filled = [line for line in lines if line.strip(" \t\r\n,;|") and line[0] != "#"]
    filled = _without_footer(filled)
    sample = filled[-min(40, max(1, len(filled) * 2 // 3)) :]
    if _is_one_column(filled, sample):
        return ONE_COLUMN

    def quality(separator: str) -> float:
        if separator != WHITESPACE and not any(separator in line for line in sample):
            return 0.0
        rows = [row for line in sample if is_data(row := next(split([line], separator), []))]
        width, count = Counter(map(len, rows)).most_common(1)[0] if rows else (0, 0)
        return (count + len(rows)) / (2 * len(sample)) if width > 1 else 0.0

    best, highest = ONE_COLUMN, 0.0
    for separator, bonus in _SEPARATORS.items():
        # A quality is at most 1, and a wrong separator's is slow to find.
        if bonus > highest and (score := bonus * quality(separator)) > highest:
            best, highest = separator, score
    if highest:
        return best
    # Those lines were all remarks, so the table may lie above them.
    return find_separator(lines[: len(lines) // 2]) if len(lines) > 4 * _RUN else ONE_COLUMN


def separator_under_header(lines: list[str]) -> str:
    """The one that gives the readings as many cells as the first line has, be they mostly words."""
    filled = [line for line in lines if line.strip()]
    for separator in "\t;|,":
        widths = [len(next(split([line], separator))) for line in filled]
        if widths and widths[0] > 2 and widths.count(widths[0]) > 0.9 * len(widths):
            return separator
    return find_separator(lines)


def _is_one_column(lines: list[str], sample: list[str]) -> bool:
    """Whether lines such as 3,4 are numbers with a decimal comma, and not pairs."""
    numbers = [line for line in sample if to_number(line) is not None]
    if len(numbers) <= len(sample) / 2:
        return False
    if not all("," in line for line in numbers):
        return True
    above = lines[: len(lines) - lines[::-1].index(numbers[-1])]  # a footer is no header
    header = [line for line in above if to_number(line) is None][-1:]
    if header:
        return len(next(split(header, ","))) == 1 or bool(re.search(r"\w, \w", header[0]))
    firsts = [float(clean(line).split(",")[0] or 0) for line in numbers]
    return not all(b > a for a, b in pairwise(firsts))


def filled_width(row: Row) -> int:
    return max((i + 1 for i, cell in enumerate(row) if cell.strip()), default=0)


def _header_quality(row: Row, width: int) -> float:
    words = [cell for cell in row if _kind(cell) == "word"]
    named = any(map(is_speed_name, words)) + any(time_role(cell) is not None for cell in words)
    variety = len(set(words)) / width
    if len(words) == width and len(set(words)) > 1:
        variety = max(variety, 0.6)  # a name may span several columns, which later rows tell apart
    return variety + named / 2 if words else 0.0


def _end_of_main_table(rows: list[Row], data: list[int]) -> int:
    """Of the tables under a heading, the main one names a speed, or else holds most values."""
    tables: list[tuple[bool, list[int]]] = []
    seen: set[tuple[str, ...]] = set()
    for before, i in pairwise([-1, *data]):
        if i > before + 1:
            above = rows[max(before + 1, i - _HEADER_REACH) : i]
            headings = {tuple(r) for r in above if len(r) == len(rows[i]) and is_heading(r)}
            if headings - seen:
                seen |= headings
                tables.append((any(map(is_speed_name, set().union(*headings))), [i]))
                continue
        if tables and len(rows[i]) == len(rows[tables[-1][1][0]]):
            tables[-1][1].append(i)

    def values(members: list[int]) -> int:
        return len(members) * sum(map(_is_value, rows[members[len(members) // 2]]))

    def is_record(named: bool, members: list[int]) -> bool:
        return named and len(members) > 2 and any(map(is_date, rows[members[len(members) // 2]]))

    if not tables:
        return len(rows)
    named, main = max(tables, key=lambda table: (is_record(*table), values(table[1])))
    # Of like records the first is read, since a later one is often derived from it.
    alike = (t for t in tables if is_record(*t) and values(t[1]) >= _LIKE_SIZE * values(main))
    named, main = next(alike, (named, main))
    later = [i for i in data if i > main[-1]]
    if later and (is_record(named, main) or values(main) > 2 * values(later)):
        return main[-1] + 1
    return len(rows)


def find_layout(rows: list[Row]) -> Layout:
    """From the first rows of a table, of which the last are taken as typical."""
    data = [i for i, row in enumerate(rows) if is_data(row)]
    if not data:
        raise InputError(
            f"it has no rows of readings in its first {HEAD_LINES:,} lines. Check that it is the "
            f"data file, or give the line of its column names with {argument('header_row')}."
        )
    end = _end_of_main_table(rows, data)
    data = [i for i in data if i < end]
    typical = data[-min(20, max(1, len(data) // 2)) :]
    # A few readings under a long preamble are the table, whatever its 'Channel: 1' lines look like.
    starts = (i for before, i in pairwise(data[-len(typical) - 1 :]) if i > before + 1)
    if named := [i for i in starts if _heads_record(rows[i - 1], rows[i])]:
        typical = [i for i in typical if i >= named[-1]]
    width = Counter(len(rows[i]) for i in typical).most_common(1)[0][0]
    typical = [i for i in typical if len(rows[i]) == width]
    used = max(filled_width(rows[i]) for i in typical)
    alike = (i for i in data if len(rows[i]) >= used and _same_kind(rows[i], rows[typical[0]]))
    top = next(alike, typical[0])
    header = _find_header(rows[: typical[0]], data, top, width, used)
    first = next(i for i in data if i > header) if header >= 0 else top
    # In a single column, a spoilt first reading must not pass for part of the header.
    while used == 1 and first - 1 > header >= 0 and _is_spoilt_reading(rows[first - 1]):
        first -= 1
    if header < 0:
        return Layout([" ".join(row) for row in rows[:first]], None, [], first, width, data[-1] + 1)
    return _headed(rows, header, first, width, data[-1] + 1)


def readings_above(rows: list[Row], first: Row) -> tuple[int | None, range] | None:
    """The first run of readings in a preamble, and the index of its header if it has one.

    Readings stand under the name of a speed, or are like `first`, the table's own first row.
    """
    shape = [_kind(cell) == "word" for cell in first]
    for has_data, members in groupby(range(len(rows)), lambda i: is_data(rows[i])):
        run = list(members)
        typical = rows[run[len(run) // 2]]
        is_headed = run[0] > 0 and _heads_record(rows[run[0] - 1], typical)
        if not has_data or (len(run) < _MIN_TABLE_ROWS and not is_headed):
            continue
        for i in reversed(range(max(run[0] - _HEADER_REACH, 0), run[0])):
            fits = len(rows[i]) == len(typical) and 2 * count_words(typical) < filled_width(typical)
            names = is_heading(rows[i]) and any(map(is_speed_name, rows[i]))
            if fits and names and _is_value(next(filter(str.strip, typical))):
                return i, range(run[0], run[-1] + 1)
        if [_kind(cell) == "word" for cell in typical] == shape:
            return None, range(run[0], run[-1] + 1)
    return None


def _heads_record(names: Row, first: Row) -> bool:
    if len(names) != len(first) or not is_heading(names):
        return False
    return any(map(is_speed_name, names)) and any(map(is_date, first[:3]))


def layout_under(rows: list[Row], header: int) -> Layout:
    """The table whose names the user says are in this row."""
    below = [i for i in range(header + 1, len(rows)) if not is_blank(rows[i])]
    # Readings among many columns of words are no data to `is_data`.
    data = [i for i in below if not is_comment(rows[i]) and any(map(_is_value, rows[i]))]
    if not data or is_blank(rows[header]):
        found = "has no readings below it" if header < len(rows) else "is past the end"
        raise InputError(
            f"line {header + 1} {'is empty' if data else found}. "
            f"Give {argument('header_row')} the line of the column names, counted from 1."
        )
    pairs = zip(rows[header], rows[data[0]], strict=False)
    if len(rows[header]) == len(rows[data[0]]) and any(is_date(a) and is_date(b) for a, b in pairs):
        raise InputError(
            f"line {header + 1} holds a reading, which would be lost. Give "
            f"{argument('header_row')} the line of the column names, or leave it out."
        )
    later = (i for i in below if i > data[0] and is_heading(rows[i]) and rows[i] != rows[header])
    end = next(
        (i for i in later if i > data[min(_RUN, len(data) - 1)] or is_blank(rows[i - 1])), None
    )
    data = [i for i in data if end is None or i < end]
    width = Counter(len(rows[i]) for i in data[:20]).most_common(1)[0][0]
    typical = [i for i in data[:20] if len(rows[i]) == width][-1]
    first = next(i for i in data if is_data(rows[i]) or _same_kind(rows[i], rows[typical]))
    return _headed(rows, header, first, width, end)


def _headed(rows: list[Row], header: int, first: int, width: int, end: int | None) -> Layout:
    return Layout(
        preamble=[" ".join(row) for row in rows[:header]],
        names=[cell.strip().lstrip("#\ufeff").strip() for cell in rows[header]],
        details=[row for row in rows[header + 1 : first] if not is_blank(row)],
        first_row=first,
        width=width,
        end=end,
    )


def _is_spoilt_reading(row: Row) -> bool:
    text = " ".join(row)
    return find_unit(text) is None and bool(re.search(r'\d|inf|err|^""$', text, re.IGNORECASE))


def _same_kind(row: Row, typical: Row) -> bool:
    """Whether the row has hardly any words where a typical row has values."""
    cells = [a for a, b in zip(row, typical, strict=False) if _is_value(b)]
    return 4 * count_words(cells) <= len(cells)


def _find_header(rows: list[Row], data: list[int], top: int, width: int, used: int) -> int:
    """The index of the row of column names, or -1. `top` is the first row that looks like data."""
    tabular, qualities, others_below = set(data), {}, 0
    for i in reversed(range(len(rows))):
        if i in tabular or is_blank(rows[i]):
            if i in tabular:
                others_below = 0
            continue
        others_below += 1
        filled = filled_width(rows[i])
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
