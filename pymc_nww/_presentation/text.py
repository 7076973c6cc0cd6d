"""Numbers, tables and sentences as text."""

import html
import math
import unicodedata
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from .._data.observations import Observations

if TYPE_CHECKING:
    import pandas as pd

_TOTALS = {"loglik", "aic", "aic_diff", "caic", "bic", "hqic", "elpd", "elpd_diff", "dse", "p"}
_DECIMALS = dict.fromkeys(_TOTALS, 1) | {"weight": 3, "max_k": 2, "score": 4, "ks": 4}


def printable(text: object) -> str:
    """Text from a file, with whatever could steer a terminal written out as an escape."""
    return "".join(
        c.encode("unicode_escape").decode()
        if unicodedata.category(c) in ("Cc", "Cf", "Cs", "Zl", "Zp")
        else c
        for c in str(text)
    )


def number(value: Any, column: str = "") -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, int | np.integer):
        return f"{value:,}"
    if not isinstance(value, float):
        return printable(value)
    if math.isnan(value):
        return "-"
    if abs(value) >= 1e9 or (0 < abs(value) < 1e-4 and column not in _DECIMALS):
        return f"{value:.2e}"
    if column in _DECIMALS:
        return f"{value:,.{_DECIMALS[column]}f}"
    digits = 0 if value == 0 else max(0, 3 - math.floor(math.log10(abs(value))))
    return f"{value:,.{digits}f}"


def formatted(table: "pd.DataFrame") -> "pd.DataFrame":
    return table.astype(object).apply(lambda column: column.map(lambda v: number(v, column.name)))


def describe_data(observations: Observations) -> list[str]:
    """What was read, and how the likelihood takes it."""
    settings = observations.settings
    step = "taken as exact" if settings.resolution is None else f"step {settings.resolution:.4g}"
    fate = "censored" if settings.censored else "kept as a share of their own"
    return [
        f"{observations.n_valid:,} readings ({step}), {observations.n_missing:,} missing, "
        f"{observations.n_calm:,} calms at or under {settings.calm_limit:.4g} ({fate}); "
        f"{observations.n:,} fitted.",
        *observations.notes,
    ]


def verdict(table: "pd.DataFrame", method: str, blocked: bool) -> str:
    """The winner of a comparison, its lead and how sure that is, and where NWW stands."""
    column, scale = ("aic_diff", "AIC") if method == "mle" else ("elpd_diff", "elpd")
    what = {"mle": "by AIC", "loo": "by LOO", "holdout": "on held-out blocks"}[method]
    scored = table[table[column].notna() & (table["converged"] | (method == "loo"))]
    if scored.empty or not table["converged"].any():
        return "No model converged, so there is no winner."
    best = scored.index[0]
    if len(scored) == 1:
        return f"{best} is the only model with a score, so it has nothing to beat."

    def lead(name: str) -> str:
        gap, error = abs(scored.loc[name, column]), scored.loc[name, "dse"]
        sure = "beyond noise" if gap > 2 * error else "within noise"
        return f"{number(gap, 'dse')} {scale} (standard error {number(error, 'dse')}, {sure})"

    sentence = f"{best} fits best {what}, ahead of {scored.index[1]} by {lead(scored.index[1])}."
    if "nww" in scored.index[2:]:
        sentence += (
            f" nww ranks {scored.index.get_loc('nww') + 1} of {len(scored)}, behind by "
            f"{lead('nww')}."
        )
    if not blocked:
        sentence += " These errors take the readings as independent."
    return sentence


def jsonable(value: Any) -> Any:
    """Plain Python values, with None for NaN and infinity, which JSON lacks."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): jsonable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [jsonable(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


class Report:
    """A result that shows the same sentences and tables in a terminal and in a notebook."""

    def _sections(self) -> Iterable["str | pd.DataFrame"]:
        raise NotImplementedError

    def __repr__(self) -> str:
        return "\n".join(
            part if isinstance(part, str) else formatted(part).rename_axis(None).to_string()
            for part in self._sections()
        )

    def _repr_html_(self) -> str:
        return "\n".join(
            f"<p>{html.escape(part)}</p>" if isinstance(part, str) else formatted(part).to_html()
            for part in self._sections()
        )
