"""A posterior of one of the package's models, and its form as an ArviZ container."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr

from ..._data import storage
from ..._data.observations import Observations
from ..._errors import InputError, refusing_damage
from ..._estimation.likelihood import simulate_readings
from ..._models.catalogue import Model, get_model
from ..._notes.note import Note, sentences
from ..._notes.storage import as_records, restored
from ..._types import Floats, Ints
from .. import compat
from ..compat import SAMPLE_DIMS
from ..models.builtin import CALM_SHARE, OBSERVED, calm_share_draws, fitted_readings
from .binder import generator_from

_KEY = "pymc_nww"


@dataclass(frozen=True, eq=False, kw_only=True)
class Posterior:
    model: Model
    observations: Observations
    draws: Floats
    """Constrained parameters, shaped (chain, draw, parameter)."""
    calm_share: Floats
    """Draws of the share of separate calms, shaped (chain, draw)."""
    mode: Ints
    """The mode that each draw belongs to, shaped (chain, draw)."""
    mode_weights: list[float]
    converged: bool
    notes: tuple[Note, ...]
    sample_stats: xr.Dataset
    attrs: Mapping[str, object]
    widened: bool = False

    @property
    def flat(self) -> Floats:
        return self.draws.reshape(-1, self.draws.shape[-1])

    def with_notes(self, *notes: Note) -> "Posterior":
        return replace(self, notes=(*self.notes, *notes))

    def typical(self) -> Floats:
        """One set of parameters to draw: the median of the heaviest mode."""
        return np.median(self.draws[self.mode == np.bincount(self.mode.ravel()).argmax()], axis=0)

    def simulate(self, picks: Ints, seed: int | None) -> Floats:
        """All valid readings anew, shaped (pick, reading)."""
        observations, rng = self.observations, np.random.default_rng(seed)
        require_unweighted(observations)
        records, calm_speed = np.empty((picks.size, observations.n_valid)), observations.calm_speed
        for record, pick in zip(records, picks, strict=True):
            params = list(self.flat[pick])
            record[:] = simulate_readings(
                self.model, observations.settings, params, record.size, rng, calm_speed
            )
            record[rng.uniform(size=record.size) < self.calm_share.ravel()[pick]] = calm_speed
        return records

    def to_container(self) -> compat.Container:
        dims = SAMPLE_DIMS
        coords = {dim: np.arange(size) for dim, size in zip(dims, self.draws.shape, strict=False)}
        description, arrays = storage.pack(self.observations)
        record = {
            "version": storage.VERSION,
            "observations": description,
            "checksums": {name: storage.checksum(values) for name, values in arrays.items()},
            "widened": self.widened,
            "note_records": as_records(self.notes),
        }
        attrs = {
            **self.attrs,
            "model": self.model.name,
            "mode_weights": np.array(self.mode_weights),
            "converged": int(self.converged),
            "notes": "\n".join(sentences(self.notes)),
            _KEY: json.dumps(record),
        }
        variables = {name: (dims, self.draws[..., i]) for i, name in enumerate(self.model.names)}
        if self.observations.calm_share > 0:
            variables[CALM_SHARE] = (dims, self.calm_share)
        stored = {
            name: ("block_entry" if name.startswith("block") else "distinct_speed", values)
            for name, values in arrays.items()
        }
        return compat.container(
            {
                "posterior": xr.Dataset(variables, coords, attrs),
                "sample_stats": self.sample_stats.assign(mode=(dims, self.mode)).assign_coords(
                    coords
                ),
                "observed_data": readings_dataset(fitted_readings(self.observations)),
                "constant_data": xr.Dataset(stored),
            }
        )


def require_unweighted(observations: Observations) -> None:
    if observations.weighted:
        raise InputError(
            "Records simulated under weights describe a whole year, and would not be "
            "like the readings. Check the posterior with plot_posterior, or sample without "
            "weights."
        )


def readings_dataset(readings: Floats) -> xr.Dataset:
    """With the dimension name that PyMC would give; leading axes are chain and draw."""
    dims = ("chain", "draw", f"{OBSERVED}_dim_0")[-readings.ndim :]
    coords = {dim: np.arange(size) for dim, size in zip(dims, readings.shape, strict=True)}
    return xr.Dataset({OBSERVED: (dims, readings)}, coords)


def parameter_summary(idata: compat.Container, level: float = 0.95) -> pd.DataFrame:
    """For a posterior of one of the package's models."""
    posterior = compat.groups_of(idata)["posterior"]
    names = get_model(posterior.attrs["model"]).names
    draws = np.stack([posterior[name].values for name in names], axis=-1)
    flat = draws.reshape(-1, len(names))
    low, high = np.quantile(flat, [(1 - level) / 2, (1 + level) / 2], axis=0)
    table = {"mean": flat.mean(axis=0), "sd": flat.std(axis=0), "lower": low, "upper": high}
    table |= {"ess": compat.effective_size(draws), "r_hat": compat.rhat(draws)}
    return pd.DataFrame(table, index=pd.Index(names, name="parameter"))


