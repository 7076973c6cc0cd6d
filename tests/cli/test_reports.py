"""What a report leads with, how wide it is, and what it says of options and sources."""

import io
import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from interface import printed_by
from records import simulated_series
from scipy import stats

from pymc_nww import load_fit, read_wind
from pymc_nww._cli.main import main

SERIES = simulated_series(n=24 * 550).iloc[::3]
DIRECTIONS = np.resize([10, 90, 180, 180], len(SERIES))


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    SERIES.to_frame().assign(direction=DIRECTIONS).to_csv("wind.csv")
    Path("curve.csv").write_text("speed,power\n1,0\n8,2000\n25,2000\n")

    def run(line):
        assert main(line.split()) == 0
        printed = capsys.readouterr()
        return json.loads(printed.out) if "--json" in line else printed

    return run


def assert_tables_fit(text):
    rules = [line for line in text.splitlines() if line.startswith("─")]
    assert rules
    assert max(map(len, rules)) <= 100


def test_energy_gives_the_answer_then_warnings_tables_and_the_source(run):
    line = "energy wind.csv --model weibull --power-curve curve.csv --end {:%Y-%m}"
    line = line.format(SERIES.index[400])
    text, figure = run(line).out, run(f"{line} --json")["figures"]["annual_energy"]
    assert f"{figure['estimate']:,.0f} MWh" in text.splitlines()[0]
    assert 0 < text.index("Warning: ") < text.index("─") < text.index("wind.csv: ")
    assert_tables_fit(text)


def test_only_energy_is_weighted_by_default(run):
    lines = ("energy", "energy --paper", "energy --weights none", "fit", "fit --weights seasonal")
    used = [run(f"{line} wind.csv --model weibull --json")["weights"] for line in lines]
    assert used == ["month_hour", None, None, None, "seasonal"]
    text = run("energy wind.csv --model weibull").out
    assert "long-term interval" in text.splitlines()[0]
    assert "--weights none" in text


def test_compare_shows_errors_in_per_cent(run):
    models = "weibull,normal_g:loglogistic:loglogistic:free"
    text = run(f"compare wind.csv --power-curve curve.csv --models {models} --csv a.csv").out
    assert f"{pd.read_csv('a.csv', index_col=0).loc['weibull', 'energy_error']:+.1%}" in text
    assert_tables_fit(text)


@pytest.mark.parametrize("by", ["--by month", "--tab site.tab --height 80"])
def test_the_groups_energy_adds_up_to_the_whole(run, by):
    line = "energy wind.csv --model weibull --power-curve curve.csv"
    assert_tables_fit(run(f"{line} {by} --csv groups.csv").out)
    whole = run(f"{line} --json")["figures"]["annual_energy"]["estimate"]
    assert pd.read_csv("groups.csv")["energy"].sum() == pytest.approx(whole, rel=0.01)


def test_calms_without_a_direction_add_no_energy(run):
    calm = np.arange(len(SERIES)) % 5 == 0
    record = SERIES.mask(calm, 0).to_frame().assign(direction=np.where(calm, 0, DIRECTIONS))
    record.to_csv("calms.csv")
    found = run("energy calms.csv --model weibull --power-curve curve.csv --by sector --json")
    whole = found["whole_record"]["figures"]["annual_energy"]["estimate"]
    assert sum(row["energy"] for row in found["energy_table"]) == pytest.approx(whole, rel=0.01)


def test_a_written_tab_goes_through_every_command(run):
    assert_tables_fit(run("fit wind.csv --tab site.tab --height 80 --sectors 4").out)
    assert float(Path("site.tab").read_text().splitlines()[1].split()[2]) == 80
    assert "count" in read_wind("site.tab")
    for command in ("compare --models weibull,normal", "fit", "energy --by sector --model weibull"):
        assert "a frequency table of" in run(f"{command} site.tab").out


def test_a_histogram_has_its_mean_and_no_interval(run):
    wind, centres = stats.weibull_min(2, scale=8), np.arange(0.5, 30)
    hours = 8760 * (wind.cdf(centres + 0.5) - wind.cdf(centres - 0.5))
    pd.DataFrame({"Wind speed (m/s)": centres, "Hours": hours}).to_csv("bins.csv", index=False)
    printed = run("energy bins.csv --model weibull --block 7D")
    assert f"Mean speed {wind.mean():.2f}" in printed.out
    assert "no interval" in printed.out.splitlines()[0]
    assert "--block is ignored" in printed.err


def test_a_loaded_fit_keeps_its_source_period_and_warnings(run):
    stuck = SERIES.copy()
    stuck.iloc[100:400] = 4.2
    stuck.to_csv("stuck.csv")
    warnings = run("fit stuck.csv --model weibull --save fit.json --json")["source"]["warnings"]
    printed = run("energy --load fit.json --monthfirst")
    assert warnings
    for words in ("saved from stuck.csv", f"{SERIES.index[-1]:%Y-%m-%d}", *warnings):
        assert words.removesuffix(".") in printed.out
    assert "--monthfirst is ignored" in printed.err


def test_files_are_written_before_anything_is_printed(run, monkeypatch):
    class ClosedPipe(io.StringIO):
        def write(self, text):
            raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", ClosedPipe())
        assert main(["fit", "wind.csv", "--model", "weibull", "--json", "--save", "f.json"]) == 130
    assert load_fit("f.json").converged


@pytest.mark.parametrize(
    "line",
    [
        "fit --sectors 12",
        "fit --em",
        "fit --seed 0",
        "fit --height 9",
        "energy --curve-density 1.1",
    ],
)
def test_an_idle_option_gets_a_warning(run, line):
    command, flag, *_ = line.split()
    assert f"warning: {flag} is ignored" in run(f"{line} wind.csv --model weibull").err
    assert "warning" not in run(f"{command} wind.csv --model weibull").err


@pytest.mark.parametrize("command", ["compare", "fit", "energy"])
def test_the_main_help_is_short(command):
    short, full = (printed_by([command, flag]) for flag in ("--help", "--help-all"))
    assert len(short.splitlines()) < 50
    assert "--help-all" in short
    assert "--calm-limit" in full
    assert "--calm-limit" not in short
