"""Notes on energy figures."""

from .note import Severity, kind
from .terms import either, option


@kind(Severity.INFO)
def air_density(density: float) -> str:
    return f"Air density {density:g} kg/m3."


@kind(Severity.INFO)
def moved_to_hub(height: float, hub_height: float, shear: float, factor: float) -> str:
    return (
        f"Speeds are moved from {height:g} m to {hub_height:g} m with shear {shear:g}, "
        f"a factor of {factor:.4g}."
    )


def _words(figure: str) -> str:
    return figure.replace("_", " ")


def _cure(rival: str | None, may_average: bool) -> str:
    """`rival` names a model that does better, and says by how much."""
    average = option("model", "average")
    if rival is None:
        return f"Try {average}" if may_average else "Compare other models"
    return f"Try {rival}, or {average}" if may_average else f"Try {rival}"


@kind(Severity.WARNING)
def figure_misfit(
    figure: str,
    error: float,
    standard_error: float,
    better: tuple[str, float] | None,
    may_average: bool,
) -> str:
    noise = f" (standard error {standard_error:.1%})" if standard_error > 0 else ""
    rival = f"{option('model', better[0])}, which is off by {better[1]:+.1%}" if better else None
    return (
        f"This model misfits: its {_words(figure)} is {abs(error):.1%} "
        f"{'over' if error > 0 else 'under'} the readings' own{noise}. {_cure(rival, may_average)}."
    )


@kind(Severity.WARNING)
def tail_misfit(
    speed: float,
    expected: float,
    observed: float,
    better: tuple[str, float] | None,
    may_average: bool,
) -> str:
    rival = f"{option('model', better[0])}, which expects {better[1]:,.1f}" if better else None
    return (
        f"This model misfits the strong winds: it expects {expected:,.1f} readings over "
        f"{speed:g} m/s, and there are {observed:,.0f}. {_cure(rival, may_average)}."
    )


@kind(Severity.INFO)
def period_unknown() -> str:
    return (
        "The result keeps no times, so the figures take the readings to cover all seasons evenly."
    )


@kind(Severity.WARNING)
def months_absent(months: list[str], figure: str, low: float, high: float) -> str:
    return (
        f"These months are absent or nearly so: {', '.join(months)}. The figures are for the rest "
        f"of the year. Were they like the record's calmest or its windiest month, {_words(figure)} "
        f"would move by {low:+.0%} to {high:+.0%}."
    )


@kind(Severity.WARNING)
def too_short_for_a_year(days: float, absent_months: int) -> str:
    held = f"{24 * days:.0f} hours" if days < 3 else f"{days:.0f} days"
    return (
        f"The record holds only {held} of wind, and {absent_months} months are absent or nearly "
        "so. The figures describe that period alone, and are no estimate of a year's energy."
    )


@kind(Severity.WARNING)
def hours_absent(hours: list[int]) -> str:
    return (
        f"These hours of the day are absent or nearly so: {', '.join(map(str, hours))}. "
        "Wind has a daily cycle, so the figures hold for the other hours only."
    )


@kind(Severity.WARNING)
def weights_would_move(shifts: dict[str, float]) -> str:
    moves = ", ".join(f"{_words(name)} by {shift:+.1%}" for name, shift in shifts.items())
    return (
        "The readings cover the year unevenly. Weighing them by time and season "
        f"would move {moves}. Set {option('weights', 'seasonal')}."
    )


@kind(Severity.WARNING)
def long_means(days: float, whole: bool) -> str:
    apart = f"{24 * days:.0f} hours apart" if days < 0.95 else f"{days:.0f} days apart"
    how_often = "daily" if 0.95 <= days < 1.5 else apart
    return (
        f"{'The' if whole else 'Some of the'} readings are {how_often}. "
        "If they are means, the strong hours are smoothed away, and power density comes out too "
        "low: by about 19% from daily means, and more from longer ones. Use hourly or finer ones."
    )


@kind(Severity.INFO)
def long_term_method(spread: float, default: float, years: float | None, whole_years: int) -> str:
    length = "taken as one year" if years is None else f"of {years:.1f} years"
    origin = f"from its {whole_years} years and a prior of {default:.1%}"
    if whole_years < 2:
        origin = f"assumed; see {option('year_to_year')}"
    return (
        f"The long-term intervals also allow for variation between years, for a record {length}: "
        f"{spread:.1%} in the mean speed ({origin})."
    )


@kind(Severity.INFO)
def no_long_term_without_times() -> str:
    given = either("year_to_year=", "--year-to-year")
    return (
        f"Without times there are no long-term intervals. With {given} the record counts as a year."
    )


@kind(Severity.INFO)
def no_long_term_without_all_seasons() -> str:
    return "With a season missing there are no long-term intervals."


@kind(Severity.INFO)
def no_intervals_without_a_count() -> str:
    return "The number of readings or their order is unknown, so there are no intervals."


@kind(Severity.WARNING)
def independent_readings() -> str:
    return (
        "The readings are taken as independent, which makes intervals too narrow. "
        f"Set {option('block')}."
    )


@kind(Severity.INFO)
def sampling_uncertainty_only() -> str:
    return (
        "The intervals for the period recorded cover sampling uncertainty only. "
        "No interval covers measurement or shear."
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
