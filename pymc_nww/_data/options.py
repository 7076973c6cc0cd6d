"""The data options as a user gives them."""

import numbers
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from .._errors import InputError, require_choice
from .._notes.terms import either, option
from .blocks import Block

CALM_MODES = ("separate", "censored")
WEIGHTS = ("seasonal",)


def is_auto(value: object) -> bool:
    return isinstance(value, str) and value == "auto"


def _finite(value: object) -> float:
    """NaN, which fails every comparison, for what is no finite number."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool) and value < np.inf:
        return float(value)
    return np.nan


@dataclass(frozen=True, eq=False, kw_only=True)
class DataOptions:
    """Making one refuses the options that no readings could make valid."""

    counts: ArrayLike | None = None
    resolution: float | str | None = None
    calm_limit: float | str = 0.0
    calms: str = "separate"
    block: Block | None = None
    weights: str | None = None

    def __post_init__(self) -> None:
        require_choice("calms option", self.calms, CALM_MODES)
        if not isinstance(self.weights, str | None):
            raise InputError("weights must be 'seasonal' or None. Give frequencies as counts.")
        if self.weights is not None:
            require_choice("weights option", self.weights, WEIGHTS)
        step, limit = self.resolution, self.calm_limit
        if not (step is None or is_auto(step) or _finite(step) > 0):
            words = either("'auto' or None", "auto or none")
            raise InputError(
                f"{option('resolution')} must be a positive step, {words}; got {step!r}."
            )
        if not (is_auto(limit) or _finite(limit) >= 0):
            raise InputError(
                f"{option('calm_limit')} must be a speed of 0 or more, or 'auto'; got {limit!r}."
            )

    @property
    def are_defaults(self) -> bool:
        unset = all(one is None for one in (self.counts, self.resolution, self.block, self.weights))
        return unset and (self.calm_limit, self.calms) == (0, "separate")

    def for_holdout(self) -> "DataOptions":
        """With the blocks that held-out scores need."""
        if self.counts is not None:
            raise InputError(
                "Held-out scores need the readings in time order, which counts do not keep. "
                "Pass the readings themselves, or name the models and rank them by AIC."
            )
        return replace(self, block="auto") if self.block is None else self
