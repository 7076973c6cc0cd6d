"""A turbine's power curve, from arrays, any table, or a WAsP turbine file."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeAlias, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..._errors import InputError
from ..._notes.note import Note
from ..._notes.reading import some
from ..._types import Floats, PathLike
from ..columns.header import find_columns
from ..tables.body import Body
from ..tables.cells import to_numbers
from ..tables.layout import Row, count_words, is_data
from ..tables.opening import InputFile, open_table, sheet_errors
from ..tables.rows import Rows
from ..tables.way_in import FOR_CURVE, ending_with
from ..units import UNITS
from .labels import POWER, find_curve_columns, power_unit, speed_unit, stated_density, unread_unit
from .wtg import PerformanceTable, read_wtg

DENSITY_RANGE = (0.3, 3.0)
MAX_FILE_BYTES = 2**22
MAX_TURBINE_KW = 30_000  # kW; so any turbine in MW also stays under a thousandth of this
MAX_STANDBY = 0.05  # of rated power
MAX_FOOTER_FIGURES = 3  # rows; more are another table, whose air density is its own
_UNNAMED = "unnamed"


@dataclass(frozen=True, eq=False)
class PowerCurve:
    """Power in kW at speeds in m/s: linear between the points, zero outside them.

    A repeated speed is a step, and the higher power holds at the speed itself.
    """

    speeds: Floats
    power: Floats
    rated_power: float
    """The highest power of the curve as it was given."""
    name: str = _UNNAMED
    notes: tuple[Note, ...] = ()
    density: float | None = None
    """Of the air that the curve was given for, in kg/m3."""
    tables: tuple["PowerCurve", ...] = ()
    """The curves as given, where this one is chosen or derived from them."""
    stalls: bool = False
    """Whether its file says that the turbine is regulated by passive stall."""

    def __call__(self, speed: Floats) -> Floats:
        from_above = np.interp(speed, self.speeds, self.power, left=0.0, right=0.0)
        if np.diff(self.speeds).all():
            return from_above
        mirrored = -self.speeds[::-1], self.power[::-1]
        return np.maximum(from_above, np.interp(np.negative(speed), *mirrored, left=0.0, right=0.0))

    def between(self, cut_in: float, cut_out: float) -> "PowerCurve":
        """Zero outside these speeds. If the points end sooner, the last power is held."""
        ends = np.array([min(max(cut_in, self.speeds[0]), cut_out), cut_out])
        first, last = np.where(ends > self.speeds[-1], self.power[-1], self(ends))
        inside = (self.speeds >= ends[0]) & (self.speeds <= cut_out)
        points = np.c_[
            [ends[0], first], np.array([self.speeds, self.power])[:, inside], [cut_out, last]
        ]
        distinct = np.r_[True, np.diff(points).any(axis=0)]
        distinct[-1] |= distinct.sum() < 2
        return replace(self, speeds=points[0, distinct], power=points[1, distinct])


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
        except (InputError, OSError) as error:
            raise InputError(f"Power curve {given}: {error}") from None
    if hasattr(given, "columns"):
        frame = cast(pd.DataFrame, given)  # or another library's table that acts like one
        return _from_columns([str(name) for name in frame.columns], frame.to_numpy().T)
    if hasattr(given, "items"):
        pairs = list(given.items())
        if all(isinstance(key, str) for key, _ in pairs):
            return _from_columns([str(key) for key, _ in pairs], [values for _, values in pairs])
        if isinstance(given, pd.Series) and (given.name or given.index.name):
            labels = str(given.index.name or ""), str(given.name or "")
            return _from_labelled(*labels, given.index, given)
        given = list(zip(*pairs, strict=True))
    try:
        table = np.array(given, dtype=float)
        speeds, power = table if len(table) == 2 else table.T
    except (TypeError, ValueError) as error:
        raise InputError(
            "power_curve must be a CSV or .wtg file, or speeds in m/s and power in kW of equal "
            "length."
        ) from error
    return _checked(speeds, power, unit_stated=False)


def _read(path: Path) -> PowerCurve:
    if path.is_file() and path.stat().st_size > MAX_FILE_BYTES:
        raise InputError(f"it is over {MAX_FILE_BYTES:,} bytes, too large for a power curve.")
    file = InputFile(path, MAX_FILE_BYTES)
    with ending_with(FOR_CURVE):
        if file.kind != "text" or not file.start().lstrip().startswith("<"):
            with open_table(file) as sheets:
                return replace(_best_sheet(sheets), name=path.name)
    with file.open() as stream:
        description, tables = read_wtg(stream)
    curves = tuple(replace(_from_wtg(table), name=description or path.name) for table in tables)
    return replace(curves[0], tables=curves)


def _from_wtg(table: PerformanceTable) -> PowerCurve:
    curve = _checked(table.speeds, table.power, unit_stated=True)
    if table.density is not None and not DENSITY_RANGE[0] <= table.density <= DENSITY_RANGE[1]:
        raise InputError(f"its AirDensity of {table.density:g} is not in kg/m3. Correct it.")
    end = float(curve.speeds[-1])
    cut_in, cut_out = table.cut_in or 0.0, table.cut_out or end
    if max(cut_in, curve.speeds[0]) >= cut_out:
        raise InputError("its cut-out must lie above its cut-in and its first speed. Correct it.")
    notes = []
    if cut_out > end and curve.power[-1]:
        notes.append(
            Note.info(
                f"The power curve's points end at {end:g} m/s. Its last power is held up to the "
                f"stated cut-out of {cut_out:g} m/s."
            )
        )
    curve = curve.between(cut_in, cut_out)
    curve = _checked(curve.speeds, curve.power, unit_stated=True, notes=notes)
    return replace(curve, density=table.density, stalls=table.stalls)


def _best_sheet(sheets: dict[str, Rows]) -> PowerCurve:
    """Only the sheets that name a power count, if there are any."""
    named = {title: rows for title, rows in sheets.items() if POWER.search(_words(rows.head))}
    curves, failures = {}, {}
    for title, rows in (named or sheets).items():
        try:
            curves[title] = _from_rows(rows)
        except InputError as error:
            failures[title] = error
    if not curves:
        raise sheet_errors(failures)
    title, curve = next(iter(curves.items()))
    rivals = [
        other
        for other, rows in (named or sheets).items()
        if other != title and sum(map(is_data, rows.head)) > 1
    ]
    if not rivals:
        return curve
    doubt = Note.warning(
        f"The power curve is that of sheet {title!r}, and {some(rivals, 8)} may hold others. For "
        "another, give a file that holds it alone."
    )
    return replace(curve, notes=(*curve.notes, doubt))


def _words(rows: list[Row]) -> str:
    return "\n".join(",".join(row) for row in rows if count_words(row))


def _from_rows(rows: Rows) -> PowerCurve:
    layout, _, columns = find_columns(rows)
    columns = [column for column in columns if any(map(str.strip, column.sample))]
    if layout.names and len(columns) == 2 and len(rows.head[len(layout.preamble)]) == 1:
        speed, power = (replace(column, name=layout.names[-1]) for column in columns)  # a title
    else:
        speed, power = (columns[i] for i in find_curve_columns([c.label for c in columns]))
    cure = "give a file that holds that table alone"
    body = Body(rows, layout, [speed.index, power.index], speed.index, None, cure)
    body.keep(body.cells.notna().any(axis=1).to_numpy())  # other columns may run on for longer
    speed_cells, power_cells = (
        body.cells[column.index].astype(object).to_numpy(na_value="").tolist()
        for column in (speed, power)
    )
    points = np.array([to_numbers(speed_cells, "speed"), to_numbers(power_cells, "power")])
    for column, numbers in zip((speed, power), points, strict=True):
        body.refuse_cells(
            ~np.isfinite(numbers), column, lambda _: "Write a number, or remove the row."
        )
    end = int(body.rows_to_read(np.isfinite(points[0])).sum())
    # What stands in a row of units is meant as one.
    label = f"{power.name} ({power.detail})" if power.detail[:1].isalpha() else power.label
    curve = _from_labelled(speed.label, label, *points[:, :end])
    above = "\n".join(",".join(row) for row in rows.head[: layout.first_row])
    density, footer = stated_density(above), rows.head[body.cells.index[end - 1] :]
    if density is None and sum(map(is_data, footer)) <= MAX_FOOTER_FIGURES:
        density = stated_density(f"{above}\n{_words(footer)}")
    notes = (*curve.notes, *(note.about("Power curve") for note in body.notes))
    return replace(curve, density=density, notes=notes)


def _from_columns(names: list[str], columns: Sequence[ArrayLike] | Floats) -> PowerCurve:
    with ending_with(FOR_CURVE):
        speed, power = find_curve_columns(names)
    return _from_labelled(names[speed], names[power], columns[speed], columns[power])


def _from_labelled(
    speed_label: str, power_label: str, speed_cells: ArrayLike, power_cells: ArrayLike
) -> PowerCurve:
    try:
        speeds, power = np.array(speed_cells, dtype=float), np.array(power_cells, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError("The power curve holds text. It needs numbers.") from error
    of_speed, of_power = speed_unit(speed_label), power_unit(power_label, power.max(initial=0))
    assumed = [unit for unit, stated in (("m/s", of_speed), ("kW", of_power)) if not stated]
    notes = []
    if assumed:
        notes.append(Note.info(f"The power curve's units are assumed: {' and '.join(assumed)}."))
    if not of_power and (unread := unread_unit(power_label)):
        notes.append(
            Note.warning(
                f"The power curve's header has {unread!r}, which is no known unit of power, so the "
                "power is taken as kW. Name the unit in the header: W, kW, MW or GW."
            )
        )
    if of_power:
        power = power * of_power.kilowatts
        if of_power.normalised:
            notes.append(
                Note.warning(
                    "The power curve is normalised, so it stands for a turbine of 1 kW. The "
                    "capacity factor holds at any size; multiply the annual energy by your "
                    "turbine's rated power in kW."
                )
            )
    curve = _checked(speeds * UNITS[of_speed or "m/s"], power, bool(of_power), notes)
    return replace(curve, density=stated_density(power_label))


def _checked(
    speeds: Floats, power: Floats, unit_stated: bool, notes: Sequence[Note] = ()
) -> PowerCurve:
    if speeds.size < 2 or speeds.shape != power.shape or not np.isfinite([speeds, power]).all():
        raise InputError("The power curve needs two or more points, with no gaps or text.")
    if speeds[0] < 0 or np.any(np.diff(speeds) < 0) or speeds[0] == speeds[-1]:
        raise InputError("The power curve's speeds must rise from 0 or more. Sort them.")
    if np.any(speeds[2:] == speeds[:-2]):
        raise InputError(
            "The power curve has a speed three times or more. Twice marks a step, such as the "
            "cut-out; give one turbine's curve, with one power for any other speed."
        )
    rated, lowest = float(power.max()), float(power.min())
    if rated <= 0 or lowest < -MAX_STANDBY * rated:
        raise InputError(
            "The power curve's power must be somewhere positive, and 0 or more but for standby "
            f"consumption of up to {MAX_STANDBY:.0%} of the highest. It runs from {lowest:g} to "
            f"{rated:g}: check its sign, and remove codes for missing values."
        )
    if rated > MAX_TURBINE_KW and not unit_stated:
        raise InputError(
            f"The power curve reaches {rated:,.0f}, which in kW is more than any turbine gives. If "
            "it is in watts, as windpowerlib's curves are, divide it by 1000, or name the unit in "
            "the power column's header: 'power (W)'. For a whole farm, write 'power (kW)'."
        )
    notes = (*notes, *_remarks(speeds, power, unit_stated))
    return PowerCurve(speeds, power, rated, notes=notes)


def _remarks(speeds: Floats, power: Floats, unit_stated: bool) -> Iterator[Note]:
    rated, lowest, end = power.max(), power.min(), speeds[-1]
    if rated > MAX_TURBINE_KW:
        yield Note.warning(
            f"By its stated unit the power curve reaches {rated / 1000:,.0f} MW, more than any one "
            "turbine. Check the unit, unless the curve is a whole farm's."
        )
    if rated < MAX_TURBINE_KW / 1000 and not unit_stated:
        yield Note.warning(
            f"The power curve has no unit and peaks at {rated:.3g}, which is taken as kW. If it is "
            "in MW or normalised, the annual energy is far too low. Name the unit in the power "
            "column's header: 'power (kW)', 'power (MW)' or 'power (-)'."
        )
    if lowest < 0:
        yield Note.info(
            f"The power curve falls to {lowest:.3g} kW. Negative power counts as the turbine's own "
            "consumption, and is taken off the energy."
        )
    if power[-1] > 0 and end < 20:
        yield Note.info(f"The power curve ends at {end:g} m/s, which is taken as the cut-out.")
