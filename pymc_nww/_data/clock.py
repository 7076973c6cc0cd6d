"""A record's times on its own clock."""

import numpy as np
import pandas as pd


def own_clock(record: pd.DataFrame | pd.Series) -> pd.DatetimeIndex:
    """`read_wind` gives times in UTC where a file states offsets, and keeps where those change."""
    index, changes = record.index, record.attrs.get("utc_offsets")
    if index.tz is not None or not changes:
        return index.tz_localize(None)
    since, minutes = zip(*changes, strict=True)
    place = np.maximum(pd.DatetimeIndex(since).searchsorted(index, side="right") - 1, 0)
    return index + np.array(minutes, dtype="timedelta64[m]")[place]


def zone_of(record: pd.DataFrame | pd.Series) -> str | None:
    zone = getattr(record.index, "tz", None) or record.attrs.get("time_zone")
    return str(zone) if zone else None
