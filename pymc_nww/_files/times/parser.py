"""Dates and times of day as people write them, in seconds since 1970."""

import math
import re
from datetime import date
from functools import lru_cache

import numpy as np

from ..._types import Floats
from ..tables.cells import clean, fold, to_number

DAY = 86_400
NO_DATE = (math.nan, math.nan)
_EPOCH = date(1970, 1, 1).toordinal()
_THIS_YEAR = date.today().year
_EXCEL_EPOCH = date(1899, 12, 30).toordinal() - _EPOCH
_MONTHS = {
    name: number
    for number, names in enumerate(
        [
            "jan ene gen", "feb fev", "mar mrt mrz maa", "apr abr avr", "may mai mei mag",
            "jun juin giu", "jul juil lug", "aug ago aou", "sep set", "oct okt out ott", "nov",
            "dec dez dic",
        ],
        start=1,
    )
    for name in names.split()
}  # fmt: skip
_ERAS = {"令和": 2018, "平成": 1988, "昭和": 1925}
_BEFORE_NOON, _AFTER_NOON = ("a", "午前", "上午", "오전"), ("p", "午後", "下午", "오후")
_HALF_DAY = "|".join(_BEFORE_NOON[1:] + _AFTER_NOON[1:])
ZONE_NAMES = (
    r"utc|gmt|l[sd]t|(?:[aecmphn]|ak|a[ecw]|nz)[sd]t|[cew]es?t|mes?z|[bijk]st|sast|brs?t|msk"
)
_ZONE = (
    rf"\s*+(?P<zone>z|{ZONE_NAMES})?"
    r"\s*+(?:(?P<sign>[-+])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?\s*+(?:utc)?"
)
_CLOCK = re.compile(
    rf"(?P<lead>{_HALF_DAY})?\s*(?P<hour>\d\d?)"
    r"(?:[:h.時时](?P<minute>\d\d|\d(?=分))分?(?:(?:[:.]|(?<=分))(?P<second>\d\d(?:[.,]\d+)?)秒?)?"
    r"|[時时]|(?= ?[ap]\.?m))"
    rf"\s*+(?:(?P<half>[ap])\.?(?: ?m\.?)?)?{_ZONE}"
)
# What may follow a date with no colon to mark it as a time of day: 03, T0300Z, :0310 or nothing.
_DIGITS = (
    r"[ t_:-]?(?:(?P<hour>\d\d)(?::?(?P<minute>\d\d)(?::?(?P<second>\d\d(?:\.\d+)?))?)?)?"
    rf"(?:\.0+)?{_ZONE}"
)
_DIGIT_CLOCK = re.compile(_DIGITS)
_DATE_AND_DIGITS = re.compile(
    r"\s*((?:1[89]|2[01])\d{6}|(?:\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4})(?=[ t_:]))"
    + _DIGITS
)
_BARE_CLOCK = re.compile(r"(\d{1,4})(?:[.,]0+)?\s*(?:z|utc|h)?")
_CLOCK_START = re.compile(
    rf"(?:(?:{_HALF_DAY})\s*)?(?<![\d:])\d\d?(?:[:h]\d\d|[時时]| ?[ap]m\b)"
    r"|(?<=\d[ t_])\d\d?\.\d\d(?:\.\d\d)?$"
)
# A compact date that a spreadsheet took for a number.
_REFORMATTED = re.compile(r"\d\.\d+e\+?\d\d?|\d{1,3}(?:[,. ]\d{3}){2,4}")
_YEAR_FIRST = re.compile(r"([0-9]{4})[-/.]([0-9]{1,2})[-/.]([0-9]{1,2})")
_SHAPED_AS_DATE = re.compile(r"\s*-?\d{1,4}([-/.])\d\d?\1\d{2,4}(?:[ T]\d\d?:[\d:]+)?\s*")
_LONGEST_DATE = 200  # characters; no date nears it, and `int` refuses thousands of digits
_WEEKDAY = re.compile(r"\b(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\b")


def _full_year(year: float) -> float:
    """Two digits mean the latest such year that is not in the future."""
    return year if year >= 100 else _THIS_YEAR - (_THIS_YEAR - year) % 100


def day_number(year: float, month: float, day: float) -> float:
    """Seconds at the start of the day; NaN if there is no such day."""
    try:
        full_year = _full_year(year)
        if not 1700 < full_year < 2260:
            return math.nan
        return (date(int(full_year), int(month), int(day)).toordinal() - _EPOCH) * DAY
    except (ValueError, OverflowError):
        return math.nan


@lru_cache(maxsize=2**16)
def parse_date(text: str) -> tuple[float, float]:
    """The date if the day comes before the month, and if it comes after. NaN if impossible."""
    if len(text) > _LONGEST_DATE:
        return NO_DATE
    if plain := _YEAR_FIRST.fullmatch(text):
        return (day_number(*map(int, plain.groups())),) * 2
    if era := re.search(rf"({'|'.join(_ERAS)})\s*(\d+|元)", text):
        text = f"{_ERAS[era[1]] + int(era[2].replace('元', '1'))}{text[era.end() :]}"
    text = re.sub(
        r"(?<=\d)(?:st|nd|rd|th|t)\b|\bde\b|\bof\b|\bat\b", " ", _WEEKDAY.sub(" ", fold(text))
    )
    numbers, words = re.findall(r"\d+", text), re.findall(r"[a-z]+", text)
    if len(words) == 1 and len(numbers) == 2:
        year, day = numbers if len(numbers[0]) == 4 else numbers[::-1]
        return (day_number(int(year), month_number(words[0]), int(day)),) * 2
    if not words and len(numbers) == 1 and len(numbers[0]) == 8:
        numbers = [numbers[0][:4], numbers[0][4:6], numbers[0][6:]]
    if words or len(numbers) != 3:
        return NO_DATE
    first, second, third = map(int, numbers)
    if len(numbers[0]) == 4 or re.match(r"\d+年", text):
        return (day_number(first, second, third),) * 2
    return day_number(third, second, first), day_number(third, first, second)


