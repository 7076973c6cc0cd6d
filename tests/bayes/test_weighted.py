"""Posteriors under seasonal weights, on a simulated record whose time step changes."""

import arviz as az
import numpy as np
import pandas as pd
import pytest

from pymc_nww import InputError, compare, energy, fit, predictive, sample
from pymc_nww._bayes.draws.posterior import from_container
from pymc_nww._bayes.models.builtin import cell_model
from pymc_nww._data.observe import observe
from pymc_nww._data.validation import DataOptions
from pymc_nww._estimation.likelihood import Likelihood
from pymc_nww._models.catalogue import get_model

INDEX = pd.date_range("2021", "2021-06-30", freq="12h").append(
    pd.date_range("2021-07", "2021-12-31", freq="h")
)
SCALE = np.where(INDEX.month < 7, 8, 6)
RECORD = pd.Series(SCALE * np.random.default_rng(0).weibull(2, INDEX.size), INDEX).round(1)


@pytest.mark.parametrize(
    ("name", "options"),
    [("nww", {"resolution": 0.1}), ("weibull", {"calms": "censored"})],
)
def test_the_logp_is_the_weighted_likelihood(name, options):
    model = get_model(name)
    observations = observe(RECORD, DataOptions(weights="seasonal", calm_limit=1.0, **options))
    counts, params = observations.cell_counts, [2.0, 5.0, 3.0, 9.0][: len(model.names)]
    built = cell_model(model, observations, None, lambda logs: logs[: counts.size] @ counts)
    point = dict(zip(built.free_RVs, [*params, 0.1], strict=False))
    expected = Likelihood(model.family, observations).total(np.array([params]))[0][0]
    assert built["speed"].eval(point, mode="FAST_COMPILE") == pytest.approx(expected)


def test_what_needs_equal_weights_is_refused():
    with pytest.raises(InputError, match="holdout"):
        sample(RECORD, weights="seasonal", log_likelihood=True)
    with pytest.raises(InputError, match="holdout"):
        compare(RECORD, method="loo", weights="seasonal")


@pytest.mark.long
def test_the_posterior_matches_the_weighted_fit(tmp_path):
    options = {"weights": "seasonal", "resolution": 0.1, "calm_limit": 1.0}
    found = fit(RECORD, "weibull", **options)
    idata = sample(RECORD, "weibull", chains=2, cores=1, tune=300, random_seed=0, **options)
    idata.to_netcdf(tmp_path / "posterior.nc")
    idata = az.from_netcdf(str(tmp_path / "posterior.nc"))
    for name, value in found.params.items():
        assert float(idata.posterior[name].mean()) == pytest.approx(value, abs=found.se[name] / 4)
        assert float(idata.posterior[name].std()) == pytest.approx(found.se[name], rel=0.15)
    assert from_container(idata).observations.summary().items() <= found.to_dict().items()
    widths = [
        np.ptp(energy(one).table.loc["mean_speed", ["lower", "upper"]]) for one in (idata, found)
    ]
    assert widths[0] == pytest.approx(widths[1], rel=0.15)
    with pytest.raises(InputError, match="plot_posterior"):
        predictive(idata)
    with pytest.raises(InputError, match="holdout"):
        compare({"one": idata, "other": idata})
