"""A value for each station, and work done on each, where one failure stops no other."""

import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

from .._errors import DataWarning, InputError, warn

Value = TypeVar("Value")


class PerStation(dict[str, Value]):
    """A dict by station, whose `failures` say why other stations have no value."""

    def __init__(
        self, values: Iterable[tuple[str, Value]] = (), failures: Mapping[str, str] | None = None
    ) -> None:
        super().__init__(values)
        self.failures = dict(failures or {})


def for_each_station(stations: object, work: Callable[[Any], Value]) -> PerStation[Value]:
    """Earlier failures are carried on, and each warning is raised under its station's name."""
    if not isinstance(stations, Mapping) or not stations:
        raise InputError(
            "Grouping by station needs a dict with a record for each station. Read the files with "
            "read_stations, or split a table with dict(list(table.groupby('station')))."
        )
    done: PerStation[Value] = PerStation()
    refused = {}
    for label, station in stations.items():
        with warnings.catch_warnings(record=True, action="always") as caught:
            try:
                done[label] = work(station)
            except (ValueError, ArithmeticError) as error:
                refused[label] = str(error)
        for warning in caught:
            warn(f"{label}: {warning.message}", warning.category)
    done.failures = getattr(stations, "failures", {}) | refused
    if not done:
        causes = {cause: f"{label}: {cause}" for label, cause in done.failures.items()}
        raise InputError(f"No station has a result. {' '.join(causes.values())}")
    for label, cause in refused.items():
        warn(no_result(label, cause), DataWarning)
    return done


def no_result(label: str, cause: str) -> str:
    return f"{label} has no result: {cause}"
