"""Readings reduced to what a likelihood needs: distinct values, counts, calms and blocks."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from .._notes.note import Note
from .._types import Floats, Ints
from .blocks import Block
from .coverage import Coverage
from .lattice import Lattice
from .rounding import snap

NEAR_ZERO = 1e-200  # stands for an edge at zero, which has no logarithm
SLACK = 1 + 3e-7  # so that a limit of 0.1 takes in a single-precision 0.1


@dataclass(frozen=True)
class Settings:
    """The data options, with 'auto' resolved."""

    resolution: float | None = None
    calm_limit: float = 0.0
    calms: str = "separate"
    block: Block | None = None
    snapped: bool = False
    """Whether readings move to the nearest grid point of a detected `resolution`."""
    offset: float = 0.0
    """The grid's lowest point, below `resolution`: half of it for the centres of bins from 0."""
    edges: tuple[float, ...] = ()
    """Where detected cells are uneven, their upper ends, from that of the cell of zero. Steps of
    `resolution` follow the last. Readings are `snapped` to the middle of their cell."""

    @classmethod
    def on(cls, lattice: Lattice, calms: str = "separate") -> "Settings":
        size, _, offset = lattice.step
        return cls(
            float(size), calms=calms, snapped=True, offset=float(offset), edges=lattice.edges
        )

    @property
    def censored(self) -> bool:
        return self.calms == "censored"

    @property
    def highest_calm(self) -> float:
        return self.calm_limit * SLACK

    @property
    def threshold(self) -> float:
        """The true speed that divides calms from the rest."""
        if self.resolution is None:
            return self.calm_limit
        if self.edges:
            lower, upper = self.cell_around(np.array(self.highest_calm))
            return float(upper if (lower + upper) / 2 <= self.highest_calm else lower)
        steps = np.floor((self.highest_calm - self.offset) / self.resolution) + 0.5
        return max(float(self.offset + steps * self.resolution), 0.0)

    @property
    def condition(self) -> float:
        """The speed that fitted readings are known to exceed; -inf if there is no such bound."""
        bounded = self.threshold > 0 or self.resolution is not None
        return self.threshold if bounded and not self.censored else -np.inf

    def with_room_for_calms(self) -> "Settings":
        """Where the lowest cell reaches down to zero, censored calms can only lie in it."""
        if self.censored and self.offset and self.threshold == 0:
            return replace(self, calm_limit=self.offset)
        return self

    def cell_around(self, readings: Floats) -> tuple[Floats, Floats]:
        """The ends of each recorded reading's cell, whatever the calms."""
        step = self.resolution or 0.0
        if not self.edges:
            return readings - step / 2, readings + step / 2
        ends = np.array([-self.edges[0], *self.edges])
        index = np.searchsorted(ends[1:-1], readings)
        beyond = np.ceil(np.maximum(readings - ends[-1], 0) / step) * step
        upper = ends[index + 1] + beyond
        return np.where(beyond > 0, upper - step, ends[index]), upper

    def rounded(self, speeds: Floats) -> Floats:
        """The speeds at their nearest grid points. A zero stays one on any grid."""
        if self.resolution is None:
            return speeds
        if self.edges:
            lower, upper = self.cell_around(speeds)
            return (lower + upper) / 2
        if not self.offset:
            return snap(speeds, self.resolution)
        nearest = self.offset + snap(speeds - self.offset, self.resolution)
        return np.where(speeds <= 0, 0.0, np.maximum(nearest, 0.0))

    def recorded(self, speeds: Floats) -> Floats:
        return self.rounded(speeds) if self.snapped else speeds


class Weighting(NamedTuple):
    """What weighted tallies do not tell, for each distinct speed."""

    counts: Floats
    """The true number of readings."""
    squares: Floats
    """The sum of their squared weights."""


