"""Rows between readings that change their meaning, or only look as if they did."""

import pandas as pd
import pytest

from pymc_nww import DataWarning, InputError, fit, fit_groups, read_wind

HEADER = "time,speed (m/s),direction\n"
TIMES = pd.date_range("2021-03-01", periods=60, freq="h")
ROWS = [f"{time:%Y-%m-%d %H:%M},{2 + i % 9}.5,{10 + 5 * i}\n" for i, time in enumerate(TIMES)]
FIRST, SECOND = "".join(ROWS[:30]), "".join(ROWS[30:])


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "wind.csv").write_text(text)
        return read_wind(tmp_path / "wind.csv")

    return read


@pytest.mark.parametrize("change", ["time,speed (knots),direction\n", ",knots,deg\n"])
def test_a_change_of_unit_is_no_bad_stamp(read, change):
    with pytest.raises(InputError, match="line 32"):
        read(HEADER + FIRST + change + SECOND)


def test_the_pages_of_an_export_are_one_record(read):
    page = "Hilltop mast\n" + HEADER
    assert len(read(page + FIRST + page + SECOND)) == 60


def test_a_second_table_of_the_same_times_is_not_pooled(read):
    with pytest.warns(DataWarning, match="header_row=33"):
        assert len(read(HEADER + FIRST + "\n" + HEADER + FIRST)) == 30


def test_an_overflowed_date_is_no_comment(read):
    with pytest.warns(DataWarning, match="Left out 1 of 61 rows"):
        read(HEADER + FIRST + "########,5.0,10\n" + SECOND)


@pytest.mark.filterwarnings("ignore::pymc_nww.DataWarning")
def test_a_country_code_is_no_unit(read):
    record = read("Country,KN,Basseterre\ntime,wind speed,direction\n" + FIRST)
    assert record["speed"].iloc[0] == 2.5


def test_a_stated_order_of_dates_is_believed(tmp_path):
    for year in (18, 19, 20):
        rows = "".join(f"15.06.{year} {hour:02}:00,{3 + hour % 5}\n" for hour in range(24))
        (tmp_path / f"{year}.csv").write_text("time,speed (m/s)\n" + rows)
    assert set(read_wind(tmp_path / "*.csv", dayfirst=True).index.year) == {2018, 2019, 2020}


def test_the_sizes_of_groups_are_counts():
    table = pd.DataFrame({"speed": [1, 2, 2, 3, 3, 3, 4, 4, 5]})
    by_speed = table.groupby("speed")
    for counted in (by_speed.size().reset_index(), by_speed.size().reset_index(name="size")):
        with pytest.raises(InputError, match="look like bins"):
            fit(counted, "weibull")


def test_points_of_the_compass_are_directions_in_python_too():
    record = pd.DataFrame({"speed": [2 + i % 9 for i in range(80)], "direction": ["E", "W"] * 40})
    assert list(fit_groups(record, "sector", "weibull", sectors=4).table.index) == ["90°", "270°"]
    with pytest.raises(InputError, match="'uphill'"):
        fit_groups(record.assign(direction="uphill"), "sector", "weibull")
