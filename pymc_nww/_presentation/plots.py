"""Fitted distributions against the readings."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._data.observations import Observations
from .._energy.reference_figures import histogram_edges
from .._energy.wind_figures import Wind
from .._formulas.ops import NUMPY
from .._formulas.quantiles import quantile
from .._models.catalogue import Model
from .._types import Floats
from .text import number, printable

if TYPE_CHECKING:
    import pandas as pd

Curves = Mapping[str, tuple[Model, Floats]]
"""By label, a model and its parameters."""

# Okabe and Ito's colours, which stay apart for colour-blind readers.
COLOURS = ("#D55E00", "#0072B2", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
_DASHES = ("-", "--", "-.", (0, (1, 1)), (0, (5, 1, 1, 1, 1, 1)), (0, (6, 3)))
GREY = "0.82"
SPEED_LABEL = "Wind speed (m/s)"


def new_figure(size: tuple[float, float], title: str | None) -> Figure:
    figure = plt.figure(figsize=size, layout="constrained")
    if title:
        figure.suptitle(printable(title), parse_math=False, usetex=False)
    return figure


def fitted_wind(model: Model, natural: Floats, observations: Observations) -> Wind:
    """The distribution of the readings that the likelihood covers, for rows of parameters."""
    rows = np.atleast_2d(natural)
    return Wind.of(model.family, rows, np.zeros(len(rows)), observations)


def draw_histogram(axes: Axes, observations: Observations) -> Floats:
    """Returns the speeds at which to draw densities over it."""
    edges = histogram_edges(observations)
    counts = np.histogram(observations.values, edges, weights=observations.counts)[0]
    heights = counts / np.diff(edges) / observations.n
    axes.stairs(heights, edges, fill=True, color=GREY, label="readings")
    right = min(edges[-1], 1.25 * observations.quantile(0.999))
    axes.set(xlim=(0, right), ylim=(0, 1.3 * heights.max()))
    return np.linspace(max(observations.settings.threshold, right / 400), right, 400)


def _style(index: int) -> dict[str, Any]:
    return {
        "color": COLOURS[index],
        "linestyle": _DASHES[index],
        "linewidth": 1.4 if index else 2.0,
        "zorder": 9 - index,
    }


def _empirical_cdf(observations: Observations) -> tuple[Floats, Floats]:
    """At the upper end of each cell above the calms."""
    calms = observations.n - observations.counts.sum()
    upper = observations.cell_edges[1][: observations.values.size]
    return upper, (calms + np.cumsum(observations.counts)) / observations.n


def plot_fits(curves: Curves, observations: Observations, title: str | None) -> Figure:
    """Densities over the histogram, cdfs, and a Q-Q plot."""
    figure = new_figure((13, 4.3), title)
    density, cdf, qq = figure.subplots(1, 3)
    x = draw_histogram(density, observations)
    upper, reached = _empirical_cdf(observations)
    picks = np.unique(np.searchsorted(upper, np.linspace(upper[0], upper[-1], 120)))
    cdf.plot(upper[picks], reached[picks], "o", color="0.55", markersize=3.5, label="readings")
    # The last cell's cdf is 1, which has no finite quantile.
    shares = np.minimum(reached[picks], 1 - 0.5 / observations.n)
    for index, (label, (model, natural)) in enumerate(list(curves.items())[: len(COLOURS)]):
        wind, style = fitted_wind(model, natural, observations), _style(index)
        density.plot(x, wind.density(x)[0], label=label, **style)
        cdf.plot(x, 1 - wind.exceeds(x)[0], **style)
        above_floor = model.family.logsf(NUMPY, np.float64(wind.floor), list(natural))
        qq.plot(
            quantile(model.family, np.log1p(-shares) + above_floor, list(natural)),
            upper[picks],
            **style,
        )
    limit = 1.05 * upper[-1]
    qq.plot([0, limit], [0, limit], color="0.55", linewidth=0.8)
    calms = f" (without {observations.calm_share:.1%} calms)" if observations.calm_share > 0 else ""
    density.set(xlabel=SPEED_LABEL, ylabel="Density", title="Density" + calms)
    cdf.set(
        xlabel=SPEED_LABEL,
        ylabel="Probability",
        title="Cumulative distribution",
        xlim=density.get_xlim(),
    )
    qq.set(xlabel="Model quantile (m/s)", ylabel="Observed quantile (m/s)", title="Q-Q plot")
    qq.set(xlim=(0, limit), ylim=(0, limit))
    legend = cdf.legend(
        *density.get_legend_handles_labels(), loc="lower right", frameon=False, fontsize=9
    )
    for text in legend.get_texts():
        text.set_parse_math(False)
    return figure


def plot_groups(
    groups: Mapping[str, tuple[Curves, Observations] | None], title: str | None
) -> Figure:
    """A histogram with its fits for each group, on shared axes. None marks a group without one."""
    n_columns = min(len(groups), 4 if len(groups) <= 16 else 6)
    n_rows = -(-len(groups) // n_columns)
    figure = new_figure((max(7, 2.7 * n_columns), 1.9 * n_rows + 1.3), title)
    grid = figure.subplots(n_rows, n_columns, sharex=True, sharey=True, squeeze=False).ravel()
    labels = list(dict.fromkeys(label for group in groups.values() if group for label in group[0]))
    limits, lines = [(1.0, 0.0)], {}
    for axes, (name, group) in zip(grid, groups.items(), strict=False):
        axes.set_title(f"{name} (n = {group[1].n:,})" if group else f"{name} (no fit)", fontsize=10)
        if group:
            x = draw_histogram(axes, group[1])
            limits.append((axes.get_xlim()[1], axes.get_ylim()[1] / 1.15))
            for label, (model, natural) in group[0].items():
                style = _style(labels.index(label) % len(COLOURS))
                [lines[label]] = axes.plot(
                    x, fitted_wind(model, natural, group[1]).density(x)[0], **style
                )
    for axes in grid[len(groups) :]:
        axes.set_visible(False)
    right, top = np.max(limits, axis=0)
    grid[0].set(xlim=(0, right), ylim=(0, top or 1))
    figure.supxlabel(SPEED_LABEL, fontsize=10)
    figure.supylabel("Density", fontsize=10)
    figure.legend(
        lines.values(), lines.keys(), loc="outside right upper", frameon=False, fontsize=9
    )
    return figure


def plot_energy(table: "pd.DataFrame", model: str, level: float, title: str | None) -> Figure:
    """Each figure's interval and the WAsP fit's value, relative to the readings' own."""
    shown = table[(table["readings"] > 0) & table["estimate"].notna()]
    percent = 100 * (
        shown[["estimate", "lower", "upper", "wasp"]].div(shown["readings"], axis=0) - 1
    )
    figure = new_figure((8, 1.6 + 0.42 * len(shown)), title)
    axes, rows = figure.subplots(), np.arange(len(shown))
    axes.axvline(0, color="0.55", linewidth=0.8)
    axes.hlines(rows - 0.12, percent["lower"], percent["upper"], color=COLOURS[0])
    axes.plot(
        percent["estimate"],
        rows - 0.12,
        "o",
        color=COLOURS[0],
        label=f"{model}, {level:.0%} interval",
    )
    axes.plot(
        percent["wasp"], rows + 0.18, "s", color=COLOURS[1], markersize=5, label="WAsP Weibull"
    )
    axes.set_yticks(rows, [name.replace("_", " ") for name in shown.index])
    axes.set(xlabel="Difference from the readings' own figure (%)", ylim=(len(shown) - 0.5, -0.5))
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    return figure


def plot_figures(table: "pd.DataFrame", title: str) -> Figure:
    """Figures that have nothing to be set beside, as bars in a panel for each unit."""
    units = table.groupby("unit", sort=False)["estimate"]
    figure = new_figure((8, 0.6 + 0.3 * len(table) + 0.55 * len(units)), title)
    panels = figure.subplots(len(units), height_ratios=units.size().tolist())
    for axes, (unit, values) in zip(panels, units, strict=True):
        names = [name.replace("_", " ") for name in values.index]
        bars = axes.barh(names, np.nan_to_num(values, posinf=0), color=COLOURS[0], height=0.6)
        axes.bar_label(bars, [number(v) if v < np.inf else "infinite" for v in values], padding=3)
        axes.margins(x=0.12)
        axes.set(xlabel=unit, xlim=(0, None), ylim=(len(names) - 0.5, -0.5))
    return figure
