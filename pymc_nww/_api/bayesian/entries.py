"""Whatever `compare` ranks by LOO, in one form."""

from dataclasses import dataclass, field
from typing import Protocol, TypeAlias

import pymc as pm

from ..._bayes import compat
from ..._bayes.dependence.blocks import blocks_for
from ..._bayes.draws import user_loo
from ..._bayes.draws.binder import BoundDraws
from ..._bayes.draws.log_likelihood import require_no_weights
from ..._bayes.draws.loo import Loo, cell_of, loo_by_cell
from ..._bayes.draws.posterior import Posterior, from_container, has_record
from ..._bayes.draws.scoring import ScoredReadings, Scoring, record_readings, scored_by
from ..._bayes.sampling.options import SamplerOptions
from ..._bayes.sampling.user import UserTarget, as_container
from ..._data.blocks import Block
from ..._errors import DataWarning, InputError, warn
from ..._notes.fitting import auto_pick
from ..._notes.note import Note, of_kind
from ..._notes.sampling import sampling_not_converged, search_in_doubt
from ..._notes.terms import report_progress

Given: TypeAlias = pm.Model | compat.Container | tuple[compat.Container, pm.Model]


class Entry(Protocol):
    """`with_calms` adds the separate calms that ``sample(data)`` and `build_model` set aside."""

    name: str
    notes: list[Note]

    def readings(self, with_calms: bool) -> ScoredReadings: ...

    def sample(self, options: SamplerOptions, block: Block | None) -> compat.Container:
        """The posterior to hand back, which is drawn now if there is none, and then adjusted."""

    def loo(self, with_calms: bool) -> Loo:
        """Of each of the `readings`, after `sample`."""


def _require_unadjusted(is_adjusted: bool) -> None:
    if is_adjusted:
        raise InputError(
            "LOO needs posteriors that were not widened. Sample without block, or give compare "
            "the readings or the models, with method='loo' and block=: it then samples both ways."
        )


class BuiltinEntry:
    def __init__(self, name: str, posterior: Posterior, result: compat.Container) -> None:
        require_no_weights(posterior.observations.weighted)
        _require_unadjusted(posterior.widened)
        self.name, self.posterior, self._result = name, posterior, result
        self.notes = of_kind(posterior.notes, sampling_not_converged, search_in_doubt, auto_pick)

    def readings(self, with_calms: bool) -> ScoredReadings:
        observations = self.posterior.observations
        readings = record_readings(observations, with_calms)
        return ScoredReadings([readings], [Scoring.of(observations.settings)], in_order=False)

    def sample(self, options: SamplerOptions, block: Block | None) -> compat.Container:
        return self._result

    def loo(self, with_calms: bool) -> Loo:
        observations = self.posterior.observations
        recorded = observations.settings.recorded(self.readings(with_calms).values)
        return loo_by_cell(self.posterior, with_calms).at(cell_of(observations, recorded))


@dataclass
class UserEntry:
    """A model, a posterior with a log-likelihood, or both."""

    name: str
    model: pm.Model | None
    idata: compat.Container | None
    notes: list[Note] = field(default_factory=list)

    def readings(self, with_calms: bool) -> ScoredReadings:
        if self.model is None:
            return user_loo.stored_readings(compat.groups_of(self.idata))
        return scored_by(self.model, with_calms)

    def sample(self, options: SamplerOptions, block: Block | None) -> compat.Container:
        if self.idata is not None:
            return self.idata
        report_progress(f"Sampling {self.name}")
        blocks = blocks_for(self.model, block, None)
        with options.job():
            target = UserTarget(self.model, options, blocks)
            self.idata = as_container(target.sample_plain(self.name))
            return self.idata if blocks is None else as_container(target.sample(self.name))

    def loo(self, with_calms: bool) -> Loo:
        groups = compat.groups_of(self.idata)
        if self.model is None:
            return user_loo.loo_by_reading(user_loo.stored_rows(groups), groups)
        draws = BoundDraws(self.idata, self.model)
        loo = user_loo.loo_by_reading(user_loo.rows_from_model(draws, with_calms), groups)
        if potentials := ", ".join(potential.name for potential in self.model.potentials):
            self.notes.append(
                Note.warning(
                    f"LOO takes the potentials of {self.name} ({potentials}) as priors. "
                    "If they are part of its likelihood, its score is wrong."
                )
            )
        if strangers := ", ".join(draws.strangers):
            self.notes.append(
                Note.warning(
                    f"The model of {self.name} has no {strangers}, which its posterior has. "
                    "If another model was sampled, its score is wrong."
                )
            )
            warn(self.notes[-1], DataWarning)
        return loo


def as_entry(name: str, given: Given) -> Entry:
    parts = list(given) if isinstance(given, tuple | list) else [given]
    model = next((part for part in parts if isinstance(part, pm.Model)), None)
    idata = next((part for part in parts if compat.is_container(part)), None)
    if not parts or len(parts) != (model is not None) + (idata is not None):
        raise InputError("Give a PyMC model, a posterior, or the two as a pair (idata, model).")
    groups = {} if idata is None else compat.groups_of(idata)
    if idata is not None and "posterior" not in groups:
        raise InputError("There is no posterior group. Pass the result of sample.")
    if idata is not None and has_record(idata):
        return BuiltinEntry(name, from_container(idata), idata)
    if idata is not None:
        require_no_weights("weights" in groups["posterior"].attrs)
        _require_unadjusted("block" in groups["posterior"].attrs)
    if model is None and not groups.get("log_likelihood"):
        raise InputError(
            "The posterior has no log_likelihood group. Pass it with its model, as "
            "(idata, model) or with models={name: model}."
        )
    return UserEntry(name, model, idata)
