"""Whether a model's energy and strong winds differ from the readings' by more than chance.

Model and readings come from the same record, so they rise and fall together. The difference is
therefore tested in pairs, which is far sharper than a look at the model's own interval.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from .._data.binning import coarsened
from .._data.observations import Observations
from .._estimation.estimate import estimate
from .._estimation.intervals import critical_value
from .._estimation.mode_search import SCOUTING_BINS
from .._estimation.sandwich import sum_and_error
from .._models.catalogue import MODELS
from .._notes.note import Note
from .._notes.terms import option
from .._types import Floats, Ints
from .distribution import SpeedDistribution
from .intervals import Intervals
from .reference_figures import has_wide_cells, share_exceeding, spread_in_cells
from .site import Site, in_words
from .wind_figures import FamilyWind

_LEVEL = 0.99  # several figures are tested at once
_MIN_ERROR = 0.02
_MIN_FACTOR = 2.0
_MIN_STRONG = 10
_TOP_SHARE = 0.001
_HIGHEST_TESTED = 200.0  # m/s; a reading beyond it is no wind, and must not set the cost
_MISFITS = "This model misfits"
_TESTED = ("power_density", "annual_energy")
_RIVALS = ("weibull", "weibull_mixture", "nww", "normal_g:lognormal:lognormal:free")


OfSpeed = Callable[[Floats], Floats]


@dataclass(frozen=True)
class Pairing:
    """A model's readings, and how far chance alone sets the two apart."""

    observations: Observations
    noise: Callable[[OfSpeed], float]
    """The standard error of the model's mean of a function over the readings' mean of it."""
    has_covariates: bool = False

    @classmethod
    def by_cell(cls, observations: Observations, scores: Floats) -> "Pairing":
        return cls(observations, partial(_paired_error, observations, scores))


@dataclass(frozen=True)
class FigureError:
    figure: str
    error: float
    """The model's figure over the readings', less 1."""
    standard_error: float


@dataclass(frozen=True)
class TailError:
    speed: float
    """At the sensor."""
    expected: float
    observed: float


def relative_errors(
    wind: SpeedDistribution, observations: Observations, site: Site
) -> dict[str, float]:
    """Of one distribution, in power density and, with a power curve, in annual energy."""
    model = wind.figures(site, with_peaks=False)
    figures = {name: figure.item() for name, figure in model.items()}
    return _over_readings(figures, wind, observations, site)


def _tested_figures(speeds: Floats, shares: Floats, site: Site) -> dict[str, float]:
    curve, unused = site.power_curve, np.nan
    power = None if curve is None else float(shares @ curve(speeds * site.shear_factor))
    exceeded = [unused] * len(site.exceedance)
    figures = site.figures(unused, float(shares @ speeds**3), [unused] * 2, exceeded, power)
    return {name: figures[name] for name in _TESTED if name in figures}


def _as_recorded(observations: Observations) -> tuple[Floats, Floats]:
    return observations.speeds, observations.tallies / observations.n_valid


def _over_readings(
    figures: Mapping[str, float], wind: SpeedDistribution, observations: Observations, site: Site
) -> dict[str, float]:
    wide = has_wide_cells(observations)
    readings = spread_in_cells(observations, wind) if wide else _as_recorded(observations)
    return {
        name: figures[name] / own - 1 if own > 0 else np.nan
        for name, own in _tested_figures(*readings, site).items()
    }


def _cell_speeds(observations: Observations) -> Floats:
    values = observations.values
    return np.append(values, observations.calm_speed) if observations.has_calm_cell else values


def _paired_error(observations: Observations, scores: Floats, of: OfSpeed) -> float:
    """The fit absorbs the part of a quantity that its scores explain. The rest is the noise."""
    per_cell, root = of(_cell_speeds(observations)), np.sqrt(observations.cell_counts)
    basis = np.c_[np.ones(len(scores)), np.nan_to_num(scores, posinf=0, neginf=0)]
    slopes = np.linalg.lstsq(basis * root[:, None], per_cell * root, rcond=None)[0]
    _, error = sum_and_error(observations, per_cell - basis @ slopes)
    return relative_noise(error, float(observations.cell_counts @ per_cell))


def relative_noise(error: float, total: float) -> float:
    """Readings that sum to nothing, as below a turbine's cut-in, cannot rule out chance."""
    return error / total if total > 0 else np.inf


