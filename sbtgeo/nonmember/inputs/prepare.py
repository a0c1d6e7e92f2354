"""From tables of strata to what the model is fitted to and what it predicts for."""

import math
from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd

from sbtgeo import limits
from sbtgeo.errors import InputError
from sbtgeo.geo.areas import describe_cells
from sbtgeo.geo.columns import map_distinct, plain
from sbtgeo.geo.frames import as_list
from sbtgeo.io.fisheries.flags import MEMBERS, is_member, normalise
from sbtgeo.io.fisheries.strata import AMOUNTS, KEYS, as_strata
from sbtgeo.models.checks import check_columns
from sbtgeo.nonmember.data import check_flagged
from sbtgeo.nonmember.inputs.terms import CORE_AREAS, PACIFIC, ocean

KEPT = "kept"
SOUTH_OF = -20.0
MAX_RATE = 3.0  # kg a hook
NOT_IN_PACIFIC = ("KR",)
ADJUSTED_FLAGS = ("JP", "KR", "TW")

_STRATUM = ["flag", "year", "month", "cell"]


class Sifted(NamedTuple):
    """The strata that stay, and a ledger by fate that sums to all of them.

    Attributes
    ----------
    strata : GeoDataFrame
        The rows that stay.
    ledger : DataFrame
        ``fate, strata, hooks`` and any ``catch_kg``, with a row for each reason and for ``kept``.
    """

    strata: gpd.GeoDataFrame
    ledger: pd.DataFrame


def checked_strata(strata: pd.DataFrame, name: str) -> gpd.GeoDataFrame:
    """Check a table of ``flag, year, month, cell, hooks``, and sum it to one row a stratum."""
    strata = plain(strata)
    check_columns(strata, [*_STRATUM, "hooks"], f"the {name}")
    for column in strata.columns.intersection(["year", "month", "cell", *AMOUNTS]):
        if len(strata) and not pd.api.types.is_numeric_dtype(strata[column]):
            raise InputError(
                f'The {name}, column "{column}": these are not numbers. Read the table with '
                "sbtgeo.read_catch_effort, which converts text."
            )
    rules = {
        "hooks": (np.isfinite(strata["hooks"]) & (strata["hooks"] >= 0), "zero or more"),
        "month": (strata["month"].isin(range(1, 13)), "from 1 to 12"),
        "year": (strata["year"] % 1 == 0, "a whole number"),
    }
    for column in strata.columns.intersection(["catch_n", "catch_kg", "discard_n"]):
        rules[column] = (strata[column].fillna(0).between(0, np.inf, "left"), "zero or more")
    for column, (valid, rule) in rules.items():
        if not valid.all():
            row = int(np.argmin(valid))
            raise InputError(
                f'The {name}, row {strata.index[row]}, column "{column}": '
                f"{strata[column].iloc[row]} is not {rule}. Correct it or remove the row."
            )
    # A reader gives each stratum once, so a repeat means that its tables were joined by hand.
    if {"source", "converted_hooks"} <= set(strata):
        _refuse_repeats(strata, name)
    rows = pd.DataFrame(strata).assign(
        source=strata["source"].astype("str").fillna(name) if "source" in strata else name,
        flag=_flags(strata),
        converted_hooks=strata.get("converted_hooks", 0.0),
    )
    if "catch_n" in rows and "catch_kg" in rows:  # or a sum would hide the fish without a weight
        rows["catch_kg"] = rows["catch_kg"].mask((rows["catch_kg"] == 0) & (rows["catch_n"] > 0))
    return as_strata(rows.astype(dict.fromkeys(["year", "month", "cell"], "int64")))


def _refuse_repeats(strata: pd.DataFrame, name: str) -> None:
    twice = strata.duplicated(KEYS)
    if twice.any():
        raise InputError(
            f"The {name} has {twice.sum():,} strata twice, the first in row {twice.idxmax()}. Read "
            "the files in one call, which checks them for the same effort, or sum the repeats."
        )


def checked_members(members: pd.DataFrame) -> gpd.GeoDataFrame:
    """Check the members' strata. A table from ``to_weight`` already counts its discards."""
    if "weight_source" in members:
        members = members.drop(columns="discard_n", errors="ignore")
    return checked_strata(members, "members' data")


def groom(
    members: gpd.GeoDataFrame,
    years: int | Iterable[int] | None = None,
    south_of: float = SOUTH_OF,
    max_rate: float = MAX_RATE,
    not_in_pacific: Collection[str] = NOT_IN_PACIFIC,
) -> Sifted:
    """Leave out members' strata north of 20°S, above 3 kg a hook, or Korean in the Pacific.

    Parameters
    ----------
    members : GeoDataFrame
        Strata with ``catch_kg``, as ``to_weight`` gives them.
    years : int or iterable of int, optional
        The years to keep; by default all.
    south_of : float
        Cells whose centre is north of this latitude are left out.
    max_rate : float
        Strata above this many kg a hook are left out.
    not_in_pacific : collection of str
        Flags whose strata from 150°E to 70°W are left out.

    Returns
    -------
    Sifted
        The ``strata`` that stay, and a ``ledger`` of ``fate, strata, hooks, catch_kg``.

    Examples
    --------
    >>> members = pd.DataFrame({"flag": "JP", "year": 2020, "cell": 6240100, "hooks": 1000,
    ...                         "catch_kg": [500, 5000]})
    >>> groom(members).ledger
                   fate  strata  hooks  catch_kg
    0  over 3 kg a hook       1   1000      5000
    1              kept       1   1000       500
    """
    members = plain(members)
    check_columns(members, ["flag", "cell", "hooks", "catch_kg"], "grooming (see to_weight)")
    return groomed(members, years, south_of, max_rate, not_in_pacific)


