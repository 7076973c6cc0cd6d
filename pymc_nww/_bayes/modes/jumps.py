"""Metropolis jumps between basins, for models whose groups each have branches of their own.

With S stations of two basins each, a posterior has up to 2 ** S modes, too many to sample one by
one. A chain visits them instead by *mode jumping* (Pompe, Holmes and Łatuszyński 2020, "A framework
for adaptive MCMC targeting multimodal distributions"). Each basin has a normal approximation. A
jump proposes the point that lies in another basin as the current point lies in its own, and the
Metropolis rule accepts or rejects it. Poor approximations make jumps rare, but never wrong.

There are two kinds of jump. One moves a single group. The other moves all parameters between the
heaviest joint modes. Pooled groups need that, since pooling holds back a group that goes alone.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..._types import Floats, Ints
from .placement import Placement

_DEGREES_OF_FREEDOM = 5  # of the kernels that label a point, whose tails reach along bent ridges
_MOST_JUMPS = 16
"""Groups that may jump after one step of NUTS. With more they take turns, so that the cost of a
draw grows only in proportion to the number of groups."""

LogDensity = Callable[[Floats], float]


@dataclass(frozen=True, eq=False)
class Basins:
    """Normal approximations to the basins of some groups, with the axes (group, basin, ...)."""

    centres: Floats
    roots: Floats
    """Symmetric square roots of the covariances."""
    whiteners: Floats
    """Their inverses."""
    log_volumes: Floats
    chances: Floats
    """How often each basin is proposed. It is 0 beyond the basins that a group has."""

    @classmethod
    def of(cls, groups: Sequence[Sequence[tuple[Floats, Floats, float]]]) -> "Basins":
        """From the centre, the covariance and the chance of each basin of each group."""
        most = max(map(len, groups))
        padded = [[*own, *[(*own[0][:2], 0.0)] * (most - len(own))] for own in groups]
        centres, covariances, chances = (
            np.array([[basin[part] for basin in own] for own in padded]) for part in range(3)
        )
        values, axes = np.linalg.eigh(covariances)
        spreads = np.sqrt(values)[..., None, :]
        return cls(
            centres=centres,
            roots=axes * spreads @ axes.mT,
            whiteners=axes / spreads @ axes.mT,
            log_volumes=np.log(values).sum(axis=-1) / 2,
            chances=chances / chances.sum(axis=1, keepdims=True),
        )

    def standardised(self, values: Floats) -> Floats:
        """Each group's values, in standard errors from each of its basins."""
        return (self.whiteners @ (values[:, None] - self.centres)[..., None])[..., 0]

    def log_memberships(self, values: Floats) -> Floats:
        """How far each group belongs to each basin. A group's memberships sum to one."""
        power = (_DEGREES_OF_FREEDOM + values.shape[1]) / 2
        distances = (self.standardised(values) ** 2).sum(axis=-1)
        logs = -power * np.log1p(distances / _DEGREES_OF_FREEDOM) - self.log_volumes
        logs[self.chances == 0] = -np.inf
        return logs - np.logaddexp.reduce(logs, axis=1, keepdims=True)

    def propose(self, values: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Each group's values in another basin, and the log of its Hastings ratio.

        The ratio includes the Jacobian of the move. It is -inf for a group with one basin.
        """
        groups = np.arange(len(values))
        memberships = self.log_memberships(values)
        old = draw_labels(memberships, rng)
        with np.errstate(divide="ignore", invalid="ignore"):
            log_chances = np.log(self.chances)
            others = log_chances.copy()
            others[groups, old] = -np.inf
            new = draw_labels(others, rng)
            # The chance of proposing b from a is that of b over one less that of a.
            balances = log_chances + np.log1p(-self.chances) - self.log_volumes
            errors = self.standardised(values)[groups, old]
            moved = (
                self.centres[groups, new] + (self.roots[groups, new] @ errors[..., None])[..., 0]
            )
            ratios = self.log_memberships(moved)[groups, new] - memberships[groups, old]
            ratios += balances[groups, old] - balances[groups, new]
        return moved, np.where(new == old, -np.inf, ratios)


def draw_labels(logs: Floats, rng: np.random.Generator) -> Ints:
    """One column of each row, with chances in proportion to the exponentials."""
    return np.argmax(logs + rng.gumbel(size=logs.shape), axis=1)


@dataclass(frozen=True, eq=False)
class Jumps:
    """Moves that each leave the posterior as it is."""

    placement: Placement
    of_groups: Basins
    """In the logs of each group's parameters."""
    joint: Basins
    """One group, of all coordinates as `Placement.centred` gives them."""

    def log_memberships(self, point: Floats) -> Floats:
        return self.of_groups.log_memberships(self.placement.logs(point))

    def jump_all(
        self, point: Floats, logp: float, density: LogDensity, rng: np.random.Generator
    ) -> tuple[Floats, float]:
        """`logp` is the log density at `point`, and comes back with the new point."""
        placement = self.placement
        [target], [ratio] = self.joint.propose(placement.centred(point)[None], rng)
        if not ratio > -np.inf:
            return point, logp
        start = target.copy()
        start[placement.coordinates] = point[placement.coordinates]
        moved, log_jacobians = placement.place(start, target[placement.coordinates])
        # The change of the shared coordinates alters the Jacobian too.
        ratio += log_jacobians.sum() + placement.log_volume(point) - placement.log_volume(start)
        if ratio > -np.inf and (new := density(moved)) - logp + ratio > -rng.exponential():
            back = point.copy()
            back[placement.coordinates] = moved[placement.coordinates]
            if placement.leads_back(back, point).all():
                return moved, new
        return point, logp

    def jump_groups(
        self, point: Floats, logp: float, density: LogDensity, rng: np.random.Generator
    ) -> tuple[Floats, float]:
        """One group after the other. A group's proposal does not depend on the other groups."""
        targets, ratios = self.of_groups.propose(self.placement.logs(point), rng)
        placed, log_jacobians = self.placement.place(point, targets)
        is_placed = np.isfinite(log_jacobians)
        stayed = self.placement.coordinates[~is_placed]
        placed[stayed] = point[stayed]
        ratios = np.where(self.placement.leads_back(placed, point), ratios + log_jacobians, -np.inf)
        for group in rng.permutation(np.flatnonzero(ratios > -np.inf))[:_MOST_JUMPS]:
            own = self.placement.coordinates[group]
            moved = point.copy()
            moved[own] = placed[own]
            if (new := density(moved)) - logp + ratios[group] > -rng.exponential():
                point, logp = moved, new
        return point, logp
