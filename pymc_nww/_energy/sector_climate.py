"""The whole wind of a record, divided among its sectors: frequencies that sum to 1."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._data.allocation import Allocation
from .._data.observation_model import ObservationModel
from .._data.observations import Observations
from .._files.histograms.wasp_tab import MAX_BINS
from .._types import Floats
from .distribution import SpeedDistribution
from .reference_figures import wasp_weibull

_FINE_BINS = 4000
_TAIL = np.log([1e-8])
_REACH = 4  # times the highest reading, beyond which no fitted tail is followed
_MAX_COARSE_BINS = 200
_ACROSS_CELL = (np.arange(20) + 0.5) / 20
_NOMINAL_READINGS = 1e9
# The share of the power density that a table may lose by ending early. Bins of 2 m/s err as much.
_MAX_LOSS = 0.005


@dataclass(frozen=True, eq=False)
class SectorClimate:
    edges: Floats
    """Of fine, equal bins of speed, from zero."""
    shares: Floats
    """Of all time, shaped (bin, sector)."""
    per_coarse_bin: int

    def columns(self) -> dict[str, Floats]:
        """Each sector's frequency, WAsP's Weibull and share of the power density."""
        step = float(self.edges[1])
        centres, cells = self.edges[1:] - step / 2, ObservationModel(step, offset=step / 2)
        frequency, cubes = self.shares.sum(axis=0), centres**3 @ self.shares
        weibulls = [
            wasp_weibull(Observations(centres, shares / total * _NOMINAL_READINGS, cells))
            if total > 0
            else {"lam": np.nan, "k": np.nan}
            for shares, total in zip(self.shares.T, frequency, strict=True)
        ]
        return {
            "frequency": frequency,
            "wasp_A": np.array([weibull["lam"] for weibull in weibulls]),
            "wasp_k": np.array([weibull["k"] for weibull in weibulls]),
            "energy_share": cubes / cubes.sum(),
        }

    def coarse(self) -> tuple[Floats, Floats]:
        """Edges and shares in the bins of a .tab file, whose last holds all stronger wind.

        They are 1 m/s wide, or 0.5 where those hold the wind, or wider where its power needs that.
        """
        step = self.edges[1]
        size = self.per_coarse_bin // 2 if self.edges[-1] <= MAX_BINS / 2 else self.per_coarse_bin
        centres = self.edges[1:] - step / 2
        shares = self.shares.sum(axis=1)
        enough = (1 - _MAX_LOSS) * centres**3 @ shares
        while np.minimum(centres, MAX_BINS * size * step) ** 3 @ shares < enough:
            size += self.per_coarse_bin
        starts = np.arange(0, centres.size, size)[:MAX_BINS]
        return np.arange(starts.size + 1) * size * step, np.add.reduceat(self.shares, starts)


def sector_climate(
    speeds: Floats,
    allocation: Allocation,
    winds: Sequence[SpeedDistribution | None],
    settings: ObservationModel,
) -> SectorClimate:
    """A sector has its fitted wind, or without one its readings, and its part of those in none."""
    highest = speeds[allocation.weights > 0].max() + (settings.resolution or 0)
    tails = (min(wind.landmarks(_TAIL).max(), _REACH * highest) for wind in filter(None, winds))
    edges, per_coarse_bin = _fine_edges(max([highest, *tails]))

    def of_sector(sector: int, wind: SpeedDistribution | None) -> Floats:
        weights = allocation.weights_in(sector)
        fitted = (allocation.codes == sector) & (wind is not None)
        read = (weights > 0) & ~fitted
        shares = _histogram(speeds[read], weights[read], settings, edges)
        if wind is None:
            return shares
        above = np.r_[1.0, wind.exceeds(edges[1:-1])[0], 0.0]
        return shares + weights[fitted].sum() * np.maximum(-np.diff(above), 0)

    shares = np.column_stack([of_sector(sector, wind) for sector, wind in enumerate(winds)])
    return SectorClimate(edges, shares / shares.sum(), per_coarse_bin)


def _fine_edges(top: float) -> tuple[Floats, int]:
    """Edges from zero to beyond `top`, and the even number of bins in one of a table."""
    width = 10 ** max(np.ceil(np.log10(top / _MAX_COARSE_BINS)), 0)  # 1, for speeds in m/s
    count = int(top // width) + 1
    each = _FINE_BINS // count // 2 * 2
    return np.linspace(0, count * width, count * each + 1), each


def _histogram(
    speeds: Floats, weights: Floats, settings: ObservationModel, edges: Floats
) -> Floats:
    """With rounded readings spread over their cells. Calms stay where they were read."""
    values, index = np.unique(speeds, return_inverse=True)
    tallies, recorded = np.bincount(index, weights), settings.recorded(values)
    calm = recorded <= settings.highest_calm
    lower, upper = (np.where(calm, values, ends) for ends in settings.cell_around(recorded))
    points = (np.clip(lower + part * (upper - lower), 0, edges[-1]) for part in _ACROSS_CELL)
    return np.mean([np.histogram(spread, edges, weights=tallies)[0] for spread in points], axis=0)
