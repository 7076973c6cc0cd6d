"""The SciPy twins of `NWW` and `NormalG`."""

from typing import Any as _Any

from ._api.scipy_fit import fit_nww as _fit_nww
from ._distributions.for_scipy import family as _family
from ._distributions.for_scipy.family import normal_g
from ._formulas.series import series_coefficients

__all__ = ["normal_g", "nww", "series_coefficients"]


class _NWWGenerator(_family.FamilyGenerator):
    """The Normal-Weibull-Weibull distribution, with shapes k1, lam1, k2 and lam2.

    The cdf is ``Phi(expm1((x / lam1) ** k1)) - Phi(-(x / lam2) ** k2)`` for x >= 0. The frozen
    ``nww(k1, lam1, k2, lam2)`` adds the paper's moments, entropies, order statistics and
    information to SciPy's methods.
    """

    def fit(self, data: _Any, *guesses: float, **options: _Any) -> tuple[float, ...]:
        """The maximum-likelihood (k1, lam1, k2, lam2, loc, scale).

        loc stays at `floc` or 0, and scale at `fscale` or 1; a guess `loc=` or `scale=` frees it.
        The search is global unless all four shapes are guessed. A fixed shape, a free loc,
        censored data or another option hands over to SciPy's local search, from each maximum of
        the plain fit.
        """
        return _fit_nww(self, data, guesses, options)


nww = _NWWGenerator(**_family.NWW_OPTIONS)
