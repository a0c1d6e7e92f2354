"""Which oceans and years each source covers at all, and so what the answer is about.

The check starts from where members catch SBT, and not from the files that were given. What is
missing within a source is left to ``completeness``.
"""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import pandas as pd

from sbtgeo.caveats import MISSING_EFFORT, Caveat, Scope, Weight, missing_effort_short
from sbtgeo.io.fisheries.flags import MEMBERS, is_member
from sbtgeo.nonmember.data import FIRST_RELIABLE_YEAR
from sbtgeo.nonmember.inputs.prepare import SOUTH_OF
from sbtgeo.nonmember.oceans import (
    COMMISSION_OF,
    SBT_OCEANS,
    areas_of,
    areas_of_source,
    in_words,
    ocean_of,
)
from sbtgeo.phrases import counted, listed, spans

# Caveats' codes
PART_YEAR = "part_year"
PART_OF_THE_SEA = "part_of_the_sea"
SHORT_FIT = "short_fit"

_STRAY = 0.01  # a share of catch or hooks that is too small to say that an ocean is fished
_SMALL_SOURCE = 0.05  # of a year's non-member hooks
_FEW_YEARS = 7


class Coverage(NamedTuple):
    """The ``oceans`` that the estimate is for, and the years that each source lacks."""

    oceans: list[str]
    missing_sources: dict[str, list[int]]
    caveats: list[Caveat]


def coverage(
    members: pd.DataFrame,
    effort: pd.DataFrame,
    years: Sequence[int],
    south_of: float = SOUTH_OF,
    member_flags: Collection[str] = MEMBERS,
) -> Coverage:
    """Find the oceans that the estimate is for, and the years that each source lacks.

    ``members`` are the strata that are fitted, with ``catch_kg``. ``effort`` is of all flags.
    """
    members = _fished(members, years)
    everywhere = _fished(effort, years)
    everywhere["is_member"] = is_member(everywhere["flag"], everywhere["year"], member_flags)
    southern = everywhere[everywhere["lat"] <= south_of]
    catch = members.groupby("ocean")["catch_kg"].sum()
    with_sbt = [ocean for ocean in COMMISSION_OF if catch.get(ocean, 0) > _STRAY * catch.sum()]
    effort_in = {ocean: _effort_for(southern, ocean) for ocean in with_sbt}

    small = _small_files(southern)
    sources = sorted(set(effort["source"].unique()) - small)
    missing = _years_each_source_lacks(everywhere, sources, years)
    for ocean, rows in effort_in.items():
        caught = members[(members["ocean"] == ocean) & (members["catch_kg"] > 0)]
        absent = set(caught["year"]) - set(rows["year"])
        for source in rows["source"].unique():  # which has already said so under its own name
            absent -= set(missing.get(source, ()))
        if absent:
            commission = COMMISSION_OF[ocean]
            missing[commission] = sorted(absent | set(missing.get(commission, ())))

    caveats = [_about_source(source, absent, years) for source, absent in missing.items()]
    caveats += _about_the_sea(members, south_of)
    caveats += _about_members(members, years)
    for source, rows in everywhere[everywhere["source"].isin(sources)].groupby("source"):
        caveats += _about_ends(str(source), rows)
        caveats += _about_members_only(str(source), rows)
    if years[0] < FIRST_RELIABLE_YEAR:
        caveats.append(_about_early_years(years))
    oceans = [ocean for ocean, rows in effort_in.items() if len(rows)]
    return Coverage(oceans, dict(sorted(missing.items())), caveats)


def about_short_fit(members: pd.DataFrame, years: Sequence[int], simulated: bool) -> list[Caveat]:
    """Warn of a fit to few years, from which each cell's effect is poorly estimated.

    Real data always have more years, even if the user's table does not. A simulation may not.
    """
    fitted = set(years) & set(members["year"])
    reliable = set(members.loc[members["year"] >= FIRST_RELIABLE_YEAR, "year"])
    has_twice_as_many = len(reliable - fitted) >= len(fitted)
    if len(fitted) >= _FEW_YEARS or (simulated and not has_twice_as_many):
        return []
    text = f"The model was fitted to only {counted(len(fitted), 'year')}"
    if reliable - fitted:
        text += f", though the members' data have {spans(reliable)}"
    text += (
        ". A short fit can give several times more or less catch for the same years. "
        f"Run all the years since {FIRST_RELIABLE_YEAR}, and compare."
    )
    return [Caveat(text, SHORT_FIT, Weight.DOUBTFUL, "The model was fitted to few years")]


def _fished(strata: pd.DataFrame, years: Sequence[int]) -> pd.DataFrame:
    rows = pd.DataFrame(strata[strata["year"].isin(years) & (strata["hooks"] > 0)])
    return rows.assign(ocean=ocean_of(rows["lon"]))


def _effort_for(effort: pd.DataFrame, ocean: str) -> pd.DataFrame:
    """Select an ocean's effort, from its own commission or from a source of any other name."""
    neighbours = set(COMMISSION_OF.values()) - {COMMISSION_OF[ocean]}
    rows = effort[(effort["ocean"] == ocean) & ~effort["source"].isin(neighbours)]
    here = rows.groupby("source")["hooks"].sum()
    everywhere = effort.groupby("source")["hooks"].sum()[here.index]
    return rows[rows["source"].isin(here.index[here > _STRAY * everywhere])]


