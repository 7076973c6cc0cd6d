import logging

import arviz as az
import numpy as np
import pymc as pm
import pymc.dims as pmd
import pytest
from numpy.testing import assert_allclose
from records import CABACEIRAS, QUIET, SCENARIOS, TWO_PEAKS, WIND, needs_records, simulated
from scipy import special
from scipy import stats as sps

from pymc_nww import (
    NWW,
    ConvergenceWarning,
    InputError,
    NormalG,
    Recorded,
    build_model,
    energy,
    find_map,
    fit,
    read_wind,
    sample,
    stats,
)
from pymc_nww._bayes import compat
from pymc_nww._bayes.models.flat import FlatModel
from pymc_nww._bayes.modes import weights
from pymc_nww._bayes.modes.basins import BasinGuide
from pymc_nww._bayes.modes.mode_search import ModelSearch
from pymc_nww._bayes.modes.plan import plan_modes
from pymc_nww._bayes.sampling import user
from pymc_nww._bayes.sampling.options import sampler_options
from pymc_nww._estimation.mode_search import LocalOptimum

SHORT = {"draws": 300, "tune": 300, "chains": 2, "random_seed": 0, **QUIET}
LIGHT_SECOND = (1.74, 6.26, 1.79, 3.06)
X = np.maximum(simulated(n=3000, seed=2, decimals=1), 0.1)
pytestmark = pytest.mark.filterwarnings("ignore:Sampling .* did not converge")


def priors(factor=1.0):
    k, lam = pm.LogNormal("k", 0.7, 0.75, shape=2), pm.LogNormal("lam", 1.2, 1.0, shape=2)
    return k[0], lam[0] * factor, k[1], lam[1] * factor


def draws_of(idata):
    k, lam = (idata.posterior[name].values.reshape(-1, 2) for name in ("k", "lam"))
    return np.c_[k[:, 0], lam[:, 0], k[:, 1], lam[:, 1]]


def assert_in_best_mode(idata, found):
    gaps = (draws_of(idata) - list(found.params.values())) / list(found.se.values())
    assert abs(gaps.mean(axis=0)).max() < 0.7
    assert_allclose(gaps.std(axis=0), 1, rtol=0.3)


@pytest.mark.parametrize("sampler", ["pymc", "nutpie", "numpyro"])
@pytest.mark.long
def test_the_usual_result_from_the_higher_mode(sampler):
    pytest.importorskip(sampler)
    with pm.Model(coords={"branch": ["odds", "hazard"], "row": range(X.size)}) as model:
        k = pmd.LogNormal("k", pmd.Normal("centre", 0.7, 0.1), 0.75, dims="branch").values
        lam = pm.LogNormal("lam", 1.2, 1.0, dims="branch")
        pm.Deterministic("ratio", lam[1] / lam[0])
        NWW("speed", k[0], lam[0], k[1], lam[1], observed=pm.Data("x", X), dims="row")
    idata = sample(model, nuts_sampler=sampler, **SHORT)
    assert_in_best_mode(idata, fit(X))
    posterior = idata.posterior
    assert set(posterior.data_vars) == {"centre", "k", "lam", "ratio"}
    assert_allclose(
        posterior["ratio"], posterior["lam"].sel(branch="hazard") / posterior["lam"][..., 0]
    )
    assert posterior["k"].dims == ("chain", "draw", "branch")
    assert list(posterior.attrs["mode_weights"]) == [1]
    assert_allclose(idata.observed_data["speed"], X)


def test_a_model_without_nww(tmp_path):
    with pm.Model():
        pm.Normal("y", pm.Flat("mu"), 1, observed=X)
        idata = sample(400, **{key: SHORT[key] for key in SHORT.keys() - {"draws"}})
    mu = idata.posterior["mu"]
    assert mu.shape == (2, 400)
    assert float(mu.mean()) == pytest.approx(X.mean(), abs=0.01)
    assert float(mu.std()) == pytest.approx(X.size**-0.5, rel=0.15)
    compat.save_netcdf(idata, tmp_path / "posterior.nc")
    assert "one mode" in compat.load_netcdf(tmp_path / "posterior.nc").posterior.attrs["notes"]


