"""Which true speeds a reading stands for, and back. It mirrors the cells of `Observations`."""

import math

import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from ..._data.observations import Settings
from .tensor_ops import as_float

_DECIMALS = 1e12


def as_recorded(settings: Settings, reading: TensorVariable) -> TensorVariable:
    """`Settings.recorded` for tensors."""
    step = settings.resolution
    return pt.round(reading / step) * step if settings.snapped and step else reading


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
        reading = (pt.floor(reading / step + 1e-6) + 0.5) * step
    return pt.maximum(reading, as_float(settings.threshold))


def wind_reading(settings: Settings, speed: TensorVariable) -> TensorVariable:
    """What a speed above the threshold is recorded as. A lower one gets the lowest such reading."""
    step = settings.resolution
    if step is None:
        lowest = as_float(math.nextafter(settings.highest_calm, math.inf))
        return pt.where(speed < lowest, lowest, speed) if settings.threshold > 0 else speed
    steps, fewest = pt.round(speed / step), math.ceil(settings.threshold / step)
    whole = pt.round(pt.where(steps < fewest, fewest, steps) * (step * _DECIMALS))
    # Only a true division gives 0.3 as a file has it, and one by a constant is optimised away.
    return whole / pt.maximum(_DECIMALS, -whole)
