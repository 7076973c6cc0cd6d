"""`compare`."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, overload

from numpy.typing import ArrayLike

from .._data.grouping import Grouping
from .._data.observations import Observations
from .._data.observe import observe
from .._data.options import DataOptions
from .._errors import ConvergenceWarning, InputError, require_choice
from .._estimation.estimate import OPTIMIZERS
from .._models.names import model_names
from .compare_fits import fit_and_rank, rank_fits
from .compare_groups import GroupComparison, compare_groups
from .comparison import Comparison
from .fit import Fit, input_files

if TYPE_CHECKING:
    import pymc as pm

    from .bayesian.compare_own import Entry

    Finished = Mapping[str, Fit | Entry]
    Models = Sequence[str] | str | Mapping[str, pm.Model] | None

METHODS = ("mle", "loo", "holdout")
_OWN_OPTIONS = "Finished results carry their own models and options. Pass only them and method."


class _LeftOut(str):
    """A default that can be told from the same word given on purpose."""


_MLE = _LeftOut("mle")


@overload
def compare(
    data: "ArrayLike | Finished",
    models: "Models" = ...,
    method: str = ...,
    *,
    by: None = ...,
    **options: Any,
) -> Comparison: ...
@overload
def compare(
    data: ArrayLike,
    models: Sequence[str] | str | None = ...,
    method: str = ...,
    *,
    by: str,
    **options: Any,
) -> GroupComparison: ...
def compare(
    data: "ArrayLike | Finished",
    models: "Models" = None,
    method: str = _MLE,
    *,
    counts: ArrayLike | None = None,
    resolution: float | str | None = None,
    calm_limit: float | str = 0.0,
    calms: str = "separate",
    block: str | int | None = None,
    by: str | None = None,
    sectors: int = 12,
    **options: Any,
) -> Comparison | GroupComparison:
    """Fit several models to one record and rank them.

    Parameters
    ----------
    data
        As for `fit`; or, by name, results of `fit`; or, by name and in any mix, your own
        ``pm.Model`` objects, pairs ``(idata, model)``, posteriors with a ``log_likelihood`` group
        and posteriors of ``sample(data)``. All must score the same readings in the same way.
    models
        Names as for `fit`, or 'all' for every candidate. By default the paper's five.
        With posteriors of your own models: those models, by the same names.
    method
        'mle' ranks by AIC, 'loo' by PSIS-LOO, and 'holdout' by cross-validation over blocks.
        PyMC models and posteriors are always ranked by 'loo'.
    counts, resolution, calm_limit, calms, block
        As for `fit`. With `block`, the error of each difference is taken over blocks.
    by, sectors
        As for `fit_groups`. The result then has a row for each group, and ``comparisons``.
    **options
        With 'loo': options of `sample`, where `priors` is a dict by model name. Otherwise
        `optimizer`, as for `fit`, which applies to the mixtures.

    Returns
    -------
    Comparison
        A model that fails keeps its row, without a score; ``notes`` says why.
    """
    require_choice("method", method, METHODS)
    given = DataOptions(
        counts=counts, resolution=resolution, calm_limit=calm_limit, calms=calms, block=block
    )
    if by is None and sectors != Grouping("sector").sectors:
        raise InputError("sectors applies to groups. Add by='sector', or leave it out.")
    if isinstance(data, Mapping):
        if by is not None or not replace(given, block=None).are_defaults:
            raise InputError(_OWN_OPTIONS)
        return _warn_without_winner(_rank_finished(data, models, method, block, options))
    if isinstance(models, Mapping):
        raise InputError("Your own models hold their readings. Call compare({name: model, ...}).")
    method = str(method)
    names = model_names(models)
    if method == "holdout" or "auto" in names:
        given = given.for_holdout()
    if method != "loo":
        for name in options:
            require_choice("option for this method", name, ["optimizer", *vars(given)])
        require_choice("optimizer", options.setdefault("optimizer", "lbfgsb"), OPTIMIZERS)

    def rank(observations: Observations) -> Comparison:
        if method == "loo":
            from .bayesian.compare import sample_and_rank

            return sample_and_rank(observations, names, options)
        return fit_and_rank(observations, names, method, options["optimizer"], input_files(data))

    if by is not None:
        return compare_groups(data, Grouping(by, sectors), given, names, rank)
    return _warn_without_winner(rank(observe(data, given)))


def _rank_finished(
    results: "Finished",
    models: "Models",
    method: str,
    block: str | int | None,
    options: dict[str, Any],
) -> Comparison:
    if not results:
        raise InputError("There are no results to compare.")
    fits = {name: result for name, result in results.items() if isinstance(result, Fit)}
    if len(fits) == len(results):
        if options or models is not None or block is not None:
            raise InputError(_OWN_OPTIONS)
        return rank_fits(fits, str(method))
    if fits or not (method == "loo" or method is _MLE):
        raise InputError(
            "Pass results of fit, or PyMC models and posteriors with method='loo', but not a mix."
        )
    if not isinstance(models, Mapping | None):
        raise InputError(f"{_OWN_OPTIONS} With posteriors, models is a dict of PyMC models.")
    from .bayesian.compare_own import rank_entries

    return rank_entries(results, models or {}, block, options)


def _warn_without_winner(result: Comparison) -> Comparison:
    if result.best is None:
        warnings.warn(" ".join([result.verdict, *result.notes]), ConvergenceWarning, stacklevel=3)
    return result
