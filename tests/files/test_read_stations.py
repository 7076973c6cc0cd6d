"""Files and rows are sorted into stations."""

from pathlib import Path

import pandas as pd
import pytest

from pymc_nww import DataWarning, InputError, read_stations, read_wind


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(name, values=(None,), column=None, header="", day=1):
    """Twelve hours for each value. The speeds' whole part is the value's place, plus 3."""
    lines = [f"{column}," * bool(column) + "time,speed (m/s)"]
    for hour in range(12):
        for place, value in enumerate(values):
            cells = f"2024-01-{day:02} {hour:02}:00,{place + 3}.{hour * 7 % 10}"
            lines.append(f"{value}," * bool(column) + cells)
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text(header + "\n".join(lines), encoding="utf-8")
    return name


def sizes(stations):
    return {name: len(record) for name, record in stations.items()}


@pytest.mark.parametrize("column", ["station", "STATION_ID", "Estação", "Site name", "stn"])
def test_a_pooled_file_is_sorted(column):
    stations = read_stations(write("all.csv", ["Hill", "Bay"], column))
    assert sizes(stations) == {"Hill": 12, "Bay": 12}
    assert stations["Bay"].equals(read_wind("all.csv", where={column: "Bay"}))
    assert f"The station is known by column {column!r}." in stations["Bay"].attrs["notes"]
    with pytest.warns(DataWarning) as caught:
        read_wind("all.csv")
    assert any("read_stations" in str(warning.message) for warning in caught)


def test_a_column_without_a_known_label_is_used_with_a_warning_until_it_is_named():
    write("all.csv", ["Hill", "Bay"], "Ort")
    with pytest.warns(DataWarning, match="station_column"):
        assert sizes(read_stations("all.csv")) == {"Hill": 12, "Bay": 12}
    assert sizes(read_stations("all.csv", station_column="Ort")) == {"Hill": 12, "Bay": 12}
    with pytest.raises(InputError, match="column 'Platz'"):
        read_stations("all.csv", station_column="Platz")


def test_files_of_one_station_join_however_they_name_it():
    files = [
        write("a.csv", header="Station: Hill\nStation ID: 007\n"),
        write("b.csv", header="# station = HILL\n", day=2),
        write("c.csv", [7, 8], "stn", day=3),
        write("d.csv", header="Station: Bay\n", day=4),
        write("e.csv"),
    ]
    assert sizes(read_stations(files)) == {"Hill": 36, "8": 12, "Bay": 12, "e": 12}
    with pytest.warns(DataWarning, match="2 stations, 'Hill', 'Bay'.*read_stations"):
        read_wind(["a.csv", "d.csv"])
    assert not read_wind(["a.csv", "b.csv"]).attrs["warnings"]


def test_namesakes_stay_apart():
    files = [write("north/2024.csv"), write("south/2024.csv")]
    files += [write(f"{n}.csv", header=f"Station: Bay\nStation ID: {n}\n") for n in (1, 2)]
    assert list(read_stations(files)) == ["north/2024.csv", "south/2024.csv", "Bay (1)", "Bay (2)"]


def test_masts_of_two_sites_stay_apart():
    write("all.csv", ["East,M1", "East,M2", "West,M1"], "site,mast")
    assert list(sizes(read_stations("all.csv")).values()) == [12, 12, 12]


def test_rows_without_a_station_are_counted():
    with pytest.warns(DataWarning, match="12 rows have no station"):
        assert list(read_stations(write("all.csv", ["A", "", "B"], "station"))) == ["A", "B"]


def test_an_unreadable_station_stops_no_other():
    path = Path(write("all.csv", ["Hill", "Bay"], "station"))
    path.write_text(path.read_text().replace("4.5", "oops"))
    Path("junk.csv").write_text("nothing here")
    with pytest.warns(DataWarning, match="has no result"):
        stations = read_stations("*.csv")
    assert list(stations) == ["Hill"]
    assert list(stations.failures) == ["Bay", "junk"]
    assert "oops" in stations.failures["Bay"]


def test_options_apply_to_every_station():
    write("all.csv", ["A", "B", "C"], "station")
    stations = read_stations("all.csv", where={"station": ["A", "C"]}, end="2024-01-01 05:00")
    assert sizes(stations) == {"A": 6, "C": 6}


def pooled_file(folder, stations):
    times = pd.date_range("2021", periods=len(stations), freq="h")
    speeds = [1.5 + i % 7 for i in range(len(stations))]
    table = pd.DataFrame({"station": stations, "time": times, "speed (m/s)": speeds})
    table.to_csv(folder / "pooled.csv", index=False)
    return folder / "pooled.csv"


def test_rows_without_a_station_do_not_go_to_the_only_one(tmp_path):
    with pytest.warns(DataWarning, match="20 rows have no station"):
        stations = read_stations(pooled_file(tmp_path, ["Hill"] * 30 + [""] * 20))
    assert len(stations["Hill"]) == 30


def test_codes_that_are_equal_only_as_numbers_are_not_joined_unsaid(tmp_path):
    with pytest.warns(DataWarning, match=r"1\.1 and 1\.10 in column 'station' are equal"):
        read_stations(pooled_file(tmp_path, ["1.1"] * 30 + ["1.10"] * 20))
