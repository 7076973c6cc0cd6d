"""The blocks and weights of a user's model, and the choice of a length that suits the model."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pymc as pm
import xarray as xr
from scipy import sparse

from ..._data.blocks import Block, note_on_blocks
from ..._data.coverage import timing_of
from ..._data.weights import reading_weights
from ..._errors import InputError
from ..._notes.note import Note
from ..._types import Bools, Floats, Ints
from ..draws.scoring import ScoredReadings, is_set_aside, scored_by
from ..models.builtin import record_behind
from ..models.timing import NEEDS_TIMES, as_series, moments_of, time_dim
from ..models.variables import present
from .adjustment import on_few_blocks, pseudo_blocks
from .expansion import Expansion
from .inflation import NOTABLE_RISE, block_sums, merged, rises_notably, variance_ratios

_DURATIONS = ("6h", "1D", "7D", "30D", "91D", "365D", "1096D")
_MULTIPLES = (4, 16, 64)  # of a length that is a number of readings
_TOO_SHORT_A_RECORD = (
    "The record is too short for such blocks, so model the slow changes, or use a longer record."
)
_YEAR = np.timedelta64(365, "D")
_FEWEST_YEARS = 2.9  # to tell seasons from lasting dependence; three years may lack some days


@dataclass(frozen=True)
class Blocks:
    """For the valid readings of all observed variables end to end, with any calms set aside."""

    readings: ScoredReadings
    labels: Ints
    weights: Floats
    set_aside: Bools
    length: Block | None
    """None where only the weights ask for an adjustment."""
    is_automatic: bool
    weighting: str | None
    notes: list[Note]
    doubts: list[Note]

    def as_attrs(self) -> dict[str, Block]:
        """What marks a posterior as adjusted."""
        given = {"block": self.length, "weights": self.weighting}
        return {name: value for name, value in given.items() if value is not None}

    def all_notes(self) -> list[Note]:
        lengths = [] if self.length is None else [note_on_blocks(self.labels, self.length)]
        return [*self.notes, *lengths, *self.doubts]

    def parents(self, labels: Ints) -> Ints:
        """For each block, the one under other `labels` that holds its first reading.

        They are numbered anew, since some may hold no block's first reading.
        """
        firsts = np.unique(self.labels, return_index=True)[1]
        return np.unique(labels[firsts], return_inverse=True)[1]

    @property
    def years(self) -> Ints | None:
        """Each reading's year, counted from the first reading; None without a few of them."""
        moments = [moments_of(variable) for variable in self.readings.variables]
        if any(own.dtype.kind != "M" for own in moments):
            return None
        times = np.concatenate(moments).astype("datetime64[s]")
        elapsed = (times - times.min()) / _YEAR
        if elapsed.max() < _FEWEST_YEARS:
            return None
        # A last part of a year would bring the seasons back, so it joins the year before.
        return np.minimum(elapsed, round(elapsed.max()) - 1).astype(int)

    def longer(self) -> Iterator["Blocks"]:
        """At each usual length that is at least twice this one, and leaves enough blocks."""
        lengths: list[Block] = []
        if isinstance(self.length, int):
            lengths = [self.length * multiple for multiple in _MULTIPLES]
        elif self.length is not None:
            lengths = list(_DURATIONS)
        for length in lengths:
            with suppress(InputError):  # too few blocks
                labels = self.readings.blocks(length)[0]
                if 2 * (labels.max() + 1) <= self.labels.max() + 1:
                    yield replace(self, labels=labels, length=length)


