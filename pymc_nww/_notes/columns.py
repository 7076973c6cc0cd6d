"""What the choice of a file's columns has to say."""

from .note import Severity, kind


@kind(Severity.WARNING)
def column_of_extremes(column: str) -> str:
    return (
        f"Column {column!r} holds gusts, maxima or minima, not mean speeds. "
        "A fit describes those, and its energy figures are not the site's."
    )


@kind(Severity.WARNING)
def column_is_no_speed(column: str) -> str:
    return f"Column {column!r} was read as asked, but its label is not that of a wind speed."


@kind(Severity.WARNING)
def direction_of_extremes(column: str) -> str:
    return f"Column {column!r} holds the direction of a gust or a maximum, not of the mean wind."


@kind(Severity.WARNING)
def column_is_no_direction(column: str) -> str:
    return f"Column {column!r} was read as asked, but its label is not that of a wind direction."


@kind(Severity.INFO)
def direction_in_tens(column: str) -> str:
    return f"Column {column!r} is in tens of degrees, and was converted."
