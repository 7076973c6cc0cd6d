import numpy as np
import pandas as pd
import pytest
from records import simulated_series
from scipy import signal, stats

from pymc_nww import DataWarning, InputError, datasets, energy, fit, fit_groups, read_wind

WEIGHTS = [None, "seasonal", "month_hour"]
SPEEDS = np.arange(3.0, 26)
CURVE = SPEEDS, 2000 * np.minimum((SPEEDS**3 - 27) / (12**3 - 27), 1)


@pytest.fixture(scope="module")
def record():
    """Simulated: four sectors, calms, and a vane that fails in half of the light winds."""
    rng = np.random.default_rng(0)
    sector = rng.choice(4, 20_000, p=[0.1, 0.2, 0.3, 0.4])
    speed = (rng.weibull(2.2, sector.size) * (6 + sector)).round(1)
    speed[:1000] = 0
    lost = (speed == 0) | ((speed < 4) & (rng.random(sector.size) < 0.5))
    return pd.DataFrame({"speed": speed, "direction": np.where(lost, np.nan, 90.0 * sector)})


@pytest.fixture(scope="module")
def groups(record):
    return fit_groups(record, "sector", sectors=4, resolution=0.1)


def test_the_sectors_together_are_the_whole_record(record, groups, tmp_path):
    table = groups.table
    np.testing.assert_allclose(table["share"], table["frequency"])
    assert table[["frequency", "energy_share"]].sum().tolist() == pytest.approx([1, 1])
    np.testing.assert_allclose(table["frequency"], [0.1, 0.2, 0.3, 0.4], atol=0.01)
    cubes = [stats.weibull_min(k, scale=a).moment(3) for a, k in table[["wasp_A", "wasp_k"]].values]
    assert table["frequency"] @ cubes == pytest.approx((record["speed"] ** 3).mean(), rel=0.005)
    groups.to_tab(tmp_path / "site.tab", 80)
    back = read_wind(tmp_path / "site.tab")
    mean = np.average(back["speed"], weights=back["count"])
    assert mean == pytest.approx(record["speed"].mean(), rel=0.006)


def test_without_calms_a_weibull_is_its_own_wasp_fit(record):
    table = fit_groups(record.dropna(), "sector", "weibull", sectors=4).table
    np.testing.assert_allclose(table[["wasp_A", "wasp_k"]], table[["lam", "k"]], rtol=1e-4)


def test_frequencies_follow_the_weights():
    speeds = simulated_series(n=13_000)
    record = speeds.to_frame().assign(direction=np.where(speeds.index.month <= 6, 360, 180))
    table = fit_groups(record, "sector", "weibull", weights="seasonal").table
    assert table.loc["0°", "n"] > 0.6 * len(record)
    assert table.loc["0°", "frequency"] == pytest.approx(181.25 / 365.25, abs=0.002)


def test_empty_and_unfitted_sectors_and_guards(record, tmp_path):
    path, odd = tmp_path / "site.tab", record.copy()
    odd["direction"] += np.random.default_rng(1).uniform(0, 10, len(odd))
    odd.iloc[:20] = 12.3, 45
    found = fit_groups(odd, "sector", "weibull", sectors=8)
    with pytest.warns(DataWarning, match="no fit for 45°"):
        found.to_tab(path, 80)
    by_sector = energy(found)
    assert any("no fit for 45°" in warning for warning in by_sector.warnings)
    assert by_sector.table.loc["45°", "mean_speed"] > 11
    assert np.isnan(by_sector.table.loc["45°", "mean_lower"])
    table = read_wind(path)
    own = table.query("direction == 45 and count > 0 and speed > 1")
    assert own["speed"].tolist() == pytest.approx([12.3], abs=0.5)
    assert table.query("direction == 135")["count"].sum() == 0
    with pytest.raises(InputError, match="never overwritten"):
        fit_groups(table, "sector", "weibull").to_tab(path, 80)
    with pytest.raises(InputError, match="latitude"):
        found.to_tab(path, 80, latitude=120)
    with pytest.raises(InputError, match="by month"):
        fit_groups(simulated_series(n=900), "month", "weibull").to_tab(path)


def hourly(n, seed=0):
    """Simulated: an even wind whose direction and speed persist for about a day."""
    rng = np.random.default_rng(seed)
    east, north = signal.lfilter([np.sqrt(1 - 0.95**2)], [1, -0.95], rng.normal(size=(2, n)))
    return pd.DataFrame(
        {
            "speed": (5 * np.hypot(east, north)).round(1),
            "direction": np.degrees(np.arctan2(east, north)) % 360,
        },
        pd.date_range("2018", periods=n, freq="h"),
    )


