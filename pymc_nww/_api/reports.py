"""Full reports for the command line, also of posteriors, which are ArviZ's objects and not ours."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from .._notes.fitting import close_second_maximum
from .._notes.note import of_kind, sentences
from .._presentation.reports import Report, Result, doubts, limit_labels, named_numbers, unsaid
from .._presentation.text import Summary
from .fitted import Fit

if TYPE_CHECKING:
    from .._bayes.compat import Container


def full_report(result: Result, **options: Any) -> Report:
    return result._full_report(**options)


def energy_report(figures: Result, basis: "Fit | Container") -> Report:
    """With the warnings and notes of the fit or posterior that the figures come from."""
    if isinstance(basis, Fit):
        observations, converged = basis._estimate.observations, basis.converged
        # That doubt is about parameters. `energy` has its own say if a figure moves.
        aside = sentences(of_kind(basis._estimate.notes, close_second_maximum))
        warnings, notes = unsaid(basis.to_dict()["warnings"], aside), unsaid(basis.notes, aside)
    else:
        from .._bayes.draws.posterior import from_container

        posterior = from_container(basis)
        observations, converged = posterior.observations, posterior.converged
        warnings, notes = [], sentences(observations.notes)
    report = figures._full_report()
    return replace(
        report,
        warnings=unsaid([*report.warnings, *warnings], ()),
        notes=[*report.notes, *notes],
        summary=lambda: report.summary() | {"notes": unsaid([*notes, *report.notes], ())},
        observations=observations,
        converged=converged,
    )


def posterior_report(idata: "Container", level: float = 0.95) -> Report:
    from .._bayes.draws.posterior import from_container, parameter_summary
    from .bayesian.checks import plot_posterior

    posterior, table = from_container(idata), parameter_summary(idata, level)
    means = named_numbers(table["mean"].to_dict())
    summary: Summary = {
        "model": posterior.model.name,
        "posterior": table.to_dict("index"),
        "level": level,
        "converged": posterior.converged,
        "mode_weights": posterior.mode_weights,
        "notes": sentences(posterior.notes),
    }
    return Report(
        headline=[f"Posterior of {posterior.model.name}, with means {means}."],
        warnings=doubts(posterior.notes),
        body=[table.rename(columns=limit_labels(level))],
        notes=summary["notes"],
        table=table,
        summary=lambda: summary,
        plot=lambda title: plot_posterior(idata, title),
        observations=posterior.observations,
        converged=posterior.converged,
    )
