"""What a report says of the readings behind it."""

from typing import NamedTuple

from .._presentation.reports import describe_data, doubts
from .._presentation.source import describe_saved, describe_source
from .._presentation.text import Summary
from .job import Job


class Account(NamedTuple):
    lines: list[str]
    warnings: list[str]
    summary: Summary


def of_record(job: Job) -> Account:
    record, observations = job.record, job.observations
    lines = [*describe_source(job.title, record), *describe_data(observations)]
    if job.weights and job.args.weights is None:
        lines.append("Seasonal weights are the default here; --weights none turns them off.")
    if job.block is None and observations.n_known:
        lines.append(
            "Uncertainty takes the readings as independent, so it is likely too small. See --block."
        )
    warnings = [*record.attrs["warnings"], *doubts(observations.notes)]
    return Account(lines, warnings, observations.summary() | {"source": record.attrs})


def of_saved(title: str, saved: Summary) -> Account:
    """From a loaded result's summary. Files of version 1 keep no source."""
    warnings = (saved.get("source") or {}).get("warnings", ())
    kept = {key: saved.get(key) for key in ("source", "coverage", "weights")}
    return Account(describe_saved(title, saved), list(warnings), kept)