def _small_files(effort: pd.DataFrame) -> set[str]:
    """Name the users' own sources whose hooks are too few for their absence to spoil a year."""
    nonmembers = effort[~effort["is_member"]]
    yearly = nonmembers.groupby(["source", "year"])["hooks"].sum()
    largest = (yearly / yearly.groupby("year").transform("sum")).groupby("source").max()
    return set(largest.index[largest < _SMALL_SOURCE]) - set(COMMISSION_OF.values())


def _years_each_source_lacks(
    effort: pd.DataFrame, sources: Sequence[str], years: Sequence[int]
) -> dict[str, list[int]]:
    """List the years in which each source has no rows.

    A file without a source column is a source of its own, which the next file may continue.
    """
    held = {source: set(effort.loc[effort["source"] == source, "year"]) for source in sources}
    hooks = effort[effort["source"].isin(sources)].groupby(["source", "ocean"])["hooks"].sum()
    main_ocean = {source: own.idxmax()[1] for source, own in hooks.groupby("source")}
    missing = {}
    for source in sources:
        absent = set(years) - held[source]
        for other, ocean in main_ocean.items():
            if ocean == main_ocean.get(source) and held[other].isdisjoint(held[source]):
                absent -= held[other]
        if absent:
            missing[source] = sorted(absent)
    return missing


def _about_source(source: str, absent: list[int], years: Sequence[int]) -> Caveat:
    ocean = next((ocean for ocean, name in COMMISSION_OF.items() if name == source), None)
    text = f"{source} has no effort for {spans(absent)}."
    if len(absent) == len(years):
        left_out = in_words([ocean]) if ocean else "its non-members"
        text = (
            f"{source} has no effort for {spans(absent)}, so the totals leave out {left_out}. "
            f"These files cannot say how much is missing. Add the files of {source}."
        )
    scope = Scope.of(years=absent, sources=[source], areas=areas_of_source(source))
    return Caveat(text, MISSING_EFFORT, Weight.INCOMPLETE, missing_effort_short(source), scope)


def _about_the_sea(members: pd.DataFrame, south_of: float) -> Iterator[Caveat]:
    """Make caveats on the oceans and latitudes that the whole run leaves out."""
    fished = [ocean for ocean in SBT_OCEANS if (members["ocean"] == ocean).any()]
    unfished = [ocean for ocean in SBT_OCEANS if ocean not in fished]
    if unfished:
        yield Caveat(
            f"The members' data have no fishing in {in_words(unfished)}. The totals are for "
            f"{in_words(fished)} alone, and are not the global catch of non-members.",
            PART_OF_THE_SEA,
            Weight.INCOMPLETE,
            f"For {in_words(fished)} alone",
            Scope.of(areas=[area for ocean in unfished for area in areas_of(ocean)]),
        )
    if south_of < SOUTH_OF:
        yield Caveat(
            f"The totals are for the waters south of {-south_of:g}°S alone. Non-members also fish "
            f"among SBT as far north as {-SOUTH_OF:g}°S, so this is not their global catch.",
            PART_OF_THE_SEA,
            Weight.INCOMPLETE,
            f"For the waters south of {-south_of:g}°S alone",
        )


def _about_members_only(source: str, effort: pd.DataFrame) -> Iterator[Caveat]:
    """Warn of years in which a commission has no non-members, as they fish in every year."""
    years = set(effort["year"]) - set(effort.loc[~effort["is_member"], "year"])
    if years and source in COMMISSION_OF.values():
        yield Caveat(
            f"{source} has only members' hooks in {spans(years)}, so it adds no catch then. "
            "Give the effort of all flags.",
            "missing_fleet",
            Weight.INCOMPLETE,
            f"Incomplete: no non-members' hooks from {source}",
            Scope.of(years=years, sources=[source], areas=areas_of_source(source)),
        )


def _about_members(members: pd.DataFrame, years: Sequence[int]) -> Iterator[Caveat]:
    absent = set(years) - set(members["year"])
    if absent:
        yield Caveat(
            f"The members' data lack {spans(absent)}, so there is no estimate then.",
            "missing_members",
            Weight.INCOMPLETE,
            "Incomplete: no members' data",
            Scope.of(years=absent),
        )


def _about_ends(source: str, effort: pd.DataFrame) -> Iterator[Caveat]:
    """Warn of a source that begins after March of its first year, or ends before October."""
    months = effort.groupby("year")["month"].agg(["min", "max"])
    for year, first, last in months.itertuples():
        ends = []
        if year - 1 not in months.index and first > 3:
            ends.append(f"begin in month {first}")
        if year + 1 not in months.index and last < 10:
            ends.append(f"end in month {last}")
        if ends:
            yield Caveat(
                f"{source}: the records {listed(ends)} of {year}, a part year.",
                PART_YEAR,
                Weight.INCOMPLETE,
                f"Incomplete: {source} effort for part of the year",
                Scope.of(years=[year], sources=[source]),
            )


def _about_early_years(years: Sequence[int]) -> Caveat:
    return Caveat(
        f"Catches reported before {FIRST_RELIABLE_YEAR} are known to be unreliable.",
        "early_years",
        Weight.DOUBTFUL,
        "Members' reports are unreliable",
        Scope.of(years=[year for year in years if year < FIRST_RELIABLE_YEAR]),
    )
