"""A command's report on standard output, and its files."""

import json
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

from .. import Fit, Groups
from .._data.observations import Observations
from .._errors import DataWarning
from .._files.writing import write_atomically
from .._presentation.reports import Report, describe_data, doubts, unsaid
from .._presentation.source import describe_saved, describe_source
from .._presentation.text import Summary, jsonable
from . import terminal
from .checks import workable
from .job import Job
from .overwriting import JPEG_COMMENT

if TYPE_CHECKING:
    from .._bayes.compat import Container

    Fitted = Fit | Groups | Container


class _Account(NamedTuple):
    """What is said of the readings behind a report."""

    lines: list[str]
    warnings: list[str]
    summary: Summary


def _account(job: Job, observations: Observations, warned: Sequence[str]) -> _Account:
    summary = observations.summary() | {"source": observations.source}
    # Saved files of version 1 keep no source.
    source: Summary = dict(observations.source or {})
    of_files = list(source.get("warnings", ()))
    if getattr(job.args, "load", None):
        kept = {key: summary[key] for key in ("source", "coverage", "weights", "stated_height")}
        return _Account(describe_saved(job.title, kept), of_files, kept)
    lines = [*describe_source(job.title, job.record), *describe_data(observations)]
    if job.weights and job.args.weights is None:
        lines.append("These weights are the default here; --weights none turns them off.")
    told = any("taken as independent" in warning for warning in warned)
    if job.block is None and observations.n_known and not told:
        lines.append(
            "Uncertainty takes the readings as independent, so it is likely too small. See --block."
        )
    return _Account(lines, [*of_files, *doubts(observations.notes)], summary)


def with_account(job: Job, report: Report) -> Report:
    """The report of one record, with what is said of its readings."""
    assert report.observations is not None
    account = _account(job, report.observations, report.warnings)
    warned = unsaid([*report.warnings, *account.warnings], ())
    further = {"warnings": warned, "source": account.summary["source"]}

    def summary() -> Summary:
        merged = account.summary | report.summary() | further
        if "at_sensor_height" in merged:
            of_readings = filter(merged.__contains__, ("resolution", "calm_limit"))
            merged["at_sensor_height"] = [*merged["at_sensor_height"], *of_readings]
        return merged

    return replace(
        report,
        warnings=warned,
        notes=[*unsaid(report.notes, account.lines), *account.lines],
        summary=summary,
    )


def write(job: Job, report: Report, fitted: "Fitted | None") -> None:
    # Files come first, since a reader such as head may close the pipe.
    _write_files(job, report, fitted)
    warned = unsaid([*report.warnings, *_write_tab(job, fitted)], ())
    is_table = report.observations is not None and not report.observations.n_known
    if job.args.json:
        summary = jsonable(report.summary() | {"warnings": warned})
        print(json.dumps(workable(summary, job.args, is_table), indent=2))
    else:
        notes = list(report.notes)
        if job.tab:
            notes.insert(0, f"Wrote {job.tab}, for the wind at the sensor's height.")
        sections = replace(report, warnings=warned, notes=notes).sections()
        terminal.show(workable(sections, job.args, is_table))


def _write_tab(job: Job, fitted: "Fitted | None") -> list[str]:
    """Returns the warnings about the file."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DataWarning)
        if job.tab and isinstance(fitted, Groups):
            fitted.to_tab(job.tab, job.args.height)
    return [str(warning.message) for warning in caught if warning.category is DataWarning]


def _write_files(job: Job, report: Report, fitted: "Fitted | None") -> None:
    args = job.args
    if args.save and isinstance(fitted, Fit):
        fitted.save(args.save)
    elif args.save:
        from .._bayes.compat import save_netcdf

        write_atomically(args.save, lambda path: save_netcdf(fitted, path), job.inputs)
    if args.csv:
        write_atomically(args.csv, report.table.to_csv, job.inputs)
    if args.plot:
        import matplotlib

        matplotlib.use("agg")
        figure = report.plot(job.title)
        options: dict[str, Any] = {"dpi": 120}
        if args.plot.lower().endswith(".jpg"):
            options["pil_kwargs"] = {"comment": JPEG_COMMENT}
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph")  # a file name that the font cannot spell
            write_atomically(args.plot, lambda path: figure.savefig(path, **options), job.inputs)
