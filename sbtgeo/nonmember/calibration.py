"""Check the model where the estimate is made: against each surrogate's own catch and rates."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from sbtgeo.io.flags import name_of
from sbtgeo.nonmember.data import SCENARIO
from sbtgeo.phrases import listed

POOR_RATIO = 2  # fitted over observed, or the reverse
_BEYOND_CHANCE = 3  # standard errors
_LARGE_PART = 0.2  # of one surrogate's total
_PLACE = ["cell", "quarter"]


def with_own_rates(strata: pd.DataFrame, members: pd.DataFrame) -> pd.DataFrame:
    """Add ``model_free_t``: the hooks at the surrogate's own rate in that cell and quarter.

    The rate is over all the years. Where the surrogate never fished there is none, which is NaN.
    """
    sums = members.groupby(["flag", *_PLACE])[["catch_kg", "hooks"]].sum()
    rate = (sums["catch_kg"] / sums["hooks"] / 1000).rename("rate")
    rates = strata[["surrogate", *_PLACE]].join(rate, on=["surrogate", *_PLACE])["rate"]
    return strata.assign(model_free_t=rates * strata["hooks"])


def calibration(
    members: pd.DataFrame, by_area: pd.DataFrame, surrogates: Sequence[str]
) -> pd.DataFrame:
    """Each surrogate's own catch by area, observed and fitted, beside the estimate there.

    A fit is ``poor`` if it is out by a factor of two, and by more than chance. Chance is judged
    from the misses of whole cell-years, because the months of one cell share their luck.
    """
    own = members[members["flag"].isin(surrogates)].dropna(subset="fitted_kg")
    keys = ["effort", "flag", "area", "cell", "year"]
    cell_years = own.groupby(keys)[["catch_kg", "fitted_kg"]].sum() / 1000
    cell_years.columns = pd.Index(["observed_t", "fitted_t"])
    cell_years["squares"] = (cell_years["fitted_t"] - cell_years["observed_t"]) ** 2
    sums = cell_years.groupby(keys[:3]).sum().rename_axis([*SCENARIO, "area"])
    estimate = by_area.set_index([*SCENARIO, "area"])["catch_t"].rename("nonmember_t")
    table = sums.join(estimate, how="outer")

    ratio = table["fitted_t"] / table["observed_t"]
    miss = (table["fitted_t"] - table["observed_t"]).abs()
    is_far = (ratio > POOR_RATIO) | (ratio < 1 / POOR_RATIO)
    table["ratio"] = ratio.where(np.isfinite(ratio))
    table["poor"] = is_far & (miss > _BEYOND_CHANCE * np.sqrt(table["squares"]))
    return table[["observed_t", "fitted_t", "ratio", "nonmember_t", "poor"]].reset_index()


def about_poor_fit(table: pd.DataFrame) -> list[str]:
    """From one effort's ``calibration``, the areas where much of the catch rests on a poor fit."""
    found = []
    for flag, rows in table.groupby("surrogate", sort=False):
        total = rows["nonmember_t"].sum()
        poor = rows[rows["poor"] & (rows["nonmember_t"] > _LARGE_PART / 5 * total)]
        if not total or poor["nonmember_t"].sum() < _LARGE_PART * total:
            continue
        poor, name = poor.sort_values("nonmember_t", ascending=False), name_of(flag)
        misses = "; ".join(
            f"in area {row.area} it fits {row.fitted_t:,.0f} t where {name} caught "
            f"{row.observed_t:,.0f} t"
            for row in poor.itertuples()
        )
        found.append(
            f"Do not rely on where the catch is placed if non-members fish like {name}'s fleet: "
            f"{poor['nonmember_t'].sum() / total:.0%} of it lies in "
            f"area{'s' * (len(poor) > 1)} {listed(sorted(poor['area']))}, where the model misses "
            f"that fleet's own catch ({misses})."
        )
    return found
