"""The data rows of a table, with the rows that cannot be read and what follows the table."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._errors import InputError
from ..._notes.note import Note
from ..._notes.reading import argument, ignoring_times
from ..._notes.terms import option
from ..columns.choice import Column
from ..columns.header import MAX_LABEL_LENGTH
from ..columns.labels import is_speed_name, time_role
from ..units import find_unit
from .cells import fold
from .layout import (
    Layout,
    Row,
    count_words,
    filled_width,
    is_blank,
    is_comment,
    is_data,
    is_heading,
    readings_above,
)
from .rows import Batch, Request, Rows, joined
from .way_in import FOR_FIXED_WIDTH

Mask = NDArray[np.bool_]
_FOOTER_ROWS = 12
_TITLE_ROWS = 3  # a title and the empty rows around it
# Days 29 and 30 are 7% of a February. Far more bad stamps mean that the format is misread.
MAX_UNTIMED_SHARE = 0.1


def _is_label(cell: str) -> bool:
    return len(cell) <= MAX_LABEL_LENGTH and (is_speed_name(cell) or bool(find_unit(cell)))


def _is_overflow(row: Row) -> bool:
    """A spreadsheet shows a date that is too wide for its column as ########."""
    return len(row[0]) > 2 and not row[0].strip("#") and is_data(row[1:])


