"""`sample`, and the model behind it."""

from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from ..._bayes import stacks
from ..._bayes.nuts import draw_posterior
from ..._bayes.priors import Priors
from ..._bayes.pymc_model import pymc_model
from ..._bayes.widening import widen
from ..._data.observe import observe
from ..._data.options import DataOptions
from ..._models.catalogue import get_model
from ..._notes.progress import report_progress
from ..fit import options_for, resolve_model

if TYPE_CHECKING:
    import pymc as pm


def sample(
    data: ArrayLike,
    model: str = "nww",
    counts: ArrayLike | None = None,
    resolution: float | str | None = None,
    calm_limit: float | str = 0.0,
    calms: str = "separate",
    block: str | int | None = None,
    priors: Priors = None,
    **options: Any,
) -> stacks.Container:
    """Sample a model's posterior with NUTS, in every mode that holds mass.

    Parameters
    ----------
    data, model, counts, resolution, calm_limit, calms
        As for `fit`.
    block
        As for `fit`. The draws are widened to match the cluster-robust covariance.
    priors
        PyMC distributions by parameter, which replace the default priors.
    **options
        For ``pm.sample``: `draws`, `tune`, `chains` (4), `cores`, `random_seed`, `progressbar`,
        `target_accept` (0.9), and `nuts_sampler` ('pymc', 'nutpie' or 'numpyro').

    Returns
    -------
    InferenceData or DataTree
        ``posterior.attrs`` holds ``mode_weights``, ``converged`` and ``notes``, and
        ``sample_stats["mode"]`` the mode of each draw.
    """
    given = DataOptions(
        counts=counts, resolution=resolution, calm_limit=calm_limit, calms=calms, block=block
    )
    observations = observe(data, options_for(model, given))
    report_progress(f"Sampling {model}")
    record, notes = resolve_model(observations, model)
    posterior = draw_posterior(record, observations, priors, options)
    return widen(posterior.with_notes(*notes)).to_container()


def build_model(
    data: ArrayLike,
    model: str = "nww",
    counts: ArrayLike | None = None,
    resolution: float | str | None = None,
    calm_limit: float | str = 0.0,
    calms: str = "separate",
    priors: Priors = None,
) -> "pm.Model":
    """The ``pm.Model`` that `sample` uses, to inspect or extend. Arguments are as for `sample`.

    Its free variables are the model's parameters, and its observed variable is ``speed``. Under
    the default priors a mixture's components are exchangeable; `sample` orders the draws.
    """
    options = DataOptions(counts=counts, resolution=resolution, calm_limit=calm_limit, calms=calms)
    with stacks.without_stray_warnings():
        return pymc_model(get_model(model), observe(data, options), priors)
