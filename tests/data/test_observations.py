import numpy as np
import pandas as pd
import pytest
import xarray as xr
from records import CABACEIRAS, needs_records, observe, real, simulated, simulated_series

from pymc_nww import InputError, compare, datasets, fit

KNOT = 1852 / 3600
GOOD = simulated(n=400, decimals=1).clip(0.1)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ([], "empty"),
        ([np.nan] * 9, "missing"),
        ([0.0] * 9, "calms"),
        ([3.0] * 9, "constant"),
        ([5.0] * 50 + [5.1], "distinct"),
        ([1, 2, 3, -9999, -9999], "2 negative.*-9999"),
        ([1, 2, 3, np.inf], "1 infinite"),
        (["1.0", "2.0"], "text"),
        (pd.Series([1.0, "calm"]), "'calm'"),
        ("wind.csv", "read_wind"),
        (np.ones((3, 3)), "one-dimensional"),
        ([True, False], "numbers"),
        (None, "one-dimensional"),
        (pd.DataFrame({"a": [1], "b": [2]}), "no 'speed' column"),
    ],
)
@pytest.mark.parametrize("function", [fit, compare])
def test_bad_data(function, data, message):
    with pytest.raises(InputError, match=message):
        function(data)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "weibul"}, "Did you mean 'weibull'"),
        ({"model": "normal_g:gamma:beta"}, "baseline 'beta'"),
        ({"model": "normal_g:gamma"}, "G1:G2"),
        ({"calms": "drop"}, "separate, censored"),
        ({"calms": "censored", "data": np.append(GOOD, 0)}, "calm_limit or a resolution"),
        ({"resolution": 0}, "positive step"),
        ({"resolution": "fine"}, "positive step"),
        ({"calm_limit": -1}, "0 or more"),
        ({"calm_limit": np.nan}, "0 or more"),
        ({"counts": [1, 2]}, "one for each"),
        ({"counts": np.full(400, 0.5)}, "whole numbers"),
        ({"counts": np.ones(400), "block": 10}, "time order"),
        ({"block": "7D"}, "needs times"),
        ({"block": "soon"}, "not a length"),
        ({"block": 2.5}, "not a length"),
        ({"block": 200}, "only 2 blocks"),
        ({"start": [1, 2]}, "k1, lam1, k2, lam2"),
        ({"start": [1, 2, -3, 4]}, "k2 = -3"),
        ({"optimizer": "em"}, "free weight"),
        ({"model": "auto", "start": [1, 2]}, "Name a model"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        fit(**({"data": GOOD} | options))


def test_containers_zeros_and_gaps_change_only_the_counts():
    expected, padded = fit(GOOD), np.append(GOOD, [0, np.nan])
    masked = np.ma.masked_equal(np.append(GOOD, [0, -9999]), -9999)
    values, counts = np.unique(padded, return_counts=True)
    containers = [
        [*GOOD, 0, None],
        masked,
        pd.Series(padded, dtype="Float64"),
        xr.DataArray(padded),
        pd.DataFrame({"speed": padded}),
    ]
    for found in [*map(fit, containers), fit(values, counts=counts)]:
        assert found.params == expected.params
        assert (found.n, found.n_calm, found.n_missing) == (400, 1, 1)


WIND = 2 * simulated(CABACEIRAS, n=6000)


@pytest.mark.parametrize(
    ("readings", "step"),
    [
        (WIND, None),
        (WIND.round(1), 0.1),
        (WIND.round(1).astype("float32"), 0.1),
        (WIND.round(2), 0.01),
        (WIND.round(), 1),
        ((WIND / 4).round() * 4, 4),
        ((2 * WIND).round() / 2, 0.5),
        ((WIND / KNOT).round() * KNOT, KNOT),
        (((WIND / KNOT).round() * 0.514).round(1), KNOT),
        (((WIND * 3.6).round() / 3.6).round(1), 1 / 3.6),
        (((WIND * 3.6).round() / 3.6).round(2), 1 / 3.6),
        ((WIND / 0.44704).round() * 0.44704, 0.44704),
        (WIND.round(1) * 3.6, 0.36),
        (WIND.round(1) * 1000, 100),
        (WIND[:60].round(1), 0.1),
    ],
)
def test_step_is_detected(readings, step):
    settings = observe(readings, resolution="auto", calm_limit="auto").settings
    assert settings.resolution == (step and pytest.approx(step, rel=1e-6))
    assert settings.calm_limit == 0


def test_reporting_gap_and_floor_are_detected():
    knots = (WIND / KNOT).round()
    gap = observe(np.where(knots < 3, 0, knots) * KNOT, resolution="auto", calm_limit="auto")
    assert gap.settings.threshold == pytest.approx(2.5 * KNOT)
    floor = fit(np.maximum(WIND, 0.35), resolution="auto", calm_limit="auto")
    assert (floor.calm_limit, floor.n_calm) == (0.35, np.sum(WIND <= 0.35))
    assert "floor" in floor.notes[1]
    assert observe(
        datasets.demo_mast(), resolution="auto", calm_limit="auto"
    ).settings.calm_limit == pytest.approx(0.215)


@pytest.mark.parametrize("decimals", [None, 1, 0])
def test_a_tail_that_thins_out_is_no_gap(decimals):
    assert (
        observe(
            simulated((6, 9, 7, 12), 20_000, decimals=decimals),
            resolution="auto",
            calm_limit="auto",
        ).settings.calm_limit
        == 0
    )


@needs_records
@pytest.mark.parametrize(
    ("pattern", "step", "limit"),
    [
        ("other/asos.txt", KNOT, 2 * KNOT),
        ("other/7257*", KNOT, 0),
        ("other/uurgeg*", 1, 0),
        ("inmet/*BREJO*", 0.1, 0),
    ],
)
def test_real_steps(pattern, step, limit):
    settings = observe(real(pattern), resolution="auto", calm_limit="auto").settings
    assert (settings.resolution, settings.calm_limit) == pytest.approx((step, limit))


def test_blocks_follow_time_and_not_the_order_of_rows():
    series = simulated_series(n=24 * 70)
    for data in (series, series.sample(frac=1, random_state=0), series.to_xarray()):
        table = observe(data, block="7D").by_block
        assert table.sum(axis=1).tolist() == [168] * 10
        assert (table != observe(series.to_numpy(), block=168).by_block).nnz == 0


def test_blocks_of_single_readings_do_not_pass_for_robust():
    daily = simulated_series(n=2400).iloc[::24]
    assert observe(daily, block="auto").settings.block == 10
    assert "too narrow" in str(observe(daily, block="1D").notes[-1])
