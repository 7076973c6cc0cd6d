"""Find the basins of each group in a model, and the heaviest of their joint modes."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..._estimation.mode_search import LocalOptimum
from ..._types import Floats, Ints
from .basins import MAX_OWN_MODES, BasinGuide
from .jumps import Basins, Jumps
from .mode_search import ModelSearch
from .placement import Placement, placement_of
from .plan import by_mass
from .weights import NEGLIGIBLE_MASS, regular

_APART = 4.0  # standard errors, beyond which two maxima of a group are different basins
_LEAST_MASS = 1e-9
"""Against the heaviest mode. Laplace's approximation can underrate a mode by a large factor, and a
rival at one station can need a rival at another, so a basin is kept down to so little mass."""
_MOST_COMBINED = 32  # joint modes with several groups moved, which is all of them for five groups
_MOST_JOINT = 32  # modes between which all parameters jump at once


@dataclass(frozen=True, eq=False)
class Frame:
    """Laplace's approximation for any choice of basins, as a map from standard normal values.

    The shared coordinates have the heaviest mode's shape. Given them, each group has its basin's.
    """

    coordinates: Ints
    """Each group's own."""
    origin: Floats
    root: Floats
    """With `origin`, the map. Only the rows of the shared coordinates are filled."""
    origins: Floats
    rows: Floats
    """With `origins`, the rows of the map for each group and basin."""

    @property
    def has_shared(self) -> bool:
        return self.coordinates.size < self.origin.size

    def of(self, labels: Ints) -> tuple[Floats, Floats]:
        """The origin and the root of the covariance, with the groups in these basins."""
        groups = np.arange(labels.size)
        origin, root = self.origin.copy(), self.root.copy()
        origin[self.coordinates] = self.origins[groups, labels]
        root[self.coordinates] = self.rows[groups, labels]
        return origin, root


@dataclass(frozen=True, eq=False)
class JumpPlan:
    jumps: Jumps
    names: list[str]
    """Of the groups."""
    modes: list[LocalOptimum]
    """The joint modes that were found, heaviest first."""
    farthest: LocalOptimum
    """The mode that differs from the heaviest in the most groups."""
    frame: Frame
    rough_shares: Floats
    """Each group's share of each basin, by Laplace's approximation."""
    doubts: list[str]


def plan_jumps(search: ModelSearch, guide: BasinGuide) -> JumpPlan | None:
    """None if the model does not allow jumps, or has too few modes to need them."""
    flat, best = search.flat, search.best
    is_plain = flat.is_whole and not flat.periodic.any()
    if not (is_plain and best.converged and best.information.size):
        return None
    if (placement := placement_of(guide, best.point)) is None:
        return None
    _move_each_group(search, guide, placement)
    _move_several_groups(search, placement)
    masses = {mode: mass for mode, mass in by_mass(search.maxima()).items() if mass > _LEAST_MASS}
    if sum(mass > NEGLIGIBLE_MASS for mass in masses.values()) < 2:
        return None
    modes = list(masses)
    by_group = _modes_by_group(modes, placement)
    of_groups = _basins(by_group, placement)
    labels = np.array([_labels(mode, of_groups, placement) for mode in modes])
    farthest = modes[(labels != labels[0]).sum(axis=1).argmax()]
    heaviest = list(dict.fromkeys([*modes[:_MOST_JOINT], farthest]))
    # The root of the mass has light modes proposed often enough to correct Laplace's estimate.
    joint = [
        (
            placement.centred(mode.point),
            placement.centred_covariance(mode.point, _covariance(mode)),
            np.sqrt(masses[mode]),
        )
        for mode in heaviest
    ]
    return JumpPlan(
        jumps=Jumps(placement, of_groups, Basins.of([joint])),
        names=[group.name for group in guide.groups],
        modes=modes,
        farthest=farthest,
        frame=_frame(modes[0], by_group, placement.coordinates),
        rough_shares=np.average(
            labels[..., None] == np.arange(MAX_OWN_MODES), axis=0, weights=list(masses.values())
        ),
        doubts=search.doubts,
    )


