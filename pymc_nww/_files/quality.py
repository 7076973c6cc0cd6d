"""Missing-value codes, and signs that a sensor failed."""

from typing import Any

import numpy as np

from .._formulas.ops import Array

_IMPLAUSIBLE = 60.0  # m/s, as a mean; only the strongest tropical cyclones reach it
_IMPOSSIBLE = 90.0
_CODES = (99, 99.9, 99.99, 999, 999.9, 999.99, 6999, 7999, 8888, 9999, 9999.9, 32767, 99999, 999999)
_NEGATIVE_CODES = (*_CODES, 1, 9, 9.9, 9.99, 9.999, 88, 888, 990, 9900, 9990, 32768)
_LONG_RUN_HOURS = 24
_LONG_RUN_READINGS = 24
_MANY_ZEROS = 0.25


def is_code(values: Array, unit_size: float, declared: tuple[float, ...], signed: bool) -> Array:
    """Which values are missing-value codes. A run of nines is one only if no wind blows so."""
    impossible = abs(values) * unit_size > _IMPOSSIBLE
    nines = np.isin(values, [*_CODES, *np.array(_CODES, dtype=np.float32)]) | (abs(values) > 1e19)
    negative = np.isin(-values, _NEGATIVE_CODES) & (impossible | (not signed))
    always = np.isin(values, [*declared, 999.9, 9999])
    return (nines & impossible) | negative | always


def sensor_warnings(speed: Array, index: Any) -> list[str]:
    """`index` is the record's time index, or its row numbers."""
    valid = ~np.isnan(speed)
    if not valid.any():
        return ["Every reading is missing."]
    speed, index, found = speed[valid], index[valid], []
    if (zeros := np.mean(speed == 0)) > _MANY_ZEROS:
        found.append(f"{zeros:.0%} of the readings are zeros: the sensor may be dead or stuck.")
    starts = np.flatnonzero(np.diff(speed, prepend=-1.0))
    lengths = np.diff(starts, append=speed.size)
    # Coarse readings repeat often, so a run must also be longer than their habit explains.
    repeats = 1 - starts.size / speed.size
    by_chance = 3 * np.log(speed.size) / -np.log(np.clip(repeats, 1e-9, 0.7))
    stuck = lengths >= max(_LONG_RUN_READINGS, by_chance)
    if index.dtype.kind == "M":
        hours = (index[starts + lengths - 1] - index[starts]) / np.timedelta64(1, "h")
        stuck &= (hours >= _LONG_RUN_HOURS - 1) | (lengths > speed.size / 2)
    if stuck.any():
        longest = np.argmax(lengths * stuck)
        place = (
            index[starts[longest]]
            if index.dtype.kind == "M"
            else f"row {index[starts[longest]] + 1}"
        )
        found.append(
            f"The sensor looks stuck or dead for {lengths[stuck].sum():,} readings. The longest "
            "run "
            f"is {lengths[longest]:,} at {speed[starts[longest]]:.4g} m/s from {place}. They are "
            "kept."
        )
    if (fast := speed > _IMPLAUSIBLE).any():
        found.append(
            f"{fast.sum():,} readings are implausibly high, up to {speed.max():.4g} m/s. They are "
            "kept: check the unit, or declare a code with missing= (--missing)."
        )
    elif speed.mean() > 18:
        found.append(
            f"The mean speed of {speed.mean():.3g} m/s is implausibly high. Check the unit."
        )
    return found
