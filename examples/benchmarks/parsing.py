"""`read_wind`, which works a file's layout out, against `pandas.read_csv`, which is told it."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from common import BREJO_GRANDE, files, record, report, seconds

_ROWS = 10**6


def _million_rows() -> None:
    from pymc_nww import read_wind

    rng = np.random.default_rng(0)
    simulated = pd.DataFrame(
        {
            "time": pd.date_range("2000", periods=_ROWS, freq="10min"),
            "speed (m/s)": (7 * rng.weibull(2, _ROWS)).round(2),
            "direction": rng.integers(360, size=_ROWS),
        }
    )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "wind.csv"
        simulated.to_csv(path, index=False)
        ours, peer = seconds(
            lambda: read_wind(path), lambda: pd.read_csv(path, parse_dates=["time"]), repeats=5
        )
    report("read_wind / read_csv, a million simulated rows", ours / peer, f"{ours:.2f} s", 3)


def _ten_files() -> None:
    paths = files(*BREJO_GRANDE)

    def with_pandas() -> list[pd.DataFrame]:
        return [
            pd.read_csv(path, sep=";", decimal=",", skiprows=8, encoding="cp1252", parse_dates=[0])
            for path in paths
        ]

    ours, peer = seconds(lambda: record(*BREJO_GRANDE), with_pandas)
    report("read_wind / read_csv, Brejo Grande's ten files", ours / peer, f"{ours:.2f} s", 4)


def against_pandas() -> None:
    _million_rows()
    _ten_files()
