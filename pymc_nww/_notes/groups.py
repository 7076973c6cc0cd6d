"""Notes on how a record was divided."""

from .note import Severity, kind
from .reading import argument


@kind(Severity.WARNING)
def one_direction() -> str:
    return (
        "Every reading has the same direction, so the vane is stuck and the sectors mean nothing. "
        f"Choose another with {argument('direction_column')}."
    )


@kind(Severity.INFO)
def hours_of_own_clock(zone: str | None) -> str:
    return f"Hours are those of the record's own clock, {zone or 'whose time zone is not stated'}."
