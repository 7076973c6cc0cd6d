"""NWW's log density and gradient in PyMC, against the paper's formula and a Weibull mixture."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from common import NWW_PARAMS, report, seconds

from pymc_nww import NWW, Recorded, stats

_CALLS = 20
_STATIONS = 10


def paper_logp(x: Any, k1: Any, lam1: Any, k2: Any, lam2: Any) -> Any:
    def phi(z: Any) -> Any:
        return pt.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)

    growth = pt.exp((x / lam1) ** k1)
    first = phi(growth - 1) * k1 / lam1 * (x / lam1) ** (k1 - 1) * growth
    return pt.log(first + phi(-((x / lam2) ** k2)) * k2 / lam2 * (x / lam2) ** (k2 - 1))


def _gradient_calls(kind: str, x: np.ndarray) -> Callable[[], object]:
    with pm.Model() as model:
        params = [pm.LogNormal(f"p{i}", np.log(value), 0.1) for i, value in enumerate(NWW_PARAMS)]
        if kind == "nww":
            NWW("speed", *params, observed=x)
        elif kind == "paper":
            pm.CustomDist("speed", *params, logp=paper_logp, observed=x)
        else:
            w = pm.Beta("w", 2, 2)
            components = [pm.Weibull.dist(*params[:2]), pm.Weibull.dist(*params[2:])]
            pm.Mixture("speed", [w, 1 - w], components, observed=x)
    return _calls(model)


def _calls(model: pm.Model) -> Callable[[], object]:
    function = model.logp_dlogp_function(ravel_inputs=True)._pytensor_function
    point = np.hstack(list(model.initial_point().values()))
    return lambda: [function(point) for _ in range(_CALLS)]


def gradients() -> None:
    x = stats.nww.rvs(*NWW_PARAMS, size=84_000, random_state=0)
    ours, paper = seconds(
        *(_gradient_calls(kind, x.round(1).clip(0.1)) for kind in ("nww", "paper"))
    )
    report(
        "Paper's formula / NWW, 84,000 rounded simulated readings",
        paper / ours,
        f"{ours / _CALLS * 1e6:.0f} us a call",
        at_least=50,
    )
    ours, paper, mixture = seconds(
        *(_gradient_calls(kind, x) for kind in ("nww", "paper", "mixture"))
    )
    report(
        "Paper's formula / NWW, none repeated",
        paper / ours,
        f"{ours / _CALLS * 1e3:.2f} ms a call",
        at_least=2,
    )
    report(
        "pm.Mixture of two Weibulls / NWW, none repeated",
        mixture / ours,
        f"{mixture / _CALLS * 1e3:.2f} ms",
        at_least=1,
    )


def _station_model(kind: str, station: np.ndarray, x: np.ndarray, every_reading: bool) -> pm.Model:
    with pm.Model(coords={"station": range(_STATIONS), "reading": range(x.size)}) as model:
        params = [
            pm.LogNormal(f"p{i}", np.log(value), 0.1, dims="station")[station]
            for i, value in enumerate(NWW_PARAMS)
        ]
        # Readings in pm.Data can change, so PyMC's own functions evaluate them all.
        observed = pm.Data("x", x) if every_reading else x
        if kind == "NWW":
            NWW("speed", *params, observed=observed, dims="reading")
        else:
            share = pm.Beta("calm", 1, 9, dims="station")[station]
            Recorded("speed", NWW.dist(*params), 0.1, 0, share, observed=observed, dims="reading")
    return model


def stations() -> None:
    station = np.repeat(np.arange(_STATIONS), 8760)
    x = stats.nww.rvs(*NWW_PARAMS, size=station.size, random_state=0).round(1)
    for kind, readings in (("NWW", x.clip(0.1)), ("Recorded", x)):
        models = [_station_model(kind, station, readings, every) for every in (False, True)]
        distinct, every = seconds(*map(_calls, models), repeats=3)
        report(
            f"Every reading / distinct rows, {kind} at ten simulated stations",
            every / distinct,
            f"{distinct / _CALLS * 1e6:.0f} us a call",
            at_least=20,
        )


def _covariate_model(kind: str, z: np.ndarray, x: np.ndarray) -> pm.Model:
    with pm.Model() as model:
        factor = pt.exp(pm.Normal("beta", 0.1, 0.1) * z)
        if kind == "Weibull":
            k = pm.LogNormal("k", np.log(1.6), 0.1)
            lam = pm.LogNormal("lam", np.log(3.7), 0.1)
            pm.Weibull("speed", k, lam * factor, observed=x.clip(0.1))
        else:
            k = pm.LogNormal("k", np.log(NWW_PARAMS[::2]), 0.1)
            lam = pm.LogNormal("lam", np.log(NWW_PARAMS[1::2]), 0.1)
            wind = NWW.dist(k[0], lam[0] * factor, k[1], lam[1] * factor)
            Recorded("speed", wind, resolution=0.1, observed=x)
    return model


def covariate() -> None:
    z = np.random.default_rng(1).normal(size=50_000)
    x = (stats.nww.rvs(*NWW_PARAMS, size=z.size, random_state=0) * np.exp(0.1 * z)).round(1)
    ours, weibull = seconds(
        *(_calls(_covariate_model(kind, z, x)) for kind in ("Recorded", "Weibull"))
    )
    report(
        "Recorded NWW / pm.Weibull, 50,000 simulated readings with a continuous covariate",
        ours / weibull,
        f"{ours / _CALLS * 1e3:.1f} ms a call",
        at_most=7,
    )
