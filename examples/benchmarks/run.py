"""Run the benchmarks, all or those named, and print each ratio beside its target."""

import argparse
import os
import platform
from importlib import import_module, metadata

from common import Unavailable

BENCHMARKS = {
    "rounded": "fitting.rounded",
    "distinct": "fitting.distinct",
    "mixtures": "fitting.mixtures",
    "search": "fitting.search",
    "command": "fitting.command_line",
    "parsing": "parsing.against_pandas",
    "reading": "scaling.reading",
    "sites": "scaling.many_sites",
    "gradients": "densities.gradients",
    "stations": "densities.stations",
    "covariate": "densities.covariate",
    "sample": "sampling.one_model",
    "loo": "sampling.loo_comparison",
    "start": "start_up.small_model",
    "readme": "start_up.readme_model",
    "modes": "mode_weights.against_brute_force",
    "basins": "station_basins.against_enumeration",
    "pooled": "station_basins.real_stations",
    "spreads": "dependence.spreads",
    "effects": "dependence.many_parameters",
    "blocked": "dependence.real_sites",
    "years": "long_term.coverage",
    "heldout": "held_out.study",
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(BENCHMARKS))
    names = parser.parse_args().names or BENCHMARKS
    if unknown := set(names) - set(BENCHMARKS):
        parser.error(f"unknown benchmark {unknown.pop()}; choose from {', '.join(BENCHMARKS)}")
    versions = ", ".join(f"{name} {metadata.version(name)}" for name in ("pymc", "scipy"))
    print(f"Python {platform.python_version()}, {versions}, {os.cpu_count()} cores")
    for name in names:
        module, function = BENCHMARKS[name].split(".")
        try:
            getattr(import_module(module), function)()
        except Unavailable as reason:
            print(f"Skipped {name}: {reason}.")


if __name__ == "__main__":
    main()
