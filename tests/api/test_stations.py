"""Each station gets the figures that it gets alone, in Python and on the command line."""

import json

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

from pymc_nww import DataWarning, InputError, compare, energy, fit, fit_groups, read_stations
from pymc_nww._cli.main import main

pytestmark = pytest.mark.filterwarnings("ignore::pymc_nww.DataWarning")
OPTIONS = {"resolution": "auto", "calm_limit": "auto", "block": "auto"}
MODELS = ["weibull", "gamma"]
CURVE = ([3, 7, 12, 25], [0, 700, 3000, 3000])


@pytest.fixture(scope="module")
def stations():
    """They differ in step, period and time step."""
    rng = np.random.default_rng(0)
    year = pd.date_range("2020", periods=1464, freq="6h", name="time")
    weeks = pd.date_range("2020", periods=900, freq="h", name="time")
    return {
        "Hill": pd.Series((8 * rng.weibull(2, year.size)).round(1), year, name="speed"),
        "Bay": pd.Series((4 * rng.weibull(1.6, weeks.size)).round(), weeks, name="speed"),
        "Dead": pd.Series(0.0, weeks, name="speed"),
    }


@pytest.fixture
def pooled(stations, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pd.concat(stations, names=["station"]).to_csv("all.csv")
    return "all.csv"


def test_each_station_is_fitted_as_it_is_alone(stations):
    with pytest.warns(DataWarning, match="Dead has no result"):
        ranked = compare(stations, MODELS, "holdout", by="station", **OPTIONS)
    fits = fit_groups(stations, "station", "weibull", **OPTIONS)
    figures = energy(fits, CURVE)
    for name in ("Hill", "Bay"):
        alone = fit(stations[name], "weibull", **OPTIONS)
        assert fits.fits[name].to_dict() == alone.to_dict()
        assert figures.energies[name].to_dict() == energy(alone, CURVE).to_dict()
        assert figures.table.loc[name, "annual_energy"] == energy(alone, CURVE)["annual_energy"]
        expected = compare(stations[name], MODELS, "holdout", **OPTIONS)
        assert ranked.comparisons[name].to_dict() == expected.to_dict()
    for result in (ranked, fits, figures):
        assert list(result.table.index) == list(stations)
        assert list(result.failures) == ["Dead"]
        assert "Dead has no result" in repr(result)
        assert not [column for column in result.table if "share" in column]
        json.dumps(result.to_dict(), allow_nan=False)


def test_the_statistics_are_of_the_readings_above_the_calms(stations):
    found = fit_groups(stations, "station", "weibull").statistics.loc["Bay"]
    winds = stations["Bay"][stations["Bay"] > 0]
    expected = winds.agg(["count", "mean", "median", "min", "max", "var", "skew", "kurt"])
    assert list(found[:6]) == pytest.approx(list(expected[:6]))
    assert list(found[6:]) == pytest.approx(list(expected[6:]), abs=0.03)


@pytest.mark.parametrize(
    ("call", "cure"),
    [
        (lambda s: compare(s), "by='station'"),
        (lambda s: fit(s), "by='station'"),
        (lambda s: fit_groups(s, "month"), "by='station'"),
        (lambda s: fit_groups(s["Bay"], "station"), "read_stations"),
        (lambda s: compare(s, by="station", counts=[1]), "counts"),
        (lambda s: compare(s, by="station", sectors=4), "sectors"),
        (lambda s: fit_groups({"Dead": s["Dead"]}, "station"), "No station has a result"),
    ],
)
def test_a_wrong_call_names_its_cure(stations, call, cure):
    with pytest.raises(InputError, match=cure):
        call(stations)


@pytest.mark.parametrize(
    ("words", "key"),
    [
        (["compare", "--models", "weibull,gamma"], "groups"),
        (["fit", "--model", "weibull", "--level", "0.8"], "fits"),
        (["energy", "--model", "weibull"], "energy"),
    ],
)
def test_a_command_gives_each_station_its_own_figures(pooled, capsys, words, key):
    def run(*flags):
        assert main([*words, pooled, *flags]) == 0
        return capsys.readouterr().out

    outputs = ["--by", "station", "--csv", "out.csv", "--plot", "out.png"]
    assert "Dead has no result" in run(*outputs)
    together = json.loads(run(*outputs, "--json"))
    assert list(pd.read_csv("out.csv")["station"]) == ["Hill", "Bay", "Dead"]
    for name in ("Hill", "Bay"):
        alone = json.loads(run("--where", f"station={name}", "--json"))
        said = "\"The station is known by column 'station'.\", "
        assert json.loads(json.dumps(together[key][name]).replace(said, "")) == alone
    assert "add --by station" in run()


@pytest.mark.parametrize("flags", ["--save f.json", "--tab f.tab", "--bayes", "--csv all.csv"])
def test_flags_that_cannot_apply_are_refused(pooled, flags):
    assert main(["fit", pooled, "--by", "station", *flags.split()]) == 2


def test_every_result_draws_into_a_subfigure(pooled):
    records = read_stations(pooled)
    hill = records["Hill"].assign(direction=np.arange(1464) % 360)
    one = fit(hill, "weibull")
    groups = [fit_groups(hill, by, "weibull") for by in ("hour", "sector")]
    groups.append(fit_groups(records, "station", "weibull"))
    ranked = [compare(hill, MODELS, by=by) for by in (None, "hour")]
    ranked.append(compare(records, MODELS, by="station"))
    results = [one, energy(one), *groups, *map(energy, groups), *ranked]
    plt.close("all")
    figure = plt.figure(figsize=(12, 40))
    for result, part in zip(results, figure.subfigures(len(results)), strict=True):
        assert result.plot(figure=part) is part
        assert part.axes
    assert len(plt.get_fignums()) == 1
    assert figure.get_figheight() == 40
    with pytest.raises(InputError, match="Figure or SubFigure"):
        one.plot(figure=figure.axes[0])
    plt.close(figure)
