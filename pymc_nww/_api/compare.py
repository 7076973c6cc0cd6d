"""`compare`."""

import warnings
from collections.abc import Mapping, Sequence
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
    from .._bayes.stacks import Container

    Finished = Mapping[str, Fit | Container]

METHODS = ("mle", "loo", "holdout")


@overload
def compare(
    data: "ArrayLike | Finished",
    models: Sequence[str] | str | None = ...,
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
    models: Sequence[str] | str | None = None,
    method: str = "mle",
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
        As for `fit`; or results by name, all from `fit` or all from `sample`. These must be of
        the same readings and the same likelihood.
    models
        Names as for `fit`, or 'all' for every candidate. By default the paper's five.
    method
        'mle' ranks by AIC, 'loo' by PSIS-LOO, and 'holdout' by cross-validation over blocks.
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
        if options or models is not None or by is not None or not given.are_defaults:
            raise InputError(
                "Finished results carry their own models and options. Pass only them and method."
            )
        return _warn_without_winner(_rank_finished(data, method))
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


def _rank_finished(results: "Finished", method: str) -> Comparison:
    if not results:
        raise InputError("There are no results to compare.")
    fits = {name: result for name, result in results.items() if isinstance(result, Fit)}
    if len(fits) == len(results):
        return rank_fits(fits, method)
    if fits or method != "loo":
        raise InputError(
            "Pass results of fit, or posteriors of sample with method='loo', but not a mix."
        )
    from .bayesian.compare import rank_containers

    return rank_containers(results)


def _warn_without_winner(result: Comparison) -> Comparison:
    if result.best is None:
        warnings.warn(" ".join([result.verdict, *result.notes]), ConvergenceWarning, stacklevel=3)
    return result
