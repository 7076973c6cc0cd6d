"""The choice of columns and what is known of them, from made-up headers."""

import numpy as np
import pytest

from pymc_nww import InputError, read_wind
from pymc_nww._files.columns.choice import (
    AmbiguousSpeedError,
    Column,
    choose_columns,
    legend_of,
)
from pymc_nww._files.columns.declarations import find_declaration
from pymc_nww._files.columns.facts import wind_facts
from pymc_nww._files.records.record import ReadOptions
from pymc_nww._files.tables.cells import fold
from pymc_nww._files.units import UNITS, find_unit

SWISS = "station_abbr,fkl010h1,dkl010h0,fkl010h0,fu3010h0,fve010h0,tre200h0"
IEM = "station,valid,drct,sknt,sped,gust,tmpf"
KNMI = "STN,YYYYMMDD,HH,DD,FH,FF,FX,VV"
DAVIS = "Date,Speed,Dir,Run,Speed,Dir,Chill"
AEMET = "fecha,indicativo,dir,velmedia,racha"
LCD = "STATION,DATE,AWND,BackupDirection,HourlyWindDirection,HourlyWindSpeed"


def examine(header, cells=None, details=None, preamble=(), **options):
    names, preamble, columns = header.split(","), list(preamble), []
    for i, name in enumerate(names):
        sample = (cells or {}).get(name, ["1", "2", "3"])
        detail = details.split(",")[i] if details else ""
        legend = legend_of(name, preamble)
        columns.append(Column(i, name, detail, legend, sample[0][0].isdigit(), sample=sample))
    declaration = find_declaration([fold(name) for name in names], has_header=True)
    wind = choose_columns(columns, ReadOptions(**options), declaration)
    return wind, wind_facts(wind, declaration, preamble, ReadOptions(**options))


def assert_says(facts, phrases):
    assert len(facts.notes) == len(phrases)
    assert all(phrase in str(note) for phrase, note in zip(phrases, facts.notes, strict=True))


@pytest.mark.parametrize(
    ("header", "column", "unit", "notes"),
    [
        (SWISS, None, "m/s", []),
        (SWISS, "fu3010h0", "km/h", []),
        (SWISS, "fve010h0", "m/s", []),
        (SWISS, "fkl010h1", "m/s", ["holds gusts"]),
        (SWISS, "dkl010h0", None, ["not that of a wind speed"]),
        (SWISS, "tre200h0", None, ["not that of a wind speed"]),
        (IEM, None, "knots", []),
        (IEM, "sped", "mph", []),
        (IEM, "gust", "knots", ["holds gusts"]),
        (DAVIS, 5, None, ["holds gusts"]),
        (KNMI, "FX", "0.1 m/s", ["holds gusts"]),
        (KNMI, "VV", None, ["not that of a wind speed"]),
        ("time,wind_speed_10m_max (mp/h)", 2, "mph", ["holds gusts"]),
    ],
)
def test_units_belong_to_columns(header, column, unit, notes):
    facts = examine(header, column=column)[1]
    assert facts.unit == unit
    assert_says(facts, notes)


@pytest.mark.parametrize(
    ("header", "cells", "likeliest"),
    [
        ("time,wdir,wspd,wpgt", {}, "km/h"),
        ("name,datetime,feelslike,windgust,windspeed,winddir", {}, "mph"),
        (LCD, {}, "mph"),
        (LCD, {"HourlyWindSpeed": ["2.6", "3.1"]}, "m/s"),
        ("STATION,DATE,AWND", {"AWND": ["2.6", "3"]}, "m/s"),
        ("STATION,DATE,AWND", {"AWND": ["5.82", "6.71"]}, "mph"),
        (KNMI, {"FH": ["2.5", "3"]}, "0.1 m/s"),
    ],
)
def test_formats_of_several_units_state_none(header, cells, likeliest):
    facts = examine(header, cells)[1]
    assert (facts.unit, facts.possible_units[0]) == (None, likeliest)
    assert len(facts.possible_units) > 1


def test_whole_numbers_of_ghcn_are_tenths():
    assert examine("STATION,DATE,AWND", {"AWND": ["12", "-9999", "32"]})[1].unit == "0.1 m/s"


