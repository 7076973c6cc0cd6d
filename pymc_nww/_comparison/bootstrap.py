"""Goodness-of-fit p-values that allow for estimated parameters, rounding and blocks."""

import numpy as np

from .._errors import InputError
from .._estimation.dependence import resampled_counts
from .._estimation.estimate import Estimate
from .._estimation.objective import Objective
from .._estimation.optimisers import climb
from .._models.parameters import columns
from .._notes.terms import option
from .._types import Floats
from .criteria import conditional_logsf, rising_cells

_BATCH_ELEMENTS = 200_000


def bootstrap_p_values(found: Estimate, replications: int, seed: int | None) -> dict[str, float]:
    """Resample blocks (or readings), refit, and centre on the observed misfit (Babu and Rao).

    The misfit is the empirical minus the fitted cdf at each cell's upper end.
    """
    if not isinstance(replications, int) or replications < 19:
        raise InputError(
            f"{option('bootstrap')} must be 0, or 19 or more replications; got {replications!r}."
        )
    if not found.converged or found.is_map:
        raise InputError("Bootstrap p-values need a converged maximum-likelihood fit.")
    if not found.observations.n_known:
        raise InputError(
            "Bootstrap p-values need the readings' number and order, which a frequency table "
            f"does not keep. Fit the time series, or leave out {option('bootstrap')}."
        )
    observations, rng = found.observations, np.random.default_rng(seed)
    objective, order = Objective(found.model, observations), rising_cells(observations)
    ends, counts = observations.cell_edges[1][order], observations.cell_counts

    def misfit(cell_counts: Floats, natural: Floats) -> Floats:
        logsf = conditional_logsf(found.model.family, observations, ends, columns(natural))
        reached = np.cumsum(cell_counts[:, order], axis=1)
        return reached / reached[:, -1:] + np.expm1(logsf)

    share = counts[order] / counts.sum()
    middle = np.cumsum(share) - share / 2

    def statistics(gap: Floats) -> Floats:
        return np.array(
            [gap**2 @ (share / middle / (1 - middle)), gap**2 @ share, abs(gap).max(axis=1)]
        )

    observed = misfit(counts[None], found.natural[None])
    exceeded, batch = np.zeros(3), max(1, _BATCH_ELEMENTS // counts.size)
    for done in range(0, replications, batch):
        size = min(batch, replications - done)
        resampled = resampled_counts(observations, size, rng)
        starts = np.tile(objective.coordinates.free(found.natural), (size, 1))
        refits = climb(objective, starts, objective.likelihood.term_weights(resampled)).free
        gaps = misfit(resampled, objective.coordinates.natural(refits)) - observed
        exceeded += np.sum(~(statistics(gaps) < statistics(observed)), axis=1)
    p_values = (exceeded + 1) / (replications + 1)
    return dict(zip(("ad_p", "cvm_p", "ks_p"), p_values.tolist(), strict=True))
