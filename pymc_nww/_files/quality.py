"""Missing-value codes, and signs that a sensor failed."""

import numpy as np

from .._notes import reading
from .._notes.note import Note
from .._types import Bools, Floats

_IMPLAUSIBLE = 60.0  # m/s, as a mean; only the strongest tropical cyclones reach it
_IMPOSSIBLE = 90.0
_CODES = (99, 99.9, 99.99, 999, 999.9, 999.99, 6999, 7999, 8888, 9999, 9999.9, 32767, 99999, 999999)
_NEGATIVE_CODES = (*_CODES, 1, 9, 9.9, 9.99, 9.999, 88, 888, 990, 9900, 9990, 32768)
_MANY_ZEROS = 0.25


def is_code(values: Floats, unit_size: float, declared: tuple[float, ...], signed: bool) -> Bools:
    """Which values are missing-value codes. A run of nines is one only if no wind blows so."""
    coded = np.isin(values, [*declared, 999.9, 9999])
    # Few values are negative or too high, and only those need a closer look.
    rows = np.flatnonzero((values < 0) | (values * unit_size > _IMPOSSIBLE))
    odd = values[rows]
    impossible = abs(odd) * unit_size > _IMPOSSIBLE
    nines = np.isin(odd, [*_CODES, *np.array(_CODES, dtype=np.float32)]) | (abs(odd) > 1e19)
    negative = np.isin(-odd, _NEGATIVE_CODES) & (impossible | (not signed))
    coded[rows] |= (nines & impossible) | negative
    return coded


def sensor_warnings(speed: Floats) -> list[Note]:
    valid = ~np.isnan(speed)
    if not valid.any():
        return [reading.every_reading_missing()]
    speed, found = speed[valid], []
    if (zeros := np.mean(speed == 0)) > _MANY_ZEROS:
        found.append(reading.many_zero_readings(float(zeros)))
    if (fast := speed > _IMPLAUSIBLE).any():
        found.append(reading.implausible_readings(int(fast.sum()), float(speed.max())))
    elif speed.mean() > 18:
        found.append(reading.implausible_mean_speed(float(speed.mean())))
    return found
