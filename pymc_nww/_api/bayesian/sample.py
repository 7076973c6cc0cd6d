"""`sample`, and the model behind it."""

import numbers
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pymc as pm
from numpy.typing import ArrayLike

from ..._bayes import compat
from ..._bayes.dependence.blocks import blocks_for
from ..._bayes.draws.log_likelihood import (
    ALL_GROUPS,
    only_asked,
    require_no_blocks,
    require_no_weights,
    require_room,
    with_builtin_log_likelihood,
    with_user_log_likelihood,
)
from ..._bayes.draws.residuals import worst_narrowing
from ..._bayes.models.builtin import pymc_model, require_known_readings
from ..._bayes.models.priors import Priors
from ..._bayes.modes.find_map import model_in_context
from ..._bayes.sampling.builtin import BuiltinTarget
from ..._bayes.sampling.builtin_adjusted import BlockSampler
from ..._bayes.sampling.options import SamplerOptions, sampler_options
from ..._bayes.sampling.user import UserTarget, as_container
from ..._data.observations import Observations
from ..._data.observe import observe
from ..._data.validation import DataOptions
from ..._errors import DataWarning, InputError, guarded, warn
from ..._models.catalogue import get_model
from ..._notes.data import implausible_mean, impossible_speed
from ..._notes.energy import correlated_readings
from ..._notes.note import Note, of_kind
from ..._notes.terms import report_progress
from ..docstrings import with_data_options
from ..fit import options_for, resolve_model


