"""NUTS by PyMC, nutpie or NumPyro: compiled once, and run from a start without jitter."""

import inspect
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any, Protocol

import numpy as np
import pymc as pm
import xarray as xr
from pymc.initial_point import make_initial_point_fn
from pymc.step_methods.hmc import quadpotential

from ..._errors import warn
from ..._types import Floats
from .. import compat
from ..advice import for_own_use
from ..dependence.graph import SHARED_PREFIX, is_view
from ..models.flat import Density, Point, information_of
from ..progress import Interrupt, stage
from .options import SamplerOptions

MAX_DIMENSIONS_FOR_DENSE_MASS = 20
WEIGHT_OF_FIRST_MASS = 10  # in draws, as in PyMC

Groups = dict[str, xr.Dataset]
Advance = Callable[[float], None]


class Nuts(Protocol):
    options: SamplerOptions

    @property
    def density(self) -> Density | None:
        """The compiled function, over all value variables end to end, if Python can call it."""

    def run(self, start: Point, chains: int, seed: int, advance: Advance) -> Groups:
        """`advance` is told of the steps that the chains take."""


def compile_nuts(model: pm.Model, options: SamplerOptions) -> Nuts:
    kinds: dict[str, Callable[..., Nuts]]
    kinds = {"pymc": _PymcNuts, "nutpie": _Nutpie, "numpyro": _Numpyro}
    with stage(f"Compiling for {options.sampler}"), compat.without_stray_warnings(), for_own_use():
        return kinds[options.sampler](model, options)


def _unconstrained(model: pm.Model, start: Point) -> Floats:
    point = make_initial_point_fn(model=model, overrides=start)(0)
    return np.concatenate([np.ravel(point[value.name]) for value in model.value_vars])


def is_dense(options: SamplerOptions, size: int, most: int = MAX_DIMENSIONS_FOR_DENSE_MASS) -> bool:
    """A dense mass matrix undoes the strong correlations among a few parameters."""
    return size <= most if options.dense is None else options.dense


def _pm_sample(model: pm.Model, options: SamplerOptions, seed: int, **arguments: Any) -> Groups:
    result = pm.sample(
        options.draws,
        tune=options.tune,
        model=model,
        nuts_sampler=options.sampler,
        random_seed=seed,
        progressbar=False,
        quiet=True,
        **{"compute_convergence_checks": False} | options.others | arguments,
    )
    return compat.groups_of(result)


class _PymcNuts:
    def __init__(self, model: pm.Model, options: SamplerOptions) -> None:
        self.model, self.options = model, options
        self._function = model.logp_dlogp_function(ravel_inputs=True, **options.compile_kwargs)

    def density(self, point: Floats) -> list[Floats]:
        return self._function([point.astype(self._function.dtype)], extra_vars={})

    def _mass_matrix(self, point: Floats, seed: int) -> quadpotential.QuadPotential:
        """It starts from the curvature, since tuning from the identity can leave a mode."""
        size, covariance = point.size, None
        if size <= MAX_DIMENSIONS_FOR_DENSE_MASS:
            information = information_of(self.density, point)
            if np.isfinite(information).all() and np.linalg.eigvalsh(information)[0] > 0.01:
                covariance = np.linalg.inv(information).astype(point.dtype)
        weight = WEIGHT_OF_FIRST_MASS
        if is_dense(self.options, size):
            covariance = np.eye(size) if covariance is None else covariance
            return quadpotential.QuadPotentialFullAdapt(size, point, covariance, weight, rng=seed)
        variances = np.ones_like(point) if covariance is None else np.diag(covariance)
        return quadpotential.QuadPotentialDiagAdapt(size, point, variances, weight, rng=seed)

    def run(self, start: Point, chains: int, seed: int, advance: Advance) -> Groups:
        step = pm.NUTS(
            model=self.model,
            logp_dlogp_func=self._function,
            potential=self._mass_matrix(_unconstrained(self.model, start), seed),
            rng=seed,
            **self.options.nuts,
        )
        return run_step(self.model, self.options, step, start, chains, seed, advance)


def run_step(
    model: pm.Model,
    options: SamplerOptions,
    step: pm.NUTS,
    start: Point | list[Point],
    chains: int,
    seed: int,
    advance: Advance,
) -> Groups:
    """By PyMC's own sampler. `start` is for all chains, or for each."""

    def callback(**arguments: object) -> None:
        advance(1)
        if options.callback is not None:
            try:
                options.callback(**arguments)
            except KeyboardInterrupt:
                raise Interrupt from None

    return _pm_sample(
        model, options, seed, chains=chains, step=step, initvals=start, callback=callback
    )


