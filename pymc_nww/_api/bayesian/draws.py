"""A posterior in one form, whether its model is the package's or a user's."""

from collections.abc import Callable, Mapping
from functools import cached_property, partial
from typing import Protocol

import numpy as np
import pymc as pm
import xarray as xr
from numpy.typing import ArrayLike

from ..._bayes.compat import Container, groups_of, is_container
from ..._bayes.draws.binder import BoundDraws
from ..._bayes.draws.posterior import Posterior, from_container, has_record, readings_dataset
from ..._bayes.draws.residuals import orthonormal
from ..._bayes.draws.user_wind import UserWind
from ..._bayes.models.builtin import OBSERVED
from ..._data.blocks import MIN_BLOCKS
from ..._data.dependence import automatic_blocks
from ..._data.observations import Observations
from ..._data.observe import with_blocks
from ..._energy.distribution import SpeedDistribution
from ..._energy.misfit import OfSpeed, Pairing, error_by_reading, relative_noise
from ..._energy.pooled import PooledWind
from ..._energy.random_effects import blocks_of_effects
from ..._energy.wind_figures import FamilyWind
from ..._errors import InputError, require_choice
from ..._estimation.likelihood import Likelihood
from ..._notes import energy as say
from ..._notes.data import blocks
from ..._notes.note import Note, of_kind
from ..._notes.sampling import sampling_not_converged, search_in_doubt
from ..._types import Floats, Ints
from ..energy_sources import require_no_choice

MAX_INTEGRATED_DRAWS = 2000
_FEW_CELLS = 16
MAX_TRACES = 6
_NOT_CONVERGED = Note.failure(
    "Sampling did not converge or left modes unweighed, so these figures are in doubt. "
    'See idata.posterior.attrs["notes"].'
)


class Draws(Protocol):
    """What `energy`, `predictive` and `plot_posterior` need. A pick is the number of a draw."""

    name: str
    size: int
    ceiling: float
    """Where the sensor clips the readings."""
    has_readings: bool
    """Whether `observations` are of the very wind that `wind` describes."""

    @property
    def label(self) -> str:
        """For a legend."""

    @property
    def observations(self) -> Observations: ...

    @property
    def readings(self) -> xr.DataArray:
        """The valid ones, as `simulate` gives them anew."""

    @property
    def notes(self) -> list[Note]:
        """Those that bear on energy figures."""

    @property
    def n_integrated(self) -> int:
        """How many draws energy figures can afford."""

    def wind(self, picks: Ints, with_calms: bool = True) -> SpeedDistribution:
        """Of all readings together. Separate calms can be left out."""

    @property
    def with_effects(self) -> Callable[[Ints], SpeedDistribution] | None:
        """As `wind`, with the variation of the model's random effects, if it has any."""

    def pairing(self) -> Pairing | None:
        """For the test of misfit. None if model and readings cannot be paired."""

    def simulate(self, picks: Ints, seed: int | None) -> Floats:
        """Shaped (pick, reading)."""

    def traces(self) -> tuple[dict[str, Floats], int]:
        """Some parameters' (chain, draw) arrays, and the number of all parameters."""


def thinned(draws: Draws, size: int) -> Ints:
    """Picks, evenly spread."""
    return np.linspace(0, draws.size - 1, min(size, draws.size)).astype(int)


class BuiltinDraws:
    ceiling, n_integrated = np.inf, MAX_INTEGRATED_DRAWS
    has_readings, with_effects = True, None

    def __init__(self, posterior: Posterior) -> None:
        self._posterior, self.observations = posterior, posterior.observations
        self.name = self.label = posterior.model.name
        self.size, self.simulate = len(posterior.flat), posterior.simulate

    @property
    def readings(self) -> xr.DataArray:
        return readings_dataset(self.observations.ordered_readings().round(12))[OBSERVED]

    @property
    def notes(self) -> list[Note]:
        notes = of_kind(self._posterior.notes, sampling_not_converged, search_in_doubt)
        if not (notes or self._posterior.converged):
            notes.append(_NOT_CONVERGED)
        if self.observations.by_block is None:
            notes.append(say.on_independence(self.observations.narrowing))
        return notes

    def wind(self, picks: Ints, with_calms: bool = True) -> SpeedDistribution:
        posterior = self._posterior
        calm_share = posterior.calm_share.ravel()[picks] * with_calms
        return FamilyWind.of(
            posterior.model.family, posterior.flat[picks], calm_share, self.observations
        )

    def pairing(self) -> Pairing:
        likelihood = Likelihood(self._posterior.model.family, self.observations)
        return Pairing.by_cell(self.observations, likelihood.cell_scores(self._posterior.typical()))

    def traces(self) -> tuple[dict[str, Floats], int]:
        names, draws = self._posterior.model.names, self._posterior.draws
        return dict(zip(names, np.moveaxis(draws, -1, 0), strict=True)), len(names)


