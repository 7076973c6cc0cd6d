"""A turbine's power curve, from arrays or a CSV file."""

import csv
import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple, TypeAlias, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._errors import InputError
from .._notes import reading
from .._notes.note import Note
from .._types import Floats, PathLike
from .cells import to_number
from .formats import text_rows
from .labels import hints_at_speed, is_speed_name
from .layout import find_layout, is_blank
from .source import Source
from .units import UNITS, find_unit

_LARGEST_FILE = 2**22
_KILOWATTS = {"w": 1e-3, "kw": 1.0, "mw": 1e3}
_POWER = re.compile(
    r"power(?!\W*coef)|leistung|potenc|puissance|output|^p\b|(?<![a-z])[km]w\b", re.IGNORECASE
)


class PowerCurve(NamedTuple):
    """Power in kW at speeds in m/s: linear between the points, zero outside them."""

    speeds: Floats
    power: Floats
    notes: tuple[Note, ...] = ()

    def __call__(self, speed: Floats) -> Floats:
        return np.interp(speed, self.speeds, self.power, left=0.0, right=0.0)


PowerCurveLike: TypeAlias = (
    PowerCurve
    | PathLike
    | pd.DataFrame
    | pd.Series
    | Mapping[str, ArrayLike]
    | Mapping[float, float]
    | ArrayLike
)


def as_power_curve(given: PowerCurveLike) -> PowerCurve:
    """From a path, a pair (speeds, power), a table of two columns or a Series indexed by speed."""
    if isinstance(given, PowerCurve):
        return given
    if isinstance(given, str | os.PathLike):
        try:
            return _read(Path(given))
        except (InputError, OSError, csv.Error) as error:
            raise InputError(f"Power curve {given}: {error}") from None
    if hasattr(given, "columns"):
        frame = cast(pd.DataFrame, given)  # or another library's table that acts like one
        return _from_columns([str(name) for name in frame.columns], frame.to_numpy().T)
    if hasattr(given, "items"):
        pairs = list(given.items())
        if all(isinstance(key, str) for key, _ in pairs):
            return _from_columns([str(key) for key, _ in pairs], [values for _, values in pairs])
        given = list(zip(*pairs, strict=True))
    try:
        table = np.array(given, dtype=float)
        speeds, power = table if len(table) == 2 else table.T
    except (TypeError, ValueError) as error:
        raise InputError(
            "power_curve must be a CSV file, or speeds in m/s and power in kW of equal length."
        ) from error
    return _checked(speeds, power)


def _read(path: Path) -> PowerCurve:
    with Source(path, _LARGEST_FILE).text() as stream:
        rows = list(text_rows(stream)[0])
    layout = find_layout(rows)
    body = [row + [""] * layout.width for row in rows[layout.first_row :] if not is_blank(row)]
    header = [layout.names or [], *layout.details]
    names = [" ".join(row[i] for row in header if i < len(row)) for i in range(layout.width)]
    for cells in zip(*body, strict=False):
        _refuse_thousands(cells)
    numbers = [[to_number(row[i]) for row in body] for i in range(layout.width)]
    return _from_columns(names, np.array(numbers, dtype=float))


def _refuse_thousands(cells: tuple[str, ...]) -> None:
    """Beside a plain 400, the cell 1,500 cannot be taken for one and a half."""
    grouped = [cell for cell in cells if re.fullmatch(r"\s*[1-9]\d?[.,]\d{3}\s*", cell)]
    plain = [to_number(cell) or 0 for cell in cells if cell not in grouped]
    if grouped and max(plain, default=0) > 10 * max(to_number(cell) or 0 for cell in grouped):
        raise InputError(f"{grouped[0]!r} seems to have a thousands separator. Write it without.")


def _from_columns(names: list[str], columns: Sequence[ArrayLike] | Floats) -> PowerCurve:
    speeds = [i for i, name in enumerate(names) if is_speed_name(name) or hints_at_speed(name)]
    powers = [i for i, name in enumerate(names) if _POWER.search(name) and i not in speeds[:1]]
    if len(names) == 2:
        speeds = speeds[:1] or [1 - powers[0] if len(powers) == 1 else 0]
        powers = [1 - speeds[0]]
    if not speeds or len(powers) != 1:
        raise InputError(f"it needs one column of speed and one of power, and has {names}.")
    speed_unit = find_unit(names[speeds[0]])
    power_unit = re.search(r"(?<![a-z])[km]?w(?![a-z])", names[powers[0]].lower())
    kilowatts = _KILOWATTS[power_unit[0] if power_unit else "kw"]
    try:
        speed = np.array(columns[speeds[0]], dtype=float) * UNITS[speed_unit or "m/s"]
        power = np.array(columns[powers[0]], dtype=float) * kilowatts
    except (TypeError, ValueError) as error:
        raise InputError("The power curve holds text. It needs numbers.") from error
    assumed = [unit for unit, found in (("m/s", speed_unit), ("kW", power_unit)) if not found]
    return _checked(speed, power, (reading.curve_units_assumed(assumed),) if assumed else ())


def _checked(speeds: Floats, power: Floats, notes: tuple[Note, ...] = ()) -> PowerCurve:
    if speeds.size < 2 or speeds.shape != power.shape or not np.isfinite([speeds, power]).all():
        raise InputError("The power curve needs two or more points, with no gaps or text.")
    if speeds[0] < 0 or np.any(np.diff(speeds) <= 0):
        raise InputError(
            "The power curve's speeds must rise from 0 or more, without repeats. Sort them."
        )
    if power.min() < 0 or power.max() == 0:
        raise InputError("The power curve's power must be 0 or more, and somewhere positive.")
    if power[-1] > 0 and speeds[-1] < 20:
        notes += (reading.curve_ends_early(float(speeds[-1])),)
    return PowerCurve(speeds, power, notes)
