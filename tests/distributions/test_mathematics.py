import pickle

import mpmath as mp
import numpy as np
import oracle
import pytest
from numpy.testing import assert_allclose
from records import TWO_PEAKS, simulated
from scipy import stats as sps

from pymc_nww import DataWarning, fit, stats

pytestmark = pytest.mark.filterwarnings("error::pymc_nww.ConvergenceWarning")
CASES = {
    "nww": (stats.nww(*TWO_PEAKS), TWO_PEAKS, oracle.nww),
    "pole": (stats.nww(0.8, 2.0, 2.5, 4.0), (0.8, 2.0, 2.5, 4.0), oracle.nww),
    "class": (
        stats.normal_g(sps.gamma(2.6, scale=1.1), sps.gompertz(0.3, scale=2.0), 0.3),
        (2.6, 1.1, 0.3, 2.0, 0.3),
        lambda k, lam, eta, scale, w: oracle.NormalG(
            oracle.gamma(k, lam), oracle.gompertz(eta, scale), w
        ),
    ),
}
SLOW_ORACLE = [pytest.mark.long, pytest.mark.without_pymc]


@pytest.fixture(params=["nww", "pole", pytest.param("class", marks=SLOW_ORACLE)])
def case(request):
    dist, params, build = CASES[request.param]
    return dist, build(*params), params, build


def close(found, exact):
    assert_allclose(found, complex(exact), rtol=1e-8)


def test_moments_and_transforms(case):
    dist, exact, *_ = case
    mean = exact.expect(lambda x: x)
    close(dist.mean(), mean)
    close(dist.moment(3), exact.expect(lambda x: x**3))
    close(dist.central_moment(3), exact.expect(lambda x: (x - mean) ** 3))
    close(dist.incomplete_moment(2, 2.7), exact.expect(lambda x: x**2, 2.7))
    close(dist.mgf(0.7), exact.expect(lambda x: mp.exp(0.7 * x)))
    close(dist.cf(1.3), exact.expect(lambda x: mp.expj(1.3 * x)))
    close(
        dist.probability_weighted_moment(1, 2, 1),
        exact.expect(lambda x: x * exact.cdf(x) ** 2 * exact.sf(x)),
    )


def test_entropies_and_order_statistics(case):
    dist, exact, *_ = case
    close(dist.entropy(), exact.expect(lambda x: -mp.log(exact.pdf(x))))
    close(dist.renyi_entropy(2), -mp.log(exact.expect(exact.pdf)))
    close(dist.renyi_entropy(0.5), 2 * mp.log(exact.expect(lambda x: exact.pdf(x) ** -0.5)))
    second = dist.order_statistic(2, 5)
    close(second.mean(), exact.expect(lambda x: x * 20 * exact.cdf(x) * exact.sf(x) ** 3))
    close(second.pdf(2.0), 20 * exact.cdf(2) * exact.sf(2) ** 3 * exact.pdf(2))
    close(second.cdf(2.0), 1 - exact.sf(2) ** 5 - 5 * exact.cdf(2) * exact.sf(2) ** 4)
    close(second.cdf(second.ppf(0.3)), 0.3)


def test_peaks(case):
    dist, exact, *_ = case
    grid = np.linspace(1e-9, 10, 100_001)
    density = np.concatenate([[0], dist.pdf(grid), [0]])
    tops = grid[(density[1:-1] > density[:-2]) & (density[1:-1] > density[2:])]
    assert_allclose(dist.peaks(), tops, atol=2e-4)
    for peak in dist.peaks()[dist.peaks() > 0]:
        close(
            peak,
            mp.findroot(lambda x: mp.diff(exact.pdf, x, h=mp.mpf("1e-12")), peak, verify=False),
        )


def test_information(case):
    dist, _, params, build = case
    x, size = [0.3, 1.7, 2.9, 4.4], len(params)

    def loglik(*p):
        return sum(mp.log(build(*p).pdf(one)) for one in x)

    orders = np.eye(size, dtype=int)
    exact = [
        [-float(mp.diff(loglik, params, (a + b).tolist(), h=mp.mpf("1e-10"))) for a in orders]
        for b in orders
    ]
    assert_allclose(dist.observed_information(x), exact, rtol=1e-8, atol=1e-10)

    def score(at, i):
        return (
            mp.log(build(*params[:i], params[i] + mp.mpf("1e-9"), *params[i + 1 :]).pdf(at))
            - mp.log(build(*params[:i], params[i] - mp.mpf("1e-9"), *params[i + 1 :]).pdf(at))
        ) * 5e8

    def product(at, i, j):
        with mp.workdps(35):
            return score(at, i) * score(at, j)

    expected = dist.expected_information()
    for i, j in [(0, 0), (1, 2)]:
        close(expected[i, j], build(*params).expect(lambda at, i=i, j=j: product(at, i, j), 12))


