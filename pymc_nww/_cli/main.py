"""The entry point: parse, run, and turn bad input into one message."""

import atexit
import gc
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import TextIO

from .._errors import InputError, system_message
from .._notes.terms import command_line_terms
from .arguments import build_parser


def main(argv: Sequence[str] | None = None) -> int:
    with command_line_terms(), _few_collections():
        return _main(argv)


@contextmanager
def _few_collections() -> Iterator[None]:
    """Imports make many objects and no garbage, and at exit there is no point in finding any."""
    before = gc.get_threshold()
    gc.set_threshold(100_000)
    atexit.unregister(gc.freeze)
    atexit.register(gc.freeze)
    try:
        yield
    finally:
        gc.set_threshold(*before)


def _main(argv: Sequence[str] | None) -> int:
    try:
        try:
            return _run(argv)
        finally:
            _flush(sys.stdout)
    except BrokenPipeError:
        return 141  # The reader, such as head, has had enough.
    except (InputError, OSError) as error:
        _say(f"error: {error if isinstance(error, InputError) else system_message(error)}")
        return 2
    except KeyboardInterrupt:
        _say("interrupted")
        return 130


def _run(argv: Sequence[str] | None) -> int:
    if sys.stdout is None:
        raise InputError("Standard output is closed. Send it to a file instead.")
    parser = build_parser()
    args, rest = parser.parse_known_args(argv)
    # argparse takes files only in one run; these stood after an option.
    if unknown := [word for word in rest if word.startswith("-") or args.command is None]:
        raise InputError(
            f"unknown option {unknown[0]}. See pymc-nww {args.command or ''} --help-all."
        )
    if args.command is None:
        parser.print_help()
        return 2
    args.files += rest
    from .commands import run

    return run(args)


def _flush(stream: TextIO | None) -> None:
    if stream is None:
        return
    try:
        stream.flush()
    except OSError:
        # Python would try again at exit, complain, and change the status.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        raise


def _say(message: str) -> None:
    from .._presentation.text import printable

    with suppress(OSError):
        print(f"pymc-nww: {printable(message)}", file=sys.stderr)
    with suppress(OSError):
        _flush(sys.stderr)
