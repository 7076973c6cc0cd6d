"""The joint prior as the NumPy searches see it: the defaults, and a user's replacements."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from .._formulas.logspace import LOG_SQRT_2PI
from .._models.catalogue import Model
from .._models.parameters import Coordinates
from .._types import Floats
from .objective import Prior


class OwnPrior(NamedTuple):
    """One parameter's prior, with the ends of its support."""

    evaluate: Callable[[Floats], tuple[Floats, Floats]]
    """Values to log densities and their slopes."""
    low: float
    high: float


def joint_prior(model: Model, unit: float, own: Mapping[str, OwnPrior] | None = None) -> Prior:
    coordinates = Coordinates(model.parameters, unit)
    replaced = {model.names.index(name): prior for name, prior in (own or {}).items()}
    low, high = np.full(len(model.names), -np.inf), np.full(len(model.names), np.inf)
    for i, prior in replaced.items():
        low[i], high[i] = prior.low, prior.high

    def evaluate(natural: Floats) -> tuple[Floats, Floats]:
        spread, slopes = coordinates.prior_spread, coordinates.jacobian(natural)
        z = (coordinates.free(natural) - coordinates.prior_centre) / spread
        logs = -z * z / 2 - LOG_SQRT_2PI - np.log(spread * slopes)
        gradient = (-z / spread - coordinates.log_jacobian_slope(natural)) / slopes
        for i, prior in replaced.items():
            logs[:, i], gradient[:, i] = prior.evaluate(natural[:, i])
        return logs.sum(axis=1), gradient

    return Prior(evaluate, low, high)
