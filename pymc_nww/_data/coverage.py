"""The time that each reading stands for, and how much of the year and the day a record holds."""

import calendar
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._types import Bools, Floats, Ints, Times
from .validation import as_datetimes, as_speeds, speed_column, time_index

NEARLY_ABSENT = 0.2
"""A calendar month is nearly absent if the record holds less than this share of one."""
MAX_ABSENT_MONTHS = 2
"""With more, a record lacks a season and cannot stand for a year."""
MONTH_DAYS = np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
LONG_STEP = 0.45 * 86_400
"""In seconds. Two readings a day, or fewer, cannot trace the daily cycle."""

_DAY = 86_400
_FILLS_THE_DAY = 5.5 * 3600  # beyond this step, readings do not tell of the hours between them
_STEADY_WAITS = 24  # fewer at one pace are stray readings, and no logger's setting
_STEADY_SHARE = 1 / 3  # of a stretch's waits; a logger that loses half of its readings keeps 3/8
_SHORT_WAIT = 0.25  # this quantile is the shorter wait of two readings a day, though some are lost
_NEIGHBOURS = 25  # the intervals whose median is the step at a reading
_GAP = 1.5  # a wait of this many steps or more holds a gap
_STEP_IN_USE = 0.02  # of the time covered
_SAME_STEP = 1.1  # loggers' clocks jitter
_PER_SECOND = 1e6
_MONTH = np.timedelta64(1, "M")
_PART_WIDTHS = (1, 2, 3)  # in hours: a station may report hourly by day and three-hourly by night
_MAX_RAKING = 5  # the most that raking may favour one hour over another
_BALANCED = 0.95  # of the fullest hour's share


@dataclass(frozen=True, eq=False, kw_only=True)
class Coverage:
    """Times are by the record's own clock, and durations in seconds."""

    start: str
    end: str
    step: float
    """The step that covers most time; 0 if all readings have one time."""
    steps: tuple[float, ...]
    """All steps in use, rising."""
    share: float
    """The part of the period that valid readings stand for."""
    longest_gap: float
    months: Times
    """Those with readings."""
    hours: Floats
    """The time held in each of `months`."""
    mean_speeds: Floats
    """For each of `months`, weighted by time and with calms."""
    n_untimed: int = 0
    """Valid readings without a time, which count in none of the above."""
    thin_hours: tuple[int, ...] = ()
    """The hours of the day that no weights can make up for, such as a manned station's night."""
    slow_hours: tuple[int, ...] = ()
    """The hours of the day at which the readings with a long step fall."""

    @cached_property
    def calendar_shares(self) -> Floats:
        """How much of each calendar month is held: 2.0 is two whole Januaries."""
        lengths = ((self.months + _MONTH).astype("M8[h]") - self.months.astype("M8[h]")).astype(
            float
        )
        return np.bincount(self.months.astype(int) % 12, self.hours / lengths, 12).astype(float)

    @property
    def absent_months(self) -> list[str]:
        """The names of the calendar months that are absent, or nearly so."""
        absent = np.flatnonzero(self.calendar_shares < NEARLY_ABSENT)
        return [calendar.month_name[month + 1] for month in absent.tolist()]

    @property
    def allows_seasonal_weights(self) -> bool:
        return len(self.absent_months) <= MAX_ABSENT_MONTHS and not self.n_untimed

    def summary(self) -> dict[str, object]:
        names = ("start", "end", "step", "share", "longest_gap", "absent_months")
        return {name: getattr(self, name) for name in names} | {"steps": list(self.steps)}


