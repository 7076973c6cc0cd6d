"""What the record's seasons, gaps and time step do to its energy figures."""

import numpy as np

from .._data.coverage import MOST_ABSENT_MONTHS, Coverage
from .._data.observations import Observations
from .._notes import energy as say
from .._notes.note import Note
from .._types import Floats
from .site import Site

_NOTABLE_SHIFT = 0.01
_DAY = 86_400


def _means(speeds: Floats, tallies: Floats, site: Site) -> dict[str, float]:
    """Proportional to the figures that are means over the readings."""
    parts = {"mean_speed": speeds, "power_density": speeds**3}
    if site.power_curve is not None:
        parts["annual_energy"] = site.power_curve(speeds * site.speed_up)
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
    held = coverage.mean_speeds[coverage.hours > coverage.hours.max() / 2]
    if len(absent) > 9 or held.size < 2:
        return say.too_short_for_a_year(days, len(absent))
    usual = np.average(coverage.mean_speeds, weights=coverage.hours)
    ends = [
        _shifts(observations, observations.speeds * mean / usual, observations.tallies, site)
        for mean in (held.min(), held.max())
    ]
    figure = list(ends[0])[-1]
    low, high = (len(absent) / 12 * shifts[figure] for shifts in ends)
    return say.months_absent(absent, figure, low, high)


def lacks_a_season(observations: Observations | None) -> bool:
    coverage = None if observations is None else observations.coverage
    return coverage is not None and len(coverage.absent_months) > MOST_ABSENT_MONTHS


def season_notes(observations: Observations, site: Site) -> list[Note]:
    coverage, notes = observations.coverage, []
    if coverage is None:
        return [say.period_unknown()]
    if coverage.absent_months:
        notes.append(_absent_months(observations, coverage, site))
    if (tallies := observations.seasonal_tallies) is not None:
        shifts = _shifts(observations, observations.speeds, tallies, site)
        if max(map(abs, shifts.values())) > _NOTABLE_SHIFT:
            notes.append(say.weights_would_move(shifts))
    if coverage.thin_hours:
        notes.append(say.hours_absent(list(coverage.thin_hours)))
    if (longest := max(coverage.steps)) > 0.45 * _DAY:
        notes.append(say.long_means(longest / _DAY, whole=len(coverage.steps) == 1))
    return notes
