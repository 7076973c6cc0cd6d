"""`energy` and its result."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from .._energy.intervals import from_estimate, from_posterior
from .._energy.reference_figures import reading_figures, wasp_figures, wasp_weibull
from .._energy.site import EXCEEDANCE, make_site
from .._energy.wind_figures import unit_of
from .._errors import InputError, require_level
from .._files.power_curve import PowerCurveLike
from .._notes import energy as say
from .._notes.note import of_kind, sentences
from .._notes.sampling import sampling_not_converged
from .._presentation.reports import Report, Section, energy_heading
from .._presentation.text import Summary, jsonable
from .fit import Fit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from .._bayes.stacks import Container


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

    def to_dict(self) -> Summary:
        """The figures in plain values, ready for JSON."""
        summary = {name: getattr(self, name) for name in ("model", "level", "wasp", "notes")}
        return jsonable(summary | {"figures": self.table.to_dict("index")})

    def _sections(self) -> Iterator[Section]:
        yield energy_heading(self.model, self.level)
        yield self.table
        yield from self.notes


def energy(
    result: "Fit | Container",
    power_curve: PowerCurveLike | None = None,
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
    site, notes = make_site(
        power_curve=power_curve,
        air_density=air_density,
        shear=shear,
        height=height,
        hub_height=hub_height,
        exceedance=exceedance,
    )
    if isinstance(result, Fit):
        if not result.converged:
            raise InputError(f"There are no energy figures, because {result.message}")
        name, observations = result.model, result._estimate.observations
        intervals = from_estimate(result._estimate, site, level)
    elif hasattr(result, "posterior"):
        from .._bayes.posterior import from_container

        posterior = from_container(result)
        name, observations = posterior.model.name, posterior.observations
        intervals = from_posterior(posterior, site, level)
        notes += of_kind(posterior.notes, sampling_not_converged)
    else:
        raise InputError(
            f"energy takes a result of fit or sample; got {type(result).__name__}. Call fit first."
        )
    wasp = wasp_weibull(observations)
    table = pd.DataFrame.from_dict(
        intervals, "index", columns=["estimate", "lower", "upper"]
    ).rename_axis("figure")
    table["readings"] = pd.Series(reading_figures(observations, site))
    table["wasp"] = pd.Series(wasp_figures(wasp, site))
    table["unit"] = table.index.map(unit_of)
    density = table.loc["power_density"]
    if not density["lower"] <= density["readings"] <= density["upper"]:
        notes.append(say.misfit_of_strong_winds())
    if observations.by_block is None:
        notes.append(say.independent_readings())
    notes.append(say.sampling_uncertainty_only())
    return Energy(table, name, level, wasp, sentences(notes))
