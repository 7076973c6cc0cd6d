"""Notes on the readings that a PyMC distribution is given."""

from .note import Severity, kind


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


@kind(Severity.INFO)
def missing_readings(name: str, missing: int, total: int) -> str:
    return (
        f"{missing:,} of the {total:,} readings of {name!r} are missing. "
        "They add nothing to the likelihood, and are not imputed."
    )


@kind(Severity.WARNING)
def off_step(name: str, off: int, total: int, step: float, example: float) -> str:
    return (
        f"{off:,} of the {total:,} readings of {name!r} above the calms, such as {example:g}, are "
        f"not multiples of resolution={step:g}. Each counts as an interval of that width around "
        "itself. Give the sensor's step, 'auto', or None for exact readings."
    )
