"""Reports say where their figures hold, and their advice can be followed."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from pymc_nww import InputError, compare, energy, fit, fit_groups, load_fit, read_wind
from pymc_nww._cli.arguments import build_parser
from pymc_nww._cli.checks import ignored_options, workable
from pymc_nww._cli.job import Job
from pymc_nww._cli.main import main

pytestmark = pytest.mark.filterwarnings("ignore::pymc_nww.DataWarning")
CURVE = ([3, 7, 12, 25], [0, 700, 3000, 3000])
HUB = {"shear": 0.25, "hub_height": 100}
FACTOR = 10**0.25


@pytest.fixture
def record(tmp_path, monkeypatch):
    """18 simulated months with seasons, stated to be from 10 m."""
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    times = pd.date_range("2021", periods=2600, freq="5h", name="time")
    season = 1 + 0.3 * np.sin(2 * np.pi * times.day_of_year.to_numpy() / 365)
    speeds = (rng.lognormal(1.1, 0.45, times.size) * season).round(1)
    columns = {"speed (m/s)": speeds, "direction": rng.integers(1, 360, times.size)}
    pd.DataFrame(columns, times).to_csv("mast.csv")
    Path("curve.csv").write_text("speed,power\n3,0\n7,700\n12,3000\n25,3000\n")
    record = read_wind("mast.csv")
    record.attrs["height"] = 10.0
    return record


@pytest.fixture
def run(record, capsys):
    def run(line):
        status = main(line.split())
        printed = capsys.readouterr()
        assert status == 0, printed.err
        assert "is ignored" not in printed.err
        return printed.out

    return run


def test_every_route_moves_speeds_from_the_stated_height(record, run):
    fitted, higher = fit(record, "weibull"), record.copy()
    fitted.save("fit.json")
    higher.attrs["height"] = 100.0
    groups = energy(fit_groups(record, "sector", "weibull", sectors=2), **HUB)
    stations = energy(fit_groups({"low": record, "high": higher}, "station", "weibull"), **HUB)
    loaded = energy(load_fit("fit.json"), **HUB)
    mean = record["speed"].mean()
    for found in (energy(fitted, **HUB), loaded, groups.whole_record, stations.energies["low"]):
        assert found.table.loc["mean_speed", "readings"] == pytest.approx(mean * FACTOR)
    assert stations.energies["high"].table.loc["mean_speed", "readings"] == pytest.approx(mean)
    assert len({note.split(": ", 1)[1] for note in stations.warnings}) == len(stations.warnings)
    summary = json.loads(run("energy --load fit.json --shear 0.25 --hub-height 100 --json"))
    assert summary["site"] == {"height": 10, "air_density": 1.225, **HUB}
    assert summary["wasp_at_hub"]["lam"] == pytest.approx(summary["wasp"]["lam"] * FACTOR)
    for result in (fitted, energy(fitted), compare(record, ["weibull"])):
        assert "10 m" in repr(result)
    for call in (energy, lambda own, **options: compare({"one": own}, **options)):
        assert "Warning: The data state" in repr(call(fitted, height=80, **HUB))
    with pytest.raises(InputError, match="hub_height"):
        compare(record, ["weibull"], by="month", shear=0.2)


def test_compare_gives_the_energy_error_at_the_hub(record, run):
    ranked = compare(record, ["weibull"], power_curve=CURVE, **HUB)
    params = ranked.fits["weibull"].params
    wind = stats.weibull_min(params["k"], scale=params["lam"] * FACTOR)
    speeds = np.linspace(3, 25, 20001)
    model = 22 * np.mean(wind.pdf(speeds) * np.interp(speeds, *CURVE))
    expected = model / np.interp(record["speed"] * FACTOR, *CURVE, right=0).mean() - 1
    assert ranked.table.loc["weibull", "energy_error"] == pytest.approx(expected, abs=1e-3)
    line = "compare mast.csv --models weibull --resolution none --calm-limit 0 "
    line += "--power-curve curve.csv"
    assert "energy_error is at the sensor's height" in run(line)
    line += " --height 10 --hub-height 100 --shear 0.25"
    for by in ("", "--by station"):
        assert f"{expected:+.1%}" in run(f"{line} {by}")
    by_sector = run(f"{line} --by sector --sectors 2")
    assert "Each model's energy_error" in by_sector
    assert by_sector.count("Speeds are moved") == 1


def test_the_plot_says_when_and_where(record):
    figure = energy(fit(record, "weibull"), CURVE, 1.1, **HUB).plot()
    caption = figure.get_supxlabel().replace("\n", " ")
    for words in ("2021-01-01 to 2022-06-26", "100 m", "10 m", "shear 0.25", "1.1 kg/m3"):
        assert words in caption


def test_intervals_have_their_level_and_some_width(run):
    for _ in range(2):
        text = run("fit mast.csv --model weibull --level 0.999 --csv out.csv")
    assert "99.9% lower" in text
    assert "ad_star and cvm_star are" in text
    text = run("energy mast.csv --model weibull --exceedance 0,100")
    assert not re.search(r" (\S+) to \1 ", text)


@pytest.mark.parametrize("top", [999_999, 2.0**31])
def test_an_absurd_reading_gives_figures_and_a_warning(top):
    speeds = np.append((7 * np.random.default_rng(0).weibull(2, 3000)).round(1), top)
    assert energy(fit(speeds, "lognormal", resolution=0.1)).warnings


def test_readings_without_energy_are_no_misfit():
    speeds = (1.3 * np.random.default_rng(0).weibull(2, 3000)).round().clip(max=3)
    figures = energy(fit(speeds, "weibull", resolution=1), CURVE)
    assert figures["capacity_factor"] < 1e-3
    assert not any("its annual energy" in warning for warning in figures.warnings)


def followed(line, flag, advice):
    """The command of a user who does as the advice and its brackets say."""
    way = advice.partition("(")[2].removesuffix(").")
    if "new fit" in way:
        return f"{line.replace('--load fit.json', 'mast.csv')} {flag}"
    added, _, dropped = way.removeprefix("with ").rpartition("in place of ")
    for old in filter(None, dropped.removeprefix("without ").split(" and ")):
        line = re.sub(rf"{old}( [^- ]\S*)?", "", line)
    return f"{line} {added} {flag}"


OF_READINGS = ["--weights month_hour", "--block auto", "--calm-limit 0.3", "--resolution 0.1"]
OF_READINGS += ["--units knots", "--drop-stuck", "--monthfirst", "--by station"]
OF_COMMAND = {
    "fit": ["--bayes"],
    "compare": ["--bayes", "--method holdout", "--curve-density 1.2", "--shear 0.1"],
    "energy": ["--bayes", "--model gamma", "--curve-density 1.2", "--year-to-year 0.04"],
}


@pytest.mark.parametrize(
    "line",
    [
        *(f"fit mast.csv {flags}" for flags in ("--paper", "--by month", "--profile", "--bayes")),
        *(
            f"compare mast.csv --power-curve curve.csv {flags}"
            for flags in ("--bayes", "--method loo", "--method mle", "--block none", "--by hour")
        ),
        "energy mast.csv --power-curve curve.csv --bayes",
        "energy --load fit.json --power-curve curve.csv",
    ],
)
def test_an_advised_flag_is_neither_refused_nor_ignored(record, line):
    parse = build_parser().parse_args
    for flag in [*OF_READINGS, *OF_COMMAND[line.split()[0]]]:
        advice = workable(f"Set {flag}.", Job(parse(line.split())).args)
        job = Job(parse(followed(line, flag, advice).split()))
        assert not list(ignored_options(job.args, job.models)), advice
        assert not (job.args.command == "compare" and job.args.bayes and job.weights), advice
        assert job.block or job.method != "holdout", advice


@pytest.mark.parametrize(
    "line",
    [
        "energy --load fit.json",
        "energy mast.csv --model weibull --block none --weights none",
        "compare mast.csv --models weibull --power-curve curve.csv --air-density 1.1",
    ],
)
def test_the_advice_of_a_report_removes_its_warning(run, line):
    run("fit mast.csv --model weibull --save fit.json")
    pattern = r"(--(?:weights|curve-density) [\w.]*\w)((?: \(.*?\))?\.)"
    warnings = json.loads(run(f"{line} --json"))["warnings"]
    advised = {warning: found for warning in warnings if (found := re.search(pattern, warning))}
    assert advised
    for warning, found in advised.items():
        command = followed(line, found[1], found[2])
        model = " --model weibull" if "--load" in line else ""
        after = json.loads(run(f"{command}{model} --json"))["warnings"]
        assert not any(one.startswith(warning[:40]) for one in after)
