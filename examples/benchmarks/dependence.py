"""Posteriors under `block`: spread on simulated wind, energy at real sites, and cost."""

import logging
import time
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from common import files, in_fresh_process, in_parallel, peak_megabytes, report
from scipy import optimize, signal, special

from pymc_nww import energy, fit, read_wind

TIMES = pd.date_range("2021", periods=2 * 8760, freq="h")
ANGLE = 2 * np.pi * TIMES.hour.to_numpy() / 24
NWW_TRUTH = np.array([2.0, 2.2, 6.5, 4.1])
STATION_SCALES = np.array([1.0, 1.3, 0.8, 1.1, 1.6])
CORRELATION, STEP, REPLICATIONS = 0.95, 0.2, 200
CURVE = ([3, 7, 12, 25], [0, 700, 3000, 3000])
SITES = [
    "aq_byrd",
    "ca_vancouver_airport",
    "ie_mace_head",
    "inmet_a351_floresta",
    "inmet_a371_piranhas",
    "knmi_225_ijmuiden",
    "kr_seoul",
    "ndbc_46026",
    "se_hallands_vadero",
    "us_pdx_airport",
]


def _nww_cdf(x: np.ndarray, k1: float, lam1: float, k2: float, lam2: float) -> np.ndarray:
    first = np.expm1(np.minimum((x / lam1) ** k1, 50))
    return special.ndtr(first) - special.ndtr(-((x / lam2) ** k2))


def _mixture_cdf(x: np.ndarray, *params: float) -> np.ndarray:
    k1, lam1, k2, lam2, odds = params
    return 1 - (odds * np.exp(-((x / lam1) ** k1)) + np.exp(-((x / lam2) ** k2))) / (1 + odds)


def _cycle(params: np.ndarray, hour: np.ndarray) -> np.ndarray:
    angle = 2 * np.pi * hour / 24
    return params[4] ** np.cos(angle) * params[5] ** np.sin(angle)


# For each case: the true parameters, each reading's group, and the cdf at speeds and groups.
CASES: dict[str, tuple[np.ndarray, np.ndarray, Callable[..., np.ndarray]]] = {
    "NWW with a daily cycle": (
        np.r_[NWW_TRUTH, np.exp([0.15, -0.1])],
        TIMES.hour.to_numpy()[:, None],
        lambda p, x, hour: _nww_cdf(x / _cycle(p, hour), *p[:4]),
    ),
    "five stations": (
        np.r_[NWW_TRUTH[[0, 2]], NWW_TRUTH[3] / NWW_TRUTH[1], NWW_TRUTH[1] * STATION_SCALES],
        np.tile(np.arange(5), (TIMES.size, 1)),
        lambda p, x, station: _nww_cdf(x / p[3:][station], p[0], 1, p[1], p[2]),
    ),
    "pm.Mixture in Recorded": (
        np.array([2.2, 3.0, 4.0, 9.0, 0.8]),
        np.zeros((TIMES.size, 1), dtype=int),
        lambda p, x, _: _mixture_cdf(x, *p),
    ),
}


def _simulated(case: str, seed: int) -> np.ndarray:
    """Margins of the case on a Gaussian autoregression. Stations share half their weather."""
    truth, groups, cdf = CASES[case]
    noise = np.random.default_rng(seed).normal(size=(TIMES.size + 300, groups.shape[1] + 1))
    z = signal.lfilter([np.sqrt(1 - CORRELATION**2)], [1, -CORRELATION], noise, axis=0)[300:]
    shares, speeds = special.ndtr((z[:, :1] + z[:, 1:]) / np.sqrt(2)), np.empty(groups.shape)
    edges = np.arange(0.5, 200) * STEP
    for group in np.unique(groups):
        own = groups == group
        speeds[own] = STEP * np.searchsorted(cdf(truth, edges, group), shares[own])
    return speeds


