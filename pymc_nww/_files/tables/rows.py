"""A table's rows: the first ones whole, and then only the columns that are needed.

Text goes through pandas' compiled parser, a block at a time. That parser does not tell how many
cells a line had, so the separators are counted here, and each odd line is split on its own.
"""

import csv
import io
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import chain, islice, takewhile
from typing import IO

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.api.types import union_categoricals

from ..._errors import InputError
from ..._types import Ints
from .layout import (
    HEAD_LINES,
    ONE_COLUMN,
    WHITESPACE,
    Row,
    find_separator,
    separator_under_header,
    split,
)

MAX_LINE_LENGTH = 2**17
_BATCH_ROWS = 20_000
_BLOCK_CHARACTERS = 2**22
_UNUSED_SEPARATOR = "\x1f"
_BYTES = np.dtype("S32")
_ROWS_TO_SEE_REPEATS = 2000
_LINES_UNDER_HEADER = 60


@dataclass(frozen=True)
class Request:
    first_row: int
    width: int
    columns: list[int]
    probe: int
    """One of `columns` that holds numbers, so that text in it marks a row for a closer look."""
    stamp: int | None = None
    """One of `columns` that may come back as times, where all its cells are plain ISO stamps."""


@dataclass(frozen=True)
class Batch:
    cells: pd.DataFrame
    """Text, or NaN where empty; by line number and column position."""
    suspects: dict[int, Row]
    """By line number, every row that may be something other than a full row of readings."""


class Rows:
    """Rows that are already split into cells."""

    aligned = False
    """Whether they were split at spaces, where a short row shifts its values."""

    def __init__(
        self, rows: Iterator[Row], header: int | None = None, pandas_call: str = ""
    ) -> None:
        self.head, self._rest = list(islice(rows, HEAD_LINES + (header or 0))), rows
        self.header = header
        """The index of the row of names, if the user gave it."""
        self.pandas_call = pandas_call
        """The start of the call that opens the table in pandas; empty for Parquet."""
        self.above = self.head[: header or 0]
        """The rows above the user's row of names, still split into cells."""
        if header:  # whatever the rows above it look like, they are remarks
            self.head[:header] = [[" ".join(row)] for row in self.head[:header]]

    def __iter__(self) -> Iterator[Row]:
        return chain(self.head, self._rest)

    def before(self, end: int) -> list[Row]:
        """The rows of a preamble, split into cells."""
        return [*self.above, *self.head[len(self.above) : end]]

    def lined_up(self, row: Row, full: Row) -> Row:
        """One of the first rows, with each cell in the column that it has in a full row."""
        return row

    def batches(self, request: Request) -> Iterator[Batch]:
        rows = chain(self.head[request.first_row :], self._rest)
        return _row_by_row(rows, request.first_row + 1, request)


class TextRows(Rows):
    def __init__(self, stream: IO[str], header: int | None = None, encoding: str = "") -> None:
        self._stream, above = stream, header or 0
        first = list(islice(_lines(stream), HEAD_LINES + above))
        told = first[above : above + _LINES_UNDER_HEADER] if header is not None else []
        self.separator = separator_under_header(told) if told else find_separator(first)
        self.aligned = self.separator == WHITESPACE
        # A stray quote in a preamble must not swallow the lines after it.
        self._first = [
            line.replace('"', "") if i < above or _has_stray_quote(first, i) else line
            for i, line in enumerate(first)
        ]
        separator = r"\s+" if self.aligned else self.separator
        call = encoding and (
            f"read_csv(path, sep={separator!r}, encoding={encoding!r}, encoding_errors='replace', "
            "index_col=False"
        )
        super().__init__(split(chain(self._first, _lines(stream)), self.separator), header, call)

    def lined_up(self, row: Row, full: Row) -> Row:
        if not self.aligned or len(row) >= len(full):
            return row
        line, other = (
            next((text.expandtabs() for text in self._first if text.split() == cells), "")
            for cells in (row, full)
        )
        if "  " not in line or not other:  # single spaces line nothing up
            return row
        middles = np.array([sum(cell.span()) for cell in re.finditer(r"\S+", other)])
        cells = [""] * len(full)
        for word in re.finditer(r"\S+", line):
            cells[abs(middles - sum(word.span())).argmin()] += f" {word[0]}"
        return cells

    def batches(self, request: Request) -> Iterator[Batch]:
        if any(line.count('"') % 2 for line in self._first):  # a cell spans lines
            yield from super().batches(request)
            return
        line, block = request.first_row + 1, "".join(self._first[request.first_row :])
        while block := block + self._stream.read(_BLOCK_CHARACTERS):
            block += self._stream.readline(MAX_LINE_LENGTH)
            batch = _compiled(block, self.separator, line, request)
            if batch is None:
                lines = chain(_lines(io.StringIO(block)), _lines(self._stream))
                yield from _row_by_row(split(lines, self.separator), line, request)
                return
            line, block = line + len(batch.cells), ""
            yield batch


