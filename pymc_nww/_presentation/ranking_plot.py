"""Models' differences in LOO score."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure

from .plots import new_figure
from .styles import COLOURS
from .text import printable

if TYPE_CHECKING:
    import pandas as pd


def plot_ranking(table: "pd.DataFrame", title: str | None) -> Figure:
    scored = table[table["elpd"].notna()]
    figure = new_figure((7, 1.4 + 0.45 * len(scored)), title)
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
