"""Check the data and the data options that a user passes, or say why they cannot be used."""

import numbers
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._errors import DataWarning, InputError, require_choice, warn
from .._files.columns.labels import names_beaufort, names_force
from .._files.records.calendars import YEAR_DAYS, real_times
from .._files.units import UNITS, could_be_forces, find_unit, unknown_unit
from .._notes.data import other_unit
from .._notes.note import Note
from .._notes.terms import either, option
from .._types import Floats, Times
from .blocks import Block

if TYPE_CHECKING:
    import pandas as pd

CALM_MODES = ("separate", "censored")
WEIGHTS = ("seasonal", "month_hour")
_OF_GROUPBY = "^(?:size|len|0)$"  # what pandas and Polars call the size of a group
_MIN_BINS = 4  # fewer readings are often in order by chance
_SPARSEST = 4  # cells of speed and sector for each row, where a table omits its empty ones


def speed_column(data: Any, counted: bool = False) -> Any:
    """The speeds of a `read_wind` table; anything else is returned as it is.

    Bins beside their frequencies are refused, unless the caller has `counted` them.
    """
    if isinstance(data, dict):
        raise InputError(
            "Got a dict where one record is needed. Pass one of its values, or for a dict of "
            "stations use fit_groups or compare with by='station'."
        )
    # The class is asked, since pandas and xarray offer columns as attributes.
    if hasattr(type(data), "data_vars"):
        raise InputError("Got a Dataset where one record is needed. Pass one of its variables.")
    if hasattr(type(data), "column_names"):
        raise InputError("Got an Arrow table. Convert it with its to_pandas method.")
    if not hasattr(data, "columns"):
        if getattr(data, "name", None) in ("count", "proportion") and time_index(data) is None:
            raise InputError(
                f"The values are named {data.name!r}, so they are frequencies and not speeds. "
                "Pass the speeds, with the number of readings of each as counts=."
            )
        return data
    if "speed" in data.columns:
        if not counted:
            _refuse_bins(data)
        return data["speed"]
    if len(data.columns) == 1:
        return speed_column(data.iloc[:, 0])
    raise InputError(
        f"The table has no 'speed' column among {list(data.columns)[:12]}. Pass one column."
    )


def _refuse_bins(table: Any) -> None:
    """A logger's record may count its samples too, so the speeds must also look like bins."""
    others = [name for name in table.columns if name not in ("speed", "direction")]
    if not (others and hasattr(table, "iloc")) or as_datetimes(table.index) is not None:
        return
    if "count" in others and "bin_width" in table.attrs:
        raise InputError(
            "Got a frequency table where single readings are needed. Pass the table to fit, "
            "compare or energy, which use its counts."
        )
    from .._files.histograms.histogram import MEASURES

    pattern = "|".join([*MEASURES.values(), "%", _OF_GROUPBY])
    names = [name for name in others if re.search(pattern, str(name).lower().replace("_", " "))]
    if names and table.columns.is_unique and _are_bins(table, names):
        raise InputError(
            f"The table's speeds look like bins, with their frequencies in {names[0]!r}. Pass "
            f"table['speed'] with counts=table[{names[0]!r}], or save the table and read it with "
            "read_wind. If each row is one reading, pass the table without that column."
        )


def _are_bins(table: "pd.DataFrame", frequencies: list[Any]) -> bool:
    """Whether each speed comes once, in order or in even steps, or once for each sector."""
    speeds = _as_floats(table["speed"], "readings")
    speeds = speeds[np.isfinite(speeds)]
    distinct = np.unique(speeds)
    fewest = 2 if "count" in frequencies else _MIN_BINS
    if distinct.size < fewest or any(dtype.kind == "M" for dtype in table.dtypes):
        return False
    if distinct.size == speeds.size:
        steps = np.diff(distinct)
        in_order = np.unique(np.sign(np.diff(speeds))).size == 1
        return bool(in_order or np.isclose(steps, steps.min()).mean() > 0.5)
    return 2 * distinct.size <= speeds.size and any(
        distinct.size * table[name].nunique() <= _SPARSEST * speeds.size
        and not table.duplicated(["speed", name]).any()
        for name in table.columns.drop(["speed", *frequencies])
    )