@pytest.mark.parametrize("unit", ["mph", "km/h", "m/s", "knots"])
def test_davis_steps_point_to_the_unit(unit):
    speeds = np.random.default_rng(0).integers(0, 25, 100) * UNITS["mph"] / UNITS[unit]
    facts = examine(DAVIS, {"Speed": [f"{x:.1f}" for x in speeds]})[1]
    assert (facts.unit, facts.possible_units[0]) == (None, unit)


@pytest.mark.parametrize(
    ("label", "unit"),
    [
        ("wind (mp/h)", "mph"),
        ("wind_kmph", "km/h"),
        ("Vento (nós)", "knots"),
        ("風速(\N{SQUARE M OVER S})", "m/s"),
        ("wind (m s⁻¹)", "m/s"),
        ("скорость, м/\N{CYRILLIC SMALL LETTER ES}", "m/s"),
        ("rain (mm/s)", None),
    ],
)
def test_spellings_of_units(label, unit):
    assert find_unit(label) == unit


@pytest.mark.parametrize("column", [None, 3])
@pytest.mark.parametrize("header", ["STATIONS_ID,MESS_DATUM,FK_TER", "date,dir,wind_bft"])
def test_beaufort_is_refused_and_never_offered(header, column):
    with pytest.raises(InputError, match="Beaufort") as caught:
        examine(header, column=column)
    assert "column=" not in str(caught.value)


@pytest.mark.parametrize("header", ["date,temperature,wind direction", "STN,YYYYMMDD,TG,RH"])
def test_no_column_is_offered_where_none_can_be_a_speed(header):
    with pytest.raises(InputError, match="Check that it is the file"):
        examine(header)


@pytest.mark.parametrize(
    ("header", "speed", "direction"),
    [
        ("date,dd,ff,vv", "ff", "dd"),
        ("fecha,vv,dv", "vv", "dv"),
        ("date,wind_speed,wind_speed_j,wind_speed_unit_id,wind speed (Bft)", "wind_speed", None),
        ("年月日,最大風速(m/s),平均風速(m/s),最多風向", "平均風速(m/s)", "最多風向"),
        ("일시,풍속(m/s),풍향(deg)", "풍속(m/s)", "풍향(deg)"),
        (SWISS, "fkl010h0", "dkl010h0"),
        (AEMET, "velmedia", None),
        (LCD, "HourlyWindSpeed", "HourlyWindDirection"),
        (DAVIS, "Wind Speed", "Wind Dir"),
    ],
)
def test_choice(header, speed, direction):
    wind = examine(header)[0]
    assert (wind.name, wind.direction and wind.direction.name) == (speed, direction)


def test_legends_give_units_and_rule_out_rivals():
    preamble = ["long_name ws_a Mean wind speed knots", "long_name ws_b Descriptor: wind speed 1"]
    wind, facts = examine("date,ws_a,ws_b", preamble=preamble)
    assert (wind.name, facts.unit) == ("ws_a", "knots")


def test_heights_tell_columns_apart_and_pair_them():
    header, heights = "direction,speed,speed,x,y,direction", "80,10,80,,,10"
    with pytest.raises(AmbiguousSpeedError, match="'speed 10' at 2, 'speed 80' at 3"):
        examine(header, details=heights)
    assert examine(header, details=heights, column=2)[0].direction.index == 5
    assert examine(header, details=heights, column="speed 80")[0].direction.index == 0


def test_direction_column():
    header = "Spd80m,Dir78m,Dir38m"
    assert examine(header, direction_column="dir38m")[0].direction.name == "Dir38m"
    assert examine(header, direction_column=False)[0].direction is None
    with pytest.raises(InputError, match="cannot be the direction"):
        examine(header, direction_column=1)


def test_direction_codes_and_tens():
    assert examine(KNMI)[1].no_direction == (0, 990)
    assert examine("speed,dir")[1].no_direction == ()
    canada = "Wind Dir (10s deg),Wind Spd (km/h)"
    assert examine(canada)[1].direction_unit == "tens"
    assert examine(canada, {"Wind Dir (10s deg)": ["270"]})[1].direction_unit is None
    gust = examine(AEMET, direction_column="dir")[1]
    assert (gust.direction_unit, gust.no_direction) == ("tens", (0, 88, 99))
    assert any("direction of a gust" in str(note) for note in gust.notes)


