"""Check data, resolve 'auto' options, and build the observations."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from .._errors import InputError
from .._notes import data as say
from .._notes.note import Note
from .._notes.terms import option
from .._types import Bools, Floats, Times
from .blocks import ENOUGH_BLOCKS, SHORTEST_BLOCK, Block, block_labels
from .observations import Observations, Settings
from .options import DataOptions
from .rounding import detect_calm_limit, detect_step
from .validation import as_counts, as_speeds, speed_column, time_index

_DEFAULTS = DataOptions()


def observe(
    data: ArrayLike, options: DataOptions = _DEFAULTS, like: Settings | None = None
) -> Observations:
    """`like` replaces the options for step and calms with those resolved on a whole record."""
    counts, block = options.counts, options.block
    data = speed_column(data)
    given = as_speeds(data)
    valid = ~np.isnan(given)
    if counts is None:
        n_missing = int(given.size - valid.sum())
        readings = given[valid] if n_missing else given
        speeds, tallies = _tally(readings)
    elif block is not None:
        raise InputError("Blocks need the readings in time order, which counts do not keep.")
    else:
        weights = as_counts(counts, given.size)
        n_missing, used = int(weights[~valid].sum()), valid & (weights > 0)
        speeds, index = np.unique(given[used], return_inverse=True)
        tallies, readings = np.bincount(index, weights[used]).astype(float), None
    if speeds.size == 0:
        cause = f"All {n_missing:,} readings are missing" if n_missing else "All counts are zero"
        raise InputError(f"{cause}, so there is nothing to fit. Check the column and the period.")
    settings, notes = (like, ()) if like else _resolve(speeds, tallies, options)
    observations = Observations(speeds, tallies, settings, n_missing, None, notes, readings)
    _require_enough(observations)
    if block is None:
        return observations
    return _in_blocks(observations, block, time_index(data), valid)


def _tally(readings: Floats) -> tuple[Floats, Floats]:
    """As `np.unique` with counts, but without its copies for a long record that has no repeats."""
    ordered = np.sort(readings)
    is_new = ordered[1:] != ordered[:-1]
    if is_new.all():
        return ordered, np.ones(ordered.size)
    starts = np.flatnonzero(np.append(True, is_new))
    return ordered[starts], np.diff(starts, append=ordered.size).astype(float)


def _in_blocks(
    plain: Observations, block: Block, times: Times | None, valid: Bools
) -> Observations:
    labels, length = block_labels(block, times, valid)
    columns = np.searchsorted(plain.speeds, np.asarray(plain.readings))
    table = sparse.csr_array((np.ones(labels.size), (labels, columns)))
    count = table.shape[0]
    note = say.blocks(
        count, length, few=count < ENOUGH_BLOCKS, short=labels.size < SHORTEST_BLOCK * count
    )
    settings = replace(plain.settings, block=length)
    return replace(plain, settings=settings, by_block=table, notes=(*plain.notes, note))


def _resolve(
    speeds: Floats, tallies: Floats, options: DataOptions
) -> tuple[Settings, tuple[Note, ...]]:
    notes, settings = [], Settings(calms=options.calms)
    values, counts = (array[int(speeds[0] == 0) :] for array in (speeds, tallies))
    if options.resolution != "auto":
        given = options.resolution
        settings = replace(settings, resolution=None if given is None else float(given))
    elif step := detect_step(values, counts):
        settings = replace(settings, resolution=float(step.size), snapped=True)
        notes.append(say.detected_step(step.name))
        if moved := counts[abs(settings.recorded(values) - values) > 1e-3 * step.size].sum():
            notes.append(say.moved_to_step(int(moved)))
    else:
        notes.append(say.no_step())
    if options.calm_limit != "auto":
        return replace(settings, calm_limit=float(options.calm_limit)), tuple(notes)
    recorded = settings.recorded(values)
    values, index = np.unique(recorded[recorded > 0], return_inverse=True)
    counts = np.bincount(index, counts[recorded > 0], values.size).astype(float)
    limit, note = detect_calm_limit(
        values, counts, tallies.sum() - counts.sum(), settings.resolution
    )
    return replace(settings, calm_limit=limit), (*notes, note)


def _require_enough(observations: Observations) -> None:
    settings, n_valid = observations.settings, observations.n_valid
    if observations.speeds.size == 1 and observations.speeds[0] > 0:
        raise InputError(
            f"The readings are constant: all {n_valid:,} are {observations.speeds[0]:g}. "
            "A fit needs distinct values; check for a stuck sensor or choose another column."
        )
    if observations.n_calm == n_valid:
        raise InputError(
            f"All {n_valid:,} readings are calms, at or under {settings.calm_limit:g}. "
            f"Check for a dead sensor, or lower {option('calm_limit')}."
        )
    if observations.values.size < 3:
        shown = " and ".join(f"{value:g}" for value in observations.values)
        raise InputError(
            f"Too few distinct values: the readings above the calms are only {shown}. "
            "A fit needs at least 3; use a longer record or check the sensor."
        )
    if observations.has_calm_cell and settings.threshold == 0:
        raise InputError(
            f"{option('calms', 'censored')} needs a range for the calms to lie in. "
            f"Set a positive {option('calm_limit')} or a {option('resolution')}."
        )
