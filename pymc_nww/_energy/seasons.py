"""What the record's seasons, gaps and time step do to its energy figures."""

import numpy as np

from .._data.coverage import LONG_STEP, MAX_ABSENT_MONTHS, Coverage
from .._data.observations import Observations
from .._data.weights import imbalance_notes
from .._notes.coverage import absent_hours, weights_lack_months
from .._notes.note import Note
from .._types import Floats
from .site import Site

_DAY = 86_400
_TRACES_THE_DAY = 8  # the most hours between readings that still follow the daily cycle


def _means(speeds: Floats, tallies: Floats, site: Site) -> dict[str, float]:
    """Proportional to the figures that are means over the readings."""
    parts = {"mean_speed": speeds, "power_density": speeds**3}
    if site.power_curve is not None:
        parts["annual_energy"] = site.power_curve(speeds * site.shear_factor)
    return {name: float(np.average(part, weights=tallies)) for name, part in parts.items()}


def _shifts(
    observations: Observations, speeds: Floats, tallies: Floats, site: Site
) -> dict[str, float]:
    now = _means(observations.speeds, observations.tallies, site)
    then = _means(speeds, tallies, site)
    return {name: then[name] / now[name] - 1 for name in now if now[name] > 0}


def _absent_months(observations: Observations, coverage: Coverage, site: Site) -> Note:
    """With the shift in energy if they were like the calmest month held, or like the windiest."""
    absent, days = list(coverage.absent_months), float(coverage.hours.sum() / 24)
    opening = weights_lack_months(absent)
    held = coverage.mean_speeds[coverage.hours > coverage.hours.max() / 2]
    if len(absent) > 9 or held.size < 2:
        length = f"{24 * days:.0f} hours" if days < 3 else f"{days:.0f} days"
        return Note.warning(
            f"{opening} The record holds only {length} of wind, so they are no estimate of a "
            "year's energy."
        )
    usual = np.average(coverage.mean_speeds, weights=coverage.hours)
    ends = [
        _shifts(observations, observations.speeds * mean / usual, observations.tallies, site)
        for mean in (held.min(), held.max())
    ]
    moves = {
        name: " to ".join(f"{len(absent) / 12 * shifts[name]:+.0%}" for shifts in ends)
        for name in ends[0]
    }
    sentence = (
        f"{opening} Were the absent ones like the record's calmest or its windiest month, "
        f"power density would move by {moves['power_density']}."
    )
    if "annual_energy" in moves:
        # It comes last, so that a report sees in this warning the one without a power curve.
        sentence += f" A whole year's energy would differ by {moves['annual_energy']}."
    return Note.warning(sentence)


def _long_steps(coverage: Coverage) -> Note:
    """Times do not tell whether a reading is a mean or a moment, so both cases are told."""
    days = max(coverage.steps) / _DAY
    apart = f"{24 * days:.0f} hours apart" if days < 0.95 else f"{days:.0f} days apart"
    how_often = "daily" if 0.95 <= days < 1.5 else apart
    hours = coverage.slow_hours
    if not hours:
        moments = "they miss the daily cycle, and the figures may be too high or too low"
    elif np.diff(hours, append=hours[0] + 24).max() > _TRACES_THE_DAY:
        moments = (
            f"they hold for {', '.join(f'{hour:02}:00' for hour in hours)} only: the other hours "
            "of the day are absent, and the figures may be too high or too low"
        )
    else:
        moments = "they fall all round the day, and bring no such error"
    return Note.warning(
        f"{'The' if len(coverage.steps) == 1 else 'Some of the'} readings are {how_often}. "
        "If they are means, the strong hours are smoothed away, and power density comes out too "
        "low: by about 19% from daily means, and more from longer ones. "
        f"If they are moments, {moments}. Use hourly or finer ones."
    )


def lacks_a_season(observations: Observations | None) -> bool:
    coverage = None if observations is None else observations.coverage
    return coverage is not None and len(coverage.absent_months) > MAX_ABSENT_MONTHS


def season_notes(observations: Observations, site: Site) -> list[Note]:
    coverage, notes = observations.coverage, []
    if coverage is None:
        return [
            Note.info(
                "The result keeps no times, so the figures take the readings to cover all seasons "
                "evenly."
            )
        ]
    if coverage.absent_months:
        notes.append(_absent_months(observations, coverage, site))
    curve, at_hub = site.power_curve, observations.speeds * site.shear_factor
    notes += imbalance_notes(observations, None if curve is None else curve(at_hub))
    if coverage.thin_hours:
        notes.append(absent_hours(list(coverage.thin_hours)))
    if max(coverage.steps) > LONG_STEP:
        notes.append(_long_steps(coverage))
    return notes