def _lines(stream: IO[str]) -> Iterator[str]:
    while line := stream.readline(MAX_LINE_LENGTH):
        if len(line) == MAX_LINE_LENGTH:
            raise InputError(
                f"a line is over {MAX_LINE_LENGTH:,} characters. Put readings in rows."
            )
        yield line


def _has_stray_quote(lines: list[str], i: int) -> bool:
    if lines[i].count('"') % 2 == 0:
        return False
    return sum(line.count('"') % 2 for line in lines[max(i - 3, 0) : i + 4]) == 1


def _row_by_row(rows: Iterator[Row], line: int, request: Request) -> Iterator[Batch]:
    while chunk := list(islice(rows, _BATCH_ROWS)):
        cells = pd.DataFrame(
            {
                i: [(row[i] or np.nan) if i < len(row) else np.nan for row in chunk]
                for i in request.columns
            },
            dtype=object,
        )
        starts = np.array([ord(row[0][:1] or " ") if row else 0 for row in chunk])
        widths = np.array([len(row) for row in chunk])
        yield _batch(cells, line, widths, starts, chunk.__getitem__, request)
        line += len(chunk)


def _compiled(block: str, separator: str, line: int, request: Request) -> Batch | None:
    """None if the block has something on which the compiled parser might split differently."""
    content = (block if block.endswith("\n") else block + "\n").encode()
    if b"\0" in content or _UNUSED_SEPARATOR.encode() in content or not separator.isascii():
        return None
    if separator == WHITESPACE and not _has_plain_spaces(content):
        return None
    text = np.frombuffer(content, np.uint8)
    ends = np.flatnonzero(text == ord("\n"))
    starts = np.append(0, ends[:-1] + 1)
    widths = _count_cells(text, ends, separator)
    if widths is None or (ends - starts).max() >= MAX_LINE_LENGTH - 1:
        return None
    try:
        cells = _parse(content, separator, request)
    except pd.errors.ParserError:
        return None
    if len(cells) != len(ends):
        return None

    def row(i: int) -> Row:
        return next(split([content[starts[i] : ends[i]].decode()], separator), [])

    first = text[starts + (text[starts] == ord('"'))]
    return _batch(cells, line, widths, first, row, request)


def _parse(content: bytes, separator: str, request: Request) -> pd.DataFrame:
    """Cells come as bytes, since pandas takes several times as long to make text of them."""
    delimiter = separator or _UNUSED_SEPARATOR
    header = delimiter.join(map(str, range(max(request.width, *request.columns) + 1)))

    def read(columns: list[int], dtype: np.dtype) -> pd.DataFrame:
        return pd.read_csv(
            io.BytesIO(f"{header}\n".encode() + content),
            sep=r"\s+" if separator == WHITESPACE else delimiter,
            usecols=columns,
            index_col=False,
            dtype=dtype,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
            quoting=csv.QUOTE_NONE if separator == ONE_COLUMN else csv.QUOTE_MINIMAL,
            low_memory=False,
        )

    raw = read(request.columns, _BYTES)
    cells = {}
    for i in request.columns:
        own = np.array(raw[str(i)], dtype=_BYTES)
        times = _as_times(own) if i == request.stamp else None
        cells[i] = _as_text(own) if times is None else times
    if cut_short := [i for i, texts in cells.items() if texts is None]:
        whole = read(cut_short, np.dtype(object))
        cells |= {i: whole[str(i)].where(whole[str(i)] != "") for i in cut_short}
    return pd.DataFrame(cells, copy=False)


def _as_times(cells: NDArray[np.bytes_]) -> pd.Series | None:
    """This spares a million stamps the way through text, which costs more than parsing them."""
    if not re.fullmatch(rb"\d{4}-\d\d-\d\d[ T]\d\d:\d\d(:\d\d)?", first := cells[0]):
        return None
    letters = cells.view(np.uint8).reshape(len(cells), -1)
    marks = [*(i for i, letter in enumerate(first) if letter in b"-: T"), len(first)]
    if (letters[:, marks] != letters[0, marks]).any():
        return None
    try:
        return pd.Series(cells.astype("datetime64[s]"), copy=False)
    except ValueError:
        return None


