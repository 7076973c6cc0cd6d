"""Reports and their parts. Each result makes its own, for Python and the command line alike."""

import html
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias

from .._data.observations import Observations
from .._energy.site import Site
from .._notes.note import Note, Severity, sentences
from .text import WIDTH, Summary, formatted, level_label, narrow_parts, number

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

Section: TypeAlias = "str | pd.DataFrame"
_LEGENDS = {
    "dse": "dse is the standard error of a model's difference from the best.",
    "ad_star": (
        "ad, cvm and ks are the Anderson-Darling, Cramer-von Mises and Kolmogorov-Smirnov "
        "distances; ad_star and cvm_star are on standardised normal scores. Lower is better."
    ),
    "wasp": "readings is the readings' own figure, and wasp that of the Weibull that WAsP fits.",
}


@dataclass(frozen=True, eq=False, kw_only=True)
class Report:
    """What a result has to say, and the other forms in which the command line writes it."""

    headline: Sequence[str]
    warnings: Sequence[str] = ()
    body: Sequence[Section]
    notes: Sequence[str]
    table: "pd.DataFrame"
    """The main one, unrounded."""
    summary: Callable[[], Summary]
    plot: Callable[[str], "Figure"]
    observations: Observations | None = None
    converged: bool = True
    """Whether there is any answer to trust."""

    def sections(self) -> list[Section]:
        """The answer, the warnings, the tables and last the notes, with no sentence said twice."""
        warned = unsaid(self.warnings, self.headline)
        rest = unsaid(self.notes, [*self.headline, *warned])
        warnings = [f"Warning: {warning}" for warning in warned]
        return [*self.headline, *warnings, *self.body, *legends(self.body), *rest]


def legends(body: Iterable[Section]) -> list[str]:
    """A line for each column of these tables whose name does not explain it."""
    columns = {name for part in body if not isinstance(part, str) for name in part.columns}
    return [line for name, line in _LEGENDS.items() if name in columns]


class Result:
    """It shows the same sentences and tables in a terminal and in a notebook."""

    def _report(self) -> Report:
        raise NotImplementedError

    def _full_report(self) -> Report:
        """For the command line, whose reader cannot ask the result for more."""
        return self._report()

    def __repr__(self) -> str:
        lines = []
        for section in self._report().sections():
            if isinstance(section, str):
                lines.append(section)
            else:
                lines += [part.rename_axis(None).to_string() for part in narrow_parts(section)]
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        return "\n".join(
            f"<p>{html.escape(part)}</p>" if isinstance(part, str) else formatted(part).to_html()
            for part in self._report().sections()
        )


def describe_data(observations: Observations) -> list[str]:
    """What was read, and how the likelihood takes it."""
    return [
        describe_readings(observations),
        *_on_height(observations),
        *sentences(observations.notes),
    ]


def _on_height(observations: Observations) -> list[str]:
    """In the reader's own words if it has any, so that a report does not say it twice."""
    if observations.stated_height is None:
        return []
    words = f"a height of {observations.stated_height:g} m"
    notes = (observations.source or {}).get("notes")
    own = [note for note in notes if words in str(note)] if isinstance(notes, list) else []
    return own or [f"The data state {words}."]


def site_summary(site: Site) -> Summary:
    return {name: getattr(site, name) for name in ("height", "hub_height", "shear", "air_density")}


def sensor_height(site: Site) -> str:
    return "the sensor's height" + ("" if site.height is None else f" of {site.height:g} m")


def conditions(site: Site, observations: Observations | None) -> str:
    """When and where energy figures hold, for a picture that is passed on without its report."""
    period = "Period not known"
    if observations is not None and (coverage := observations.coverage) is not None:
        period = f"Readings of {str(coverage.start)[:10]} to {str(coverage.end)[:10]}"
    place = f"at {sensor_height(site)}, without shear"
    if site.hub_height is not None:
        place = (
            f"at a hub height of {site.hub_height:g} m, "
            f"moved from {site.height:g} m with shear {site.shear:g}"
        )
    return f"{period}; {place}; air density {site.air_density:g} kg/m3."


def describe_readings(observations: Observations) -> str:
    settings = observations.settings
    step = "taken as exact" if settings.resolution is None else f"step {settings.resolution:.4g}"
    if settings.edges:
        step += ", in uneven cells"
    fate = "censored" if settings.censored else "kept as a share of their own"
    calms = f"calms at or under {settings.calm_limit:.4g} ({fate})"
    if not observations.n_known:
        share = observations.calm_weight / observations.n_valid
        bins = (observations.tallies > 0).sum()
        return f"Frequencies in {bins:,} bins of speed ({step}), with {share:.1%} {calms}."
    return (
        f"{observations.n_valid:,} readings ({step}), {observations.n_missing:,} missing, "
        f"{observations.n_calm:,} {calms}; {observations.n:,} fitted."
    )


