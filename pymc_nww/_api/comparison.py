"""The result of `compare`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .._comparison.loo import ARVIZ_0_NAMES
from .._data.observations import Observations
from .._energy.misfit import relative_errors
from .._energy.site import Site
from .._energy.wind_figures import FamilyWind
from .._errors import InputError
from .._notes.coverage import weights_lack_months
from .._notes.note import Note, Severity, sentences
from .._notes.terms import either, option
from .._presentation.reports import (
    Report,
    Result,
    Section,
    comparison_tables,
    describe_data,
    difference_column,
    doubts,
    estimate_lines,
    group_winners,
    not_converged,
    parameter_table,
    sensor_height,
    site_summary,
    verdict,
    weight_table,
)
from .._presentation.text import Summary, jsonable, number
from .fitted import Fit
from .reports import posterior_report

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from .._bayes.compat import Container
    from .._presentation.plots import Canvas, Curves


@dataclass(frozen=True, repr=False, eq=False)
class Comparison(Result):
    r"""Models ranked on one record, as returned by `compare`.

    Attributes
    ----------
    table : pandas.DataFrame
        A row for each model, by name and best first. The columns are listed in the notes.
    fits : dict
        Each model's `Fit`, or with LOO its posterior, by name. A model that could not be fitted at
        all has none.
    method : str
        "mle", "loo" or "holdout".
    notes : list of str
        Why a model has no score, and anything else that bears on the ranking.

    Notes
    -----
    **Columns of every table.**

    - `dse` is the standard error of the difference from the best model. It is over blocks if there
      are any. A frequency table gives none.
    - `converged` says whether the model's score can be trusted.
    - `power_density_error` is the model's power density over the readings' own, less 1. With a
      power curve, `energy_error` is the same for annual energy, at the hub if one is given. The
      best likelihood need not have the least error.
      Your own PyMC models have neither column.

    **With "mle".** For a log-likelihood :math:`\ell` (`loglik`), :math:`p` parameters (`n_params`)
    and :math:`n` readings:

    - `aic` is :math:`-2\ell + 2p`, and `aic_diff` is its excess over the best model's.
    - `bic` is :math:`-2\ell + p \log n`, and `caic` is that plus :math:`p`, as in the paper.
    - `hqic` is :math:`-2\ell + 2p \log\log n`.
    - `ad`, `cvm` and `ks` are the Anderson-Darling, Cramér-von Mises and Kolmogorov-Smirnov
      distances. `ad_star` and `cvm_star` are Chen and Balakrishnan's versions, on standardised
      normal scores.

    With a `resolution`, the readings of each step are spread evenly over its probability, so the
    distances do not charge rounding to the model. The usual tables of critical values do not
    apply; use the bootstrap of `Fit.gof`.

    **With "loo".** The names and signs are those of ArviZ 1, whichever ArviZ is installed.

    - `elpd` is the expected log predictive density, `se` its standard error and `p` the effective
      number of parameters.
    - `rank` counts from 0, and `elpd_diff` is the difference from the best, zero or negative.
    - `weight` is the stacking weight.
    - `max_k` is the largest Pareto k, `n_high_k` counts the readings for which k is too high, and
      `warning` says whether there are any.

    `az.plot_compare(ranking.table)` draws the table. Under ArviZ 0.x it has three more columns for
    that: `elpd_loo`, `p_loo` and `scale`.

    **With "holdout".**

    - `elpd` is the total log-likelihood of the held-out blocks, `se` its standard error and `score`
      its mean for a reading. `elpd_diff` is the difference from the best.
    - `n_params` counts the parameters.
    - `weight` is the model's weight in an average of the table's single models.

    The row of "average" refits its weights in each fold too. That of "auto" is of a pick made on
    all folds, which flatters it.

    Examples
    --------
    >>> from pymc_nww import compare, datasets
    >>> speeds = datasets.simulate_station("Monteiro", n=2000, resolution=0.1)
    >>> ranking = compare(speeds, ["weibull", "nww"], resolution=0.1)
    >>> ranking.best
    'nww'
    >>> ranking.table[["n_params", "aic_diff", "dse"]].round()
             n_params  aic_diff   dse
    model
    nww             4       0.0   0.0
    weibull         2     105.0  20.0
    """

    table: pd.DataFrame
    fits: "dict[str, Fit | Container]"
    method: str
    notes: list[str]
    _observations: Observations
    _curves: "Curves" = field(default_factory=dict)
    _site: Site | None = None
    """Of `energy_error`, if the table has it."""
    _on_site: Sequence[Note] = ()

    @property
    def best(self) -> str | None:
        """The winner's name.

        Returns
        -------
        str or None
            It is None if no model converged.
        """
        return str(self.table.index[0]) if self.table["converged"].any() else None

    @property
    def verdict(self) -> str:
        """The winner, its lead and how sure that is.

        Returns
        -------
        str
            It calls a lead of two standard errors "beyond noise". A frequency table gives no error,
            and so no such claim.
        """
        return verdict(self.table, self.method, self._observations.by_block is not None)

    def plot(self, title: str | None = None, *, figure: "Canvas | None" = None) -> "Figure":
        """Draw the best six densities over the histogram, with their cdfs and a Q-Q plot.

        For your own PyMC models, it draws each one's difference from the best, with its error.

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

        return plot_fits(self._curves, self._observations, title, into=figure)

    def to_dict(self) -> Summary:
        """Summarise the comparison in plain values, ready for JSON.

        Returns
        -------
        dict
            The `method`, `best`, `verdict` and `notes`, the counts and data options, the rows of
            the `table`, and each `Fit.to_dict` under `fits`. Posteriors are left out. With a power
            curve, `site` says where `energy_error` holds. All speeds are at the sensor's height.
        """
        fits = {name: fit.to_dict() for name, fit in self.fits.items() if isinstance(fit, Fit)}
        return jsonable(
            {
                "method": self.method,
                "best": self.best,
                "verdict": self.verdict,
                **self._summary(),
                **({} if self._site is None else {"site": site_summary(self._site)}),
                "table": self._plain_table.reset_index().to_dict("records"),
                "fits": fits,
                "notes": [*sentences(self._observations.notes), *self.notes],
            }
        )

    @property
    def _plain_table(self) -> pd.DataFrame:
        return self.table.drop(columns=ARVIZ_0_NAMES, errors="ignore")

    def _differences(self, names: Sequence[str]) -> dict[str, object]:
        """The winner, and these models' differences from it, as a row of a table of groups."""
        differences = self.table[difference_column(self.method)].where(self.table["converged"])
        return {"best": self.best, **differences[list(names)]}

    def _doubts(self, observations: Observations) -> list[str]:
        """Of the readings and the site. The command line words its own way round LOO."""
        advice = option("weights", "month_hour")
        with_method = either(f"{advice}, with method='holdout' in place of LOO", advice)
        said = doubts([*observations.notes, *self._on_site])
        return [one.replace(advice, with_method) for one in said] if self.method == "loo" else said

    def _summary(self) -> Summary:
        return self._observations.summary()

    def _preface(self) -> list[str]:
        return describe_data(self._observations)

    def _report(self) -> Report:
        return Report(
            headline=[self.verdict],
            warnings=[*not_converged(self.table), *self._doubts(self._observations)],
            body=comparison_tables(self._plain_table, self.method),
            notes=[*self.notes, *self._preface()],
            table=self.table,
            summary=self.to_dict,
            plot=self.plot,
            observations=self._observations,
            converged=self.best is not None,
        )

    def _full_report(self) -> Report:
        """With each model's estimates."""
        report, heading = self._report(), "Estimates (standard errors):"
        tables, of_posteriors = {}, {}
        for name, fit in self.fits.items():
            if not isinstance(fit, Fit):
                heading, posterior = "Posterior means (standard deviations):", posterior_report(fit)
                tables[name], of_posteriors[name] = posterior.table, posterior.summary()
            elif name != "average":
                tables[name] = parameter_table(fit.params, fit.se)
        body = [*report.body, heading, *estimate_lines(tables), ""] if tables else [*report.body]
        if isinstance(average := self.fits.get("average"), Fit):
            body += ["In the average:", weight_table(average.weights)]
        further = {"fits": of_posteriors} if of_posteriors else {}
        return replace(report, body=body, summary=lambda: self.to_dict() | further)


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class UserComparison(Comparison):
    """A user's own models, ranked. They need have no one density to draw."""

    _readings: Summary
    _description: str

    def plot(self, title: str | None = None, *, figure: "Canvas | None" = None) -> "Figure":
        """Each model's difference from the best, with one and two standard errors."""
        from .._presentation.plots import plot_ranking

        return plot_ranking(self.table, title, into=figure)

    def _summary(self) -> Summary:
        return self._readings

    def _preface(self) -> list[str]:
        return [self._description]


