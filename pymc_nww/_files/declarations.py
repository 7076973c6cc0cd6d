"""What some formats cannot tell about themselves. A new format is one entry."""

import re
from dataclasses import dataclass


@dataclass(frozen=True)
class Declaration:
    name: str
    signature: str
    """A pattern for the lower-case column names joined by commas. A file without names is
    matched by its first row."""
    speed: tuple[str, ...] = ()
    """The names of the mean speed, most preferred first."""
    unit: str | None = None
    direction: str | None = None
    missing: tuple[float, ...] = ()
    dayfirst: bool | None = None
    names: tuple[str, ...] = ()
    """Column names, for a format that has none."""
    numeric_header_rows: int = 0


def _has(*names: str) -> str:
    """A signature for these columns, in any order."""
    return "^" + "".join(f"(?=(?:.*,)?{name}(?:,|$))" for name in names)


_DATE_PARTS = ("year", "month", "day", "hour")
_HEADERLESS = (
    Declaration(
        "NOAA ISD-Lite",
        r"^(?:19|20)\d\d(?:,\d\d?){3}(?:,-?\d+){8},?$",
        unit="0.1 m/s",
        speed=("field 9",),
        direction="field 8",
        names=(*_DATE_PARTS, *(f"field {number}" for number in range(5, 13))),
    ),
    Declaration(
        "EnergyPlus weather",
        r"^\d{4}(?:,\d\d?){4},[^,]{15,}(?:,[^,]*){26,29}$",
        unit="m/s",
        speed=("field 22",),
        direction="field 21",
        names=(*_DATE_PARTS, *(f"field {number}" for number in range(5, 36))),
    ),
)
_WITH_HEADER = (
    Declaration("KNMI hourly", _has("stn", "yyyymmdd", "hh?"), ("fh", "ff"), "0.1 m/s", "dd"),
    Declaration("KNMI daily", _has("stn", "yyyymmdd"), ("fg",), "0.1 m/s", "ddvec"),
    Declaration("DWD", _has("stations_id", "mess_datum"), ("f", "ff_10", "ff", "fm"), "m/s", "d"),
    Declaration("Météo-France", _has("num_poste", r"aaaamm\w*"), ("ff", "ffm"), "m/s", "dd"),
    Declaration("IEM ASOS", _has("sknt"), ("sknt",), "knots", "drct"),
    Declaration("IEM ASOS", _has("valid", "sped"), ("sped",), "mph", "drct"),
    Declaration("NOAA GSOD", _has("wdsp", "mxspd"), ("wdsp",), "knots", missing=(999.9,)),
    Declaration("Met Éireann", _has("ind", "wdsp"), ("wdsp",), "knots", "wddir", dayfirst=True),
    Declaration("NDBC", _has("yy(?:yy)?", "hh", "wspd"), ("wspd",), "m/s", missing=(99.0,)),
    Declaration("Meteostat", _has("wspd", "wpgt"), ("wspd",), "km/h", "wdir"),
    Declaration("MeteoSwiss", _has("fkl010[zhd]0"), ("fkl010z0", "fkl010h0", "fkl010d0"), "m/s"),
    Declaration("INMET", _has("data[^,]*", r"hora[_(]+(?:utc|medicao)\)?"), dayfirst=True),
    Declaration(
        "SAM wind resource",
        r"^(?:(?:temperature|pressure|speed|direction)(?:,|$)){4,}$",
        numeric_header_rows=1,
    ),
)
UNDECLARED = Declaration("table", "")


def find_declaration(cells: list[str], has_header: bool) -> Declaration:
    line = ",".join(cells).rstrip(",").replace(" ", "_")
    known = _WITH_HEADER if has_header else _HEADERLESS
    return next((one for one in known if re.search(one.signature, line)), UNDECLARED)
