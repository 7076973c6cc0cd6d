"""Wrong types, the system's errors and damaged results each end in one message."""

import errno
import json
import os
import pickle
import shutil
import stat
import sys
from pathlib import Path

import arviz as az
import h5py
import pytest
from records import simulated_series

from pymc_nww import InputError, energy, fit, load_fit
from pymc_nww._bayes import compat
from pymc_nww._bayes.draws.posterior import from_container
from pymc_nww._cli.main import main
from pymc_nww._errors import guarded

FOLDER = Path(__file__).parent
SERIES = simulated_series(n=600)


@pytest.fixture(scope="module")
def fitted():
    return fit(SERIES, "weibull", resolution=0.1, block=50)


@pytest.fixture
def saved(tmp_path):
    old = compat.load_netcdf(FOLDER / "simulated_posterior_v1_pymc6.nc")
    compat.save_netcdf(from_container(old).to_container(), tmp_path / "new.nc")
    return tmp_path / "new.nc"


def test_a_wrong_type_is_named_and_keeps_its_error(fitted):
    for call, name, kind in [
        (lambda: load_fit(None), "path must be of type str or PathLike", TypeError),
        (lambda: fitted.save(3), "path", TypeError),
        (lambda: fit(SERIES, "weibull", block=10**30), "block", OverflowError),
        (lambda: fitted.save("a" * 300), "Cannot", OSError),
    ]:
        with pytest.raises(InputError, match=name) as caught:
            call()
        copy = pickle.loads(pickle.dumps(caught.value))
        assert isinstance(copy, kind)
        assert str(copy) == str(caught.value)
    assert copy.errno == errno.ENAMETOOLONG
    assert pickle.loads(pickle.dumps(fit)) is fit


def test_a_fault_is_not_blamed_on_a_sound_argument():
    @guarded
    def faulty(number: float | None):
        return len(number)

    with pytest.raises(TypeError) as caught:
        faulty(3)
    assert not isinstance(caught.value, InputError)


def test_a_closed_pipe_has_its_own_status(monkeypatch):
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "w") as pipe, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", pipe)
        assert main(["energy", "--load", str(FOLDER / "simulated_fit_v1.json")]) == 141


def test_saving_keeps_permissions(fitted, tmp_path):
    path = tmp_path / "fit.json"
    path.touch()
    path.chmod(0o640)
    fitted.save(path)
    assert stat.S_IMODE(path.stat().st_mode) == 0o640
    path.chmod(0o440)
    with pytest.raises(InputError, match="read-only"):
        fitted.save(path)


@pytest.mark.parametrize(
    ("keys", "value"),
    [
        (("modes", 0, "params", "lam"), 0),
        (("independent_cov", 1, 1), -1),
        (("observations", "settings", "resolution"), "0.1"),
        (("observations", "settings", "calms"), None),
        (("observations", "speeds", 5), 99),
        (("observations", "tallies", 5), None),
        (("observations", "block_tally", 0), -1),
        (("observations", "coverage", "share"), None),
    ],
)
def test_impossible_values_in_a_fit_are_refused(fitted, tmp_path, keys, value):
    path = tmp_path / "fit.json"
    fitted.save(path)
    entry = document = json.loads(path.read_text())
    for key in keys[:-1]:
        entry = entry[key]
    entry[keys[-1]] = value
    path.write_text(json.dumps(document))
    with pytest.raises(InputError, match="damaged"):
        load_fit(path)


def test_a_changed_bit_in_a_posterior_is_found(saved):
    whole = saved.read_bytes()
    for at in range(0, len(whole) - 100, 997):
        saved.write_bytes(whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :])
        with pytest.raises(InputError, match="checksum"):
            compat.load_netcdf(saved)


@pytest.mark.parametrize("name", ["posterior/k1", "constant_data/tallies"])
def test_zeros_are_found_where_arviz_opens_the_file(saved, name):
    with h5py.File(saved, "r+") as file:
        file[name][..., 3:6] = 0
    with pytest.raises(InputError, match="not a whole saved posterior"):
        energy(az.from_netcdf(str(saved)))


def test_a_posterior_may_be_thinned_and_annotated(saved, tmp_path):
    draws = from_container(compat.load_netcdf(saved)).draws
    annotated = shutil.copy(saved, tmp_path / "annotated.nc")
    az.from_netcdf(str(saved)).isel(draw=slice(None, None, 2)).to_netcdf(str(tmp_path / "thin.nc"))
    assert (from_container(compat.load_netcdf(tmp_path / "thin.nc")).draws == draws[:, ::2]).all()
    with h5py.File(annotated, "r+") as file:
        file["posterior"].attrs.modify("converged", 0)
    assert not from_container(compat.load_netcdf(annotated)).converged
