"""Stations with NWW parameters of their own: their basins against enumeration, and the cost."""

import logging
import time
import warnings
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from common import files, in_fresh_process, report
from scipy import special
from scipy import stats as sps

from pymc_nww import fit, read_wind, stats

STEP = 0.1
CENTRE = np.array([0.7, 1.5, 0.7, 1.5])
OWN_SPREAD = 0.75
CENTRE_SPREAD = 0.5
POOLED_SPREAD = sps.lognorm(0.4, scale=0.3)
PROPOSALS = 20_000
REAL_STATIONS = ["ARAPIRACA", "CABACEIRAS", "JAGUARUANA", "MONTEIRO"]


def simulated(count: int) -> list[np.ndarray]:
    wind = stats.nww(1.3, 3.5, 3.2, 5.5)
    return [wind.rvs(800, random_state=seed).round(1) for seed in range(count)]


def build(records: list[Any], pooling: str | None, calms: bool = False) -> Any:
    """`pooling` is None, "centred" or "non-centred"."""
    import pymc as pm

    from pymc_nww import NWW, Recorded

    shape = len(records), 4
    station = np.repeat(range(len(records)), [len(record) for record in records])
    with pm.Model() as model:
        centre, spread = CENTRE, OWN_SPREAD
        if pooling:
            centre = pm.Normal("centre", CENTRE, CENTRE_SPREAD)
            spread = pm.LogNormal("spread", np.log(POOLED_SPREAD.median()), 0.4, shape=4)
        if pooling == "non-centred":
            logs = pm.Deterministic("logs", centre + spread * pm.Normal("z", shape=shape))
        else:
            logs = pm.Normal("logs", centre, spread, shape=shape)
        wind = NWW.dist(*(pm.math.exp(logs)[station, i] for i in range(4)))
        share = pm.Beta("calm_share", 1, 4, shape=len(records))[station] if calms else None
        speeds = pd.concat(map(pd.Series, records))
        Recorded("speed", wind, resolution=STEP, calm_share=share, observed=speeds)
    return model


def _log_likelihood(logs: np.ndarray, record: np.ndarray) -> np.ndarray:
    """From the paper's cdf, by SciPy alone."""
    values, counts = np.unique(record, return_counts=True)
    k1, lam1, k2, lam2 = np.exp(logs).T[..., None]
    tails = []
    for edge in (np.maximum(values - STEP / 2, 0), values + STEP / 2):
        first = np.expm1(np.minimum((edge / lam1) ** k1, 50))
        tails.append(special.ndtr(-first) + special.ndtr(-((edge / lam2) ** k2)))
    return np.log(np.maximum(tails[0] - tails[1], 1e-300)) @ counts


def _weighted_draws(record: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Log parameters about each maximum, and the logs of their likelihood over the proposal."""
    proposals = []
    for mode in fit(record, resolution=STEP, calms="censored").modes:
        local = fit(record, resolution=STEP, calms="censored", start=mode.params)
        values = np.array(list(local.params.values()))
        covariance = np.asarray(local.cov) / np.outer(values, values)
        proposals.append(sps.multivariate_t(np.log(values), 2 * covariance, df=3))
    logs = np.concatenate([proposal.rvs(PROPOSALS, rng) for proposal in proposals]).clip(-5, 5)
    proposed = special.logsumexp([proposal.logpdf(logs) for proposal in proposals], axis=0)
    with np.errstate(over="ignore"):
        return logs, _log_likelihood(logs, record) - proposed


def _is_ordered(logs: np.ndarray) -> np.ndarray:
    """Whether lam1 is under lam2, which tells these stations' basins apart."""
    return logs[..., 1] < logs[..., 3]


def _pooled_prior(logs: np.ndarray) -> np.ndarray:
    """Of (draw, station, parameter), with the centres and the spreads integrated out."""
    count, gaps = logs.shape[1], logs - CENTRE
    means, squares = gaps.mean(axis=1)[..., None], count * gaps.var(axis=1)[..., None]
    spreads = POOLED_SPREAD.ppf((np.arange(40) + 0.5) / 40)
    variances = CENTRE_SPREAD**2 + spreads**2 / count
    within = -squares / spreads**2 / 2 - (count - 1) * np.log(spreads)
    between = -(means**2) / variances / 2 - np.log(variances) / 2
    return special.logsumexp(within + between, axis=-1).sum(axis=-1)


def exact_shares(records: list[np.ndarray], is_pooled: bool) -> np.ndarray:
    """Each station's P(lam1 < lam2) by importance sampling, over every joint mode if pooled."""
    rng = np.random.default_rng(0)
    stations = [_weighted_draws(record, rng) for record in records]
    if not is_pooled:
        return np.array(
            [
                special.softmax(weights + sps.norm.logpdf(logs, CENTRE, OWN_SPREAD).sum(axis=1))
                @ _is_ordered(logs)
                for logs, weights in stations
            ]
        )
    sides, masses = list(product([True, False], repeat=len(records))), []
    for joint in sides:
        picks, mass = [], 0.0
        for (logs, weights), side in zip(stations, joint, strict=True):
            own = _is_ordered(logs) == side
            picks.append(rng.choice(logs[own], PROPOSALS, p=special.softmax(weights[own])))
            mass += special.logsumexp(weights[own])
        masses.append(mass + special.logsumexp(_pooled_prior(np.stack(picks, axis=1))))
    return special.softmax(masses) @ np.array(sides)


def sampled_shares(posterior: Any) -> np.ndarray:
    return _is_ordered(posterior["logs"].values).mean(axis=(0, 1))


def _run(records: list[Any], pooling: str | None, how: str) -> tuple[float, np.ndarray, int]:
    """`how` is "plain" for pm.sample, "ours", or "real" for ours with calms and blocks."""
    import pymc as pm

    from pymc_nww import sample

    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")
    model = build(records, pooling, calms=how == "real")
    options = {"chains": 4, "cores": 2, "random_seed": 0, "progressbar": False}
    start = time.perf_counter()
    if how == "plain":
        idata = pm.sample(model=model, **options)
    else:
        idata = sample(model, block="auto" if how == "real" else None, **options)
    seconds = time.perf_counter() - start
    return seconds, sampled_shares(idata.posterior), idata.posterior.attrs.get("converged", 0)


def against_enumeration() -> None:
    times = {}
    for count, pooling in [(5, None), (20, None), (4, "centred")]:
        records = simulated(count)
        what = f"{count} stations, {pooling or 'nothing shared'}"
        times[count], shares, converged = in_fresh_process(_run, records, pooling, "ours")
        plain = in_fresh_process(_run, records, pooling, "plain")[0]
        miss = abs(shares - exact_shares(records, pooling is not None)).max()
        report(f"{what}, largest error of a share", miss, f"converged {converged}", at_most=0.05)
        detail = f"{times[count]:.0f} s against {plain:.0f}"
        report(f"{what}, time over pm.sample's", times[count] / plain, detail, at_most=3)
    report("20 stations, time over that of 5", times[20] / times[5], "as above", at_most=4)


def real_stations() -> None:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        records = [
            read_wind(files(f"paper_stations/*{name}*"))["speed"].dropna() for name in REAL_STATIONS
        ]
    seconds, shares, converged = in_fresh_process(_run, records, "centred", "real")
    detail = f"{seconds:.0f} s; P(lam1 < lam2) {shares.round(2)}"
    report("Four real stations, pooled and in blocks, converged", converged, detail, at_least=1)
