"""The results of `fit`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, TypeVar

import numpy as np
import pandas as pd
from scipy import linalg

from .._comparison.averaging import Average
from .._data.observations import Observations
from .._energy.wind_figures import FamilyWind
from .._errors import InputError
from .._estimation.estimate import Estimate, Mode
from .._estimation.intervals import intervals
from .._notes.note import sentences
from .._notes.terms import option
from .._presentation.reports import (
    Report,
    Result,
    describe_data,
    doubts,
    fit_headline,
    fit_remarks,
    parameter_table,
    weight_table,
)
from .._presentation.text import Summary, jsonable, number
from .._types import Floats, PathLike
from . import saved_fit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from .._distributions.for_scipy.mathematics import FrozenFamily
    from .._presentation.plots import Canvas, Curves

Value = TypeVar("Value")
Limits = Mapping[str, tuple[float, float]]


class Fit(Result):
    """A fitted model, as returned by `fit` and `load_fit`.

    It prints as a table of estimates with its warnings and notes, also in a notebook. These are
    its main attributes, and the others are described one by one below.

    Attributes
    ----------
    params, se : dict of str to float
        The estimates and their standard errors.
    dist : FrozenFamily
        The fitted distribution.
    converged : bool
        Whether the estimates can be used.

    See Also
    --------
    energy : Turn a fit into wind-energy figures.
    compare : Rank several fits of the same readings.

    Examples
    --------
    >>> from pymc_nww import datasets, fit
    >>> speeds = datasets.simulate_station("Monteiro", n=2000, resolution=0.1)
    >>> result = fit(speeds, "weibull", resolution=0.1)
    >>> print(f"{result.params['k']:.2f} +/- {result.se['k']:.2f}")
    2.09 +/- 0.04
    >>> [round(limit, 2) for limit in result.confint(0.9, method="profile")["k"]]
    [2.03, 2.15]
    >>> print(f"{result.dist.ppf(0.99):.1f}")
    7.6
    """

    def __init__(self, estimate: Estimate, inputs: Sequence[str] = ()) -> None:
        self._estimate, self._inputs = estimate, tuple(inputs)

    @property
    def model(self) -> str:
        """The model's name.

        Returns
        -------
        str
            For `model="auto"`, the name of the model that was picked.
        """
        return self._estimate.model.name

    @property
    def weights(self) -> dict[str, float]:
        """The weight of each member of a model average.

        Returns
        -------
        dict of str to float
            A single model is its own only member, with a weight of 1.
        """
        return {self.model: 1.0}

    @property
    def members(self) -> dict[str, "Fit"]:
        """The fit of each member of a model average.

        Returns
        -------
        dict of str to Fit
            A single model is its own only member.
        """
        return {self.model: self}

    @property
    def params(self) -> dict[str, float]:
        """The estimates.

        Returns
        -------
        dict of str to float
            By parameter. If the fit did not converge, they are where the search ended.
        """
        return dict(self.modes[0].params)

    @property
    def se(self) -> dict[str, float]:
        """The standard errors of the estimates.

        They come from the observed information, which is taken on 6,000 bins if the readings have
        over 9,000 distinct values. With `block` or `weights` they are robust (sandwich) errors.

        Returns
        -------
        dict of str to float
            By parameter. They are NaN if the fit did not converge, and for a frequency table.
        """
        return self._estimate.model.named(np.sqrt(np.diag(self.cov)))

    @property
    def cov(self) -> Floats:
        """The covariance matrix of the estimates.

        Returns
        -------
        numpy.ndarray
            Its rows and columns are in the order of `params`.
        """
        return self._estimate.covariance.copy()

    @property
    def loglik(self) -> float:
        """The log-likelihood at the estimates.

        Returns
        -------
        float
            It leaves out separate calms and any prior. Values under different data options cannot
            be compared.
        """
        return self.modes[0].loglik

    @property
    def modes(self) -> list[Mode]:
        """The distinct local maxima that the search found.

        Either of NWW's two halves, or branches, can take the light winds, so it usually has two. A
        note says when the second is within noise of the first. The parameters then mean little,
        although the fitted density is well determined.

        Returns
        -------
        list of Mode
            Best first. If the fit did not converge, it holds the point where the search ended.
        """
        return list(self._estimate.modes)

    @property
    def converged(self) -> bool:
        """Whether the search found a proper maximum.

        Returns
        -------
        bool
            If it is False, `message` gives the cause.
        """
        return self._estimate.converged

    @property
    def message(self) -> str:
        """Why the fit did not converge.

        Returns
        -------
        str
            It is empty if the fit converged.
        """
        return self._estimate.message

    @property
    def notes(self) -> list[str]:
        """What the "auto" options found, and anything else that bears on the result.

        Returns
        -------
        list of str
            The notes and the warnings, as sentences.
        """
        return sentences([*self._estimate.observations.notes, *self._estimate.notes])

    @property
    def n(self) -> int:
        """The number of readings that `loglik` covers.

        Returns
        -------
        int
            It counts censored calms, but not separate calms or missing readings.
        """
        return self._estimate.observations.n

    @property
    def n_calm(self) -> int:
        """The number of calms.

        Returns
        -------
        int
            The count of the readings at or under `calm_limit`.
        """
        return self._estimate.observations.n_calm

    @property
    def n_missing(self) -> int:
        """The number of missing readings.

        Returns
        -------
        int
            The count of NaN and masked entries.
        """
        return self._estimate.observations.n_missing

    @property
    def resolution(self) -> float | None:
        """The step to which the readings are rounded, as given or detected.

        Returns
        -------
        float or None
            It is None if the readings were taken as exact.
        """
        return self._estimate.observations.settings.resolution

    @property
    def calm_limit(self) -> float:
        """The speed at or under which a reading is a calm, as given or detected.

        Returns
        -------
        float
            In the readings' unit.
        """
        return self._estimate.observations.settings.calm_limit

    @property
    def block(self) -> str | int | None:
        """The length of the blocks within which readings may depend on each other.

        Returns
        -------
        str or int or None
            A duration or a number of readings, also where "auto" chose it. It is None if the
            readings were taken as independent.
        """
        return self._estimate.observations.settings.block

    @cached_property
    def dist(self) -> "FrozenFamily":
        """The model at the estimates, as a SciPy distribution.

        Returns
        -------
        FrozenFamily
            The model itself, with no share of calms and no calm limit. Plots and `energy` apply
            both.
        """
        from .._distributions.for_scipy.family import freeze

        estimate = self._estimate
        return freeze(
            estimate.model.family, dict(estimate.modes[0].params), self.model.split(":")[0]
        )

    def gof(self, bootstrap: int = 0, seed: int | None = 0) -> dict[str, float]:
        """Measure the goodness of fit.

        Parameters
        ----------
        bootstrap : int, default 0
            The number of bootstrap replications for p-values: 0 for none, or at least 19. They
            resample whole blocks if the fit has any. They need a converged maximum-likelihood fit,
            and not one of a frequency table.
        seed : int or None, default 0
            The seed of the bootstrap.

        Returns
        -------
        dict of str to float
            `loglik`, the criteria `aic`, `caic`, `bic` and `hqic`, and the distances `ad`, `cvm`,
            `ad_star`, `cvm_star` and `ks`, which `Comparison` defines. A bootstrap adds the
            p-values `ad_p`, `cvm_p` and `ks_p`.
        """
        from .._comparison.goodness_of_fit import bootstrap_p_values
        from .._comparison.ranking import criteria

        p_values = bootstrap_p_values(self._estimate, bootstrap, seed) if bootstrap else {}
        return criteria(self._estimate) | p_values

    def confint(self, level: float = 0.95, method: str = "wald") -> dict[str, tuple[float, float]]:
        """Give a confidence interval for each parameter.

        Parameters
        ----------
        level : float, default 0.95
            The confidence level, between 0 and 1.
        method : {"wald", "profile"}, default "wald"
            Wald intervals are symmetric on the log or logit scale of a bounded parameter, so they
            stay in its range. Profile intervals suit small samples, and follow the best maximum's
            own ridge.

        Returns
        -------
        dict of str to tuple of float
            The lower and upper limit, by parameter. They are NaN for a frequency table.

        Raises
        ------
        InputError
            If the fit did not converge, or if a MAP fit is asked for profile intervals.
        """
        limits = intervals(self._estimate, level, method).tolist()
        return {name: (low, high) for name, (low, high) in zip(self.params, limits, strict=True)}

    def plot(self, title: str | None = None, *, figure: "Canvas | None" = None) -> "Figure":
        """Draw the density over the histogram, the misfit of the cdf and a Q-Q plot.

        Parameters
        ----------
        title : str, optional
            The figure's title.
        figure : matplotlib.figure.Figure or SubFigure, optional
            An empty figure to draw into, which is then returned. By default a new one is made.

        Returns
        -------
        matplotlib.figure.Figure
            The figure.
        """
        from .._presentation.plots import plot_fits

        estimate = self._estimate
        label = self.model if self.converged else f"{self.model} (not converged)"
        return plot_fits(
            {label: (estimate.model, estimate.constrained)},
            estimate.observations,
            title,
            into=figure,
        )

    def to_dict(self) -> Summary:
        """Summarise the fit in plain values, ready for JSON.

        Returns
        -------
        dict
            The estimates, errors, modes, counts, data options, `notes` and `warnings`. For a record
            with times, `coverage` has its period, time step, share covered, longest gap and absent
            months, with durations in seconds. For a table from `read_wind`, `source` has its files,
            column, unit, notes and warnings. The key `weights` is the data option, and
            `stated_height` is the sensor's, if the data state it.
        """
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
        """Write the fit as JSON, for `load_fit`.

        The file has `"format": "pymc-nww fit"` and `"version": 2`. It holds all of `to_dict`, the
        counted readings with their weights and coverage, and each member of an average.

        Parameters
        ----------
        path : str or path-like
            The file to write. An existing file is replaced whole or not at all, and keeps its
            permissions.

        Raises
        ------
        InputError
            If `path` cannot be written, is read-only, or is one of the files from which
            `read_wind` read the data.
        """
        saved_fit.save(self._estimate, self.to_dict(), path, self._inputs)

    def _tables(self, limits: Limits | None, level: float) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The table to show, and the whole of it."""
        table = parameter_table(self.params, self.se, limits, level)
        return table, table

    def _report(self) -> Report:
        observations, summary = self._estimate.observations, self.to_dict()
        method = "MAP" if self._estimate.is_map else "maximum likelihood"
        has_errors = self.converged and observations.n_known
        shown, table = self._tables(self.confint() if has_errors else None, 0.95)
        described = describe_data(observations)
        loglik = f"Log-likelihood {number(self.loglik, 'loglik')}."
        return Report(
            headline=[fit_headline(summary, method)],
            warnings=summary["warnings"],
            body=[shown],
            notes=[loglik, *fit_remarks(summary, described), *described],
            table=table,
            summary=lambda: summary,
            plot=self.plot,
            observations=observations,
            converged=self.converged,
        )

    def _full_report(
        self, level: float = 0.95, method: str = "wald", bootstrap: int = 0, seed: int = 0
    ) -> Report:
        """With `confint` and `gof` as asked for."""
        report, limits, scores = self._report(), None, []
        summary = report.summary()
        if self.converged:
            limits, gof = self.confint(level, method), self.gof(bootstrap, seed)
            scores.append(pd.DataFrame(gof, pd.Index([self.model], name="model")))
            summary = summary | {"gof": gof, "level": level, "confint": limits}
        shown, table = self._tables(limits, level)
        return replace(
            report,
            body=[shown.dropna(axis=1, how="all"), *scores],
            notes=fit_remarks(summary, ()),
            table=table,
            summary=lambda: summary,
        )


