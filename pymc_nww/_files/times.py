"""Dates and times of day as people write them, in seconds since 1970."""

import math
import re
from datetime import date
from functools import lru_cache

from .cells import clean, fold

DAY = 86_400
NO_DATE = (math.nan, math.nan)
_EPOCH = date(1970, 1, 1).toordinal()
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
_ZONE = r"\s*(?:z|utc|gmt)?\s*(?:([-+])(\d\d?):?(\d\d)?)?\s*(?:utc)?"
_CLOCK = re.compile(rf"(\d\d?)[:h.](\d\d)(?:[:.](\d\d(?:[.,]\d+)?))?\s*(?:([ap])\.? ?m\.?)?{_ZONE}")
_BARE_CLOCK = re.compile(r"(\d{1,4})(?:\.0)?\s*(?:z|utc|h)?")
_CLOCK_START = re.compile(r"(?<![\d:])\d\d?[:h]\d\d|(?<=\d[ t_])\d\d?\.\d\d(?:\.\d\d)?$")
_COMPACT = re.compile(r"((?:1[89]|2[01])\d{6})[ t_:-]?(?:(\d\d)(\d\d)?(\d\d)?)?(?:\.0)?z?")
# A compact date that a spreadsheet took for a number.
_REFORMATTED = re.compile(r"\d\.\d+e\+?\d\d?|\d{1,3}(?:[,. ]\d{3}){2,4}")
_WEEKDAY = re.compile(r"\b(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\b")


def _full_year(year: float) -> float:
    return year if year >= 100 else year + (2000 if year < 70 else 1900)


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
    text = re.sub(
        r"(?<=\d)(?:st|nd|rd|th|t)\b|\bde\b|\bof\b|\bat\b", " ", _WEEKDAY.sub(" ", fold(text))
    )
    numbers, words = re.findall(r"\d+", text), re.findall(r"[a-z]+", text)
    if len(words) == 1 and len(numbers) == 2:
        month = _MONTHS.get(words[0][:4]) or _MONTHS.get(words[0][:3], 0)
        year, day = numbers if len(numbers[0]) == 4 else numbers[::-1]
        return (day_number(int(year), month, int(day)),) * 2
    if not words and len(numbers) == 1 and len(numbers[0]) == 8:
        numbers = [numbers[0][:4], numbers[0][4:6], numbers[0][6:]]
    if words or len(numbers) != 3:
        return NO_DATE
    first, second, third = map(int, numbers)
    if len(numbers[0]) == 4:
        return (day_number(first, second, third),) * 2
    return day_number(third, second, first), day_number(third, first, second)


@lru_cache(maxsize=2**17)
def parse_clock(text: str) -> float:
    """Seconds after midnight, moved to UTC if an offset is given. 24:00 is the next midnight."""
    found = _CLOCK.fullmatch(clean(text))
    if found is None:
        return math.nan
    hour, minute, second = int(found[1]), int(found[2]), float((found[3] or "0").replace(",", "."))
    if hour > 24 or minute > 59 or second >= 61:
        return math.nan
    if found[4]:
        hour = hour % 12 + (12 if found[4] == "p" else 0)
    offset = (
        (3600 * int(found[6]) + 60 * int(found[7] or 0)) * int(f"{found[5]}1") if found[5] else 0
    )
    return 3600 * hour + 60 * minute + second - offset


def parse_bare_clock(text: str) -> float:
    """The number in an hour such as 7, or in a clock such as 0700 UTC."""
    found = _BARE_CLOCK.fullmatch(clean(text))
    return float(found[1]) if found else math.nan


def parse_stamp(text: str) -> tuple[float, float]:
    """A date with an optional time of day, under both orders of day and month."""
    text = text.strip().lower() if text.isascii() else clean(text)
    if _REFORMATTED.fullmatch(text):
        text = f"{float(text):.0f}" if "e" in text else re.sub(r"\D", "", text)
    if text[:8].isdigit() and (compact := _COMPACT.fullmatch(text)):
        day = compact[1]
        clock = parse_clock(":".join(part or "00" for part in compact.groups()[1:]))
    elif found := _CLOCK_START.search(text):
        day, clock = text[: found.start()], parse_clock(text[found.start() :])
    else:
        day, clock = text, 0.0
    dayfirst, monthfirst = parse_date(day)
    return dayfirst + clock, monthfirst + clock


def with_century(text: str) -> str:
    """For a date that starts with a two-digit year."""
    return re.sub(r"^\s*(\d\d)(?=\D)", lambda year: str(_full_year(int(year[1]))), text)


def parse_serial(number: float) -> float:
    """A spreadsheet's day number, or Unix time in seconds or milliseconds."""
    if 10_000 < number < 80_000:
        return round((number + _EXCEL_EPOCH) * DAY)
    if 1e8 < number < 4e9:
        return number
    return number / 1000 if 1e11 < number < 4e12 else math.nan


def is_date(cell: str) -> bool:
    return len(cell) < 60 and not all(map(math.isnan, parse_stamp(cell)))


def looks_like_time(cell: str) -> bool:
    if len(cell) > 60 or not any(map(str.isdigit, cell)):
        return False
    return (
        is_date(cell) or not math.isnan(parse_clock(cell)) or not math.isnan(parse_bare_clock(cell))
    )
