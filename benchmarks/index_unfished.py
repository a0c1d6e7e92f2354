"""The trend of an index with ``(1 | year:area)``, when three areas go unfished in later years.

    python benchmarks/index_unfished.py    # half a minute

An unfished year and area gets the mean over the intercept's levels. That is ``exp(sd²/2)`` times
the prediction at mgcv's effect of zero, which is compared with it.
"""

import numpy as np
import pandas as pd
from measure import show

import sbtgeo as sg
from sbtgeo.errors import collected_notes

LOGBOOKS = 6
AREAS = np.array(list("abcdefgh"))

# The sd of areas and of year-areas, which areas go unfished, and whether the formula has the area
CASES = [
    (0, 0.5, "any", False),
    (0, 1.5, "any", False),
    (1.5, 0.4, "any", False),
    (1.5, 0.4, "poorest", False),
    (1.5, 0.4, "richest", False),
    (1.5, 0.4, "poorest", True),
    (1.5, 0.4, "richest", True),
]


def errors(seed: int, sd_area: float, sd_year_area: float, gone: str, has_area: bool) -> np.ndarray:
    """Give the log of the estimated over the true trend, with the mean and with zero."""
    rng = np.random.default_rng(seed)
    richness = np.sort(rng.normal(0, sd_area, 8))
    density = np.exp(richness + rng.normal(0, sd_year_area, (8, 8)) - 0.1 * np.arange(8)[:, None])
    choices = {"poorest": AREAS[:3], "richest": AREAS[-3:], "any": rng.choice(AREAS, 3, False)}

    def is_unfished(rows: pd.DataFrame) -> pd.Series:
        return (rows["year"] > 2004) & rows["area"].isin(choices[gone])

    year, area = np.divmod(np.repeat(np.arange(64), 8), 8)
    catch = density[year, area] * rng.gamma(3, 1 / 3, len(year))
    sets = pd.DataFrame({"year": 2001 + year, "area": AREAS[area], "catch_kg": catch})
    sets = sets[~is_unfished(sets)]
    with collected_notes():
        model = sg.DeltaGLM("1", f"factor(year) + {'area + ' * has_area}(1 | year:area)").fit(sets)
        table = sg.prediction_table(model, sets, grid=pd.DataFrame({"area": AREAS, "area_km2": 1}))

    sd = model.parameters_.query("parameter == 'sd'")["estimate"].item()
    at_zero = table["expected"] / np.exp(is_unfished(table) * sd**2 / 2)
    is_late = table["year"] > 2004
    trends = [each[is_late].sum() / each[~is_late].sum() for each in (table["expected"], at_zero)]
    return np.log(trends) - np.log(density[4:].sum() / density[:4].sum())


if __name__ == "__main__":
    rows = []
    for case in CASES:
        mean_errors = np.mean([errors(seed, *case) for seed in range(LOGBOOKS)], axis=0)
        rows.append((*case, *np.exp(mean_errors)))
    columns = ["sd_area", "sd_year_area", "unfished", "has_area", "with_the_mean", "with_zero"]
    show("Later over earlier years, over the truth", pd.DataFrame(rows, columns=columns).round(2))