class Body:
    """`cells` is indexed by line number, so that an error can name the place.

    `other_table` says how to read another table, where the caller takes no `header_row`.
    """

    def __init__(
        self,
        rows: Rows,
        layout: Layout,
        columns: list[int],
        probe: int,
        stamp: int | None,
        other_table: str = "",
    ) -> None:
        self.notes: list[Note] = []
        self._other_table = other_table
        self._layout, self._aligned = layout, rows.aligned
        above = rows.head[len(layout.preamble) - (layout.names is None) : layout.first_row]
        # A paged export repeats its title with its header.
        preamble = rows.before(len(layout.preamble))
        titles = [row for row in preamble[-_TITLE_ROWS:] if sum(map(bool, row)) == 1]
        self._headers = {tuple(map(fold, row)) for row in [*titles, *above, layout.names or []]}
        self._blank: set[int] = set()
        self._repeats: dict[int, Row] = {}
        """The rows that repeat the header."""
        self._misshapen: set[int] = set()
        self._strays: dict[int, Row] = {}
        """The rows of another width than the table's, or of words."""
        self._problems: list[tuple[Mask, Callable[[int], str]]] = []
        request = Request(layout.first_row, layout.width, sorted({*columns, probe}), probe, stamp)
        self.cells = joined([self._without_filler(batch) for batch in rows.batches(request)])
        self._stop_at_second_table()
        self._warn_of_readings_above(rows)

    def _cure(self, header_line: int | None) -> str:
        if header_line is None:
            return (
                self._other_table or f"give the line of their names with {argument('header_row')}"
            )
        return self._other_table or f"use {option('header_row', header_line)}"

    def _warn_of_readings_above(self, rows: Rows) -> None:
        preamble = rows.before(len(self._layout.preamble))
        if found := readings_above(preamble, rows.head[self._layout.first_row]):
            header, run = found
            cure = self._cure(None if header is None else header + 1)
            self.notes.append(
                Note.warning(
                    f"Lines {run.start + 1} to {run.stop} look like readings, but lie above the "
                    f"table that was read, and are left out. To read them instead, {cure}."
                )
            )

    def _without_filler(self, batch: Batch) -> pd.DataFrame:
        """Without empty rows, comments and repeated headers; misshapen rows are emptied."""
        filler, misshapen, width = [], [], self._layout.width
        for line, row in batch.suspects.items():
            if is_blank(row):
                self._blank.add(line)
                filler.append(line)
            elif (is_comment(row) and not _is_overflow(row)) or self._is_header(row):
                filler.append(line)
                if not is_comment(row):
                    self._repeats[line] = row
            elif len(row) != width or not is_data(row):
                self._strays[line] = row
                too_long = not is_blank(row[max(width, len(self._layout.names or ())) :])
                if too_long or (self._aligned and len(row) < width):
                    misshapen.append(line)
        if misshapen:
            self._misshapen.update(misshapen)
            batch.cells.loc[misshapen] = np.nan
        return batch.cells.drop(index=filler) if filler else batch.cells

    def _is_header(self, row: Row) -> bool:
        if row[0].lstrip()[:1].isdigit():
            return False
        first = fold(row[0])
        if not any(header[:1] == (first,) for header in self._headers):
            return False
        return tuple(map(fold, row)) in self._headers and count_words(row) > 0

    def _has_title(self, line: int) -> bool:
        above = (self._strays.get(line - step) for step in range(1, _TITLE_ROWS + 1))
        return any(row and sum(map(bool, row)) == 1 and not is_data(row) for row in above)

    def _starts_again(self, line: int) -> bool:
        """Whether the first cell under this line is the table's first, as when times restart."""
        below = self.cells.index.searchsorted(line)
        return bool(below < len(self.cells) and self.cells.iat[below, 0] == self.cells.iat[0, 0])

    def _stop_at_second_table(self) -> None:
        for line, row in sorted((self._strays | self._repeats).items()):
            if not is_heading(row):
                continue
            if line in self._repeats:  # files that were pasted together are one table
                set_off = line - 1 in self._blank
                starts = self._has_title(line) or (set_off and self._starts_again(line))
            elif len(row) == self._layout.width:
                set_off = line - 1 in self._blank or self._has_title(line)
                starts = set_off and any(is_speed_name(cell) or time_role(cell) for cell in row)
            else:
                below = (self._strays.get(line + step, []) for step in (1, 2))
                starts = all(len(other) == len(row) and is_data(other) for other in below)
            if starts and line > self.cells.index[0]:
                kept = self.cells.index < line
                self.notes.append(
                    Note.warning(
                        f"Another table starts at line {line}, and its {(~kept).sum():,} rows are "
                        f"left out. To read it instead, {self._cure(line)}."
                    )
                )
                titles = [i for i in range(line - _TITLE_ROWS, line) if i in self._strays]
                kept &= ~self._among({i for i in titles if not is_data(self._strays[i])})
                self.cells = self.cells[kept]
                return

    def keep(self, wanted: Mask) -> None:
        """A misshapen row stays, to be refused: there is no telling whose it is."""
        self.cells = self.cells[wanted | self._among(self._misshapen)]

    def _among(self, lines: set[int]) -> Mask:
        return self.cells.index.isin(lines) if lines else np.zeros(len(self.cells), dtype=bool)

    def refuse_rows(self, unreadable: Mask, problem: Callable[[int], str]) -> None:
        """`rows_to_read` refuses these rows, unless they are the footer."""
        self._problems.append((unreadable, problem))

    def refuse_cells(self, unreadable: Mask, column: Column, cure: Callable[[str], str]) -> None:
        def problem(row: int) -> str:
            cell = self.cells[column.index].iloc[row]
            text = cell.strip()[:40] if isinstance(cell, str) else ""
            held = f"the text {text!r}" if text else "an empty cell"
            return f"has {held} in column {column.name!r}. {cure(text)}"

        self.refuse_rows(unreadable, problem)

    def _misshapen_problem(self, row: int) -> str:
        cells = len(self._strays[self.cells.index[row]])
        cure = FOR_FIXED_WIDTH if self._aligned and cells < self._layout.width else ""
        return (
            f"has {cells} cells where the others have {self._layout.width}. "
            f"Mend the row or quote its text. {cure}"
        ).strip()

    def rows_to_read(self, certain: Mask | None, untimed: Mask | None = None) -> Mask:
        """The rows above the footer. An unreadable row among them is refused.

        `certain` rows, such as those with a good time, are data wherever they stand.
        `untimed` rows have stamps that are no dates, and a few of them are left out.
        """
        problems = [(self._among(self._misshapen), self._misshapen_problem), *self._problems]
        odd = np.logical_or.reduce([mask for mask, _ in problems])
        end = self._footer_start(odd, np.zeros_like(odd) if certain is None else certain)
        kept = np.arange(len(odd)) < end
        if untimed is not None:
            # A row that names a speed or a unit may change what the rows below it mean.
            labelled = {line for line, row in self._strays.items() if any(map(_is_label, row))}
            lost = kept & untimed & ~self._among(self._misshapen | labelled)
            count = lost.sum() + sum(map(self._is_like_readings, self.cells.index[end:]))
            is_few = count <= MAX_UNTIMED_SHARE * len(odd)
            if lost.any() and is_few and not (odd & kept & ~lost).any():
                kept &= ~lost
                self.notes.append(
                    Note.warning(
                        f"Left out {lost.sum():,} of {end:,} rows, whose stamps are no dates: "
                        f"line {self.cells.index[lost][0]} has no readable time, for one. "
                        f"To keep them, mend their times, or use {ignoring_times()}."
                    )
                )
        if (odd & kept).any():
            row = int((odd & kept).argmax())
            problem = next(problem for mask, problem in problems if mask[row])
            raise InputError(f"line {self.cells.index[row]} {problem(row)}")
        if end < len(odd):
            self.notes.append(
                Note.warning(
                    f"Left out the last {len(odd) - end} rows, from line {self.cells.index[end]} "
                    "on, which are not readings."
                )
            )
        return kept

    def _footer_start(self, odd: Mask, certain: Mask) -> int:
        """A few unreadable rows may end a table, as totals do. More must open with a remark."""
        count, stray = len(odd), self._among(set(self._strays))
        tail = int(np.flatnonzero(certain | ~(odd | stray)).max(initial=-1)) + 1
        lines = self.cells.index
        remarks = (i for i in range(tail, count) if stray[i] and self._is_remark(lines[i]))
        start = remark = next(remarks, count)
        if sum(map(self._is_like_readings, lines[remark:])) > _FOOTER_ROWS:
            return count
        while start > max(tail, remark - _FOOTER_ROWS) and odd[start - 1]:
            start -= 1
        return start or count

    def _is_like_readings(self, line: int) -> bool:
        row = self._strays.get(line)
        return row is None or (len(row) >= self._layout.width and is_data(row))

    def _is_remark(self, line: int) -> bool:
        row, width = self._strays[line], self._layout.width
        narrow = len(row) != width or 2 * filled_width(row) <= width or line - 1 in self._blank
        return narrow and count_words(row) > 0 and not is_data(row)
