"""Several stations whose NWW parameters come from one population. The records are simulated."""

import numpy as np
import pandas as pd
import pymc as pm

from pymc_nww import NWW, Recorded, datasets, sample

stations = ["Jaguaruana", "Cabaceiras", "Monteiro", "Arapiraca"]
names = ["k1", "lam1", "k2", "lam2"]
records = [datasets.simulate_station(name, 20_000, 0.1, seed) for seed, name in enumerate(stations)]
times = pd.date_range("2020", periods=20_000, freq="h")
speeds = pd.concat([pd.Series(np.asarray(record), times) for record in records])
station = np.repeat(range(len(stations)), [record.size for record in records])

with pm.Model(coords={"station": stations, "parameter": names}):
    centre = pm.Normal("centre", [0.3, 1.4, 0.9, 1.4], 0.5, dims="parameter")
    # A log-normal spread cannot collapse to zero, where a centred model's density is unbounded.
    spread = pm.LogNormal("spread", np.log(0.2), 0.4, dims="parameter")
    params = pm.LogNormal("params", centre, spread, dims=("station", "parameter"))
    wind = NWW.dist(*(params[station, i] for i in range(4)))
    Recorded("speed", wind, resolution=0.1, observed=speeds)
    idata = sample(random_seed=0)

print(idata.posterior.attrs["notes"])
print("Posterior medians:")
print(idata.posterior["params"].median(("chain", "draw")).to_pandas().round(2))
print("Simulated from:")
print(
    datasets.paper_estimates()["estimate"].xs("nww", level="model").unstack().loc[stations, names]
)
