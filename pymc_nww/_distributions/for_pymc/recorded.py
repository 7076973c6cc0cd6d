"""A distribution as a sensor records it: rounded, and with calms."""

import logging
import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.typing import ArrayLike
from pymc.distributions.dist_math import check_parameters
from pymc.distributions.distribution import Distribution, SymbolicRandomVariable, support_point
from pymc.distributions.shape_utils import (
    change_dist_size,
    implicit_size_from_params,
    rv_size_is_none,
)
from pymc.logprob.abstract import MeasurableOp
from pymc.pytensorf import extract_obs_data
from pymc.util import check_dist_not_registered
from pytensor.graph.basic import Apply, Variable
from pytensor.graph.traversal import ancestors
from pytensor.tensor import TensorLike, TensorVariable
from pytensor.tensor.random.utils import normalize_size_param

from ..._data.observation_model import ObservationModel
from ..._data.observe import observe
from ..._data.validation import DataOptions, as_speeds, is_auto, speed_column
from ..._errors import DataWarning, InputError, warn
from ..._formulas.logspace import restore_infinity
from ..._types import Floats
from .baselines import require_baseline
from .distinct import AS_WRITTEN, fixed_value, on_distinct_values
from .internals import (
    change_dist_size_dispatch,
    logcdf_dispatch,
    logprob_dispatch,
    support_point_dispatch,
)
from .law import over_size, with_indexes
from .nww import remember_model
from .parts import DOMAIN, WeightedParts, required, wind_of
from .tensor_ops import TENSOR, as_float

_LOGGER = logging.getLogger("pymc_nww")
_MAX_OFF_STEP = 0.05


class RecordedRV(SymbolicRandomVariable):
    """Marks `draws` as the readings of a wind. They are built outside, as `NormalGRV`'s are."""

    name = "recorded"
    extended_signature = "(),(),()->()"
    _print_name = ("Recorded", "\\operatorname{Recorded}")

    def __init__(self, *args: object, settings: ObservationModel, **kwargs: object) -> None:
        self.settings = settings
        super().__init__(*args, **kwargs)

    def __eq__(self, other: object) -> bool:
        same_settings = isinstance(other, RecordedRV) and self.settings == other.settings
        return same_settings and super().__eq__(other)

    def __hash__(self) -> int:
        return hash((type(self), self.settings))

    def dist_params(self, node: Apply) -> tuple[TensorVariable, ...]:
        return tuple(node.inputs[: 1 if self.settings.censored else 2])

    @classmethod
    def rv_op(
        cls,
        dist: TensorVariable,
        calm_share: TensorVariable,
        *,
        settings: ObservationModel,
        size: TensorLike | None = None,
    ) -> TensorVariable:
        size = normalize_size_param(size)
        if rv_size_is_none(size):
            size = implicit_size_from_params(dist, calm_share, ndims_params=(0, 0))
        elif dist.ndim and _has_discrete_parent(dist):
            # Its own size may be read off that variable, which then could not be marginalised.
            dist = change_dist_size(dist, size)
        draws = _draws(settings, dist, calm_share, size)
        inner = [variable.type() for variable in (dist, calm_share, draws)]
        op = cls(inputs=inner, outputs=[inner[-1].copy()], settings=settings)
        return op(dist, calm_share, draws)


def _has_discrete_parent(dist: TensorVariable) -> bool:
    return any(
        parent.name
        and parent.owner
        and isinstance(parent.owner.op, MeasurableOp)
        and "int" in parent.dtype
        for parent in ancestors([dist])
    )


def _draws(
    settings: ObservationModel,
    dist: TensorVariable,
    calm_share: TensorVariable,
    size: TensorVariable,
) -> TensorVariable:
    if settings.condition > -math.inf:
        speeds = _draws_above(wind_of(dist), settings.condition, size)
    else:
        speeds = as_float(change_dist_size(dist, size))

    def hurdle(
        speeds: TensorVariable, share: TensorVariable, chance: TensorVariable
    ) -> TensorVariable:
        readings = pt.where(chance < share, 0.0, settings.wind_reading(speeds, TENSOR))
        return required(readings, share >= 0, share <= 1)

    if settings.censored:
        return _as_one_node(partial(settings.reading, xp=TENSOR), speeds)
    return _as_one_node(hurdle, speeds, calm_share, pm.Uniform.dist(size=size))


