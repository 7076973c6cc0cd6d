"""The part of `compare` that needs PyMC, kept apart so that the rest loads without it."""

import warnings
from collections.abc import Mapping
from typing import Any

import pandas as pd

from .._bayes import stacks
from .._bayes.nuts import check_sampler_options, draw_posterior
from .._bayes.posterior import Posterior, from_container
from .._bayes.widening import widen
from .._comparison.loo import loo_table
from .._data.observations import Observations
from .._errors import ConvergenceWarning, InputError, require_choice
from .._estimation.priors import replacements
from .._models.catalogue import get_model
from .fit import Progress, resolve_model


def sample_all(
    observations: Observations, names: list[str], options: dict[str, Any], progress: Progress | None
) -> tuple[dict[str, Posterior], dict[str, str]]:
    options = dict(options)
    priors = options.pop("priors", None) or {}
    if not isinstance(priors, Mapping):
        raise InputError("In a comparison, priors is a dict by model name, such as {'nww': {...}}.")
    for name, own in priors.items():
        require_choice("model in priors", name, names)
        replacements(get_model(name), own)
    check_sampler_options(options)
    stacks.choose_sampler(options.get("nuts_sampler"))
    results, failures = {}, {}
    for name in names:
        if progress:
            progress(f"Sampling {name}")
        try:
            model, notes = resolve_model(observations, name)
            posterior = draw_posterior(model, observations, priors.get(name), options)
            results[name] = posterior.with_notes(*notes)
        except (ValueError, ArithmeticError, RuntimeError) as error:
            failures[name] = f"Sampling {name} failed: {error}"
    return results, failures


def unwidened(idata: Any) -> Posterior:
    posterior = from_container(idata)
    if posterior.widened:
        raise InputError(
            "LOO needs posteriors that were not widened. Sample without block, or call "
            "compare(data, method='loo', block=...), which widens after scoring."
        )
    return posterior


def summarise(
    posteriors: Mapping[str, Posterior], observations: Observations
) -> tuple[pd.DataFrame, dict[str, Any], list[str]]:
    table = loo_table(posteriors, observations)
    telling = ("did not converge", "auto picked")
    notes = [
        note
        for one in posteriors.values()
        for note in one.notes
        if any(words in note for words in telling)
    ]
    for name in table.index[table["warning"]]:
        notes.append(
            f"The LOO score of {name} is unreliable: Pareto k is too high for "
            f"{table.loc[name, 'n_high_k']} readings. Use method='holdout'."
        )
        warnings.warn(notes[-1], ConvergenceWarning, stacklevel=5)
    return table, {name: widen(posteriors[name]).to_container() for name in table.index}, notes
