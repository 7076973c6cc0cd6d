"""A site from a user's options, and the names and units of its figures."""

import numbers
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from .._errors import InputError
from .._files.curves.power_curve import DENSITY_RANGE, PowerCurve, PowerCurveLike, as_power_curve
from .._notes import energy as say
from .._notes.note import Note
from .._notes.terms import option
from .._types import Floats
from .air_density import at_density, curve_in_use

EXCEEDANCE = (3.0, 5.0, 10.0, 15.0)
HOURS_PER_YEAR = 8766
PEAKS = ("most_probable_speed", "max_energy_speed")
# Heights are often rounded, as 33 ft is to 10 m. At a shear of 0.14, 2% of height is 0.3% of speed.
_SAME_HEIGHT = 0.02
_Figure = TypeVar("_Figure", float, Floats)


@dataclass(frozen=True)
class Site:
    """What turns a speed at the sensor into figures at the hub.

    `height` is the sensor's, given or stated. Without a `hub_height`, the figures hold there.
    """

    air_density: float
    shear_factor: float
    exceedance: tuple[float, ...]
    power_curve: PowerCurve | None
    height: float | None = None
    hub_height: float | None = None
    shear: float | None = None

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
            "mean_speed": mean * self.shear_factor,
            "power_density": self.air_density / 2 * mean_cube * self.shear_factor**3,
            **{name: peak * self.shear_factor for name, peak in zip(PEAKS, peaks, strict=True)},
            **{
                exceedance_name(v): share
                for v, share in zip(self.exceedance, exceeded, strict=True)
            },
        }
        if self.power_curve is not None and mean_power is not None:
            figures["annual_energy"] = mean_power * HOURS_PER_YEAR / 1000
            figures["capacity_factor"] = mean_power / self.power_curve.rated_power
        return figures


def exceedance_name(speed: float) -> str:
    return f"exceeds_{speed:g}"


def in_words(figure: str) -> str:
    return figure.replace("_", " ")


def unit_of(figure: str) -> str:
    if figure.endswith("speed"):
        return "m/s"
    return {"power_density": "W/m2", "annual_energy": "MWh"}.get(figure, "share")


def _require_between(name: str, value: object, low: float, high: float, unit: str = "") -> None:
    if not isinstance(value, numbers.Real) or not low <= float(value) <= high:
        raise InputError(f"{name} must be a number from {low:g} to {high:g}{unit}; got {value!r}.")


def height_in_use(given: float | None, stated: float | None) -> tuple[float | None, list[Note]]:
    """The sensor's height: the one given, or else the one that the data state."""
    if given is None:
        return stated, []
    height = float(given)
    if stated is None or abs(height - stated) <= _SAME_HEIGHT * stated:
        return height, []
    contradiction = Note.warning(
        f"The data state a height of {stated:g} m, but {option('height')} gives {height:g} m, "
        f"which is used. It is the readings' height: leave it out, unless {stated:g} m is wrong."
    )
    return height, [contradiction]


def make_site(
    *,
    power_curve: PowerCurveLike | None,
    air_density: float,
    shear: float | None,
    height: float | None,
    hub_height: float | None,
    exceedance: Sequence[float] | float,
    curve_density: float | None = None,
    stated_height: float | None = None,
) -> tuple[Site, list[Note]]:
    """The checked options, and notes on what they assume."""
    _require_between(option("air_density"), air_density, *DENSITY_RANGE, " kg/m3")
    if curve_density is not None:
        _require_between(option("curve_density"), curve_density, *DENSITY_RANGE, " kg/m3")
        if power_curve is None:
            raise InputError(f"{option('curve_density')} needs {option('power_curve')}.")
        curve_density = float(curve_density)
    thresholds = np.atleast_1d(np.array(exceedance, dtype=object)).tolist()
    for speed in thresholds:
        _require_between("Each exceedance speed", speed, 0, 200, " m/s")
    moved = any(given is not None for given in (shear, hub_height))
    if height is not None:
        _require_between(option("height"), height, 0.1, 2000, " m")
    height, on_height = height_in_use(height, stated_height)
    shear_factor = 1.0
    notes = [say.air_density(float(air_density)), *on_height]
    if shear is not None and height is not None and hub_height is not None:
        _require_between(option("shear"), shear, -1, 1)
        _require_between(option("hub_height"), hub_height, 0.1, 2000, " m")
        shear = float(shear)
        hub_height = float(hub_height)
        shear_factor = (hub_height / height) ** shear
        notes.append(
            Note.info(
                f"Speeds are moved from {height:g} m to {hub_height:g} m with shear {shear:g}, "
                f"a factor of {shear_factor:.4g}."
            )
        )
    elif moved and stated_height is not None:
        raise InputError(
            f"Moving speeds from the stated height of {stated_height:g} m needs both "
            f"{option('shear')} and {option('hub_height')}."
        )
    elif moved:
        needed = f"{option('shear')}, {option('height')} and {option('hub_height')}"
        raise InputError(f"Moving speeds to hub height needs all three of {needed}.")
    curve = None
    if power_curve is not None:
        curve, remarks = at_density(as_power_curve(power_curve), float(air_density), curve_density)
        notes += [curve_in_use(curve.name, curve.rated_power), *remarks]
    distinct = tuple(dict.fromkeys(map(float, thresholds)))
    site = Site(float(air_density), shear_factor, distinct, curve, height, hub_height, shear)
    return site, notes
