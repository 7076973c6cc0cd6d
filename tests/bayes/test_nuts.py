import arviz as az
import numpy as np
import pymc as pm
import pytest
from numpy.testing import assert_allclose
from records import (
    CABACEIRAS,
    QUIET,
    SCENARIOS,
    needs_records,
    observe,
    real,
    simulated,
    simulated_series,
)
from scipy import special
from scipy import stats as sps

from pymc_nww import (
    ConvergenceWarning,
    InputError,
    build_model,
    energy,
    fit,
    plot_posterior,
    plot_prior,
    predictive,
    sample,
    stats,
)
from pymc_nww._bayes import compat
from pymc_nww._bayes.sampling.builtin import BuiltinTarget
from pymc_nww._estimation.objective import Objective, joint_prior
from pymc_nww._models.catalogue import MODELS

NAMES = ("k1", "lam1", "k2", "lam2")
SHORT = {"draws": 500, "tune": 400, "chains": 2, "random_seed": 0, "nuts_sampler": "pymc", **QUIET}
pytestmark = pytest.mark.filterwarnings("ignore:Sampling .* did not converge")


@pytest.fixture
def quick_gradients(optimised_c):
    """Where one model is sampled many times, the longer compilation pays."""
    with optimised_c():
        yield


def draws_of(idata, names=NAMES):
    return np.stack([idata.posterior[name].values.ravel() for name in names], axis=-1)


def assert_matches(idata, found, spread=0.2):
    draws, se = draws_of(idata, found.params), np.array(list(found.se.values()))
    assert np.all(abs(draws.mean(axis=0) - list(found.params.values())) < 0.5 * se)
    assert_allclose(draws.std(axis=0), se, rtol=spread)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("nww", {"calm_limit": 0.5}),
        ("weibull", {"resolution": 0.1, "calms": "censored"}),
        pytest.param("normal", {"calm_limit": 0.5, "calms": "censored"}, marks=pytest.mark.long),
        pytest.param("normal_mixture", {"resolution": "auto"}, marks=pytest.mark.long),
        pytest.param("normal_g:gompertz:loglogistic:free", {}, marks=pytest.mark.long),
        pytest.param("normal_g:lognormal:gamma", {"resolution": 0.1}, marks=pytest.mark.long),
    ],
)
def test_pymc_model_equals_the_numpy_posterior(name, options):
    x, model = np.append(simulated(n=1000, decimals=1), 0), MODELS[name]
    observations = observe(x, **options)
    objective = Objective(model, observations, joint_prior(model, observations.mean_speed, None))
    constrained = 0.97 * np.array(list(fit(x, name, **options).params.values()))
    value, gradient = objective.evaluate(objective.coordinates.unconstrained(constrained[None]))
    built = build_model(x, name, **options)
    linear = np.array([parameter.kind == "location" for parameter in model.parameters])
    point = np.where(
        linear,
        constrained,
        objective.coordinates.unconstrained(constrained) + np.log(objective.coordinates.units),
    )
    function = built.compile_fn([built.logp(jacobian=False), built.dlogp(jacobian=False)])
    logp, dlogp = function(
        {variable.name: at for variable, at in zip(built.value_vars, point, strict=True)}
    )
    assert_allclose(logp, value[0], rtol=1e-9)
    assert_allclose(dlogp * np.where(linear, observations.mean_speed, 1), gradient[0], rtol=1e-6)


@pytest.fixture(scope="module")
def widened():
    # On a shorter record the draws follow a bend in lam1 that the robust errors do not see.
    x = simulated_series(CABACEIRAS, 10 * 8760)
    return x, sample(x, resolution=0.1, block="7D", **SHORT)


def test_block_widens_to_the_robust_errors(widened):
    x, idata = widened
    found = fit(x, resolution=0.1, block="7D")
    assert_matches(idata, found)
    assert "One mode" in idata.posterior.attrs["notes"]
    figures = [
        energy(result).table.loc["power_density", ["estimate", "lower", "upper"]].tolist()
        for result in (idata, found)
    ]
    assert_allclose(*figures, rtol=0.02)