class Timing(NamedTuple):
    """A record's coverage and, for each valid reading that has a time, its part in that."""

    coverage: Coverage
    seconds: Floats
    month: Ints
    """The calendar month, from 0."""
    hour_factors: Floats
    """What evens out the hours of the day."""
    place: Ints
    """Among the coverage's `months`."""

    def with_speeds(self, speeds: Floats) -> "Timing":
        """For other valid readings at the same times, as at the next site of a grid."""
        means = np.bincount(self.place, self.seconds * speeds) / (3600 * self.coverage.hours)
        return self._replace(coverage=replace(self.coverage, mean_speeds=means))

    def weights(self, *, months: bool, hours: bool) -> Floats:
        """By time, with a mean of 1, and with the months or the hours of the day balanced."""
        weights = self.seconds * self.hour_factors if hours else self.seconds
        shares = _month_shares(self.coverage) if months else self._by_month(self.seconds)
        held = self._by_month(weights)
        weights = weights * (shares / np.where(held > 0, held, 1))[self.month]
        return weights / weights.mean()

    def _by_month(self, values: Floats) -> Floats:
        return np.bincount(self.month, values, 12).astype(float)


def _month_shares(coverage: Coverage) -> Floats:
    """A nearly absent month gets its share in part, so that a few hours cannot stand for it."""
    shares = MONTH_DAYS * np.minimum(coverage.calendar_shares / NEARLY_ABSENT, 1)
    return shares / shares.sum()


def coverage_of(record: ArrayLike) -> Coverage | None:
    """None for a record without times."""
    column = speed_column(record, counted=True)
    timing = timing_of(column, as_speeds(column))
    return timing.coverage if timing else None


def timing_of(column: ArrayLike, speeds: Floats) -> Timing | None:
    """`speeds` are the column's values, with NaN for what is missing."""
    times = time_index(column)
    if times is None:
        return None
    timed, valid = ~np.isnat(times), ~np.isnan(speeds)
    used = timed & valid
    if not used.any():
        return None
    ticks, local = _ticks(times), _ticks(_own_times(column, times))
    distinct, place = _distinct(ticks[used])
    waits = np.diff(distinct) / _PER_SECOND
    steps, has_pace = _logger_steps(waits)
    spans = np.append(np.where(waits < _GAP * steps[:-1], waits, steps[:-1]), steps[-1])
    # Readings with one time share it.
    seconds = spans if place is None else (spans / np.bincount(place))[place]
    # Missing readings at either end are part of the period.
    lead = (distinct[0] - ticks[timed].min()) / _PER_SECOND
    trail = (ticks[timed].max() - distinct[-1]) / _PER_SECOND
    gaps = np.append(waits - spans[:-1], [lead, trail])
    start, end = (np.datetime64(int(extreme(local[timed])), "us") for extreme in (np.min, np.max))
    months = np.arange(start.astype("M8[M]"), end.astype("M8[M]") + _MONTH)
    month = np.searchsorted(_ticks(months), local[used], side="right") - 1
    held = np.bincount(month, seconds, months.size)
    present, in_use = held > 0, _steps_in_use(steps) if waits.size else [0.0]
    coverage = Coverage(
        start=str(start.astype("M8[s]")),
        end=str(end.astype("M8[s]")),
        step=in_use[0],
        steps=tuple(sorted(in_use)),
        share=float(spans.sum() / (spans.sum() + gaps.sum())),
        longest_gap=float(gaps.max()),
        months=months[present],
        hours=held[present] / 3600,
        mean_speeds=np.empty(0),
        n_untimed=int(valid.sum() - used.sum()),
    )
    reach = np.minimum(spans, _GAP * np.append(steps[0], steps[:-1]))
    if not has_pace and np.ptp(_hour_of_day(local[used])):
        # Readings at 9 and 15 tell of those hours, and not of the time that follows them.
        # Readings at a single hour may be daily means, and keep their reach.
        reach = np.minimum(reach, 3600)
    if (slow := steps > LONG_STEP).any():
        slow_ticks = local[used][slow if place is None else slow[place]]
        counts = np.bincount(_hour_of_day(slow_ticks))
        usual = np.flatnonzero(counts >= NEARLY_ABSENT * counts.max())
        coverage = replace(coverage, slow_hours=tuple(usual.tolist()))
    among_held, month = (present.cumsum() - 1)[month], (months.astype(int) % 12)[month]

    def balanced(reach: Floats) -> tuple[Floats, tuple[int, ...]]:
        by_reading = reach if place is None else reach[place]
        return _balance_hours(local[used], by_reading, seconds, month, coverage)

    factors, thin = balanced(reach)
    if (is_sparse := (steps > _FILLS_THE_DAY) & (steps <= LONG_STEP)).any():
        # A reading every eight hours weighs its eight hours, but can miss the day's peak.
        thin = balanced(np.where(is_sparse, 3600, reach))[1]
    if end - start >= np.timedelta64(3, "D"):
        coverage = replace(coverage, thin_hours=thin)
    return Timing(coverage, seconds, month, factors, among_held).with_speeds(speeds[used])


