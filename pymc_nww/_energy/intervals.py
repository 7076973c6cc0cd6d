"""Energy figures with intervals, from an estimate, a model average or posterior draws."""

from collections.abc import Iterable, Mapping

import numpy as np
from scipy import optimize, special

from .._estimation.estimate import Estimate
from .._estimation.intervals import critical_value
from .._estimation.objective import Objective
from .._estimation.sandwich import block_scores, calm_deviations
from .._files.curves.power_curve import PowerCurve
from .._formulas.logspace import HUGE
from .._types import Floats
from .distribution import SpeedDistribution
from .site import HOURS_PER_YEAR, PEAKS, Site, exceedance_name, unit_of
from .wind_figures import FamilyWind

Intervals = dict[str, tuple[float, float, float]]
"""For each figure: the estimate, and its lower and upper limit."""

_STEP = 1e-4
_LADDER = np.geomspace(0.5, 30, 50)  # in mean speeds
_PEAK_PAIRS = 200
_AVERAGE_PEAK_PAIRS = 500  # which the members share by weight


def _joint_covariance(estimate: Estimate) -> Floats:
    """Of the unconstrained coordinates and, last, the share of calms."""
    observations, size = estimate.observations, len(estimate.model.names)
    share = observations.calm_share
    covariance = np.zeros((size + 1, size + 1))
    covariance[:size, :size] = estimate.in_unconstrained(estimate.covariance)
    covariance[size, size] = share * (1 - share) / observations.n_valid
    if observations.needs_sandwich:
        # Calm weeks are also weeks of light wind.
        scores = block_scores(Objective(estimate.model, observations), estimate.constrained)
        calms, bread = (
            calm_deviations(observations),
            estimate.in_unconstrained(estimate.independent_covariance),
        )
        covariance[size, :size] = covariance[:size, size] = bread @ scores.T @ calms
        covariance[size, size] = calms @ calms
    return covariance


class Uncertainty:
    """The normal approximation to an estimate and its share of calms."""

    def __init__(self, estimate: Estimate, level: float) -> None:
        self.estimate, self.level, self.covariance = estimate, level, _joint_covariance(estimate)
        self.critical = critical_value(estimate.observations, level)
        self.centre = np.append(
            estimate.coordinates.unconstrained(estimate.constrained),
            estimate.observations.calm_share,
        )

    def _wind(self, shifts: Floats) -> FamilyWind:
        """At the estimate, then shifted one way, then the other."""
        estimate, points = (
            self.estimate,
            self.centre + np.vstack([0 * self.centre, shifts, -shifts]),
        )
        constrained = estimate.coordinates.constrained(points[:, :-1])
        return FamilyWind.of(
            estimate.model.family, constrained, points[:, -1], estimate.observations
        )

    def _limits(self, values: Floats, is_share: bool) -> tuple[float, float, float]:
        above, below = values[1:].reshape(2, -1)
        slopes = (above - below) / (2 * _STEP)
        half = self.critical * np.sqrt(np.maximum(slopes @ self.covariance @ slopes, 0))
        return _around(float(values[0]), float(half), is_share)

    def by_delta_method(self, site: Site) -> Intervals:
        """A peak can jump, so the peaks are NaN here."""
        stepped = self._wind(_STEP * np.eye(self.centre.size))
        figures = stepped.figures(site, with_peaks=False)
        intervals = {
            name: self._limits(values, unit_of(name) == "share") for name, values in figures.items()
        }
        if site.power_curve is not None:
            value = intervals["annual_energy"][0]
            low, high = energy_limits(intervals["capacity_factor"][1:], site.power_curve)
            intervals["annual_energy"] = (value, min(low, value), max(high, value))
        if not site.exceedance:
            return intervals
        # Far out, the method's upper limit rises again, so lower speeds are looked at too.
        ladder = self.estimate.observations.mean_speed * _LADDER
        uppers = [self._limits(shares, True)[2] for shares in stepped.exceeds(ladder).T]
        return capped(intervals, site, zip(ladder * site.shear_factor, uppers, strict=True))

    def peaks(self, n_pairs: int) -> Floats:
        """A row for each peak: at the estimate, then at mirrored draws from a fixed seed."""
        size = self.centre.size - 1
        noise = np.random.default_rng(0).standard_normal((n_pairs, size))
        shifts = noise @ np.linalg.cholesky(self.covariance[:-1, :-1] + 1e-14 * np.eye(size)).T
        shifts *= self.critical / special.ndtri((1 + self.level) / 2)
        return np.array(self._wind(np.c_[shifts, np.zeros(n_pairs)]).peaks())


def energy_limits(of_capacity: tuple[float, float], curve: PowerCurve) -> tuple[float, float]:
    """Those of annual energy follow the capacity factor's, and so stay under the nameplate."""
    nameplate = curve.rated_power * HOURS_PER_YEAR / 1000
    return nameplate * of_capacity[0], nameplate * of_capacity[1]


