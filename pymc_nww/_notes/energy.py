"""Notes on energy figures."""

from .note import Severity, kind
from .terms import option


@kind(Severity.INFO)
def air_density(density: float) -> str:
    return f"Air density {density:g} kg/m3."


@kind(Severity.INFO)
def moved_to_hub(height: float, hub_height: float, shear: float, factor: float) -> str:
    return (
        f"Speeds are moved from {height:g} m to {hub_height:g} m with shear {shear:g}, "
        f"a factor of {factor:.4g}."
    )


@kind(Severity.INFO)
def gross_energy() -> str:
    return "Annual energy is gross: no losses, and the curve is not adjusted for air density."


@kind(Severity.WARNING)
def misfit_of_strong_winds() -> str:
    return (
        "The readings' own power density lies outside the interval: "
        "this model misfits the strong winds."
    )


@kind(Severity.WARNING)
def independent_readings() -> str:
    return (
        "The readings are taken as independent, which makes intervals too narrow. "
        f"Set {option('block')}."
    )


@kind(Severity.INFO)
def sampling_uncertainty_only() -> str:
    return (
        "The intervals cover sampling uncertainty only: "
        "not measurement, the choice of model, shear, or how typical the period was."
    )


@kind(Severity.INFO)
def dependence_as_modelled() -> str:
    return (
        "The model's own assumption on dependence decides the intervals. "
        "If it takes successive readings as independent, they are too narrow."
    )


@kind(Severity.INFO)
def averaged_over_rows(name: str, n_readings: int, n_distinct: int, dims: list[str]) -> str:
    along = f" along {' and '.join(dims)}" if dims else ""
    return (
        f"The figures average over the {n_readings:,} valid readings of {name}{along}, which have "
        f"{n_distinct:,} different distributions. Stations, hours or other covariates are pooled "
        "as they were observed."
    )


@kind(Severity.WARNING)
def rough_average(error: float) -> str:
    return (
        "The rows' distributions differ in too many ways to be averaged closely: "
        f"a draw's power density can be off by {error:.1%}."
    )


@kind(Severity.INFO)
def wind_before_censoring(name: str) -> str:
    return f"The figures are of the wind behind {name}, before pm.Censored clips it."


@kind(Severity.WARNING)
def truncated_wind(name: str) -> str:
    return f"{name} is truncated, so the figures leave out the wind beyond its bounds."


@kind(Severity.FAILURE)
def draws_not_converged() -> str:
    return (
        "Sampling did not converge or left modes unweighed, so these figures are in doubt. "
        'See idata.posterior.attrs["notes"].'
    )


@kind(Severity.INFO)
def given_parameters() -> str:
    return "The parameters are given, so there are no intervals, no readings and no separate calms."


@kind(Severity.WARNING)
def negative_speeds(share: float) -> str:
    return f"The distribution puts {share:.2%} of the speeds below zero. They count as zero."


@kind(Severity.WARNING)
def infinite_power_density() -> str:
    return (
        "The tail is too heavy for a finite power density. Use a distribution with a lighter one."
    )