def _balance_hours(
    ticks: NDArray[np.int64], reach: Floats, seconds: Floats, month: Ints, coverage: Coverage
) -> tuple[Floats, tuple[int, ...]]:
    """Each reading's factor, and the hours that stay short of their share.

    A reading's time is spread over the hours within its `reach`, so that three-hourly or daily
    readings fill the day. Readings of one month, first hour and length form one slot.
    """
    lengths = np.rint(reach / 3600).clip(1, 24).astype(np.intp)
    slot = (month * 24 + _hour_of_day(ticks)) * 24 + lengths - 1
    held = np.bincount(slot, seconds / 3600, 12 * 24 * 24).reshape(12, -1)
    spread = _slot_spread()
    by_hour, month_shares, attempts = held @ spread, _month_shares(coverage), []
    for width in _PART_WIDTHS:
        cells = by_hour.reshape(12, -1, width).mean(axis=2).repeat(width, axis=1)
        shares = _cell_shares(cells, month_shares)
        totals = shares.sum(axis=0)
        thin = tuple(np.flatnonzero(totals < _BALANCED * totals.max()).tolist())
        attempts.append((shares / np.where(cells > 0, cells, 1), thin))
        if not thin:
            break
    factors, thin = attempts[0 if thin else -1]
    return (factors @ spread.T).ravel()[slot], thin


@cache
def _slot_spread() -> Floats:
    """A row for each first hour and length: the part of its time in each hour of the day."""
    first, length, hour = np.ogrid[:24, 1:25, :24]
    return (((hour - first) % 24 < length) / length).reshape(-1, 24)


def _cell_shares(held: Floats, month_shares: Floats) -> Floats:
    """The share of each month and hour, from the hours of readings that it holds.

    A month's cells share equally, and a nearly absent one in part. Raking (iterative proportional
    fitting) then makes up for that with the same hour of other months.
    """
    enough = NEARLY_ABSENT * np.minimum(held.max(axis=1), MONTH_DAYS)[:, None]
    filled = np.minimum(held / np.where(enough > 0, enough, 1), 1)
    boost = np.ones(24)
    for _ in range(100):
        shares = filled * boost**filled  # a nearly absent cell cannot stand for others
        in_month = shares.sum(axis=1)
        shares *= (month_shares / np.where(in_month > 0, in_month, 1))[:, None]
        totals = shares.sum(axis=0)
        wanted = np.divide(boost, totals, out=np.full(24, np.inf), where=totals > 0)
        previous, boost = boost, np.minimum(wanted / wanted.min(), _MAX_RAKING)
        if abs(boost - previous).max() < 1e-4:
            break
    return shares


def _ticks(times: Times) -> NDArray[np.int64]:
    """Microseconds. Whole numbers are much faster to work with than times."""
    if times.dtype == "M8[ns]":
        return times.view(np.int64) // 1000
    return times.astype("M8[us]", copy=False).view(np.int64)


def _hour_of_day(ticks: NDArray[np.int64]) -> NDArray[np.int64]:
    return ticks // int(3600 * _PER_SECOND) % 24


def _own_times(column: ArrayLike, times: Times) -> Times:
    for index in map(as_datetimes, getattr(column, "indexes", {}).values()):
        if index is not None and index.tz is not None and len(index) == times.size:
            return index.tz_localize(None).values
    if as_datetimes(getattr(column, "index", None)) is not None:
        from .grouping import own_clock

        return own_clock(column).values
    return times