@pytest.mark.long
def test_a_record_with_gaps_goes_from_sample_to_loo_and_energy():
    x = np.where(np.arange(300) % 9, X[:300], np.nan)
    with pm.Model() as model:
        Recorded("speed", pm.Weibull.dist(2, pm.LogNormal("lam", 1)), resolution=0.1, observed=x)
    idata = sample(model, log_likelihood=True, **SHORT)
    assert az.loo(idata, pointwise=True).pareto_k.size == np.isfinite(x).sum()
    mean = float(idata.posterior["lam"].median()) * special.gamma(1.5)
    assert energy(idata, model=model)["mean_speed"] == pytest.approx(mean, rel=1e-3)


def test_the_model_of_build_model_is_searched_like_any_other():
    x, name = simulated(CABACEIRAS, 20_000, decimals=1), "normal_g:weibull:loglogistic"
    found = find_map(build_model(x, name, resolution=0.1))
    expected = fit(x, name, resolution=0.1, priors="default")
    assert found.params == pytest.approx(expected.params, rel=1e-4)


def test_bad_calls():
    with pytest.raises(InputError, match="needs readings or a model"):
        sample()
    with pm.Model() as model:
        NWW("speed", *priors(), observed=X)
    for options, message in [
        ({"resolution": 0.1}, "Recorded"),
        ({"model": "weibull"}, "alone"),
    ]:
        with pytest.raises(InputError, match=message):
            sample(model, **options)


@pytest.mark.parametrize("size", [1, 4, 30])
def test_modes_of_known_mass_are_weighed(size):
    rng, parts = np.random.default_rng(size), [sps.norm(0, 1), sps.norm(9, 0.3)]

    def log_density(points):
        logs = [part.logpdf(points).sum(axis=1) for part in parts]
        return special.logsumexp(logs, axis=0, b=[[0.7], [0.3]])

    peaks = [LocalOptimum(np.full(size, p.mean()), 0, np.eye(size) / p.var()) for p in parts]
    pool = np.concatenate([part.rvs((2000, size), random_state=rng) for part in parts])
    found = weights.weigh_modes(log_density, peaks, pool, (2, 1000), rng)
    assert found.error < 0.02
    assert_allclose(found.masses, [0.7, 0.3], atol=3 * found.error + 1e-3)
    assert np.mean(pool[found.chosen, 0] > 6) == pytest.approx(found.masses[1], abs=1e-3)


def share_by_brute_force(x, covariate, in_region):
    """On a grid over the four log parameters and the slope, for a covariate of -1 or 1."""
    log_k, log_lam = np.linspace(-0.5, 2.2, 44), np.log(x.mean()) + np.linspace(-0.9, 1.1, 90)
    k, lam = (np.exp(a).ravel()[:, None] for a in np.meshgrid(log_k, log_lam))
    prior = (sps.norm.logpdf(np.log(k), 0.7, 0.75) + sps.norm.logpdf(np.log(lam), 1.2)).ravel()
    cells, counts = np.unique(np.c_[x, covariate], axis=0, return_counts=True)
    edges = np.maximum(cells[:, 0] + [[-0.25], [0.25]], 0)
    masses = []
    for slope in np.linspace(0.1, 0.3, 9):
        hazards = [(edge / lam / np.exp(slope * cells[:, 1])) ** k for edge in edges]
        first = np.diff(special.ndtr(np.expm1(np.minimum(hazards, 5))), axis=0)[0]
        second = np.diff(special.ndtr(hazards), axis=0)[0].astype("float32")
        logs = np.array([np.log(row + second + 1e-30) @ counts for row in first.astype("float32")])
        logs += prior[:, None] + prior + sps.norm.logpdf(slope, 0.2, 0.03)
        region = in_region(k, lam, k.T, lam.T)
        masses.append([special.logsumexp(logs[region]), special.logsumexp(logs[~region])])
    return special.softmax(masses)[:, 0].sum()


