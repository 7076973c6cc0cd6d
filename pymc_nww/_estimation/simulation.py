"""Simulate what an instrument would record under a model."""

import numpy as np

from .._data.observations import Settings
from .._formulas.family import Params
from .._formulas.quantiles import draw
from .._models.catalogue import Model
from .._types import Floats


def simulate_readings(
    model: Model,
    settings: Settings,
    params: Params,
    size: int | tuple[int, ...] | None,
    rng: np.random.Generator,
    calm_speed: float = 0.0,
) -> Floats:
    """Readings that the likelihood would cover: rounded, and above the calms unless censored."""
    speeds = draw(model.family, params, size, rng, above=settings.condition)
    recorded = speeds if settings.resolution is None else settings.rounded(speeds).round(12)
    if settings.censored and settings.threshold > 0:
        return np.where(speeds <= settings.threshold, calm_speed, recorded)
    return recorded