def error_by_reading(deviations: Floats, basis: Floats, blocks: Ints) -> float:
    """Of the sum of what an orthonormal `basis` of scores leaves of the deviations.

    Each residual is what it would be without its own reading in the regression, since a few
    strong winds hold most of a cube, and the regression bends to them.
    """
    leverage = np.einsum("ij,ij->i", basis, basis).clip(max=0.99)
    sums = np.bincount(blocks, (deviations - basis @ (basis.T @ deviations)) / (1 - leverage))
    return float(np.sqrt(sums.size * sums.var(ddof=1)))


def figure_errors(
    intervals: Intervals, wind: SpeedDistribution, pairing: Pairing, site: Site
) -> list[FigureError]:
    """Those beyond both chance and 2%. Without a known number of readings, all beyond 2%."""
    observations, errors = pairing.observations, []

    def of_speed(name: str, speeds: Floats) -> Floats:
        curve = site.power_curve if name == "annual_energy" else None
        return speeds**3 if curve is None else curve(speeds * site.shear_factor)

    estimates = {name: interval[0] for name, interval in intervals.items()}
    for name, error in _over_readings(estimates, wind, observations, site).items():
        if abs(error) > _MIN_ERROR:
            noise = pairing.noise(partial(of_speed, name)) if observations.n_known else np.nan
            if not abs(error) <= critical_value(observations, _LEVEL) * noise:
                errors.append(FigureError(name, error, noise))
    return errors


def _expected(wind: SpeedDistribution, observations: Observations, speed: float) -> float:
    return observations.n_valid * float(wind.exceeds(np.array([speed])).mean())


def tail_error(wind: SpeedDistribution, observations: Observations) -> TailError | None:
    """At the top 0.1% of winds, and at each multiple of 5 m/s in the top 1%."""
    if not observations.n_known:
        return None
    top = float(observations.quantile(1 - max(_TOP_SHARE, 2 * _MIN_STRONG / observations.n)))
    fives = np.arange(5.0, min(observations.values[-1], _HIGHEST_TESTED), 5)
    speeds = np.append(fives[fives > observations.quantile(0.99)][::-1], round(top, 1))
    if has_wide_cells(observations):
        # Only at a cell's edge is it known how many readings lie above.
        lower = observations.cell_edges[0][: observations.values.size]
        speeds = lower[np.maximum(np.searchsorted(lower, speeds, side="right") - 1, 0)]
    for speed in speeds:
        observed = observations.n_valid * float(share_exceeding(observations, speed))
        expected = _expected(wind, observations, speed)
        if max(observed, expected) < _MIN_STRONG:
            continue
        # Strong winds come in storms, which multiply the variance of their count.
        count, error = sum_and_error(
            observations, (_cell_speeds(observations) > speed).astype(float)
        )
        noise = np.sqrt(expected * max(error**2 / max(count, 1), 1))
        far = not expected / _MIN_FACTOR < observed < expected * _MIN_FACTOR
        if far and abs(observed - expected) > critical_value(observations, _LEVEL) * noise:
            return TailError(float(speed), expected, observed)
    return None


@dataclass(frozen=True)
class Rival:
    """Another model's quick fit, on the points where this one misfits."""

    name: str
    errors: dict[str, float]
    expected: float
    """Its readings over the speed of the tail's misfit; NaN if there is none."""


def _rivals(
    names: list[str], observations: Observations, site: Site, tail: TailError | None
) -> Iterator[Rival]:
    coarse, calms = coarsened(observations, SCOUTING_BINS), np.array([observations.calm_share])
    for name in names:
        model = MODELS[name]
        if len(model.names) < coarse.values.size and (fitted := estimate(model, coarse)).converged:
            wind = FamilyWind.of(model.family, fitted.constrained[None], calms, observations)
            expected = _expected(wind, observations, tail.speed) if tail else np.nan
            yield Rival(name, relative_errors(wind, observations, site), expected)


def _best_rival(
    rivals: Iterable[Rival], errors: list[FigureError], tail: TailError | None
) -> Rival | None:
    """It must halve the gravest miss and worsen no other, nor misfit a figure that was sound."""
    own = {error.figure: abs(error.error) for error in errors}

    def remaining(rival: Rival) -> list[float]:
        """Each of its misses over this model's, from the annual energy to the tail."""
        ratios = [abs(rival.errors[figure]) / size for figure, size in reversed(own.items())]
        if tail:
            misses = np.log(
                (np.array([rival.expected, tail.expected]) + 0.5) / (tail.observed + 0.5)
            )
            ratios.append(abs(misses[0] / misses[1]))
        return ratios

    def is_cure(rival: Rival) -> bool:
        spoilt = any(abs(e) > _MIN_ERROR for name, e in rival.errors.items() if name not in own)
        return remaining(rival)[0] < 0.5 and max(remaining(rival)) < 1 and not spoilt

    return min(filter(is_cure, rivals), key=lambda rival: sum(remaining(rival)), default=None)


