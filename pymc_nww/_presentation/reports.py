"""The parts of a report, from a result's public values, for Python and the command line alike."""

import html
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, TypeAlias

from .._data.observations import Observations
from .._notes.note import sentences
from .text import Summary, formatted, number

if TYPE_CHECKING:
    import pandas as pd

Section: TypeAlias = "str | pd.DataFrame"


def describe_data(observations: Observations) -> list[str]:
    """What was read, and how the likelihood takes it."""
    settings = observations.settings
    step = "taken as exact" if settings.resolution is None else f"step {settings.resolution:.4g}"
    if settings.edges:
        step += ", in uneven cells"
    fate = "censored" if settings.censored else "kept as a share of their own"
    return [
        f"{observations.n_valid:,} readings ({step}), {observations.n_missing:,} missing, "
        f"{observations.n_calm:,} calms at or under {settings.calm_limit:.4g} ({fate}); "
        f"{observations.n:,} fitted.",
        *sentences(observations.notes),
    ]


def parameter_table(
    params: Mapping[str, float],
    errors: Mapping[str, float],
    limits: Mapping[str, tuple[float, float]] | None = None,
    level: float = 0.95,
) -> "pd.DataFrame":
    import pandas as pd

    table = pd.DataFrame({"estimate": params, "se": errors}).rename_axis("parameter")
    if limits is not None:
        table[[f"{level:.0%} lower", f"{level:.0%} upper"]] = list(limits.values())
    return table


def fit_remarks(fit: Summary, said: Iterable[str]) -> list[str]:
    """What follows the table of a fit, from its `to_dict`, without the notes already `said`."""
    best, *others = fit["modes"]
    remarks = [
        f"Another maximum, {number(best['logp'] - mode['logp'], 'loglik')} lower: "
        + ", ".join(f"{name} {number(value)}" for name, value in mode["params"].items())
        for mode in others
    ]
    remarks += unsaid(fit["notes"], said)
    if not fit["converged"]:
        remarks.append(f"NOT CONVERGED. {fit['message']}")
    return remarks


def unsaid(notes: Iterable[str], said: Iterable[str]) -> list[str]:
    known = set(said)
    return [note for note in notes if note not in known]


def without_needless_flag(table: "pd.DataFrame") -> "pd.DataFrame":
    return table.drop(columns="converged") if table["converged"].all() else table


def comparison_tables(table: "pd.DataFrame", method: str) -> list["pd.DataFrame"]:
    """The table in parts that fit a terminal."""
    table = without_needless_flag(table).drop(columns=["rank", "warning"], errors="ignore")
    if method != "mle":
        return [table]
    distances = ["ad", "cvm", "ad_star", "cvm_star", "ks"]
    return [table.drop(columns=[*distances, "n_params"]), table[distances]]


def energy_heading(model: str, level: float) -> str:
    return f"Energy figures from {model}, calms included, with {level:.0%} intervals"


def difference_column(method: str) -> str:
    return "aic_diff" if method == "mle" else "elpd_diff"


def verdict(table: "pd.DataFrame", method: str, blocked: bool) -> str:
    """The winner of a comparison, its lead and how sure that is, and where NWW stands."""
    column, scale = difference_column(method), "AIC" if method == "mle" else "elpd"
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
        rank = scored.index.get_loc("nww") + 1
        sentence += f" nww ranks {rank} of {len(scored)}, behind by {lead('nww')}."
    if not blocked:
        sentence += " These errors take the readings as independent."
    return sentence


class Report:
    """A result that shows the same sentences and tables in a terminal and in a notebook."""

    def _sections(self) -> Iterable[Section]:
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
