"""Observations as plain values, for saved fits and posteriors, and safe writing of files."""

import os
import uuid
from collections.abc import Callable, Iterable
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from .._errors import InputError
from .._formulas.ops import Array
from .observations import Observations, Settings

PathLike = str | os.PathLike[str]


def pack(observations: Observations) -> tuple[dict[str, Any], dict[str, Array]]:
    """A description that JSON can hold, and the arrays."""
    arrays = {"speeds": observations.speeds, "tallies": observations.tallies.astype(np.int64)}
    if observations.by_block is not None:
        table = observations.by_block.tocoo()
        arrays |= {"block": table.row, "block_speed": table.col}
        arrays["block_tally"] = table.data.astype(np.int64)
    description = {
        "settings": asdict(observations.settings),
        "n_missing": observations.n_missing,
        "notes": list(observations.notes),
    }
    return description, arrays


def unpack(description: dict[str, Any], arrays: Any) -> Observations:
    speeds, tallies = (np.asarray(arrays[name], dtype=float) for name in ("speeds", "tallies"))
    if speeds.shape != tallies.shape or speeds.size < 3:
        raise ValueError("the readings and their counts do not match")
    by_block = None
    if "block" in arrays:
        where = np.asarray(arrays["block"]), np.asarray(arrays["block_speed"])
        by_block = sparse.csr_array((np.asarray(arrays["block_tally"], dtype=float), where))
    settings, notes = Settings(**description["settings"]), tuple(description["notes"])
    return Observations(speeds, tallies, settings, description["n_missing"], by_block, notes)


def require_version(found: Any, supported: int, what: str) -> None:
    if found != supported:
        raise InputError(
            f"{what} has format version {found!r}, and this release reads version {supported}. "
            "Upgrade pymc-nww."
        )


def check_target(path: PathLike, inputs: Iterable[PathLike] = ()) -> None:
    """Refuse an output path that cannot be written or that is one of the inputs."""
    target = Path(path)
    if target.is_dir():
        raise InputError(f"{target} is a folder. Give a file name.")
    if not target.parent.is_dir():
        raise InputError(f"Cannot write {target}: the folder {target.parent} does not exist.")
    if target.exists() and any(Path(one).exists() and target.samefile(one) for one in inputs):
        raise InputError(f"{target} is an input file, which is never overwritten. Pick a new name.")


def write_atomically(
    path: PathLike, write: Callable[[Path], object], inputs: Iterable[PathLike] = ()
) -> None:
    """Have `write` fill a temporary file, which then takes the place of `path` whole."""
    check_target(path, inputs)
    target = Path(path).resolve()
    if target.exists() and not target.is_file():
        raise InputError(f"{path} is not a regular file. Give a file name.")
    temporary = target.with_name(f".{uuid.uuid4().hex}{target.suffix}")
    try:
        write(temporary)
        with temporary.open("rb+") as written:
            os.fsync(written.fileno())
        temporary.replace(target)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}.") from error
    finally:
        temporary.unlink(missing_ok=True)
