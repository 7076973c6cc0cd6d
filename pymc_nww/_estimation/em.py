"""The EM algorithm for mixtures, for exact, rounded, censored or conditioned readings."""

from dataclasses import replace

import numpy as np

from .._formulas.family import Family
from .._types import Floats
from .objective import Objective
from .optimisers import climb

_TOLERANCE = 1e-3
_MAX_STEPS = 400


def expectation_maximisation(objective: Objective, starts: Floats) -> Floats:
    """Run EM from each row of free coordinates until a step gains next to nothing.

    Given its share of the readings, each component is fitted alone. Conditioned readings are
    split by the components' shares above the calms, and the weight is converted back.
    """
    model, likelihood, coordinates = objective.model, objective.likelihood, objective.coordinates
    observations = objective.observations
    singles = [
        Objective(
            replace(model, family=Family((part,)), parameters=tuple(own), ordered_by=None),
            observations,
            unit=objective.unit,
        )
        for part, own in model.family.split(model.parameters)
    ]
    free, value = objective.clip(starts), np.full(len(starts), -np.inf)
    rows = np.arange(len(free))
    for _ in range(_MAX_STEPS):
        terms, shares = likelihood.shares(coordinates.natural(free[rows]))
        reached = terms @ likelihood.weights
        going = (reached > value[rows] + _TOLERANCE) & ~objective.on_bound(free[rows]).any(axis=1)
        value[rows] = reached
        rows = rows[going]
        if rows.size == 0:
            break
        counts = shares[:, going, : observations.cell_counts.size] * observations.cell_counts
        log_totals = np.log(counts.sum(axis=-1) + 1e-300)
        for i, single in enumerate(singles):
            own, weights = slice(2 * i, 2 * i + 2), likelihood.term_weights(counts[i])
            free[rows, own] = climb(single, free[rows, own], weights, 1e-7, max_steps=2).free
            if likelihood.conditioned:
                natural = single.coordinates.natural(free[rows, own])
                log_totals[i] -= single.likelihood.component_terms(natural)[0, :, -1]
        logits = np.logaddexp.accumulate(log_totals)[:-1] - log_totals[1:]
        free[rows, -len(logits) :] = np.clip(logits.T, objective.low[-1], objective.high[-1])
    return free