@pytest.mark.parametrize(("step", "sectors"), [(22.5, 12), (45, 12), (10, 16), (45, 7), (10, 8)])
def test_a_vanes_step_leaves_no_spokes(step, sectors, tmp_path):
    record = hourly(14_400)
    even = np.random.default_rng(0).permutation(np.arange(14_400) / 40 + 0.01)
    record["direction"] = ((even / step).round() * step).round()
    record = record.reset_index(drop=True)
    found = fit_groups(record, "sector", "weibull", sectors=sectors, resolution=0.1)
    np.testing.assert_allclose(found.table["frequency"], 1 / sectors, rtol=0.01)
    assert f"step is {step:g}°" in " ".join(found.notes)
    found.to_tab(tmp_path / "even.tab", 10)
    per_cents = (tmp_path / "even.tab").read_text().splitlines()[3].split()
    np.testing.assert_allclose(np.array(per_cents, dtype=float), 100 / sectors, rtol=0.01)


@pytest.mark.parametrize(("step", "sectors"), [(45, 4), (22.5, 8), (22.5, 12)])
@pytest.mark.parametrize("prevailing", [80, 350])
def test_a_coarse_vane_keeps_a_peaked_rose(step, sectors, prevailing):
    rose = stats.vonmises(2, np.radians(prevailing))
    degrees = np.degrees(rose.rvs(20_000, random_state=0))
    record = hourly(20_000).assign(direction=(degrees / step).round() * step % 360)
    table = fit_groups(record, "sector", "weibull", sectors=sectors, resolution=0.1).table
    true = np.histogram((degrees + 180 / sectors) % 360, sectors, (0, 360))[0] / degrees.size
    np.testing.assert_allclose(table["frequency"], true, atol=0.015)


def test_two_neighbouring_compass_points_stand_for_their_arcs():
    record = hourly(3000).assign(direction=np.tile([90, 135], 1500))
    table = fit_groups(record, "sector", "weibull", resolution=0.1).table
    overlaps = {"60°": 7.5, "90°": 30, "120°": 30, "150°": 22.5}
    assert (90 * table["share"]).to_dict() == pytest.approx(overlaps, abs=0.2)


@pytest.mark.parametrize("weights", WEIGHTS)
@pytest.mark.parametrize("period", ["summer", "night"])
def test_a_vane_that_is_dead_for_a_time_does_not_turn_the_rose(period, weights):
    record = hourly(17_520)
    times = record.index
    west = times.month.isin(range(4, 10)) if period == "summer" else times.hour < 12
    record["direction"] = np.where(west, 265, 85) + record["direction"] / 36
    record.loc[west & (times.year == 2019), "direction"] = np.nan
    table = fit_groups(record, "sector", "weibull", resolution=0.1, weights=weights).table
    np.testing.assert_allclose(table["frequency"], 0.5, atol=0.01)


def test_months_without_any_direction_are_named():
    record = hourly(3000)
    record.loc["2018-02", "direction"] = np.nan
    with pytest.warns(DataWarning, match="absent or nearly so in February"):
        fit_groups(record, "sector", "weibull", sectors=2)


@pytest.mark.parametrize("step", [1, 45])
def test_a_vane_that_sticks_for_a_time_is_reported(step):
    record = hourly(8760)
    record["direction"] = (record["direction"] / step).round() * step
    assert "stuck" not in repr(fit_groups(record, "sector", "weibull", sectors=4))
    record.loc["2018-03", "direction"] = 90
    with pytest.warns(DataWarning, match="stuck at 90°"):
        found = fit_groups(record, "sector", "weibull", sectors=4)
    assert any("stuck" in warning for warning in energy(found).warnings)


@pytest.mark.parametrize("weights", WEIGHTS)
@pytest.mark.parametrize("by", ["sector", "month", "hour"])
def test_the_parts_add_up(by, weights):
    record, rng = hourly(11_000), np.random.default_rng(1)
    record.loc[rng.random(11_000) < 0.15, ["speed", "direction"]] = 0, np.nan
    record.loc[rng.random(11_000) < 0.4 / (1 + record["speed"]), "direction"] = np.nan
    record.loc[(record.index.hour < 6) & (rng.random(11_000) < 0.5), "speed"] = np.nan
    groups = fit_groups(record, by, "weibull", sectors=5, resolution=0.1, weights=weights)
    found = energy(groups, CURVE)
    table, whole = found.table, found.whole_record.table["readings"]
    np.testing.assert_allclose(table["share"], groups.table["share"])
    np.testing.assert_allclose(table["mean_speed"], groups.table["mean"], rtol=1e-3)
    assert table[["share", "energy_share"]].sum().tolist() == pytest.approx([1, 1])
    for name in ("mean_speed", "power_density", "capacity_factor"):
        read = table[name.split("_")[0] + "_readings"]
        assert table["share"] @ read == pytest.approx(whole[name], rel=1e-3)
        assert table["share"] @ table[name] == pytest.approx(whole[name], rel=0.02)
    days = np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
    hours = {"sector": table["share"] * 8766, "month": days * 24, "hour": 365.25}[by]
    np.testing.assert_allclose(table["energy"], hours * table["capacity_factor"] * 2)


