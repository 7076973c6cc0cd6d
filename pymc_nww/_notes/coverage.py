"""Notes on the time that a record covers, and on how its readings are weighed."""

from .note import Severity, kind
from .terms import option

_UNITS = (("day", 86400), ("hour", 3600), ("minute", 60), ("second", 1))


def _duration(seconds: float) -> str:
    name, length = next((unit for unit in _UNITS if seconds >= unit[1]), _UNITS[-1])
    count = seconds / length
    shown = f"{count:,.0f}" if count >= 100 else f"{count:.3g}"
    return f"{shown} {name}" if shown == "1" else f"{shown} {name}s"


@kind(Severity.INFO)
def time_covered(start: str, end: str, steps: list[float], share: float, gap: float) -> str:
    if not any(steps):
        return f"All readings have one time, on {start[:10]}, so there is no time step."
    step = "Time step" if len(steps) == 1 else "Time steps"
    percent = min(share, 0.999) if gap else share  # a record with a gap is not shown as whole
    return (
        f"{step} {' and '.join(map(_duration, steps))}; coverage {percent:.1%} of "
        f"{start[:10]} to {end[:10]}; longest gap {_duration(gap) if gap else 'none'}."
    )


@kind(Severity.INFO)
def seasonally_weighted() -> str:
    return (
        "Seasonal weights: each reading counts for the time that it stands for, and each "
        "calendar month for its share of the year."
    )


@kind(Severity.INFO)
def weighted_by_month_and_hour() -> str:
    return (
        "Weights by month and hour: each reading counts for the time that it stands for, and each "
        "calendar month and hour of the day for its share of the year."
    )


@kind(Severity.WARNING)
def uneven_coverage(
    months_balanced: bool,
    mean_speed: float,
    power_density: float,
    annual_energy: float | None = None,
) -> str:
    """Annual energy comes last, so that a report sees the fit's warning in that of its energy."""
    uneven = "the hours of the day" if months_balanced else "the year or the day"
    sentence = (
        f"The readings cover {uneven} unevenly. Weighing them by time, month and hour would move "
        f"mean speed by {mean_speed:+.1%}, power density by {power_density:+.1%}. "
        f"Set {option('weights', 'month_hour')}."
    )
    if annual_energy is None:
        return sentence
    return f"{sentence} That would move annual energy by {annual_energy:+.1%}."


@kind(Severity.WARNING)
def absent_hours(hours: list[int]) -> str:
    return (
        "These hours of the day are absent or nearly so, in all or much of the year: "
        f"{', '.join(map(str, hours))}. Wind has a daily cycle, so the figures hold for the other "
        "hours only."
    )


@kind(Severity.WARNING)
def weights_lack_months(months: list[str]) -> str:
    """Energy's warning opens with these sentences, so that a report tells the doubt once."""
    return (
        f"These months are absent or nearly so: {', '.join(months)}. The figures describe the "
        "other months, not a whole year."
    )


@kind(Severity.INFO)
def frequencies_only(nominal: int | None) -> str:
    if nominal is None:
        return (
            "A frequency table does not keep the readings' order, so there are no standard "
            "errors or intervals."
        )
    return (
        "The table does not give the number of readings, so there are no standard errors or "
        f"intervals. Counts, log-likelihoods and criteria are for a nominal {nominal:,}."
    )


@kind(Severity.INFO)
def widened_for_weights() -> str:
    """Only saved posteriors of earlier releases have it."""
    return "The draws are widened for the readings' unequal weights."
