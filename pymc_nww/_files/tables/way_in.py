"""The cure that ends the refusal of a sound file, and the refusal of a damaged one."""

from collections.abc import Iterator
from contextlib import contextmanager

from ..._errors import InputError

FOR_RECORD = "You can always read the file with pandas, and pass its speeds in m/s as a Series."
FOR_CURVE = (
    "You can always read the curve with pandas, and pass a pair of arrays: "
    "(speeds in m/s, power in kW)."
)
FOR_FIXED_WIDTH = "If it is fixed-width text with empty cells, it needs pandas.read_fwf."


class NoWayInError(InputError):
    """Pandas would do no better: the file is damaged, too large, or holds no readings."""


@contextmanager
def ending_with(cure: str) -> Iterator[None]:
    """Add the cure to any refusal that lacks it."""
    try:
        yield
    except InputError as error:
        if not isinstance(error, NoWayInError) and cure not in str(error):
            error.args = (f"{error} {cure}",)
        raise


@contextmanager
def refusing_damage(problem: str) -> Iterator[None]:
    """For calls into another library's decoder, which raises errors of any type on bad bytes."""
    try:
        yield
    except (InputError, PermissionError):
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise NoWayInError(f"{problem} ({cause}). Copy or download it again.") from error
