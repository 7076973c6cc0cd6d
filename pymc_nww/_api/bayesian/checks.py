"""Checks of priors and posteriors."""

import numbers
from typing import TYPE_CHECKING

import numpy as np
import pymc as pm
import xarray as xr
from numpy.typing import ArrayLike

from ..._bayes.compat import SAMPLE_DIMS, Container, container
from ..._bayes.models.priors import Priors, prior_draws
from ..._data.observe import observe
from ..._data.validation import DataOptions
from ..._errors import InputError, guarded
from ..._models.catalogue import get_model
from ..docstrings import with_data_options
from .draws import draws_of, thinned

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ..._presentation.plots import Canvas

MAX_PREDICTED_VALUES = 200_000_000
_PLOTTED_DRAWS = 400
_PRIOR_DRAWS = 500


@guarded
def predictive(
    idata: Container,
    draws: int = 100,
    random_seed: int | None = None,
    *,
    model: pm.Model | None = None,
    var_name: str | None = None,
) -> Container:
    """Simulate whole records from a posterior, for a posterior predictive check.

    The records are rounded and have calms, as the readings do. In your own model, each reading is
    simulated at its own covariates. For a posterior of ``sample(data)``, the simulated readings are
    independent of each other.

    Parameters
    ----------
    idata : InferenceData or DataTree
        A posterior from `sample` or ``pm.sample``.
    draws : int, default 100
        The number of records. Each comes from one draw, and these are spread evenly over the
        posterior, so there are no more records than it has draws.
    random_seed : int, optional
        The seed of the random numbers.
    model : pm.Model, optional
        The model that was sampled, if it is your own. By default it is the one in context. A
        posterior of ``sample(data)`` needs none.
    var_name : str, optional
        The name of the wind speed, if the model observes several variables.

    Returns
    -------
    InferenceData or DataTree
        A new container with the groups ``posterior_predictive`` and ``observed_data``, for
        ``az.plot_ppc`` (ArviZ 0.x) or ``az.plot_ppc_dist`` (ArviZ 1). For a posterior of
        ``sample(data)``, ``observed_data`` holds all valid readings, sorted. In your own model the
        variable keeps its dims. If readings are missing, the valid ones lie along one axis.

    Raises
    ------
    InputError
        If the posterior was sampled with `weights`, or does not belong to the model.

    See Also
    --------
    plot_posterior : Plots a posterior against the readings.

    Notes
    -----
    **How draws are matched to your model.** `predictive`, `plot_posterior` and `energy` match them
    by dims and labels, so a posterior may be sorted or transposed. They refuse it if its variables,
    their shapes or labels, or its stored data differ from the model's, as after ``pm.set_data``.

    They also refuse draws whose log density under the model is not the one that the sampler stored.
    So fit a Bambi model with ``center_predictors=False``, or its intercept is shifted after
    sampling. This check is left out where no density is stored, and after `block`, `weights` or a
    compound step. Two models that agree in all else then cannot be told apart.

    Examples
    --------
    >>> from pymc_nww import datasets, predictive, sample
    >>> speeds = datasets.simulate_station("Monteiro", n=300, resolution=0.5)
    >>> idata = sample(speeds, "weibull", resolution=0.5, random_seed=0, progressbar=False)
    >>> checks = predictive(idata, draws=20, random_seed=0)
    >>> checks.posterior_predictive["speed"].shape
    (1, 20, 300)
    """
    posterior = draws_of(idata, model, var_name)
    readings = posterior.readings
    most = max(1, MAX_PREDICTED_VALUES // readings.size)
    if not isinstance(draws, numbers.Integral) or not 1 <= draws <= most:
        raise InputError(f"draws must be a whole number from 1 to {most:,} here; got {draws!r}.")
    records = posterior.simulate(thinned(posterior, draws), random_seed)
    dims, values = (*SAMPLE_DIMS, *readings.dims), records.reshape(1, -1, *readings.shape)
    simulated = xr.DataArray(values, readings.coords, dims, readings.name)
    groups = {"posterior_predictive": simulated, "observed_data": readings}
    return container({name: _as_group(array) for name, array in groups.items()})


def _as_group(array: xr.DataArray) -> xr.Dataset:
    """ArviZ wants coords for every dim."""
    numbered = {dim: np.arange(n) for dim, n in array.sizes.items() if dim not in array.coords}
    return array.assign_coords(numbered).to_dataset()


@guarded
def plot_posterior(
    idata: Container,
    title: str | None = None,
    *,
    model: pm.Model | None = None,
    var_name: str | None = None,
    figure: "Canvas | None" = None,
) -> "Figure":
    """Plot a posterior against the readings.

    The figure has three parts:

    - The density's median and 90% band lie over the histogram of the readings. In your own model,
      the density is the average over the observed rows.
    - The calibration panel shows the readings' cdf less the model's, beside the 90% band of what
      chance would give.
    - The traces show the chains of each parameter, or of up to six in your own model.

    Parameters
    ----------
    idata : InferenceData or DataTree
        A posterior from `sample` or ``pm.sample``.
    title : str, optional
        A title for the figure.
    model : pm.Model, optional
        The model that was sampled, if it is your own. By default it is the one in context. A
        posterior of ``sample(data)`` needs none.
    var_name : str, optional
        The name of the wind speed, if the model observes several variables.
    figure : matplotlib.figure.Figure or SubFigure, optional
        An empty figure to draw into, which is then returned. By default a new one is made.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, to show or to save with ``savefig``.

    Raises
    ------
    InputError
        If the posterior does not belong to the model. :func:`predictive` says how they are matched.

    See Also
    --------
    predictive : Simulates records for ArviZ's predictive checks.
    plot_prior : Plots what the priors allow.

    Notes
    -----
    The calibration band ignores that the model was fitted to this record, so it is lenient. The
    bootstrap of `Fit.gof` is the stricter check.

    Examples
    --------
    >>> from pymc_nww import datasets, plot_posterior, sample
    >>> speeds = datasets.simulate_station("Monteiro", n=300, resolution=0.5)
    >>> idata = sample(speeds, "weibull", resolution=0.5, random_seed=0, progressbar=False)
    >>> plot_posterior(idata, title="Monteiro, simulated").savefig("posterior.png")
    """
    from ..._presentation import posterior_plots

    posterior = draws_of(idata, model, var_name)
    return posterior_plots.plot_posterior(
        posterior.wind(thinned(posterior, _PLOTTED_DRAWS), with_calms=False),
        posterior.label,
        posterior.observations,
        *posterior.traces(),
        posterior.ceiling,
        title,
        into=figure,
    )


@guarded
@with_data_options
def plot_prior(
    data: ArrayLike,
    model: str = "nww",
    counts: ArrayLike | None = None,
    resolution: float | str | None = None,
    calm_limit: float | str = 0.0,
    calms: str = "separate",
    priors: Priors = None,
    *,
    figure: "Canvas | None" = None,
) -> "Figure":
    """Plot the winds that the priors of ``sample(data)`` allow, beside the readings.

    One panel shows densities drawn from the priors over the histogram of the readings. The other
    shows the mean speeds of 500 such draws, and that of the readings.

    Parameters
    ----------
    data : array_like or DataFrame
        Wind speeds as a list, array, Series or DataArray, or a table from `read_wind`. NaN and
        masked entries are counted as missing.
    model : str, default "nww"
        The name of one of the models that :func:`fit` lists, other than "auto" and "average".
    {counts}
    {resolution}
    {calm_limit}
    {calms}
    priors : dict of str to unnamed distribution, optional
        Priors by parameter, such as ``{"k1": pm.Gamma.dist(4, 2)}``. Each replaces one default
        prior, and the others stay. They must be proper, so that they can be drawn from.
    figure : matplotlib.figure.Figure or SubFigure, optional
        An empty figure to draw into, which is then returned. By default a new one is made.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, to show or to save with ``savefig``.

    See Also
    --------
    sample : Samples the posterior under these priors.
    plot_posterior : Plots that posterior against the readings.

    Notes
    -----
    The default priors are weak, and scale with the mean speed :math:`m` of the readings above the
    calms. Most are log-normal, with this median and this standard deviation of the logarithm:

    ====================  ============  ====
    Parameter             Median        SD
    ====================  ============  ====
    any `lam`             :math:`m`     1
    Weibull `k`           2             0.75
    gamma `k`             2.5           1
    log-logistic `k`      2.5           0.75
    log-normal `sigma`    0.6           0.75
    Gompertz `eta`        0.3           2
    normal `sigma`        :math:`m/2`   1
    Rayleigh `sigma`      :math:`0.8m`  1
    ====================  ============  ====

    A normal's `mu` has a normal prior, whose mean and standard deviation are both :math:`m`. The
    weights `w` and `w12` have logit-normal priors, with a median of 0.5 and a standard deviation of
    the logit of 1.5.

    Examples
    --------
    >>> from pymc_nww import datasets, plot_prior
    >>> speeds = datasets.simulate_station("Monteiro", n=300, resolution=0.1)
    >>> plot_prior(speeds, "weibull", resolution=0.1).savefig("prior.png")
    """
    from ..._presentation import posterior_plots

    options = DataOptions(counts=counts, resolution=resolution, calm_limit=calm_limit, calms=calms)
    record, observations = get_model(model), observe(data, options)
    draws = prior_draws(record, observations.mean_speed, priors, _PRIOR_DRAWS)
    return posterior_plots.plot_prior(record, observations, draws, into=figure)
