"""A daily cycle in both scales, on part of the demo mast's record."""

import numpy as np
import pymc as pm

from pymc_nww import NWW, datasets, find_map

# Every 25th hour passes through the whole day, and such readings are close to independent.
speeds = datasets.demo_mast()["speed"].iloc[:: 25 * 6]
angle = 2 * np.pi * speeds.index.hour.to_numpy() / 24

with pm.Model():
    k = pm.LogNormal("k", 0.5, 0.5, shape=2)
    lam = pm.LogNormal("lam", np.log(10), 0.5, shape=2)
    wave = pm.Normal("wave", 0, 0.3, shape=2)
    factor = pm.math.exp(wave[0] * np.cos(angle) + wave[1] * np.sin(angle))
    NWW("speed", k[0], lam[0] * factor, k[1], lam[1] * factor, observed=speeds.to_numpy())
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

cosine, sine = idata.posterior["wave"].values.reshape(-1, 2).T
low, high = np.quantile(np.hypot(cosine, sine), [0.05, 0.95])
peak = np.arctan2(sine.mean(), cosine.mean()) * 12 / np.pi % 24
print(f"The scales swing by {low:.0%} to {high:.0%} (90% interval), and peak near {peak:.0f}:00.")
print("Log density of each mode:", [round(mode.logp, 1) for mode in best.modes])
