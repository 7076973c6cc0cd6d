"""MAP against maximum likelihood: equal under flat priors, apart where priors matter."""

import pandas as pd
import pymc as pm

from pymc_nww import NWW, datasets, find_map, fit

speeds = datasets.simulate_station("Jaguaruana", n=300)

with pm.Model():
    NWW("speed", *(pm.HalfFlat(name) for name in ("k1", "lam1", "k2", "lam2")), observed=speeds)
    flat = find_map()

estimates = {
    "maximum likelihood": fit(speeds).params,
    "find_map, flat priors": flat.params,
    "fit, default priors": fit(speeds, priors="default").params,
    "fit, k1 near 1": fit(speeds, priors={"k1": pm.LogNormal.dist(0, 0.05)}).params,
}
print("300 simulated readings:")
print(pd.DataFrame(estimates).T.round(4))
