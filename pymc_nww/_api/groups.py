"""`fit_groups` and its result."""

import numbers
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, overload

import numpy as np
import pandas as pd

from .._data.grouping import Grouping
from .._data.observations import Observations
from .._data.observe import observe
from .._data.validation import DataOptions
from .._energy.seasons import season_notes
from .._energy.sector_climate import SectorClimate, sector_climate
from .._energy.site import Site, height_in_use
from .._energy.wind_figures import FamilyWind
from .._errors import DataWarning, InputError, guarded, require_choice, warn
from .._estimation.estimate import OPTIMIZERS
from .._files.histograms.wasp_tab import MAX_BINS, MAX_SECTORS, NO_HEIGHT, tab_text
from .._files.per_station import for_each_station
from .._files.writing import write_atomically
from .._models.catalogue import CHOICES
from .._notes.data import in_no_group
from .._notes.note import Note, Severity, sentences
from .._notes.terms import either, option
from .._presentation.reports import (
    Report,
    Result,
    doubts,
    group_tables,
    groups_headline,
    not_converged,
    unsaid,
)
from .._presentation.text import Summary, jsonable
from .._types import Floats, PathLike
from .division import Division, divide, sector_label
from .docstrings import with_data_options
from .fit import fit, fit_observations, input_files, options_for
from .fitted import Fit, as_fit, fit_panel, fit_row, fitted_wind
from .stations import StationFits

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from .._presentation.plots import Canvas


_STANDARD_HEIGHT = 10.0
_WASP_COLUMNS = Note.info(
    "wasp_A and wasp_k are WAsP's A and k of each sector's fitted wind, calms included."
)


@dataclass(frozen=True, eq=False)
class Rose:
    climate: SectorClimate
    labels: list[str]
    circle: Floats
    model: str
    inputs: Sequence[str]
    notes: list[Note]
    all_fitted: bool
    highest_reading: float
    stated_height: float | None

    @classmethod
    def of(cls, division: Division, winds: Mapping[str, FamilyWind], model: str) -> "Rose":
        masks, settings = division.masks, division.whole.settings
        each = [winds.get(label) for label in masks]
        climate = sector_climate(division.speeds, division.allocation, each, settings)
        frequencies, notes = division.shares, []
        if division.n_left:
            notes.append(
                Note.info(
                    "The sectors' shares and figures take in the readings without a direction: "
                    "calms by the sectors' shares, and the rest as like readings blow, by speed, "
                    "month and time of day."
                )
            )
        if bare := [label for label in masks if label not in winds and frequencies[label] > 0]:
            per_cent = float(f"{100 * sum(frequencies[label] for label in bare):.2g}")
            notes.append(
                Note.warning(
                    f"There is no fit for {', '.join(bare)}, with {per_cent:g}% of the time. "
                    "There, the readings themselves give WAsP's A and k, the energy share and the "
                    ".tab file's bins."
                )
            )
        inputs = input_files(division.record)
        highest = float(division.speeds[division.counts > 0].max())
        stated = division.record.attrs.get("height")
        height = float(stated) if isinstance(stated, numbers.Real) else None
        circle = division.circle
        return cls(climate, list(masks), circle, model, inputs, notes, not bare, highest, height)

    def _beyond_format(self, edges: Floats) -> Iterator[Note]:
        if self.circle.size > MAX_SECTORS:
            yield Note.warning(
                f"The .tab file has {self.circle.size} sectors, and WindFarmer reads at most "
                f"{MAX_SECTORS}. For that, fit a record with {option('sectors', MAX_SECTORS)}."
            )
        limit = f"A .tab file holds at most {MAX_BINS} bins"
        cure = f"Check the unit and the highest reading, {self.highest_reading:.3g} m/s."
        if round(edges[1], 6) > 1:
            yield Note.warning(f"{limit}, so this wind needs bins of {edges[1]:g} m/s. {cure}")
        elif self.highest_reading > edges[-1]:
            yield Note.warning(
                f"{limit}, so the last also holds the wind above {edges[-1]:g} m/s. {cure}"
            )

    def write_tab(
        self, path: PathLike, height: float | None, latitude: float, longitude: float
    ) -> None:
        doubts = [note for note in self.notes if note.severity > Severity.INFO]
        title = f"pymc-nww: {self.model} fitted by sector"
        if not self.all_fitted:
            title += "; readings where there is no fit"
        if height is not None:
            _require_between("height", height, 0.01, 10_000)
        height, on_height = height_in_use(height, self.stated_height)
        doubts += on_height
        if height is None:
            height = _STANDARD_HEIGHT
            title += f"; {NO_HEIGHT}"
            doubts.append(
                Note.warning(
                    "The .tab file states a height of 10 m, since none was given. WAsP scales the "
                    f"wind by it, so give the sensor's with {either('height=', '--height')}."
                )
            )
        _require_between("latitude", latitude, -90, 90)
        _require_between("longitude", longitude, -180, 360)
        edges, held = self.climate.coarse()
        doubts += self._beyond_format(edges)
        places = list(map(sector_label, self.circle))
        shares = np.zeros((len(held), len(places)))
        shares[:, list(map(places.index, self.labels))] = held
        text = tab_text(title, (latitude, longitude, height), float(self.circle[0]), edges, shares)
        write_atomically(path, lambda file: file.write_text(text, encoding="ascii"), self.inputs)
        for note in doubts:
            warn(note, DataWarning)


