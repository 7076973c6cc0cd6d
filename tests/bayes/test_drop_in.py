"""`sample` with the arguments of `pm.sample`. A normal model, uncompiled, keeps these quick."""

import signal
import threading

import numpy as np
import pymc as pm
import pytensor
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from pymc_nww import ConvergenceWarning, InputError, Recorded, sample
from pymc_nww._bayes import compat
from pymc_nww._bayes.progress import Interrupt, sampling_job, stage
from pymc_nww._bayes.sampling.options import sampler_options

X = np.random.default_rng(0).normal(3, 1, 30)
TINY = {"draws": 20, "tune": 20, "chains": 2, "cores": 1, "random_seed": 0, "progressbar": False}
pytestmark = pytest.mark.filterwarnings("ignore::pymc_nww.ConvergenceWarning")


@pytest.fixture
def uncompiled():
    with pytensor.config.change_flags(mode="FAST_COMPILE", cxx=""):
        yield


def normal_model():
    with pm.Model() as model:
        pm.Normal("x", pm.HalfNormal("mean", 10), 1, observed=X)
    return model


@pytest.mark.usefixtures("uncompiled")
def test_the_usual_arguments_work():
    calls, model = [], normal_model()
    usual = {
        "init": "jitter+adapt_diag",
        "initvals": {model["mean"]: 2.0},
        "idata_kwargs": {"log_likelihood": True, "include_transformed": True},
        "return_inferencedata": True,
        "discard_tuned_samples": False,
        "step": None,
        "chains": None,
        "max_treedepth": 2,
        "callback": lambda trace, draw: calls.append(draw.chain),
    }
    groups = compat.groups_of(sample(model, **TINY | usual))
    means = groups["posterior"]["mean"].values
    assert means.shape == (4, 20)
    assert len(calls) == 4 * 40
    assert groups["sample_stats"]["tree_depth"].max() <= 2
    assert_allclose(groups["posterior"]["mean_log__"], np.log(means))
    assert_allclose(groups["log_likelihood"]["x"], stats.norm(means[..., None]).logpdf(X))
    assert groups["warmup_posterior"].sizes["draw"] == 20
    assert "posterior_predictive" not in groups


@pytest.mark.usefixtures("uncompiled")
def test_initvals_are_further_starts():
    with pm.Model():
        place = pm.Normal("place")
        pm.Potential("needle", 100 * pm.math.exp(-(((place - 9) / 0.1) ** 2)))
        idata = sample(**TINY, initvals=[None, {"place": 9.05}])
        with pytest.raises(InputError, match="Did you mean 'place'"):
            sample(initvals={"plase": 9})
    assert_allclose(idata.posterior["place"], 9, atol=0.1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"return_inferencedata": False}, "sets return_inferencedata"),
        ({"step": object()}, "sets step"),
        ({"init": "advi"}, "adapt_diag"),
        ({"initvals": 3}, "dict"),
        ({"nuts_sampler": "nutpie", "callback": print}, "no callback|not installed"),
    ],
)
def test_what_cannot_work_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        sample(normal_model(), **options)


class Chosen(Exception):
    pass


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"initvals": {"mean": 1.0}},
        {"initvals": [{"mean": 1.0}] * 2, "chains": 2},
        {"callback": print},
        {"init": "adapt_diag"},
        {"compile_kwargs": {"mode": "FAST_COMPILE"}},
        *([{"backend": "c"}] if compat.NEW_STACK else []),
    ],
)
def test_the_default_sampler_is_that_of_pm_sample(options, monkeypatch):
    def stop(*args, sampler="pymc", **kwargs):
        raise Chosen(sampler)

    for name in ("init_nuts", "_sample_external_nuts"):
        monkeypatch.setattr(pm.sampling.mcmc, name, stop)
    with pytest.raises(Chosen) as chosen:
        pm.sample(model=normal_model(), cores=1, **options)
    assert sampler_options(options, user_model=True).sampler == chosen.value.args[0]


