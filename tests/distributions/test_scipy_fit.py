import numpy as np
import pytest
from numpy.testing import assert_allclose
from records import TWO_PEAKS, simulated
from scipy import stats as sps

from pymc_nww import DataWarning, InputError
from pymc_nww.stats import nww

X = simulated(n=400)
NAMES = ("k1", "lam1", "k2", "lam2")


@pytest.mark.parametrize(("loc", "scale"), [(3, 1), (-3, 1), (0, 50), (-700, 0.01)])
def test_a_fixed_loc_and_scale_change_nothing_else(loc, scale):
    found = nww.fit(loc + scale * X, floc=loc, fscale=scale)
    assert_allclose(found, (*nww.fit(X)[:4], loc, scale), rtol=1e-5)


@pytest.mark.long
def test_fixed_shapes_and_censoring_with_a_loc():
    best = nww.fit(X)
    found = nww.fit(3 + 2 * X, floc=3, fscale=2, flam2=best[3])
    assert_allclose(found, (*best[:4], 3, 2), rtol=1e-3)
    low = np.floor(4 * X) / 4 - 3
    binned = sps.CensoredData.interval_censored(low, low + 0.25)
    assert_allclose(nww.fit(binned, floc=-3)[:4], best[:4], rtol=0.06)


@pytest.mark.long
@pytest.mark.parametrize("guess", [0, 3, 9])
def test_a_guess_frees_loc(guess):
    found = nww.fit(X + 3, loc=guess)
    assert nww.nnlf(found, X + 3) <= nww.nnlf(nww.fit(X), X)
    assert found[4] == pytest.approx(3, abs=0.4)


def test_readings_at_or_under_loc():
    with pytest.raises(InputError, match=f"{np.sum(X < 1)} readings lie below loc"):
        nww.fit(X, floc=1)
    with pytest.warns(DataWarning, match="1 readings at floc"):
        nww.fit(np.append(X, 0) + 3, floc=3)


def test_scipys_newer_interfaces():
    classic, x = nww(*TWO_PEAKS), np.array([0.1, 0.5, 0.9])
    new = sps.make_distribution(nww)(**dict(zip(NAMES, TWO_PEAKS, strict=True)))
    for ours, theirs in [("pdf", "pdf"), ("logsf", "logccdf"), ("ppf", "icdf"), ("isf", "iccdf")]:
        assert_allclose(getattr(new, theirs)(x), getattr(classic, ours)(x))
    assert_allclose([new.mean(), new.entropy()], [classic.mean(), classic.entropy()])
    assert sps.kstest(new.sample(500, rng=0), classic.cdf).pvalue > 0.001
    best = nww.fit(X)
    bounds = {name: (value, value) for name, value in zip(NAMES, best, strict=False)}
    found = sps.fit(nww, X, bounds | {"k1": (0.5, 10)})
    assert found.params.k1 == pytest.approx(best[0], rel=1e-3)