def _draws_above(wind: WeightedParts, floor: float, size: TensorVariable) -> TensorVariable:
    uniforms = pm.Uniform.dist(size=size), pm.Uniform.dist(size=size)
    if any(part.foreign is not None for part in wind.parts):
        return wind.draw_above(floor, *uniforms)
    return _as_one_node(
        lambda choice, share, *tensors: wind.given(tensors).draw_above(floor, choice, share),
        *uniforms,
        *wind.tensors,
    )


class _ElementwiseDraws(SymbolicRandomVariable):
    """Unlike a plain OpFromGraph it has a signature, by which pymc-extras can marginalise."""

    name = "recorded_draws"


def _as_one_node(
    function: Callable[..., TensorVariable], *inputs: TensorVariable
) -> TensorVariable:
    """PyMC simplifies a model's whole graph for each logp, and would spend most of it on draws."""
    inner = [variable.type() for variable in inputs]
    signature = ",".join("()" for _ in inputs) + "->()"
    return _ElementwiseDraws(inner, [function(*inner)], extended_signature=signature)(*inputs)


def _log_given_condition(
    settings: ObservationModel,
    wind: WeightedParts,
    lower: TensorVariable,
    upper: TensorVariable,
    quick: bool = False,
) -> TensorVariable:
    """The log probability of intervals, among the speeds that the wind's distribution covers."""
    if settings.condition == -math.inf:
        return restore_infinity(TENSOR, wind.log_between(lower, upper, quick))
    if lower.ndim == 1 and wind.is_open and all(tensor.ndim == 0 for tensor in wind.tensors):
        # As one more interval, the condition adds nothing to compile.
        logs = wind.log_between(
            pt.concatenate([lower, as_float([settings.condition])]),
            pt.concatenate([upper, as_float([math.inf])]),
            quick,
        )
        return restore_infinity(TENSOR, logs[:-1]) - logs[-1]
    logs = wind.log_between(lower, upper, quick)
    return restore_infinity(TENSOR, logs) - wind.logsf(as_float(settings.condition))


def _logp(
    settings: ObservationModel,
    wind: WeightedParts,
    calm_share: TensorVariable,
    value: TensorVariable,
) -> TensorVariable:
    missing, reading = pt.isnan(value), settings.recorded(value, TENSOR)
    is_calm = (value >= 0) & (reading <= settings.highest_calm)
    # Whatever the wind does not explain is evaluated at a harmless speed, for finite gradients.
    unused = missing if settings.censored and settings.resolution else missing | is_calm
    x = pt.where(unused, settings.wind_reading(as_float(settings.threshold + 1), TENSOR), reading)
    if settings.resolution:
        logp = _log_given_condition(settings, wind, *settings.cell_of(x, TENSOR), quick=True)
    else:
        logp, threshold = restore_infinity(TENSOR, wind.logpdf(x)), as_float(settings.threshold)
        if settings.censored:
            calm = (
                wind.log_between(as_float(-math.inf), threshold)
                if settings.is_floored
                else -math.inf
            )
            logp = pt.where(is_calm, restore_infinity(TENSOR, as_float(calm)), logp)
        elif settings.is_floored:
            logp -= wind.logsf(threshold)
    if not settings.censored:
        share = pt.where(missing, 1.0, pt.where(is_calm, calm_share, 1 - calm_share))
        logp = pt.where(is_calm, 0.0, logp) + pt.log(share)
    if settings.is_floored:
        logp = pt.where(value < 0, -math.inf, logp)
    return pt.where(missing, 0.0, logp)


def _logcdf(
    settings: ObservationModel,
    wind: WeightedParts,
    calm_share: TensorVariable,
    value: TensorVariable,
) -> TensorVariable:
    upper = settings.highest_speed(value, TENSOR) if settings.is_floored else value
    log = _log_given_condition(settings, wind, pt.full_like(upper, settings.condition), upper)
    if not settings.censored:
        log = pt.where(upper > settings.condition, log, -math.inf) + pt.log1p(-calm_share)
        with_calms = pt.log(calm_share + pt.exp(log))
        log = pt.where((value >= 0) & (calm_share > 0), with_calms, log)
    return pt.where(value < 0, -math.inf, log) if settings.is_floored else log


def _evaluate(
    formula: Callable[
        [ObservationModel, WeightedParts, TensorVariable, TensorVariable], TensorVariable
    ],
    op: RecordedRV,
    value: TensorLike,
    dist: TensorVariable,
    calm_share: TensorVariable,
    draws: TensorVariable,
) -> TensorVariable:
    wind, value = wind_of(dist), pt.as_tensor_variable(value)

    def checked(
        value: TensorVariable, share: TensorVariable, *tensors: TensorVariable
    ) -> TensorVariable:
        own = wind.given(tensors)
        result = formula(op.settings, own, share, value)
        return check_parameters(result, *own.conditions, share >= 0, share <= 1, msg=DOMAIN)

    params = [calm_share, *wind.tensors]
    if wind.is_open:
        result = on_distinct_values(checked, value, params)
    else:
        result = checked(as_float(value), *params)
    pairs = zip(result.type.broadcastable[::-1], draws.type.broadcastable[::-1], strict=False)
    if result.ndim < draws.ndim or any(single and not also for single, also in pairs):
        return over_size(result, draws.shape)
    return result


