"""Notes on posteriors."""

from .note import Severity, kind
from .terms import either

UNBOUNDED = (
    "The density may be unbounded, as with a spike on a repeated value or a centred group scale "
    "that shrinks to zero. Use priors that rule this out, or a non-centred form."
)


@kind(Severity.INFO)
def one_mode() -> str:
    return "One mode holds nearly all the mass of those found."


@kind(Severity.INFO)
def modes_found(n_modes: int, n_starts: int, found_by: list[int]) -> str:
    *first, last = map(str, found_by)
    counts = f"{', '.join(first)} and {last}" if first else last
    if n_modes == 1:
        return f"The search found one mode, from {counts} of its {n_starts} starts."
    which = "the heaviest" if len(found_by) == 1 else f"the {len(found_by)} heaviest"
    return f"The search found {n_modes} modes. Of its {n_starts} starts, {counts} led to {which}."


def found_once(names: str, n_starts: int, n_ends: int) -> str:
    return (
        f"{n_starts} starts ended at {n_ends} different heights, and no two of them reached the "
        f"best values of {names}"
    )


def too_rugged(names: str) -> str:
    return f"the prior of {names} spans more peaks than a scan can tell apart"


def out_of_budget(names: str, budget: int) -> str:
    return f"the search of {names}, with several peaks, used up its {budget} gradients"


@kind(Severity.FAILURE)
def search_in_doubt(reasons: list[str]) -> str:
    return (
        f"The search for modes cannot be trusted: {'; '.join(reasons)}. "
        "Narrow the priors, or give starting values near the mode that you expect."
    )


@kind(Severity.INFO)
def unlike_laplace(masses: list[float]) -> str:
    return (
        f"Laplace's approximation gives {proportion(masses)}, but sees only the curvature at each "
        "peak. The importance sample covers both that shape and the draws, so its weights are used."
    )


def proportion(masses: list[float]) -> str:
    return " : ".join(f"{mass:.3f}" for mass in masses)


@kind(Severity.INFO)
def best_mode(n_others: int, gap: float | None) -> str:
    if gap is None:
        return "The search found one mode, and the chains start there."
    return (
        f"The chains start in the best of {n_others + 1} modes found. The next is {gap:.1f} log "
        "units lower, and by Laplace's approximation holds next to no mass."
    )


@kind(Severity.INFO)
def modes_over_blocks(masses: list[float]) -> str:
    """Only saved posteriors of earlier releases have it."""
    if len(masses) == 1:
        return "One mode is the best under every weighting of the blocks."
    return (
        f"{len(masses)} modes are within the noise between blocks, and share the draws in the "
        f"proportion {proportion(masses)}."
    )


@kind(Severity.INFO)
def mode_proportion(masses: list[float], error: float) -> str:
    return (
        f"{len(masses)} modes hold mass, in the proportion {proportion(masses)} "
        f"(importance sampling, error {error:.3f}). The draws represent them in that proportion."
    )


@kind(Severity.FAILURE)
def sampling_not_converged(model: str, problems: list[str]) -> str:
    cure = either(
        "Raise draws, tune or target_accept, or use tighter priors or a simpler model.",
        "Raise --draws or --tune, or use a simpler model.",
    )
    return f"Sampling {model} did not converge: {'; '.join(problems)}. {cure}"


@kind(Severity.FAILURE)
def sampling_failed(model: str, error: str) -> str:
    return f"Sampling {model} failed: {error}"


@kind(Severity.INFO)
def adjusted_likelihood() -> str:
    return "NUTS sampled the prior times a likelihood that is adjusted for blocks or weights."


@kind(Severity.INFO)
def widened(n_blocks: int) -> str:
    """Only saved posteriors of earlier releases have it."""
    return f"The draws are widened for dependence within {n_blocks} blocks."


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


@kind(Severity.INFO)
def close_rivals(groups: list[str]) -> str:
    return f"These have a close rival to their best basin: {', '.join(groups)}."
