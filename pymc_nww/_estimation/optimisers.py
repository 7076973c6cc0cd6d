"""Local optimisers: damped Newton to scout from many starts at once, L-BFGS-B or EM to finish."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import optimize

from .._formulas.family import Family
from .._types import Bools, Floats, Ints
from .objective import Objective

_POLISHED = 1e-10  # a remaining gain at which L-BFGS-B has nothing left to do
_EM_TOLERANCE = 1e-3
_MAX_EM_STEPS = 400


class LocalOptima(NamedTuple):
    """Where each row of a climb ended."""

    point: Floats
    value: Floats
    gradient: Floats
    information: Floats


def _on_axes(gradient: Floats, information: Floats) -> tuple[Floats, Floats, Floats]:
    """The information's eigenvalues and axes, and the gradient along those."""
    curvature, axes = np.linalg.eigh(information)
    return curvature, axes, (gradient[..., None, :] @ axes)[..., 0, :]


def damped_newton(
    objective: Objective,
    starts: Floats,
    weights: Floats | None = None,
    tolerance: float = 1e-4,
    max_steps: int = 80,
    worth_going: Callable[[LocalOptima, Ints], Bools] | None = None,
) -> LocalOptima:
    """Move every row uphill until it can gain less than `tolerance` or meets a bound.

    On a hundred distinct values NumPy's overhead dominates, so a batch costs little more than
    one row. Each row has its own trust radius, and so stays in its basin. Before each step,
    `worth_going` sees all rows and may stop some of those that it is given.
    """
    unconstrained = objective.clip(starts)
    value, gradient, information = objective.expand(unconstrained, weights)
    reached = LocalOptima(unconstrained, value, gradient, information)
    radius = np.full(len(unconstrained), 0.5)
    rows = np.flatnonzero(np.isfinite(value))
    for _ in range(max_steps):
        curvature, axes, along = _on_axes(gradient[rows], information[rows])
        reach = radius[rows]
        # Absolute curvatures lead away from saddles.
        size = abs(curvature) + 1e-12
        gain = np.where(reach > 1e-7, np.vecdot(along, along / size) / 2, 0.0)
        going = gain > tolerance
        if worth_going is not None:
            going[going] = worth_going(reached, rows[going])
        if not going.any():
            break
        if weights is None:  # while others climb, the best row is polished at no cost
            going |= (rows == value.argmax()) & (gain > _POLISHED)
        step = along / np.hypot(size, along / reach[:, None])
        if not going.all():
            rows, step, axes, reach = rows[going], step[going], axes[going], reach[going]
        trial = objective.clip(unconstrained[rows] + np.vecdot(axes, step[:, None]))
        tried = objective.expand(trial, None if weights is None else weights[rows])
        better = tried[0] > value[rows]
        length = abs(step).max(axis=1)
        radius[rows] = np.where(better, np.minimum(np.maximum(2 * length, reach), 2.0), length / 3)
        moved = rows[better]
        for kept, new in zip(reached, (trial, *tried), strict=True):
            kept[moved] = new[better]
        if (on_bound := objective.on_bound(trial)).any():
            rows = rows[~(better & on_bound.any(axis=1))]
    return reached


