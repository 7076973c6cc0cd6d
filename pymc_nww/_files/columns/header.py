"""A table's columns, from its header rows, its first cells and what its format declares."""

import re
from dataclasses import replace
from itertools import pairwise, takewhile

from ..._errors import InputError
from ..._notes.reading import argument
from ..._notes.terms import option
from ..records.record import ReadOptions
from ..tables.cells import clean, fold, to_number
from ..tables.layout import Layout, Row, find_layout, is_blank, is_heading, layout_under
from ..tables.rows import Rows
from ..tables.way_in import FOR_FIXED_WIDTH
from ..times.parser import is_date, is_half_day
from ..units import find_unit
from . import labels
from .choice import Column, legend_of
from .declarations import UNDECLARED, Declaration, find_declaration

SAMPLE_ROWS = 300
MAX_DECLARED_HEADER_LINES = 12
_UNITS_ROW = re.compile(r"\W*(?:unit|unid|einheit)")
MAX_LABEL_LENGTH = 600  # no label is longer, and the patterns that search one stay quick
_LONGEST_UNIT = 24  # as in "kilometres per hour"; a longer cell is a remark
_STATISTIC = re.compile(r"mean|avg|average")
_HALF_DAY = re.compile(r"am\W?pm", re.IGNORECASE)
_AFTER_UNIT = re.compile(r"(?<=[)\]]) (?![(\[])")
_AFTER_SPEED = re.compile(r"(?<=speed) (?![(\[]|in\b|\w+/)| (?=power\b)", re.IGNORECASE)
_HEIGHT = re.compile(r"(?:\w+[ _])?(?:heights?|levels?|z|hohe|altura|hauteur)\b.*")


def find_columns(rows: Rows) -> tuple[Layout, Declaration, list[Column]]:
    layout, declaration = _find_header(rows.head, rows.aligned, rows.header)
    first = rows.head[layout.first_row : layout.end]
    sample = [row for row in first[: 3 * SAMPLE_ROWS] if not is_blank(row)][:SAMPLE_ROWS]
    if not sample:
        raise InputError("it has no rows of readings. Check that it is the data file.")
    details = [
        rows.lined_up(row, sample[0]) if any(map(_is_unit, row)) else row for row in layout.details
    ]
    layout = replace(layout, details=[*_details_above(rows, layout), *details])
    return layout, declaration, describe(layout, sample)


def _is_unit(cell: str) -> bool:
    return len(cell) <= _LONGEST_UNIT and bool(find_unit(cell)) and not labels.names_wind(cell)


def _holds_units(row: Row) -> bool:
    """In a row such as 'Country,KN,Basseterre', one cell can look like a unit by chance."""
    units = list(filter(_is_unit, row))
    first = fold(row[0])
    is_named = not first or bool(_UNITS_ROW.match(first) or labels.time_role(row[0]))
    return bool(units) and (is_named or len(units) > 1 or "/" in units[0])


def _details_above(rows: Rows, layout: Layout) -> list[Row]:
    """The rows of units and of statistics among those just above the names, and as wide."""
    names = layout.names or []

    def is_over_columns(row: Row) -> bool:
        is_full = 2 * sum(map(bool, row)) > len(row) or not "".join(row[:1])
        return len(row) == len(names) > 1 and is_full and not any(map(is_date, row[:3]))

    above = reversed(rows.before(len(layout.preamble))[-MAX_DECLARED_HEADER_LINES:])
    found = [
        row
        for row in takewhile(is_over_columns, above)
        if _holds_units(row) or any(_STATISTIC.fullmatch(fold(cell)) for cell in row)
        if not any(map(labels.is_speed_name, row))
    ]
    # The first cell names the row, and a unit in a column's own name prevails.
    own = [find_unit(name[:MAX_LABEL_LENGTH]) for name in names]
    return [
        ["" if (own[i] if _is_unit(cell) else i == 0) else cell for i, cell in enumerate(row)]
        for row in reversed(found)
    ]


