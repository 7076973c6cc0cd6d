"""A daily cycle in both scales, on part of the demo mast's record."""

import numpy as np
import pymc as pm

from pymc_nww import NWW, Recorded, datasets, energy, sample

# Every 25th hour passes through the whole day, and such readings are close to independent.
speeds = datasets.demo_mast()["speed"].iloc[:: 25 * 6].round(1)
angle = 2 * np.pi * speeds.index.hour.to_numpy() / 24

with pm.Model() as model:
    k = pm.LogNormal("k", 0.5, 0.5, shape=2)
    lam = pm.LogNormal("lam", np.log(10), 0.5, shape=2)
    wave = pm.Normal("wave", 0, 0.3, shape=2)
    factor = pm.math.exp(wave[0] * np.cos(angle) + wave[1] * np.sin(angle))
    wind = NWW.dist(k[0], lam[0] * factor, k[1], lam[1] * factor)
    Recorded("speed", wind, resolution=0.1, calm_limit=0.2, observed=speeds)
    idata = sample(500, tune=500, chains=2, random_seed=0)

cosine, sine = idata.posterior["wave"].values.reshape(-1, 2).T
low, high = np.quantile(np.hypot(cosine, sine), [0.05, 0.95])
peak = np.arctan2(sine.mean(), cosine.mean()) * 12 / np.pi % 24
print(idata.posterior.attrs["notes"])
print(f"The scales swing by {low:.0%} to {high:.0%} (90% interval), and peak near {peak:.0f}:00.")
print(energy(idata, model=model))
