import numpy as np
import pytest
from numpy.testing import assert_allclose
from records import simulated

from pymc_nww import fit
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
