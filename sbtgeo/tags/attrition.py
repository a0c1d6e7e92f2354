"""Fishing mortality from the two-season tag attrition model of Polacheck and Eveson (2006).

Fish are released on 1 January, when the surface fishery takes its catch; longlines take theirs on
1 July. With ``R`` the returns of a season, raised for shedding and non-reporting::

    N' = (N - R) exp(-M / 2)          F = -M - log(N a year later / N)

Shedding is over each fish's own time at liberty, or for counts up to the start of the season.
"""

from collections.abc import Mapping, Sequence
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sbtgeo import limits
from sbtgeo.errors import InputError, ModelError, warn
from sbtgeo.parallel import map_tasks
from sbtgeo.tags.data import LONGLINE, SBT
from sbtgeo.tags.reporting import reporting_rates, with_longline_rate
from sbtgeo.tags.shedding import Shedding
from sbtgeo.tags.tidy import (
    DAYS_A_YEAR,
    Tags,
    check_resampling,
    releases_of,
    returns_of,
    years_to_mix,
)

NATURAL_MORTALITY: Mapping[str, Mapping[int, float]] = {
    "1": {1: 0.3401, 2: 0.3028, 3: 0.2700, 4: 0.2420, 5: 0.2153},
    "2": {1: 0.4202, 2: 0.3703, 3: 0.3278, 4: 0.2894, 5: 0.2538},
}
"""The two vectors for southern bluefin tuna in the paper's Table 3, per year."""

ESTIMATED = "estimated"
EXCEEDED = "corrected returns exceed the fish left"
EXHAUSTED = "no fish left after an earlier year"
LEVEL = 0.9
_GROUP = ["cohort", "release_age"]
_BATCH = 1000


class _Group(NamedTuple):
    key: dict[str, Any]
    releases: pd.DataFrame
    returns: pd.DataFrame  # with `season` since release, and the `raising` of each return
    m: NDArray[np.float64]  # for each year since release


def fishing_mortality(
    tags: Tags,
    shedding: Shedding | None = None,
    reporting: pd.DataFrame | None = None,
    natural_mortality: Mapping[int, float] | None = None,
    *,
    by_tagger: bool = False,
    last_year: int | None = None,
    mixing_days: float = 0,
    bootstrap: int = 1000,
    resample: str = "fish",
    seed: int = 0,
) -> pd.DataFrame:
    """``cohort, release_age, age, f, lower, upper, year, released, returns, status``.

    ``lower`` and ``upper`` bound a 90% bootstrap interval, given shedding, reporting and natural
    mortality (by age; vector 1 for southern bluefin unless given). ``resample="event"`` draws whole
    release events in place of fish. Where corrected returns exceed the fish left, ``f`` is
    infinite and ``status`` says why. Years that start within ``mixing_days`` of release get no row,
    though their returns still leave the tagged population. Estimates run to ``last_year``, by
    default the last with a return. ``by_tagger`` adds a ``tagger_group``, as ``shedding`` has them.

    >>> from sbtgeo.tags import TagCounts
    >>> counts = TagCounts(
    ...     pd.DataFrame({"cohort": [2000], "release_age": 2, "released": 1000}),
    ...     pd.DataFrame({"cohort": [2000], "release_age": 2, "age": 2, "returns": 100}))
    >>> fishing_mortality(counts)[["age", "f", "status"]].round(3)
       age      f     status
    0    2  0.105  estimated
    """
    limits.check_range("bootstrap", bootstrap, 0, limits.REPLICATES)
    first_kept = years_to_mix(mixing_days)
    groups = _groups(tags, shedding, reporting, natural_mortality, by_tagger, last_year)
    check_resampling(resample, groups[0].releases, groups[0].returns)
    estimate = partial(_estimate, bootstrap=bootstrap, resample=resample)
    tasks = list(zip(groups, np.random.SeedSequence(seed).spawn(len(groups)), strict=True))
    parts = map_tasks(estimate, tasks, "Bootstrapping F") if bootstrap else map(estimate, tasks)
    table = pd.concat(parts, ignore_index=True)
    return table[table["age"] - table["release_age"] >= first_kept].reset_index(drop=True)