def test_a_misfit_of_the_groups_alone_is_warned_of():
    """The whole wind is a Weibull, but neither of its halves is."""
    record = hourly(10_000).reset_index(drop=True)
    record["speed"] = (7 * np.random.default_rng(0).weibull(2, 10_000)).round(1)
    assert "misfits" not in repr(energy(fit_groups(record, "sector", "weibull", sectors=2)))
    record["direction"] = np.where(record["speed"].between(4, 9), 0, 180)
    found = energy(fit_groups(record, "sector", "weibull", sectors=2, resolution=0.1))
    (warning,) = (warning for warning in found.warnings if "misfits" in warning)
    total = found.table["share"] @ found.table["power_density"]
    error = total / (1.225 / 2 * (record["speed"] ** 3).mean()) - 1
    assert f"{error:.1%} over the readings' own, summed over the groups" in warning


def test_wasp_a_follows_the_hub_height(record):
    groups = fit_groups(record, "sector", "weibull", sectors=4, resolution=0.1)
    table = energy(groups, shear=0.2, height=10, hub_height=100).table
    np.testing.assert_allclose(table["wasp_A"], groups.table["wasp_A"] * 10**0.2)
    cubes = [stats.weibull_min(k, scale=a).moment(3) for a, k in table[["wasp_A", "wasp_k"]].values]
    np.testing.assert_allclose(1.225 / 2 * np.array(cubes), table["power_density"], rtol=0.005)


def test_energy_limits_are_as_wide_as_a_block_bootstraps():
    record = hourly(168 * 104)
    groups = fit_groups(record, "sector", "weibull", sectors=4, resolution=0.1, block=168)
    table = energy(groups, CURVE).table
    power = np.interp(record["speed"], *CURVE, right=0) * 8.766
    inside = ((record["direction"].to_numpy() + 45) % 360 // 90)[:, None] == np.arange(4)
    weeks = (power[:, None] * inside).reshape(104, 168, 4).mean(axis=1)
    draws = weeks[np.random.default_rng(0).integers(104, size=(4000, 104))].mean(axis=1)
    widths = np.ptp(np.quantile(draws, [0.025, 0.975], axis=0), axis=0)
    np.testing.assert_allclose(table["energy_upper"] - table["energy_lower"], widths, rtol=0.1)


@pytest.mark.long
def test_windkit_reads_the_tab(groups, tmp_path):
    windkit = pytest.importorskip("windkit")
    groups.to_tab(tmp_path / "site.tab", 80, 55.5, 12.25)
    read = windkit.read_bwc(tmp_path / "site.tab")
    place = [read[name].item() for name in ("height", "south_north", "west_east")]
    assert place == [80, 55.5, 12.25]
    theirs = windkit.weibull_fit(read)
    for ours, name in {"frequency": "wdfreq", "wasp_A": "A", "wasp_k": "k"}.items():
        np.testing.assert_allclose(groups.table[ours], theirs[name].squeeze(), rtol=0.01)


@pytest.mark.long
def test_pywake_gets_our_energy_from_the_table():
    pytest.importorskip("py_wake")
    from py_wake import NOJ
    from py_wake.site import UniformWeibullSite
    from py_wake.wind_turbines import WindTurbine
    from py_wake.wind_turbines.power_ct_functions import PowerCtTabular

    mast, options = datasets.demo_mast(), {"resolution": "auto", "calm_limit": "auto"}
    table = fit_groups(mast, "sector", **options).table
    site = UniformWeibullSite(*table[["frequency", "wasp_A", "wasp_k"]].to_numpy().T, ti=0.1)
    turbine = WindTurbine("made up", 80, 80, PowerCtTabular(*CURVE, "kW", 0 * SPEEDS))
    theirs = NOJ(site, turbine)([0], [0], ws=np.arange(3.05, 25, 0.1)).aep().sum().item()
    ours = energy(fit(mast, **options), CURVE)["capacity_factor"] * 2000 * 8760 / 1e6
    assert theirs == pytest.approx(ours, rel=0.01)
