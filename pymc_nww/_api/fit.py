"""`fit` and its result."""

import warnings
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from .._data.observations import Observations
from .._data.observe import observe
from .._data.options import DataOptions, is_auto
from .._errors import ConvergenceWarning, InputError
from .._estimation.estimate import Estimate, Mode, Start, estimate
from .._estimation.intervals import intervals
from .._estimation.objective import Prior
from .._estimation.priors import joint_prior
from .._models.catalogue import Model, get_model
from .._notes.fitting import auto_pick
from .._notes.note import Note, of_kind, sentences
from .._notes.progress import report_progress
from .._presentation.reports import (
    Report,
    Section,
    describe_data,
    doubts,
    fit_headline,
    fit_remarks,
    in_order,
    parameter_table,
)
from .._presentation.text import Summary, jsonable, number
from .._types import Floats, PathLike
from . import saved_fit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from .._bayes.priors import Priors
    from .._distributions.for_scipy.mathematics import FrozenFamily


class Fit(Report):
    """A fitted model, as returned by `fit` and `load_fit`."""

    def __init__(self, found: Estimate, inputs: Sequence[str] = ()) -> None:
        self._estimate, self._inputs = found, tuple(inputs)

    @property
    def model(self) -> str:
        """The model's name; for 'auto', the one that was picked."""
        return self._estimate.model.name

    @property
    def params(self) -> dict[str, float]:
        return dict(self.modes[0].params)

    @property
    def se(self) -> dict[str, float]:
        """Standard errors; robust with `block` or `weights`. NaN if the fit did not converge, and
        for a frequency table."""
        return self._estimate.model.named(np.sqrt(np.diag(self.cov)))

    @property
    def cov(self) -> Floats:
        """The covariance matrix, in the order of `params`."""
        return self._estimate.covariance.copy()

    @property
    def loglik(self) -> float:
        return self.modes[0].loglik

    @property
    def modes(self) -> list[Mode]:
        """Every distinct local maximum, best first, with `params`, `loglik` and `logp`."""
        return list(self._estimate.modes)

    @property
    def converged(self) -> bool:
        return self._estimate.converged

    @property
    def message(self) -> str:
        """Why the fit did not converge; empty if it did."""
        return self._estimate.message

    @property
    def notes(self) -> list[str]:
        """What 'auto' options found, and anything else that bears on the result."""
        return sentences([*self._estimate.observations.notes, *self._estimate.notes])

    @property
    def n(self) -> int:
        """The number of readings that `loglik` covers."""
        return self._estimate.observations.n

    @property
    def n_calm(self) -> int:
        return self._estimate.observations.n_calm

    @property
    def n_missing(self) -> int:
        return self._estimate.observations.n_missing

    @property
    def resolution(self) -> float | None:
        return self._estimate.observations.settings.resolution

    @property
    def calm_limit(self) -> float:
        return self._estimate.observations.settings.calm_limit

    @property
    def block(self) -> str | int | None:
        return self._estimate.observations.settings.block

    @cached_property
    def dist(self) -> "FrozenFamily":
        """The model at the estimates, as a SciPy distribution. It knows nothing of calms."""
        from .._distributions.for_scipy.family import freeze

        return freeze(self._estimate.model.family, self.params, self.model.split(":")[0])

    def gof(self, bootstrap: int = 0, seed: int | None = 0) -> dict[str, float]:
        """Criteria and distances: loglik, aic, caic, bic, hqic, ad, cvm, ad_star, cvm_star, ks.

        With a number of `bootstrap` replications it adds the p-values ad_p, cvm_p and ks_p.
        """
        from .._comparison.bootstrap import bootstrap_p_values
        from .._comparison.criteria import criteria

        p_values = bootstrap_p_values(self._estimate, bootstrap, seed) if bootstrap else {}
        return criteria(self._estimate) | p_values

    def confint(self, level: float = 0.95, method: str = "wald") -> dict[str, tuple[float, float]]:
        """Each parameter's (lower, upper), by the method 'wald' or 'profile'."""
        limits = intervals(self._estimate, level, method).tolist()
        return {name: (low, high) for name, (low, high) in zip(self.params, limits, strict=True)}

    def plot(self, title: str | None = None) -> "Figure":
        """The density over the histogram, the cdf and a Q-Q plot."""
        from .._presentation.plots import plot_fits

        found = self._estimate
        label = self.model if self.converged else f"{self.model} (not converged)"
        return plot_fits({label: (found.model, found.natural)}, found.observations, title)

    def to_dict(self) -> Summary:
        """A summary in plain values, ready for JSON."""
        names = ("model", "params", "se", "cov", "loglik", "converged", "message", "notes")
        modes = [
            {"params": mode.params, "loglik": mode.loglik, "logp": mode.logp} for mode in self.modes
        ]
        summary = {name: getattr(self, name) for name in names} | {"modes": modes}
        observations = self._estimate.observations
        of_files = (observations.source or {}).get("warnings")
        summary["warnings"] = [
            *(of_files if isinstance(of_files, list) else ()),
            *doubts([*observations.notes, *self._estimate.notes]),
        ]
        return jsonable(summary | observations.summary() | {"source": observations.source})

    def save(self, path: PathLike) -> None:
        """Write the fit and its counted readings as JSON, for `load_fit`."""
        saved_fit.save(self._estimate, self.to_dict(), path, self._inputs)

    def _sections(self) -> Iterator[Section]:
        method = "MAP" if self._estimate.is_map else "maximum likelihood"
        summary, described = self.to_dict(), describe_data(self._estimate.observations)
        has_errors = self.converged and self._estimate.observations.n_known
        table = parameter_table(self.params, self.se, self.confint() if has_errors else None)
        notes = [
            f"Log-likelihood {number(self.loglik, 'loglik')}.",
            *fit_remarks(summary, described),
        ]
        headline = fit_headline(summary, method)
        yield from in_order([headline], summary["warnings"], [table], [*notes, *described])


