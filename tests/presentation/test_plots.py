import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from records import simulated
from scipy.integrate import trapezoid

from pymc_nww import compare, energy, fit
from pymc_nww._models.catalogue import MODELS
from pymc_nww._presentation.plots import plot_rose
from pymc_nww._presentation.styles import distinct_styles, style_of
from pymc_nww._presentation.text import number, printable


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"resolution": 0.1, "calm_limit": 1.0},
        {"resolution": 0.1, "calm_limit": 1.0, "calms": "censored"},
    ],
)
def test_a_true_model_lies_on_its_histogram_and_on_the_diagonal(options):
    density, _, qq = fit(simulated(n=200_000, decimals=1), **options).plot().axes
    heights, edges, _ = density.patches[0].get_data()
    centres = (edges[1:] + edges[:-1]) / 2
    assert_allclose(np.interp(centres, *density.lines[0].get_data()), heights, atol=0.012)
    assert np.median(abs(np.subtract(*qq.lines[0].get_data()))) < 0.06


def test_text_from_a_file_stays_text(tmp_path):
    assert printable("a\x1b[2J\u202eb\n") == r"a\x1b[2J\u202eb\n"
    figure = fit(simulated(n=200)).plot(r"$\broken{$ <b>")
    figure.savefig(tmp_path / "plot.svg")
    assert figure.get_suptitle() == r"$\broken{$ <b>"


def test_numbers():
    assert [number(v) for v in (1234.56, 0.012345, 1e-9, np.nan, 12000, True)] == [
        "1,235",
        "0.01235",
        "1.00e-09",
        "-",
        "12,000",
        "yes",
    ]


def test_every_model_has_a_colour_of_its_own():
    names = [*MODELS, "average", "speed"]
    assert style_of("speed") == style_of("the model of speed")
    assert len({style_of(name).color.lower() for name in names}) == len(names)
    assert len(set(distinct_styles({"one": "nww", "other": "nww"}).values())) == 2


def test_a_model_keeps_its_colour_and_the_cdf_panel_shows_its_misfit():
    speeds = simulated(n=2000)
    alone = fit(speeds, "weibull")
    density, cdf, _ = alone.plot().axes
    ranked = compare(speeds, ["nww", "weibull"]).plot().axes[0].lines
    colours = {line.get_label(): line.get_color() for line in ranked}
    assert colours["weibull"] == density.lines[0].get_color() != colours["nww"]
    x, misfit = cdf.lines[-1].get_data()
    assert_allclose(misfit / 100, alone.dist.cdf(x) - (speeds <= x[:, None]).mean(1), atol=1e-9)


def test_the_area_under_the_product_is_the_annual_energy():
    figures = energy(fit(simulated(n=2000)), ([1, 6, 25], [0, 2000, 2000]))
    x, product = figures.plot().axes[2].lines[0].get_data()
    assert trapezoid(product, x) == pytest.approx(figures["annual_energy"], rel=0.005)


def test_the_rose_has_north_up_and_turns_clockwise():
    table = pd.DataFrame({"frequency": [0.7, 0.3], "mean": 5.0, "energy_share": [0.4, 0.6]})
    time, power, _ = plot_rose(table.set_axis(["90°", "120°"]), None).axes
    assert [bar.get_height() for bar in power.patches] == [0.4, 0.6]
    centre, east = time.transData.transform([(0, 0), time.patches[0].get_center()])
    assert east[0] > centre[0]
    assert east[1] == pytest.approx(centre[1])
