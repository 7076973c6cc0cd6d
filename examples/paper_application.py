"""Draw a gallery of NWW's shapes, and rerun the paper's application on any INMET files.

Files are grouped by the station code in their names, such as A339.
"""

import argparse
import re
from collections import defaultdict
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from pymc_nww import compare, datasets, read_wind, stats

GALLERY = {
    "One peak, skewed right": [(1.3, 2, 1.5, 1.8), (1.5, 2.5, 1.2, 2.2), (1.2, 3.5, 1.3, 2.6)],
    "One peak, skewed left": [(3, 5, 7, 4.6), (2.5, 6.5, 6, 5.6), (4, 4, 9, 3.8)],
    "Two peaks, varying lam1": [(2, 1.6, 6.5, 4.1), (2, 2.2, 6.5, 4.1), (2, 3, 6.5, 4.1)],
    "Two peaks, varying lam2": [(3, 1.5, 4.8, 2.5), (3, 1.5, 4.8, 3.7), (3, 1.5, 4.8, 5.1)],
}


def draw_gallery(path: Path) -> None:
    figure, grid = plt.subplots(2, 2, figsize=(10, 7), layout="constrained")
    x = np.linspace(0.001, 7.5, 600)
    for axes, (title, choices) in zip(grid.flat, GALLERY.items(), strict=True):
        for params in choices:
            axes.plot(x, stats.nww.pdf(x, *params), label=str(params))
        axes.set(title=title, xlabel="x", ylabel="Density", ylim=(0, None))
        axes.legend(title="(k1, lam1, k2, lam2)", frameon=False)
    figure.savefig(path)


def apply(name: str, speeds: pd.Series, folder: Path) -> None:
    winds = speeds[speeds > 0]
    print(f"\n== {name}")
    print(
        winds.agg(["count", "mean", "median", "min", "max", "var", "skew", "kurt"])
        .to_frame()
        .T.round(4)
    )
    found = compare(speeds, optimizer="em")
    for model, one in found.fits.items():
        print(
            f"{model:16}",
            *(f"{p} {value:.5f} ({one.se[p]:.4f})" for p, value in one.params.items()),
        )
    print(found)
    found.plot(name).savefig(folder / f"{name.split()[0]}.png")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path, help="default: a simulated record")
    parser.add_argument("--folder", type=Path, default=Path(), help="for the figures")
    args = parser.parse_args()
    args.folder.mkdir(parents=True, exist_ok=True)
    draw_gallery(args.folder / "gallery.png")
    stations = defaultdict(list)
    for file in args.files:
        code = re.search(r"(?<=_)[A-Z]\d{3}(?=_)", file.name)
        stations[code[0] if code else file.stem].append(file)
    for name, files in stations.items():
        apply(name, read_wind(files)["speed"], args.folder)
    if not stations:
        simulated = pd.Series(datasets.simulate_station("Cabaceiras", resolution=0.1))
        apply("Simulated from the paper's Cabaceiras estimates", simulated, args.folder)


if __name__ == "__main__":
    main()
