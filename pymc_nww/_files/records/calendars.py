"""Real dates for the calendars of climate models, whose years all have one length."""

import calendar
import re

import numpy as np

from ..._types import Floats, Times

YEAR_DAYS = {"noleap": 365, "365_day": 365, "360_day": 360}
_PER_DAY = {"day": 1, "hour": 24, "minute": 1440, "second": 86_400}
_UNITS = re.compile(
    r"(day|hour|minute|second)s? since (\d{1,4})-(\d\d?)-(\d\d?)"
    r"(?:[ t](\d\d?)(?::(\d\d?)(?::(\d\d?)(?:\.0*)?)?)?)? ?(?:z|utc|\+00:?00)?"
)
_YEARS = range(1700, 2260)  # those that pandas holds in nanoseconds
_MONTH_DAYS = (31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)


def real_times(days: Floats, year_days: int) -> Times | None:
    """From days since the start of year 0. None unless all can be given a date.

    A year of 365 days keeps its dates. One of 360 is spread over the real year, in whole days.
    """
    seconds = np.round(days * _PER_DAY["second"])
    whole_days, clock = np.divmod(seconds, _PER_DAY["second"])
    years, day = np.divmod(whole_days, year_days)
    if not np.isin(years, _YEARS).all():
        return None
    day = np.round(day * 365 / year_days)
    is_leap = np.isin(years, list(filter(calendar.isleap, _YEARS)))
    day += is_leap & (day >= sum(_MONTH_DAYS[:2]))
    starts = (years - 1970).astype(int).astype("datetime64[Y]")
    return (starts + (day * _PER_DAY["second"] + clock).astype("timedelta64[s]")).astype("M8[ns]")


def decode(numbers: Floats, units: str, year_days: int) -> Times | None:
    """`units` are such as 'hours since 2001-12-01'."""
    if not (match := _UNITS.fullmatch(units.strip().lower())):
        return None
    year, month, day, hour, minute, second = (int(part or 0) for part in match.groups()[1:])
    before = 30 * (month - 1) if year_days == 360 else sum(_MONTH_DAYS[: month - 1])
    origin = year * year_days + before + day - 1 + (hour + minute / 60 + second / 3600) / 24
    return real_times(origin + numbers / _PER_DAY[match[1]], year_days)
