"""Nothing is dropped or joined unsaid, from files or from Python."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from pymc_nww import DataWarning, InputError, fit, read_wind
from pymc_nww._data.grouping import Grouping, group_masks
from pymc_nww._data.validation import speed_column, time_index

SPEEDS = 7 * np.random.default_rng(0).weibull(2, 2000)


def write(path, start, hours=24, label="speed (m/s)", dates=None):
    times = pd.date_range(start, periods=hours, freq="h", name="time")
    pd.DataFrame({label: SPEEDS[:hours].round(1)}, times).to_csv(path, date_format=dates)
    return path


def test_a_file_without_a_unit_is_doubted_beside_knots_only(tmp_path):
    bare = write(tmp_path / "bare.csv", "2020", label="speed")
    with pytest.warns(DataWarning, match=r"state knots.*bare\.csv.*units='knots'"):
        read_wind([write(tmp_path / "a.csv", "2019", label="speed (knots)"), bare])
    assert not read_wind([write(tmp_path / "a.csv", "2019"), bare]).attrs["warnings"]


@pytest.mark.parametrize("count", [2, 40])
def test_daily_files_with_the_year_first_are_refused_with_a_cure(tmp_path, count):
    days = pd.date_range("2019", periods=count)
    paths = [write(tmp_path / f"{day:%j}.csv", day, dates="%y/%m/%d %H:%M") for day in days]
    with pytest.raises(InputError, match=r"two-digit year.*'%y/%m/%d %H:%M'"):
        read_wind(paths)
    assert read_wind(paths, time_format="%y/%m/%d %H:%M").index[::24].equals(days)


def test_orders_of_day_and_month_are_compared(tmp_path):
    paths = [write(tmp_path / f"{d}.csv", f"2019-01-{d}", dates="%d/%m/%y %H:%M") for d in (13, 14)]
    assert not read_wind(paths).attrs["warnings"]
    paths.append(write(tmp_path / "us.csv", "2019-01-15", dates="%m/%d/%y %H:%M"))
    with pytest.warns(DataWarning, match=r"month first in .*us\.csv"):
        read_wind(paths)


def test_a_file_is_read_once_and_a_copy_is_told(tmp_path):
    for name in ("a.csv", "b.txt"):
        np.savetxt(tmp_path / name, SPEEDS[:50], "%.1f", header="speed (m/s)", comments="")
    assert len(read_wind([tmp_path / "a.csv", tmp_path / "*.csv"])) == 50
    with pytest.warns(DataWarning, match="same speeds"):
        read_wind(tmp_path / "*")


def test_bins_are_not_fitted_as_readings():
    tally = pd.Series(SPEEDS.round(), name="speed").value_counts()
    by_sector = pd.DataFrame({"speed": SPEEDS.round(), "direction": np.arange(2000) % 4 * 90})
    uneven = pd.DataFrame({"speed": [1, 2, 4, 7, 12], "Hours": [9, 20, 40, 30, 5]})
    table = tally.reset_index()
    for data in (tally, table, by_sector.value_counts().reset_index(), uneven):
        with pytest.raises(InputError, match="counts="):
            fit(data, "weibull")
    assert fit(table, "weibull", counts=table["count"]).n == np.sum(SPEEDS > 0.5)


@pytest.mark.parametrize("speeds", [SPEEDS, SPEEDS.round(1)])
def test_a_loggers_count_of_samples_is_no_frequency(speeds):
    rows = np.arange(2000)
    record = pd.DataFrame({"speed": speeds, "count": 600 - rows % 3, "hour": rows % 24, "id": rows})
    assert len(speed_column(record)) == 2000


@pytest.mark.parametrize("step", [1, 90])
def test_signed_directions_fall_in_the_same_sectors(step):
    degrees = np.arange(2000) * step % 360.0
    plain, signed = (
        group_masks(pd.DataFrame({"speed": SPEEDS, "direction": own}), Grouping("sector", 4))[0]
        for own in (degrees, (degrees + 180) % 360 - 180)
    )
    np.testing.assert_equal(signed, plain)


@pytest.mark.parametrize(("ends", "doubt"), [((-3.1, 3.1), "radians"), ((90, 450), "circle")])
def test_other_angles_are_doubted(ends, doubt):
    record = pd.DataFrame({"speed": SPEEDS, "direction": np.linspace(*ends, 2000)})
    with pytest.warns(DataWarning, match=doubt):
        group_masks(record, Grouping("sector"))


@pytest.mark.parametrize("zone", [None, "Europe/Berlin"])
def test_arrow_times_are_times(zone):
    pa = pytest.importorskip("pyarrow")
    plain = pd.Series(SPEEDS, pd.date_range("2019-03", periods=2000, freq="h", tz=zone))
    arrow = plain.set_axis(plain.index.astype(pd.ArrowDtype(pa.timestamp("ns", zone))))
    np.testing.assert_array_equal(time_index(arrow), time_index(plain))
    np.testing.assert_equal(*(group_masks(own, Grouping("hour"))[0] for own in (arrow, plain)))


def test_a_tab_of_another_type_and_a_bin_of_no_width_are_told(tmp_path):
    path = tmp_path / "site.tab"
    path.write_text("Made up\n55 12 50\n1 1 0 1\n100\n1 100\n2 300\n3 400\n4 200\n")
    with pytest.raises(InputError, match="type 1"):
        read_wind(path)
    path.write_text("speed (m/s),count\n0-1,10\n1-2,30\n2-2,20\n2-3,30\n3-4,10\n")
    with pytest.warns(DataWarning, match="2 to 2 has no width, and holds 20%"):
        read_wind(path)


def model_file(path, calendar):
    clock = {"units": "hours since 2003-12-01 06:00:00", "calendar": calendar}
    wind = ("time", SPEEDS, {"units": "m s-1", "standard_name": "wind_speed"})
    xr.Dataset({"sfcWind": wind}, {"time": ("time", 6.0 * np.arange(2000), clock)}).to_netcdf(
        path, engine="h5netcdf"
    )
    return path


@pytest.mark.parametrize(("calendar", "slack"), [("noleap", 0), ("360_day", 2), ("standard", 0)])
def test_a_models_calendar_keeps_its_times(tmp_path, calendar, slack):
    pytest.importorskip("cftime")
    path = model_file(tmp_path / "model.nc", calendar)
    times = read_wind(path).index
    with xr.open_dataset(path) as dataset:
        expected = dataset.convert_calendar("standard", align_on="year", use_cftime=False)
        np.testing.assert_array_equal(time_index(dataset["sfcWind"]), times)
    assert times.is_unique
    assert abs(times - expected.indexes["time"]).max() <= pd.Timedelta(days=slack)


def test_a_calendar_without_real_dates_is_told(tmp_path):
    with pytest.warns(DataWarning, match="calendar 'all_leap'"):
        assert len(read_wind(model_file(tmp_path / "model.nc", "all_leap"))) == 2000
