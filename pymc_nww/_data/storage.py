"""Observations as plain values, for saved fits and posteriors."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from .._errors import InputError
from .._notes.note import sentences
from .._notes.storage import as_records, restored
from .._types import Floats, Ints
from .observations import Observations, Settings


def pack(observations: Observations) -> tuple[dict[str, Any], dict[str, Floats | Ints]]:
    """A description that JSON can hold, and the arrays."""
    arrays: dict[str, Floats | Ints]
    arrays = {"speeds": observations.speeds, "tallies": observations.tallies.astype(np.int64)}
    if observations.by_block is not None:
        table = observations.by_block.tocoo()
        arrays |= {"block": table.row, "block_speed": table.col}
        arrays["block_tally"] = table.data.astype(np.int64)
    settings = asdict(observations.settings)
    for name in ("offset", "edges"):
        if not settings[name]:
            del settings[name]  # so that releases without it can open the file
    description = {
        "settings": settings,
        "n_missing": observations.n_missing,
        "notes": sentences(observations.notes),
        "note_records": as_records(observations.notes),
    }
    return description, arrays


def unpack(description: dict[str, Any], arrays: Mapping[str, ArrayLike]) -> Observations:
    speeds, tallies = (np.asarray(arrays[name], dtype=float) for name in ("speeds", "tallies"))
    if speeds.shape != tallies.shape or speeds.size < 3:
        raise ValueError("the readings and their counts do not match")
    by_block = None
    if "block" in arrays:
        where = np.asarray(arrays["block"]), np.asarray(arrays["block_speed"])
        by_block = sparse.csr_array((np.asarray(arrays["block_tally"], dtype=float), where))
    stored = description["settings"]
    settings = Settings(**{**stored, "edges": tuple(stored.get("edges", ()))})
    notes = restored(description["notes"], description.get("note_records", ()))
    return Observations(speeds, tallies, settings, description["n_missing"], by_block, notes)


def require_version(found: object, supported: int, what: str) -> None:
    if found != supported:
        raise InputError(
            f"{what} has format version {found!r}, and this release reads version {supported}. "
            "Upgrade pymc-nww."
        )
