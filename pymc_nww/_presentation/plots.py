"""Fitted distributions against the readings."""

import textwrap
from collections.abc import Mapping
from typing import TYPE_CHECKING, TypeAlias, cast

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.lines import Line2D
from matplotlib.projections.polar import PolarAxes
from matplotlib.ticker import MaxNLocator, PercentFormatter
from matplotlib.transforms import Bbox

from .._data.observations import Observations
from .._energy.reference_figures import histogram_edges
from .._energy.site import HOURS_PER_YEAR
from .._energy.wind_figures import FamilyWind
from .._errors import InputError
from .._formulas.family import quantile
from .._formulas.ops import NUMPY
from .._models.catalogue import Model
from .._types import Floats
from .reports import energy_table
from .styles import COLOURS, GREY, Style, distinct_styles, style_of
from .text import formatted, level_label, printable

if TYPE_CHECKING:
    import pandas as pd

Curves = Mapping[str, tuple[Model, Floats]]
"""By label, a model and its parameters."""
Canvas: TypeAlias = Figure | SubFigure

SPEED_LABEL = "Wind speed (m/s)"
_MAX_CURVES = 6
_CAPTION_LETTERS_PER_INCH = 13.75  # at a font size of 9


def new_figure(size: tuple[float, float], title: str | None, into: Canvas | None) -> Figure:
    """The caller's figure keeps its own size and layout."""
    if not isinstance(into, Canvas | None):
        raise InputError(
            f"figure must be a Matplotlib Figure or SubFigure; got {type(into).__name__}. "
            "Make one for each plot with plt.figure().subfigures(...)."
        )
    if into is not None and into.axes:
        raise InputError(
            "figure already has axes, which the plot would cover. Pass an empty one, such as a "
            "part of plt.figure().subfigures(...)."
        )
    figure = plt.figure(figsize=size, layout="constrained") if into is None else cast(Figure, into)
    if title:
        figure.suptitle(printable(title), parse_math=False, usetex=False)
    return figure


def fitted_wind(model: Model, constrained: Floats, observations: Observations) -> FamilyWind:
    """The distribution of the readings that the likelihood covers, for rows of parameters."""
    rows = np.atleast_2d(constrained)
    return FamilyWind.of(model.family, rows, np.zeros(len(rows)), observations)


def draw_histogram(axes: Axes, observations: Observations) -> Floats:
    """Returns the speeds at which to draw densities over it."""
    edges = histogram_edges(observations)
    counts = np.histogram(observations.values, edges, weights=observations.counts)[0]
    heights = counts / np.diff(edges) / observations.fitted_weight
    axes.stairs(heights, edges, fill=True, color=GREY, label="readings")
    right = min(edges[-1], 1.25 * observations.quantile(0.999))
    axes.set(xlim=(0, right), ylim=(0, 1.3 * heights.max()))
    return np.linspace(max(observations.settings.threshold, right / 400), right, 400)


def _draw_model(axes: Axes, x: Floats, y: Floats, style: Style, rank: int = 0) -> Line2D:
    """The best model is bolder, and lies on top."""
    width = 1.4 if rank else 2.0
    return axes.plot(x, y, linewidth=width, zorder=3 + 1 / (1 + rank), **style._asdict())[0]


def _empirical_cdf(observations: Observations) -> tuple[Floats, Floats]:
    """At the upper end of each cell above the calms."""
    upper = observations.cell_edges[1][: observations.values.size]
    beyond = observations.counts.sum() - np.cumsum(observations.counts)
    return upper, 1 - beyond / observations.fitted_weight


