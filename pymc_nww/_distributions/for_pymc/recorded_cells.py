"""Which true speeds a reading stands for, and back. It mirrors the cells of `Observations`."""

import math

import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from ..._data.observations import Settings
from .tensor_ops import as_float

_DECIMALS = 1e12


def is_floored(settings: Settings) -> bool:
    """Whether a reading of 0 stands for all the lowest speeds, so that none can be negative."""
    return settings.threshold > 0 or settings.resolution is not None


def as_recorded(settings: Settings, reading: TensorVariable) -> TensorVariable:
    """`Settings.recorded` for tensors."""
    step, offset = settings.resolution, settings.offset
    if not (settings.snapped and step):
        return reading
    nearest = offset + pt.round((reading - offset) / step) * step
    return pt.where(reading <= 0, 0.0, pt.maximum(nearest, 0.0))


def cell_of(settings: Settings, reading: TensorVariable) -> tuple[TensorVariable, TensorVariable]:
    """The ends of the interval of true speeds; equal for an exact reading above the calms."""
    half, threshold = as_float((settings.resolution or 0) / 2), as_float(settings.threshold)
    is_calm = reading <= settings.highest_calm
    return (
        pt.where(is_calm, -math.inf, pt.maximum(reading - half, threshold)),
        pt.where(is_calm, threshold, reading + half),
    )


def highest_speed(settings: Settings, reading: TensorVariable) -> TensorVariable:
    """The highest true speed that is recorded as `reading` or less, for a reading of 0 or more."""
    if step := settings.resolution:
        reading = (
            settings.offset + (pt.floor((reading - settings.offset) / step + 1e-6) + 0.5) * step
        )
    return pt.maximum(reading, as_float(settings.threshold))


def wind_reading(settings: Settings, speed: TensorVariable) -> TensorVariable:
    """What a speed above the threshold is recorded as. A lower one gets the lowest such reading."""
    step, offset = settings.resolution, settings.offset
    if step is None:
        lowest = as_float(math.nextafter(settings.highest_calm, math.inf))
        return pt.where(speed < lowest, lowest, speed) if settings.threshold > 0 else speed
    steps = pt.round((speed - offset) / step)
    fewest = math.ceil((settings.threshold - offset) / step)
    whole = pt.round((offset + pt.where(steps < fewest, fewest, steps) * step) * _DECIMALS)
    # Only a true division gives 0.3 as a file has it, and one by a constant is optimised away.
    return whole / pt.maximum(_DECIMALS, -whole)
