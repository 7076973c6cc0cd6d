"""A frequency table, whatever its format, and the form in which `read_wind` returns it."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ..._errors import InputError
from ..._notes.note import Note
from ..._notes.reading import speed_unit_overridden
from ..._types import Floats
from ..columns.heights import Height
from ..records.record import Converted, ReadOptions
from ..units import UNITS

_HOURS_IN_YEAR = 8760


@dataclass(frozen=True)
class FrequencyTable:
    edges: Floats
    """In the file's unit. One more than there are bins."""
    amounts: Floats
    """Shaped (bin, sector), with one column if there are no sectors."""
    directions: Floats | None
    """The centres of the sectors."""
    measure: str
    """'counts', 'hours' or 'shares'."""
    column: str
    unit: str | None
    notes: list[Note] = field(default_factory=list)
    height: Height | None = None

    def __post_init__(self) -> None:
        if self.edges[0] < 0 or not (np.diff(self.edges) > 0).all():
            raise InputError("its bins of speed overlap or are negative. Give each bin once.")
        if not (np.isfinite(self.amounts) & (self.amounts >= 0)).all():
            raise InputError("it has a negative or missing frequency. Write 0 for an empty bin.")
        if not self.amounts.any():
            raise InputError("all its frequencies are zero. Check that it is the data file.")


def convert_table(table: FrequencyTable, options: ReadOptions) -> Converted:
    """A row for each bin and sector, in m/s."""
    unit, notes = options.unit or table.unit or "m/s", list(table.notes)
    if table.unit and table.unit != unit:
        notes.append(speed_unit_overridden(table.unit, unit))
    amounts, directions = table.amounts, table.directions
    if options.direction_column is False or directions is None:
        amounts, directions, sectors = amounts.sum(axis=1, keepdims=True), np.array([np.nan]), None
    else:
        sectors = directions.size
    if table.measure == "shares":
        amounts = amounts * _HOURS_IN_YEAR / amounts.sum()
    edges = (table.edges * UNITS[unit]).round(10)
    widths = np.diff(edges)
    centres = edges[:-1] + widths / 2
    if edges[0] == 0 and widths.size > 1 and np.allclose(widths[1:], 2 * widths[0]):
        centres[0] = 0.0  # the upper half of a bin around zero, as in readings that were rounded
    frame = pd.DataFrame(
        {
            "speed": np.repeat(centres.round(10), directions.size),
            "direction": np.tile(directions, centres.size),
            "count": amounts.ravel(),
        }
    )
    frame.attrs = {
        "bin_width": round(float(widths[-1]), 10),
        "bin_edges": edges.tolist(),
        "n_readings_known": table.measure == "counts",
        "sectors": sectors,
    }
    shape = f"{centres.size} speed bins" + (f" and {sectors} sectors" if sectors else "")
    scaled = ", scaled to the 8,760 hours of a year" if table.measure == "shares" else ""
    notes.insert(0, Note.info(f"Read as a frequency table of {shape}, in {table.measure}{scaled}."))
    return Converted(
        frame=frame,
        column=table.column,
        unit=unit,
        unit_assumed=not (options.unit or table.unit),
        direction_column="sectors" if sectors else None,
        zone=None,
        notes=notes,
        height=table.height,
    )
