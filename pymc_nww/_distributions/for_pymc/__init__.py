"""The PyMC fronts."""

import warnings

# Every module that needs PyMC loads this package first, so the notice is silenced in one place.
with warnings.catch_warnings():
    warnings.filterwarnings("ignore", message=r"\s*ArviZ is undergoing")
    import pymc  # noqa: F401
