import ast
import doctest

import pytest
from records import ROOT

import pymc_nww
from pymc_nww._distributions.for_scipy import family as scipy_family

LAYERS = [
    "_errors",
    "_formulas",
    "_distributions",
    "_data",
    "_models",
    "_inference",
    "_assessment",
    "_presentation",
    "_api",
    "datasets",
    "stats",
    "_cli",
]
PACKAGE = ROOT / "pymc_nww"


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_run_one_way(layer):
    for path in [*PACKAGE.glob(f"{layer}/**/*.py"), *PACKAGE.glob(f"{layer}.py")]:
        depth = len(path.relative_to(PACKAGE).parts)
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level == depth and node.module:
                assert LAYERS.index(node.module.split(".")[0]) <= LAYERS.index(layer), path


def test_nothing_is_public_by_accident():
    assert {path.stem for path in PACKAGE.glob("[a-z]*") if path.name != "py.typed"} == {
        "datasets",
        "stats",
    }
    for module in (pymc_nww, pymc_nww.stats, pymc_nww.datasets):
        assert {name for name in dir(module) if name[0] != "_"} == set(module.__all__)
        assert all(getattr(module, name).__doc__ for name in module.__all__)


def test_docstring_examples():
    assert doctest.testmod(scipy_family) == (0, 2)
