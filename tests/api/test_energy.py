from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose
from records import CABACEIRAS, simulated, simulated_series
from scipy import integrate, special

from pymc_nww import InputError, energy, fit

CURVE = ([2.0, 4.0, 7.0, 9.0], [50.0, 400.0, 2000.0, 1800.0])
READINGS = np.append(simulated(CABACEIRAS, 5000, decimals=1), np.zeros(800))


@pytest.mark.parametrize("model", ["nww", "normal", "weibull_mixture", "normal_g:gamma:lognormal"])
@pytest.mark.parametrize(
    "options", [{}, {"resolution": 0.1}, {"resolution": 0.1, "calms": "censored"}], ids=str
)
def test_figures_match_quadrature(model, options):
    data = READINGS[:5000] if "calms" in options else READINGS
    found = fit(data, model, **options)
    separate = "calms" not in options
    floor = 0.05 if options and separate else 0.0
    scale = (1 - found.n_calm / data.size * separate) / (found.dist.sf(floor) if floor else 1)
    factor = 8**0.2

    def expect(function):
        pieces = np.sort([floor, *np.array(CURVE[0]) / factor, 12, 100, 1e4])
        parts = (
            integrate.quad(lambda v: function(v * factor) * found.dist.pdf(v), a, b)[0]
            for a, b in pairwise(pieces)
        )
        return scale * sum(parts)

    figures = energy(found, CURVE, 1.1, shear=0.2, height=10, hub_height=80)
    power = expect(lambda v: np.interp(v, *CURVE, left=0, right=0))
    grid = np.linspace(floor + 1e-3, 12, 200_001)
    expected = {
        "mean_speed": expect(lambda v: v),
        "power_density": expect(lambda v: 0.55 * v**3),
        "exceeds_5": scale * found.dist.sf(5 / factor),
        "annual_energy": power * 8.766,
        "capacity_factor": power / 2000,
    }
    assert {name: figures[name] for name in expected} == pytest.approx(expected, rel=1e-6)
    peaks = [factor * grid[np.argmax(found.dist.pdf(grid) * grid**p)] for p in (0, 3)]
    assert_allclose([figures["most_probable_speed"], figures["max_energy_speed"]], peaks, atol=1e-3)
    table = figures.table
    assert ((table["lower"] <= table["estimate"]) & (table["estimate"] <= table["upper"])).all()
    assert table.loc["power_density", "readings"] == pytest.approx(
        0.55 * np.mean((data * factor) ** 3)
    )
    assert table.loc["annual_energy", "readings"] == pytest.approx(
        8.766 * np.interp(data * factor, *CURVE, left=0, right=0).mean()
    )


def test_interval_of_the_mean_allows_for_calms_and_blocks():
    x = simulated_series(n=168 * 100)
    x[x < 1.2] = 0
    row = energy(fit(x, "weibull_mixture", resolution=0.1, calm_limit=1.1, block="7D")).table.loc[
        "mean_speed"
    ]
    weekly = x.to_numpy().reshape(100, 168).mean(axis=1)
    assert row["upper"] - row["lower"] == pytest.approx(
        2 * 1.984 * weekly.std(ddof=1) / 10, rel=0.03
    )


def test_wasp_fit_meets_its_two_conditions():
    x = simulated()
    k, lam = energy(fit(x)).wasp.values()
    assert lam**3 * special.gamma(1 + 3 / k) == pytest.approx(np.mean(x**3))
    assert np.exp(-((x.mean() / lam) ** k)) == pytest.approx(np.mean(x > x.mean()))


def test_wasp_fit_matches_windkit():
    weibull = pytest.importorskip("windkit.weibull")
    x = simulated(CABACEIRAS)
    lam, k = weibull.fit_weibull_wasp_m1_m3_fgtm(x.mean(), np.mean(x**3), np.mean(x > x.mean()))
    assert energy(fit(x)).wasp == pytest.approx({"k": float(k), "lam": float(lam)}, rel=1e-6)


def test_says_what_the_intervals_are():
    figures = energy(fit(READINGS, "weibull"))
    for words in ("sampling uncertainty only", "independent", "misfits"):
        assert words in repr(figures)
    assert "P90" not in repr(figures)
    assert len(figures.plot().axes[0].get_yticks()) == (figures.table["readings"] > 0).sum()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"air_density": 0}, "air_density"),
        ({"shear": 0.2}, "all three"),
        ({"level": 2}, "level"),
        ({"exceedance": ["a"]}, "exceedance"),
        ({"result": READINGS}, "Call fit"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        energy(**({"result": fit(READINGS)} | options))
