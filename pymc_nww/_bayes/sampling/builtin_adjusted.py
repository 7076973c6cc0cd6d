"""The posterior of one of the package's models, with its likelihood adjusted for blocks."""

from dataclasses import replace

import numpy as np
from scipy import special

from ..._estimation.mode_search import LocalOptimum, Status, in_order
from ..._estimation.optimisers import lbfgsb
from ..._notes.data import blocks as blocks_note
from ..._notes.note import Note, of_kind
from ..._types import Floats
from .. import compat
from ..dependence.adjustment import Adjustment, adjust
from ..dependence.cell_rows import CellRows
from ..dependence.expansion import expand
from ..dependence.graph import SharedAdjustment
from ..draws.posterior import Posterior
from ..models.builtin import CALM_SHARE, JEFFREYS, cell_model
from ..models.flat import Point, information_of
from ..modes.plan import ModePlan
from .builtin import BuiltinTarget
from .by_mode import Sampled
from .nuts import compile_nuts
from .options import SamplerOptions
from .runs import Runs

_POINTS_AT_ONCE = 500


class AdjustedTarget:
    """Its coordinates are those of `CellRows`. NumPy finds and weighs the modes."""

    def __init__(self, plain: BuiltinTarget, rows: CellRows, adjustment: Adjustment) -> None:
        self._plain = plain
        self._rows = rows
        self._adjustment = adjustment
        self._probed = rows.likelihood_of(adjustment.probe_rows)
        self._tempering = adjustment.weights.sum() / rows.table.sum()

    def evaluate(self, point: Floats) -> tuple[float, Floats]:
        """The log density and its gradient, on all cells and past the ends of bounded priors."""
        adjustment = self._adjustment
        logs = self._rows.logs(point)
        residuals = adjustment.residuals(logs[adjustment.probe_rows])
        slopes = adjustment.slopes(residuals)
        value, gradient = self._rows.weighted(point, slopes)
        # The slopes give the gradient, and the value is then put right.
        value += float((adjustment.weights - slopes) @ logs - residuals @ residuals / 2)
        return (value, gradient) if np.isfinite(value) else (-np.inf, np.zeros(point.size))

    def plan(self) -> ModePlan:
        """Each maximum of the plain posterior leads to one of the adjusted posterior."""
        with np.errstate(all="ignore"):
            ends = [self._climb(optimum) for optimum in self._plain.optima]
        distinct = in_order(ends)
        nearest = [min(distinct, key=lambda one: abs(one.point - end.point).max()) for end in ends]
        return self._plain.plan(nearest)

    def _climb(self, optimum: LocalOptimum) -> LocalOptimum:
        point = self._rows.with_calm_share(optimum.point)
        information = information_of(self.evaluate, point)
        if optimum.status in (Status.CONVERGED, Status.BOUND):
            for _ in range(2):
                point = self._allowed(lbfgsb(self.evaluate, point, information)[0])
                information = information_of(self.evaluate, point)
        return replace(optimum, point=point, value=self.evaluate(point)[0], information=information)

    def _allowed(self, point: Floats) -> Floats:
        """Within the priors' bounds, and with like components in order."""
        size, objective = self._rows.size, self._plain.objective
        return np.append(objective.ordered(objective.clip(point[:size])), point[size:])

    def initvals(self, mode: LocalOptimum) -> Point:
        values = self._plain.initvals(replace(mode, point=mode.point[: self._rows.size]))
        if self._rows.has_calms:
            values[CALM_SHARE] = float(special.expit(mode.point[-1]))
        return values

    def points(self, runs: Runs) -> Floats:
        points = self._plain.points(runs)
        if not self._rows.has_calms:
            return points
        return np.c_[points, special.logit(runs.pooled(CALM_SHARE))]

    def log_density(self, points: Floats) -> Floats:
        chunks = np.array_split(points, len(points) // _POINTS_AT_ONCE + 1)
        with np.errstate(all="ignore"):
            logs = np.concatenate([self._log_density(chunk) for chunk in chunks])
        return np.where(np.isnan(logs), -np.inf, logs)

    def _log_density(self, points: Floats) -> Floats:
        """As `evaluate`, with the tempered log-likelihood on bins if the cells are many."""
        rows, adjustment, objective = self._rows, self._adjustment, self._plain.objective
        own = points[:, : rows.size]
        constrained = objective.coordinates.constrained(objective.clip(own))
        logs = self._plain.log_density(own, self._tempering)

        calm_logs = rows.calm_logs(points)
        logs += calm_logs @ (adjustment.weights[rows.n_cells :] + JEFFREYS)

        calm_rows = adjustment.probe_rows[adjustment.probe_rows >= rows.n_cells] - rows.n_cells
        probed = np.c_[self._probed.pointwise(constrained), calm_logs[:, calm_rows]]
        return logs - (adjustment.residuals(probed) ** 2).sum(axis=1) / 2


def adjustment_of(plain: BuiltinTarget, rows: CellRows) -> tuple[Adjustment, list[Note]]:
    """As `adjust` gives it, about the heaviest mode."""
    pilot = rows.with_calm_share(plain.plan(plain.optima).modes[0].point)
    with np.errstate(all="ignore"):
        return adjust(expand(rows, pilot, rows.table), rows.table)


class BlockSampler:
    """NUTS, compiled once for the plain likelihood and the adjusted one."""

    def __init__(self, plain: BuiltinTarget, options: SamplerOptions) -> None:
        self._plain = plain
        self._rows = CellRows(plain.objective, plain.prior)
        self._independent = Adjustment.of_weights(self._rows.table.sum(axis=0))
        self._shared = SharedAdjustment()
        self._shared.set(self._independent)
        with compat.without_stray_warnings():
            model = cell_model(
                plain.model, plain.observations, plain.priors, self._shared.log_likelihood
            )
        self._nuts = compile_nuts(model, options)
        self._rng = options.generator()

    def sample_plain(self) -> Posterior:
        """The posterior that takes the readings as independent, which LOO needs."""
        return self._plain.posterior(self._sampled(self._independent), self._rng)

    def sample(self) -> Posterior:
        adjustment, failures = adjustment_of(self._plain, self._rows)
        notes = of_kind(self._plain.observations.notes, blocks_note)
        sampled = self._sampled(adjustment).with_adjustment(notes, failures)
        return replace(self._plain.posterior(sampled, self._rng), widened=True)

    def _sampled(self, adjustment: Adjustment) -> Sampled:
        self._shared.set(adjustment)
        target = AdjustedTarget(self._plain, self._rows, adjustment)
        return self._plain.sampled(target, target.plan(), self._nuts, self._rng)
