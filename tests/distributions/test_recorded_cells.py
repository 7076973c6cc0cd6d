"""The cells of `Recorded` where every reading has parameters of its own."""

from functools import partial

import mpmath as mp
import numpy as np
import oracle
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from numpy.testing import assert_allclose
from pytensor.compile.mode import Mode
from pytensor.graph.replace import vectorize_graph

from pymc_nww import NWW, Recorded
from pymc_nww._distributions.for_pymc.polynomial import polynomial
from pymc_nww._distributions.for_pymc.tensor_ops import half_normal_log_mass

QUICK = "FAST_COMPILE"
STEP = 0.1
READINGS = np.array([0, 0.1, 0.3, 0.8, 1.5, 2.1, 2.9, 3.6, 4.4, 5.5, 7, 12, 40])
pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def half_normal_mass(low, high):
    low, high = (min(end, mp.mpf("1e100")) / mp.sqrt(2) for end in (low, high))
    return mp.erf(high) - mp.erf(low) if high < 1 else mp.erfc(low) - mp.erfc(high)


def exact_logp(x, *params):
    dist = oracle.nww(*params)
    upper = dist._branches(x + STEP / 2)
    lower = dist._branches(x - STEP / 2) if x else [(0, 0, 0)] * 2
    return mp.log(sum(half_normal_mass(a[1], b[1]) / 2 for a, b in zip(lower, upper, strict=True)))


def exact_slopes(function, at, orders):
    return [float(mp.diff(function, [mp.mpf(one) for one in at], order)) for order in orders]


def cells():
    params = [pt.dvector() for _ in range(4)]
    return params, pm.logp(Recorded.dist(NWW.dist(*params), STEP), READINGS)


def for_each_reading(params):
    return [np.full(READINGS.size, float(p)) for p in params]


@pytest.fixture(
    scope="module",
    params=[QUICK, *(pytest.param(name, marks=pytest.mark.long) for name in ("C", "NUMBA", "JAX"))],
)
def weighted(request, optimised_c):
    """Weights, params -> the log densities and four gradients of their weighted sum."""
    if request.param in ("NUMBA", "JAX"):
        pytest.importorskip(request.param.lower())
    mode = Mode("cvm", "fast_run") if request.param == "C" else request.param
    params, logs = cells()
    weights = pt.dvector()
    with optimised_c():
        return pm.compile([weights, *params], [logs, *pt.grad(weights @ logs, params)], mode=mode)


@pytest.mark.parametrize("params", oracle.TAIL_PARAMS)
def test_values_and_weighted_gradients_match_mpmath(weighted, params):
    weights = np.linspace(-2, 3, READINGS.size)
    logs, *slopes = np.array(weighted(weights, *for_each_reading(params)))
    exact = [float(exact_logp(x, *map(mp.mpf, params))) for x in READINGS]
    assert_allclose(logs, exact, rtol=1e-12)
    exact = [exact_slopes(partial(exact_logp, x), params, np.eye(4, dtype=int)) for x in READINGS]
    assert_allclose(slopes / weights, np.transpose(exact), rtol=1e-9, atol=1e-13)


def test_gradients_are_finite_wherever_the_value_is(weighted):
    for scale in np.geomspace(1e-30, 1e30, 301):
        params = for_each_reading([2, scale, 20, 2 * scale])
        found = np.array(weighted(np.ones(READINGS.size), *params))
        assert not np.isnan(found[0]).any()
        assert np.isfinite(found[:, np.isfinite(found[0])]).all()


def test_the_gradient_has_derivatives_in_the_parameters_and_in_its_cotangent():
    params, logs = cells()
    cotangent, at = logs.type(), oracle.TAIL_PARAMS[0]
    slope = pt.grad(None, params[1], known_grads={logs: cotangent})
    outputs = pt.grad(slope.sum(), [cotangent, params[0], params[1]])
    function = pm.compile([cotangent, *params], outputs, mode=QUICK)
    found = function(np.ones(READINGS.size), *for_each_reading(at))
    orders = [(0, 1, 0, 0), (1, 1, 0, 0), (0, 2, 0, 0)]
    exact = [exact_slopes(partial(exact_logp, x), at, orders) for x in READINGS]
    assert_allclose(found, np.transpose(exact), rtol=1e-7, atol=1e-13)


def test_half_normal_intervals_are_exact_in_every_range():
    starts = np.r_[np.geomspace(1e-200, 0.1, 9), np.linspace(0.2, 9, 89), np.geomspace(10, 1e60)]
    low, high = np.tile(starts, 3), np.outer([1.01, 1.5, 1e3], starts).ravel()
    ends = pt.dvector(), pt.dvector()
    found = pytensor.function(ends, half_normal_log_mass(*ends), mode=QUICK)(low, high)
    exact = [mp.log(half_normal_mass(mp.mpf(a), mp.mpf(b))) for a, b in zip(low, high, strict=True)]
    assert_allclose(found, np.array(exact, dtype=float), rtol=2e-14, atol=2e-15)


@pytest.mark.parametrize("mode", [QUICK, Mode("py", None)])
@pytest.mark.parametrize("degree", [2, 4, 7])
def test_polynomials_and_their_slopes_take_any_batch(mode, degree):
    exact = np.polynomial.Polynomial(np.arange(1.0, degree + 2))
    x, batch, at = pt.dscalar(), pt.dmatrix(), np.array([[-0.7, 0.0, 1.3]])
    value = polynomial(exact.coef, x)
    outputs = vectorize_graph([value, pt.grad(value, x)], {x: batch})
    found = pytensor.function([batch], outputs, mode=mode)(at)
    assert_allclose(found, [exact(at), exact.deriv()(at)], strict=True)
