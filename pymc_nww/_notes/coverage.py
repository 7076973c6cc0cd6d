"""Notes on the time that a record covers, and on how its readings are weighed."""

from .note import Severity, kind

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


@kind(Severity.WARNING)
def weights_lack_months(months: list[str]) -> str:
    return (
        f"Seasonal weights cannot make up for months that are absent or nearly so "
        f"({', '.join(months)}). The result describes the other months, not a whole year."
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
    return "The draws are widened for the readings' unequal weights."
