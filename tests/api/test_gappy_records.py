"""Records with readings dropped, against the full record. All data are simulated."""

import calendar

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from records import observe, simulated_series

from pymc_nww import compare, energy, fit, fit_groups, load_fit
from pymc_nww._energy.seasons import season_notes
from pymc_nww._energy.site import Site

pytestmark = pytest.mark.filterwarnings("ignore::pymc_nww.DataWarning")

CURVE = ([3, 7, 12, 25], [0, 700, 3000, 3000])
TIMES = pd.date_range("2021", periods=2 * 8760, freq="h")
HOUR = TIMES.hour.to_numpy()
MONTH = TIMES.month.to_numpy()
SCALE = (7 + 2 * np.cos(np.pi * MONTH / 6)) * (1 + 0.3 * np.cos(np.pi * (HOUR - 14) / 12))
FULL = pd.Series(SCALE * np.random.default_rng(0).weibull(4, TIMES.size), TIMES).round(1)
YEAR = FULL["2021"]
OPTIONS = {"resolution": 0.1, "weights": "month_hour"}


def weights_of(record):
    return pd.Series(observe(record, weights="month_hour").row_weights, record.index)


def dropped(rng):
    """By month, by hour and at random; the last two in all of the year or in some months."""

    def some(size, most):
        return rng.choice(size, rng.integers(1, most + 1), replace=False)

    def when():
        return np.isin(MONTH - 1, some(12, 8)) | (rng.random() < 0.5)

    run = (rng.integers(24) + np.arange(rng.integers(1, 20))) % 24
    hours = [run, some(24, 3), some(24, 12)][rng.integers(3)]
    ways = [
        np.isin(MONTH - 1, some(12, 5)),
        ~np.isin(HOUR, hours) & when(),
        (rng.random(TIMES.size) < rng.choice([0.03, 0.3, 0.6, 0.9, 0.98])) & when(),
    ]
    return np.any([ways[way] for way in some(3, 3)], axis=0)


@pytest.mark.parametrize("seed", range(150))
def test_dropped_readings_leave_the_figures_or_are_named(seed):
    record = FULL[~dropped(np.random.default_rng(seed))]
    found = observe(record, weights="month_hour")
    said = " ".join(map(str, season_notes(found, Site(1.225, 1.0, (), None))))
    for month in set(range(1, 13)) - set(record.index.month):
        assert calendar.month_name[month] in said
    if "absent" in said:
        return
    for power in (1, 3):
        mean = np.average(record**power, weights=found.row_weights)
        chance = np.linalg.norm(found.row_weights * (record**power - mean)) / record.size
        assert abs(mean - (FULL**power).mean()) < 0.02 * power * mean + 3 * chance


@pytest.mark.parametrize("lost", [0.03, 0.3, 0.6, 0.85])
def test_readings_lost_at_random_bring_no_false_alarm(lost):
    held = observe(YEAR[np.random.default_rng(0).random(YEAR.size) > lost]).coverage
    assert (held.absent_months, held.thin_hours) == ([], ())


@pytest.mark.parametrize("hours", [(9, 15), (12, 13), (8, 18)])
def test_two_daytime_readings_tell_of_their_own_hours(hours):
    record = FULL[np.isin(HOUR, hours) & (np.random.default_rng(0).random(FULL.size) > 0.03)]
    assert set(observe(record).coverage.thin_hours) == set(range(24)) - set(hours)


@pytest.mark.parametrize(("step", "phase"), [(6, 0), (6, 2), (8, 0), (8, 6)])
def test_a_few_even_readings_a_day_name_the_other_hours_even_in_a_plain_fit(step, phase):
    found = fit(YEAR[YEAR.index.hour % step == phase], "weibull", resolution=0.1)
    others = ", ".join(str(hour) for hour in range(24) if hour % step != phase)
    assert sum(others in warning for warning in found.to_dict()["warnings"]) == 1
    assert sum(others in warning for warning in energy(found).warnings) == 1


def test_compare_with_a_curve_names_absent_months():
    ranking = compare(YEAR[:"2021-10"], ["weibull"], resolution=0.1, power_curve=CURVE)
    assert any("November, December" in note for note in ranking.notes)


