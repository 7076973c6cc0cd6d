"""Files that release 0.1.0 saved from a simulated record, against what it then reported."""

import json
from pathlib import Path

import arviz as az
import numpy as np
import pytest
from numpy.testing import assert_allclose

from pymc_nww import energy, load_fit, plot_posterior, predictive
from pymc_nww._cli.main import main

FOLDER = Path(__file__).parent
RELEASED = json.loads((FOLDER / "simulated_v1_figures.json").read_text())
FIT = "simulated_auto_fit_v1.json"
POSTERIORS = ["simulated_posterior_v1_pymc5.nc", "simulated_posterior_v1_pymc6.nc"]
COLUMNS = ["estimate", "lower", "upper"]


def assert_figures(found, name):
    for figure, released in RELEASED[name]["figures"].items():
        assert_allclose([found[figure][c] for c in COLUMNS], released, rtol=1e-6, err_msg=figure)


@pytest.mark.parametrize("name", POSTERIORS)
def test_a_posterior_from_either_stack_opens_whole(name):
    idata = az.from_netcdf(str(FOLDER / name))
    figures = energy(idata)
    assert_figures(figures.to_dict()["figures"], name)
    assert ("did not converge" not in repr(figures)) == RELEASED[name]["converged"]
    checks = predictive(idata, draws=20, random_seed=0)
    records, readings = checks.posterior_predictive["speed"], checks.observed_data["speed"]
    assert records.shape == (1, 20, 600)
    assert float(records.mean()) == pytest.approx(RELEASED[name]["predictive_mean"])
    assert np.mean(records.values == 0) == pytest.approx(np.mean(readings.values == 0), rel=0.2)
    titles = [axes.get_title() for axes in plot_posterior(idata).axes]
    assert titles == ["Posterior density", "Calibration", "k1", "lam1", "k2", "lam2"]


@pytest.mark.parametrize("name", [*POSTERIORS, FIT])
def test_the_command_line_loads(name, capsys):
    status = main(["energy", "--load", str(FOLDER / name), "--json"])
    assert status == (0 if RELEASED[name]["converged"] else 1)
    assert_figures(json.loads(capsys.readouterr().out)["figures"], name)


def test_a_fit_keeps_its_notes_word_for_word(tmp_path):
    loaded, released = load_fit(FOLDER / FIT), RELEASED[FIT]
    loaded.save(tmp_path / "again.json")
    for one in (loaded, load_fit(tmp_path / "again.json")):
        assert (one.model, one.block, one.notes) == (released["model"], "1D", released["notes"])
        assert one.se == pytest.approx(released["se"], rel=1e-12)
        assert_figures(energy(one).to_dict()["figures"], FIT)
