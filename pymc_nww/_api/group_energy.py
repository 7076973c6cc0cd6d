"""`energy` of the result of `fit_groups`."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .._data.blocks import block_labels
from .._data.observe import with_blocks
from .._data.validation import speed_column, time_index
from .._energy.misfit import misfit_of_groups, relative_errors
from .._energy.site import HOURS_PER_YEAR, Site
from .._estimation.intervals import critical_value
from .._presentation.reports import (
    Report,
    Result,
    conditions,
    group_energy_headline,
    group_energy_tables,
    not_converged,
    unsaid,
)
from .._presentation.text import Summary, jsonable
from .._types import Floats
from .division import Division
from .fitted import Fit, fitted_wind
from .groups import Groups

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from .._presentation.plots import Canvas
    from .energy import Energy

_FOR_WIND_TOOLS = ["frequency", "wasp_A", "wasp_k"]
_NAMES_IN_GROUPS = {"wasp_A": "sensor_wasp_A", "energy_share": "power_density_share"}
_AT_HUB = (
    "The groups' figures are at hub height. The fits' parameters, and speeds in notes on the "
    "readings, are the sensor's."
)


@dataclass(frozen=True, repr=False, eq=False)
class GroupEnergy(Result):
    """Wind-energy figures by month, hour or sector, as returned by `energy` for groups.

    It prints what `pymc-nww energy --by` does, and leads with the whole record's figure. The table
    comes from each group's own fit, so the two totals differ by as much as the model misfits. If
    the whole record's fit is sound, but the groups misfit and their total is over 2% from the
    readings', a warning names them.

    Attributes
    ----------
    table : pandas.DataFrame
        A row for each group. The columns are listed in the notes.
    energies : dict of str to Energy
        By label, all the figures of each group whose fit converged, as if its own readings' wind
        blew all year.
    whole_record : Energy or None
        The figures of one fit of all the readings, with the same model and options. It is None if
        that fit did not converge.
    model : str
        The name of the model.
    level : float
        The level of the intervals.
    notes : list of str
        What bears on the figures. The notes on seasons, years and misfit are the whole record's.
    warnings : list of str
        What puts a figure in doubt.

    Notes
    -----
    **Columns of the table.** All are at hub height if one was given.

    - `share` is the group's share of all time. Its figures are over that same time, so shares times
      figures add up to the whole record's.
    - `mean_speed`, `power_density` and, with a power curve, `capacity_factor` are the group's own.
      Their limits and the readings' figure go by the first word, as in `mean_lower`, `power_upper`
      and `capacity_readings`.
    - `energy`, with a power curve, is the MWh that the group brings in a year: `capacity_factor`
      times the rated power and the group's own hours, such as 744 for January. A sector's hours are
      its `share` of 8,766. Absent months and hours of the day are in no row, so the sum is then
      less than a year's. Its limits are `energy_lower` and `energy_upper`.
    - `energy_share` is its share of all groups' energy, or without a curve of their power density.
    - `frequency`, `wasp_A` and `wasp_k`, for sectors, are the share and WAsP's Weibull for wind
      tools, which `Groups` defines.

    A group without a fit has its readings' figures, and no limits.

    The calendar settles the share of a month or an hour. A sector's share is uncertain, and the
    limits of its `energy` include that. They come from the scatter between blocks of time, so fit
    with `block`.

    Examples
    --------
    >>> from pymc_nww import datasets, energy, fit_groups
    >>> hourly = datasets.demo_mast().iloc[::6]
    >>> sectors = fit_groups(hourly, "sector", "weibull", sectors=4, resolution=0.1, block="7D")
    >>> figures = energy(sectors, ([3, 7, 12, 25], [0, 700, 3000, 3000]))
    >>> figures.table[["share", "capacity_factor", "energy_share"]].round(2)
            share  capacity_factor  energy_share
    sector
    0°       0.12             0.28          0.09
    90°      0.17             0.26          0.11
    180°     0.35             0.42          0.38
    270°     0.36             0.46          0.42
    >>> round(figures.whole_record["annual_energy"], -2)
    10200.0
    """

    table: pd.DataFrame
    energies: "dict[str, Energy]"
    whole_record: "Energy | None"
    model: str
    level: float
    notes: list[str]
    warnings: list[str]
    _groups: Groups
    _at_hub: bool = False
    _conditions: str = ""

    @property
    def by(self) -> str:
        """What the readings were grouped by.

        Returns
        -------
        str
            "month", "hour" or "sector".
        """
        return self._groups.by

    @property
    def headline(self) -> str:
        """The whole record's figure, and the group that brings the most energy.

        Returns
        -------
        str
            The sentences that open the printed result.
        """
        return " ".join(self._report().headline)

    def plot(self, title: str | None = None, *, figure: "Canvas | None" = None) -> "Figure":
        """Draw each month's or hour's energy as bars, or for sectors a wind and energy rose.

        Parameters
        ----------
        title : str, optional
            The figure's title.
        figure : matplotlib.figure.Figure or SubFigure, optional
            An empty figure to draw into, which is then returned. By default a new one is made.

        Returns
        -------
        matplotlib.figure.Figure
            The figure.
        """
        from .._presentation.plots import plot_group_energy, plot_rose, with_caption

        if self.by == "sector":
            table = self.table.rename(columns={"mean_speed": "mean"})
            drawn = plot_rose(table, title, self._groups._division.circle.size, into=figure)
        else:
            drawn = plot_group_energy(self.table, title, level=self.level, into=figure)
        warnings = [f"Warning: {warning}" for warning in self.warnings]
        return with_caption(drawn, [self._conditions, *warnings], figure is None)

    def to_dict(self) -> Summary:
        """Summarise the groups and their figures in plain values, ready for JSON.

        Returns
        -------
        dict
            The entries of `Groups.to_dict`, each group's `Energy.to_dict` under `energy`, the
            table's rows under `energy_table`, the `warnings` and, if it has figures, the
            `whole_record`. `wasp_A` and `energy_share` are the same in both tables; those of
            `Groups` are in `table` as `sensor_wasp_A` and `power_density_share`. With a hub height,
            `at_sensor_height` lists the entries that stay at the sensor's.
        """
        summary: Summary = self._groups.to_dict()
        summary |= {
            "energy": {label: figures.to_dict() for label, figures in self.energies.items()},
            "energy_table": jsonable(self.table.reset_index().to_dict("records")),
        }
        for fitted, row in zip(summary["table"], summary["energy_table"], strict=True):
            for name, own_name in _NAMES_IN_GROUPS.items():
                if name in fitted:
                    fitted[own_name] = fitted[name]
                    fitted[name] = row[name]
        if self._at_hub:
            fits = self._groups.fits.values()
            speeds = {"mean", "sensor_wasp_A", *(name for fit in fits for name in fit.params)}
            columns = [name for name in summary["table"][0] if name.removesuffix("_se") in speeds]
            summary["at_sensor_height"] = [
                *(f"table.{name}" for name in columns),
                *("fits", "notes", "energy.*.wasp", "whole_record.wasp"),
            ]
        if self.whole_record is not None:
            summary["whole_record"] = self.whole_record.to_dict()
        return summary | {"warnings": self.warnings}

    def _on_total(self) -> str:
        """What the groups' total is of, if that is no whole year."""
        coverage = self._groups._division.whole.coverage
        if "energy" not in self.table or coverage is None:
            return ""
        if self.by == "month" and len(self.table) < 12:
            return f" That is for {len(self.table)} of the 12 months, and is no annual energy."
        parts = []
        if (
            self.by == "hour"
            and (hours := round(24 * self._groups._division.year_shares.sum())) < 24
        ):
            parts.append(f"for {hours} of the day's 24 hours")
        if self.by != "month" and coverage.absent_months:
            parts.append("for a year at the rate of the months recorded")
        return f" That is {', '.join(parts)}, and is no annual energy." if parts else ""

    def _report(self) -> Report:
        headline = [] if self.whole_record is None else [self.whole_record.headline]
        body = group_energy_tables(self.table, self.level)
        if self.by == "sector":
            body.append(self.table[_FOR_WIND_TOOLS])
        return Report(
            headline=[*headline, group_energy_headline(self.table, self.model) + self._on_total()],
            warnings=self.warnings,
            body=body,
            notes=self.notes,
            table=self.table,
            summary=self.to_dict,
            plot=self.plot,
            observations=self._groups._division.whole,
            converged=bool(self.energies),
        )


