"""How much posterior mass each mode holds, and draws that represent them in proportion.

NUTS rarely crosses between modes, and when it does the crossings are too few to count. So each
mode is sampled from its own start, the draws are divided into regions, and the mass of each
region is found by importance sampling. All of it works in unconstrained coordinates.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special, stats

from ..._estimation.mode_search import LocalOptimum
from ..._types import Floats, Ints
from .. import compat

NEGLIGIBLE_MASS = 1e-3
MAX_MODES = 4
MAX_ERROR = 0.025
_SMALL_ERROR = 0.005
BATCH, MAX_BATCHES = 5000, 4
_KERNELS = 120
_LAPLACE_SHARE = 0.15  # of the proposals for a mode that has draws
_MATTERS = 0.01  # the mass from which a mode needs draws of its own
_MIN_DRAWS = 40
_MAX_OFFSET = 0.5  # of the draws' mean from the importance sample's, in standard deviations


def regular(information: Floats) -> Floats:
    """Positive definite, with no direction wider than the default priors."""
    curvature, axes = np.linalg.eigh(information)
    return axes * np.maximum(abs(curvature), 0.25) @ axes.T


def laplace_log_mass(mode: LocalOptimum) -> float:
    """Up to a constant that all modes share."""
    return mode.value - np.linalg.slogdet(regular(mode.information))[1] / 2


class _Regions:
    """Divides the coordinates among the modes.

    It starts from Laplace's approximations, which can be far too narrow or wide, and then takes
    each mode's centre and spread from the draws in its region.
    """

    def __init__(self, modes: Sequence[LocalOptimum], pool: Floats) -> None:
        self.laplace = [
            (mode.point, np.linalg.inv(regular(mode.information)).astype(np.float64))
            for mode in modes
        ]
        self.shapes, peaks = list(self.laplace), np.array([mode.point for mode in modes])
        for _ in range(5):
            for i, cloud in self.clouds(pool).items():
                before, owners = self.shapes[i], self(peaks)
                self.shapes[i] = cloud.mean(axis=0), _covariance(cloud)
                # A region that follows another mode's tail would give up its own peak.
                if np.any((self(peaks) != owners) & (owners == np.arange(len(modes)))):
                    self.shapes[i] = before

    def __call__(self, points: Floats) -> Ints:
        closeness = [
            _log_kernels(points, centre[None], _root(covariance), df=5)
            for centre, covariance in self.shapes
        ]
        return np.argmax(closeness, axis=0)

    def clouds(self, pool: Floats) -> dict[int, Floats]:
        """The draws of each region that has enough to describe it."""
        labels = self(pool)
        clouds = {i: pool[labels == i] for i in range(len(self.shapes))}
        return {
            i: own for i, own in clouds.items() if np.unique(own[:, 0]).size > 4 * pool.shape[1]
        }


def _covariance(cloud: Floats) -> Floats:
    return np.atleast_2d(np.cov(cloud.T)).astype(np.float64)


def _root(covariance: Floats) -> Floats:
    """Also of draws that lie in a plane."""
    ridge = np.diag(1e-9 * np.diag(covariance) + 1e-30)
    return np.linalg.cholesky(covariance + ridge).astype(np.float64)


def _log_kernels(points: Floats, centres: Floats, root: Floats, df: int) -> Floats:
    """Of an even mixture of Student's t, up to a constant that depends on `df` alone."""
    whiten = np.linalg.inv(root).T / np.sqrt(df)
    a, b, power = (
        (points - centres[0]) @ whiten,
        (centres - centres[0]) @ whiten,
        (df + len(root)) / 2,
    )
    bases = np.maximum(1 + (a**2).sum(axis=1)[:, None] + (b**2).sum(axis=1) - 2 * a @ b.T, 1)
    least = bases.min(axis=1)
    total = ((least[:, None] / bases).astype("float32") ** np.float32(power)).mean(axis=1)
    return np.log(total) - power * np.log(least) - np.log(np.diag(root)).sum()


class _Proposal:
    """Laplace's shape at every mode, and a kernel estimate of its draws, which follows ridges.

    With more dimensions the kernels widen and their centres draw together, towards one Student's t.
    """

    def __init__(
        self, regions: _Regions, pool: Floats, shares: Floats, rng: np.random.Generator
    ) -> None:
        self.size, self.rng, clouds = pool.shape[1], rng, regions.clouds(pool)
        self.df, width = max(4, self.size), _KERNELS ** (-2 / (self.size + 4))
        self.parts: list[tuple[Floats, Floats, int]] = []
        for i, (peak, covariance) in enumerate(regions.laplace):
            count = int(BATCH * shares[i] / shares.sum())
            if (cloud := clouds.get(i)) is not None:
                picked, mean = cloud[rng.choice(len(cloud), _KERNELS)], cloud.mean(axis=0)
                centres = mean + (picked - mean) * np.sqrt(1 - width * (1 - 4 / self.df))
                if each := int(count * (1 - _LAPLACE_SHARE)) // _KERNELS * _KERNELS:
                    self.parts.append((centres, _root(_covariance(cloud) * width), each))
                    count -= each
            self.parts.append((peak[None], _root(covariance), count))

    def draw(self) -> Floats:
        noise = stats.multivariate_t(np.zeros(self.size), df=self.df)
        return np.concatenate(
            [
                np.resize(centres, (count, self.size))
                + noise.rvs(count, self.rng).reshape(count, -1) @ root.T
                for centres, root, count in self.parts
            ]
        )

    def log_density(self, points: Floats) -> Floats:
        logs = [
            np.log(count) + _log_kernels(points, centres, root, self.df)
            for centres, root, count in self.parts
        ]
        return np.logaddexp.reduce(logs)


