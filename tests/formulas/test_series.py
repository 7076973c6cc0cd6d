import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats as sps

from pymc_nww import InputError, stats
from pymc_nww._formulas.series import series_polynomials


def test_coefficients_follow_the_papers_recursions():
    found = stats.series_coefficients(8)
    for n in range(9):
        factor = (-0.5) ** n / (math.factorial(n) * (2 * n + 1) * math.sqrt(2 * math.pi))
        for branch, a in enumerate([lambda s: 1, lambda s: 1 / (s + 1)]):
            c = [1.0]
            for k in range(1, 9):
                c.append(sum((2 * s * (n + 1) - k) * a(s) * c[k - s] for s in range(1, k + 1)) / k)
            assert_allclose(found[branch, n], factor * np.array(c), rtol=1e-12)


@pytest.mark.parametrize(
    "dist",
    [stats.nww(2, 2.2, 6.5, 4.1), stats.normal_g(sps.gamma(3), sps.lognorm(0.5, scale=2), 0.3)],
)
def test_series_converges_where_the_baselines_are_small(dist):
    x = np.array([0.2, 0.8, 1.4])
    assert_allclose(dist.series_cdf(x, 60), dist.cdf(x), rtol=1e-10)
    assert_allclose(dist.series_pdf(x, 60), dist.pdf(x), rtol=1e-10)


def test_series_diverges_when_integrated_term_by_term():
    # Each exponentiated density integrates to one, so the mass is the sum of the coefficients.
    masses = [series_polynomials(order)[0](1.0) for order in (20, 160)]
    assert masses == pytest.approx([12.6, -3.8e7], rel=0.02)


def test_bad_order():
    with pytest.raises(InputError, match="order"):
        stats.series_coefficients(-1)