class AveragedFit(Fit):
    """A weighted average of fitted models, as returned by `fit` with `model="average"`.

    It is a `Fit` whose `dist`, `plot` and `loglik` are those of the weighted sum of its members'
    distributions. Its parameters are the members' own, with names such as "nww.k1". The manual's
    page on the model average says how the members are weighed.

    Attributes
    ----------
    weights : dict of str to float
        Each member's weight.
    members : dict of str to Fit
        Each member's own fit.

    Notes
    -----
    - `energy`, `compare`, `fit_groups`, `save` and the command line take an average. Its energy
      intervals mix those of the members by weight, so they include the choice of model.
    - `sample`, LOO, `fit_many` and bootstrap p-values need one model, and refuse it.
    - Its AIC counts the members' parameters by weight and nothing for the weights themselves, and
      so flatters it.
    - `dist` has mass below zero if a normal model is a member. Its own parameters, as in its
      `score`, leave out the members' weights, and so do not line up with `params`.

    Examples
    --------
    >>> from pymc_nww import datasets, fit
    >>> speeds = datasets.simulate_station("Cabaceiras", n=20000, resolution=0.5)
    >>> result = fit(speeds, "average", resolution=0.5)
    >>> round(sum(result.weights.values()), 6)
    1.0
    >>> result.members["nww"].params["k1"] == result.params["nww.k1"]
    True
    >>> print(f"{result.dist.mean():.1f}")
    3.2
    """

    _estimate: Average

    @property
    def weights(self) -> dict[str, float]:
        """Each member's share of the whole distribution.

        Above separate calms, a member that puts much of its mass under the calm limit counts for
        less than its weight.

        Returns
        -------
        dict of str to float
            By model, heaviest first. They sum to 1.
        """
        return dict(self._estimate.weights)

    @property
    def members(self) -> dict[str, Fit]:
        """Each member's own fit.

        Returns
        -------
        dict of str to Fit
            By model, with the names of `weights`.
        """
        return {name: Fit(member, self._inputs) for name, member in self._estimate.members.items()}

    def _gathered(self, of: Callable[[Fit], Mapping[str, Value]]) -> dict[str, Value]:
        return {
            f"{name}.{key}": value
            for name, member in self.members.items()
            for key, value in of(member).items()
        }

    @property
    def modes(self) -> list[Mode]:
        """The average as a single mode.

        Returns
        -------
        list of Mode
            One entry, with all the members' parameters and the average's log-likelihood.
        """
        params = self._gathered(lambda member: member.params)
        return [replace(self._estimate.modes[0], params=params)]

    @property
    def se(self) -> dict[str, float]:
        """The members' own standard errors.

        Returns
        -------
        dict of str to float
            With the names of `params`.
        """
        return self._gathered(lambda member: member.se)

    @property
    def cov(self) -> Floats:
        """The members' own covariances, in one matrix.

        Returns
        -------
        numpy.ndarray
            In the order of `params`. It is NaN between members, where it is not estimated.
        """
        own = [member.cov for member in self.members.values()]
        return np.where(linalg.block_diag(*map(np.ones_like, own)), linalg.block_diag(*own), np.nan)

    def confint(self, level: float = 0.95, method: str = "wald") -> dict[str, tuple[float, float]]:
        """Give each member's own confidence intervals.

        Parameters
        ----------
        level : float, default 0.95
            The confidence level, between 0 and 1.
        method : {"wald", "profile"}, default "wald"
            Wald intervals, or those of the profile likelihood.

        Returns
        -------
        dict of str to tuple of float
            The lower and upper limits, with the names of `params`.
        """
        return self._gathered(lambda member: member.confint(level, method))

    def gof(self, bootstrap: int = 0, seed: int | None = 0) -> dict[str, float]:
        """Measure the goodness of fit of the average.

        Parameters
        ----------
        bootstrap : int, default 0
            It must be 0, since bootstrap p-values test one model.
        seed : int or None, default 0
            It has no effect here.

        Returns
        -------
        dict of str to float
            The log-likelihood, criteria and distances, with the keys of `Fit.gof`.
        """
        if bootstrap:
            raise InputError(
                "Bootstrap p-values test one model, and this is an average of several. "
                f"Name a model, or leave out {option('bootstrap')}."
            )
        return super().gof()

    def to_dict(self) -> Summary:
        """Summarise the average in plain values, ready for JSON.

        Returns
        -------
        dict
            The entries of `Fit.to_dict`, and the members' weights as `model_weights`.
        """
        return super().to_dict() | {"model_weights": self.weights}

    def _tables(self, limits: Limits | None, level: float) -> tuple[pd.DataFrame, pd.DataFrame]:
        return weight_table(self.weights), weight_table(self.weights, len(self.weights))


def as_fit(estimate: Estimate, inputs: Sequence[str]) -> Fit:
    return (AveragedFit if isinstance(estimate, Average) else Fit)(estimate, inputs)


def fit_row(fit: Fit, asked: str) -> dict[str, object]:
    row: dict[str, object] = {"n": fit.n, "converged": fit.converged}
    if asked == "auto":
        row["model"] = fit.model
    elif asked == "average":
        row["heaviest"], row["weight"] = next(iter(fit.weights.items()))
    elif fit.converged:
        for name, value in fit.params.items():
            row |= {name: value, f"{name}_se": fit.se[name]}
    return row


def fitted_wind(fit: Fit) -> FamilyWind:
    estimate = fit._estimate
    share = np.array([estimate.observations.calm_share])
    return FamilyWind.of(
        estimate.model.family, estimate.constrained[None], share, estimate.observations
    )


def fit_panel(fit: Fit) -> "tuple[Curves, Observations]":
    """What a plot of groups draws for one fit."""
    estimate = fit._estimate
    curves = {fit.model: (estimate.model, estimate.constrained)} if fit.converged else {}
    return curves, estimate.observations
