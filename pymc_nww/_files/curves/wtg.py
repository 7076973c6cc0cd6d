"""WAsP's turbine files: XML, with a table of power for each air density or operating mode."""

from typing import IO, NamedTuple, NoReturn
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

import numpy as np

from ..._errors import InputError
from ..._types import Floats


class PerformanceTable(NamedTuple):
    """In m/s, kW and kg/m3; None for what the file does not state."""

    speeds: Floats
    power: Floats
    density: float | None
    cut_in: float | None
    cut_out: float | None
    stalls: bool


def read_wtg(stream: IO[bytes]) -> tuple[str, list[PerformanceTable]]:
    """The turbine's description, which may be empty, and its tables."""
    root = _parse(stream)
    tables = root.findall("PerformanceTable")
    if root.tag != "WindTurbineGenerator" or not tables:
        raise InputError(
            "it is XML, but not a WAsP turbine with a PerformanceTable. Give a .wtg or CSV file."
        )
    control = root.get("ControlSystem", "").lower()
    # Active stall turns the blades to hold the rated power, as pitch does.
    stalls = "stall" in control and "active" not in control and "pitch" not in control
    description = " ".join(root.get("Description", "").split())
    return description, [_table(table, stalls) for table in tables]


def _refuse_doctype(*_: object) -> NoReturn:
    raise InputError("it has a DOCTYPE, whose entities are unsafe to expand. Remove it.")


def _parse(stream: IO[bytes]) -> Element:
    """Through expat itself, which stops at a DOCTYPE, before any entity is declared."""
    builder, parser = TreeBuilder(), expat.ParserCreate()
    parser.StartDoctypeDeclHandler = _refuse_doctype
    parser.StartElementHandler, parser.EndElementHandler = builder.start, builder.end
    try:
        parser.Parse(stream.read(), True)
    except InputError:
        raise
    except (expat.ExpatError, LookupError, ValueError) as error:
        raise InputError(f"it is not valid XML ({error}). Export it again.") from error
    return builder.close()


def _number(element: Element | None, name: str) -> float | None:
    text = None if element is None else element.get(name)
    if not text:
        return None
    try:
        number = float(text)
    except ValueError:
        number = np.nan
    if not np.isfinite(number):
        raise InputError(f"its {name} is {text!r}. Write a number, with a decimal point.")
    return number


def _table(table: Element, stalls: bool) -> PerformanceTable:
    points = table.findall("DataTable/DataPoint")
    strategy = table.find("StartStopStrategy")
    return PerformanceTable(
        np.array([_number(point, "WindSpeed") for point in points], dtype=float),
        np.array([_number(point, "PowerOutput") for point in points], dtype=float) / 1000,
        _number(table, "AirDensity"),
        _number(strategy, "LowSpeedCutIn"),
        _number(strategy, "HighSpeedCutOut"),
        stalls,
    )
