"""`fit` and its result."""

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._data.observations import Observations
from .._data.observe import observe
from .._errors import ConvergenceWarning, InputError
from .._estimation.estimate import Estimate, Mode, estimate
from .._estimation.intervals import intervals
from .._estimation.priors import joint_prior
from .._models.catalogue import Model, get_model
from .._presentation.text import Report, describe_data, jsonable, number
from .._types import PathLike
from . import saved_fit

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from .._distributions.for_scipy.mathematics import FrozenFamily

Progress = Callable[[str], None]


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
        """Standard errors; cluster-robust with `block`, and NaN if the fit did not converge."""
        return self._estimate.model.named(np.sqrt(np.diag(self.cov)))

    @property
    def cov(self) -> NDArray[np.float64]:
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
        return [*self._estimate.observations.notes, *self._estimate.notes]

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
        label = self.model + " (not converged)" * (not self.converged)
        return plot_fits({label: (found.model, found.natural)}, found.observations, title)

    def to_dict(self) -> dict[str, Any]:
        """A summary in plain values, ready for JSON."""
        names = ("model", "params", "se", "cov", "loglik", "converged", "message", "notes")
        modes = [
            {"params": mode.params, "loglik": mode.loglik, "logp": mode.logp} for mode in self.modes
        ]
        summary = {name: getattr(self, name) for name in names} | {"modes": modes}
        return jsonable(summary | data_summary(self._estimate.observations))

    def save(self, path: PathLike) -> None:
        """Write the fit and its counted readings as JSON, for `load_fit`."""
        saved_fit.save(self._estimate, self.to_dict(), path, self._inputs)

    def _table(self, level: float = 0.95, method: str = "wald") -> "pd.DataFrame":
        import pandas as pd

        table = pd.DataFrame({"estimate": self.params, "se": self.se}).rename_axis("parameter")
        if self.converged:
            table[[f"{level:.0%} lower", f"{level:.0%} upper"]] = list(
                self.confint(level, method).values()
            )
        return table

    def _remarks(self) -> list[str]:
        others = [
            f"Another maximum, {number(self.modes[0].logp - mode.logp, 'loglik')} lower: "
            + ", ".join(f"{name} {number(value)}" for name, value in mode.params.items())
            for mode in self.modes[1:]
        ]
        return [
            *others,
            *self._estimate.notes,
            *[f"NOT CONVERGED. {self.message}"] * (not self.converged),
        ]

    def _sections(self) -> Iterator[Any]:
        method = "MAP" if self._estimate.is_map else "maximum likelihood"
        yield f"{self.model} by {method}, log-likelihood {number(self.loglik, 'loglik')}"
        yield from describe_data(self._estimate.observations)
        yield self._table()
        yield from self._remarks()


def data_summary(observations: Observations) -> dict[str, Any]:
    settings = observations.settings
    return {
        **{
            name: getattr(observations, name)
            for name in ("n", "n_valid", "n_calm", "n_missing", "n_blocks")
        },
        **{
            name: getattr(settings, name) for name in ("resolution", "calm_limit", "calms", "block")
        },
    }


def input_files(data: Any) -> Sequence[str]:
    """The files that `read_wind` made the data from."""
    return getattr(data, "attrs", {}).get("files", ())


def blocks_for_holdout(block: str | int | None, counts: ArrayLike | None) -> str | int:
    if counts is not None:
        raise InputError(
            "Held-out scores need the readings in time order, which counts do not keep."
        )
    return "auto" if block is None else block


def fit(
    data: ArrayLike,
    model: str = "nww",
    counts: ArrayLike | None = None,
    resolution: float | str | None = None,
    calm_limit: float | str = 0.0,
    calms: str = "separate",
    block: str | int | None = None,
    priors: Mapping[str, Any] | str | None = None,
    start: Mapping[str, float] | Sequence[float] | None = None,
    *,
    optimizer: str = "lbfgsb",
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

    Returns
    -------
    Fit
        If there is no proper maximum, ``converged`` is False and a `ConvergenceWarning` says why.
    """
    if isinstance(model, str) and model == "auto":
        if priors is not None or start is not None or optimizer != "lbfgsb":
            raise InputError("model='auto' takes no priors, start or optimizer. Name a model.")
        block = blocks_for_holdout(block, counts)
    else:
        get_model(model)
    observations = observe(data, counts, resolution, calm_limit, calms, block)
    found = fit_observations(observations, model, priors, start, optimizer)
    if not found.converged:
        warnings.warn(found.message, ConvergenceWarning, stacklevel=2)
    return Fit(found, input_files(data))


def fit_observations(
    observations: Observations,
    name: str,
    priors: Mapping[str, Any] | str | None = None,
    start: Any = None,
    optimizer: str = "lbfgsb",
    progress: Progress | None = None,
) -> Estimate:
    if name == "auto":
        from .._comparison.selection import select

        found, sentence = select(observations, progress)
        return replace(found, notes=(sentence, *found.notes))
    model = get_model(name)
    prior = None if priors is None else joint_prior(model, observations.unit, priors)
    return estimate(model, observations, prior, start, optimizer)


def resolve_model(observations: Observations, name: str) -> tuple[Model, tuple[str, ...]]:
    """The model that a name stands for and, for 'auto', the note on its pick."""
    if name != "auto":
        return get_model(name), ()
    picked = fit_observations(observations, name)
    return picked.model, picked.notes[:1]


def load_fit(path: PathLike) -> Fit:
    """Read a fit that `Fit.save` wrote."""
    return Fit(saved_fit.load(path))