class _Nutpie:
    """Called directly: `pm.sample` would compile for each start, and PyMC 5 would ignore it."""

    def __init__(self, model: pm.Model, options: SamplerOptions) -> None:
        self.model, self.options = model, options
        self._settings, self._compile_kwargs = dict(options.nuts), dict(options.compile_kwargs)
        if "max_treedepth" in self._settings:
            self._settings["maxdepth"] = self._settings.pop("max_treedepth")
        self._compile_kwargs.pop("mode", None)
        self._compile_kwargs["backend"] = "jax" if options.is_nutpie_on_jax else "numba"
        for name in {"backend", "gradient_backend"} & set(self._settings):
            self._compile_kwargs[name] = self._settings.pop(name)
        ignored = dict(options.others.get("idata_kwargs", {}))
        self._keeps_transformed = ignored.pop("include_transformed", False)
        if ignored:
            warn(
                f"nutpie ignores {', '.join(ignored)} in idata_kwargs. Set nuts_sampler='pymc'.",
                UserWarning,
            )
        # JAX compiles as it runs, so there is nothing to keep.
        self._compiled = self._compile() if self._compile_kwargs["backend"] == "numba" else None
        self.density = self._compiled and self._compiled.logp_func

    def _compile(self, start: Point | None = None) -> Any:
        import nutpie

        fixed: dict[str, Any] = {"initial_points": start, "jitter_rvs": set()}
        # Freezing copies a model, and would lose its adjusted likelihood. A view is frozen before.
        if is_view(self.model):
            fixed["freeze_model"] = False
        return nutpie.compile_pymc_model(
            self.model,
            var_names=self.options.others.get("var_names"),
            **self._compile_kwargs | fixed,
        )

    def run(self, start: Point, chains: int, seed: int, advance: Advance) -> Groups:
        import nutpie

        options, settings, told = self.options, dict(self._settings), 0
        if self._compiled is None:
            compiled = self._compile(start)
        else:
            point = _unconstrained(self.model, start).astype(float)
            compiled = replace(self._compiled, initial_point_func=lambda _=None: point.copy())
            # nutpie keeps its own copy of shared variables, which an adjustment has since changed.
            shared = compiled.logp_func.get_shared()
            changed = [one for one in shared if (one.name or "").startswith(SHARED_PREFIX)]
            compiled = compiled.with_data(**{one.name: one.get_value() for one in changed})

        def report(progress: list[Any]) -> None:
            nonlocal told
            done = sum(chain.finished_draws for chain in progress)
            advance(done - told)
            told = done

        known = inspect.signature(nutpie.sample).parameters
        if "progress_callback" in known:
            settings["progress_callback"] = report
        # Older releases of nutpie always keep the transformed values.
        if self._keeps_transformed and "store_unconstrained" in known:
            settings["store_unconstrained"] = True
        began = time.perf_counter()
        running = nutpie.sample(
            compiled,
            draws=options.draws,
            tune=options.tune,
            chains=chains,
            cores=options.others.get("cores"),
            seed=seed,
            save_warmup=not options.others.get("discard_tuned_samples", True),
            progress_bar=False,
            blocking=False,  # or Ctrl-C would give a short trace, padded with NaN
            **settings,
        )
        try:
            result = running.wait()
        except BaseException:
            with suppress(Exception):  # a sampler that failed has nothing to cancel
                running.cancel()
            raise
        return self._as_pymc_gives(compat.groups_of(result), time.perf_counter() - began)

    def _as_pymc_gives(self, groups: Groups, seconds: float) -> Groups:
        import nutpie

        posterior = groups["posterior"].assign_attrs(
            inference_library="nutpie",
            inference_library_version=nutpie.__version__,
            sampling_time=seconds,
            tuning_steps=self.options.tune,
        )
        if not self._keeps_transformed:
            names = {value.name for value in self.model.value_vars} - set(self.model.named_vars)
            posterior = posterior.drop_vars(names, errors="ignore")
        return groups | {"posterior": posterior} | compat.data_groups(self.model)


class _Numpyro:
    density: Density | None = None

    def __init__(self, model: pm.Model, options: SamplerOptions) -> None:
        self.model, self.options = model, options

    def run(self, start: Point, chains: int, seed: int, advance: Advance) -> Groups:
        options = self.options
        dense = {"dense_mass": is_dense(options, sum(map(np.size, start.values())))}
        if compat.NEW_STACK:
            arguments = {"nuts": {"jitter": False, **dense, **options.nuts}}
        else:
            given = options.others.get("nuts_sampler_kwargs", {})
            arguments = {
                "nuts": dict(options.nuts),
                "nuts_sampler_kwargs": {"jitter": False, "nuts_kwargs": dense, **given},
            }
        groups = _pm_sample(self.model, options, seed, chains=chains, initvals=start, **arguments)
        advance(chains * (options.tune + options.draws))
        return groups