@logprob_dispatch.register(RecordedRV)
def logprob_recorded(
    op: RecordedRV, values: list[TensorVariable], *inputs: TensorVariable, **_: object
) -> TensorVariable:
    return _evaluate(_logp, op, values[0], *inputs)


@logcdf_dispatch.register(RecordedRV)
def logcdf_recorded(
    op: RecordedRV, value: TensorVariable, *inputs: TensorVariable, **_: object
) -> TensorVariable:
    return _evaluate(_logcdf, op, value, *inputs)


@support_point_dispatch.register(RecordedRV)
def support_point_recorded(
    op: RecordedRV, rv: TensorVariable, dist: TensorVariable, *_: TensorVariable
) -> TensorVariable:
    return pt.full(
        rv.owner.inputs[2].shape, op.settings.wind_reading(as_float(support_point(dist)), TENSOR)
    )


@change_dist_size_dispatch.register(RecordedRV)
def change_size_recorded(
    op: RecordedRV, rv: TensorVariable, new_size: TensorVariable, expand: bool = False
) -> TensorVariable:
    size = (*new_size, *rv.shape) if expand else new_size
    return RecordedRV.rv_op(*rv.owner.inputs[:2], settings=op.settings, size=size)


def _with_counted_components(dist: TensorVariable) -> TensorVariable:
    """Under dims, a mixture's graph does not say how many components there are to take apart."""
    if not isinstance(dist.owner.op, pm.Mixture.rv_type) or len(dist.owner.inputs) != 3:
        return dist
    _, weights, components = dist.owner.inputs
    if weights.type.shape[-1] is not None:
        return dist
    count = int(weights.shape[-1].eval(mode=AS_WRITTEN))
    return pm.Mixture.rv_op(
        pt.specify_shape(weights, (*weights.type.shape[:-1], count)), components
    )


