"""The sensor's height above the ground, where a file or an array states it.

A wrong height is worse than none. So whatever may be a station's elevation, a channel's number or
a pressure level is passed over, and so are statements that disagree.
"""

import numbers
import re
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, NamedTuple

from ..tables.cells import fold
from . import labels

if TYPE_CHECKING:
    import xarray as xr

# In metres. Lower figures are a unit's factor, and higher ones are more often elevations.
_LOWEST = 0.5
_HIGHEST = 500
# Without a unit, ws2 is a second sensor, and u200 or ws850 is on a pressure level.
_BARE_SPEEDS = range(10, 251)
_BARE_COMPONENTS = range(10, 200)
_FOOT = 0.3048

_UNIT = r"(?i:met(?:er|re|ro)s?|m|ft|feet)"
_LENGTH = re.compile(
    rf"(?<![\d.])(\d+(?:[.,]\d+)?)[ _-]?({_UNIT})(?:(?i:_?agl)|[NSEWAB]{{1,3}}|Avg|Mean|[new])?"
    r"(?![A-Za-z]| ?/|[ _.*]+(?:s|sec|per)(?![a-z]))"
)
# 59_5m may be 59.5 m, and 40-80m is a layer.
_UNCLEAR = re.compile(r"\d\d_\d ?m(?![a-z])|\b\d+-\d+ ?m\b")
_ELEVATION = re.compile(r"elev|altitud|sea.?level|(?<![a-z])(?:m?a\.?s\.?l|a?msl|nn)(?![a-z])")
_BARE = re.compile(
    r"(?:(?P<component>[uv])|ws|wspd?|spd|si|(?:wind ?)?speed|wind)[ _@]*(?:at[ _])?(?P<metres>\d+)"
    r"(?:[ _]?(?:avg|mean))?(?: ?[(\[](?!min).*)?"
)
_HEIGHT = r"(?:height|hoe?he|altura|hauteur)"
SENSOR_HEIGHT = (
    rf"(?:wind)?(?:anemometer|sensor|measurement|measuring|mess|geber|wind|speed){_HEIGHT}"
    rf"(?:aboveground|agl)?|{_HEIGHT}(?:aboveground(?:level)?|agl|of(?:the)?(?:anemometer|sensor))"
)
"""A pattern for the letters of a name that cannot be that of an elevation."""
ANY_HEIGHT = rf"{SENSOR_HEIGHT}|{_HEIGHT}|z"
_ENTRY = re.compile(
    rf"\W*(?P<key>[a-z _]+?)(?:[ _]*[(\[](?P<before>{_UNIT})[)\]])?[\s:=,;\"]+"
    rf"(?P<number>\d+(?:\.\d+|,\d+(?= ?{_UNIT}))?)[\s,;\"]*(?P<after>{_UNIT})?"
    r"(?: agl| above ground(?: level)?)?\W*"
)
_REMARK = re.compile(rf"wind(?: speeds?)?(?: measured)? at (\d[\d.,]* ?{_UNIT}\b.*)")


class Height(NamedTuple):
    metres: float
    origin: str
    """Where it is stated, in words."""


def agreed(metres: Iterable[float], origin: str) -> Height | None:
    """The one height that these are, if a sensor can stand there."""
    distinct = set(metres)
    if len(distinct) != 1 or not _LOWEST <= min(distinct) <= _HIGHEST:
        return None
    return Height(distinct.pop(), origin)


def _in_metres(number: str, unit: str) -> float:
    return round(float(number.replace(",", ".")) * (_FOOT if unit[0] in "fF" else 1), 3)


def _lengths(text: str) -> list[float]:
    if _ELEVATION.search(fold(text)) or _UNCLEAR.search(text):
        return []
    return [_in_metres(*found) for found in _LENGTH.findall(text[:600])]


def _bare_number(name: str) -> list[float]:
    match = _BARE.fullmatch(fold(name))
    if not match:
        return []
    metres = int(match["metres"])
    return [float(metres)] * (metres in (_BARE_COMPONENTS if match["component"] else _BARE_SPEEDS))


def in_label(name: str, details: Iterable[str] = (), others: Iterable[str] = ()) -> Height | None:
    """As in 'Speed 80m' or ws100. Among `others` such as ws11, ws12 is a channel."""
    lengths = [length for text in (name, *details) for length in _lengths(text)]
    if not lengths:
        taken = {number for other in others for number in labels.numbers_in(other)}
        lengths = [number for number in _bare_number(name) if not {number - 1, number + 1} & taken]
    return agreed(lengths, f"the label of {name!r}")


def in_header(preamble: Sequence[str]) -> Height | None:
    """As in 'Anemometer height: 10 m'. A plain 'Height' is often the station's."""
    lines = [fold(line[:300]) for line in preamble]
    speaks_of_feet = any(re.search(r"\b(?:ft|feet)\b", line) for line in lines)
    lengths = []
    for line in lines:
        entry = _ENTRY.fullmatch(line)
        if entry and re.fullmatch(SENSOR_HEIGHT, re.sub(r"[ _]", "", entry["key"])):
            unit = entry["after"] or entry["before"]
            if not unit and speaks_of_feet:
                return None
            lengths.append(_in_metres(entry["number"], unit or "m"))
        elif (remark := _REMARK.search(line)) and not labels.names_extreme(line):
            lengths += _lengths(remark[1])
    return agreed(lengths, "the file's header")


def of_variable(variable: "xr.DataArray") -> Height | None:
    """From its name and its attributes."""
    stated = variable.attrs.get("height")
    if isinstance(stated, numbers.Real):
        return agreed([float(stated)], f"the attributes of {variable.name!r}")
    details = [str(variable.attrs.get(key, "")) for key in ("long_name", "height")]
    return in_label(str(variable.name), details)


def coordinate_of(variable: "xr.DataArray") -> str | None:
    """The name of the coordinate that holds its heights in metres."""
    for name, coordinate in variable.coords.items():
        about = {key: fold(str(value)) for key, value in coordinate.attrs.items()}
        words = f"{about.get('standard_name', '')} {about.get('long_name', '')}"
        letters = re.sub(r"[^a-z]", "", fold(str(name)))
        certain = (
            about.get("standard_name") == "height"
            or re.search(r"above (?:the )?(?:ground|surface)", words)
            or re.fullmatch(SENSOR_HEIGHT, letters)
        )
        # A plain height that differs from station to station may be their elevation.
        plain = letters == "height" and coordinate.dims in ((), (name,)) and "station" not in words
        in_metres = re.fullmatch(r"m|met(?:er|re)s?", about.get("units", "m"))
        usable = in_metres and coordinate.dtype.kind in "fiu" and not _ELEVATION.search(words)
        if usable and (certain or plain):
            return str(name)
    return None


def of_sites(speeds: "xr.DataArray", dim: object) -> "float | xr.DataArray | None":
    """One height for all the series along `dim`, or one for each."""
    if height := of_variable(speeds):
        return height.metres
    name = coordinate_of(speeds)
    if name is None or dim in speeds[name].dims:
        return None
    metres = speeds[name].compute()
    return metres if (metres > 0).all() else None
