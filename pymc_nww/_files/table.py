"""Read the wind from the rows of any table."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice

import numpy as np

from .._errors import InputError
from .._notes.reading import unreadable_dates
from .body import Body
from .cells import clean, fold, to_number
from .columns import Column, choose_columns, legend_of, stated_unit
from .declarations import Declaration, find_declaration
from .labels import time_role
from .layout import HEAD_LINES, Layout, Row, find_layout, is_blank
from .record import ReadOptions, Record, WindFacts
from .time_columns import by_distinct, find_time_columns, settle_order
from .times import is_date

_COMPASS = "n nne ne ene e ese se sse s ssw sw wsw w wnw nw nnw".split()  # noqa: SIM905


def read_table(rows: Iterator[Row], options: ReadOptions, aligned: bool = False) -> Record:
    """`aligned` tables are split at spaces, where a short row shifts its values."""
    head = list(islice(rows, HEAD_LINES))
    layout, declaration = _declared(find_layout(head), head, aligned)
    sample = [row for row in head[layout.first_row :] if not is_blank(row)][:300]
    if not sample:
        raise InputError("it has no rows of readings. Check that it is the data file.")
    width = max(layout.width, len(layout.names or ()))
    samples = [[row[i] if i < len(row) else "" for row in sample] for i in range(width)]
    columns = _describe(layout, samples)
    wanted = None if isinstance(options.time_column, bool) else options.time_column
    clock = None if options.time_column is False else find_time_columns(columns, samples, wanted)
    time_columns = list(clock.columns.values()) if clock else []
    wind = choose_columns(
        [replace(c, numeric=False) if c in time_columns else c for c in columns],
        options.column,
        declaration,
    )
    body = Body(layout, width, aligned, options.missing)
    used = [*wind.speed, *filter(None, [wind.direction]), *time_columns]
    speeds, directions, seconds = [], [], []
    for cells in body.chunks(chain(head[layout.first_row :], rows), [c.index for c in used]):
        speeds.append([body.speeds(cells[column.index], column) for column in wind.speed])
        if wind.direction:
            directions.append(by_distinct(_to_direction, cells[wind.direction.index]))
        if clock:
            seconds.append(clock.seconds(cells))
    record = Record(
        speed=list(np.concatenate(speeds, axis=1)),
        direction=np.concatenate(directions) if wind.direction else None,
        clock=None,
        column=wind.name,
        facts=WindFacts(stated_unit(wind.speed[0], declaration, layout.preamble), codes=declaration.missing),
        direction_column=wind.direction.name if wind.direction else None,
    )
    if wind.direction and re.search(r"10'?s deg|tens of deg", wind.direction.label, re.IGNORECASE):
        record.direction = 10 * np.concatenate(directions)
    times = None
    if clock:
        stated = (options.dayfirst, clock.stated_dayfirst(), declaration.dayfirst)
        dayfirst = next((order for order in stated if order is not None), None)
        times = settle_order(np.concatenate(seconds), dayfirst, samples[time_columns[0].index][0])
        body.check_times(times, time_columns[0])
    elif options.time_column is None:
        unread = [column for column in columns if time_role(column.name) == "stamp"]
        if unread:
            record.notes.append(unreadable_dates(unread[0].name))
    return body.without_footer(record, times)


def _declared(layout: Layout, head: list[Row], aligned: bool) -> tuple[Layout, Declaration]:
    """The layout with what the format declares, and with names that match the data's cells."""
    first = next(row for row in head[layout.first_row :] if not is_blank(row))
    declaration = find_declaration([clean(cell) for cell in first], has_header=False)
    if declaration.names:
        declared = list(declaration.names[: layout.width])
        return replace(layout, names=declared, details=[]), declaration
    if layout.names is None:
        return layout, declaration
    names = layout.names
    if aligned:
        names = _aligned_names([name for name in names if name], first)
    elif len(names) == layout.width - 1 and first[-1].strip():
        names = ["", *names]  # R leaves the column of row names without a name
    declaration = find_declaration([fold(name) for name in names], has_header=True)
    layout = replace(layout, names=names)
    if declaration.numeric_header_rows and layout.details:
        at = head.index(first, layout.first_row)
        heights = [f"{cell} m" for cell in first]
        layout = replace(layout, details=[*layout.details, heights], first_row=at + 1)
    return layout, declaration


def _aligned_names(names: Row, first: Row) -> Row:
    """Rejoin what splitting at spaces took apart: a name and its unit, a date and its time."""
    joined: Row = []
    for name in names:
        if joined and name[0] in "([":
            joined[-1] += f" {name}"
        else:
            joined.append(name)
    if len(joined) == len(first) - 1:
        for i, cell in enumerate(first[:-1]):
            if is_date(cell) and ":" in first[i + 1]:
                return [*joined[: i + 1], "hour", *joined[i + 1 :]]
    if len(joined) != len(first) and len(first) > 1:
        raise InputError(
            f"its header has {len(joined)} names for {len(first)} columns split at spaces. "
            "Save it with commas or tabs between the columns."
        )
    return joined


def _describe(layout: Layout, samples: list[list[str]]) -> list[Column]:
    columns = []
    for i, cells in enumerate(samples):
        name = layout.names[i] if layout.names and i < len(layout.names) else ""
        detail = " ".join(row[i].strip() for row in layout.details if i < len(row))
        numbers = [to_number(cell) for cell in cells[:: len(cells) // 60 + 1]]
        numeric = 2 * sum(number is None for number in numbers) < len(numbers)
        unnamed = layout.names is None
        if unnamed:
            name, numeric = f"field {i + 1}", numeric and any(map(str.strip, cells))
        legend = legend_of(name, layout.preamble)
        columns.append(Column(i, name, detail, legend, numeric and bool(name), unnamed))
    return columns


def _to_direction(cell: str) -> float | None:
    point = clean(cell)
    return 22.5 * _COMPASS.index(point) if point in _COMPASS else to_number(cell.rstrip("° "))