def _estimate(case: str, seed: int) -> np.ndarray:
    """The logs of the maximum-likelihood parameters, by SciPy alone."""
    truth, groups, cdf = CASES[case]
    cells = np.round(_simulated(case, seed) / STEP).astype(int) * 100 + groups
    cells, counts = np.unique(cells, return_counts=True)
    x, group = STEP * (cells // 100), cells % 100

    def loss(logs: np.ndarray) -> float:
        lower, upper = (cdf(np.exp(logs), np.maximum(x + i * STEP / 2, 0), group) for i in (-1, 1))
        return -counts @ np.log(upper - lower + 1e-300) / counts.sum()

    return optimize.minimize(loss, np.log(truth), tol=1e-7).x


def _model(case: str, speeds: np.ndarray) -> Any:
    """Its deterministic `logs` is in the order of `_estimate`."""
    import pymc as pm
    import pytensor.tensor as pt

    from pymc_nww import NWW, Recorded

    with pm.Model(coords={"time": TIMES, "station": range(speeds.shape[1])}) as model:
        k = pm.LogNormal("k", 1, 0.75, shape=2)
        if case == "five stations":
            centre, spread = pm.Normal("centre", 1), pm.HalfNormal("spread", 0.5)
            level = pm.Normal("level", centre, spread, dims="station")
            ratio, lam = pm.LogNormal("ratio", 0, 1), pt.exp(level)
            wind, logs = NWW.dist(k[0], lam, k[1], lam * ratio), [pt.log(k), [pt.log(ratio)], level]
        else:
            lam = pm.LogNormal("lam", [1, 1.8], 0.5)
            logs = [pt.log([k[0], lam[0], k[1], lam[1]])]
        if case == "NWW with a daily cycle":
            wave = pm.Normal("wave", 0, 0.3, shape=2)
            factor = pt.exp(wave[0] * np.cos(ANGLE) + wave[1] * np.sin(ANGLE))[:, None]
            wind, logs = NWW.dist(k[0], lam[0] * factor, k[1], lam[1] * factor), [*logs, wave]
        elif case == "pm.Mixture in Recorded":
            share = pm.Dirichlet("share", [2, 2])
            wind = pm.Mixture.dist(share, [pm.Weibull.dist(k[i], lam[i]) for i in (0, 1)])
            # The priors let the components swap, so each draw is ordered by scale.
            order = pt.argsort(lam)
            pairs = pt.stack([k[order], lam[order]], axis=1).ravel()
            logs = [pt.log(pairs), [pt.log(share[order[0]] / share[order[1]])]]
        pm.Deterministic("logs", pt.concatenate(logs))
        Recorded("speed", wind, resolution=STEP, observed=speeds, dims=("time", "station"))
    return model


def _posterior_spread(case: str, block: str | None) -> tuple[np.ndarray, int, float, float]:
    from pymc_nww import sample

    logging.getLogger("pymc").setLevel(logging.ERROR)
    warnings.simplefilter("ignore")
    model, start = _model(case, _simulated(case, REPLICATIONS)), time.perf_counter()
    posterior = sample(model, block=block, chains=2, random_seed=0, progressbar=False).posterior
    seconds, spread = time.perf_counter() - start, posterior["logs"].std(("chain", "draw")).values
    return spread, posterior.attrs["converged"], seconds, peak_megabytes()


def spreads() -> None:
    for case in CASES:
        true = np.std([_estimate(case, seed) for seed in range(REPLICATIONS)], axis=0)
        plain, blocked = (in_fresh_process(_posterior_spread, case, b) for b in (None, "auto"))
        ratios, without = blocked[0] / true, plain[0] / true
        detail = (
            f"converged {blocked[1]}; without blocks {without.min():.2f} to {without.max():.2f}"
        )
        report(f"{case}, least spread over the true one", ratios.min(), detail, at_least=0.75)
        report(f"{case}, greatest", ratios.max(), f"all: {ratios.round(2)}", at_most=1.4)
        detail = (
            f"{blocked[2]:.0f} s against {plain[2]:.0f}; {blocked[3]:.0f} MB against {plain[3]:.0f}"
        )
        report(f"{case}, time over that without blocks", blocked[2] / plain[2], detail, at_most=2)


def _site_rows(site: str) -> list[dict[str, object]]:
    from pymc_nww import sample

    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")
    speeds = read_wind(files(f"sites/{site}.csv.gz"), units="m/s")["speed"].dropna()
    options = {"resolution": "auto", "calm_limit": "auto", "block": "auto"}
    quick = {"draws": 500, "tune": 500, "chains": 2, "cores": 1, "progressbar": False}
    power = 8.766 * np.interp(speeds, *CURVE, left=0, right=0)
    blocks = (speeds.index - speeds.index[0]) // pd.Timedelta(fit(speeds, **options).block)
    sums = pd.Series(power).groupby(blocks).agg(["sum", "size"]).to_numpy()
    resampled = sums[np.random.default_rng(0).integers(len(sums), size=(4000, len(sums)))].sum(1)
    bootstrap = np.ptp(np.quantile(resampled[:, 0] / resampled[:, 1], [0.025, 0.975]))
    rows = []
    for model in ("nww", "weibull_mixture", "normal_mixture"):
        idata = sample(speeds, model, random_seed=0, **options, **quick)
        figure = energy(idata, CURVE).table.loc["annual_energy"]
        fitted = fit(speeds, model, **options)
        expected = energy(fitted, CURVE)["annual_energy"] if fitted.converged else np.nan
        standard_error = bootstrap / (2 * special.ndtri(0.975))
        rows.append(
            {
                "site": site,
                "model": model,
                "gap": (figure["estimate"] - expected) / standard_error,
                "width": (figure["upper"] - figure["lower"]) / bootstrap,
                "converged": idata.posterior.attrs["converged"],
                "diverged": int(idata.sample_stats["diverging"].sum()),
                "modes": len(idata.posterior.attrs["mode_weights"]),
            }
        )
    return rows


def real_sites() -> None:
    files("sites/*")
    table = pd.DataFrame([row for rows in in_parallel(_site_rows, SITES) for row in rows])
    print(table.round(3).to_string(index=False))
    detail = f"{len(table)} posteriors at {len(SITES)} sites"
    gaps = table["gap"].dropna().abs()
    report(
        "Share of annual energies within half a standard error of the fit's",
        (gaps < 0.5).mean(),
        f"{gaps.size} converged fits; the largest gap is {gaps.max():.2f}",
        at_least=0.9,
    )
    report("Its interval over the bootstrap's, least", table["width"].min(), detail, at_least=0.8)
    report("Its interval over the bootstrap's, most", table["width"].max(), detail, at_most=1.3)


def _seconds_for_month_effects(likelihood: str, block: str | None) -> float:
    import pymc as pm

    from pymc_nww import Recorded, sample

    logging.getLogger("pymc").setLevel(logging.ERROR)
    warnings.simplefilter("ignore")
    times = pd.date_range("2021", "2023-12-31", freq="6h")
    noise = np.random.default_rng(0).normal(size=(times.size, 25))
    z = signal.lfilter([0.6], [1, -0.8], noise, axis=0)
    with pm.Model(coords={"time": times, "site": range(25)}) as model:
        effects = pm.Normal("effects", 0, 1, shape=(12, 25))[times.month.to_numpy() - 1]
        if likelihood == "pm.Normal":
            pm.Normal("z", effects, 1, observed=z, dims=("time", "site"))
        else:
            speeds = (7 * (-special.log_ndtr(z)) ** 0.5).round()
            wind = pm.Weibull.dist(pm.LogNormal("k", 0.7, 0.5), 7 * pm.math.exp(effects))
            Recorded("speed", wind, resolution=1, observed=speeds, dims=("time", "site"))
    start = time.perf_counter()
    sample(model, block=block, chains=2, random_seed=0, progressbar=False)
    return time.perf_counter() - start


def many_parameters() -> None:
    for likelihood in ("Recorded", "pm.Normal"):
        plain, blocked = (
            in_fresh_process(_seconds_for_month_effects, likelihood, b) for b in (None, "auto")
        )
        what = f"300 month effects in {likelihood}, time over that without blocks"
        report(what, blocked / plain, f"{blocked:.0f} s against {plain:.0f}", at_most=2)
