"""The data rows of a table, a chunk at a time, with the rows that cannot be read."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
import pandas as pd

from .._errors import InputError
from .._notes.reading import argument, footer_left_out
from .._notes.terms import either
from .._types import Floats, Ints, Times
from .cells import clean, fold, to_number
from .columns import Column
from .layout import Layout, Row, is_blank
from .record import Clock, Record

_CHUNK_ROWS = 20_000
_FOOTER_ROWS = 12
_CALM_WORDS = ("calm", "calma", "calmo", "calme")


@dataclass(frozen=True)
class _Oddity:
    """A row that cannot be read. At the foot of a table it is a remark or a total."""

    position: int
    line: int
    problem: str


class Body:
    """The data rows. It keeps their line numbers, so that an error can name the place."""

    def __init__(self, layout: Layout, width: int, aligned: bool, missing: tuple[str, ...]) -> None:
        self.layout, self.width, self.aligned, self.missing = layout, width, aligned, missing
        self.oddities: list[_Oddity] = []
        self.lines: list[Ints] = []
        self.start = self.count = 0
        self.header = [fold(name) for name in layout.names or ()]
        self.details = {tuple(row) for row in layout.details}

    def chunks(self, rows: Iterator[Row], used: list[int]) -> Iterator[dict[int, Sequence[str]]]:
        line = self.layout.first_row + 1
        while chunk := list(islice(rows, _CHUNK_ROWS)):
            self.start, lines = self.count, []
            kept: list[Row] = []
            for number, row in enumerate(chunk, start=line):
                regular = len(row) == self.layout.width and row[used[0]][:1].isdigit()
                if not (regular and row[0][:1] != "#"):
                    if self._is_filler(row):
                        continue
                    row = self._padded(row, self.start + len(kept), number)
                kept.append(row if len(row) >= self.width else row + [""] * self.width)
                lines.append(number)
            line += len(chunk)
            self.count += len(kept)
            if kept:
                self.lines.append(np.array(lines))
                yield {i: [row[i] for row in kept] for i in used}
            self._stop_at_oddity_in_body()

    def _is_filler(self, row: Row) -> bool:
        """An empty row, a comment or a repeated header."""
        if is_blank(row) or (row[0].lstrip().startswith("#") and to_number(row[0]) is None):
            return True
        if row[0].lstrip()[:1].isdigit():
            return False
        return tuple(row) in self.details or [fold(cell) for cell in row] == self.header

    def _padded(self, row: Row, position: int, line: int) -> Row:
        too_long = not is_blank(row[self.width :])
        if too_long or (self.aligned and len(row) < self.layout.width):
            problem = (
                f"has {len(row)} cells where the others have {self.layout.width}. "
                "Mend the row or quote its text."
            )
            self.oddities.append(_Oddity(position, line, problem))
            return [""] * self.width
        return row

    def speeds(self, cells: Sequence[str], column: Column) -> Floats:
        codes, distinct = pd.factorize(np.array(cells, dtype=object))
        numbers = [to_number(text, self.missing) for text in distinct]
        numbers = [
            0.0 if number is None and clean(text) in _CALM_WORDS else number
            for number, text in zip(numbers, distinct, strict=True)
        ]
        unread = np.array([number is None or math.isinf(number) for number in numbers])[codes]
        for i in np.flatnonzero(unread)[: _FOOTER_ROWS + 1].tolist():
            problem = (
                f"has the text {cells[i][:40]!r} in column {column.name!r}. "
                f"If it marks a missing reading, say so with {argument('missing')}."
            )
            self.oddities.append(_Oddity(self.start + i, self.lines[-1][i], problem))
        return np.array(numbers, dtype=float)[codes]

    def check_times(self, seconds: Floats, column: Column) -> None:
        lines = np.concatenate(self.lines)
        order = either("dayfirst=", "--dayfirst or --monthfirst")
        no_time = either("time_column=False", "--no-time")
        problem = (
            f"has no readable time in column {column.name!r}. "
            f"Mend it, check {order}, or ignore times with {no_time}."
        )
        unread = np.flatnonzero(np.isnan(seconds))[: _FOOTER_ROWS + 1].tolist()
        self.oddities += [_Oddity(i, lines[i], problem) for i in unread]

    def _stop_at_oddity_in_body(self, end: int | None = None) -> None:
        first = min(self.oddities, key=lambda oddity: oddity.position, default=None)
        if first and first.position < (self.count - _FOOTER_ROWS if end is None else end):
            raise InputError(f"line {first.line} {first.problem}")

    def without_footer(self, record: Record, seconds: Floats | None) -> Record:
        """Leave out the unreadable rows that end the table, and refuse any others.

        The result has the times in `seconds`, which are NaN where they could not be read.
        """
        odd, end = {oddity.position for oddity in self.oddities}, self.count
        while end - 1 in odd and self.count - end < _FOOTER_ROWS:
            end -= 1
        # A row with a good time is data, wherever it stands.
        if seconds is not None:
            end = max(end, int(np.max(np.flatnonzero(~np.isnan(seconds)), initial=-1)) + 1)
        self._stop_at_oddity_in_body(end or self.count)
        if end < self.count:
            line = np.concatenate(self.lines)[end]
            record.notes.append(footer_left_out(self.count - end, int(line)))
        return replace(
            record,
            speed=[part[:end] for part in record.speed],
            direction=None if record.direction is None else record.direction[:end],
            clock=None if seconds is None else Clock(_as_datetimes(seconds[:end])),
        )


def _as_datetimes(seconds: Floats) -> Times:
    return np.round(seconds * 1000).astype(np.int64).astype("datetime64[ms]")