def _distinct(ticks: NDArray[np.int64]) -> tuple[NDArray[np.int64], Ints | None]:
    """The distinct times, rising, and each reading's place among them unless that is its own."""
    if (ticks[1:] > ticks[:-1]).all():
        return ticks, None
    return np.unique(ticks, return_inverse=True)


def _alike(one: Floats, other: Floats) -> Bools:
    return (one < other * _SAME_STEP) & (other < one * _SAME_STEP)


def _logger_steps(waits: Floats) -> tuple[Floats, bool]:
    """The step at each time, and whether the record keeps a steady pace anywhere.

    A stretch has a step of its own only if its readings keep that pace.
    Any other stretch has lost readings, and its step is at most that of the steady ones beside it.
    """
    steps = _local_steps(waits)
    if (waits == steps[0]).all():
        return steps, True
    on_step = np.pad(_alike(waits, steps[:-1]), 1)
    as_next = on_step[:-1] & on_step[1:] & np.pad(_alike(waits[:-1], waits[1:]), 1)
    starts = np.flatnonzero(np.append(True, ~_alike(steps[:-2], steps[1:-1])))
    lengths = np.diff(starts, append=waits.size)
    in_pace = np.add.reduceat(as_next[:-1] | as_next[1:], starts, dtype=int)
    enough = np.maximum(min(_STEADY_WAITS, waits.size / 2), _STEADY_SHARE * lengths)
    # No logger slows to less than a reading a day, though a whole record may be of monthly means.
    longest = _SAME_STEP * max(_DAY, np.median(waits))
    steady = np.repeat((in_pace >= enough) & (steps[starts] < longest), lengths)
    if not steady.any():
        return np.minimum(steps, np.quantile(waits, _SHORT_WAIT, method="lower")), False
    kept = np.flatnonzero(np.append(steady, steady[-1]))
    every = np.arange(steps.size)
    before = kept[(np.searchsorted(kept, every, side="right") - 1).clip(min=0)]
    after = kept[np.searchsorted(kept, every).clip(max=kept.size - 1)]
    return np.minimum.reduce([steps, steps[before], steps[after]]), True


def _local_steps(waits: Floats) -> Floats:
    """The running median of the waits, which follows a change of step and passes over gaps."""
    if waits.size == 0:
        return np.ones(1)
    if (waits == waits[0]).all():
        return np.full(waits.size + 1, waits[0])
    usual = np.quantile(waits, 0.5, method="lower")
    if waits.size < _NEIGHBOURS or _is_median_throughout(usual, waits):
        return np.full(waits.size + 1, usual)
    from scipy import ndimage

    steps = ndimage.median_filter(waits, _NEIGHBOURS, mode="mirror")
    return np.append(steps, steps[-1])


def _is_median_throughout(usual: float, waits: Floats) -> bool:
    """Whether other waits are a minority in every window, which spares the filter's import."""
    half = _NEIGHBOURS // 2
    others = np.append(0, np.cumsum(np.pad(waits != usual, half, mode="reflect")))
    return bool((others[_NEIGHBOURS:] - others[:-_NEIGHBOURS]).max() <= half)


def _steps_in_use(steps: Floats) -> list[float]:
    """Those that cover a fair part of the time, with the one that covers most first."""
    if (steps == steps[0]).all():
        return [float(steps[0])]
    starts = np.flatnonzero(np.diff(steps, prepend=0))
    sizes, run = np.unique(steps[starts], return_inverse=True)
    covered = np.bincount(run, np.add.reduceat(steps, starts)) / steps.sum()
    in_use: list[float] = []
    while not in_use or covered.sum() >= _STEP_IN_USE:
        size = sizes[covered.argmax()]
        alike = _alike(sizes, size)
        if not in_use or covered[alike].sum() >= _STEP_IN_USE:
            in_use.append(float(size))
        covered[alike] = 0
    return in_use
