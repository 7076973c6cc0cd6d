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


@kind(Severity.INFO)
def sectors_of_table(count: int) -> str:
    return f"The sectors are the frequency table's own {count}."


@kind(Severity.INFO)
def sector_columns(shared_out: bool) -> str:
    rule = (
        " They, frequency and energy_share take in the readings that are in no sector: calms by "
        "the sectors' frequencies, and the rest by the sectors' frequencies at their speed."
    )
    return "wasp_A and wasp_k are WAsP's A and k of each sector's fitted wind, calms included." + (
        rule if shared_out else ""
    )


@kind(Severity.WARNING)
def sectors_from_readings(labels: list[str], frequency: float) -> str:
    return (
        f"There is no fit for {', '.join(labels)}, with {100 * frequency:.2g}% of the time. There, "
        "the readings themselves give WAsP's A and k, the energy share and the .tab file's bins."
    )


@kind(Severity.WARNING)
def tab_without_height() -> str:
    return (
        "The .tab file states a height of 10 m, since none was given. WAsP scales the wind by it, "
        f"so give the sensor's with {argument('height')}."
    )
