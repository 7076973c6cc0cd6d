"""`compare` and its result."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import pandas as pd
from numpy.typing import ArrayLike

from .._comparison.holdout import block_scores, holdout_table
from .._comparison.ranking import criteria_table
from .._data.observations import Observations
from .._data.observe import observe
from .._errors import ConvergenceWarning, InputError, require_choice
from .._estimation.estimate import REJECTED_NOTE, Estimate, is_mixture
from .._models.catalogue import CANDIDATES, PAPER_MODELS, get_model
from .._presentation.text import Report, describe_data, jsonable, verdict
from .fit import Fit, Progress, blocks_for_holdout, data_summary, fit_observations, input_files

if TYPE_CHECKING:
    from matplotlib.figure import Figure

METHODS = ("mle", "loo", "holdout")


@dataclass(frozen=True, repr=False, eq=False)
class Comparison(Report):
    """Models ranked on one record, as returned by `compare`."""

    table: pd.DataFrame
    """Indexed by model name, best first."""
    fits: dict[str, Any]
    """Each model's `Fit`, or with method='loo' its posterior."""
    method: str
    notes: list[str]
    """Why a model has no score, and anything else that bears on the ranking."""
    _observations: Observations
    _curves: dict[str, Any] = field(default_factory=dict)

    @property
    def best(self) -> str | None:
        """The winner's name; None if no model converged."""
        return str(self.table.index[0]) if self.table["converged"].any() else None

    @property
    def verdict(self) -> str:
        """The winner, its lead and how sure that is, in a sentence."""
        return verdict(self.table, self.method, self._observations.by_block is not None)

    def plot(self, title: str | None = None) -> "Figure":
        """The best six densities over the histogram, their cdfs and a Q-Q plot."""
        from .._presentation.plots import plot_fits

        return plot_fits(self._curves, self._observations, title)

    def to_dict(self) -> dict[str, Any]:
        """A summary in plain values, ready for JSON."""
        summary = {"method": self.method, "best": self.best, "verdict": self.verdict}
        summary |= data_summary(self._observations)
        fits = {name: one.to_dict() for name, one in self.fits.items() if isinstance(one, Fit)}
        notes = [*self._observations.notes, *self.notes]
        return jsonable(
            summary
            | {"table": self.table.reset_index().to_dict("records"), "fits": fits, "notes": notes}
        )

    def _tables(self) -> list[pd.DataFrame]:
        """The table in parts that fit a terminal."""
        table = self.table.drop(columns="rank", errors="ignore")
        if table["converged"].all():
            table = table.drop(columns="converged")
        if self.method != "mle":
            return [table.drop(columns="warning", errors="ignore")]
        distances = ["ad", "cvm", "ad_star", "cvm_star", "ks"]
        return [table.drop(columns=[*distances, "n_params"]), table[distances]]

    def _sections(self) -> Iterator[Any]:
        yield from describe_data(self._observations)
        yield from self._tables()
        yield from self.notes
        yield self.verdict


def model_names(models: Sequence[str] | str | None) -> list[str]:
    names = (
        list(PAPER_MODELS)
        if models is None
        else [models]
        if isinstance(models, str)
        else list(models)
    )
    if not names:
        raise InputError(
            "models is empty. Name at least one, or leave it out for the paper's five."
        )
    names = [one for name in names for one in (CANDIDATES if name == "all" else [name])]
    return list(dict.fromkeys(name if name == "auto" else get_model(name).name for name in names))


def compare(
    data: ArrayLike | Mapping[str, Any],
    models: Sequence[str] | str | None = None,
    method: str = "mle",
    *,
    counts: ArrayLike | None = None,
    resolution: float | str | None = None,
    calm_limit: float | str = 0.0,
    calms: str = "separate",
    block: str | int | None = None,
    **options: Any,
) -> Comparison:
    """Fit several models to one record and rank them.

    Parameters
    ----------
    data
        As for `fit`; or results by name, all from `fit` or all from `sample`. These must be of
        the same readings and the same likelihood.
    models
        Names as for `fit`, or 'all' for every candidate. By default the paper's five.
    method
        'mle' ranks by AIC, 'loo' by PSIS-LOO, and 'holdout' by cross-validation over blocks.
    counts, resolution, calm_limit, calms, block
        As for `fit`. With `block`, the error of each difference is taken over blocks.
    **options
        With 'loo': options of `sample`, where `priors` is a dict by model name. Otherwise
        `optimizer`, as for `fit`, which applies to the mixtures.

    Returns
    -------
    Comparison
        A model that fails keeps its row, without a score; ``notes`` says why.
    """
    require_choice("method", method, METHODS)
    if isinstance(data, Mapping):
        given = (models, counts, resolution, block)
        if (
            options
            or any(one is not None for one in given)
            or (calm_limit, calms) != (0, "separate")
        ):
            raise InputError(
                "Finished results carry their own models and options. Pass only them and method."
            )
        result = _compare_finished(data, method)
    else:
        names = model_names(models)
        if method == "holdout" or "auto" in names:
            block = blocks_for_holdout(block, counts)
        observations = observe(data, counts, resolution, calm_limit, calms, block)
        result = compare_observations(observations, names, method, options, input_files(data))
    if result.best is None:
        warnings.warn(" ".join([result.verdict, *result.notes]), ConvergenceWarning, stacklevel=2)
    return result