def test_score_of_any_scipy_baselines():
    def exact(at, *p):
        def logistic(x):
            return mp.log1p(mp.exp((x - p[0]) / p[1])), 1 / p[1] / (1 + mp.exp((p[0] - x) / p[1]))

        return mp.log(oracle.NormalG(logistic, oracle.weibull(2, mp.sqrt(2) * p[2]), p[3]).pdf(at))

    dist, params = (
        stats.normal_g(sps.logistic(2, 0.7), sps.rayleigh(scale=3), 0.4),
        (2, 0.7, 3, 0.4),
    )
    assert dist.param_names == ("loc1", "scale1", "scale2", "w")
    slopes = [
        float(mp.diff(lambda *p: exact(1.5, *p), params, order))
        for order in np.eye(4, dtype=int).tolist()
    ]
    assert_allclose(dist.score(1.5), slopes, rtol=1e-8)


def test_where_transforms_and_entropies_do_not_exist():
    assert stats.nww(*TWO_PEAKS).mgf_domain() == (-np.inf, np.inf)
    assert stats.nww(2, 2, 0.5, 4).mgf_domain()[1] == pytest.approx(1 / 8)
    heavy = stats.nww(2, 2, 0.4, 4)
    assert heavy.mgf(0.01) == np.inf
    assert 0 < heavy.mgf(-1) < heavy.mgf(0) == 1
    assert heavy.renyi_entropy(2) == -np.inf
    assert stats.normal_g(sps.gamma(2), sps.lognorm(0.5)).mgf_domain() == (-np.inf, 0)


@pytest.mark.parametrize("params", oracle.TAIL_PARAMS)
def test_scipy_twin_matches_mpmath(params):
    dist, x = pickle.loads(pickle.dumps(stats.nww(*params))), oracle.TAIL_POINTS
    found = np.transpose([dist.logpdf(x), dist.logcdf(x), dist.logsf(x)])
    assert_allclose(found, [oracle.nww(*params).logs(one) for one in x], rtol=1e-9, atol=1e-300)
    assert_allclose(dist.sf(dist.isf([1e-200, 0.2])), [1e-200, 0.2], rtol=1e-9)
    assert sps.kstest(dist.rvs(5000, random_state=3), dist.cdf).pvalue > 0.001


def test_scipy_conventions():
    assert stats.nww.pdf([[1.0], [2.0]], [1, 2, 3], 2, 3, 4).shape == (2, 3)
    assert np.isnan(stats.nww.pdf(1, -1, 2, 3, 4))
    assert_allclose(
        stats.nww.mean([2, 2], 2.2, 6.5, 4.1, scale=2), 2 * stats.nww(*TWO_PEAKS).mean()
    )
    x = simulated(n=500)
    assert stats.nww.fit(x) == (*fit(x).params.values(), 0, 1)
    assert stats.nww.fit(x, 2, 2.2, 6.5, 4.1, fk1=2)[0] == 2
    with pytest.warns(DataWarning, match="1 zeros"):
        stats.nww.fit(np.append(x, 0))


def test_scipy_fit_with_a_fixed_shape_or_censoring_starts_well():
    x = 10 * simulated()
    assert_allclose(stats.nww.fit(x, fk1=2)[:4], [2, 22, 6.5, 41], rtol=0.06)
    censored = sps.CensoredData.right_censored(np.minimum(x, 43), x > 43)
    assert_allclose(stats.nww.fit(censored)[:4], [2, 22, 6.5, 41], rtol=0.1)


def test_moments_that_do_not_exist():
    assert stats.normal_g(sps.cauchy(), sps.norm()).moment(1) == -np.inf
    assert stats.normal_g(sps.t(2), sps.norm()).moment(2) == np.inf
    assert np.isfinite(stats.normal_g(sps.t(4), sps.norm()).moment(2))
