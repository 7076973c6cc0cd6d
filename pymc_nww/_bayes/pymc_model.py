"""Any model on any observations as a PyMC model."""

from functools import partial

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.dist_math import check_parameters
from pymc.distributions.shape_utils import change_dist_size
from pytensor.tensor import TensorVariable

from .._data.observations import Observations, Settings
from .._distributions.for_pymc.distinct import on_distinct_values
from .._distributions.for_pymc.tensor_ops import TENSOR, as_float
from .._estimation.simulation import simulate_readings
from .._models.catalogue import Model
from .._types import Floats
from .priors import Priors, default_priors, replacements

OBSERVED = "speed"


def _log_reading(
    model: Model, settings: Settings, value: TensorVariable, *params: TensorVariable
) -> TensorVariable:
    """The log-likelihood of recorded values. It mirrors the cells of `Observations`."""
    params = tuple(p.squeeze() for p in params)
    family, threshold, x = model.family, as_float(settings.threshold), value.ravel()
    has_calm_cell = settings.censored and settings.threshold > 0
    is_calm = x <= settings.highest_calm
    # All intervals go through the formulas together, which keeps the graph quick to compile.
    intervals = []
    if settings.resolution is not None:
        half = settings.resolution / 2
        intervals.append(pt.stack([pt.maximum(x - half, threshold), x + half]))
    if has_calm_cell:
        intervals.append(as_float([[-np.inf], [settings.threshold]]))
    elif settings.condition > -np.inf:
        intervals.append(as_float([[settings.condition], [np.inf]]))
    logs: TensorVariable = (
        family.log_interval(TENSOR, pt.concatenate(intervals, axis=1), params) if intervals else 0
    )
    logp = family.logpdf(TENSOR, x, params) if settings.resolution is None else logs[:-1]
    if intervals:
        logp = pt.where(is_calm, logs[-1], logp) if has_calm_cell else logp - logs[-1]
    kinds = [parameter.kind for parameter in model.parameters]
    valid = [p > 0 for p, kind in zip(params, kinds, strict=True) if kind != "location"]
    if family.free_weight:
        valid.append(params[-1] < 1)
    return check_parameters(
        logp if value.ndim == 1 else logp.reshape(value.shape),
        *valid,
        msg="shapes > 0, scales > 0, 0 < w < 1",
    )


def _logp(
    model: Model, settings: Settings, value: TensorVariable, *params: TensorVariable
) -> TensorVariable:
    return on_distinct_values(partial(_log_reading, model, settings), value, params)


def _random(
    model: Model,
    settings: Settings,
    *params: Floats,
    rng: np.random.Generator,
    size: tuple[int, ...],
) -> Floats:
    return simulate_readings(model, settings, params, size, rng)


def fitted_readings(observations: Observations) -> Floats:
    readings, settings = observations.ordered_readings(), observations.settings
    return readings if settings.censored else readings[readings > settings.highest_calm]


def pymc_model(model: Model, observations: Observations, priors: Priors) -> pm.Model:
    own, settings = replacements(model, priors), observations.settings
    # PyMC 6 leaves a logit-normal variable untransformed, against the walls at 0 and 1.
    transforms = (
        {} if "w" in own else {"w": {"default_transform": pm.distributions.transforms.logodds}}
    )
    with pm.Model() as built:
        # Resizing copies a prior, so that the user's stays unnamed and can serve again.
        params = {
            name: built.register_rv(change_dist_size(dist, ()), name, **transforms.get(name, {}))
            for name, dist in (default_priors(model, observations.unit) | own).items()
        }
        if own and model.ordered_by:
            # Under the symmetric default priors, swapping the draws afterwards is exact and
            # samples better than this wall.
            first, second = (params[f"{model.ordered_by}{number}"] for number in (1, 2))
            pm.Potential("order", pt.where(first <= second, 0.0, -np.inf))
        pm.CustomDist(
            OBSERVED,
            *params.values(),
            logp=partial(_logp, model, settings),
            random=partial(_random, model, settings),
            observed=fitted_readings(observations),
        )
    return built
