"""NUTS that alternates with jumps between basins, and the judgement of its chains.

NUTS runs in coordinates that are standardised for the basins that the groups are in, so that one
step size and mass matrix suit every joint mode. The basins are an auxiliary variable, drawn by
their memberships, and a Metropolis test after each trajectory keeps that draw valid.
"""

from typing import Any

import numpy as np
import pymc as pm
import xarray as xr
from pymc.blocking import RaveledVars
from pymc.step_methods.hmc import quadpotential

from ..._notes import sampling as say
from ..._notes.note import Note
from ..._types import Floats, Ints
from .. import compat
from ..compat import SAMPLE_DIMS
from ..models.flat import Density, FlatModel, Point
from ..modes.basins import MAX_OWN_MODES
from ..modes.joint_modes import JumpPlan
from ..modes.jumps import draw_labels
from ..modes.weights import MAX_ERROR
from .by_mode import Sampled, judged
from .nuts import WEIGHT_OF_FIRST_MASS, Advance, Groups, is_dense, run_step
from .options import SamplerOptions
from .runs import Runs

_JOINT_JUMPS = 8  # after each step of NUTS, where groups share coordinates
_MOST_DENSE = 60  # dimensions with a dense mass matrix, which only shared coordinates need
_WORTH_A_VISIT = 0.1  # a basin with so much of Laplace's mass is not left unvisited by chance
_MOST_NAMED = 24  # groups whose shares the note lists


class _Standardised:
    """The log density in coordinates that are standardised for one basin of each group.

    Its private attributes are those that PyMC's NUTS reads from a compiled log density.
    """

    dtype = "float64"
    _raveled_inputs = True

    def __init__(self, plan: JumpPlan, density: Density) -> None:
        self._frame = plan.frame
        self._density = density
        self._extra_vars_shared: dict[str, object] = {}
        self.use(np.zeros(len(plan.names), dtype=int))

    def use(self, labels: Ints) -> None:
        self._origin, self._root = self._frame.of(labels)

    def point(self, standardised: Floats) -> Floats:
        return self._origin + self._root @ standardised

    def standardised(self, point: Floats) -> Floats:
        return np.linalg.solve(self._root, point - self._origin).astype(np.float64)

    def _pytensor_function(self, standardised: Floats) -> tuple[Floats, Floats]:
        logp, gradient = self._density(self.point(standardised))
        return logp, gradient @ self._root


class _JumpingStep(pm.NUTS):
    def __init__(self, plan: JumpPlan, density: Density, **options: Any) -> None:
        self._jumps = plan.jumps
        self._n_joint_jumps = _JOINT_JUMPS if plan.frame.has_shared else 1
        self._density = density
        self._space = _Standardised(plan, density)
        super().__init__(logp_dlogp_func=self._space, **options)

    def _log_density(self, point: Floats) -> float:
        return float(np.nan_to_num(self._density(point)[0], nan=-np.inf))

    def astep(self, start: RaveledVars) -> tuple[RaveledVars, list[dict[str, Any]]]:
        with np.errstate(all="ignore"):
            point, stats = self._trajectory(self._jumped(start.data), start)
        return RaveledVars(point, start.point_map_info), stats

    def _jumped(self, point: Floats) -> Floats:
        state = point, self._log_density(point)
        for _ in range(self._n_joint_jumps):
            state = self._jumps.jump_all(*state, self._log_density, self.rng)
        return self._jumps.jump_groups(*state, self._log_density, self.rng)[0]

    def _trajectory(self, point: Floats, like: RaveledVars) -> tuple[Floats, list[dict[str, Any]]]:
        before = self._jumps.log_memberships(point)
        labels = draw_labels(before, self.rng)
        self._space.use(labels)
        end, stats = super().astep(
            RaveledVars(self._space.standardised(point), like.point_map_info)
        )
        moved = self._space.point(end.data)
        changes = (self._jumps.log_memberships(moved) - before)[np.arange(labels.size), labels]
        if changes.sum() > -self.rng.exponential():
            return moved, stats
        stats[0]["model_logp"] = self._log_density(point)
        return point, stats


