"""The section of a tag report on the tests of mixing, and where tags are in excess."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from sbtgeo.report.page import Report
from sbtgeo.tags import charts
from sbtgeo.tags.caveats import TESTS, showing
from sbtgeo.tags.charts import maps
from sbtgeo.tags.data import common_name
from sbtgeo.tags.mixing.comparisons import AGAINST_CATCH, BETWEEN_GROUNDS
from sbtgeo.tags.mixing.verdicts import CONSISTENT, NOT_MIXED, MixingRules
from sbtgeo.tags.report.estimates import show, with_interval
from sbtgeo.tags.report.mapped import mapped_species
from sbtgeo.tags.tidy import has_days, present

if TYPE_CHECKING:
    from sbtgeo.tags.result import TagResults

_FEWEST_COLOURED = 5  # returns in a region, seen or expected
_ABOUT_AS_EXPECTED = (0.8, 1.25)  # ratios that the map colours faintly, or not at all


def mixing(report: Report, results: TagResults) -> None:
    pooled = results.tables["mixing_by_liberty"]
    report.section("Mixing")
    caption = "Verdicts by time at liberty, with 95% intervals. p is adjusted for multiple tests."
    if "verdict_by_event" in pooled:
        caption += " The last column is the verdict when whole release events are resampled."
    show(report, verdict_table(pooled), caption)
    _explain_tests(report, set(pooled["test"]), results.settings.rules)
    _explain_verdicts(report, results.settings.rules)
    _dissimilarity_chart(report, results)
    every = verdict_table(results.tables["mixing"])
    show(report, every, "Every test, by cohort and gear", folded=True)
    _excess_maps(report, results)


def verdict_table(tests: pd.DataFrame) -> pd.DataFrame:
    """Tests as a reader wants them: the effect and its interval beside the p-value."""
    keys = present(["species", "test", "cohort", "age", "gear", "liberty"], tests)
    if tests["test"].nunique() == 1:
        keys.remove("test")
    small = tests["p_adjusted"].map(lambda p: "< 0.001" if p < 0.001 else f"{p:.3f}", "ignore")
    table = tests[[*keys, "verdict", "returns"]].assign(
        dissimilarity=with_interval(tests, "dissimilarity", ".2f"),
        difference_detected=tests["difference_detected"].map({True: "yes", False: "no"}),
        p=small,
    )
    extras = {"verdict_by_event": "by_event", "published_mixing": "author"}
    return table.join(tests[present(extras, tests)].rename(columns=extras))


def _explain_tests(report: Report, tests: set[str], rules: MixingRules) -> None:
    if AGAINST_CATCH in tests:
        report.text(
            "Against catch: are the returns distributed among regions like the catch? Each return "
            "is compared with the catch of its cohort, year and gear. Reporting rates are allowed "
            "for."
        )
    report.text(
        "Between groups: were fish from different release regions or years recaptured in the same "
        f"regions? Only fish caught by the same gear in the same {rules.period} are compared. This "
        "test cannot detect tags that mix with each other but not with untagged fish."
    )
    if BETWEEN_GROUNDS in tests:
        report.text(
            "Between grounds: the same test, with smaller regions. A region that holds several "
            "tagging grounds is divided among them. Each return belongs to the nearest ground."
        )


def _explain_verdicts(report: Report, rules: MixingRules) -> None:
    report.text(
        "Dissimilarity runs from 0 to 1. A value of 0.3 means that about 30% of the tags would "
        f"have to change region to be mixed. The verdict is '{NOT_MIXED}' if the whole interval is "
        f"above {rules.tolerance:g}. It is '{CONSISTENT}' if the whole interval is below that."
    )
    report.text(
        "A test has no power if nearly all the fish were released in one region, or must be caught "
        "in one. Its interval then runs to 1. A difference is detected if the adjusted p is at "
        f"most {rules.alpha:g}. Such a difference may be too small to matter."
    )


def _dissimilarity_chart(report: Report, results: TagResults) -> None:
    pooled = results.tables["mixing_by_liberty"]
    tested = pooled[pooled["species"].isin(pooled.dropna(subset="p_adjusted")["species"])]
    if tested.empty:
        return
    tolerance = results.settings.rules.tolerance
    report.figure(
        partial(charts.dissimilarity_chart, tested, tolerance, has_days(results.tags)),
        "Dissimilarity against time at liberty, with 95% intervals. The dashed line is the largest "
        "value that counts as mixed. Suppose that tags are not mixed in their first year, and are "
        "consistent with mixing at all later times. The suggested mixing period is then 365 days. "
        "An undecided test counts here as not mixed if it detects a difference.",
        "dissimilarity",
        shows=showing(TESTS, tested["species"]),
    )


def _excess_maps(report: Report, results: TagResults) -> None:
    excess = results.tables.get("excess_by_region")
    regions = results.regions
    if excess is None or regions is None:
        return
    has_enough = excess[["returns", "expected"]].max(axis=1) >= _FEWEST_COLOURED
    excess = excess[has_enough & excess["region"].isin(regions["region"])]
    differs = (excess["lower"] > 1) | (excess["upper"] < 1)
    is_clear = differs | excess["ratio"].between(*_ABOUT_AS_EXPECTED)
    for suffix, species, returns in mapped_species(results):
        own = excess[is_clear & (excess["species"] == species)]
        if own.empty:
            continue
        title = f"{common_name(species).capitalize()}: excess and lack of tags"
        report.figure(
            partial(maps.excess_map, own, regions, returns, title),
            _excess_caption(own["test"].iloc[0]),
            f"excess_by_region{suffix}",
            shows=showing(TESTS, [species]),
        )
    if len(excess):
        report.map(
            partial(maps.excess_explorer, excess, regions, results.caveats),
            "The same, with counts and intervals.",
        )


def _excess_caption(test: str) -> str:
    basis = "the returns of all fish that were at liberty as long or longer"
    if test == AGAINST_CATCH:
        basis = "the catch"
    return (
        f"Observed returns divided by expected returns. The expectation comes from {basis}. Red is "
        "an excess of tags, and blue is a lack. A region is blank if its observed and expected "
        f"returns are both under {_FEWEST_COLOURED}. It is also blank if its excess or lack could "
        "be due to chance."
    )
