"""Read a table as a time series of wind: its speeds, directions and times."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from ..._errors import InputError
from ..._notes.note import Note
from ..._notes.reading import argument
from ..._notes.terms import either, option
from ..._types import Floats, Times
from ..columns import heights, labels
from ..columns.choice import (
    Column,
    NoSuchColumnError,
    WindColumns,
    choose_columns,
    named,
    namesakes,
)
from ..columns.declarations import Declaration, matches
from ..columns.facts import wind_facts
from ..columns.header import SAMPLE_ROWS, describe, find_columns, header_cure, packed_parts, part_of
from ..tables.body import Body
from ..tables.cells import clean, fold, to_numbers
from ..tables.rows import Rows
from ..times.clock import TimeColumns, time_cure
from ..times.stamps import distinct_texts
from ..times.time_columns import find_time_columns, undated_notes, unused_clock
from ..units import find_unit
from . import identity, where
from .directions import read_directions, unused_vane_notes
from .record import ReadOptions, Record, Station, WindFacts

_CALM_WORDS = ("calm", "calma", "calmo", "calme")
_WITH_UNIT = re.compile(r"([-+]?[\d.,]+)\s*([^\d.,\s].*)")
MIN_LADDER_ROWS = 8
_DATES_KEPT = 15  # enough to pass the 12th of a month, which shows the order of day and month


class _Table:
    """A table's columns, and its cells once it is known which are needed."""

    def __init__(self, rows: Rows) -> None:
        self.rows = rows
        self.layout, self.declaration, self.columns = find_columns(rows)
        self.parts = packed_parts(self.columns, self.declaration)
        self.columns += self.parts

    def body(self, needed: list[Column], probe: Column, stamp: Column | None = None) -> Body:
        def field(column: Column) -> int:
            return self.parts[column][0] if column in self.parts else column.index

        body = Body(
            self.rows,
            self.layout,
            list(map(field, needed)),
            field(probe),
            None if stamp is None or stamp in self.parts else stamp.index,
        )
        for part, (index, place) in self.parts.items():
            if part in needed:
                unpack = partial(part_of, place=place)
                body.cells[part.index] = body.cells[index].map(unpack, na_action="ignore")
        return body

    def narrowed(self, keys: Mapping[Column, str], options: ReadOptions) -> Body:
        """The chosen rows of every column, which is then judged by those rows alone."""
        body = self.body(self.columns, max(self.columns, key=lambda column: column.numeric))
        if options.where:
            kept, notes = where.matching(body.cells, self.columns, options.where)
            body.keep(kept)
            body.notes += notes
            first = body.cells.iloc[:SAMPLE_ROWS].astype(object)
            fields = [column.index for column in self.columns if column not in self.parts]
            columns = describe(self.layout, first[fields].to_numpy(na_value="").tolist())
            self.columns = [*columns, *packed_parts(columns, self.declaration)]
        self.columns = where.described_by_cells(self.columns, keys, body.cells)
        return body


def read_time_series(rows: Rows, options: ReadOptions) -> Record:
    table = _Table(rows)
    try:
        return _read(table, options)
    except NoSuchColumnError as error:
        raise InputError(f"{error} {header_cure(rows, table.layout, options)}".strip()) from None