@guarded
@with_data_options
def sample(
    data: ArrayLike | pm.Model | None = None,
    model: str | pm.Model = "nww",
    counts: ArrayLike | None = None,
    resolution: float | str | None = None,
    calm_limit: float | str = 0.0,
    calms: str = "separate",
    block: str | int | None = None,
    priors: Priors = None,
    *,
    log_likelihood: bool = False,
    weights: str | None = None,
    **options: Any,
) -> compat.Container:
    """Sample a posterior with NUTS, in every mode that holds mass.

    NWW's likelihood usually has two maxima, and every chain of ``pm.sample`` can settle in the
    lower one with an R-hat of 1.00. This function searches for the modes, starts chains in each
    without jitter, and returns draws that represent the modes in proportion to their mass.

    - ``sample()`` inside a model's block, or ``sample(model)``, takes the place of ``pm.sample``.
      It takes any model without discrete free variables, with or without an NWW.
    - ``sample(data, "nww", ...)`` builds one of the package's models for the readings.

    The arguments `counts`, `resolution`, `calm_limit`, `calms` and `priors` belong to the second
    form. In your own model, :class:`Recorded` describes rounding and calms.

    Parameters
    ----------
    data : array_like, DataFrame or pm.Model, optional
        Wind speeds as a list, array, Series or DataArray, or a table from `read_wind`. NaN and
        masked entries are counted as missing. It can also be your own model, and by default is the
        model in context. A whole number is taken as `draws`, as in ``pm.sample(500)``.
    model : str or pm.Model, default "nww"
        With readings, the name of one of the models that :func:`fit` lists, other than "average".
        Without them, it can be your own model.
    {counts}
    {resolution}
    {calm_limit}
    {calms}
        Separate calms add the variable `calm_share`, with Jeffreys' prior. Without `block` or
        `weights` its posterior is a beta distribution, and is drawn exactly.
    {block}
        NUTS then samples the prior times a likelihood that is adjusted for the dependence.
    priors : dict of str to unnamed distribution, optional
        Priors by parameter, such as ``{"k1": pm.Gamma.dist(4, 2)}``. Each replaces one of the
        weak default priors, which :func:`plot_prior` lists, and the others stay.
    log_likelihood : bool, default False
        Whether to add the groups that ArviZ needs for LOO, LOO-PIT and prior sensitivity. It
        cannot be combined with `block` or `weights`.
    {weights}
    **options : optional
        The arguments of ``pm.sample``, such as `draws`, `tune` and `random_seed`. These differ:

        - `chains` is 4 and `target_accept` is 0.9 by default.
        - `nuts_sampler` is "pymc", "nutpie" or "numpyro". By default it is the one that PyMC
          would take for the same arguments.
        - `initvals` are further starts for the search for modes.
        - `init` can be any ``adapt_`` method, which runs without its jitter. ADVI and MAP are
          refused.
        - The `log_likelihood` and `log_prior` of `idata_kwargs` are computed on the final draws.
        - With ``include_transformed``, nutpie keeps the transformed draws where it does for
          ``pm.sample``: in its newer releases, that is the group ``unconstrained_posterior``.
        - `callback` and ``discard_tuned_samples=False`` see the chains of every mode, as they
          were run.
        - `progressbar` is one display for compiling, the search, the chains and the weighing.
        - `step`, `trace` and ``return_inferencedata=False`` are refused. With readings, so are
          `var_names`, ``discard_tuned_samples=False`` and any other `idata_kwargs`.

    Returns
    -------
    InferenceData or DataTree
        ArviZ's container, which is an ``InferenceData`` with PyMC 5 and a ``DataTree`` with PyMC 6.
        ``sample_stats["mode"]`` gives the mode of each draw, and ``posterior.attrs`` holds

        - `mode_weights`, an array of each mode's share of the mass;
        - `converged`, which is 1 if the draws can be trusted and 0 otherwise;
        - `notes`, a text that says how many modes were found and by how many starts, and what is
          in doubt.

    Raises
    ------
    InputError
        If the readings, the model or an option cannot be used.
    KeyboardInterrupt
        At Ctrl-C. No draws are returned, since part of a run cannot be weighed.

    Warns
    -----
    ConvergenceWarning
        If R-hat reaches 1.01, a transition diverges, the modes cannot be weighed, or the search is
        in doubt. `converged` is then 0. The search is in doubt in the cases that :func:`find_map`
        lists, and if a start or a chain gets 5 log units above the modes that were sampled.
    DataWarning
        If the readings depend on each other and `block` is not set, or seem not to be in m/s. In
        your own model, also if a stated `block` is too short, or the readings have no times.

    See Also
    --------
    find_map : The search for modes on its own.
    build_model : The PyMC model behind ``sample(data)``.
    plot_posterior, predictive : Check a posterior against the readings.
    energy : Wind and energy figures from a posterior.
    compare : Ranks posteriors.

    Notes
    -----
    **What the search finds.** A basin is the region around a mode, such as that in which NWW's
    first branch takes the light winds.

    - If one mode holds the mass, the chains start there, and `mode_weights` is ``[1]``.
    - If several groups, such as stations, each have all of an NWW's parameters to themselves, the
      chains jump between each group's basins. They then run on PyMC's own NUTS whatever the
      `nuts_sampler`, by default with a `target_accept` of 0.92 to 0.99. ``sample_stats["basin"]``
      gives each group's basin, and a mode is a combination of basins that the chains visited.
    - Otherwise up to eight modes, in at most 60 dimensions, are weighed to within 0.025.
    - With more, and no jumps, each group starts in its best basin, and `mode_weights` is
      ``[nan]``. A warning names the groups with a close rival, which is one with over 1% of the
      best mode's mass by Laplace's approximation.
    - Without a proper mode, as in a centred funnel, the chains start in the best basin, with a
      warning, and `mode_weights` is ``[nan]``.

    **How modes are weighed.**

    1. The modes with over 0.1% of the mass by Laplace's approximation, at most four, each get a run
       of NUTS. A light one gets as few as two chains.
    2. The pooled draws are divided among the modes, and importance sampling measures each one's
       mass. Its proposal has the shape of the draws and Laplace's shape at each mode, also at up to
       four lighter ones, down to 0.001%. A note tells if the weights are far from Laplace's.
    3. A mode with over 1% of the mass and too few draws, as when its chains left while tuning, gets
       up to two more runs. If they do not help, `converged` is 0.
    4. The chains are filled from the pool in the measured proportion.

    Such chains interleave the modes, which flatters R-hat and the effective sample size, so mixing
    is also checked within each mode. R-hat must be under 1.01 in one with over a quarter of the
    mass, and under 1.05 in a lighter one.

    **Your own model.** A mixture whose components are exchangeable has each mode twice, so order
    them in the model. Marginalise discrete variables first, as with ``pymc_extras.marginalize``,
    which works through `Recorded`; `energy` refuses such a model.

    **Blocks and weights in your own model.** Both work for any model whose likelihood is in
    observed variables. The times are the coords of one of the variable's dims, or the index of the
    Series, DataFrame or DataArray that `NWW`, `NormalG` or `Recorded` was given. PyMC's own
    distributions drop that index, so they need the coords. Without times, blocks are cut by row.
    "auto" takes longer blocks if those raise a parameter's variance, as for a trend, and
    ``posterior.attrs`` records the `block` that was taken, and `weights`. The log density in
    ``sample_stats`` is the adjusted one. LOO is wrong on such draws, so give `compare` the models
    and the `block`.

    **ArviZ's own functions.** ``log_likelihood=True`` adds the groups ``log_likelihood``,
    ``log_prior`` and ``posterior_predictive``, lined up with ``observed_data``. ``az.loo``,
    ``az.compare``, ``az.loo_pit`` and ``az.psense`` (``az.psens`` in ArviZ 0.x) then work.

    - The groups take 16 bytes for each draw and reading. Past 2 GB, which is 31,250 readings at
      4,000 draws, `sample` refuses before it starts. Use `compare` then.
    - Missing readings are left out of the groups, and their variable gets a dim of its own, such as
      ``speed_reading``. With ``sample(data)``, separate calms and `calm_share` are left out too.
    - ArviZ 1's ``az.loo`` fails on a reading that no parameter bears on, such as a calm under a
      fixed `calm_share`. `compare` scores it exactly.
    - ``az.compare`` does not check that the likelihoods match.
    - ArviZ 0.x counts ties as below the reading, so coarse steps and calms push its LOO-PIT up.

    **Saving.** A posterior of ``sample(data)`` holds its format version in
    ``posterior.attrs["pymc_nww"]``, and the counted readings in ``constant_data``. Keep all its
    groups in ``to_netcdf``, and `energy`, `compare` and the checks work after ``az.from_netcdf``.

    Examples
    --------
    One of the package's models, on simulated readings:

    >>> from pymc_nww import datasets, sample
    >>> speeds = datasets.simulate_station("Monteiro", n=300, resolution=0.5)
    >>> idata = sample(speeds, "weibull", resolution=0.5, random_seed=0, progressbar=False)
    >>> print(round(float(idata.posterior["lam"].mean()), 1), idata.posterior.attrs["converged"])
    4.1 1

    A model of your own, on the same readings:

    >>> import pymc as pm
    >>> from pymc_nww import Recorded
    >>> with pm.Model():
    ...     k, lam = pm.LogNormal("k", 0.7, 0.75), pm.LogNormal("lam", 1.2, 1.0)
    ...     speed = Recorded("speed", pm.Weibull.dist(k, lam), resolution=0.5, observed=speeds)
    ...     idata = sample(random_seed=0, progressbar=False)
    >>> print(idata.posterior.attrs["mode_weights"], idata.posterior.attrs["converged"])
    [1.] 1
    """
    given = DataOptions(
        counts=counts,
        resolution=resolution,
        calm_limit=calm_limit,
        calms=calms,
        block=block,
        weights=weights,
    )
    if isinstance(data, numbers.Integral) and "draws" not in options:  # as in pm.sample(500)
        data, options = None, options | {"draws": data}
    is_user_model = isinstance(data, pm.Model) or isinstance(model, pm.Model)
    checked = sampler_options(options, data is None or is_user_model)
    densities = ALL_GROUPS if log_likelihood else checked.densities
    if densities:
        require_no_weights(weights is not None)
        require_no_blocks(block is not None)
    if data is None or is_user_model:
        no_data_options = replace(given, block=None, weights=None).are_defaults and priors is None
        own = _user_model(data, model, no_data_options)
        return _sample_user_model(own, given, checked, densities)
    observations = observe(data, options_for(model, given))
    return _sample_readings(observations, model, priors, checked, densities)


