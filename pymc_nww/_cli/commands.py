"""The commands on a whole record."""

from pathlib import Path
from typing import Any

from .._api.compare import Comparison, compare_observations
from .._api.fit import Fit, fit_observations, load_fit
from .._presentation.text import number
from .job import Job
from .outcome import Outcome


def _posterior_of(idata: Any) -> Any:
    from .._bayes.posterior import from_container

    return from_container(idata)


def _estimate_lines(comparison: Comparison) -> list[str]:
    rows = {}
    for name, one in comparison.fits.items():
        pairs = (
            one._table().iloc[:, :2]
            if isinstance(one, Fit)
            else _posterior_of(one).summary().iloc[:, :2]
        )
        rows[name] = [
            f"{p} {number(value)} ({number(error)})" for p, (value, error) in pairs.iterrows()
        ]
    width = max(map(len, rows))
    return [f"  {name:{width}}  " + "  ".join(cells) for name, cells in rows.items()]


def compare(job: Job) -> Outcome:
    options = job.sampler_options if job.args.bayes else job.fit_options
    found = compare_observations(
        job.observations, job.models, job.method, options, job.record.attrs["files"], job.progress
    )
    heading = (
        "Posterior means (standard deviations):"
        if job.args.bayes
        else "Estimates (standard errors):"
    )
    sections = ["", heading, *_estimate_lines(found), *found._tables(), *found.notes, found.verdict]
    summary = found.to_dict()
    if job.args.bayes:
        summary["fits"] = {name: _posterior_summary(idata) for name, idata in found.fits.items()}
    return Outcome(
        sections,
        summary,
        found.table,
        found.plot,
        found.fits[found.table.index[0]],
        found.best is not None,
    )


def _fit_or_sample(job: Job) -> Any:
    name = job.models[0]
    if not job.args.bayes:
        job.progress(f"Fitting {name}")
        found = fit_observations(job.observations, name, progress=job.progress, **job.fit_options)
        return Fit(found, job.record.attrs["files"])
    observations = job.observations
    job.progress(f"Sampling {name}")
    from .._api.bayes import sample_observations

    return sample_observations(observations, name, None, job.sampler_options)


def _posterior_summary(idata: Any) -> dict[str, Any]:
    posterior = _posterior_of(idata)
    summary = {name: getattr(posterior, name) for name in ("converged", "mode_weights", "notes")}
    return {
        "model": posterior.model.name,
        "posterior": posterior.summary().to_dict("index"),
        **summary,
    }


def fit(job: Job) -> Outcome:
    args, result = job.args, _fit_or_sample(job)
    if args.bayes:
        from .._api.bayes import plot_posterior

        posterior = _posterior_of(result)
        table = posterior.summary(args.level)
        sections = ["", f"Posterior of {posterior.model.name}:", table, *posterior.notes]
        return Outcome(
            sections,
            _posterior_summary(result),
            table,
            lambda title: plot_posterior(result, title),
            result,
            posterior.converged,
        )
    table = result._table(args.level, "profile" if args.profile else "wald")
    sections, summary = ["", f"{result.model} by maximum likelihood:", table], result.to_dict()
    if result.converged:
        gof = result.gof(args.bootstrap, args.seed or 0)
        sections.append("  ".join(f"{name} {number(value, name)}" for name, value in gof.items()))
        summary |= {
            "gof": gof,
            "level": args.level,
            "confint": dict(zip(table.index, table.iloc[:, 2:].to_numpy(), strict=True)),
        }
    return Outcome(
        [*sections, *result._remarks()], summary, table, result.plot, result, result.converged
    )


def _load(path: str) -> Any:
    if Path(path).is_file():
        with open(path, "rb") as file:
            if file.read(4) == b"\x89HDF":
                from .._bayes.stacks import load_netcdf

                return load_netcdf(Path(path))
    return load_fit(path)


def energy(job: Job) -> Outcome:
    figures_of = job.energy_function()
    result = _load(job.args.load) if job.args.load else _fit_or_sample(job)
    if isinstance(result, Fit) and not result.converged:
        return Outcome(
            ["", *result._remarks()], result.to_dict(), result._table(), result.plot, result, False
        )
    figures = figures_of(result)
    remarks = list(result._estimate.notes) if isinstance(result, Fit) else []
    converged = isinstance(result, Fit) or _posterior_of(result).converged
    summary = figures.to_dict() | {"notes": [*remarks, *figures.notes]}
    return Outcome(
        ["", *remarks, *figures._sections()],
        summary,
        figures.table,
        figures.plot,
        result,
        converged,
    )
