"""`block` and `weights` for a user's model, on simulated series."""

import warnings

import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytest
from numpy.testing import assert_allclose
from records import QUIET, simulated_series
from scipy import signal, special, stats

from pymc_nww import (
    ConvergenceWarning,
    DataWarning,
    InputError,
    Recorded,
    build_model,
    compare,
    energy,
    sample,
)
from pymc_nww._bayes.dependence.blocks import blocks_for
from pymc_nww._bayes.sampling.options import sampler_options
from pymc_nww._bayes.sampling.user import UserTarget

N = 2400
TIMES = pd.date_range("2021", periods=N, freq="4h")
WAVE = np.cos(np.arange(N) * np.pi)


@pytest.fixture
def uncompiled():
    with pytensor.config.change_flags(mode="FAST_COMPILE", cxx=""):
        yield


def autoregression(correlation, seed=0, columns=()):
    noise = np.random.default_rng(seed).normal(size=(N, *columns))
    return signal.lfilter([np.sqrt(1 - correlation**2)], [1, -correlation], noise, axis=0)


def adjusted(model, block=24, weights=None):
    """The means and spreads by Laplace's approximation, which is exact for these normal models."""
    blocks = blocks_for(model, block, weights)
    target = UserTarget(model, sampler_options({}, user_model=True), blocks)
    plan, blocks, failures = target.adjust()
    best = plan.modes[0]
    return best.point, np.sqrt(np.diag(np.linalg.inv(best.information))), blocks, failures


def block_error(x, length=24):
    return x.reshape(-1, length * x[0].size).mean(axis=1).std(ddof=1) / np.sqrt(N / length)


@pytest.mark.usefixtures("uncompiled")
def test_readings_widen_what_they_decide_and_leave_the_rest():
    x = 5 + autoregression(0.9)
    with pm.Model(coords={"time": TIMES}) as model:
        mean = pm.Normal("mean", 0, 50)
        pm.Normal("unseen", 3, 2)
        pm.Normal("x", mean + pm.Normal("wave") * WAVE, 1, observed=x, dims="time")
    means, spreads, _, failures = adjusted(model)
    assert not failures
    assert_allclose(means, [x.mean(), 3, np.mean(x * WAVE)], atol=1e-3)
    # Successive readings pin the fast wave down better than independent ones, which is not claimed.
    assert_allclose(spreads, [block_error(x), 2, N**-0.5], rtol=0.05)


@pytest.mark.usefixtures("uncompiled")
@pytest.mark.parametrize("correlation", [0, 0.9])
def test_a_prior_is_weighed_against_what_the_blocks_say(correlation):
    x = autoregression(correlation)
    with pm.Model() as model:
        pm.Normal("x", pm.Normal("mean", 0.2, N**-0.5), 1, observed=x)
    [mean], [spread], _, _ = adjusted(model)
    precisions = [block_error(x) ** -2 if correlation else N, N]
    assert spread == pytest.approx(sum(precisions) ** -0.5, rel=0.01)
    assert mean == pytest.approx(np.average([x.mean(), 0.2], weights=precisions), abs=spread / 20)


@pytest.mark.usefixtures("uncompiled")
@pytest.mark.parametrize("joint", [False, True])
def test_stations_share_their_blocks(joint):
    x = autoregression(0.8)[:, None] + 0.1 * autoregression(0, 1, [3])
    with pm.Model(coords={"time": TIMES, "station": range(3)}) as model:
        mean, dims = pm.Normal("mean", 0, 50), ("time", "station")
        if joint:
            pm.MvNormal("x", mean * np.ones(3), np.eye(3), observed=x, dims=dims)
        else:
            pm.Normal("x", mean, 1, observed=x, dims=dims)
    assert adjusted(model, "4D")[1] == pytest.approx(block_error(x), rel=0.05)


@pytest.mark.usefixtures("uncompiled")
@pytest.mark.parametrize("events", [0, 1])
def test_an_event_that_hardly_came_leaves_the_rest_adjusted(events):
    """Where it never came, its score is the same in every row."""
    x = autoregression(0.9)
    with pm.Model(coords={"time": TIMES}) as model:
        mean, share = pm.Normal("mean", 0, 50), pm.Beta("share", 1, 1)

        def logp(value, mean, share):
            rare = np.arange(N) < events
            return -((value - mean) ** 2) / 2 + pm.math.log(pm.math.where(rare, share, 1 - share))

        pm.CustomDist("x", mean, share, logp=logp, observed=x, dims="time")
    _, spreads, _, failures = adjusted(model)
    assert not failures
    assert spreads[0] == pytest.approx(block_error(x), rel=0.1)


