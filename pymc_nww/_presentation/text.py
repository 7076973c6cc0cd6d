"""Numbers and tables as text, and as plain values."""

import math
import unicodedata
from collections.abc import Mapping
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    import pandas as pd

Summary = dict[str, Any]
"""A result in plain values, ready for JSON."""

_TOTALS = {"loglik", "aic", "aic_diff", "caic", "bic", "hqic", "elpd", "elpd_diff", "dse", "p"}
_DECIMALS = dict.fromkeys(_TOTALS, 1) | {"weight": 3, "max_k": 2, "score": 4, "ks": 4}
_ERRORS = ("power_density_error", "energy_error")
WIDTH = 100


def printable(text: object) -> str:
    """Text from a file, with whatever could steer a terminal written out as an escape."""
    return "".join(
        c.encode("unicode_escape").decode()
        if unicodedata.category(c) in ("Cc", "Cf", "Cs", "Zl", "Zp")
        else c
        for c in str(text)
    )


def number(value: object, column: str = "") -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, int | np.integer):
        return f"{value:,}"
    if not isinstance(value, float):
        return printable(value)
    if math.isnan(value):
        return "-"
    if column in _ERRORS and abs(value) < 1e3:
        return f"{value:+.1%}"
    if abs(value) >= 1e9 or (0 < abs(value) < 1e-4 and column not in _DECIMALS):
        return f"{value:.2e}"
    if column in _DECIMALS:
        return f"{value:,.{_DECIMALS[column]}f}"
    digits = 0 if value == 0 else max(0, 3 - math.floor(math.log10(abs(value))))
    return f"{value:,.{digits}f}"


def level_label(level: float) -> str:
    return f"{100 * level:.12g}%"


def formatted(table: "pd.DataFrame") -> "pd.DataFrame":
    return table.astype(object).apply(lambda column: column.map(lambda v: number(v, column.name)))


def narrow_parts(table: "pd.DataFrame") -> list["pd.DataFrame"]:
    """The table as text, cut between columns into parts of at most `WIDTH` characters."""
    text = formatted(table)
    labels = max(len(printable(label)) for label in [table.index.name or "", *table.index])
    starts, used = [0], labels
    for place, (name, cells) in enumerate(text.items()):
        width = 2 + max(map(len, [printable(name), *cells]))
        if used + width > WIDTH and place > starts[-1]:
            starts.append(place)
            used = labels
        used += width
    return [text.iloc[:, start:stop] for start, stop in pairwise([*starts, None])]


def jsonable(value: Any) -> Any:
    """Plain Python values, with None for NaN and infinity, which JSON lacks."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): jsonable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [jsonable(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
