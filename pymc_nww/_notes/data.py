"""Notes on readings: their rounding, calms, blocks and groups."""

from collections.abc import Iterable

from .note import Note, Severity, kind, of_kind
from .terms import either

MAX_SPEED = 90.0  # m/s, as a mean over minutes
_MAX_MEAN_SPEED = 18.0  # m/s; only a few Antarctic coasts are windier


@kind(Severity.WARNING)
def implausible_mean(mean: float) -> str:
    cure = either("convert the speeds to m/s, as read_wind does with units=", "set --units")
    return (
        f"The mean speed of {mean:.3g} m/s at the sensor is implausibly high. "
        f"Check the unit, and {cure}."
    )


def on_mean_speed(mean: float) -> list[Note]:
    return [implausible_mean(float(mean))] if _MAX_MEAN_SPEED < mean < float("inf") else []


@kind(Severity.WARNING)
def impossible_speed(top: float) -> str:
    return (
        f"The readings reach {top:.4g}, which no mean wind does in m/s. Check the unit, and set "
        "any code for a missing reading to NaN."
    )


@kind(Severity.WARNING)
def other_unit(unit: str, size: float | None) -> str:
    """`size` is in m/s, if the unit has one that is known."""
    cure = f"Multiply them by {size:.6g}" if size else "Convert them"
    return (
        f"The readings are labelled as {unit} and were not converted, but wind and energy figures "
        f"take them for m/s. {cure} unless that is done, and set attrs['units'] to 'm/s'."
    )


@kind(Severity.INFO)
def detected_step(step: str) -> str:
    return f"Detected step: {step}."


@kind(Severity.INFO)
def no_step() -> str:
    return "No step detected: readings are exact."


@kind(Severity.INFO)
def moved_to_step(count: int) -> str:
    return f"Readings off that step count at its nearest multiple ({count:,} of them)."


@kind(Severity.INFO)
def rounded_twice(step: str, printed: str) -> str:
    return f"Readings were rounded twice: to steps of {step}, and then of {printed}."


@kind(Severity.INFO)
def uneven_steps() -> str:
    return (
        "Some values take in more speeds than their neighbours, in a regular pattern, as after "
        "rounding from another unit. Each counts for a cell of its own width."
    )


@kind(Severity.INFO)
def changing_step(share: float, coarse: str, fine: str) -> str:
    return (
        f"The step changes within the record: about {share:.0%} of the readings are in steps of "
        f"{coarse}, and the rest of {fine}. All count in cells of the coarser step."
    )


@kind(Severity.INFO)
def heaped(points: list[float]) -> str:
    shown = ", ".join(f"{point:.3g}" for point in points[:5])
    return (
        f"Most readings are heaped on {shown}, ..., as when wind is estimated on a scale. "
        "All count in uneven cells, one around each heap."
    )


@kind(Severity.INFO)
def offset_grid(offset: float, step: float) -> str:
    points = ", ".join(f"{offset + i * step:.4g}" for i in range(3))
    return f"Readings lie on the grid {points}, ...; each stands for the step centred on it."


@kind(Severity.INFO)
def calms_in_first_cell(upper: float) -> str:
    return f"Censored calms count with the lowest step, from 0 to {upper:.4g}."


@kind(Severity.INFO)
def calm_floor(limit: float, count: int) -> str:
    return f"Detected calm limit: {limit:.4g} (a sensor's floor, read {count:,} times)."


@kind(Severity.INFO)
def calm_gap(limit: float, lowest: float) -> str:
    return f"Detected calm limit: {limit:.4g} (nothing is reported between 0 and {lowest:.4g})."


@kind(Severity.INFO)
def no_calm_limit() -> str:
    return "Detected calm limit: 0 (no floor or gap found)."


def _length(block: str | int) -> str:
    if isinstance(block, str):
        return block
    return "1 reading" if block == 1 else f"{block:,} readings"


@kind(Severity.INFO)
def blocks(count: int, length: str | int, few: bool, short: bool) -> str:
    sentence = f"Uncertainty allows for dependence within {count:,} blocks of {_length(length)}"
    sentence += "; so few make it rough." if few else "."
    if short:
        sentence += " They hold too few readings to capture it, so intervals are likely too narrow."
    return sentence


@kind(Severity.INFO)
def group_blocks(lengths: list[str | int]) -> str:
    shown = " or ".join(sorted(map(_length, lengths)))
    return f"Each group's uncertainty allows for dependence within blocks of {shown}."


@kind(Severity.WARNING)
def in_no_group(count: int, lacking: str) -> str:
    return f"{count:,} readings have no {lacking} and are in no group."


@kind(Severity.FAILURE)
def refused(error: str) -> str:
    """One part of a larger job raised this error."""
    return error


@kind(Severity.FAILURE)
def not_positive(name: str, zeros: int, negative: int) -> str:
    found, cures = [], []
    if zeros:
        found.append(f"zeros ({zeros:,})")
    if negative:
        found.append(f"negative values ({negative:,})")
        cures.append("Replace codes for missing readings with NaN.")
    cures.append(
        f"For calms and gaps, write pymc_nww.Recorded({name!r}, NWW.dist(...), resolution=..., "
        "calm_share=..., observed=...)."
    )
    return (
        f"The readings of {name!r} hold {' and '.join(found)}, but NWW describes positive speeds. "
        + " ".join(cures)
    )


def on_unit(notes: Iterable[Note]) -> list[Note]:
    """Those that doubt that the readings are in m/s."""
    return of_kind(notes, other_unit, implausible_mean, impossible_speed)
