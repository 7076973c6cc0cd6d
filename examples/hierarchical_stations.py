"""Several stations whose NWW parameters come from one population. The records are simulated."""

import numpy as np
import pymc as pm

from pymc_nww import NWW, datasets, find_map

stations = ["Jaguaruana", "Cabaceiras", "Monteiro", "Arapiraca"]
names = ["k1", "lam1", "k2", "lam2"]
records = [datasets.simulate_station(name, 20_000, 0.1, seed) for seed, name in enumerate(stations)]

with pm.Model(coords={"station": stations, "parameter": names}):
    centre = pm.Normal("centre", [0.3, 1.4, 0.9, 1.4], 0.5, dims="parameter")
    # A log-normal spread cannot collapse to zero, where a centred model's density is unbounded.
    spread = pm.LogNormal("spread", np.log(0.2), 0.4, dims="parameter")
    params = pm.LogNormal("params", centre, spread, dims=("station", "parameter"))
    # With one NWW for each station, its repeated readings are evaluated once.
    for i, (name, speeds) in enumerate(zip(stations, records, strict=True)):
        NWW(name, *(params[i, j] for j in range(4)), observed=speeds[speeds > 0])
    best = find_map()
    idata = pm.sample(
        500,
        tune=500,
        chains=2,
        initvals=best.params,
        init="adapt_diag",
        nuts_sampler="pymc",
        random_seed=0,
    )

print("Posterior means:")
print(idata.posterior["params"].mean(("chain", "draw")).to_pandas().round(2))
print("Simulated from:")
print(
    datasets.paper_estimates()["estimate"].xs("nww", level="model").unstack().loc[stations, names]
)
