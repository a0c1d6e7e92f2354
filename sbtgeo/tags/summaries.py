"""The descriptive checks of Polacheck and Eveson (2006)."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.stats import circmean
from statsmodels.stats.proportion import proportion_confint
from statsmodels.stats.weightstats import CompareMeans

from sbtgeo.errors import InputError
from sbtgeo.geo.boundaries import fishing_zone, tag_regions
from sbtgeo.geo.longitudes import wrap
from sbtgeo.geo.shapes import owns
from sbtgeo.tags.data import LONGLINE, SURFACE, TagRecords
from sbtgeo.tags.rates import after_mixing
from sbtgeo.tags.reporting import reporting_rates
from sbtgeo.tags.tidy import Returns, catch_of, could_be_in, present, releases_of, returns_of

_GROUP = ["cohort", "release_age"]


def december_returns(
    tags: TagRecords | pd.DataFrame, reporting: pd.DataFrame | None = None
) -> pd.DataFrame:
    """The share of December releases that the surface fishery took in the same season (Table 10).

    Records are counted by year, release region and release age; a table has ``year, released,
    returns``. ``caught``, with its 95% Wilson interval, is raised for reporting but not shedding.

    >>> counts = pd.DataFrame({"year": [2005], "released": 308, "returns": 32})
    >>> december_returns(counts, pd.DataFrame({"rate": [0.363]}))[["returned", "caught"]].round(3)
       returned  caught
    0     0.104   0.286
    """
    if isinstance(tags, TagRecords):
        releases, returns = releases_of(tags, "release_age"), returns_of(tags)
        releases = releases[releases["date"].dt.month == 12]
        soon = (returns["year"] == returns["release_year"]) & (returns["fishery"] == SURFACE)
        releases["returns"] = releases.index.isin(returns.index[soon])
        keys = present(["year", "region", "release_age"], releases)
        tags = releases.groupby(keys, as_index=False, dropna=False)[["released", "returns"]].sum()
    table = tags.assign(**_share(tags["returns"], tags["released"]))
    rate = reporting_rates(table.assign(gear=SURFACE), reporting)["rate"]
    table.insert(len(tags.columns), "returned", table["share"])
    table[["share", "lower", "upper"]] = table[["share", "lower", "upper"]].div(rate, axis=0)
    return table.rename(columns={"share": "caught"})


def age_composition(tags: Returns, catch: pd.DataFrame, mixing_days: float = 1) -> pd.DataFrame:
    """Each release group's surface returns by age, beside its cohort's catch by age (Table 11).

    Both are shares of the ages after the mixing period for which there is a catch.
    """
    every = returns_of(tags, *_GROUP, "age")
    returns, catch = after_mixing(every, mixing_days), catch_of(catch, every, "year", "cohort")
    if "gear" in catch:
        catch = catch[catch["gear"] != LONGLINE]
    returns = returns[could_be_in(catch, returns)]
    catch = catch[catch["year"] <= every["year"].max()]
    table = catch.groupby(["cohort", "age", "year"], as_index=False)["catch_n"].sum()
    table = returns[[*_GROUP, "release_year"]].drop_duplicates().merge(table)
    counts = returns.groupby([*_GROUP, "age"], as_index=False)["returns"].sum()
    table = after_mixing(table, mixing_days).merge(counts, how="left").fillna({"returns": 0})
    totals = table.groupby(_GROUP)[["returns", "catch_n"]].transform("sum")
    table = table[[*_GROUP, "age", "returns", "catch_n"]].assign(
        tag_share=table["returns"] / totals["returns"],
        catch_share=table["catch_n"] / totals["catch_n"],
    )
    return table.dropna().sort_values([*_GROUP, "age"], ignore_index=True)


def tasman_returns(tags: Returns, by: Sequence[str] = ("age",)) -> pd.DataFrame:
    """The share of longline returns from the Tasman Sea, and of those from the fishing zone.

    These are Tables 6 and 7; ``by=["flag", "age"]`` sets the fleets apart. The Tasman Sea runs from
    142°E to 170°W, the Australian Fishing Zone is approximate, and the intervals are 95% Wilson's.
    """
    returns = returns_of(tags, "lon", "lat", *by)
    returns = returns[returns["fishery"] == LONGLINE]
    regions, where = tag_regions().set_index("region"), (returns["lon"], returns["lat"])
    sea = regions.loc[["New South Wales", "Tasman Sea"]].union_all()
    returns["tasman"] = returns["returns"] * owns(sea, *where)
    returns["zone"] = returns["tasman"] * owns(fishing_zone().union_all(), *where)
    table = returns.groupby(list(by), as_index=False)[["returns", "tasman", "zone"]].sum()
    for part, whole in (("tasman", "returns"), ("zone", "tasman")):
        shares = _share(table[part], table[whole])
        table = table.assign(**{f"{part}_{name}": cells for name, cells in shares.items()})
    return table


def recaptured_against_all(tags: TagRecords, by: Sequence[str] | None = None) -> pd.DataFrame:
    """Mean release length and longitude of the recaptured fish and of all, for each group.

    ``difference`` is recaptured less all, with a 95% interval from Welch's comparison with the
    fish not recaptured. Groups are cohorts and release ages, or years if the fish have no ages.
    """
    if not isinstance(tags, TagRecords):
        raise InputError("Release lengths and longitudes need fish-by-fish records.")
    keys = list(by or (_GROUP if "cohort" in tags.releases else ["year"]))
    releases, rows = releases_of(tags, *keys), []
    for key, group in releases.groupby(keys):
        for quantity in present(["length_cm", "lon"], group):
            values = group[quantity].dropna()
            back = group.loc[values.index, "recaptured"].to_numpy()
            if min(back.sum(), (~back).sum()) < 2:
                continue
            numbers = values.to_numpy()
            if quantity == "lon":
                numbers = wrap(numbers, circmean(numbers, 180, -180) - 180)
            means = np.array([numbers.mean(), numbers[back].mean()])
            interval = np.zeros(2)
            if np.ptp(numbers[back]) or np.ptp(numbers[~back]):
                welch = CompareMeans.from_data(numbers[back], numbers[~back])
                interval = np.array(welch.tconfint_diff(usevar="unequal")) * (~back).mean()
            shown = wrap(means) if quantity == "lon" else means
            counts = len(numbers), back.sum()
            rows.append((*key, quantity, *counts, *shown, means[1] - means[0], *interval))
    columns = ["quantity", "released", "returns", "mean_all", "mean_recaptured", "difference"]
    return pd.DataFrame(rows, columns=[*keys, *columns, "lower", "upper"])


def _share(part: pd.Series, whole: pd.Series) -> dict[str, pd.Series]:
    whole = whole.where(whole > 0)
    lower, upper = proportion_confint(part, whole, method="wilson")
    return {"share": part / whole, "lower": lower, "upper": upper}
