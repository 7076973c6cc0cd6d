"""The groups that ArviZ needs for LOO, LOO-PIT and prior sensitivity."""

from collections.abc import Mapping, Sequence
from types import EllipsisType

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr

from ..._distributions.for_pymc.tensor_ops import UNCOMPILED
from ..._errors import InputError
from ..._estimation.likelihood import Likelihood, simulate_readings
from ..._models.parameters import columns
from ..._notes.terms import either, option
from ..._types import Bools, Floats
from .. import compat
from ..compat import SAMPLE_DIMS
from ..models.builtin import fitted_readings
from ..models.priors import Priors, default_priors, replacements
from ..models.variables import observed_values, parameters, present, readings_of
from .binder import BoundDraws, generator_from
from .loo import cell_of
from .posterior import Posterior, readings_dataset
from .scoring import FLATTENED, scored_by

ALL_GROUPS = dict.fromkeys(("log_likelihood", "log_prior", "posterior_predictive"), True)
MAX_BYTES = 2_000_000_000
_BYTES_PER_POINT = 16  # a log-likelihood and a simulated reading
_SIMULATED_AT_ONCE = 200_000


def require_room(model: pm.Model, n_draws: int) -> None:
    n_readings = scored_by(model).values.size
    if (size := _BYTES_PER_POINT * n_readings * n_draws) > MAX_BYTES:
        raise InputError(
            f"log_likelihood=True would add {size / 1e9:,.2f} GB for {n_draws:,} draws of "
            f"{n_readings:,} readings, and the limit is {MAX_BYTES / 1e9:g} GB. Leave it out and "
            "use compare(..., method='loo'), which needs no such array, or take fewer draws."
        )


def require_no_weights(weighted: bool) -> None:
    if weighted:
        raise InputError(
            "LOO and pointwise log-likelihoods take every reading to count once, so they do not "
            f"go with {option('weights')}. Leave the weights out, or compare with "
            f"{option('method', 'holdout')}{either('', ', without --bayes')}."
        )


def require_no_blocks(in_blocks: bool) -> None:
    if in_blocks:
        raise InputError(
            "log_likelihood=True does not go with block: LOO and prior sensitivity are wrong on "
            "widened draws. Leave block out, or call compare(data, method='loo', block=...), "
            "which scores a posterior without blocks."
        )


def only_asked(
    idata: compat.Container, asked: Mapping[str, bool | Sequence[str]]
) -> compat.Container:
    """Of `ALL_GROUPS`, each whole or with the variables that are named."""
    groups = compat.groups_of(idata)
    for name in ALL_GROUPS:
        if name not in asked:
            del groups[name]
        elif isinstance(names := asked[name], Sequence):
            groups[name] = groups[name][list(names)]
    return compat.container(groups)


def with_user_log_likelihood(idata: compat.Container, model: pm.Model) -> compat.Container:
    """For a user's model. Missing readings are no points, so ``observed_data`` loses them too."""
    draws, scored = BoundDraws(idata, model), scored_by(model)
    groups, posterior = draws.groups, draws.posterior
    observed, free = model.observed_RVs, parameters(model)
    values = [observed_values(model, variable) for variable in observed]
    kept: list[Bools | EllipsisType]
    kept = [~np.isnan(own) if np.isnan(own).any() else ... for own in values]
    readings = {
        variable.name: _without_gaps(readings_of(model, variable), variable.name)
        for variable in observed
    }
    logs = draws.collect(draws.log_densities([*observed, *free]), [*kept, *(... for _ in free)])
    seed = int(generator_from(draws.values(free[0].name)).integers(2**31))
    simulated = draws.collect(draws.simulator(observed, seed), kept)
    likelihood, predictive = {}, {}
    for variable, log, new, scoring in zip(
        observed, logs, simulated, scored.scorings, strict=False
    ):
        name = variable.name
        likelihood[name] = _labelled(log, readings[name], posterior)
        likelihood[name].attrs = scoring.as_attrs() if scoring else {}
        predictive[name] = _labelled(new, readings[name], posterior)
        readings[name] = readings[name].astype(variable.dtype)
    prior = {
        variable.name: _labelled(log, posterior[variable.name], posterior)
        for variable, log in zip(free, logs[len(observed) :], strict=True)
    }
    added = {
        "log_likelihood": likelihood,
        "log_prior": prior,
        "posterior_predictive": predictive,
        "observed_data": readings,
    }
    return compat.container(groups | {name: xr.Dataset(group) for name, group in added.items()})


def _without_gaps(labelled: xr.DataArray, name: str) -> xr.DataArray:
    """Along a dim of its own, since other variables may have other gaps. Its coords are those
    of a single dim, and otherwise places in the flattened readings."""
    labelled = labelled.assign_coords({dim: labelled[dim] for dim in labelled.dims})
    there = ~np.isnan(labelled.values)
    if there.all():
        return labelled
    dim = f"{name}_reading"
    if there.ndim == 1:
        return xr.DataArray(present(labelled), {dim: labelled[labelled.dims[0]].values[there]}, dim)
    return xr.DataArray(present(labelled), {dim: np.flatnonzero(there)}, dim, attrs={FLATTENED: 1})


def _labelled(values: Floats, like: xr.DataArray, posterior: xr.Dataset) -> xr.DataArray:
    """The log density of a multivariate variable lacks its last dims."""
    own = [dim for dim in like.dims if dim not in SAMPLE_DIMS][: values.ndim - 2]
    coords = {dim: posterior[dim] for dim in SAMPLE_DIMS} | {dim: like[dim] for dim in own}
    return xr.DataArray(values, coords, (*SAMPLE_DIMS, *own))


def with_builtin_log_likelihood(
    posterior: Posterior, priors: Priors, container: compat.Container
) -> compat.Container:
    """For one of the package's models. As in `compare`, separate calms are left out."""
    model, observations, shape = posterior.model, posterior.observations, posterior.mode.shape
    require_no_blocks(observations.by_block is not None)
    readings = fitted_readings(observations)
    by_cell = Likelihood(model.family, observations).pointwise(posterior.flat)
    logs = by_cell.take(cell_of(observations, readings), axis=1)
    del by_cell
    dists = default_priors(model, observations.mean_speed) | replacements(model, priors)
    with compat.without_stray_warnings():
        prior = {
            name: (SAMPLE_DIMS, pm.logp(dists[name], pt.constant(draws)).eval(mode=UNCOMPILED))
            for name, draws in zip(model.names, np.moveaxis(posterior.draws, -1, 0), strict=True)
        }
    groups = compat.groups_of(container)
    added = {
        "log_likelihood": readings_dataset(logs.reshape(*shape, -1)),
        "log_prior": xr.Dataset(prior, groups["posterior"].coords),
        "posterior_predictive": readings_dataset(_simulated(posterior).reshape(*shape, -1)),
    }
    return compat.container(groups | added)


def _simulated(posterior: Posterior) -> Floats:
    """The fitted readings anew, shaped (draw, reading)."""
    observations, rng = posterior.observations, generator_from(posterior.draws)
    records = np.empty((len(posterior.flat), observations.n))
    step = max(1, _SIMULATED_AT_ONCE // observations.n)
    for start in range(0, len(records), step):
        rows = slice(start, start + step)
        records[rows] = simulate_readings(
            posterior.model,
            observations.settings,
            columns(posterior.flat[rows]),
            records[rows].shape,
            rng,
            observations.calm_speed,
        )
    return records