def has_record(idata: compat.Container) -> bool:
    return _KEY in getattr(compat.groups_of(idata).get("posterior"), "attrs", {})


def from_container(idata: compat.Container) -> Posterior:
    if not (compat.is_container(idata) and has_record(idata)):
        raise InputError(
            "This needs a posterior made by pymc_nww.sample, which records its model and data. "
            "For a model of your own, use PyMC's and ArviZ's functions."
        )
    with refusing_damage("This is not a whole saved posterior", "Sample and save it again."):
        return _from_groups(compat.groups_of(idata))


def _from_groups(groups: dict[str, xr.Dataset]) -> Posterior:
    attrs = dict(groups["posterior"].attrs)
    record = json.loads(attrs.pop(_KEY))
    storage.require_version(record["version"], "The posterior")
    if missing := {"constant_data", "sample_stats"} - groups.keys():
        raise InputError(f"The posterior has lost its {missing.pop()} group. Keep all its groups.")
    model = get_model(attrs["model"])
    compat.sample_shape(groups["posterior"])
    posterior = groups["posterior"].transpose(*SAMPLE_DIMS, ...)
    if lost := [name for name in model.names if name not in posterior]:
        raise InputError(f"The posterior has no draws of {lost[0]}. Keep all its variables.")
    draws = np.stack([posterior[name].values for name in model.names], axis=-1)
    if not np.isfinite(draws).all():
        raise InputError("Some draws are not finite. Sample again.")
    model.require_possible(draws)
    # Only the readings have checksums here, since users slice and thin the draws.
    for name, checksum in record.get("checksums", {}).items():
        if storage.checksum(groups["constant_data"][name]) != checksum:
            raise ValueError(f"the checksum of its {name} does not match")
    observations = storage.unpack(record["observations"], groups["constant_data"])
    if CALM_SHARE in posterior:
        calm_share = posterior[CALM_SHARE].values
        if not ((calm_share >= 0) & (calm_share <= 1)).all():
            raise ValueError("a share of calms is not between 0 and 1")
    else:
        calm_share = calm_share_draws(observations, draws.shape[:2], generator_from(draws))
    sample_stats = groups["sample_stats"].sel(chain=posterior.chain, draw=posterior.draw)
    sample_stats = sample_stats.transpose(*SAMPLE_DIMS, ...)
    return Posterior(
        model=model,
        observations=observations,
        draws=draws,
        calm_share=calm_share,
        mode=sample_stats["mode"].values,
        mode_weights=np.atleast_1d(attrs["mode_weights"]).tolist(),
        converged=bool(attrs["converged"]),
        notes=restored(attrs["notes"].splitlines(), record.get("note_records", ())),
        widened=record["widened"],
        sample_stats=sample_stats,
        attrs=attrs,
    )