def doubts(notes: Iterable[Note]) -> list[str]:
    return sentences(note for note in notes if note.severity > Severity.INFO)


def parameter_table(
    params: Mapping[str, float],
    errors: Mapping[str, float],
    limits: Mapping[str, tuple[float, float]] | None = None,
    level: float = 0.95,
) -> "pd.DataFrame":
    import pandas as pd

    table = pd.DataFrame({"estimate": params, "se": errors}).rename_axis("parameter")
    if limits is not None:
        table[list(limit_labels(level).values())] = list(limits.values())
    return table


def limit_labels(level: float) -> dict[str, str]:
    return {end: f"{level_label(level)} {end}" for end in ("lower", "upper")}


def estimate_lines(tables: Mapping[str, "pd.DataFrame"]) -> list[str]:
    """A line for each model, from tables whose first two columns are estimate and error."""
    width, lines = max(map(len, tables)), []
    for model, table in tables.items():
        lines.append(start := f"  {model:{width}}")
        for name, value, error in table.iloc[:, :2].itertuples():
            part = f"  {name} {number(value)} ({number(error)})"
            if len(lines[-1] + part) > WIDTH:
                lines.append(" " * len(start))
            lines[-1] += part
    return lines


def weight_table(weights: Mapping[str, float], most: int = 8) -> "pd.DataFrame":
    """The heaviest members, and a row for the rest."""
    import pandas as pd

    rows = list(weights.items())
    if len(rest := rows[most:]) > 1:
        rows[most:] = [(f"{len(rest)} others", sum(weight for _, weight in rest))]
    return pd.DataFrame({"weight": dict(rows)}).rename_axis("model")


def fit_headline(fit: Summary, method: str = "maximum likelihood") -> str:
    """From a fit's `to_dict`."""
    if not fit["converged"]:
        return f"NOT CONVERGED. {fit['message']}"
    if weights := fit.get("model_weights"):
        heaviest = ", ".join(f"{name} {weight:.0%}" for name, weight in list(weights.items())[:3])
        count = f"{len(weights)} models" if len(weights) > 1 else "1 model"
        return f"The average of {count}, led by {heaviest}."
    return f"{fit['model']} by {method}: {named_numbers(fit['params'])}."


def named_numbers(values: Mapping[str, float]) -> str:
    return ", ".join(f"{name} {number(value)}" for name, value in values.items())


def fit_remarks(fit: Summary, said: Iterable[str]) -> list[str]:
    """What follows the table of a fit, from its `to_dict`, without the notes already `said`."""
    best, *others = fit["modes"]
    remarks = [
        f"Another maximum, {number(best['logp'] - mode['logp'], 'loglik')} lower: "
        + named_numbers(mode["params"])
        for mode in others
    ]
    remarks += unsaid(fit["notes"], said)
    if not fit["converged"]:
        remarks.append(fit_headline(fit))
    return remarks


def unsaid(notes: Iterable[str], said: Iterable[str]) -> list[str]:
    """Each note once, unless it was said or another opens with its sentences."""
    known, distinct = set(said), list(dict.fromkeys(notes))
    every = [*known, *distinct]
    return [
        note
        for note in distinct
        if note not in known and not any(other.startswith(f"{note} ") for other in every)
    ]


def told_once(by_label: Mapping[str, Iterable[str]], everyone: str) -> list[str]:
    """Each sentence once, under the labels of the stations or groups that share it."""
    sharers: dict[str, list[str]] = {}
    for label, own in by_label.items():
        for sentence in unsaid(own, ()):
            sharers.setdefault(sentence, []).append(str(label))
    return [
        f"{everyone if len(labels) == len(by_label) > 1 else ', '.join(labels)}: {sentence}"
        for sentence, labels in sharers.items()
    ]


def not_converged(table: "pd.DataFrame") -> list[str]:
    """A warning that names the models or groups that have no proper fit."""
    names = ", ".join(map(str, table.index[~table["converged"]]))
    return [f"No converged fit for {names}; the notes say why."] if names else []


def without_needless_flag(table: "pd.DataFrame") -> "pd.DataFrame":
    return table.drop(columns="converged") if table["converged"].all() else table


def comparison_tables(table: "pd.DataFrame", method: str) -> list["pd.DataFrame"]:
    """The ranking, and then the further criteria and distances."""
    table = without_needless_flag(table).drop(columns=["rank", "warning"], errors="ignore")
    if method != "mle":
        return [table]
    further = ["caic", "bic", "hqic", "ad", "cvm", "ad_star", "cvm_star", "ks"]
    return [table.drop(columns=[*further, "n_params"]), table[further[:3]], table[further[3:]]]


def _figure(value: object) -> str:
    """A rare share keeps fewer digits, and one of less than a second in 300 years none."""
    if not isinstance(value, float) or not 0 < value < 0.01:
        return number(value)
    return "0" if value < 1e-10 else f"{value:.1e}" if value < 1e-3 else f"{value:.5f}"


