"""Check the readings that `Recorded` is given, and resolve its options on them."""

import logging
import warnings
from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from pymc.pytensorf import extract_obs_data
from pytensor.graph.basic import Variable

from ..._data.observations import Settings
from ..._data.observe import observe
from ..._data.options import DataOptions, is_auto
from ..._data.validation import as_speeds, speed_column
from ..._errors import DataWarning, InputError
from ..._notes import distributions as say
from ..._types import Floats

_LOGGER = logging.getLogger("pymc_nww")
_MOST_OFF_STEP = 0.05


def as_readings(observed: ArrayLike | Variable) -> Floats | None:
    """In their own shape, with NaN where missing. None for a minibatch's unknown source."""
    if isinstance(observed, Variable):
        try:
            observed = extract_obs_data(observed)
        except TypeError:
            return None
    if "speed" in getattr(observed, "columns", ()):
        observed = speed_column(observed)
    array = observed if isinstance(observed, np.ma.MaskedArray) else np.asarray(observed)
    # A model for predictions alone may be built on no readings.
    return as_speeds(array.ravel()).reshape(array.shape) if array.size else array.astype(float)


def settings_for(
    resolution: float | str | None,
    calm_limit: float | str,
    hurdle: bool,
    readings: Floats | None = None,
    can_change: bool = True,
) -> Settings:
    """As `fit` resolves them, except that a model may have too few readings for a fit."""
    options = DataOptions(resolution=resolution, calm_limit=calm_limit)
    calms = "separate" if hurdle else "censored"
    if is_auto(resolution) or is_auto(calm_limit):
        if readings is None or can_change:
            raise InputError(
                "'auto' needs the readings as an array in observed=, not in pm.Data, which can "
                "change. Give resolution and calm_limit as numbers."
            )
        return _resolved(readings, options, calms)
    if readings is not None and resolution is not None:
        with suppress(InputError):  # the readings only say where the grid starts
            return _resolved(readings, options, calms)
    return Settings(None if resolution is None else float(resolution), float(calm_limit), calms)


def _resolved(readings: Floats, options: DataOptions, calms: str) -> Settings:
    found = observe(readings.ravel(), options)
    # Only a shifted grid depends on the kind of calms. Elsewhere `check_readings` words the error.
    if found.settings.offset:
        found = observe(readings.ravel(), replace(options, calms=calms))
    for note in found.notes:
        _LOGGER.info("%s", note)
    return replace(found.settings, calms=calms)


def check_readings(name: str, readings: Floats, settings: Settings) -> None:
    valid = settings.recorded(readings[~np.isnan(readings)])
    winds = valid[valid > settings.highest_calm]
    if settings.censored and settings.threshold == 0 and winds.size < valid.size:
        raise InputError(
            f"The readings of {name!r} hold zeros ({valid.size - winds.size:,}), and these calms "
            "have no range to lie in. Give them a share of their own with calm_share, or set a "
            "resolution or a positive calm_limit."
        )
    if step := settings.resolution:
        # The slack lets a converted unit through, whose readings were rounded a second time.
        off = winds[abs(winds - settings.rounded(winds)) > 0.15 * step]
        if off.size > _MOST_OFF_STEP * winds.size:
            note = say.off_step(name, off.size, winds.size, step, float(off[0]))
            warnings.warn(str(note), DataWarning, stacklevel=3)
    if valid.size < readings.size:
        _LOGGER.warning("%s", say.missing_readings(name, readings.size - valid.size, readings.size))
