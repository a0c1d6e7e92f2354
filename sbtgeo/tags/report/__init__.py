"""The report of a tag analysis: the verdicts, then the estimates that they qualify."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from sbtgeo.report.page import Report
from sbtgeo.tags import charts
from sbtgeo.tags.charts import maps
from sbtgeo.tags.data import TagRecords
from sbtgeo.tags.mixing import AGAINST_CATCH, CONSISTENT, NOT_MIXED, TOO_FEW, with_liberty
from sbtgeo.tags.report import estimates
from sbtgeo.tags.report.estimates import show
from sbtgeo.tags.tidy import present

if TYPE_CHECKING:
    from sbtgeo.tags.result import TagResults


_MAPPED_SPECIES = 6
_FEWEST_MAPPED = 20  # returns with both positions
_FEWEST_COLOURED = 5
_MATRIX_REGIONS = 10


def brief(results: TagResults) -> Report:
    report = _opening(results)
    if (pooled := results.tables.get("mixing_by_liberty")) is not None:
        show(report, verdict_table(pooled), "Verdicts by time at liberty, with 95% intervals.")
    elif (f := results.tables.get("fishing_mortality")) is not None:
        columns = ["cohort", "release_age", "age", "f", "lower", "upper", "mixing"]
        show(report, f[columns], "Fishing mortality, with 90% intervals.")
    else:
        show(report, results.tags.ledger, "What became of every fish and recapture record.")
    return report


def page(results: TagResults) -> Report:
    report = _opening(results)
    if "mixing" in results.tables:
        _mixing(report, results)
    if "movement" in results.tables:
        _movement(report, results)
    estimates.mortality(report, results, results.truth, "True F")
    estimates.abundance(report, results)
    estimates.corrections(report, results)
    estimates.checks(report, results)
    _records(report, results)
    attach_tables(report, results)
    return report


def _opening(results: TagResults) -> Report:
    report = Report("Tag returns and mixing", results.tags.source, results.simulated)
    report.lead(" ".join(_verdict(results, species) for species in results.mixing_period))
    report.key_figures(_key_figures(results))
    report.caveats([*_caveats(results), *results.caveats])
    return report


def attach_tables(report: Report, results: TagResults) -> None:
    for name, table in results.tables.items():
        report.attach(name, table)
    report.attach("tag_ledger", results.tags.ledger)


def verdict_table(tests: pd.DataFrame) -> pd.DataFrame:
    """Tests as a reader wants them: the effect and its interval beside the p-value."""
    keys = present(["species", "test", "cohort", "age", "gear", "liberty"], tests)
    if tests["test"].nunique() == 1:
        keys.remove("test")
    small = tests["p_adjusted"].map(lambda p: "< 0.001" if p < 0.001 else f"{p:.3f}", "ignore")
    table = tests[[*keys, "verdict", "returns"]].assign(
        dissimilarity=estimates.with_interval(tests, "dissimilarity", ".2f"),
        p=small,
    )
    extras = {"verdict_by_event": "by_event", "published_mixing": "author"}
    return table.join(tests[present(extras, tests)].rename(columns=extras))


def _verdict(results: TagResults, species: str) -> str:
    tests = results.tables.get("mixing_by_liberty", pd.DataFrame(columns=["species"]))
    tests, period = tests[tests["species"] == species], results.mixing_period[species]
    if tests.empty:
        return f"{species}: mixing could not be tested, for want of returns with a region."
    unmixed = tests[tests["verdict"] == NOT_MIXED]
    if period == 0:
        return f"{species}: consistent with mixing from release."
    if unmixed.empty:
        later = f" under {period} days at liberty, and consistent with mixing from then on"
        return f"{species}: {TOO_FEW}{later if period else ' whether the tags mixed'}."
    if period:
        return f"{species}: not mixed at first, and consistent with mixing after {period} days."
    last = unmixed.loc[unmixed["from_days"].idxmax()]
    longer = ", with too few later returns to tell" * int(
        last["from_days"] < tests["from_days"].max()
    )
    return f"{species}: not mixed as late as {last['liberty']}{longer}."


def _key_figures(results: TagResults) -> dict[str, str]:
    ledger = results.tags.ledger
    used = ledger[ledger["fate"].str.startswith("used")]
    figures = {
        f"fish used, of {ledger['fish'].sum():,}": f"{used['fish'].sum():,}",
        "of them recaptured": f"{used['recaptures'].sum():,}",
    }
    if "mixing" in results.tables:
        verdicts = results.tables["mixing"]["verdict"]
        figures["tests with a verdict say not mixed"] = (
            f"{(verdicts == NOT_MIXED).sum()} of {(verdicts != TOO_FEW).sum()}"
        )
        if len(periods := list(results.mixing_period.values())) == 1:
            days = "none found" if periods[0] is None else f"{periods[0]} days"
            figures["suggested mixing period"] = days
    return figures


def _caveats(results: TagResults) -> list[str]:
    tables, caveats = results.tables, []
    if "fishing_mortality" in tables and (
        doubtful := (tables["fishing_mortality"]["mixing"] == NOT_MIXED).sum()
    ):
        periods = [days for days in results.mixing_period.values() if days]
        remedy = f" To leave out the first years, use --mixing-days {max(periods or [0])}."
        caveats.append(
            f"{doubtful} of {len(tables['fishing_mortality'])} estimates of F rest on unmixed "
            f"returns. They describe the tagged fish, not the stock.{remedy if periods else ''}"
        )
    pooled = tables.get("mixing_by_liberty", pd.DataFrame())
    if "verdict_by_event" in pooled and (unmixed := pooled["verdict"] == NOT_MIXED).any():
        caveats.append(
            "The tests take each fish as independent, and reject too often if schools stay "
            f"together. Of {unmixed.sum()} verdicts of 'not mixed' by time at liberty, "
            f"{(pooled.loc[unmixed, 'verdict_by_event'] == NOT_MIXED).sum()} stand when whole "
            "release events are resampled (--resample event)."
        )
    if "mixing" in tables and "cohort" not in tables["mixing"]:
        caveats.append(
            "The fish have no ages, so cohorts are tested together. Release groups may differ "
            "because their fish differ in size."
        )
    ledger = results.tags.ledger.set_index("fate")["recaptures"]
    used = ledger[ledger.index.str.startswith("used")].sum()
    unplaced = ledger[ledger.index.str.contains("no known position")].sum()
    if unplaced and "mixing" in tables:
        caveats.append(
            f"{unplaced:,} of {used:,} returns have no position. The tests assume that, within a "
            "gear, this has nothing to do with where the fish was caught."
        )
    lost = ledger[ledger.index.str.contains("no known date|before release|no record|no release$")]
    if "petersen" in tables and lost.sum():
        caveats.append(
            f"{lost.sum():,} returns could not be used (see the ledger), so F and exploitation "
            f"rates may be {lost.sum() / (used + lost.sum()):.1%} too low, or more at older ages."
        )
    if len(results.not_run):
        count = results.not_run["analysis"].nunique()
        caveats.append(
            f"{count} of the analyses lack an input: see 'Records and what was not run'."
        )
    return caveats


def _mixing(report: Report, results: TagResults) -> None:
    tables, rules = results.tables, results.settings.rules
    pooled = tables["mixing_by_liberty"]
    report.section("Mixing")
    show(
        report,
        verdict_table(pooled),
        "Verdicts by time at liberty, with 95% intervals and p adjusted for the number of tests."
        + " The last column resamples whole release events." * ("verdict_by_event" in pooled),
    )
    if (pooled["test"] == AGAINST_CATCH).any():
        report.text(
            "Against catch: are returns shared among regions as the catch of their cohort, year "
            "and gear is, allowing for reporting rates?"
        )
    report.text(
        "Between groups: did fish released in different regions or years turn up in the same "
        f"regions, when one gear caught them in the same {rules.period}? This test cannot see "
        "tags that mix with each other but not with untagged fish."
    )
    report.text(
        "Dissimilarity runs from 0 to 1, and is about the share of tags that would have to change "
        f"region. '{NOT_MIXED.capitalize()}' means an adjusted p of at most {rules.alpha:g}. "
        f"'{CONSISTENT.capitalize()}' needs the whole interval below {rules.tolerance:g}."
    )
    if (
        tested := pooled[pooled["species"].isin(pooled.dropna(subset="p_adjusted")["species"])]
    ).size:
        report.figure(
            partial(charts.dissimilarity_chart, tested, rules.tolerance),
            "Dissimilarity against time at liberty, with 95% intervals. The dashed line is the "
            "most that counts as mixed. A suggested mixing period ends at the first blue after the "
            "last red.",
            "dissimilarity",
        )
    show(report, verdict_table(tables["mixing"]), "Every test, by cohort and gear", folded=True)
    excess, regions = tables.get("excess_by_region"), results.regions
    if excess is None or regions is None:
        return
    enough = excess[["returns", "expected"]].max(axis=1) >= _FEWEST_COLOURED
    excess = excess[enough & excess["region"].isin(regions["region"])]
    for suffix, species, returns in _mapped(results):
        if (own := excess[excess["species"] == species]).size:
            basis = (
                "the catch"
                if own["test"].iloc[0] == AGAINST_CATCH
                else "the returns of fish at liberty as long or longer"
            )
            report.figure(
                partial(
                    maps.excess_map, own, regions, returns, f"{species}: excess and lack of tags"
                ),
                f"Returns in each region over those expected from {basis}. Red is an excess of "
                f"tags and blue a lack. Regions with under {_FEWEST_COLOURED} returns, seen or "
                "expected, are left blank.",
                f"excess_by_region{suffix}",
            )
    if len(excess):
        report.map(
            partial(maps.excess_explorer, excess, regions), "The same, with counts and intervals."
        )


def _movement(report: Report, results: TagResults) -> None:
    report.section("Movement")
    sites = results.tables["movement"].groupby("release_region")["returns"].sum()
    sites = sites.sort_values(ascending=False).index
    for suffix, species, returns in _mapped(results):
        report.figure(
            partial(maps.tracks_map, returns, sites, f"{species}: release to recapture"),
            "Great circles from release to recapture, by time at liberty and region of release. "
            "They join two positions, and are not the routes that the fish swam.",
            f"tracks{suffix}",
        )
    several = len(results.mixing_period) > 1
    for species, moves in results.tables["movement"].groupby("species", sort=False):
        main = moves.groupby("region")["returns"].sum().nlargest(_MATRIX_REGIONS).index
        to = moves["region"].where(moves["region"].isin(main), "all others")
        matrix = moves.groupby(["release_region", to])["returns"].sum().unstack(fill_value=0)
        report.table(
            matrix.rename_axis("Released in").reset_index(allow_duplicates=True),
            f"{species}: returns by region of release and of recapture",
            folded=several,
        )


def _mapped(results: TagResults) -> list[tuple[str, str, pd.DataFrame]]:
    """For each species with enough returns to map: a suffix for files, its name, its returns."""
    if not isinstance(results.tags, TagRecords):
        return []
    returns = results.tags.recaptures.dropna(subset=["lon", "release_lon"])
    returns = with_liberty(pd.DataFrame(returns), results.settings.rules)
    counts = returns["species"].value_counts()
    if len(results.mixing_period) == 1:
        return [("", species, returns) for species in counts.index]
    return [
        (
            f"_{number}_{''.join(filter(str.isalnum, name))[:20]}",
            name,
            returns.query("species == @name"),
        )
        for number, name in enumerate(counts[counts >= _FEWEST_MAPPED].index[:_MAPPED_SPECIES], 1)
    ]


def _records(report: Report, results: TagResults) -> None:
    report.section("Records and what was not run")
    ledger = results.tags.ledger
    total = pd.DataFrame([{"fate": "all", **ledger[["fish", "recaptures"]].sum()}])
    show(report, pd.concat([ledger, total]), "What became of every fish and recapture record.")
    report.bullets(results.tags.notes)
    if isinstance(results.tags, TagRecords) and len(results.tags.left_out):
        left_out = results.tags.left_out
        report.attach("tags_left_out", left_out[left_out["fate"] != "another species"])
    if len(results.not_run):
        missing = results.not_run.groupby(["analysis", "needs"], sort=False, as_index=False)
        table = missing["species"].agg(", ".join)
        report.table(table.set_axis(["Not run", "It needs", "For"], axis=1), "Analyses not run.")
        report.attach("not_run", results.not_run)
