"""What a long job is doing now, for whoever listens to the logger."""

import logging

PROGRESS = logging.getLogger("pymc_nww.progress")


def report_progress(step: str) -> None:
    PROGRESS.debug("%s", step)
