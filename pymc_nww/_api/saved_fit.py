"""The JSON format of a saved fit."""

import json
from collections.abc import Sequence
from dataclasses import asdict
from functools import partial
from pathlib import Path

import numpy as np

from .._comparison.averaging import Average, combine
from .._data import storage
from .._data.observations import Observations
from .._errors import InputError, refusing_damage
from .._estimation.estimate import Estimate, Mode
from .._estimation.mode_search import Status
from .._files.writing import write_atomically
from .._models.catalogue import get_model
from .._notes.note import sentences
from .._notes.storage import as_records, restored
from .._presentation.text import Summary, jsonable
from .._types import PathLike

FORMAT = "pymc-nww fit"


def _pack(estimate: Estimate) -> Summary:
    """All but the readings, which an average's members share."""
    entries: Summary = {
        "model": estimate.model.name,
        "fit_notes": sentences(estimate.notes),
        "note_records": as_records(filter(None, [estimate.failure, *estimate.notes])),
    }
    if isinstance(estimate, Average):
        members = [_pack(member) for member in estimate.members.values()]
        return jsonable(entries | {"members": members, "held_out": estimate.held_out})
    return jsonable(
        entries
        | {
            "modes": [asdict(mode) for mode in estimate.modes],
            "cov": estimate.covariance,
            "independent_cov": estimate.independent_covariance,
            "message": estimate.message,
            "status": estimate.status.value,
            "is_map": estimate.is_map,
        }
    )


def _unpack(entries: Summary, observations: Observations) -> Estimate:
    records, message = entries.get("note_records", ()), entries["message"]
    notes = restored(entries["fit_notes"], records)
    if entries["model"] == "average":
        members = {member["model"]: _unpack(member, observations) for member in entries["members"]}
        weights = {name: float(entries["model_weights"][name]) for name in members}
        if not np.isclose(sum(weights.values()), 1) or min(weights.values()) < 0:
            raise ValueError("its weights are not shares that add up to 1")
        held_out = [-np.inf if score is None else float(score) for score in entries["held_out"]]
        return combine(members, weights, partial(np.array, held_out), notes)
    model = get_model(entries["model"])
    shape = (len(model.names),) * 2
    modes = tuple(
        Mode(
            model.named([mode["params"][name] for name in model.names]),
            *(-np.inf if mode[key] is None else float(mode[key]) for key in ("loglik", "logp")),
        )
        for mode in entries["modes"]
    )
    if not modes:
        raise ValueError("it has no estimates")
    estimate = Estimate(
        model=model,
        observations=observations,
        modes=modes,
        status=Status(entries["status"]),
        covariance=np.array(entries["cov"], dtype=float).reshape(shape),
        independent_covariance=np.array(entries["independent_cov"], dtype=float).reshape(shape),
        failure=restored([message], records)[0] if message else None,
        notes=notes,
        is_map=entries["is_map"],
    )
    model.require_possible(np.array([list(mode.params.values()) for mode in modes]))
    for covariance in (estimate.covariance, estimate.independent_covariance):
        if (np.diag(covariance) < 0).any() or np.isinf(covariance).any():
            raise ValueError("a variance is negative or infinite")
    return estimate


def save(estimate: Estimate, summary: Summary, path: PathLike, inputs: Sequence[str]) -> None:
    description, arrays = storage.pack(estimate.observations)
    document = {
        "format": FORMAT,
        "version": storage.VERSION,
        **summary,
        **_pack(estimate),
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
    with refusing_damage(f"The saved fit {path} is damaged", "Fit and save it again."):
        return _unpack(document, storage.unpack(document["observations"], document["observations"]))
