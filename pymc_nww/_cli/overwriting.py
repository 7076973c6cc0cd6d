"""Which existing files an output may replace: only what the same flag wrote before.

A shell pattern after a flag, as in ``--csv *.csv``, makes the first data file the output. That a
file cannot be read as wind proves nothing, so it is kept unless it is known to be an output.
"""

import csv
import re
from collections.abc import Callable
from pathlib import Path

from .._errors import InputError
from .._models.catalogue import CHOICES, MODELS

IMAGE_TYPES = (".png", ".svg", ".pdf", ".jpg")
JPEG_COMMENT = "matplotlib.org"
"""What Matplotlib writes of its own accord into the other types."""

_MAX_TABLE_BYTES = 100_000
_SIGNATURE_BYTES = 2_000

_MODEL = "|".join([*MODELS, *CHOICES])
_PARAMETER = "|".join({name for model in MODELS.values() for name in model.names})
_GROUP = r"Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec|\d\d:00|[\d.]+°"
_BY = "(month|hour|sector),share"
# The header and the row labels of each table that --csv writes.
_TABLES = {
    r"parameter,estimate,se(,[\d.]+% lower,[\d.]+% upper)?": _PARAMETER,
    "parameter,mean,sd,lower,upper,ess,r_hat": _PARAMETER,
    "model,weight": _MODEL,
    "model,(n_params,loglik,aic|rank,elpd|n_params,elpd)(,(aic_diff|dse|caic|bic|hqic|ad|cvm"
    "|ad_star|cvm_star|ks|se|p|score|elpd_diff|weight|max_k|n_high_k|warning|converged|elpd_loo"
    "|p_loo|scale|power_density_error|energy_error))+": _MODEL,
    "figure,estimate,lower,upper,long_term_lower,long_term_upper,readings,wasp,unit": (
        r"\w+_(speed|density|energy|factor)|exceeds_[-+.\de]+"
    ),
    f"{_BY},n(,(({_PARAMETER})(_se)?|model|heaviest|weight|mean|frequency|wasp_A|wasp_k"
    "|energy_share))*,converged": _GROUP,
    f"{_BY},best(,({_MODEL}))+": _GROUP,
    f"{_BY},energy_share(,(mean_speed|power_density|capacity_factor|energy|frequency|wasp_A|wasp_k"
    "|(mean|power|capacity|energy)_(lower|upper|readings)))*": _GROUP,
    f"station,best(,({_MODEL}))+": ".*",
    f"station,n(,(({_PARAMETER})(_se)?|model|heaviest|weight|mean))*,converged": ".*",
    r"station,mean_speed,mean_speed_lower,mean_speed_upper,mean_speed_long_term_lower(,\w+)+": ".*",
}


def _start(path: Path, size: int = _SIGNATURE_BYTES) -> bytes:
    with path.open("rb") as file:
        return file.read(size)


def _is_table(path: Path) -> bool:
    if path.stat().st_size > _MAX_TABLE_BYTES:
        return False
    header, *rows = csv.reader(path.read_text("utf-8").splitlines())
    return bool(rows) and any(
        re.fullmatch(columns, ",".join(header))
        and all(len(row) == len(header) and re.fullmatch(labels, row[0]) for row in rows)
        for columns, labels in _TABLES.items()
    )


def is_netcdf(path: Path) -> bool:
    return _start(path).startswith(b"\x89HDF")


def _is_saved_result(path: Path) -> bool:
    if not is_netcdf(path):
        return _start(path).startswith(b'{"format": "pymc-nww fit"')
    import h5py

    with h5py.File(path, "r") as file:
        return "posterior" in file and "pymc_nww" in file["posterior"].attrs


def _is_fitted_tab(path: Path) -> bool:
    return bool(re.match(rb"pymc-nww: \S+ fitted by sector", _start(path)))


def _is_plot(path: Path) -> bool:
    start = _start(path)
    if start.startswith(b"%PDF"):
        return b"/Creator (Matplotlib" in path.read_bytes()
    return start.startswith((b"\x89PNG", b"<?xml", b"\xff\xd8")) and b"matplotlib.org" in start


_WRITTEN_BY: dict[str, Callable[[Path], bool]] = {
    "csv": _is_table,
    "save": _is_saved_result,
    "tab": _is_fitted_tab,
    "plot": _is_plot,
}
OUTPUT_FLAGS = tuple(_WRITTEN_BY)


def require_replaceable(flag: str, path: Path) -> None:
    try:
        if not path.is_file() or path.stat().st_size == 0 or _WRITTEN_BY[flag](path):
            return
    except (OSError, ValueError, KeyError, RuntimeError, csv.Error):
        pass  # What cannot be read is not known to be an output.
    raise InputError(
        f"{path} is no earlier output of --{flag}. In case it holds a wind record or other work, "
        "it is never overwritten. Pick a new name, or delete it first."
    )