class Recorded(Distribution):
    r"""A distribution as a sensor records it: rounded, and with calms and gaps.

    It wraps the distribution of the true speed, as ``pm.Censored`` wraps one in bounds. A calm is a
    reading so low that the sensor could not tell it from still air. If the true speed has the cdf
    :math:`F`, and readings are rounded to a step :math:`r`, then

    .. math::

        P(\text{calm}) &= F(t), \\
        P(v) &= F(v + r/2) - F(v - r/2)

    for a reading :math:`v` above the calms. The threshold :math:`t` is the highest speed that is
    recorded as a calm, such as 0.05 for zeros at a step of 0.1. With a `calm_share` :math:`p`, the
    calms have a probability of their own, as in a hurdle model:

    .. math::

        P(\text{calm}) &= p, \\
        P(v) &= (1 - p)\,\frac{F(v + r/2) - F(v - r/2)}{1 - F(t)}.

    For exact readings, the density at :math:`v` takes the place of the difference, and :math:`t` is
    `calm_limit`. Draws are rounded, with 0 for a calm, and ``pm.logcdf`` is that of such draws.

    ``Recorded.dist(dist, resolution, calm_limit, calm_share)`` gives an unnamed distribution, which
    belongs to no model.

    Parameters
    ----------
    name : str
        The variable's name in the model.
    dist : unnamed distribution
        The distribution of the true speed. It is continuous and univariate, has a logcdf, and is
        made with ``.dist()``, such as that of `NWW`, `NormalG`, ``pm.Weibull``, ``pm.Mixture`` or
        ``pm.Truncated``.
    resolution : float or "auto", optional
        The step to which the readings are rounded. By default they are taken as exact. "auto"
        detects the step as :func:`~pymc_nww.fit` does, and logs what it found at level INFO. It
        needs `observed` to be an array, and not ``pm.Data``.
    calm_limit : float or "auto", default 0.0
        Readings at or under this speed are calms. "auto" detects a sensor's floor or starting
        threshold, on the same terms as for `resolution`.
    calm_share : tensor_like of float, optional
        The probability of a calm, which may differ by reading. With it, the likelihood is that of
        `fit` under ``calms="separate"``, times a Bernoulli term for the calms. Without it, calms
        are the light winds of `dist`, as under ``calms="censored"``.
    observed : array_like or pm.Data, optional
        The readings. NaN and masked entries are missing: they add 0 to the logp, are counted in
        one logged line, and are not imputed.
    **kwargs : optional
        Those of any PyMC distribution, such as `dims` and `shape`.

    Raises
    ------
    InputError
        If a reading is negative or infinite, or if there are zeros and none of `resolution`,
        `calm_limit` and `calm_share` is set. The readings are checked when the variable is made,
        and not again at ``pm.set_data``.

    Warns
    -----
    DataWarning
        If over 5% of the readings above the calms are clearly off the stated step. Each of them
        then stands for a step's width around itself.

    See Also
    --------
    sample : Samples a model in every mode that holds mass.
    build_model : Builds such a model from readings and a model's name.

    Notes
    -----
    **Tails.** `NWW`, `NormalG`, and PyMC's Weibull, exponential, gamma, log-normal and normal
    distributions use this package's formulas, also inside mixtures and truncations. Any other
    distribution is as exact as its own logcdf and logccdf.

    **Repeated rows.** A row is a reading with its parameters. `Recorded`, `NWW` and `NormalG`
    evaluate each distinct row once, which is much faster on rounded readings and leaves the
    pointwise logp the same. The parameters may depend on the reading through constants, by way of

    - an index, as in ``lam[station]`` or ``table[station, 0]``;
    - elementwise functions, as in ``exp(a[station] + b * sin(hour))``, also inside a
      ``pm.Deterministic``;
    - a design matrix, as in ``X @ beta`` or ``(X * beta).sum(axis=1)``;
    - broadcasting, as of parameters shaped (station, 1) against readings shaped (station, time).

    Every reading is evaluated under any other form, and where over half of the rows are distinct,
    as with a continuous covariate. ``pm.Data`` counts as constant in `sample` and `find_map`.
    PyMC's own functions evaluate all its readings, so that ``pm.set_data`` keeps working.

    Examples
    --------
    A model of simulated readings, which are rounded to 0.1 and have a share of calms:

    >>> import pymc as pm
    >>> from pymc_nww import NWW, Recorded, datasets
    >>> speeds = datasets.simulate_station("Cabaceiras", n=500, resolution=0.1)
    >>> with pm.Model() as model:
    ...     k = pm.LogNormal("k", 0.7, 0.75, shape=2)
    ...     lam = pm.LogNormal("lam", 1.2, 1.0, shape=2)
    ...     calm = pm.Beta("calm", 1, 9)
    ...     wind = NWW.dist(k[0], lam[0], k[1], lam[1])
    ...     speed = Recorded("speed", wind, resolution=0.1, calm_share=calm, observed=speeds)

    The probabilities of a calm and of the next two readings, in whole m/s:

    >>> reading = Recorded.dist(pm.Weibull.dist(2, 3), resolution=1)
    >>> print(pm.math.exp(pm.logp(reading, [0, 1, 2])).eval().round(3))
    [0.027 0.194 0.279]
    """

    rv_type = RecordedRV
    rv_op = RecordedRV.rv_op

    def __new__(
        cls,
        name: str,
        dist: TensorVariable,
        resolution: float | str | None = None,
        calm_limit: float | str = 0.0,
        calm_share: TensorLike | None = None,
        *,
        observed: ArrayLike | Variable | None = None,
        **kwargs: Any,
    ) -> TensorVariable:
        readings = None if observed is None else as_readings(observed)
        is_array = not isinstance(observed, Variable)
        settings = settings_for(
            resolution, calm_limit, calm_share is not None, readings, not is_array
        )
        if readings is not None:
            check_readings(name, readings, settings)
        data = observed
        if readings is not None and is_array:
            # PyMC would impute an array's missing readings, but leaves a tensor's alone.
            data = pt.constant(readings) if np.isnan(readings).any() else readings
        rv = recorded(name, dist, settings, calm_share, observed=data, **kwargs)
        return with_indexes(rv, observed)

    @classmethod
    def dist(
        cls,
        dist: TensorVariable,
        resolution: float | ObservationModel | None = None,
        calm_limit: float = 0.0,
        calm_share: TensorLike | None = None,
        **kwargs: Any,
    ) -> TensorVariable:
        """Make an unnamed distribution of readings, which belongs to no model.

        Parameters
        ----------
        dist : unnamed distribution
            The distribution of the true speed, made with ``.dist()``.
        resolution : float, optional
            The step to which readings are rounded. By default they are exact.
        calm_limit : float, default 0.0
            Readings at or under this speed are calms.
        calm_share : tensor_like of float, optional
            The probability of a calm. By default calms are the light winds of `dist`.
        **kwargs : optional
            Those of any ``.dist()`` in PyMC, such as `shape`.

        Returns
        -------
        TensorVariable
            For ``pm.logp`` and ``pm.draw``, or as a part of another distribution.
        """
        remember_model()
        require_baseline("dist", dist)
        check_dist_not_registered(dist)
        share = as_float(0.0 if calm_share is None else calm_share)
        given = fixed_value(share)
        if given is not None and not np.all(inside := (given >= 0) & (given <= 1)):
            raise InputError(f"calm_share must lie between 0 and 1; got {given[~inside][0]:g}.")
        if isinstance(resolution, ObservationModel):
            settings = resolution
        else:
            settings = settings_for(resolution, calm_limit, calm_share is not None)
        return super().dist([_with_counted_components(dist), share], settings=settings, **kwargs)


