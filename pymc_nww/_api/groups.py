"""`fit_groups` and its result."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, TypeVar

import numpy as np
import pandas as pd

from .._data.clock import zone_of
from .._data.grouping import Grouping, group_masks
from .._data.observations import Observations
from .._data.observe import observe
from .._data.options import DataOptions, is_auto
from .._data.validation import speed_column
from .._energy.wind_figures import Wind
from .._errors import DataWarning, InputError, require_choice
from .._estimation.estimate import OPTIMIZERS
from .._notes import data as say
from .._notes.groups import hours_of_own_clock, one_direction
from .._notes.note import Note, sentences
from .._presentation.reports import Report, Section, without_needless_flag
from .._presentation.text import Summary, jsonable
from .fit import Fit, fit_observations, input_files, options_for

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Result = TypeVar("Result")


@dataclass(frozen=True, repr=False, eq=False)
class Groups(Report):
    """One fit for each month, hour or sector, as returned by `fit_groups`."""

    table: pd.DataFrame
    """A row for each group: its share of the readings, estimates, errors and mean speed."""
    fits: dict[str, Fit]
    notes: list[str]

    def plot(self, title: str | None = None) -> "Figure":
        """Each group's density over its histogram."""
        from .._presentation.plots import plot_groups

        panels = {}
        for label, one in self.fits.items():
            found = one._estimate
            curves = {one.model: (found.model, found.natural)} if one.converged else {}
            panels[label] = curves, found.observations
        return plot_groups({label: panels.get(label) for label in self.table.index}, title)

    def to_dict(self) -> Summary:
        """The table and each fit in plain values, ready for JSON."""
        fits = {label: one.to_dict() for label, one in self.fits.items()}
        return jsonable(
            {
                "table": self.table.reset_index().to_dict("records"),
                "fits": fits,
                "notes": self.notes,
            }
        )

    def _sections(self) -> Iterator[Section]:
        yield without_needless_flag(self.table)
        yield from self.notes


def for_each_group(
    record: pd.DataFrame | pd.Series,
    grouping: Grouping,
    options: DataOptions,
    work: Callable[[Observations], Result],
) -> tuple[pd.Series, dict[str, Result], list[Note]]:
    """Each group's share of the valid readings, `work` done on it, and notes.

    Step and calm limit are the whole record's. A group that fails gets a note instead.
    """
    if options.counts is not None:
        raise InputError("Groups need each reading's time or direction, which counts do not keep.")
    if hasattr(record, "to_series") and record.ndim == 1:
        record = record.to_series()
    whole = observe(record, replace(options, block=None))
    masks, speeds = group_masks(record, grouping), speed_column(record)
    valid = speeds.notna().to_numpy()
    shares = pd.Series({label: (mask & valid).sum() / valid.sum() for label, mask in masks.items()})
    results, notes, blocks = {}, list(whole.notes), set()
    if left := int(valid.sum() - sum((mask & valid).sum() for mask in masks.values())):
        notes.append(say.in_no_group(left, "direction" if grouping.by == "sector" else "time"))
    if grouping.by == "hour":
        notes.append(hours_of_own_clock(zone_of(record)))
    if grouping.by == "sector" and record["direction"][valid].nunique() == 1:
        notes.append(one_direction())
        warnings.warn(str(notes[-1]), DataWarning, stacklevel=3)
    for label, mask in masks.items():
        try:
            # Blanking the other rows keeps each reading's place, which blocks by number need.
            own = observe(speeds.where(mask), options, like=whole.settings)
            results[label] = work(replace(own, n_missing=int((mask & ~valid).sum())))
            blocks.add(own.settings.block)
        except InputError as error:
            notes.append(say.refused(str(error)).about(label))
    if not results:
        raise InputError(f"No group could be fitted. {notes[-1]}")
    if lengths := [length for length in blocks if length is not None]:
        notes.append(say.group_blocks(lengths))
    return shares.rename_axis(grouping.by), results, notes


def fit_groups(
    record: pd.DataFrame | pd.Series,
    by: str,
    model: str = "nww",
    *,
    resolution: float | str | None = None,
    calm_limit: float | str = 0.0,
    calms: str = "separate",
    block: str | int | None = None,
    sectors: int = 12,
    optimizer: str = "lbfgsb",
) -> Groups:
    """Fit a model to each month, hour of the day or direction sector of a record.

    Parameters
    ----------
    record
        A table from `read_wind`, or for months and hours a Series with a time index.
    by
        'month', 'hour' or 'sector'.
    model, resolution, calm_limit, calms, block, optimizer
        As for `fit`. Step and calm limit are detected once, on the whole record.
    sectors
        The number of sectors. The first is centred on north.
    """
    require_choice("optimizer", optimizer, ["lbfgsb"] if is_auto(model) else OPTIMIZERS)
    options = DataOptions(resolution=resolution, calm_limit=calm_limit, calms=calms, block=block)

    def fit_one(own: Observations) -> Fit:
        return Fit(fit_observations(own, model, optimizer=optimizer), input_files(record))

    shares, fits, notes = for_each_group(
        record, Grouping(by, sectors), options_for(model, options), fit_one
    )
    table = pd.DataFrame(
        [
            _row(fits[label], model) if label in fits else {"n": 0, "converged": False}
            for label in shares.index
        ],
        shares.index,
    )
    table.insert(0, "share", shares)
    table["converged"] = table.pop("converged")
    failures = [f"{label}: {one.message}" for label, one in fits.items() if one.message]
    return Groups(table, fits, [*sentences(notes), *failures])


def _row(one: Fit, asked: str) -> dict[str, object]:
    row: dict[str, object] = {"n": one.n, "converged": one.converged}
    if asked == "auto":
        row["model"] = one.model
    elif one.converged:
        for name, value in one.params.items():
            row |= {name: value, f"{name}_se": one.se[name]}
    if one.converged:
        found = one._estimate
        share = np.array([found.observations.calm_share])
        row["mean"] = Wind.of(
            found.model.family, found.natural[None], share, found.observations
        ).moments()[0][0]
    return row
