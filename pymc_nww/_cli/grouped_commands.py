"""The commands with --by."""

import pymc_nww

from .._presentation.reports import difference_column, unsaid, without_needless_flag
from .job import Job
from .outcome import Outcome

_GROUP_FIGURES = ["mean_speed", "power_density", "capacity_factor"]


def _groups(job: Job) -> "pymc_nww.Groups":
    return pymc_nww.fit_groups(
        job.record, job.args.by, job.models[0], sectors=job.args.sectors, **job.fit_options
    )


def fit(job: Job) -> Outcome:
    groups, heading = _groups(job), f"{job.models[0]} by {job.args.by}:"
    return Outcome(
        sections=[heading, without_needless_flag(groups.table), *unsaid(groups.notes, job.preface)],
        summary=groups.to_dict(),
        table=groups.table,
        plot=groups.plot,
        converged=bool(groups.table["converged"].any()),
    )


def energy(job: Job) -> Outcome:
    args, options = job.args, job.energy_options()
    groups = _groups(job)
    figures = {
        label: pymc_nww.energy(one, **options)
        for label, one in groups.fits.items()
        if one.converged
    }
    table = groups.table[["share"]].copy()
    for label, one in figures.items():
        for name in one.table.index.intersection(_GROUP_FIGURES):
            table.loc[label, name] = one[name]
            for column in ("lower", "upper", "readings"):
                table.loc[label, f"{name.split('_')[0]}_{column}"] = one.table.loc[name, column]
    notes = dict.fromkeys(note for one in figures.values() for note in one.notes)
    shared = [note for note in notes if all(note in one.notes for one in figures.values())]
    heading = f"Energy figures from {job.models[0]} by {args.by}, with {args.level:.0%} intervals:"
    by_group = {label: one.to_dict() for label, one in figures.items()}
    return Outcome(
        sections=[heading, table, *unsaid(groups.notes, job.preface), *shared],
        summary=groups.to_dict() | {"energy": by_group},
        table=table,
        plot=groups.plot,
        converged=bool(figures),
    )


def compare(job: Job) -> Outcome:
    by: str = job.args.by
    found = pymc_nww.compare(
        job.record, job.models, job.method, by=by, sectors=job.args.sectors, **job.fit_options
    )
    column = difference_column(job.method)
    return Outcome(
        sections=[
            f"Each model's {column} by {by}:",
            found.table,
            *unsaid(found.notes, job.preface),
        ],
        summary=found.to_dict(),
        table=found.table,
        plot=found.plot,
        converged=bool(found.table["best"].notna().any()),
    )
