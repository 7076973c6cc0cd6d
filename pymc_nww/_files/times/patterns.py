"""Times by a strptime format: read them, find their columns, and suggest a format."""

import re
from collections.abc import Iterator, Sequence
from datetime import datetime
from itertools import product

import numpy as np
import pandas as pd

from ..._errors import InputError
from ..._notes.reading import argument
from ..._types import Floats
from ..columns.choice import Column
from .order import count_breaks
from .parser import DAY, month_number
from .stamps import distinct_texts

_LEAP_YEAR = "2000"
_EXAMPLE = datetime(2000, 10, 10, 10, 10, 10)
_DATES = (
    *("%Y %m %d", "%d %m %Y", "%m %d %Y", "%Y %m", "%Y %j", "%y %m %d"),
    *("%Y%m%d", "%Y%m%d%H", "%Y%m%d%H%M", "%Y%m%d%H%M%S", "%d%m%Y", "%m%d%Y"),
    *("%y%m%d", "%y%m%d%H", "%Y%j", "%Y_%m_%d", "%Y_%m_%d_%H", "%d %m %y", "%m %d %y"),
    *("%d %b %Y", "%b %d %Y", "%Y %b %d", "%d %B %Y", "%B %d %Y", "%Y %B %d"),
)
_CLOCKS = ("", " %H", " %H%M", " %H:%M", " %H %M", " %H:%M:%S", " %H %M %S")
_MIN_TIMES = 3
_SHORTHANDS = {"%F": "%Y-%m-%d", "%T": "%H:%M:%S", "%R": "%H:%M", "%D": "%m/%d/%y", "%e": "%d"}


def checked_format(pattern: str) -> str:
    """The format in the directives that pandas knows. They need no leading zeros, as %-d has."""
    plain = re.sub("%[-#]", "%", str(pattern))
    plain = re.sub("%.", lambda directive: _SHORTHANDS.get(directive[0], directive[0]), plain)
    try:
        if "%s" in plain:
            raise ValueError(f"for Unix times, give {argument('time_column')} alone")
        if not re.search("%[mbBjUW]", plain):
            raise ValueError("it names no month or day of the year")
        if "%p" in plain and "%I" not in plain:
            raise ValueError("AM and PM count only with the hour as %I")
        pd.to_datetime(["?"], format=plain, errors="coerce")
    except (ValueError, re.error) as error:
        raise InputError(
            f"{argument('time_format')} must be a strptime format, such as '%d.%m.%Y %H:%M'; "
            f"got {pattern!r} ({error})."
        ) from None
    return plain


def names_year(pattern: str) -> bool:
    return bool(re.search("%[Yy]", pattern))


def _tidied(cell: str, token: str) -> str:
    """A number has lost its leading zeros, without which 100 as %H%M would be ten o'clock."""
    text = " ".join(cell.split())
    number = re.fullmatch(r"(\d+)(?:[.,]0+)?", text)
    if number and re.fullmatch("(?:%[YymdjHMS])+", token):
        return number[1].zfill(len(_EXAMPLE.strftime(token)))
    return text


def _tokens(pattern: str, count: int) -> list[str]:
    """Each column's part of the format, where spaces tell."""
    tokens = pattern.split()
    return tokens if len(tokens) == count else [""] * count


def joined_texts(parts: Sequence[pd.Series], pattern: str) -> pd.Series:
    """Each row's cells, with a space between them."""
    texts = []
    for cells, token in zip(parts, _tokens(pattern, len(parts)), strict=True):
        codes, distinct = distinct_texts(cells)
        texts.append(pd.Series([_tidied(cell, token) for cell in distinct]).iloc[codes].to_numpy())
    return pd.Series(list(map(" ".join, zip(*texts, strict=True))), dtype=object)


