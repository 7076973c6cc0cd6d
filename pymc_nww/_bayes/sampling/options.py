"""The arguments of `pm.sample`, checked and sorted for whichever sampler takes them."""

import importlib.util
import inspect
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pymc as pm
from pytensor.compile.mode import get_mode
from rich.theme import Theme

from ..._errors import InputError, require_choice
from ..._notes.terms import either, option
from .. import compat
from ..models.flat import Point
from ..progress import sampling_job

PACKAGES = {"pymc": "pymc", "nutpie": "nutpie", "numpyro": "jax numpyro"}
"""What each sampler needs installed."""
_COUNTS = {"draws": 1000, "tune": 1000, "chains": 4}
_LEAST = {"draws": 8, "tune": 1, "chains": 1}
_NUTPIE_TUNE = 400  # its own default, which PyMC 6 keeps
_TARGET_ACCEPT = 0.9
_REJECTIONS_WITH_JUMPS = 0.004
"""Times the root of the dimension, which keeps the step size the same for any number of groups.
It is small, since one step size must suit the tightest bend of any basin."""
_OF_NUTS = ("target_accept", "max_treedepth")
_FIXED = {"step": None, "trace": None, "return_inferencedata": True}
_OF_USER_MODELS = {"var_names": None, "discard_tuned_samples": True}
_DENSITIES = ("log_likelihood", "log_prior")


@dataclass(frozen=True)
class SamplerOptions:
    sampler: str
    draws: int
    tune: int
    chains: int
    random_seed: Any
    initvals: list[Point]
    """Further starts for the mode search."""
    dense: bool | None
    """Whether `init` asks for a dense mass matrix or a diagonal one."""
    nuts: dict[str, Any]
    has_own_target: bool
    """Whether the caller set `target_accept`."""
    compile_kwargs: dict[str, Any]
    densities: dict[str, Any]
    """The groups that `idata_kwargs` asks for, which must wait for the final draws."""
    callback: Callable[..., object] | None
    progressbar: bool
    theme: Theme | None
    others: dict[str, Any]
    """For `pm.sample`, as they came."""

    @property
    def n_draws(self) -> int:
        return self.draws * self.chains

    @property
    def is_nutpie_on_jax(self) -> bool:
        on_jax = compat.linker_name(self.compile_kwargs.get("mode")) == "JAXLinker"
        backend = (self.compile_kwargs | self.nuts).get("backend", "jax" if on_jax else "numba")
        return self.sampler == "nutpie" and backend == "jax"

    def for_jumps(self, size: int) -> "SamplerOptions":
        """For PyMC's own NUTS, without the settings that only another sampler knows."""
        nuts, others = dict(self.nuts), dict(self.others)
        if self.sampler != "pymc":
            nuts = {name: value for name, value in nuts.items() if name in _OF_NUTS}
            others.pop("nuts_sampler_kwargs", None)
        if not self.has_own_target:
            nuts["target_accept"] = 1 - _REJECTIONS_WITH_JUMPS * size**0.5
        return replace(self, sampler="pymc", nuts=nuts, others=others)

    def generator(self) -> np.random.Generator:
        seed = self.random_seed
        if isinstance(seed, np.random.RandomState):
            seed = seed.randint(2**31)
        return np.random.default_rng(seed)

    def job(self) -> AbstractContextManager[None]:
        return sampling_job(self.progressbar, self.theme)