def recorded(
    name: str,
    dist: TensorVariable,
    settings: ObservationModel,
    calm_share: TensorLike | None,
    **kwargs: object,
) -> TensorVariable:
    """`Recorded`, for readings that are already checked and options that are resolved."""
    return Distribution.__new__(Recorded, name, dist, settings, calm_share=calm_share, **kwargs)


def as_readings(observed: ArrayLike | Variable) -> Floats | None:
    """In their own shape, with NaN where missing. None for a minibatch's unknown source."""
    if isinstance(observed, Variable):
        try:
            observed = extract_obs_data(observed)
        except TypeError:
            return None
    if "speed" in getattr(observed, "columns", ()):
        observed = speed_column(observed)
    array = observed if isinstance(observed, np.ma.MaskedArray) else np.asarray(observed)
    # A model for predictions alone may be built on no readings.
    return as_speeds(array.ravel()).reshape(array.shape) if array.size else array.astype(float)


def settings_for(
    resolution: float | str | None,
    calm_limit: float | str,
    hurdle: bool,
    readings: Floats | None = None,
    can_change: bool = True,
) -> ObservationModel:
    """As `fit` resolves them, except that a model may have too few readings for a fit."""
    options = DataOptions(resolution=resolution, calm_limit=calm_limit)
    calms = "separate" if hurdle else "censored"
    if is_auto(resolution) or is_auto(calm_limit):
        if readings is None or can_change:
            raise InputError(
                "'auto' needs the readings as an array in observed=, not in pm.Data, which can "
                "change. Give resolution and calm_limit as numbers."
            )
        return _resolved(readings, options, calms)
    if readings is not None and resolution is not None:
        with suppress(InputError):  # the readings only say where the grid starts
            return _resolved(readings, options, calms)
    return ObservationModel(
        None if resolution is None else float(resolution), float(calm_limit), calms
    )


def _resolved(readings: Floats, options: DataOptions, calms: str) -> ObservationModel:
    observations = observe(readings.ravel(), options)
    # Only a shifted grid depends on the kind of calms. Elsewhere `check_readings` words the error.
    if observations.settings.offset:
        observations = observe(readings.ravel(), replace(options, calms=calms))
    for note in observations.notes:
        _LOGGER.info("%s", note)
    return replace(observations.settings, calms=calms)


def check_readings(name: str, readings: Floats, settings: ObservationModel) -> None:
    valid = settings.recorded(readings[~np.isnan(readings)])
    winds = valid[valid > settings.highest_calm]
    if settings.censored and settings.threshold == 0 and winds.size < valid.size:
        raise InputError(
            f"The readings of {name!r} hold zeros ({valid.size - winds.size:,}), and these calms "
            "have no range to lie in. Give them a share of their own with calm_share, or set a "
            "resolution or a positive calm_limit."
        )
    if step := settings.resolution:
        # The slack lets a converted unit through, whose readings were rounded a second time.
        off = winds[abs(winds - settings.rounded(winds)) > 0.15 * step]
        if off.size > _MAX_OFF_STEP * winds.size:
            warn(
                f"{off.size:,} of the {winds.size:,} readings of {name!r} above the calms, such as "
                f"{off[0]:g}, are not multiples of resolution={step:g}. Each counts as an interval "
                "of that width around itself. Give the sensor's step, 'auto', or None for exact "
                "readings.",
                DataWarning,
            )
    if valid.size < readings.size:
        _LOGGER.warning(
            f"{readings.size - valid.size:,} of the {readings.size:,} readings of {name!r} are "
            "missing. They add nothing to the likelihood, and are not imputed."
        )
