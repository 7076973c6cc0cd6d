"""A first PyMC model with NWW: find the best mode, then sample from it."""

import arviz as az
import pymc as pm

from pymc_nww import NWW, datasets, find_map

speeds = datasets.simulate_station("Cabaceiras", resolution=0.1)
speeds = speeds[speeds > 0]

with pm.Model():
    k1, k2 = pm.LogNormal("k1", 0.7, 0.75), pm.LogNormal("k2", 0.7, 0.75)
    lam1, lam2 = pm.LogNormal("lam1", 1.2, 1), pm.LogNormal("lam2", 1.2, 1)
    NWW("speed", k1, lam1, k2, lam2, observed=speeds)
    best = find_map()
    # These options keep the chains in the mode that they start in.
    idata = pm.sample(initvals=best.params, init="adapt_diag", nuts_sampler="pymc", random_seed=0)

print(
    f"{speeds.size:,} simulated readings. Log density of each mode:",
    [round(mode.logp) for mode in best.modes],
)
print(az.summary(idata))
