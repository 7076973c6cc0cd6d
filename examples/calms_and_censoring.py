"""Three ways to treat a sensor that reads zero under 0.5 m/s. The record is simulated."""

import numpy as np
import pandas as pd
import pymc as pm

from pymc_nww import NWW, Recorded, datasets, find_map, fit

true_speeds = datasets.simulate_station("Arapiraca", n=20_000)
readings = np.where(true_speeds <= 0.5, 0, true_speeds)

with pm.Model():
    params = [pm.HalfFlat(name) for name in ("k1", "lam1", "k2", "lam2")]
    # Without a calm_share, calms are light winds under the limit.
    Recorded("speed", NWW.dist(*params), calm_limit=0.5, observed=readings)
    own_model = find_map()

estimates = {
    "truth": datasets.paper_estimates().loc[("Arapiraca", "nww"), "estimate"],
    "zeros dropped (biased)": fit(readings).params,
    "calms separate": fit(readings, calm_limit=0.5).params,
    "calms censored": fit(readings, calm_limit=0.5, calms="censored").params,
    "Recorded": own_model.params,
}
print(pd.DataFrame(estimates).T.round(3))
