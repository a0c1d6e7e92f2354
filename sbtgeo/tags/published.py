"""Recompute the two papers' results from their printed tables."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from sbtgeo.report.result import Pages
from sbtgeo.tags.analysis import analyse_tags
from sbtgeo.tags.data import LONGLINE, SBT, SURFACE, TagCounts
from sbtgeo.tags.exploitation import petersen
from sbtgeo.tags.mixing import mixing_against_catch
from sbtgeo.tags.rates import tags_per_thousand
from sbtgeo.tags.read.published import PublishedTags
from sbtgeo.tags.result import TagResults
from sbtgeo.tags.settings import TagSettings
from sbtgeo.tags.shedding import Shedding
from sbtgeo.tags.summaries import december_returns
from sbtgeo.tags.tidy import returns_of

_PRINTED_ZERO = 0.0025  # the middle of what rounds to a share of 0.00


@dataclass(frozen=True, repr=False, kw_only=True)
class PublishedResults(TagResults):
    """The papers' results beside their own figures, with a simulated programme for the maps."""

    published: PublishedTags
    programme: TagResults | None = None
    programme_inputs: Mapping[str, pd.DataFrame] = field(default_factory=dict)

    def _pages(self) -> Pages:
        from sbtgeo.tags.report import published

        return published


def recompute(published: PublishedTags, settings: TagSettings | None = None) -> PublishedResults:
    """Tables 8 to 14 of Polacheck and Eveson, and Majkowski's estimates and mixing."""
    settings = replace(
        settings or TagSettings(),
        shedding=Shedding(published.shedding),
        reporting=published.reporting,
    )
    both = published.tags_and_catch
    returns, catch = both.drop(columns="catch_n"), both.drop(columns="returns")
    results = analyse_tags(split_by_gear(published.counts, returns), catch, settings)

    totals, keys = published.totals, ["cohort", "age"]
    regions = published.regions.merge(totals[[*keys, "returns", "catch_n"]])
    regions["returns"] = pd.concat(_whole_fish(part) for _, part in regions.groupby(keys))
    regions["catch_n"] *= regions["catch_share"].clip(lower=_PRINTED_ZERO)
    mixing = mixing_against_catch(
        regions[[*keys, "region", "returns"]],
        regions[[*keys, "region", "catch_n"]].assign(year=regions["cohort"] + regions["age"]),
        by=keys,
        rules=settings.rules,
    ).merge(totals[[*keys, "published_mixing"]])
    estimates = petersen(totals.drop(columns="published_mixing"))
    tables = {
        "december_returns": december_returns(published.december, published.reporting),
        "tags_per_1000": tags_per_thousand(returns, catch),
        "mixing": mixing,
        "petersen": estimates.merge(mixing[keys].assign(mixing=mixing["verdict"])),
    }
    tables = {name: table.assign(species=SBT) for name, table in tables.items()}
    results = replace(results, tables=results.tables | tables)
    return PublishedResults(**vars(results), published=published)


def _whole_fish(regions: pd.DataFrame) -> pd.Series:
    """Printed shares of the returns as whole numbers with the right total, by largest remainder."""
    exact = regions["returns"] * regions["returns_share"] / regions["returns_share"].sum()
    whole = np.floor(exact).astype("int64")
    spare = regions["returns"].iloc[0] - whole.sum()
    return whole + ((exact - whole).rank(method="first", ascending=False) <= spare)


def split_by_gear(counts: TagCounts, by_gear: pd.DataFrame) -> TagCounts:
    """Share returns of unknown gear between the fisheries, as ``by_gear`` shares others.

    ``by_gear`` has ``year, age, gear, returns``. A year that it lacks takes that age's share over
    all years, an age that it lacks takes the nearest age's, and the year of release is all surface.
    """
    known = returns_of(by_gear, "year", "age")
    known["longline"] = known["returns"].where(known["fishery"] == LONGLINE, 0)

    def share(keys: list[str]) -> pd.Series:
        sums = known.groupby(keys)[["longline", "returns"]].sum()
        return (sums["longline"] / sums["returns"]).dropna().rename("share")

    returns = returns_of(counts)
    of_age = share(["age"]).reindex(returns["age"], method="nearest").set_axis(returns.index)
    longline = returns.join(share(["year", "age"]), on=["year", "age"])["share"].fillna(of_age)
    longline = longline.where(returns["age"] > returns["release_age"], 0)
    parts = [
        counts.returns.assign(gear=gear, returns=returns["returns"] * part)
        for gear, part in ((SURFACE, 1 - longline), (LONGLINE, longline))
    ]
    return TagCounts(counts.releases, pd.concat(parts, ignore_index=True), counts.source)
