"""Any model on any observations as a PyMC model."""

from collections.abc import Callable

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.shape_utils import change_dist_size
from pytensor.tensor import TensorVariable

from ..._data.observations import Observations
from ..._distributions.for_pymc.catalogue import CatalogueRV
from ..._distributions.for_pymc.nww import NWW
from ..._distributions.for_pymc.recorded import Recorded, recorded
from ..._errors import InputError
from ..._formulas.family import NWW_FAMILY
from ..._models.catalogue import Model
from ..._types import Floats
from .priors import Priors, default_priors, replacements
from .variables import alike, observed_values

OBSERVED = "speed"
CALM_SHARE = "calm_share"
JEFFREYS = 0.5
"""Both parameters of the beta prior on the share of separate calms."""


def fitted_readings(observations: Observations) -> Floats:
    readings, settings = observations.ordered_readings(), observations.settings
    return readings if settings.censored else readings[readings > settings.highest_calm]


def require_known_readings(observations: Observations) -> None:
    if not observations.n_known:
        raise InputError(
            "A posterior's spread rests on the readings' number and order, which a frequency "
            "table does not keep. Fit it by maximum likelihood, or sample the time series."
        )


def _with_wind(
    model: Model, observations: Observations, priors: Priors
) -> tuple[pm.Model, TensorVariable]:
    """A model of the parameters alone, and the distribution of the true speed."""
    require_known_readings(observations)
    own = replacements(model, priors)
    # PyMC 6 leaves a logit-normal variable untransformed, against the walls at 0 and 1.
    transforms = {
        name: {"default_transform": pm.distributions.transforms.logodds}
        for name in model.family.free_weights(model.names)
        if name not in own
    }
    with pm.Model(model=None) as built:
        # Resizing copies a prior, so that the user's stays unnamed and can serve again.
        params = {
            name: built.register_rv(change_dist_size(dist, ()), name, **transforms.get(name, {}))
            for name, dist in (default_priors(model, observations.mean_speed) | own).items()
        }
        if own and model.ordered_by:
            # Under the symmetric default priors, swapping the draws afterwards is exact and
            # samples better than this wall.
            first, second = (params[f"{model.ordered_by}{number}"] for number in (1, 2))
            pm.Potential("order", pt.where(first <= second, 0.0, -np.inf))
        if model.family == NWW_FAMILY:
            wind = NWW.dist(*params.values())
        else:
            wind = CatalogueRV.rv_op(*params.values(), family=model.family, title=model.title)
    return built, wind


def _share_among_fitted(observations: Observations) -> float | None:
    """Separate calms are left out, so that none has a share of the readings that remain."""
    return None if observations.settings.censored else 0.0


def pymc_model(model: Model, observations: Observations, priors: Priors) -> pm.Model:
    """With the readings as its observed variable. It takes no weights."""
    built, wind = _with_wind(model, observations, priors)
    with built:
        speed = recorded(
            OBSERVED,
            wind,
            observations.settings,
            _share_among_fitted(observations),
            observed=fitted_readings(observations),
        )
    speed.tag.pymc_nww_record = observations
    return built


def cell_model(
    model: Model,
    observations: Observations,
    priors: Priors,
    total: Callable[[TensorVariable], TensorVariable],
) -> pm.Model:
    """Its likelihood is the `total` of one reading in each cell, and then of `calm_share_logs`."""
    built, wind = _with_wind(model, observations, priors)
    cells = np.append(observations.values, 0.0)[: observations.cell_counts.size]  # a calm is zero
    share = _share_among_fitted(observations)
    with built:
        reading = Recorded.dist(wind, observations.settings, calm_share=share, shape=cells.shape)
        logs = pm.logp(reading, cells)
        if observations.calm_share > 0:
            logs = pt.concatenate([logs, calm_share_logs(calm_share_prior())])
        pm.Potential(OBSERVED, total(logs))
    return built


def calm_share_prior() -> TensorVariable:
    """Adds the share of separate calms to the model in context, under Jeffreys' prior."""
    return pm.Beta(CALM_SHARE, np.float64(JEFFREYS), np.float64(JEFFREYS))


def calm_share_logs(share: TensorVariable) -> TensorVariable:
    """The log probabilities that a reading is no separate calm, and that it is one."""
    return pt.stack([pt.log1p(-share), pt.log(share)])


def record_behind(model: pm.Model, variable: TensorVariable) -> Observations | None:
    """The whole record, with the separate calms that `pymc_model` left out of this variable."""
    record = getattr(variable.tag, "pymc_nww_record", None)
    if record is None or not alike(observed_values(model, variable), fitted_readings(record)):
        return None  # as after pm.observe
    return record


def calm_share_draws(
    observations: Observations, shape: tuple[int, int], rng: np.random.Generator
) -> Floats:
    """Separate calms are independent of the rest, so Jeffreys' prior gives a beta posterior."""
    if observations.calm_share == 0:
        return np.zeros(shape)
    return rng.beta(
        observations.calm_weight + JEFFREYS, observations.fitted_weight + JEFFREYS, shape
    )
