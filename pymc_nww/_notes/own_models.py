"""Notes on the search and the posterior of a user's own PyMC model."""

from .note import Severity, kind

_UNBOUNDED = (
    "The density may be unbounded, as with a spike on a repeated value or a centred group scale "
    "that shrinks to zero. Use priors that rule this out, or a non-centred form."
)


@kind(Severity.WARNING)
def two_maxima(name: str, gap: float) -> str:
    return (
        f"The readings of {name!r} give NWW two maxima, {gap:.1f} log units apart, and PyMC can "
        "settle in the lower one with no warning. Use pymc_nww.sample() in place of pm.sample(), "
        "or start from pymc_nww.find_map()."
    )


@kind(Severity.FAILURE)
def infinite_density() -> str:
    return (
        "The model's density is infinite for some parameters, so it has no maximum. A reading of "
        "zero does that under a shape below 1, also in a mixture. Give calms to pymc_nww.Recorded."
    )


@kind(Severity.FAILURE)
def no_finite_start(function: str) -> str:
    return (
        f"{function} failed: the log density is not finite at any start. Wind distributions need "
        "positive readings, so give zeros to pymc_nww.Recorded; model.debug() names other causes."
    )


@kind(Severity.FAILURE)
def no_map() -> str:
    return f"find_map did not converge from any start. {_UNBOUNDED}"


@kind(Severity.WARNING)
def higher_without_converging() -> str:
    return (
        "find_map returns the best proper maximum; "
        f"another search rose higher without converging. {_UNBOUNDED}"
    )


@kind(Severity.WARNING)
def maximised_over_missing(names: list[str]) -> str:
    return (
        f"The missing values of {', '.join(names)} cannot be integrated out, so the maximum is "
        "over them too, which biases it. Use sample, or leave those rows out."
    )


@kind(Severity.INFO)
def best_mode(n_others: int, gap: float | None) -> str:
    if gap is None:
        return "The search found one mode, and the chains start there."
    return (
        f"The chains start in the best of {n_others + 1} modes. The next is {gap:.1f} log units "
        "lower, and by Laplace's approximation holds next to no mass."
    )


@kind(Severity.INFO)
def close_rivals(groups: list[str]) -> str:
    return f"These have a close rival to their best basin: {', '.join(groups)}."


@kind(Severity.WARNING)
def modes_not_weighed(groups: list[str]) -> str:
    named = f" {close_rivals(groups)}" if groups else ""
    return (
        f"Several modes hold mass, and their proportions could not be measured.{named} "
        "The draws start in the best mode alone, so intervals of the parameters are too narrow. "
        "Sample such groups alone, or use priors that pick a basin."
    )


@kind(Severity.WARNING)
def no_mode_to_start_in() -> str:
    return (
        "The best basin has no proper mode, so the chains start in it "
        f"and no other is weighed. {_UNBOUNDED}"
    )