def _as_text(cells: NDArray[np.bytes_]) -> pd.Series | None:
    """Categories, unless the cells hardly repeat. None if one may have been cut short."""
    if cells.view(np.uint8)[_BYTES.itemsize - 1 :: _BYTES.itemsize].any():
        return None
    first = cells[:_ROWS_TO_SEE_REPEATS].tolist()
    if len(set(first)) > 0.9 * len(first):
        return pd.Series(_decoded(cells), dtype=object, copy=False)
    words = cells.view(np.uint64).reshape(len(cells), -1).T
    codes = pd.factorize(words[0])[0]
    for word in takewhile(np.any, words[1:]):
        codes = pd.factorize(codes * len(cells) + pd.factorize(word)[0])[0]
    distinct = np.empty(codes.max() + 1, _BYTES)
    distinct[codes] = cells
    places, texts = pd.factorize(_decoded(distinct))
    return pd.Series(pd.Categorical.from_codes(places[codes], pd.Index(texts, dtype=object)))


def _decoded(cells: NDArray[np.bytes_]) -> NDArray[np.object_]:
    """All at once, as lines of one text. `cells` is overwritten."""
    letters = cells.view(np.uint8).reshape(len(cells), -1)
    letters[:, -1] = ord("\n")
    lines = letters.tobytes().translate(None, b"\0").decode().split("\n")
    texts = np.fromiter(lines, dtype=object, count=len(cells))
    texts[letters[:, 0] == 0] = np.nan
    return texts


def joined(frames: list[pd.DataFrame]) -> pd.DataFrame:
    """Like `pandas.concat`, which would turn unlike categories back into text."""
    if len(frames) == 1:
        return frames[0]
    index = frames[0].index.append([frame.index for frame in frames[1:]])
    columns = {}
    for name in frames[0].columns:
        parts = [frame[name] for frame in frames]
        if all(isinstance(part.dtype, pd.CategoricalDtype) for part in parts):
            columns[name] = pd.Series(union_categoricals(parts), index)
        elif all(part.dtype.kind == "M" for part in parts):
            columns[name] = pd.Series(np.concatenate(parts), index, copy=False)
        else:
            parts = [
                p.dt.strftime("%Y-%m-%d %H:%M:%S") if p.dtype.kind == "M" else p for p in parts
            ]
            texts = np.concatenate([part.to_numpy(dtype=object) for part in parts])
            columns[name] = pd.Series(texts, index, dtype=object, copy=False)
    return pd.DataFrame(columns, copy=False)


def _has_plain_spaces(content: bytes) -> bool:
    """Whether blanks and tabs are the only spaces, and no quote hides any."""
    return content.isascii() and not any(code in content for code in b'"\v\f\x1c\x1d\x1e')


def _count_cells(text: NDArray[np.uint8], ends: Ints, separator: str) -> Ints | None:
    """For each line; None if a quote stays open at the end of one."""
    if separator == ONE_COLUMN:
        return np.ones_like(ends)
    if separator == WHITESPACE:
        space = (text == ord(" ")) | (text == ord("\t")) | (text == ord("\n"))
        last_letters = np.flatnonzero(~space[:-1] & space[1:])
        return np.diff(np.searchsorted(last_letters, ends), prepend=0)
    separates, quotes = text == ord(separator), text == ord('"')
    if quotes.any():
        quoted = np.logical_xor.accumulate(quotes)
        if quoted[ends].any():
            return None
        separates &= ~quoted
    places = np.flatnonzero(separates)
    each, left = divmod(len(places), len(ends))
    # Lines are mostly alike, which is quicker to confirm than to count each.
    if each and not left:
        lines = places.reshape(-1, each)
        if (lines[:, -1] < ends).all() and (lines[1:, 0] > ends[:-1]).all():
            return np.full_like(ends, each + 1)
    return np.diff(np.searchsorted(places, ends), prepend=0) + 1


def _batch(
    cells: pd.DataFrame,
    line: int,
    widths: Ints,
    first_characters: NDArray[np.integer],
    row: Callable[[int], Row],
    request: Request,
) -> Batch:
    suspect = (widths != request.width) | (first_characters == ord("#"))
    unsure = np.flatnonzero((first_characters < ord("0")) | (first_characters > ord("9")))
    codes, distinct = pd.factorize(cells[request.probe].iloc[unsure])
    suspect[unsure] |= np.array([*(not text[0].isdigit() for text in distinct), True])[codes]
    cells.index = pd.RangeIndex(line, line + len(cells))
    return Batch(cells, {line + i: row(i) for i in np.flatnonzero(suspect).tolist()})
