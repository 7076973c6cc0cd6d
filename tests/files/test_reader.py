import bz2
import contextlib
import gzip
import lzma
import warnings
import zipfile

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from records import WIND, needs_records, reference_rows, simulated_series

from pymc_nww import DataWarning, InputError, fit, read_wind

pytestmark = pytest.mark.filterwarnings("error::pymc_nww.DataWarning")
SERIES = simulated_series(n=24 * 20)
TABLE = pd.DataFrame({"Gust (m/s)": SERIES + 2, "Wind speed (m/s)": SERIES, "Direção (°)": 90.0})
CLEAN = TABLE.to_csv()


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "wind.dat"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_wind(path, **options)

    return read


def assert_is_the_series(record, rtol=1e-12):
    assert_allclose(record["speed"], SERIES, rtol=rtol)
    assert (record.index == SERIES.index).all()


@needs_records
@pytest.mark.parametrize("row", reference_rows("readings.csv"), ids=lambda row: row.file[-40:])
def test_real_files(row):
    warnings.simplefilter("ignore", DataWarning)
    if row.column == "none":
        with pytest.raises(InputError, match="TEMPERATURA MAXIMA"):
            read_wind(WIND / row.file)
        return
    options = {}
    if row.file.endswith("meas.txt"):
        with pytest.raises(InputError, match=r"several columns.*column="):
            read_wind(WIND / row.file)
        options["column"] = row.column
    record = read_wind(WIND / row.file, **options)
    speed = record["speed"]
    assert (len(speed), speed.count(), (speed == 0).sum()) == (row.rows, row.valid, row.zeros)
    assert speed.mean() == pytest.approx(row.mean_m_s, abs=1e-5)
    assert (record.attrs["column"], record.attrs["unit"], record.attrs["unit_assumed"]) == (
        row.column,
        row.unit,
        False,
    )
    assert record.index.is_monotonic_increasing
    if options:
        with pytest.raises(InputError, match="constant"):
            fit(record)


@needs_records
def test_cabaceiras_is_flagged():
    with pytest.warns(DataWarning) as caught:
        read_wind(WIND / "inmet/*CABACEIRAS*")
    assert "34% of the readings are zeros" in str(caught[0].message)


SPELLINGS = {
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
    },
    **{f"newline {ord(end[-1])}": CLEAN.replace("\n", end) for end in ("\r\n", "\r")},
    "upper": CLEAN.upper(),
    "title": 'Wind speed, "raw\nSite 12, 2020\n\n' + CLEAN,
    "padded title": "Wind speed report,,,\n,,,\n" + CLEAN + ",,,\n",
    "empty rows": CLEAN.replace("\n", "\n\n"),
    "repeated header": TABLE[:99].to_csv() + TABLE[99:].to_csv(),
    "semicolons": "sep=;\n" + TABLE.to_csv(sep=";", decimal=","),
    "quoted commas": TABLE.to_csv(decimal=","),
    "tabs": TABLE.to_csv(sep="\t"),
    "spaces": TABLE.set_axis(["gust", "speed (m/s)", "dir"], axis=1)
    .to_csv(sep=" ")
    .replace('"', ""),
    "newest first": TABLE[::-1].to_csv(),
    "unix": TABLE.set_axis(
        pd.Index(SERIES.index.as_unit("s").astype(int), name="timestamp")
    ).to_csv(),
    "offset": TABLE.tz_localize("UTC").tz_convert("Etc/GMT+3").to_csv(),
    **{
        form: TABLE.to_csv(date_format=form)
        for form in (
            "%d/%m/%Y %H:%M",
            "%m/%d/%y %I:%M:%S %p",
            "%d.%m.%Y %H:%M",
            "%d-%b-%Y %H:%M",
            "%A, %B %d, %Y %H:%M",
            "%Y%m%d%H%M",
            "%Y-%m-%dT%H:%M:%SZ",
        )
    },
    **{module.__name__: module.compress(CLEAN.encode()) for module in (gzip, bz2, lzma)},
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_spellings_give_the_same_record(read, name):
    record = read(SPELLINGS[name])
    assert_is_the_series(record)
    assert (record["direction"] == 90).all()


def rows(template, scale=1):
    return "".join(template.format(t=t, v=round(v * scale, 9)) + "\n" for t, v in SERIES.items())


