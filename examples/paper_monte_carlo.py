"""Rerun the Monte Carlo study of Silveira et al., beside its published tables.

Local fits start at the true values. Global fits search both basins, and are what a user gets.
"""

import argparse
import multiprocessing
import os
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import numpy as np
import pandas as pd
from rich.console import Console
from rich.progress import track
from scipy.stats import ks_2samp

from pymc_nww import ConvergenceWarning, datasets, fit, stats

BATCH = 100
PUBLISHED = datasets.paper_simulation().sort_index(level=[0, 1], sort_remaining=False)


class Task(NamedTuple):
    scenario: int
    n: int
    first: int
    size: int
    local: bool
    seed: int


def truth(scenario: int) -> np.ndarray:
    return PUBLISHED.loc[(scenario, 50), "truth"].to_numpy()


def acceptance_rejection(params: np.ndarray, n: int, rng: np.random.Generator) -> np.ndarray:
    """The paper's sampler: uniform points in a box around a bounded density."""
    dist = stats.nww(*params)
    width, height = dist.isf(1e-12), dist.pdf(dist.peaks()).max()
    if not np.isfinite(height):
        raise ValueError("Acceptance-rejection needs a bounded density: both shapes at least 1.")
    accepted = np.empty(0)
    while accepted.size < n:
        x = rng.uniform(0, width, 4 * n)
        accepted = np.append(accepted, x[rng.uniform(0, height, x.size) < dist.pdf(x)])
    return accepted[:n]


def replicate(task: Task) -> np.ndarray:
    """Each replication's errors; NaN where its fit did not converge."""
    params = truth(task.scenario)
    rng = np.random.default_rng([task.seed, task.scenario, task.n, task.first])
    samples = stats.nww.rvs(*params, size=(BATCH, task.n), random_state=rng)[: task.size]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        fits = [fit(sample, start=params if task.local else None) for sample in samples]
    return (
        np.array([list(one.params.values()) if one.converged else [np.nan] * 4 for one in fits])
        - params
    )


def tasks(cells: list[tuple[int, int]], replications: int, local: bool, seed: int) -> list[Task]:
    return [
        Task(scenario, n, first, min(BATCH, replications - first), local, seed)
        for scenario, n in cells
        for first in range(0, replications, BATCH)
    ]


def summarise(done: list[Task], results: list[np.ndarray]) -> pd.DataFrame:
    parts = []
    for cell in dict.fromkeys(task[:2] for task in done):
        errors = np.concatenate(
            [r for task, r in zip(done, results, strict=True) if task[:2] == cell]
        )
        published = PUBLISHED.loc[[(*cell, name) for name in ("k1", "lam1", "k2", "lam2")]]
        columns = {
            "truth": published["truth"],
            "bias": np.nanmean(errors, axis=0),
            "mae": np.nanmean(abs(errors), axis=0),
            "paper_bias": published["bias"],
            "mse": np.nanmean(errors**2, axis=0),
            "paper_mse": published["mse"],
            "failed": np.isnan(errors).sum(axis=0),
        }
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=10_000, help="of the local fits")
    parser.add_argument("--global-replications", type=int, default=500)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    started, rng = time.monotonic(), np.random.default_rng(args.seed)
    for scenario in range(1, 5):
        exact = stats.nww.rvs(*truth(scenario), size=50_000, random_state=rng)
        p_value = ks_2samp(exact, acceptance_rejection(truth(scenario), 50_000, rng)).pvalue
        print(f"Scenario {scenario}: exact against acceptance-rejection draws, p = {p_value:.2f}")
    # Each worker has a core to itself, so its linear algebra must not start threads.
    os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"
    cells = list(PUBLISHED.index.droplevel("parameter").unique())
    runs = [
        ("Fits started at the truth", args.replications, True),
        ("Global fits", args.global_replications, False),
    ]
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        for title, replications, local in runs:
            if work := tasks(cells, replications, local, args.seed):
                results = list(
                    track(
                        pool.map(replicate, work),
                        title,
                        total=len(work),
                        console=Console(stderr=True),
                    )
                )
                print(f"\n{title}, {replications:,} simulated samples each:")
                print(summarise(work, results).round(4).to_string())
    print(f"\nDone in {time.monotonic() - started:.0f} s.")


if __name__ == "__main__":
    main()
