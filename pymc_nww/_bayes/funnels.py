"""Starts for a centred hierarchy, whose density grows without bound as a group scale shrinks.

The best basin then has no maximum, and a proper one that the search does find may hold no mass:
a station in the wrong basin keeps the scale from shrinking.
"""

import numpy as np
import pytensor.tensor as pt

from .._distributions.for_pymc.distinct import data_held_fixed
from .._types import Floats
from .model_search import ModelSearch

_RUNAWAY = 2.0  # in unconstrained coordinates, from the initial point
_CHANCE = 10.0  # with the dimension, the log-likelihood that pooling may cost


def funnel_start(search: ModelSearch) -> Floats | None:
    """The best basin with its scales widened again, or None if a proper maximum is better."""
    flat, best = search.flat, search.best
    necks = [end for end in search.ends if not end.converged and np.isfinite(end.logp)]
    if best.converged:
        necks = [end for end in necks if end.logp > best.logp]
    if not necks:
        return None
    with data_held_fixed():
        terms = [*flat.model.observed_RVs, *flat.model.potentials]
        likelihood = flat.differentiable(flat.model.logp(terms) if terms else pt.zeros(()))
    starts = []
    for end in necks:
        value, slope = likelihood(end.point)
        # The likelihood does not feel a group scale. It does feel a spike, which is no funnel.
        scales = (slope == 0) & (abs(end.point - flat.initial) > _RUNAWAY)
        least = likelihood(best.point)[0] - slope.size - _CHANCE if best.converged else -np.inf
        if scales.any() and value > least:
            starts.append(np.where(scales, flat.initial, end.point))
    if not starts and best.converged:
        return None
    return max(starts or search.starts, key=lambda point: flat.evaluate(point)[0])
