"""The PyMC distributions, which warn a user whose sampler may settle in the wrong mode."""

from ..._bayes.advice import advise_through
from ..._distributions.for_pymc.normal_g import NormalG
from ..._distributions.for_pymc.nww import NWW
from ..._distributions.for_pymc.recorded import Recorded

__all__ = ["NWW", "NormalG", "Recorded"]

advise_through(NWW.rv_type, Recorded.rv_type)
