"""Times, dependence, random effects, rows and new data in a user's model. Draws are made up."""

import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytest
import xarray as xr
from scipy import optimize, signal, special, stats

from pymc_nww import (
    DataWarning,
    InputError,
    Recorded,
    build_model,
    energy,
    fit,
    fit_groups,
    plot_posterior,
    predictive,
    sample,
)
from pymc_nww._bayes import compat

CURVE = ([3, 12, 25], [0, 3000, 3000])
MEAN = special.gamma(1.5)  # of a Weibull with shape 2 and scale 1


@pytest.fixture(autouse=True)
def uncompiled():
    with pytensor.config.change_flags(mode="FAST_COMPILE", cxx=""):
        yield


def posterior_of(attrs=None, **draws):
    variables = {
        name: (("chain", "draw", f"{name}_dim_0")[: np.ndim(own) + 1], np.array(own, float)[None])
        for name, own in draws.items()
    }
    return compat.container({"posterior": xr.Dataset(variables, attrs=attrs)})


def correlated(size, correlation=0.9):
    noise = np.random.default_rng(0).normal(size=size) * np.sqrt(1 - correlation**2)
    return signal.lfilter([1], [1, -correlation], noise)


def series(size, step):
    values = stats.weibull_min(2, scale=8).ppf(special.ndtr(correlated(size)))
    return pd.Series(values.round(1), pd.date_range("2021", periods=size, freq=step))


def says(sentences, words):
    return any(words in sentence for sentence in sentences)


def width(found):
    return found.table.loc["mean_speed", "upper"] - found.table.loc["mean_speed", "lower"]


def weibull_model(speeds):
    with pm.Model(coords={"time": speeds.index}) as model:
        wind = pm.Weibull.dist(pm.LogNormal("k"), pm.LogNormal("lam"))
        Recorded("v", wind, resolution=0.1, observed=speeds, dims="time")
    return model


def near(rng, **centres):
    return {name: centre * rng.lognormal(0, 0.01, 40) for name, centre in centres.items()}


def test_a_winter_is_no_year_and_its_dependence_is_told():
    speeds = series(2000, "h")
    result = fit(speeds, "weibull", resolution=0.1)
    draws = near(np.random.default_rng(0), **result.params)
    found = energy(posterior_of(**draws), CURVE, model=weibull_model(speeds))
    expected = energy(result, CURVE)
    assert "whole year" in found.headline
    assert says(found.warnings, "times too narrow")
    assert [note[:60] for note in found.warnings] == [note[:60] for note in expected.warnings]


@pytest.mark.parametrize("built", [False, True])
def test_weights_and_blocks_are_those_of_a_fit(built):
    speeds = series(2200, "6h")
    speeds.iloc[100:130] = np.nan
    options = {"block": "7D", "weights": "seasonal"}
    expected = energy(fit(speeds, "weibull", resolution=0.1, calms="censored", **options), CURVE)
    model = weibull_model(speeds)
    if built:
        model = build_model(speeds, "weibull", resolution=0.1, calms="censored")
    idata = posterior_of(options, **near(np.random.default_rng(0), k=2, lam=8))
    found = energy(idata, CURVE, model=model)
    columns = ["readings", "wasp"]
    np.testing.assert_allclose(found.table[columns], expected.table[columns])
    assert found.table["long_term_upper"].notna().all()
    assert says(found.notes, "blocks of 7")
    assert not says(found.warnings, "too narrow")
    assert plot_posterior(idata, model=model).axes
    with pytest.raises(InputError, match="simulated under weights"):
        predictive(idata, model=model)


def test_rows_are_pooled_by_the_seasonal_weights():
    times = pd.date_range("2021", "2022-06-30", freq="D")
    lam = np.where(times.month <= 6, 9.0, 5.0)
    with pm.Model(coords={"time": times}):
        speeds = lam * np.random.default_rng(0).weibull(2, lam.size)
        pm.Weibull("v", 2, pm.HalfFlat("a") * lam, observed=speeds, dims="time")
        found = energy(posterior_of({"weights": "seasonal"}, a=[1]))
    assert found["mean_speed"] == pytest.approx(MEAN * (9 * 181.25 + 5 * 184) / 365.25, rel=1e-4)


def regression(seed, x, shape=2.0, noise=None):
    """With draws from the large-sample posterior of a Weibull regression."""
    rng = np.random.default_rng(seed)
    speeds = 6 * np.exp(0.25 * x) * (rng.weibull(shape, x.size) if noise is None else noise)

    def cost(p):
        return -stats.weibull_min.logpdf(speeds, np.exp(p[0]), 0, np.exp(p[1] + p[2] * x)).sum()

    best = optimize.minimize(cost, [0.7, 1.8, 0.25])
    with pm.Model() as model:
        p = pm.Flat("p", shape=3)
        pm.Weibull("v", pm.math.exp(p[0]), pm.math.exp(p[1] + p[2] * x), observed=speeds)
    shifts = rng.multivariate_normal(np.zeros(3), best.hess_inv, 30)
    return energy(posterior_of(p=best.x + np.r_[shifts, -shifts]), model=model)


