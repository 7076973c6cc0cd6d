"""Options that clash, and options that would do nothing."""

from argparse import Namespace
from collections.abc import Iterator, Sequence

from .._errors import InputError
from .._models.catalogue import MODELS
from .arguments import LEVEL

SAMPLER_FLAGS = {"draws": "draws", "tune": "tune", "chains": "chains", "sampler": "nuts_sampler"}
READING_FLAGS = (
    *("where", "start", "end", "exclude", "drop_stuck"),
    *("direction_column", "direction_units", "header_row", "time_format"),
)
_NOT_BY_GROUP = ("bayes", "save", "load", "profile", "bootstrap")
_FITTING_FLAGS = ("paper", "em", "resolution", "calm_limit", "block", "model", "calms")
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
        ("power_curve", args.command == "compare" and text_by_group, "with --by, except in --json"),
    ]
    for name in ("time_column", "max_bytes", "weights", "dayfirst"):
        idle.append((name, given("load"), "with --load, whose fit is already made"))
    if args.time_column is False and not given("load"):
        idle.append(("dayfirst", True, "with --no-time"))
    negatives = {"dayfirst": "--monthfirst", "time_column": "--no-time"}
    for name, is_idle, when in idle:
        if is_idle and given(name) is not None:
            yield f"{negatives[name] if given(name) is False else _flag(name)} is ignored {when}."
    if args.missing and given("load"):
        yield "--missing is ignored with --load, whose fit is already made."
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