@pytest.mark.long
@pytest.mark.quick_on_pymc6
def test_mode_weights_with_a_covariate():
    def first_is_lighter(k1, lam1, k2, lam2):
        return lam1 * np.log1p(0.3186) ** (1 / k1) < lam2 * 0.3186 ** (1 / k2)

    day = np.resize([-1.0, 1.0], 400)
    x = np.round(2 * simulated(SCENARIOS[1], 400) * np.exp(0.2 * day)) / 2
    with pm.Model():
        factor = pm.math.exp(pm.Normal("slope", 0.2, 0.03) * day)
        Recorded("speed", NWW.dist(*priors(factor)), resolution=0.5, observed=x)
        idata = sample(**SHORT | {"draws": 1000, "tune": 600})
    expected = share_by_brute_force(x, day, first_is_lighter)
    found = first_is_lighter(*draws_of(idata).T).mean()
    print(f"share {found:.3f}, by brute force {expected:.3f}:", idata.posterior.attrs["notes"])
    assert 0.05 < expected < 0.95
    assert found == pytest.approx(expected, abs=0.05)


def stations(records):
    index = np.repeat(range(len(records)), [len(one) for one in records])
    with pm.Model(coords={"station": list("ABCDEFGH")[: len(records)], "part": range(4)}) as model:
        centre = pm.Normal("centre", 1, 1, dims="part")
        offset = pm.Normal("offset", dims=("station", "part"))
        params = pm.Deterministic("params", pm.math.exp(centre + 0.7 * offset))
        wind = NWW.dist(*(params[index, i] for i in range(4)))
        Recorded("speed", wind, resolution=0.1, observed=np.concatenate(records))
    return model


@pytest.mark.long
@pytest.mark.quick_on_pymc6
def test_stations_that_cannot_jump_start_in_their_best_basins_and_rivals_are_named(monkeypatch):
    monkeypatch.setattr(user, "plan_jumps", lambda *_: None)
    clear = [simulated(truth, 20_000, decimals=1) for truth in (TWO_PEAKS, LIGHT_SECOND)]
    close = [simulated(SCENARIOS[1], 300, seed, decimals=1) for seed in range(6)]
    with pytest.warns(ConvergenceWarning, match="could not be measured") as caught:
        idata = sample(stations([*clear, *close]), **SHORT | {"draws": 150, "tune": 200})
    [named] = [str(one.message) for one in caught if "close rival" in str(one.message)]
    assert sum(f"station {name}" in named for name in "CDEFGH") >= 5
    assert "station A" not in named
    assert "station B" not in named
    assert np.isnan(idata.posterior.attrs["mode_weights"]).all()
    expected = [list(fit(x, resolution=0.1, calms="censored").params.values()) for x in clear]
    assert_allclose(idata.posterior["params"].mean(("chain", "draw"))[:2], expected, rtol=0.03)


@pytest.mark.long
@pytest.mark.quick_on_pymc6
def test_one_close_station_gets_both_its_modes():
    records = [simulated(TWO_PEAKS, 5000, decimals=1), simulated(SCENARIOS[1], 300, decimals=1)]
    flat = FlatModel(stations(records), None, jacobian=True)
    search, guide = ModelSearch(flat), BasinGuide(flat)
    with np.errstate(all="ignore"):
        search.explore(guide)
        plan = plan_modes(search, guide)
    assert (plan.complete, plan.rivals) == (True, ["station B"])
    assert len(plan.modes) >= 2


@pytest.mark.long
@pytest.mark.quick_on_pymc6
def test_normal_g_and_missing_readings():
    x = np.maximum(simulated(CABACEIRAS, 6000, decimals=1), 0.1)
    with pm.Model():
        k1, lam1, k2, lam2 = priors()
        NormalG("speed", pm.Weibull.dist(k1, lam1), pm.Weibull.dist(k2, lam2), observed=x)
        assert_allclose(find_map().params["lam"], list(fit(x).params.values())[1::2], rtol=0.01)
    with pm.Model(), pytest.warns(match="imputed"):
        NWW("speed", *priors(), observed=np.append(X, [np.nan] * 5))
        idata = sample(**SHORT)
    assert_in_best_mode(idata, fit(X))
    imputed = idata.posterior["speed_unobserved"]
    assert float(imputed.mean()) == pytest.approx(stats.nww(*TWO_PEAKS).mean(), abs=0.4)


@pytest.mark.long
@pytest.mark.quick_on_pymc6
def test_a_funnel_is_sampled_and_says_that_it_has_no_mode():
    with pm.Model(), pytest.warns(ConvergenceWarning, match="no proper mode"):
        means = pm.Normal("means", 0, pm.HalfNormal("spread"), shape=6)
        pm.Normal("y", means, 5, observed=np.linspace(-1, 1, 6))
        idata = sample(**SHORT)
    assert 0.4 < float(idata.posterior["spread"].mean()) < 1.3


