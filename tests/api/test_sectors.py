import numpy as np
import pandas as pd
import pytest
from records import simulated_series
from scipy import stats

from pymc_nww import DataWarning, InputError, datasets, energy, fit, fit_groups, read_wind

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
    assert table["share"].sum() < 0.9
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
    assert table.loc["0°", "share"] > 0.6
    assert table.loc["0°", "frequency"] == pytest.approx(181.25 / 365.25, abs=0.002)


def test_empty_and_unfitted_sectors_and_guards(record, tmp_path):
    path, odd = tmp_path / "site.tab", record.copy()
    odd.iloc[:20] = 12.3, 45
    found = fit_groups(odd, "sector", "weibull", sectors=8)
    with pytest.warns(DataWarning, match="no fit for 45°"):
        found.to_tab(path, 80)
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
