"""A height that a file states travels with its record."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from pymc_nww import DataWarning, fit, read_stations, read_wind


def table(path, label, above="", day=1):
    cells = label.count(",") + 1
    rows = [f"2020-01-{day:02} {h:02}:00" + f",{3 + h * 7 % 11 / 2}" * cells for h in range(24)]
    path.write_text("\n".join([*filter(None, [above]), f"time,{label}", *rows]))
    return path


LABELS = {
    "Speed 80m": 80,
    "Spd80mS": 80,
    "Ch2_Anem_85.50m_S_Avg_m/s": 85.5,
    "WS10M": 10,
    "100_m_hws_mean_mps": 100,
    "wind speed at 33 ft (mph)": 10.058,
    "ws100": 100,
    "speed_80 (m/s)": 80,
    "u100,v100": 100,
    "ws40,ws60": 40,
    "u850,v850": None,
    "ws2": None,
    "ws12,ws11": None,
    "speed 10 min": None,
    "speed 10 (min)": None,
    "speed 1 m/s": None,
    "speed_1_m_s": None,
    "speed (0.1 m/s)": None,
    "speed 300 m asl": None,
    "speed_59_5m": None,
    "speed 2019": None,
}
HEADERS = {
    "Anemometer height: 12 m": 12,
    "# Measurement height (ft) = 100": 30.48,
    '"Sensor height: 10,5 m"': 10.5,
    "Wind speed at 10 and 50 m": None,
    "Elevation: 250 m\nWind speed at 50 m": 50,
    "Station height: 20 m": None,
    "Height: 20 m": None,
    "Hub height: 90 m": None,
    "Temperature sensor height: 2 m": None,
    "Sensor height: 120 m above sea level": None,
    "Sensor height: 10 m\nSensor height: 40 m": None,
}


@pytest.mark.parametrize(("label", "height"), LABELS.items())
def test_a_label_states_a_height(tmp_path, label, height):
    attrs = read_wind(table(tmp_path / "a.csv", label), 2).attrs
    assert attrs.get("height") == height
    assert any("at a height of" in note for note in attrs["notes"]) == (height is not None)


@pytest.mark.parametrize(("above", "height"), HEADERS.items())
def test_a_header_states_a_height_and_no_elevation(tmp_path, above, height):
    assert read_wind(table(tmp_path / "a.csv", "speed", above)).attrs.get("height") == height


def test_a_column_of_heights_counts_where_it_chose_the_rows(tmp_path):
    path = tmp_path / "a.csv"
    path.write_text("height,speed\n40,5.1\n80,6.2\n40,4.3\n80,5.5\n")
    assert read_wind(path, where={"height": 80}).attrs["height"] == 80
    path.write_text("height,speed\n40,5.1\n40,6.2\n")
    assert "height" not in read_wind(path).attrs


def test_joined_files_stations_and_a_saved_fit(tmp_path):
    labels = ("ws80", "ws80", "ws40", "ws")
    a, b, c, d = (table(tmp_path / f"{i}.csv", text, day=i + 1) for i, text in enumerate(labels))
    fit(read_wind([a, b]), "weibull").save(tmp_path / "fit.json")
    saved = json.loads((tmp_path / "fit.json").read_text())
    assert saved["observations"]["source"]["height"] == 80
    assert "height" not in read_wind([a, d]).attrs
    with pytest.warns(DataWarning, match="different heights"):
        assert "height" not in read_wind([a, c]).attrs
    assert [own.attrs["height"] for own in read_stations([a, c]).values()] == [80, 40]


def test_netcdf_has_heights_and_elevations(tmp_path):
    speeds = np.random.default_rng(0).weibull(2, (2, 30)) * 7
    coords = {"time": pd.date_range("2020", periods=30, freq="h")}
    for axis, height in (("height", 100), ("station", None)):
        places = {axis: [50, 100], "height": (axis, [50, 100])}
        data = xr.Dataset({"wind_speed": ((axis, "time"), speeds)}, coords | places)
        data.to_netcdf(tmp_path / f"{axis}.nc", engine="scipy")
        assert read_wind(tmp_path / f"{axis}.nc", where={axis: 100}).attrs.get("height") == height
