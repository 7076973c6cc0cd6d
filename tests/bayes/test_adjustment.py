"""The adjusted likelihood against exact posteriors, on simulated series and without NUTS."""

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
import pytest
from linear import Centred, Linear, NonCentred, autoregression, indicators, whitened
from numpy.testing import assert_allclose
from records import observe, simulated_series
from scipy import special, stats

from pymc_nww import fit
from pymc_nww._bayes.dependence.adjustment import adjust
from pymc_nww._bayes.dependence.cell_rows import CellRows
from pymc_nww._bayes.dependence.expansion import expand
from pymc_nww._bayes.dependence.graph import SharedAdjustment
from pymc_nww._bayes.sampling.builtin import BuiltinTarget
from pymc_nww._bayes.sampling.builtin_adjusted import AdjustedTarget, adjustment_of
from pymc_nww._models.catalogue import MODELS

HOURS = np.arange(8760)
CYCLE = np.c_[np.ones(HOURS.size), np.cos(HOURS * np.pi / 12), np.sin(HOURS * np.pi / 12)]
WEEKS = HOURS // 168


def spreads(precision):
    return np.sqrt(np.diag(np.linalg.inv(precision)))


def assert_near_exact(found, exact):
    """Each is a list of pairs of means and spreads, a pair for each series."""
    (means, sds), (exact_means, exact_sds) = np.swapaxes(found, 0, 1), np.swapaxes(exact, 0, 1)
    gaps = np.mean(abs(means - exact_means) / exact_sds, axis=0)
    ratios = np.mean(sds / exact_sds, axis=0)
    print("gaps of the means:", gaps.round(2), "ratios of the spreads:", ratios.round(2))
    assert np.all(gaps < 0.3)
    assert np.all((ratios > 0.8) & (ratios < 1.25))


@pytest.mark.parametrize("correlation", [0.8, 0.95])
@pytest.mark.parametrize("prior_over_error", [0.1, 1, 10])
def test_a_level_and_a_cycle_under_any_prior(correlation, prior_over_error):
    rng, design = np.random.default_rng(0), whitened(CYCLE, correlation)
    information = design.T @ design
    prior_sd = prior_over_error * spreads(information)
    prior, found, exact = np.diag(prior_sd**-2), [], []
    for _ in range(20):
        y = CYCLE @ rng.normal(0, prior_sd) + autoregression(rng, HOURS.size, correlation)
        adjusted = Linear(CYCLE, y, prior_sd).adjusted(WEEKS)
        right = information, design.T @ whitened(y, correlation)
        for results, (precision, slope) in ((found, adjusted), (exact, right)):
            results.append([np.linalg.solve(precision + prior, slope), spreads(precision + prior)])
    assert_near_exact(found, exact)


def scale_of_effects(precision, slope):
    """The mean and spread of the scale of normal effects, under a half-normal prior of 0.2."""
    scales = np.linspace(1e-4, 1, 1000)
    values, axes = np.linalg.eigh(precision)
    estimates = slope @ axes / values
    logs = stats.norm.logpdf(estimates, 0, np.sqrt(1 / values + scales[:, None] ** 2)).sum(axis=1)
    shares = special.softmax(logs + stats.norm.logpdf(scales, 0, 0.2))
    return shares @ scales, np.sqrt(np.cov(scales, aweights=shares, ddof=0))


@pytest.mark.long
@pytest.mark.replicated
@pytest.mark.parametrize("form", [Centred, NonCentred])
@pytest.mark.parametrize("true_scale", [0, 0.1])
@pytest.mark.parametrize("stations", [10, 40])
def test_the_scale_of_a_hierarchy(stations, true_scale, form):
    rng, size, correlation = np.random.default_rng(0), 43 * 15, 0.4
    design = indicators(np.tile(np.arange(stations), size))
    blocks, ones = np.arange(size).repeat(stations) // 15, whitened(np.ones(size), correlation)
    found, exact = [], []
    for _ in range(20):
        y = rng.normal(0, true_scale, stations) + autoregression(rng, size, correlation, [stations])
        model = form(design, y.ravel())
        found.append(scale_of_effects(*model.adjusted(blocks, model.pilot())))
        right = np.eye(stations) * (ones @ ones), ones @ whitened(y, correlation)
        exact.append(scale_of_effects(*right))
    assert_near_exact(found, exact)


def test_the_form_of_a_hierarchy_changes_nothing():
    y = autoregression(np.random.default_rng(0), 400, 0.7, [4]).ravel() + np.tile(range(4), 400)
    design, blocks = indicators(np.tile(np.arange(4), 400)), np.arange(1600) // 80
    first, second = (
        model.adjusted(blocks, model.pilot())
        for model in (Centred(design, y), NonCentred(design, y))
    )
    assert_allclose(first[0], second[0], atol=0.1)
    assert_allclose(first[1], second[1], atol=0.1)


def test_independent_readings_keep_their_spreads():
    rng = np.random.default_rng(0)
    for _ in range(20):
        precision, _ = Linear(CYCLE, rng.normal(size=HOURS.size)).adjusted(HOURS % 100)
        assert_allclose(spreads(precision), spreads(CYCLE.T @ CYCLE), rtol=0.15)


def test_a_wrong_noise_level_gives_the_right_spreads():
    y = autoregression(np.random.default_rng(0), HOURS.size, 0.9)
    right, wrong = (Linear(CYCLE, y, noise_sd=sd).adjusted(WEEKS)[0] for sd in (1, 0.4))
    assert_allclose(spreads(wrong), spreads(right), rtol=0.02)


