"""Starting points in each basin of every NWW, or the like, in a user's model.

The model's free variables can relate to NWW's four parameters in any way. So a start is found by
pulling those four towards target values, through whatever graph leads to them.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.compile import SharedVariable
from pytensor.graph.basic import Constant, Variable
from pytensor.graph.traversal import ancestors
from pytensor.tensor import TensorVariable

from ..._distributions.for_pymc.distinct import Selection, ShapesDisagree
from ..._estimation.optimisers import lbfgsb
from ..._models.catalogue import Model
from ..._models.starts import component_quartiles, from_quartiles
from ..._types import Bools, Floats, Ints
from ..advice import for_own_use
from ..models.flat import Differentiable, FlatModel
from .branches import BranchSite, sites_of

_PULL = 500.0  # on each group's mean squared log distance, against the priors
MIN_READINGS = 30
MAX_OWN_MODES = 4
_FEW_GROUPS = 12
MAX_PROBES = 400
_SHAPES = [0, 2]
_HOPELESS = 100.0  # log units by which a group's own readings rule out its other basin

Targets = list[Floats]
"""For each site, its parameters on the last axis."""


@dataclass(frozen=True, eq=False)
class _Group:
    name: str
    site: int
    members: Bools
    modes: Floats
    """The maxima of its own readings, or failing that of all the site's, best first."""
    lead: float
    """Of its own best maximum over its next; 0 if unknown."""


class DistinctParameters(NamedTuple):
    """A site's parameters, once for all the readings that share them."""

    logs: TensorVariable
    """Shaped (row, parameter)."""
    first: Ints
    """One element of each row."""
    rows: Ints
    """Each element's row."""


def _distinct_parameters(
    params: list[TensorVariable], shape: tuple[int, ...]
) -> DistinctParameters:
    first = rows = np.arange(math.prod(shape))
    own = [param.ravel() for param in pt.broadcast_arrays(*params)]
    if first.size > 1:
        selection = Selection(shape)
        with suppress(ShapesDisagree), for_own_use():
            builders = [selection.select(param, selection.axes) for param in params]
            first, rows = selection.distinct()
            own = [build(first) + np.zeros(first.size) for build in builders]
    return DistinctParameters(pt.log(pt.stack(own, axis=1)), first, rows)


def _swapped(model: Model, constrained: Floats) -> Floats:
    """Each branch takes the other's quartiles and weight."""
    pairs = from_quartiles(model, component_quartiles(model, constrained)[..., ::-1, :])
    return np.concatenate([pairs, 1 - constrained[..., 4:]], axis=-1)


def _own_modes(site: BranchSite, readings: Floats | None) -> tuple[Floats, float] | None:
    """At least two, and the lead of the first."""
    fitted = None if readings is None or readings.size < MIN_READINGS else site.fit(readings)
    if fitted is None:
        return None
    modes = np.array([list(mode.params.values()) for mode in fitted.modes])
    if len(modes) == 1 or site.model.ordered_by:
        modes = np.stack([modes, _swapped(site.model, modes)], axis=1).reshape(-1, modes.shape[1])
        return modes[:MAX_OWN_MODES], 0.0
    return modes[:MAX_OWN_MODES], fitted.modes[0].loglik - fitted.modes[1].loglik


def _distance(constrained: Floats, other: Floats) -> Floats:
    return np.mean(np.log(constrained / other) ** 2, axis=-1)


