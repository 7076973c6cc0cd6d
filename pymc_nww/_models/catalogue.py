"""Every model that can be fitted. A new baseline or model is one entry here."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from .._errors import InputError, require_choice
from .._formulas import baselines
from .._formulas.baselines import RAYLEIGH, Baseline
from .._formulas.family import Component, Family
from .._formulas.links import HAZARD, ODDS, PLAIN, Link
from .._types import Bools, Floats
from .parameters import SCALE, WEIGHT, Parameter

Ingredient = tuple[Baseline, *tuple[Parameter, ...]]

BASELINES: dict[str, Ingredient] = {
    "weibull": (baselines.WEIBULL, Parameter("k", "shape", 0.02, 1e3, 2.0, 0.75), SCALE),
    "gamma": (baselines.GAMMA, Parameter("k", "shape", 0.01, 1e4, 2.5, 1.0), SCALE),
    "lognormal": (baselines.LOGNORMAL, Parameter("sigma", "shape", 1e-3, 50, 0.6, 0.75), SCALE),
    "loglogistic": (baselines.LOGLOGISTIC, Parameter("k", "shape", 0.02, 1e3, 2.5, 0.75), SCALE),
    "gompertz": (baselines.GOMPERTZ, Parameter("eta", "shape", 1e-60, 1e5, 0.3, 2.0), SCALE),
}
_WEIBULL = BASELINES["weibull"]
_NORMAL: Ingredient = (
    baselines.NORMAL,
    Parameter("mu", "location", -100, 100, 1.0, 1.0),
    Parameter("sigma", "scale", 1e-5, 100, 0.5, 1.0),
)


@dataclass(frozen=True)
class Model:
    name: str
    title: str
    family: Family
    parameters: tuple[Parameter, ...]
    ordered_by: str | None = None
    """If the first two components can swap, the parameter that is smaller in the first."""

    @property
    def names(self) -> list[str]:
        return [parameter.name for parameter in self.parameters]

    def named(self, values: Iterable[float]) -> dict[str, float]:
        return dict(zip(self.names, map(float, values), strict=True))

    def require_possible(self, constrained: Floats) -> None:
        """Refuses saved values, with the parameters on the last axis, that give no distribution."""
        for parameter, values in zip(self.parameters, constrained.T, strict=True):
            possible = np.isfinite(values)
            if parameter.kind == "weight":
                possible &= (values >= 0) & (values <= 1)
            elif parameter.kind != "location":
                possible &= values > 0
            if not possible.all():
                raise ValueError(f"{parameter.name} cannot be {values[~possible][0]:g}")

    def out_of_order(self, constrained: Floats) -> Bools:
        if self.ordered_by is None:
            return np.zeros(constrained.shape[:-1], dtype=bool)
        first, second = (self.names.index(f"{self.ordered_by}{number}") for number in (1, 2))
        return constrained[..., first] > constrained[..., second]

    def ordered(self, constrained: Floats) -> Floats:
        """The same distributions, with components swapped where they are out of order."""
        if self.ordered_by is None:
            return constrained
        swapped = np.concatenate([constrained[..., [2, 3, 0, 1]], constrained[..., 4:]], axis=-1)
        if self.family.free_weight:
            weight = self.names.index(WEIGHT.name)
            swapped[..., weight] = 1 - constrained[..., weight]
        return np.where(self.out_of_order(constrained)[..., None], swapped, constrained)

    def __reduce__(self) -> tuple[object, tuple[str]]:
        return get_model, (self.name,)


def _single(name: str, title: str, ingredient: Ingredient) -> Model:
    return Model(name, title, Family((Component(PLAIN, ingredient[0]),)), ingredient[1:])


def _mixture(
    name: str,
    title: str,
    parts: list[tuple[Link, Ingredient]],
    free_weight: bool,
    ordered_by: str | None = None,
) -> Model:
    components = tuple(Component(link, ingredient[0]) for link, ingredient in parts)
    parameters = [p.numbered(i) for i, (_, own) in enumerate(parts, start=1) for p in own[1:]]
    if free_weight:
        parameters += [WEIGHT, replace(WEIGHT, name="w12")][: len(parts) - 1]
    return Model(name, title, Family(components, free_weight), tuple(parameters), ordered_by)


def _class_member(first: str, second: str, free_weight: bool) -> Model:
    name = f"normal_g:{first}:{second}:free" if free_weight else f"normal_g:{first}:{second}"
    # Log-logistic odds and a Weibull's cumulative hazard are the same function.
    ordered_by = "lam" if (first, second) == ("loglogistic", "weibull") else None
    return _mixture(
        name, name, [(ODDS, BASELINES[first]), (HAZARD, BASELINES[second])], free_weight, ordered_by
    )


_PAPER = [
    _mixture("nww", "NWW", [(ODDS, _WEIBULL), (HAZARD, _WEIBULL)], False),
    _single("weibull", "Weibull", _WEIBULL),
    _single("normal", "Normal", _NORMAL),
    _mixture("weibull_mixture", "Weibull mixture", [(PLAIN, _WEIBULL)] * 2, True, "lam"),
    _mixture("normal_mixture", "Normal mixture", [(PLAIN, _NORMAL)] * 2, True, "mu"),
]
_CLASS = [_class_member(*choice) for choice in product(BASELINES, BASELINES, (False, True))]
_FURTHER = [
    _single("gamma", "Gamma", BASELINES["gamma"]),
    _single("lognormal", "Log-normal", BASELINES["lognormal"]),
    _single("rayleigh", "Rayleigh", (RAYLEIGH, Parameter("sigma", "scale", 1e-7, 1e7, 0.8, 1.0))),
    # A plain log-normal predicts as well, but its tail can take over the mean cube.
    _mixture(
        "triple_mixture",
        "Triple mixture",
        [(PLAIN, _WEIBULL), (PLAIN, _WEIBULL), (HAZARD, BASELINES["lognormal"])],
        True,
        "lam",
    ),
]

MODELS = {model.name: model for model in _PAPER + _CLASS + _FURTHER}
PAPER_MODELS = tuple(model.name for model in _PAPER)
CANDIDATES = tuple(name for name in MODELS if name != "normal_g:weibull:weibull")
"""Every model once, since that member of the class is NWW."""
AUTO_CANDIDATES = tuple(model.name for model in _PAPER + _CLASS if model.name in CANDIDATES)
CHOICES = ("auto", "average")
"""Names that stand for a way of using the candidates, and not for one model."""


def get_model(name: str) -> Model:
    if isinstance(name, str) and name in MODELS:
        return MODELS[name]
    if isinstance(name, str) and name.startswith("normal_g"):
        for baseline in name.split(":")[1:3]:
            require_choice("baseline", baseline, BASELINES)
        raise InputError(
            f"Unknown model {name!r}. Write normal_g:G1:G2 or normal_g:G1:G2:free, "
            f"with G1 and G2 from: {', '.join(BASELINES)}."
        )
    named = [model.name for model in _PAPER + _FURTHER]
    require_choice("model", name, [*named, "normal_g:G1:G2", "normal_g:G1:G2:free", *CHOICES])
    raise InputError(f"{name!r} is a choice among models. Name one model here.")


def model_names(models: Sequence[str] | str | None) -> list[str]:
    """Checked, without repeats, and with 'all' spelled out. None stands for the paper's five."""
    if models is None:
        return list(PAPER_MODELS)
    if not isinstance(models, Iterable):
        raise InputError(f"models must be a model's name or a list of names; got {models!r}.")
    names = [models] if isinstance(models, str) else list(models)
    if not names:
        raise InputError(
            "models is empty. Name at least one, or leave it out for the paper's five."
        )
    names = [spelled for name in names for spelled in (CANDIDATES if name == "all" else [name])]
    return list(dict.fromkeys(name if name in CHOICES else get_model(name).name for name in names))
