"""The paper's formulas in mpmath, independent of the package."""

import mpmath as mp
import numpy as np

mp.mp.dps = 40


def weibull(k, lam):
    """A baseline is a function from x to its cumulative hazard and its hazard."""
    return lambda x: ((x / lam) ** k, k / x * (x / lam) ** k)


def _from_tails(pdf, cdf, sf):
    def hazards(x):
        lower, upper = cdf(x), sf(x)
        return -mp.log1p(-lower) if lower < 0.5 else -mp.log(upper), pdf(x) / upper

    return hazards


def gamma(k, lam):
    return _from_tails(
        lambda x: (x / lam) ** k * mp.exp(-x / lam) / mp.gamma(k) / x,
        lambda x: mp.gammainc(k, 0, x / lam, regularized=True),
        lambda x: mp.gammainc(k, x / lam, mp.inf, regularized=True),
    )


def lognormal(sigma, lam):
    return _from_tails(
        lambda x: mp.npdf(mp.log(x / lam) / sigma) / sigma / x,
        lambda x: mp.ncdf(mp.log(x / lam) / sigma),
        lambda x: mp.ncdf(-mp.log(x / lam) / sigma),
    )


def loglogistic(k, lam):
    return lambda x: (mp.log1p((x / lam) ** k), k / x / (1 + (x / lam) ** -k))


def gompertz(eta, lam):
    return lambda x: (eta * mp.expm1(x / lam), eta / mp.mpf(lam) * mp.exp(x / lam))


class NormalG:
    def __init__(self, first, second, w=0.5):
        self.first, self.second, self.w = first, second, mp.mpf(w)

    def _branches(self, x):
        """Each branch's weight, half-normal argument and its derivative."""
        (h1, slope1), (h2, slope2) = self.first(mp.mpf(x)), self.second(mp.mpf(x))
        h1, h2 = min(h1, mp.mpf(400)), min(h2, mp.mpf("1e170"))
        return (self.w, mp.expm1(h1), slope1 * mp.exp(h1)), (1 - self.w, h2, slope2)

    def pdf(self, x):
        return sum(2 * w * mp.npdf(u) * slope for w, u, slope in self._branches(x))

    def cdf(self, x):
        return sum(w * mp.erf(min(u, 100) / mp.sqrt(2)) for w, u, _ in self._branches(x))

    def sf(self, x):
        def tail(u):
            return mp.erfc(u / mp.sqrt(2)) if u < 1e20 else 2 * mp.npdf(u) / u

        return sum(w * tail(u) for w, u, _ in self._branches(x))

    def logs(self, x):
        cdf, sf = self.cdf(x), self.sf(x)
        tails = (mp.log(cdf), mp.log1p(-cdf)) if cdf < 0.5 else (mp.log1p(-sf), mp.log(sf))
        return [
            float(value) if value > -1e299 else -np.inf for value in (mp.log(self.pdf(x)), *tails)
        ]

    def expect(self, function, upper=40):
        edges = [
            edge for edge in (0, 0.01, 0.5, 1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 12, 20) if edge < upper
        ]
        with mp.workdps(20):
            return mp.quad(lambda x: function(x) * self.pdf(x), [*edges, upper])


def nww(k1, lam1, k2, lam2):
    return NormalG(weibull(k1, lam1), weibull(k2, lam2))


TAIL_POINTS = np.concatenate(
    [np.geomspace(1e-10, 0.3, 9), np.linspace(0.5, 9, 18), np.geomspace(10, 1e7, 14)]
)
TAIL_PARAMS = [
    (2, 2.2, 6.5, 4.1),
    (0.3, 1.7, 0.3, 3),
    (20, 3, 20, 5),
    (20, 5, 0.3, 1),
    (0.3, 6, 20, 2),
    (1, 2, 1, 3),
]