def test_netcdf_round_trip(widened, tmp_path):
    widened[1].to_netcdf(str(tmp_path / "posterior.nc"))
    reopened = az.from_netcdf(str(tmp_path / "posterior.nc"))
    assert energy(reopened).table.equals(energy(widened[1]).table)
    assert set(NAMES) <= set(az.summary(reopened).index)


def test_predictive_records_look_like_the_data(widened):
    x, idata = widened
    checks = predictive(idata, draws=20, random_seed=0)
    records = checks.posterior_predictive["speed"].values
    assert records.shape == (1, 20, x.size)
    assert_allclose(records, records.round(1), atol=1e-12)
    assert np.mean(records == 0) == pytest.approx(np.mean(x == 0), rel=0.2)
    assert records.mean() == pytest.approx(x.mean(), rel=0.02)
    assert (
        az.plot_ppc_dist(checks, num_samples=5) if compat.NEW_STACK else az.plot_ppc(checks)
    ) is not None


def test_plots(widened):
    x, idata = widened
    assert [axes.get_title() for axes in plot_posterior(idata).axes] == [
        "Posterior density",
        "Calibration",
        *NAMES,
    ]
    assert len(plot_prior(x).axes[0].lines) == 60


def test_default_priors_are_weak_but_plausible():
    x = simulated(n=200)
    with build_model(x):
        means = (
            pm.sample_prior_predictive(300, random_seed=0)
            .prior_predictive["speed"]
            .mean("speed_dim_0")
        )
    low, middle, high = np.quantile(means, [0.05, 0.5, 0.95]) / x.mean()
    assert 0.1 < low < 0.5 < middle < 2 < high < 10


@pytest.mark.parametrize("sampler", ["nutpie", "numpyro"])
@pytest.mark.long
def test_other_samplers_stay_in_the_best_mode(sampler):
    pytest.importorskip(sampler)
    x = simulated(CABACEIRAS, 84_000, decimals=1)
    assert_matches(
        sample(x, resolution=0.1, **SHORT | {"nuts_sampler": sampler}), fit(x, resolution=0.1)
    )


@pytest.mark.long
def test_mixture_components_are_ordered_and_priors_replace():
    x = simulated(n=3000, decimals=1)
    idata = sample(x, "weibull_mixture", **SHORT)
    assert (idata.posterior["lam1"] < idata.posterior["lam2"]).all()
    assert_matches(idata, fit(x, "weibull_mixture"))
    prior = pm.LogNormal.dist(np.log(3), 0.001)
    for _ in range(2):
        assert [rv.name for rv in build_model(x, "weibull", priors={"k": prior}).free_RVs] == [
            "k",
            "lam",
        ]
    assert float(
        sample(x, "weibull", priors={"k": prior}, **SHORT).posterior["k"].mean()
    ) == pytest.approx(3, abs=0.02)


@pytest.mark.long
def test_poor_sampling_and_bad_options_are_reported():
    x = simulated(n=3000, decimals=1)
    with pytest.warns(ConvergenceWarning, match="did not converge"):
        assert not sample(x, "weibull_mixture", **SHORT | {"draws": 10, "tune": 5}).posterior.attrs[
            "converged"
        ]
    for options, message in [
        ({"drawz": 5}, "Did you mean 'draws'"),
        ({"nuts_sampler": "stan"}, "nutpie"),
        ({"chains": 0}, "at least"),
    ]:
        with pytest.raises(InputError, match=message):
            sample(x, **options)