def test_a_true_model_is_not_warned_though_its_covariate_is_persistent():
    for seed in range(4):
        assert regression(seed, 2 * correlated(400)).warnings == []


@pytest.mark.long
def test_the_misfit_test_holds_its_level():
    x = np.random.default_rng(5).normal(size=400)
    assert sum(says(regression(seed, x).warnings, "misfits") for seed in range(40)) <= 1


def test_a_wrong_model_is_caught_and_gets_no_rival_without_its_covariate():
    noise = np.random.default_rng(1).lognormal(0, 0.6, 3000)
    found = regression(0, correlated(3000), noise=noise)
    assert says(found.warnings, "This model misfits")
    assert not says(found.warnings, "model=")


@pytest.mark.parametrize("by", ["day", "hour"])
def test_effects_of_days_vary_and_those_of_hours_do_not(by):
    rng, hours = np.random.default_rng(0), np.arange(1440)
    index = hours // 24 if by == "day" else hours % 24
    effects = rng.normal(2, 0.3, index.max() + 1)
    draws = rng.normal(effects, 0.01, (300, effects.size))
    with pm.Model(coords={"time": pd.date_range("2021", periods=1440, freq="h")}):
        lam = pm.math.exp(pm.Normal("level", 2, 0.3, shape=effects.size))[index]
        speeds = np.exp(effects)[index] * rng.weibull(2, 1440)
        pm.Weibull("v", 2, lam, observed=speeds, dims="time")
        found = energy(posterior_of(level=draws))
        one_day = energy(posterior_of(level=draws[:20]), rows=hours < 24)
    known = MEAN * np.exp(draws).mean(axis=1)
    expected = np.ptp(np.quantile(known, [0.025, 0.975]))
    if by == "day":
        expected = 2 * 1.96 * stats.sem(MEAN * np.exp(effects))
    assert found["mean_speed"] == pytest.approx(np.median(known), rel=1e-5)
    assert width(found) == pytest.approx(expected, rel=0.15)
    assert says(found.notes, "random effects") == (by == "day")
    assert says(one_day.warnings, "conditional") == (by == "day")
    assert not says(found.warnings, "too narrow")


def test_a_few_days_are_random_too_unless_new_data_pick_one():
    rng, days = np.random.default_rng(0), np.arange(240) // 24
    effects = rng.normal(2, 0.3, 10)
    with pm.Model(coords={"time": pd.date_range("2021", periods=240, freq="h")}):
        lam = pm.math.exp(pm.Normal("level", 2, 0.3, shape=10))[pm.Data("day", days)]
        pm.Weibull("v", 2, lam, observed=np.exp(effects)[days] * rng.weibull(2, 240), dims="time")
        idata = posterior_of(level=rng.normal(effects, 0.01, (300, 10)))
        found, one_day = energy(idata), energy(idata, data={"day": 3})
    assert width(found) == pytest.approx(2 * 1.96 * stats.sem(MEAN * np.exp(effects)), rel=0.2)
    assert says(one_day.warnings, "conditional")
    assert not says(one_day.notes, "include the variation")


@pytest.fixture
def masts():
    speeds = np.random.default_rng(0).weibull(2, (200, 2)) * [4, 8]
    times = pd.date_range("2021", periods=200, freq="h")
    with pm.Model(coords={"time": times, "station": ["a", "b"]}) as model:
        height = pm.Data("height", np.full(200, 10.0))[:, None]
        lam = pm.LogNormal("lam", pm.Data("centre", 1.0), dims="station") * (height / 10) ** 0.2
        pm.Weibull("v", 2, lam, observed=speeds, dims=("time", "station"))
    return posterior_of(lam=[[4, 8]]), model, speeds


def test_rows_give_one_stations_figures(masts):
    idata, model, speeds = masts
    for rows in (
        np.tile([False, True], (200, 1)),
        np.s_[:, 1],
        xr.DataArray([True, False], {"station": ["b", "a"]}),
        pd.Series({"b": True, "a": False}),
        pd.DataFrame({"b": True, "a": False}, pd.Index(model.coords["time"])),
        pd.DataFrame({"b": True, "a": False}, pd.Index(model.coords["time"])).T,
    ):
        row = energy(idata, model=model, rows=rows).table.loc["mean_speed"]
        assert row["estimate"] == pytest.approx(8 * MEAN)
        assert row["readings"] == pytest.approx(speeds[:, 1].mean())
    assert energy(idata, model=model, rows=(0, 0))["mean_speed"] == pytest.approx(4 * MEAN)


