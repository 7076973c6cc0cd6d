"""Notes on posteriors."""

from .note import Severity, kind
from .terms import either, option


@kind(Severity.INFO)
def one_mode() -> str:
    return "One mode holds all the posterior mass."


@kind(Severity.INFO)
def mode_proportion(masses: list[float], error: float) -> str:
    proportion = " : ".join(f"{mass:.3f}" for mass in masses)
    return (
        f"{len(masses)} modes hold mass, in the proportion {proportion} "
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
def widened(n_blocks: int) -> str:
    return f"The draws are widened for dependence within {n_blocks} blocks."


@kind(Severity.WARNING)
def unreliable_loo(model: str, count: int) -> str:
    return (
        f"The LOO score of {model} is unreliable: Pareto k is too high for {count} readings. "
        f"Use {option('method', 'holdout')}."
    )


@kind(Severity.WARNING)
def unreliable_own_loo(model: str, count: int) -> str:
    return (
        f"The LOO score of {model} is unreliable: Pareto k is too high for {count} readings. "
        "Take more draws, or look for outliers and for parameters that rest on a few readings."
    )


@kind(Severity.FAILURE)
def posterior_not_converged(model: str) -> str:
    return (
        f"The chains of {model} diverged, disagree or leave modes unweighed, "
        "so its score is in doubt. Its posterior's notes name the cure."
    )


@kind(Severity.WARNING)
def likelihood_not_checked(models: list[str]) -> str:
    return (
        f"It is not known whether {', '.join(models)} scored densities or the probabilities of "
        "steps and calms. The ranking holds only if all models did alike. "
        "Pass (idata, model) to have that checked."
    )


@kind(Severity.WARNING)
def potentials_not_scored(model: str, potentials: list[str]) -> str:
    return (
        f"LOO takes the potentials of {model} ({', '.join(potentials)}) as priors. "
        "If they are part of its likelihood, its score is wrong."
    )