def _sample_user_model(
    model: pm.Model, given: DataOptions, options: SamplerOptions, densities: Mapping[str, Any]
) -> compat.Container:
    if densities:
        require_room(model, options.n_draws)
    blocks = blocks_for(model, given.block, given.weights)
    with options.job():
        sampled = UserTarget(model, options, blocks).sample()
    if given.block is None:
        narrowing = worst_narrowing(sampled.groups["posterior"], model)
        sampled.notes.extend(_warn_of_dependence(narrowing))
    idata = as_container(sampled)
    return only_asked(with_user_log_likelihood(idata, model), densities) if densities else idata


def _sample_readings(
    observations: Observations,
    name: str,
    priors: Priors,
    options: SamplerOptions,
    densities: Mapping[str, Any],
) -> compat.Container:
    require_known_readings(observations)
    for note in of_kind(observations.notes, implausible_mean, impossible_speed):
        warn(note, DataWarning)  # a posterior has no report to carry it
    report_progress(f"Sampling {name}")
    model, notes = resolve_model(observations, name)
    target = BuiltinTarget(model, observations, priors, options.initvals)
    if densities:
        require_no_blocks(observations.by_block is not None)  # 'auto' brings blocks of its own
        require_room(target.pymc_model, options.n_draws)
    if observations.by_block is None:
        notes = [*notes, *_warn_of_dependence(observations.narrowing or 1)]
    with options.job():
        if observations.needs_sandwich:
            posterior = BlockSampler(target, options).sample().with_notes(*notes)
        else:
            posterior = target.sample(options).with_notes(*notes)
    idata = posterior.to_container()
    if densities:
        return only_asked(with_builtin_log_likelihood(posterior, priors, idata), densities)
    return idata


