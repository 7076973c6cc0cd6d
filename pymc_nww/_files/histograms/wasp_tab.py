"""WAsP's .tab format, in and out.

A title; latitude, longitude and height; the number of sectors, a factor for speeds and an offset
for directions, and perhaps a type; each sector's per cent; then each bin's upper edge and its
per mille of each sector.
Where the line of per cents is blank, the bins hold absolute amounts.
"""

from itertools import takewhile

import numpy as np

from ..._errors import InputError
from ..._notes.reading import shares_do_not_add_up
from ..._types import Floats
from ..columns.heights import agreed
from ..tables.cells import to_number
from .frequency_table import FrequencyTable

_HEADER_LINES = 4
# The format's limits, as DNV documents them for WindFarmer.
MAX_BINS = 50
MAX_SECTORS = 36
NO_HEIGHT = "height not known"
"""In a title, it marks the header's height as a stand-in."""


def leading_numbers(line: str) -> list[float]:
    numbers = takewhile(lambda number: number is not None, map(to_number, line.split()))
    return [number for number in numbers if number is not None]


def is_tab(start: str) -> bool:
    rows = list(map(leading_numbers, start.splitlines()[1 : _HEADER_LINES + 1]))
    if len(rows) < _HEADER_LINES:
        return False
    position, layout, per_cents, first_bin = rows
    if len(position) != 3 or len(layout) not in (3, 4):
        return False
    return layout[0] == len(first_bin) - 1 > 0 and len(per_cents) in (0, layout[0])


def read_tab(text: str) -> FrequencyTable:
    lines = text.splitlines()
    count, factor, offset, *kind = leading_numbers(lines[2])
    if any(kind):
        raise InputError(
            f"line 3 gives this WAsP .tab file the type {kind[0]:g}, and only type 0, a plain "
            "histogram, can be read. Export it as that type."
        )
    sectors, rows = int(count), []
    for number, line in enumerate(lines[_HEADER_LINES:], _HEADER_LINES + 1):
        if line.strip(" \t\x1a"):
            rows.append(leading_numbers(line))
            if len(rows[-1]) != sectors + 1:
                raise InputError(
                    f"line {number} of this WAsP .tab file should hold a speed and {sectors} "
                    "frequencies. Export the file again."
                )
    body, per_cents = np.array(rows), np.array(leading_numbers(lines[3]))
    if body[0, 0] == 0 and not body[0, 1:].any():
        body = body[1:]
    amounts, notes = body[:, 1:], []
    if per_cents.size:
        totals = amounts.sum(axis=0)
        if ((totals == 0) & (per_cents > 0)).any():
            raise InputError("a sector has a frequency and no speeds. Export the file again.")
        # The format allows any scale, but per mille that fall short mean lost rows.
        if ((totals > 0) & (totals < 980)).any() and 500 < totals.max() < 1010:
            notes.append(shares_do_not_add_up(float(totals[totals > 0].min())))
        amounts = amounts * per_cents / np.where(totals > 0, totals, 1)
    stated = [] if NO_HEIGHT in lines[0] else leading_numbers(lines[1])[2:]
    return FrequencyTable(
        edges=np.append(0.0, body[:, 0]) * factor,
        amounts=amounts,
        directions=(offset + np.arange(sectors) * 360 / sectors) % 360 if sectors > 1 else None,
        measure="shares" if per_cents.size else "hours",
        column="WAsP .tab",
        unit="m/s",
        notes=notes,
        height=agreed(stated, "the file's header"),
    )


def tab_text(
    title: str, position: tuple[float, float, float], offset: float, edges: Floats, shares: Floats
) -> str:
    """`position` is latitude, longitude and height, and `shares` are shaped (bin, sector)."""
    frequencies = shares.sum(axis=0)
    per_mille = 1000 * shares / np.where(frequencies > 0, frequencies, 1)
    lines = [
        title,
        " ".join(f"{value:.6f}" for value in position),
        f"{frequencies.size} 1.00 {offset:.2f}",
        " " * 7 + "".join(f"{100 * value:11.5f}" for value in frequencies),
        *(
            f"{edge:7.2f}" + "".join(f"{value:11.5f}" for value in row)
            for edge, row in zip(edges[1:], per_mille, strict=True)
        ),
    ]
    return "\n".join(lines) + "\n"
