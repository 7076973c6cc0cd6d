"""A record or a frequency table divided into groups, and work done on each."""

import calendar
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np
import pandas as pd

from .._data.allocation import Allocation
from .._data.coverage import MONTH_DAYS
from .._data.frequencies import is_frequency_table
from .._data.grouping import Grouping, as_degrees, group_masks, own_clock, zone_of
from .._data.observations import Observations
from .._data.observe import observe
from .._data.validation import DataOptions, as_datetimes, as_speeds, speed_column
from .._errors import DataWarning, InputError, warn
from .._notes import data as say
from .._notes.note import Note
from .._notes.terms import either
from .._types import Bools, Floats

Result = TypeVar("Result")

_STUCK_READINGS, _STUCK_SHARE = 200, 0.01  # a run of one direction must reach both
_MIN_DIRECTED = 0.05  # of a calendar month's readings
_LEAP_DAY = 0.03  # the most by which a month's share of whole years differs from the calendar's
_STUCK_RATIO = 10  # times the other long runs, since a coarse vane can rest on one mark for days


@dataclass(frozen=True, eq=False)
class Division:
    record: pd.DataFrame | pd.Series
    """A copy, since `energy` comes back to it after its owner may have changed it."""
    by: str
    options: DataOptions
    whole: Observations
    masks: dict[str, Bools]
    """The rows of each group that has any."""
    speeds: Floats
    counts: Floats
    """The readings that each row holds: 0 where it is missing."""
    circle: Floats
    """The centres of all sectors, the empty ones too."""
    remarks: list[Note]
    """On how the rows were divided."""

    @cached_property
    def calm(self) -> Bools:
        settings = self.whole.settings
        return settings.recorded(np.nan_to_num(self.speeds)) <= settings.highest_calm

    @cached_property
    def _clock(self) -> pd.DatetimeIndex | None:
        return None if as_datetimes(self.record.index) is None else own_clock(self.record)

    @cached_property
    def allocation(self) -> Allocation:
        """Vanes fail in light winds, in one season or by night, so a reading without a direction
        follows those of its speed, month and time of day."""
        codes = np.full(self.speeds.size, -1)
        for code, mask in enumerate(self.masks.values()):
            codes[mask] = code
        strata = [np.where(self.calm, -1, np.nan_to_num(self.speeds)).astype(int)]
        if self._clock is not None and self.by == "sector":
            for part in (self._clock.month, self._clock.hour // 3):
                strata.insert(0, 14 * strata[0] + part.fillna(13).to_numpy(dtype=int))
        weights = self.counts if self.whole.row_weights is None else self.whole.row_weights
        return Allocation(codes, weights, self.calm, strata)

    @property
    def shares(self) -> pd.Series:
        """Each group's share of all time, under the record's weights."""
        return pd.Series(self.allocation.shares, list(self.masks)).rename_axis(self.by)

    @property
    def year_shares(self) -> pd.Series:
        """The part of a year that each group stands for. Absent months and hours go to no group."""
        shares, coverage = self.shares, self.whole.coverage
        if self.by == "sector" or self._clock is None or coverage is None:
            return shares
        firsts = self._clock[[mask.argmax() for mask in self.masks.values()]]
        if self.by == "month":
            own = MONTH_DAYS[firsts.month - 1] / MONTH_DAYS.sum()
        else:
            # An hour of a three-hourly record also stands for the two that follow it.
            ends = np.union1d(firsts.hour, coverage.thin_hours)
            own = np.diff(ends, append=ends[0] + 24)[np.searchsorted(ends, firsts.hour)] / 24
        # Whole years keep their own calendar, so that the groups add up to the whole record.
        if coverage.share == 1 and np.allclose(shares, own, rtol=_LEAP_DAY):
            return shares
        return pd.Series(own, shares.index)

    @property
    def n_left(self) -> int:
        """The valid readings that are in no group."""
        return round(self.counts[~np.any(list(self.masks.values()), axis=0)].sum())

    def for_each(
        self, work: Callable[[Observations], Result]
    ) -> tuple[dict[str, Result], list[Note]]:
        """Step, calm limit and weights are the whole record's. A group that fails gets a note."""
        results, notes, blocks = {}, self._notes(), set()
        for label, mask in self.masks.items():
            try:
                own = self._observe(mask)
                results[label] = work(own)
                blocks.add(own.settings.block)
            except InputError as error:
                notes.append(say.refused(str(error)).about(label))
        if not results:
            raise InputError(f"No group could be fitted. {notes[-1]}")
        if lengths := [length for length in blocks if length is not None]:
            notes.append(say.group_blocks(lengths))
        return results, notes

    def _observe(self, mask: Bools) -> Observations:
        if is_frequency_table(self.record):
            part = self.record[mask]
        else:  # Blanking the other rows keeps each reading's place, which blocks by number need.
            part = speed_column(self.record).where(mask)
        own = observe(part, self.options, like=self.whole.settings, part_of=self.whole)
        return replace(own, n_missing=int(np.isnan(self.speeds[mask]).sum()))

    def _notes(self) -> list[Note]:
        notes = [*self.whole.notes, *self.remarks]
        if left := self.n_left:
            notes.append(say.in_no_group(left, "direction" if self.by == "sector" else "time"))
        if self.by == "hour":
            zone = zone_of(self.record) or "whose time zone is not stated"
            notes.append(Note.info(f"Hours are those of the record's own clock, {zone}."))
        elif is_frequency_table(self.record):
            notes.append(
                Note.info(f"The sectors are the frequency table's own {self.circle.size}.")
            )
        elif self.by == "sector":
            for note in filter(None, (self._stuck_vane(), self._months_without_vane())):
                notes.append(note)
                warn(note, DataWarning)
        return notes

    def _stuck_vane(self) -> Note | None:
        rows = (self.counts > 0) & ~self.calm & np.any(list(self.masks.values()), axis=0)
        degrees = as_degrees(self.record["direction"])[rows]
        if np.unique(degrees).size == 1:
            cure = either("direction_column=", "--direction-column")
            return Note.warning(
                "Every reading has the same direction, so the vane is stuck and the sectors "
                f"mean nothing. Choose another with {cure}."
            )
        if not degrees.size:
            return None
        starts = np.flatnonzero(np.diff(degrees, prepend=-1))
        runs = np.diff(starts, append=degrees.size)
        usual = np.quantile(runs, 0.99, method="lower")
        if runs.max() < max(_STUCK_READINGS, _STUCK_SHARE * degrees.size, _STUCK_RATIO * usual):
            return None
        start = starts[runs.argmax()]
        return Note.warning(
            f"The vane looks stuck at {degrees[start]:g}° for {runs.max():,} readings in a row, "
            f"from {self.record.index[rows][start]}, which swells that sector. "
            "Blank those directions, and keep their speeds."
        )

    def _months_without_vane(self) -> Note | None:
        if self._clock is None:
            return None
        winds = (self.counts > 0) & ~self.calm
        grouped = pd.Series(np.any(list(self.masks.values()), axis=0)[winds])
        held = grouped.groupby(self._clock.month[winds]).mean()
        months = [calendar.month_name[int(month)] for month in held.index[held < _MIN_DIRECTED]]
        if not months:
            return None
        return Note.warning(
            f"Directions are absent or nearly so in {', '.join(months)}. That wind is given the "
            "directions of other readings, so the rose may be wrong if it turns with the seasons."
        )


def sector_label(centre: float) -> str:
    return f"{centre:g}°"


def divide(record: pd.DataFrame | pd.Series, grouping: Grouping, options: DataOptions) -> Division:
    if options.counts is not None:
        raise InputError("Groups need each reading's time or direction, which counts do not keep.")
    if hasattr(record, "to_series") and record.ndim == 1:
        attrs, record = record.attrs, record.to_series()
        record.attrs = attrs
    is_table = is_frequency_table(record)
    whole = observe(record, options if is_table else replace(options, block=None))
    speeds = as_speeds(speed_column(record, counted=is_table))
    counts = np.where(np.isnan(speeds), 0.0, record["count"] if is_table else 1.0)
    remarks: list[Note] = []
    if is_table:
        circle, masks = _own_sectors(record, grouping.by, counts)
    else:
        masks, remarks = group_masks(record, grouping)
        count = grouping.sectors if grouping.by == "sector" else 1
        circle = np.arange(count, dtype=np.float64) * (360 / count)
    if not masks:
        raise InputError(f"No reading can be given a {grouping.by}. Check the columns read.")
    return Division(
        record.copy(), grouping.by, options, whole, masks, speeds, counts, circle, remarks
    )


def _own_sectors(
    table: pd.DataFrame | pd.Series, by: str, counts: Floats
) -> tuple[Floats, dict[str, Bools]]:
    count = table.attrs.get("sectors")
    if by != "sector" or not count:
        lacks = "sectors" if by == "sector" else "times"
        raise InputError(f"This frequency table has no {lacks}, so it cannot be grouped by {by}.")
    directions, width = table["direction"].to_numpy(dtype=float), 360 / count
    first = round(float(np.nanmin(directions)), 6) % round(width, 6)
    circle, codes = first + np.arange(count) * width, ((directions - first) / width).round() % count
    masks = {sector_label(centre): codes == code for code, centre in enumerate(circle)}
    return circle, {label: mask for label, mask in masks.items() if counts[mask].any()}