def plot_fits(
    curves: Curves, observations: Observations, title: str | None, *, into: Canvas | None = None
) -> Figure:
    """Densities over the histogram, each cdf's misfit, and a Q-Q plot."""
    figure = new_figure((13, 4.6), title, into)
    density, cdf, qq = figure.subplots(1, 3)
    x = draw_histogram(density, observations)
    upper, reached = _empirical_cdf(observations)
    picks = np.unique(np.searchsorted(upper, np.linspace(upper[0], upper[-1], 120)))
    cdf.axhline(0, color="0.55", linewidth=0.8)
    # The last cell's cdf is 1, which has no finite quantile.
    shares = np.minimum(reached[picks], 1 - 0.5 / observations.n)
    styles = distinct_styles({label: model.name for label, (model, _) in curves.items()})
    for rank, (label, (model, constrained)) in enumerate(list(curves.items())[:_MAX_CURVES]):
        wind, style = fitted_wind(model, constrained, observations), styles[label]
        _draw_model(density, x, wind.density(x)[0], style, rank).set_label(label)
        misfit = 1 - wind.exceeds(upper[picks])[0] - reached[picks]
        _draw_model(cdf, upper[picks], 100 * misfit, style, rank)
        above_floor = model.family.logsf(NUMPY, np.float64(wind.floor), list(constrained))
        expected = quantile(model.family, np.log1p(-shares) + above_floor, list(constrained))
        _draw_model(qq, expected, upper[picks], style, rank)
    limit = 1.05 * upper[-1]
    qq.plot([0, limit], [0, limit], color="0.55", linewidth=0.8)
    calms = f" (without {observations.calm_share:.1%} calms)" if observations.calm_share > 0 else ""
    density.set(xlabel=SPEED_LABEL, ylabel="Density", title="Density" + calms)
    cdf.set(
        xlabel=SPEED_LABEL,
        ylabel="Model minus readings (percentage points)",
        title="Misfit of the cumulative distribution",
        xlim=density.get_xlim(),
    )
    qq.set(xlabel="Model quantile (m/s)", ylabel="Observed quantile (m/s)", title="Q-Q plot")
    qq.set(xlim=(0, limit), ylim=(0, limit))
    handles, labels = density.get_legend_handles_labels()
    columns = len(labels) if sum(map(len, labels)) < 100 else 4
    cut = f"The best {_MAX_CURVES} of {len(curves)}" if len(curves) > _MAX_CURVES else None
    legend = figure.legend(
        handles, labels, loc="outside lower center", ncols=columns, frameon=False, title=cut
    )
    for text in legend.get_texts():
        text.set_parse_math(False)
    return figure


