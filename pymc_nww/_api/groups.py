"""`fit_groups` and its result."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
import pandas as pd

from .._data.grouping import group_masks
from .._data.observations import Observations
from .._data.observe import observe
from .._data.validation import speed_column
from .._energy.wind_figures import Wind
from .._errors import InputError
from .._models.catalogue import get_model
from .._presentation.text import Report, jsonable
from .fit import Fit, blocks_for_holdout, fit_observations, input_files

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

        panels: dict[str, Any] = dict.fromkeys(self.table.index)
        for label, one in self.fits.items():
            found = one._estimate
            panels[label] = (
                {one.model: (found.model, found.natural)} if one.converged else {},
                found.observations,
            )
        return plot_groups(panels, title)

    def to_dict(self) -> dict[str, Any]:
        """The table and each fit in plain values, ready for JSON."""
        fits = {label: one.to_dict() for label, one in self.fits.items()}
        return jsonable(
            {
                "table": self.table.reset_index().to_dict("records"),
                "fits": fits,
                "notes": self.notes,
            }
        )

    def _sections(self) -> Iterator[Any]:
        yield self.table.drop(columns=["converged"] * bool(self.table["converged"].all()))
        yield from self.notes


def for_each_group(
    record: Any,
    whole: Observations,
    by: str,
    sectors: int,
    block: str | int | None,
    work: Callable[[Observations], Result],
) -> tuple[pd.Series, dict[str, Result], list[str]]:
    """Each group's share of the valid readings, `work` done on it, and notes.

    Step and calm limit are the whole record's. A group that fails gets a note instead.
    """
    speeds, masks = speed_column(record), group_masks(record, by, sectors)
    valid = speeds.notna().to_numpy()
    shares = pd.Series({label: (mask & valid).sum() / valid.sum() for label, mask in masks.items()})
    results, notes = {}, []
    if left := int(valid.sum() - sum((mask & valid).sum() for mask in masks.values())):
        notes.append(
            f"{left:,} readings have no {'direction' if by == 'sector' else 'time'} and are in "
            "no group."
        )
    blocks = set()
    for label, mask in masks.items():
        try:
            # Blanking the other rows keeps each reading's place, which blocks by number need.
            own = observe(speeds.where(mask), block=block, like=replace(whole.settings, block=None))
            results[label] = work(replace(own, n_missing=int((mask & ~valid).sum())))
            blocks.add(own.settings.block)
        except InputError as error:
            notes.append(f"{label}: {error}")
    if not results:
        raise InputError(f"No group could be fitted. {notes[-1]}")
    if block is not None:
        lengths = sorted(str(one) if isinstance(one, str) else f"{one} readings" for one in blocks)
        notes.append(
            "Each group's uncertainty allows for dependence within blocks of "
            f"{' or '.join(lengths)}."
        )
    return shares.rename_axis(by), results, notes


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
) -> Groups:
    """Fit a model to each month, hour of the day or direction sector of a record.

    Parameters
    ----------
    record
        A table from `read_wind`, or for months and hours a Series with a time index.
    by
        'month', 'hour' or 'sector'.
    model, resolution, calm_limit, calms, block
        As for `fit`. Step and calm limit are detected once, on the whole record.
    sectors
        The number of sectors. The first is centred on north.
    """
    if hasattr(record, "to_series") and record.ndim == 1:
        record = record.to_series()
    block = blocks_for_holdout(block, None) if model == "auto" else block
    whole = observe(record, None, resolution, calm_limit, calms)
    groups = fit_each_group(record, whole, by, sectors, block, model)
    return replace(groups, notes=[*whole.notes, *groups.notes])


def fit_each_group(
    record: Any,
    whole: Observations,
    by: str,
    sectors: int,
    block: str | int | None,
    model: str,
    **options: Any,
) -> Groups:
    if model != "auto":
        get_model(model)
    shares, fits, notes = for_each_group(
        record,
        whole,
        by,
        sectors,
        block,
        lambda own: Fit(fit_observations(own, model, **options), input_files(record)),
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
    return Groups(table, fits, [*notes, *failures])


def _row(one: Fit, asked: str) -> dict[str, Any]:
    row: dict[str, Any] = {"n": one.n, "converged": one.converged}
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
