import numpy as np
import pymc as pm
import pytest
from numpy.testing import assert_allclose
from records import observe
from scipy.stats import weibull_min

from pymc_nww import Recorded
from pymc_nww._energy.reference_figures import histogram_edges

WIND = weibull_min(2, scale=3)
CENTRES = np.floor(WIND.rvs(300, random_state=0)) + 0.5


@pytest.mark.parametrize(("resolution", "share"), [(1, None), ("auto", 0.0)])
def test_recorded_follows_bin_centres(resolution, share):
    with pm.Model():
        rv = Recorded("v", pm.Weibull.dist(2, 3), resolution, calm_share=share, observed=CENTRES)
    outputs = [pm.logp(rv, CENTRES), pm.logcdf(rv, CENTRES), rv]
    logp, logcdf, draws = pm.compile([], outputs, random_seed=0, mode="FAST_COMPILE")()
    assert_allclose(np.exp(logp), WIND.cdf(CENTRES + 0.5) - WIND.cdf(CENTRES - 0.5))
    assert_allclose(logcdf, WIND.logcdf(CENTRES + 0.5))
    assert set(draws % 1) == {0.5}
    assert draws.min() == 0.5


@pytest.mark.parametrize("resolution", [None, 1])
def test_histograms_follow_bin_centres(resolution):
    assert_allclose(histogram_edges(observe(CENTRES, resolution=resolution))[:3], [0, 1, 2])