def _read(table: _Table, options: ReadOptions) -> Record:
    declaration, preamble = _for_stations(table.declaration, table.columns), table.layout.preamble
    keys = where.find_keys(table.columns, declaration.stations)
    body = table.narrowed(keys, options) if options.where or where.is_long(keys) else None
    dating = find_time_columns(table.columns, options, declaration)
    time_columns = list(dating.columns.values()) if dating else []
    try:
        wind = _choose(table.columns, dating, options, declaration)
    except InputError as error:
        variables = {key: kind for key, kind in keys.items() if kind == "variables"}
        if body and (pools := where.pooled(variables, body.cells, None)):
            raise InputError(f"{error} {pools[0]}") from None
        raise
    facts = wind_facts(wind, declaration, preamble, options)
    used = [*wind.speed, *filter(None, [wind.direction]), *time_columns]
    keys = {key: kind for key, kind in keys.items() if all(key.index != c.index for c in used)}
    flag = _companion(table.columns, wind, declaration, declaration.quality)
    unit_code = _companion(table.columns, wind, declaration, declaration.unit_codes)
    stamp = dating.columns.get("stamp") if dating else None
    needed = [*used, *keys, *filter(None, [flag, unit_code])]
    body = body or table.body(needed, wind.speed[0], stamp)
    cells = body.cells
    speed = [_speeds(body, column, options) for column in wind.speed]
    clock = None
    untimed = None
    if dating:
        # A typical year without times is dated by its number of rows.
        stamps = {
            c.index: cells[c.index].reset_index(drop=True) for c in time_columns or wind.speed
        }
        clock = dating.read(stamps, options.dayfirst, preamble)
        if time_columns:
            _require_times(body, clock.times, time_columns[0], dating.pattern)
            untimed = dating.no_dates(stamps, clock.times)
    kept = body.rows_to_read(~np.isnat(clock.times) if clock and time_columns else None, untimed)
    cells, speed, notes = cells[kept], [part[kept] for part in speed], body.notes
    unused = [column for column in table.columns if all(column.index != c.index for c in used)]
    if clock:
        offsets = None if clock.offsets is None else clock.offsets[kept]
        clock = replace(clock, times=clock.times[kept], offsets=offsets)
    elif options.time_column is None:
        notes += undated_notes(unused)
    if dating and (hours := unused_clock(dating, unused)):
        keys.pop(hours[0], None)
        notes.append(hours[1])
    if not (clock or wind.direction) and len(table.columns) > 1:
        notes += _doubt_ladder(speed[0], wind.name)
    if flag:
        notes += _blank_rejected(speed[0], cells[flag.index], flag, declaration)
    if unit_code and not options.unit:
        facts = _by_unit_codes(
            facts, cells[unit_code.index][~np.isnan(speed[0])], unit_code, declaration
        )
    pools = where.pooled(keys, cells, clock.times if clock else None, options.where)
    notes += pools
    vane, direction = wind.direction, None
    if vane:
        direction, said = read_directions(cells[vane.index], vane, facts, options.direction_units)
        notes += said
    elif options.direction_column is not False and len(speed) == 1:
        notes += unused_vane_notes(unused, declaration)
    stations = _stations(keys, cells, preamble, pools)
    height = _height(wind, unused, preamble) or where.height_of(keys, cells, options.where)
    vane_name = vane.name if vane else None
    dates = _first_dates(cells[stamp.index], clock.times) if stamp and clock else []
    return Record(
        speed, direction, clock, wind.name, facts, vane_name, notes, stations, height, dates
    )


def _first_dates(stamps: pd.Series, times: Times) -> list[tuple[str, float]]:
    days = times.astype("datetime64[D]")
    firsts = np.flatnonzero(np.r_[True, days[1:] != days[:-1]] & ~np.isnat(days))[:_DATES_KEPT]
    seconds = times[firsts].astype("datetime64[s]").astype(float)
    return list(zip(map(str, stamps.iloc[firsts]), seconds.tolist(), strict=True))


def _height(wind: WindColumns, unused: list[Column], preamble: list[str]) -> heights.Height | None:
    """A header does not say which of several anemometers it speaks of."""
    speed = wind.speed[0]
    rivals = [
        column.name
        for column in unused
        if labels.is_speed_name(column.name) and not labels.describes_other(column.label)
    ]
    labelled = heights.in_label(speed.name, (speed.detail, speed.legend), rivals)
    return labelled or (None if rivals else heights.in_header(preamble))


def _stations(
    keys: Mapping[Column, str], cells: pd.DataFrame, preamble: list[str], pools: Sequence[Note] = ()
) -> list[Station]:
    """By columns labelled as stations, the header, or a column that explains repeated times."""
    labelled = [key for key, kind in keys.items() if kind == "stations"]
    series = [note.figures["column"] for note in pools if note.figures["what"] == "series"]
    inferred = [key for key in keys if key.name in series]
    return (
        identity.in_columns(labelled, cells)
        or identity.in_header(preamble)
        or [replace(station, is_inferred=True) for station in identity.in_columns(inferred, cells)]
    )


def survey_table(rows: Rows, options: ReadOptions, column: str | int | None) -> list[Station]:
    """The table's stations, found without reading its wind or its times."""
    table = _Table(rows)
    if column is None:
        keys = where.find_keys(table.columns, table.declaration.stations)
    else:
        keys = {named(table.columns, column): "stations"}
    preamble = table.layout.preamble if column is None else []
    if "stations" not in keys.values():
        return identity.in_header(preamble)
    return _stations(keys, table.narrowed(keys, options).cells, preamble)


def _for_stations(declaration: Declaration, columns: list[Column]) -> Declaration:
    """Without the format's time zone, at a station that keeps its own."""
    pattern = declaration.own_clocks
    cells = (
        cell
        for c in columns
        if pattern and fold(c.name) in declaration.stations
        for cell in c.sample
    )
    local = any(matches(pattern, cell) for cell in cells)
    return replace(declaration, time_zone="local time") if local else declaration


