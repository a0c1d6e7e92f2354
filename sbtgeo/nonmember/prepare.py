"""From tables of strata to what the model is fitted to and what it predicts for."""

from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd

from sbtgeo.errors import InputError
from sbtgeo.geo.areas import describe_cells
from sbtgeo.io.flags import MEMBERS, is_member, normalise
from sbtgeo.io.strata import KEYS, as_strata
from sbtgeo.models.checks import check_columns
from sbtgeo.nonmember.data import check_flagged
from sbtgeo.nonmember.terms import CORE_AREAS, PACIFIC, ocean

KEPT = "kept"
SOUTH_OF = -20.0
MAX_RATE = 3.0  # kg a hook
NOT_IN_PACIFIC = ("KR",)
ADJUSTED_FLAGS = ("JP", "KR", "TW")

_STRATUM = ["flag", "year", "month", "cell"]


class Sifted(NamedTuple):
    """The strata that stay, and a ledger by fate that sums to all of them."""

    strata: gpd.GeoDataFrame
    ledger: pd.DataFrame


def checked_strata(strata: pd.DataFrame, name: str) -> gpd.GeoDataFrame:
    """Any table with ``flag, year, month, cell, hooks`` as proper strata, one row for each."""
    check_columns(strata, [*_STRATUM, "hooks"], f"the {name}")
    rules = {
        "hooks": (np.isfinite(strata["hooks"]) & (strata["hooks"] >= 0), "zero or more"),
        "month": (strata["month"].isin(range(1, 13)), "from 1 to 12"),
        "year": (strata["year"] % 1 == 0, "a whole number"),
    }
    for column, (valid, rule) in rules.items():
        if not valid.all():
            row = int(np.argmin(valid))
            raise InputError(
                f'The {name}, row {strata.index[row]}, column "{column}": '
                f"{strata[column].iloc[row]} is not {rule}. Correct it or remove the row."
            )
    # A reader gives each stratum once, so a repeat means that its tables were joined by hand.
    if {"source", "converted_hooks"} <= set(strata) and (twice := strata.duplicated(KEYS)).any():
        raise InputError(
            f"The {name} has {twice.sum():,} strata twice, the first in row {twice.idxmax()}. Read "
            "the files in one call, which checks them for the same effort, or sum the repeats."
        )
    flags = strata["flag"].astype("str")
    rows = pd.DataFrame(strata).assign(
        source=strata["source"].fillna(name) if "source" in strata else name,
        flag=flags.map(dict(zip(flags.unique(), normalise(flags.unique()), strict=True))),
        converted_hooks=strata.get("converted_hooks", 0.0),
    )
    return as_strata(rows.astype(dict.fromkeys(["year", "month", "cell"], "int64")))


def groom(
    members: gpd.GeoDataFrame,
    years: Iterable[int] | None = None,
    south_of: float = SOUTH_OF,
    max_rate: float = MAX_RATE,
    not_in_pacific: Collection[str] = NOT_IN_PACIFIC,
) -> Sifted:
    """Leave out members' strata north of 20°S, above 3 kg a hook, or Korean in the Pacific."""
    check_columns(members, ["catch_kg"], "grooming (see to_weight)")
    flags = normalise(not_in_pacific)
    pacific = members["flag"].isin(flags) & (ocean(members["lon"]) == PACIFIC)
    too_high = members["catch_kg"] > max_rate * members["hooks"]
    return _sift(
        members,
        _scope(members, years, south_of)
        | {f"{', '.join(flags)} in the Pacific": pacific, f"over {max_rate:g} kg a hook": too_high},
    )


def adjust_effort(
    members: gpd.GeoDataFrame, effort: gpd.GeoDataFrame, flags: Collection[str] = ADJUSTED_FLAGS
) -> gpd.GeoDataFrame:
    """Add the effort that caught no SBT and so was reported to other commissions but not CCSBT.

    For these flags outside areas 4–9, hooks become the larger of the two reports; a stratum that
    CCSBT lacks comes in with no catch. ``added_hooks`` is the difference. Quarters without any
    member data are left alone, since nothing says that their effort caught nothing.
    """
    check_columns(members, ["catch_kg"], "adjusting effort (see to_weight)")
    if (effort["source"] == "CCSBT").any():
        raise InputError(
            "The effort includes CCSBT's own data, which would count members' hooks twice. "
            "Give it as the members' data only."
        )
    covered = _is_in(effort, members, ["year", "quarter"])
    usable = covered & effort["flag"].isin(normalise(flags)) & ~effort["area"].isin(CORE_AREAS)
    elsewhere = effort[usable & (effort["hooks"] > 0)].groupby(_STRATUM)["hooks"].sum()
    both = members.groupby(_STRATUM)[["hooks", "catch_kg"]].sum()
    both = both.join(elsewhere.rename("elsewhere"), how="outer").fillna(0).sort_index()
    hooks = both[["hooks", "elsewhere"]].max(axis=1)
    adjusted = as_strata(both.assign(hooks=hooks, source="adjusted").reset_index())
    return adjusted.assign(added_hooks=(hooks - both["hooks"]).to_numpy())


def nonmember_effort(
    effort: gpd.GeoDataFrame,
    years: Iterable[int] | None = None,
    south_of: float = SOUTH_OF,
    member_flags: Collection[str] = MEMBERS,
) -> Sifted:
    """The effort of flags that do not report to CCSBT, before the domain rule."""
    check_flagged(effort, "The effort")
    reports = is_member(effort["flag"], effort["year"], member_flags)
    return _sift(effort, _scope(effort, years, south_of) | {"a member's flag": reports})


def in_domain(effort: pd.DataFrame, members: pd.DataFrame) -> pd.Series:
    """Whether members fished in the same cell, year and quarter."""
    return _is_in(effort, members, ["year", "quarter", "cell"])


def _is_in(strata: pd.DataFrame, others: pd.DataFrame, keys: list[str]) -> pd.Series:
    known = pd.MultiIndex.from_frame(pd.DataFrame(others[keys])).unique()
    found = pd.MultiIndex.from_frame(pd.DataFrame(strata[keys])).isin(known)
    return pd.Series(found, strata.index)


def _scope(
    strata: pd.DataFrame, years: Iterable[int] | None, south_of: float
) -> dict[str, pd.Series]:
    if not -90 < south_of <= 0:
        raise InputError(f"south_of is {south_of}; give a southern latitude, such as -20.")
    return {
        "outside the years": ~strata["year"].isin(strata["year"] if years is None else list(years)),
        f"north of {-south_of:g}°S": describe_cells(strata["cell"])["lat"] > south_of,
        "no hooks": strata["hooks"] == 0,
    }


def _sift(strata: gpd.GeoDataFrame, rules: Mapping[str, pd.Series]) -> Sifted:
    fate = np.select(list(rules.values()), list(rules), KEPT)
    amounts = pd.DataFrame(strata.filter(["hooks", "catch_kg"])).assign(fate=fate)
    ledger = amounts.groupby("fate").sum()
    ledger.insert(0, "strata", amounts.groupby("fate").size())
    ledger = ledger.reindex([name for name in (*rules, KEPT) if name in ledger.index])
    return Sifted(strata[fate == KEPT].reset_index(drop=True), ledger.reset_index())
