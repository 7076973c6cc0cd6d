"""The commands with --by."""

from typing import TYPE_CHECKING

import pandas as pd

import pymc_nww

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
        warnings=reports.not_converged(groups.table),
        body=reports.group_tables(groups.table),
        notes=groups.notes,
        summary=groups.to_dict(),
        table=groups.table,
        plot=groups.plot,
        groups=groups,
        converged=bool(groups.table["converged"].any()),
    )


def _energy_table(shares: pd.Series, figures: "dict[str, pymc_nww.Energy]") -> pd.DataFrame:
    """`energy` is a group's part of the year's, and `energy_share` its share of all groups'."""
    table = shares.to_frame("share").assign(energy_share=float("nan"))
    for label, one in figures.items():
        for name in one.table.index.intersection(_GROUP_FIGURES):
            table.loc[label, name] = one[name]
            for column in ("lower", "upper", "readings"):
                table.loc[label, f"{name.split('_')[0]}_{column}"] = one.table.loc[name, column]
        if "annual_energy" in one.table.index:
            part = one.table.loc["annual_energy", ["estimate", "lower", "upper"]] * shares[label]
            table.loc[label, ["energy", "energy_lower", "energy_upper"]] = part.tolist()
    if figures:
        parts = table["energy"] if "energy" in table else shares * table["power_density"]
        table["energy_share"] = parts / parts.sum()
    return table


def energy(job: Job) -> Outcome:
    options, model = job.energy_options(), job.models[0]
    groups = _groups(job)
    figures = {
        label: pymc_nww.energy(one, **options)
        for label, one in groups.fits.items()
        if one.converged
    }
    shares = groups.table.get("frequency", groups.table["share"])
    table = _energy_table(shares, figures)
    summary = groups.to_dict() | {
        "energy": {label: one.to_dict() for label, one in figures.items()},
        "energy_table": table.reset_index().to_dict("records"),
    }
    headline = [reports.group_energy_headline(table, model)]
    doubts, notes = reports.not_converged(groups.table), groups.notes
    # Seasons and years are matters of the whole record, on which no one group can speak.
    if (whole := pymc_nww.fit(job.record, model, **job.fit_options)).converged:
        total = pymc_nww.energy(whole, **options)
        headline.insert(0, reports.energy_headline(total.table, total.model, total.level))
        doubts, notes = [*doubts, *total.warnings], [*total.notes, *notes]
        summary["whole_record"] = total.to_dict()
    else:
        doubts.append(f"The whole record has no energy figures, because {whole.message}")

    def plot_rose(title: str) -> "Figure":
        from .._presentation import plots

        names = {"share": "frequency", "mean_speed": "mean"}
        return plots.plot_rose(table.rename(columns=names), title)

    return Outcome(
        headline=headline,
        warnings=doubts,
        body=reports.group_energy_tables(table, job.args.level),
        notes=notes,
        summary=summary,
        table=table,
        plot=plot_rose if job.by == "sector" else groups.plot,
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