def _warn_of_dependence(narrowing: float) -> list[Note]:
    notes = [correlated_readings(narrowing)] if narrowing > 1 else []
    for note in notes:
        warn(note, DataWarning)
    return notes


def _user_model(data: object, model: object, no_data_options: bool) -> pm.Model:
    given = [
        argument for argument in (data, None if model == "nww" else model) if argument is not None
    ]
    if (
        not no_data_options
        or len(given) > 1
        or not all(isinstance(argument, pm.Model) for argument in given)
    ):
        raise InputError(
            "sample takes either readings with a model's name and data options, or a PyMC model "
            "alone, with any block and weights. In your own model, give the readings and their "
            "other options to Recorded."
        )
    return model_in_context(given[0] if given else None, "sample needs readings or a model")


@guarded
@with_data_options
def build_model(
    data: ArrayLike,
    model: str = "nww",
    counts: ArrayLike | None = None,
    resolution: float | str | None = None,
    calm_limit: float | str = 0.0,
    calms: str = "separate",
    priors: Priors = None,
) -> pm.Model:
    """Build the PyMC model that ``sample(data)`` uses, to inspect or extend it.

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
        prior, and the others stay. :func:`plot_prior` lists the defaults.

    Returns
    -------
    pm.Model
        Its free variables are the model's parameters. Its observed variable ``speed`` has the
        likelihood that `resolution`, `calm_limit` and `calms` describe.

    See Also
    --------
    sample, find_map : Take the model that is returned.
    Recorded : Gives the same likelihood in a model that you write yourself.

    Notes
    -----
    Separate calms are not among the readings of ``speed``, but the model remembers them, and
    `energy`, `predictive` and `compare` count them.

    Under the default priors a mixture's like components are exchangeable in this model, and
    ``sample(data)`` orders the draws afterwards. With priors of your own, the model enforces the
    order.

    Examples
    --------
    >>> import pymc as pm
    >>> from pymc_nww import build_model, datasets
    >>> speeds = datasets.simulate_station("Monteiro", n=300, resolution=0.1)
    >>> with build_model(speeds, "nww", resolution=0.1) as model:
    ...     ratio = pm.Deterministic("scale_ratio", model["lam2"] / model["lam1"])
    >>> list(model.named_vars)
    ['k1', 'lam1', 'k2', 'lam2', 'speed', 'scale_ratio']
    """
    options = DataOptions(counts=counts, resolution=resolution, calm_limit=calm_limit, calms=calms)
    with compat.without_stray_warnings():
        return pymc_model(get_model(model), observe(data, options), priors)
