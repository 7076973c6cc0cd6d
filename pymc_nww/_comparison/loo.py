"""PSIS-LOO on distinct values, expanded by count."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import optimize, special

from .._bayes import stacks
from .._bayes.posterior import Posterior
from .._data.observations import Observations
from .._estimation.dependence import sum_and_error
from .._estimation.likelihood import Likelihood
from .._formulas.ops import Array
from .ranking import difference_errors, ranked

_CHUNK_ELEMENTS = 2_000_000


class _Loo(NamedTuple):
    elpd: Array
    lppd: Array
    pareto_k: Array
    good_k: float


def _loo_by_cell(posterior: Posterior) -> _Loo:
    """Equal readings have equal results, and a chunk of cells at a time bounds the memory."""
    observations, draws = posterior.observations, posterior.draws
    n_draws = len(posterior.flat)
    # As in az.loo: the mean effective size over the posterior's variables.
    variables = np.dstack([draws, posterior.calm_share]) if observations.calm_share > 0 else draws
    efficiency = (
        stacks.effective_size(variables, "mean").mean() / n_draws if len(draws) > 1 else 1.0
    )
    step, parts = max(2, _CHUNK_ELEMENTS // n_draws), []
    for start in range(0, observations.values.size, step):
        cells = observations.subset(start, start + step)
        logs = Likelihood(posterior.model.family, cells).pointwise(posterior.flat)
        elpd, pareto_k, good_k = stacks.pointwise_loo(
            logs.reshape(*draws.shape[:2], -1), efficiency
        )
        parts.append([elpd, special.logsumexp(logs, axis=0) - np.log(n_draws), pareto_k])
    elpd, lppd, pareto_k = np.concatenate(parts, axis=1)
    return _Loo(elpd, lppd, pareto_k, good_k)


def stacking_weights(elpd: Array, counts: Array) -> Array:
    """The mixture of models with the best leave-one-out score; `elpd` is (model, cell)."""
    density, size = np.exp(elpd - elpd.max(axis=0)), len(elpd)

    def loss(weights: Array) -> tuple[float, Array]:
        mixed = np.maximum(weights @ density, 1e-300)
        return -counts @ np.log(mixed) / counts.sum(), -density @ (counts / mixed) / counts.sum()

    found = optimize.minimize(
        loss,
        np.full(size, 1 / size),
        jac=True,
        method="SLSQP",
        bounds=[(0, 1)] * size,
        constraints=optimize.LinearConstraint(np.ones(size), 1, 1),
        options={"ftol": 1e-14, "maxiter": 1000},
    )
    # At the optimum no model's multiplier exceeds one, whatever status the solver reports.
    optimal = np.max(-loss(found.x)[1]) < 1 + 1e-4
    return np.clip(found.x, 0, 1) if optimal else np.full(size, np.nan)


def loo_table(posteriors: Mapping[str, Posterior], observations: Observations) -> pd.DataFrame:
    """Names and signs are those of ArviZ 1 on both stacks."""
    results = {name: _loo_by_cell(posterior) for name, posterior in posteriors.items()}
    counts = observations.cell_counts
    weights = stacking_weights(np.array([result.elpd for result in results.values()]), counts)
    rows = {}
    for (name, result), weight in zip(results.items(), weights, strict=True):
        elpd, error = sum_and_error(observations, result.elpd)
        n_high = int(counts[result.pareto_k > result.good_k].sum())
        rows[name] = {
            "elpd": elpd,
            "se": error,
            "p": float(counts @ (result.lppd - result.elpd)),
            "weight": weight,
            "max_k": float(np.nanmax(result.pareto_k)),
            "n_high_k": n_high,
            "warning": n_high > 0,
            "converged": posteriors[name].converged,
        }
    # A few divergences do not make a score meaningless, so the flag does not change the order.
    table = ranked(rows, "elpd", ascending=False).sort_values("elpd", ascending=False)
    table.insert(0, "rank", range(len(table)))
    table.insert(4, "elpd_diff", table["elpd"] - table["elpd"].iloc[0])
    per_cell = {name: result.elpd for name, result in results.items()}
    table.insert(5, "dse", difference_errors(table, observations, per_cell))
    if observations.by_block is None:
        table["se"] *= np.sqrt(observations.n / (observations.n - stacks.LOO_DDOF))
    return table