class JumpingNuts:
    """PyMC's NUTS with jumps, on a log density that any sampler may have compiled."""

    def __init__(self, flat: FlatModel, plan: JumpPlan, options: SamplerOptions) -> None:
        self._model = flat.model
        self._plan = plan
        self._unlike = flat.free_values(plan.farthest.point)
        self.density: Density = flat.density
        self.options = options.for_jumps(flat.initial.size)

    def run(self, start: Point, chains: int, seed: int, advance: Advance) -> Groups:
        """Every other chain starts in an unlike mode, so that R-hat shows if none can leave."""
        starts = [self._unlike if chain % 2 else start for chain in range(chains)]
        size = self._plan.modes[0].point.size
        if is_dense(self.options, size, _MOST_DENSE if self._plan.frame.has_shared else 0):
            potential = quadpotential.QuadPotentialFullAdapt(
                size, np.zeros(size), np.eye(size), WEIGHT_OF_FIRST_MASS, rng=seed
            )
        else:
            potential = quadpotential.QuadPotentialDiagAdapt(
                size, np.zeros(size), np.ones(size), WEIGHT_OF_FIRST_MASS, rng=seed
            )
        step = _JumpingStep(
            plan=self._plan,
            density=self.density,
            model=self._model,
            potential=potential,
            rng=seed,
            **self.options.nuts,
        )
        return run_step(self._model, self.options, step, starts, chains, seed, advance)


def sample_with_jumps(
    flat: FlatModel, plan: JumpPlan, name: str, options: SamplerOptions
) -> Sampled:
    start = flat.free_values(plan.modes[0].point)
    runs = Runs(JumpingNuts(flat, plan, options), [(start, options.chains)], options.generator())
    pooled = flat.points({rv.name: runs.pooled(rv.name) for rv in flat.free})
    basins = np.array([plan.jumps.log_memberships(point).argmax(axis=1) for point in pooled])
    modes, masses = _joint_modes(basins)
    basins = basins.reshape(*runs.shape, -1)
    shares, errors = _shares(basins)

    points = pooled.reshape(*runs.shape, -1)
    problems = runs.problems(points)
    is_missed = ((shares == 0) & (plan.rough_shares > _WORTH_A_VISIT)).any(axis=1)
    if unsure := np.array(plan.names)[is_missed | (errors > MAX_ERROR)].tolist():
        problems.append(f"the chains seldom changed the basins of {', '.join(unsure)}")
    notes = [_note_on_shares(plan.names, shares, errors)]
    if options.sampler != "pymc":
        notes.append(Note.info(f"Jumps need PyMC's NUTS, which ran in place of {options.sampler}."))
    notes = judged(name, notes, plan.doubts, problems)

    groups = runs.pick(runs.first_start())
    stats = groups["sample_stats"]
    stats["mode"] = xr.Variable(SAMPLE_DIMS, modes.reshape(runs.shape))
    stats["basin"] = xr.DataArray(basins, dims=(*SAMPLE_DIMS, "basin_group"))
    groups["sample_stats"] = stats.assign_coords(basin_group=plan.names)
    converged = not problems and not plan.doubts
    return Sampled(groups, points, stats["mode"].values, masses, converged, notes)


def _joint_modes(basins: Ints) -> tuple[Ints, Floats]:
    """Each draw's combination of basins, numbered from the commonest, and their shares."""
    _, index, counts = np.unique(basins, axis=0, return_inverse=True, return_counts=True)
    order = np.argsort(-counts, kind="stable")
    return np.argsort(order)[index.ravel()], counts[order] / counts.sum()


def _shares(basins: Ints) -> tuple[Floats, Floats]:
    """Each group's share of each basin, and the largest Monte Carlo error among a group's."""
    inside = (basins[..., None] == np.arange(MAX_OWN_MODES)).astype(float)
    shares = inside.mean(axis=(0, 1))
    is_varied = (shares > 0) & (shares < 1)
    sizes = np.ones(shares.shape)
    if is_varied.any():
        sizes[is_varied] = compat.effective_size(inside[..., is_varied], "mean")
    return shares, np.sqrt(shares * (1 - shares) / sizes).max(axis=1)


def _note_on_shares(names: list[str], shares: Floats, errors: Floats) -> Note:
    split = [
        f"{name} {say.proportion(own[: np.flatnonzero(own)[-1] + 1].tolist())}"
        for name, own in zip(names, shares, strict=True)
        if np.count_nonzero(own) > 1
    ]
    if len(split) > _MOST_NAMED:
        split[_MOST_NAMED:] = [f"and {len(split) - _MOST_NAMED} more groups"]
    return Note.info(
        "The chains jump between the basins of each group, and visit them in proportion to their "
        f"mass (error up to {errors.max():.3f}): {'; '.join(split) or 'each group stayed in one'}."
    )