FORMATS = {
    "toa5": '"TOA5","mast","CR1000"\n'
    '"TIMESTAMP","RECORD","WS_ms_Avg","WS_ms_Max","WS_ms_Std"\n'
    '"TS","RN","meters/second","meters/second","meters/second"\n'
    '"","","Avg","Max","Std"\n' + rows('"{t}",1,{v},30,1'),
    "windographer": "Created by Windographer\n\n"
    "Latitude = N 0.0\n"
    "Calm threshold = 0 m/s\n\n"
    "Date/Time\tSpeed 80 m [m/s]\tSpeed 80 m SD [m/s]\n" + rows("{t}\t{v}\t1"),
    "scada": "Date/Time,Active Power (kW),Rotor speed (rpm),Generator speed,Wind Speed (m/s)\n"
    + rows("{t:%d %m %Y %H:%M},380,12,900,{v}"),
    "nasa power": "-BEGIN HEADER-\n"
    "WS10M     MERRA-2 Wind Speed at 10 Meters (m/s)\n"
    "-END HEADER-\n"
    "YEAR,MO,DY,HR,WS10M\n" + rows("{t:%Y,%m,%d,%H},{v}"),
    "open-meteo": "latitude,longitude\n"
    "52.5,13.4\n\n"
    "time,wind_speed_10m (km/h),wind_gusts_10m (km/h)\n" + rows("{t:%Y-%m-%dT%H:%M},{v},50", 3.6),
    "canada": "Date/Time (LST),Year,Month,Day,Time (LST),Wind Spd (km/h),Wind Spd Flag,Wind Chill\n"
    + rows("{t},{t:%Y,%m,%d,%H:%M},{v},,-3", 3.6),
    "sweden": "Datum;Tid (UTC);Vindhastighet;Kvalitet\n" + rows("{t:%Y-%m-%d;%H:%M:%S};{v};G"),
    "legend": "FG   : wind speed in 0.1 m/s\nQ_FG : quality code\n\nSTAID,DATE,FG,Q_FG\n"
    + rows("1,{t:%Y%m%d%H},{v},0", 10),
    "components": "valid_time,u10,v10,t2m\n" + rows("{t},{v},0,280", -1),
    "knots": "time,wspd_kt\n" + rows("{t},{v}", 3600 / 1852),
    "mph": "time,HourlyWindSpeed (mph),HourlyWindGustSpeed\n" + rows("{t},{v},9", 1 / 0.44704),
    "no header": rows("{t},{v}"),
}


@pytest.mark.parametrize("name", FORMATS)
def test_other_formats(read, name):
    assert_is_the_series(read(FORMATS[name]), rtol=1e-7)


@pytest.mark.parametrize(
    "text", ["1.5\n2\nNaN\n3.25\n", "1,5\n2\nNA\n3,25\n", "speed\n1,5\n2,0\n-9999\n3,25\n"]
)
def test_single_column(read, text):
    record = read(text)
    assert_allclose(record["speed"], [1.5, 2, np.nan, 3.25])
    assert record.attrs["unit_assumed"]
    assert_allclose(read(text, units="km/h")["speed"].iloc[0], 1.5 / 3.6)


def test_workbook_zip_and_netcdf(tmp_path):
    with pd.ExcelWriter(tmp_path / "a.xlsx") as writer:
        pd.DataFrame({"note": ["none"]}).to_excel(writer, sheet_name="About")
        TABLE.to_excel(writer, sheet_name="Data", startrow=2)
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("a.csv", CLEAN)
    speed = (
        (SERIES * 3600 / 1852).to_xarray().assign_attrs(units="knots", standard_name="wind_speed")
    )
    dataset = xr.Dataset({"w": speed.expand_dims("lat"), "gust": speed + 2})
    for engine in ("scipy", "h5netcdf"):
        dataset.to_netcdf(tmp_path / f"{engine}.nc", engine=engine)
    for path in tmp_path.iterdir():
        assert_is_the_series(read_wind(path))
    dataset.isel(lat=[0, 0]).to_netcdf(tmp_path / "grid.nc")
    with pytest.raises(InputError, match="fit_many"):
        read_wind(tmp_path / "grid.nc")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("time,speed\n", "no rows"),
        (bytes(range(256)) * 9, "not a text table"),
        (gzip.compress(CLEAN.encode())[:-40], "damaged"),
        (
            "gust (m/s),speed std,speed flag,Dir. Vento (m/s)\n1,2,3,4\n",
            "no column holds.*'speed std'",
        ),
        ("Spd80mN,Spd80mS\n1,2\n", "'Spd80mN', 'Spd80mS'.*column="),
        ("1.5,2.5\n3.5,4.5\n", "several columns"),
        ("wind speed (Bft)\n1\n2\n", "Beaufort"),
        ("date,speed\n01/02/2024,1\n02/02/2024,2\n", "ambiguous.*dayfirst="),
        (
            "date,speed\n" + "2024-01-13,1\n2024-01-14,2\nsoon,3\n" * 9,
            "line 4 has no readable time",
        ),
        ("a,speed\n1,2\n1,oops\n" + "1,2\n" * 20, "line 3.*'oops'.*missing="),
        ("a,speed\n1,2\n1,2,5\n" + "1,2\n" * 20, "line 3 has 3 cells"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 30 else "",
)
def test_refusals_name_the_cause(read, content, message):
    with pytest.raises(InputError, match=f"wind.dat: .*{message}"):
        read(content)


def test_options_settle_what_the_file_cannot(read):
    text = "date,a speed,b speed\n01/02/2024,1,ERR\n02/02/2024,2,5\n"
    record = read(text, column="B SPEED", dayfirst=False, missing="err")
    assert record.index[0] == pd.Timestamp("2024-01-02")
    assert_allclose(record["speed"], [np.nan, 5])
    assert read(text, column=2, time_column=False).index.tolist() == [0, 1]


