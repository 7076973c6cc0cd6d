"""Each command as public calls. It gives a report, and the result that --save or --tab writes."""

import warnings
from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import pymc_nww

from .. import Fit, Groups, StationComparison, StationEnergy, StationFits
from .._api.reports import energy_report, full_report, posterior_report
from .._errors import ConvergenceWarning, DataWarning
from .._files.per_station import for_each_station
from .._presentation.reports import Report
from . import terminal
from .checks import workable
from .job import Job
from .output import with_account, write
from .overwriting import is_netcdf

if TYPE_CHECKING:
    from .._bayes.compat import Container
    from .output import Fitted


class _Outcome(NamedTuple):
    report: Report
    fitted: "Fitted | None"
    result: object = None
    """What a station's row and panel are made from."""


def run(args: Namespace) -> int:
    job = Job(args)
    with warnings.catch_warnings(), terminal.progress(animate=not args.bayes):
        # The report carries these itself.
        warnings.simplefilter("ignore", DataWarning)
        warnings.simplefilter("ignore", ConvergenceWarning)
        report, fitted, _ = _by_station(job) if job.by == "station" else _one_record(job)
    write(job, report, fitted)
    return 0 if report.converged else 1


def _one_record(job: Job) -> _Outcome:
    outcome = {"compare": _compare, "fit": _fit, "energy": _energy}[job.args.command](job)
    return _Outcome(with_account(job, outcome.report), outcome.fitted, outcome.result)


def _by_station(job: Job) -> _Outcome:
    """Each station is a job of its own, since the default blocks and weights follow the record."""
    if job.args.command == "energy":
        job.energy_options()  # refuses a bad option before any file is read
    each = for_each_station(job.read_stations(), lambda own: _one_record(job.of_station(own)))
    results = {label: own.result for label, own in each.items() if own.result is not None}
    reports = {label: own.report for label, own in each.items()}
    kind = {"compare": StationComparison, "fit": StationFits, "energy": StationEnergy}[
        job.args.command
    ]
    return _Outcome(full_report(kind(results, reports, each.failures, job.models)), None)


def _compare(job: Job) -> _Outcome:
    options = job.sampler_options if job.args.bayes else job.fit_options
    options |= {"by": job.by, "sectors": job.sectors, **job.site_options()}
    ranked = pymc_nww.compare(job.record, job.models, job.method, **options)
    return _Outcome(
        full_report(ranked), None if job.by else ranked.fits[ranked.table.index[0]], ranked
    )


def _fit(job: Job) -> _Outcome:
    args, fitted = job.args, _fit_or_sample(job)
    if isinstance(fitted, Groups):
        return _Outcome(full_report(fitted), fitted)
    if isinstance(fitted, Fit):
        intervals = {"level": args.level, "method": "profile" if args.profile else "wald"}
        report = full_report(fitted, **intervals, bootstrap=args.bootstrap, seed=args.seed or 0)
        return _Outcome(report, fitted, fitted)
    return _Outcome(posterior_report(fitted, args.level), fitted)


def _energy(job: Job) -> _Outcome:
    options = job.energy_options()
    fitted = _load(job.args.load) if job.args.load else _fit_or_sample(job)
    if isinstance(fitted, Fit) and not fitted.converged:
        return _Outcome(replace(full_report(fitted), body=()), fitted)
    figures = pymc_nww.energy(fitted, **options)
    if isinstance(fitted, Groups):
        return _Outcome(full_report(figures), fitted)
    if job.args.year_to_year is not None and figures.table["long_term_lower"].isna().all():
        terminal.warn("--year-to-year is ignored, since these data give no long-term interval.")
    captioned = replace(figures, warnings=workable(figures.warnings, job.args))
    return _Outcome(replace(energy_report(figures, fitted), plot=captioned.plot), fitted, figures)


def _fit_or_sample(job: Job) -> "Fitted":
    record, model = job.record, job.models[0]
    if job.by:
        return pymc_nww.fit_groups(record, job.by, model, sectors=job.sectors, **job.fit_options)
    if job.args.bayes:
        return pymc_nww.sample(record, model, **job.sampler_options)
    return pymc_nww.fit(record, model, **job.fit_options)


def _load(path: str) -> "Fit | Container":
    if Path(path).is_file() and is_netcdf(Path(path)):
        from .._bayes.compat import load_netcdf

        return load_netcdf(Path(path))
    return pymc_nww.load_fit(path)