def read_formatted(parts: Sequence[pd.Series], pattern: str) -> tuple[Floats, Floats]:
    """Seconds on the file's own clock, and its minutes ahead of UTC or NaN."""
    texts, pattern = joined_texts(parts, pattern), " ".join(pattern.split())
    if not names_year(pattern):
        texts, pattern = f"{_LEAP_YEAR} " + texts, f"%Y {pattern}"
    seconds = _seconds(texts, pattern)
    if re.search("%[bB]", pattern) and np.isnan(seconds).any():
        numbered = texts.str.replace(r"[^\W\d_]{3,}", _month_as_number, regex=True)
        retried = _seconds(numbered, by_number := re.sub("%[bB]", "%m", pattern))
        if np.isnan(retried).sum() <= np.isnan(seconds).sum():
            texts, pattern, seconds = numbered, by_number, retried
    date = re.fullmatch(r"(.+) %[HI](?:\W?%[MSp])*", pattern)
    if date and (unread := np.isnan(seconds)).any() and not unread.all():
        seconds[unread] = _seconds(texts[unread], date[1])  # spreadsheets leave out midnight
    if "%H" in pattern and (unread := np.isnan(seconds)).any():
        seconds[unread] = _seconds(texts[unread], pattern.replace("%H", "24")) + DAY
    if "%z" not in pattern:
        return seconds, np.full(len(texts), np.nan)
    written = _seconds(texts, pattern.partition("%z")[0].rstrip(), exact=False)
    return np.where(np.isnan(seconds), np.nan, written), (written - seconds) / 60


def _month_as_number(word: re.Match[str]) -> str:
    """strptime knows the months of one language only."""
    month = month_number(word[0])
    return f"{month:02.0f}" if month > 0 else word[0]


def _seconds(texts: pd.Series, pattern: str, exact: bool = True) -> Floats:
    times = pd.to_datetime(texts, format=pattern, errors="coerce", exact=exact, utc=True)
    times = times.where(times.dt.year.between(1701, 2259))
    if "%y" in pattern:  # strptime takes 65 for 2065
        times = times.mask(times.dt.year > datetime.now().year, times - pd.DateOffset(years=100))
    return np.array((times - pd.Timestamp(0, tz="UTC")).dt.total_seconds(), dtype=float)


def _runs(columns: list[Column], pattern: str) -> Iterator[list[Column]]:
    """The runs of neighbouring columns whose first cells have as many words as the format."""
    words = len(pattern.split())
    counts = [max((len(cell.split()) for cell in c.sample[:3]), default=0) for c in columns]
    for start in np.flatnonzero(counts):
        totals = np.cumsum(counts[start : start + words]).tolist()
        if words in totals:
            yield columns[start : start + totals.index(words) + 1]


def sample_times(columns: list[Column], pattern: str) -> Floats:
    parts = [pd.Series(column.sample, dtype=object) for column in columns]
    return read_formatted(parts, pattern)[0]


def columns_in_format(columns: list[Column], pattern: str) -> list[Column] | None:
    fits = (
        run for run in _runs(columns, pattern) if np.isnan(sample_times(run, pattern)).mean() < 0.4
    )
    return next(fits, None)


def _starts_in_format(columns: list[Column], pattern: str) -> bool:
    """A quick look at the first words of one row, since there are many formats to try."""
    words = " ".join(column.sample[0] for column in columns).split()
    text = " ".join(map(_tidied, words, pattern.split()))
    try:
        return 1850 < datetime.strptime(text, pattern).year < 2100
    except ValueError:
        return False


def _candidates(columns: list[Column]) -> Iterator[tuple[list[Column], str]]:
    """Each run of columns with each common format that its first row has."""
    for date, start in product(_DATES, range(len(columns))):
        if not _starts_in_format(columns[start : start + 3], date):
            continue
        for clock in ("",) if date == "%Y %m" or "%H" in date else _CLOCKS:
            run = next(_runs(columns[start : start + 6], pattern := date + clock), None)
            if run and run[0] == columns[start] and _starts_in_format(run, pattern):
                yield run, pattern


def suggest_format(columns: list[Column]) -> tuple[list[Column], str] | None:
    """The columns and the common format that give most times, in order and at an even step."""
    if not any(re.match(r"\s*\d\d", column.sample[0]) for column in columns if column.sample):
        return None
    merits = {}
    for run, pattern in _candidates(columns):
        times = sample_times(run, pattern)
        steps = np.diff(times[~np.isnan(times)])
        in_order = max(np.mean(steps >= 0), np.mean(steps <= 0)) > 0.95 if steps.size else False
        steps = abs(steps[steps != 0])
        readable = np.isnan(times).mean() < 0.05 and steps.size + 1 >= _MIN_TIMES
        if readable and in_order and np.median(steps) <= 31 * DAY:
            merits[tuple(run), pattern] = steps.size, -count_breaks(times)
    if not merits:
        return None
    best, pattern = max(merits, key=merits.__getitem__)
    return list(best), pattern