def test_a_mask_in_another_order_is_paired_with_the_readings_or_refused():
    speeds, idata = series(200, "h"), posterior_of(k=[2], lam=[8])

    def mean_of_strong(observed, ordered):
        with pm.Model(coords={"row": range(200)}):
            wind = pm.Weibull.dist(pm.LogNormal("k"), pm.LogNormal("lam"))
            Recorded("v", wind, resolution=0.1, observed=observed, dims="row")
            return energy(idata, rows=ordered > 8).table.loc["mean_speed", "readings"]

    expected = pytest.approx(speeds[speeds > 8].mean())
    shuffled = speeds.reset_index(drop=True).sample(frac=1, random_state=0)
    by_mast = speeds.set_axis(pd.MultiIndex.from_product([["a", "b"], speeds.index[:100]]))
    assert mean_of_strong(shuffled, shuffled) == expected
    assert mean_of_strong(by_mast, by_mast[::-1]) == expected
    with pytest.raises(InputError, match="row numbers"):
        mean_of_strong(shuffled.to_numpy(), shuffled)
    with pytest.raises(InputError, match="pair off"):
        mean_of_strong(by_mast.droplevel(0), by_mast.droplevel(0)[::-1])


def test_a_few_rows_do_not_borrow_the_records_year():
    idata, model = posterior_of(k=[2], lam=[8]), weibull_model(series(800, "12h"))
    for rows in ([5], [5, 6]):
        found = energy(idata, CURVE, model=model, rows=rows)
        assert found.table["long_term_upper"].isna().all()
    assert "no whole year" in found.headline


def test_a_check_that_cannot_run_does_not_clear_the_readings():
    found = energy(posterior_of(k=[2], lam=[8]), model=weibull_model(series(300, "h")))
    assert not says(found.notes, "no dependence")
    assert says(found.warnings, "taken as independent")


def test_a_number_in_data_follows_the_length_of_the_arrays():
    with pm.Model():
        lam = pm.HalfFlat("a") * pm.Data("x", np.ones(50)) * pm.Data("z", np.ones(50))
        pm.Weibull("v", 2, lam, observed=series(50, "h"))
        found = energy(posterior_of(a=[4]), data={"x": 2, "z": [1, 2, 6]})
    assert found["mean_speed"] == pytest.approx(24 * MEAN)


def test_new_data_leave_the_model_as_it_is(masts):
    idata, model, _ = masts
    found = energy(idata, model=model, data={"height": 120}, rows=np.s_[:, 0])
    assert found["mean_speed"] == pytest.approx(4 * MEAN * 12**0.2)
    assert found.table["readings"].isna().all()
    assert not says(found.notes, "misfits")
    found = energy(idata, model=model, data={"height": [10, 40, 90]})
    assert found["mean_speed"] == pytest.approx(6 * MEAN * np.mean(np.array([1, 4, 9]) ** 0.2))
    assert (model["height"].get_value() == 10).all()


def test_rows_and_data_that_cannot_be_used_are_refused(masts):
    idata, model, _ = masts
    for options, message in [
        ({"rows": np.ones(7, bool)}, "mask or indices"),
        ({"rows": [0.5]}, "mask or indices"),
        ({"rows": np.arange(200) % 2}, "only 0 and 1"),
        ({"rows": pd.Series(True, pd.date_range("2022", periods=200, freq="h"))}, "pair off"),
        ({"rows": np.zeros(200, bool)}, "no valid reading"),
        ({"data": {"hight": 1}}, "Did you mean 'height'"),
        ({"data": {"centre": 2}}, "does not depend on centre"),
        ({"data": {"height": np.nan}}, "finite"),
        ({"data": {"height": [[1, 2]]}}, "as many axes"),
        ({"data": {"height": np.ones(5)}, "rows": [0]}, "another length"),
    ]:
        with pytest.raises(InputError, match=message):
            energy(idata, model=model, **options)
    speeds = series(1500, "h")
    for result in (fit(speeds, "weibull"), fit_groups(speeds[:1400], "month", "weibull")):
        with pytest.raises(InputError, match="your own model"):
            energy(result, rows=[0])


@pytest.mark.long
@pytest.mark.filterwarnings("ignore::pymc_nww.ConvergenceWarning")
def test_sample_warns_of_dependence_in_any_model():
    options = {"draws": 50, "tune": 50, "chains": 1, "random_seed": 0, "progressbar": False}
    with pm.Model():
        pm.Normal("y", pm.Normal("mu"), observed=correlated(600))
        with pytest.warns(DataWarning, match="times too narrow.*block"):
            assert "too narrow" in sample(**options).posterior.attrs["notes"]
        with pytest.warns(DataWarning, match="no times"):
            notes = sample(block=20, **options).posterior.attrs["notes"]
        assert "times too narrow" not in notes


@pytest.mark.long
@pytest.mark.filterwarnings("ignore::pymc_nww.ConvergenceWarning")
def test_sample_warns_of_dependent_readings_only():
    options = {"draws": 20, "tune": 20, "chains": 1, "random_seed": 0, "progressbar": False}
    speeds = series(600, "h")
    with pytest.warns(DataWarning, match="times too narrow.*block"):
        idata = sample(speeds, "weibull", **options)
    assert says(energy(idata).warnings, "times too narrow")
    idata = sample(np.random.default_rng(0).permutation(speeds), "weibull", **options)
    assert "too narrow" not in idata.posterior.attrs["notes"]
    assert says(energy(idata).notes, "no dependence")