def blocks_for(model: pm.Model, block: Block | None, weights: str | None) -> Blocks | None:
    if block is None and weights is None:
        return None
    scored = scored_by(model, with_calms=True)
    notes: list[Note] = []
    by_reading, set_aside = [], []
    for variable, readings in zip(model.observed_RVs, scored.variables, strict=True):
        values, record = present(readings), record_behind(model, variable)
        set_aside.append(is_set_aside(record, values) if record else np.zeros(values.size, bool))
        own, said = _weights(readings, weights) if weights else (np.ones(values.size), [])
        by_reading.append(own)
        notes += [note for note in said if note not in notes]
    if block is None:
        # Readings of one moment stay together, as they do in blocks.
        moments, length = scored.blocks(1)[0], None
        labels = pseudo_blocks(int(moments.max()) + 1)[moments]
    else:
        labels, length = scored.blocks(block)
    doubts = []
    if block is not None and not scored.has_times:
        doubts.append(
            Note.warning(
                "The model's readings have no times, so blocks are cut by row. If the rows are "
                "not one series in order of time, as when stations are stacked, intervals are too "
                f"narrow. {NEEDS_TIMES}."
            )
        )
    if potentials := ", ".join(potential.name for potential in model.potentials):
        doubts.append(
            Note.warning(
                f"Blocks and weights take the potentials ({potentials}) as priors. If they are "
                "part of the likelihood, intervals are too narrow."
            )
        )
    return Blocks(
        readings=scored,
        labels=labels,
        weights=np.concatenate(by_reading),
        set_aside=np.concatenate(set_aside),
        length=length,
        is_automatic=block == "auto",
        weighting=weights,
        notes=notes,
        doubts=doubts,
    )


def _weights(readings: xr.DataArray, weights: str) -> tuple[Floats, list[Note]]:
    if time_dim(readings) is None:
        raise InputError(
            f"weights={weights!r} needs the times of {readings.name}. {NEEDS_TIMES}; or leave the "
            "weights out."
        )
    series = as_series(readings)
    return reading_weights(timing_of(series, series.to_numpy()), weights)


def suited_blocks(
    blocks: Blocks, expansion: Expansion, table_of: Callable[[Blocks], sparse.csr_array]
) -> Blocks:
    """With longer blocks if those raise a parameter's variance, or else a warning that they do.

    Only blocks of "auto" are replaced, and only while every parameter rests on enough of them.
    `table_of` counts the readings by block and row.
    """
    suited = blocks
    while rise := _long_enough(suited, block_sums(expansion, table_of(suited)), expansion):
        longer, ratios = rise
        raised = ", ".join(dict.fromkeys(np.array(expansion.names)[ratios > 1].tolist()))
        curvatures = merged(expansion.block_curvatures, blocks.parents(longer.labels))
        is_supported = not on_few_blocks(curvatures).any()
        if not (blocks.is_automatic and is_supported):
            cure = f"Set block={longer.length!r}, or block='auto'."
            note = Note.warning(
                f"Blocks of {suited.length} are too short: those of {longer.length} multiply the "
                f"variance of {raised} by as much as {ratios.max():.1f}, so intervals are too "
                f"narrow. {cure if is_supported else _TOO_SHORT_A_RECORD}"
            )
            return replace(suited, doubts=[*suited.doubts, note])
        note = Note.info(
            f"Blocks of {longer.length} were taken, since those of {suited.length} understate "
            f"the variance of {raised}."
        )
        suited = replace(longer, notes=[*suited.notes, note])
    return suited


def _long_enough(
    blocks: Blocks, sums: Floats, expansion: Expansion
) -> tuple[Blocks, Floats] | None:
    """The shortest blocks that show nearly all of a rise in variance, and each coordinate's rise.

    None if no longer blocks show one.
    """
    candidates = list(blocks.longer())
    parents = [blocks.parents(longer.labels) for longer in candidates]
    is_raised = np.zeros(len(expansion.names), dtype=bool)
    for own in parents:
        is_raised |= rises_notably(sums, own, expansion.names)
    # Seasons make neighbouring months alike, but cancel over a year and so add no uncertainty.
    if (years := blocks.years) is not None and 2 * years.max() < blocks.labels.max():
        is_raised &= variance_ratios(sums, blocks.parents(years)) > 1
    if not is_raised.any():
        return None
    ratios = np.array([variance_ratios(sums, own) for own in parents])
    rises = ratios[:, is_raised].mean(axis=1)
    # Few blocks measure a rise roughly, so each counts for a standard error less.
    sure = rises / (1 + np.sqrt(2 / np.max(parents, axis=1)))
    chosen = int(np.argmax(rises >= sure.max() / NOTABLE_RISE))
    return candidates[chosen], np.where(is_raised, ratios[chosen], 1.0)