def lbfgsb(
    evaluate: Callable[[Floats], tuple[float, Floats]],
    start: Floats,
    information: Floats | None = None,
    max_steps: int = 200,
) -> tuple[Floats, float, Floats]:
    """The point, value and gradient at a local maximum, by L-BFGS-B.

    Given the information, it works in units of standard errors: it then needs few steps, and
    its tolerance means the same for any data.
    """
    stretch: Floats | None = None
    if information is not None:
        curvature, axes = np.linalg.eigh(information)
        stretch = axes / np.sqrt(np.maximum(abs(curvature), 1e-3))
    best = start, *evaluate(start)
    origin = best

    def loss(shift: Floats) -> tuple[float, Floats]:
        nonlocal best
        point = start + (shift if stretch is None else stretch @ shift) * first_step
        value, gradient = evaluate(point) if shift.any() else origin[1:]
        if value >= best[1]:
            best = point, value, gradient
        if not value > origin[1] - 1e8 * (1 + abs(origin[1])):
            # A finite wall, from which the line search can back off.
            return 1e3 * (1 + abs(origin[1])) * (1 + float(shift @ shift)), 2e3 * shift
        slope = gradient if stretch is None else gradient @ stretch
        return origin[1] - value, -slope * first_step

    if not np.isfinite(origin[1]):
        return origin
    # L-BFGS-B's first step has length one; make that the Newton step.
    first_step = (
        1.0 if stretch is None else float(np.clip(np.linalg.norm(origin[2] @ stretch), 1e-8, 1))
    )
    # Below this gradient, a step's gain would drown in the rounding of the value.
    tolerance = max(1e-5, 1e-7 * abs(origin[1]) ** 0.5) * first_step
    if stretch is not None and abs(origin[2] @ stretch).max() * first_step <= tolerance:
        return origin  # L-BFGS-B's own test, without the cost of setting it up
    options = {"maxiter": max_steps, "ftol": 0.0, "gtol": tolerance, "maxls": 15, "maxcor": 20}
    optimize.minimize(loss, np.zeros_like(start), jac=True, method="L-BFGS-B", options=options)
    return best


def last_step(objective: Objective, reached: LocalOptima, tolerance: float) -> Floats:
    """The rows moved by one more Newton step, where that is too short to need checking."""
    curvature, axes, along = _on_axes(reached.gradient, reached.information)
    step = along / np.maximum(curvature, 1e-12)
    short = ((step * along).sum(axis=1) <= 2 * tolerance) & (abs(step).max(axis=1) < 0.02)
    return objective.clip(reached.point + np.vecdot(axes, (step * short[:, None])[:, None]))


def remaining_gain(gradient: Floats, information: Floats) -> Floats:
    """What a Newton step would still add to the value, for one point or for each row."""
    curvature, _, along = _on_axes(gradient, information)
    return np.vecdot(along, along / np.maximum(abs(curvature), 1e-9)) / 2


def expectation_maximisation(objective: Objective, starts: Floats) -> Floats:
    """Run EM from each row of unconstrained coordinates until a step gains next to nothing.

    Given its share of the readings, each component is fitted alone. Conditioned readings are
    split by the components' shares above the calms, and the weight is converted back.
    """
    model, likelihood, coordinates = objective.model, objective.likelihood, objective.coordinates
    observations = objective.observations
    singles = [
        Objective(
            replace(model, family=Family((part,)), parameters=tuple(own), ordered_by=None),
            observations,
            mean_speed=objective.mean_speed,
        )
        for part, own in model.family.split(model.parameters)
    ]
    unconstrained, value = objective.clip(starts), np.full(len(starts), -np.inf)
    rows = np.arange(len(unconstrained))
    for _ in range(_MAX_EM_STEPS):
        terms, shares = likelihood.shares(coordinates.constrained(unconstrained[rows]))
        reached = terms @ likelihood.weights
        going = (reached > value[rows] + _EM_TOLERANCE) & ~objective.on_bound(
            unconstrained[rows]
        ).any(axis=1)
        value[rows] = reached
        rows = rows[going]
        if rows.size == 0:
            break
        counts = shares[:, going, : observations.cell_counts.size] * observations.cell_counts
        log_totals = np.log(counts.sum(axis=-1) + 1e-300)
        for i, single in enumerate(singles):
            own, weights = slice(2 * i, 2 * i + 2), likelihood.term_weights(counts[i])
            unconstrained[rows, own] = damped_newton(
                single, unconstrained[rows, own], weights, 1e-7, max_steps=2
            ).point
            if likelihood.conditioned:
                constrained = single.coordinates.constrained(unconstrained[rows, own])
                log_totals[i] -= single.likelihood.component_terms(constrained)[0, :, -1]
        logits = np.logaddexp.accumulate(log_totals)[:-1] - log_totals[1:]
        unconstrained[rows, -len(logits) :] = np.clip(
            logits.T, objective.low[-1], objective.high[-1]
        )
    return unconstrained
