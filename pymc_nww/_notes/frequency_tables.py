"""What reading a frequency table has to say."""

from .note import Severity, kind


@kind(Severity.INFO)
def read_as_frequency_table(bins: int, sectors: int | None, measure: str) -> str:
    shape = f"{bins} speed bins" + (f" and {sectors} sectors" if sectors else "")
    scaled = ", scaled to the 8,760 hours of a year" if measure == "shares" else ""
    return f"Read as a frequency table of {shape}, in {measure}{scaled}."


@kind(Severity.INFO)
def taken_as_centres(column: str) -> str:
    return f"The speeds in {column!r} are taken as the centres of the bins."


@kind(Severity.WARNING)
def centres_or_edges(column: str, half: float) -> str:
    return (
        f"{column!r} does not say whether its speeds are the centres or the edges of the bins. "
        f"Centres were assumed. If they are lower edges, every speed is {half:g} higher, and if "
        "upper, as much lower. Add 'centre', 'lower' or 'upper' to the column's name."
    )


@kind(Severity.WARNING)
def uneven_centres(column: str) -> str:
    return (
        f"The speeds in {column!r} are unevenly spaced, so each bin is taken to end halfway to "
        "the next. To be exact, give the bins as ranges such as 3-4."
    )


@kind(Severity.INFO)
def gaps_between_bins_closed() -> str:
    return "The bins do not touch, so each is taken to end halfway to the next."


@kind(Severity.WARNING)
def open_last_bin(start: float, share: float) -> str:
    return (
        f"The last bin, from {start:g}, has no upper end and holds {100 * share:.2g}% of the "
        "table. It was spread over further bins along a Weibull tail through the bins below it, "
        "so the strongest winds are an assumption."
    )


@kind(Severity.WARNING)
def shares_do_not_add_up(total: float) -> str:
    return (
        f"The shares add up to {total:.4g}, not to 1, 100 or 1,000, and were rescaled. "
        "If the rest is calms, add a row for them, or the wind will be overstated."
    )


@kind(Severity.WARNING)
def rows_beside_the_bins(labels: list[str]) -> str:
    return f"Left out the rows {', '.join(map(repr, labels))}, which are no bins of speed."