def _masses(labels: Ints, weights: Floats, n_regions: int) -> tuple[Floats, float]:
    """Each region's share of the posterior, and the largest Monte Carlo error among them."""
    member = labels == np.arange(n_regions)[:, None]
    masses = member @ weights
    # One point that outweighs the rest makes the usual error look small.
    error = max(np.sqrt((member - masses[:, None]) ** 2 @ weights**2).max(), weights.max())
    return masses, float(error)


def _importance_sample(
    log_density: Callable[[Floats], Floats], regions: _Regions, proposal: _Proposal
) -> tuple[Floats, Floats]:
    """Points, and weights that sum to one."""
    batches, log_weights = [], []
    for _ in range(MAX_BATCHES):
        batches.append(proposal.draw())
        log_weights.append(log_density(batches[-1]) - proposal.log_density(batches[-1]))
        points, weights = np.concatenate(batches), special.softmax(np.concatenate(log_weights))
        if _masses(regions(points), weights, len(regions.shapes))[1] < _SMALL_ERROR:
            break
    return points, weights


class Weighing(NamedTuple):
    chosen: Ints
    """Indices into the pool, shaped (chain, draw)."""
    modes: Ints
    """The mode of each chosen draw."""
    masses: Floats
    """Among the chosen draws, in which a mode without any has none."""
    error: float
    problems: list[str]
    weighed: Sequence[LocalOptimum] = ()
    """The modes, and after them any faint one that proved to hold mass."""
    deserted: Sequence[LocalOptimum] = ()
    """Those whose draws cannot stand for their mass."""


def weigh_modes(
    log_density: Callable[[Floats], Floats],
    modes: Sequence[LocalOptimum],
    pool: Floats,
    shape: tuple[int, int],
    rng: np.random.Generator,
    faint: Sequence[LocalOptimum] = (),
) -> Weighing:
    """`pool` holds the draws of all runs, a row each, one chain after the other."""
    regions = _Regions([*modes, *faint], pool)
    shares = np.repeat([1, 0.25], [len(modes), len(faint)])
    points, weights = _importance_sample(
        log_density, regions, _Proposal(regions, pool, shares, rng)
    )
    if faint:
        masses = _masses(regions(points), weights, shares.size)[0][len(modes) :]
        modes = [
            *modes,
            *(mode for mode, mass in zip(faint, masses, strict=True) if mass > _MATTERS),
        ]
        regions = _Regions(modes, pool)
    labels, proposed = regions(pool), regions(points)
    masses, error = _masses(proposed, weights, len(modes))
    problems, deserted = [], []
    for i in np.flatnonzero(masses > _MATTERS).tolist():
        own, wanted = pool[labels == i], masses[i] * shape[0] * shape[1]
        if len(own) < max(wanted / 2, _MIN_DRAWS) or _lie_apart(
            own, points, weights * (proposed == i)
        ):
            deserted.append(modes[i])
            problems.append(f"mode {i + 1} holds {masses[i]:.2f} of the mass, but too few draws")
        # Interleaving hides poor mixing from R-hat, so each mode's own draws are checked too.
        elif not (worst := _rhat(own)) < (compat.MAX_RHAT if masses[i] > 0.25 else 1.05):
            problems.append(f"R-hat is {worst:.3f} within mode {i + 1}")
    masses = np.where(np.isin(np.arange(len(modes)), labels), np.nan_to_num(masses) + 1e-300, 0)
    chosen = _proportional_choice(labels, masses, shape, rng)
    return Weighing(chosen, labels[chosen], masses / masses.sum(), error, problems, modes, deserted)


def _lie_apart(draws: Floats, points: Floats, weights: Floats) -> bool:
    """As when a region's only draws are the tail of a neighbour."""
    mean = np.average(points, axis=0, weights=weights)
    spread = np.sqrt(np.average((points - mean) ** 2, axis=0, weights=weights))
    noise = np.sqrt(weights @ weights) / weights.sum()
    return bool(np.any(abs(draws.mean(axis=0) - mean) > (_MAX_OFFSET + 2 * noise) * spread))


def _rhat(draws: Floats) -> float:
    return compat.rhat(draws[: len(draws) // 4 * 4].reshape(4, -1, draws.shape[1])).max()


def _proportional_choice(
    labels: Ints, masses: Floats, shape: tuple[int, int], rng: np.random.Generator
) -> Ints:
    """Within a region the draws keep their order, so that autocorrelation stays visible."""
    size = shape[0] * shape[1]
    bounds = np.cumsum(masses) / masses.sum()
    slots = np.searchsorted(bounds, (np.arange(size) + 0.5) / size)
    slots = rng.permuted(slots.reshape(shape[::-1]).T, axis=1).ravel()
    chosen = np.empty(size, dtype=int)
    for region in np.unique(slots):
        available, wanted = np.flatnonzero(labels == region), np.sum(slots == region)
        chosen[slots == region] = available[np.arange(wanted) * available.size // wanted]
    return chosen.reshape(shape)