@pytest.mark.long
@pytest.mark.quick_on_pymc6
def test_a_centred_hierarchy_starts_where_its_stations_agree():
    x = np.array([simulated(n=500, seed=seed) for seed in (1, 2, 4)])
    with pm.Model() as model, np.errstate(all="ignore"):
        centre, spread = pm.Normal("centre", 1, 1, shape=4), pm.HalfNormal("spread", 0.5)
        params = pm.LogNormal("params", centre, spread, shape=(3, 4))
        NWW("speed", *(params[:, [i]] for i in range(4)), observed=x)
        target = user.UserTarget(model, sampler_options({}, user_model=True))
        [start] = target.plan().modes
    found = target.flat.free_values(start.point)
    assert_allclose(found["params"], [list(fit(x.ravel()).params.values())] * 3, rtol=0.05)
    assert found["spread"] > 0.1


SITES = ["inmet_a351_floresta", "inmet_a371_piranhas", "ie_mace_head", "kr_seoul", "aq_byrd"]


@needs_records
@pytest.mark.long
@pytest.mark.quick_on_pymc6
@pytest.mark.parametrize("site", SITES)
@pytest.mark.filterwarnings("ignore::pymc_nww.DataWarning")
def test_real_records_end_in_the_higher_mode(site):
    """Ten chains are ten seeds: the search before them has none."""
    speeds = read_wind(WIND / "sites" / f"{site}.csv.gz")["speed"].round(1)
    with pm.Model():
        share = pm.Beta("calm_share", 1, 1)
        Recorded("speed", NWW.dist(*priors()), resolution=0.1, calm_share=share, observed=speeds)
        idata = sample(**SHORT | {"chains": 10})
    found = fit(speeds, resolution=0.1)
    medians = np.median(draws_of(idata).reshape(10, -1, 4), axis=1)
    assert abs((medians - list(found.params.values())) / list(found.se.values())).max() < 0.7


class Started(Exception):
    pass


def advice_on_sampling(model, caplog, monkeypatch):
    """The lines that pm.sample logs before it compiles."""

    def stop(*args, **kwargs):
        raise Started

    monkeypatch.setattr(pm.sampling.mcmc, "init_nuts", stop)
    caplog.clear()
    with caplog.at_level(logging.WARNING, "pymc_nww"), pytest.raises(Started):
        pm.sample(model=model, nuts_sampler="pymc", cores=1)
    return [one.getMessage() for one in caplog.records if one.name == "pymc_nww"]


@pytest.mark.parametrize("recorded", [False, True])
def test_plain_sampling_is_told_once_unless_the_model_was_searched(recorded, caplog, monkeypatch):
    def build():
        with pm.Model() as model:
            if recorded:
                Recorded("speed", NWW.dist(*priors()), resolution=0.1, observed=X.round(1))
            else:
                NWW("speed", *priors(), observed=pm.Data("x", X))
        return model

    searched, plain = build(), build()
    find_map(searched)
    assert not caplog.records
    assert advice_on_sampling(searched, caplog, monkeypatch) == []
    [line] = advice_on_sampling(plain, caplog, monkeypatch)
    assert "pymc_nww.sample()" in line
    assert "\n" not in line
    assert advice_on_sampling(plain, caplog, monkeypatch) == []


@pytest.mark.filterwarnings("ignore::pymc_nww.DataWarning")
def test_zeros_on_a_bare_nww_stop_any_sampler():
    with pm.Model():
        NWW("speed", *priors(), observed=np.append(X, [0, 0]))
        for run in (pm.sample, sample):
            with pytest.raises(InputError, match=r"zeros \(2\).*Recorded"):
                run()


@pytest.mark.filterwarnings("ignore::pymc_nww.DataWarning")
def test_zeros_in_a_copy_are_named_and_leave_the_density_readable(caplog):
    with pm.Model() as model:
        NWW("speed", *priors(), shape=3)
    with pm.observe(model, {"speed": [0.0, 1.0, 2.0]}) as copy:
        assert copy.compile_logp(mode="FAST_COMPILE")(copy.initial_point()) == -np.inf
        assert "zeros (1)" in caplog.text
        with pytest.raises(InputError, match="Recorded"):
            copy.dlogp()
