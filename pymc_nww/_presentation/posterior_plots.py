"""Checks of priors and posteriors."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from .._data.observations import Observations
from .._energy.distribution import SpeedDistribution
from .._estimation.sandwich import resampled_counts
from .._models.catalogue import Model
from .._types import Floats, Ints
from .plots import SPEED_LABEL, Canvas, draw_histogram, fitted_wind, new_figure
from .styles import COLOURS, style_of

_BAND = (0.05, 0.5, 0.95)


def _replicated_gaps(
    observations: Observations, cells: Ints, cdfs: Floats, rng: np.random.Generator
) -> Floats:
    """How far the empirical cdf of a record like this one strays from the model's median."""
    if not observations.needs_sandwich:
        shares = np.diff(cdfs, prepend=0, append=1).clip(0)
        replicas = rng.multinomial(observations.n, shares / shares.sum(axis=1, keepdims=True))
        return np.cumsum(replicas, axis=1)[:, :-1] / observations.n - np.median(cdfs, axis=0)
    counts = resampled_counts(observations, len(cdfs), rng)
    resampled = np.array([_cdf(observations, row)[cells] for row in counts])
    return resampled - resampled.mean(axis=0)


def _cdf(observations: Observations, cell_counts: Floats) -> Floats:
    """At the upper end of each cell above the calms."""
    winds = cell_counts[: observations.values.size]
    return 1 - (winds.sum() - np.cumsum(winds)) / cell_counts.sum()


def plot_posterior(
    wind: SpeedDistribution,
    name: str,
    observations: Observations,
    traces: Mapping[str, Floats],
    n_parameters: int,
    ceiling: float,
    title: str | None,
    *,
    into: Canvas | None = None,
) -> Figure:
    """The density band over the histogram, calibration under `ceiling`, and the traces."""
    figure = new_figure((12, 7), title, into)
    top, bottom = np.ravel(np.array(figure.subfigures(2, 1, height_ratios=(3, 2))))
    density, calibration = top.subplots(1, 2)
    x = draw_histogram(density, observations)
    colour = style_of(name).color
    low, middle, high = np.quantile(wind.density(x), _BAND, axis=0)
    density.fill_between(x, low, high, color=colour, alpha=0.35, linewidth=0, label="90% band")
    density.plot(x, middle, color=colour, linewidth=1.2, label=f"{name}, median")
    density.set(xlabel=SPEED_LABEL, ylabel="Density", title="Posterior density")
    density.legend(frameon=False)

    observed = _cdf(observations, observations.cell_counts)
    cells = np.unique(np.searchsorted(observed, np.linspace(0, 1, 200)).clip(max=observed.size - 1))
    cells = cells[observations.cell_edges[1][cells] < ceiling]
    cdfs = 1 - wind.exceeds(observations.cell_edges[1][cells])
    expected = np.median(cdfs, axis=0)
    gaps = _replicated_gaps(observations, cells, cdfs, np.random.default_rng(0))
    low, _, high = np.quantile(gaps, _BAND, axis=0)
    calibration.fill_between(
        expected, low, high, color="0.85", label="90% of such records, pointwise"
    )
    calibration.plot(expected, observed[cells] - expected, color=colour, label="this record")
    calibration.axhline(0, color="0.4", linewidth=0.8)
    calibration.set(xlabel="Model probability", ylabel="Observed minus model", title="Calibration")
    calibration.margins(y=0.15)
    calibration.legend(loc="upper center", ncols=2, frameon=False)

    panels = bottom.subplots(1, len(traces), squeeze=False)[0]
    for axes, (parameter, chains) in zip(panels, traces.items(), strict=True):
        for chain, values in enumerate(chains):
            axes.plot(values, linewidth=0.4, alpha=0.7, color=COLOURS[chain % len(COLOURS)])
        axes.set(title=parameter, xlabel="Draw")
    if len(traces) < n_parameters:
        bottom.suptitle(f"Traces of {len(traces)} of the {n_parameters:,} parameters", fontsize=10)
    return figure


def plot_prior(
    model: Model, observations: Observations, draws: Floats, *, into: Canvas | None = None
) -> Figure:
    """Densities that the priors allow, and their mean speeds, beside the readings'."""
    figure = new_figure((11, 4), f"Prior predictive check of {model.name}", into)
    density, means = figure.subplots(1, 2)
    wind = fitted_wind(model, draws, observations)
    x = draw_histogram(density, observations)
    x = np.linspace(x[0], 1.5 * x[-1], 400)
    colour = style_of(model.name).color
    lines = density.plot(x, wind.density(x)[:60].T, color=colour, linewidth=0.6, alpha=0.5)
    lines[0].set_label("prior draws")
    density.set(
        xlabel=SPEED_LABEL, ylabel="Density", xlim=(0, x[-1]), ylim=(0, 2 * density.get_ylim()[1])
    )
    density.legend(frameon=False)
    speeds = np.clip(
        wind.moments()[0], observations.mean_speed / 100, observations.mean_speed * 100
    )
    means.hist(
        speeds,
        np.geomspace(speeds.min(), speeds.max() * 1.001, 40),
        color=colour,
        label="prior draws",
    )
    means.axvline(observations.mean_speed, color="black", label="readings")
    means.set(xlabel="Mean speed (m/s)", ylabel="Draws", xscale="log")
    means.legend(frameon=False)
    return figure
