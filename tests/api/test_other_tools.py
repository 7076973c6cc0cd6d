"""Grids at hub height, the stall rule and the limits of a .tab file."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

from pymc_nww import DataWarning, InputError, energy, fit, fit_groups, fit_many, read_wind

CURVE = ([3, 7, 12, 25], [0, 700, 3000, 3000])


def grid():
    speeds = 7 * np.random.default_rng(0).weibull(2, (2, 2, 300))
    return xr.DataArray(speeds, {"lat": [50, 51], "lon": [3, 4]}, ("lat", "lon", "time"), "ws100")


@pytest.mark.parametrize("lazy", [False, True])
def test_each_site_has_its_own_energy(lazy):
    data = grid()
    rho = xr.DataArray([1.0, 1.2], {"lat": [51, 50]})
    shear = xr.DataArray([[0.1, 0.2], [0.3, np.nan]], dims=("lon", "lat"))
    shared = {"power_curve": CURVE, "curve_density": 1.225, "hub_height": 140}
    if lazy:
        pytest.importorskip("dask")
        data, shear = data.chunk(lat=1), shear.chunk(lon=1)
    found = fit_many(data, model="weibull", air_density=rho, shear=shear, **shared).compute()
    for lat, lon, density, exponent in [(50, 3, 1.2, 0.1), (51, 3, 1.0, 0.2), (50, 4, 1.2, 0.3)]:
        own = fit(grid().sel(lat=lat, lon=lon).values, "weibull")
        alone = energy(own, air_density=density, shear=exponent, height=100, **shared).table
        for figure in ("mean_speed", "power_density", "annual_energy"):
            site = [found[figure + end].sel(lat=lat, lon=lon) for end in ("", "_lower", "_upper")]
            expected = alone.loc[figure, ["estimate", "lower", "upper"]].astype(float)
            np.testing.assert_allclose(site, expected, rtol=1e-6)
    assert "shear" in found["message"].sel(lat=51, lon=4).item()
    assert found["mean_speed"].attrs["long_name"] == "mean speed at the hub"
    assert (found.attrs["sensor_height"], found.attrs["hub_height"]) == (100, 140)
    assert found["air_density"].values.tolist() == [1.2, 1.0]


def test_a_grid_of_heights_and_a_contradiction():
    data = grid().isel(lon=0).rename("speed").rename(lat="height")
    plain = fit_many(data, model="weibull")["mean_speed"]
    moved = fit_many(data, model="weibull", shear=0.5, hub_height=200)["mean_speed"]
    np.testing.assert_allclose(moved / plain, np.sqrt([200 / 50, 200 / 51]))
    with pytest.warns(DataWarning, match="state a height of 100 m"):
        fit_many(grid()[0], model="weibull", shear=0.1, height=10, hub_height=80)


@pytest.mark.parametrize(
    ("rho", "cause"),
    [
        (np.ones(2), "DataArray"),
        (xr.DataArray(np.ones(300), dims="time"), "take the mean"),
        (xr.DataArray(np.ones(3), dims="lat"), "does not match"),
        (xr.DataArray(np.ones(2), {"lat": [50, 52]}), "does not match"),
        (xr.DataArray([1200, 1100], dims="lat"), "kg/m3"),
    ],
)
def test_a_grid_refuses_options_that_fit_no_site(rho, cause):
    with pytest.raises(InputError, match=cause):
        fit_many(grid(), air_density=rho)


@pytest.mark.parametrize("control", ["Stall", "Active stall", "Pitch"])
def test_only_passive_stall_scales_the_power(tmp_path, control):
    points = "".join(
        f'<DataPoint WindSpeed="{v}" PowerOutput="{p}e3"/>' for v, p in zip(*CURVE, strict=True)
    )
    path = tmp_path / "turbine.wtg"
    path.write_text(
        f'<WindTurbineGenerator ControlSystem="{control}"><PerformanceTable AirDensity="1.225">'
        f"<DataTable>{points}</DataTable></PerformanceTable></WindTurbineGenerator>"
    )
    wind = stats.weibull_min(2, scale=9)
    ratio = energy(wind, path, air_density=1)["annual_energy"] / energy(wind, path)["annual_energy"]
    assert (ratio == pytest.approx(1 / 1.225)) == (control == "Stall")


def rose(scale, sectors=2):
    rng = np.random.default_rng(0)
    columns = {"speed": scale * rng.weibull(2, 2000), "direction": rng.uniform(0, 360, 2000)}
    return fit_groups(pd.DataFrame(columns), "sector", "weibull", sectors=sectors)


def test_a_tab_keeps_to_the_format_or_says_so(tmp_path):
    path = tmp_path / "site.tab"
    rose(13).to_tab(path, 80)
    assert np.loadtxt(path, skiprows=4)[:, 0].tolist() == list(range(1, 51))
    with pytest.warns(DataWarning, match="bins of 2 m/s"):
        rose(30).to_tab(path, 80)
    bins = np.loadtxt(path, skiprows=4)
    assert len(bins) == 50
    assert (bins[:, 0] - 1) @ bins[:, 1] / 1000 == pytest.approx(30 * 0.886, rel=0.04)
    with pytest.warns(DataWarning, match="at most 36"):
        rose(7, 37).to_tab(path, 80)


def test_a_tab_passes_on_its_height_but_no_stand_in(tmp_path):
    first, second, groups = tmp_path / "a.tab", tmp_path / "b.tab", rose(7)
    with pytest.warns(DataWarning, match="none was given"):
        groups.to_tab(first)
    assert "height" not in read_wind(first).attrs
    groups.to_tab(first, 60)
    again = fit_groups(read_wind(first), "sector", "weibull")
    again.to_tab(second)
    assert read_wind(second).attrs["height"] == 60
    with pytest.warns(DataWarning, match="state a height of 60 m"):
        again.to_tab(second, 80)
