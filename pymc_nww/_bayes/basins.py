"""Starting points in both basins of every NWW in a user's model.

The model's free variables can relate to NWW's four parameters in any way. So a start is found by
pulling those four towards target values, through whatever graph leads to them.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from .._data.observe import observe
from .._distributions.for_pymc.nww import NWWRV
from .._errors import InputError
from .._estimation.estimate import estimate
from .._estimation.optimisers import lbfgsb
from .._models.catalogue import MODELS
from .._models.starts import component_quartiles, from_quartiles
from .._types import Bools, Floats, Ints
from .flat_model import FlatModel

_NWW = MODELS["nww"]
_PULL = 500.0  # on each group's mean squared log distance, against the priors
_FEWEST_READINGS = 30
_MOST_GROUPS = 200
_MOST_SINGLE_SWAPS = 12


@dataclass(frozen=True)
class _Site:
    """One NWW in the model, and the readings that it explains if it is observed."""

    params: list[TensorVariable]
    readings: Floats | None


def _nww_parameters(
    variable: TensorVariable, named: set[TensorVariable]
) -> Iterator[list[TensorVariable]]:
    """The parameters of NWWs in a random variable, also inside Censored, Truncated or Mixture."""
    node = variable.owner
    if node is None:
        return
    if isinstance(node.op, NWWRV) or isinstance(getattr(node.op, "base_rv_op", None), NWWRV):
        yield list(node.inputs[2:6])
        return
    for parent in node.inputs:
        if parent not in named and hasattr(getattr(parent.owner, "op", None), "ndim_supp"):
            yield from _nww_parameters(parent, named)


def _swapped(natural: Floats) -> Floats:
    """Each branch takes the other's quartiles."""
    return from_quartiles(_NWW, component_quartiles(_NWW, natural)[..., ::-1, :])


def _two_basins(readings: Floats) -> Floats | None:
    """The best maximum, then one in the other basin. None if the readings do not allow a fit."""
    try:
        found = estimate(_NWW, observe(readings[np.isfinite(readings) & (readings > 0)]))
    except InputError:
        return None
    modes = [np.array(list(mode.params.values())) for mode in found.modes]
    return np.array([*modes, _swapped(modes[0])][:2]) if found.converged else None


def _first_branch_is_lighter(natural: Floats) -> Bools:
    return np.diff(component_quartiles(_NWW, natural)[..., 0], axis=-1)[..., 0] > 0


class BasinGuide:
    def __init__(self, flat: FlatModel) -> None:
        model, self.flat = flat.model, flat
        named, self.sites = set(model.basic_RVs), []
        self.covers_model = not model.potentials
        for variable in model.basic_RVs:
            found = list(_nww_parameters(variable, named))
            observed = variable in model.observed_RVs
            self.covers_model &= not observed or len(found) == 1
            readings = self._observed(variable) if observed and found else None
            self.sites += [_Site(model.replace_rvs_by_values(params), readings) for params in found]
        self.covers_model &= bool(self.sites)
        self._logs = [
            pt.log(pt.stack(pt.broadcast_arrays(*site.params), axis=-1)) for site in self.sites
        ]

    def _observed(self, variable: TensorVariable) -> Floats:
        value = self.flat.model.rvs_to_values[variable]
        return np.asarray(value.data if hasattr(value, "data") else value.eval(), dtype=float)

    @cached_property
    def _log_parameters(self) -> Callable[[Floats], list[Floats]]:
        return self.flat.compile(self._logs)

    @cached_property
    def _groups(self) -> list[Ints]:
        """For each site, a label for each element: equal where the parameters are tied."""
        shift = np.random.default_rng(0).normal(0, 0.1, self.flat.initial.size)
        groups = []
        for logs in self._log_parameters(self.flat.initial + shift):
            labels = np.unique(logs.reshape(-1, 4), axis=0, return_inverse=True)[1].reshape(
                logs.shape[:-1]
            )
            groups.append(labels if labels.max() < _MOST_GROUPS else 0 * labels)
        return groups

    @cached_property
    def _pull(self) -> Callable[..., tuple[float, Floats]]:
        targets = [pt.tensor(shape=(None,) * logs.ndim, dtype="float64") for logs in self._logs]
        distance = sum(
            pt.mean((logs - pt.specify_shape(target, (*groups.shape, 4))) ** 2) * (groups.max() + 1)
            for logs, target, groups in zip(self._logs, targets, self._groups, strict=True)
        )
        prior = self.flat.model.logp(self.flat.model.free_RVs)
        return self.flat.differentiable(prior - _PULL * distance, *targets)

    def _towards(self, targets: list[Floats], start: Floats) -> Floats:
        logs = [np.log(target) for target in targets]
        return lbfgsb(lambda point: self._pull(point, *logs), start, max_steps=100)[0]

    def _current(self, point: Floats) -> list[Floats]:
        return [np.exp(logs) for logs in self._log_parameters(point)]

    def starts_from_data(self) -> list[Floats]:
        """Every group in its own best basin, all with a light first branch, all with a strong."""
        if not self.sites:
            return []
        pairs = [
            self._site_basins(site, groups, current)
            for site, groups, current in zip(
                self.sites, self._groups, self._current(self.flat.initial), strict=True
            )
        ]
        light = [_first_branch_is_lighter(best)[..., None] for best, _ in pairs]
        choices = [
            [best for best, _ in pairs],
            [np.where(is_light, *pair) for is_light, pair in zip(light, pairs, strict=True)],
            [np.where(~is_light, *pair) for is_light, pair in zip(light, pairs, strict=True)],
        ]
        distinct = {b"".join(target.tobytes() for target in choice): choice for choice in choices}
        return [self._towards(choice, self.flat.initial) for choice in distinct.values()]

    @staticmethod
    def _site_basins(site: _Site, groups: Ints, current: Floats) -> Floats:
        """Shaped (basin, *elements, parameter)."""
        pooled = None if site.readings is None else _two_basins(site.readings.ravel())
        if site.readings is None or pooled is None:
            return np.array([current, _swapped(current)])
        by_group = np.repeat(pooled[:, None], groups.max() + 1, axis=1)
        if groups.max() > 0 and groups.ndim <= site.readings.ndim:
            try:
                labels = np.broadcast_to(groups, site.readings.shape)
            except ValueError:  # a batch of mixture components
                return by_group[:, groups]
            for group in np.flatnonzero(np.bincount(labels.ravel()) >= _FEWEST_READINGS):
                if (own := _two_basins(site.readings[labels == group])) is not None:
                    by_group[:, group] = own
        return by_group[:, groups]

    def mirrors(self, point: Floats) -> list[Floats]:
        """`point` with all branches swapped, and with those of one group at a time."""
        if not self.sites:
            return []
        current = self._current(point)
        if not all(np.isfinite(np.log(one)).all() for one in current):
            return []
        choices = [swapped := [_swapped(one) for one in current]]
        singles = [
            (i, group) for i, groups in enumerate(self._groups) for group in np.unique(groups)
        ]
        if 1 < len(singles) <= _MOST_SINGLE_SWAPS:
            for i, group in singles:
                one = np.where((self._groups[i] == group)[..., None], swapped[i], current[i])
                choices.append([*current[:i], one, *current[i + 1 :]])
        return [self._towards(choice, point) for choice in choices]
