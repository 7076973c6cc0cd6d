"""`fit` and `load_fit`."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from .._comparison.averaging import average
from .._comparison.selection import select
from .._data.observations import Observations
from .._data.observe import observe
from .._data.validation import DataOptions
from .._errors import ConvergenceWarning, InputError, guarded, warn
from .._estimation.estimate import Estimate, Start, estimate
from .._estimation.objective import Prior, joint_prior
from .._models.catalogue import CHOICES, Model, get_model
from .._notes.fitting import auto_pick
from .._notes.note import Note, of_kind
from .._notes.terms import either, report_progress
from .._types import PathLike
from . import saved_fit
from .docstrings import with_data_options
from .fitted import Fit, as_fit

if TYPE_CHECKING:
    from .._bayes.models.priors import Priors


def input_files(data: object) -> Sequence[str]:
    """The files that `read_wind` made the data from."""
    return getattr(data, "attrs", {}).get("files", ())


def options_for(model: str, options: DataOptions) -> DataOptions:
    """Refuses an unknown model, and adds the blocks that a choice among models needs."""
    if model in CHOICES:
        return options.for_holdout()
    get_model(model)
    return options


@guarded
@with_data_options
def fit(
    data: ArrayLike,
    model: str = "nww",
    counts: ArrayLike | None = None,
    resolution: float | str | None = None,
    calm_limit: float | str = 0.0,
    calms: str = "separate",
    block: str | int | None = None,
    priors: "Priors" = None,
    start: Start | None = None,
    *,
    optimizer: str = "lbfgsb",
    weights: str | None = None,
) -> Fit:
    """Fit a model to wind speeds by maximum likelihood, or at the mode of its posterior.

    NWW's likelihood usually has two maxima, so `fit` searches from many starts for the highest. It
    needs no seed, and imports PyMC only for priors of your own. With no options it is the paper's
    estimator, which takes the readings as exact and independent and leaves out zeros. For a real
    record, set `resolution`, `calm_limit` and `block`; "auto" will do for each.

    Parameters
    ----------
    data : array_like or pandas.DataFrame
        The speeds, as a list, array, masked array, Series or DataArray, or a table from
        `read_wind`. NaN and masked entries are counted as missing. Negative, infinite and
        non-numeric entries are refused. A model needs more distinct values than it has parameters.
    model : str, default "nww"
        One of "nww", "weibull", "rayleigh", "gamma", "lognormal", "normal", "weibull_mixture",
        "normal_mixture", "triple_mixture", "normal_g:G1:G2" and "normal_g:G1:G2:free", whose
        parameters are on the manual's page on models. "auto" picks a model by how well it predicts
        held-out blocks of the record, and "average" weighs all models by that. These two need the
        readings in order, so they refuse `counts` and frequency tables. They set `block="auto"`
        unless it is given, and take no `priors`, `start` or `optimizer`.
    {counts}
    {resolution}
    {calm_limit}
    {calms}
    {block}
        Blocks change the standard errors and intervals, and not the estimates of a named model.
    priors : "default" or dict, optional
        Gives the mode of the posterior (MAP). "default" takes the priors that `sample` uses. A dict
        of PyMC distributions, such as `{"k1": pm.LogNormal.dist(0.3, 0.1)}`, replaces some or all
        of them. The result's `loglik` stays the log-likelihood, and `modes[0].logp` adds the prior.
    start : dict or sequence of float, optional
        A value for each parameter. One local fit from there replaces the search.
    optimizer : {"lbfgsb", "em"}, default "lbfgsb"
        With "em" the starts climb by expectation-maximisation, as in the paper, and L-BFGS-B
        finishes. It needs a model with a free weight, such as a mixture, and takes no `priors`.
    {weights}

    Returns
    -------
    Fit
        The estimates with their errors, and the fitted distribution. For "average" it is an
        `AveragedFit`.

    Raises
    ------
    InputError
        If the readings or an option cannot be used.

    Warns
    -----
    ConvergenceWarning
        If the likelihood has no proper maximum.
    DataWarning
        If the readings are labelled with a unit other than m/s.

    See Also
    --------
    sample : Draw from the posterior of the same models.
    compare : Fit several models and rank them.
    energy : Turn a fit into wind-energy figures.
    fit_groups : Fit each month, hour or direction sector.

    Notes
    -----
    **No proper maximum.** The search proves nothing, and a climb can end in three other ways:

    - At a *spike*, a component accounts for fewer than 2 distinct values, or for fewer than 20
      within 5% of the interquartile range. On rounded readings that are taken as exact, such a
      likelihood has no limit.
    - At a *bound*, a parameter runs to the end of its range, or the likelihood is flat in it.
    - An *unfinished* climb is one in which the optimiser stopped short.

    A proper maximum is always preferred to these, even if it is lower, and a note then says so. If
    there is none, `converged` is False, `message` gives the cause and the standard errors are NaN.

    **Weights.** They have a mean of 1, and `n`, `n_calm` and `n_missing` stay true counts. The
    manual's page on rounding, calms and weights says how absent months and hours are treated.

    **Units.** A fit holds in any unit, but wind and energy figures take the speeds for m/s.
    `read_wind` converts them. Arrays are never converted, since a label can outlive a conversion.
    A `DataWarning` is raised if `attrs["units"]` names another unit, or if whole numbers up to 17
    are named as Beaufort or wind force. The printed result repeats it, and also warns of a mean
    over 18 or a reading over 90.

    Examples
    --------
    Fit NWW to two years of ten-minute readings, which depend on each other within weeks:

    >>> from pymc_nww import datasets, fit
    >>> record = datasets.demo_mast()
    >>> result = fit(record, resolution="auto", calm_limit="auto", block="7D")
    >>> {name: round(value, 1) for name, value in result.params.items()}
    {'k1': 1.4, 'lam1': 9.5, 'k2': 1.8, 'lam2': 11.4}
    >>> result.calm_limit, result.n_calm
    (0.215, 633)

    Fit a Weibull to counts of whole speeds:

    >>> counted = fit([1, 2, 3, 4, 5], "weibull", counts=[12, 30, 33, 18, 7], resolution=1)
    >>> round(counted.params["k"], 1)
    2.8
    """
    if model in CHOICES and (priors is not None or start is not None or optimizer != "lbfgsb"):
        raise InputError(f"model={model!r} takes no priors, start or optimizer. Name a model.")
    options = DataOptions(
        counts=counts,
        resolution=resolution,
        calm_limit=calm_limit,
        calms=calms,
        block=block,
        weights=weights,
    )
    observations = observe(data, options_for(model, options))
    fitted = fit_observations(observations, model, priors, start, optimizer)
    if not fitted.converged:
        warn(fitted.message, ConvergenceWarning)
    return as_fit(fitted, input_files(data))


def fit_observations(
    observations: Observations,
    name: str,
    priors: "Priors" = None,
    start: Start | None = None,
    optimizer: str = "lbfgsb",
) -> Estimate:
    report_progress(f"Fitting {name}")
    if name == "auto":
        return select(observations)
    if name == "average":
        return average(observations)
    model = get_model(name)
    return estimate(
        model, observations, _prior(model, observations.mean_speed, priors), start, optimizer
    )


def _prior(model: Model, mean_speed: float, priors: "Priors") -> Prior | None:
    if priors is None:
        return None
    if isinstance(priors, str) and priors == "default":
        return joint_prior(model, mean_speed)
    from .._bayes.models.priors import compiled_priors

    return joint_prior(model, mean_speed, compiled_priors(model, priors))


def require_one_posterior(names: Sequence[str]) -> None:
    if "average" in names:
        cure = either("Fit it with fit, or compare by method='holdout'", "Drop --bayes")
        raise InputError(f"'average' is several models, so it has no one posterior. {cure}.")


def resolve_model(observations: Observations, name: str) -> tuple[Model, list[Note]]:
    """The model that a name stands for and, for 'auto', the note on its pick."""
    require_one_posterior([name])
    if name != "auto":
        return get_model(name), []
    picked = fit_observations(observations, name)
    return picked.model, of_kind(picked.notes, auto_pick)


@guarded
def load_fit(path: PathLike) -> Fit:
    """Read a fit that `Fit.save` wrote.

    The file holds the counted readings too, so the loaded fit gives the same criteria, intervals,
    plots and energy figures as the original.

    Parameters
    ----------
    path : str or path-like
        A JSON file from `Fit.save` or from the command line's `--save`, in version 1 or 2 of the
        format.

    Returns
    -------
    Fit
        The fit, which is an `AveragedFit` if a model average was saved.

    Raises
    ------
    InputError
        If the file cannot be read, is damaged, is no saved fit or has an unknown version.

    See Also
    --------
    Fit.save : Write a fit.

    Examples
    --------
    >>> from pymc_nww import datasets, fit, load_fit
    >>> result = fit(datasets.simulate_station("Monteiro", n=500), "weibull")
    >>> result.save("fit.json")
    >>> load_fit("fit.json").params == result.params
    True
    """
    loaded = saved_fit.load(path)
    files = (loaded.observations.source or {}).get("files")
    return as_fit(loaded, files if isinstance(files, list) else ())
