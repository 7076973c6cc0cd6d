"""`fit_many`: a fit for every site of an xarray object."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from .._data.blocks import block_labels
from .._data.coverage import timing_of
from .._data.observe import observe
from .._data.validation import DataOptions, check_unit, time_index
from .._energy.air_density import STANDARD_DENSITY
from .._energy.intervals import Uncertainty
from .._energy.seasons import season_notes
from .._energy.site import Site, in_words, make_site, unit_of
from .._errors import DataWarning, InputError, guarded, warn
from .._estimation.estimate import Estimate, estimate
from .._files.columns import heights
from .._files.curves.power_curve import PowerCurveLike, as_power_curve
from .._models.catalogue import get_model
from .._notes.data import on_unit
from .._notes.note import Note
from .._presentation.reports import doubts, unsaid
from .._types import Floats, Ints
from .docstrings import with_data_options

_COUNTS = ("n", "n_calm", "n_missing")
_TEXTS = ("status", "message", "warnings")
_LIMITS = ("", "_lower", "_upper")
_LEVEL = 0.95
# Valid values, with which the other options are checked while a lazy one stays unread.
_STAND_INS = {"air_density": STANDARD_DENSITY, "shear": 0.0, "height": 10.0, "hub_height": 10.0}


def _figures(site: Site) -> list[str]:
    return ["mean_speed", "power_density", *(["annual_energy"] if site.power_curve else [])]


def _number_names(model: str, site: Site) -> list[str]:
    params = get_model(model).names
    figures = [figure + limit for figure in _figures(site) for limit in _LIMITS]
    return [*params, *(f"{name}_se" for name in params), "loglik", *figures]


def _numbers(fitted: Estimate, site: Site) -> list[float]:
    intervals = Uncertainty(fitted, _LEVEL).by_delta_method(site)
    return [
        *fitted.constrained,
        *np.sqrt(np.diag(fitted.covariance)),
        fitted.modes[0].loglik,
        *(value for figure in _figures(site) for value in intervals[figure]),
    ]


def _fit_sites(
    speeds: Floats,
    *by_site: Floats,
    varying: list[str],
    site_with: Callable[..., tuple[Site, list[Note]]],
    model: str,
    index: pd.Index | None,
    options: DataOptions,
    site: Site,
    of_unit: list[Note],
) -> tuple[Floats, Ints, NDArray[np.object_]]:
    """Fit along the last axis. A module-level function, so that workers can unpickle it.

    `by_site` holds the values of the `varying` options. Without any, `site` is every site's.
    """
    record, shape = get_model(model), speeds.shape[:-1]
    numbers = np.full((*shape, len(_number_names(model, site))), np.nan)
    counts = np.zeros((*shape, len(_COUNTS)), dtype=np.int64)
    texts = np.empty((*shape, len(_TEXTS)), dtype=object)
    # Most grids have no gaps, and then all sites weigh their times alike.
    unbroken = None
    if index is not None and not index.hasnans:
        unbroken = timing_of(pd.Series(0.0, index), np.zeros(index.size))
    by_site = tuple(np.broadcast_to(values, shape) for values in by_site)
    on_site: list[Note] = []
    for at in np.ndindex(shape):
        counts[at][-1] = n_missing = np.isnan(speeds[at]).sum()
        try:
            data = speeds[at] if index is None else pd.Series(speeds[at], index)
            timing = unbroken.with_speeds(speeds[at]) if unbroken and not n_missing else None
            observations = observe(data, options, timing=timing)
            counts[at] = [getattr(observations, name) for name in _COUNTS]
            if varying:
                own = (float(values[at]) for values in by_site)
                site, on_site = site_with(**dict(zip(varying, own, strict=True)))
            fitted = estimate(record, observations)
            if fitted.converged:
                numbers[at] = _numbers(fitted, site)
        except (ValueError, ArithmeticError) as error:
            texts[at] = "bad data", str(error), ""
            continue
        # A stated unit explains speeds that are too high.
        notes = [note for note in observations.notes if not (of_unit and on_unit([note]))]
        warnings = doubts([*of_unit, *on_site, *notes, *season_notes(observations, site)])
        texts[at] = fitted.status.value, fitted.message, "\n".join(unsaid(warnings, ()))
    return numbers, counts, texts


@guarded
@with_data_options
def fit_many(
    data: xr.DataArray | xr.Dataset,
    dim: str = "time",
    model: str = "nww",
    *,
    resolution: float | str | None = None,
    calm_limit: float | str = 0.0,
    calms: str = "separate",
    block: str | int | None = None,
    weights: str | None = None,
    power_curve: PowerCurveLike | None = None,
    air_density: float | xr.DataArray = 1.225,
    shear: float | xr.DataArray | None = None,
    height: float | xr.DataArray | None = None,
    hub_height: float | xr.DataArray | None = None,
    curve_density: float | None = None,
) -> xr.Dataset:
    """Fit a model at every site of an xarray object, such as a grid or a set of stations.

    Each site's readings lie along one dimension, and are fitted alone, as `fit` would fit them.
    The "auto" options are also settled for each site. A site that cannot be fitted does not stop
    the others.

    Parameters
    ----------
    data : xarray.DataArray or xarray.Dataset
        The speeds. A Dataset must have one variable, or one that is named `speed`. Durations as
        `block`, and `weights`, need a datetime64 coordinate on `dim`.
    dim : str, default "time"
        The dimension that holds each site's readings.
    model : str, default "nww"
        The name of a model that `fit` knows, such as "weibull" or "weibull_mixture", but not "auto"
        or "average".
    {resolution}
    {calm_limit}
    {calms}
    {block}
    {weights}
    power_curve : tuple of array_like, pandas.DataFrame or path-like, optional
        A turbine's speeds in m/s and power in kW, as a pair of arrays, a table or a file. It adds
        `annual_energy` to the result.
    air_density : float or xarray.DataArray, default 1.225
        The air's density in kg/m³. Like the next three, it is one number, or a DataArray over
        some or all of the sites' dimensions.
    shear : float or xarray.DataArray, optional
        The exponent of the power law that moves speeds from `height` to `hub_height`.
    height : float or xarray.DataArray, optional
        The speeds' height in metres. By default it is the one that `data` states, in a name such
        as "ws100", an attribute or a coordinate.
    hub_height : float or xarray.DataArray, optional
        The height in metres at which the figures are wanted. It needs `shear`.
    curve_density : float, optional
        The air density that the power curve was made for, if it does not state that.

    Returns
    -------
    xarray.Dataset
        The variables that the notes list, over the other dimensions of `data`. A site without a
        fit has NaN estimates.

    Raises
    ------
    InputError
        If `data` is no xarray object of numbers with the dimension `dim`, or an option is wrong.

    Warns
    -----
    DataWarning
        If the speeds are labelled with a unit other than m/s, the power curve is in doubt, or
        `height` contradicts the data.

    See Also
    --------
    fit : Fit one record.
    energy : Give a site's long-term limits and checks of misfit, from its `fit`.

    Notes
    -----
    **Variables of the result.**

    - Each parameter and its standard error, such as `k1` and `k1_se`, and `loglik`.
    - `n`, `n_calm` and `n_missing` count the fitted, calm and missing readings.
    - `mean_speed` in m/s, `power_density` in W/m² and `annual_energy` in MWh are those of `energy`.
      With `hub_height` they are at the hub, as their `long_name` says, while the parameters stay
      at the sensor. Each has 95% limits for the period recorded, such as `mean_speed_lower` and
      `mean_speed_upper`. Set `block`, or they will be too narrow.
    - `air_density`, `shear`, `sensor_height` and `hub_height`, where known, are attributes of the
      result, or coordinates if they vary by site.
    - `status` is "converged", and `converged` is True, where estimates are given. "bad data" marks
      readings that are empty, constant, negative or otherwise unusable, and a site whose own
      density, shear or height is missing or out of range. "spike", "bound" and "unfinished" are
      the ways to miss a proper maximum, which `fit` describes. `message` gives the cause.
    - `warnings` holds the site's doubts about its readings, their unit and their coverage, and
      about options that vary by site.

    **Dask.** With Dask arrays, which need the `dask` extra, the result is lazy and each chunk of
    sites is one task. Chunks along `dim` are merged into chunks of the same size with fewer sites;
    chunk by site to avoid that shuffle. Threads share Python's lock, so use processes, as on a
    `dask.distributed` cluster.

    Examples
    --------
    Two simulated sites, and a third without readings:

    >>> import numpy as np
    >>> import xarray as xr
    >>> from pymc_nww import datasets, fit_many
    >>> speeds = [datasets.simulate_station(name, n=1000) for name in ("Monteiro", "Arapiraca")]
    >>> sites = xr.DataArray([*speeds, np.full(1000, np.nan)], dims=("site", "time"))
    >>> result = fit_many(sites, model="weibull")
    >>> result["mean_speed"].round(1).values.tolist()
    [3.3, 2.8, nan]
    >>> result["status"].values.tolist()
    ['converged', 'converged', 'bad data']
    """
    options = DataOptions(
        resolution=resolution, calm_limit=calm_limit, calms=calms, block=block, weights=weights
    )
    speeds = _speeds(data, dim)
    given = {
        "air_density": air_density,
        "shear": shear,
        "height": height,
        "hub_height": hub_height,
        "stated_height": heights.of_sites(speeds, dim),
    }
    setting = {name: _over_sites(name, value, speeds, dim) for name, value in given.items()}
    varying = {name: value for name, value in setting.items() if isinstance(value, xr.DataArray)}
    site_with = partial(
        make_site,
        power_curve=None if power_curve is None else as_power_curve(power_curve),
        curve_density=curve_density,
        exceedance=(),
        **_typical(setting),
    )
    site, on_site = site_with()
    names = _number_names(model, site)
    if varying.keys() & {"height", "stated_height"}:
        # The median site's height is nobody's. Each site tells of its own contradiction.
        on_site = site_with(stated_height=None, height=site.height)[1]
    for doubt in doubts(on_site):
        warn(doubt, DataWarning)
    times, of_unit = time_index(speeds[dim]), check_unit(speeds)
    if weights and times is None:
        raise InputError(
            f"weights={weights!r} needs each reading's time, and {dim!r} has no datetime64 "
            "coordinate. Add one with assign_coords or convert_calendar, or leave the weights out."
        )
    if block is not None:
        # A block that no site could use is the caller's error, not each site's.
        block_labels(block, times, np.ones(speeds.sizes[dim], dtype=bool))
    if speeds.chunks and len(speeds.chunksizes[dim]) > 1:
        # Whole series are needed, so each chunk takes fewer sites to stay the same size.
        limit = max(np.prod(speeds.data.chunksize), speeds.sizes[dim]) * speeds.dtype.itemsize
        shape = {axis: -1 if name == dim else "auto" for axis, name in enumerate(speeds.dims)}
        speeds = speeds.copy(data=speeds.data.rechunk(shape, block_size_limit=int(limit)))
    labels = {"_number": names, "_count": _COUNTS, "_text": _TEXTS}
    outputs = xr.apply_ufunc(
        _fit_sites,
        speeds,
        *varying.values(),
        kwargs={
            "varying": list(varying),
            "site_with": site_with,
            "model": model,
            "index": None if times is None else speeds.indexes[dim],
            "options": options,
            "site": site,
            "of_unit": of_unit,
        },
        input_core_dims=[[dim], *([] for _ in varying)],
        output_core_dims=[[axis] for axis in labels],
        dask="parallelized",
        output_dtypes=[float, np.int64, object],
        dask_gufunc_kwargs={"output_sizes": {axis: len(own) for axis, own in labels.items()}},
        keep_attrs=False,
    )
    variables = {
        name: output.isel({axis: i})
        for output, (axis, own) in zip(outputs, labels.items(), strict=True)
        for i, name in enumerate(own)
    }
    variables["converged"] = variables["status"] == "converged"
    for figure in _figures(site):
        for limit in _LIMITS:
            variables[figure + limit].attrs["units"] = unit_of(figure)
            if hub_height is not None:
                variables[figure + limit].attrs["long_name"] = (
                    f"{in_words(figure + limit)} at the hub"
                )
    if hub_height is not None:
        for name in get_model(model).names:
            variables[name].attrs["long_name"] = f"{name} at the sensor"
    stated = setting.pop("stated_height")
    setting["sensor_height"] = stated if height is None else setting["height"]
    del setting["height"]
    known = {name: value for name, value in setting.items() if value is not None}
    coords = {name: value for name, value in known.items() if isinstance(value, xr.DataArray)}
    attrs = {name: float(value) for name, value in known.items() if name not in coords}
    return xr.Dataset(variables, attrs={"model": model, **attrs}).assign_coords(coords)


def _over_sites(name: str, value: Any, speeds: xr.DataArray, dim: str) -> Any:
    """A DataArray in the order of the sites, or else one value for all."""
    if not isinstance(value, xr.DataArray):
        if np.ndim(value):
            raise InputError(
                f"{name} must be one number, or a DataArray whose dimensions say which site each "
                f"value is for; got {type(value).__name__}."
            )
        return value
    if value.dtype.kind not in "fiu":
        raise InputError(f"{name} must hold numbers; got values of type {value.dtype}.")
    if extra := [other for other in value.dims if other == dim or other not in speeds.dims]:
        raise InputError(
            f"{name} has the dimension {extra[0]!r}, which is not one of the sites'. "
            "Give one value for each site: select along it, or take the mean."
        )
    if not value.ndim:
        return float(value)
    try:
        labels = {
            axis: speeds.indexes[axis]
            for axis, own in value.indexes.items()
            if axis in speeds.indexes and not own.equals(speeds.indexes[axis])
        }
        value = xr.align(value.sel(labels), speeds, join="exact", copy=False)[0]
    except (KeyError, ValueError, pd.errors.InvalidIndexError) as error:
        raise InputError(
            f"{name} does not match the sites along {list(value.dims)}. Give it the data's "
            "coordinates, as with interp_like."
        ) from error
    return value.reset_coords(drop=True)


def _typical(setting: dict[str, Any]) -> dict[str, Any]:
    """The median site's options. What is wrong there is the caller's error, not one site's."""
    typical = dict(setting)
    for name, value in reversed(setting.items()):
        if isinstance(value, xr.DataArray) and not value.chunks:
            typical[name] = float(value.median())
        elif isinstance(value, xr.DataArray):
            stated = typical["stated_height"] if name == "height" else None
            typical[name] = stated or _STAND_INS[name]
    return typical


def _speeds(data: xr.DataArray | xr.Dataset, dim: str) -> xr.DataArray:
    if isinstance(data, xr.Dataset):
        names = ["speed"] if "speed" in data else list(data.data_vars)
        if len(names) != 1:
            raise InputError(
                f"The Dataset has the variables {names}. Pass the one with the speeds."
            )
        data = data[names[0]]
    if not isinstance(data, xr.DataArray):
        raise InputError(
            f"fit_many takes an xarray DataArray; got {type(data).__name__}. Wrap it in one."
        )
    if dim not in data.dims:
        raise InputError(
            f"The data have no dimension {dim!r}. Set dim to one of {list(data.dims)}."
        )
    if data.dtype.kind not in "fiu":
        raise InputError(f"The speeds must be numbers; got values of type {data.dtype}.")
    return data
