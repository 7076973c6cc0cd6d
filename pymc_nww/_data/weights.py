"""Give observations their coverage and, if asked, weights by month and hour."""

from dataclasses import replace

import numpy as np

from .._errors import DataWarning, InputError, warn
from .._notes import coverage as say
from .._notes.note import Note
from .._notes.terms import either, option
from .._types import Bools, Floats
from .coverage import Timing
from .observations import Observations, Weighting

_NOTABLE_SHIFT = 0.01


def with_timing(
    plain: Observations, timing: Timing | None, valid: Bools, weights: str | None
) -> Observations:
    if timing is not None:
        held = timing.coverage
        steps = list(held.steps)
        note = say.time_covered(held.start, held.end, steps, held.share, held.longest_gap)
        # Weights by hour give this warning themselves.
        is_untold = bool(held.thin_hours) and weights != "month_hour"
        doubts = [say.absent_hours(list(held.thin_hours))] if is_untold else []
        plain = replace(plain, coverage=held, notes=(*plain.notes, note, *doubts))
    observations = plain
    if weights:
        by_reading, notes = reading_weights(timing, weights)
        noted = replace(plain, notes=(*plain.notes, *notes))
        observations = weighed(noted, by_reading, valid, weights)
    if timing is None or timing.coverage.n_untimed or weights == "month_hour":
        return observations
    if not weights and len(timing.coverage.absent_months) > 9:
        # So short a record is no year, and only uneven hours or steps are worth a warning.
        (within_months,) = _by_speed(plain, timing.weights(months=False, hours=True))
        if not imbalance_notes(replace(plain, balanced_tallies=within_months)):
            return plain
    (balanced,) = _by_speed(plain, timing.weights(months=True, hours=True))
    observations = replace(observations, balanced_tallies=balanced)
    return replace(observations, notes=(*observations.notes, *imbalance_notes(observations)))


def imbalance_notes(observations: Observations, power: Floats | None = None) -> list[Note]:
    """A warning if 'month_hour' weights would move a figure. `power` is that at each speed."""
    speeds, balanced = observations.speeds, observations.balanced_tallies
    if balanced is None:
        return []
    parts = {"mean_speed": speeds, "power_density": speeds**3, "annual_energy": power}
    shifts = {
        name: float(np.average(part, weights=balanced) / now - 1)
        for name, part in parts.items()
        if part is not None and (now := np.average(part, weights=observations.tallies)) > 0
    }
    if max(map(abs, shifts.values()), default=0) <= _NOTABLE_SHIFT:
        return []
    return [say.uneven_coverage(observations.weighted, **shifts)]


def reading_weights(timing: Timing | None, weights: str) -> tuple[Floats, list[Note]]:
    """For each valid reading, with a mean of 1."""
    if timing is None:
        cure = either("Pass a Series with a time index", "Name their column with --time-column")
        raise InputError(
            f"{option('weights', weights)} needs each reading's time, and the data have none "
            f"(counts and frequency tables keep none). {cure}, or leave the weights out."
        )
    held = timing.coverage
    if held.n_untimed:
        raise InputError(
            f"{option('weights', weights)} needs each reading's time, and {held.n_untimed:,} have "
            "none. Drop them, or leave the weights out."
        )
    by_hour = weights == "month_hour"
    notes = [say.weighted_by_month_and_hour() if by_hour else say.seasonally_weighted()]
    if held.absent_months:
        notes.append(say.weights_lack_months(held.absent_months))
        warn(notes[-1], DataWarning)
    if by_hour and held.thin_hours:
        notes.append(say.absent_hours(list(held.thin_hours)))
        warn(notes[-1], DataWarning)
    return timing.weights(months=True, hours=by_hour), notes


def weighed(plain: Observations, weights: Floats, valid: Bools, scheme: str) -> Observations:
    """`weights` has one value for each of the record's `valid` rows."""
    weights, by_row = weights / weights.mean(), np.zeros(valid.size)
    by_row[valid] = weights
    tallies, squares = _by_speed(plain, weights, weights**2)
    weighting = Weighting(plain.tallies, squares, scheme)
    return replace(plain, tallies=tallies, weighting=weighting, row_weights=by_row)


def _by_speed(plain: Observations, *per_reading: Floats) -> list[Floats]:
    """Sums over the readings of each distinct speed."""
    order = np.argsort(np.asarray(plain.readings))
    starts = (np.cumsum(plain.tallies) - plain.tallies).astype(int)
    return [np.add.reduceat(values[order], starts) for values in per_reading]