@pytest.mark.usefixtures("uncompiled")
def test_weights_give_the_mean_of_monthly_means_and_its_error():
    times = pd.date_range("2021", "2021-06-30", freq="12h").append(
        pd.date_range("2021-07", "2021-12-31", freq="2h")
    )
    x = pd.Series(np.random.default_rng(0).normal(np.where(times.month < 7, 8, 6)), times)
    with pm.Model(coords={"time": times}) as model:
        pm.Normal("x", pm.Normal("mean", 0, 50), 1, observed=x, dims="time")
    [mean], [spread], blocks, _ = adjusted(model, None, "seasonal")
    monthly = x.groupby(times.month).agg(["mean", "size"])
    days = pd.date_range("2021", periods=12, freq="MS").days_in_month.to_numpy() / 365
    assert mean == pytest.approx(monthly["mean"] @ days, abs=0.005)
    weights = (days / monthly["size"]).loc[times.month].to_numpy()
    assert spread == pytest.approx(np.linalg.norm(weights * (x - mean)), rel=0.06)
    assert blocks.as_attrs() == {"weights": "seasonal"}


@pytest.mark.usefixtures("uncompiled")
def test_weights_by_hour_restore_lost_nights():
    times = pd.date_range("2021", "2021-12-31 23:00", freq="6h")
    times = times[(times.hour > 0) | (times.day % 2 == 0)]
    x = pd.Series(np.random.default_rng(0).normal(np.where(times.hour > 0, 8, 4)), times)
    with pm.Model(coords={"time": times}) as model:
        pm.Normal("x", pm.Normal("mean", 0, 50), 1, observed=x, dims="time")
    expected = x.groupby(times.hour).mean().mean()
    assert adjusted(model, None, "month_hour")[0] == pytest.approx(expected, abs=0.02)


