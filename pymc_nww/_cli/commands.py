"""The commands on a whole record."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

import pymc_nww

from .. import Fit
from .._presentation import reports
from .._presentation.text import Summary, number
from .job import Job
from .outcome import Outcome

if TYPE_CHECKING:
    from .._bayes.stacks import Container


def _estimates(result: "Fit | Container", level: float = 0.95) -> pd.DataFrame:
    """A row for each parameter. The first two columns are its estimate and its error."""
    if isinstance(result, Fit):
        return reports.parameter_table(result.params, result.se)
    from .._bayes.posterior import parameter_summary

    return parameter_summary(result, level)


def _estimate_line(table: pd.DataFrame) -> str:
    pairs = table.iloc[:, :2].itertuples()
    return "  ".join(f"{name} {number(value)} ({number(error)})" for name, value, error in pairs)


def _posterior_summary(idata: "Container", table: pd.DataFrame) -> Summary:
    attrs = idata.posterior.attrs
    return {
        "model": attrs["model"],
        "posterior": table.to_dict("index"),
        "converged": bool(attrs["converged"]),
        "mode_weights": attrs["mode_weights"],
        "notes": attrs["notes"].splitlines(),
    }


def compare(job: Job) -> Outcome:
    options = job.sampler_options if job.args.bayes else job.fit_options
    found = pymc_nww.compare(job.record, job.models, job.method, by=None, **options)
    tables = {name: _estimates(one) for name, one in found.fits.items()}
    heading, summary = "Estimates (standard errors):", found.to_dict()
    if job.args.bayes:
        heading = "Posterior means (standard deviations):"
        summary["fits"] = {n: _posterior_summary(one, tables[n]) for n, one in found.fits.items()}
    width = max(map(len, tables))
    lines = [f"  {name:{width}}  {_estimate_line(table)}" for name, table in tables.items()]
    ranking = reports.comparison_tables(found.table, found.method)
    return Outcome(
        sections=[heading, *lines, *ranking, *found.notes, found.verdict],
        summary=summary,
        table=found.table,
        plot=found.plot,
        result=found.fits[found.table.index[0]],
        converged=found.best is not None,
    )


def _fit_or_sample(job: Job) -> "Fit | Container":
    if job.args.bayes:
        return pymc_nww.sample(job.record, job.models[0], **job.sampler_options)
    return pymc_nww.fit(job.record, job.models[0], **job.fit_options)


def fit(job: Job) -> Outcome:
    result = _fit_or_sample(job)
    return _report_fit(job, result) if isinstance(result, Fit) else _report_posterior(job, result)


def _report_posterior(job: Job, idata: "Container") -> Outcome:
    table = _estimates(idata, job.args.level)
    summary = _posterior_summary(idata, table)
    return Outcome(
        sections=[f"Posterior of {summary['model']}:", table, *summary["notes"]],
        summary=summary,
        table=table,
        plot=lambda title: pymc_nww.plot_posterior(idata, title),
        result=idata,
        converged=summary["converged"],
    )


def _report_fit(job: Job, found: Fit) -> Outcome:
    args, summary, limits, scores = job.args, found.to_dict(), None, []
    if found.converged:
        limits = found.confint(args.level, "profile" if args.profile else "wald")
        gof = found.gof(args.bootstrap, args.seed or 0)
        scores.append("  ".join(f"{name} {number(value, name)}" for name, value in gof.items()))
        summary |= {"gof": gof, "level": args.level, "confint": limits}
    table = reports.parameter_table(found.params, found.se, limits, args.level)
    remarks = reports.fit_remarks(summary, job.preface)
    return Outcome(
        sections=[f"{found.model} by maximum likelihood:", table, *scores, *remarks],
        summary=summary,
        table=table,
        plot=found.plot,
        result=found,
        converged=found.converged,
    )


def _load(path: str) -> "Fit | Container":
    if Path(path).is_file():
        with open(path, "rb") as file:
            if file.read(4) == b"\x89HDF":
                from .._bayes.stacks import load_netcdf

                return load_netcdf(Path(path))
    return pymc_nww.load_fit(path)


def energy(job: Job) -> Outcome:
    options = job.energy_options()
    result = _load(job.args.load) if job.args.load else _fit_or_sample(job)
    if isinstance(result, Fit) and not result.converged:
        failed = _report_fit(job, result)
        return replace(failed, sections=[*reports.fit_remarks(failed.summary, job.preface)])
    figures = pymc_nww.energy(result, **options)
    remarks = reports.unsaid(result.notes, job.preface) if isinstance(result, Fit) else []
    heading = reports.energy_heading(figures.model, figures.level)
    return Outcome(
        sections=[*remarks, heading, figures.table, *figures.notes],
        summary=figures.to_dict() | {"notes": [*remarks, *figures.notes]},
        table=figures.table,
        plot=figures.plot,
        result=result,
        converged=isinstance(result, Fit) or bool(result.posterior.attrs["converged"]),
    )
