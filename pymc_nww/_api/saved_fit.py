"""The JSON format of a saved fit."""

import json
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from .._data import storage
from .._errors import InputError
from .._estimation.estimate import Estimate, Mode
from .._estimation.search import Status
from .._files.writing import write_atomically
from .._models.catalogue import get_model
from .._notes.note import sentences
from .._notes.storage import as_records, restored
from .._presentation.text import Summary, jsonable
from .._types import PathLike

FORMAT = "pymc-nww fit"


def save(found: Estimate, summary: Summary, path: PathLike, inputs: Sequence[str]) -> None:
    description, arrays = storage.pack(found.observations)
    document = {
        "format": FORMAT,
        "version": storage.VERSION,
        **summary,
        "status": found.status.value,
        "is_map": found.is_map,
        "fit_notes": sentences(found.notes),
        "note_records": jsonable(as_records(filter(None, [found.failure, *found.notes]))),
        "independent_cov": jsonable(found.independent_covariance),
        "observations": description | {name: array.tolist() for name, array in arrays.items()},
    }
    text = json.dumps(document, allow_nan=False)
    write_atomically(path, lambda file: file.write_text(text, encoding="utf-8"), inputs)


def load(path: PathLike) -> Estimate:
    try:
        document = json.loads(Path(path).read_bytes())
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    except (ValueError, RecursionError):
        document = None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(f"{path} is not a whole saved fit. Write one with Fit.save or --save.")
    storage.require_version(document.get("version"), str(path))
    try:
        model = get_model(document["model"])
        shape = (len(model.names),) * 2
        modes = tuple(
            Mode(
                model.named([mode["params"][name] for name in model.names]),
                *(-np.inf if mode[key] is None else float(mode[key]) for key in ("loglik", "logp")),
            )
            for mode in document["modes"]
        )
        if not modes:
            raise ValueError("it has no estimates")
        records, message = document.get("note_records", ()), document["message"]
        return Estimate(
            model=model,
            observations=storage.unpack(document["observations"], document["observations"]),
            modes=modes,
            status=Status(document["status"]),
            covariance=np.array(document["cov"], dtype=float).reshape(shape),
            independent_covariance=np.array(document["independent_cov"], dtype=float).reshape(
                shape
            ),
            failure=restored([message], records)[0] if message else None,
            notes=restored(document["fit_notes"], records),
            is_map=document["is_map"],
        )
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"The saved fit {path} is damaged ({error!r}). Fit and save it again."
        ) from error
