"""The SciPy twins of `NWW` and `NormalG`."""

import warnings as _warnings
from typing import Any as _Any

import numpy as _np

from ._api.fit import fit as _fit
from ._distributions.for_scipy import family as _family
from ._distributions.for_scipy.family import normal_g
from ._errors import DataWarning as _DataWarning
from ._formulas.series import series_coefficients

__all__ = ["normal_g", "nww", "series_coefficients"]


class _NWWGenerator(_family.FamilyGenerator):
    """The Normal-Weibull-Weibull distribution, with shapes k1, lam1, k2 and lam2.

    The cdf is ``Phi(expm1((x / lam1) ** k1)) - Phi(-(x / lam2) ** k2)`` for x >= 0. The frozen
    ``nww(k1, lam1, k2, lam2)`` adds the paper's moments, entropies, order statistics and
    information to SciPy's methods.
    """

    def fit(self, data: _Any, *guesses: float, **options: _Any) -> tuple[float, ...]:
        """The maximum-likelihood (k1, lam1, k2, lam2, loc, scale), with loc 0 and scale 1.

        The search is global unless all four shapes are guessed. Fixing a shape, or any other
        option of SciPy's, hands over to SciPy's local search, from each maximum of the free fit.
        """
        options = {"floc": 0, "fscale": 1} | options
        censored = hasattr(data, "num_censored")
        if censored or options != {"floc": 0, "fscale": 1} or len(guesses) not in (0, 4):
            if guesses:
                return super().fit(data, *guesses, **options)
            modes = _fit(data._uncensor() if censored else data).modes
            ends = [self.fit(data, *mode.params.values(), **options) for mode in modes]
            return min(
                ends,
                key=lambda end: self._penalized_nnlf(end, data if censored else _np.ravel(data)),
            )
        found = _fit(data, start=guesses or None)
        if found.n_calm or found.n_missing:
            _warnings.warn(
                f"Left out {found.n_calm} zeros and {found.n_missing} missing values. "
                "pymc_nww.fit has options for calms.",
                _DataWarning,
                stacklevel=2,
            )
        return (*found.params.values(), 0.0, 1.0)


nww = _NWWGenerator(**_family.NWW_OPTIONS)
