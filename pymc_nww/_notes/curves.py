"""What a power curve, and its use at a site, have to say."""

from .note import Severity, kind
from .terms import option


@kind(Severity.INFO)
def curve_in_use(name: str, rated_power: float) -> str:
    return (
        f"Power curve: {name}, with a rated (highest) power of {rated_power:,.6g} kW. "
        "Annual energy is gross: there are no losses."
    )


@kind(Severity.INFO)
def curve_standby_power(lowest: float) -> str:
    return (
        f"The power curve falls to {lowest:.3g} kW. Negative power counts as the turbine's "
        "own consumption, and is taken off the energy."
    )


@kind(Severity.WARNING)
def curve_normalised() -> str:
    return (
        "The power curve is normalised, so it stands for a turbine of 1 kW. The capacity factor "
        "holds at any size; multiply the annual energy by your turbine's rated power in kW."
    )


@kind(Severity.WARNING)
def curve_very_small(rated_power: float) -> str:
    return (
        f"The power curve has no unit and peaks at {rated_power:.3g}, which is taken as kW. "
        "If it is in MW or normalised, the annual energy is far too low. "
        "Name the unit in the power column's header: 'power (kW)', 'power (MW)' or 'power (-)'."
    )


@kind(Severity.WARNING)
def curve_very_large(rated_power: float) -> str:
    return (
        f"By its stated unit the power curve reaches {rated_power / 1000:,.0f} MW, more than any "
        "one turbine. Check the unit, unless the curve is a whole farm's."
    )


@kind(Severity.INFO)
def curve_held_to_cut_out(last: float, cut_out: float) -> str:
    return (
        f"The power curve's points end at {last:g} m/s. Its last power is held up to the "
        f"stated cut-out of {cut_out:g} m/s."
    )


@kind(Severity.INFO)
def curve_table_chosen(density: float, tables: int) -> str:
    return f"Of the power curve's {tables} tables, the one for {density:g} kg/m3 is used."


@kind(Severity.WARNING)
def curve_has_modes(density: float, tables: int) -> str:
    return (
        f"The power curve has {tables} tables for {density:g} kg/m3, such as operating modes. "
        "The first is used; for another, give a file that holds it alone."
    )


@kind(Severity.INFO)
def curve_adjusted(curve_density: float, air_density: float, factor: float, cut_out: float) -> str:
    return (
        f"The power curve is adjusted from {curve_density:g} to {air_density:g} kg/m3 as in "
        "IEC 61400-12-1 for pitch-regulated turbines: its speeds are multiplied by "
        f"{factor:.4f}, the cube root of the densities' ratio. "
        f"The cut-out stays at {cut_out:g} m/s."
    )


@kind(Severity.WARNING)
def curve_not_adjusted(air_density: float, standard: float) -> str:
    error = "high" if air_density < standard else "low"
    return (
        f"The power curve is not adjusted to the air density of {air_density:g} kg/m3, since its "
        f"own is unknown. If it is for standard air, the annual energy is too {error}: give "
        f"{option('curve_density', standard)}. If it is for this site, give "
        f"{option('curve_density', air_density)}."
    )
