from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from records import TWO_PEAKS, WIND, needs_records
from scipy import signal
from scipy import stats as sps

from pymc_nww import InputError, compare, datasets, energy, fit, read_wind, stats
from pymc_nww._api import energy_sources
from pymc_nww._energy.site import Site

CURVE = ([3, 12, 25], [0, 3000, 3000])
OPTIONS = {"resolution": 0.1, "block": "7D"}
LIMITS = ["long_term_lower", "long_term_upper"]


def weibull_years(factors, seed=0, swing=0.0, freq="6h"):
    """Independent readings, with a factor for each year and a windy January."""
    times = pd.date_range("2001", str(2001 + len(factors)), freq=freq, inclusive="left")
    scale = (
        8 * np.asarray(factors)[times.year - 2001] * (1 + swing * np.cos((times.month - 1) / 1.91))
    )
    speeds = scale * np.random.default_rng(seed).weibull(2, times.size)
    return pd.Series(speeds.to_numpy() if hasattr(speeds, "to_numpy") else speeds, times).round(1)


def figures_of(speeds, **options):
    return energy(fit(speeds, "weibull", **OPTIONS), CURVE, **options)


def test_one_year_gets_the_default_variation_through_the_power_curve():
    found = fit(weibull_years([1.0], freq="h"), "weibull", **OPTIONS)
    table, factor = energy(found, CURVE, level=0.9).table, np.exp(sps.t.ppf(0.95, 6) * 0.05)
    k, lam = found.params.values()
    scaled = [energy(sps.weibull_min(k, scale=lam * factor**i), CURVE) for i in (-1, 1)]
    for name in ("mean_speed", "power_density", "annual_energy"):
        assert_allclose(table.loc[name, LIMITS].tolist(), [one[name] for one in scaled], rtol=3e-3)
    same = energy(found, CURVE, year_to_year=0).table
    assert_allclose(same[LIMITS], same[["lower", "upper"]])
    with pytest.raises(InputError, match=r"0\.05 for 5%"):
        energy(found, year_to_year=5)


@pytest.mark.long
@pytest.mark.without_pymc
@pytest.mark.parametrize("years", [1, 3])
def test_long_term_intervals_cover_simulated_years(years):
    rng, held = np.random.default_rng(years), []
    truth = energy(sps.weibull_min(2, scale=8), CURVE)["annual_energy"]
    for seed in range(100):
        logs = signal.lfilter([0.05 * np.sqrt(1 - 0.35**2)], [1, -0.35], rng.normal(size=20))
        table = figures_of(weibull_years(np.exp(logs[-years:]), seed), level=0.9).table
        low, high = table.loc["annual_energy", LIMITS]
        held.append(low < truth < high)
    assert 0.85 <= np.mean(held) <= 0.99


def test_several_years_teach_their_variation():
    def width(factors):
        row = figures_of(weibull_years(factors)).table.loc["mean_speed"]
        return np.log(row["long_term_upper"] / row["long_term_lower"])

    assert 1.5 * width([1.0] * 6) < width([0.85, 1.15, 1.1, 0.9, 1.2, 0.8])
    assert width([1.0] * 6) < width([1.0]) / 2


def test_uneven_seasons_are_measured():
    speeds = weibull_years([1, 1], swing=0.25)[:"2002-03"]
    shift = speeds.groupby(speeds.index.month).mean().mean() / speeds.mean() - 1
    [warning] = [one for one in figures_of(speeds).warnings if "weights='month_hour'" in one]
    stated = float(warning.split("mean speed by ")[1].split("%")[0]) / 100
    assert stated == pytest.approx(shift, abs=0.002)
    weighted = energy(fit(speeds, "weibull", weights="seasonal", **OPTIONS), CURVE)
    assert not any("weights=" in one for one in weighted.warnings)


def test_records_that_are_no_year():
    year = weibull_years([1], swing=0.2, freq="h")
    without_winter = figures_of(year["2001-03":"2001-11"])
    assert any("Jan" in one and "Dec" in one and "%" in one for one in without_winter.warnings)
    assert without_winter.table[LIMITS].isna().all(axis=None)
    day = energy(fit(weibull_years([1], freq="10min")["2001-05-05"], "weibull"), CURVE)
    assert any("no estimate of a year" in one for one in day.warnings)
    assert any("daily" in one for one in energy(fit(year.resample("D").mean(), "weibull")).warnings)
    assert "no whole year" in day.headline
    assert "no estimate of a year" in day.plot().get_supxlabel().replace("\n", " ")
    by_day = figures_of(year.between_time("08:00", "17:00"))
    assert any("hours of the day are absent" in one and ": 0, 1," in one for one in by_day.warnings)
    assert not any("hours of the day" in one for one in figures_of(year[::3]).warnings)
    partly_daily = pd.concat([year[:"2001-05"].resample("D").mean().round(1), year["2001-06":]])
    assert any("Some of the readings are daily" in one for one in figures_of(partly_daily).warnings)
    timeless = fit(year.to_numpy(), "weibull")
    assert energy(timeless).table[LIMITS].isna().all(axis=None)
    assert energy(timeless, year_to_year=0.05).table[LIMITS].notna().all(axis=None)


