"""Several files' tables as one, in time order."""

import numpy as np
import pandas as pd

from .._notes import reading
from .._notes.note import Note


def join(frames: list[pd.DataFrame], notes: list[Note]) -> pd.DataFrame:
    timed = [isinstance(frame.index, pd.DatetimeIndex) for frame in frames]
    if not all(timed):
        if any(timed):
            notes.append(reading.joined_without_times())
        return pd.concat(frames, ignore_index=True)
    frame = pd.concat(frames)
    if len(frames) > 1 and frame.index.has_duplicates:
        frame = _without_overlaps(frame, [len(one) for one in frames], notes)
    return frame if frame.index.is_monotonic_increasing else frame.sort_index(kind="stable")


def _without_overlaps(frame: pd.DataFrame, lengths: list[int], notes: list[Note]) -> pd.DataFrame:
    """Each time is taken from the first file that has a reading for it."""
    preference = np.repeat(np.arange(len(lengths)), lengths) + len(lengths) * frame["speed"].isna()
    keep = (preference == preference.groupby(level=0).transform("min")).to_numpy()
    kept, dropped = frame[keep], frame["speed"][~keep]
    if len(dropped):
        first = kept["speed"][~kept.index.duplicated()].reindex(dropped.index)
        conflicts = int((abs(first.to_numpy() - dropped.to_numpy()) > 1e-6).sum())
        start, end = str(dropped.index.min()), str(dropped.index.max())
        notes.append(reading.files_overlap(len(dropped), start, end, conflicts))
    return kept
