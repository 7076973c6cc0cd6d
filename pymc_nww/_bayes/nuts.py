"""NUTS that starts in every mode with mass and returns them in proportion."""

import inspect
import warnings
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr

from .._data.observations import Observations
from .._errors import ConvergenceWarning, InputError, require_choice
from .._estimation.estimate import require_enough_values
from .._estimation.objective import Objective
from .._estimation.priors import joint_prior
from .._estimation.search import Status, search
from .._models.catalogue import Model
from .._notes import sampling as say
from .._notes.terms import option
from .._types import Floats, Ints
from . import stacks
from .mode_weights import Regions, modes_with_mass, proportional_choice, region_masses
from .posterior import Posterior
from .priors import Priors, compiled_priors
from .pymc_model import pymc_model

_DEFAULTS = {"draws": 1000, "tune": 1000, "chains": 4, "progressbar": True, "target_accept": 0.9}
_RESERVED = {"model", "initvals", "step", "var_names", "return_inferencedata", "trace", "kwargs"}
_RESERVED |= {"idata_kwargs", "discard_tuned_samples"}
_HIGHEST_RHAT = 1.01


def check_sampler_options(options: dict[str, Any]) -> None:
    allowed = {*inspect.signature(pm.sample).parameters, "target_accept", "nuts"} - _RESERVED
    for name in options:
        if name in _RESERVED:
            raise InputError(
                f"sample sets {name} itself. To control it, run pm.sample on build_model(...)."
            )
        require_choice("option", name, sorted(allowed))
    for name, least in (("draws", 8), ("tune", 1), ("chains", 1)):
        value = options.get(name, least)
        if not isinstance(value, int | np.integer) or value < least:
            raise InputError(
                f"{option(name)} must be a whole number of at least {least}; got {value!r}."
            )


def draw_posterior(
    model: Model, observations: Observations, priors: Priors, options: dict[str, Any]
) -> Posterior:
    """The posterior that takes the readings as independent."""
    check_sampler_options(options)
    require_enough_values(model, observations)
    options = _DEFAULTS | options
    sampler = stacks.choose_sampler(options.pop("nuts_sampler", None))
    seed = options.pop("random_seed", None)
    rng = np.random.default_rng(
        seed.randint(2**31) if isinstance(seed, np.random.RandomState) else seed
    )
    prior = joint_prior(model, observations.unit, compiled_priors(model, priors))
    objective = Objective(model, observations, prior)
    modes = modes_with_mass(objective, search(objective))
    starts = [model.named(objective.coordinates.natural(mode.free)) for mode in modes]
    with stacks.without_stray_warnings():
        built = pymc_model(model, observations, priors)
        runs = list(map(stacks.groups_of, stacks.run_nuts(built, starts, sampler, options, rng)))
    pool = np.concatenate(
        [np.stack([run["posterior"][n].values for n in model.names], -1) for run in runs]
    )
    pool = model.ordered(pool)
    stats = xr.concat([_plain_stats(run["sample_stats"]) for run in runs], "chain")
    shape = (len(pool) // len(modes), pool.shape[1])
    problems = []
    if modes[0].status is Status.SPIKE:
        problems.append(f"the search found no proper mode ({modes[0].detail})")
    if divergent := int(stats["diverging"].sum()):
        problems.append(f"{divergent} transitions diverged")
    draws, labels, masses = pool, np.zeros(shape, dtype=int), np.ones(1)
    note = say.one_mode()
    if len(modes) > 1:
        flat = pool.reshape(-1, pool.shape[-1])
        free = objective.coordinates.free(flat)
        regions = Regions(modes, free)
        masses, error = region_masses(objective, regions, free, rng)
        labels = regions(free)
        problems += _mixing_problems(flat, labels, masses, error)
        masses = masses * np.isin(np.arange(len(modes)), labels)
        chosen = proportional_choice(labels, masses, shape, rng)
        draws, labels, masses = flat[chosen], labels[chosen], masses / masses.sum()
        stats = stats.map(lambda stat: xr.DataArray(stat.values.ravel()[chosen], dims=stat.dims))
        note = say.mode_proportion(masses.tolist(), error)
    if not (worst := stacks.rhat(draws).max()) < _HIGHEST_RHAT:
        problems.append(f"R-hat is {worst:.3f}")
    notes = [note]
    if problems:
        notes.append(say.sampling_not_converged(model.name, problems))
        warnings.warn(str(notes[-1]), ConvergenceWarning, stacklevel=3)
    calm_share = np.zeros(shape)
    if observations.calm_share > 0:
        # Separate calms are independent of the rest, so Jeffreys' prior gives a beta posterior.
        calm_share = rng.beta(observations.n_calm + 0.5, observations.n + 0.5, shape)
    attrs = {
        k: v for k, v in runs[0]["posterior"].attrs.items() if isinstance(v, str | int | float)
    }
    return Posterior(
        model=model,
        observations=observations,
        draws=draws,
        calm_share=calm_share,
        mode=labels,
        mode_weights=masses.tolist(),
        converged=not problems,
        notes=tuple(notes),
        sample_stats=stats,
        attrs=attrs,
    )


def _plain_stats(stats: xr.Dataset) -> xr.Dataset:
    """The numeric statistics of each draw, which NetCDF can hold."""
    names = [
        name
        for name, stat in stats.items()
        if stat.dims == ("chain", "draw") and stat.dtype.kind in "biuf"
    ]
    return xr.Dataset({name: (("chain", "draw"), stats[name].values) for name in names})


def _mixing_problems(pool: Floats, labels: Ints, masses: Floats, error: float) -> list[str]:
    """Interleaving hides poor mixing from R-hat, so each mode's own draws are checked too."""
    problems = []
    if error > 0.025:
        problems.append(f"the modes' proportions are uncertain by {error:.2f}")
    for region in np.flatnonzero(masses > 0.02):
        own = pool[labels == region]
        quarters = own[: len(own) // 4 * 4].reshape(4, -1, pool.shape[1])
        if quarters.shape[1] < 10:
            problems.append(f"mode {region + 1} has too few draws")
        elif not (worst := stacks.rhat(quarters).max()) < 1.05:
            problems.append(f"R-hat is {worst:.3f} within mode {region + 1}")
    return problems