def energy_by_group(
    groups: Groups, energy_of: "Callable[[Fit], Energy]", site: Site, level: float
) -> GroupEnergy:
    energies = {label: energy_of(fit) for label, fit in groups.fits.items() if fit.converged}
    warnings = [*not_converged(groups.table), *groups._doubts]
    notes, whole = list(groups.notes), None
    # Seasons and years are matters of the whole record, on which no one group can speak.
    if (fit := groups._fit_whole_record()).converged:
        whole = energy_of(fit)
        warnings, notes = [*warnings, *whole.warnings], [*whole.notes, *notes]
    else:
        warnings.append(f"The whole record has no energy figures, because {fit.message}")
    table = _table(groups._division, energies, site, level)
    if energies and whole is not None:
        of_groups = {label: own.warnings for label, own in energies.items()}
        errors = _errors_of_total(table, fit, whole, site)
        warnings += misfit_of_groups(errors, whole.warnings, of_groups)
    if groups.by == "sector":
        table[_FOR_WIND_TOOLS] = groups.table[_FOR_WIND_TOOLS] * [1, site.shear_factor, 1]
    if at_hub := site.shear_factor != 1:
        if whole is None:  # otherwise its notes say so
            notes.append(_AT_HUB)
        if groups.by == "sector":
            notes.append("wasp_A is at hub height here. A .tab file stays at the sensor's.")
    notes = unsaid(notes, ())
    warnings = unsaid(warnings, ())
    held = conditions(site, groups._division.whole)
    return GroupEnergy(
        table, energies, whole, groups._model, level, notes, warnings, groups, at_hub, held
    )


