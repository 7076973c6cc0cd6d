"""`compare` by LOO."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm

from ..._bayes import compat
from ..._bayes.draws.log_likelihood import require_no_weights
from ..._bayes.draws.loo import Loo, cell_of
from ..._bayes.draws.scoring import ScoredReadings, Scoring, same_cells
from ..._bayes.models.builtin import require_known_readings
from ..._bayes.models.priors import replacements
from ..._bayes.models.variables import alike
from ..._bayes.sampling.builtin import BuiltinTarget
from ..._bayes.sampling.builtin_adjusted import BlockSampler
from ..._bayes.sampling.options import SamplerOptions, sampler_options
from ..._comparison.loo import cell_for_each_reading, loo_table, with_arviz_0_names
from ..._data.blocks import Block, note_on_blocks
from ..._data.observations import Observations
from ..._errors import ConvergenceWarning, DataWarning, InputError, require_choice, warn
from ..._models.catalogue import get_model
from ..._notes.note import Note, sentences
from ..._notes.sampling import sampling_failed, sampling_not_converged
from ..._notes.terms import option, report_progress
from ..._presentation.text import Summary
from ..._types import Ints
from ..comparison import Comparison, UserComparison, assemble, with_failures
from ..fit import resolve_model
from .entries import BuiltinEntry, Entry, Given, UserEntry, as_entry

_SAMPLING_ERRORS = (ValueError, ArithmeticError, RuntimeError)


def sample_and_rank(
    observations: Observations, names: list[str], options: dict[str, Any]
) -> Comparison:
    require_known_readings(observations)
    require_no_weights(observations.weighted)
    options = dict(options)
    priors = options.pop("priors", None) or {}
    if not isinstance(priors, Mapping):
        raise InputError("In a comparison, priors is a dict by model name, such as {'nww': {...}}.")
    for name, own in priors.items():
        require_choice("model in priors", name, names)
        replacements(get_model(name), own)
    checked = _checked(options, user_model=False)
    entries, failures = [], {}
    for name in names:
        report_progress(f"Sampling {name}")
        try:
            model, notes = resolve_model(observations, name)
            with checked.job():
                target = BuiltinTarget(model, observations, priors.get(name))
                if observations.needs_sandwich:
                    sampler = BlockSampler(target, checked)
                    plain, adjusted = sampler.sample_plain(), sampler.sample()
                else:
                    plain = adjusted = target.sample(checked)
            result = adjusted.with_notes(*notes).to_container()
            entries.append(BuiltinEntry(name, plain.with_notes(*notes), result))
        except _SAMPLING_ERRORS as error:
            failures[name] = sampling_failed(name, str(error))
    if not entries:
        raise InputError(str(failures[names[0]]))
    return _rank(entries, None, checked, failures)


def rank_given(
    given: Mapping[str, Given],
    models: Mapping[str, pm.Model],
    block: Block | None,
    options: dict[str, Any],
) -> Comparison:
    for name in models:
        require_choice("name in models", name, list(given))
    entries = []
    for name, own in given.items():
        with _about(name):
            entries.append(as_entry(name, (own, models[name]) if name in models else own))
    users = [entry for entry in entries if isinstance(entry, UserEntry)]
    if options and all(entry.idata is not None for entry in users):
        raise InputError(
            f"Finished results carry their own models and options. Leave out {', '.join(options)}."
        )
    checked = _checked(options, user_model=True)
    if block is not None and not users:
        raise InputError(
            "Posteriors of sample(data) do not keep the order of the readings, which block needs. "
            "Call compare(data, method='loo', block=...)."
        )
    return _rank(entries, block, checked, {})


def _checked(options: Mapping[str, Any], user_model: bool) -> SamplerOptions:
    checked = sampler_options(options, user_model)
    if checked.initvals or checked.densities:
        raise InputError(
            "initvals and the log densities of idata_kwargs belong to one model. "
            "Give them to sample, and compare its posteriors."
        )
    return checked


@contextmanager
def _about(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{name}: {error}") from error


class _SharedReadings:
    """The readings that all entries score, in the order of the one that says most about them."""

    def __init__(self, entries: Sequence[Entry]) -> None:
        without, whole = {}, {}
        for entry in entries:
            with _about(entry.name):
                without[entry.name], whole[entry.name] = entry.readings(False), entry.readings(True)
        sizes = [(without[name].values.size, whole[name].values.size) for name in whole]
        # Calms that were set aside are scored if some other entry scores them anyway.
        self.with_calms = any(fewer < count and (count, count) in sizes for fewer, count in sizes)
        self.by_entry = by_entry = whole if self.with_calms else without
        self.unknown = [name for name, own in by_entry.items() if own.cells is None]
        self._leader = max(
            by_entry,
            key=lambda n: (by_entry[n].in_order, n not in self.unknown, by_entry[n].has_times),
        )
        self.readings = by_entry[self._leader]
        self.places = {name: own.places_of(self.readings) for name, own in by_entry.items()}
        known = [name for name in by_entry if name not in self.unknown]
        for name in by_entry:
            self._require_same(self._leader, name)
            self._require_same(known[0] if known else name, name)

    def _require_same(self, first: str, second: str) -> None:
        pair = [(self.by_entry[name], self.places[name]) for name in (first, second)]
        values = [own.values[places] for own, places in pair]
        cells = [ends[:, places] for own, places in pair if (ends := own.cells) is not None]
        if len(cells) == 2 and same_cells(*cells):
            return
        if not alike(*values):
            raise InputError(
                f"{first} and {second} are fits of different data ({values[0].size:,} and "
                f"{values[1].size:,} readings), so they cannot be ranked. Give both the same "
                "readings, in the same order."
            )
        if len(cells) == 2:
            raise InputError(
                f"{first} and {second} have different likelihoods, so they cannot be ranked: "
                f"{first} gives {pair[0][0].description}, and {second} gives "
                f"{pair[1][0].description}. Give both the same resolution and calm_limit; in a "
                "model of your own, through Recorded."
            )


def _rank(
    entries: Sequence[Entry],
    block: Block | None,
    options: SamplerOptions,
    failures: dict[str, Note],
) -> Comparison:
    shared = _SharedReadings(entries)
    builtin = {entry.name: entry.posterior for entry in entries if isinstance(entry, BuiltinEntry)}
    all_builtin = len(builtin) == len(entries)
    if all_builtin:
        cells, rows, notes = _cells_of_speeds(builtin[entries[0].name].observations, shared)
    else:
        cells, rows, notes = _cells_of_readings(entries, shared, block)
    notes += _on_unknown_scoring(shared)
    fits, results = {}, {}
    for entry in entries:
        try:
            fits[entry.name] = entry.sample(options, block)
        except _SAMPLING_ERRORS as error:
            failures[entry.name] = sampling_failed(entry.name, str(error))
            continue
        with _about(entry.name):
            results[entry.name] = entry.loo(shared.with_calms).at(shared.places[entry.name][rows])
        notes += entry.notes
        told = any(note.kind == sampling_not_converged.name for note in entry.notes)
        if not (results[entry.name].converged or told):
            notes.append(
                Note.failure(
                    f"The chains of {entry.name} diverged, disagree or leave modes unweighed, "
                    "so its score is in doubt. Its posterior's notes name the cure."
                )
            )
    if not results:
        raise InputError(str(next(iter(failures.values()))))
    table, doubts = _table_and_doubts(results, cells, can_hold_out=all_builtin)
    fits, notes = {name: fits[name] for name in table.index}, notes + doubts
    if all_builtin:
        curves = {name: (own.model, own.typical()) for name, own in builtin.items()}
        observations = builtin[entries[0].name].observations
        return assemble(
            table, "loo", observations, fits=fits, curves=curves, notes=notes, failures=failures
        )
    readings = shared.readings
    scoring = "" if readings.cells is None else f", scored as {readings.description}"
    return UserComparison(
        with_failures(table, failures),
        fits,
        "loo",
        sentences([*notes, *failures.values()]),
        cells,
        _readings=_summary(readings) | {"n_blocks": cells.n_blocks, "block": cells.settings.block},
        _description=f"{cells.n:,} readings of {', '.join(readings.names)}{scoring}.",
    )


def _cells_of_speeds(
    observations: Observations, shared: _SharedReadings
) -> tuple[Observations, Ints, list[Note]]:
    """Without covariates, one reading can stand for all in its cell."""
    if shared.with_calms:
        settings = replace(observations.settings, calms="censored")
        observations = replace(observations, settings=settings)
    cells = cell_of(observations, observations.settings.recorded(shared.readings.values))
    return observations, np.unique(cells, return_index=True)[1], []


def _cells_of_readings(
    entries: Sequence[Entry], shared: _SharedReadings, block: Block | None
) -> tuple[Observations, Ints, list[Note]]:
    n = shared.readings.values.size
    if block is None:
        return cell_for_each_reading(n, None, None), np.arange(n), []
    users = [entry for entry in entries if isinstance(entry, UserEntry)]
    timed = max(users, key=lambda own: (shared.by_entry[own.name].has_times, own.model is not None))
    labels, length = shared.by_entry[timed.name].blocks(block)
    note = note_on_blocks(labels, length)
    return cell_for_each_reading(n, labels[shared.places[timed.name]], length), np.arange(n), [note]


def _on_unknown_scoring(shared: _SharedReadings) -> list[Note]:
    if not shared.unknown:
        return []
    note = Note.warning(
        f"It is not known whether {', '.join(shared.unknown)} scored densities or the "
        "probabilities of steps and calms. The ranking holds only if all models did alike. "
        "Pass (idata, model) to have that checked."
    )
    if len(shared.unknown) < len(shared.by_entry):  # made in different ways, so likely to differ
        warn(note, DataWarning)
    return [note]


def _table_and_doubts(
    results: Mapping[str, Loo], cells: Observations, can_hold_out: bool
) -> tuple[pd.DataFrame, list[Note]]:
    table = loo_table(results, cells, compat.LOO_DDOF)
    cure = "Take more draws, or look for outliers and for parameters that rest on a few readings."
    if can_hold_out:
        cure = f"Use {option('method', 'holdout')}."
    doubts = [
        Note.warning(
            f"The LOO score of {name} is unreliable: Pareto k is too high for {count} readings. "
            + cure
        )
        for name, count in table["n_high_k"][table["warning"]].items()
    ]
    for note in doubts:
        warn(note, ConvergenceWarning)
    return table if compat.NEW_STACK else with_arviz_0_names(table), doubts


def _summary(readings: ScoredReadings) -> Summary:
    """The keys of `Observations.summary`, with None where the models need not agree."""
    n, cells, scorings = readings.values.size, readings.cells, set(readings.scorings)
    sensor = ((scorings.pop() if len(scorings) == 1 else None) or Scoring()).sensor
    return {
        "n": n,
        "n_valid": n,
        "n_calm": None if cells is None else int(np.isinf(cells[0]).sum()),
        "n_missing": readings.n_missing,
        "resolution": sensor and sensor.resolution,
        "calm_limit": sensor and sensor.calm_limit,
        "calms": None,
        "stated_height": None,
    }
