"""Wind-speed distributions for PyMC and SciPy, built around the Normal-Weibull-Weibull."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING
from typing import Any as _Any

__version__ = "0.1.0"

# Names load on first use, so that a maximum-likelihood fit never waits for PyMC.
_HOMES = {
    "NWW": "_api.bayesian.distributions",
    "NormalG": "_api.bayesian.distributions",
    "Recorded": "_api.bayesian.distributions",
    "read_wind": "_files.reader",
    "find_map": "_bayes.modes.find_map",
    "fit": "_api.fit",
    "Fit": "_api.fitted",
    "load_fit": "_api.fit",
    "sample": "_api.bayesian.sample",
    "build_model": "_api.bayesian.sample",
    "predictive": "_api.bayesian.checks",
    "plot_posterior": "_api.bayesian.checks",
    "plot_prior": "_api.bayesian.checks",
    "compare": "_api.compare",
    "Comparison": "_api.comparison",
    "energy": "_api.energy",
    "Energy": "_api.energy",
    "fit_groups": "_api.groups",
    "Groups": "_api.groups",
    "fit_many": "_api.many",
    "read_stations": "_files.stations",
    "AveragedFit": "_api.fitted",
    "GroupComparison": "_api.comparison",
    "GroupEnergy": "_api.group_energy",
    "MapResult": "_bayes.modes.find_map",
    "StationComparison": "_api.stations",
    "StationEnergy": "_api.stations",
    "StationFits": "_api.stations",
    "InputError": "_errors",
    "DataWarning": "_errors",
    "ConvergenceWarning": "_errors",
}

__all__ = [
    "NWW",
    "AveragedFit",
    "Comparison",
    "ConvergenceWarning",
    "DataWarning",
    "Energy",
    "Fit",
    "GroupComparison",
    "GroupEnergy",
    "Groups",
    "InputError",
    "MapResult",
    "NormalG",
    "Recorded",
    "StationComparison",
    "StationEnergy",
    "StationFits",
    "build_model",
    "compare",
    "datasets",
    "energy",
    "find_map",
    "fit",
    "fit_groups",
    "fit_many",
    "load_fit",
    "plot_posterior",
    "plot_prior",
    "predictive",
    "read_stations",
    "read_wind",
    "sample",
    "stats",
]

if _TYPE_CHECKING:
    from . import datasets, stats
    from ._api.bayesian.checks import plot_posterior, plot_prior, predictive
    from ._api.bayesian.sample import build_model, sample
    from ._api.compare import compare
    from ._api.comparison import Comparison, GroupComparison
    from ._api.energy import Energy, energy
    from ._api.fit import fit, load_fit
    from ._api.fitted import AveragedFit, Fit
    from ._api.group_energy import GroupEnergy
    from ._api.groups import Groups, fit_groups
    from ._api.many import fit_many
    from ._api.stations import StationComparison, StationEnergy, StationFits
    from ._bayes.modes.find_map import MapResult, find_map
    from ._distributions.for_pymc.normal_g import NormalG
    from ._distributions.for_pymc.nww import NWW
    from ._distributions.for_pymc.recorded import Recorded
    from ._errors import ConvergenceWarning, DataWarning, InputError
    from ._files.reader import read_wind
    from ._files.stations import read_stations


def __getattr__(name: str) -> _Any:
    if name in _HOMES:
        return getattr(_import_module(f"{__name__}.{_HOMES[name]}"), name)
    if name in __all__:
        return _import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
