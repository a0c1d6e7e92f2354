"""The check that the data are whole: does each block of hooks hold what it should?

Hooks are tabulated by report, fleet, place, year and month. Each block is compared with the years
around it and, for members, with their report to the other commission. Blocks that are empty or
that step abruptly are found here. ``prices`` then says how many tonnes each is worth.
"""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from sbtgeo.errors import InputError
from sbtgeo.io.fisheries.flags import MEMBERS as MEMBER_FLAGS, is_member
from sbtgeo.nonmember.checks import rescaled
from sbtgeo.nonmember.checks.blocks import Strata
from sbtgeo.nonmember.checks.findings import EFFORT, MEMBERS, Evidence, Finding, Ocean
from sbtgeo.nonmember.checks.gaps import find_gaps
from sbtgeo.nonmember.inputs.prepare import SOUTH_OF
from sbtgeo.nonmember.oceans import ocean_of
from sbtgeo.phrases import listed, spans, times

_COLUMNS = ["source", "flag", "year", "month", "cell", "area", "lon", "lat", "hooks"]
_REACH = 3  # years before and after the run that are kept for comparison
_IMPOSSIBLE_RATIO = 30


class Search(NamedTuple):
    """What the check found in the ``years`` of a run, and the strata of each ocean."""

    years: list[int]
    south_of: float
    oceans: dict[str, Ocean]
    findings: list[Finding]

    def strata(self, report: str) -> pd.DataFrame:
        """Give one report's strata in all oceans, with the years around the run's."""
        return pd.concat(ocean.strata(report).table for ocean in self.oceans.values())


def search_hooks(
    members: pd.DataFrame | None,
    effort: pd.DataFrame | None,
    years: Sequence[int],
    south_of: float = SOUTH_OF,
    member_flags: Collection[str] = MEMBER_FLAGS,
    gaps: bool = True,
) -> Search:
    """Search both reports, or the one that is given. Without ``gaps``, look for wrong units only.

    It raises ``InputError`` if the two reports are so far apart that no result could be right.
    """
    tables = [_fished(table, years, south_of, member_flags) for table in (members, effort)]
    tables[0]["is_member"] = True
    everything = pd.concat(tables)
    if not everything["year"].isin(years).any():
        raise InputError(
            f"There are no hooks south of {-south_of:g}°S in {spans(years)}. Check the years, and "
            "that southern latitudes are negative."
        )
    # Effort that was spread over a year has small strata, so take the larger of a fleet's sizes.
    peers = pd.concat(map(_median_strata, (everything, tables[0]))).groupby("flag").max().to_dict()

    oceans = {name: Ocean.of(name, *tables) for name in sorted(everything["ocean"].unique())}
    findings = []
    for ocean in oceans.values():
        ratio = rescaled.ratio_of_reports(ocean)
        _refuse_impossible(ocean, ratio, years)
        slips, rest = _without_slips(ocean, ratio, peers)
        findings += slips
        if gaps:
            # The effort's missing years are told by source. The members' data are one for all seas.
            given = {MEMBERS: set(tables[0]["year"]), EFFORT: set(rest.effort.year.tolist())}
            spoiled = {each.year for each in slips if each.evidence == Evidence.OTHER_REPORT}
            for report in (MEMBERS, EFFORT):
                findings += find_gaps(rest, report, (set(years) & given[report]) - spoiled)
    return Search(list(years), south_of, oceans, [each for each in findings if each.year in years])


def _fished(
    strata: pd.DataFrame | None, years: Sequence[int], south_of: float, flags: Collection[str]
) -> pd.DataFrame:
    if strata is None:
        strata = pd.DataFrame(columns=_COLUMNS, dtype=float).astype({"flag": "str", "year": int})
    is_near = strata["year"].between(min(years) - _REACH, max(years) + _REACH)
    is_used = is_near & (strata["lat"] <= south_of) & (strata["hooks"] > 0)
    rows = pd.DataFrame(strata.loc[is_used, _COLUMNS])
    return rows.assign(
        ocean=ocean_of(rows["lon"]), is_member=is_member(rows["flag"], rows["year"], flags)
    )


def _median_strata(strata: pd.DataFrame) -> pd.Series:
    """Give the hooks of each flag's median stratum, if it has enough strata."""
    sizes = strata.groupby("flag")["hooks"].agg(["median", "size"])
    return sizes.loc[sizes["size"] >= rescaled.ENOUGH, "median"]


def _without_slips(
    ocean: Ocean, ratio: np.ndarray, peers: Mapping[str, float]
) -> tuple[list[Finding], Ocean]:
    """Find the rescaled blocks, and undo them so that they do not pass for gaps or jumps."""
    findings = rescaled.against_the_other_report(ocean, ratio)
    # It is not sure which report is wrong in such a year, so the year is set aside.
    years = [finding.year for finding in findings]
    rest = Ocean(_without(ocean.members, years), _without(ocean.effort, years), ocean.blocks)

    of_members = list(rescaled.against_years_and_fleets(rest, MEMBERS, peers))
    of_effort = list(rescaled.against_years_and_fleets(rest, EFFORT, peers))
    members = _corrected(rest.members, of_members)
    effort = _corrected(rest.effort, of_effort)
    return findings + of_members + of_effort, Ocean(members, effort, ocean.blocks)


def _without(strata: Strata, years: Collection[int]) -> Strata:
    return Strata(strata.table[~np.isin(strata.year, list(years))]) if years else strata


def _corrected(strata: Strata, findings: Sequence[Finding]) -> Strata:
    hooks = strata.hooks.copy()
    for finding in findings:
        hooks[strata.within(finding.block, [finding.year])] /= finding.factor
    return Strata(strata.table.assign(hooks=hooks)) if findings else strata


def _refuse_impossible(ocean: Ocean, ratio: np.ndarray, years: Sequence[int]) -> None:
    effort = ocean.effort.table.assign(ratio=ratio)
    compared = effort[effort["year"].isin(years)].dropna(subset="ratio")
    medians = compared.groupby("year")["ratio"].median()
    is_impossible = (medians >= _IMPOSSIBLE_RATIO) | (medians <= 1 / _IMPOSSIBLE_RATIO)
    if len(compared) >= rescaled.ENOUGH and is_impossible.all():
        raise InputError(
            f"The effort from {listed(sorted(set(compared['source'])))} has "
            f"{times(compared['ratio'].median())} hooks than the members' data for the same "
            f"fishing ({len(compared):,} strata in {spans(compared['year'])}). One of the two is "
            "probably in another unit, such as hundreds or thousands. Give single hooks in both."
        )
