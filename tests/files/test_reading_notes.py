import numpy as np
import pandas as pd
import pytest

from pymc_nww import DataWarning, InputError, read_wind
from pymc_nww._files.curves.power_curve import as_power_curve
from pymc_nww._files.records.quality import check_stuck, sensor_warnings
from pymc_nww._notes.terms import command_line_terms

DATED = "date,speed\n" + "2024-01-01,1\nsoon,2\n" * 5 + "2024-01-02,3\n" * 20


@pytest.mark.parametrize(
    ("text", "options", "argument", "flag"),
    [
        ("Spd80mN,Spd80mS\n1,2\n", {}, "column=", "--column"),
        ("gust,flag\n1,2\n", {}, "column=", "--column"),
        ("date,speed\n01/02/2024,1\n02/02/2024,2\n", {}, "dayfirst=False", "--monthfirst"),
        (DATED, {}, "time_column=False", "--no-time"),
        ("a,speed\n1,2\n1,oops\n" + "1,2\n" * 20, {}, "missing=", "--missing"),
        ("speed\n1\n2\n", {"max_bytes": 5}, "max_bytes=", "--max-bytes"),
    ],
    ids=range(6),
)
def test_cures_are_in_the_readers_terms(tmp_path, monkeypatch, text, options, argument, flag):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(InputError, match=argument) as in_python:
        read_wind("a.csv", **options)
    with command_line_terms(), pytest.raises(InputError, match=flag) as on_command_line:
        read_wind("a.csv", **options)
    assert "--" not in str(in_python.value)
    assert "=" not in str(on_command_line.value)


def test_notes_are_said_once_and_warnings_name_their_file(tmp_path):
    for name, last in (("a.csv", 2), ("b.csv", 3)):
        (tmp_path / name).write_text(f"speed (m/s)\n1\n9999\n-0.5\n{last}\n")
    with pytest.warns(DataWarning):
        about = read_wind(tmp_path / "*.csv").attrs
    assert about["notes"] == ["The code 9999 marks missing readings."]
    assert about["warnings"] == [
        f"{name}: 1 negative speeds, such as -0.5, count as missing." for name in ("a.csv", "b.csv")
    ]


@pytest.mark.parametrize(
    ("index", "start", "end"),
    [
        (pd.RangeIndex(62), "row 3", 62),
        (pd.date_range("2024", periods=62, freq="h"), "2024-01-01 02:00:00", "2024-01-03 13:00:00"),
    ],
)
def test_sensor_warnings_give_their_figures(index, start, end):
    speed = np.array([1.0, 70.0, *[0.0] * 60])
    notes = list(sensor_warnings(speed))
    check_stuck(pd.DataFrame({"speed": speed, "direction": np.nan}, index), "", False, notes)
    zeros, high, stuck = map(str, notes)
    assert zeros.startswith("97% of the readings are zeros")
    assert high.startswith("1 readings are implausibly high, up to 70 m/s")
    assert f"for 60 readings: 60 at 0 m/s from {start} to {end}. They are kept" in stuck


def test_power_curve_notes():
    notes = as_power_curve({"speed": [3, 15], "power": [0, 900]}).notes
    assert list(map(str, notes)) == [
        "The power curve's units are assumed: m/s and kW.",
        "The power curve ends at 15 m/s, which is taken as the cut-out.",
    ]
    assert as_power_curve({"speed (m/s)": [3, 25], "power (kW)": [0, 900]}).notes == ()
