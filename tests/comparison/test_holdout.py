import numpy as np
import pandas as pd
import pytest
from records import simulated_series
from scipy import stats as sps

from pymc_nww import InputError, compare, fit
from pymc_nww._comparison.selection import simplest_within_noise


@pytest.mark.parametrize(("decimals", "tolerance"), [(1, 0.02), (None, 0.05)])
def test_scores_equal_refits_by_hand(decimals, tolerance):
    x = simulated_series(n=168 * 20, decimals=decimals).clip(0.1)
    table = compare(x, ["weibull", "nww"], "holdout", block="7D").table
    weeks, fold = x.to_numpy().reshape(20, 168), np.arange(20) % 5
    scores = {name: np.empty(20) for name in table.index}
    for name, score in scores.items():
        for i in range(5):
            score[fold == i] = (
                fit(weeks[fold != i].ravel(), name).dist.logpdf(weeks[fold == i]).sum(axis=1)
            )
    assert list(table.index) == ["nww", "weibull"]
    assert table["elpd"].tolist() == pytest.approx(
        [score.sum() for score in scores.values()], abs=tolerance
    )
    assert table.loc["weibull", "dse"] == pytest.approx(
        20 * sps.sem(scores["weibull"] - scores["nww"]), rel=1e-3
    )


def test_simpler_models_win_only_within_noise():
    table = pd.DataFrame(
        {"n_params": [5, 5, 4, 4, 2], "elpd_diff": [0, -1, -5, -9, -900], "dse": [0, 3, 3, 4, 950]},
        list("abcde"),
    )
    assert simplest_within_noise(table) == "c"
    assert simplest_within_noise(table[:1]) == "a"


def test_auto_says_what_it_picked():
    x = sps.weibull_min(2, scale=3).rvs(3000, random_state=0).round()
    found = fit(x, "auto", resolution=1)
    assert found.model == "weibull"
    assert "auto picked weibull" in repr(found)
    with pytest.raises(InputError, match="time order"):
        fit([1, 2, 3], "auto", counts=[4, 5, 6])


@pytest.mark.long
@pytest.mark.without_pymc
def test_auto_finds_two_peaks():
    found = fit(simulated_series(), "auto", resolution=0.1)
    assert len(found.params) == 4
    assert len(found.dist.peaks()) == 2
