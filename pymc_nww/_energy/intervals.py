"""Energy figures with intervals, from an estimate or from posterior draws."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from .._estimation.dependence import block_scores, calm_deviations
from .._estimation.estimate import Estimate
from .._estimation.intervals import critical_value
from .._estimation.objective import Objective
from .._formulas.logspace import HUGE
from .._types import Floats, Ints
from .distribution import SpeedDistribution
from .pooled import PooledWind
from .site import PEAKS, Site, unit_of
from .wind_figures import Wind

if TYPE_CHECKING:
    from .._bayes.posterior import Posterior

Intervals = dict[str, tuple[float, float, float]]
"""For each figure: the estimate, and its lower and upper limit."""

_STEP = 1e-4
_MOST_DRAWS = 2000
_FEW_CELLS = 16
_PEAK_DRAWS = 200


def _joint_covariance(found: Estimate) -> Floats:
    """Of the free coordinates and, last, the share of calms."""
    observations, size = found.observations, len(found.model.names)
    share = observations.calm_share
    covariance = np.zeros((size + 1, size + 1))
    covariance[:size, :size] = found.in_free_coordinates(found.covariance)
    covariance[size, size] = share * (1 - share) / observations.n_valid
    if observations.needs_sandwich:
        # Calm weeks are also weeks of light wind.
        scores = block_scores(Objective(found.model, observations), found.natural)
        calms, bread = (
            calm_deviations(observations),
            found.in_free_coordinates(found.independent_covariance),
        )
        covariance[size, :size] = covariance[:size, size] = bread @ scores.T @ calms
        covariance[size, size] = calms @ calms
    return covariance


def from_estimate(found: Estimate, site: Site, level: float) -> Intervals:
    """The delta method, on a log or logit scale. A peak can jump, so it uses draws instead."""
    observations, covariance = found.observations, _joint_covariance(found)
    critical = critical_value(observations, level)
    centre = np.append(found.coordinates.free(found.natural), observations.calm_share)

    def wind(points: Floats) -> Wind:
        return Wind.of(
            found.model.family,
            found.coordinates.natural(points[:, :-1]),
            points[:, -1],
            observations,
        )

    steps = _STEP * np.eye(centre.size)
    intervals = {}
    for name, values in wind(centre + np.vstack([0 * centre, steps, -steps])).figures(site).items():
        slopes = (values[1 : centre.size + 1] - values[centre.size + 1 :]) / (2 * _STEP)
        value, half = (
            float(values[0]),
            critical * np.sqrt(np.maximum(slopes @ covariance @ slopes, 0)),
        )
        signs, limits = np.array([-1, 1]), np.array([value, value])
        with np.errstate(over="ignore"):
            if unit_of(name) == "share" and 0 < value < 1:
                limits = special.expit(special.logit(value) + signs * half / (value * (1 - value)))
            elif unit_of(name) != "share" and value > 0:
                limits = value * np.exp(signs * half / value)
        intervals[name] = (value, float(limits[0]), float(limits[1]))
    # A fixed seed and mirrored draws keep the result the same on every call.
    noise = np.random.default_rng(0).standard_normal((_PEAK_DRAWS, centre.size - 1))
    shifts = noise @ np.linalg.cholesky(covariance[:-1, :-1] + 1e-14 * np.eye(centre.size - 1)).T
    shifts = np.c_[shifts * critical / special.ndtri((1 + level) / 2), np.zeros(_PEAK_DRAWS)]
    for name, peaks in zip(PEAKS, wind(centre + np.vstack([shifts, -shifts])).peaks(), strict=True):
        value, (low, high) = intervals[name][0], _central(peaks * site.speed_up, level)
        intervals[name] = (value, min(low, value), max(high, value))
    return intervals


def _central(values: Floats, level: float) -> list[float]:
    return np.quantile(values, [(1 - level) / 2, (1 + level) / 2]).tolist()


def from_draws(winds: Iterable[SpeedDistribution], site: Site, level: float) -> Intervals:
    """The median and the central interval over the rows, which come in chunks."""
    chunks = [wind.figures(site) for wind in winds]
    intervals = {}
    for name in chunks[0]:
        # Quantiles cannot interpolate between infinite values.
        values = np.concatenate([chunk[name] for chunk in chunks]).clip(max=HUGE)
        found = np.array([np.median(values), *_central(values, level)])
        median, low, high = np.where(found > np.sqrt(HUGE), np.inf, found).tolist()
        intervals[name] = (median, low, high)
    return intervals


def _in_chunks(picks: Ints) -> list[Ints]:
    return np.array_split(picks, picks.size // 250 + 1)


def from_posterior(posterior: "Posterior", site: Site, level: float) -> Intervals:
    family, shares = posterior.model.family, posterior.calm_share.ravel()
    winds = (
        Wind.of(family, posterior.flat[rows], shares[rows], posterior.observations)
        for rows in _in_chunks(posterior.thinned(_MOST_DRAWS))
    )
    return from_draws(winds, site, level)


def from_pooled(pooled: PooledWind, site: Site, level: float) -> Intervals:
    picks = pooled.own.thinned(_MOST_DRAWS if pooled.n_cells <= _FEW_CELLS else _MOST_DRAWS // 2)
    return from_draws(map(pooled.at, _in_chunks(picks)), site, level)


def without_intervals(wind: SpeedDistribution, site: Site) -> Intervals:
    return {name: (float(value[0]), np.nan, np.nan) for name, value in wind.figures(site).items()}