def _speeds(body: Body, column: Column, options: ReadOptions) -> Floats:
    def cure(text: str) -> str:
        if (parts := _WITH_UNIT.fullmatch(text)) and (unit := find_unit(parts[2])):
            return f"If all its cells are in {unit}, say so with {option('units', unit)}."
        return f"If it marks a missing reading, say so with {argument('missing')}."

    def without_unit(text: str) -> str:
        parts = _WITH_UNIT.fullmatch(text.strip())
        return parts[1] if parts and find_unit(parts[2]) == options.unit else text

    rows, texts = distinct_texts(body.cells[column.index])
    texts = list(map(without_unit, texts)) if options.unit else texts
    speeds = to_numbers(texts, "speed", rows, options.missing)
    if (unread := np.isinf(speeds)).any():
        calm = np.array([clean(text) in _CALM_WORDS for text in texts])
        speeds[unread & calm[rows]] = 0.0
    body.refuse_cells(np.isinf(speeds), column, cure)
    return speeds


def _require_times(body: Body, times: Times, column: Column, pattern: str | None) -> None:
    order = either("dayfirst=", "--dayfirst or --monthfirst")
    cure = f"{argument('time_format')}." if pattern else f"{order}. {time_cure()}"
    problem = f"has no readable time in column {column.name!r}. Mend it, or check {cure}"
    body.refuse_rows(np.isnat(times), lambda _: problem)


def _doubt_ladder(speeds: Floats, name: str) -> list[Note]:
    """The last net for a histogram or a power curve that was not recognised as one."""
    steps = np.diff(speeds[~np.isnan(speeds)])
    step = np.median(steps) if steps.size + 1 >= MIN_LADDER_ROWS else 0
    if not step or np.isclose(steps, step).mean() < 0.8:
        return []
    return [
        Note.warning(
            f"The speeds in {name!r} run in equal steps, as in a frequency table or a power curve, "
            "yet were read as readings. A frequency table needs one row of names, such as 'speed "
            "(m/s),hours', and numbers in both columns."
        )
    ]


def _choose(
    columns: list[Column],
    dating: TimeColumns | None,
    options: ReadOptions,
    declaration: Declaration,
) -> WindColumns:
    taken = {column.index for column in dating.columns.values()} if dating else set()
    candidates = [replace(c, numeric=False) if c.index in taken else c for c in columns]
    return choose_columns(candidates, options, declaration)


def _companion(
    columns: list[Column],
    wind: WindColumns,
    declaration: Declaration,
    declared: tuple[str, object] | None,
) -> Column | None:
    """A format's column of flags or codes, which speaks only of the format's own speed."""
    if not declared or fold(wind.name) not in declaration.speed:
        return None
    return next(iter(namesakes(columns, declared[0])), None)


def _by_unit_codes(
    facts: WindFacts, cells: pd.Series, column: Column, declaration: Declaration
) -> WindFacts:
    """Codes settle the unit only if they all give the one that the format is documented in."""
    by_code = declaration.unit_codes[1] if declaration.unit_codes else {}
    counts = {unit: int(where.holds(cells, codes).sum()) for unit, codes in by_code.items()}
    coded = [unit for unit, count in counts.items() if count]
    usual = facts.unit or next(iter(facts.possible_units), None)
    if not coded or coded == [usual]:
        return replace(facts, unit=usual) if coded else facts
    other = next(unit for unit in coded if unit != usual)
    if len(coded) == 1 and not facts.unit:
        return replace(facts, possible_units=(other, *filter(None, [usual])))
    codes = [code for code in by_code[other] if where.holds(cells, [code]).any()]
    rows = either(
        f"where={{{column.name!r}: {codes}}}",
        " ".join(f"--where {column.name}={code}" for code in codes),
    )
    doubt = Note.warning(
        f"Column {column.name!r} marks {counts[other]:,} readings as taken in {other}. They are "
        f"read as {usual}, in which the format is documented. If they were not converted, read "
        f"them apart, with {rows} and {option('units', other)}."
    )
    return replace(facts, unit=usual, notes=(*facts.notes, doubt))


def _blank_rejected(
    speed: Floats, flags: pd.Series, column: Column, declaration: Declaration
) -> list[Note]:
    codes = declaration.quality[1] if declaration.quality else ()
    rejected = where.holds(flags, codes) & ~np.isnan(speed)
    speed[rejected] = np.nan
    if not rejected.any():
        return []
    readings = f"{rejected.sum():,} readings that {column.name!r} flags as suspect or wrong"
    return [Note.info(f"{readings} count as missing.")]