def test_an_array_keeps_the_height_in_its_name():
    found = fit(YEAR.rename("ws10").to_xarray(), "weibull", resolution=0.1)
    assert any("10 m" in warning for warning in energy(found, height=80).warnings)


@pytest.mark.parametrize("apart", [24, 37])
def test_twenty_readings_are_no_august(apart):
    record = pd.concat([YEAR[:"2021-07"], YEAR["2021-08"][::apart][:20], YEAR["2021-09":]])
    weights = weights_of(record)
    assert weights["2021-08"].sum() / weights.sum() < 0.015
    assert observe(record).coverage.absent_months == ["August"]


@pytest.mark.parametrize(("count", "apart"), [(15, "365D"), (60, "30D")])
def test_strays_weigh_no_more_than_other_readings(count, apart):
    strays = pd.Series(1.0, pd.date_range(end="2020-06", periods=count, freq=apart))
    assert weights_of(pd.concat([strays, YEAR])).max() < 1.05


@pytest.mark.parametrize("step", [3, 6, 24])
@pytest.mark.parametrize("lost", [0, 0.3])
def test_a_slower_logger_keeps_its_time(step, lost):
    record = pd.concat([YEAR, FULL["2022"][::step]])
    weights = weights_of(record[np.random.default_rng(0).random(record.size) >= lost])
    assert weights["2022"].sum() / weights.sum() == pytest.approx(0.5, abs=0.03)


def test_daily_readings_may_be_means_or_moments(tmp_path):
    fit(FULL[HOUR == 14], "weibull").save(tmp_path / "daily.json")
    (warning,) = [w for w in energy(load_fit(tmp_path / "daily.json")).warnings if "daily" in w]
    assert "If they are means" in warning
    assert "If they are moments, they hold for 14:00 only" in warning


@pytest.mark.parametrize("weights", [None, "month_hour"])
def test_a_month_has_the_energy_of_its_own_hours(weights):
    groups = fit_groups(YEAR[:"2021-03"], "month", "weibull", resolution=0.1, weights=weights)
    figures = energy(groups, CURVE)
    january = figures.table.loc["Jan"]
    produced = np.interp(YEAR["2021-01"], *CURVE).sum() / 1000
    misfit = january["capacity_factor"] / january["capacity_readings"]
    assert_allclose(january["energy"], produced * misfit)
    for side in ("lower", "upper"):
        assert_allclose(january[f"energy_{side}"], january[f"capacity_{side}"] * 3 * 744)
    assert "3 of the 12 months" in figures.headline
    assert str(figures).count("absent or nearly so") == 1


def test_an_hour_has_the_energy_of_its_own_hours():
    table = energy(fit_groups(FULL[np.isin(HOUR, (9, 15))], "hour", "weibull"), CURVE).table
    assert_allclose(table["energy"], table["capacity_factor"] * 3 * 365.25)


@pytest.mark.parametrize("size", [480, 8760])
def test_the_limits_of_energy_are_those_of_the_capacity_factor(size):
    record = 8 + simulated_series(n=size, correlation=0.97)
    table = energy(fit(record, "weibull", resolution=0.1, block="4D"), CURVE).table
    limits = table[["lower", "upper", "long_term_lower", "long_term_upper"]]
    assert_allclose(limits.loc["annual_energy"], limits.loc["capacity_factor"] * 3 * 8766)


def test_a_name_has_one_meaning_in_the_json_of_sectors():
    record = YEAR.to_frame("speed").assign(direction=np.where(YEAR.index.month < 4, 0, 180))
    groups = fit_groups(record, "sector", "weibull", sectors=2, resolution=0.1)
    summary = energy(groups, CURVE, height=10, hub_height=100, shear=0.2).to_dict()
    fitted, row = summary["table"][0], summary["energy_table"][0]
    assert all(fitted[name] == row[name] for name in fitted.keys() & row.keys())
    assert_allclose(fitted["wasp_A"], fitted["sensor_wasp_A"] * 10**0.2)
    assert {"table.mean", "table.lam", "fits"} <= set(summary["at_sensor_height"])
