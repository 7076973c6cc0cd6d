"""A command's checked options and the record that it works on."""

import logging
import sys
import warnings
from argparse import Namespace
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from .. import read_wind
from .._data.bundled import DEMO_MAST
from .._data.observations import Observations
from .._data.observe import observe
from .._data.options import DataOptions
from .._energy.site import EXCEEDANCE, make_site
from .._errors import InputError, require_choice, require_level
from .._files.reader import LOGGER, expand
from .._files.writing import check_target
from .._models.names import model_names
from .._notes.progress import report_progress
from .._presentation.reports import describe_data
from .._presentation.source import describe_source

_SAMPLER_FLAGS = {"draws": "draws", "tune": "tune", "chains": "chains", "sampler": "nuts_sampler"}
_ROW_FLAGS = ("where", "start", "end", "exclude", "drop_stuck", "direction_column")
_OWN_OUTPUTS = (
    b"{",
    b"model,",
    b"parameter,",
    b"figure,",
    b"month,share",
    b"hour,share",
    b"sector,share",
)
_EXCLUSIVE = [
    ("paper", ("resolution", "calm_limit")),
    ("by", ("bayes", "save", "load", "profile", "bootstrap")),
    ("bayes", ("em", "profile", "bootstrap", "load")),
    (
        "load",
        (
            "files",
            "save",
            "paper",
            "em",
            "resolution",
            "calm_limit",
            "block",
            "column",
            "units",
            "model",
            "calms",
            *_ROW_FLAGS,
        ),
    ),
]


def _flag(name: str) -> str:
    return "FILE" if name == "files" else "--" + name.replace("_", "-")


class Job:
    """Options are checked before any slow work, so that a typo does not cost a run."""

    def __init__(self, args: Namespace) -> None:
        self.args = args
        args.sectors = 12 if args.sectors is None else args.sectors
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
                raise InputError("--model takes one model. Use auto, or compare --models all.")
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
        self._check_combinations()
        self._check_outputs()

    def _given(self, name: str, default: Any = None) -> Any:
        value = getattr(self.args, name, None)
        return default if value is None else value

    def _check_combinations(self) -> None:
        for name, others in _EXCLUSIVE:
            for other in others:
                if self._given(name) and self._given(other):
                    raise InputError(
                        f"{_flag(name)} cannot be combined with {_flag(other)}. Drop one."
                    )
        for name in _SAMPLER_FLAGS:
            if self._given(name) is not None and not self.args.bayes:
                raise InputError(f"{_flag(name)} is for sampling. Add --bayes.")
        if self._given("seed", 0) < 0:
            raise InputError("--seed must be 0 or more.")

    def _check_outputs(self) -> None:
        outputs = [
            path for path in (self.args.plot, self.args.csv, self.args.save) if path is not None
        ]
        for path in outputs:
            check_target(path, self.inputs)
        if len({Path(path).resolve() for path in outputs}) < len(outputs):
            raise InputError("Two outputs have the same file name. Give each its own.")
        if self.args.plot:
            require_choice(
                "image type", Path(self.args.plot).suffix.lower(), (".png", ".svg", ".pdf", ".jpg")
            )
        for path in filter(None, (self.args.csv, self.args.save)):
            if self._holds_wind(Path(path)):
                raise InputError(
                    f"{path} holds a wind record, which is never overwritten. Pick a new name."
                )

    def _holds_wind(self, path: Path) -> bool:
        """A shell pattern after --csv or --save makes the first data file the output."""
        if not path.is_file():
            return False
        with path.open("rb") as file:
            if file.read(20).startswith(_OWN_OUTPUTS):
                return False
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                self._read([path])
        except InputError:
            return False
        return True

    def _read(self, files: list[Path], **rows: Any) -> pd.DataFrame:
        args = self.args
        LOGGER.setLevel(logging.ERROR)  # the report states the unit itself
        limit = {} if args.max_bytes is None else {"max_bytes": args.max_bytes}
        return read_wind(
            files,
            args.column,
            args.units,
            dayfirst=args.dayfirst,
            time_column=args.time_column,
            missing=args.missing,
            **limit,
            **rows,
        )

    @cached_property
    def record(self) -> pd.DataFrame:
        report_progress("Reading")
        where: dict[str, list[str]] = {}
        for name, value in self.args.where:
            where.setdefault(name, []).append(value)
        rows = {name: self._given(name) for name in _ROW_FLAGS} | {"where": where}
        return self._read(self.files, **rows)

    @cached_property
    def block(self) -> str | int | None:
        needed = self.method == "holdout" or "auto" in self.models
        if self.args.block == "none" and needed:
            raise InputError("Held-out scores need blocks. Drop --block none.")
        if self.args.block is not None:
            return None if self.args.block == "none" else self.args.block
        timed = (
            isinstance(self.record.index, pd.DatetimeIndex) and self.record["speed"].count() >= 20
        )
        return "auto" if needed or (timed and not self.args.paper) else None

    @cached_property
    def observations(self) -> Observations:
        """For the report's account of the readings."""
        block = None if self.args.by else self.block
        return observe(self.record, replace(self._options, block=block))

    @property
    def data_options(self) -> dict[str, Any]:
        names = ("resolution", "calm_limit", "calms")
        return {name: getattr(self._options, name) for name in names} | {"block": self.block}

    @property
    def fit_options(self) -> dict[str, Any]:
        by_em = self.args.em and self.models != ["auto"]
        return self.data_options | {"optimizer": "em" if by_em else "lbfgsb"}

    @property
    def sampler_options(self) -> dict[str, Any]:
        options = {
            key: self._given(flag)
            for flag, key in _SAMPLER_FLAGS.items()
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

    def energy_options(self) -> dict[str, Any]:
        """Checked, and with the power curve read, before any fit."""
        names = ("power_curve", "air_density", "shear", "height", "hub_height")
        options = {name: self._given(name) for name in names}
        options["exceedance"] = self.args.exceedance or EXCEEDANCE
        site, _ = make_site(**options)
        return options | {"power_curve": site.power_curve, "level": self.args.level}

    @property
    def title(self) -> str:
        if self._given("load"):
            return Path(self.args.load).name
        if not self.args.files:
            return "Demo mast (brightwind), 80 m"
        first, others = self.files[0].name[:80], len(self.files) - 1
        return f"{first} and {others} more" if others else first

    @cached_property
    def preface(self) -> list[str]:
        """What was read, and how."""
        if self._given("load"):
            return []
        about = self.record.attrs
        lines = [*describe_source(self.title, self.record), *describe_data(self.observations)]
        if self.block is None:
            lines.append(
                "Uncertainty takes the readings as independent, "
                "so it is likely too small. See --block."
            )
        return lines + [f"Warning: {warning}" for warning in about["warnings"]]
