"""Checks of priors and posteriors."""

from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from ..._bayes.posterior import from_container
from ..._bayes.priors import Priors
from ..._bayes.simulation import prior_draws, simulated_records
from ..._bayes.stacks import Container
from ..._data.observe import observe
from ..._data.options import DataOptions
from ..._models.catalogue import get_model

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def predictive(idata: Container, draws: int = 100, random_seed: int | None = None) -> Container:
    """Simulated records from a posterior of `sample`, rounded and with calms as the data are.

    Returns a new container for ``az.plot_ppc`` (ArviZ 0.x) or ``az.plot_ppc_dist`` (1.x), whose
    ``observed_data`` holds all valid readings, sorted. Simulated readings are independent.
    """
    return simulated_records(from_container(idata), draws, random_seed)


def plot_posterior(idata: Container, title: str | None = None) -> "Figure":
    """For a posterior of `sample`: the density band over the histogram, calibration and traces."""
    from ..._presentation import posterior_plots

    return posterior_plots.plot_posterior(from_container(idata), title)


def plot_prior(
    data: ArrayLike,
    model: str = "nww",
    counts: ArrayLike | None = None,
    resolution: float | str | None = None,
    calm_limit: float | str = 0.0,
    calms: str = "separate",
    priors: Priors = None,
) -> "Figure":
    """The densities and mean speeds that the priors of `sample` allow, beside the readings'."""
    from ..._presentation import posterior_plots

    options = DataOptions(counts=counts, resolution=resolution, calm_limit=calm_limit, calms=calms)
    record, observations = get_model(model), observe(data, options)
    draws = prior_draws(record, observations.unit, priors)
    return posterior_plots.plot_prior(record, observations, draws)
