"""The lattice that readings lie on, beneath the grid that they are printed on."""

from typing import NamedTuple

import numpy as np

from .._files.units import METRES_PER_SECOND
from .._notes import data as say
from .._notes.note import Note
from .._types import Floats, Ints
from .combs import WHOLE_RECORD, Comb, comb_of_step, find_comb, find_heaps
from .rounding import NAMED_STEPS, Step, detect_step

_LEAST_COARSE_SHARE = 0.1  # a smaller part of a record does not coarsen the rest


class Lattice(NamedTuple):
    step: Step
    edges: tuple[float, ...] = ()
    """As `Settings.edges`."""
    notes: tuple[Note, ...] = ()


def detect_lattice(values: Floats, counts: Floats) -> Lattice | None:
    """For distinct, sorted, positive `values`. None if they are exact."""
    printed = detect_step(values, counts)
    if printed is None:
        return None
    # Far outliers say nothing about rounding, and would make the tables long.
    usual = values <= 3 * values[np.searchsorted(np.cumsum(counts), 0.99 * counts.sum())]
    values, counts = values[usual], counts[usual]
    step, uneven = printed, None
    # Each turn undoes one rounding: km/h may come from m/s, which came from knots.
    while not step.offset:
        values = np.round(values / step.size)
        tallies = np.bincount(values.astype(int), counts).astype(float)
        tallies[0] = 0
        if np.count_nonzero(tallies) < 3:
            break
        comb = find_comb(tallies) or _comb_of_a_unit(tallies, step)
        whole = comb if comb and comb.share >= WHOLE_RECORD else _comb_of_filled(tallies)
        if whole is None:
            uneven = _uneven(comb, tallies, step)
            break
        values, step = values * step.size, _step_of(whole, tallies, step)
    found = uneven or Lattice(step)
    twice = () if step == printed else (say.rounded_twice(step.name, printed.name),)
    return found._replace(notes=(*twice, *found.notes))


def _comb_of_a_unit(tallies: Floats, printed: Step) -> Comb | None:
    steps = (METRES_PER_SECOND[unit] / printed.size for unit in ("knots", "mph", "km/h"))
    return next(filter(None, (comb_of_step(one, tallies) for one in steps if 0.3 < one < 2)), None)


def _comb_of_filled(tallies: Floats) -> Comb | None:
    """Which values occur at all shows a lattice even where their counts are wild."""
    comb = find_comb(np.sign(tallies))
    if comb is None or comb.share < 0.85:
        return None
    return comb if tallies[comb.teeth(tallies)].sum() >= 0.98 * tallies.sum() else None


def _step_of(comb: Comb, tallies: Floats, printed: Step) -> Step:
    """The simplest step that puts the comb's points where they are printed."""
    teeth = comb.teeth(tallies).astype(float)
    weights = tallies[teeth.astype(int)] / tallies[teeth.astype(int)].sum()
    index = comb.nearest(teeth) + round(comb.start / comb.spacing)
    size = float(comb.spacing * printed.size)
    rounded = [float(f"{size:.{digits}g}") for digits in (2, 3, 4, 12)]
    for step in [*NAMED_STEPS, *(Step(one, f"{one:.4g}") for one in rounded)]:
        spacing = step.size / printed.size
        # Owners convert by factors such as 1.85 or 1.853.
        slack = np.minimum(1.5e-3 * teeth, 0.1) if step in NAMED_STEPS else 0.0
        near = abs(teeth - index * spacing) <= 0.501 + slack
        fits = near & (np.round(teeth / spacing) == index)
        if spacing > 1 and weights @ fits > 0.99:
            return step
    return Step(size, f"{size:.4g}", float(comb.start % comb.spacing * printed.size))


def _uneven(comb: Comb | None, tallies: Floats, printed: Step) -> Lattice | None:
    if comb and comb.is_slight:
        step, note = printed, say.uneven_steps()
        edges = _edges_of_print(comb, tallies)
    elif comb and comb.share >= _LEAST_COARSE_SHARE:
        step = _step_of(comb, tallies, printed)
        note = say.changing_step(comb.share, step.name, printed.name)
        edges = _edges_of_coarser(Comb(0.0, step.size / printed.size, comb.share), tallies)
    elif (heaps := find_heaps(tallies)) is not None:
        step, note = printed, say.heaped((heaps * printed.size).tolist())
        edges = _edges_of_heaps(heaps, tallies)
    else:
        return None
    return Lattice(step, tuple((edges * printed.size).round(10).tolist()), (note,))


def _blend(comb: Comb, index: Floats, last_printed: Floats) -> Floats:
    """The edge above the comb's point `index`, and the printed values up to `last_printed`.

    The two parts of the record end the cell at different speeds. Their mean, by share, has the
    right probability below it wherever the density is level between the two.
    """
    return comb.share * comb.point(index + 0.5) + (1 - comb.share) * (last_printed + 0.5)


def _edges_of_print(comb: Comb, tallies: Floats) -> Floats:
    """A cell for each printed value, wider at the teeth."""
    positions, teeth = np.arange(tallies.size, dtype=float), comb.teeth(tallies)
    index = comb.nearest(teeth[:1].astype(float)) + np.searchsorted(teeth, positions, "right") - 1
    return np.append(_blend(comb, index, positions)[:-1], tallies.size - 0.5)


def _edges_of_coarser(comb: Comb, tallies: Floats) -> Floats:
    """A cell for each point of the comb, with the printed values that are nearest to it."""
    index = np.arange(float(comb.nearest(tallies.size)) + 1)
    return _blend(comb, index, np.ceil(comb.point(index + 0.5) - 1e-6) - 1)


def _edges_of_heaps(heaps: Ints, tallies: Floats) -> Floats:
    """Halfway between heaps, and on at their last spacing until all readings are covered."""
    gap = heaps[-1] - heaps[-2]
    points = np.append(heaps, np.arange(heaps[-1] + gap, tallies.size + 2 * gap, gap))
    lowest = max(heaps[0] / 2, heaps[0] - (heaps[1] - heaps[0]) / 2)
    first = min(np.ceil(lowest), np.flatnonzero(tallies)[0])
    return np.append(first, np.ceil((points[1:] + points[:-1]) / 2)) - 0.5
