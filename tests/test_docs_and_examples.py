import re
import shlex
import subprocess
import sys

import pytest
from records import ROOT

from pymc_nww import datasets
from pymc_nww._cli.main import main

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
EXAMPLES = sorted((ROOT / "examples").glob("*.py"))
ON_BOTH_STACKS = ("README.md", "covariates.md")
SMALL_STUDY = ["--replications", "20", "--global-replications", "5"]

REACHES_PYMC = re.compile(
    r"import pymc\b|from pymc\b|pytensor|arviz|sample\(|build_model|plot_prior|priors|bayes|\bloo\b"
)


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


def code_of(path):
    if path.suffix == ".md":
        return "".join(blocks(path, "python") + blocks(path, "sh"))
    return path.read_text(encoding="utf-8")


def case(path):
    reaches_pymc = REACHES_PYMC.search(code_of(path))
    marks = pytest.mark.quick_on_pymc6 if reaches_pymc else pytest.mark.without_pymc
    if path.name in ON_BOTH_STACKS:
        marks = ()
    return pytest.param(path, id=path.relative_to(ROOT).as_posix(), marks=marks)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """Holds the files that the docs name."""
    monkeypatch.chdir(tmp_path)
    record = datasets.demo_mast().iloc[::6].round(1).rename(columns={"speed": "speed (m/s)"})
    record.to_csv("mast.csv")
    (tmp_path / "station").mkdir()
    (tmp_path / "inmet").mkdir()
    for year, part in record.groupby(record.index.year):
        part.to_csv(f"station/{year}.csv")
        part.to_csv(f"inmet/A{year}.CSV")
    (tmp_path / "turbine.csv").write_text("speed (m/s),power (kW)\n3,0\n12,3000\n25,3000\n")
    return tmp_path


def run_python(*arguments):
    done = subprocess.run([sys.executable, *map(str, arguments)], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert not re.search(r"pymc_nww.*(Runtime|Future|Deprecation|User)Warning", done.stderr)
    return done.stdout


def assert_prints(printed, shown):
    """The same words, and the same figures but for the noise of sampling."""
    number = re.compile(r"\d+\.\d+")
    lines = shown.splitlines()
    wordings = {number.sub("", line) for line in lines}
    alike = [line for line in printed.splitlines() if number.sub("", line) in wordings]
    for line, own in zip(lines, alike, strict=True):
        figures, expected = (list(map(float, number.findall(text))) for text in (own, line))
        assert figures == pytest.approx(expected, rel=0.02)


@pytest.mark.long
@pytest.mark.parametrize("page", [case(page) for page in PAGES if code_of(page)])
def test_code_in_the_docs_runs(page, folder):
    (folder / "page.py").write_text("\n".join(blocks(page, "python")), encoding="utf-8")
    printed = run_python("page.py")
    if page.name == "README.md":
        assert_prints(printed, blocks(page, "text")[0])
    for command in re.findall(r"(?:^|\.venv/bin/)pymc-nww (.*)", "".join(blocks(page, "sh")), re.M):
        assert main(shlex.split(command, comments=True)) == 0


def test_readme_shows_real_output(capsys):
    main(["compare"])
    printed = [line.strip() for line in capsys.readouterr().out.splitlines()]
    for line in blocks(ROOT / "README.md", "text")[1].splitlines():
        assert line.strip() in [*printed, "..."]


@pytest.mark.long
@pytest.mark.parametrize("example", [case(example) for example in EXAMPLES])
def test_examples_run(example, folder):
    printed = run_python(example, *(SMALL_STUDY if "monte_carlo" in example.name else []))
    assert printed
    if example.name == "hierarchical_stations.py":
        assert "jump between the basins" in printed
        assert "did not converge" not in printed


@pytest.mark.long
@pytest.mark.quick_on_pymc6
def test_docs_build(tmp_path):
    pytest.importorskip("sphinx")
    run_python("-m", "sphinx", "-W", "-q", ROOT / "docs", tmp_path)
    for page in (ROOT / "docs" / "tutorials").glob("*.md"):
        assert (tmp_path / "tutorials" / f"{page.stem}.html").read_text("utf-8").count("<img") >= 2
    api = (tmp_path / "reference" / "api.html").read_text("utf-8")
    assert "Fit a model to wind speeds by maximum likelihood" in api
