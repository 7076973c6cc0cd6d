"""The results of `compare`, `fit_groups` and `energy` by station."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd

from .._data.observations import Observations
from .._files.per_station import no_result
from .._presentation.reports import (
    Report,
    Result,
    Section,
    group_winners,
    groups_headline,
    told_once,
    without_needless_flag,
)
from .._presentation.text import Summary, jsonable
from .fitted import Fit, fit_panel, fit_row, fitted_wind

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from .._presentation.plots import Canvas, Curves
    from .comparison import Comparison
    from .energy import Energy

_MAIN_FIGURES = ("mean_speed", "power_density", "annual_energy", "capacity_factor")
_LIMITS = ("lower", "upper", "long_term_lower", "long_term_upper")


class StationResult(Result):
    """Each station's own result and report, side by side."""

    _KEY: ClassVar[str]
    """Of the stations' own summaries in `to_dict`, as for months, hours and sectors."""

    def __init__(
        self,
        results: Mapping[str, Any],
        reports: Mapping[str, Report],
        failures: Mapping[str, str],
        models: Sequence[str] = (),
    ) -> None:
        self._models = models
        self._results = dict(results)
        self._reports = reports
        self.failures = dict(failures)
        labels = pd.Index([*reports, *failures], name="station", tupleize_cols=False)
        self.table = pd.DataFrame([self._row(results.get(label)) for label in labels], labels)
        if "converged" in self.table:
            self.table["converged"] = self.table.pop("converged")
        readings = {label: report.observations for label, report in reports.items()}
        self.statistics = pd.DataFrame([_describe(readings.get(label)) for label in labels], labels)
        doubts = {
            label: [*([] if report.converged else report.headline), *report.warnings]
            for label, report in reports.items()
        }
        self.warnings = [no_result(label, cause) for label, cause in failures.items()]
        everyone = "All other stations" if failures else "All stations"
        self.warnings += told_once(doubts, everyone)
        self.notes = told_once({label: own.notes for label, own in reports.items()}, everyone)

    def _row(self, result: Any) -> dict[str, object]:
        raise NotImplementedError

    def _overview(self) -> tuple[str, pd.DataFrame]:
        """The headline, and the part of the table to print."""
        raise NotImplementedError

    def _panel(self, result: Any) -> "tuple[Curves, Observations]":
        raise NotImplementedError

    def _draw(self, title: str | None, figure: "Canvas | None") -> "Figure":
        from .._presentation.plots import plot_groups

        panels = {label: self._panel(result) for label, result in self._results.items()}
        return plot_groups(
            {label: panels.get(label) for label in self.table.index}, title, into=figure
        )

    def plot(self, title: str | None = None, *, figure: "Canvas | None" = None) -> "Figure":
        """Draw each station's densities over its histogram, or for energy a bar for each.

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
        return self._draw(title, figure)

    def to_dict(self) -> Summary:
        """Summarise the stations in plain values, ready for JSON.

        Returns
        -------
        dict
            The rows of the `table` and the `statistics`, the `failures`, `notes` and `warnings`,
            and each station's own summary under `groups` (comparisons), `fits` or `energy`.
            `at_sensor_height` lists the keys whose speeds are never moved to a hub.
        """
        summary = {name: getattr(self, name) for name in ("failures", "notes", "warnings")}
        for name in ("table", "statistics"):
            summary[name] = getattr(self, name).reset_index().to_dict("records")
        summary["at_sensor_height"] = ["statistics"]
        summary[self._KEY] = {label: report.summary() for label, report in self._reports.items()}
        return jsonable(summary)

    def _report(self) -> Report:
        headline, overview = self._overview()
        heading = "The readings above the calms, at each sensor's height:"
        body: list[Section] = [overview, heading, self.statistics]
        for label, report in self._reports.items():
            body += [f"{label}: {' '.join(report.headline)}", *report.body]
        return Report(
            headline=[headline],
            warnings=self.warnings,
            body=body,
            notes=self.notes,
            table=self.table,
            summary=self.to_dict,
            plot=self.plot,
            converged=any(report.converged for report in self._reports.values()),
        )


class StationComparison(StationResult):
    """Models ranked at each station, as returned by `compare` with `by="station"`.

    Attributes
    ----------
    table : pandas.DataFrame
        A row for each station. `best` names its winner. Each model has a column with its `aic_diff`
        or `elpd_diff` from that winner, which is NaN if the model did not converge.
    statistics : pandas.DataFrame
        For each station's readings above the calms, under any weights: their number `n`, `mean`,
        `median`, `min`, `max`, `variance`, `skewness` and excess `kurtosis`. They are at the
        sensor's `height`, which has a column if any record states it.
    failures : dict of str to str
        Why a station could not be read or fitted. It keeps its row in the tables.
    notes, warnings : list of str
        Each station's own, under its name. One that several share is told once.

    Examples
    --------
    >>> from pymc_nww import compare, datasets
    >>> names = ["Monteiro", "Arapiraca"]
    >>> stations = {name: datasets.simulate_station(name, 2000) for name in names}
    >>> compare(stations, ["nww", "weibull"], by="station").table["best"].to_dict()
    {'Monteiro': 'nww', 'Arapiraca': 'nww'}
    """

    _KEY = "groups"

    @property
    def comparisons(self) -> "dict[str, Comparison]":
        """Each station's whole comparison, by name."""
        return self._results

    def _row(self, result: "Comparison | None") -> dict[str, object]:
        return {"best": None} if result is None else result._differences(self._models)

    def _overview(self) -> tuple[str, pd.DataFrame]:
        return group_winners(self.table, "stations"), self.table.fillna({"best": "-"})

    def _panel(self, result: "Comparison") -> "tuple[Curves, Observations]":
        return result._curves, result._observations