def test_codes_depend_on_the_unit(read):
    assert_allclose(read("speed (km/h)\n99\n999\n9\n-99\n")["speed"], [27.5, np.nan, 2.5, np.nan])
    assert_allclose(read("speed (m/s)\n99\n99.9\n9\n")["speed"], [np.nan, np.nan, 9])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("speed\n1\n-0.3\n2\n", "1 negative"),
        ("speed\n1\n72\n2\n", "implausibly high"),
        ("speed\n" + "1\n2\n" * 40 + "3.3\n" * 60, "stuck or dead for 60"),
        (CLEAN + "Mean,5.1,3.1,90\n", "last 1 rows"),
        (CLEAN + CLEAN.splitlines()[5], "repeat an earlier"),
    ],
    ids=range(5),
)
def test_warnings(read, text, message):
    with pytest.warns(DataWarning, match=message):
        read(text)


def test_files_join_in_order_and_overlaps_count_once(tmp_path):
    late = TABLE[200:].copy()
    late.iloc[0, 1] = np.nan
    late.to_csv(tmp_path / "a.csv")
    TABLE[:250].to_csv(tmp_path / "b.csv")
    with pytest.warns(DataWarning, match="overlap in 50 rows") as caught:
        assert_is_the_series(read_wind(tmp_path / "*.csv"))
    assert "disagree" not in str(caught[0].message)


@pytest.mark.parametrize(
    "pack",
    [bytes, gzip.compress, bz2.compress, lambda raw: gzip.compress(raw) + gzip.compress(b"1\n")],
)
def test_size_limit(read, pack):
    with pytest.raises(InputError, match="size limit of 50,000"):
        read(pack(b"1.5\n" * 20_000), max_bytes=50_000)


def test_chunks_join_up(read):
    long = simulated_series(n=45_000)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        record = read(long.to_csv(date_format="%d/%m/%Y %H:%M"))
    assert_allclose(record["speed"], long)
    assert (record.index == long.index).all()


@pytest.mark.parametrize(
    ("remark", "label", "unit"),
    [
        ("# Wind speed in m/s, accuracy 0.1 m/s", "speed", "m/s"),
        ("# speed : mean wind speed in m/s, rounded to 0.1", "speed", "m/s"),
        ("# Wind speed in m/s (multiply by 3.6 for km/h)", "speed", "m/s"),
        ("# Gust speeds are in knots", "speed", None),
        ("# Station KTS, United Kingdom", "speed", None),
        ("Units: knots", "speed", "knots"),
        ("", "speed (m/s; resolution 0.1)", "m/s"),
        ("", "speed (accurate to 0.1 m/s)", "m/s"),
        ("", "speed (tenths of m/s)", "0.1 m/s"),
        ("", "WindSpeedMPH", "mph"),
        ("", "windspeedkmh", "km/h"),
        ("", "Spd80mS", None),
    ],
)
def test_units_are_taken_only_from_statements_of_them(read, remark, label, unit):
    doubted = pytest.warns(DataWarning, match="speaks only of knots")
    with doubted if remark and not unit else contextlib.nullcontext():
        about = read(f"{remark}\ntime,{label}\n" + rows("{t},{v}")).attrs
    assert (about["unit"], about["unit_assumed"]) == (unit or "m/s", unit is None)


@pytest.mark.parametrize(
    "gust", ["Windböen (m/s)", "FX (m/s)", "WSPD_mx", "Hi Speed", "Raj. Vento (m/s)"]
)
def test_gusts_are_never_the_speed(read, gust):
    with pytest.raises(InputError, match="no column holds"):
        read(f"time,{gust}\n" + rows("{t},{v}"))


@pytest.mark.parametrize(
    "preamble",
    [
        "latitude,longitude,elevation,utc_offset_seconds,timezone,zone\n52.5,13.4,38.0,0,GMT,GMT\n\n",
        "lat,lon,elevation\n52.5,13.4,38\n",
        "Channel 1,Anemometer,10\n" * 900,
    ],
    ids=range(3),
)
def test_tables_in_the_preamble(read, preamble):
    assert_is_the_series(read(preamble + "time,speed,dir\n" + rows("{t},{v},90")))


@pytest.mark.parametrize("gaps", [3, 2000])
@pytest.mark.parametrize(
    ("header", "gap", "row"), [("speed,dir", "NA,NA", "{v},90"), ("speed", "NaN", "{v}")]
)
def test_leading_missing_rows_are_counted(read, gaps, header, gap, row):
    speed = read(f"{header}\n" + f"{gap}\n" * gaps + rows(row))["speed"]
    assert_allclose(speed, [*[np.nan] * gaps, *SERIES])


def test_two_digit_years_first(read):
    body = rows("{t:%y-%m-%d %H:%M},{v}")
    assert_is_the_series(read("Date (YY-MM-DD),speed\n" + body))
    with pytest.raises(InputError, match="two-digit year"):
        read("Date,speed\n" + body)
