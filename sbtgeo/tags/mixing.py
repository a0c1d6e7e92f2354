"""Have the tagged fish mixed with the rest? Two tests by region, and where tags are in excess."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import false_discovery_control

from sbtgeo import limits
from sbtgeo.errors import InputError, warn
from sbtgeo.parallel import map_tasks
from sbtgeo.tags.dissimilarity import Array, Finding, against_shares, between_groups
from sbtgeo.tags.rates import poisson_ratio
from sbtgeo.tags.reporting import reporting_rates
from sbtgeo.tags.tidy import Returns, catch_of, check_resampling, gear_as_in, present, returns_of

NOT_MIXED, CONSISTENT, TOO_FEW = "not mixed", "consistent with mixing", "too few returns to tell"
AGAINST_CATCH, BETWEEN_GROUPS = "against catch", "between groups"

_PERIODS = {"month": 1, "quarter": 3, "year": None}
_USUAL = ("cohort", "gear", "liberty")
_FEWEST_RETURNS = 5
_FEWEST_EVENTS = 6  # with fewer, flipping signs cannot give p < 0.05
_UNTESTED = Finding(0, math.nan, math.nan, math.nan, math.nan, math.nan, math.nan, "none", 0)


@dataclass(frozen=True)
class MixingRules:
    """How returns are grouped and judged.

    A test says *not mixed* if its adjusted p-value is at most ``alpha``. It says *consistent with
    mixing* only if even the unadjusted one is above it, and it could have shown otherwise: the
    dissimilarity's interval lies below ``tolerance``, and five returns or more are expected outside
    the commonest region.
    """

    liberty_days: Sequence[int] = (90, 180, 365, 730)  # where each class of time at liberty ends
    period: str = "quarter"  # release groups are compared within a month, quarter or year
    resample: str = "fish"  # or "event": fish released together are not independent
    alpha: float = 0.05
    tolerance: float = 0.2
    simulations: int = 9999
    seed: int = 0

    def __post_init__(self) -> None:
        if not all(0 <= a < b <= 36_500 for a, b in pairwise([0, *self.liberty_days])):
            raise InputError(f"liberty_days is {list(self.liberty_days)}; give rising days from 1.")
        limits.check_choice("period", self.period, _PERIODS)
        check_resampling(self.resample)
        limits.check_range("alpha", self.alpha, 0.0001, 0.5)
        limits.check_range("tolerance", self.tolerance, 0.001, 1)
        limits.check_range("simulations", self.simulations, 99, limits.SIMULATIONS)


_RULES = MixingRules()


def mixing_against_catch(
    tags: Returns,
    catch: pd.DataFrame,
    reporting: pd.DataFrame | None = None,
    by: Sequence[str] = _USUAL,
    rules: MixingRules = _RULES,
) -> pd.DataFrame:
    """Are returns shared among regions as the catch is? A multinomial test for each of ``by``.

    Returns are matched with the catch of their cohort, year, month and gear, as far as the catch
    has those, and each region's catch is weighted by its reporting rate. The columns after ``by``
    are ``verdict, returns, events, dissimilarity, lower, upper, by_chance, p_value, p_adjusted``
    (Benjamini-Hochberg, over the rows) and ``method``.

    >>> returns = pd.DataFrame({"region": ["SA", "NSW"], "returns": [5, 11]})
    >>> catch = pd.DataFrame({"region": ["SA", "NSW"], "catch_n": [75_000, 25_000]})
    >>> mixing_against_catch(returns, catch)[["verdict", "dissimilarity", "p_value"]].round(4)
         verdict  dissimilarity  p_value
    0  not mixed         0.4375   0.0003
    """
    returns, shares, _ = _against_catch(_located(tags, rules), catch, reporting)
    keys = _keys(returns, by)
    cases = []
    for key, part in _split(returns, keys):
        part = part[shares[part["stratum"]].max(axis=1) < 1]  # one region fished says nothing
        stratum, strata = pd.factorize(part["stratum"])
        cases.append((key, part.assign(stratum=stratum), {"shares": shares[strata]}))
    return _verdicts(AGAINST_CATCH, against_shares, cases, keys, rules)


def mixing_between_groups(
    tags: Returns, by: Sequence[str] = _USUAL, rules: MixingRules = _RULES
) -> pd.DataFrame:
    """Do release groups at liberty together share one distribution of recaptures?

    This is the homogeneity test of Latour et al. (2001), and needs no catch. Returns are compared
    only within a cohort, gear and period. The groups are the release regions and release years of
    one class of time at liberty, and as one more group all the fish that were at liberty longer.
    The columns are those of ``mixing_against_catch``.
    """
    returns = _between_groups(_located(tags, rules), rules)
    keys = _keys(returns, by)
    cases: list[Any] = []
    for key, part in _split(returns, [k for k in keys if k not in ("liberty", "from_days")]):
        if "liberty" not in keys:
            cases.append((key, _comparable(part), {}))
            continue
        for (start, name), compared in _with_longer(part):
            cases.append((key | {"liberty": name, "from_days": start}, _comparable(compared), {}))
    return _verdicts(BETWEEN_GROUPS, between_groups, cases, keys, rules)


def excess_by_region(
    tags: Returns,
    catch: pd.DataFrame | None = None,
    reporting: pd.DataFrame | None = None,
    rules: MixingRules = _RULES,
) -> pd.DataFrame:
    """``returns, expected, ratio, lower, upper`` (95%, Poisson) by time at liberty and region.

    With ``catch``, returns are expected where the catch was taken. Without, they are expected where
    the same gear, in the same period, took the tags that had been out as long or longer.
    """
    returns, keys = _located(tags, rules), ["from_days", "liberty", "region"]
    parts = []
    if catch is not None:
        returns, shares, names = _against_catch(returns, catch, reporting)
        for (start, name), part in returns.groupby(keys[:2]):
            seen = np.bincount(part["region"], part["returns"], len(names)).astype("int64")
            expected = part["returns"].to_numpy() @ shares[part["stratum"]]
            found = pd.DataFrame({"region": names, "returns": seen, "expected": expected})
            parts.append(found.assign(from_days=start, liberty=name))
    else:
        for (start, name), part in _with_longer(_between_groups(returns, rules)):
            part = _comparable(part.assign(group=part["from_days"] == start))
            part["own"] = part["returns"] * part["group"]
            sums = part.groupby("stratum")[["own", "returns"]].transform("sum")
            part = part.assign(expected=part["returns"] * sums["own"] / sums["returns"])
            found = part.groupby("region", as_index=False).agg(
                returns=("own", "sum"), expected=("expected", "sum")
            )
            parts.append(found.assign(from_days=start, liberty=name))
    columns = [*keys, "returns", "expected"]
    table = pd.concat(parts)[columns] if parts else pd.DataFrame(columns=columns, dtype=float)
    table = table[table["expected"] > 0].reset_index(drop=True)
    return table.assign(**poisson_ratio(table["returns"], table["expected"]))


def movement(tags: Returns, rules: MixingRules = _RULES) -> pd.DataFrame:
    """``returns`` and their ``share`` from each release region to each region, by time at liberty.

    The shares show where fish were caught, which depends on where people fished as well.
    """
    returns = with_liberty(returns_of(tags, "release_region", "region"), rules)
    keys = ["from_days", "liberty", "release_region"]
    table = returns.groupby([*keys, "region"], as_index=False)["returns"].sum()
    table["share"] = table["returns"] / table.groupby(keys)["returns"].transform("sum")
    return table[["release_region", "region", "liberty", "from_days", "returns", "share"]]


def suggest_mixing_period(by_liberty: pd.DataFrame) -> int | None:
    """The days after which tests ``by=["liberty"]`` find mixing, and never again the lack of it.

    None if no class of time at liberty after the last unmixed one is consistent with mixing.

    >>> verdicts = [NOT_MIXED, TOO_FEW, CONSISTENT]
    >>> suggest_mixing_period(pd.DataFrame({"from_days": [0, 90, 180], "verdict": verdicts}))
    180
    """
    starts, verdicts = by_liberty["from_days"], by_liberty["verdict"]
    last_unmixed = max(starts[verdicts == NOT_MIXED], default=-1)
    mixed = starts[(verdicts == CONSISTENT) & (starts > last_unmixed)]
    return int(mixed.min()) if len(mixed) else None


def with_liberty(returns: pd.DataFrame, rules: MixingRules = _RULES) -> pd.DataFrame:
    """Add the class of time at ``liberty`` and its ``from_days``. Counts go by whole years."""
    if "days" in returns:
        days, starts = returns["days"], np.array([0, *rules.liberty_days])
        names = [*(f"{a}–{b - 1} days" for a, b in pairwise(starts)), f"{starts[-1]}+ days"]
    elif "release_year" in returns and "year" in returns:
        days, starts = 365 * (returns["year"] - returns["release_year"]), np.array([0, 365, 730])
        names = ["year of release", "next year", "later years"]
    else:
        return returns.assign(liberty="any", from_days=0)
    classes = np.searchsorted(starts, days.to_numpy(dtype=float), side="right") - 1
    return returns.assign(liberty=np.array(names)[classes], from_days=starts[classes])


def _located(tags: Returns, rules: MixingRules) -> pd.DataFrame:
    returns = returns_of(tags, "region")
    check_resampling(rules.resample, returns)
    if (returns["returns"] % 1 != 0).any() or (returns["returns"] < 0).any():
        raise InputError("Mixing tests need whole numbers of returns, as they were reported.")
    if "cohort" in returns:
        returns = returns.dropna(subset="cohort").astype({"cohort": "int64"})
    returns = returns[returns["returns"] > 0].astype({"returns": "int64"})
    return with_liberty(returns.reset_index(drop=True), rules)


def _against_catch(
    returns: pd.DataFrame, catch: pd.DataFrame, reporting: pd.DataFrame | None
) -> tuple[pd.DataFrame, Array, pd.Index]:
    """Returns with ``stratum`` and ``region`` as codes, the shares they index, and the regions."""
    catch = catch_of(catch, returns, "region")
    if "gear" in catch:
        returns = returns.assign(gear=gear_as_in(catch, returns))
    else:
        if returns["gear"].nunique() > 1:
            warn(
                "The catch has no gear, so all gears are compared at once. If they differ in "
                "reporting tags or positions, mixed fish will look unmixed."
            )
        returns = returns.assign(gear="all")
    if "cohort" in returns and "cohort" not in catch:
        warn("The catch has no ages, so each cohort is compared with the catch of all ages.")
    keys = ["all", *present(["cohort", "year", "month", "gear"], returns, catch)]
    catch = catch.assign(all=0, seen=catch["catch_n"] * reporting_rates(catch, reporting)["rate"])
    seen = catch.groupby([*keys, "region"])["seen"].sum().unstack(fill_value=0.0)
    strata = seen.index.to_frame(index=False).assign(stratum=range(len(seen)))
    returns = returns.assign(all=0).merge(strata, how="left", on=keys)
    stratum = returns["stratum"].fillna(-1).to_numpy(dtype=int)
    region = seen.columns.get_indexer(returns["region"])
    weights = np.pad(seen.to_numpy(dtype=float), ((0, 1), (0, 1)))  # code -1 finds no catch
    fished = weights[stratum, region] > 0
    if not fished.all():
        lost = returns[~fished].groupby("region")["returns"].sum().sort_values(ascending=False)
        warn(
            f"{lost.sum():,} of {returns['returns'].sum():,} returns came from a region, time, "
            f"cohort or gear with no catch in the table (most from {lost.index[0]}), and are not "
            "tested against it. Is that catch missing?"
        )
    totals = weights.sum(axis=1, keepdims=True)
    shares = np.divide(weights, totals, out=np.zeros_like(weights), where=totals > 0)
    return returns.assign(stratum=stratum, region=region)[fished], shares[:, :-1], seen.columns


def _between_groups(returns: pd.DataFrame, rules: MixingRules) -> pd.DataFrame:
    """Returns with ``stratum`` and ``group`` as codes."""
    if (months := _PERIODS[rules.period]) and "month" in returns:
        returns = returns.assign(period=(returns["month"] - 1) // months)
    if "release_year" in returns and "year" in returns:
        # The same as the year of release within a stratum, and comparable from one to the next.
        returns = returns.assign(years_out=returns["year"] - returns["release_year"])
    groups = present(["release_region", "years_out"], returns)
    if not groups:
        raise InputError("Release groups need a release_region or a release_year. Add one.")
    strata = present(["cohort", "gear", "year", "period"], returns)
    return returns.assign(
        stratum=returns.groupby(strata).ngroup(),
        group=returns.groupby(groups, dropna=False).ngroup(),
    )


def _with_longer(returns: pd.DataFrame) -> Iterator[tuple[tuple[int, str], pd.DataFrame]]:
    """Each class of time at liberty, with the later classes of its strata as group -1."""
    for (start, name), own in returns.groupby(["from_days", "liberty"]):
        longer = returns[(returns["from_days"] > start) & returns["stratum"].isin(own["stratum"])]
        yield (start, name), pd.concat([own, longer.assign(group=-1)])


def _comparable(returns: pd.DataFrame) -> pd.DataFrame:
    """A stratum with one group or one region says nothing, and must not pass for mixed."""
    kinds = returns.groupby("stratum")[["group", "region"]].transform("nunique")
    return returns[(kinds > 1).all(axis=1)]


def _keys(returns: pd.DataFrame, by: Sequence[str]) -> list[str]:
    if unknown := set(by) - {*_USUAL, *returns}:
        raise InputError(f"The returns have no column {unknown.pop()!r} to group by.")
    return [*present(by, returns), *(["from_days"] if "liberty" in by else [])]


def _split(returns: pd.DataFrame, keys: list[str]) -> Iterator[tuple[dict, pd.DataFrame]]:
    for key, part in returns.assign(all=0).groupby(keys or ["all"]):
        yield dict(zip(keys, key, strict=False)), part


def _run(test: Callable[..., Finding], rules: MixingRules, task: tuple[Any, ...]) -> Finding:
    returns, arguments, seed = task
    if returns.empty:
        return _UNTESTED
    return test(
        returns, **arguments, resample=rules.resample, simulations=rules.simulations, seed=seed
    )


def _verdicts(
    name: str,
    test: Callable[..., Finding],
    cases: list[tuple[dict, pd.DataFrame, dict]],
    keys: list[str],
    rules: MixingRules,
) -> pd.DataFrame:
    tasks = []
    for number, (_, returns, arguments) in enumerate(cases):
        kinds = present(["stratum", "group", "region", "event"], returns)
        counts = returns.groupby(kinds, as_index=False)["returns"].sum()
        tasks.append((counts, arguments, (rules.seed, number)))
    findings = map_tasks(partial(_run, test, rules), tasks, f"Testing mixing {name}")
    found = pd.DataFrame(findings, columns=Finding._fields)

    tested = found["returns"] >= _FEWEST_RETURNS
    if rules.resample == "event":
        tested &= found["events"] >= _FEWEST_EVENTS
    adjusted = pd.Series(math.nan, index=found.index)
    if tested.any():
        adjusted[tested] = false_discovery_control(found.loc[tested, "p_value"])
    found.insert(found.columns.get_loc("method"), "p_adjusted", adjusted)
    telling = tested & (found.pop("expected_elsewhere") >= _FEWEST_RETURNS)
    close = telling & (found["upper"] < rules.tolerance) & (found["p_value"] > rules.alpha)
    rejected = adjusted <= rules.alpha
    found.insert(0, "verdict", np.select([rejected, close], [NOT_MIXED, CONSISTENT], TOO_FEW))
    table = pd.DataFrame([key for key, _, _ in cases], columns=keys, index=found.index)
    table = table.join(found).sort_values([key for key in keys if key != "liberty"], kind="stable")
    table.insert(0, "test", name)
    return table.reset_index(drop=True)