@pytest.mark.usefixtures("uncompiled")
def test_a_parameter_of_one_block_is_named_and_not_narrowed():
    with pm.Model() as model:
        level = pm.Normal("level", 0, 5, shape=10)
        pm.Normal("x", level[np.arange(N) // 240], 1, observed=autoregression(0.9))
    _, spreads, _, [failure] = adjusted(model, 240)
    assert "cannot be trusted for level" in str(failure)
    assert_allclose(spreads, 240**-0.5, rtol=1e-3)


@pytest.mark.usefixtures("uncompiled")
@pytest.mark.parametrize(("unit", "stated_noise"), [(1, 0.08), (1e8, 1), (1e-6, 1)])
def test_neither_units_nor_overdispersion_hide_dependence(unit, stated_noise):
    x = unit * (5 + autoregression(0.9))
    with pm.Model() as model:
        mean = pm.Normal("mean", np.float64(5 * unit), np.float64(50 * unit))
        pm.Normal("x", mean, np.float64(stated_noise * unit), observed=x)
    assert adjusted(model)[1] == pytest.approx(block_error(x), rel=0.05)


@pytest.mark.usefixtures("uncompiled")
@pytest.mark.parametrize(("shift", "tightness"), [(0.3, 12), (2, 3)])
def test_a_tight_prior_at_odds_with_the_readings_yields_as_far_as_it_should(shift, tightness):
    x, prior_sd = shift + autoregression(0.9), N**-0.5 / tightness
    with pm.Model() as model:
        pm.Normal("x", pm.Normal("mean", 0, prior_sd), 1, observed=x)
    expected = x.mean() / (1 + (block_error(x) / prior_sd) ** 2)
    assert adjusted(model)[0] == pytest.approx(expected, abs=0.2 * prior_sd)


def years_of_wind(between_years, season=0.0):
    """A model of the trend in 24 years of simulated weekly means."""
    rng, times = np.random.default_rng(0), pd.date_range("2000", "2023-12-31", freq="7D")
    year = times.year.to_numpy() - 2000
    x = rng.normal(0, between_years, 24)[year] + rng.normal(size=times.size)
    x += season * np.cos(2 * np.pi * times.day_of_year.to_numpy() / 365)
    with pm.Model(coords={"time": times}) as model:
        line = pm.Normal("level") + pm.Normal("trend") * (year - 11.5)
        pm.Normal("x", line, 1, observed=x, dims="time")
    return model, stats.linregress(range(24), pd.Series(x).groupby(year).mean()).stderr


@pytest.mark.usefixtures("uncompiled")
def test_years_that_differ_get_longer_blocks_or_a_warning():
    model, error = years_of_wind(between_years=0.5)
    _, spreads, blocks, _ = adjusted(model, "auto")
    assert blocks.length == "365D"
    assert spreads[1] == pytest.approx(error, rel=0.25)
    _, _, blocks, _ = adjusted(model, "30D")
    [doubt] = blocks.doubts
    assert blocks.length == "30D"
    assert "too short" in str(doubt)
    assert "block='365D'" in str(doubt)


@pytest.mark.usefixtures("uncompiled")
def test_blocks_stay_with_a_warning_if_a_station_spans_too_few_longer_ones():
    rng, times = np.random.default_rng(0), pd.date_range("2000", "2011-12-31", freq="2D")
    times = times[(times.year != 2004) | (times.day_of_year < 3)]
    x = rng.normal(size=12)[times.year - 2000] + rng.normal(size=times.size)
    with pm.Model(coords={"time": times}) as model:
        level = pm.Normal("level", 0, 5, shape=2)[(times.year > 2009).astype(int)]
        pm.Normal("x", level, 1, observed=x, dims="time")
    _, _, blocks, failures = adjusted(model, "auto")
    assert not failures
    assert "record is too short for such blocks" in str(blocks.doubts[0])


@pytest.mark.usefixtures("uncompiled")
@pytest.mark.parametrize("season", [0, 1.5])
def test_like_years_keep_their_blocks_whatever_the_seasons(season):
    blocks = adjusted(years_of_wind(0, season)[0], "auto")[2]
    assert (blocks.length, blocks.doubts) == ("30D", [])


SHORT = {"draws": 600, "tune": 300, "chains": 2, "random_seed": 0, **QUIET}


@pytest.mark.long
@pytest.mark.quick_on_pymc6
@pytest.mark.filterwarnings("ignore:Sampling .* did not converge")
def test_a_mode_within_noise_is_sampled_and_gets_its_share():
    x = autoregression(0.95)
    x += 0.05 - x.mean()
    with pm.Model() as model:
        # The mean is near -0.3 or near 0.3, and only the readings' own mean says which.
        side = pm.NormalMixture("side", [0.5, 0.5], [-0.3, 0.3], 0.02)
        pm.Normal("x", side, 1, observed=x)
    with pytest.warns(DataWarning, match="no times, so blocks are cut by row"):
        idata = sample(model, block=120, **SHORT)
    error = block_error(x, 120) * stats.t.ppf(0.95, 19) / stats.norm.ppf(0.95)
    expected = special.softmax(stats.norm.logpdf(0.05, [0.3, -0.3], np.hypot(error, 0.02)))
    assert 0.05 < expected[1] < 0.4
    assert_allclose(idata.posterior.attrs["mode_weights"], expected, atol=0.02)
    rival = idata.posterior["side"].values[idata.sample_stats["mode"].values == 1]
    assert rival.std() == pytest.approx((0.02**-2 + error**-2) ** -0.5, rel=0.25)


@pytest.mark.long
@pytest.mark.filterwarnings("ignore:Sampling .* did not converge")
@pytest.mark.parametrize(
    "options",
    [
        {"nuts_sampler": "pymc"},
        {"nuts_sampler": "nutpie"},
        pytest.param(
            {"nuts_sampler": "nutpie", "nuts_sampler_kwargs": {"backend": "jax"}},
            marks=pytest.mark.quick_on_pymc6,
        ),
        {"nuts_sampler": "numpyro"},
    ],
    ids=["pymc", "nutpie", "nutpie on jax", "numpyro"],
)
def test_every_sampler_draws_from_the_prior_times_the_adjusted_likelihood(options):
    pytest.importorskip(options["nuts_sampler"])
    x = autoregression(0.9)
    with pm.Model(coords={"time": TIMES}) as model:
        mean = pm.Laplace("mean", 0.2, 0.1)
        pm.Deterministic("twice", 2 * mean)
        pm.Normal("x", mean, 1, observed=x, dims="time")
    idata = sample(model, block=80, **SHORT, **options)
    error = block_error(x, 80) * stats.t.ppf(0.95, 29) / stats.norm.ppf(0.95)

    def log_density(at):
        return stats.laplace.logpdf(at, 0.2, 0.1) + stats.norm.logpdf(at, x.mean(), error)

    draws = idata.posterior["mean"].values
    grid = np.linspace(-1, 1, 2001)
    shares = special.softmax(log_density(grid))
    assert draws.std() == pytest.approx(np.sqrt(np.cov(grid, aweights=shares)), rel=0.15)
    assert_allclose(idata.posterior["twice"], 2 * draws)
    stored = idata.sample_stats["logp" if "logp" in idata.sample_stats else "lp"].values
    assert abs(np.corrcoef(stored.ravel(), log_density(draws).ravel())[0, 1]) > 0.9999
    assert (idata.posterior.attrs["block"], idata.observed_data["x"].size) == (80, N)


@pytest.mark.long
@pytest.mark.quick_on_pymc6
def test_compare_scores_the_plain_posterior_and_returns_the_adjusted_one():
    x = autoregression(0.9)
    with pm.Model(coords={"time": TIMES}) as model:
        pm.Normal("x", pm.Normal("mean"), 1, observed=x, dims="time")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        ranking = compare({"only": model}, method="loo", block=80, **SHORT)
    assert ranking.table["p"].iloc[0] == pytest.approx(x.var(), rel=0.25)
    draws = ranking.fits["only"].posterior["mean"]
    assert float(draws.std()) == pytest.approx(block_error(x, 80), rel=0.15)


def test_what_cannot_be_adjusted_is_refused_before_sampling():
    with pm.Model() as model:
        pm.Normal("x", pm.Normal("mean"), observed=WAVE)
    for options, message in [
        ({"block": "7D"}, "needs times"),
        ({"weights": "seasonal"}, "needs the times of x"),
        ({"block": 1000}, "only 3 blocks"),
        ({"block": 24, "log_likelihood": True}, "does not go with block"),
    ]:
        with pytest.raises(InputError, match=message):
            sample(model, **options)


@pytest.mark.long
@pytest.mark.filterwarnings("ignore:Sampling .* did not converge")
def test_the_routes_agree_under_blocks_and_weights():
    x = simulated_series(n=12_000, correlation=0.95)
    x = x.where(np.arange(x.size) % 50 > 0)
    recording = {"resolution": 0.1, "calm_limit": 0.5}
    with pm.Model() as by_hand:
        wind = pm.Weibull.dist(pm.LogNormal("k", 0.7, 0.75), pm.LogNormal("lam", 1, 1))
        Recorded("speed", wind, **recording, calm_share=pm.Beta("calm_share", 1, 1), observed=x)
    options = {"block": "auto", "weights": "seasonal", "random_seed": 0, **QUIET}
    options |= {"draws": 500, "tune": 300, "chains": 2, "nuts_sampler": "pymc"}
    expected = sample(x, "weibull", **recording, **options)
    for model in (by_hand, build_model(x, "weibull", **recording)):
        idata = sample(model, **options)
        for name in ("k", "lam", "calm_share"):
            draws, wanted = idata.posterior[name].values, expected.posterior[name].values
            assert draws.std() == pytest.approx(wanted.std(), rel=0.12)
            assert draws.mean() == pytest.approx(wanted.mean(), abs=0.2 * wanted.std())
        figures = [energy(idata, model=model).table, energy(expected).table]
        assert_allclose(*(table.loc["mean_speed"].iloc[:3].tolist() for table in figures), 0.01)
        with pytest.raises(InputError, match="every reading to count once"):
            compare({"weighted": (idata, model)})
    new = pm.sample_posterior_predictive(idata.isel(draw=[0]), model, progressbar=False)
    assert new.posterior_predictive["speed"].shape[:2] == (2, 1)