@pytest.fixture
def ctrl_c():
    """A shell's background job starts with the signal ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.usefixtures("uncompiled", "ctrl_c")
@pytest.mark.parametrize("by_signal", [False, True])
def test_ctrl_c_stops_all_chains(by_signal):
    calls, handler = [], signal.getsignal(signal.SIGINT)

    def press(trace, draw):
        calls.append(draw)
        if not by_signal:
            raise KeyboardInterrupt
        signal.raise_signal(signal.SIGINT)

    with pytest.raises(KeyboardInterrupt):
        sample(normal_model(), **TINY, callback=press)
    assert len(calls) == 1
    assert signal.getsignal(signal.SIGINT) is handler


@pytest.mark.usefixtures("ctrl_c")
@pytest.mark.parametrize("then_fails", [False, True])
def test_ctrl_c_that_a_compiler_swallows_still_ends_the_job(then_fails):
    with pytest.raises(KeyboardInterrupt), sampling_job(show=False):
        with pytest.raises(Interrupt):
            signal.raise_signal(signal.SIGINT)
        if then_fails:
            raise RuntimeError("no compiled object yet")
        with stage("Sampling"):
            pytest.fail("the next stage began")


@pytest.mark.long
@pytest.mark.usefixtures("ctrl_c")
def test_nutpie_compiles_once_for_two_modes_and_stops_at_ctrl_c(monkeypatch, capsys):
    nutpie, calls = pytest.importorskip("nutpie"), []
    compile_model, run = nutpie.compile_pymc_model, nutpie.sample

    def counted(*args, **kwargs):
        calls.append("compile")
        return compile_model(*args, **kwargs)

    def interrupted(*args, **kwargs):
        calls.append("run")
        threading.Timer(0.1, signal.raise_signal, [signal.SIGINT]).start()
        running = run(*args, **kwargs)
        cancel, running.cancel = running.cancel, lambda: (calls.append("cancel"), cancel())
        return running

    monkeypatch.setattr(nutpie, "compile_pymc_model", counted)
    with pm.Model():
        pm.Normal("x", pm.Normal("root", 0, 2) ** 2, 1, observed=X)
        idata = sample(nuts_sampler="nutpie", random_seed=0, cores=1)
        monkeypatch.setattr(nutpie, "sample", interrupted)
        with pytest.raises(KeyboardInterrupt):
            sample(10**6, nuts_sampler="nutpie", cores=1, progressbar=False)
    assert calls[:4] == ["compile", "compile", "run", "cancel"]
    assert float((idata.posterior["root"] > 0).mean()) == pytest.approx(0.5, abs=0.03)
    assert_allclose(idata.observed_data["x"], X)
    shown = capsys.readouterr().out
    assert [shown.count(word) for word in ("Searching", "Sampling", "Weighing")] == [1, 1, 1]


@pytest.mark.parametrize("calm_share", [None, 0.1])
def test_discrete_variables_marginalise_through_recorded(calm_share):
    extras = pytest.importorskip("pymc_extras")
    speeds, scales = np.array([[1.0], [4.0], [9.0]]), np.array([3.0, 9.0])
    with pm.Model() as model:
        wind = pm.Weibull.dist(2, pm.math.constant(scales)[pm.Bernoulli("regime", 0.4, shape=3)])
        Recorded("speed", wind, resolution=1, calm_share=calm_share, observed=speeds[:, 0])
    above = stats.weibull_min(2, scale=scales).sf
    cells = above(speeds - 0.5) - above(speeds + 0.5)
    cells *= 1 if calm_share is None else 0.9 / above(0.5)
    logp = extras.marginalize(model, ["regime"]).logp().eval(mode="FAST_COMPILE")
    assert logp == pytest.approx(np.log(cells @ [0.6, 0.4]).sum())


@pytest.mark.usefixtures("uncompiled")
def test_warnings_point_at_the_callers_line():
    with pytest.warns(ConvergenceWarning, match="R-hat") as caught:
        sample(normal_model(), **TINY | {"draws": 8, "tune": 1})
    assert caught.pop(ConvergenceWarning).filename == __file__


@pytest.mark.long
@pytest.mark.quick_on_pymc6
def test_nutpie_keeps_the_transformed_draws_if_asked():
    pytest.importorskip("nutpie")
    with pm.Model():
        pm.HalfNormal("scale")
        idata = sample(nuts_sampler="nutpie", idata_kwargs={"include_transformed": True}, **TINY)
    groups = compat.groups_of(idata)
    logs = groups.get("unconstrained_posterior", groups["posterior"])["scale_log__"]
    assert_allclose(np.exp(logs), groups["posterior"]["scale"])