def sampler_options(given: Mapping[str, Any], user_model: bool) -> SamplerOptions:
    known = {*inspect.signature(pm.sample).parameters, *_OF_NUTS, "nuts"} - {"model", "kwargs"}
    for name in given:
        require_choice("option", name, sorted(known))
    rest = {name: value for name, value in given.items() if value is not None}
    idata_kwargs = dict(rest.pop("idata_kwargs", {}))
    densities = {name: asked for name in _DENSITIES if (asked := idata_kwargs.pop(name, False))}
    if idata_kwargs:
        rest["idata_kwargs"] = idata_kwargs
    fixed = _FIXED if user_model else _FIXED | _OF_USER_MODELS | {"idata_kwargs": None}
    for name, only in fixed.items():
        if rest.pop(name, only) is not only:
            where = "" if user_model else " on build_model(...)"
            raise InputError(f"sample sets {name} itself. To control it, run pm.sample{where}.")
    compile_kwargs = dict(rest.pop("compile_kwargs", {}))
    if (backend := rest.pop("backend", None)) is not None:
        compile_kwargs["mode"] = get_mode("cvm" if backend == "c" else backend)
    init, initvals = rest.pop("init", "auto"), rest.pop("initvals", {})
    callback = rest.pop("callback", None)
    is_plain = init == "auto" and callback is None and isinstance(initvals, Mapping)
    sampler = _sampler(rest.pop("nuts_sampler", None), is_plain, compile_kwargs)
    if sampler != "pymc" and callback is not None:
        raise InputError(f"{sampler} calls no callback. Leave it out, or set nuts_sampler='pymc'.")
    defaults = _COUNTS | ({"tune": _NUTPIE_TUNE} if sampler == "nutpie" else {})
    counts = {name: _count(name, rest.pop(name, default)) for name, default in defaults.items()}
    nuts = dict(rest.pop("nuts", {}))
    nuts |= {name: rest.pop(name) for name in _OF_NUTS if name in rest}
    if compat.NEW_STACK or sampler == "nutpie":
        nuts |= rest.pop("nuts_sampler_kwargs", {})
    quiet, theme = rest.pop("quiet", False), rest.pop("progressbar_theme", None)
    return SamplerOptions(
        sampler=sampler,
        random_seed=rest.pop("random_seed", None),
        initvals=_starts(initvals),
        dense=_is_dense(init),
        nuts={"target_accept": _TARGET_ACCEPT} | nuts,
        has_own_target="target_accept" in nuts,
        compile_kwargs=compile_kwargs,
        densities=densities,
        callback=callback,
        progressbar=bool(rest.pop("progressbar", True)) and not quiet,
        theme=theme if isinstance(theme, Theme) else None,
        others=rest,
        **counts,
    )


def _count(name: str, value: object) -> int:
    least = _LEAST[name]
    if not isinstance(value, int | np.integer) or value < least:
        raise InputError(
            f"{option(name)} must be a whole number of at least {least}; got {value!r}."
        )
    return int(value)


def _sampler(name: str | None, is_plain: bool, compile_kwargs: Mapping[str, Any]) -> str:
    """Unless one is named, that which `pm.sample` would take."""
    if name is None:
        linker = compat.linker_name(compile_kwargs.get("mode"))
        suits_nutpie = is_plain and linker in ("NumbaLinker", "JAXLinker")
        return "nutpie" if suits_nutpie and compat.prefers_nutpie() else "pymc"
    require_choice("nuts_sampler", name, PACKAGES)
    if importlib.util.find_spec(name) is None:
        asked = either(f"nuts_sampler={name!r}", f"--sampler {name}")
        raise InputError(f"{asked} is not installed. Run: pip install {PACKAGES[name]}")
    return name


def _starts(initvals: Any) -> list[Point]:
    starts = initvals if isinstance(initvals, list | tuple) else [initvals]
    if not all(start is None or isinstance(start, Mapping) for start in starts):
        raise InputError("initvals must be a dict of values by variable, or a list of such dicts.")
    return [
        {getattr(variable, "name", variable): value for variable, value in start.items()}
        for start in starts
        if start
    ]


def _is_dense(init: object) -> bool | None:
    """Jittered starts are part of the mode search, so the chains do without."""
    adaptation = str(init).lower().removeprefix("jitter+")
    if adaptation not in ("auto", "adapt_diag", "adapt_diag_grad", "adapt_full"):
        raise InputError(
            f"init={init!r} cannot be used, since each chain starts in a mode that the search "
            "found. Use 'adapt_diag' or 'adapt_full', or leave it out."
        )
    return None if adaptation == "auto" else adaptation == "adapt_full"
