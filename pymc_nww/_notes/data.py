"""Notes on rounding, calms, blocks and groups."""

from .note import Severity, kind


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
    return block if isinstance(block, str) else f"{block:,} readings"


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
