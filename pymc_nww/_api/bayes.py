"""`sample`, the model behind it, and checks of priors and posteriors."""

from .._bayes import stacks  # isort: skip  (imports PyMC without ArviZ's notice, so first)

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._bayes.nuts import draw_posterior
from .._bayes.posterior import from_container, readings_dataset
from .._bayes.pymc_model import default_priors, pymc_model
from .._bayes.widening import widen
from .._data.observations import Observations
from .._data.observe import observe
from .._errors import InputError
from .._estimation.priors import Priors, replacements
from .._estimation.simulation import simulate_readings
from .._models.catalogue import get_model
from .._models.parameters import columns
from .fit import blocks_for_holdout, resolve_model

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_PREDICTED_VALUES = 200_000_000


def sample(
    data: ArrayLike,
    model: str = "nww",
    counts: ArrayLike | None = None,
    resolution: float | str | None = None,
    calm_limit: float | str = 0.0,
    calms: str = "separate",
    block: str | int | None = None,
    priors: Mapping[str, Any] | str | None = None,
    **options: Any,
) -> Any:
    """Sample a model's posterior with NUTS, in every mode that holds mass.

    Parameters
    ----------
    data, model, counts, resolution, calm_limit, calms
        As for `fit`.
    block
        As for `fit`. The draws are widened to match the cluster-robust covariance.
    priors
        PyMC distributions by parameter, which replace the default priors.
    **options
        For ``pm.sample``: `draws`, `tune`, `chains` (4), `cores`, `random_seed`, `progressbar`,
        `target_accept` (0.9), and `nuts_sampler` ('pymc', 'nutpie' or 'numpyro').

    Returns
    -------
    InferenceData or DataTree
        ``posterior.attrs`` holds ``mode_weights``, ``converged`` and ``notes``, and
        ``sample_stats["mode"]`` the mode of each draw.
    """
    if model == "auto":
        block = blocks_for_holdout(block, counts)
    observations = observe(data, counts, resolution, calm_limit, calms, block)
    return sample_observations(observations, model, priors, options)


def sample_observations(
    observations: Observations, model: str, priors: Priors, options: dict[str, Any]
) -> Any:
    record, notes = resolve_model(observations, model)
    posterior = draw_posterior(record, observations, priors, options)
    return widen(posterior.with_notes(*notes)).to_container()


def build_model(
    data: ArrayLike,
    model: str = "nww",
    counts: ArrayLike | None = None,
    resolution: float | str | None = None,
    calm_limit: float | str = 0.0,
    calms: str = "separate",
    priors: Mapping[str, Any] | str | None = None,
) -> Any:
    """The ``pm.Model`` that `sample` uses, to inspect or extend. Arguments are as for `sample`.

    Its free variables are the model's parameters, and its observed variable is ``speed``. Under
    the default priors a mixture's components are exchangeable; `sample` orders the draws.
    """
    with stacks.without_stray_warnings():
        return pymc_model(
            get_model(model), observe(data, counts, resolution, calm_limit, calms), priors
        )


def predictive(idata: Any, draws: int = 100, random_seed: int | None = None) -> Any:
    """Simulated records from a posterior of `sample`, rounded and with calms as the data are.

    Returns a new container for ``az.plot_ppc`` (ArviZ 0.x) or ``az.plot_ppc_dist`` (1.x), whose
    ``observed_data`` holds all valid readings, sorted. Simulated readings are independent.
    """
    posterior, rng = from_container(idata), np.random.default_rng(random_seed)
    observations = posterior.observations
    most = max(1, _MOST_PREDICTED_VALUES // observations.n_valid)
    if not isinstance(draws, int) or not 1 <= draws <= most:
        raise InputError(f"draws must be a whole number from 1 to {most:,} here; got {draws!r}.")
    picks = posterior.thinned(draws)
    records = np.empty((1, picks.size, observations.n_valid))
    for record, pick in zip(records[0], picks, strict=True):
        params = [column[0] for column in columns(posterior.flat[pick])]
        record[:] = simulate_readings(
            posterior.model,
            observations.settings,
            params,
            record.size,
            rng,
            observations.calm_speed,
        )
        record[rng.uniform(size=record.size) < posterior.calm_share.ravel()[pick]] = (
            observations.calm_speed
        )
    observed = readings_dataset(np.round(observations.ordered_readings(), 12))
    return stacks.container(
        {"posterior_predictive": readings_dataset(records), "observed_data": observed}
    )


def plot_posterior(idata: Any, title: str | None = None) -> "Figure":
    """For a posterior of `sample`: the density band over the histogram, calibration and traces."""
    from .._presentation import posterior_plots

    return posterior_plots.plot_posterior(from_container(idata), title)


def plot_prior(
    data: ArrayLike,
    model: str = "nww",
    counts: ArrayLike | None = None,
    resolution: float | str | None = None,
    calm_limit: float | str = 0.0,
    calms: str = "separate",
    priors: Mapping[str, Any] | str | None = None,
) -> "Figure":
    """The densities and mean speeds that the priors of `sample` allow, beside the readings'."""
    from .._presentation import posterior_plots

    record, observations = get_model(model), observe(data, counts, resolution, calm_limit, calms)
    dists = default_priors(record, observations.unit) | replacements(record, priors)
    with stacks.without_stray_warnings():
        try:
            draws = stacks.pm.draw(list(dists.values()), draws=500, random_seed=0)
        except NotImplementedError as error:
            raise InputError("A flat prior has no draws to plot. Use proper priors.") from error
    return posterior_plots.plot_prior(record, observations, np.transpose(draws))