def mortality_sensitivity(
    tags: Tags,
    shedding: Shedding | None = None,
    reporting: pd.DataFrame | None = None,
    natural_mortality: Mapping[str, Mapping[int, float]] | None = None,
    longline_reporting: Sequence[float] = (0.65, 0.30),
    **options: Any,
) -> pd.DataFrame:
    """``f`` under each named vector of natural mortality and each longline reporting rate.

    ``options`` are those of ``fishing_mortality``. The range over the grid is the paper's Table 9.
    """
    if natural_mortality is None:
        _check_is_sbt(tags)
        natural_mortality = NATURAL_MORTALITY
    if reporting is None:
        reporting = pd.DataFrame({"rate": [1.0]})
    options = options | {"bootstrap": 0}
    grid = [
        fishing_mortality(tags, shedding, with_longline_rate(reporting, rate), m, **options)
        .drop(columns=["lower", "upper"])
        .assign(mortality_vector=name, longline_reporting=rate)
        for (name, m), rate in product(natural_mortality.items(), longline_reporting)
    ]
    return pd.concat(grid, ignore_index=True)


def _check_is_sbt(tags: Tags) -> None:
    if (species := getattr(tags, "species", [SBT])) != [SBT]:
        raise InputError(
            f"Give the natural mortality of {', '.join(species)} (--natural-mortality; "
            "natural_mortality= in Python). The default is that of southern bluefin tuna."
        )


def _groups(
    tags: Tags,
    shedding: Shedding | None,
    reporting: pd.DataFrame | None,
    mortality: Mapping[int, float] | None,
    by_tagger: bool,
    last_year: int | None,
) -> list[_Group]:
    needed = [*_GROUP, "tagger"] if by_tagger else _GROUP
    releases, returns = releases_of(tags, *needed), returns_of(tags, *needed, "age")
    if mortality is None:
        _check_is_sbt(tags)
        mortality = NATURAL_MORTALITY["1"]
    for m in mortality.values():
        limits.check_range("natural mortality", m, 0, 10)
    if last_year is None:
        if returns.empty:
            raise ModelError("No fish of known age was returned, so F cannot be estimated.")
        last_year = int(returns["year"].max())
    limits.check_range("last_year", last_year, limits.FIRST_YEAR, limits.LAST_YEAR)
    releases = releases[releases["cohort"] + releases["release_age"] <= last_year]
    releases, returns = releases[releases["released"] > 0], returns[returns["year"] <= last_year]
    if releases.empty:
        raise InputError(f"last_year is {last_year}, before the first release. Give a later one.")
    if (returns["age"] < returns["release_age"]).any():
        raise InputError("Some returns are younger than they were at release. Correct their ages.")

    season = 2 * (returns["age"] - returns["release_age"]) + (returns["fishery"] == LONGLINE)
    raising = 1 / reporting_rates(returns, reporting)["rate"]
    if shedding:
        years = returns["days"] / DAYS_A_YEAR if "days" in returns else season / 2
        raising *= shedding.raising(returns, years)
    returns = returns.assign(season=season, raising=raising)
    keys = _GROUP
    if by_tagger:
        keys = [*_GROUP, "tagger_group"]
        for frame in (releases, returns):
            taggers = frame["tagger"].astype("str")
            frame["tagger_group"] = (
                shedding.groups(taggers).fillna(taggers) if shedding else taggers
            )

    of_group = dict(iter(returns.groupby(keys)))
    groups = []
    for key, released in releases.groupby(keys):
        cohort, release_age = key[:2]
        ages = np.arange(release_age, last_year - cohort + 1)
        m = np.interp(ages, *np.array(sorted(mortality.items())).T)
        own = of_group.pop(key, returns.iloc[:0])
        groups.append(_Group(dict(zip(keys, key, strict=True)), released, own, m))
    if orphans := sum(part["returns"].sum() for part in of_group.values()):
        warn(f"{orphans:,.0f} returns belong to no group of releases, and are not in F.")
    return groups


