"""Everything that differs between PyMC 5 with ArviZ 0.x and PyMC 6 with ArviZ 1.x."""

import hashlib
import importlib.metadata
import importlib.util
import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

import arviz as az
import numpy as np
import pymc as pm
import xarray as xr
from pymc.backends.arviz import (
    coords_and_dims_for_inferencedata,
    dict_to_dataset,
    find_constants,
    find_observations,
)
from pytensor.compile.mode import get_mode

from .._errors import InputError, refusing_damage
from .._types import Floats


@contextmanager
def without_stray_warnings() -> Iterator[None]:
    """Silence notices that concern neither the user's data nor the result."""
    with warnings.catch_warnings():
        for text in (
            "PyTensor could not link to a BLAS",  # these models have no matrix products
            "QuadPotentialFullAdapt is an experimental",
            r"os\.fork\(\) was called",
            r"This process .* is multi-threaded",
            "There are not enough devices to run parallel chains",
            "Loop fusion failed",
        ):
            warnings.filterwarnings("ignore", message=text)
        yield


NEW_STACK = int(pm.__version__.split(".")[0]) >= 6
LOO_DDOF = int(NEW_STACK)
"""What ArviZ takes from n in the variance behind `se`, though not `dse`."""
INTERPRETED_CALLS = 1200 if NEW_STACK else 500
"""About as many calls of a small uncompiled graph as take the time of compiling it."""
SAMPLE_DIMS = ("chain", "draw")
MAX_RHAT = 1.01
_CHECKSUM_MARK = b"pymc-nww sha256:"
"""It and a checksum follow the NetCDF data. Other programs ignore both, and drop them on saving."""

if TYPE_CHECKING:
    Container: TypeAlias = az.InferenceData | xr.DataTree
else:
    Container = xr.DataTree if NEW_STACK else az.InferenceData


def container(groups: dict[str, xr.Dataset]) -> Container:
    return xr.DataTree.from_dict(groups) if NEW_STACK else az.InferenceData(**groups)


def groups_of(idata: Container) -> dict[str, xr.Dataset]:
    if isinstance(idata, xr.DataTree):
        return {name: child.to_dataset() for name, child in idata.children.items()}
    return {name: idata[name] for name in idata.groups()}


def sample_shape(posterior: xr.Dataset) -> tuple[int, int]:
    if not all(posterior.sizes.get(dim) for dim in SAMPLE_DIMS):
        raise InputError(
            "The posterior needs draws along the dims chain and draw. "
            "Select with lists, as in sel(chain=[0])."
        )
    return posterior.sizes["chain"], posterior.sizes["draw"]


def is_container(value: object) -> bool:
    return type(value).__name__ in ("DataTree", "InferenceData")


def save_netcdf(idata: Container, path: Path) -> None:
    """The file is built in memory, since HDF5 crashes when a disk fills up under it."""
    import h5netcdf

    buffer = io.BytesIO()
    with h5netcdf.File(buffer, "w") as file:
        file.attrs.update(idata.attrs)
        for name, group in groups_of(idata).items():
            group.dump_to_store(xr.backends.H5NetCDFStore(file, group=name, mode="w"))
    content = buffer.getvalue()
    with path.open("wb") as saved:
        saved.writelines([content, _CHECKSUM_MARK, hashlib.sha256(content).digest()])


def load_netcdf(path: Path) -> Container:
    whole = path.read_bytes()
    with refusing_damage(f"{path} is not a whole saved posterior", "Save it again."):
        content, mark, checksum = whole.rpartition(_CHECKSUM_MARK)
        is_marked = mark and len(checksum) == hashlib.sha256().digest_size
        if is_marked and hashlib.sha256(content).digest() != checksum:
            raise ValueError("its checksum does not match")
        with xr.open_datatree(path, engine="h5netcdf") as tree:
            return container(groups_of(tree.load()))


def prefers_nutpie() -> bool:
    """Whether `pm.sample` takes nutpie where its arguments allow."""
    if not NEW_STACK or importlib.util.find_spec("nutpie") is None:
        return False
    version = tuple(map(int, re.findall(r"\d+", importlib.metadata.version("nutpie"))[:3]))
    return version >= getattr(pm.sampling.mcmc, "NUTPIE_MIN_VERSION", ())


def linker_name(mode: object) -> str:
    return type(get_mode(mode).linker).__name__


def data_groups(model: pm.Model) -> dict[str, xr.Dataset]:
    """The model's readings and other data, as `pm.sample` stores them."""
    coords, dims = coords_and_dims_for_inferencedata(model)
    without_draws: dict[str, list[str]] = {"sample_dims" if NEW_STACK else "default_dims": []}
    return {
        name: dict_to_dataset(data, coords=coords, dims=dims, **without_draws)
        for name, find in (("observed_data", find_observations), ("constant_data", find_constants))
        if (data := find(model))
    }


def _posterior(draws: Floats) -> xr.Dataset:
    return xr.Dataset({"x": (("chain", "draw", "parameter"), draws)})


def rhat(draws: Floats) -> Floats:
    """For draws shaped (chain, draw, parameter). A single chain is compared with itself."""
    if len(draws) == 1:
        draws = draws[:, : draws.shape[1] // 2 * 2].reshape(2, -1, draws.shape[2])
    return np.asarray(az.rhat(_posterior(draws))["x"])


def effective_size(draws: Floats, method: str = "bulk") -> Floats:
    return np.asarray(az.ess(_posterior(draws), method=method)["x"])


def pointwise_loo(
    log_likelihood: Floats, relative_efficiency: float
) -> tuple[Floats, Floats, float]:
    """ArviZ's elpd and Pareto k for each point of (chain, draw, point), and its limit for k."""
    group = xr.Dataset({"y": (("chain", "draw", "point"), log_likelihood)})
    idata = container({"posterior": _posterior(log_likelihood[..., :1]), "log_likelihood": group})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # high k is reported once, for all chunks
        loo = az.loo(idata, pointwise=True, reff=relative_efficiency)
    elpd = loo.elpd_i if NEW_STACK else loo.loo_i
    return np.asarray(elpd), np.asarray(loo.pareto_k), float(loo.good_k)
