"""The errors and warnings that every layer shares."""

import functools
import inspect
import numbers
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from types import UnionType
from typing import Any, TypeVar, Union, cast, get_args, get_origin

from ._notes.terms import option

Function = TypeVar("Function", bound=Callable[..., Any])

_OF_WRONG_TYPES = (TypeError, AttributeError, OverflowError)
_NUMBERS: dict[object, type] = {int: numbers.Integral, float: numbers.Real}


class InputError(ValueError):
    """The data or an option cannot be used.

    The message names the cause and the cure. It is a `ValueError`, so code that catches those
    catches this too.

    Examples
    --------
    >>> from pymc_nww import InputError, fit
    >>> try:
    ...     fit([3.1, 4.6, -999.0, 5.2])
    ... except InputError as error:
    ...     print(error)
    Found 1 negative among the readings, such as -999 at position 2. If they are codes for missing
    readings, replace them with NaN.
    """


class DataWarning(UserWarning):
    """The readings can be used, but something about them deserves a look.

    They may be labelled with a unit other than m/s, for example, or depend on each other where
    they are taken as independent. It is a `UserWarning`, which Python's filters can silence or turn
    into an error.

    Examples
    --------
    >>> import warnings
    >>> from pymc_nww import DataWarning, datasets, fit
    >>> speeds = datasets.demo_mast()["speed"].round(1)
    >>> speeds.attrs["units"] = "knots"
    >>> with warnings.catch_warnings(record=True, action="always", category=DataWarning) as caught:
    ...     result = fit(speeds, "weibull", resolution=0.1)
    >>> print(caught[0].message)
    The readings are labelled as knots and were not converted, ...
    """


class ConvergenceWarning(UserWarning):
    """A fit, a sampler or an integral did not reach an answer that can be trusted.

    The message says why. The result is still returned, so check its `converged`, which a posterior
    has in ``posterior.attrs``. It is a `UserWarning`, which Python's filters can silence or turn
    into an error.

    Examples
    --------
    A mixture has no proper maximum where a component can shrink onto a repeated value:

    >>> import warnings
    >>> from pymc_nww import ConvergenceWarning, fit
    >>> speeds = [1, 2, 3, 4, 5, 6, 7] + [9] * 50
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     result = fit(speeds, "normal_mixture")
    >>> result.converged, caught[0].category is ConvergenceWarning
    (False, True)
    """


def warn(message: object, category: type[Warning]) -> None:
    """Warn at the caller's own line, however deep in the package the doubt arose."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").split(".")[0] == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(str(message), category, stacklevel=level)


def require_choice(what: str, value: object, choices: Iterable[str]) -> None:
    """Refuse a value that is not one of `choices`, suggesting the nearest."""
    known = list(choices)
    if isinstance(value, str) and value in known:
        return
    nearest = get_close_matches(str(value), known, n=1)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    raise InputError(f"Unknown {what} {value!r}.{hint} Choose from: {', '.join(known)}.")


def require_level(level: float) -> None:
    """Refuse an interval's level that is not a probability."""
    if not isinstance(level, int | float) or not 0 < level < 1:
        raise InputError(
            f"{option('level')} must lie between 0 and 1, such as 0.95; got {level!r}."
        )


def system_message(error: OSError) -> str:
    cause = error.strerror or error
    if error.filename is None:
        return f"The operating system reports: {cause}."
    return f"Cannot use {error.filename}: {cause}. Check the path."


@contextmanager
def refusing_damage(what: str, cure: str) -> Iterator[None]:
    """For reading a saved result, where damage can raise an error of any type."""
    try:
        yield
    except (InputError, MemoryError, Warning):
        raise
    except Exception as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error).rstrip(".")
        raise InputError(f"{what} ({cause}). {cure}") from error


def guarded(function: Function) -> Function:
    """Turns the system's errors, and failures on an argument of a wrong type, into `InputError`.

    Arguments are held against their annotations only after a failure.
    So whatever works is allowed, and a fault of the package keeps its own error.
    """

    @functools.wraps(function)
    def call(*args: Any, **kwargs: Any) -> Any:
        try:
            return function(*args, **kwargs)
        except InputError:
            raise
        except OSError as error:
            kind = next(kind for kind in type(error).__mro__ if kind.__module__ == "builtins")
            details = {name: getattr(error, name) for name in ("errno", "strerror", "filename")}
            raise _input_error(kind, system_message(error), details) from error
        except _OF_WRONG_TYPES as error:
            if message := _wrong_argument(inspect.signature(function), args, kwargs):
                kind = next(kind for kind in _OF_WRONG_TYPES if isinstance(error, kind))
                raise _input_error(kind, message, {}) from error
            raise

    return cast(Function, call)


def _input_error(kind: type, message: str, details: dict[str, object]) -> Exception:
    """An `InputError` that is also a `kind`, so that code which catches either one catches it."""
    members = {
        "__str__": lambda _: message,
        "__reduce__": lambda _: (_input_error, (kind, message, details)),
    }
    error: Exception = type("InputError", (InputError, kind), members | details)(message)
    return error


def _wrong_argument(signature: inspect.Signature, args: Any, kwargs: Any) -> str | None:
    for name, value in [*zip(signature.parameters, args, strict=False), *kwargs.items()]:
        if name not in signature.parameters:
            continue
        if isinstance(value, int) and abs(value) > sys.maxsize:
            return f"{name} is too large. Give a smaller number."
        kinds = _classes(signature.parameters[name].annotation)
        if kinds and not isinstance(value, tuple(_NUMBERS.get(kind, kind) for kind in kinds)):
            wanted = " or ".join(dict.fromkeys(kind.__name__ for kind in kinds))
            message = f"{name} must be of type {wanted}; got {type(value).__name__}."
            return message.replace("NoneType", "None")
    return None


def _classes(annotation: Any) -> list[type]:
    """Those that an annotation allows, or none if `isinstance` cannot tell."""
    is_union = get_origin(annotation) in (Union, UnionType)
    kinds = [get_origin(one) or one for one in (get_args(annotation) if is_union else [annotation])]
    are_plain = all(
        isinstance(kind, type)
        and kind not in (Any, inspect.Parameter.empty)
        and not getattr(kind, "_is_protocol", False)
        for kind in kinds
    )
    return kinds if are_plain else []
