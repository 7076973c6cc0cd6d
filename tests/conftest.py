import gc
import os

# Compiling, not running, is most of a test's time. Tests of the optimised C code ask for it.
_PYTENSOR_FLAGS = ["gcc__cxxflags=-O0 -g0", "traceback__limit=0"]
if worker := os.environ.get("PYTEST_XDIST_WORKER"):
    # Workers that share a compilation cache wait for each other's lock.
    _PYTENSOR_FLAGS.append(
        f"compiledir_format=tests-{worker}-%(python_version)s-%(pytensor_version)s"
    )
os.environ["PYTENSOR_FLAGS"] = ",".join(
    filter(None, [*_PYTENSOR_FLAGS, os.environ.get("PYTENSOR_FLAGS")])
)
os.environ.setdefault("MPLBACKEND", "agg")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Graph rewriting makes many objects, and each full collection walks all that PyMC imported.
gc.set_threshold(100_000)

import matplotlib.pyplot as plt  # noqa: E402
import pytest  # noqa: E402
from hypothesis import settings  # noqa: E402

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """The slowest tests go first, so that parallel workers finish together."""
    items.sort(key=lambda item: item.get_closest_marker("replicated") is None)


@pytest.fixture(scope="session")
def optimised_c():
    """A context with the compiler flags that users have."""
    import pymc  # noqa: F401  (it adds flags of its own)
    from pytensor import config

    return lambda: config.change_flags(gcc__cxxflags=config.gcc__cxxflags.replace("-O0", ""))


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")
