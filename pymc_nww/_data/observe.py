"""Check data and data options, resolve 'auto', and build the observations."""

import numbers
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from .._errors import InputError, require_choice
from .._formulas.ops import Array
from .blocks import ENOUGH_BLOCKS, SHORTEST_BLOCK, Block, block_labels
from .observations import Observations, Settings
from .rounding import detect_calm_limit, detect_step
from .validation import as_counts, as_speeds, speed_column, time_index

CALM_MODES = ("separate", "censored")


def check_options(resolution: Any, calm_limit: Any, calms: Any) -> None:
    """Refuse data options that no readings could make valid."""

    def is_number(value: Any) -> bool:
        return isinstance(value, numbers.Real) and not isinstance(value, bool) and value < np.inf

    def is_auto(value: Any) -> bool:
        return isinstance(value, str) and value == "auto"

    require_choice("calms option", calms, CALM_MODES)
    if not (
        resolution is None or is_auto(resolution) or (is_number(resolution) and resolution > 0)
    ):
        raise InputError(f"resolution must be a positive step, 'auto' or None; got {resolution!r}.")
    if not (is_auto(calm_limit) or (is_number(calm_limit) and calm_limit >= 0)):
        raise InputError(f"calm_limit must be a speed of 0 or more, or 'auto'; got {calm_limit!r}.")


def observe(
    data: Any,
    counts: Any = None,
    resolution: float | str | None = None,
    calm_limit: float | str = 0.0,
    calms: str = "separate",
    block: Block | None = None,
    like: Settings | None = None,
) -> Observations:
    """Check the data and the data options, and reduce the readings.

    `like` replaces the options for step and calms with those resolved on a whole record.
    """
    check_options(resolution, calm_limit, calms)
    data = speed_column(data)
    readings = as_speeds(data)
    valid = ~np.isnan(readings)
    if counts is None:
        n_missing = int(readings.size - valid.sum())
        readings = readings[valid] if n_missing else readings
        speeds, tallies = _tally(readings)
    elif block is not None:
        raise InputError("Blocks need the readings in time order, which counts do not keep.")
    else:
        weights = as_counts(counts, readings.size)
        n_missing, used = int(weights[~valid].sum()), valid & (weights > 0)
        speeds, index = np.unique(readings[used], return_inverse=True)
        tallies, readings = np.bincount(index, weights[used]), None
    if speeds.size == 0:
        cause = f"All {n_missing:,} readings are missing" if n_missing else "All counts are zero"
        raise InputError(f"{cause}, so there is nothing to fit. Check the column and the period.")
    settings, notes = (
        (like, ()) if like else _resolve(speeds, tallies, resolution, calm_limit, calms)
    )
    observations = Observations(speeds, tallies, settings, n_missing, None, notes, readings)
    _require_enough(observations)
    return (
        observations if block is None else _in_blocks(observations, block, time_index(data), valid)
    )


def _tally(readings: Array) -> tuple[Array, Array]:
    """As `np.unique` with counts, but without its copies for a long record that has no repeats."""
    ordered = np.sort(readings)
    is_new = ordered[1:] != ordered[:-1]
    if is_new.all():
        return ordered, np.ones(ordered.size)
    starts = np.flatnonzero(np.append(True, is_new))
    return ordered[starts], np.diff(starts, append=ordered.size).astype(float)


def _in_blocks(plain: Observations, block: Block, times: Array, valid: Array) -> Observations:
    labels, length = block_labels(block, times, valid)
    columns = np.searchsorted(plain.speeds, np.asarray(plain.readings))
    table = sparse.csr_array((np.ones(labels.size), (labels, columns)))
    count, size = table.shape[0], length if isinstance(length, str) else f"{length:,} readings"
    note = f"Uncertainty allows for dependence within {count:,} blocks of {size}"
    note += "." if count >= ENOUGH_BLOCKS else "; so few make it rough."
    if labels.size < SHORTEST_BLOCK * count:
        note += " They hold too few readings to capture it, so intervals are likely too narrow."
    settings = replace(plain.settings, block=length)
    return replace(plain, settings=settings, by_block=table, notes=(*plain.notes, note))


def _resolve(
    speeds: Array, tallies: Array, resolution: Any, calm_limit: Any, calms: str
) -> tuple[Settings, tuple[str, ...]]:
    notes, snapped = [], False
    values, counts = (array[int(speeds[0] == 0) :] for array in (speeds, tallies))
    if resolution == "auto":
        step = detect_step(values, counts)
        resolution, snapped = (step.size, True) if step else (None, False)
        notes.append(
            f"Detected step: {step.name}." if step else "No step detected: readings are exact."
        )
    settings = Settings(resolution and float(resolution), 0.0, calms, None, snapped)
    recorded = settings.recorded(values)
    if snapped and (moved := counts[abs(recorded - values) > 1e-3 * resolution].sum()):
        notes.append(
            f"Readings off that step count at its nearest multiple ({moved:,.0f} of them)."
        )
    if calm_limit == "auto":
        values, index = np.unique(recorded[recorded > 0], return_inverse=True)
        counts = np.bincount(index, counts[recorded > 0], values.size)
        calm_limit, reason = detect_calm_limit(
            values, counts, tallies.sum() - counts.sum(), resolution
        )
        notes.append(f"Detected calm limit: {calm_limit:.4g} ({reason}).")
    return replace(settings, calm_limit=float(calm_limit)), tuple(notes)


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
            "Check for a dead sensor, or lower calm_limit."
        )
    if observations.values.size < 3:
        shown = " and ".join(f"{value:g}" for value in observations.values)
        raise InputError(
            f"Too few distinct values: the readings above the calms are only {shown}. "
            "A fit needs at least 3; use a longer record or check the sensor."
        )
    if observations.has_calm_cell and settings.threshold == 0:
        raise InputError(
            "calms='censored' needs a range for the calms to lie in. "
            "Set a positive calm_limit or a resolution."
        )
