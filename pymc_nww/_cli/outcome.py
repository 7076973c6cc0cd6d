"""What a command produces, and how it is written out."""

import json
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from .. import Fit
from .._files.writing import write_atomically
from .._presentation.reports import Section
from .._presentation.text import Summary, jsonable
from . import terminal
from .job import Job

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from .._bayes.stacks import Container


@dataclass(kw_only=True)
class Outcome:
    sections: list[Section]
    summary: Summary
    table: pd.DataFrame
    plot: Callable[[str], "Figure"]
    result: "Fit | Container | None" = None
    """The fit or posterior that --save writes."""
    converged: bool = True


def write(job: Job, outcome: Outcome) -> None:
    loaded = getattr(job.args, "load", None)
    if job.args.json:
        about = {} if loaded else job.observations.summary() | {"source": job.record.attrs}
        print(json.dumps(jsonable(about | outcome.summary), indent=2))
    else:
        terminal.show([*job.preface, "", *outcome.sections])
    _write_files(job, outcome)


def _write_files(job: Job, outcome: Outcome) -> None:
    args = job.args
    if args.save and isinstance(outcome.result, Fit):
        outcome.result.save(args.save)
    elif args.save and outcome.result is not None:
        from .._bayes.stacks import save_netcdf

        write_atomically(args.save, lambda path: save_netcdf(outcome.result, path), job.inputs)
    if args.csv:
        write_atomically(args.csv, outcome.table.to_csv, job.inputs)
    if args.plot:
        import matplotlib

        matplotlib.use("agg")
        figure = outcome.plot(job.title)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph")  # a file name that the font cannot spell
            write_atomically(args.plot, lambda path: figure.savefig(path, dpi=120), job.inputs)
