"""The commands with --by."""

from typing import Any

import pandas as pd

from .._api.compare import Comparison, compare_observations
from .._api.groups import Groups, fit_each_group, for_each_group
from .._data.observations import Observations
from .job import Job
from .outcome import Outcome


def _groups(job: Job) -> Groups:
    args = job.args
    job.progress(f"Fitting each {args.by}")
    return fit_each_group(
        job.record,
        job.observations,
        args.by,
        args.sectors,
        job.block,
        job.models[0],
        progress=job.progress,
        **job.fit_options,
    )


def fit(job: Job) -> Outcome:
    groups = _groups(job)
    sections = ["", f"{job.models[0]} by {job.args.by}:", *groups._sections()]
    return Outcome(
        sections,
        groups.to_dict(),
        groups.table,
        groups.plot,
        None,
        bool(groups.table["converged"].any()),
    )


def energy(job: Job) -> Outcome:
    args, figures_of = job.args, job.energy_function()
    groups = _groups(job)
    figures = {label: figures_of(one) for label, one in groups.fits.items() if one.converged}
    table = groups.table[["share"]].copy()
    for label, one in figures.items():
        for name in one.table.index.intersection(
            ["mean_speed", "power_density", "capacity_factor"]
        ):
            table.loc[label, name] = one[name]
            for column in ("lower", "upper", "readings"):
                table.loc[label, f"{name.split('_')[0]}_{column}"] = one.table.loc[name, column]
    shared = (
        [
            note
            for note in next(iter(figures.values())).notes
            if all(note in one.notes for one in figures.values())
        ]
        if figures
        else []
    )
    summary = groups.to_dict() | {
        "energy": {label: one.to_dict() for label, one in figures.items()}
    }
    sections = [
        "",
        f"Energy figures from {job.models[0]} by {args.by}, with {args.level:.0%} intervals:",
        table,
        *groups.notes,
        *shared,
    ]
    return Outcome(sections, summary, table, groups.plot, None, bool(figures))


def compare(job: Job) -> Outcome:
    def work(own: Observations) -> Comparison:
        return compare_observations(own, job.models, job.method, job.fit_options, (), job.progress)

    args = job.args
    shares, results, notes = for_each_group(
        job.record, job.observations, args.by, args.sectors, job.block, work
    )
    column = "aic_diff" if job.method == "mle" else "elpd_diff"
    rows = {
        label: {"best": one.best, **one.table[column].where(one.table["converged"])[job.models]}
        for label, one in results.items()
    }
    table = pd.concat(
        [shares.rename("share"), pd.DataFrame.from_dict(rows, "index")], axis=1
    ).rename_axis(args.by)

    def plot(title: str) -> Any:
        from .._presentation.plots import plot_groups

        panels = {label: (one._curves, one._observations) for label, one in results.items()}
        return plot_groups({label: panels.get(label) for label in shares.index}, title)

    notes += [f"{label}: {note}" for label, one in results.items() for note in one.notes]
    summary = {"groups": {label: one.to_dict() for label, one in results.items()}, "notes": notes}
    return Outcome(
        ["", f"Each model's {column} by {args.by}:", table, *notes],
        summary,
        table,
        plot,
        None,
        bool(table["best"].notna().any()),
    )