def groomed(
    members: gpd.GeoDataFrame,
    years: int | Iterable[int] | None = None,
    south_of: float = SOUTH_OF,
    max_rate: float = MAX_RATE,
    not_in_pacific: Collection[str] = NOT_IN_PACIFIC,
) -> Sifted:
    """Do the work of ``groom``, for strata that are already checked."""
    limits.check_range("max_rate", max_rate, 0, math.inf)
    flags = normalise(not_in_pacific)
    lon = describe_cells(members["cell"])["lon"].set_axis(members.index)
    pacific = _flags(members).isin(flags) & (ocean(lon) == PACIFIC)
    too_high = members["catch_kg"] > max_rate * members["hooks"]
    return _apply_rules(
        members,
        _scope(members, years, south_of)
        | {f"{', '.join(flags)} in the Pacific": pacific, f"over {max_rate:g} kg a hook": too_high},
    )


def adjust_effort(
    members: gpd.GeoDataFrame, effort: gpd.GeoDataFrame, flags: Collection[str] = ADJUSTED_FLAGS
) -> gpd.GeoDataFrame:
    """Add the effort that caught no SBT and so was reported to other commissions but not CCSBT.

    For these flags outside areas 4–9, hooks become the larger of the two reports; a stratum that
    CCSBT lacks comes in with no catch. Quarters without any member data are left alone, since
    nothing says that their effort caught nothing. Effort that is the same in every month of a
    quarter or a year was reported for that whole period, and is compared over it.

    Parameters
    ----------
    members : GeoDataFrame
        Strata with ``catch_kg``, as ``to_weight`` gives them.
    effort : GeoDataFrame
        Strata of effort from the other commissions.
    flags : collection of str
        The members whose effort is adjusted.

    Returns
    -------
    GeoDataFrame
        Strata with ``hooks``, ``catch_kg`` and ``added_hooks``, the part that CCSBT lacked.

    Examples
    --------
    >>> stratum = pd.DataFrame({"flag": "TW", "year": 2020, "month": 5, "cell": [6230080]})
    >>> members, effort = stratum.assign(hooks=4000, catch_kg=90), stratum.assign(hooks=9000)
    >>> adjust_effort(members, effort)[["hooks", "added_hooks", "catch_kg"]]
       hooks  added_hooks  catch_kg
    0   9000         5000        90
    """
    check_columns(members, ["catch_kg"], "adjusting effort (see to_weight)")
    return with_adjusted_effort(
        _with_quarter_and_area(members), _with_quarter_and_area(effort), flags
    )


def with_adjusted_effort(
    members: pd.DataFrame, effort: pd.DataFrame, flags: Collection[str] = ADJUSTED_FLAGS
) -> gpd.GeoDataFrame:
    """Do the work of ``adjust_effort``, for strata that are already checked."""
    if "source" in effort and (effort["source"] == "CCSBT").any():
        raise InputError(
            "The effort includes CCSBT's own data, which would count members' hooks twice. "
            "Give it as the members' data only."
        )
    covered = _is_in(effort, members, ["year", "quarter"])
    usable = covered & effort["flag"].isin(normalise(flags)) & ~effort["area"].isin(CORE_AREAS)
    elsewhere = effort[usable & (effort["hooks"] > 0)].groupby(_STRATUM)["hooks"].sum()
    both = members.groupby(_STRATUM)[["hooks", "catch_kg"]].sum()
    reported = both.index
    both = both.join(elsewhere.rename("elsewhere"), how="outer").fillna(0).sort_index()
    hooks = both["hooks"] + _unreported_hooks(both)
    is_kept = both.index.isin(reported) | (hooks > 0)
    both = both[is_kept]
    hooks = hooks[is_kept]
    adjusted = as_strata(both.assign(hooks=hooks, source="adjusted").reset_index())
    return adjusted.assign(added_hooks=(hooks - both["hooks"]).to_numpy())


