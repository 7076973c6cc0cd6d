"""Real sites, each fitted on alternate weeks or months and scored on the rest."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from common import BREJO_GRANDE, files, in_parallel, record, report
from held_out_plot import draw

from pymc_nww import Fit, compare
from pymc_nww._data.observations import Observations
from pymc_nww._data.observe import observe
from pymc_nww._data.options import DataOptions

OTHER_SITES = {
    "inmet_brejo_grande": BREJO_GRANDE,
    "inmet_jaguaruana": ["inmet/*JAGUARUANA*"],
    "inmet_monteiro": ["inmet/*MONTEIRO*"],
    "inmet_cabaceiras": ["inmet/*CABACEIRAS*"],
    "isd_725755": ["other/725755*"],
    "ndbc_46002": ["other/46002*"],
    "knmi_260": ["other/uurgeg*"],
    "dwd_2812": ["other/produkt*"],
    "us_jfk_airport": ["other/asos*"],
    "us_sand_point": ["other/703165*"],
    "model_tehachapi": ["other/*.srw"],
}
YARDSTICK = "weibull_mixture"
MODELS = [YARDSTICK, "average", "auto", "nww", "weibull"]
OPTIONS = {"resolution": "auto", "calm_limit": "auto"}


def _cell_scores(found: Fit, unseen: Observations) -> np.ndarray:
    """Of readings above the calms, on the condition that they are."""
    lower, upper = unseen.cell_edges
    if unseen.settings.resolution is None:
        scores = found.dist.logpdf(lower)
    else:
        lower, upper = found.dist.logsf(lower), found.dist.logsf(upper)
        scores = lower + np.log(-np.expm1(upper - lower))
    return scores - found.dist.logsf(unseen.settings.condition)


def _top_ratio(found: Fit, unseen: Observations) -> float:
    """The winds expected over the unseen half's top 0.1%, over those that came."""
    beyond = unseen.counts.sum() - np.cumsum(unseen.counts)
    cell = np.argmin(np.where(beyond > 0, abs(beyond / unseen.counts.sum() - 0.001), np.inf))
    share = found.dist.sf(unseen.cell_edges[1][cell]) / found.dist.sf(unseen.settings.condition)
    return share * unseen.counts.sum() / beyond[cell]


def site_rows(site: tuple[str, list[str]]) -> list[dict[str, object]]:
    warnings.simplefilter("ignore")
    speeds = record(*site[1]).dropna()
    elapsed = speeds.index - speeds.index[0]
    period = "30D" if elapsed[-1] > pd.Timedelta("1095D") else "7D"
    seen = np.asarray(elapsed // pd.Timedelta(period)) % 2 == 0
    fits = compare(speeds.where(seen), MODELS, block="auto", **OPTIONS).fits
    whole = observe(speeds, DataOptions(**OPTIONS))
    unseen = observe(speeds.mask(seen), DataOptions(block=period), part_of=whole)
    scores = {name: unseen.block_cell_counts @ _cell_scores(fits[name], unseen) for name in MODELS}
    sizes, windy = unseen.block_cell_counts.sum(axis=1), speeds[seen & (speeds > 0)]
    rows = []
    for name in MODELS:
        gaps = scores[name] - scores[YARDSTICK]
        error = np.std(gaps - sizes * gaps.sum() / sizes.sum(), ddof=1) * np.sqrt(sizes.size)
        rows.append(
            {
                "site": site[0],
                "model": name,
                "gain": 1000 * gaps.sum() / sizes.sum(),
                "error": 1000 * error / sizes.sum(),
                "top": _top_ratio(fits[name], unseen),
                "converged": fits[name].converged,
                "skewness": windy.skew(),
                "kurtosis": windy.kurt(),
            }
        )
    return rows


def _summary(rows: pd.DataFrame) -> pd.DataFrame:
    by_model = rows.assign(
        ahead=rows["gain"] > 0,
        clearly_ahead=rows["gain"] > 2 * rows["error"],
        clearly_behind=rows["gain"] < -2 * rows["error"],
        top_within_2=rows["top"].between(0.5, 2),
    ).groupby("model", sort=False)
    counts = by_model[["ahead", "clearly_ahead", "clearly_behind", "top_within_2", "converged"]]
    return counts.sum().assign(
        median_gain=by_model["gain"].median(),
        worst_tenth=by_model["gain"].quantile(0.1),
        median_top=by_model["top"].median(),
    )


def _nww_by_shape(rows: pd.DataFrame) -> pd.DataFrame:
    gains = rows.pivot(index="site", columns="model", values="gain")
    lead = gains["nww"] - gains["weibull"]
    kurtosis = pd.cut(rows.groupby("site")["kurtosis"].first(), [-np.inf, -0.5, 0, np.inf])
    return lead.groupby(kurtosis, observed=False).agg(
        sites="size", nww_beats_weibull=lambda own: (own > 0).sum(), median_lead="median"
    )


def study() -> None:
    sites = {path.name.split(".")[0]: [f"sites/{path.name}"] for path in files("sites/*.csv.gz")}
    found = in_parallel(site_rows, (sites | OTHER_SITES).items())
    rows = pd.DataFrame([row for own in found for row in own])
    for title, part in (("the sites folder", rows[rows["site"].isin(sites)]), ("all", rows)):
        print(f"Gain on the Weibull mixture, in {title} ({part['site'].nunique()} sites):")
        print(_summary(part).round(2).to_string())
    print("NWW against one Weibull, by the excess kurtosis of the fitted half:")
    print(_nww_by_shape(rows).round(1).to_string())
    average, n = _summary(rows).loc["average"], len(found)
    report("average ahead of the mixture", average["ahead"] / n, "share of sites", at_least=0.8)
    report("average clearly behind", average["clearly_behind"], "sites", at_most=1)
    report("top 0.1% within 2", average["top_within_2"] / n, "share of sites", at_least=0.9)
    rows.to_csv("held_out.csv", index=False)
    draw(rows, Path("held_out.png"))
    print("Wrote every site to held_out.csv and held_out.png.")
