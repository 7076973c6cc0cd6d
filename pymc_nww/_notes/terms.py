"""Name a cure in its reader's terms: an argument in Python, a flag on the command line."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_ON_COMMAND_LINE = ContextVar("on_command_line", default=False)


@contextmanager
def command_line_terms() -> Iterator[None]:
    token = _ON_COMMAND_LINE.set(True)
    try:
        yield
    finally:
        _ON_COMMAND_LINE.reset(token)


def either(python: str, command_line: str) -> str:
    """For a cure that is more than one option under two spellings."""
    return command_line if _ON_COMMAND_LINE.get() else python


def option(name: str, value: object = ...) -> str:
    """Such as calm_limit or --calm-limit; with a value, calms='censored' or --calms censored."""
    flag = "--" + name.replace("_", "-")
    return either(name, flag) if value is ... else either(f"{name}={value!r}", f"{flag} {value}")
