"""The posterior of one of the package's models, with every mode that holds mass in proportion."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
import pymc as pm
import xarray as xr

from ..._data.observations import Observations
from ..._estimation.estimate import as_start, require_enough_values
from ..._estimation.mode_search import (
    MIDDLE_BINS,
    SCOUTING_BINS,
    LocalOptimum,
    Status,
    in_order,
    search,
)
from ..._estimation.objective import Objective, joint_prior
from ..._estimation.optimisers import damped_newton
from ..._models.catalogue import Model
from ..._models.starts import starting_points
from ..._notes import sampling as say
from ..._types import Bools, Floats, Ints
from .. import compat
from ..compat import SAMPLE_DIMS
from ..draws.posterior import Posterior
from ..models.builtin import CALM_SHARE, calm_share_draws, pymc_model
from ..models.flat import Point
from ..models.priors import Priors, compiled_priors
from ..modes.plan import ModePlan, by_mass, worth_sampling
from .by_mode import Sampled, Target, sample_modes
from .nuts import Nuts, compile_nuts
from .options import SamplerOptions
from .runs import Runs


class BuiltinTarget:
    """NumPy searches and weighs the modes, in a hundredth of the time that compiling takes."""

    def __init__(
        self, model: Model, observations: Observations, priors: Priors, starts: Sequence[Point] = ()
    ) -> None:
        require_enough_values(model, observations)
        self._starts = starts
        self.model, self.observations, self.priors = model, observations, priors
        self.prior = joint_prior(model, observations.mean_speed, compiled_priors(model, priors))
        self.objective = Objective(model, observations, self.prior)
        self.coordinates = self.objective.coordinates
        self.optima = [
            replace(end, value=end.value + float(self.log_jacobian(end.point)))
            for end in self._search()
        ]

    @cached_property
    def pymc_model(self) -> pm.Model:
        with compat.without_stray_warnings():
            return pymc_model(self.model, self.observations, self.priors)

    def log_jacobian(self, points: Floats) -> Floats:
        return np.log(self.coordinates.jacobian(self.coordinates.constrained(points))).sum(axis=-1)

    def _out_of_order(self, points: Floats) -> Bools:
        return self.model.out_of_order(self.coordinates.constrained(points))

    def _search(self) -> list[LocalOptimum]:
        ends = search(self.objective)
        best = self.initvals(ends[0])
        for start in self._starts:
            ends += search(self.objective, as_start(self.model, best | start))
        return in_order(ends) if self._starts else ends

    def plan(self, optima: list[LocalOptimum]) -> ModePlan:
        """`optima` are the target's own, or where each of them leads under another likelihood."""
        size = len(self.model.names)
        # A mode at the edge of a bounded prior holds mass like any other.
        proper = [
            optimum
            for optimum in dict.fromkeys(optima)
            if optimum.status in (Status.CONVERGED, Status.BOUND)
            and np.isfinite(optimum.value)
            and not self._out_of_order(optimum.point[:size])
        ]
        masses = by_mass(proper) if proper else {optima[0]: 1.0}
        modes = worth_sampling(masses)
        others = [optimum for optimum in masses if optimum not in modes]
        reached = [optima[i] for i in self._reached]
        notes = [say.modes_found(len(masses), len(reached), [reached.count(m) for m in modes])]
        notes += [] if modes[1:] else [say.one_mode()]
        return ModePlan(modes, True, [], others, notes, optima)

    @cached_property
    def _reached(self) -> Ints:
        """For each start the optimum that it leads to. `search` drops starts as they meet."""
        optima = self.optima
        coarse, best = self.objective.coarsened(SCOUTING_BINS), self.initvals(optima[0])
        given = [as_start(self.model, best | start) for start in self._starts]
        starts = np.vstack([starting_points(self.model, self.observations), *given])
        ends = coarse.ordered(damped_newton(coarse, self.coordinates.unconstrained(starts)).point)
        gaps = ends[:, None] - np.array([optimum.point for optimum in optima])
        return (gaps**2).sum(axis=-1).argmin(axis=1)

    def initvals(self, mode: LocalOptimum) -> Point:
        return self.model.named(self.coordinates.constrained(mode.point))

    def points(self, runs: Runs) -> Floats:
        draws = np.stack([runs.pooled(name) for name in self.model.names], axis=-1)
        return self.coordinates.unconstrained(self.model.ordered(draws))

    @cached_property
    def _binned(self) -> Objective:
        return self.objective.coarsened(MIDDLE_BINS)

    def log_density(self, points: Floats, tempering: float = 1.0) -> Floats:
        """`tempering` multiplies the log-likelihood."""
        inside = self._binned.clip(points)
        weights = tempering * self._binned.likelihood.weights
        each = np.broadcast_to(weights, (len(points), weights.size))
        logs = self._binned.evaluate(inside, each)[0] + self.log_jacobian(inside)
        return np.where(self._out_of_order(inside) | (inside != points).any(axis=1), -np.inf, logs)

    def sample(self, options: SamplerOptions) -> Posterior:
        """The posterior that takes the readings as independent."""
        nuts, rng = compile_nuts(self.pymc_model, options), options.generator()
        sampled = self.sampled(self, self.plan(self.optima), nuts, rng)
        return self.posterior(sampled, rng)

    def sampled(
        self, target: Target, plan: ModePlan, nuts: Nuts, rng: np.random.Generator
    ) -> Sampled:
        best, problems = plan.modes[0], []
        if best.status is Status.SPIKE:
            problems.append(f"the search found no proper mode ({best.detail})")
        return sample_modes(target, plan, self.model.name, nuts, rng, problems)

    def posterior(self, sampled: Sampled, rng: np.random.Generator) -> Posterior:
        model = self.model
        posterior = sampled.groups["posterior"].transpose(*SAMPLE_DIMS, ...)
        draws = np.stack([posterior[name].values for name in model.names], axis=-1)
        if CALM_SHARE in posterior:
            calm_share = posterior[CALM_SHARE].values
        else:
            calm_share = calm_share_draws(self.observations, sampled.modes.shape, rng)
        return Posterior(
            model=model,
            observations=self.observations,
            draws=model.ordered(draws),
            calm_share=calm_share,
            mode=sampled.modes,
            mode_weights=sampled.masses.tolist(),
            converged=sampled.converged,
            notes=tuple(sampled.notes),
            sample_stats=_plain_stats(sampled.groups["sample_stats"]),
            attrs={
                key: value
                for key, value in posterior.attrs.items()
                if isinstance(value, str | int | float)
            },
        )


def _plain_stats(stats: xr.Dataset) -> xr.Dataset:
    """The numeric statistics of each draw, which NetCDF can hold."""
    names = [
        name
        for name, stat in stats.items()
        if stat.dims == SAMPLE_DIMS and stat.dtype.kind in "biuf"
    ]
    return xr.Dataset({name: (SAMPLE_DIMS, stats[name].values) for name in names})