def check_unit(data: Any) -> list[Note]:
    """Warns of readings whose ``units`` or name say that they are not in m/s.

    They are not converted: arithmetic can keep attrs, so the label may be stale, and a step or a
    calm limit is given in the readings' own unit.
    """
    owners = (data, data.data) if hasattr(data, "dims") else (data,)  # pint wraps the values
    units = (
        getattr(owner, "attrs", {}).get("units", getattr(owner, "units", "")) for owner in owners
    )
    stated, name = " ".join(map(str, units)).strip(), str(getattr(data, "name", ""))
    unit = (find_unit(stated) or unknown_unit(stated)) if stated else None
    by_name = not stated and (names_beaufort(name) or names_force(name))
    if by_name and not getattr(data, "chunks", None):  # a lazy array stays unread
        by_name = could_be_forces(_as_floats(np.ravel(data), "readings"))
    if not unit and (by_name or names_beaufort(stated) or names_force(stated)):
        unit = "Beaufort forces"
    if unit in (None, "m/s"):
        return []
    note = other_unit(str(unit), UNITS.get(str(unit)))
    warn(note, DataWarning)
    return [note]


def _as_floats(data: ArrayLike, what: str) -> Floats:
    if isinstance(data, str | bytes) or hasattr(data, "__fspath__"):
        raise InputError(f"The {what} must be numbers, not text. Read a file with read_wind first.")
    if isinstance(data, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(data).ravel(), np.nan, _as_floats(data.data, what))
    try:
        array = np.asarray(data)
    except ValueError as error:
        raise InputError(f"The {what} must be one flat sequence of numbers.") from error
    if array.ndim == 0 or sum(size > 1 for size in array.shape) > 1:
        raise InputError(
            f"The {what} must be one-dimensional; got {type(data).__name__} of shape "
            f"{array.shape}. Pass one series, or use fit_many for several sites."
        )
    array = array.ravel()
    if array.dtype.kind == "O":
        return np.array([_as_float(item, what) for item in array], dtype=float)
    if array.dtype.kind not in "fiu" and array.size:
        kind = "text" if array.dtype.kind in "US" else f"values of type {array.dtype}"
        raise InputError(
            f"The {what} must be numbers, but hold {kind}. Convert them first, for example "
            "with pandas.to_numeric, or read the file with read_wind."
        )
    return array.astype(float, copy=False)


def _as_float(item: object, what: str) -> float:
    if isinstance(item, numbers.Number) and not isinstance(item, bool | complex):
        return float(item)  # type: ignore[arg-type]
    if item is None or type(item).__name__ == "NAType":
        return np.nan
    raise InputError(
        f"The {what} must be numbers, but hold text or other values, such as {item!r}. "
        "Convert them first, with NaN for what is missing."
    )


def as_speeds(data: ArrayLike) -> Floats:
    """A flat float array with NaN for what is missing."""
    speeds = _as_floats(data, "readings")
    if speeds.size == 0:
        raise InputError("The data are empty. Pass at least a few dozen wind speeds.")
    for kind, bad, cure in (
        ("infinite", np.isinf(speeds), "Replace them with NaN."),
        ("negative", speeds < 0, "If they are codes for missing readings, replace them with NaN."),
    ):
        if bad.any():
            first = int(np.argmax(bad))
            raise InputError(
                f"Found {int(bad.sum()):,} {kind} among the readings, such as {speeds[first]:g} "
                f"at position {first}. {cure}"
            )
    return speeds