def misfit_notes(
    name: str,
    intervals: Intervals,
    wind: SpeedDistribution,
    pairing: Pairing,
    site: Site,
    may_average: bool,
) -> list[Note]:
    """At most one warning, with every miss and one cure.

    Figures are judged as printed: the few draws of `wind` are too noisy for all but the tail.
    """
    observations = pairing.observations
    notes = _on_wide_cells(observations, wind, site)
    errors, tail = figure_errors(intervals, wind, pairing, site), tail_error(wind, observations)
    if not (errors or tail):
        return notes
    # A rival without the model's covariates is no cure.
    names = [] if pairing.has_covariates else [rival for rival in _RIVALS if rival != name]
    rival = _best_rival(_rivals(names, observations, site, tail), errors, tail)
    cures = [_rival_in_words(rival, errors, tail)] if rival else []
    if may_average:
        cures.append(option("model", "average"))
    advice = f"Try {', or '.join(cures)}" if cures else "Compare other models"
    return [Note.warning(f"{_misfit_in_words(errors, tail, site)}. {advice}."), *notes]


def misfit_of_groups(
    errors: Mapping[str, float], whole: Iterable[str], groups: Mapping[str, Iterable[str]]
) -> list[str]:
    """A warning if the groups' total misses the readings' where the whole record's fit does not.

    `errors` are the total's. `whole` and `groups` hold warnings, whose tests rule out chance.
    """

    def misfits(warnings: Iterable[str]) -> bool:
        return any(warning.startswith(_MISFITS) for warning in warnings)

    labels = [label for label, warnings in groups.items() if misfits(warnings)]
    misses = [FigureError(name, e, np.nan) for name, e in errors.items() if abs(e) > _MIN_ERROR]
    if misfits(whole) or not (labels and misses):
        return []
    return [
        f"{_misfit_in_words(misses, None)}, summed over the groups. The misfit is in "
        f"{', '.join(labels)}. Compare other models."
    ]


def _on_wide_cells(observations: Observations, wind: SpeedDistribution, site: Site) -> list[Note]:
    """Why even the true model would stand apart from the readings' column."""
    if not has_wide_cells(observations):
        return []
    recorded = _tested_figures(*_as_recorded(observations), site)
    shifts = [
        f"{in_words(name)} by {shift:+.1%}"
        for name, shift in _over_readings(recorded, wind, observations, site).items()
        if abs(shift) > _MIN_ERROR / 2
    ]
    sentence = (
        "The readings' own figures take each at the middle of its bin or step, which moves their "
        f"{' and '.join(shifts)}. The test of misfit allows for that."
    )
    return [Note.info(sentence)] if shifts else []


def _misfit_in_words(
    errors: list[FigureError], tail: TailError | None, site: Site | None = None
) -> str:
    misses = [
        f"its {in_words(miss.figure)} is {abs(miss.error):.1%} "
        f"{'over' if miss.error > 0 else 'under'} the readings' own"
        + (f" (standard error {miss.standard_error:.1%})" if miss.standard_error > 0 else "")
        for miss in errors
    ]
    if tail:
        place, speed = "", tail.speed
        if site is not None and site.hub_height is not None:
            place, speed = "at the hub ", tail.speed * site.shear_factor
        misses.append(
            f"{place}it expects {tail.expected:,.1f} readings over {speed:.3g} m/s, and there are "
            f"{tail.observed:,.0f}"
        )
    return f"{_MISFITS}{'' if errors else ' the strong winds'}: {'; '.join(misses)}"


def _rival_in_words(rival: Rival, errors: list[FigureError], tail: TailError | None) -> str:
    offs = " and ".join(f"{rival.errors[miss.figure]:+.1%}" for miss in errors)
    merits = [f"is off by {offs}"] if errors else []
    if tail:
        merits.append(f"expects {rival.expected:,.1f}")
    return f"{option('model', rival.name)}, which {' and '.join(merits)}"
