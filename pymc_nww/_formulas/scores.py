"""Log densities and interval probabilities with their exact derivatives, in NumPy.

These let a maximum-likelihood fit run without compiling anything.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._types import Floats, Ints
from .family import Component, Family, Params
from .logspace import HUGE, remaining_share
from .ops import NUMPY


class Scored(NamedTuple):
    """A log quantity and its derivative in each parameter."""

    value: Floats
    score: list[Floats]


def component_logpdf(part: Component, x: Floats, params: Params) -> Scored:
    hazards = part.baseline.hazards(NUMPY, x, *params)
    cumulative = part.link.cumulative(NUMPY, hazards[0])
    by_log_cumulative = part.link.logpdf_slope(cumulative) * cumulative
    slopes = part.baseline.slopes(x, hazards, *params)
    return Scored(
        hazards[1] + part.link.logpdf(NUMPY, cumulative),
        [of_hazard + by_log_cumulative * of_cumulative for of_cumulative, of_hazard in slopes],
    )


def component_log_interval(
    part: Component, edges: Floats, lower: Ints, upper: Ints, params: Params
) -> Scored:
    """Intervals between `edges`, which neighbours share and so are evaluated once.

    `lower` and `upper` index the sequence -inf, *edges, +inf.
    """
    hazards = part.baseline.hazards(NUMPY, edges, *params)
    cumulative = part.link.cumulative(NUMPY, hazards[0])
    logsf = _between(0.0, part.link.logsf(NUMPY, cumulative), -HUGE)
    by_log_cumulative = np.where(
        hazards[0] < part.link.log_cap, part.link.logsf_slope(cumulative) * cumulative, 0.0
    )
    at_lower = logsf[..., lower]
    share = remaining_share(NUMPY, at_lower, logsf[..., upper])
    score = []
    for of_cumulative, _ in part.baseline.slopes(edges, hazards, *params):
        slope = _between(0.0, by_log_cumulative * of_cumulative, 0.0)
        score.append((slope[..., lower] - (1 - share) * slope[..., upper]) / share)
    return Scored(at_lower + np.log(share), score)


def _between(first: float, middle: Floats, last: float) -> Floats:
    padded = np.empty((*middle.shape[:-1], middle.shape[-1] + 2))
    padded[..., 0], padded[..., 1:-1], padded[..., -1] = first, middle, last
    return padded


def responsibilities(
    family: Family, logs: Sequence[Floats], total: Floats, params: Params
) -> list[Floats]:
    """The share of each component in the mixed quantity `total`."""
    log_weights = family.log_weights(NUMPY, params)
    return [np.exp(weight + log - total) for weight, log in zip(log_weights, logs, strict=True)]


def mix(family: Family, parts: Sequence[Scored], params: Params) -> Scored:
    """The family's quantity from its components'."""
    if len(parts) == 1:
        return parts[0]
    logs = [part.value for part in parts]
    total = family.mix(NUMPY, logs, params)
    shares = responsibilities(family, logs, total, params)
    score = [share * one for share, part in zip(shares, parts, strict=True) for one in part.score]
    if family.free_weight:
        score.append(shares[0] / params[-1] - shares[1] / (1 - params[-1]))
    return Scored(total, score)


def logpdf(family: Family, x: Floats, params: Params) -> Scored:
    parts = [component_logpdf(part, x, own) for part, own in family.split(params)]
    return mix(family, parts, params)
