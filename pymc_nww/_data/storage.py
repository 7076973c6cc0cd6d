"""Observations as plain values, for saved fits and posteriors."""

import zlib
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
from .coverage import Coverage
from .observation_model import ObservationModel
from .observations import Observations, Weighting
from .validation import CALM_MODES

VERSION = 2
"""Of saved fits and posteriors. A reader of version 1 would misread weights and uneven cells."""


def _compact(tallies: Floats) -> Floats | Ints:
    whole = tallies.astype(np.intp)
    return whole if (whole == tallies).all() else tallies


def pack(observations: Observations) -> tuple[dict[str, Any], dict[str, Floats | Ints]]:
    """A description that JSON can hold, and the arrays."""
    arrays: dict[str, Floats | Ints]
    arrays = {"speeds": observations.speeds, "tallies": _compact(observations.tallies)}
    if weighting := observations.weighting:
        arrays |= {"true_counts": _compact(weighting.counts), "squares": weighting.squares}
    if observations.balanced_tallies is not None:
        arrays["seasonal_tallies"] = observations.balanced_tallies
    if observations.by_block is not None:
        table = observations.by_block.tocoo()
        arrays |= {"block": table.row, "block_speed": table.col}
        arrays["block_tally"] = _compact(table.data)
    description: dict[str, Any] = {
        "settings": asdict(observations.settings),
        "coverage": _packed_coverage(observations.coverage) if observations.coverage else None,
        "weights": weighting.scheme if weighting else None,
        "source": observations.source,
        "n_known": observations.n_known,
        "n_missing": observations.n_missing,
        "notes": sentences(observations.notes),
        "note_records": as_records(observations.notes),
    }
    if observations.by_block is None and observations.narrowing is not None:
        description["narrowing"] = observations.narrowing
    if observations.coverage and observations.coverage.slow_hours:
        # Earlier releases refuse a new key inside the coverage, and pass over one beside it.
        description["slow_hours"] = list(observations.coverage.slow_hours)
    return description, arrays


def checksum(values: ArrayLike) -> int:
    """Of the values, whichever type of number a file keeps them in."""
    return zlib.crc32(np.asarray(values, dtype="<f8").tobytes())


def _require_amounts(values: Mapping[str, Any]) -> None:
    for name, value in values.items():
        array = np.asarray(value)
        if array.dtype.kind not in "fiu" or not (np.isfinite(array) & (array >= 0)).all():
            raise ValueError(f"{name} must be finite and not negative")


def _require_sound(observations: Observations) -> None:
    settings = observations.settings
    _require_amounts({name: getattr(settings, name) for name in ("calm_limit", "offset", "edges")})
    _require_amounts({"n_missing": observations.n_missing})
    optional = {"resolution": settings.resolution, "narrowing": observations.saved_narrowing}
    _require_amounts({name: value for name, value in optional.items() if value is not None})
    if settings.calms not in CALM_MODES or settings.resolution == 0:
        raise ValueError("its data options are not valid")
    if (np.diff(observations.speeds) < 0).any() or not observations.counts.any():
        raise ValueError("its readings are out of order or have no counts")
    if (table := observations.by_block) is not None:
        _require_amounts({"block_tally": table.data})
        if table.shape[1] > observations.speeds.size:
            raise ValueError("its blocks do not match its readings")
    if coverage := observations.coverage:
        fields = asdict(coverage)
        _require_amounts(
            {name: fields[name] for name in fields.keys() - {"start", "end", "months"}}
        )
        if not coverage.months.shape == coverage.hours.shape == coverage.mean_speeds.shape:
            raise ValueError("its months do not match their figures")


def unpack(description: dict[str, Any], arrays: Mapping[str, ArrayLike]) -> Observations:
    names = ("speeds", "tallies", "true_counts", "squares", "seasonal_tallies")
    by_speed = {name: np.asarray(arrays[name], dtype=float) for name in names if name in arrays}
    speeds, tallies = by_speed["speeds"], by_speed["tallies"]
    if any(column.shape != speeds.shape for column in by_speed.values()) or speeds.size < 3:
        raise ValueError("the readings and their counts do not match")
    _require_amounts(by_speed)
    by_block = None
    if "block" in arrays:
        where = np.asarray(arrays["block"]), np.asarray(arrays["block_speed"])
        by_block = sparse.csr_array((np.asarray(arrays["block_tally"], dtype=float), where))
    stored = description["settings"]
    settings = ObservationModel(**{**stored, "edges": tuple(stored.get("edges", ()))})
    notes = restored(description["notes"], description.get("note_records", ()))
    weighting = None
    if "true_counts" in by_speed or "squares" in by_speed:
        scheme = description.get("weights", "seasonal")
        weighting = Weighting(by_speed["true_counts"], by_speed["squares"], scheme)
    coverage = description.get("coverage")
    observations = Observations(
        speeds,
        tallies,
        settings,
        description["n_missing"],
        by_block,
        notes,
        coverage=_unpacked_coverage(description) if coverage else None,
        weighting=weighting,
        balanced_tallies=by_speed.get("seasonal_tallies"),
        source=description.get("source"),
        n_known=description.get("n_known", True),
        saved_narrowing=description.get("narrowing"),
    )
    _require_sound(observations)
    return observations


def _packed_coverage(coverage: Coverage) -> dict[str, object]:
    fields = asdict(coverage)
    del fields["slow_hours"]
    return fields | {
        "months": coverage.months.astype(str).tolist(),
        "hours": coverage.hours.tolist(),
        "mean_speeds": coverage.mean_speeds.tolist(),
    }


def _unpacked_coverage(description: dict[str, Any]) -> Coverage:
    stored = description["coverage"]
    types = {"months": "M8[M]", "hours": "f8", "mean_speeds": "f8"}
    arrays = {name: np.array(stored[name], dtype=kind) for name, kind in types.items()}
    fields: dict[str, Any] = {**stored, **arrays}
    fields |= {name: tuple(stored[name]) for name in ("steps", "thin_hours")}
    return Coverage(**fields, slow_hours=tuple(description.get("slow_hours", ())))


def require_version(version: object, what: str) -> None:
    if version not in range(1, VERSION + 1):
        raise InputError(
            f"{what} has format version {version!r}, and this release reads versions 1 to "
            f"{VERSION}. Upgrade pymc-nww."
        )