def capped(
    intervals: Intervals, site: Site, known: Iterable[tuple[float, float]] = ()
) -> Intervals:
    """No exceedance's upper limit above a lower speed's. `known` are further speeds with theirs."""
    own = {speed: intervals[exceedance_name(speed)] for speed in site.exceedance}
    uppers = [*known, *((speed, limits[2]) for speed, limits in own.items())]
    return intervals | {
        exceedance_name(speed): (value, low, min(upper for at, upper in uppers if at <= speed))
        for speed, (value, low, _) in own.items()
    }


def of_peaks(estimates: Iterable[float], draws: Floats, site: Site, level: float) -> Intervals:
    """From the two peaks at the sensor's height, with a row of draws for each."""
    intervals = {}
    for name, value, own in zip(PEAKS, estimates, draws, strict=True):
        low, high = _central(own, level)
        at_hub = site.shear_factor * np.array([value, min(low, value), max(high, value)])
        intervals[name] = tuple(at_hub.tolist())
    return intervals


def from_estimate(estimate: Estimate, site: Site, level: float) -> Intervals:
    uncertainty = Uncertainty(estimate, level)
    peaks = uncertainty.peaks(_PEAK_PAIRS)
    return uncertainty.by_delta_method(site) | of_peaks(peaks[:, 0], peaks[:, 1:], site, level)


def _around(value: float, half: float, is_share: bool) -> tuple[float, float, float]:
    """Limits that are symmetric on the logit scale for a share, and else on the log scale."""
    signs, limits = np.array([-1, 1]), np.array([value, value])
    with np.errstate(over="ignore"):
        if is_share and 0 < value < 1:
            limits = special.expit(special.logit(value) + signs * half / (value * (1 - value)))
        elif not is_share and value > 0:
            limits = value * np.exp(signs * half / value)
    return value, min(float(limits[0]), value), max(float(limits[1]), value)


def _central(values: Floats, level: float) -> list[float]:
    return np.quantile(values, [(1 - level) / 2, (1 + level) / 2]).tolist()


def from_draws(winds: Iterable[SpeedDistribution], site: Site, level: float) -> Intervals:
    """The median and the central interval over the rows, which come in chunks."""
    chunks = [wind.figures(site) for wind in winds]
    intervals = {}
    for name in chunks[0]:
        # Quantiles cannot interpolate between infinite values.
        values = np.concatenate([chunk[name] for chunk in chunks]).clip(max=HUGE)
        summary = np.array([np.median(values), *_central(values, level)])
        median, low, high = np.where(summary > np.sqrt(HUGE), np.inf, summary).tolist()
        intervals[name] = (median, low, high)
    return intervals


def without_intervals(wind: SpeedDistribution, site: Site) -> Intervals:
    return {name: (float(value[0]), np.nan, np.nan) for name, value in wind.figures(site).items()}


def _mixed_quantile(share: float, weights: Floats, rows: Floats, critical: float) -> float:
    """Each row is an estimate and its limits, taken as a normal with a spread for each side."""
    centre, lower, upper = rows.T
    below, above = (np.maximum(gap / critical, 1e-300) for gap in (centre - lower, upper - centre))

    def excess(x: float) -> float:
        with np.errstate(over="ignore"):
            return weights @ special.ndtr((x - centre) / np.where(x < centre, below, above)) - share

    # The members' own limits bracket the mixture's.
    ends = lower if share < 0.5 else upper
    low, high = float(ends.min()), float(ends.max())
    if not excess(low) < 0 < excess(high):
        return low if excess(low) >= 0 else high
    return optimize.brentq(excess, low, high, xtol=1e-12 * high)


def from_members(
    members: Mapping[str, Estimate],
    weights: Mapping[str, float],
    wind: SpeedDistribution,
    site: Site,
    level: float,
) -> Intervals:
    """The central interval of the members' own uncertainties, mixed by weight."""
    each = {name: Uncertainty(members[name], level) for name in weights}
    own = [uncertainty.by_delta_method(site) for uncertainty in each.values()]
    shares, critical = np.array(list(weights.values())), float(special.ndtri((1 + level) / 2))
    figures, intervals = {name: float(value) for name, (value,) in wind.figures(site).items()}, {}
    for name, value in figures.items():
        rows = np.nan_to_num([member[name] for member in own], posinf=1e100)
        low, high = (_mixed_quantile((1 + i * level) / 2, shares, rows, critical) for i in (-1, 1))
        intervals[name] = (value, min(low, value), max(high, value))
    # A few wild draws of a peak make a member's limit huge, so the draws themselves are pooled.
    draws = [
        each[name].peaks(round(_AVERAGE_PEAK_PAIRS * weight))[:, 1:]
        for name, weight in weights.items()
    ]
    estimates = [figures[name] / site.shear_factor for name in PEAKS]
    return capped(intervals, site) | of_peaks(estimates, np.hstack(draws), site, level)
