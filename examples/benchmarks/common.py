"""Records, timing and reporting for the benchmarks."""

import multiprocessing
import os
import resource
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

WIND = Path(os.environ.get("PYMC_NWW_WIND", Path(__file__).parents[3] / "shared" / "wind"))
BREJO_GRANDE = ["inmet/*BREJO*2009.CSV", "inmet/*BREJO*201[0-8].CSV"]
NWW_PARAMS = (0.93287, 5.11736, 2.74024, 4.47508)


class Unavailable(Exception):
    """A record or a peer that a benchmark needs is absent."""


def files(*patterns: str) -> list[Path]:
    found = sorted(file for pattern in patterns for file in WIND.glob(pattern))
    if not found:
        raise Unavailable("the real records are absent; set PYMC_NWW_WIND")
    return found


def record(*patterns: str) -> Any:
    from pymc_nww import DataWarning, read_wind

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        return read_wind(files(*patterns))["speed"]


def winds(*patterns: str) -> np.ndarray:
    speeds = record(*patterns).to_numpy()
    return speeds[speeds > 0]


def in_parallel(work: Callable[[Any], Any], tasks: Iterable[Any]) -> list[Any]:
    """One process for each core, each with one thread."""
    before = os.environ.copy()
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    try:
        with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
            return list(pool.map(work, tasks))
    finally:
        os.environ.clear()
        os.environ.update(before)


def seconds(*works: Callable[[], object], repeats: int = 7) -> list[float]:
    """The median time of each. They take turns, so that a busy moment affects all alike."""
    times = np.empty((repeats, len(works)))
    for repeat, i in np.ndindex(times.shape):
        start = time.perf_counter()
        works[i]()
        times[repeat, i] = time.perf_counter() - start
    return np.median(times, axis=0).tolist()


def peak_megabytes() -> float:
    """This process's peak resident memory."""
    status = Path("/proc/self/status")
    if status.exists():  # unlike getrusage, this forgets the parent's peak
        return int(status.read_text().split("VmHWM:")[1].split()[0]) / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        2**20 if sys.platform == "darwin" else 1024
    )


def _reset_start_method() -> None:
    """A spawned process would spawn PyMC's chains too, unlike a user's own process."""
    multiprocessing.set_start_method(None, force=True)


def in_fresh_process(function: Callable[..., Any], *args: Any) -> Any:
    """With an empty compilation cache, so that times include compiling."""
    before = os.environ.get("PYTENSOR_FLAGS", "")
    with tempfile.TemporaryDirectory() as cache:
        os.environ["PYTENSOR_FLAGS"] = f"{before},base_compiledir={cache}".lstrip(",")
        try:
            context = multiprocessing.get_context("spawn")
            with ProcessPoolExecutor(1, context, _reset_start_method) as pool:
                return pool.submit(function, *args).result()
        finally:
            os.environ["PYTENSOR_FLAGS"] = before


def report(
    what: str,
    value: float,
    detail: str,
    at_most: float | None = None,
    at_least: float | None = None,
) -> None:
    target = ""
    if at_most is not None:
        target = f"  [{'meets' if value <= at_most else 'MISSES'} <= {at_most:g}]"
    if at_least is not None:
        target = f"  [{'meets' if value >= at_least else 'MISSES'} >= {at_least:g}]"
    shown = f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
    print(f"{what}: {shown}{target}  ({detail})", flush=True)
