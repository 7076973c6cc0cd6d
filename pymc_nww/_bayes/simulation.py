"""Draws from priors, and records simulated from a posterior."""

import numpy as np
import pymc as pm

from .._errors import InputError
from .._estimation.simulation import simulate_readings
from .._models.catalogue import Model
from .._types import Floats
from . import stacks
from .posterior import Posterior, readings_dataset
from .priors import Priors, default_priors, replacements

_MOST_PREDICTED_VALUES = 200_000_000
_PRIOR_DRAWS = 500


def prior_draws(model: Model, unit: float, priors: Priors) -> Floats:
    """Shaped (draw, parameter)."""
    dists = default_priors(model, unit) | replacements(model, priors)
    with stacks.without_stray_warnings():
        try:
            draws = pm.draw(list(dists.values()), draws=_PRIOR_DRAWS, random_seed=0)
        except NotImplementedError as error:
            raise InputError("A flat prior has no draws to plot. Use proper priors.") from error
    return np.transpose(draws)


def require_draws(draws: int, n_readings: int) -> None:
    most = max(1, _MOST_PREDICTED_VALUES // n_readings)
    if not isinstance(draws, int) or not 1 <= draws <= most:
        raise InputError(f"draws must be a whole number from 1 to {most:,} here; got {draws!r}.")


def simulated_records(posterior: Posterior, draws: int, seed: int | None) -> stacks.Container:
    observations, rng = posterior.observations, np.random.default_rng(seed)
    require_draws(draws, observations.n_valid)
    picks, calm_speed = posterior.thinned(draws), observations.calm_speed
    records = np.empty((1, picks.size, observations.n_valid))
    for record, pick in zip(records[0], picks, strict=True):
        params = list(posterior.flat[pick])
        record[:] = simulate_readings(
            posterior.model, observations.settings, params, record.size, rng, calm_speed
        )
        record[rng.uniform(size=record.size) < posterior.calm_share.ravel()[pick]] = calm_speed
    observed = readings_dataset(np.round(observations.ordered_readings(), 12))
    return stacks.container(
        {"posterior_predictive": readings_dataset(records), "observed_data": observed}
    )
