"""The top of a tag report: the answer in words, the key figures, and the caveats."""

from __future__ import annotations

from collections import defaultdict
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from sbtgeo.phrases import listed, span
from sbtgeo.report.page import Report
from sbtgeo.tags.data import TagRecords, common_name
from sbtgeo.tags.dispersal.doubts import MIXES, NEVER
from sbtgeo.tags.mixing.comparisons import BETWEEN_GROUNDS
from sbtgeo.tags.mixing.grounds import is_one_region
from sbtgeo.tags.mixing.verdicts import NOT_MIXED, TOO_FEW
from sbtgeo.tags.tidy import has_days

if TYPE_CHECKING:
    from sbtgeo.tags.result import TagResults

_WORTH_A_HEADLINE = 0.01  # of the fish, for one species among several


def opening(results: TagResults) -> Report:
    report = Report("Tag returns and mixing", results.tags.source, results.simulated)
    report.lead(" ".join([*_tests_in_words(results), *_movement_in_words(results)]))
    report.key_figures(_key_figures(results))
    report.caveats(results.caveats)
    return report


def _tests_in_words(results: TagResults) -> list[str]:
    """A sentence for each finding, with all the species that share it."""
    species = list(results.mixing_period)
    findings = defaultdict(list)
    if len(species) > 1:
        shares = results.tags.releases["species"].value_counts(normalize=True)
        species = [name for name in species if shares[name] >= _WORTH_A_HEADLINE] or species
    for name in species:
        findings[_finding(results, name)].append(common_name(name))
    return [finding.format(listed(names)) for finding, names in findings.items()]


def _finding(results: TagResults, species: str) -> str:
    tests = results.tables.get("mixing_by_liberty", pd.DataFrame(columns=["species"]))
    tests = tests[tests["species"] == species]
    period = results.mixing_period[species]
    if tests.empty:
        return "The mixing of tagged {} could not be tested. That needs returns with a region."
    unmixed = tests[tests["verdict"] == NOT_MIXED]
    if period == 0:
        return "Returns of tagged {} are consistent with mixing from release."
    if period:
        later = f"Returns of tagged {{}} are consistent with mixing after {period} days."
        if unmixed.empty:
            return f"{later} Before that, the tests are undecided."
        return f"{later} Before that, they show poor mixing."
    if unmixed.empty and _is_too_coarse(results, species):
        return (
            "The regions are too coarse to test whether tagged {} mixed: nearly all the returns "
            "are from one region. Choose smaller regions with --regions."
        )
    if unmixed.empty:
        finding = f"There are {TOO_FEW} whether tagged {{}} mixed well enough"
        if tests["difference_detected"].any():
            return f"{finding}. A difference was detected, but it may be too small to matter."
        return f"{finding}."
    last = unmixed.loc[unmixed["from_days"].idxmax()]
    finding = f"Tagged {{}} had not mixed {_when(results, last)}"
    if last["from_days"] < tests["from_days"].max():
        return f"{finding}. The tests cannot tell if they mixed later."
    return f"{finding}."


def _when(results: TagResults, test: pd.Series) -> str:
    """A test's class of time at liberty, for a sentence."""
    ends = results.settings.rules.liberty_days
    if not has_days(results.tags):
        return f"in the {test['liberty']}"
    if test["from_days"] == 0 and ends:
        return f"within {ends[0]} days of release"
    return f"{test['liberty']} after release"


def _is_too_coarse(results: TagResults, species: str) -> bool:
    moves = results.tables.get("movement")
    if moves is None:
        return False
    tests = results.tables["mixing_by_liberty"]
    has_grounds = ((tests["species"] == species) & (tests["test"] == BETWEEN_GROUNDS)).any()
    return not has_grounds and is_one_region(moves[moves["species"] == species])


def _movement_in_words(results: TagResults) -> list[str]:
    """What survives for each species' main release region, or else why nothing does."""
    findings = defaultdict(list)
    untold = {}
    for species, fit in results.movement.items():
        main = fit.mixing_time.loc[fit.mixing_time["released"].idxmax()]
        if pd.isna(main["doubt"]):
            findings[_wait(main)].append(common_name(species))
        else:
            untold[common_name(species)] = main
    sentences = [finding.format(listed(names)) for finding, names in findings.items()]
    if untold:
        reasons = {main["doubt"] for main in untold.values()}
        why = f"because {reasons.pop()}" if len(reasons) == 1 else "for reasons given below"
        needs = "; and ".join(dict.fromkeys(main["needs"] for main in untold.values()))
        sentences.append(f"The tags cannot tell how long {listed(untold)} take to mix, {why}.")
        sentences.append(f"That needs {needs}.")
    return sentences


def _wait(main: pd.Series) -> str:
    fish = "A model of movement suggests that {} from the main tagging ground"
    waters = "through the stock's range"
    if main["status"] == NEVER:
        return f"{fish} never spread {waters}. They stay near that ground, or return to it."
    if main["status"] == MIXES:
        days = span(_rounded(main[end]) for end in ("shortest_days", "longest_days"))
        return (
            f"{fish} take {days} days to spread {waters}. That covers all the choices of analysis "
            "that were tried."
        )
    least = np.nanmin([main["observed_days"], main["shortest_days"]])
    return f"{fish} take over {least:,.0f} days to spread {waters}. They may never do so."


def _rounded(days: float) -> float:
    """To two figures."""
    return float(f"{days:.2g}")


def _key_figures(results: TagResults) -> dict[str, str]:
    tags = results.tags
    every = tags.ledger[["fish", "recaptures"]].sum()
    used = every
    if isinstance(tags, TagRecords):
        used = every - tags.left_out[["fish", "recaptures"]].sum()
    figures = {
        f"fish used, of {every['fish']:,}": f"{used['fish']:,}",
        "of them recaptured": f"{used['recaptures']:,}",
    }
    if "mixing" in results.tables:
        verdicts = results.tables["mixing"]["verdict"]
        figures["tests with a verdict say not mixed"] = (
            f"{(verdicts == NOT_MIXED).sum()} of {(verdicts != TOO_FEW).sum()}"
        )
        periods = list(results.mixing_period.values())
        if len(periods) == 1:
            days = "none found" if periods[0] is None else f"{periods[0]} days"
            figures["suggested mixing period"] = days
    return figures