def _frame(best: LocalOptimum, by_group: list[list[LocalOptimum]], coordinates: Ints) -> Frame:
    size = best.point.size
    shared = np.setdiff1d(np.arange(size), coordinates)
    root = np.zeros((size, size))
    root[np.ix_(shared, shared)] = np.linalg.cholesky(_covariance(best)[np.ix_(shared, shared)])
    origins = np.zeros((len(coordinates), MAX_OWN_MODES, coordinates.shape[1]))
    rows = np.zeros((*origins.shape, size))
    for group, (own, modes) in enumerate(zip(coordinates, by_group, strict=True)):
        for basin, mode in enumerate(modes):
            covariance = _covariance(mode, own)
            # In a non-centred hierarchy, a group's coordinates move against the shared ones.
            regression = -covariance @ mode.information[np.ix_(own, shared)]
            origins[group, basin] = mode.point[own] + regression @ (best.point - mode.point)[shared]
            rows[group, basin] = regression @ root[shared]
            rows[group, basin][:, own] = np.linalg.cholesky(covariance)
    return Frame(coordinates, best.point, root, origins, rows)


def _move_each_group(search: ModelSearch, guide: BasinGuide, placement: Placement) -> None:
    """Climbs from the best mode with one group at a time at each maximum of its own readings."""
    best = search.best
    here = placement.logs(best.point)
    known = _basins(_modes_by_group(search.maxima(), placement), placement)
    for i, group in enumerate(guide.groups):
        for constrained in group.modes:
            targets = here.copy()
            targets[i] = np.log(constrained)
            distances = np.linalg.norm(known.standardised(targets)[i], axis=-1)
            start, log_jacobians = placement.place(best.point, targets)
            if distances.min() > _APART and np.isfinite(log_jacobians[i]):
                search.climb_from(start, informed=True)


def _move_several_groups(search: ModelSearch, placement: Placement) -> None:
    """Climbs from the neighbours of the heaviest modes, which differ from them in one group."""
    masses = by_mass(search.maxima())
    modes = [mode for mode, mass in masses.items() if mass > _LEAST_MASS]
    basins = _basins(_modes_by_group(modes, placement), placement)
    tried = {tuple(_labels(mode, basins, placement)) for mode in masses}
    if np.prod(np.count_nonzero(basins.chances, axis=1), dtype=float) > _MOST_COMBINED:
        return
    for mode in modes:  # which grow as the loop runs
        for labels, start in _neighbours(mode, basins, placement):
            if labels not in tried:
                tried.add(labels)
                if (end := search.climb_from(start, informed=True)).converged:
                    modes.append(end)


def _neighbours(
    mode: LocalOptimum, basins: Basins, placement: Placement
) -> Iterator[tuple[tuple[int, ...], Floats]]:
    """The labels and the point, with one group moved to the centre of one of its basins."""
    for group, basin in np.argwhere(basins.chances > 0):
        labels, targets = _labels(mode, basins, placement), placement.logs(mode.point)
        labels[group], targets[group] = basin, basins.centres[group, basin]
        start, log_jacobians = placement.place(mode.point, targets)
        if np.isfinite(log_jacobians[group]):
            yield tuple(labels), start


def _labels(mode: LocalOptimum, basins: Basins, placement: Placement) -> Ints:
    return basins.log_memberships(placement.logs(mode.point)).argmax(axis=1)


def _covariance(mode: LocalOptimum, coordinates: Ints | slice = slice(None)) -> Floats:
    """Of these coordinates, given the others."""
    return np.linalg.inv(regular(mode.information[coordinates][:, coordinates])).astype(np.float64)


def _shape(mode: LocalOptimum, group: int, placement: Placement) -> tuple[Floats, Floats]:
    """The centre and the covariance of the logs of a group's parameters."""
    logs = placement.logs(mode.point)
    slopes = placement.slopes(mode.point, logs)[group]
    return logs[group], slopes @ _covariance(mode, placement.coordinates[group]) @ slopes.T


def _modes_by_group(modes: list[LocalOptimum], placement: Placement) -> list[list[LocalOptimum]]:
    """For each basin of each group, the first of the joint modes that has the group in it."""
    logs = [placement.logs(mode.point) for mode in modes]
    by_group = []
    for group in range(len(placement.coordinates)):
        kept, shapes = [], list[tuple[Floats, Floats]]()
        for mode, own in zip(modes, logs, strict=True):
            gaps = ((own[group] - centre, covariance) for centre, covariance in shapes)
            if all(gap @ np.linalg.solve(spread, gap) > _APART**2 for gap, spread in gaps):
                kept.append(mode)
                shapes.append(_shape(mode, group, placement))
        by_group.append(kept[:MAX_OWN_MODES])
    return by_group


def _basins(by_group: list[list[LocalOptimum]], placement: Placement) -> Basins:
    return Basins.of(
        [
            [(*_shape(mode, group, placement), 1.0) for mode in modes]
            for group, modes in enumerate(by_group)
        ]
    )
