"""The mode search in any PyMC model, on its own graph."""

import copy
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain

import numpy as np
import pytensor.tensor as pt

from ..._estimation.mode_search import LocalOptimum, Status
from ..._estimation.optimisers import lbfgsb, remaining_gain
from ..._notes import sampling as say
from ..._types import Bools, Floats
from ..advice import for_own_use
from ..models.flat import FlatModel, information_of
from .basins import BasinGuide
from .spread import COARSE, FINE, Spread

MAX_DIMENSIONS_FOR_HESSIAN = 400
BUDGET = 20_000  # gradients, after which no further start over the priors is begun
_JITTERED = 4  # and as many again, if the likelihood is not all NWW
_SCANNED = 40
_PRIOR_STARTS, _RUGGED_STARTS, _SCANNED_STARTS = 4, 24, 4
_PEAKS = 6
_MANY_MODES = 6
_RIVALS, _RIVAL_GAP = 3, 10.0
_ROUNDS = 4
_FEW_SWAPS = 12
_FAR_BELOW = 30.0
_FLAT = 1e-3  # a curvature
SAME_HEIGHT = 0.01


def _preference(end: LocalOptimum) -> tuple[bool, float]:
    return not end.converged, -end.value


class ModelSearch:
    def __init__(self, flat: FlatModel) -> None:
        self.flat = flat
        self.ends: list[LocalOptimum] = []
        self.starts: list[Floats] = []
        self.doubts: list[str] = []
        """Why a higher mode may well have been missed."""
        self._spread: Spread
        self._stepped: list[int] = []
        self._rugged: list[int] = []

    @property
    def best(self) -> LocalOptimum:
        return min(self.ends, key=_preference)

    def climb_from(
        self, start: Floats, near: LocalOptimum | None = None, informed: bool = False
    ) -> LocalOptimum:
        """From a start `near` a mode, a search that stays far below that mode is not finished.

        An `informed` start is left by steps in standard errors. Otherwise one poor coordinate,
        such as a share of calms, can carry the good ones to a neighbouring maximum.
        """
        self.starts.append(start)
        stretch = near.information if near and near.information.size else None
        if stretch is None and informed and start.size <= MAX_DIMENSIONS_FOR_HESSIAN:
            stretch = self.flat.information(start)
            stretch[self._stepped] = stretch[:, self._stepped] = 0
        point, variances = start.copy(), np.ones(len(self._stepped))
        for _ in range(_ROUNDS):
            before = point[self._stepped]
            point, logp, gradient = lbfgsb(self._smooth, point, stretch, max_steps=1000)
            for i, coordinate in enumerate(self._stepped):
                point[coordinate], variances[i] = self._spread.top_step(point, coordinate)
            if np.allclose(before, point[self._stepped]):
                break
        if self._stepped:
            logp, gradient = self._smooth(point)
        end = LocalOptimum(point, logp)
        if np.isfinite(logp) and (near is None or logp >= near.value - _FAR_BELOW):
            end = self._known(end) or self._finish(point, logp, gradient, variances)
        self.ends.append(end := replace(end, point=self.flat.wrapped(end.point)))
        return end

    def _smooth(self, point: Floats) -> tuple[float, Floats]:
        """Stepped coordinates stay, since their gradient is their prior's alone."""
        value, gradient = self.flat.evaluate(point)
        gradient[self._stepped] = 0
        return value, gradient

    def _known(self, end: LocalOptimum) -> LocalOptimum | None:
        """The maximum that it has reached again, which saves measuring the curvature."""
        for other in self.ends:
            if other.converged and other.information.size and abs(other.value - end.value) < 1e-4:
                gap = self.flat.wrapped(end.point, other.point) - other.point
                if gap @ other.information @ gap < 1e-3:
                    return other
        return None

    def _finish(
        self, point: Floats, logp: float, gradient: Floats, variances: Floats
    ) -> LocalOptimum:
        """`variances` are those of the stepped coordinates."""
        if point.size > MAX_DIMENSIONS_FOR_HESSIAN:
            point, again, gradient = lbfgsb(self._smooth, point, max_steps=5000)
            return _end(point, again, again - logp < 1e-2 and abs(gradient).max() < 0.1)
        for _ in range(3):
            information, stepped = information_of(self._smooth, point), self._stepped
            information[stepped] = information[:, stepped] = 0
            information[stepped, stepped] = 1 / variances
            if not np.isfinite(information).all():
                return LocalOptimum(point, logp)
            if remaining_gain(gradient, information) < 1e-7:
                break
            point, logp, gradient = lbfgsb(self._smooth, point, information)
        settled = remaining_gain(gradient, information) < 1e-4 and abs(point).max() < 1e12
        is_maximum = settled and np.linalg.eigvalsh(information)[0] > -_FLAT
        return replace(_end(point, logp, is_maximum), information=information)

    def climb_from_sum(self, centre: LocalOptimum, others: list[LocalOptimum]) -> LocalOptimum:
        """With all the changes at once that lead from `centre` to each of the others."""
        return self.climb_from(centre.point + sum(end.point - centre.point for end in others))

    def repeated(self) -> "ModelSearch":
        """The search carried on from each of its ends, after the model's likelihood has changed."""
        search = copy.copy(self)
        search.ends, search.starts = [], list(self.starts)
        reached: dict[bytes, LocalOptimum] = {}
        for end in self.ends:
            if (key := end.point.tobytes()) in reached:
                search.ends.append(reached[key])
            else:
                reached[key] = search.climb_from(end.point, informed=end.converged)
        return search

    def explore(self, guide: BasinGuide, given: Sequence[Floats] = ()) -> None:
        initial = self.flat.initial
        self._spread = spread = Spread(self.flat, guide.other_coordinates)
        informed = guide.starts_from_data()
        typical = informed[0] if informed else initial
        self._stepped = [i for i in spread.coordinates[:_SCANNED] if spread.is_stepped(typical, i)]
        for start in (*given, initial):
            self.climb_from(start)
        for start in informed:
            self.climb_from(start, informed=True)
        count = _JITTERED * (1 if guide.covers_model and self.best.converged else 2)
        for shift in np.random.default_rng(0).uniform(-1, 1, (count, initial.size)):
            self.climb_from(initial + shift)
        if spread.coordinates.size and np.isfinite(self.best.value):
            self._search_priors()
        if spread.unresolved:
            self.doubts.append(say.too_rugged(self._names(sorted(spread.unresolved))))
        independent = list(self.ends)
        self._swap_branches(guide)
        if self._rugged:  # each good bearing, say, has its own pair of basins
            for rival in self.maxima()[1 : 1 + _RIVALS]:
                if rival.value > self.best.value - _RIVAL_GAP:
                    for start in guide.mirrors(rival.point):
                        self.climb_from(start)
        self._centre_turns()
        self._judge(independent)

    def _search_priors(self) -> None:
        """Scans through the best point, and starts over the priors with its branches."""
        limit = self.flat.evaluations + BUDGET
        scanned: LocalOptimum | None = None
        for round_ in range(_ROUNDS):
            if scanned is not None and self.best.value < scanned.value + SAME_HEIGHT:
                return
            scanned = self.best
            starts = self._peaks_through(scanned)
            if round_ == 0:
                starts = chain(starts, self._prior_starts())
            for start in starts:
                if self.flat.evaluations - self._spread.refinements > limit:
                    if self._rugged:
                        self.doubts.append(say.out_of_budget(self._names(self._rugged), BUDGET))
                    return
                self.climb_from(start, scanned if scanned.converged else None)

    def _peaks_through(self, end: LocalOptimum) -> Iterator[Floats]:
        """A coordinate with several peaks on a coarse grid is rugged, and gets a fine one."""
        spread = self._spread
        for i in spread.coordinates[:_SCANNED]:
            if i not in self._rugged and len(spread.peaks(end.point, i, COARSE)) > 1:
                self._rugged.append(i)
            if i in self._rugged:
                peaks = spread.peaks(end.point, i, FINE)[: _PEAKS + 1]
                cell = np.searchsorted(spread.grid(i, FINE), [end.point[i], *peaks[:, i]])
                gaps = abs(peaks[:, i] - end.point[i])
                yield from peaks[(abs(cell[1:] - cell[0]) > 1) | (gaps > gaps.min(initial=np.inf))]

    def _prior_starts(self) -> Iterator[Floats]:
        spread, best = self._spread, self.best.point
        count = _RUGGED_STARTS if self._rugged else _PRIOR_STARTS
        for rank, start in enumerate(spread.hypercube(best, count)):
            for _ in range(10):  # a vague prior reaches where nothing can be computed
                if np.isfinite(self.flat.evaluate(start)[0]):
                    break
                start[:] = (start + best) / 2
            # A narrow peak, such as a period's, is found by scanning and not by climbing.
            for i in self._rugged[:_RIVALS] if rank < _SCANNED_STARTS else ():
                start[:] = next(iter(spread.peaks(start, i, FINE)), start)
            yield start

    def _names(self, coordinates: Iterable[int]) -> str:
        names = self.flat.names
        return ", ".join(dict.fromkeys(names[i] for i in coordinates))

    def _judge(self, independent: list[LocalOptimum]) -> None:
        """If one start alone found the best of many modes, more starts may find a better."""
        best, judged = self.best, self._rugged or list(self._spread.coordinates)
        heights = {round(end.value, 1) for end in independent if np.isfinite(end.value)}
        if not (judged and best.converged and best.information.size) or len(heights) < _MANY_MODES:
            return
        errors = np.sqrt(abs(np.diag(np.linalg.pinv(best.information))))
        gaps = self.flat.wrapped(np.array([end.point for end in independent]), best.point)
        # The branches may have been swapped since, which moves the others a little.
        if np.sum((abs(gaps - best.point) <= 4 * errors)[:, judged].all(axis=1)) < 2:
            self.doubts.append(say.found_once(self._names(judged), len(independent), len(heights)))

    def _centre_turns(self) -> None:
        """Cut each periodic coordinate in the widest gap between the modes that matter."""
        flat, best = self.flat, self.best
        high = np.array([end.point for end in self.ends if end.value >= best.value - _RIVAL_GAP])
        for i in np.flatnonzero(flat.periodic):
            angles = np.sort(high[:, i])
            gaps = np.diff(angles, append=angles[0] + 2 * np.pi)
            flat.centre[i] = angles[gaps.argmax()] + gaps.max() / 2 - np.pi
        self.ends = [replace(end, point=flat.wrapped(end.point)) for end in self.ends]

    def _swap_branches(self, guide: BasinGuide) -> None:
        # Swapping the best point's branches also reaches basins that the data alone do not show.
        for _ in range(_ROUNDS):
            best = self.best
            for start in guide.mirrors(best.point):
                self.climb_from(start)
            near = best if len(guide.groups) > _FEW_SWAPS else None
            swaps = [self.climb_from(start, near) for start in guide.single_swaps(best.point)]
            if len(gains := [end for end in swaps if end.value > best.value + SAME_HEIGHT]) > 1:
                self.climb_from_sum(best, gains)
            if self.best.value < best.value + SAME_HEIGHT:
                break

    def maxima(self) -> list[LocalOptimum]:
        """The distinct ones, best first."""
        distinct: list[LocalOptimum] = []
        for end in sorted(self.ends, key=_preference):
            is_low = distinct and end.value < distinct[0].value - _FAR_BELOW
            if is_low and end.converged and np.any(np.linalg.eigvalsh(end.information) < _FLAT):
                continue  # a plateau, as where a branch has left the readings
            if end.converged and not any(self._same(end, other) for other in distinct):
                distinct.append(end)
        return distinct

    def found_by(self, mode: LocalOptimum) -> int:
        """How many starts led to it."""
        return sum(self._same(end, mode) for end in self.ends)

    def _same(self, end: LocalOptimum, other: LocalOptimum) -> bool:
        """Equal height, and no valley between."""
        if not abs(end.value - other.value) < SAME_HEIGHT:
            return False
        middle = (self.flat.wrapped(end.point, other.point) + other.point) / 2
        between = self.flat.evaluate(middle)[0]
        return between > min(end.value, other.value) - SAME_HEIGHT