def _span(row: "pd.Series", prefix: str = "") -> str:
    """Empty where there is no such interval, or it has no width in the digits shown."""
    ends = [row.get(prefix + end, math.nan) for end in ("lower", "upper")]
    low, high = map(_figure, ends)
    return "" if any(map(math.isnan, ends)) or low == high else f"{low} to {high}"


def energy_headline(
    table: "pd.DataFrame", model: str, level: float, rated_power: float | None, lacks_months: bool
) -> str:
    """The annual energy, or without a power curve the mean speed, with its widest interval."""
    has_curve = "annual_energy" in table.index
    row = table.loc["annual_energy" if has_curve else "mean_speed"]
    what = "Gross annual energy" if has_curve else "Mean speed"
    if lacks_months:
        what = "Gross energy in 8,766 hours at the rate" if has_curve else "Mean speed"
        what += " of the period recorded, which is no whole year:"
    answer = f"{what} {number(row['estimate'])} {row['unit']}"
    if rated_power is not None:
        answer += f" for a turbine of {rated_power:,.5g} kW"
    answer += f", from {'the average' if model == 'average' else model}"
    if span := _span(row, "long_term_"):
        return f"{answer}; {level_label(level)} long-term interval {span}."
    if span := _span(row):
        return f"{answer}; {level_label(level)} interval {span}, for sampling error only."
    return f"{answer}, with no interval."


def energy_table(table: "pd.DataFrame", level: float) -> "pd.DataFrame":
    """To show: each interval in one column, and no column that is empty."""
    shown = table[["estimate"]].copy()
    for heading, prefix in (("interval", ""), ("long term", "long_term_")):
        spans = [_span(row, prefix) for _, row in table.iterrows()]
        if any(spans):
            shown[f"{level_label(level)} {heading}"] = [span or "-" for span in spans]
    return shown.join(table[["readings", "wasp", "unit"]].dropna(axis=1, how="all")).map(_figure)


def group_energy_tables(table: "pd.DataFrame", level: float) -> list[Section]:
    """To show: each group's figures, and then their intervals."""
    names = ("mean_speed", "power_density", "capacity_factor", "energy")
    prefixes = {name: name.split("_")[0] + "_" for name in names if name in table}
    spans = table[[]].assign(
        **{
            name: [_span(row, prefix) or "-" for _, row in table.iterrows()]
            for name, prefix in prefixes.items()
        }
    )
    figures = table[["share", *prefixes, "energy_share"]]
    if (spans == "-").all(axis=None):
        return [figures]
    return [figures, f"{level_label(level)} intervals, for sampling error only:", spans]


def group_energy_headline(table: "pd.DataFrame", model: str) -> str:
    heading, shares = f"{model} by {table.index.name}", table["energy_share"].dropna()
    if shares.empty:
        return f"{heading}: no group has any energy to show."
    answer = f"{heading}: {shares.idxmax()} brings the most energy, {shares.max():.1%}"
    if "energy" in table:
        answer += f". The groups' own fits add up to {number(table['energy'].sum())} MWh"
    return f"{answer}."


def group_tables(table: "pd.DataFrame") -> list["pd.DataFrame"]:
    """To show: each group's wind, and then its parameters with their errors."""
    table = without_needless_flag(table)
    fitted = [name for name in table if name.endswith("_se") or f"{name}_se" in table]
    return [table.drop(columns=fitted), table[fitted]] if fitted else [table]


def groups_headline(table: "pd.DataFrame", model: str) -> str:
    """From a table of groups with their mean speeds."""
    heading = f"{model} by {table.index.name}"
    if "mean" not in table or table["mean"].isna().all():
        return f"{heading}: no fit converged."
    means = table["mean"].dropna()
    low, high = (f"{number(means[at])} m/s ({at})" for at in (means.idxmin(), means.idxmax()))
    return f"{heading}: the mean speed runs from {low} to {high}."


def group_winners(table: "pd.DataFrame", what: str = "groups") -> str:
    """From a table of groups with the best model of each."""
    wins = ", ".join(f"{name} in {n}" for name, n in table["best"].value_counts().items())
    return f"Best by {table.index.name}, of {len(table)} {what}: {wins or 'no model converged'}."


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
        if math.isnan(error):
            return f"{number(gap, 'dse')} {scale}"
        sure = "beyond noise" if gap > 2 * error else "within noise"
        return f"{number(gap, 'dse')} {scale} (standard error {number(error, 'dse')}, {sure})"

    sentence = f"{best} fits best {what}, ahead of {scored.index[1]} by {lead(scored.index[1])}."
    if "nww" in scored.index[2:]:
        rank = scored.index.get_loc("nww") + 1
        sentence += f" nww ranks {rank} of {len(scored)}, behind by {lead('nww')}."
    if math.isnan(scored["dse"].iloc[1]):
        sentence += " These data give no standard error, so how sure that is cannot be told."
    elif not blocked:
        sentence += " These errors take the readings as independent."
    return sentence
