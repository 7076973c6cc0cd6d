"""`sample` and the LOO comparison on Brejo Grande, against plain PyMC models."""

import time
import warnings
from typing import Any

import numpy as np
from common import BREJO_GRANDE, in_fresh_process, peak_megabytes, report, winds

_OPTIONS = {
    "chains": 4,
    "cores": 2,
    "tune": 1000,
    "draws": 1000,
    "random_seed": 0,
    "progressbar": False,
    "quiet": True,
}
_SHORT_STEPS = 60
_SHORT_POINTS = 2000


def _plain_model(name: str, x: np.ndarray) -> Any:
    import pymc as pm
    from densities import paper_logp

    with pm.Model() as model:
        shape = 2 if name == "nww" or "mixture" in name else ()
        first = (
            pm.Normal("mu", 2, 2, shape=shape)
            if "normal" in name
            else pm.LogNormal("k", 0.5, 0.5, shape=shape)
        )
        scale = pm.LogNormal("scale", 1, 0.5, shape=shape)
        family = pm.Normal if "normal" in name else pm.Weibull
        if name == "nww":
            pm.CustomDist(
                "speed", first[0], scale[0], first[1], scale[1], logp=paper_logp, observed=x
            )
        elif "mixture" in name:
            pm.Mixture("speed", pm.Dirichlet("w", [2, 2]), family.dist(first, scale), observed=x)
        else:
            family("speed", first, scale, observed=x)
    return model


def _one_model(ours: bool, x: np.ndarray) -> tuple[float, float]:
    warnings.simplefilter("ignore")
    import arviz as az
    import pymc as pm

    from pymc_nww import sample

    start = time.perf_counter()
    idata = (
        sample(x, **_OPTIONS) if ours else pm.sample(model=_plain_model("weibull", x), **_OPTIONS)
    )
    elapsed = time.perf_counter() - start
    return elapsed, float(az.summary(idata)["ess_bulk"].astype(float).min()) / elapsed


def one_model() -> None:
    x = winds(*BREJO_GRANDE)
    (ours, our_rate), (plain, plain_rate) = (
        in_fresh_process(_one_model, which, x) for which in (True, False)
    )
    detail = (
        f"{ours:.0f} and {plain:.0f} s with compilation; {our_rate:.0f} and {plain_rate:.0f} "
        "effective samples/s"
    )
    report("sample of NWW / pm.sample of a plain Weibull", ours / plain, detail, 1)


def _our_comparison(x: np.ndarray) -> tuple[float, float, dict[str, int]]:
    warnings.simplefilter("ignore")
    import arviz as az

    from pymc_nww import compare

    start = time.perf_counter()
    found = compare(x, method="loo", **_OPTIONS)
    elapsed, peak = time.perf_counter() - start, peak_megabytes()
    rates = {
        name: round(
            az.summary(idata)["ess_bulk"].astype(float).min()
            / idata.posterior.attrs["sampling_time"]
        )
        for name, idata in found.fits.items()
    }
    return elapsed, peak, rates


def _plain_comparison(x: np.ndarray) -> float:
    """A shortened run, scaled up. Compilation and tuning are measured, and counted once."""
    warnings.simplefilter("ignore")
    import arviz as az
    import pymc as pm

    total, traces = 0.0, {}
    for name in ("nww", "weibull", "normal", "weibull_mixture", "normal_mixture"):
        start = time.perf_counter()
        model = _plain_model(name, x)
        short = _OPTIONS | {"chains": 2, "tune": _SHORT_STEPS, "draws": _SHORT_STEPS}
        idata = pm.sample(model=model, nuts={"max_treedepth": 4}, **short)
        total += (
            time.perf_counter() - start + idata.posterior.attrs["sampling_time"]
        )  # 4 chains on 2 cores
        # The remaining draws cost their gradients only, at most 15 each: this favours plain PyMC.
        gradient = model.logp_dlogp_function(ravel_inputs=True)._pytensor_function
        point = np.concatenate([np.ravel(value) for value in model.initial_point().values()])
        gradient(point)
        start = time.perf_counter()
        for _ in range(30):
            gradient(point)
        per_draw = (
            (time.perf_counter() - start) / 30 * float(idata.sample_stats["n_steps"].median())
        )
        total += 2 * (2000 - 2 * _SHORT_STEPS) * per_draw
        traces[name] = idata
    start = time.perf_counter()
    for name, idata in traces.items():
        pm.compute_log_likelihood(
            idata, model=_plain_model(name, x[:_SHORT_POINTS]), progressbar=False
        )
    compiled = time.perf_counter()
    az.compare(traces)
    # Scaled by readings only, although the full run also has twenty times the draws.
    return total + compiled - start + (time.perf_counter() - compiled) * x.size / _SHORT_POINTS


def loo_comparison() -> None:
    x = winds(*BREJO_GRANDE)
    ours, peak, rates = in_fresh_process(_our_comparison, x)
    report(
        "Peak MB of the five-model LOO comparison",
        peak,
        f"effective samples/s while sampling: {rates}",
        1500,
    )
    plain = in_fresh_process(_plain_comparison, x)
    report(
        "LOO comparison / plain PyMC with az.compare",
        ours / plain,
        f"{ours:.0f} s, and {plain:,.0f} s scaled up from a shortened run",
        0.1,
    )