def as_counts(counts: ArrayLike, size: int, whole: bool = True) -> Floats:
    values = _as_floats(counts, "counts")
    if values.size != size:
        raise InputError(f"counts has {values.size} entries for {size} values; give one for each.")
    if not whole:
        if not (np.isfinite(values) & (values >= 0)).all():
            raise InputError("A table's frequencies must be numbers, zero or more. Check them.")
        return values
    bad = ~(np.isfinite(values) & (values >= 0) & (abs(values - np.round(values)) < 1e-6))
    if bad.any():
        raise InputError(
            f"counts must be whole numbers of readings, zero or more; got {values[bad][0]:g}. "
            "Multiply shares by the number of readings and round them."
        )
    return np.round(values)


def as_datetimes(index: Any) -> "pd.DatetimeIndex | None":
    """An index of times in any form: NumPy's, Arrow's, periods, dates or a model's calendar."""
    if not hasattr(index, "inferred_type"):
        return None
    import pandas as pd

    if isinstance(index, pd.DatetimeIndex):
        return index
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp()
    if year_days := YEAR_DAYS.get(getattr(index, "calendar", "")):
        clock = (index.hour + index.minute / 60 + index.second / 3600) / 24
        times = real_times(index.year * year_days + index.dayofyear - 1 + clock, year_days)
        return None if times is None else pd.DatetimeIndex(times)
    if index.dtype.kind == "M" or index.inferred_type in ("datetime", "date"):
        labels = index.to_numpy(dtype=object, na_value=None)
        zones = {str(getattr(label, "tzinfo", None)) for label in labels if not pd.isna(label)}
        return pd.to_datetime(labels, utc=len(zones) > 1, errors="coerce")
    return None


def time_index(data: Any) -> Times | None:
    """The times of a Series or DataArray as datetime64, if it has any."""
    indexes: Iterable[Any]
    indexes = data.indexes.values() if hasattr(data, "indexes") else [getattr(data, "index", None)]
    for stamps in map(as_datetimes, indexes):
        if stamps is not None and len(stamps) == data.size:
            return (stamps if stamps.tz is None else stamps.tz_convert(None)).values
    return None


def is_auto(value: object) -> bool:
    return isinstance(value, str) and value == "auto"


def _finite(value: object) -> float:
    """NaN, which fails every comparison, for what is no finite number."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool) and value < np.inf:
        return float(value)
    return np.nan


@dataclass(frozen=True, eq=False, kw_only=True)
class DataOptions:
    """Making one refuses the options that no readings could make valid."""

    counts: ArrayLike | None = None
    resolution: float | str | None = None
    calm_limit: float | str = 0.0
    calms: str = "separate"
    block: Block | None = None
    weights: str | None = None

    def __post_init__(self) -> None:
        require_choice("calms option", self.calms, CALM_MODES)
        if not isinstance(self.weights, str | None):
            raise InputError(
                "weights must be 'seasonal', 'month_hour' or None. Give frequencies as counts."
            )
        if self.weights is not None:
            require_choice("weights option", self.weights, WEIGHTS)
        step, limit = self.resolution, self.calm_limit
        if not (step is None or is_auto(step) or _finite(step) > 0):
            words = either("'auto' or None", "auto or none")
            raise InputError(
                f"{option('resolution')} must be a positive step, {words}; got {step!r}."
            )
        if not (is_auto(limit) or _finite(limit) >= 0):
            raise InputError(
                f"{option('calm_limit')} must be a speed of 0 or more, or 'auto'; got {limit!r}."
            )

    @property
    def are_defaults(self) -> bool:
        unset = all(
            given is None for given in (self.counts, self.resolution, self.block, self.weights)
        )
        return unset and (self.calm_limit, self.calms) == (0, "separate")

    def for_holdout(self) -> "DataOptions":
        """With the blocks that held-out scores need."""
        if self.counts is not None:
            raise InputError(
                "Held-out scores need the readings in time order, which counts do not keep. "
                "Pass the readings themselves, or name the models and rank them by AIC."
            )
        return replace(self, block="auto") if self.block is None else self
