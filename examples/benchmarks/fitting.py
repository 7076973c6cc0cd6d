"""Maximum likelihood against SciPy and against other mixture fitters."""

import compileall
import contextlib
import io
import subprocess
import sys
import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from common import BREJO_GRANDE, NWW_PARAMS, Unavailable, files, record, report, seconds, winds
from scipy.stats import weibull_min

import pymc_nww
from pymc_nww import datasets, energy, fit, stats


def rounded() -> None:
    x = winds(*BREJO_GRANDE)
    exact, intervals, peer = seconds(
        lambda: fit(x).se,
        lambda: fit(x, resolution=0.1).se,
        lambda: weibull_min.fit(x, floc=0),
        repeats=41,
    )
    report(
        f"NWW fit / SciPy Weibull fit, {x.size:,} rounded readings",
        exact / peer,
        f"{exact * 1e3:.1f} and {peer * 1e3:.1f} ms",
        0.1,
    )
    report("  the same with the interval likelihood", intervals / peer, f"{intervals * 1e3:.1f} ms")


def _traced_peak(work: Callable[[], object]) -> int:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def distinct() -> None:
    large = stats.nww.rvs(*NWW_PARAMS, size=10**7, random_state=0)
    x = large[: 10**6].copy()
    ours, peer, tenfold = seconds(
        lambda: fit(x).se, lambda: weibull_min.fit(x, floc=0), lambda: fit(large).se, repeats=3
    )
    found = fit(x)
    score = found.dist.score(x).sum(axis=0)
    detail = f"{ours:.2f} and {peer:.2f} s; {score @ found.cov @ score / 2:.0e} below the maximum"
    report(
        "NWW fit / SciPy Weibull fit, a million distinct simulated readings", ours / peer, detail, 1
    )
    report("  time for ten times the data", tenfold / ours, f"{tenfold:.2f} s", 12)
    small_peak, large_peak = (_traced_peak(partial(fit, data)) for data in (x, large))
    report(
        "  memory for ten times the data",
        large_peak / small_peak,
        f"{large_peak / 2**20:.0f} MB",
        12,
    )


def _mixture_loglik(
    x: np.ndarray, k1: float, lam1: float, k2: float, lam2: float, w: float
) -> float:
    logs = (
        weibull_min.logpdf(x, k1, scale=lam1) + np.log(w),
        weibull_min.logpdf(x, k2, scale=lam2) + np.log1p(-w),
    )
    return float(np.logaddexp(*logs).sum())


def mixtures() -> None:
    try:
        import surpyval
        from reliability.Fitters import Fit_Weibull_Mixture
    except ImportError as error:
        raise Unavailable(f"{error.name} is absent; install the peers extra") from error

    def by_surpyval(x: np.ndarray) -> list[float]:
        model = surpyval.MixtureModel(dist=surpyval.Weibull, m=2)
        model = model.fit(x) or model
        return [*model.params[0][::-1], *model.params[1][::-1], model.w[0]]

    def by_reliability(x: np.ndarray) -> list[float]:
        found = Fit_Weibull_Mixture(failures=x, show_probability_plot=False, print_results=False)
        return [found.beta_1, found.alpha_1, found.beta_2, found.alpha_2, found.proportion_1]

    def timed(fitter: Callable[[np.ndarray], list[float]], x: np.ndarray) -> tuple[float, float]:
        results = []
        with warnings.catch_warnings(), contextlib.redirect_stdout(io.StringIO()):
            warnings.simplefilter("ignore")
            [time] = seconds(lambda: results.append(fitter(x)), repeats=1)
        return time, _mixture_loglik(x, *results[0])

    sites = {
        "Jaguaruana": ["inmet/*JAGUARUANA*"],
        "Cabaceiras": ["inmet/*CABACEIRAS*"],
        "Brejo Grande": BREJO_GRANDE,
        "Tehachapi": ["other/*.srw"],
    }
    for site, patterns in sites.items():
        x = winds(*patterns)
        ours, loglik = timed(lambda x: list(fit(x, "weibull_mixture").params.values()), x)
        for name, fitter in (("surpyval", by_surpyval), ("reliability", by_reliability)):
            time, theirs = timed(fitter, x)
            detail = f"{ours:.3f} and {time:.2f} s; our log-likelihood {loglik - theirs:+.3f}"
            report(f"Weibull mixture / {name}, {site}", ours / time, detail, 1)


def search() -> None:
    options = {"resolution": "auto", "calm_limit": "auto", "block": "auto", "weights": "seasonal"}

    def on(site: str, speeds: pd.Series) -> None:
        x = speeds[speeds > 0].to_numpy()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            averaged = fit(speeds, "average", **options)
            *ours, figures, peer = seconds(
                lambda: fit(speeds, "auto", **options),
                lambda: fit(speeds, "average", **options),
                lambda: energy(averaged, ([3, 12, 25], [0, 3000, 3000])),
                lambda: weibull_min.fit(x, floc=0),
                repeats=5,
            )
        for name, time in zip(("auto", "average"), ours, strict=True):
            detail = f"{time:.1f} s and {peer * 1e3:.0f} ms"
            report(f"model={name!r} / SciPy Weibull fit, {site}", time / peer, detail, 30)
        report("  energy of that average / its fit", figures / ours[1], f"{figures:.1f} s")

    on("the bundled mast", datasets.demo_mast()["speed"])
    on("Brejo Grande", record(*BREJO_GRANDE))


def command_line() -> None:
    # An installed package has its bytecode, as pandas does, but a checkout may not.
    compileall.compile_dir(Path(pymc_nww.__file__).parent, quiet=1)

    def run(*arguments: object) -> None:
        subprocess.run([sys.executable, *map(str, arguments)], check=True, capture_output=True)

    helping, bare = seconds(lambda: run("-m", "pymc_nww", "--help"), lambda: run("-c", "pass"))
    report("Seconds for pymc-nww --help", helping, f"Python alone takes {bare:.2f}", 0.5)
    paths = files(*BREJO_GRANDE)
    comparing, importing = seconds(
        lambda: run("-m", "pymc_nww", "compare", *paths),
        lambda: run("-c", "import pandas, scipy.optimize"),
    )
    report(
        "pymc-nww compare on Brejo Grande / importing pandas and scipy.optimize",
        comparing / importing,
        f"{comparing:.2f} and {importing:.2f} s",
        2,
    )
