"""How often the long-term intervals from a few years hold the figures of a site's other years."""

import warnings

import numpy as np
import pandas as pd
from common import files, in_parallel

from pymc_nww import energy, fit, read_wind

CURVE = (
    [3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 25],
    [0, 80, 250, 500, 830, 1250, 1780, 2350, 2800, 3000, 3000],
)
FIGURES = ["annual_energy", "mean_speed", "power_density"]


def _whole_years(speeds: pd.Series) -> dict[int, pd.Series]:
    step = speeds.index.to_series().diff().median() / pd.Timedelta("1h")
    return {
        year: own
        for year, own in speeds.groupby(speeds.index.year)
        if own.size * step > 0.7 * 8760 and own.index.month.nunique() == 12
    }


def _own_figures(speeds: pd.Series) -> pd.Series:
    """As means of monthly means."""
    parts = [8.766 * np.interp(speeds, *CURVE, left=0, right=0), speeds, 0.6125 * speeds**3]
    table = pd.DataFrame(dict(zip(FIGURES, parts, strict=True)))
    return table.groupby(speeds.index.month).mean().mean()


def site_rows(path: str) -> list[dict[str, float]]:
    warnings.simplefilter("ignore")
    speeds = read_wind(path, units="m/s")["speed"].dropna()
    years = _whole_years(speeds * 7 / speeds.mean())
    if len(years) < 4:
        return []
    figures, rows = pd.DataFrame(map(_own_figures, years.values()), list(years)), []
    options = {"resolution": "auto", "calm_limit": "auto", "block": "auto", "weights": "seasonal"}
    for length in (1, 2, 3):
        for first in range(0, len(years) - length + 1, length):
            used = list(years)[first : first + length]
            found = fit(pd.concat(years[year] for year in used), **options)
            if not found.converged:
                continue
            table, others = (
                energy(found, CURVE, level=0.9).table.loc[FIGURES],
                figures.drop(used).mean(),
            )
            held = (table["long_term_lower"] <= others) & (others <= table["long_term_upper"])
            sampling = (table["lower"] <= others) & (others <= table["upper"])
            width = (table["long_term_upper"] - table["long_term_lower"]) / 2 / table["estimate"]
            rows.append(
                {"years": length, **held, "half-width": width.iloc[0], "sampling": sampling.iloc[0]}
            )
    return rows


def coverage() -> None:
    sites = [rows for rows in in_parallel(site_rows, map(str, files("sites/*"))) if rows]
    table = pd.DataFrame([row for rows in sites for row in rows]).groupby("years")
    print(f"Coverage of 90% long-term intervals at {len(sites)} sites; half-width and the sampling")
    print("interval's coverage are for annual energy. Targets: 0.85 to 0.95, and 0.8 from 3 years.")
    print(table.mean().round(3).assign(cases=table.size()).to_string())
