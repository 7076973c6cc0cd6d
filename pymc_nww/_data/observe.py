"""Check data, resolve 'auto' options, and build the observations."""

import json
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from .._errors import InputError
from .._files.columns import heights
from .._notes import data as say
from .._notes.coverage import frequencies_only
from .._notes.note import Note
from .._notes.terms import option
from .._types import Bools, Floats, Ints, Times
from .binning import tally
from .blocks import Block, block_labels, note_on_blocks
from .coverage import Timing, timing_of
from .frequencies import is_frequency_table, table_cells, table_counts
from .observation_model import ObservationModel
from .observations import Observations
from .rounding import detect_calm_limit, detect_lattice, grid_offset
from .validation import DataOptions, as_counts, as_speeds, check_unit, speed_column, time_index
from .weights import weighed, with_timing

_DEFAULTS = DataOptions()


def observe(
    data: ArrayLike,
    options: DataOptions = _DEFAULTS,
    like: ObservationModel | None = None,
    part_of: Observations | None = None,
    timing: Timing | None = None,
) -> Observations:
    """`like` replaces the options for step and calms with those resolved on a whole record.

    For a group, blank the other rows and name the whole record's observations:
    ``observe(speeds.where(mask), options, part_of=whole)``. It then takes the whole's settings and
    weights. Under weights its share is ``whole.row_weights[mask].sum() / whole.n_valid``.
    Of a frequency table, pass the group's rows. `timing` is the data's, if it is known already.
    """
    if part_of is not None:
        like = replace(part_of.settings, block=None)
    is_table = is_frequency_table(data)
    column = speed_column(data, counted=is_table or options.counts is not None)
    given = as_speeds(column)
    valid = ~np.isnan(given)
    counts = None if options.counts is None else as_counts(options.counts, given.size)
    if is_table:
        counts = table_counts(data, options)
    if counts is None:
        n_missing = int(given.size - valid.sum())
        readings = given[valid] if n_missing else given
        speeds, tallies = tally(readings)
    elif options.block is not None:
        raise InputError("Blocks need the readings in time order, which counts do not keep.")
    else:
        n_missing, used = int(counts[~valid].sum()), valid & (counts > 0)
        speeds, index = np.unique(given[used], return_inverse=True)
        tallies, readings = np.bincount(index, counts[used]).astype(float), None
    if speeds.size == 0:
        cause = f"All {n_missing:,} readings are missing" if n_missing else "All counts are zero"
        raise InputError(f"{cause}, so there is nothing to fit. Check the column and the period.")
    cells = table_cells(data, options) if is_table and not like else None
    settings, notes = (like, ()) if like else _resolve(speeds, tallies, options, cells)
    if part_of is None:
        notes = (*notes, *(check_unit(column) or _on_size(speeds, tallies, data)))
    times = time_index(column) if counts is None else None
    own_times = times[valid] if n_missing and times is not None else times
    observations = Observations(
        speeds, tallies, settings, n_missing, None, notes, readings, own_times, source=_source(data)
    )
    _require_enough(observations)
    if is_table:
        is_counted = (observations.source or {}).get("n_readings_known")
        note = frequencies_only(None if is_counted else observations.n_valid)
        observations = replace(observations, n_known=False, notes=(*notes, note))
    if part_of is not None and part_of.weighting and part_of.row_weights is not None:
        observations = weighed(
            observations, part_of.row_weights[valid], valid, part_of.weighting.scheme
        )
    elif part_of is None:
        timing = timing or (timing_of(column, given) if counts is None else None)
        observations = with_timing(observations, timing, valid, options.weights)
    elif options.weights:
        raise ValueError("A group's weights are those of its record. Pass that as part_of.")
    if options.block is None:
        return observations
    return _in_blocks(observations, options.block, times, valid)


def _on_size(speeds: Floats, tallies: Floats, data: object) -> list[Note]:
    """Speeds that cannot be in m/s. A fit holds in any unit, but its figures do not."""
    of_mean = say.on_mean_speed(np.average(speeds, weights=tallies))
    # read_wind has its own warning of single readings.
    if of_mean or speeds[-1] <= say.MAX_SPEED or "files" in getattr(data, "attrs", {}):
        return of_mean
    return [say.impossible_speed(float(speeds[-1]))]


