"""Run one command."""

import warnings
from argparse import Namespace

from .._errors import ConvergenceWarning, DataWarning
from . import commands, grouped_commands, terminal
from .account import of_record
from .job import Job
from .outcome import write


def run(args: Namespace) -> int:
    job = Job(args)
    command = getattr(grouped_commands if job.by else commands, args.command)
    with warnings.catch_warnings(), terminal.progress(animate=not args.bayes):
        # The report carries these itself.
        warnings.simplefilter("ignore", DataWarning)
        warnings.simplefilter("ignore", ConvergenceWarning)
        outcome = command(job)
        account = outcome.account or of_record(job)
    write(job, outcome, account)
    return 0 if outcome.converged else 1
