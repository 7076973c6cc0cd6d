"""How much posterior mass each mode holds, and draws that represent them in proportion.

NUTS rarely crosses between modes, and when it does the crossings are too few to count. So each
mode is sampled from its own start, the draws are divided into regions, and the mass of each
region is found by importance sampling.
"""

import numpy as np
from scipy import special, stats

from .._estimation.objective import Objective
from .._estimation.search import FINE_BINS, Status, Summit
from .._types import Floats, Ints

_NEGLIGIBLE_MASS = 1e-3
_MOST_MODES = 4
_PROPOSALS = 20_000
_KERNELS = 300


def _log_jacobian(objective: Objective, free: Floats) -> Floats:
    return np.log(objective.coordinates.jacobian(objective.coordinates.natural(free))).sum(axis=-1)


def _regular(information: Floats) -> Floats:
    """Positive definite, with no direction wider than the default priors."""
    curvature, axes = np.linalg.eigh(information)
    return axes * np.maximum(abs(curvature), 0.25) @ axes.T


def modes_with_mass(objective: Objective, summits: list[Summit]) -> list[Summit]:
    """The modes worth sampling, by Laplace's approximation to their mass, heaviest first."""
    # A mode at the edge of a bounded prior holds mass like any other.
    proper = [
        summit
        for summit in summits
        if summit.status in (Status.CONVERGED, Status.BOUND)
        and np.isfinite(summit.value)
        and not objective.model.out_of_order(objective.coordinates.natural(summit.free))
    ] or summits[:1]
    log_mass = np.array(
        [
            s.value
            + _log_jacobian(objective, s.free)
            - np.linalg.slogdet(_regular(s.information))[1] / 2
            for s in proper
        ]
    )
    shares = special.softmax(np.nan_to_num(log_mass))
    return [proper[i] for i in np.argsort(-shares)[:_MOST_MODES] if shares[i] > _NEGLIGIBLE_MASS]


class Regions:
    """Divides free coordinates among the modes.

    It starts from Laplace's approximations, which can be far too narrow or wide, and then takes
    each mode's centre and spread from the draws in its region.
    """

    def __init__(self, modes: list[Summit], pool: Floats) -> None:
        self.shapes = [(mode.free, np.linalg.inv(_regular(mode.information))) for mode in modes]
        for _ in range(10):
            for i, cloud in self.clouds(pool).items():
                self.shapes[i] = cloud.mean(axis=0), np.cov(cloud.T)

    def __call__(self, free: Floats) -> Ints:
        closeness = [
            stats.multivariate_t(*shape, df=5, allow_singular=True).logpdf(free)
            for shape in self.shapes
        ]
        return np.argmax(closeness, axis=0)

    def clouds(self, pool: Floats) -> dict[int, Floats]:
        """The draws of each region that has enough to describe it."""
        labels = self(pool)
        clouds = {i: pool[labels == i] for i in range(len(self.shapes))}
        return {
            i: own for i, own in clouds.items() if np.unique(own[:, 0]).size > 4 * pool.shape[1]
        }


def region_masses(
    objective: Objective, regions: Regions, pool: Floats, rng: np.random.Generator
) -> tuple[Floats, float]:
    """Each region's share of the posterior, and the largest Monte Carlo error among them.

    The proposal is a heavy-tailed kernel estimate of the pooled draws, which follows curved
    ridges.
    """
    kernels = [
        (cloud[rng.choice(len(cloud), _KERNELS)], np.linalg.cholesky(np.cov(cloud.T) / 4))
        for cloud in regions.clouds(pool).values() or [pool]
    ]
    each, size, df = _PROPOSALS // len(kernels), pool.shape[1], 4
    noise = stats.multivariate_t(np.zeros(size), df=df)
    points = np.concatenate(
        [
            centres[np.arange(each) % _KERNELS] + noise.rvs(each, rng) @ root.T
            for centres, root in kernels
        ]
    )
    log_proposal = np.full(len(points), -np.inf)
    for centres, root in kernels:
        a, b = (np.linalg.solve(root, (x - centres[0]).T).T for x in (points, centres))
        distance = np.maximum((a**2).sum(axis=1)[:, None] + (b**2).sum(axis=1) - 2 * a @ b.T, 0)
        log_kernel = special.logsumexp(-(df + size) / 2 * np.log1p(distance / df), axis=1)
        log_proposal = np.logaddexp(log_proposal, log_kernel - np.log(np.diag(root)).sum())
    inside = objective.clip(points)
    log_target = objective.coarsened(FINE_BINS // 4).evaluate(inside)[0] + _log_jacobian(
        objective, inside
    )
    disordered = objective.model.out_of_order(objective.coordinates.natural(inside))
    log_target[disordered | (inside != points).any(axis=1)] = -np.inf
    weights = special.softmax(log_target - log_proposal)
    member = regions(points) == np.arange(len(regions.shapes))[:, None]
    masses = member @ weights
    return masses, float(np.sqrt((member - masses[:, None]) ** 2 @ weights**2).max())


def proportional_choice(
    labels: Ints, masses: Floats, shape: tuple[int, int], rng: np.random.Generator
) -> Ints:
    """Indices into the pool, shaped (chain, draw), with each region's share equal to its mass.

    Within a region the draws keep their order, so that autocorrelation stays visible.
    """
    size = shape[0] * shape[1]
    bounds = np.cumsum(masses) / masses.sum()
    slots = np.searchsorted(bounds, (np.arange(size) + 0.5) / size)
    slots = rng.permuted(slots.reshape(shape[::-1]).T, axis=1).ravel()
    chosen = np.empty(size, dtype=int)
    for region in np.unique(slots):
        available, wanted = np.flatnonzero(labels == region), np.sum(slots == region)
        chosen[slots == region] = available[np.arange(wanted) * available.size // wanted]
    return chosen.reshape(shape)
