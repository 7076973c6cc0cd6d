"""`energy` and its result."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .._data.observations import Observations
from .._energy.intervals import (
    Intervals,
    from_estimate,
    from_pooled,
    from_posterior,
    without_intervals,
)
from .._energy.pooled import PooledWind
from .._energy.reference_figures import reading_figures, wasp_figures, wasp_weibull
from .._energy.site import EXCEEDANCE, Site, make_site, unit_of
from .._errors import InputError, require_level
from .._files.power_curve import PowerCurveLike
from .._notes import energy as say
from .._notes.note import Note, of_kind, sentences
from .._notes.sampling import sampling_not_converged
from .._presentation.reports import Report, Section, energy_heading
from .._presentation.text import Summary, jsonable
from .fit import Fit

if TYPE_CHECKING:
    import pymc as pm
    from matplotlib.figure import Figure

    from .._bayes.own_wind import OwnWind
    from .._bayes.stacks import Container
    from .._energy.given import Distribution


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
        """Each figure's interval and WAsP's value, relative to the readings' own.

        Without readings, the figures themselves.
        """
        from .._presentation.plots import plot_energy, plot_figures

        if self.table["readings"].isna().all():
            return plot_figures(self.table, title or self.model)
        return plot_energy(self.table, self.model, self.level, title)

    def to_dict(self) -> Summary:
        """The figures in plain values, ready for JSON."""
        summary = {name: getattr(self, name) for name in ("model", "level", "wasp", "notes")}
        return jsonable(summary | {"figures": self.table.to_dict("index")})

    def _sections(self) -> Iterator[Section]:
        if self.table["readings"].isna().all():
            yield f"Energy figures from {self.model}"
            yield self.table[["estimate", "unit"]]
        else:
            yield energy_heading(self.model, self.level)
            yield self.table
        yield from self.notes


def energy(
    result: "Fit | Container | Distribution",
    power_curve: PowerCurveLike | None = None,
    air_density: float = 1.225,
    *,
    shear: float | None = None,
    height: float | None = None,
    hub_height: float | None = None,
    exceedance: Sequence[float] | float = EXCEEDANCE,
    level: float = 0.95,
    model: "pm.Model | None" = None,
    var_name: str | None = None,
) -> Energy:
    """Wind-energy figures with intervals, beside the readings' own and those of WAsP's Weibull.

    Parameters
    ----------
    result
        A `Fit`, or a posterior from `sample`, of speeds in m/s. Make it with `block`, or the
        intervals will be too narrow. Or the posterior of your own `model`. Or a continuous SciPy
        distribution with its parameters set, which gives no intervals.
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
    model
        Your own PyMC model, if `result` is its posterior; by default that of the open model block.
        The figures average over its observed rows.
    var_name
        The observed variable that is the wind speed, if the model has several.
    """
    require_level(level)
    site, notes = make_site(
        power_curve=power_curve,
        air_density=air_density,
        shear=shear,
        height=height,
        hub_height=hub_height,
        exceedance=exceedance,
    )
    if hasattr(result, "posterior"):
        from .bayesian.checks import own_wind_of

        if own := own_wind_of(result, model, var_name):
            return _of_own_model(own, site, level, notes)
        from .._bayes.posterior import from_container

        posterior = from_container(result)
        name, observations = posterior.model.name, posterior.observations
        intervals = from_posterior(posterior, site, level)
        notes += of_kind(posterior.notes, sampling_not_converged)
    elif model is not None or var_name is not None:
        raise InputError(
            f"model and var_name go with a posterior; got {type(result).__name__}. Leave them out."
        )
    elif isinstance(result, Fit):
        if not result.converged:
            raise InputError(f"There are no energy figures, because {result.message}")
        name, observations = result.model, result._estimate.observations
        intervals = from_estimate(result._estimate, site, level)
    elif hasattr(result, "cdf"):
        return _of_given_parameters(result, site, level, notes)
    else:
        raise InputError(
            "energy takes a result of fit or sample, or a SciPy distribution; "
            f"got {type(result).__name__}. Call fit first."
        )
    table, wasp = _table(intervals, observations, site)
    notes += _misfit(table)
    if observations.by_block is None:
        notes.append(say.independent_readings())
    notes.append(say.sampling_uncertainty_only())
    return Energy(table, name, level, wasp, sentences(notes))


def _of_own_model(own: "OwnWind", site: Site, level: float, notes: list[Note]) -> Energy:
    pooled = PooledWind(own)
    table, wasp = _table(from_pooled(pooled, site, level), own.observations, site)
    notes = [*notes, *own.notes, *pooled.notes, *_heavy_tail(table)]
    if not np.any(own.observations.speeds >= own.ceiling):
        notes += _misfit(table)
    notes += [say.dependence_as_modelled(), say.sampling_uncertainty_only()]
    return Energy(table, f"the model of {own.name}", level, wasp, sentences(notes))


def _of_given_parameters(dist: object, site: Site, level: float, notes: list[Note]) -> Energy:
    from .._energy.given import GivenWind

    wind = GivenWind(dist)
    table, wasp = _table(without_intervals(wind, site), None, site)
    notes = [*notes, *wind.notes, *_heavy_tail(table), say.given_parameters()]
    return Energy(table, wind.name, level, wasp, sentences(notes))


def _table(
    intervals: Intervals, observations: Observations | None, site: Site
) -> tuple[pd.DataFrame, dict[str, float]]:
    """With the parameters of WAsP's Weibull."""
    table = pd.DataFrame.from_dict(
        intervals, "index", columns=["estimate", "lower", "upper"]
    ).rename_axis("figure")
    if observations is None:
        wasp = {"k": np.nan, "lam": np.nan}
        table["readings"] = table["wasp"] = np.nan
    else:
        wasp = wasp_weibull(observations)
        table["readings"] = pd.Series(reading_figures(observations, site))
        table["wasp"] = pd.Series(wasp_figures(wasp, site))
    table["unit"] = table.index.map(unit_of)
    return table, wasp


def _misfit(table: pd.DataFrame) -> list[Note]:
    density = table.loc["power_density"]
    inside = density["lower"] <= density["readings"] <= density["upper"]
    return [] if inside else [say.misfit_of_strong_winds()]


def _heavy_tail(table: pd.DataFrame) -> list[Note]:
    density = table.loc["power_density"]
    return (
        [say.infinite_power_density()] if np.inf in (density["estimate"], density["upper"]) else []
    )
