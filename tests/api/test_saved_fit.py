import json
from pathlib import Path

import pytest
from records import simulated_series

from pymc_nww import InputError, compare, energy, fit, load_fit, read_wind
from pymc_nww._files.writing import write_atomically

SERIES = simulated_series(n=2000)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"model": "normal_g:gamma:weibull:free", "resolution": "auto", "block": "7D"},
        {"priors": "default", "calm_limit": 0.5, "calms": "censored"},
        {"model": "weibull", "weights": "seasonal"},
        {"model": "weibull", "weights": "seasonal", "block": "7D"},
    ],
)
@pytest.mark.filterwarnings("ignore::pymc_nww.DataWarning")
def test_round_trip(tmp_path, options):
    found = fit(SERIES, **options)
    found.save(tmp_path / "fit.json")
    loaded = load_fit(tmp_path / "fit.json")
    assert (loaded.to_dict(), loaded.gof(), loaded.confint(), repr(loaded)) == (
        found.to_dict(),
        found.gof(),
        found.confint(),
        repr(found),
    )
    assert energy(loaded).table.equals(energy(found).table)


def test_the_source_and_its_warnings_are_kept(tmp_path):
    SERIES.to_csv(tmp_path / "wind.csv")
    record = read_wind(tmp_path / "wind.csv")
    record.attrs["warnings"] = ["A doubt."]
    fit(record, "weibull").save(tmp_path / "fit.json")
    loaded = load_fit(tmp_path / "fit.json")
    assert loaded.to_dict()["source"] == record.attrs
    assert loaded.to_dict()["coverage"]["end"] == SERIES.index[-1].isoformat()
    with pytest.raises(InputError, match="input file"):
        loaded.save(tmp_path / "wind.csv")


def test_version_1_file_still_opens():
    loaded = load_fit(Path(__file__).with_name("simulated_fit_v1.json"))
    assert loaded.params == pytest.approx(fit(SERIES[:600], resolution=0.1).params, rel=1e-5)
    assert energy(loaded).table.loc["mean_speed", "readings"] == pytest.approx(SERIES[:600].mean())


def test_a_version_2_average_opens_whole():
    path = Path(__file__).with_name("simulated_average_v2.json")
    saved, loaded = json.loads(path.read_text()), load_fit(path)
    summary = loaded.to_dict()
    for key in ("model_weights", "params", "se", "loglik", "n", "n_blocks"):
        assert summary[key] == pytest.approx(saved[key], rel=1e-12)
    assert len(summary["notes"]) == len(saved["notes"])
    table = compare({"average": loaded}, method="holdout").table
    assert table.loc["average", "elpd"] == pytest.approx(sum(saved["held_out"]))
    assert energy(loaded).table.loc["mean_speed", "readings"] == pytest.approx(SERIES[:600].mean())


def test_other_files_are_refused(tmp_path):
    path = tmp_path / "fit.json"
    fit(SERIES).save(path)
    saved = json.loads(path.read_text())
    for text, message in [
        ("[1", "not a whole"),
        (json.dumps(saved | {"version": 3}), "version 3.*Upgrade"),
        (json.dumps(saved | {"cov": [1]}), "damaged"),
    ]:
        path.write_text(text)
        with pytest.raises(InputError, match=message):
            load_fit(path)


def test_input_is_never_overwritten(tmp_path):
    SERIES.to_csv(tmp_path / "wind.csv")
    (tmp_path / "link.json").symlink_to(tmp_path / "wind.csv")
    found = fit(read_wind(tmp_path / "wind.csv")["speed"])
    for name in ("wind.csv", "link.json"):
        with pytest.raises(InputError, match="input file"):
            found.save(tmp_path / name)
    assert (tmp_path / "wind.csv").read_text() == SERIES.to_csv()


def test_a_failed_write_leaves_the_old_file(tmp_path):
    def write_half(path):
        path.write_text("ne")
        raise OSError("disk full")

    (tmp_path / "fit.json").write_text("old")
    with pytest.raises(InputError, match="disk full"):
        write_atomically(tmp_path / "fit.json", write_half)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
