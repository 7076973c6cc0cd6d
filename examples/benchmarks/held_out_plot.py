"""The picture of the held-out study."""

from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd

MARKS = {
    "average": ("black", "o"),
    "auto": ("#009E73", "+"),
    "nww": ("#D55E00", "D"),
    "weibull": ("#0072B2", "x"),
}


def draw(rows: pd.DataFrame, path: Path) -> None:
    table = rows.set_index(["model", "site"])
    order = table.loc["average", "kurtosis"].sort_values(ascending=False)
    labels = [f"{site.replace('_', ' ')} ({value:+.1f})" for site, value in order.items()]
    figure, (gain, top) = plt.subplots(
        1, 2, figsize=(11, 10), sharey=True, layout="constrained", width_ratios=(3, 2)
    )
    average = table.loc["average"].loc[order.index]
    gain.errorbar(average["gain"], labels, xerr=2 * average["error"], fmt="none", ecolor="0.6")
    for model, (colour, marker) in reversed(MARKS.items()):
        own, style = table.loc[model].loc[order.index], {"c": colour, "marker": marker, "s": 22}
        gain.scatter(own["gain"], labels, label=model, zorder=3, **style)
        top.scatter(own["top"].clip(0.03, 10), labels, zorder=3, **style)
    gain.axvline(0, color="0.3", linewidth=0.8)
    gain.set_xscale("symlog", linthresh=3)
    gain.set_xticks(ticks := [-100, -30, -10, -3, 0, 3, 10, 30], map(str, ticks))
    gain.set_xlabel(
        "Thousandths of a nat a reading, logarithmic beyond ±3\nGrey bars are two standard errors"
    )
    gain.set(title="Gain on the Weibull mixture", ylabel="Site (excess kurtosis)")
    top.set_xlim(0.02, 14)
    top.axvspan(0.5, 2, color="0.9")
    top.set(xscale="log", title="The top 0.1% of winds", xlabel="Expected over observed")
    top.set_xticks([0.03, 0.1, 0.5, 1, 2, 10], ["≤0.03", "0.1", "0.5", "1", "2", "≥10"])
    for axes in (gain, top):
        axes.grid(axis="y", alpha=0.3)
        axes.margins(y=0.015)
        axes.tick_params(labelsize=8.5)
    figure.legend(loc="outside lower center", ncols=len(MARKS), frameon=False, reverse=True)
    figure.savefig(path, dpi=90)