@dataclass(frozen=True, repr=False, eq=False)
class Groups(Result):
    """One fit for each month, hour or sector, as returned by `fit_groups`.

    Attributes
    ----------
    table : pandas.DataFrame
        A row for each group that has readings, with a label such as "Jan", "06:00" or "270°". The
        columns are listed in the notes.
    fits : dict of str to Fit
        Each group's fit, by label. A group whose readings were refused has none.
    notes : list of str
        What bears on the result, such as why a group has no fit.
    warnings : list of str
        Those of the notes that put a figure in doubt.

    See Also
    --------
    energy : Give each group's energy.

    Notes
    -----
    **Columns of the table.**

    - `share` is the group's share of all time. It follows `weights`, and sums to 1.
    - `n` counts the readings that were fitted, and `converged` says whether the fit can be used.
    - Each parameter has a column, and its standard error another, such as `k` and `k_se`. In their
      place, `model="auto"` gives the `model` that it picked, and `model="average"` gives the
      `heaviest` member and its `weight`.
    - `mean` is the fitted mean speed, calms included. It is over the same time as `share`, so
      shares times means add up to the whole record's.

    **Further columns for sectors.**

    - `frequency` is `share`, by its name in wind tools.
    - `wasp_A` and `wasp_k` are WAsP's A and k at the sensor's height. They are those of the Weibull
      with the fitted wind's mean cube and its share above the mean, calms included. Give these to
      wind tools: a Weibull fit's own `k` and `lam` are maximum-likelihood estimates without the
      separate calms.
    - `energy_share` is the sector's share of the power density, and sums to 1.

    A sector without a fit takes these figures from its readings, and a warning names it.

    Examples
    --------
    >>> from pymc_nww import datasets, fit_groups
    >>> record = datasets.demo_mast()
    >>> rose = fit_groups(record, "sector", "weibull", sectors=4, weights="month_hour")
    >>> rose.table[["frequency", "wasp_A", "wasp_k"]].round(2)
            frequency  wasp_A  wasp_k
    sector
    0°           0.12    6.78    1.64
    90°          0.17    6.74    1.78
    180°         0.36    8.91    2.16
    270°         0.36    9.43    2.05
    >>> rose.to_tab("site.tab", height=80, latitude=55.5, longitude=12.3)
    """

    table: pd.DataFrame
    fits: dict[str, Fit]
    notes: list[str]
    warnings: list[str] = field(default_factory=list)
    _rose: Rose | None = None
    _division: Division = field(kw_only=True)
    _doubts: list[str] = field(kw_only=True)
    """The warnings that a fit of the whole record would not give."""
    _model: str = field(kw_only=True)
    _optimizer: str = field(kw_only=True)

    @property
    def by(self) -> str:
        """What the readings were grouped by.

        Returns
        -------
        str
            "month", "hour" or "sector".
        """
        return str(self.table.index.name)

    def to_tab(
        self, path: PathLike, height: float | None = None, latitude: float = 0, longitude: float = 0
    ) -> None:
        """Write the fitted wind of each sector, calms included, as a WAsP .tab file.

        The speeds stay at the sensor's height. The bins are 1 m/s wide, or 0.5 m/s if the wind ends
        by 25 m/s. They reach past the highest reading, to where each fit leaves one part in 10⁸,
        but to no more than four times that reading or the format's 50 bins; the last bin holds the
        rest. If that would lose over 0.5% of the power density, the bins are wider. A sector
        without readings has zeros.

        Parameters
        ----------
        path : str or path-like
            The file to write.
        height : float, optional
            The sensor's height in metres. By default it is the one that the record states, in
            `attrs["height"]`. Without either, the file states 10 m.
        latitude, longitude : float, default 0
            The site's position in degrees, for the file's header.

        Raises
        ------
        InputError
            If the groups are not sectors, or if `path` is one of the record's own files.

        Warns
        -----
        DataWarning
            If the height is unknown or contradicts the record's, if the readings or the sectors
            pass the format's 50 bins or 36 sectors, or if the sectors' figures are in doubt.
        """
        if self._rose is None:
            raise InputError(
                f"A .tab file holds sectors, and these groups are by {self.by}. "
                f"Use {option('by', 'sector')}."
            )
        self._rose.write_tab(path, height, latitude, longitude)

    def plot(self, title: str | None = None, *, figure: "Canvas | None" = None) -> "Figure":
        """Draw each group's density over its histogram, or for sectors a wind and energy rose.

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
        from .._presentation.plots import plot_groups, plot_rose

        if self.by == "sector":
            return plot_rose(self.table, title, self._division.circle.size, into=figure)
        panels = {label: fit_panel(fit) for label, fit in self.fits.items()}
        return plot_groups(
            {label: panels.get(label) for label in self.table.index}, title, into=figure
        )

    def to_dict(self) -> Summary:
        """Summarise the groups in plain values, ready for JSON.

        Returns
        -------
        dict
            The rows of the `table`, each group's `Fit.to_dict` under `fits`, and the `notes`.
        """
        fits = {label: fit.to_dict() for label, fit in self.fits.items()}
        return jsonable(
            {
                "table": self.table.reset_index().to_dict("records"),
                "fits": fits,
                "notes": self.notes,
            }
        )

    def _fit_whole_record(self) -> Fit:
        record, options = self._division.record, self._division.options
        whole = fit_observations(observe(record, options), self._model, optimizer=self._optimizer)
        return as_fit(whole, input_files(record))

    def _report(self) -> Report:
        return Report(
            headline=[groups_headline(self.table, self._model)],
            warnings=[*not_converged(self.table), *self.warnings],
            body=group_tables(self.table),
            notes=self.notes,
            table=self.table,
            summary=self.to_dict,
            plot=self.plot,
            observations=self._division.whole,
            converged=bool(self.table["converged"].any()),
        )


@overload
def fit_groups(record: Mapping[str, Any], by: str, *args: Any, **options: Any) -> StationFits: ...
@overload
def fit_groups(record: Any, by: str, *args: Any, **options: Any) -> Groups: ...
@guarded
@with_data_options
def fit_groups(
    record: pd.DataFrame | pd.Series | Mapping[str, Any],
    by: str,
    model: str = "nww",
    *,
    resolution: float | str | None = None,
    calm_limit: float | str = 0.0,
    calms: str = "separate",
    block: str | int | None = None,
    sectors: int = 12,
    optimizer: str = "lbfgsb",
    weights: str | None = None,
) -> Groups | StationFits:
    """Fit a model to each month, hour of the day or direction sector, or to each station.

    The step of rounding and the calm limit are detected once, on the whole record. Months and
    hours are those of the file's own clock. Neighbouring groups can land on different maxima of
    NWW's likelihood, so compare their densities and not their parameters. Stations share nothing:
    each gets the fit that `fit` gives it alone.

    Parameters
    ----------
    record : pandas.DataFrame, pandas.Series or dict
        A table from `read_wind`. For months and hours, a Series of speeds with a time index will
        also do. A frequency table can be grouped by sector only. For stations, it is a dict of
        records or speeds by name, such as `read_stations` gives.
    by : {"month", "hour", "sector", "station"}
        The calendar month, the hour of the day, the sector of the wind's direction or the station.
    model : str, default "nww"
        The name of a model that `fit` knows, such as "weibull" or "weibull_mixture". "auto" picks
        a model for each group by its held-out score, and "average" weighs all models by that. These
        two set `block="auto"` unless it is given.
    {resolution}
    {calm_limit}
    {calms}
    {block}
    sectors : int, default 12
        The number of sectors, from 2 to 72. The first is centred on north. A frequency table keeps
        its own.
    optimizer : {"lbfgsb", "em"}, default "lbfgsb"
        With "em" the starts climb by expectation-maximisation, which needs a model with a free
        weight, such as a mixture.
    {weights}
        The whole record is weighed, and each group keeps its readings' weights.

    Returns
    -------
    Groups or StationFits
        A table with a row for each group, and each group's `Fit`. A group that cannot be fitted
        keeps its row, and the result's `warnings` name it.

    Raises
    ------
    InputError
        If the record lacks the times or directions that `by` needs, or no group can be fitted.

    Warns
    -----
    DataWarning
        For sectors, if the vane looks stuck or a month has almost no directions.

    See Also
    --------
    energy : Give each group's energy, from this result.
    compare : Rank several models in each group, with `by`.
    fit_many : Fit each site of a grid.

    Examples
    --------
    >>> from pymc_nww import datasets, fit_groups
    >>> months = fit_groups(datasets.demo_mast(), "month", "weibull", resolution=0.1, block="3D")
    >>> months.table.loc[["Jan", "Jul"], ["n", "k", "lam", "mean"]].round(1)
              n    k  lam  mean
    month
    Jan    7676  1.8  9.4   8.4
    Jul    8928  2.5  7.7   6.8
    """
    require_choice("optimizer", optimizer, ["lbfgsb"] if model in CHOICES else OPTIMIZERS)
    options = DataOptions(
        resolution=resolution, calm_limit=calm_limit, calms=calms, block=block, weights=weights
    )
    if by == "station":
        if sectors != Grouping("sector").sectors:
            raise InputError("sectors applies to by='sector'. Leave it out.")
        each = for_each_station(
            record, lambda own: fit(own, model, optimizer=optimizer, **vars(options))
        )
        reports = {label: own._report() for label, own in each.items()}
        return StationFits(each, reports, each.failures, [model])

    def fit_one(own: Observations) -> Fit:
        return as_fit(fit_observations(own, model, optimizer=optimizer), input_files(record))

    division = divide(record, Grouping(by, sectors), options_for(model, options))
    fits, notes = division.for_each(fit_one)
    winds = {label: fitted_wind(fit) for label, fit in fits.items() if fit.converged}
    shares, rose = division.shares, None
    table = pd.DataFrame(
        [
            fit_row(fits[label], model) if label in fits else {"n": 0, "converged": False}
            for label in shares.index
        ],
        shares.index,
    )
    table.insert(0, "share", shares)
    if winds:
        means = pd.Series({label: wind.moments()[0][0] for label, wind in winds.items()})
        means = means.reindex(table.index)
        with_rest = division.allocation.means(np.nan_to_num(division.speeds), means.to_numpy())
        table["mean"] = np.where(means.isna(), np.nan, with_rest)
    own = [note for note in notes if note not in division.whole.notes]
    own = [note for note in own if note.kind != in_no_group.name]
    if by == "sector":
        rose = Rose.of(division, winds, model)
        table = table.assign(**rose.climate.columns())
        site, whole = Site(1.225, 1.0, (), None), division.whole
        seasons = [] if whole.coverage is None else season_notes(whole, site)
        notes += [note for note in (_WASP_COLUMNS, *rose.notes, *seasons) if note not in notes]
        own += rose.notes
        rose = replace(rose, notes=[*own, *seasons])
    table["converged"] = table.pop("converged")
    failures = [f"{label}: {fit.message}" for label, fit in fits.items() if fit.message]
    return Groups(
        table,
        fits,
        [*sentences(notes), *failures],
        unsaid(doubts(notes), ()),
        rose,
        _division=division,
        _doubts=doubts(own),
        _model=model,
        _optimizer=optimizer,
    )


def _require_between(name: str, value: float, low: float, high: float) -> None:
    if not (isinstance(value, numbers.Real) and low <= float(value) <= high):
        raise InputError(f"{option(name)} must be a number from {low} to {high}; got {value!r}.")
