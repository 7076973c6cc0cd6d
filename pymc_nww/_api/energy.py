"""`energy` and its result."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import TYPE_CHECKING, Any, overload

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._energy.long_term import long_term
from .._energy.misfit import misfit_notes
from .._energy.reference_figures import histogram_edges, reading_figures, wasp_figures, wasp_weibull
from .._energy.seasons import season_notes
from .._energy.site import EXCEEDANCE, Site, make_site, unit_of
from .._errors import guarded, require_level
from .._files.curves.power_curve import PowerCurveLike
from .._files.per_station import PerStation, for_each_station
from .._notes.data import on_mean_speed, on_unit
from .._notes.note import Note, sentences
from .._presentation.reports import (
    Report,
    Result,
    conditions,
    doubts,
    energy_headline,
    energy_table,
    legends,
    sensor_height,
    site_summary,
)
from .._presentation.text import Summary, jsonable
from .energy_sources import EnergySource, source_of
from .fitted import Fit
from .group_energy import GroupEnergy, energy_by_group
from .groups import Groups
from .reports import energy_report
from .stations import StationEnergy, StationFits

if TYPE_CHECKING:
    import pymc as pm
    from matplotlib.figure import Figure

    from .._bayes.compat import Container
    from .._energy.tabulated import Distribution
    from .._presentation.plots import Canvas


@dataclass(frozen=True, repr=False, eq=False)
class Energy(Result):
    r"""Wind-energy figures, as returned by `energy`.

    Indexing by a figure's name, as in `figures["power_density"]`, gives its estimate.

    Attributes
    ----------
    table : pandas.DataFrame
        A row for each figure. The rows and columns are listed in the notes.
    model : str
        The name of the model.
    level : float
        The level of the intervals.
    wasp : dict of str to float
        The shape `k` and the scale `lam` of WAsP's Weibull, at the sensor's height.
    notes : list of str
        What the figures assume, and anything else that bears on them.
    warnings : list of str
        Those of the notes that put a figure in doubt.
    headline : str
        The annual energy or the mean speed, with its widest interval, in a sentence.

    Notes
    -----
    **Rows of the table.** For a speed :math:`V` with density :math:`f`, in air of density
    :math:`\rho`:

    - `mean_speed` is :math:`E[V]`, in m/s.
    - `power_density` is :math:`\frac12 \rho E[V^3]`, in W/m².
    - `most_probable_speed` is the highest peak of :math:`f`, calms aside. A pole at zero counts
      only if the lowest speeds also hold the most probability.
    - `max_energy_speed` is the highest peak of :math:`v^3 f(v)`.
    - `exceeds_5` is :math:`P(V > 5)`, and so on for each speed in `exceedance`. A share under
      :math:`10^{-10}` is printed as 0.
    - `annual_energy` is the mean power times 8,766 hours, in MWh. It needs a power curve.
    - `capacity_factor` is the mean power over the curve's highest.

    Separate calms, the readings at or under the calm limit, count at their share and their mean
    reading. Whatever a normal model puts below zero counts as zero.

    **Columns of the table.**

    - `estimate` is the model's figure, and `unit` is its unit.
    - `lower` and `upper` cover sampling uncertainty for the period recorded. `long_term_lower` and
      `long_term_upper` also allow for variation between years. The manual's page on energy says how
      they are found, and what they leave out.
    - `readings` is the figure straight from the readings. Its two peaks are the centres of
      histogram bins, and so are rough.
    - `wasp` is from the Weibull that WAsP fits, which has the readings' mean cube and their share
      above the mean speed. Its power density therefore equals the readings'.

    Examples
    --------
    >>> from pymc_nww import datasets, energy, fit
    >>> figures = energy(fit(datasets.demo_mast(), "weibull", resolution=0.1, block="7D"))
    >>> columns = ["estimate", "lower", "upper", "readings"]
    >>> figures.table.loc[["mean_speed", "exceeds_10"], columns].round(2)
                estimate  lower  upper  readings
    figure
    mean_speed      7.48   7.11   7.87      7.50
    exceeds_10      0.25   0.22   0.28      0.25
    """

    table: pd.DataFrame
    model: str
    level: float
    wasp: dict[str, float]
    notes: list[str]
    warnings: list[str] = field(default_factory=list)
    headline: str = ""
    _curves: pd.DataFrame | None = None
    _site: Site | None = None
    _conditions: str = ""

    def __getitem__(self, figure: str) -> float:
        return float(self.table.loc[figure, "estimate"])

    def plot(self, title: str | None = None, *, figure: "Canvas | None" = None) -> "Figure":
        """Draw the speeds that the energy comes from, and the figures themselves.

        Parameters
        ----------
        title : str, optional
            The figure's title.
        figure : matplotlib.figure.Figure or SubFigure, optional
            An empty figure to draw into, which is then returned. By default a new one is made.

        Returns
        -------
        matplotlib.figure.Figure
            The figure. Its caption has the headline, the period, heights, shear and air density,
            and the warnings.
        """
        from .._presentation.plots import plot_energy, with_caption

        hub_height = None if self._site is None else self._site.hub_height
        drawn = plot_energy(
            self.table, self.model, self.level, title, self._curves, hub_height, into=figure
        )
        warnings = [f"Warning: {warning}" for warning in self.warnings]
        caption = [self.headline, self._conditions, *warnings, *legends(self._report().body)]
        return with_caption(drawn, caption, figure is None)

    def to_dict(self) -> Summary:
        """Summarise the figures in plain values, ready for JSON.

        Returns
        -------
        dict
            The `model`, `level`, `wasp`, `notes` and `warnings`, and the table's rows by name under
            `figures`. `site` has the `height`, `hub_height`, `shear` and `air_density`.
            `at_sensor_height` lists the keys whose speeds are not moved to the hub, and
            `wasp_at_hub` is `wasp` moved there.
        """
        summary = {
            name: getattr(self, name) for name in ("model", "level", "wasp", "notes", "warnings")
        }
        summary["at_sensor_height"] = ["wasp"]
        if (site := self._site) is not None:
            summary["site"] = site_summary(site)
            if site.hub_height is not None:
                summary["wasp_at_hub"] = self.wasp | {"lam": self.wasp["lam"] * site.shear_factor}
        return jsonable(summary | {"figures": self.table.to_dict("index")})

    def _report(self) -> Report:
        return Report(
            headline=[self.headline],
            warnings=self.warnings,
            body=[energy_table(self.table, self.level)],
            notes=self.notes,
            table=self.table,
            summary=self.to_dict,
            plot=self.plot,
        )


@overload
def energy(result: StationFits, *args: Any, **options: Any) -> StationEnergy: ...
@overload
def energy(result: Groups, *args: Any, **options: Any) -> GroupEnergy: ...
@overload
def energy(result: "Fit | Container | Distribution", *args: Any, **options: Any) -> Energy: ...
@guarded
def energy(
    result: "Fit | Groups | StationFits | Container | Distribution",
    power_curve: PowerCurveLike | None = None,
    air_density: float = 1.225,
    *,
    shear: float | None = None,
    height: float | None = None,
    hub_height: float | None = None,
    exceedance: Sequence[float] | float = EXCEEDANCE,
    level: float = 0.95,
    curve_density: float | None = None,
    year_to_year: float | None = None,
    model: "pm.Model | None" = None,
    var_name: str | None = None,
    rows: ArrayLike | None = None,
    data: Mapping[str, ArrayLike] | None = None,
) -> Energy | GroupEnergy | StationEnergy:
    """Give the mean speed, power density, annual energy and other figures of a fitted wind.

    Each figure comes with intervals, beside the same figure from the readings themselves and from
    the Weibull that WAsP would fit. The speeds must be in m/s. Make the fit or the posterior with
    `block`, or the intervals will be too narrow.

    Parameters
    ----------
    result : Fit, Groups, StationFits, posterior or SciPy distribution
        A result of `fit`, `fit_groups` or `sample`; the posterior of your own `model`, from
        `sample` or `pm.sample`; or a continuous SciPy distribution with its parameters set.
    power_curve : tuple of array_like, pandas.DataFrame or path-like, optional
        A turbine's speeds in m/s and power in kW, as a pair of arrays, a table or a file such as
        CSV or .wtg. It adds the annual energy and the capacity factor. The manual's page on power
        curves says how one is read.
    air_density : float, default 1.225
        The site's air density in kg/m³. It sets the power density, and a curve whose own density is
        known is adjusted to it.
    shear : float, optional
        The exponent of the power law, which scales all speeds by `(hub_height / height) ** shear`.
        It needs both heights.
    height, hub_height : float, optional
        The heights of the sensor and of the turbine's hub, in metres. They need `shear`. `height`
        defaults to the one that the data state, and gets a warning if it contradicts that.
    exceedance : float or sequence of float, default (3, 5, 10, 15)
        The speeds, in m/s, whose probability of being exceeded is given.
    level : float, default 0.95
        The level of the intervals, between 0 and 1.
    curve_density : float, optional
        The air density for which the power curve holds, in kg/m³.
    year_to_year : float, optional
        The standard deviation of a year's mean speed, as a share of it, for the long-term
        intervals. The default is 0.05. A record of several years moves it towards its own.
    model : pymc.Model, optional
        Your own model, if `result` is its posterior. Inside the model's block it may be left out.
        The figures average over its observed readings.
    var_name : str, optional
        The observed variable that is the wind speed, if your model has several.
    rows : array_like of bool or int, optional
        A mask or indices of that variable, such as `station == 3`. The figures are then for those
        readings. Masks from pandas and xarray go by their labels where the readings have such
        labels, and are refused if the two do not pair off.
    data : dict of str to array_like, optional
        New values for your model's `pm.Data`, such as `{"height": 120}`. The model is not changed.
        A number fills its array, and arrays may have another length if the wind's parameters still
        broadcast. There is then no `readings` or `wasp` figure and no test of misfit, and the
        seasons are judged by the record that was sampled.

    Returns
    -------
    Energy, GroupEnergy or StationEnergy
        The figures with their notes and warnings; for groups or stations, a row for each.

    Raises
    ------
    InputError
        If the fit did not converge, the posterior does not match the model, or an option cannot be
        used.

    See Also
    --------
    Energy : The definition of each figure and column.
    GroupEnergy : The figures by month, hour or sector.
    compare : Give each model's error in power density and annual energy.

    Notes
    -----
    **Seasons and gaps.** A record of 18 months counts one season twice, and a weak battery loses
    nights. Fitting with `weights="month_hour"` corrects both. The command line's `energy` and
    `--tab` do so unless more than two months are absent. The result's `warnings` say:

    - how far those weights would move the mean speed, power density and annual energy, if they
      were not used and would move one by over 1%;
    - which months are absent or nearly so, and the shift if they were like the calmest or the
      windiest month held;
    - that the figures are no estimate of a year, if ten months or more are absent;
    - which hours of the day are absent or nearly so;
    - what follows if readings about half a day or more apart are means, and if they are moments.

    **Your own PyMC model.** The wind depends on the observed variable:

    - For `NWW`, `NormalG`, `pm.Weibull`, `pm.Mixture` or another continuous distribution with a
      logcdf and scalar parameters, it is that distribution.
    - For `Recorded`, it is the distribution inside, before rounding. With `calm_share`, calms count
      as they do in a fit.
    - For `pm.Censored`, it is the distribution inside, before it is clipped.
    - For `pm.Truncated`, it is the truncated distribution, with a note.
    - For a variable that is partly observed or has NaN, it is that of the valid readings.

    Times bring the checks of seasons and the long-term intervals. They come from the model's
    coords, or from a Series given to `NWW`, `NormalG` or `Recorded`. PyMC's own distributions drop
    a Series' index, so give those coords. The `block` and `weights` of `sample` also apply to the
    `readings` column and to the tests of misfit, as for a fit.

    A posterior that does not belong to the model is refused. :func:`predictive` says how the two
    are matched.

    **Given parameters.** A frozen SciPy distribution will do, as will one of SciPy's newer random
    variables or a fit's `dist`, which knows nothing of calms. All limits are then NaN, as are
    `readings` and `wasp`. A tail that falls no faster than :math:`v^{-3}` gives an infinite power
    density, with a warning in the result.

    Examples
    --------
    The annual energy, in MWh, of a 3 MW turbine whose hub is 20 m above the anemometer:

    >>> from pymc_nww import datasets, energy, fit, stats
    >>> record = datasets.demo_mast()
    >>> result = fit(record, "weibull", resolution=0.1, block="7D", weights="month_hour")
    >>> curve = ([3, 7, 12, 25], [0, 700, 3000, 3000])
    >>> figures = energy(result, curve, shear=0.14, height=80, hub_height=100)
    >>> round(figures["annual_energy"], -2)
    10800.0

    The power density, in W/m², of a distribution with given parameters:

    >>> round(energy(stats.nww(2, 2.2, 6.5, 4.1))["power_density"], 1)
    18.9
    """
    require_level(level)

    @cache
    def site_at(stated_height: float | None) -> tuple[Site, list[Note]]:
        return make_site(
            power_curve=power_curve,
            air_density=air_density,
            shear=shear,
            height=height,
            hub_height=hub_height,
            exceedance=exceedance,
            curve_density=curve_density,
            stated_height=stated_height,
        )

    def energy_of(fitted: object, of_whole: float | None = None) -> Energy:
        stated_height, source_at = source_of(fitted, model, var_name, rows, data)
        site, notes = site_at(stated_height or of_whole)
        return _energy(source_at(site, level), site, notes, level, year_to_year)

    if isinstance(result, StationFits):
        each = for_each_station(PerStation(result.fits.items(), result.failures), energy_of)
        reports = {label: energy_report(own, result.fits[label]) for label, own in each.items()}
        return StationEnergy(each, reports, each.failures)
    if isinstance(result, Groups) and all(given is None for given in (model, var_name, rows, data)):
        stated = result._division.whole.stated_height
        return energy_by_group(
            result, lambda own: energy_of(own, stated), site_at(stated)[0], level
        )
    return energy_of(result)


def _energy(
    source: EnergySource, site: Site, on_site: list[Note], level: float, year_to_year: float | None
) -> Energy:
    observations, wasp = source.observations, {"k": np.nan, "lam": np.nan}
    table = pd.DataFrame.from_dict(
        source.intervals, "index", columns=["estimate", "lower", "upper"]
    )
    limits, on_years = long_term(
        source.intervals, source.wind, observations, site, level, year_to_year
    )
    table[["long_term_lower", "long_term_upper"]] = np.array([limits[name] for name in table.index])
    table["readings"] = table["wasp"] = np.nan
    of_readings = on_unit(observations.notes) if observations is not None else []
    at_sensor = source.intervals["mean_speed"][0] / site.shear_factor
    notes = [*(of_readings or on_mean_speed(at_sensor)), *on_site, *source.notes]
    if site.hub_height is not None:
        notes.append(
            Note.info(
                "The figures are at the hub. Speeds that describe the readings, such as their step "
                f"and calm limit, are at {sensor_height(site)}."
            )
        )
    elif site.height is not None:
        notes.append(Note.info(f"The figures are at {sensor_height(site)}."))
    if np.inf in table.loc["power_density", ["estimate", "upper"]].tolist():
        notes.append(
            Note.warning(
                "The tail is too heavy for a finite power density. "
                "Use a distribution with a lighter one."
            )
        )
    if observations is not None and source.has_readings:
        wasp = wasp_weibull(observations)
        table["readings"] = pd.Series(reading_figures(observations, site))
        table["wasp"] = pd.Series(wasp_figures(wasp, site))
    if observations is not None:
        notes += season_notes(observations, site)
    if source.pairing is not None:
        notes += misfit_notes(
            source.name, source.intervals, source.wind, source.pairing, site, source.may_average
        )
    if table["lower"].notna().any():
        notes.append(
            Note.info(
                "The intervals for the period recorded cover sampling uncertainty only. "
                "No interval covers measurement or shear."
            )
        )
    notes += on_years
    table = table.assign(unit=table.index.map(unit_of)).rename_axis("figure")
    rated = None if site.power_curve is None else site.power_curve.rated_power
    coverage = None if observations is None else observations.coverage
    lacks_months = bool(coverage and coverage.absent_months)
    return Energy(
        table=table,
        headline=energy_headline(table, source.name, level, rated, lacks_months),
        model=source.name,
        level=level,
        wasp=wasp,
        notes=sentences(notes),
        warnings=doubts(notes),
        _curves=_curves(source, site),
        _site=site,
        _conditions=conditions(site, observations),
    )


def _curves(source: EnergySource, site: Site) -> pd.DataFrame:
    """Densities and the power curve by speed at the hub, as far as the wind carries energy."""
    wind, observations = source.wind, source.observations
    grid = np.geomspace(0.1, 200, 300)
    beyond = wind.exceeds(grid).mean(axis=0) < 1e-4
    x = np.linspace(0, 1.1 * grid[np.argmax(beyond) if beyond.any() else -1], 401)[1:]
    density = np.mean((1 - wind.calm_share[:, None]) * wind.density(x), axis=0)
    curves = pd.DataFrame({"density": density, "readings": np.nan}, x * site.shear_factor)
    if observations is not None and source.has_readings:
        edges = histogram_edges(observations)
        counts = np.histogram(observations.values, edges, weights=observations.counts)[0]
        heights = np.r_[0, counts / np.diff(edges) / observations.tallies.sum(), 0]
        curves["readings"] = heights[np.searchsorted(edges, x)]
    curves /= site.shear_factor
    if site.power_curve is not None:
        curves["power"] = site.power_curve(x * site.shear_factor)
    return curves.rename_axis("speed")
