"""model='average': all candidates, weighted by how well they predict held-out blocks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import special

from .._data.observations import Observations
from .._estimation.estimate import Estimate, Mode
from .._estimation.likelihood import Likelihood
from .._estimation.search import Status
from .._formulas.family import Family
from .._formulas.ops import NUMPY
from .._models.catalogue import CANDIDATES, Model, get_model
from .._notes.fitting import averaged
from .._notes.note import Note
from .._types import Floats
from .holdout import FOLDS, block_scores, by_block, holdout_table
from .selection import no_candidates, scored

_REPLICATES = 2000
_LEAST_WEIGHT = 0.005


@dataclass(frozen=True)
class _Blend(Model):
    """One family of all the members' components, which is drawn and integrated like any other."""

    member_names: tuple[str, ...] = ()

    @classmethod
    def of(cls, names: tuple[str, ...], shares: tuple[float, ...]) -> "_Blend":
        """`shares` has one entry for each component."""
        models = [get_model(name) for name in names]
        components = tuple(one for model in models for one in model.family.components)
        parameters = tuple(
            replace(parameter, name=f"{model.name}.{parameter.name}")
            for model in models
            for parameter in model.parameters
            if parameter.kind != "weight"
        )
        family = Family(components, fixed_weights=shares)
        return cls("average", "Model average", family, parameters, member_names=names)

    def __reduce__(self) -> tuple[object, tuple[object, ...]]:  # type: ignore[override]
        return _Blend.of, (self.member_names, self.family.fixed_weights)


@dataclass(frozen=True, eq=False, kw_only=True)
class Average(Estimate):
    """Its own covariance is unknown; uncertainty comes from the members."""

    members: Mapping[str, Estimate]
    weights: Mapping[str, float]
    """Heaviest first."""
    held_out: Floats
    """Each block's score, with members and weights both fitted without its fold."""

    @property
    def n_params(self) -> float:
        return sum(weight * self.members[name].n_params for name, weight in self.weights.items())


def pseudo_bma(scores: Floats) -> Floats:
    """Weights from scores shaped (model, block), with a Bayesian bootstrap over the blocks.

    The bootstrap keeps weight on every model that other blocks might have favoured (Yao,
    Vehtari, Simpson and Gelman 2018). Its seed is fixed, so that a fit is the same on every call.
    """
    n_blocks = scores.shape[1]
    shares = np.random.default_rng(0).dirichlet(np.ones(n_blocks), _REPLICATES)
    totals = n_blocks * shares @ np.maximum(scores - scores.max(axis=0), -1e100).T
    return special.softmax(totals, axis=1).mean(axis=0)


def combine(
    members: Mapping[str, Estimate],
    weights: Mapping[str, float],
    held_out: Floats,
    notes: Sequence[Note],
) -> Average:
    shares: list[float] = []
    values: dict[str, float] = {}
    for name, weight in weights.items():
        member = members[name]
        own = member.model.family.log_weights(NUMPY, list(member.natural))
        shares += [weight * float(np.exp(log)) for log in own]
        values |= {f"{name}.{key}": value for key, value in member.modes[0].params.items()}
    model = _Blend.of(tuple(weights), tuple(shares))
    natural = np.array([values[name] for name in model.names])
    observations = next(iter(members.values())).observations
    per_cell = Likelihood(model.family, observations).pointwise(natural[None])[0]
    loglik = float(observations.cell_counts @ per_cell)
    unknown = np.full((natural.size,) * 2, np.nan)
    return Average(
        model=model,
        observations=observations,
        modes=(Mode(model.named(natural), loglik, loglik),),
        status=Status.CONVERGED,
        covariance=unknown,
        independent_covariance=unknown,
        notes=tuple(notes),
        members={name: members[name] for name in weights},
        weights=weights,
        held_out=held_out,
    )


def _held_out(observations: Observations, cells: Floats, scores: Floats) -> Floats:
    """`cells` is shaped (model, fold, cell), and `scores` (model, block)."""
    fold = np.arange(scores.shape[1]) % FOLDS
    mixed = [
        special.logsumexp(cells[:, i], axis=0, b=pseudo_bma(scores[:, fold != i])[:, None])
        for i in range(FOLDS)
    ]
    return by_block(observations, np.array(mixed))


def average(observations: Observations) -> Average:
    candidates = scored(observations, CANDIDATES)
    scores = np.array([one.blocks for one in candidates.values()])
    shares = pd.Series(pseudo_bma(scores), list(candidates)).sort_values(ascending=False)
    members = {name: candidates[name].finished() for name in shares.index[shares >= _LEAST_WEIGHT]}
    kept = shares[[name for name, one in members.items() if one.converged]]
    if kept.empty:
        raise no_candidates()
    weights = {str(name): float(share) for name, share in (kept / kept.sum()).items()}
    cells = np.array([one.cells for one in candidates.values()])
    note = averaged(len(weights), len(candidates))
    return combine(members, weights, _held_out(observations, cells, scores), [note])


def weighted_holdout_table(estimates: Mapping[str, Estimate]) -> pd.DataFrame:
    """With the weights that an average of the table's single models would give them."""
    scores = {
        name: found.held_out if isinstance(found, Average) else block_scores(found)
        for name, found in estimates.items()
    }
    table = holdout_table(estimates, scores)
    single = [n for n in table.index[table["converged"]] if not isinstance(estimates[n], Average)]
    table.insert(table.columns.size - 1, "weight", np.nan)
    if single:
        table.loc[single, "weight"] = pseudo_bma(np.array([scores[name] for name in single]))
    return table