class StationFits(StationResult):
    """One fit for each station, as returned by `fit_groups` with `by="station"`.

    Its `table` has the columns that `Groups` has for months, without `share`. Its `statistics`,
    `failures`, `notes` and `warnings` are as in `StationComparison`.

    Examples
    --------
    >>> from pymc_nww import datasets, fit_groups
    >>> names = ["Monteiro", "Arapiraca"]
    >>> stations = {name: datasets.simulate_station(name, 2000) for name in names}
    >>> list(fit_groups(stations, "station", "weibull").table)
    ['n', 'k', 'k_se', 'lam', 'lam_se', 'mean', 'converged']
    """

    _KEY = "fits"

    @property
    def fits(self) -> dict[str, Fit]:
        """Each station's fit, by name."""
        return self._results

    def _row(self, result: Fit | None) -> dict[str, object]:
        if result is None:
            return {"n": 0, "converged": False}
        mean = {"mean": fitted_wind(result).moments()[0][0]} if result.converged else {}
        return fit_row(result, self._models[0]) | mean

    def _overview(self) -> tuple[str, pd.DataFrame]:
        return groups_headline(self.table, self._models[0]), without_needless_flag(self.table)

    def _panel(self, result: Fit) -> "tuple[Curves, Observations]":
        return fit_panel(result)


class StationEnergy(StationResult):
    """Wind-energy figures for each station, as returned by `energy` for `StationFits`.

    Its `table` has each station's `mean_speed`, `power_density` and, with a power curve,
    `annual_energy` and `capacity_factor`. Each has the limits that `Energy` defines, as in
    `mean_speed_lower` and `annual_energy_long_term_upper`. There are no shares or totals. Where
    it is known, `height` is the one at which the figures hold. Its
    `statistics`, `failures`, `notes` and `warnings` are as in `StationComparison`.

    Examples
    --------
    >>> from pymc_nww import datasets, energy, fit_groups
    >>> names = ["Monteiro", "Arapiraca"]
    >>> stations = {name: datasets.simulate_station(name, 2000) for name in names}
    >>> energy(fit_groups(stations, "station")).table["mean_speed"].idxmax()
    'Monteiro'
    """

    _KEY = "energy"

    @property
    def energies(self) -> "dict[str, Energy]":
        """All the figures of each station whose fit converged, by name."""
        return self._results

    def _row(self, result: "Energy | None") -> dict[str, object]:
        if result is None:
            return {"mean_speed": np.nan, "power_density": np.nan}
        row: dict[str, object] = {}
        for name in filter(result.table.index.__contains__, _MAIN_FIGURES):
            row[name] = result[name]
            row |= {f"{name}_{limit}": result.table.loc[name, limit] for limit in _LIMITS}
        if (site := result._site) is not None and site.height is not None:
            row["height"] = site.hub_height or site.height
        return row

    def _overview(self) -> tuple[str, pd.DataFrame]:
        headline = f"Energy by station, for {len(self._results)} of {len(self.table)} stations."
        return headline, self.table.filter([*_MAIN_FIGURES, "height"])

    def _draw(self, title: str | None, figure: "Canvas | None") -> "Figure":
        from .._presentation.plots import plot_group_energy, with_caption

        bars = self.table.rename(
            index=lambda label: label if label in self._results else f"{label} (no fit)",
            columns=lambda name: name.removeprefix("annual_").replace("power_density_", "power_"),
        )
        level = next(iter(self._results.values())).level if self._results else None
        drawn = plot_group_energy(bars, title, level=level, into=figure)
        held = {label: [own._conditions] for label, own in self._results.items()}
        warnings = [f"Warning: {warning}" for warning in self.warnings]
        caption = [*told_once(held, "All stations shown"), *warnings]
        return with_caption(drawn, caption, figure is None)


def _describe(observations: Observations | None) -> dict[str, float]:
    """The paper's descriptive statistics."""
    if observations is None:
        return {"n": 0}
    speeds = observations.values
    reached = np.cumsum(observations.counts)
    shares = observations.counts / reached[-1]
    mean = shares @ speeds
    second, third, fourth = (shares @ (speeds - mean) ** power for power in (2, 3, 4))
    middle = [np.searchsorted(reached, reached[-1] / 2, side) for side in ("left", "right")]
    n = observations.n_valid - observations.n_calm
    height = observations.stated_height
    return {
        "n": n if observations.n_known else np.nan,
        "mean": mean,
        "median": speeds[middle].mean(),
        "min": speeds[0],
        "max": speeds[-1],
        "variance": second * n / (n - 1) if observations.n_known else second,
        "skewness": third / second**1.5,
        "kurtosis": fourth / second**2 - 3,
    } | ({} if height is None else {"height": height})
