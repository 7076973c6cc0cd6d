"""`energy` and its result."""

import numbers
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._energy.intervals import from_estimate, from_posterior
from .._energy.reference_figures import reading_figures, wasp_figures, wasp_weibull
from .._energy.wind_figures import Site, unit_of
from .._errors import InputError, require_level
from .._files.power_curve import as_power_curve
from .._presentation.text import Report, jsonable
from .fit import Fit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

EXCEEDANCE = (3.0, 5.0, 10.0, 15.0)


@dataclass(frozen=True, repr=False, eq=False)
class Energy(Report):
    """Wind-energy figures, as returned by `energy`. ``result["power_density"]`` is an estimate."""

    table: pd.DataFrame
    """A row for each figure: estimate, lower, upper, readings, wasp, unit."""
    model: str
    level: float
    wasp: dict[str, float]
    """The shape and scale of WAsP's Weibull fit, at the sensor's height."""
    notes: list[str]

    def __getitem__(self, figure: str) -> float:
        return float(self.table.loc[figure, "estimate"])

    def plot(self, title: str | None = None) -> "Figure":
        """Each figure's interval and WAsP's value, relative to the readings' own."""
        from .._presentation.plots import plot_energy

        return plot_energy(self.table, self.model, self.level, title)

    def to_dict(self) -> dict[str, Any]:
        """The figures in plain values, ready for JSON."""
        summary = {name: getattr(self, name) for name in ("model", "level", "wasp", "notes")}
        return jsonable(summary | {"figures": self.table.to_dict("index")})

    def _sections(self) -> Iterator[Any]:
        yield f"Energy figures from {self.model}, calms included, with {self.level:.0%} intervals"
        yield self.table
        yield from self.notes


def _require_between(name: str, value: Any, low: float, high: float, unit: str = "") -> None:
    if not isinstance(value, numbers.Real) or not low <= float(value) <= high:
        raise InputError(f"{name} must be a number from {low:g} to {high:g}{unit}; got {value!r}.")


def make_site(
    power_curve: Any,
    air_density: float,
    shear: float | None,
    height: float | None,
    hub_height: float | None,
    exceedance: Sequence[float] | float,
) -> tuple[Site, list[str]]:
    """The checked options, and notes on what they assume."""
    _require_between("air_density", air_density, 0.3, 3, " kg/m3")
    thresholds = np.atleast_1d(np.array(exceedance, dtype=object)).tolist()
    for speed in thresholds:
        _require_between("Each exceedance speed", speed, 0, 200, " m/s")
    speed_up, notes = 1.0, [f"Air density {air_density:g} kg/m3."]
    if shear is not None and height is not None and hub_height is not None:
        _require_between("shear", shear, -1, 1)
        _require_between("height", height, 0.1, 2000, " m")
        _require_between("hub_height", hub_height, 0.1, 2000, " m")
        speed_up = (hub_height / height) ** shear
        notes.append(
            f"Speeds are moved from {height:g} m to {hub_height:g} m with shear {shear:g}, a "
            f"factor of {speed_up:.4g}."
        )
    elif any(one is not None for one in (shear, height, hub_height)):
        raise InputError(
            "Moving speeds to hub height needs all three of shear, height and hub_height."
        )
    curve = None if power_curve is None else as_power_curve(power_curve)
    if curve is not None:
        notes += [
            "Annual energy is gross: no losses, and the curve is not adjusted for air density.",
            *curve.notes,
        ]
    return Site(
        float(air_density), speed_up, tuple(dict.fromkeys(map(float, thresholds))), curve
    ), notes


def energy(
    result: Any,
    power_curve: Any = None,
    air_density: float = 1.225,
    *,
    shear: float | None = None,
    height: float | None = None,
    hub_height: float | None = None,
    exceedance: Sequence[float] | float = EXCEEDANCE,
    level: float = 0.95,
) -> Energy:
    """Wind-energy figures with intervals, beside the readings' own and those of WAsP's Weibull.

    Parameters
    ----------
    result
        A `Fit`, or a posterior from `sample`, of speeds in m/s. Make it with `block`, or the
        intervals will be too narrow.
    power_curve
        Speeds in m/s and power in kW: a pair of arrays, a table or the path of a CSV file.
    air_density
        In kg/m3, for the power density.
    shear, height, hub_height
        Together, these scale speeds by ``(hub_height / height) ** shear``.
    exceedance
        The speeds whose probability of being exceeded is given.
    level
        The intervals' level. They cover sampling uncertainty only.
    """
    require_level(level)
    site, notes = make_site(power_curve, air_density, shear, height, hub_height, exceedance)
    return energy_at(result, site, level, notes)


def energy_at(result: Any, site: Site, level: float, site_notes: list[str]) -> Energy:
    notes = list(site_notes)
    if isinstance(result, Fit):
        if not result.converged:
            raise InputError(f"There are no energy figures, because {result.message}")
        source: Any = result._estimate
        intervals = from_estimate(source, site, level)
    elif hasattr(result, "posterior"):
        from .._bayes.posterior import from_container

        source = from_container(result)
        intervals = from_posterior(source, site, level)
        notes += [note for note in source.notes if "did not converge" in note]
    else:
        raise InputError(
            f"energy takes a result of fit or sample; got {type(result).__name__}. Call fit first."
        )
    observations = source.observations
    wasp = wasp_weibull(observations)
    table = pd.DataFrame.from_dict(
        intervals, "index", columns=["estimate", "lower", "upper"]
    ).rename_axis("figure")
    table["readings"] = pd.Series(reading_figures(observations, site))
    table["wasp"] = pd.Series(wasp_figures(wasp, site))
    table["unit"] = table.index.map(unit_of)
    density = table.loc["power_density"]
    if not density["lower"] <= density["readings"] <= density["upper"]:
        notes.append(
            "The readings' own power density lies outside the interval: this model misfits the "
            "strong winds."
        )
    if observations.by_block is None:
        notes.append(
            "The readings are taken as independent, which makes intervals too narrow. Set block."
        )
    notes.append(
        "The intervals cover sampling uncertainty only: not measurement, the choice of model, "
        "shear, or how typical the period was."
    )
    return Energy(table, source.model.name, level, wasp, notes)
