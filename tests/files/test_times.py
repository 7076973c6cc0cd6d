"""Times as `read_wind` builds them, against the times that the files were written from."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from pymc_nww import InputError
from pymc_nww._files.formats import read_file
from pymc_nww._files.records.record import ReadOptions
from pymc_nww._files.times import parser
from pymc_nww._files.times.stamps import read_stamps
from pymc_nww._files.times.zones import zone_in_preamble
from pymc_nww._notes.note import Severity

HALF_HOURS = pd.date_range("2021-01-05", periods=900, freq="30min")
HOURS = pd.date_range("2021-01-05", periods=600, freq="h")
MONTHS = pd.date_range("1990-01-01", periods=60, freq="MS")
YEAR = pd.date_range("2001-01-01", periods=8760, freq="h")
SOURCE_YEARS = (1997, 1988, 2004, 1991, 1991, 2003, 1985, 1999, 1977, 2000, 1994, 1981)


@pytest.fixture
def read(tmp_path):
    def record(header, write, index, **options):
        write = write if callable(write) else lambda t, form=write: t.strftime(form)
        rows = (f"{write(t)},{1 + i % 7}.5\n" for i, t in enumerate(index))
        path = tmp_path / "wind.csv"
        path.write_text(f"{header},wind speed (m/s)\n" + "".join(rows), encoding="utf-8")
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            return read_file(path, ReadOptions(**options))

    return record


def saying(notes, phrase):
    return [note for note in notes if phrase in str(note)]


def assert_times(clock, expected):
    assert_array_equal(clock.times, expected.to_numpy().astype("datetime64[ms]"))
    assert [note for note in clock.notes if note.severity > Severity.INFO] == []


def hour_ending(t):
    start = t - pd.Timedelta("1h")
    return f"{start:%Y%m%d},{start.hour + 1}"


def twelve_hour(t):
    return f"{t:%d/%m/%y},{int(f'{t:%I}')}:{t:%M}{'ap'[t.hour // 12]}"


@pytest.mark.parametrize(
    ("header", "write", "index", "zone"),
    [
        ("Year,m,d,Time,Time zone", "%Y,%m,%d,%H:%M,UTC", HALF_HOURS, "UTC"),
        ("Vuosi,Kk,Pv,Klo,Aikavyöhyke", "%Y,%m,%d,%H:%M,UTC", HALF_HOURS, "UTC"),
        ("Year,DOY,MST", lambda t: f"{t:%Y,%j},{int(f'{t:%H%M}')}", HALF_HOURS, "MST"),
        ("DATE (MM/DD/YYYY),PST", "%m/%d/%Y,%H:%M", HALF_HOURS, "PST"),
        ("Data,Hora UTC", "%Y/%m/%d,%H%M UTC", HOURS, "UTC"),
        ("Date,Time", twelve_hour, HALF_HOURS, None),
        ("Date,Hour", hour_ending, HOURS, None),
        ("Date,hhmm", lambda t: hour_ending(t) + "00", HOURS, None),
        ("Date,Hour", "%Y-%m-%d %H:%M,%H", HALF_HOURS, None),
        ("Date,Hour", lambda t: f"{t:%F},{t.hour + t.minute / 60}", HALF_HOURS, None),
        ("Date,Time", "%Y-%m-%d,%H.%M", HALF_HOURS, None),
        ("Date,Time", lambda t: f"{t:%F},{t.hour / 24:.8f}", HOURS, None),
        ("Date,Time", "%Y-%m-%d,%H%M%S", HALF_HOURS, None),
        ("Date,Godz.", "%Y-%m-%d,%H:%M", HALF_HOURS, None),
        ("year,month", "%Y,%m", MONTHS, None),
        ("year,month", "%Y,%b", MONTHS, None),
        ("AAAAMM", "%Y%m", MONTHS, None),
        ("date", "%Y-%m", MONTHS, None),
        ("time", "%Y-%m-%d %H:%M EST", HOURS, "EST"),
        ("Time (GMT-3)", "%Y-%m-%dT%H", HOURS, "UTC-03:00"),
        ("年月日時", lambda t: f"{t.year}年{t.month}月{t.day}日{t.hour}時", HOURS, None),
        ("日時", lambda t: f"令和3年{t.month}月{t.day}日 {t.hour}時{t:%M}分", HALF_HOURS, None),
        ("年,月,日,時", "%Y,%m,%d,%H", HOURS, None),
        ("YY,MM,DD,hh,mm", "%y,%m,%d,%H,%M", HALF_HOURS, None),
        (
            "Year,Month,Day,Hour,Minute,Second",
            "%Y,%m,%d,%H,%M,%S",
            pd.date_range("2021-01-05", periods=200, freq="s"),
            None,
        ),
    ],
)
def test_ways_of_writing_times(read, header, write, index, zone):
    clock = read(header, write, index).clock
    assert_times(clock, index)
    assert (clock.zone, clock.offsets) == (zone, None)


@pytest.mark.parametrize(
    "names",
    [
        "Year,Month,Day,Hour,Minute in Local {}Time",
        "Year Month Day Hour Minutes in YYYY,MM,DD,HH24,MI format in Local {}time",
    ],
)
def test_sets_of_date_columns_are_never_mixed(read, names):
    def both(t):
        return f"{t:%Y,%m,%d,%H,%M},{t - pd.Timedelta('1h'):%Y,%m,%d,%H,%M}"

    header = f"{names.format('')},{names.format('Standard ')}"
    local = read(header, both, HALF_HOURS).clock
    assert_times(local, HALF_HOURS)
    assert saying(local.notes, "time_column=6 reads another")
    standard = read(header, both, HALF_HOURS, time_column=6).clock
    assert_times(standard, HALF_HOURS - pd.Timedelta("1h"))
    assert (local.zone, standard.zone) == ("local time", "local standard time")


def test_hours_are_not_added_to_stamps_that_begin_at_midnight(read):
    index = pd.date_range("2020-01-01", periods=400, freq="D")
    index = index.append(index + pd.Timedelta("3h"))
    assert_times(read("Date,Heure", "%Y-%m-%d %H:%M,%H:%M", index).clock, index)


def test_offsets_give_utc_and_the_files_own_clock(read):
    utc = pd.date_range("2021-03-20", periods=700, freq="h", tz="UTC")
    local = utc.tz_convert("Australia/Adelaide")
    clock = read("time", pd.Timestamp.isoformat, local).clock
    assert_times(clock, utc.tz_localize(None))
    own = clock.times + clock.offsets.astype("timedelta64[m]")
    assert_array_equal(own, local.tz_localize(None).to_numpy())
    assert clock.zone == "UTC+09:30 / UTC+10:30"


@pytest.mark.parametrize("dtype", [object, "string", "category"])
@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%d %H:%M:%S",
        "%Y-%m-%dT%H:%M:%S.%fZ",
        "%Y-%m-%d %H:%M:%S-03:30",
        "%Y%m%dT%H%M%S+0100",
        "%d.%m.%Y %H:%M:%S",
        "%a %d %B %Y %I:%M:%S %p",
        "%Y年%m月%d日 %H時%M分%S秒",
    ],
)
def test_whole_columns_match_pandas_and_the_parser_of_one_stamp(form, dtype):
    rng = np.random.default_rng(1)
    moments = pd.to_datetime(rng.integers(0, 2e12, 800), unit="ms")
    cells = moments.strftime(form).tolist()
    cells[3:9] = ["", "now", "2021-02-30 00:00", " 2021-2-3 4:05 ", "9" * 200, cells[0] + "x" * 9]
    parts = read_stamps(pd.Series([*cells, None], dtype=dtype))
    assert_allclose(parts.T, [parser.parse_stamp(cell) for cell in [*cells, ""]], rtol=0, atol=1e-6)
    written = moments if "%f" in form else moments.floor("s")
    expected = (written - pd.Timestamp(0)).total_seconds()
    assert_allclose((parts[0] + parts[2])[9:-1], expected[9:], rtol=0, atol=1e-4)


@pytest.mark.parametrize(
    ("text", "hours"), [("12:30a", 0.5), ("12:30p", 12.5), ("午後3:00", 15), ("3 PM", 15)]
)
def test_halves_of_the_day(text, hours):
    assert parser.parse_stamp(f"2021/01/05 {text}")[2] == 3600 * hours


@pytest.mark.parametrize(
    ("header", "write", "index", "phrase"),
    [
        ("date,slot", "%Y-%m-%d,%H", HOURS, "all at midnight"),
        ("year,month,nth", "%Y,%m,%d", HOURS, "all at midnight"),
        ("time", "2021-01-05 10:00", HOURS, "do not advance"),
        ("date", "%Y-%m-%d", MONTHS[::6], "days apart"),
        (
            "time",
            "%F %T",
            pd.to_datetime(np.random.default_rng(0).integers(1e9, 1.1e9, 300), unit="s"),
            "jump back and forth",
        ),
    ],
)
def test_implausible_times_are_doubted(read, header, write, index, phrase):
    (note,) = saying(read(header, write, index).clock.notes, phrase)
    assert "time_column=" in str(note)


def test_regular_times_in_any_order_are_trusted(read):
    index = HOURS[np.random.default_rng(0).permutation(len(HOURS))]
    assert_times(read("time", "%F %T", index).clock, index)


def test_naming_the_time_of_day_cures_midnights(read):
    assert_times(read("date,slot", "%F,%H", HOURS, time_column="slot").clock, HOURS)


@pytest.mark.parametrize(("header", "write"), [("year,week", "%Y,%W"), ("when", "%H:%M")])
def test_dropped_times_are_said(read, header, write):
    record = read(header, write, HOURS)
    assert record.clock is None
    assert saying(record.notes, "no readable dates")


def test_an_impossible_hour_costs_its_row(read):
    record = read("date,hour", lambda t: f"{t:%F},{99 if t == HOURS[50] else t.hour}", HOURS)
    assert saying(record.notes, "Left out 1 of")


def source_year(t):
    return SOURCE_YEARS[t.month - 1]


def next_midnight(t):
    return f"{t.replace(year=source_year(t)) + pd.Timedelta('1h'):%F %H:%M}"


@pytest.mark.parametrize(
    ("header", "write"),
    [
        ("Date,Time", lambda t: f"{t:%m/%d}/{source_year(t)},{t.hour + 1:02}:00"),
        ("time(UTC)", lambda t: f"{source_year(t)}{t:%m%d:%H%M}"),
        ("Year,Month,Day,Hour", lambda t: f"{source_year(t)},{t:%m,%d,%H}"),
        ("Month,Day,Hour", "%m,%d,%H"),
        ("time", next_midnight),
    ],
)
def test_a_typical_year_gets_one_nominal_year(read, header, write):
    clock = read(header, write, YEAR).clock
    assert_times(clock, YEAR)
    assert saying(clock.notes, "nominal year 2001")


def test_actual_years_out_of_order_keep_their_dates(read):
    index = pd.date_range("2021-01-01", "2021-12-31").append(pd.date_range("2019", "2019-12-31"))
    assert_times(read("date", "%F", index).clock, index)


def test_a_year_without_times_is_dated_by_its_rows(tmp_path):
    head = "1,a,b,c,2012,1,2,3,1,8760\nmade up\nTemperature,Pressure,Speed,Direction\n"
    path = tmp_path / "site.srw"
    path.write_text(head + "C,atm,m/s,Degrees\n80,80,80,80\n" + "9.5,0.9,4.5,120\n" * 8760)
    assert_times(read_file(path, ReadOptions()).clock, YEAR)


@pytest.mark.parametrize(
    ("preamble", "zone"),
    [
        (["LOCATION Some Town XX ABC TMY3 100000 12.5 77.1 5.5 900.0"], "UTC+05:30"),
        (["100000 SOME TOWN AK -9.0 55.3 -160.5 7"], "UTC-09:00"),
        (["City Latitude Longitude Time Zone Elevation", "A B 40.5 -105.2 -7 1500"], "UTC-07:00"),
        (["latitude utc_offset_seconds timezone", "52.5 3600 Europe/Berlin"], "Europe/Berlin"),
        (["Time Zone: UTC-07:00"], "UTC-07:00"),
        (["All times are in GMT"], "UTC"),
        (["Generated at this time (UTC)", "Vent d'est"], None),
    ],
)
def test_zones_in_the_preamble(preamble, zone):
    assert zone_in_preamble(preamble) == zone


@pytest.mark.parametrize(
    ("header", "form", "start", "step"),
    [
        ("Date", "%y%m%d%H%M", "2021-03-13", "h"),
        ("Date", "%y%m%d%H", "2021-01-01", "h"),
        ("Date", "%y%m%d", "2005-01-01", "D"),
        ("Date,Hour", "%y%m%d,%H", "1998-01-01", "h"),
        ("YY,MM,DD,hh", "%y,%m,%d,%H", "1968-01-01", "h"),
        ("Date", "%d/%m/%y", "1969-12-01", "D"),
        ("Date,Hour,Max,Min", "%F,%H,9,%w", "2021-03-13", "h"),
        ("Date,Hour,Min,Max", "%F,%H,%w,9", "2021-03-13", "h"),
        ("Date,Hour,Min,Max", "%F,%H,%M,9", "2021-03-13", "10min"),
        ("Fecha,HR", "%F,3%w", "2021-03-13", "D"),
        ("Date,Time,AM/PM", "%F,%I:%M,%p", "2021-03-13", "h"),
        ("Date,Hour,Half", "%F,%I,%p", "2021-03-13", "h"),
        ("Time,Half", "%F %I:%M,%p", "2021-03-13", "h"),
    ],
)
def test_short_years_and_lookalike_columns(read, header, form, start, step):
    index = pd.date_range(start, periods=72, freq=step)
    assert_times(read(header, form, index).clock, index)


@pytest.mark.parametrize("header", ["Date Time Speed", "Time Speed", "Date Time AM/PM Speed"])
def test_half_day_split_off_by_spaces(tmp_path, header):
    path = tmp_path / "wind.txt"
    path.write_text(header + "\n" + "".join(f"{t:%F %I:%M %p} 5.5\n" for t in HOURS))
    assert_times(read_file(path, ReadOptions()).clock, HOURS)


def test_compact_dates_in_another_order_are_refused(read):
    with pytest.raises(InputError, match="several ways"):
        read("Date", "%d%m%y", pd.date_range("2005-01-01", periods=72))


def test_future_times_are_doubted(read):
    notes = read("Date", "%F", pd.date_range("2150-01-01", periods=9)).clock.notes
    assert saying(notes, "in the future")


def test_unit_in_cells_names_its_cure(tmp_path):
    path = tmp_path / "wind.csv"
    path.write_text("Time,Speed\n" + "".join(f"{t},5.0 mph\n" for t in HOURS))
    with pytest.raises(InputError, match="units='mph'"):
        read_file(path, ReadOptions())
