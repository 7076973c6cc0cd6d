"""The MAP estimate of a user's own PyMC model."""

import warnings
from dataclasses import dataclass, field

import numpy as np
import pymc as pm

from .._errors import ConvergenceWarning, InputError
from .._estimation.optimisers import lbfgsb, remaining_gain
from .._types import Floats
from .basins import BasinGuide
from .flat_model import FlatModel, Point
from .stacks import without_stray_warnings

_MOST_DIMENSIONS_FOR_HESSIAN = 400
_RANDOM_STARTS = 8


@dataclass(frozen=True)
class MapMode:
    """A local maximum. `logp` is the log posterior density, without any Jacobian term."""

    params: Point
    logp: float


@dataclass(frozen=True)
class MapResult:
    """`params` holds the free variables, ready for ``pm.sample(initvals=...)``."""

    params: Point
    logp: float
    converged: bool
    modes: tuple[MapMode, ...] = field(repr=False)
    """Every distinct local maximum, best first."""
    deterministics: Point = field(repr=False)
    message: str = ""


@dataclass(frozen=True)
class _End:
    point: Floats
    logp: float
    converged: bool


def find_map(model: pm.Model | None = None, *, start: Point | None = None) -> MapResult:
    """Find the highest mode of a PyMC model, searching both basins of each NWW in it.

    It runs L-BFGS-B on the model's graph. The search needs no seed.

    Parameters
    ----------
    model
        The model; by default the one in context.
    start
        Initial values by name. With them there is one local search.

    Returns
    -------
    MapResult
        With ``params``, ``logp``, ``converged``, ``modes``, ``deterministics`` and ``message``.
    """
    try:
        model = pm.modelcontext(model)
    except TypeError as error:
        raise InputError(
            "find_map needs a model. Call it inside `with pm.Model():`, or pass one."
        ) from error
    with without_stray_warnings(), np.errstate(all="ignore"):
        flat = FlatModel(model, start)
        ends = [_optimise(flat, flat.initial)] if start is not None else _search(flat)
        ends.sort(key=_preference)
        maxima: list[_End] = []
        for end in ends:
            if end.converged and not any(_same(flat, end, other) for other in maxima):
                maxima.append(end)
        modes = tuple(MapMode(flat.variables(end.point)[0], end.logp) for end in maxima or ends[:1])
        deterministics = flat.variables(ends[0].point)[1]
    message = _message(ends)
    if message:
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    return MapResult(modes[0].params, modes[0].logp, bool(maxima), modes, deterministics, message)


def _preference(end: _End) -> tuple[bool, float]:
    return not end.converged, -end.logp


def _search(flat: FlatModel) -> list[_End]:
    guide = BasinGuide(flat)
    ends = [_optimise(flat, point) for point in [flat.initial, *guide.starts_from_data()]]
    if not guide.covers_model or not any(end.converged for end in ends):
        shifts = np.random.default_rng(0).uniform(-1, 1, (_RANDOM_STARTS, flat.initial.size))
        ends += [_optimise(flat, flat.initial + shift) for shift in shifts]
    # Swapping the branches of the best point also reaches basins that the data alone do not show.
    for _ in range(3):
        best = min(ends, key=_preference)
        ends += [_optimise(flat, point) for point in guide.mirrors(best.point)]
        if min(ends, key=_preference).logp < best.logp + 0.01:
            break
    return ends


def _optimise(flat: FlatModel, start: Floats) -> _End:
    point, logp, gradient = lbfgsb(flat.evaluate, start, max_steps=1000)
    if not np.isfinite(logp):
        return _End(point, -np.inf, False)
    if point.size > _MOST_DIMENSIONS_FOR_HESSIAN:
        point, again, gradient = lbfgsb(flat.evaluate, point, max_steps=5000)
        return _End(point, again, bool(again - logp < 1e-2 and abs(gradient).max() < 0.1))
    for _ in range(3):
        information = flat.information(point)
        if not np.isfinite(information).all():
            break
        if remaining_gain(gradient, information) < 1e-7:
            curvature = np.linalg.eigvalsh(information)
            return _End(point, logp, bool(curvature[0] > -1e-3 and abs(point).max() < 1e12))
        point, logp, gradient = lbfgsb(flat.evaluate, point, information)
    settled = np.isfinite(information).all() and remaining_gain(gradient, information) < 1e-4
    return _End(point, logp, bool(settled and np.linalg.eigvalsh(information)[0] > -1e-3))


def _same(flat: FlatModel, end: _End, other: _End) -> bool:
    """Equal height, and no valley between."""
    between = flat.evaluate((end.point + other.point) / 2)[0]
    return abs(end.logp - other.logp) < 0.01 and between > min(end.logp, other.logp) - 0.01


def _message(ends: list[_End]) -> str:
    if np.isinf(ends[0].logp):
        return (
            "find_map failed: the log density is not finite at any start. NWW needs positive "
            "readings, so leave out or censor zeros; model.debug() names other causes."
        )
    cure = (
        "The density may be unbounded, as with a spike on a repeated value or a centred group "
        "scale that shrinks to zero. Use priors that rule this out, or a non-centred form."
    )
    if not ends[0].converged:
        return f"find_map did not converge from any start. {cure}"
    if max(end.logp for end in ends) > ends[0].logp + 0.01:
        return (
            "find_map returns the best proper maximum; another search rose higher without "
            f"converging. {cure}"
        )
    return ""