def _find_header(head: list[Row], aligned: bool, told: int | None) -> tuple[Layout, Declaration]:
    """The layout with what the format declares, and with names that match the data's cells."""
    if told is None and (declared := _under_declared_lines(head)):
        return declared
    layout = find_layout(head) if told is None else layout_under(head, told)
    first = next(row for row in head[layout.first_row :] if not is_blank(row))
    declaration = find_declaration([clean(cell) for cell in first], has_header=False)
    if declaration.names and told is None:
        return replace(
            layout, names=_padded(declaration.names, layout.width), details=[]
        ), declaration
    if aligned and layout.first_row:
        declaration = _declaration_of(head[layout.first_row - 1])
        if len(declaration.aligned_names) == layout.width:
            above = layout.preamble[: layout.first_row - 1]
            return replace(
                layout, names=list(declaration.aligned_names), preamble=above
            ), declaration
    names = _aligned_names(layout.names, first) if aligned and layout.names else layout.names
    unmatched = aligned and len(first) > 1 and names is not None and len(names) != len(first)
    if (
        aligned
        and layout.names
        and (unmatched if told is not None else _is_title(layout.names, first))
    ):
        above = [" ".join(row) for row in head[: layout.first_row]]
        layout = replace(layout, preamble=above, names=None, details=[])
    if layout.names is None or names is None:
        return layout, UNDECLARED
    if unmatched:
        line = len(layout.preamble) + 1
        raise InputError(
            f"its header has {len(names)} names for {len(first)} columns split at spaces. Give "
            "each column one name without spaces, and each empty cell the text NA. Or, if no cell "
            f"is empty, use {option('header_row', line)} and choose the columns by position. "
            + FOR_FIXED_WIDTH
        )
    if not aligned and len(names) == layout.width - 1 and first[-1].strip():
        names = ["", *names]  # R leaves the column of row names without a name
    declaration, layout = _declaration_of(names), replace(layout, names=names)
    at = head.index(first, layout.first_row)
    if (declaration.numeric_header_rows and layout.details) or _is_heights(
        head[at : at + 2], names
    ):
        heights = [f"{cell} m" if (to_number(cell) or 0) > 0 else "" for cell in first]
        layout = replace(layout, details=[*layout.details, heights], first_row=at + 1)
    return layout, declaration


def header_cure(rows: Rows, layout: Layout, options: ReadOptions) -> str:
    """For a column that is lacking: the line that has it, if another was taken for the header."""
    wanted = options.column if isinstance(options.column, str) else None
    taken = len(layout.preamble) if layout.names else None
    for i, (names, below) in enumerate(pairwise([*rows.head, []])):
        if wanted:
            has_it = fold(wanted) in map(fold, names)
        else:
            has_it = is_heading(names) and any(map(labels.is_speed_name, names))
        if has_it and i != taken and len(names) == len(below) and names != layout.names:
            return f"If line {i + 1} holds the column names, use {option('header_row', i + 1)}."
    doubtful = wanted or not any(map(labels.time_role, layout.names or ()))
    if rows.header is None and doubtful and (taken != 0 or layout.details):
        return f"If these are not its names, give their line with {argument('header_row')}."
    return ""


def _is_title(words: Row, first: Row) -> bool:
    """Whether words above pairs of numbers are too many to name them, and name no speed."""
    line = " ".join(words)
    pair = len(first) == 2 and None not in map(to_number, first)
    named = labels.names_wind(line) or find_unit(line) or re.search(r"[(\[]", line)
    return pair and len(rejoin_names(words, 2)) > 2 and not named


def _declaration_of(names: Row) -> Declaration:
    return find_declaration([fold(name) for name in names], has_header=True)


def _padded(names: tuple[str, ...], width: int) -> Row:
    return [*names[:width], *(f"field {i + 1}" for i in range(len(names), width))]


def _under_declared_lines(head: list[Row]) -> tuple[Layout, Declaration] | None:
    """For a format whose leading lines hold so many figures that they pass for data."""
    for i, row in enumerate(head[: MAX_DECLARED_HEADER_LINES + 1]):
        declaration = find_declaration([clean(cell) for cell in row], has_header=False)
        if declaration.header_lines:
            # A file that lacks some of those lines must not lose readings in their place.
            last = i + declaration.header_lines
            starts = (n for n, cells in enumerate(head[i:last], i) if cells and cells[0].isdigit())
            first = next(starts, last)
            width = max(map(len, head[first : first + 1]), default=0)
            above = [",".join(row) for row in head[:first]]
            return Layout(above, _padded(declaration.names, width), [], first, width), declaration
    return None