def _estimate(
    task: tuple[_Group, np.random.SeedSequence], bootstrap: int, resample: str
) -> pd.DataFrame:
    group, seed = task
    returns, seasons = group.returns, 2 * len(group.m)
    released = int(group.releases["released"].sum())
    caught = np.bincount(returns["season"], returns["returns"] * returns["raising"], seasons)
    f = _mortality(np.array([released]), caught[np.newaxis], group.m)[0]
    lower = upper = np.full(len(f), np.nan)
    if bootstrap:
        replicates = _bootstrap(group, resample, bootstrap, np.random.default_rng(seed))
        tails = [(1 - LEVEL) / 2, (1 + LEVEL) / 2]
        lower, upper = np.quantile(replicates, tails, axis=0, method="inverted_cdf")
        if resample == "event" and group.releases["event"].nunique() == 1:
            lower, upper = np.zeros(len(f)), np.full(len(f), np.inf)  # one school tells no spread
    age = group.key["release_age"] + np.arange(len(f))
    table = pd.DataFrame(
        {
            **{name: group.key[name] for name in _GROUP},
            **{"age": age, "f": f, "lower": lower, "upper": upper},
            "year": group.key["cohort"] + age,
            "released": released,
            "returns": np.bincount(returns["season"] // 2, returns["returns"], len(f)).round(6),
            "status": np.array([ESTIMATED, EXCEEDED, EXHAUSTED])[np.isinf(f).cumsum().clip(max=2)],
        }
    )
    return table.assign(**group.key)


def _bootstrap(
    group: _Group, resample: str, replicates: int, random: np.random.Generator
) -> NDArray[np.float64]:
    """Drawing units with replacement is one multinomial draw over the kinds of unit."""
    returns, seasons = group.returns, 2 * len(group.m)
    if resample == "event":
        size = group.releases.groupby("event")["released"].sum()
        caught = np.zeros((len(size), seasons))
        where = size.index.get_indexer(returns["event"]), returns["season"].to_numpy()
        np.add.at(caught, where, (returns["returns"] * returns["raising"]).to_numpy())
        fish, units = size.to_numpy(), np.ones(len(size))
    else:
        kinds = returns.groupby(["season", "raising"], as_index=False)["returns"].sum()
        never_seen = group.releases["released"].sum() - kinds["returns"].sum()
        caught = np.zeros((len(kinds) + 1, seasons))
        caught[kinds.index, kinds["season"]] = kinds["raising"]
        fish, units = np.ones(len(caught)), np.append(kinds["returns"], max(never_seen, 0))
    found = []
    for done in range(0, replicates, _BATCH):
        count = min(_BATCH, replicates - done)
        drawn = random.multinomial(round(units.sum()), units / units.sum(), count)
        found.append(_mortality(drawn @ fish, drawn @ caught, group.m))
    return np.concatenate(found)


def _mortality(
    released: NDArray[Any], caught: NDArray[Any], m: NDArray[np.float64]
) -> NDArray[np.float64]:
    """F by replicate and year, from the fish caught by replicate and season."""
    alive, spared = released.astype(float), np.zeros(caught.shape)
    for season in range(caught.shape[1]):
        left = np.maximum(alive - caught[:, season], 0)
        np.divide(left, alive, out=spared[:, season], where=alive > 0)
        alive = left * np.exp(-m[season // 2] / 2)
    with np.errstate(divide="ignore"):
        return np.log(1 / (spared[:, ::2] * spared[:, 1::2]))
