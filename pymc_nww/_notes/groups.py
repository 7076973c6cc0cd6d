"""Notes on how a record was divided."""

from .note import Severity, kind


@kind(Severity.INFO)
def hours_of_own_clock(zone: str | None) -> str:
    return f"Hours are those of the record's own clock, {zone or 'whose time zone is not stated'}."