def _table(
    division: Division, energies: "Mapping[str, Energy]", site: Site, level: float
) -> pd.DataFrame:
    """Each figure is over all of a group's time, so that shares times figures add up. A group
    without a fit has its readings' figures, and no limits."""
    table = division.shares.to_frame("share").assign(energy_share=np.nan)
    if not energies:
        return table
    speeds = np.nan_to_num(division.speeds) * site.shear_factor
    by_row = {"mean_speed": speeds, "power_density": site.air_density / 2 * speeds**3}
    if (curve := site.power_curve) is not None:
        by_row["capacity_factor"] = curve(speeds) / curve.rated_power
    # The calendar settles the shares of months and hours; those of sectors are the weather's.
    errors = _SectorErrors(division, level) if division.by == "sector" else None
    for name, values in by_row.items():
        own, *limits = _rows(energies, name, table.index).to_numpy().T
        prefix, estimate = name.split("_")[0], division.allocation.means(values, own)
        table[name] = estimate
        stretch = errors.stretch(values) if errors and division.n_left else 1.0
        for side, limit in zip(("lower", "upper"), limits, strict=True):
            ratio = np.divide(limit, own, out=1 + 0 * limit, where=own > 0)
            table[f"{prefix}_{side}"] = estimate * ratio**stretch
        table[f"{prefix}_readings"] = division.allocation.means(values)
    parts = division.year_shares * table[list(by_row)[-1]]
    table["energy_share"] = parts / parts.sum()
    if curve is not None:
        nameplate = curve.rated_power * HOURS_PER_YEAR / 1000
        table["energy"] = parts * nameplate
        # A curve adjusted to dense air can pass its rated power.
        most = table["capacity_factor"].clip(lower=1)
        table["capacity_upper"] = table["capacity_upper"].clip(upper=most)
        for side, sign in (("lower", -1), ("upper", 1)):
            limit = division.year_shares * table[f"capacity_{side}"]
            if errors:
                # Symmetric in the square root: a log scale is too wide for a rare sector.
                root = np.maximum(1 + sign * errors.margin(by_row["capacity_factor"]) / 2, 0)
                limit = (parts * root**2).clip(upper=most).where(limit.notna())
            table[f"energy_{side}"] = limit * nameplate
    return table


def _errors_of_total(
    table: pd.DataFrame, fit: Fit, whole: "Energy", site: Site
) -> dict[str, float]:
    """Of the groups' total against the readings, by way of the whole record's own errors, which
    allow for wide bins."""
    errors = relative_errors(fitted_wind(fit), fit._estimate.observations, site)
    totals = {"power_density": (table["share"] * table["power_density"]).sum()}
    if site.power_curve is not None:
        mean_power = (
            table["share"] * table["capacity_factor"]
        ).sum() * site.power_curve.rated_power
        totals["annual_energy"] = mean_power * HOURS_PER_YEAR / 1000
    return {
        name: total / whole[name] * (1 + errors[name]) - 1
        for name, total in totals.items()
        if 0 < whole[name] < np.inf
    }


def _rows(energies: "Mapping[str, Energy]", name: str, labels: pd.Index) -> pd.DataFrame:
    rows = pd.DataFrame({label: figures.table.loc[name] for label, figures in energies.items()})
    return rows.T.reindex(labels)[["estimate", "lower", "upper"]].astype(float)


class _SectorErrors:
    """Relative sampling errors of the readings' figures by sector, over the record's blocks."""

    def __init__(self, division: Division, level: float) -> None:
        self.allocation, self.valid = division.allocation, division.counts > 0
        whole, self.blocks = division.whole, np.arange(self.valid.sum())
        if division.options.block is not None:
            times = time_index(speed_column(division.record, counted=True))
            self.blocks = block_labels(division.options.block, times, self.valid)[0]
            whole = with_blocks(whole, self.blocks)
        self.critical = critical_value(whole, level)

    def _error(self, influence: Floats, total: Floats | float) -> float:
        sums = np.bincount(self.blocks, influence[self.valid])
        return float(np.sqrt(sums @ sums * sums.size / (sums.size - 1)) / total) if total else 0.0

    def margin(self, values: Floats) -> Floats:
        """Half the interval of each sector's share times its mean, as a part of it."""
        allocation = self.allocation
        errors = [
            self._error(
                allocation.influence(sector, values), allocation.weights_in(sector) @ values
            )
            for sector in range(allocation.size)
        ]
        return self.critical * np.array(errors)

    def stretch(self, values: Floats) -> Floats:
        """How many times less sure each sector's mean is for the readings that it takes in."""
        allocation, ratios = self.allocation, np.ones(self.allocation.size)
        for sector, mean in enumerate(allocation.means(values)):
            own = allocation.weights * (allocation.codes == sector)
            if not own.any():
                continue
            before = self._error(own * (values - own @ values / own.sum()), own @ values)
            influence = allocation.influence(sector, values - mean)
            if before > 0:
                ratios[sector] = self._error(influence, mean * allocation.shares[sector]) / before
        return ratios
