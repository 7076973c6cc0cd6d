"""Open a file: its size limit, compression and encoding, and with `open_table` its rows."""

import bz2
import codecs
import csv
import gzip
import io
import lzma
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import IO

import pandas as pd

from ..._errors import InputError
from ..._notes.reading import argument
from .cells import AMBIGUOUS
from .rows import Rows, TextRows
from .way_in import NoWayInError, refusing_damage

NO_SHEET = ""
MAX_BYTES = 2**30
_PIECE = 2**24
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_WORDS_BY_CODE_PAGE = {
    "風速 風向": ("cp932", "euc_jp", "cp950"),
    "风速 风向": ("gb18030",),
    "풍속 풍향": ("cp949",),
    "ветр ветер вітр вятър": ("cp1251", "koi8_u"),
    "ανέμ ανεμ άνεμ": ("cp1253",),
    "ความเร็ว": ("cp874",),
    "رياح": ("cp1256",),
    "רוח": ("cp1255",),
    "prędkość větru": ("cp1250", "iso8859_2"),
}


def require_size(size: int, max_bytes: int) -> None:
    if size > max_bytes:
        raise NoWayInError(
            f"it holds more than the size limit of {max_bytes:,} bytes, uncompressed. "
            f"Split it, or raise the limit with {argument('max_bytes')}."
        )


class InputFile:
    """A file that is plain, or compressed with gzip, bzip2, xz or zip."""

    def __init__(self, path: Path, max_bytes: int) -> None:
        self.path, self.max_bytes = path, max_bytes
        if path.is_dir():
            raise InputError("it is a folder. Name the files in it, for example with /*.csv.")
        if not path.exists():
            raise InputError("there is no such file. Check the path.")
        require_size(path.stat().st_size, max_bytes)
        # A pipe can be read only once.
        self._piped = None if path.is_file() else self._read_pipe()
        with self._raw() as raw:
            self._magic = raw.read(8)
        with refusing_damage("the archive is damaged"):
            self._member = self._zip_member() if self._magic.startswith(b"PK\x03\x04") else None
            self._check_expanded_size()
            with self.open() as stream:
                self.head = stream.read(2**16)
        if not self.head.strip():
            raise InputError("the file is empty.")

    def _read_pipe(self) -> bytes:
        with self.path.open("rb") as pipe:
            content = pipe.read(self.max_bytes + 1)
        require_size(len(content), self.max_bytes)
        return content

    def _raw(self) -> IO[bytes]:
        return self.path.open("rb") if self._piped is None else io.BytesIO(self._piped)

    @property
    def _origin(self) -> Path | IO[bytes]:
        return self.path if self._piped is None else self._raw()

    def _zip_member(self) -> str | None:
        """The one data file of a zip archive; None for a workbook."""
        with zipfile.ZipFile(self._origin) as archive:
            require_size(sum(entry.file_size for entry in archive.infolist()), self.max_bytes)
            if damaged := archive.testzip():
                raise zipfile.BadZipFile(f"{damaged!r} fails its check")
            names = [n for n in archive.namelist() if not n.endswith("/") and "__MACOSX" not in n]
        if "[Content_Types].xml" in names:
            return None
        if len(names) != 1:
            raise InputError(f"the archive holds {len(names)} files. Unpack it and name the data.")
        return names[0]

    def _check_expanded_size(self) -> None:
        if self._magic.startswith(b"\x1f\x8b"):
            with self._raw() as raw:  # gzip states its size, modulo 4 GiB, in its last bytes
                packed = raw.seek(0, io.SEEK_END)
                raw.seek(max(packed - 4, 0))
                stated = int.from_bytes(raw.read(4), "little")
            if stated < 1100 * packed:  # beyond deflate's best ratio, the file is cut short
                require_size(stated, self.max_bytes)
        if self._magic.startswith((b"\x1f\x8b", b"BZh", b"\xfd7zXZ")):
            with self.open() as stream:
                size = 0
                while piece := stream.read(_PIECE):
                    size += len(piece)
                    require_size(size, self.max_bytes)

    def open(self) -> IO[bytes]:
        """The content, decompressed."""
        for magic, module in ((b"\x1f\x8b", gzip), (b"BZh", bz2), (b"\xfd7zXZ", lzma)):
            if self._magic.startswith(magic):
                return module.open(self._origin, "rb")
        if self._member is not None:
            with zipfile.ZipFile(self._origin) as archive:
                return archive.open(self._member)
        return self._raw()

    @property
    def kind(self) -> str:
        if self.head.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")):
            return "netcdf"
        if self.head.startswith(b"PAR1"):
            return "parquet"
        if self.head.startswith(b"\xd0\xcf\x11\xe0"):
            raise InputError("it is an old Excel workbook. Save it as .xlsx or CSV.")
        return "workbook" if self.head.startswith(b"PK\x03\x04") else "text"

    def start(self) -> str:
        return self.head[: 2**14].decode(self.encoding, errors="replace")

    def text(self) -> IO[str]:
        return io.TextIOWrapper(self.open(), self.encoding, errors="replace")

    @cached_property
    def encoding(self) -> str:
        for mark, encoding in _MARKS:
            if self.head.startswith(mark):
                return encoding
        even, odd = self.head[::2].count(0), self.head[1::2].count(0)
        if max(even, odd) > len(self.head) / 4 and min(even, odd) < len(self.head) / 50:
            return "utf-16-le" if odd > even else "utf-16-be"
        if sum(self.head.count(code) for code in range(1, 8)) > len(self.head) / 200 + 2:
            raise InputError("it is not a text table, an xlsx workbook, Parquet or NetCDF.")
        try:
            codecs.getincrementaldecoder("utf-8")().decode(self.head)
        except UnicodeDecodeError:
            return _code_page(self.head[: 2**13])
        return "utf-8"