def _end(point: Floats, logp: float, is_maximum: bool | Bools | np.bool) -> LocalOptimum:
    return LocalOptimum(point, logp, status=Status.CONVERGED if is_maximum else Status.UNFINISHED)


_RUNAWAY = 2.0  # in unconstrained coordinates, from the initial point
_CHANCE = 10.0  # with the dimension, the log-likelihood that pooling may cost


def funnel_start(search: ModelSearch) -> Floats | None:
    """The best basin with its scales widened again, or None if a proper maximum is better.

    The density of a centred hierarchy grows without bound as a group scale shrinks. The best basin
    then has no maximum, and a proper one that the search does find may hold no mass: a station in
    the wrong basin keeps the scale from shrinking.
    """
    flat, best = search.flat, search.best
    necks = [end for end in search.ends if not end.converged and np.isfinite(end.value)]
    if best.converged:
        necks = [end for end in necks if end.value > best.value]
    if not necks:
        return None
    with for_own_use():
        terms = [*flat.model.observed_RVs, *flat.model.potentials]
        likelihood = flat.differentiable(flat.model.logp(terms) if terms else pt.zeros(()))
    starts = []
    for end in necks:
        value, slope = likelihood(end.point)
        # The likelihood does not feel a group scale. It does feel a spike, which is no funnel.
        scales = (slope == 0) & (abs(end.point - flat.initial) > _RUNAWAY)
        least = likelihood(best.point)[0] - slope.size - _CHANCE if best.converged else -np.inf
        if scales.any() and value > least:
            starts.append(np.where(scales, flat.initial, end.point))
    if not starts and best.converged:
        return None
    return max(starts or search.starts, key=lambda point: flat.evaluate(point)[0])