@pytest.mark.parametrize("column", [None, "value"])
def test_long_tables_need_one_variable(column, tmp_path):
    path = tmp_path / "long.csv"
    path.write_text("elementId,value,unit\nair_temperature,9,degC\nwind_speed,18,km/h\n")
    with pytest.raises(InputError, match=r"mixes wind with other variables.*where="):
        read_wind(path, column)
    record = read_wind(path, column, where={"elementId": "wind_speed"})
    assert record["speed"].tolist() == pytest.approx([5])


def read(tmp_path, header, *rows, **options):
    path = tmp_path / "wind.csv"
    lines = [f"2021-03-{day},{row}" for day in range(13, 29) for row in rows]
    path.write_text("\n".join([header, *lines]))
    return read_wind(path, **options)


@pytest.mark.parametrize(
    ("header", "column", "vane"),
    [
        ("WS_80,WS_40,WD_80,WD_40", "WS_40", "WD_40"),
        ("WS10,WS100,WD10,WD100", "WS100", "WD100"),
        ("WS_80,WD_38,WD_78", "WS_80", "WD_78"),
        ("Speed,Direct,Wind Direction", None, "Wind Direction"),
        ("station_abbr,dk1towz0,fk1towz0,fkltowz1,fu3towz0", None, "dk1towz0"),
    ],
)
def test_the_vane_is_the_speeds_own(header, column, vane):
    assert examine(header, column=column)[0].direction.name == vane


@pytest.mark.parametrize(
    ("header", "column", "units"),
    [
        ("station,sknt,gust_sknt", "gust_sknt", ("knots",)),
        ("ob_time,src_id,wind_speed", None, ("knots", "m/s")),
        ("STATION,DATE,WSF2", "WSF2", ("0.1 m/s",)),
        ("Speed (m/s*0.1)", None, ("0.1 m/s",)),
        ("Speed (0.01 m/s)", None, ("cm/s",)),
        ("Speed (m/s x 100)", None, ("cm/s",)),
        ("Speed (m/s / 10 min)", None, ("m/s",)),
        ("Speed 3 min avg (m/s)", None, ("m/s",)),
        ("Speed 20min (m/s),Speed_20_min", None, ("m/s",)),
    ],
)
def test_units_of_labels_and_formats(header, column, units):
    facts = examine(header, column=column)[1]
    assert (facts.possible_units or (facts.unit,)) == units


@pytest.mark.parametrize("unit", ["ft/min", "km/day", "m/min", "0.01 knots"])
def test_an_unknown_unit_is_refused_unless_overridden(unit):
    with pytest.raises(InputError, match=f"is in {unit}, "):
        examine(f"Speed ({unit})")
    assert examine(f"Speed ({unit})", unit="m/s")[0].name == f"Speed ({unit})"


@pytest.mark.parametrize(
    ("header", "rows", "where"),
    [
        ("time,temp,temp_unit,wind_speed,wind_speed_unit", ["3,C,18,km/h"], None),
        ("time,unit,wind_speed", ["km/h,18"], None),
        ("DATE,ID,ELEMENT,DATA_VALUE", ["A,AWND,50", "A,TMAX,9"], {"ELEMENT": "AWND"}),
        ("time,sensor,value", ["wind_speed,5", "temp,9"], {"sensor": "wind_speed"}),
    ],
)
@pytest.mark.filterwarnings("ignore")
def test_cells_say_what_the_numbers_are(tmp_path, header, rows, where):
    np.testing.assert_allclose(read(tmp_path, header, *rows, where=where)["speed"], 5)


def test_visibility_does_not_stand_in_for_a_declared_speed():
    with pytest.raises(InputError, match="no column holds a mean wind speed"):
        examine("STN,YYYYMMDD,HH,VV,T")


@pytest.mark.parametrize("key", ["sensor", "elementId"])
def test_mixed_variables_are_refused_with_one_cure(tmp_path, key):
    with pytest.raises(InputError, match="mixes wind") as refusal:
        read(tmp_path, f"time,{key},value", "wind_speed,5", "temp,9")
    assert str(refusal.value).count("where=") == 1


def test_times_are_not_offered_as_variables(tmp_path):
    with pytest.raises(InputError, match="several columns") as refusal:
        read(tmp_path, "variable_name,wind_speed,wind_speed\nheight,10,80", "5,7")
    assert "where=" not in str(refusal.value)


@pytest.mark.parametrize("flag", ["quality of wind speed", "wind speed quality"])
def test_both_of_boms_flags_are_declared(flag):
    assert find_declaration(["hm", "station number", flag], has_header=True).quality[0] == flag
