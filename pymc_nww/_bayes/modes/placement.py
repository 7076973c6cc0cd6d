"""Give each group of a model the branch parameters that are wanted, through its own coordinates.

A jump is made in the logs of a group's parameters, whose basins do not depend on whether the model
is centred. Newton's method then finds the group's coordinates, with all others held.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pytensor.tensor as pt
from scipy import linalg

from ..._types import Bools, Floats, Ints
from .basins import MAX_PROBES, BasinGuide

_STEP = 1e-6
_TOLERANCE = 1e-9  # of a log parameter
_SAME_COORDINATE = 1e-5
_NEWTON_STEPS = 12
_HALVINGS = 4
_LEAST_SLOPE = 1e-6  # against a group's largest; with less, a parameter is not its own


@dataclass(frozen=True, eq=False)
class Placement:
    logs: Callable[[Floats], Floats]
    """From a point to the logs of the branch parameters, shaped (group, parameter)."""
    coordinates: Ints
    """Those that set each group's parameters and no other group's, in the same shape."""

    def slopes(self, point: Floats, logs: Floats) -> Floats:
        """The Jacobian of each group's `logs` at `point` in its own coordinates."""
        slopes = np.empty((*logs.shape, logs.shape[1]))
        for i, column in enumerate(self.coordinates.T):
            moved = point.copy()
            moved[column] += _STEP
            slopes[..., i] = (self.logs(moved) - logs) / _STEP
        return slopes

    def centred(self, point: Floats) -> Floats:
        """With the groups' log parameters in place of their coordinates."""
        centred = point.copy()
        centred[self.coordinates] = self.logs(point)
        return centred

    def log_volume(self, point: Floats) -> float:
        """The log determinant of the Jacobian of `centred`."""
        return float(np.linalg.slogdet(self.slopes(point, self.logs(point)))[1].sum())

    def centred_covariance(self, point: Floats, covariance: Floats) -> Floats:
        """That of `centred`, to first order."""
        here = self.centred(point)
        changes = np.array(
            [self.centred(point + step) - here for step in _STEP * np.eye(here.size)]
        )
        return changes.T @ covariance @ changes / _STEP**2

    def place(self, point: Floats, targets: Floats) -> tuple[Floats, Floats]:
        """The point with these log parameters, and the log Jacobian that each group's move adds.

        That is -inf for a group that cannot reach its target, as beyond the end of its prior.
        """
        point = point.copy()
        logs = self.logs(point)
        slopes = self.slopes(point, logs)
        before = after = np.linalg.slogdet(slopes)[1]
        for _ in range(_NEWTON_STEPS):
            is_usable = np.isfinite(after + logs.sum(axis=1))
            gaps = np.where(is_usable[:, None], targets - logs, 0.0)
            if abs(gaps).max() < _TOLERANCE:
                break
            steps = np.zeros(gaps.shape)
            steps[is_usable] = np.linalg.solve(slopes[is_usable], gaps[is_usable, :, None])[..., 0]
            point, logs = self._damped(point, steps, targets, np.linalg.norm(gaps, axis=1))
            slopes = self.slopes(point, logs)
            after = np.linalg.slogdet(slopes)[1]
        is_reached = (abs(targets - logs).max(axis=1) < _TOLERANCE) & np.isfinite(before + after)
        return point, np.where(is_reached, before - after, -np.inf)

    def _damped(
        self, point: Floats, steps: Floats, targets: Floats, distances: Floats
    ) -> tuple[Floats, Floats]:
        """The new point and its `logs`, by Armijo's rule.

        A group's step is halved until it comes at least half as near to its target as it should.
        """
        lengths = np.ones(len(steps))
        for _ in range(_HALVINGS):
            moved = point.copy()
            moved[self.coordinates] += lengths[:, None] * steps
            logs = self.logs(moved)
            is_nearer = np.linalg.norm(targets - logs, axis=1) < (1 - lengths / 2) * distances
            if not (too_far := ~is_nearer & (distances > _TOLERANCE)).any():
                break
            lengths[too_far] /= 2
        return moved, logs

    def leads_back(self, start: Floats, point: Floats) -> Bools:
        """Whether `place` takes each group from `start` to its coordinates in `point`.

        Newton's method can succeed one way and fail the other, and a jump is valid only with both.
        """
        placed, log_jacobians = self.place(start, self.logs(point))
        gaps = abs(placed - point)[self.coordinates].max(axis=1)
        return np.isfinite(log_jacobians) & (gaps < _SAME_COORDINATE)


def placement_of(guide: BasinGuide, point: Floats) -> Placement | None:
    """None unless there are several groups, each with a coordinate for each of its parameters."""
    sizes = {len(guide.sites[group.site].params) for group in guide.groups}
    if len(guide.groups) < 2 or len(sizes) > 1 or point.size > MAX_PROBES:
        return None
    logs = _logs_of_groups(guide)
    # A nudge keeps a product with a coordinate that is zero from hiding its other factor.
    point = point + np.random.default_rng(0).normal(0, 0.01, point.size)
    here, [size] = logs(point), sizes
    slopes = np.stack([logs(point + step) - here for step in _STEP * np.eye(point.size)], axis=-1)
    moves = (slopes != 0).any(axis=1)
    coordinates = []
    for own_slopes, is_own in zip(slopes, moves & (moves.sum(axis=0) == 1), strict=True):
        # A daily cycle, say, moves a group's readings unevenly, and is the last choice.
        evenly = np.flatnonzero(is_own & ~guide.other_coordinates)
        own = evenly if evenly.size >= size else np.flatnonzero(is_own)
        if own.size < size or not np.isfinite(own_slopes).all():
            return None
        triangle, order = linalg.qr(own_slopes[:, own], mode="r", pivoting=True)
        if abs(triangle[-1, size - 1]) < _LEAST_SLOPE * abs(triangle[0, 0]):
            return None
        coordinates.append(np.sort(own[order[:size]]))
    return Placement(logs, np.array(coordinates))


def _logs_of_groups(guide: BasinGuide) -> Callable[[Floats], Floats]:
    """The parameters of each group's first reading."""
    by_site = []
    for i, (logs, _, rows) in enumerate(guide.distinct):
        firsts = [group.members.argmax() for group in guide.groups if group.site == i]
        by_site.append(logs[rows[firsts]])
    function = guide.flat.compiled([pt.concatenate(by_site)])
    return lambda point: function(point)[0]
