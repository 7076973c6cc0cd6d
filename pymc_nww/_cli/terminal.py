"""Results on standard output, and progress on standard error."""

import logging
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from .._notes.terms import PROGRESS
from .._presentation.text import narrow_parts, printable

_QUIET_SECONDS = 3


class _Console(Console):
    def on_broken_pipe(self) -> None:
        """Rich would exit with status 1, which here means that nothing converged."""
        raise BrokenPipeError


def show(sections: Iterable[str | pd.DataFrame]) -> None:
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    console = _Console(highlight=False)
    # A table is never squeezed, which would cut digits off.
    wide = _Console(highlight=False, width=10_000)
    after_gap = False
    for section in sections:
        if isinstance(section, str):
            console.print(Text(printable(section)), soft_wrap=True)
            after_gap = False
            continue
        for part in narrow_parts(section):
            if not after_gap:
                wide.print()
            wide.print(_table(part))
            wide.print()
            after_gap = True


def _table(cells: pd.DataFrame) -> Table:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True, show_edge=False)
    table.add_column(Text(printable(cells.index.name or "")))
    for name in cells.columns:
        table.add_column(Text(printable(name)), justify="right")
    for label, row in cells.iterrows():
        table.add_row(*(Text(printable(cell)) for cell in (label, *row)))
    return table


def warn(message: str) -> None:
    print(f"pymc-nww: warning: {printable(message)}", file=sys.stderr)


class _Listener(logging.Handler):
    def __init__(self, show: Callable[[str], None]) -> None:
        super().__init__()
        self.show = show

    def emit(self, record: logging.LogRecord) -> None:
        self.show(printable(record.getMessage()))


@contextmanager
def _listening(show: Callable[[str], None]) -> Iterator[None]:
    listener = _Listener(show)
    PROGRESS.addHandler(listener)
    PROGRESS.setLevel(logging.DEBUG)
    PROGRESS.propagate = False
    try:
        yield
    finally:
        PROGRESS.removeHandler(listener)
        PROGRESS.setLevel(logging.NOTSET)
        PROGRESS.propagate = True


@contextmanager
def progress(animate: bool) -> Iterator[None]:
    """A spinner on a terminal; elsewhere a line every few seconds."""
    console = Console(stderr=True)
    # A notebook forces colours on a pipe, where every frame of a spinner would stay.
    if animate and sys.stderr.isatty() and console.is_terminal:
        with console.status("") as status, _listening(lambda text: status.update(Text(text))):
            yield
        return
    last = time.monotonic()

    def report(text: str) -> None:
        nonlocal last
        if not animate or time.monotonic() - last > _QUIET_SECONDS:
            print(f"{text} ...", file=sys.stderr)
            last = time.monotonic()

    with _listening(report):
        yield
