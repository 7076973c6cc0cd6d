"""What building a record's times has to say."""

from .note import Severity, kind
from .reading import argument
from .terms import either


def ignoring_times() -> str:
    return either("time_column=False", "--no-time")


def _listed(columns: list[str]) -> str:
    return ", ".join(map(repr, columns))


def _cure() -> str:
    return f"Name the right column with {argument('time_column')}, or use {ignoring_times()}."


@kind(Severity.WARNING)
def times_dropped(columns: list[str]) -> str:
    return (
        f"There are no readable dates in {_listed(columns)}, so the record has no times. "
        f"Write them as YYYY-MM-DD hh:mm. {_cure()}"
    )


@kind(Severity.WARNING)
def times_all_at_midnight(columns: list[str], rows_per_date: int) -> str:
    return (
        f"The times from {_listed(columns)} are all at midnight, with about {rows_per_date:,} rows "
        f"to a date. If the rows are several stations or variables, pick one with "
        f"{argument('where')}. Otherwise the day or the time of day was not found. {_cure()}"
    )


@kind(Severity.WARNING)
def times_stand_still(columns: list[str], share: float) -> str:
    return (
        f"The times from {_listed(columns)} do not advance: {share:.0%} of the rows have the time "
        f"of the row before. If the rows are several stations or variables, pick one with "
        f"{argument('where')}. Otherwise part of the time was not found. {_cure()}"
    )


@kind(Severity.WARNING)
def times_erratic(columns: list[str]) -> str:
    return (
        f"The times from {_listed(columns)} jump back and forth at no regular step, so they may "
        f"be misread. {_cure()}"
    )


@kind(Severity.WARNING)
def times_far_apart(columns: list[str], days: float) -> str:
    return (
        f"The times from {_listed(columns)} are typically {days:,.0f} days apart, so they may be "
        f"misread. {_cure()}"
    )


@kind(Severity.WARNING)
def times_in_the_future(columns: list[str], rows: int) -> str:
    return (
        f"{rows:,} times from {_listed(columns)} are in the future. Unless this is a forecast or "
        "a projection, they are misread: write them as YYYY-MM-DD hh:mm."
    )


@kind(Severity.WARNING)
def some_times_lack_offsets(rows: int) -> str:
    return (
        f"{rows:,} times have no offset from UTC where the others have one, and are taken as UTC. "
        "If they are local times, add their offsets in the file."
    )


@kind(Severity.INFO)
def several_sets_of_dates(used: int, other: int) -> str:
    return (
        f"The file has several sets of date columns, and the one from column {used} on was read. "
        f"{either(f'time_column={other}', f'--time-column {other}')} reads another."
    )


@kind(Severity.INFO)
def typical_year_dated(year: int, moved_minutes: float) -> str:
    note = f"This is a typical year, or names no year, so its times are in the nominal year {year}."
    if not moved_minutes:
        return note
    return f"{note} Each is the start of its interval, {moved_minutes:g} minutes before the file's."


@kind(Severity.INFO)
def rows_dated_as_a_year(year: int, step_minutes: float) -> str:
    return (
        f"The file has no times. Its format holds one year, so the rows are dated every "
        f"{step_minutes:g} minutes through the nominal year {year}."
    )


@kind(Severity.WARNING)
def rows_are_no_whole_year(rows: int, year: int) -> str:
    return (
        f"The file has no times, and its {rows:,} rows are not the whole year that its format "
        f"holds. They are dated hourly from 1 January {year}. If that is wrong, use "
        f"{ignoring_times()}."
    )