def nonmember_effort(
    effort: gpd.GeoDataFrame,
    years: int | Iterable[int] | None = None,
    south_of: float = SOUTH_OF,
    member_flags: Collection[str] = MEMBERS,
) -> Sifted:
    """Select the effort of flags that do not report to CCSBT, before the domain rule.

    Parameters
    ----------
    effort : GeoDataFrame
        Strata of effort from the other commissions.
    years : int or iterable of int, optional
        The years to keep; by default all.
    south_of : float
        Cells whose centre is north of this latitude are left out.
    member_flags : collection of str
        Who reports to CCSBT. ``EU`` stands for its states in each year.

    Returns
    -------
    Sifted
        The ``strata`` that stay, and a ``ledger`` of ``fate, strata, hooks``.

    Examples
    --------
    The United Kingdom reported as part of the EU until 2020.

    >>> effort = pd.DataFrame({"flag": "GB", "year": [2013, 2022], "cell": 6230040, "hooks": 9000})
    >>> nonmember_effort(effort).strata["year"].tolist()
    [2022]
    """
    effort = plain(effort)
    check_flagged(effort, "The effort")
    reports = is_member(_flags(effort), effort["year"], member_flags)
    return _apply_rules(effort, _scope(effort, years, south_of) | {"a member's flag": reports})


def in_domain(effort: pd.DataFrame, members: pd.DataFrame) -> pd.Series:
    """Tell whether members fished in the same cell, year and quarter as each stratum.

    Parameters
    ----------
    effort, members : DataFrame
        Strata with ``year, quarter, cell``.

    Returns
    -------
    Series
        True or False for each row of ``effort``.

    Examples
    --------
    >>> effort = pd.DataFrame({"year": 2020, "quarter": [2, 3], "cell": 6230080})
    >>> in_domain(effort, members=effort[:1]).tolist()
    [True, False]
    """
    return shares_domain(plain(effort), plain(members))


def shares_domain(effort: pd.DataFrame, members: pd.DataFrame) -> pd.Series:
    """Do the work of ``in_domain``, for strata that are already checked."""
    return _is_in(effort, members, ["year", "quarter", "cell"])


def in_scope(strata: pd.DataFrame, years: Iterable[int] | None, south_of: float) -> pd.Series:
    """Tell whether each stratum has hooks, and lies within the years and latitudes."""
    return pd.Series(~np.any(list(_scope(strata, years, south_of).values()), axis=0), strata.index)


def _unreported_hooks(both: pd.DataFrame) -> pd.Series:
    """Give the hooks that another commission was told of and CCSBT was not, for each stratum.

    Month by month, a quarter's effort in thirds would seem to be lacking wherever the members put
    it all in one month.
    """
    monthly = (both["elsewhere"] - both["hooks"]).clip(lower=0)
    lacking = monthly
    flag, year, month, cell = map(both.index.get_level_values, _STRATUM)
    for months in (3, 12):
        period = both.groupby([flag, year, (month - 1) // months, cell]).ngroup()
        reports = both[["hooks", "elsewhere"]].groupby(period)
        least = reports.transform("min")
        most = reports.transform("max")
        is_even = (reports.transform("size") == months) & ((least == most) & (least > 0)).any(
            axis=1
        )
        whole = (both["elsewhere"] - both["hooks"]).groupby(period).transform("sum")
        shared = whole.where(whole >= 1, 0) * monthly / monthly.groupby(period).transform("sum")
        lacking = lacking.mask(is_even, shared.fillna(0))
    return lacking


def _flags(strata: pd.DataFrame) -> pd.Series:
    return map_distinct(strata["flag"], lambda flag: normalise([flag])[0])


def _with_quarter_and_area(strata: pd.DataFrame) -> pd.DataFrame:
    """Normalise a table's types and flags, and add each stratum's quarter and area."""
    strata = plain(pd.DataFrame(strata))
    check_columns(strata, [*_STRATUM, "hooks"], "adjusting effort")
    area = describe_cells(strata["cell"])["area"].to_numpy()
    return strata.assign(flag=_flags(strata), quarter=(strata["month"] + 2) // 3, area=area)


def _is_in(strata: pd.DataFrame, others: pd.DataFrame, keys: list[str]) -> pd.Series:
    known = pd.MultiIndex.from_frame(pd.DataFrame(others[keys])).unique()
    is_known = pd.MultiIndex.from_frame(pd.DataFrame(strata[keys])).isin(known)
    return pd.Series(is_known, strata.index)


def _scope(
    strata: pd.DataFrame, years: int | Iterable[int] | None, south_of: float
) -> dict[str, pd.Series]:
    if not -90 < south_of <= 0:
        raise InputError(f"south_of is {south_of}; give a southern latitude, such as -20.")
    return {
        "outside the years": ~strata["year"].isin(
            strata["year"] if years is None else as_list(years)
        ),
        f"north of {-south_of:g}°S": describe_cells(strata["cell"])["lat"] > south_of,
        "no hooks": strata["hooks"] == 0,
    }


def _apply_rules(strata: gpd.GeoDataFrame, rules: Mapping[str, pd.Series]) -> Sifted:
    fates = pd.Index([*rules, KEPT], name="fate")
    fate = np.select([rule.to_numpy() for rule in rules.values()], range(len(rules)), len(rules))
    by_fate = pd.DataFrame(strata.filter(["hooks", "catch_kg"])).groupby(fate)
    ledger = by_fate.sum()
    ledger.insert(0, "strata", by_fate.size())
    ledger.index = fates[ledger.index]
    return Sifted(strata[fate == len(rules)].reset_index(drop=True), ledger.reset_index())
