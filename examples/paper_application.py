"""Draw a gallery of NWW's shapes, and rerun the paper's application on any stations' files."""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

from pymc_nww import compare, datasets, read_stations, stats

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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path, help="default: simulated records")
    parser.add_argument("--folder", type=Path, default=Path(), help="for the figures")
    args = parser.parse_args()
    args.folder.mkdir(parents=True, exist_ok=True)
    draw_gallery(args.folder / "gallery.png")
    if args.files:
        stations = read_stations(args.files)
    else:
        names = datasets.paper_stations().index
        stations = {name: datasets.simulate_station(name, resolution=0.1) for name in names}

    print("== The paper's method")
    print(compare(stations, by="station", optimizer="em"))
    print("\n== Allowing for rounding and dependence")
    options = {"by": "station", "resolution": 0.1, "block": "7D" if args.files else "auto"}
    rounded = compare(stations, **options)
    print(rounded)
    rounded.plot().savefig(args.folder / "stations.png", dpi=120)
    print("\n== On held-out blocks")
    print(compare(stations, method="holdout", **options))


if __name__ == "__main__":
    main()
