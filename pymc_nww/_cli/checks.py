"""Options that clash, and options that would do nothing."""

import re
from argparse import Namespace
from collections.abc import Iterator, Sequence
from typing import Any

from .._errors import InputError
from .._models.catalogue import MODELS
from .arguments import AIR_DENSITY, LEVEL

SAMPLER_FLAGS = {"draws": "draws", "tune": "tune", "chains": "chains", "sampler": "nuts_sampler"}
READING_FLAGS = (
    *("where", "start", "end", "exclude", "drop_stuck"),
    *("direction_column", "direction_units", "header_row", "time_format"),
)
_NOT_BY_GROUP = ("bayes", "save", "load", "profile", "bootstrap")
_FITTING_FLAGS = ("paper", "em", "resolution", "calm_limit", "block", "model", "calms")
_IDLE_WITH_LOAD = ("time_column", "max_bytes", "weights", "dayfirst")
_FLAG = re.compile(r"(?<![\w-])--([a-z-]+)")
# From a sentence's first flag to its full stop, or to the end of the brackets around it.
_SENTENCE_WITH_FLAG = re.compile(r"(?<![\w-])--[a-z].*?(?=\.(?: |$)|\)[;.])")
_EXCLUSIVE = {
    "paper": ("resolution", "calm_limit"),
    "by": _NOT_BY_GROUP,
    "tab": _NOT_BY_GROUP,
    "bayes": ("em", "profile", "bootstrap", "load"),
    "load": ("files", "save", "column", "units", *_FITTING_FLAGS, *READING_FLAGS),
}


def _flag(name: str) -> str:
    return "FILE" if name == "files" else "--" + name.replace("_", "-")


def refuse_clashes(args: Namespace) -> None:
    given = vars(args).get
    for name, others in _EXCLUSIVE.items():
        for other in others:
            if given(name) and given(other):
                raise InputError(f"{_flag(name)} cannot be combined with {_flag(other)}. Drop one.")
    for name in ("profile", "bootstrap"):
        if given(name) and given("model") == "average":
            raise InputError(f"{_flag(name)} is for one model, not the average. Name a model.")
    if given("tab") and args.by not in (None, "sector"):
        raise InputError(f"--tab writes sectors, so it cannot take --by {args.by}. Drop one.")
    if given("station_column") and args.by != "station":
        raise InputError("--station-column sorts rows into stations. Add --by station.")
    for name in SAMPLER_FLAGS:
        if given(name) is not None and not args.bayes:
            raise InputError(f"{_flag(name)} is for sampling. Add --bayes.")
    if (args.seed or 0) < 0:
        raise InputError("--seed must be 0 or more.")


def _way_round(advice: str, args: Namespace, is_table: bool) -> str:
    """What else must change for the advised flags to be neither refused nor ignored."""
    given = vars(args).get
    advised = {name.replace("-", "_") for name in _FLAG.findall(advice)}
    clashes = {(name, other) for name, others in _EXCLUSIVE.items() for other in others}
    clashes |= {("load", name) for name in (*_IDLE_WITH_LOAD, "missing", "no_time", "monthfirst")}
    clashes |= {(other, name) for name, other in clashes}
    blocking = {other for name, other in clashes if name in advised and given(other)} - advised
    if "load" in blocking:
        return "in a new fit of the data files, without --load"
    if "bayes" in advised and is_table:
        return "which needs the time series"
    # --method loo sets args.bayes too.
    sampling = "--method loo" if given("method") == "loo" else "--bayes"
    if args.command == "compare" and args.bayes and "weights" in advised:
        return f"with --method holdout in place of {sampling}"
    dropped = [sampling if name == "bayes" else _flag(name) for name in sorted(blocking)]
    if args.bayes and "--method holdout" in advice:
        dropped.append(sampling)
    if "bayes" in advised and given("method") in ("mle", "holdout"):
        dropped.append(f"--method {args.method}")
    if args.block == "none" and re.search("--model average|--method holdout", advice):
        dropped.append("--block none")
    return f"without {' and '.join(dropped)}" if dropped else ""


def workable(said: Any, args: Namespace, is_table: bool = False) -> Any:
    """Text, or lists and dicts of it, with each advised flag's way round this command's own."""
    if isinstance(said, dict):
        return {key: workable(value, args, is_table) for key, value in said.items()}
    if isinstance(said, list):
        return [workable(value, args, is_table) for value in said]

    def amended(advice: re.Match[str]) -> str:
        way = _way_round(advice[0], args, is_table)
        if not way:
            return advice[0]
        in_brackets = said[advice.end()] == ")"
        return f"{advice[0]}, {way}" if in_brackets else f"{advice[0]} ({way})"

    return _SENTENCE_WITH_FLAG.sub(amended, said) if isinstance(said, str) else said


def has_mixture(models: Sequence[str]) -> bool:
    return any(MODELS[name].family.free_weight for name in models if name in MODELS)


def ignored_options(args: Namespace, models: Sequence[str]) -> Iterator[str]:
    """A sentence for each option that was given and will have no effect."""
    given = vars(args).get
    by = "sector" if given("tab") else args.by
    is_divided = by not in (None, "station")
    text_by_group = is_divided and not args.json
    idle = [
        ("sectors", by != "sector", "without --by sector"),
        ("seed", not (args.bayes or given("bootstrap")), "without sampling or a bootstrap"),
        ("curve_density", not given("power_curve"), "without --power-curve"),
        ("height", args.command == "fit" and not given("tab"), "without --tab"),
        ("exceedance", text_by_group, "with --by, except in --json"),
    ]
    for name in _IDLE_WITH_LOAD:
        idle.append((name, given("load"), "with --load, whose fit is already made"))
    if args.time_column is False and not given("load"):
        idle.append(("dayfirst", True, "with --no-time"))
    negatives = {"dayfirst": "--monthfirst", "time_column": "--no-time"}
    for name, is_idle, when in idle:
        if is_idle and given(name) is not None:
            yield f"{negatives[name] if given(name) is False else _flag(name)} is ignored {when}."
    if args.missing and given("load"):
        yield "--missing is ignored with --load, whose fit is already made."
    if args.command == "compare" and args.air_density != AIR_DENSITY and not args.power_curve:
        yield "--air-density is ignored without --power-curve."
    if args.em and not has_mixture(models):
        yield "--em is ignored, since no model named is a mixture with a free weight."
    if args.command == "fit" and is_divided and args.level != LEVEL:
        yield "--level is ignored with --by, which gives standard errors."
    elif args.command == "fit" and args.model == "average" and args.level != LEVEL:
        yield "--level is ignored with --model average, except in --json."


def ignored_for_table(args: Namespace, own_sectors: int | None) -> Iterator[str]:
    if args.block not in (None, "none"):
        yield "--block is ignored for a frequency table, which keeps no order."
    if vars(args).get("profile"):
        yield "--profile is ignored for a frequency table, which gives no intervals."
    if own_sectors and args.sectors not in (None, own_sectors):
        yield f"--sectors is ignored, since the frequency table has its own {own_sectors}."