def month_number(text: str) -> float:
    """From a month's name or number."""
    word = fold(text)
    return _MONTHS.get(word[:4]) or _MONTHS.get(word[:3]) or parse_bare_clock(text)


def parse_month(text: str) -> float:
    """The start of a month such as 2020-01, 202001, 01/2020 or Jan 2020."""
    parts = re.findall(r"\d+|[a-z]+", re.sub(r"^(\d{4})m?(\d\d)$", r"\1 \2", fold(text)))
    years = [part for part in parts if len(part) == 4 and part.isdigit()]
    if len(parts) != 2 or len(years) != 1:
        return math.nan
    return day_number(int(years[0]), month_number(parts[1 - parts.index(years[0])]), 1)


def _clock_and_offset(match: re.Match[str] | None) -> tuple[float, float]:
    if match is None:
        return math.nan, math.nan
    part = match.groupdict()
    hour, minute = int(part["hour"] or 0), int(part["minute"] or 0)
    second = float((part["second"] or "0").replace(",", "."))
    if hour > 24 or minute > 59 or second >= 61:
        return math.nan, math.nan
    if half := part.get("half") or part.get("lead"):
        hour = hour % 12 + (12 if half in _AFTER_NOON else 0)
    offset = 0 if part["zone"] in ("z", "utc", "gmt") else math.nan
    if part["sign"]:
        offset = (60 * int(part["hours"]) + int(part["minutes"] or 0)) * int(f"{part['sign']}1")
    return 3600 * hour + 60 * minute + second, offset


def parse_clock(text: str) -> tuple[float, float]:
    """Seconds after midnight, and the minutes ahead of UTC or NaN. 24:00 is the next midnight."""
    return _clock_and_offset(_CLOCK.fullmatch(clean(text)))


def is_clock(text: str) -> bool:
    return not math.isnan(parse_clock(text)[0])


def parse_bare_clock(text: str) -> float:
    """The number in an hour such as 7, or in a clock such as 0700 UTC."""
    match = _BARE_CLOCK.fullmatch(clean(text))
    return float(match[1]) if match else math.nan


def parse_clock_number(text: str) -> float:
    """As `parse_bare_clock`, and also 13.5 or 133000."""
    number = to_number(text)
    return parse_bare_clock(text) if number is None or number < 0 else number


def end_of_date(stamp: str) -> int:
    """Where the time of day starts, in a stamp in lower case."""
    if match := _DATE_AND_DIGITS.fullmatch(stamp):
        return match.end(1)
    match = _CLOCK_START.search(stamp)
    return match.start() if match else len(stamp)


def match_after_date(text: str) -> re.Match[str] | None:
    return _CLOCK.fullmatch(text) or _DIGIT_CLOCK.fullmatch(text)


def parse_after_date(text: str) -> tuple[float, float]:
    """As `parse_clock`, for the rest of a stamp. Without a time of day it is midnight."""
    return _clock_and_offset(match_after_date(text))


def parse_stamp(text: str) -> tuple[float, float, float, float]:
    """The two readings of `parse_date`, then the time of day and the offset of `parse_clock`."""
    text = text.strip().lower() if text.isascii() else clean(text)
    if _REFORMATTED.fullmatch(text):
        text = f"{float(text):.0f}" if "e" in text else re.sub(r"\D", "", text)
    cut = end_of_date(text)
    return *parse_date(text[:cut]), *parse_after_date(text[cut:])


def with_century(text: str) -> str:
    """For a date that starts with a two-digit year."""
    return re.sub(r"^\s*(\d\d)(?=\D)", lambda year: str(_full_year(int(year[1]))), text)


def parse_compact(text: str) -> float:
    """YYMMDD, which hh, hhmm or hhmmss may follow."""
    if not re.fullmatch(r"(?:\d\d){3,6}", text := clean(text)):
        return math.nan
    return day_number(int(text[:2]), int(text[2:4]), int(text[4:6])) + parse_after_date(text[6:])[0]


def parse_half_day(text: str) -> float:
    """Seconds at the start of the half of the day that a lone AM or PM names."""
    word = re.sub(r"^([ap])\.? ?m\.?$", r"\1", text := clean(text))
    if word not in _BEFORE_NOON + _AFTER_NOON or text in ("a", "p"):  # a lone letter is a flag
        return math.nan
    return DAY / 2 if word in _AFTER_NOON else 0


def is_half_day(text: str) -> bool:
    return not math.isnan(parse_half_day(text))


def from_serials(numbers: Floats) -> Floats:
    """A spreadsheet's day numbers, or Unix times in seconds or milliseconds."""
    ranges = (1e4, 8e4), (1e8, 4e9), (1e11, 4e12)
    return np.select(
        [(low < numbers) & (numbers < high) for low, high in ranges],
        [np.round((numbers + _EXCEL_EPOCH) * DAY), numbers, numbers / 1000],
        np.nan,
    )


def is_date(cell: str) -> bool:
    if len(cell) >= 60:
        return False
    dayfirst, monthfirst, clock, _ = parse_stamp(cell)
    return not (math.isnan(dayfirst + clock) and math.isnan(monthfirst + clock))


def looks_like_time(cell: str) -> bool:
    if len(cell) > 60 or not any(map(str.isdigit, cell)):
        return False
    if _SHAPED_AS_DATE.fullmatch(cell):  # 30 February still marks a row of readings
        return True
    return not math.isnan(parse_bare_clock(cell)) or is_clock(cell) or is_date(cell)