def _is_heights(rows: list[Row], names: Row) -> bool:
    """Whether the first row gives heights: it has a label where the next has its date."""
    if len(rows) < 2 or not rows[1]:
        return False
    label, *cells = rows[0]
    if any(to_number(cell) is None for cell in cells):
        return False
    if _HEIGHT.fullmatch(fold(label)):
        return not _HEIGHT.fullmatch(fold(rows[1][0]))
    whole = all(re.fullmatch(r"\d*", cell.strip()) for cell in cells)
    return not label.strip() and is_date(rows[1][0]) and whole and len(set(names)) < len(names)


def rejoin_names(words: Row, width: int) -> Row:
    """Names that splitting at spaces took apart. A unit in brackets ends a name."""
    names: Row = []
    for word in filter(None, words):
        if names and word[0] in "([" and names[-1][0] not in "([":
            names[-1] += f" {word}"
        else:
            names.append(word)
    if len(names) <= width:
        return names
    line = " ".join(names)
    cuts = [_AFTER_SPEED, _AFTER_UNIT] if width == 2 else [_AFTER_UNIT] if line[-1] in ")]" else []
    return next((longer for cut in cuts if len(longer := cut.split(line)) == width), names)


def _aligned_names(names: Row, first: Row) -> Row:
    """A name for each cell of a row split at spaces, where a date and its time are two."""
    joined = rejoin_names(names, len(first))
    half = next((i for i, cell in enumerate(first) if i and is_half_day(cell)), None)
    if half and len(joined) < len(first) and not any(map(_HALF_DAY.fullmatch, joined)):
        others = _aligned_names(joined, [*first[:half], *first[half + 1 :]])
        return [*others[:half], "AM/PM", *others[half:]]
    if len(joined) == len(first) - 1:
        for i, cell in enumerate(first[:-1]):
            if is_date(cell) and ":" in first[i + 1]:
                return [*joined[: i + 1], "hour", *joined[i + 1 :]]
    return joined


def describe(layout: Layout, sample: list[Row]) -> list[Column]:
    columns = []
    preamble = "\n".join(layout.preamble).lower()
    for i in range(max(layout.width, len(layout.names or ()))):
        cells = tuple(row[i] if i < len(row) else "" for row in sample)
        name = layout.names[i] if layout.names and i < len(layout.names) else ""
        detail = " ".join(row[i].strip() for row in layout.details if i < len(row)).strip()
        name = name[:MAX_LABEL_LENGTH]
        detail = detail[:MAX_LABEL_LENGTH]
        numeric, unnamed = _is_numeric(cells), layout.names is None
        if unnamed:
            name, numeric = f"field {i + 1}", numeric and any(map(str.strip, cells))
        legend = legend_of(name, layout.preamble) if name.lower() in preamble else ""
        columns.append(
            Column(i, name, detail, legend, numeric and bool(name), unnamed, sample=cells)
        )
    return columns


def _is_numeric(cells: tuple[str, ...]) -> bool:
    numbers = [to_number(cell) for cell in cells[:: len(cells) // 30 + 1]]
    return 2 * numbers.count(None) < len(numbers)


def packed_parts(columns: list[Column], declaration: Declaration) -> dict[Column, tuple[int, int]]:
    """A further column for each part of a packed field, with the field's position and its own."""
    parts: dict[Column, tuple[int, int]] = {}
    for column in columns:
        for place, name in enumerate(declaration.packed.get(fold(column.name), ())):
            cells = tuple(part_of(cell, place) for cell in column.sample)
            part = Column(len(columns) + len(parts), name, numeric=_is_numeric(cells), sample=cells)
            parts[part] = column.index, place
    return parts


def part_of(cell: str, place: int) -> str:
    """A cell that is not packed is passed on whole, so that it is judged and not lost."""
    parts = cell.split(",")
    return parts[place] if place < len(parts) else cell
