"""A command's checked options and the record that it works on."""

import copy
import logging
import os
import sys
from argparse import Namespace
from collections.abc import Callable
from functools import cached_property, partial
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd

from .. import read_stations, read_wind
from .._data.bundled import DEMO_MAST
from .._data.coverage import coverage_of
from .._data.frequencies import is_frequency_table
from .._data.validation import DataOptions
from .._energy.site import EXCEEDANCE, make_site
from .._errors import InputError, require_choice, require_level
from .._files.reader import LOGGER, expand
from .._files.writing import check_target
from .._models.catalogue import CHOICES, model_names
from .._notes.terms import report_progress
from .._presentation.source import first_and_more
from . import terminal
from .checks import (
    READING_FLAGS,
    SAMPLER_FLAGS,
    has_mixture,
    ignored_for_table,
    ignored_options,
    refuse_clashes,
)
from .overwriting import IMAGE_TYPES, OUTPUT_FLAGS, require_replaceable

_SECTORS = 12
Read = TypeVar("Read")


class Job:
    """Options are checked before any slow work, so that a typo does not cost a run."""

    def __init__(self, args: Namespace) -> None:
        self.args = args
        method = getattr(args, "method", None)
        if args.bayes and method not in (None, "loo"):
            raise InputError(f"--bayes ranks by LOO, not by --method {method}. Drop one of them.")
        args.bayes = args.bayes or method == "loo"
        self.method = "loo" if args.bayes else method or "mle"
        self.models = model_names(
            args.models if args.command == "compare" else [args.model or "nww"]
        )
        if args.command != "compare":
            require_level(args.level)
            if args.model == "all":
                raise InputError("--model takes one model. Use average, or compare --models all.")
        exact = args.paper or args.resolution == "none"
        self._options = DataOptions(
            resolution=None if exact else self._given("resolution", "auto"),
            calm_limit=0.0 if args.paper else self._given("calm_limit", "auto"),
            calms=self._given("calms", "separate"),
        )
        self.files = expand(args.files) if args.files else [DEMO_MAST]
        self.inputs = [
            *self.files,
            *filter(None, (self._given("power_curve"), self._given("load"))),
        ]
        refuse_clashes(args)
        self.tab: str | None = self._given("tab")
        self.by: str | None = "sector" if self.tab else args.by
        self.sectors: int = self._given("sectors", _SECTORS) if self.by == "sector" else _SECTORS
        self._check_outputs()
        for message in ignored_options(args, self.models):
            terminal.warn(message)

    def _given(self, name: str, default: Any = None) -> Any:
        value = getattr(self.args, name, None)
        return default if value is None else value

    def _check_outputs(self) -> None:
        named = {flag: self._given(flag) for flag in OUTPUT_FLAGS}
        outputs = {flag: Path(path) for flag, path in named.items() if path is not None}
        for path in outputs.values():
            check_target(path, self.inputs)
        if len({os.path.realpath(path) for path in outputs.values()}) < len(outputs):
            raise InputError("Two outputs have the same file name. Give each its own.")
        if "plot" in outputs:
            require_choice("image type", outputs["plot"].suffix.lower(), IMAGE_TYPES)
        for flag, path in outputs.items():
            require_replaceable(flag, path)

    def of_station(self, record: pd.DataFrame) -> "Job":
        """The job that this station's record would have alone."""
        job = copy.copy(self)
        job.by = None
        job.files = list(map(Path, record.attrs["files"]))
        job.record = self._checked(record)
        return job

    @cached_property
    def record(self) -> pd.DataFrame:
        return self._checked(self._read(read_wind))

    def read_stations(self) -> dict[str, pd.DataFrame]:
        return self._read(partial(read_stations, station_column=self.args.station_column))

    def _read(self, read: Callable[..., Read]) -> Read:
        report_progress("Reading")
        args = self.args
        where: dict[str, list[str]] = {}
        for name, value in args.where:
            where.setdefault(name, []).append(value)
        options = {name: self._given(name) for name in READING_FLAGS}
        options["where"] = where
        if args.max_bytes is not None:
            options["max_bytes"] = args.max_bytes
        level = LOGGER.level
        LOGGER.setLevel(logging.ERROR)  # the report states the unit itself
        try:
            return read(
                self.files,
                args.column,
                args.units,
                dayfirst=args.dayfirst,
                time_column=args.time_column,
                missing=args.missing,
                **options,
            )
        finally:
            LOGGER.setLevel(level)

    def _checked(self, record: pd.DataFrame) -> pd.DataFrame:
        if is_frequency_table(record):
            for message in ignored_for_table(self.args, record.attrs.get("sectors")):
                terminal.warn(message)
        return record

    @cached_property
    def block(self) -> str | int | None:
        needed = self.method == "holdout" or set(CHOICES) & set(self.models)
        if is_frequency_table(self.record):
            if needed:
                raise InputError(
                    "Held-out scores need the readings in their order, which a frequency table "
                    "does not keep. Name the models, and rank them by AIC."
                )
            return None
        if self.args.block == "none" and needed:
            raise InputError("Held-out scores need blocks. Drop --block none.")
        if self.args.block is not None:
            return None if self.args.block == "none" else self.args.block
        timed = (
            isinstance(self.record.index, pd.DatetimeIndex) and self.record["speed"].count() >= 20
        )
        return "auto" if needed or (timed and not self.args.paper) else None

    @cached_property
    def weights(self) -> str | None:
        if self.args.weights is not None:
            return None if self.args.weights == "none" else self.args.weights
        if self.args.paper or not (self.args.command == "energy" or self.tab):
            return None
        coverage = coverage_of(self.record)
        return "month_hour" if coverage and coverage.allows_seasonal_weights else None

    @property
    def data_options(self) -> dict[str, Any]:
        names = ("resolution", "calm_limit", "calms")
        chosen = {"block": self.block, "weights": self.weights}
        return {name: getattr(self._options, name) for name in names} | chosen

    @property
    def fit_options(self) -> dict[str, Any]:
        by_em = self.args.em and has_mixture(self.models)
        return self.data_options | {"optimizer": "em" if by_em else "lbfgsb"}

    @property
    def sampler_options(self) -> dict[str, Any]:
        options = {
            key: self._given(flag)
            for flag, key in SAMPLER_FLAGS.items()
            if self._given(flag) is not None
        }
        # PyMC draws its progress bar on standard output, which JSON and pipes need for themselves.
        show_bar = sys.stdout.isatty() and not self.args.json
        return (
            self.data_options
            | options
            | {
                "random_seed": self.args.seed,
                "progressbar": show_bar,
                "quiet": not show_bar,
            }
        )

    def site_options(self) -> dict[str, Any]:
        names = ("power_curve", "air_density", "shear", "height", "hub_height", "curve_density")
        options = {name: self._given(name) for name in names}
        if options["power_curve"] is None:
            options["curve_density"] = None
        if self.tab and options["shear"] is None and options["hub_height"] is None:
            options["height"] = None  # it is only for the file
        return options

    def energy_options(self) -> dict[str, Any]:
        """Checked before any fit."""
        options = self.site_options()
        options["exceedance"] = self.args.exceedance or EXCEEDANCE
        if self.by == "station" or self._given("load"):
            # The stated height is not known yet, so any will do to check the other options.
            stated_height = options["hub_height"] if options["shear"] is not None else None
        else:
            stated_height = self.record.attrs.get("height")
        make_site(**options, stated_height=stated_height)
        return options | {"level": self.args.level, "year_to_year": self.args.year_to_year}

    @property
    def title(self) -> str:
        if self._given("load"):
            return Path(self.args.load).name
        if not self.args.files:
            return "Demo mast (brightwind), 80 m"
        return first_and_more([path.name[:80] for path in self.files])
