"""Readings reduced to what a likelihood needs: distinct values, counts, calms and blocks."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from .._notes.note import Note
from .._types import Floats, Ints, Times
from .coverage import Coverage
from .dependence import narrowing, order_is_lost
from .observation_model import ObservationModel

NEAR_ZERO = 1e-200  # stands for an edge at zero, which has no logarithm


class Weighting(NamedTuple):
    """What weighted tallies do not tell, for each distinct speed."""

    counts: Floats
    """The true number of readings."""
    squares: Floats
    """The sum of their squared weights."""
    scheme: str
    """The `weights` option."""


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
    settings: ObservationModel
    n_missing: int = 0
    by_block: sparse.csr_array | None = None
    """A sparse table of tallies, with a row for each block."""
    notes: tuple[Note, ...] = ()
    readings: Floats | None = field(default=None, repr=False)
    """The valid readings in their order, where that is known."""
    times: Times | None = field(default=None, repr=False)
    """Of the `readings`, if they have any. Like those, they are not saved."""
    coverage: Coverage | None = None
    """None without times, and for a group of a record."""
    weighting: Weighting | None = None
    row_weights: Floats | None = field(default=None, repr=False)
    """Under weights, that of each row of the record; 0 where it is missing. It is not saved."""
    balanced_tallies: Floats | None = None
    """`tallies` under 'month_hour' weights, if those were not used and the record allows them."""
    source: Mapping[str, object] | None = None
    """The attrs of a record from `read_wind`."""
    n_known: bool = True
    """False for a frequency table, which lacks what errors need: the readings' number or order."""
    saved_narrowing: float | None = None
    """`narrowing`, where the readings that it was measured on are gone."""

    @cached_property
    def narrowing(self) -> float | None:
        """How many times too narrow independence makes intervals; None if the order is unknown."""
        if self.readings is None:
            return self.saved_narrowing
        if self.times is not None and not np.isnat(self.times).any():
            return narrowing(self.readings, self.times)
        if order_is_lost(self.readings):
            return None
        return narrowing(self.readings, np.arange(self.readings.size))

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
    def mean_speed(self) -> float:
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
        readings = np.append(self.values, 0.0) if self.has_calm_cell else self.values
        return self.settings.cell_of(readings)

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
    def binned(self) -> dict[tuple[object, ...], "Observations"]:
        """What `binning.py` has made of these, since each of many candidates asks again."""
        return {}

    def subset(self, start: int, stop: int) -> "Observations":
        """The cells of `values[start:stop]`. Censored calms go with the last values."""
        calms = self.calm_weight if stop >= self.values.size else 0
        speeds, tallies = (
            np.append(0.0, self.values[start:stop]),
            np.append(calms, self.counts[start:stop]),
        )
        return Observations(speeds, tallies, self.settings)

    @property
    def stated_height(self) -> float | None:
        """Of the sensor in metres, if the data state it."""
        height = (self.source or {}).get("height")
        return float(height) if isinstance(height, int | float) else None

    def summary(self) -> dict[str, object]:
        counts = ("n", "n_valid", "n_calm", "n_missing", "n_blocks")
        options = ("resolution", "calm_limit", "calms", "block")
        return {
            **{name: getattr(self, name) for name in counts},
            **{name: getattr(self.settings, name) for name in options},
            "weights": self.weighting.scheme if self.weighting else None,
            "stated_height": self.stated_height,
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