@pytest.mark.parametrize("n_blocks", [5, 10])
def test_few_blocks_give_the_interval_of_students_t(n_blocks):
    y = autoregression(np.random.default_rng(0), 2000, 0.95)
    labels = np.arange(2000) * n_blocks // 2000
    [spread] = spreads(Linear(np.ones((2000, 1)), y).adjusted(labels)[0])
    limits = stats.ttest_1samp(y.reshape(n_blocks, -1).mean(axis=1), 0).confidence_interval(0.9)
    assert spread * stats.norm.ppf(0.95) == pytest.approx(np.ptp(limits) / 2, rel=0.02)


def test_month_effects_on_three_years_cover():
    rng, times = np.random.default_rng(0), pd.date_range("2021", "2023-12-31", freq="12h")
    design, covered = indicators(times.month.to_numpy() - 1), []
    for _ in range(60):
        model = Linear(design, autoregression(rng, times.size, 0.7))
        precision, slope = model.adjusted(np.arange(times.size) // 60)
        covered.append(abs(np.linalg.solve(precision, slope)) < 1.645 * spreads(precision))
    print("coverage:", np.mean(covered))
    assert np.mean(covered) == pytest.approx(0.9, abs=0.03)


def test_stations_keep_their_own_inflations_when_blocks_are_fewer():
    rng = np.random.default_rng(0)
    y = np.c_[autoregression(rng, 1200, 0.8, [20]), rng.normal(size=(1200, 20))]
    model = Linear(indicators(np.tile(np.arange(40), 1200)), y.ravel())
    found = spreads(model.adjusted(np.arange(y.size) // 1600)[0]) * np.sqrt(1200)
    assert_allclose([found[:20].mean(), found[20:].mean()], [3, 1], rtol=0.2)


def test_a_density_with_kinks_gets_the_sandwich():
    class Median(Linear):
        def logs_of(self, effects):
            return -abs(self.y - effects)

        def weighted(self, point, weights):
            return weights @ self.logs(point), np.array([weights @ np.sign(self.y - point)])

    y = np.random.default_rng(0).normal(size=20_000).repeat(2)
    model, table = Median(np.ones((y.size, 1)), y), indicators(np.arange(y.size) // 50).T.tocsr()
    adjustment, _ = adjust(expand(model, np.median(y, keepdims=True), table), table)
    grid = np.linspace(-0.06, 0.06, 201)
    shares = special.softmax([adjustment.weights @ model.logs(at) for at in grid])
    spread = np.sqrt(np.cov(grid, aweights=shares, ddof=0))
    assert spread == pytest.approx(np.sqrt(np.pi / 2 / 20_000), rel=0.25)


def test_the_graph_equals_numpy_with_full_and_sparse_columns():
    rng = np.random.default_rng(0)
    design = np.c_[CYCLE[:, 1:], indicators(HOURS % 12).toarray()]
    model, table = Linear(design, autoregression(rng, 8760, 0.9)), indicators(WEEKS).T.tocsr()
    adjustment, _ = adjust(expand(model, model.best_effects(), table), table)
    assert adjustment.probe_rows.size < HOURS.size / 2
    shared, logs = SharedAdjustment(), pt.dvector()
    total, at = shared.log_likelihood(logs), model.logs(rng.normal(0, 0.1, 14))
    shared.set(adjustment)
    residuals = adjustment.residuals(at[adjustment.probe_rows])
    expected = adjustment.weights @ at - residuals @ residuals / 2
    assert total.eval({logs: at}, mode="FAST_COMPILE") == pytest.approx(expected)
    slopes = pt.grad(total, logs).eval({logs: at}, mode="FAST_COMPILE")
    assert_allclose(slopes, adjustment.slopes(residuals), atol=1e-9)


@pytest.mark.parametrize("calms", ["separate", "censored"])
def test_the_density_that_weighs_modes_is_the_one_that_finds_them(calms):
    observations = observe(
        simulated_series(), resolution=0.1, calm_limit=0.5, calms=calms, block="7D"
    )
    plain = BuiltinTarget(MODELS["nww"], observations, None)
    rows = CellRows(plain.objective, plain.prior)
    target = AdjustedTarget(plain, rows, adjustment_of(plain, rows)[0])
    best = target.plan().modes[0].point
    points = best + np.random.default_rng(0).normal(0, 0.02, (5, best.size))
    assert_allclose(target.log_density(points), [target.evaluate(at)[0] for at in points])
    steps = 1e-6 * np.eye(best.size)
    slopes = (target.log_density(points[0] + steps) - target.log_density(points[0] - steps)) / 2e-6
    assert_allclose(target.evaluate(points[0])[1], slopes, rtol=1e-4, atol=1e-4)


def test_a_mode_on_the_bound_of_a_prior_is_adjusted_like_any_other():
    observations = observe(simulated_series(), resolution=0.1, block="7D")
    [sigma] = fit(simulated_series(), "rayleigh", resolution=0.1).params.values()
    tempering = []
    for priors in (None, {"sigma": pm.Uniform.dist(1, sigma - 0.02)}):
        plain = BuiltinTarget(MODELS["rayleigh"], observations, priors)
        adjustment, _ = adjustment_of(plain, CellRows(plain.objective, plain.prior))
        tempering.append(adjustment.weights.sum())
    assert tempering[0] < observations.n / 2
    assert tempering[1] == pytest.approx(tempering[0], rel=0.05)
