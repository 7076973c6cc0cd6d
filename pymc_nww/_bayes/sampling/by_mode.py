"""Sample each mode that holds mass, weigh the modes, and judge the result: for any model."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
import xarray as xr
from scipy import special

from ..._errors import ConvergenceWarning, warn
from ..._estimation.mode_search import LocalOptimum
from ..._notes import sampling as say
from ..._notes.note import Note, Severity, of_kind
from ..._types import Floats, Ints
from ..compat import SAMPLE_DIMS
from ..models.flat import Point
from ..modes.plan import ModePlan
from ..modes.weights import BATCH, MAX_BATCHES, MAX_ERROR, Weighing, laplace_log_mass, weigh_modes
from ..progress import stage
from .nuts import Nuts
from .runs import Runs

_FURTHER_RUNS = 2
_WELL_ABOVE = 5.0  # log units
_CHECKED_DRAWS = 100


class Target(Protocol):
    """A posterior in the unconstrained coordinates in which its modes were found."""

    def initvals(self, mode: LocalOptimum) -> Point:
        """Where the chains of a mode start."""

    def points(self, runs: Runs) -> Floats:
        """A row for each pooled draw."""

    def log_density(self, points: Floats) -> Floats:
        """For each row, with the Jacobian of the coordinates."""


@dataclass(frozen=True)
class Sampled:
    groups: dict[str, xr.Dataset]
    """As PyMC gives them, with each draw's mode among the ``sample_stats``."""
    points: Floats
    """Shaped (chain, draw, coordinate)."""
    modes: Ints
    masses: Floats
    """NaN if the modes could not be weighed."""
    converged: bool
    notes: list[Note]

    def with_adjustment(self, notes: Sequence[Note], failures: Sequence[Note]) -> "Sampled":
        """With the notes on an adjusted likelihood. Its `failures` are raised as warnings too."""
        for note in failures:
            warn(note, ConvergenceWarning)
        told = [*self.notes, *notes, say.adjusted_likelihood(), *failures]
        return replace(self, converged=self.converged and not failures, notes=told)


def sample_modes(
    target: Target,
    plan: ModePlan,
    name: str,
    nuts: Nuts,
    rng: np.random.Generator,
    problems: Sequence[str] = (),
) -> Sampled:
    """`problems` are those that the search already met."""
    starts = map(target.initvals, plan.modes)
    runs = Runs(nuts, list(zip(starts, _chains(plan, nuts.options.chains), strict=True)), rng)
    pool, weighing = _weigh(target, plan, runs, rng)
    if weighing is not None and len(weighing.weighed) > len(plan.modes):
        plan = replace(
            plan,
            modes=list(weighing.weighed),
            others=[mode for mode in plan.others if mode not in weighing.weighed],
            notes=[
                n for n in plan.notes if n not in of_kind(plan.notes, say.one_mode, say.best_mode)
            ],
        )
    weighing, notes = _described(plan, runs, weighing)
    points = pool[weighing.chosen]
    doubts = [*plan.doubts, *_heights_at_odds(target, plan, points)]
    problems = [*problems, *weighing.problems, *_strays(target, plan, points)]
    problems += runs.problems(points)
    notes = judged(name, notes, doubts, problems)
    groups = runs.pick(weighing.chosen)
    groups["sample_stats"]["mode"] = xr.Variable(SAMPLE_DIMS, weighing.modes)
    converged = bool(not problems and not doubts and np.isfinite(weighing.error))
    return Sampled(groups, points, weighing.modes, weighing.masses, converged, notes)


def judged(name: str, notes: list[Note], doubts: list[str], problems: list[str]) -> list[Note]:
    """With the `doubts` of the search and the `problems` of the chains, which are raised too."""
    notes = list(notes)
    if doubts:
        notes.append(say.search_in_doubt(doubts))
    if problems:
        notes.append(say.sampling_not_converged(name, problems))
    for note in notes:
        if note.severity > Severity.INFO:
            warn(note, ConvergenceWarning)
    return notes


def _chains(plan: ModePlan, asked: int) -> list[int]:
    """A light mode gets twice the draws that Laplace's approximation would take from it."""
    masses = special.softmax([laplace_log_mass(m) for m in plan.modes]) if plan.modes[1:] else []
    return [asked, *(min(max(math.ceil(2 * mass * asked), 2), asked) for mass in masses[1:])]


