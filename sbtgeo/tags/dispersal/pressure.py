"""Fishing mortality by cell, to a constant, from the returns and the tags that were at liberty.

The returns of gear g after a time t at liberty are Poisson, with the mean ``q[g] S[t] E[g, t]``.
E is the gear's reported fishing, summed over where the released fish then are, and in which year.
S, the survival of the tags, is free, so no natural mortality or shedding is assumed. The
catchabilities q come from iterative proportional fitting, and make the efforts of different gears
comparable.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from sbtgeo.io.dates import fishing_year
from sbtgeo.tags.dispersal.evidence import Evidence
from sbtgeo.tags.dispersal.sea import Array, Sea
from sbtgeo.tags.tidy import found_in, present

_ROUNDS = 50  # of iterative proportional fitting
# Without effort, each cell's F is drawn toward the mean, as if by this many more returns. So a cell
# that few tags reached has the mean F, and one stray return cannot make its F vast.
_PRIOR_RETURNS = 0.5
_A_TRACE = 1e-9  # of a fish, so that all years count alike at a time that no tag reached


class Pressure(NamedTuple):
    by_year: Array  # F by year, gear and cell; fishing without years has one
    at_liberty: Array  # fish by release region, time and year, as if none died
    returns: Array  # behind each gear's catchability
    left_out: float  # the share of returns that are from gears whose fishing cannot be placed

    def met_by(self, shares: Array) -> Array:
        """By region, time and gear, the F of fish that have these shares of each cell."""
        return _met(shares, self.at_liberty + _A_TRACE, self.by_year)


def pressure(
    evidence: Evidence, sea: Sea, releases: pd.DataFrame, days: Array, tagged: Array
) -> Pressure:
    """``tagged`` has the shares of the ``releases`` by region, time and cell."""
    returns = evidence.returns
    is_placed = returns["lon"].notna()
    cell = np.full(len(returns), -1)
    cell[is_placed] = sea.cell_at(returns["lon"][is_placed], returns["lat"][is_placed])
    time = np.searchsorted((days[1:] + days[:-1]) / 2, returns["days"])
    returns = returns.assign(cell=cell, time=time)[(cell >= 0) | ~is_placed]
    returns = returns[returns["days"] <= days[-1]]
    if evidence.fishing is None:
        return _from_returns(returns, _at_liberty(evidence, releases, days, None), tagged)

    dates = returns["date"].dt
    returns = returns.assign(year=fishing_year(dates.year, dates.month, evidence.year_starts))
    fishing = evidence.fishing
    fishing = fishing.assign(cell=sea.cell_at(fishing["lon"], fishing["lat"])).query("cell >= 0")
    for column in present(["year", "cohort"], fishing, returns):
        fishing = fishing[fishing[column].between(returns[column].min(), returns[column].max())]
    fishing = fishing[found_in(returns, fishing, ["gear"])]
    years = np.unique(fishing["year"]) if "year" in fishing else None
    at_liberty = _at_liberty(evidence, releases, days, years)
    return _from_fishing(returns, fishing, sea, at_liberty, tagged)


def _at_liberty(
    evidence: Evidence, releases: pd.DataFrame, days: Array, years: Array | None
) -> Array:
    """A fish counts only for as long as its return could have been in the records."""
    last = evidence.returns["date"].max().toordinal()
    opens = np.array([-np.inf])
    closes = np.array([np.inf])
    if years is not None:
        opens = _first_days(years, evidence.year_starts)
        closes = _first_days(years + 1, evidence.year_starts)
    starts = np.r_[0, (days[:-1] + days[1:]) / 2][:, np.newaxis]
    counts = []
    for _, own in releases.groupby("region")["date"]:
        fish = own.value_counts().sort_index()
        dates = [date.toordinal() for date in fish.index]
        earlier = np.r_[0, fish.cumsum()]
        watched = np.searchsorted(dates, last - starts, side="right")
        first = np.searchsorted(dates, opens - days[:, np.newaxis]).clip(max=watched)
        end = np.searchsorted(dates, closes - days[:, np.newaxis]).clip(max=watched)
        counts.append(earlier[end] - earlier[first])
    return np.array(counts)


def _first_days(years: Array, month: int) -> Array:
    """Of years that start in this month, and are named for their January."""
    if month > 1:
        years = years - 1
    return np.array([pd.Timestamp(int(year), month, 1).toordinal() for year in years])


def _met(shares: Array, at_liberty: Array, by_year: Array) -> Array:
    return np.einsum("rty,rtyg->rtg", at_liberty, np.tensordot(shares, by_year, (2, 2)))


def _from_fishing(
    returns: pd.DataFrame, fishing: pd.DataFrame, sea: Sea, at_liberty: Array, tagged: Array
) -> Pressure:
    gears = pd.Index(sorted(set(fishing["gear"])))
    used = returns[found_in(fishing, returns, present(["gear", "year"], fishing))]
    year = pd.factorize(fishing["year"], sort=True)[0] if "year" in fishing else 0

    def for_each_km2(column: str) -> Array:
        totals = np.zeros((at_liberty.shape[-1], len(gears), len(sea)))
        places = year, gears.get_indexer(fishing["gear"]), fishing["cell"]
        np.add.at(totals, places, fishing[column])
        return totals / (sea.uncut or sea).area_km2

    exposure = _met(tagged, at_liberty, for_each_km2("reported")).sum(axis=0).T
    counts = np.bincount(gears.get_indexer(used["gear"]), minlength=len(gears))
    by_time = np.bincount(used["time"], minlength=tagged.shape[1])
    catchability = _catchabilities(exposure, counts, by_time, 0)
    return Pressure(
        by_year=catchability[:, np.newaxis] * for_each_km2("amount"),
        at_liberty=at_liberty,
        returns=counts,
        left_out=1 - returns["gear"].isin(gears).mean(),
    )


def _from_returns(returns: pd.DataFrame, at_liberty: Array, tagged: Array) -> Pressure:
    """Each cell is a gear of its own. A return stands for its gear's unplaced and unreported."""
    placed = returns[returns["cell"] >= 0]
    raising = returns["gear"].value_counts() / placed["gear"].value_counts()
    weight = placed["gear"].map(raising) / placed["reporting"]
    weight /= weight.mean()
    in_cells = np.einsum("rty,rtc->ct", at_liberty, tagged)
    cells, times = in_cells.shape
    counts = np.bincount(placed["cell"], weight, cells)
    by_time = np.bincount(placed["time"], weight, times)
    return Pressure(
        by_year=_catchabilities(in_cells, counts, by_time, _PRIOR_RETURNS).reshape(1, 1, cells),
        at_liberty=at_liberty,
        returns=np.array([len(placed)]),
        left_out=1 - returns["gear"].isin(placed["gear"]).mean(),
    )


def _catchabilities(exposure: Array, by_gear: Array, by_time: Array, prior: float) -> Array:
    """``exposure`` is by gear and time."""
    catchability = np.ones(len(exposure))
    for _ in range(_ROUNDS):
        expected = catchability @ exposure
        survival = np.divide(by_time, expected, out=np.zeros(len(expected)), where=expected > 0)
        met = exposure @ survival
        mean = by_gear.sum() / met.sum()
        catchability = (by_gear + prior) / (met + max(prior, 1e-9) / mean)
    return catchability