@dataclass(frozen=True, eq=False)
class Observations:
    """`speeds` and `tallies` hold every valid reading. The likelihood sees them as *cells*: the
    distinct values above the calms, then one cell for all calms if those are censored.

    Under weights, `tallies`, `counts` and `by_block` are sums of weights whose mean is 1, while
    `n`, `n_valid` and `n_calm` stay true counts. So a share of all readings is over `n_valid`, and
    a share of those fitted is over `fitted_weight`.
    """

    speeds: Floats
    tallies: Floats
    settings: Settings
    n_missing: int = 0
    by_block: sparse.csr_array | None = None
    """A sparse table of tallies, with a row for each block."""
    notes: tuple[Note, ...] = ()
    readings: Floats | None = field(default=None, repr=False)
    """The valid readings in their order, where that is known."""
    coverage: Coverage | None = None
    """None without times, and for a group of a record."""
    weighting: Weighting | None = None
    row_weights: Floats | None = field(default=None, repr=False)
    """Under weights, that of each row of the record; 0 where it is missing. It is not saved."""
    seasonal_tallies: Floats | None = None
    """`tallies` under seasonal weights, if those were not used and the record allows them."""
    source: Mapping[str, object] | None = None
    """The attrs of a record from `read_wind`."""
    n_known: bool = True
    """False for a frequency table, which lacks what errors need: the readings' number or order."""

    @property
    def weighted(self) -> bool:
        return self.weighting is not None

    @property
    def needs_sandwich(self) -> bool:
        """Whether the likelihood's curvature alone would misstate the uncertainty."""
        return self.weighted or self.by_block is not None

    @cached_property
    def _first_wind(self) -> int:
        recorded = self.settings.recorded(self.speeds)
        return int(np.searchsorted(recorded, self.settings.highest_calm, side="right"))

    @cached_property
    def cell_starts(self) -> Ints:
        """Where each of `values` begins among `speeds`."""
        winds = self.settings.recorded(self.speeds[self._first_wind :])
        return self._first_wind + np.flatnonzero(np.diff(winds, prepend=-1.0))

    @cached_property
    def values(self) -> Floats:
        if not self.settings.snapped:
            return self.speeds[self._first_wind :]
        return self.settings.recorded(self.speeds[self.cell_starts])

    @cached_property
    def counts(self) -> Floats:
        if not self.settings.snapped:
            return self.tallies[self._first_wind :]
        return np.add.reduceat(self.tallies, self.cell_starts)

    @cached_property
    def n_calm(self) -> int:
        counts = self.weighting.counts if self.weighting else self.tallies
        return round(counts[: self._first_wind].sum())

    @cached_property
    def calm_weight(self) -> float:
        """The calms' part of `tallies`."""
        return float(self.tallies[: self._first_wind].sum())

    @cached_property
    def fitted_weight(self) -> float:
        """The sum of `cell_counts`, which without weights is `n`."""
        return float(self.cell_counts.sum())

    @cached_property
    def n_valid(self) -> int:
        return round(self.tallies.sum())

    @property
    def n(self) -> int:
        """The readings that the likelihood covers."""
        return self.n_valid if self.settings.censored else self.n_valid - self.n_calm

    @property
    def has_calm_cell(self) -> bool:
        return self.settings.censored and self.calm_weight > 0

    @property
    def calm_share(self) -> float:
        """The share of readings that stands apart from the fitted distribution."""
        return 0.0 if self.settings.censored else self.calm_weight / self.n_valid

    @property
    def calm_speed(self) -> float:
        """The mean reading among the calms."""
        calm = slice(self._first_wind)
        return float(self.speeds[calm] @ self.tallies[calm] / (self.calm_weight or 1))

    @cached_property
    def unit(self) -> float:
        """The mean speed above the calms, by which searches and priors scale with the data."""
        return float(np.einsum("i,i", self.values, self.counts) / self.counts.sum())

    @cached_property
    def cell_counts(self) -> Floats:
        return np.append(self.counts, self.calm_weight) if self.has_calm_cell else self.counts

    @cached_property
    def _squares(self) -> Floats:
        return self.weighting.squares if self.weighting else self.tallies

    @cached_property
    def calm_squares(self) -> float:
        """The sum of the calms' squared weights."""
        return float(self._squares[: self._first_wind].sum())

    @cached_property
    def cell_squares(self) -> Floats:
        """The sum of squared weights in each cell, which without weights is `cell_counts`."""
        if not self.weighted:
            return self.cell_counts
        squares = np.add.reduceat(self._squares, self.cell_starts)
        return np.append(squares, self.calm_squares) if self.has_calm_cell else squares

    @cached_property
    def cell_edges(self) -> tuple[Floats, Floats]:
        """Each cell's lower and upper end, which coincide for an exact reading."""
        (lower, upper), threshold = self.settings.cell_around(self.values), self.settings.threshold
        lower = np.maximum(lower, threshold)
        if self.has_calm_cell:
            return np.append(lower, -np.inf), np.append(upper, threshold)
        return lower, upper

    @property
    def n_blocks(self) -> int | None:
        return None if self.by_block is None else self.by_block.shape[0]

    @property
    def block_tallies(self) -> sparse.csr_array:
        """`by_block`, for code that runs only on readings in blocks."""
        if self.by_block is None:
            raise ValueError("The readings are not in blocks.")
        return self.by_block

    @cached_property
    def block_cell_counts(self) -> sparse.csr_array:
        """A sparse table of `cell_counts`, with a row for each block."""
        rows = np.arange(self.speeds.size)
        cells = np.searchsorted(self.cell_starts, rows, side="right") - 1
        keep = (cells >= 0) | self.has_calm_cell
        shape = (self.speeds.size, self.cell_counts.size)
        ones = np.ones(keep.sum())
        to_cells = sparse.csr_array((ones, (rows[keep], cells[keep] % shape[1])), shape)
        return self.block_tallies @ to_cells

    @cached_property
    def _mid_ranks(self) -> Floats:
        ranks = np.cumsum(self.counts)
        ranks -= self.counts / 2
        return ranks

    def quantile(self, share: ArrayLike) -> Floats:
        """Quantiles of the readings above the calms, interpolated so that ties do not stall."""
        return np.interp(
            np.multiply(share, self.n_valid - self.calm_weight), self._mid_ranks, self.values
        )

    def ordered_readings(self) -> Floats:
        """Every valid reading as recorded: in time order if that is known, else sorted."""
        readings = self.readings
        if readings is None:
            counts = self.weighting.counts if self.weighting else self.tallies
            readings = np.repeat(self.speeds, counts.round().astype(int))
        return self.settings.recorded(readings)

    @cached_property
    def stand_ins(self) -> dict[tuple[object, ...], "Observations"]:
        """What `stand_ins.py` has made of these, since each of many candidates asks again."""
        return {}

    def subset(self, start: int, stop: int) -> "Observations":
        """The cells of `values[start:stop]`. Censored calms go with the last values."""
        calms = self.calm_weight if stop >= self.values.size else 0
        speeds, tallies = (
            np.append(0.0, self.values[start:stop]),
            np.append(calms, self.counts[start:stop]),
        )
        return Observations(speeds, tallies, self.settings)

    def summary(self) -> dict[str, object]:
        counts = ("n", "n_valid", "n_calm", "n_missing", "n_blocks")
        options = ("resolution", "calm_limit", "calms", "block")
        return {
            **{name: getattr(self, name) for name in counts},
            **{name: getattr(self.settings, name) for name in options},
            "weights": "seasonal" if self.weighted else None,
            "coverage": self.coverage.summary() if self.coverage else None,
        }

    def same_data(self, other: "Observations") -> bool:
        return np.array_equal(self.speeds, other.speeds) and np.array_equal(
            self.tallies, other.tallies
        )

    def same_blocks(self, other: "Observations") -> bool:
        if self.n_blocks != other.n_blocks:
            return False
        return self.by_block is None or (self.by_block != other.by_block).nnz == 0

    def same_likelihood(self, other: "Observations") -> bool:
        """Whether the cells and their conditioning agree, however the options were spelled."""
        pairs = zip(self.cell_edges, other.cell_edges, strict=True)
        return all(
            a.shape == b.shape and np.allclose(a, b, rtol=1e-9, atol=0) for a, b in pairs
        ) and bool(np.isclose(self.settings.condition, other.settings.condition, rtol=1e-9, atol=0))
