"""Intervals for the site's long term, which allow for variation between years."""

import numbers
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from .._data.coverage import NEARLY_ABSENT, Coverage
from .._data.observations import Observations
from .._errors import InputError
from .._notes.note import Note
from .._notes.terms import either, option
from .._types import Floats, Numbers
from .distribution import SpeedDistribution
from .intervals import Intervals, energy_limits
from .seasons import lacks_a_season
from .site import Site, unit_of

YEAR_TO_YEAR = 0.05
"""The standard deviation of the log of a year's mean speed, before the record says otherwise."""

_CORRELATION = 0.35  # between one year and the next
_PRIOR_YEARS = 6  # what the default counts for against the record's own years
_MIN_MONTHS = 9  # of a year that shows the variation
_MIN_HOURS = NEARLY_ABSENT * _MIN_MONTHS * 730.5  # so that stray readings make no year
_SAMPLING_PART = 0.5  # of the sampling interval; the rest of it is variation between years already


@dataclass(frozen=True)
class Variation:
    spread: float
    """Of the log of one year's mean speed."""
    years: float
    """The length of the record."""
    whole_years: int
    """Those that `spread` was learned from."""

    @property
    def error(self) -> float:
        """Of the log of the record's mean speed, against the long term's."""
        return self.spread * float(np.sqrt(np.interp(self.years, *_variance_of_mean(self.years))))

    def critical(self, level: float) -> float:
        freedom = _PRIOR_YEARS + max(self.whole_years - 1, 0)
        return float(special.stdtrit(freedom, (1 + level) / 2))


def _mean_correlation(years: Floats) -> float:
    return float(np.mean(_CORRELATION ** abs(years[:, None] - years)))


def _variance_of_mean(years: float) -> tuple[Floats, Floats]:
    """In units of one year's, for the whole numbers of years on either side."""
    counts = np.maximum([np.floor(years), np.ceil(years)], 1)
    return counts, np.array([_mean_correlation(np.arange(count)) for count in counts])


def _yearly_anomalies(coverage: Coverage) -> tuple[Floats, Floats]:
    """Each run of twelve months' place, and its log mean speed against the usual for its months."""
    month = coverage.months.astype(int)
    year, calendar, hours = (month - month[0]) // 12, month % 12, coverage.hours
    usual = np.bincount(calendar, hours * coverage.mean_speeds, 12) / np.bincount(
        calendar, hours, 12
    ).clip(1e-9)
    wind, expected = (np.bincount(year, hours * v) for v in (coverage.mean_speeds, usual[calendar]))
    kept = (
        (np.bincount(year) >= _MIN_MONTHS) & (np.bincount(year, hours) >= _MIN_HOURS) & (wind > 0)
    )
    return np.flatnonzero(kept).astype(float), np.log(wind[kept] / expected[kept])


def variation_between_years(coverage: Coverage | None, default: float) -> Variation:
    """A record without times counts as one year."""
    if coverage is None:
        return Variation(default, 1.0, 0)
    places, anomalies = _yearly_anomalies(coverage)
    squares, freedom = 0.0, max(places.size - 1, 0)
    if freedom:
        # Years that are alike show less of the spread than independent ones would.
        squares = freedom * float(anomalies.var()) / (1 - _mean_correlation(places))
    spread = np.sqrt((_PRIOR_YEARS * default**2 + squares) / (_PRIOR_YEARS + freedom))
    # Gaps of a few hours lose little of a month's mean.
    years = np.minimum(coverage.hours / (730.5 / 2), 1).sum() / 12
    return Variation(float(spread), max(float(years), 1.0), places.size)


def _from_share(share: Numbers) -> Floats:
    """A scale on which a Weibull's tail is straight, so that far out a limit stays small."""
    return -np.log(-np.log(share))


def _to_share(scaled: Floats) -> Floats:
    return np.exp(-np.exp(-scaled))


def _limits(
    intervals: Intervals, wind: SpeedDistribution, site: Site, variation: Variation, level: float
) -> dict[str, tuple[float, float]]:
    """All speeds are scaled down and up, and each figure follows, through the power curve too."""
    factor = np.exp(variation.critical(level) * variation.error)
    scaled = [
        wind.figures(replace(site, shear_factor=site.shear_factor * factor**i)) for i in (-1, 0, 1)
    ]
    limits = {}
    for name, (estimate, lower, upper) in intervals.items():
        to, back = (_from_share, _to_share) if unit_of(name) == "share" else (np.log, np.exp)
        with np.errstate(all="ignore"):
            moved = to(np.array([figures[name].mean() for figures in scaled]))
            by_years = np.array([moved[1] - moved.min(), moved.max() - moved[1]])
            by_sampling = abs(to(np.array([lower, upper])) - to(estimate))
            reach = np.maximum(np.hypot(by_years, _SAMPLING_PART * by_sampling), by_sampling)
            low, high = back(to(estimate) + [-1, 1] * reach)
        limits[name] = (float(low), float(high)) if np.isfinite(moved).all() else (lower, upper)
    if site.power_curve is not None:
        limits["annual_energy"] = energy_limits(limits["capacity_factor"], site.power_curve)
    return limits


def long_term(
    intervals: Intervals,
    wind: SpeedDistribution,
    observations: Observations | None,
    site: Site,
    level: float,
    year_to_year: float | None,
) -> tuple[dict[str, tuple[float, float]], list[Note]]:
    """NaN where the record cannot stand for a year."""
    default = YEAR_TO_YEAR if year_to_year is None else year_to_year
    if not isinstance(default, numbers.Real) or not 0 <= float(default) <= 0.5:
        raise InputError(
            f"{option('year_to_year')} is a share of the mean speed from 0 to 0.5, "
            f"such as 0.05 for 5%; got {year_to_year!r}."
        )
    none = dict.fromkeys(intervals, (np.nan, np.nan))
    if observations is None or not observations.n_known:
        return none, []
    coverage = observations.coverage
    if coverage is None and year_to_year is None:
        note = Note.info(
            "Without times there are no long-term intervals. "
            f"With {either('year_to_year=', '--year-to-year')} the record counts as a year."
        )
        return none, [note]
    if lacks_a_season(observations):
        return none, [Note.info("With a season missing there are no long-term intervals.")]
    variation = variation_between_years(coverage, float(default))
    length = "taken as one year" if coverage is None else f"of {variation.years:.1f} years"
    origin = f"from its {variation.whole_years} years and a prior of {float(default):.1%}"
    if variation.whole_years < 2:
        origin = f"assumed; see {option('year_to_year')}"
    note = Note.info(
        f"The long-term intervals also allow for variation between years, for a record {length}: "
        f"{variation.spread:.1%} in the mean speed ({origin})."
    )
    return _limits(intervals, wind, site, variation, level), [note]