def _source(data: Any) -> dict[str, object] | None:
    """A copy in plain values, since users can add anything to the attrs."""
    attrs = getattr(data, "attrs", {})
    if hasattr(data, "coords") and data.ndim == 1:  # a DataArray
        height = heights.of_sites(data, data.dims[0])
        attrs = attrs if height is None else {**attrs, "height": float(height)}
    if not {"files", "bin_width", "height"} & attrs.keys():
        return None
    text = json.dumps(
        attrs,
        skipkeys=True,
        default=lambda value: value.tolist() if hasattr(value, "tolist") else str(value),
    )
    return dict(json.loads(text, parse_constant=lambda _: None))


def _in_blocks(
    plain: Observations, block: Block, times: Times | None, valid: Bools
) -> Observations:
    labels, length = block_labels(block, times, valid)
    settings, note = replace(plain.settings, block=length), note_on_blocks(labels, length)
    return replace(with_blocks(plain, labels), settings=settings, notes=(*plain.notes, note))


def with_blocks(plain: Observations, labels: Ints) -> Observations:
    """`labels` number the block of each valid reading."""
    columns, weights = np.searchsorted(plain.speeds, np.asarray(plain.readings)), plain.row_weights
    weights = np.ones(labels.size) if weights is None else weights[weights > 0]
    return replace(plain, by_block=sparse.csr_array((weights, (labels, columns))))


def _resolve(
    speeds: Floats, tallies: Floats, options: DataOptions, cells: ObservationModel | None
) -> tuple[ObservationModel, tuple[Note, ...]]:
    """`cells` are those that a frequency table states."""
    notes, settings = [], ObservationModel(calms=options.calms)
    values, counts = (array[int(speeds[0] == 0) :] for array in (speeds, tallies))
    if cells:
        settings = cells
    elif options.resolution != "auto":
        if options.resolution is not None:
            size = float(options.resolution)
            settings = replace(settings, resolution=size, offset=grid_offset(values, counts, size))
    elif lattice := detect_lattice(values, counts):
        settings = ObservationModel.on(lattice, options.calms)
        notes += [say.detected_step(lattice.step.name), *lattice.notes]
        moved = counts[abs(settings.recorded(values) - values) > 1e-3 * lattice.step.size].sum()
        if moved and not lattice.edges:
            notes.append(say.moved_to_step(int(moved)))
    else:
        notes.append(say.no_step())
    if settings.offset and settings.resolution and not cells:
        notes.append(say.offset_grid(settings.offset, settings.resolution))
    if options.calm_limit == "auto" and cells:
        limit = 0.0  # bins hide a sensor's floor
    elif options.calm_limit == "auto":
        limit, note = _detected_calm_limit(values, counts, tallies.sum(), settings)
        notes.append(note)
    else:
        limit = _stated_calm_limit(float(options.calm_limit), values, counts, settings)
    settings = replace(settings, calm_limit=limit)
    if speeds[0] <= limit and (widened := settings.with_room_for_calms()) != settings:
        settings = widened
        notes.append(say.calms_in_first_cell(settings.threshold))
    return settings, tuple(notes)


def _stated_calm_limit(
    limit: float, values: Floats, counts: Floats, settings: ObservationModel
) -> float:
    """A limit of 0.5 is meant to take in a printed 0.5, though that moves to 1 knot, or 0.514."""
    highest = replace(settings, calm_limit=limit).highest_calm
    recorded, meant = settings.recorded(values), values <= highest
    top = recorded[meant].max(initial=0.0)
    in_top = recorded == top
    mostly = counts[in_top & meant].sum() > counts[in_top & ~meant].sum()
    return float(top) if top > highest and mostly else limit


def _detected_calm_limit(
    values: Floats, counts: Floats, n_valid: float, settings: ObservationModel
) -> tuple[float, Note]:
    recorded = settings.recorded(values)
    values, index = np.unique(recorded[recorded > 0], return_inverse=True)
    counts = np.bincount(index, counts[recorded > 0], values.size).astype(float)
    n_zeros = n_valid - counts.sum()
    step = settings.resolution
    if settings.edges:  # the step down from the lowest reading
        step = float(values[0] - settings.rounded(settings.cell_around(values[0])[0] * (1 - 1e-9)))
    return detect_calm_limit(values, counts, n_zeros, step, settings.offset)


def _require_enough(observations: Observations) -> None:
    settings, n_valid = observations.settings, observations.n_valid
    if observations.speeds.size == 1 and observations.speeds[0] > 0:
        raise InputError(
            f"The readings are constant: all {n_valid:,} are {observations.speeds[0]:g}. "
            "A fit needs distinct values; check for a stuck sensor or choose another column."
        )
    if observations.values.size == 0:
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
