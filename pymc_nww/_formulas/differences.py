"""Central differences, for the few derivatives that have no closed form."""

from collections.abc import Callable

from .ops import Array

_STENCILS = {4: (2 / 3, -1 / 12), 6: (3 / 4, -3 / 20, 1 / 60)}


def derivative(function: Callable[[Array], Array], x: Array, step: Array, order: int = 6) -> Array:
    """The derivative at x, with an error that falls as step ** order."""
    total = sum(
        weight * (function(x + multiple * step) - function(x - multiple * step))
        for multiple, weight in enumerate(_STENCILS[order], start=1)
    )
    return total / step
