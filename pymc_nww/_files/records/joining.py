"""Compare the files of one record with each other: station, unit, dates and height."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from ..._errors import InputError
from ..._notes.note import Note
from ..._notes.reading import argument, by_station, some
from ..._notes.terms import option
from ..times.parser import DAY, parse_stamp, with_century
from .identity import sort_by_station
from .record import Converted

Files = list[tuple[str, Converted]]
"""Each with its name."""

# A file of more dates shows by itself that its years come first.
_FEW_DATES = 2
# Days that are taken for years lie at least 28 times further apart.
_FAR_CLOSER = 20
# The time of day and its offset move a reading less than this from its date.
_SAME_DATE = 2 * DAY


def disagreements(files: Files, is_order_given: bool) -> list[Note]:
    """`is_order_given` is whether the user said if the day comes first."""
    if len(files) < 2:
        return []
    if not is_order_given:
        _refuse_year_first(files)
    return [*_stations(files), *_units(files), *_orders(files), *_copies(files)]


def _stations(files: Files) -> Iterator[Note]:
    """A pooled file has a warning of its own."""
    stations = [station for _, part in files for station in part.stations]
    names = [stations[own[0]].name for own in sort_by_station(stations)]
    if len(names) > max(1, *(len(part.stations) for _, part in files)):
        yield Note.warning(
            f"The files are of {len(names):,} stations, {some(names, 8)}, and were spliced into "
            f"one record. For each station's own result, {by_station()}."
        )


def _units(files: Files) -> Iterator[Note]:
    stated = list(dict.fromkeys(part.unit for _, part in files if not part.unit_assumed))
    assumed = {name: p.unit for name, p in files if p.unit_assumed and [p.unit] != stated}
    if stated and assumed:
        cure = f"If all are in {stated[0]}, give {option('units', stated[0])}. Otherwise add"
        yield Note.warning(
            f"Some files state {' or '.join(stated)}, but no unit is stated in "
            f"{some(list(assumed), 3)}, which were read as "
            f"{' or '.join(dict.fromkeys(assumed.values()))}. "
            f"{cure if len(stated) == 1 else 'Add'} the unit to each file's label of the speeds."
        )


def _orders(files: Files) -> Iterator[Note]:
    """A file that mixes both orders has a warning of its own."""
    by_order: dict[bool, str] = {}
    for name, part in files:
        orders = set()
        for text, seconds in part.dates:
            by_day, by_month = (abs(seconds - date) < _SAME_DATE for date in parse_stamp(text)[:2])
            if by_day != by_month:
                orders.add(by_day)
        if len(orders) == 1:
            by_order.setdefault(orders.pop(), name)
    if len(by_order) > 1:
        yield Note.warning(
            f"The files' dates were read in different orders: the day first in {by_order[True]}, "
            f"and the month first in {by_order[False]}. Check them. If all have one format, "
            f"give it with {argument('time_format')}."
        )


def _refuse_year_first(files: Files) -> None:
    """Daily files dated 19/01/05 and 19/01/06 each pass for 19 January, of different years."""
    dated = [
        (name, text, seconds)
        for name, part in files
        if len(part.dates) <= _FEW_DATES
        for text, seconds in part.dates
        if re.match(r"\s*\d\d\W\d\d?\W\d\d?(?!\d)", text)
    ]
    as_read = np.unique([seconds // DAY for _, _, seconds in dated])
    year_first = np.unique([parse_stamp(with_century(text))[0] / DAY for _, text, _ in dated])
    if min(as_read.size, year_first.size) < 2 or np.isnan(year_first).any():
        return
    if np.median(np.diff(as_read)) > _FAR_CLOSER * np.median(np.diff(year_first)):
        name, text, _ = dated[0]
        mark = text.strip()[2]
        raise InputError(
            f"Dates such as {text!r} in {name} seem to start with a two-digit year, since only "
            f"then do the files follow each other. Give their format with "
            f"{argument('time_format')}, as in '%y{mark}%m{mark}%d %H:%M'. If the day does come "
            f"first, give {option('dayfirst', True)}."
        )


def _copies(files: Files) -> Iterator[Note]:
    """Where all files have times, their overlaps are counted once."""
    if all(isinstance(part.frame.index, pd.DatetimeIndex) for _, part in files):
        return
    first: dict[bytes, str] = {}
    for name, part in files:
        speeds = part.frame["speed"].dropna().to_numpy().tobytes()
        if speeds and speeds in first:
            yield Note.warning(
                f"{name} holds the same speeds as {first[speeds]}, and both are counted. "
                "If it is a copy, leave it out."
            )
        first.setdefault(speeds, name)


def common_height(parts: list[Converted], notes: list[Note]) -> float | None:
    """The height that every file states."""
    stated = [part.height for part in parts if part.height]
    if not stated:
        return None
    distinct = sorted({height.metres for height in stated})
    listed = ", ".join(f"{metres:g} m" for metres in distinct)
    if len(distinct) > 1:
        doubt = f"The files state different heights, {listed}, and their speeds were joined as"
        notes.append(Note.warning(f"{doubt} they are. Read the files of each height apart."))
    elif len(stated) < len(parts):
        notes.append(Note.info(f"Only some files state a height, {listed}, so none is kept."))
    else:
        notes.append(Note.info(f"The speeds are at a height of {listed}, by {stated[0].origin}."))
        return distinct[0]
    return None
