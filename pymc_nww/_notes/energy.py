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