def _weigh(
    target: Target, plan: ModePlan, runs: Runs, rng: np.random.Generator
) -> tuple[Floats, Weighing | None]:
    """The pooled draws and their weighing, if any. A mode that its chains left gets more."""
    pool, modes, faint = target.points(runs), plan.modes, plan.faint
    if len(modes) + len(faint) == 1:
        return pool, None
    for runs_left in range(_FURTHER_RUNS, -1, -1):
        with stage("Weighing the modes", BATCH * MAX_BATCHES) as advance:

            def log_density(points: Floats) -> Floats:
                advance(len(points))
                return target.log_density(points)

            weighing = weigh_modes(log_density, modes, pool, runs.shape, rng, faint)
        if not (weighing.deserted and runs_left):
            break
        runs.add([(target.initvals(mode), runs.shape[0]) for mode in weighing.deserted], rng)
        pool, modes = target.points(runs), list(weighing.weighed)
        faint = [mode for mode in faint if mode not in modes]
    return pool, weighing


def _described(
    plan: ModePlan, runs: Runs, weighing: Weighing | None
) -> tuple[Weighing, list[Note]]:
    """Where the modes cannot be weighed, the draws are the best one's, and its mass is NaN."""
    alone = Weighing(runs.first_start(), np.zeros(runs.shape, dtype=int), np.ones(1), 0.0, [])
    if weighing is not None and len(plan.modes) > 1:
        if weighing.error <= MAX_ERROR:
            masses = weighing.masses
            notes = [say.mode_proportion(masses.tolist(), weighing.error), *plan.notes]
            laplace = special.softmax([laplace_log_mass(mode) for mode in plan.modes])
            is_far = np.maximum(masses, laplace) > 2 * np.minimum(masses, laplace) + 0.05
            if is_far.any() and not weighing.deserted:
                notes.append(say.unlike_laplace(laplace.tolist()))
            return weighing, notes
    elif plan.complete:
        return alone, plan.notes
    if plan.modes[0].converged:
        named = f" {say.close_rivals(plan.rivals)}" if plan.rivals else ""
        note = Note.warning(
            f"Several modes hold mass, and their proportions could not be measured.{named} "
            "The draws start in the best mode alone, so intervals of the parameters are too "
            "narrow. Sample such groups alone, or use priors that pick a basin."
        )
    else:
        note = Note.warning(
            "The best basin has no proper mode, so the chains start in it "
            f"and no other is weighed. {say.UNBOUNDED}"
        )
    return alone._replace(masses=np.full(1, np.nan), error=np.nan), [note]


def _heights_at_odds(target: Target, plan: ModePlan, points: Floats) -> list[str]:
    """Neither a search nor a chain should have got well above the modes that were sampled."""
    if not plan.ends:
        return []
    draws = points.reshape(-1, points.shape[-1])
    peak, searched, drawn = (
        target.log_density(np.array(some)).max()
        for some in (
            [mode.point for mode in plan.modes],
            [end.point for end in plan.ends],
            draws[:: len(draws) // _CHECKED_DRAWS + 1],
        )
    )
    if drawn > peak + _WELL_ABOVE:
        return [f"the chains rose {drawn - peak:.1f} log units above the best mode found"]
    if searched > max(peak, drawn) + _WELL_ABOVE:
        return [
            f"one start ended {searched - peak:.1f} log units above the modes that were sampled"
        ]
    return []


def _strays(target: Target, plan: ModePlan, points: Floats) -> list[str]:
    """R-hat misses chains that all left for one mode without mass."""
    if not plan.others or not plan.complete:
        return []
    known = np.array([mode.point for mode in (*plan.modes, *plan.others)])
    # The spread of the draws is the scale on which two modes are far apart.
    spread = points.std(axis=1).mean(axis=0) + 1e-12
    last = points[:, -1]
    nearest = (((last[:, None] - known) / spread) ** 2).sum(axis=-1).argmin(axis=1)
    lowest = target.log_density(known[: len(plan.modes)]).min() - points.shape[-1] - 10
    count = int(np.sum((target.log_density(last) < lowest) & (nearest >= len(plan.modes))))
    return [f"{count} chains left for a mode without mass"] if count else []