def compare_observations(
    observations: Observations,
    names: list[str],
    method: str,
    options: dict[str, Any],
    inputs: Sequence[str] = (),
    progress: Progress | None = None,
) -> Comparison:
    results: Mapping[str, Any]
    if method == "loo":
        from .compare_posteriors import sample_all

        results, failures = sample_all(observations, names, options, progress)
    else:
        results, failures = _fit_all(observations, names, options, progress)
    if not results:
        raise InputError(next(iter(failures.values())))
    return _assemble(results, failures, observations, method, inputs)


def _fit_all(
    observations: Observations, names: list[str], options: dict[str, Any], progress: Progress | None
) -> tuple[dict[str, Estimate], dict[str, str]]:
    for option in options:
        data_options = ["counts", "resolution", "calm_limit", "calms", "block"]
        require_choice("option for this method", option, ["optimizer", *data_options])
    require_choice("optimizer", options.get("optimizer", "em"), ("lbfgsb", "em"))
    results, failures = {}, {}
    for name in names:
        if progress:
            progress(f"Fitting {name}")
        own = options if name != "auto" and is_mixture(get_model(name)) else {}
        try:
            results[name] = fit_observations(observations, name, progress=progress, **own)
        except (ValueError, ArithmeticError) as error:
            failures[name] = str(error)
    return results, failures


def _compare_finished(results: Mapping[str, Any], method: str) -> Comparison:
    if not results:
        raise InputError("There are no results to compare.")
    if all(isinstance(result, Fit) for result in results.values()):
        found: dict[str, Any] = {name: result._estimate for name, result in results.items()}
        if method == "loo" or any(one.is_map for one in found.values()):
            raise InputError(
                "Fits must be by maximum likelihood, and compared by 'mle' or 'holdout'."
            )
    elif method == "loo" and not any(isinstance(result, Fit) for result in results.values()):
        from .compare_posteriors import unwidened

        found = {name: unwidened(result) for name, result in results.items()}
    else:
        raise InputError(
            "Pass results of fit, or posteriors of sample with method='loo', but not a mix."
        )
    (first, observations), *rest = ((name, one.observations) for name, one in found.items())
    for name, other in rest:
        if not observations.same_data(other):
            raise InputError(
                f"{first} and {name} are fits of different data, so they cannot be ranked."
            )
        if not observations.same_likelihood(other):
            raise InputError(
                f"{first} and {name} have different likelihoods, so they cannot be ranked. Fit "
                "both "
                "with the same resolution, calm_limit and calms."
            )
        if not observations.same_blocks(other):
            raise InputError(
                f"{first} and {name} have different blocks. Fit both with the same block."
            )
    if method == "holdout" and observations.by_block is None:
        raise InputError("Held-out scores need fits made with block=.")
    inputs = [path for one in results.values() if isinstance(one, Fit) for path in one._inputs]
    return _assemble(found, {}, observations, method, inputs)


def _assemble(
    results: Mapping[str, Any],
    failures: dict[str, str],
    observations: Observations,
    method: str,
    inputs: Sequence[str],
) -> Comparison:
    if method == "loo":
        from .compare_posteriors import summarise

        table, fits, notes = summarise(results, observations)
        curves = {name: (one.model, one.typical()) for name, one in results.items()}
    else:
        scores = {name: block_scores(one) for name, one in results.items() if method == "holdout"}
        table = holdout_table(results, scores) if scores else criteria_table(results)
        fits = {name: Fit(results[name], inputs) for name in table.index}
        notes = [one.message for one in results.values() if one.message]
        notes += results["auto"].notes[:1] if "auto" in results else ()
        notes += [
            f"{name}: {note}"
            for name, one in results.items()
            for note in one.notes
            if note.startswith(REJECTED_NOTE)
        ]
        unscored = [name for name in table.index[~table["converged"]] if results[name].converged]
        notes += [
            f"{name} has only a spike in some fold, and so no held-out score." for name in unscored
        ]
        curves = {name: (one.model, one.natural) for name, one in results.items() if one.converged}
    if failures:
        flags = table.select_dtypes(bool).columns
        table = table.reindex(pd.Index([*table.index, *failures], name="model"))
        table[flags] = table[flags].eq(True)
    curves = {name: curves[name] for name in table.index if name in curves}
    return Comparison(table, fits, method, [*notes, *failures.values()], observations, curves)