def brute_force_share(x, in_region):
    """The posterior mass of a region, on a grid over the four log parameters."""
    values, counts = np.unique(x, return_counts=True)
    log_k, log_lam = np.linspace(-0.6, 2.7, 64), np.log(x.mean()) + np.linspace(-1, 1.4, 160)
    k, lam = (np.exp(a).ravel()[:, None] for a in np.meshgrid(log_k, log_lam))
    log_prior = (
        sps.norm.logpdf(np.log(k), np.log(2), 0.75)
        + sps.norm.logpdf(np.log(lam), np.log(x.mean()), 1)
    ).ravel()

    def branches(at):
        hazard = np.minimum((at / lam) ** k, 5.0), (at / lam) ** k
        return special.ndtr(np.expm1(hazard[0])), special.ndtr(hazard[1])

    first, second = (
        a - b for a, b in zip(branches(values + 0.05), branches(values - 0.05), strict=True)
    )
    floor1, floor2 = (1 - a.ravel() for a in branches(np.array([0.05])))
    logs = np.array(
        [
            np.log(row + second + 1e-300) @ counts - x.size * np.log(floor + floor2)
            for row, floor in zip(first, floor1, strict=True)
        ]
    )
    mass = special.softmax(logs + log_prior[:, None] + log_prior)
    return mass[in_region(k, lam, k.T, lam.T)].sum()


def first_branch_is_lighter(k1, lam1, k2, lam2):
    return lam1 * np.log1p(0.3186) ** (1 / k1) < lam2 * 0.3186 ** (1 / k2)


@pytest.mark.long
@pytest.mark.replicated
@pytest.mark.usefixtures("quick_gradients")
@pytest.mark.parametrize(
    ("scenario", "seed"), [(0, 0), (0, 1), (1, 0), (1, 1), (1, 2), (2, 0), (3, 0)]
)
def test_modes_are_drawn_in_proportion(scenario, seed):
    x = simulated(SCENARIOS[scenario], 500, seed, decimals=1)
    idata = sample(x, resolution=0.1, random_seed=seed, **QUIET)
    expected = brute_force_share(x[x > 0], first_branch_is_lighter)
    found = first_branch_is_lighter(*draws_of(idata).T).mean()
    print(f"share {found:.3f}, by brute force {expected:.3f}:", idata.posterior.attrs["notes"])
    assert found == pytest.approx(expected, abs=0.05)
    if 0.05 < expected < 0.95:
        assert "in the proportion" in idata.posterior.attrs["notes"]


@needs_records
@pytest.mark.long
@pytest.mark.parametrize("pattern", ["inmet/*JAGUARUANA*", "inmet/*CABACEIRAS*"])
@pytest.mark.quick_on_pymc6
@pytest.mark.usefixtures("quick_gradients")
def test_twenty_seeds_end_in_the_one_mode(pattern):
    found = fit(real(pattern))
    for seed in range(20):
        idata = sample(real(pattern), random_seed=seed, **QUIET)
        assert_matches(idata, found)
        assert max(float(az.rhat(idata)[name]) for name in NAMES) < 1.01
        assert not idata.sample_stats["diverging"].any()


@pytest.mark.long
@pytest.mark.replicated
@pytest.mark.usefixtures("quick_gradients")
def test_simulation_based_calibration():
    centres, rng, ranks = np.log([2, 3, 2.5, 3]), np.random.default_rng(0), []
    priors = {
        name: pm.LogNormal.dist(centre, 0.35) for name, centre in zip(NAMES, centres, strict=True)
    }
    for seed in range(100):
        truth = np.exp(rng.normal(centres, 0.35))
        x = stats.nww(*truth).rvs(200, random_state=rng).round(1)
        idata = sample(
            x,
            resolution=0.1,
            priors=priors,
            **SHORT | {"chains": 1, "tune": 300, "random_seed": seed},
        )
        ranks.append((draws_of(idata) < truth).mean(axis=0))
    p_values = [sps.kstest(column, "uniform").pvalue for column in np.transpose(ranks)]
    print("uniformity of ranks:", p_values)
    assert min(p_values) > 0.01


def test_a_mode_at_the_edge_of_a_prior_is_not_dropped():
    x = simulated(CABACEIRAS, 84_000, decimals=1)
    best, other = (mode.params for mode in fit(x, resolution=0.1).modes[:2])
    edge = best["k2"] - 0.02
    assert other["k2"] < edge
    priors = {"k2": pm.Uniform.dist(0.5, edge)}
    target = BuiltinTarget(MODELS["nww"], observe(x, resolution=0.1), priors)
    [mode] = target.plan(target.optima).modes
    assert target.initvals(mode)["k2"] == pytest.approx(edge, abs=1e-3)
