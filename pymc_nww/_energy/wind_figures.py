"""Wind-energy figures of a model."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from scipy import special

from .._data.observations import Observations
from .._files.power_curve import PowerCurve
from .._formulas.family import Family
from .._formulas.ops import NUMPY
from .._models.parameters import columns
from .._types import Floats

HOURS_PER_YEAR = 8766
PEAKS = ("most_probable_speed", "max_energy_speed")
_NODES, _NODE_WEIGHTS = special.roots_legendre(8)
_FAR_TAIL = -60.0  # log survival beyond which nothing adds to a third moment
_Figure = TypeVar("_Figure", float, Floats)


@dataclass(frozen=True)
class Site:
    """What turns a speed at the sensor into figures at the hub."""

    air_density: float
    speed_up: float
    exceedance: tuple[float, ...]
    power_curve: PowerCurve | None

    def figures(
        self,
        mean: _Figure,
        mean_cube: _Figure,
        peaks: Iterable[_Figure],
        exceeded: Iterable[_Figure],
        mean_power: _Figure | None,
    ) -> dict[str, _Figure]:
        """From moments and peaks at the sensor's height."""
        figures = {
            "mean_speed": mean * self.speed_up,
            "power_density": self.air_density / 2 * mean_cube * self.speed_up**3,
            **{name: peak * self.speed_up for name, peak in zip(PEAKS, peaks, strict=True)},
            **{f"exceeds_{v:g}": share for v, share in zip(self.exceedance, exceeded, strict=True)},
        }
        if self.power_curve is not None and mean_power is not None:
            figures["annual_energy"] = mean_power * HOURS_PER_YEAR / 1000
            figures["capacity_factor"] = mean_power / self.power_curve.power.max()
        return figures


def unit_of(figure: str) -> str:
    if figure.endswith("speed"):
        return "m/s"
    return {"power_density": "W/m2", "annual_energy": "MWh"}.get(figure, "share")


@dataclass(frozen=True)
class Wind:
    """Rows of wind-speed distributions: a family above `floor`, and calms at one speed.

    Whatever a family without a floor puts below zero counts as zero.
    """

    family: Family
    natural: Floats
    calm_share: Floats
    floor: float = -np.inf
    calm_speed: float = 0.0

    @classmethod
    def of(
        cls, family: Family, natural: Floats, calm_share: Floats, observations: Observations
    ) -> "Wind":
        return cls(
            family, natural, calm_share, observations.settings.condition, observations.calm_speed
        )

    def _log_above_floor(self) -> Floats:
        return self.family.logsf(NUMPY, np.float64(self.floor), columns(self.natural))

    def exceeds(self, x: Floats) -> Floats:
        """P(speed > x), shaped (row, x)."""
        logsf = self.family.logsf(NUMPY, np.maximum(x, self.floor), columns(self.natural))
        calm = self.calm_share[:, None]
        return (1 - calm) * np.exp(logsf - self._log_above_floor()) + calm * (self.calm_speed > x)

    def density(self, x: Floats) -> Floats:
        """Of the readings that the family covers."""
        logpdf = self.family.logpdf(NUMPY, x, columns(self.natural)) - self._log_above_floor()
        return np.where(x >= self.floor, np.exp(logpdf), 0.0)

    def _quantiles(self, depths: Floats) -> Floats:
        """Each component's speeds at these log survivals above the floor."""
        with np.errstate(all="ignore"):
            own = [
                part.inverse(part.logsf(NUMPY, np.float64(self.floor), own) + depths, own)
                for part, own in self.family.split(columns(self.natural))
            ]
        return np.clip(np.nan_to_num(np.concatenate(own, axis=1)), max(self.floor, 0), 1e30)

    def _edges(self) -> Floats:
        """Panels for each row that follow its own components, from zero to the far tail."""
        depths = -np.concatenate([np.geomspace(1e-9, 0.05, 10), np.geomspace(0.1, -_FAR_TAIL, 24)])
        fixed = np.tile([0.0, self.calm_speed, max(self.floor, 0)], (len(self.natural), 1))
        return np.sort(np.c_[fixed, self._quantiles(depths)], axis=1)

    def _panels(self, edges: Floats) -> tuple[Floats, Floats]:
        """Gauss-Legendre nodes, and weights that include the survival function."""
        half = np.diff(edges)[..., None] / 2
        x = (edges[..., :-1, None] + half * (1 + _NODES)).reshape(len(edges), -1)
        return x, (half * _NODE_WEIGHTS).reshape(x.shape) * self.exceeds(x)

    def moments(self) -> tuple[Floats, Floats]:
        """The mean and the mean cube, as integrals of the survival function."""
        x, weights = self._panels(self._edges())
        return weights.sum(axis=1), 3 * (weights * x**2).sum(axis=1)

    def mean_power(self, curve: PowerCurve, speed_up: float) -> Floats:
        """By parts: the curve's slope and its two end steps, against the survival function."""
        speeds = curve.speeds / speed_up
        edges = np.c_[
            np.tile(speeds, (len(self.natural), 1)), np.clip(self._edges(), *speeds[[0, -1]])
        ]
        x, weights = self._panels(np.sort(edges, axis=1))
        segment = np.clip(np.searchsorted(speeds, x) - 1, 0, speeds.size - 2)
        slopes = (np.diff(curve.power) / np.diff(speeds))[segment]
        ends = self.exceeds(speeds[[0, -1]])
        starts = ends[:, 0] if speeds[0] > 0 else 1.0
        return (
            (weights * slopes).sum(axis=1) + curve.power[0] * starts - curve.power[-1] * ends[:, 1]
        )

    def peaks(self) -> list[Floats]:
        """Where the density, and the density times the cube of the speed, are highest.

        A shape just under 1 puts a pole at zero that holds next to no probability. So the lowest
        speeds count by their mean density over a twentieth of the range.
        """
        depths = np.log(special.expit(np.linspace(-20, 6, 80)))
        lowest = np.full((len(self.natural), 1), max(self.floor, 0))
        grid = np.sort(np.c_[lowest, self._quantiles(depths)], axis=1)
        width = (self._quantiles(np.log([0.05])).max(axis=1, keepdims=True) - lowest) / 20
        beyond = np.maximum(grid, lowest + width)
        lowest_share = self.family.log_interval(
            NUMPY, np.array([lowest, lowest + width]), columns(self.natural)
        )
        mean_density = np.exp(lowest_share - self._log_above_floor()) / width
        density = self.density(beyond)
        clear_peak = density.max(axis=1, keepdims=True) > np.maximum(mean_density, density[:, :1])
        return [self._highest(np.where(clear_peak, beyond, grid), 0), self._highest(grid, 3)]

    def _highest(self, grid: Floats, power: int) -> Floats:
        rows = np.arange(len(grid))
        for _ in range(6):
            with np.errstate(invalid="ignore"):
                top = np.argmax(
                    np.nan_to_num(self.density(grid) * grid**power, posinf=np.inf), axis=1
                )
            peak = grid[rows, top]
            low = np.where(grid < peak[:, None] * (1 - 1e-9), grid, grid[:, :1]).max(axis=1)
            high = np.where(grid > peak[:, None] * (1 + 1e-9), grid, grid[:, -1:]).min(axis=1)
            grid = np.linspace(low, high, 17, axis=1)
        return peak

    def figures(self, site: Site) -> dict[str, Floats]:
        power = (
            None if site.power_curve is None else self.mean_power(site.power_curve, site.speed_up)
        )
        exceeded = self.exceeds(np.array(site.exceedance) / site.speed_up).T
        return site.figures(*self.moments(), self.peaks(), exceeded, power)