@dataclass(frozen=True, repr=False, eq=False)
class GroupComparison(Result):
    """Models ranked in each month, hour or sector, as returned by `compare` with `by`.

    Attributes
    ----------
    table : pandas.DataFrame
        A row for each group. `share` is its share of all time, and `best` names its winner. Each
        model has a column with its difference from that winner: `aic_diff` for "mle", and otherwise
        `elpd_diff`. It is NaN where the model did not converge.
    comparisons : dict of str to Comparison
        Each group's whole comparison, by label. A group whose readings were refused has none.
    notes : list of str
        What bears on the rankings.

    Examples
    --------
    >>> from pymc_nww import compare, datasets
    >>> record = datasets.demo_mast()
    >>> ranking = compare(record, ["weibull", "gamma"], by="sector", sectors=4, resolution=0.1)
    >>> ranking.table[["best", "weibull", "gamma"]].round(-1)
               best  weibull   gamma
    sector
    0°      weibull      0.0   280.0
    90°     weibull      0.0   680.0
    180°    weibull      0.0  1920.0
    270°    weibull      0.0  1550.0
    """

    table: pd.DataFrame
    comparisons: dict[str, Comparison]
    notes: list[str]
    _observations: Observations

    def plot(self, title: str | None = None, *, figure: "Canvas | None" = None) -> "Figure":
        """Draw each group's densities over its histogram.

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
        from .._presentation.plots import plot_groups

        panels = {
            label: (ranked._curves, ranked._observations)
            for label, ranked in self.comparisons.items()
        }
        return plot_groups(
            {label: panels.get(label) for label in self.table.index}, title, into=figure
        )

    def to_dict(self) -> Summary:
        """Summarise the comparisons in plain values, ready for JSON.

        Returns
        -------
        dict
            Each group's `Comparison.to_dict` under `groups`, and the `notes`.
        """
        groups = {label: ranked.to_dict() for label, ranked in self.comparisons.items()}
        return {"groups": groups, "notes": self.notes}

    def _report(self) -> Report:
        first = next(iter(self.comparisons.values()))
        body: list[Section] = [self.table]
        if first._site is not None:
            errors = {
                label: own.table.get("energy_error", {}) for label, own in self.comparisons.items()
            }
            shown = pd.DataFrame(errors).T.reindex(self.table.index, columns=self.table.columns[2:])
            body += ["Each model's energy_error:", shown.map(number, column="energy_error")]
        return Report(
            headline=[group_winners(self.table)],
            warnings=first._doubts(self._observations),
            body=body,
            notes=self.notes,
            table=self.table,
            summary=self.to_dict,
            plot=self.plot,
            observations=self._observations,
            converged=bool(self.table["best"].notna().any()),
        )

    def _full_report(self) -> Report:
        column = difference_column(next(iter(self.comparisons.values())).method)
        heading = f"Each model's {column} by {self.table.index.name}:"
        report = self._report()
        return replace(report, body=[heading, *report.body])


def with_energy_errors(comparison: Comparison, site: Site, on_site: Sequence[Note]) -> Comparison:
    """Adds each model's figures over the readings' own, less 1."""
    observations, table = comparison._observations, comparison.table.copy()
    calms = np.array([observations.calm_share])
    columns = {"power_density": "power_density_error", "annual_energy": "energy_error"}
    for name, (model, constrained) in comparison._curves.items():
        wind = FamilyWind.of(model.family, constrained[None], calms, observations)
        for figure, error in relative_errors(wind, observations, site).items():
            table.loc[name, columns[figure]] = error
    notes = list(on_site)
    absent = observations.coverage.absent_months if observations.coverage else []
    # Weights have told of absent months already.
    if site.power_curve is not None and absent and not observations.weighted:
        notes.append(weights_lack_months(absent))
    if site.power_curve is None:
        # Height and density scale a model's power density and the readings' alike.
        notes = [note for note in notes if note.severity > Severity.INFO]
        if site.hub_height is not None:
            notes.append(
                Note.info(f"Without {option('power_curve')}, no column depends on the hub.")
            )
    elif site.hub_height is None:
        needed = ["shear", *(["height"] if site.height is None else [])]
        notes.append(
            Note.info(
                f"energy_error is at {sensor_height(site)}, and can differ much at a hub. For "
                f"that, give {', '.join(map(option, needed))} and {option('hub_height')}."
            )
        )
    else:
        notes.append(Note.info("energy_error is at the hub. All other speeds are the sensor's."))
    return replace(
        comparison,
        table=table,
        notes=[*comparison.notes, *sentences(notes)],
        _site=None if site.power_curve is None else site,
        _on_site=notes,
    )


def with_failures(table: pd.DataFrame, failures: Mapping[str, Note]) -> pd.DataFrame:
    """Each of the `failures` gets a row without a score."""
    if failures:
        flags = table.select_dtypes(bool).columns
        table = table.reindex(pd.Index([*table.index, *failures], name="model"))
        table[flags] = table[flags].eq(True)
    return table


def assemble(
    table: pd.DataFrame,
    method: str,
    observations: Observations,
    *,
    fits: "dict[str, Fit | Container]",
    curves: "Curves",
    notes: Sequence[Note],
    failures: Mapping[str, Note],
) -> Comparison:
    table = with_failures(table, failures)
    in_order = {name: curves[name] for name in table.index if name in curves}
    said = sentences([*notes, *failures.values()])
    return Comparison(table, fits, method, said, observations, in_order)


def shared_observations(by_name: Mapping[str, Observations]) -> Observations:
    """What finished results were fitted to, which must be the same for all."""
    (first, observations), *rest = by_name.items()
    for name, other in rest:
        both = f"{first} and {name}"
        if not observations.same_data(other):
            raise InputError(f"{both} are fits of different data, so they cannot be ranked.")
        if not observations.same_likelihood(other):
            raise InputError(
                f"{both} have different likelihoods, so they cannot be ranked. "
                "Fit both with the same resolution, calm_limit and calms."
            )
        if not observations.same_blocks(other):
            raise InputError(f"{both} have different blocks. Fit both with the same block.")
    return observations