class BasinGuide:
    def __init__(self, flat: FlatModel) -> None:
        model, self.flat = flat.model, flat
        self.sites = sites_of(model)
        explained = [site.variable for site in self.sites if site.model.name == "nww"]
        self.covers_model = (
            bool(self.sites)
            and not model.potentials
            and all(explained.count(variable) == 1 for variable in model.observed_RVs)
        )
        self._logs = [
            pt.log(pt.stack(pt.broadcast_arrays(*model.replace_rvs_by_values(site.params)), -1))
            for site in self.sites
        ]
        self._log_parameters = flat.function(self._logs) if self.sites else lambda _: []
        self.groups = list(self._find_groups())

    def _find_groups(self) -> Iterator[_Group]:
        by_site = find_groups(self.flat.model, self.sites, self._log_parameters, self.flat.initial)
        initial = self._current(self.flat.initial)
        for i, (site, groups) in enumerate(zip(self.sites, by_site, strict=True)):
            start = initial[i].reshape(-1, initial[i].shape[-1])[0]
            pooled = _own_modes(site, site.readings)
            fallback = pooled[0] if pooled else np.array([start, _swapped(site.model, start)])
            for label, name in enumerate(groups.names):
                members, own = groups.labels == label, None
                if len(groups.names) > 1:
                    own = _own_modes(site, _readings_of(site, members))
                yield _Group(name, i, members, *(own or (fallback, 0.0)))

    @cached_property
    def other_coordinates(self) -> Bools:
        """Those that do anything but move the branches of whole groups."""
        size = self.flat.initial.size
        others = np.ones(size, dtype=bool)
        if self.sites and size <= MAX_PROBES:
            at = self.flat.initial + np.random.default_rng(0).normal(0, 0.1, size)
            before = self._log_parameters(at)
            for i, step in enumerate(0.5 * np.eye(size)):
                moves = list(map(np.subtract, self._log_parameters(at + step), before))
                within = (np.ptp(moves[one.site][one.members], axis=0) for one in self.groups)
                is_even = all(spans.max() < 1e-6 for spans in within)
                others[i] = not (is_even and any(move.any() for move in moves))
        return others

    def _current(self, point: Floats) -> Targets:
        return [np.exp(logs) for logs in self._log_parameters(point)]

    @cached_property
    def distinct(self) -> list[DistinctParameters]:
        """For each site."""
        model, shown = self.flat.model, self._log_parameters(self.flat.initial)
        return [
            _distinct_parameters(model.replace_rvs_by_values(site.params), logs.shape[:-1])
            for site, logs in zip(self.sites, shown, strict=True)
        ]

    @cached_property
    def _pull(self) -> Differentiable:
        targets, distance = [], 0.0
        for i, (logs, first, rows) in enumerate(self.distinct):
            by_element = sum(
                group.members / group.members.sum() for group in self.groups if group.site == i
            )
            weights = np.bincount(rows, np.ravel(by_element))
            targets.append(
                pt.tensor(shape=(first.size, len(self.sites[i].params)), dtype="float64")
            )
            distance += (weights * pt.mean((logs - targets[-1]) ** 2, axis=-1)).sum()
        with for_own_use():
            prior = self.flat.model.logp(self.flat.free)
        return self.flat.differentiable(prior - _PULL * distance, *targets)

    def _towards(self, changes: dict[_Group, Floats], start: Floats) -> Floats:
        """The point at which these groups have these parameters, and the others keep theirs."""
        targets = self._current(start)
        for group, constrained in changes.items():
            targets[group.site][group.members] = constrained
        logs = [
            np.log(target.reshape(-1, target.shape[-1])[own.first])
            for target, own in zip(targets, self.distinct, strict=True)
        ]
        return lbfgsb(lambda point: self._pull(point, *logs), start, max_steps=60)[0]

    def _lightness(self, group: _Group) -> Floats:
        """How far the first branch lies under the second, in the best two modes."""
        quartiles = component_quartiles(self.sites[group.site].model, group.modes[:2])
        return np.diff(quartiles[..., 0], axis=-1)[..., 0]

    def starts_from_data(self) -> list[Floats]:
        """Every group in its own best basin; all with a light first branch; all with a strong."""
        choices: list[tuple[int, ...]]
        if len(self.groups) == 1:
            choices = [(rank,) for rank in range(len(self.groups[0].modes))]
        else:
            light = tuple(int(np.argmax(self._lightness(group))) for group in self.groups)
            choices = [(0,) * len(light), light, tuple(1 - rank for rank in light)]
        return [
            self._towards(
                {group: group.modes[rank] for group, rank in zip(self.groups, ranks, strict=True)},
                self.flat.initial,
            )
            for ranks in dict.fromkeys(choices)
            if ranks
        ]

    def _usable(self, point: Floats) -> bool:
        return bool(self.sites) and all(
            np.isfinite(logs).all() for logs in self._log_parameters(point)
        )

    def _swap(self, group: _Group, current: Targets) -> Floats:
        return _swapped(self.sites[group.site].model, current[group.site][group.members])

    def mirrors(self, point: Floats) -> list[Floats]:
        """`point` with all branches swapped, if it has any."""
        if not self._usable(point):
            return []
        current = self._current(point)
        return [self._towards({group: self._swap(group, current) for group in self.groups}, point)]

    def single_swaps(self, point: Floats) -> Iterator[Floats]:
        """`point` with one group at a time in another basin."""
        if len(self.groups) < 2 or not self._usable(point):
            return
        current = self._current(point)
        for group in self.groups:
            own = current[group.site][group.members]
            nearest = np.argmin([_distance(own, mode).mean() for mode in group.modes])
            if len(self.groups) > _FEW_GROUPS and nearest == 0 and group.lead > _HOPELESS:
                continue
            others = np.delete(group.modes, nearest, axis=0)
            for target in others if group.lead else [self._swap(group, current)]:
                yield self._towards({group: target}, point)

    def moved_groups(self, point: Floats, other: Floats) -> list[str]:
        """The names of the groups that make most of the difference between two modes."""
        if not self.groups:
            return []
        gaps = list(map(_distance, self._current(point), self._current(other)))
        by_group = [gaps[group.site][group.members].mean() for group in self.groups]
        pairs = zip(self.groups, by_group, strict=True)
        moved = [group for group, gap in pairs if gap > max(by_group) / 10]
        # Groups that only move together, as the levels of a covariate do, go by their site's name.
        stayed = {group.site for group in self.groups if group not in moved}
        names = (
            group.name if group.site in stayed else self.sites[group.site].name for group in moved
        )
        return list(dict.fromkeys(names))