def test_the_right_model_is_rarely_blamed():
    blamed = [
        any("misfits" in one for one in figures_of(weibull_years([1], seed)).warnings)
        for seed in range(20)
    ]
    assert sum(blamed) <= 1


def test_a_misfit_inside_the_sampling_interval_is_found_and_compared():
    rng = np.random.default_rng(0)
    weeks = np.repeat(np.exp(rng.normal(0, 0.15, 30)), 168)
    x = (2.5 * weeks * stats.nww(*TWO_PEAKS).rvs(weeks.size, random_state=rng)).round(1)
    options = {"resolution": 0.1, "block": 168}
    found = energy(fit(x, "weibull", **options), CURVE)
    row = found.table.loc["annual_energy"]
    assert row["lower"] < row["readings"] < row["upper"]
    assert any("annual energy" in one and "which is off by" in one for one in found.warnings)
    table = compare(x, ["weibull", "nww"], power_curve=CURVE, **options).table
    own = [np.mean(x**3) * 0.6125, np.interp(x, *CURVE, right=0).mean() * 8.766]
    expected = np.divide([found["power_density"], found["annual_energy"]], own) - 1
    assert_allclose(
        table.loc["weibull", ["power_density_error", "energy_error"]].tolist(), expected
    )


def test_a_misfit_suggests_the_average_only_where_one_can_be_fitted():
    x = (2.5 * stats.nww(*TWO_PEAKS).rvs(5000, random_state=0)).round(1)
    values, counts = np.unique(x, return_counts=True)
    for found, suggested in ((fit(x, "weibull"), True), (fit(values, "weibull", counts), False)):
        misfits = [one for one in energy(found, CURVE).warnings if "misfits" in one]
        assert {"model='average'" in one for one in misfits} == {suggested}


@pytest.mark.parametrize("model", ["nww", "weibull_mixture", "normal_g:loglogistic:lognormal"])
def test_limits_of_exceedance_fall_with_speed(model):
    x = stats.nww(*TWO_PEAKS).rvs(400, random_state=0)
    speeds = (x.max() * np.array([0.5, 1, 1.2, 1.5, 2, 4])).round(1).tolist()
    found = fit(x, model)
    table = energy(found, exceedance=speeds, year_to_year=0.05).table.filter(like="exceeds", axis=0)
    assert table["upper"].is_monotonic_decreasing
    assert (table["upper"] >= table["estimate"]).all()
    assert table["long_term_upper"].iloc[2:].max() < 0.02
    alone = energy(found, exceedance=speeds[-2:-1]).table.filter(like="exceeds", axis=0)
    assert alone["upper"].item() < 0.01


def test_a_posterior_is_judged_by_the_figure_that_is_printed(monkeypatch):
    """Its few typical draws can all lie to one side by chance."""
    found = fit(weibull_years([1], 0), "weibull")
    _, source_at = energy_sources.source_of(found, None, None, None, None)
    source = source_at(Site(1.225, 1, (5,), None), 0.95)
    stray = replace(source.wind, constrained=source.wind.constrained * [1, 1.02])
    monkeypatch.setattr(energy_sources, "_of_fit", lambda *_: replace(source, wind=stray))
    assert not any("misfits" in one for one in energy(found).warnings)


def test_the_thin_tail_of_nww_on_the_demo_mast():
    found = fit(datasets.demo_mast(), resolution="auto", calm_limit="auto", block="auto")
    expected = found.n * found.dist.sf(25) / found.dist.sf(found.calm_limit)
    words = f"{expected:.1f} readings over 25 m/s, and there are 16"
    assert any(words in one for one in energy(found).warnings)


@needs_records
def test_a_weibull_at_tehachapi():
    found = fit(read_wind(WIND / "other/*.srw"), "weibull", resolution="auto", block="auto")
    assert any(
        "annual energy is" in one and "under" in one for one in energy(found, CURVE).warnings
    )


def test_a_posterior_group_alone_is_refused():
    with pytest.raises(InputError, match="whole result"):
        energy(xr.Dataset({"k": (("chain", "draw"), np.ones((2, 5)))}))
