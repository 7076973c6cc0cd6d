"""`compare`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING, Any, Literal, overload

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._comparison.averaging import Average, weighted_holdout_table
from .._comparison.ranking import criteria_table
from .._data.grouping import Grouping
from .._data.observations import Observations
from .._data.observe import observe
from .._data.validation import DataOptions
from .._energy.site import Site, make_site
from .._errors import ConvergenceWarning, InputError, guarded, require_choice, warn
from .._estimation.estimate import OPTIMIZERS, Estimate
from .._files.curves.power_curve import PowerCurveLike
from .._files.per_station import for_each_station
from .._models.catalogue import CHOICES, get_model, model_names
from .._notes import fitting as say
from .._notes.data import refused
from .._notes.note import Note, of_kind, sentences
from .._presentation.reports import told_once, unsaid
from .comparison import (
    Comparison,
    GroupComparison,
    UserComparison,
    assemble,
    shared_observations,
    with_energy_errors,
)
from .division import Division, divide
from .docstrings import with_data_options
from .fit import fit_observations, input_files, require_one_posterior
from .fitted import Fit, as_fit
from .stations import StationComparison

if TYPE_CHECKING:
    import pymc as pm

    from .bayesian.entries import Given

    Finished = Mapping[str, Fit | Given]
    Models = Sequence[str] | str | Mapping[str, pm.Model] | None

METHODS = ("mle", "loo", "holdout")
_OWN_OPTIONS = "Finished results carry their own models and options. Pass only them and method."


class _LeftOut(str):
    """A default that can be told from the same word given on purpose."""


_MLE = _LeftOut("mle")


@overload
def compare(
    data: "ArrayLike | Finished",
    models: "Models" = ...,
    method: str = ...,
    *,
    by: None = ...,
    **options: Any,
) -> Comparison: ...
@overload
def compare(
    data: Mapping[str, Any],
    models: Sequence[str] | str | None = ...,
    method: str = ...,
    *,
    by: Literal["station"],
    **options: Any,
) -> StationComparison: ...
@overload
def compare(
    data: ArrayLike,
    models: Sequence[str] | str | None = ...,
    method: str = ...,
    *,
    by: str,
    **options: Any,
) -> GroupComparison: ...
@guarded
@with_data_options
def compare(
    data: "ArrayLike | Finished",
    models: "Models" = None,
    method: str = _MLE,
    *,
    counts: ArrayLike | None = None,
    resolution: float | str | None = None,
    calm_limit: float | str = 0.0,
    calms: str = "separate",
    block: str | int | None = None,
    by: str | None = None,
    sectors: int = 12,
    weights: str | None = None,
    power_curve: PowerCurveLike | None = None,
    air_density: float = 1.225,
    shear: float | None = None,
    height: float | None = None,
    hub_height: float | None = None,
    curve_density: float | None = None,
    **options: Any,
) -> Comparison | GroupComparison | StationComparison:
    """Rank several models of one record, by AIC, LOO or held-out score.

    Given readings, it fits or samples each of the named models. Given a dict by name, it ranks
    finished fits, posteriors or your own PyMC models. Set `block` for a time series, or the errors
    of the differences will be too small.

    Parameters
    ----------
    data : array_like, pandas.DataFrame or dict
        The speeds, as a list, array, Series or DataArray, or a table from `read_wind`. Or a dict of
        results of `fit` without priors, which takes `method` and the options of energy. Or a dict
        of PyMC models and posteriors, as the notes describe, which takes `block` and sampler
        options. With `by="station"`, a dict of records or speeds by name, such as `read_stations`
        gives.
    models : str, sequence of str or dict, optional
        The names of models that `fit` knows, "auto" and "average" among them, or "all" for every
        single model. The default is the paper's five: "nww", "weibull", "normal",
        "weibull_mixture" and "normal_mixture". With posteriors of your own models, it is a dict of
        those models by the same names.
    method : {"mle", "loo", "holdout"}, default "mle"
        "mle" ranks maximum-likelihood fits by AIC. "loo" samples each model, and ranks by
        Pareto-smoothed leave-one-out cross-validation (PSIS-LOO). "holdout" ranks fits by
        cross-validation over blocks of time. PyMC models and posteriors are always ranked by "loo".
    {counts}
    {resolution}
    {calm_limit}
    {calms}
    {block}
    by : {"month", "hour", "sector", "station"}, optional
        Ranks the models in each calendar month, hour of the day or direction sector, or at each
        station. A station gets the comparison that it gets alone.
    sectors : int, default 12
        The number of sectors, with `by="sector"`. The first is centred on north.
    {weights}
    power_curve : tuple of array_like, pandas.DataFrame or path-like, optional
        A turbine's speeds in m/s and power in kW, as a pair of arrays, a table or a file. It adds
        `energy_error` to the table. For your own models, give it to `energy` instead.
    air_density : float, default 1.225
        The site's air density in kg/m³. A curve whose own density is known is adjusted to it.
    shear : float, optional
        The exponent of the power law that moves speeds to the hub for `energy_error`, as in
        `energy`. Without it, that error is at the sensor's height.
    height, hub_height : float, optional
        The heights of the sensor and of the hub, in metres. They need `shear`. `height` defaults to
        the one that the data state.
    curve_density : float, optional
        The air density for which the power curve holds, in kg/m³.
    **options : dict, optional
        With "loo", the sampler's options of `sample`, such as `draws`; `priors` is then a dict by
        model name. Otherwise only `optimizer`, "lbfgsb" or "em", for the models with a free weight.

    Returns
    -------
    Comparison, GroupComparison or StationComparison
        The table and the verdict, or with `by` a comparison for each group. A model that fails
        keeps its row, at the bottom, and `notes` says why.

    Raises
    ------
    InputError
        If no model can be fitted, or if the entries of a dict differ in their readings or
        likelihoods. Finished fits must also have the same blocks.

    Warns
    -----
    ConvergenceWarning
        If no model converged, or if Pareto's k makes a LOO score unreliable.

    See Also
    --------
    Comparison : The columns of the table.
    fit : Pick or average models by held-out score, with "auto" or "average".

    Notes
    -----
    **Held-out scores.** "holdout" and the models "auto" and "average" set `block="auto"` unless it
    is given, which also makes the standard errors robust. They need the readings in order, so they
    refuse `counts` and frequency tables. Finished fits must have been made with `block`.

    **LOO.** It leaves out one reading while its neighbours stay in, so on a time series it
    penalises parameters too little. With `block` the errors are over blocks, and `compare` samples
    each model twice: for the score, and with the adjusted likelihood for the posterior that it
    returns. LOO takes each reading to count once, so it refuses `weights`; use "holdout" with
    those. It also refuses "average".

    **Weights.** AIC and its kin use the weighted log-likelihood with their usual penalties. So
    judge a difference by its `dse`, which allows for the weights.

    **Your own models.** The dict may hold these in any mix:

    - A `pm.Model` is sampled as by `sample(model)`, and the result's `fits` holds its posterior.
    - A pair `(idata, model)`, or `idata` with its model in `models`, is evaluated at the draws.
    - An `idata` with a `log_likelihood` group is scored by that group.
    - A posterior of `sample(data)` has its separate calms scored by `calm_share` if any other
      entry scores calms. So has a model from `build_model`.

    A model's observed variables are scored together, and missing readings not at all. Multivariate
    ones are refused. A `pm.CustomDist` with float values is taken to be a density, and a
    `pm.Potential` to be a prior. `block` finds the times as `sample` does; without times,
    `block=48` takes runs of 48 readings along the longest dim.

    All models must score the same readings, in the same order and in the same way:

    - Separate and censored calms can be ranked together, at one `calm_limit` and `resolution`.
    - Two steps of rounding, or two calm limits, are refused. So is a density, such as a bare
      `NWW`, beside `Recorded` with a `resolution`.
    - A `log_likelihood` group that `sample` did not write is ranked, with a note that this was not
      checked.

    Memory does not grow as draws times readings. Only the tail that PSIS smooths is kept, for a
    chunk of readings at a time, and readings that score alike in every draw are smoothed once.

    Examples
    --------
    These readings are simulated from NWW, which duly wins:

    >>> from pymc_nww import compare, datasets, fit
    >>> speeds = datasets.simulate_station("Monteiro", n=2000, resolution=0.1)
    >>> ranking = compare(speeds, ["weibull", "nww"], "holdout", resolution=0.1)
    >>> ranking.table[["elpd_diff", "dse"]].round()
             elpd_diff  dse
    model
    nww            0.0  0.0
    weibull      -53.0  8.0

    Finished fits are ranked under names of your choice:

    >>> fits = {"one": fit(speeds, "weibull"), "two": fit(speeds, "nww")}
    >>> compare(fits).best
    'two'
    """
    require_choice("method", method, METHODS)
    given = DataOptions(
        counts=counts,
        resolution=resolution,
        calm_limit=calm_limit,
        calms=calms,
        block=block,
        weights=weights,
    )

    @cache
    def site_at(stated_height: float | None) -> tuple[Site, list[Note]]:
        return make_site(
            power_curve=power_curve,
            air_density=air_density,
            shear=shear,
            height=height,
            hub_height=hub_height,
            exceedance=(),
            curve_density=curve_density,
            stated_height=stated_height,
        )

    def with_errors(ranked: Comparison) -> Comparison:
        if power_curve is not None and isinstance(ranked, UserComparison):
            raise InputError("For your own models, give the power curve to energy, with model=.")
        return with_energy_errors(ranked, *site_at(ranked._observations.stated_height))

    if by in (None, "station") and sectors != Grouping("sector").sectors:
        raise InputError("sectors applies to groups. Add by='sector', or leave it out.")
    if by == "station" and counts is not None:
        raise InputError("counts belong to one record. Give each station's readings instead.")
    if isinstance(data, Mapping) and by != "station":
        if any(isinstance(own, pd.DataFrame | pd.Series | np.ndarray) for own in data.values()):
            raise InputError("This dict holds readings. To rank at each station, set by='station'.")
        if by is not None or not replace(given, block=None).are_defaults:
            raise InputError(_OWN_OPTIONS)
        return _warn_without_winner(
            with_errors(_rank_finished(data, models, method, block, options))
        )
    if isinstance(models, Mapping):
        raise InputError("Your own models hold their readings. Call compare({name: model, ...}).")
    method = str(method)
    names = model_names(models)
    if method == "holdout" or set(CHOICES) & set(names):
        given = given.for_holdout()
    if method == "loo":
        require_one_posterior(names)
    else:
        for name in options:
            require_choice("option for this method", name, ["optimizer", *vars(given)])
        require_choice("optimizer", options.setdefault("optimizer", "lbfgsb"), OPTIMIZERS)

    def rank(observations: Observations, whole: Observations, record: object = data) -> Comparison:
        site, on_site = site_at(whole.stated_height)
        if method == "loo":
            from .bayesian.compare import sample_and_rank

            ranked = sample_and_rank(observations, names, dict(options))
        else:
            optimizer = options["optimizer"]
            ranked = _fit_and_rank(observations, names, method, optimizer, input_files(record))
        return with_energy_errors(ranked, site, on_site)

    def rank_whole(record: Any) -> Comparison:
        observations = observe(record, given)
        return _warn_without_winner(rank(observations, observations, record))

    if by == "station":
        each = for_each_station(data, rank_whole)
        reports = {label: ranked._full_report() for label, ranked in each.items()}
        return StationComparison(each, reports, each.failures, names)
    if by is not None:
        division = divide(data, Grouping(by, sectors), given)
        site_at(division.whole.stated_height)  # a bad option is no failure of one group
        return _compare_groups(division, names, lambda own: rank(own, division.whole))
    return rank_whole(data)


def _rank_finished(
    results: "Finished",
    models: "Models",
    method: str,
    block: str | int | None,
    options: dict[str, Any],
) -> Comparison:
    if not results:
        raise InputError("There are no results to compare.")
    fits = {name: result for name, result in results.items() if isinstance(result, Fit)}
    if len(fits) == len(results):
        if options or models is not None or block is not None:
            raise InputError(_OWN_OPTIONS)
        return _rank_fits(fits, str(method))
    if fits or not (method == "loo" or method is _MLE):
        raise InputError(
            "Pass results of fit, or PyMC models and posteriors with method='loo', but not a mix."
        )
    if not isinstance(models, Mapping | None):
        raise InputError(f"{_OWN_OPTIONS} With posteriors, models is a dict of PyMC models.")
    from .bayesian.compare import rank_given

    return rank_given(results, models or {}, block, options)


def _warn_without_winner(result: Comparison) -> Comparison:
    if result.best is None:
        warn(" ".join([result.verdict, *result.notes]), ConvergenceWarning)
    return result


def _fit_and_rank(
    observations: Observations,
    names: list[str],
    method: str,
    optimizer: str,
    inputs: Sequence[str],
) -> Comparison:
    """The `optimizer` applies to the models with a free weight."""
    estimates, failures = {}, {}
    for name in names:
        has_weight = name not in CHOICES and get_model(name).family.free_weight
        own = optimizer if has_weight else "lbfgsb"
        try:
            estimates[name] = fit_observations(observations, name, optimizer=own)
        except (ValueError, ArithmeticError) as error:
            failures[name] = refused(str(error))
    if not estimates:
        raise InputError(str(failures[names[0]]))
    return _rank_estimates(estimates, failures, observations, method, inputs)


def _rank_fits(fits: Mapping[str, Fit], method: str) -> Comparison:
    estimates = {name: fit._estimate for name, fit in fits.items()}
    if method == "loo" or any(estimate.is_map for estimate in estimates.values()):
        raise InputError("Fits must be by maximum likelihood, and compared by 'mle' or 'holdout'.")
    observations = shared_observations(
        {name: estimate.observations for name, estimate in estimates.items()}
    )
    if method == "holdout" and observations.by_block is None:
        raise InputError("Held-out scores need fits made with block=.")
    inputs = [path for fit in fits.values() for path in fit._inputs]
    return _rank_estimates(estimates, {}, observations, method, inputs)


def _rank_estimates(
    estimates: Mapping[str, Estimate],
    failures: Mapping[str, Note],
    observations: Observations,
    method: str,
    inputs: Sequence[str],
) -> Comparison:
    notes = [estimate.failure for estimate in estimates.values() if estimate.failure]
    if method == "holdout":
        table = weighted_holdout_table(estimates)
    else:
        table = criteria_table(estimates)
        notes += [say.criteria_flatter(n) for n, e in estimates.items() if isinstance(e, Average)]
    for estimate in estimates.values():
        notes += of_kind(estimate.notes, say.auto_pick, say.averaged, say.member_dropped)
    for name, estimate in estimates.items():
        notes += [note.about(name) for note in of_kind(estimate.notes, say.rejected_maximum)]
    unscored = table.index[~table["converged"]]
    notes += [say.no_held_out_score(name) for name in unscored if estimates[name].converged]
    return assemble(
        table,
        method,
        observations,
        fits={name: as_fit(estimates[name], inputs) for name in table.index},
        curves={
            name: (estimate.model, estimate.constrained)
            for name, estimate in estimates.items()
            if estimate.converged
        },
        notes=notes,
        failures=failures,
    )


def _compare_groups(
    division: Division,
    names: list[str],
    rank: Callable[[Observations], Comparison],
) -> GroupComparison:
    results, notes = division.for_each(rank)
    rows = {label: comparison._differences(names) for label, comparison in results.items()}
    table = pd.concat(
        [division.shares.rename("share"), pd.DataFrame.from_dict(rows, "index")], axis=1
    )
    notes += next(iter(results.values()))._on_site
    said = sentences(notes)
    own = told_once(
        {label: unsaid(one.notes, said) for label, one in results.items()}, "All groups"
    )
    return GroupComparison(table.rename_axis(division.by), results, [*said, *own], division.whole)