def input_files(data: object) -> Sequence[str]:
    """The files that `read_wind` made the data from."""
    return getattr(data, "attrs", {}).get("files", ())


def options_for(model: str, options: DataOptions) -> DataOptions:
    """Refuses an unknown model, and adds the blocks that a choice among models needs."""
    if is_auto(model):
        return options.for_holdout()
    get_model(model)
    return options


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
    """Fit a model to wind speeds at the global maximum of its likelihood or posterior.

    Parameters
    ----------
    data
        Speeds as a list, array, Series or DataArray, or a table from `read_wind`. NaN and masked
        entries are counted as missing.
    model
        'nww', 'weibull', 'normal', 'weibull_mixture', 'normal_mixture', 'normal_g:G1:G2',
        'normal_g:G1:G2:free', or 'auto' to pick by held-out score.
    counts
        How often each entry of `data` was read.
    resolution
        The step that readings are rounded to, 'auto' to detect it, or None to take them as exact.
    calm_limit
        Readings at or under it are calms. 'auto' detects a sensor's floor or threshold.
    calms
        'separate' keeps calms as a share of their own; 'censored' takes them as light winds.
    block
        A duration such as '7D', a number of readings, or 'auto'. Uncertainty then allows for
        dependence within such blocks.
    priors
        For a MAP fit: 'default', or PyMC distributions by parameter, which replace the defaults.
    start
        Parameters from which to make one local fit.
    optimizer
        'em' takes a model with a free weight from its starts by EM; L-BFGS-B then finishes.
    weights
        'seasonal' weighs each reading by the time that it stands for, and gives each calendar
        month its share of the year. It needs times.

    Returns
    -------
    Fit
        If there is no proper maximum, ``converged`` is False and a `ConvergenceWarning` says why.
    """
    if is_auto(model) and (priors is not None or start is not None or optimizer != "lbfgsb"):
        raise InputError("model='auto' takes no priors, start or optimizer. Name a model.")
    options = DataOptions(
        counts=counts,
        resolution=resolution,
        calm_limit=calm_limit,
        calms=calms,
        block=block,
        weights=weights,
    )
    observations = observe(data, options_for(model, options))
    found = fit_observations(observations, model, priors, start, optimizer)
    if not found.converged:
        warnings.warn(found.message, ConvergenceWarning, stacklevel=2)
    return Fit(found, input_files(data))


def fit_observations(
    observations: Observations,
    name: str,
    priors: "Priors" = None,
    start: Start | None = None,
    optimizer: str = "lbfgsb",
) -> Estimate:
    report_progress(f"Fitting {name}")
    if name == "auto":
        from .._comparison.selection import select

        return select(observations)
    model = get_model(name)
    return estimate(model, observations, _prior(model, observations.unit, priors), start, optimizer)


def _prior(model: Model, unit: float, priors: "Priors") -> Prior | None:
    if priors is None:
        return None
    if isinstance(priors, str) and priors == "default":
        return joint_prior(model, unit)
    from .._bayes.priors import compiled_priors

    return joint_prior(model, unit, compiled_priors(model, priors))


def resolve_model(observations: Observations, name: str) -> tuple[Model, list[Note]]:
    """The model that a name stands for and, for 'auto', the note on its pick."""
    if name != "auto":
        return get_model(name), []
    picked = fit_observations(observations, name)
    return picked.model, of_kind(picked.notes, auto_pick)


def load_fit(path: PathLike) -> Fit:
    """Read a fit that `Fit.save` wrote."""
    found = saved_fit.load(path)
    files = (found.observations.source or {}).get("files")
    return Fit(found, files if isinstance(files, list) else ())
