"""Central differences, for the few derivatives that have no closed form."""

from collections.abc import Callable

from .ops import Operand, Result

_STENCILS = {4: (2 / 3, -1 / 12), 6: (3 / 4, -3 / 20, 1 / 60)}


def derivative(
    function: Callable[..., Result], x: Operand, step: Operand, order: int = 6
) -> Result:
    """The derivative at x, with an error that falls as step ** order."""
    first, *rest = (
        weight * (function(x + multiple * step) - function(x - multiple * step))
        for multiple, weight in enumerate(_STENCILS[order], start=1)
    )
    return sum(rest, first) / step
