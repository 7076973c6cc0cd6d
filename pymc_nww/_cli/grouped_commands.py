"""The commands with --by."""

from typing import TYPE_CHECKING

import pandas as pd

import pymc_nww

from .._data.grouping import Grouping, group_masks
from .._energy.reference_figures import reading_figures
from .._presentation import reports
from .job import Job
from .outcome import Outcome

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_GROUP_FIGURES = ["mean_speed", "power_density", "capacity_factor"]


def _groups(job: Job) -> "pymc_nww.Groups":
    return pymc_nww.fit_groups(
        job.record, str(job.by), job.models[0], sectors=job.sectors, **job.fit_options
    )


def fit(job: Job) -> Outcome:
    groups = _groups(job)
    return Outcome(
        headline=[reports.groups_headline(groups.table, job.models[0])],
        warnings=[*reports.not_converged(groups.table), *groups.warnings],
        body=reports.group_tables(groups.table),
        notes=groups.notes,
        summary=groups.to_dict(),
        table=groups.table,
        plot=groups.plot,
        groups=groups,
        converged=bool(groups.table["converged"].any()),
    )


def _time_shares(job: Job, groups: "pymc_nww.Groups") -> pd.Series:
    if job.by == "sector":
        return groups.table["frequency"]
    if (weights := job.observations.row_weights) is None:
        return groups.table["share"]
    masks = group_masks(job.record, Grouping(groups.by))
    return groups.table.index.to_series().map(lambda at: weights[masks[at]].sum() / weights.sum())


def _energy_table(
    job: Job, groups: "pymc_nww.Groups", figures: "dict[str, pymc_nww.Energy]"
) -> pd.DataFrame:
    """`energy` is a group's part of the year's, and `energy_share` its share of all groups'."""
    shares = _time_shares(job, groups)
    table = shares.to_frame("share").assign(energy_share=float("nan"))
    if not figures:
        return table
    for label, one in figures.items():
        for name in one.table.index.intersection(_GROUP_FIGURES):
            table.loc[label, name] = one[name]
            for column in ("lower", "upper", "readings"):
                table.loc[label, f"{name.split('_')[0]}_{column}"] = one.table.loc[name, column]
    figure = "power_density" if job.site.power_curve is None else "annual_energy"
    rows = pd.DataFrame({label: one.table.loc[figure] for label, one in figures.items()}).T
    parts = rows[["estimate", "lower", "upper", "readings"]].astype(float).mul(shares, axis=0)
    fitted = 1 - groups.table.get("energy_share", shares).drop(list(figures)).sum()
    # Readings in no group, such as calms without a direction, need not blow like the rest.
    if (held := parts["readings"].sum()) > 0:
        parts *= fitted * reading_figures(job.observations, job.site)[figure] / held
    table["energy_share"] = fitted * parts["estimate"] / parts["estimate"].sum()
    if figure == "annual_energy":
        table[["energy", "energy_lower", "energy_upper"]] = parts[["estimate", "lower", "upper"]]
    return table


def energy(job: Job) -> Outcome:
    options, model = job.energy_options(), job.models[0]
    groups = _groups(job)
    figures = {
        label: pymc_nww.energy(one, **options)
        for label, one in groups.fits.items()
        if one.converged
    }
    table = _energy_table(job, groups, figures)
    summary = groups.to_dict() | {
        "energy": {label: one.to_dict() for label, one in figures.items()},
        "energy_table": table.reset_index().to_dict("records"),
    }
    headline = [reports.group_energy_headline(table, model)]
    doubts, notes = reports.not_converged(groups.table), groups.notes
    body = reports.group_energy_tables(table, job.args.level)
    if job.by == "sector":
        body.append(groups.table[["frequency", "wasp_A", "wasp_k"]])
    # Seasons and years are matters of the whole record, on which no one group can speak.
    if (whole := pymc_nww.fit(job.record, model, **job.fit_options)).converged:
        total = pymc_nww.energy(whole, **options)
        headline.insert(0, total.headline)
        doubts, notes = [*doubts, *total.warnings], [*total.notes, *notes]
        summary["whole_record"] = total.to_dict()
    else:
        doubts.append(f"The whole record has no energy figures, because {whole.message}")

    def plot(title: str) -> "Figure":
        from .._presentation import plots

        if job.by != "sector":
            return plots.plot_group_energy(table, title)
        names = {"share": "frequency", "mean_speed": "mean"}
        return plots.plot_rose(table.rename(columns=names), title)

    return Outcome(
        headline=headline,
        warnings=doubts,
        body=body,
        notes=notes,
        summary=summary,
        table=table,
        plot=plot,
        groups=groups,
        converged=bool(figures),
    )


def compare(job: Job) -> Outcome:
    by, options = str(job.by), job.fit_options | {"power_curve": job.args.power_curve}
    found = pymc_nww.compare(
        job.record, job.models, job.method, by=by, sectors=job.sectors, **options
    )
    return Outcome(
        headline=[reports.group_winners(found.table)],
        body=[f"Each model's {reports.difference_column(job.method)} by {by}:", found.table],
        notes=found.notes,
        summary=found.to_dict(),
        table=found.table,
        plot=found.plot,
        converged=bool(found.table["best"].notna().any()),
    )
