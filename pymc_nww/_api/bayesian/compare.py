"""`compare` by LOO."""

import warnings
from collections.abc import Mapping
from typing import Any

from ..._bayes import stacks
from ..._bayes.nuts import check_sampler_options, draw_posterior
from ..._bayes.pointwise_loo import loo_by_cell
from ..._bayes.posterior import Posterior, from_container
from ..._bayes.priors import replacements
from ..._bayes.widening import widen
from ..._comparison.loo import loo_table
from ..._data.observations import Observations
from ..._errors import ConvergenceWarning, InputError, require_choice
from ..._models.catalogue import get_model
from ..._notes import sampling as say
from ..._notes.fitting import auto_pick
from ..._notes.note import Note, of_kind
from ..._notes.progress import report_progress
from ..comparison import Comparison, assemble, shared_observations
from ..fit import resolve_model


def sample_and_rank(
    observations: Observations, names: list[str], options: dict[str, Any]
) -> Comparison:
    options = dict(options)
    priors = options.pop("priors", None) or {}
    if not isinstance(priors, Mapping):
        raise InputError("In a comparison, priors is a dict by model name, such as {'nww': {...}}.")
    for name, own in priors.items():
        require_choice("model in priors", name, names)
        replacements(get_model(name), own)
    check_sampler_options(options)
    stacks.choose_sampler(options.get("nuts_sampler"))
    posteriors, failures = {}, {}
    for name in names:
        report_progress(f"Sampling {name}")
        try:
            model, notes = resolve_model(observations, name)
            posterior = draw_posterior(model, observations, priors.get(name), options)
            posteriors[name] = posterior.with_notes(*notes)
        except (ValueError, ArithmeticError, RuntimeError) as error:
            failures[name] = say.sampling_failed(name, str(error))
    if not posteriors:
        raise InputError(str(failures[names[0]]))
    return _rank(posteriors, failures, observations)


def rank_containers(containers: Mapping[str, stacks.Container]) -> Comparison:
    posteriors = {name: from_container(idata) for name, idata in containers.items()}
    if any(posterior.widened for posterior in posteriors.values()):
        raise InputError(
            "LOO needs posteriors that were not widened. Sample without block, "
            "or call compare(data, method='loo', block=...), which widens after scoring."
        )
    observations = shared_observations({n: one.observations for n, one in posteriors.items()})
    return _rank(posteriors, {}, observations)


def _rank(
    posteriors: Mapping[str, Posterior], failures: Mapping[str, Note], observations: Observations
) -> Comparison:
    results = {name: loo_by_cell(posterior) for name, posterior in posteriors.items()}
    table = loo_table(results, observations, stacks.LOO_DDOF)
    notes = [
        note
        for posterior in posteriors.values()
        for note in of_kind(posterior.notes, say.sampling_not_converged, auto_pick)
    ]
    for name in table.index[table["warning"]]:
        notes.append(say.unreliable_loo(name, int(table.loc[name, "n_high_k"])))
        warnings.warn(str(notes[-1]), ConvergenceWarning, stacklevel=5)
    return assemble(
        table,
        "loo",
        observations,
        fits={name: widen(posteriors[name]).to_container() for name in table.index},
        curves={name: (one.model, one.typical()) for name, one in posteriors.items()},
        notes=notes,
        failures=failures,
    )