class UserDraws:
    def __init__(self, whole: UserWind, rows: UserWind) -> None:
        """`rows` are those chosen of the `whole`."""
        self._whole, self.has_readings = whole, rows.has_readings
        self._rows, self.name = rows, f"the model of {rows.name}"
        self.size, self.ceiling, self.simulate = rows.draws.size, rows.ceiling, rows.simulate

    @cached_property
    def _pooled(self) -> PooledWind:
        return PooledWind(self._rows, thinned(self, PooledWind.N_PILOTS))

    @property
    def label(self) -> str:
        return self._rows.name + ("" if self._pooled.n_cells == 1 else ", rows pooled")

    @property
    def observations(self) -> Observations:
        return self._rows.observations

    @property
    def readings(self) -> xr.DataArray:
        return self._rows.valid_readings

    @property
    def notes(self) -> list[Note]:
        failed = self._rows.draws.posterior.attrs.get("converged") == 0
        doubts = [_NOT_CONVERGED] if failed else []
        if self._whole.scores is None:
            doubts.append(
                Note.info("Misfit is not tested, since the readings have no log-likelihood each.")
            )
        on_dependence = of_kind(self._whole.observations.notes, blocks) or [
            say.on_independence(self._whole.narrowing)
        ]
        return [*doubts, *self._rows.notes, *self._pooled.notes, *self._effects[1], *on_dependence]

    @cached_property
    def _effects(self) -> tuple[Ints | None, list[Note]]:
        return blocks_of_effects(self._whole, self._rows)

    @property
    def with_effects(self) -> Callable[[Ints], SpeedDistribution] | None:
        labels = self._effects[0]
        return None if labels is None else partial(self._pooled.at, blocks=labels)

    @property
    def n_integrated(self) -> int:
        return MAX_INTEGRATED_DRAWS // (1 if self._pooled.n_cells <= _FEW_CELLS else 2)

    def wind(self, picks: Ints, with_calms: bool = True) -> SpeedDistribution:
        wind = self._pooled.at(picks)
        return wind if with_calms or not self.observations.calm_share else wind.without_calms()

    def pairing(self) -> Pairing | None:
        whole, rows, observations = self._whole, self._rows, self.observations
        clipped = np.any(observations.speeds >= self.ceiling)
        if clipped or not self.has_readings or whole.scores is None:
            return None
        labels, speeds = rows.block_labels, np.asarray(observations.readings)
        if labels is None and (whole.narrowing or 1) > 1:
            moments = whole.moments[rows.valid[whole.valid]] if rows.is_part else whole.moments
            if np.unique(moments).size < MIN_BLOCKS:
                return None
            labels = automatic_blocks(moments)
            observations = with_blocks(observations, labels)
        groups = np.arange(speeds.size) if labels is None else labels
        weights = observations.row_weights
        weights = np.ones(speeds.size) if weights is None else weights[weights > 0]
        scores = np.empty((speeds.size, 0)) if rows.is_part else whole.scores
        basis = orthonormal(np.c_[np.ones(speeds.size), scores] * weights[:, None])
        has_covariates = rows.is_part or self._pooled.n_cells > 1

        def noise(of: OfSpeed) -> float:
            values = of(speeds)
            expected = rows.row_means(rows.draws.typical, of) if has_covariates else values.mean()
            error = error_by_reading(weights * (values - expected), basis, groups)
            # A record that happens to lack the strongest winds also understates their variance.
            if_true = float(np.sqrt(weights @ weights * rows.unexplained_variance(of)))
            return relative_noise(max(error, if_true), float(weights @ values))

        return Pairing(observations, noise, has_covariates)

    def traces(self) -> tuple[dict[str, Floats], int]:
        return self._rows.traces(MAX_TRACES)


def draws_of(
    idata: Container,
    model: pm.Model | None,
    var_name: str | None,
    rows: ArrayLike | None = None,
    data: Mapping[str, ArrayLike] | None = None,
) -> Draws:
    """A posterior of ``sample(data)`` knows its model, whichever is open."""
    if not is_container(idata) or "posterior" not in groups_of(idata):
        raise InputError(
            f"This needs a posterior from pymc_nww.sample or pm.sample; got {type(idata).__name__} "
            "without one."
        )
    if model is None and has_record(idata):
        require_no_choice(rows, data, "a posterior of sample(data)")
        if var_name is not None:
            require_choice("var_name", var_name, [OBSERVED])
        return BuiltinDraws(from_container(idata))
    model = pm.Model.get_context(error_if_none=False) if model is None else model
    if not isinstance(model, pm.Model):
        raise InputError(
            "This posterior does not record its model, as one made by pymc_nww.sample(data) does. "
            "Pass the pm.Model as model=, or call this inside the model's block."
        )
    whole = UserWind(BoundDraws(idata, model), var_name)
    return UserDraws(whole, whole.chosen(rows, data))
