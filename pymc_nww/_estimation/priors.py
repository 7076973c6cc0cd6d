"""Default priors, and users' replacements, for the NumPy searches and for PyMC."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._errors import InputError, require_choice
from .._formulas.logspace import LOG_SQRT_2PI
from .._formulas.ops import Array
from .._models.catalogue import Model
from .._models.parameters import Coordinates
from .objective import Prior

Priors = Mapping[str, Any] | str | None


def replacements(model: Model, priors: Priors) -> dict[str, Any]:
    """The user's own priors by parameter, checked."""
    if priors is None or (isinstance(priors, str) and priors == "default"):
        return {}
    example = "{'k1': pm.LogNormal.dist(0.7, 0.3)}"
    if not isinstance(priors, Mapping):
        raise InputError(f"priors must be 'default' or a dict such as {example}; got {priors!r}.")
    for name, dist in priors.items():
        require_choice(f"parameter of {model.name}", name, model.names)
        op = getattr(getattr(dist, "owner", None), "op", None)
        if not hasattr(op, "ndim_supp") or dist.ndim or not dist.dtype.startswith("float"):
            raise InputError(
                f"The prior of {name} must be a continuous scalar PyMC distribution made with "
                f".dist(), as in {example}."
            )
    return dict(priors)


def joint_prior(model: Model, unit: float, priors: Priors) -> Prior:
    coordinates, own = Coordinates(model.parameters, unit), replacements(model, priors)
    compiled = {model.names.index(name): _compile(dist) for name, dist in own.items()}
    low, high = np.full(len(model.names), -np.inf), np.full(len(model.names), np.inf)
    for i, (_, ends) in compiled.items():
        low[i], high[i] = ends

    def evaluate(natural: Array) -> tuple[Array, Array]:
        spread, slopes = coordinates.prior_spread, coordinates.jacobian(natural)
        z = (coordinates.free(natural) - coordinates.prior_centre) / spread
        logs = -z * z / 2 - LOG_SQRT_2PI - np.log(spread * slopes)
        gradient = (-z / spread - coordinates.log_jacobian_slope(natural)) / slopes
        for i, (function, _) in compiled.items():
            logs[:, i], gradient[:, i] = function(natural[:, i])
        return logs.sum(axis=1), gradient

    return Prior(evaluate, low, high)


def _compile(dist: Any) -> tuple[Any, list[float]]:
    """A PyMC prior's log density and slope as a function of a vector, and its support."""
    from .._bayes.stacks import pm, without_stray_warnings  # noqa: I001  (imports PyMC quietly, so first)

    import pytensor
    import pytensor.tensor as pt

    from .._distributions.for_pymc.baselines import support_of

    x = pt.dvector()
    logp = pm.logp(dist, x)
    slope = pytensor.grad(logp.sum(), x, disconnected_inputs="ignore")
    with without_stray_warnings():
        ends = [
            limit if end is None else float(pt.as_tensor(end).eval(mode="FAST_COMPILE"))
            for end, limit in zip(support_of(dist), (-np.inf, np.inf), strict=True)
        ]
        return pytensor.function([x], [logp, slope]), ends
