"""Missing-value codes, and signs that a sensor failed."""

import numpy as np
import pandas as pd

from .._notes import reading
from .._notes.note import Note
from .._types import Bools, Floats

_IMPLAUSIBLE = 60.0  # m/s, as a mean; only the strongest tropical cyclones reach it
_IMPOSSIBLE = 90.0
_CODES = (99, 99.9, 99.99, 999, 999.9, 999.99, 6999, 7999, 8888, 9999, 9999.9, 32767, 99999, 999999)
_NEGATIVE_CODES = (*_CODES, 1, 9, 9.9, 9.99, 9.999, 88, 888, 990, 9900, 9990, 32768)
_LONG_RUN_HOURS = 24
_LONG_RUN_READINGS = 24
_MANY_ZEROS = 0.25


def is_code(values: Floats, unit_size: float, declared: tuple[float, ...], signed: bool) -> Bools:
    """Which values are missing-value codes. A run of nines is one only if no wind blows so."""
    impossible = abs(values) * unit_size > _IMPOSSIBLE
    nines = np.isin(values, [*_CODES, *np.array(_CODES, dtype=np.float32)]) | (abs(values) > 1e19)
    negative = np.isin(-values, _NEGATIVE_CODES) & (impossible | (not signed))
    always = np.isin(values, [*declared, 999.9, 9999])
    return (nines & impossible) | negative | always


def sensor_warnings(speed: Floats, index: pd.Index) -> list[Note]:
    """`index` is the record's time index, or its row numbers."""
    valid = ~np.isnan(speed)
    if not valid.any():
        return [reading.every_reading_missing()]
    speed, index, found = speed[valid], index[valid], []
    if (zeros := np.mean(speed == 0)) > _MANY_ZEROS:
        found.append(reading.many_zero_readings(float(zeros)))
    if stuck := _stuck_sensor(speed, index):
        found.append(stuck)
    if (fast := speed > _IMPLAUSIBLE).any():
        found.append(reading.implausible_readings(int(fast.sum()), float(speed.max())))
    elif speed.mean() > 18:
        found.append(reading.implausible_mean_speed(float(speed.mean())))
    return found


def _stuck_sensor(speed: Floats, index: pd.Index) -> Note | None:
    starts = np.flatnonzero(np.diff(speed, prepend=-1.0))
    lengths = np.diff(starts, append=speed.size)
    # Coarse readings repeat often, so a run must also be longer than their habit explains.
    repeats = 1 - starts.size / speed.size
    by_chance = 3 * np.log(speed.size) / -np.log(np.clip(repeats, 1e-9, 0.7))
    stuck = lengths >= max(_LONG_RUN_READINGS, by_chance)
    timed = index.dtype.kind == "M"
    if timed:
        hours = (index[starts + lengths - 1] - index[starts]) / np.timedelta64(1, "h")
        stuck &= (hours >= _LONG_RUN_HOURS - 1) | (lengths > speed.size / 2)
    if not stuck.any():
        return None
    longest = np.argmax(np.where(stuck, lengths, 0))
    start = index[starts[longest]]
    return reading.sensor_stuck(
        readings=int(lengths[stuck].sum()),
        longest=int(lengths[longest]),
        speed=float(speed[starts[longest]]),
        start=str(start) if timed else int(start) + 1,
    )
