"""All that drives PyMC and ArviZ: model building, MAP, NUTS, mode weights and posteriors."""

from .._distributions import for_pymc  # noqa: F401  (imports PyMC without ArviZ's notice)
