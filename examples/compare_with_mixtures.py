"""NWW against the mixtures and single distributions, by AIC, held-out blocks and LOO."""

from pymc_nww import compare, datasets, plot_posterior

# One reading an hour, at a weather station's precision, keeps the sampling short.
speeds = datasets.demo_mast()["speed"].iloc[::6].round(1)
options = {"resolution": 0.1, "calm_limit": 0.2, "block": "7D"}

print(compare(speeds, **options), end="\n\n")
print(compare(speeds, method="holdout", **options), end="\n\n")
bayesian = compare(speeds, method="loo", draws=500, tune=500, random_seed=0, **options)
print(bayesian)
plot_posterior(bayesian.fits["nww"]).savefig("posterior_checks.png")