def _code_page(head: bytes) -> str:
    """The code page in which the text speaks of wind, or else the Western one.

    Digits are the same in all of them, so a wrong guess can only garble a label.
    """
    for words, encodings in _WORDS_BY_CODE_PAGE.items():
        for encoding in encodings:
            spellings = (
                form(word) for word in words.split() for form in (str, str.title, str.upper)
            )
            if any(word.encode(encoding, "replace") in head for word in set(spellings)):
                return encoding
    return "cp1252"


@contextmanager
def open_table(file: InputFile, header_row: int | None = None) -> Iterator[dict[str, Rows]]:
    """The rows by sheet. Any file but a workbook has only `NO_SHEET`."""
    header = None if header_row is None else header_row - 1
    try:
        if file.kind == "text":
            with file.text() as text:
                yield {NO_SHEET: TextRows(text, header, file.encoding)}
        elif file.kind == "workbook":
            with file.open() as stream:
                yield _sheets(stream, header)
        elif file.kind == "parquet":
            with file.open() as stream:
                yield {NO_SHEET: TextRows(_parquet_as_text(stream, file.max_bytes), header)}
        else:
            raise InputError("it is NetCDF, and no table.")
    except csv.Error as error:
        raise InputError(
            f"it is not a valid table ({error}). Look for an unclosed quote."
        ) from error


def sheet_errors(failures: dict[str, InputError]) -> InputError:
    if NO_SHEET in failures:
        return failures[NO_SHEET]
    return InputError(" ".join(f"sheet {title!r}: {error}" for title, error in failures.items()))


def _parquet_as_text(stream: IO[bytes], max_bytes: int) -> IO[str]:
    """As text, it meets the same rules as any other table."""
    try:
        from pyarrow import parquet
    except ImportError as error:
        raise NoWayInError("reading Parquet needs pyarrow. Run: pip install pyarrow") from error
    content = io.BytesIO(stream.read())
    with refusing_damage("it is not valid Parquet"):
        about = parquet.read_metadata(content)
        require_size(8 * about.num_rows * about.num_columns, max_bytes)
        frame = pd.read_parquet(content)
        if isinstance(frame.index, pd.DatetimeIndex) and frame.index.name is None:
            frame = frame.rename_axis("time")
        if isinstance(frame.columns, pd.MultiIndex):
            frame.columns = pd.Index([" ".join(map(str, levels)) for levels in frame.columns])
        return io.StringIO(frame.to_csv(index=any(frame.index.names)))


def _sheets(stream: IO[bytes], header: int | None) -> dict[str, Rows]:
    try:
        import openpyxl
    except ImportError as error:
        raise NoWayInError("reading xlsx needs openpyxl. Run: pip install openpyxl") from error
    sheets = {}
    with refusing_damage("it is not a valid xlsx workbook"):
        for sheet in openpyxl.load_workbook(stream, read_only=True, data_only=True).worksheets:
            sheet.reset_dimensions()  # the size that a sheet states may be out of date
            sheets[sheet.title] = list(sheet.iter_rows(values_only=True))
    return {
        title: Rows(_equally_wide(rows), header, f"read_excel(path, {title!r}")
        for title, rows in sheets.items()
    }


def _equally_wide(rows: list[tuple[object, ...]]) -> Iterator[list[str]]:
    width = max([1, *map(len, rows)])
    return ([*map(_cell_text, row), *[""] * (width - len(row))] for row in rows)


def _cell_text(value: object) -> str:
    text = "" if value is None else str(value)
    # A stored 1.234 is a fraction, and a fourth decimal keeps it one.
    return f"{text}0" if isinstance(value, float) and AMBIGUOUS.fullmatch(text) else text
