"""A few bad rows cost only themselves, and a refusal ends with a cure that works."""

import re
import zipfile

import numpy as np
import pandas as pd
import pytest

from pymc_nww import DataWarning, InputError, read_wind
from pymc_nww._files.curves.power_curve import as_power_curve

TIMES = pd.date_range("2019-02-20", periods=40, freq="h")
SPEEDS = (7 * np.random.default_rng(0).weibull(2, 40)).round(1)
ROWS = [f"{time},{speed}" for time, speed in zip(TIMES, SPEEDS, strict=True)]
HEADER = "time,speed (m/s)"


@pytest.fixture
def write(tmp_path):
    def write(*lines):
        (path := tmp_path / "wind.csv").write_text("\n".join(lines) + "\n")
        return path

    return write


@pytest.mark.parametrize("header", [[HEADER], []])
@pytest.mark.parametrize("place", [0, 17, 40])
def test_a_stamp_that_is_no_date_costs_its_row(write, header, place):
    path = write(*header, *ROWS[:place], "2019-02-30 00:00:00,3.3", *ROWS[place:])
    with pytest.warns(DataWarning, match="Left out (1 of 41|the last 1 row)"):
        record = read_wind(path)
    assert record["speed"].to_dict() == dict(zip(TIMES, SPEEDS, strict=True))


def test_date_fields_may_have_decimals(write):
    rows = (
        f"2019.00,{t.day_of_year}.00,{100 * t.hour}.00,{SPEEDS[i]}" for i, t in enumerate(TIMES)
    )
    assert list(read_wind(write("year,doy,hhmm,speed (m/s)", *rows)).index) == list(TIMES)


@pytest.mark.parametrize(
    "header",
    [
        ["unit,km/h,min", "time,speed,sunshine"],
        ["date       hour     speed  sunshine", "                    km/h   min"],
    ],
)
def test_units_are_matched_by_column(write, header):
    rows = [f"{row},60" for row in ROWS]
    rows = rows if "," in header[0] else [row.replace(",", "   ") for row in rows]
    np.testing.assert_allclose(read_wind(write(*header, *rows))["speed"], SPEEDS / 3.6)


@pytest.mark.parametrize("title", [[], ["Corrected"]])
def test_either_of_two_tables_is_read(write, title):
    path = write(HEADER, *ROWS, "", *title, HEADER, *ROWS[:20])
    second = 43 + len(title)
    for line, other, rows in ((1, second, 40), (second, 1, 20)):
        with pytest.warns(DataWarning, match=rf"header_row={other}\."):
            assert list(read_wind(path, header_row=line)["speed"]) == list(SPEEDS[:rows])


def test_a_workbook_is_read_past_its_stated_size_and_refused_if_damaged(tmp_path):
    pytest.importorskip("openpyxl")
    whole, path = tmp_path / "whole.xlsx", tmp_path / "wind.xlsx"
    pd.DataFrame({"time": TIMES, "speed (m/s)": SPEEDS}).to_excel(whole, index=False)
    with zipfile.ZipFile(whole) as old, zipfile.ZipFile(path, "w") as new:
        for name in old.namelist():
            new.writestr(name, re.sub(rb'(dimension ref=")[^"]+', rb"\1A1", old.read(name)))
    assert list(read_wind(path)["speed"]) == list(SPEEDS)
    path.write_bytes(path.read_bytes().replace(b"<sheetData>", b"<sheetDate>"))
    with pytest.raises(InputError, match="damaged"):
        read_wind(path)


def test_unknown_labels_are_refused_with_the_way_in(write):
    path = write("a,b,c", "1,20,3", "2,50,4", "3,90,1")
    with pytest.raises(InputError, match=r"with pandas.*Series\.$"):
        read_wind(path)
    with pytest.raises(InputError, match=r"with pandas.*pair of arrays"):
        as_power_curve(path)