def _readings_of(site: BranchSite, members: Bools) -> Floats | None:
    if site.readings is None:
        return None
    try:
        return site.readings[np.broadcast_to(members, site.readings.shape)]
    except ValueError:  # the groups are a batch of mixture components
        return None


@dataclass(frozen=True, eq=False)
class SiteGroups:
    labels: Ints
    """The group of each element of the site's parameters."""
    names: list[str]


def find_groups(
    model: pm.Model,
    sites: list[BranchSite],
    log_parameters: Callable[[Floats], list[Floats]],
    at: Floats,
) -> list[SiteGroups]:
    """Elements are in one group if the same coordinates move them, or else if they are equal.

    Shapes decide before scales, since they carry the basin, and scales often carry covariates.
    """
    rng = np.random.default_rng(0)
    at = at + rng.normal(0, 0.1, at.size)
    values = log_parameters(at)
    movers = [np.zeros(logs.shape) for logs in values]
    if any(logs.ndim > 1 for logs in values):
        for probed in np.array_split(np.arange(at.size), min(at.size, MAX_PROBES)):
            moved, mark = (
                log_parameters(at + 0.1 * np.isin(np.arange(at.size), probed)),
                rng.random(),
            )
            for marks, before, after in zip(movers, values, moved, strict=True):
                marks += mark * (before != after)
    groups = []
    for site, marks, logs in zip(sites, movers, values, strict=True):
        candidates = map(_labels, (marks[..., _SHAPES], logs[..., _SHAPES], marks, logs))
        # A group needs two coordinates of its own to change its basin.
        usable = (labels for labels in candidates if 1 < labels.max() + 1 <= at.size / 2)
        labels = next(usable, np.zeros(logs.shape[:-1], dtype=int))
        groups.append(SiteGroups(labels, _names(model, site, labels)))
    return groups


def _labels(rows: Floats) -> Ints:
    """Equal rows share a label, and labels go up in the order of their first rows."""
    flat = rows.reshape(-1, rows.shape[-1])
    _, first, index = np.unique(flat, axis=0, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first))[index].reshape(rows.shape[:-1])


def _names(model: pm.Model, site: BranchSite, labels: Ints) -> list[str]:
    """By the index that picks each group's parameters, and by its coordinate if it has one."""
    if labels.max() == 0:
        return [site.name]
    first = np.unique(labels, return_index=True)[1]
    behind = list(ancestors(site.params))
    for index in [*_index_arrays(behind), *np.indices(labels.shape)]:
        if index.size != labels.size:
            continue
        own = index.ravel()[first]
        if len(set(own)) == own.size and np.array_equal(own[labels].ravel(), index.ravel()):
            break
    else:
        return [f"the group of {site.name}'s reading {place}" for place in first]
    for variable in (site.variable, *behind):
        for dim in model.named_vars_to_dims.get(variable.name, ()):
            if len(coordinate := model.coords.get(dim) or ()) == own.max() + 1:
                return [f"{dim} {coordinate[i]}" for i in own]
    return [f"group {i} of {site.name}" for i in own]


def _index_arrays(variables: list[Variable]) -> list[Ints]:
    arrays = [variable.data for variable in variables if isinstance(variable, Constant)]
    arrays += [
        variable.get_value() for variable in variables if isinstance(variable, SharedVariable)
    ]
    return [array for array in arrays if isinstance(array, np.ndarray) and array.dtype.kind in "iu"]
