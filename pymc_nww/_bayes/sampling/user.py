"""The posterior of a user's own model, started in its modes."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

import numpy as np
import pymc as pm
from pymc.model.transform.conditioning import change_value_transforms
from pymc.model.transform.optimization import freeze_dims_and_data
from pytensor.graph.basic import Variable

from ..._errors import DataWarning, InputError, warn
from ..._estimation.mode_search import LocalOptimum
from ..._notes import sampling as say
from ..._notes.note import Note, sentences
from ..._types import Floats
from .. import compat
from ..advice import mark_searched, require_positive_readings
from ..dependence.blocks import Blocks
from ..dependence.user_rows import UserRows
from ..models.builtin import CALM_SHARE, calm_share_prior
from ..models.flat import FlatModel, Point
from ..models.variables import given_name
from ..modes.basins import BasinGuide
from ..modes.joint_modes import JumpPlan, plan_jumps
from ..modes.mode_search import ModelSearch, funnel_start
from ..modes.plan import ModePlan, plan_modes
from ..progress import stage
from .by_mode import Sampled, sample_modes
from .jumping import sample_with_jumps
from .nuts import compile_nuts
from .options import SamplerOptions
from .runs import Runs


class UserTarget:
    """A model that is compiled and searched. With `blocks`, its likelihood can be adjusted."""

    def __init__(
        self, model: pm.Model, options: SamplerOptions, blocks: Blocks | None = None
    ) -> None:
        require_positive_readings(model)
        with _quietly():
            whole = _with_calm_share(model) if blocks and blocks.set_aside.any() else model
            if blocks and options.is_nutpie_on_jax:  # JAX needs constant shapes
                whole = _copied(whole, freeze_dims_and_data)
            flat = FlatModel(whole, None, jacobian=True)
            starts = [flat.start_at(start) for start in options.initvals]
            self.guide = BasinGuide(flat)
            if names := options.others.get("var_names"):
                names = list(dict.fromkeys([*names, *(variable.name for variable in flat.free)]))
                options = replace(options, others=options.others | {"var_names": names})
            sampled = _with_positive_imputations(flat, self.guide)
            self._rows = None if blocks is None else UserRows(flat, blocks)
            if self._rows is not None:
                flat = FlatModel(self._rows.view(whole), None, jacobian=True)
                sampled = self._rows.view(sampled)
            self.flat = flat
            self._nuts = compile_nuts(sampled, options)
            flat.borrow(self._nuts.density)
            with stage("Searching for modes"):
                self._search = self._explore(starts)
        mark_searched(model)

    def _explore(self, starts: list[Floats]) -> ModelSearch:
        search = ModelSearch(self.flat)
        search.explore(self.guide, starts)
        if self.flat.met_infinite_density:
            raise InputError(str(say.infinite_density()))
        if np.isinf(search.best.value):
            raise InputError(str(say.no_finite_start("sample")))
        return search

    def plan(self, search: ModelSearch | None = None) -> ModePlan | JumpPlan:
        """From a search, by default that of the model as it is written."""
        search = search or self._search
        with _quietly():
            if (start := funnel_start(search)) is None:
                return plan_jumps(search, self.guide) or plan_modes(search, self.guide)
            return ModePlan([LocalOptimum(start, self.flat.evaluate(start)[0])], False, [], [], [])

    def initvals(self, mode: LocalOptimum) -> Point:
        """One standard error from the mode, the same for all chains.

        nutpie takes its first scales from the gradient, which at the mode is rounding noise.
        """
        point, information = mode.point, mode.information
        if information.size and np.linalg.eigvalsh(information)[0] >= 0.01:
            slope = np.sqrt(np.diag(information))
            step = np.linalg.solve(information, slope)
            point = point + step / np.sqrt(step @ slope)
        return self.flat.free_values(point)

    def points(self, runs: Runs) -> Floats:
        return self.flat.points({rv.name: runs.pooled(rv.name) for rv in self.flat.free})

    def log_density(self, points: Floats) -> Floats:
        return self.flat.log_density(points)

    def sample_plain(self, name: str = "") -> Sampled:
        """The posterior that takes the readings as independent."""
        if self._rows is not None:
            self._rows.use(self._rows.plain)
        return self._sample(self.plan(), name)

    def adjust(self) -> tuple[ModePlan | JumpPlan, Blocks, list[Note]]:
        """Adjusts the likelihood. Gives its modes, the blocks that were taken, and any failures."""
        if self._rows is None:
            raise ValueError("The target has neither blocks nor weights.")
        with _quietly(), stage("Adjusting the likelihood"):
            self._rows.use(self._rows.plain)
            pilot = funnel_start(self._search)
            pilot = self._search.best.point if pilot is None else pilot
            adjustment, blocks, failures = self._rows.adjust(self.flat, pilot)
            self._rows.use(adjustment)
            return self.plan(self._search.repeated()), blocks, failures

    def sample(self, name: str = "") -> Sampled:
        """The posterior under the likelihood that is adjusted for any blocks and weights."""
        if self._rows is None:
            return self.sample_plain(name)
        plan, blocks, failures = self.adjust()
        for note in blocks.doubts:
            warn(note, DataWarning)
        sampled = self._sample(plan, name).with_adjustment(blocks.all_notes(), failures)
        sampled.groups["posterior"].attrs |= blocks.as_attrs()
        return sampled

    def _sample(self, plan: ModePlan | JumpPlan, name: str) -> Sampled:
        name = name or self.flat.model.name or "the model"
        if isinstance(plan, JumpPlan):
            return sample_with_jumps(self.flat, plan, name, self._nuts.options)
        return sample_modes(self, plan, name, self._nuts, self._nuts.options.generator())


@contextmanager
def _quietly() -> Iterator[None]:
    with compat.without_stray_warnings(), np.errstate(all="ignore"):
        yield


def as_container(sampled: Sampled) -> compat.Container:
    posterior = sampled.groups["posterior"].assign_attrs(
        mode_weights=sampled.masses,
        converged=int(sampled.converged),
        notes="\n".join(sentences(sampled.notes)),
    )
    return compat.container(sampled.groups | {"posterior": posterior})


def _with_positive_imputations(flat: FlatModel, guide: BasinGuide) -> pm.Model:
    """PyMC leaves imputed speeds untransformed, and NUTS then diverges against zero."""
    model, speeds = flat.model, {site.name for site in guide.sites}
    transforms = {
        variable: pm.distributions.transforms.log
        for variable in flat.missing
        if given_name(variable) in speeds and model.rvs_to_transforms[variable] is None
    }
    if not transforms:
        return model
    return _copied(model, partial(change_value_transforms, vars_to_transforms=transforms))


def _with_calm_share(model: pm.Model) -> pm.Model:
    """A copy that samples the share of the calms that `build_model` set aside.

    Blocks with many calms have light winds too, so the share is not independent of the rest.
    """
    if CALM_SHARE in model.named_vars:
        raise InputError(
            f"Under block or weights, {CALM_SHARE} is the share of the calms that build_model set "
            "aside. Give your own variable another name."
        )
    with _copied(model, pm.Model.copy) as copy:
        calm_share_prior()
    return copy


def _copied(model: pm.Model, make_copy: Callable[[pm.Model], pm.Model]) -> pm.Model:
    """PyMC cannot copy a model that sets initial values, so they are carried over here."""
    initial_values = model.rvs_to_initial_values
    model.rvs_to_initial_values = dict.fromkeys(initial_values)
    try:
        copy = make_copy(model)
    finally:
        model.rvs_to_initial_values = initial_values
    for variable, value in initial_values.items():
        # An expression belongs to the old model's graph.
        if value is not None and not isinstance(value, Variable):
            copy.rvs_to_initial_values[copy[variable.name]] = value
    return copy
