"""What `energy` takes, in one form: fits, posteriors, users' own models and given distributions."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from .._comparison.averaging import Average
from .._data.observations import Observations
from .._energy.distribution import SpeedDistribution
from .._energy.intervals import (
    Intervals,
    from_draws,
    from_estimate,
    from_members,
    without_intervals,
)
from .._energy.misfit import Pairing
from .._energy.site import Site, in_words
from .._energy.wind_figures import FamilyWind
from .._errors import InputError
from .._estimation.estimate import Estimate
from .._estimation.likelihood import Likelihood
from .._notes import energy as say
from .._notes.fitting import close_second_maximum
from .._notes.note import Note, of_kind
from .fitted import Fit

if TYPE_CHECKING:
    import pymc as pm

    from .bayesian.draws import Draws

_TYPICAL_DRAWS = 41
_DRAWS_AT_ONCE = 250
_MIN_SHIFT = 0.01


@dataclass(frozen=True, kw_only=True)
class EnergySource:
    name: str
    intervals: Intervals
    wind: SpeedDistribution
    """At the estimates, or at a few draws."""
    observations: Observations | None = None
    has_readings: bool = True
    """False if `observations` tell of seasons and years only, as at new covariates."""
    pairing: Pairing | None = None
    notes: list[Note]
    may_average: bool = False
    """Whether the call that gave the result could have given a model average."""


def require_no_choice(rows: object, data: object, given: str) -> None:
    if rows is not None or data is not None:
        raise InputError(
            f"rows and data go with the posterior of your own model; got {given}. Leave them out: "
            "fit some readings alone or use fit_groups, and reach a hub height with shear."
        )


def source_of(
    result: object,
    model: "pm.Model | None",
    var_name: str | None,
    rows: ArrayLike | None,
    data: Mapping[str, ArrayLike] | None,
) -> tuple[float | None, Callable[[Site, float], EnergySource]]:
    """The height that the data state, and what makes the source from a site and a level."""
    if hasattr(result, "posterior"):
        from .bayesian.draws import draws_of

        draws = draws_of(result, model, var_name, rows, data)
        return draws.observations.stated_height, partial(_of_posterior, draws)
    if hasattr(result, "data_vars"):
        raise InputError(
            "energy takes the whole result of sample, not its posterior group or extracted draws. "
            "To use fewer draws, pass idata.sel(draw=slice(None, None, 10))."
        )
    require_no_choice(rows, data, type(result).__name__)
    if model is not None or var_name is not None:
        raise InputError(
            f"model and var_name go with a posterior; got {type(result).__name__}. Leave them out."
        )
    if isinstance(result, Fit):
        return result._estimate.observations.stated_height, partial(_of_fit, result)
    if hasattr(result, "cdf"):
        return None, lambda site, _: _of_given_parameters(result, site)
    raise InputError(
        "energy takes a result of fit, fit_groups or sample, or a SciPy distribution; "
        f"got {type(result).__name__}. Call fit first."
    )


def _on_dependence(observations: Observations) -> list[Note]:
    if not observations.n_known:
        return [
            Note.info(
                "The number of readings or their order is unknown, so there are no intervals."
            )
        ]
    return [say.on_independence(observations.narrowing)] if observations.by_block is None else []


def _on_second_maximum(
    estimate: Estimate, wind: FamilyWind, intervals: Intervals, site: Site
) -> list[Note]:
    """Other parameters mostly give the same wind, and then the figures are in no doubt."""
    if not of_kind(estimate.notes, close_second_maximum) or len(estimate.modes) < 2:
        return []
    second = replace(wind, constrained=np.array([list(estimate.modes[1].params.values())]))
    figures, shifts = second.figures(site, with_peaks=False), []
    for name in filter(figures.__contains__, ("mean_speed", "power_density", "annual_energy")):
        (own, lower, upper), other = intervals[name], figures[name].item()
        if abs(other - own) > _MIN_SHIFT * own > 0 and not lower <= other <= upper:
            shifts.append(f"the {in_words(name)} by {other / own - 1:+.1%}")
    sentence = (
        f"A second maximum fits about as well, and moves {' and '.join(shifts)}. "
        "The intervals cover the first only."
    )
    return [Note.warning(sentence)] if shifts else []


def _of_fit(result: Fit, site: Site, level: float) -> EnergySource:
    if not result.converged:
        raise InputError(f"There are no energy figures, because {result.message}")
    estimate = result._estimate
    family, observations = estimate.model.family, estimate.observations
    wind = FamilyWind.of(
        family, estimate.constrained[None], np.array([observations.calm_share]), observations
    )
    leader = estimate
    in_order = observations.readings is not None or observations.by_block is not None
    if not observations.n_known:
        intervals = without_intervals(wind, site)
    elif isinstance(estimate, Average):
        intervals = from_members(estimate.members, estimate.weights_above_calms, wind, site, level)
        # All the members' scores together would explain away any noise in the readings.
        leader = next(iter(estimate.members.values()))
    else:
        intervals = from_estimate(estimate, site, level)
    scores = Likelihood(leader.model.family, observations).cell_scores(leader.constrained)
    return EnergySource(
        name=result.model,
        intervals=intervals,
        wind=wind,
        observations=observations,
        pairing=Pairing.by_cell(observations, scores),
        notes=[*_on_dependence(observations), *_on_second_maximum(estimate, wind, intervals, site)],
        may_average=in_order and not isinstance(estimate, Average),
    )


def _of_posterior(draws: "Draws", site: Site, level: float) -> EnergySource:
    from .bayesian.draws import thinned

    picks = thinned(draws, draws.n_integrated)
    chunks = np.array_split(picks, picks.size // _DRAWS_AT_ONCE + 1)
    intervals = from_draws(map(draws.wind, chunks), site, level)
    if draws.with_effects is not None:
        # Random weights skew a figure, so the estimate stays that of the rows as they are.
        wider = from_draws(map(draws.with_effects, chunks), site, level)
        intervals = {
            name: (value, min(wider[name][1], low), max(wider[name][2], high))
            for name, (value, low, high) in intervals.items()
        }
    return EnergySource(
        name=draws.name,
        intervals=intervals,
        wind=draws.wind(thinned(draws, _TYPICAL_DRAWS)),
        observations=draws.observations,
        has_readings=draws.has_readings,
        pairing=draws.pairing(),
        notes=draws.notes,
    )


def _of_given_parameters(dist: object, site: Site) -> EnergySource:
    from .._energy.tabulated import GivenWind

    wind = GivenWind(dist)
    notes = [
        *wind.notes,
        Note.info(
            "The parameters are given, so there are no intervals, no readings and "
            "no separate calms."
        ),
    ]
    return EnergySource(
        name=wind.name, intervals=without_intervals(wind, site), wind=wind, notes=notes
    )
