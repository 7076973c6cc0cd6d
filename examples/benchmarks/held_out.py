"""Each site's score on blocks that played no part in fitting a model or in choosing it."""

import multiprocessing
import os
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd
from common import BREJO_GRANDE, files, record

from pymc_nww import Fit, fit

SITES = {
    "Brejo Grande": BREJO_GRANDE,
    "Jaguaruana": ["inmet/*JAGUARUANA*"],
    "Monteiro": ["inmet/*MONTEIRO*"],
    "Cabaceiras": ["inmet/*CABACEIRAS*"],
    "João Pessoa (daily)": ["inmet/dados_A320*"],
    "Bagé": ["inmet/generatedBy*"],
    "ISD 725755": ["other/725755*"],
    "Buoy 46002": ["other/46002*"],
    "Buoy 46097": ["other/46097*"],
    "KNMI 260": ["other/uurgeg*"],
    "DWD 2812": ["other/produkt*"],
    "JFK": ["other/asos*"],
    "Sand Point": ["other/703165*"],
    "Tehachapi": ["other/*.srw"],
}
MODELS = ("weibull_mixture", "nww", "weibull", "normal_mixture", "auto")
_OUTER_FOLDS = 4


def _log_scores(found: Fit, speeds: np.ndarray) -> np.ndarray:
    """Of readings above the calms, on the condition that they are."""
    if (step := found.resolution) is None:
        return found.dist.logpdf(speeds) - (
            found.dist.logsf(found.calm_limit) if found.calm_limit else 0
        )
    edge = (np.floor(found.calm_limit / step + 1e-6) + 0.5) * step
    lower, upper = found.dist.logsf(speeds - step / 2), found.dist.logsf(speeds + step / 2)
    return lower + np.log(-np.expm1(upper - lower)) - found.dist.logsf(edge)


def score_site(site: str) -> dict[str, object]:
    warnings.simplefilter("ignore")
    speeds = record(*SITES[site])
    whole = fit(speeds, "weibull", resolution="auto", calm_limit="auto", block="auto")
    if whole.resolution:
        speeds = (speeds / whole.resolution).round() * whole.resolution
    if isinstance(whole.block, str):
        block = np.asarray((speeds.index - speeds.dropna().index[0]) // pd.Timedelta(whole.block))
    else:
        block = np.arange(len(speeds)) // whole.block
    options = {"resolution": whole.resolution, "calm_limit": whole.calm_limit, "block": whole.block}
    windy = (speeds > whole.calm_limit * (1 + 1e-6)).to_numpy()
    scores, picks, unconverged = pd.DataFrame(0.0, np.flatnonzero(windy), MODELS), [], set()
    for fold in range(_OUTER_FOLDS):
        unseen = block % _OUTER_FOLDS == fold
        for model in MODELS:
            found = fit(speeds.mask(unseen), model, **options)
            scores.loc[unseen[windy], model] = _log_scores(found, speeds.to_numpy()[unseen & windy])
            unconverged |= set() if found.converged else {model}
        picks.append(found.model.removeprefix("normal_g:"))
    gaps = scores.sub(scores["weibull_mixture"], axis=0)
    by_block = (gaps - gaps.mean()).groupby(block[windy]).sum()
    errors = by_block.std() * np.sqrt(len(by_block))
    row = {
        "site": site,
        "n": len(scores),
        "weibull_mixture": f"{scores['weibull_mixture'].mean():.4f}",
    }
    row |= {
        model: f"{gaps[model].sum():+.0f} ({errors[model]:.0f})" + "*" * (model in unconverged)
        for model in MODELS[1:]
    }
    return row | {
        "most picked": max(picks, key=picks.count),
        "z": gaps["auto"].sum() / (errors["auto"] or 1),
    }


def table() -> None:
    files(*BREJO_GRANDE)
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        rows = pd.DataFrame(pool.map(score_site, SITES)).set_index("site")
    del os.environ["OPENBLAS_NUM_THREADS"]
    z = rows.pop("z")
    print(
        "The Weibull mixture's log score per reading, and the others' total gain on it "
        "(standard error)."
    )
    print("* marks a fold without a proper maximum.", rows.to_string(), sep="\n")
    print(
        f"auto is ahead at {(z > 0).sum()} of {len(z)} sites, beyond two standard errors at "
        f"{(z > 2).sum()}; it is behind beyond two standard errors at {(z < -2).sum()}."
    )
