from contextlib import nullcontext

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from numpy.testing import assert_allclose
from pymc.pytensorf import rewrite_pregrad
from pytensor.compile.mode import Mode
from pytensor.gradient import (
    NullTypeGradError,
    disconnected_grad,
    grad_clip,
    grad_scale,
    undefined_grad,
    zero_grad,
)
from pytensor.graph.traversal import ancestors

from pymc_nww import NWW, NormalG, Recorded
from pymc_nww._distributions.for_pymc.distinct import (
    data_held_fixed,
    distinct_terms,
    on_distinct_values,
)

UNCOMPILED = Mode(linker="py", optimizer=None)
N = 240
pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

# Each takes a (3, 2) table of unknowns, station numbers and hours.
FORMS = {
    "indexed": lambda a, i, h: a[:, 1][i],
    "two indices": lambda a, i, h: a[i, 0] + a[i - 3, h % 2],
    "column of rows": lambda a, i, h: a[i][:, 1] * a.T[:, i][0],
    "covariate": lambda a, i, h: pt.exp(a[i, 0] + a[0, 1] * pt.sin(h)).copy(),
    "matrix": lambda a, i, h: pt.stack([i, pt.cos(h)], axis=1) @ a[0],
    "matrix on the right": lambda a, i, h: pt.dot(a[0], pt.stack([i, pt.cos(h)])),
    "sum": lambda a, i, h: (pt.stack([i, h], axis=1) * a[i]).sum(axis=1),
    "stack": lambda a, i, h: pt.stack([a[i, 0], a[i, 1] * h], axis=-1)[..., 1],
    "shuffled": lambda a, i, h: (a[i, 0] * h)[np.arange(N)[::-1]],
    "stations by time": lambda a, i, h: a[:, :1] + h[None, : N // 3],
    "index matrix": lambda a, i, h: a[i.reshape((3, -1)), 1],
}
UNKNOWN_FORMS = {
    "running sum": lambda a, i, h: pt.cumsum(a[i, 0]) / N,
    "slice": lambda a, i, h: a[i, 0][::-1],
    "unknown index": lambda a, i, h: a[(i + (a[0, 0] > 0)) % 3, 0],
}


def density(x, p):
    return -((x - p) ** 2)


@pytest.mark.parametrize("form", FORMS | UNKNOWN_FORMS)
@pytest.mark.parametrize("wrap", [pt.constant, pytensor.shared])
def test_rows_give_the_plain_values_and_gradient(form, wrap):
    rng, a, seen = np.random.default_rng(len(form)), pt.matrix(shape=(None, 2)), []
    at = {a: rng.normal(size=(3, 2))}
    param = (FORMS | UNKNOWN_FORMS)[form](
        a, wrap(rng.integers(3, size=N)), wrap(rng.integers(2, size=N))
    )
    x = wrap(rng.choice([0.5, 1, 2], param.eval(at, mode=UNCOMPILED).shape))

    def watched(x, p):
        seen.append(x.eval(mode=UNCOMPILED).size)
        return density(x, p)

    with data_held_fixed():
        short = on_distinct_values(watched, x, [param])
    assert seen[0] <= 36 if form in FORMS else seen[0] == N
    found, plain = (
        pytensor.function([a], [logs, pt.grad(logs.sum(), a)], mode=UNCOMPILED)(at[a])
        for logs in (short, density(x, param))
    )
    assert_allclose(found[0], plain[0], rtol=1e-12)
    assert_allclose(found[1], plain[1], rtol=1e-9)


@pytest.mark.parametrize(
    "param", [lambda a: a[np.zeros(N + 1, int)], lambda a: a[np.full(N, 3)], lambda a: a]
)
def test_wrong_shapes_still_fail(param):
    a = pt.vector()
    with pytest.raises((ValueError, IndexError, AssertionError)):
        on_distinct_values(density, np.ones(N), [param(a)]).eval({a: np.ones(3)}, mode=UNCOMPILED)


@pytest.mark.parametrize(
    ("change", "n_rows"),
    [
        (zero_grad, 6),
        (disconnected_grad, 6),
        (lambda p: grad_scale(p, -3.0), 6),
        (lambda p: grad_clip(p, -0.5, 0.5), N),
    ],
)
def test_ops_that_change_the_gradient_keep_their_effect(change, n_rows):
    a, x = pt.vector(), np.arange(N) % 2 + 1.0
    by_reading = pt.sin(a[np.arange(N) % 3])
    param = change(by_reading) + by_reading / 10
    short = on_distinct_values(density, x, [param])
    found, plain = (
        pt.grad(logs.sum(), a).eval({a: np.array([0.1, 0.9, 2.0])}, mode=UNCOMPILED)
        for logs in (short, density(x, param))
    )
    assert_allclose(found, plain, rtol=1e-12)
    terms = distinct_terms(short)
    assert (terms[1].max() + 1 if terms else N) == n_rows


def test_an_undefined_gradient_stays_undefined():
    a = pt.vector()
    logs = on_distinct_values(density, np.ones(N), [undefined_grad(a[np.arange(N) % 3])])
    with pytest.raises(NullTypeGradError):
        pt.grad(logs.sum(), a)


LIKELIHOODS = {
    "nww": lambda lam, **given: NWW("speed", 2, lam, 3, 4, **given),
    "normal_g": lambda lam, **given: NormalG(
        "speed", pm.Weibull.dist(2, lam), pm.LogNormal.dist(1, 0.5), **given
    ),
    "hurdle": lambda lam, **given: Recorded(
        "speed", NWW.dist(2, lam, 3, 4), 1, calm_share=lam / (9 + lam), **given
    ),
    "foreign": lambda lam, **given: Recorded("speed", pm.Logistic.dist(lam, 1), 1, **given),
}


def station_model(name, shape=(N,)):
    rng, dims = np.random.default_rng(0), ("day", "hour")[: len(shape)]
    coords = {"station": range(3)} | {d: range(n) for d, n in zip(dims, shape, strict=True)}
    with pm.Model(coords=coords) as model:
        station = pm.Data("index", rng.integers(3, size=shape), dims=dims)
        lam = pm.Deterministic("lam", pm.LogNormal("by_station", dims="station")[station])
        x = pm.Data("x", rng.integers(1, 5, shape).astype(float), dims=dims)
        LIKELIHOODS[name](lam, observed=x, dims=dims)
    return model, {"by_station_log__": np.array([0.5, 1, 1.5])}


@pytest.mark.parametrize(
    ("name", "shape"), [*((name, (N,)) for name in LIKELIHOODS), ("nww", (10, 24))]
)
def test_a_models_total_holds_nothing_as_long_as_the_readings(name, shape):
    model, point = station_model(name, shape)
    with data_held_fixed():
        total = rewrite_pregrad(model.logp())
    assert not {model["x"], model["index"]} & set(ancestors([total]))
    assert max(np.size(getattr(one, "data", 0)) for one in ancestors([total])) < 50
    found, plain = (model.compile_fn(one, mode=UNCOMPILED)(point) for one in (total, model.logp()))
    assert_allclose(found, plain, rtol=1e-12)


@pytest.mark.parametrize(("context", "follows"), [(nullcontext, True), (data_held_fixed, False)])
def test_data_is_fixed_only_on_request(context, follows):
    model, point = station_model("hurdle")
    with context():
        logp = model.compile_logp(mode=UNCOMPILED)
    before = logp(point)
    pm.set_data({"index": np.zeros(N, int)}, model)
    assert (logp(point) != before) == follows
