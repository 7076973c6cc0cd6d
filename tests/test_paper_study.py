import runpy

import numpy as np
import pytest
from numpy.testing import assert_allclose
from records import ROOT, SCENARIOS
from scipy.stats import kstest

from pymc_nww import stats

STUDY = runpy.run_path(str(ROOT / "examples" / "paper_monte_carlo.py"))


def test_the_published_bias_is_the_mean_absolute_error():
    tasks = STUDY["tasks"]([(1, 500)], 600, local=True, seed=0)
    table = STUDY["summarise"](tasks, [STUDY["replicate"](task) for task in tasks])
    assert_allclose(table["mae"], table["paper_bias"], rtol=0.12)
    assert_allclose(table["mse"], table["paper_mse"], rtol=0.25)
    assert (abs(table["bias"]) < 0.6 * table["paper_bias"]).all()


@pytest.mark.parametrize("params", SCENARIOS)
def test_acceptance_rejection_agrees_with_the_exact_law(params):
    x = STUDY["acceptance_rejection"](params, 50_000, np.random.default_rng(0))
    assert kstest(x, stats.nww(*params).cdf).pvalue > 0.01
