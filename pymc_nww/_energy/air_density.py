"""A power curve at a site's air density."""

from dataclasses import replace

import numpy as np

from .._errors import InputError
from .._files.curves.power_curve import PowerCurve
from .._notes.note import Note
from .._notes.terms import option

STANDARD_DENSITY = 1.225
_SAME = 5e-4  # densities are stated to three decimals


def at_density(
    curve: PowerCurve, air_density: float, curve_density: float | None
) -> tuple[PowerCurve, list[Note]]:
    """It starts from the tables as they were given, so no curve is adjusted twice."""
    tables = curve.tables or (curve,)
    if curve_density is not None:
        tables = _tables_for(tables, curve_density)
    table, notes = _nearest(tables, curve_density or air_density)
    density = table.density
    if density is None:
        if abs(air_density - STANDARD_DENSITY) > _SAME:
            notes.append(_not_adjusted(air_density))
    elif table.stalls and abs(air_density - density) > _SAME:
        ratio = air_density / density
        notes.append(
            Note.info(
                f"The power curve is adjusted from {density:g} to {air_density:g} kg/m3 as "
                "in IEC 61400-12-1 for stall-regulated turbines, which its file says this is: its "
                f"power is multiplied by {ratio:.4f}, the densities' ratio."
            )
        )
        table = replace(table, power=table.power * ratio)
    elif abs(air_density - density) > _SAME:
        factor = (density / air_density) ** (1 / 3)
        last = np.flatnonzero(table.power > 0)[-1]
        notes.append(
            Note.info(
                f"The power curve is adjusted from {density:g} to {air_density:g} kg/m3 as "
                "in IEC 61400-12-1 for pitch-regulated turbines: its speeds are multiplied by "
                f"{factor:.4f}, the cube root of the densities' ratio. The cut-out stays at "
                f"{table.speeds[last]:g} m/s."
            )
        )
        table = _stretched(table, factor, last)
    return replace(table, tables=tables), notes


def curve_in_use(name: str, rated_power: float) -> Note:
    return Note.info(
        f"Power curve: {name}, with a rated (highest) power of {rated_power:,.6g} kW. Annual "
        "energy is gross: there are no losses."
    )


def _nearest(tables: tuple[PowerCurve, ...], wanted: float) -> tuple[PowerCurve, list[Note]]:
    table = min(tables, key=lambda table: abs((table.density or np.inf) - wanted))
    notes, density = list(table.notes), table.density or STANDARD_DENSITY
    if (modes := sum(other.density == table.density for other in tables)) > 1:
        notes.append(
            Note.warning(
                f"The power curve has {modes} tables for {density:g} kg/m3, such as operating "
                "modes. The first is used; for another, give a file that holds it alone."
            )
        )
    elif len(tables) > 1:
        chosen = f"the one for {density:g} kg/m3"
        notes.append(Note.info(f"Of the power curve's {len(tables)} tables, {chosen} is used."))
    return table, notes


def _not_adjusted(air_density: float) -> Note:
    error = "high" if air_density < STANDARD_DENSITY else "low"
    return Note.warning(
        f"The power curve is not adjusted to the air density of {air_density:g} kg/m3, since its "
        f"own is unknown. If it is for standard air, the annual energy is too {error}: give "
        f"{option('curve_density', STANDARD_DENSITY)}. If it is for this site, give "
        f"{option('curve_density', air_density)}."
    )


def _tables_for(tables: tuple[PowerCurve, ...], density: float) -> tuple[PowerCurve, ...]:
    if any(table.density is None for table in tables):
        tables = tuple(replace(table, density=table.density or density) for table in tables)
    if not any(abs((table.density or density) - density) <= _SAME for table in tables):
        stated = ", ".join(dict.fromkeys(f"{table.density:g}" for table in tables))
        raise InputError(
            f"The power curve states its air density as {stated} kg/m3, which contradicts "
            f"{option('curve_density', density)}. Leave that out, and give the site's density "
            f"as {option('air_density')}."
        )
    return tables


def _stretched(curve: PowerCurve, factor: float, last: np.intp) -> PowerCurve:
    """The controller stops at a true speed, so the points from the `last` with power stay."""
    running = replace(
        curve, speeds=curve.speeds[: last + 1] * factor, power=curve.power[: last + 1]
    )
    running = running.between(0, curve.speeds[last])
    return replace(
        curve,
        speeds=np.r_[running.speeds, curve.speeds[last + 1 :]],
        power=np.r_[running.power, curve.power[last + 1 :]],
    )