def plot_groups(
    groups: Mapping[str, tuple[Curves, Observations] | None],
    title: str | None,
    *,
    into: Canvas | None = None,
) -> Figure:
    """A histogram with its fits for each group, on shared axes. None marks a group without one."""
    n_columns = min(len(groups), 4 if len(groups) <= 16 else 6)
    n_rows = -(-len(groups) // n_columns)
    figure = new_figure((max(7, 2.7 * n_columns), 1.9 * n_rows + 1.3), title, into)
    grid = figure.subplots(n_rows, n_columns, sharex=True, sharey=True, squeeze=False).ravel()
    drawn = [group[0] for group in groups.values() if group]
    styles = distinct_styles(
        {label: curve[0].name for each in drawn for label, curve in each.items()}
    )
    limits, lines = [(1.0, 0.0)], {}
    for axes, (name, group) in zip(grid, groups.items(), strict=False):
        size = f" (n = {group[1].n:,})" if group and group[1].n_known else ""
        axes.set_title(
            printable(name) + (size if group else " (no fit)"), fontsize=10, parse_math=False
        )
        if group:
            x = draw_histogram(axes, group[1])
            limits.append((axes.get_xlim()[1], axes.get_ylim()[1] / 1.15))
            for rank, (label, (model, constrained)) in enumerate(
                list(group[0].items())[:_MAX_CURVES]
            ):
                density = fitted_wind(model, constrained, group[1]).density(x)[0]
                lines[label] = _draw_model(axes, x, density, styles[label], rank)
    for axes in grid[len(groups) :]:
        axes.set_visible(False)
    for axes in grid[len(groups) - n_columns : len(groups)]:
        axes.tick_params(labelbottom=True)
    right, top = np.max(limits, axis=0)
    grid[0].set(xlim=(0, right), ylim=(0, top or 1))
    figure.supxlabel(SPEED_LABEL, fontsize=10)
    figure.supylabel("Density", fontsize=10)
    figure.legend(
        lines.values(), lines.keys(), loc="outside right upper", frameon=False, fontsize=9
    )
    return figure


def plot_ranking(table: "pd.DataFrame", title: str | None, *, into: Canvas | None = None) -> Figure:
    scored = table[table["elpd"].notna()]
    figure = new_figure((7, 1.4 + 0.45 * len(scored)), title, into)
    axes, rows = figure.subplots(), np.arange(len(scored))
    gap, error = scored["elpd_diff"], scored["dse"]
    axes.axvline(0, color="0.6", linestyle="--", linewidth=1)
    for errors, width in ((2, 1.2), (1, 3.5)):
        axes.hlines(rows, gap - errors * error, gap + errors * error, COLOURS[1], linewidth=width)
    axes.plot(gap, rows, "o", color=COLOURS[1], markerfacecolor="white", markersize=7)
    labels = [
        printable(name) if converged else f"{printable(name)} (not converged)"
        for name, converged in scored["converged"].items()
    ]
    axes.set_yticks(rows, labels, parse_math=False)
    axes.set_ylim(len(scored) - 0.5, -0.5)
    axes.set_xlabel("LOO elpd less the best model's, with 1 and 2 standard errors")
    return figure


def plot_rose(
    table: "pd.DataFrame", title: str | None, sectors: int = 12, *, into: Canvas | None = None
) -> Figure:
    """Each sector's share of the time and of the energy, and its mean speed, with north up."""
    centres = np.radians([float(label.rstrip("°")) for label in table.index])
    width = 0.9 * 2 * np.pi / sectors
    panels = {
        "frequency": ("Share of the time", COLOURS[5]),
        "energy_share": ("Share of the energy", COLOURS[4]),
        "mean": ("Mean speed (m/s)", "0.6"),
    }
    figure = new_figure((13, 4.9), title, into)
    shown = table.reindex(columns=list(panels)).astype(float)
    for place, (column, (heading, colour)) in enumerate(panels.items(), start=1):
        axes = PolarAxes(figure, 1, 3, place, theta_offset=np.pi / 2, theta_direction=-1)
        figure.add_axes(axes)
        axes.bar(centres, shown[column].fillna(0), width, color=colour, edgecolor="white")
        axes.set_thetagrids(range(0, 360, 45), ["N", "NE", "E", "SE", "S", "SW", "W", "NW"])
        axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        if column != "mean":
            axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
            axes.set_ylim(
                0, 1.05 * shown[["frequency", "energy_share"]].fillna(0.01).max(axis=None)
            )
        axes.set_title(heading)
        axes.grid(alpha=0.5)
    return figure


def plot_energy(
    table: "pd.DataFrame",
    model: str,
    level: float,
    title: str | None,
    curves: "pd.DataFrame | None" = None,
    hub_height: float | None = None,
    *,
    into: Canvas | None = None,
) -> Figure:
    """Where the energy comes from, over the figures themselves.

    `curves` is indexed by the speed at the hub, and has the model's `density`, that of the
    `readings` and, with a power curve, the `power` in kW.
    """
    height = 0.27 * (len(table) + 1)
    if curves is None:
        figure = new_figure((12, 0.5 + height), title or model, into)
        _draw_table(figure.subplots(), energy_table(table, level))
        return figure
    figure = new_figure((12, 4.2 + height), title, into)
    grid = figure.add_gridspec(2, 3, height_ratios=(3.1, height))
    density, power, product = (figure.add_subplot(grid[0, column]) for column in range(3))
    speeds = curves.index.to_numpy(dtype=float)
    if "power" in curves:
        gain, factor = curves["power"].to_numpy(), HOURS_PER_YEAR / 1000
        power.set(title="Power curve", ylabel="Power (kW)")
        product.set(title="Their product: energy", ylabel="MWh in 8,766 hours, per m/s")
    else:
        gain, factor = speeds**3, 1.0
        power.set(title="Speed cubed", ylabel="m³/s³")
        product.set(title="Their product: the wind's power", ylabel="m³/s³, per m/s")
    power.plot(speeds, gain, color="0.25")
    for axes, weight in ((density, 1.0), (product, gain * factor)):
        if curves["readings"].notna().any():
            bins = curves["readings"].diff().ne(0).cumsum()
            heights = (curves["readings"] * weight).groupby(bins).transform("mean")
            axes.fill_between(speeds, heights, color=GREY, linewidth=0, label="readings")
        line = _draw_model(axes, speeds, curves["density"].to_numpy() * weight, style_of(model))
        line.set_label(printable(model))
    density.set(title="Density", ylabel="Share of the time, per m/s")
    for text in density.legend(frameon=False, fontsize=9).get_texts():
        text.set_parse_math(False)
    label = SPEED_LABEL if hub_height is None else f"Wind speed at the hub, {hub_height:g} m (m/s)"
    for axes in (density, power, product):
        axes.set(xlabel=label, xlim=(0, speeds[-1]), ylim=(0, None))
    _draw_table(figure.add_subplot(grid[1, :]), energy_table(table, level))
    return figure


def with_caption(figure: Figure, sentences: list[str], grow: bool) -> Figure:
    """A picture that is passed on must take its warnings with it."""
    width = round(_CAPTION_LETTERS_PER_INCH * figure.bbox.width / figure.dpi)
    lines = [line for sentence in sentences for line in textwrap.wrap(printable(sentence), width)]
    if grow:
        figure.set_figheight(figure.get_figheight() + 0.17 * len(lines))
    figure.supxlabel("\n".join(lines), x=0.01, ha="left", fontsize=9, parse_math=False)
    return figure


def plot_group_energy(
    table: "pd.DataFrame",
    title: str | None,
    *,
    level: float | None = None,
    into: Canvas | None = None,
) -> Figure:
    """Each month's, hour's or station's annual energy, or else its power density."""
    name, prefix, label = "power_density", "power", "Power density (W/m²)"
    if "energy" in table:
        name, prefix, label = "energy", "energy", "Energy (MWh a year)"
    shown = table.reindex(columns=[name, f"{prefix}_lower", f"{prefix}_upper"]).astype(float)
    figure = new_figure((max(8, 0.5 * len(table)), 4.2), title, into)
    axes = figure.subplots()
    places = np.arange(len(table))
    axes.bar(places, shown[name], color=COLOURS[4])
    axes.set_xticks(places, list(map(printable, table.index)), parse_math=False)
    if table.index.name == "station":
        axes.set_xlim(-0.6, len(table) - 0.4)  # keeps the place of a station without a bar
        plt.setp(axes.get_xticklabels(), rotation=30, ha="right")
    interval = "sampling interval" if level is None else f"{level_label(level)} sampling interval"
    axes.vlines(places, shown.iloc[:, 1], shown.iloc[:, 2], color="0.25", label=interval)
    axes.set(ylabel=label)
    axes.margins(y=0.15)  # room for the legend
    axes.legend(frameon=False)
    return figure


def _draw_table(axes: Axes, table: "pd.DataFrame") -> None:
    text = formatted(table).rename(index=lambda name: name.replace("_", " ")).reset_index()
    axes.set_axis_off()
    widths = [3 + max(map(len, [name, *cells])) for name, cells in text.items()]
    drawn = axes.table(
        text.to_numpy(), colLabels=list(text), colWidths=widths, edges="open", bbox=Bbox.unit()
    )
    drawn.auto_set_font_size(False)
    for (row, column), cell in drawn.get_celld().items():
        cell.set_text_props(weight="normal" if row else "bold", ha="right" if column else "left")
        cell.visible_edges = "" if row else "B"
