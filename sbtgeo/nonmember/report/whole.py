"""The sections of the report on non-member catch, in their order."""

from __future__ import annotations

from functools import partial

import pandas as pd

from sbtgeo.caveats import flaws_of
from sbtgeo.io.fisheries.flags import name_of
from sbtgeo.io.names import model_name
from sbtgeo.nonmember import charts
from sbtgeo.nonmember.data import SCENARIO, adjusted
from sbtgeo.nonmember.fitting.predict import EXTRAPOLATED, PREDICTED
from sbtgeo.nonmember.outputs import CatchOutputs
from sbtgeo.nonmember.report import (
    checks,
    completeness,
    fit,
    places,
    sensitivity,
    tac,
    trust,
    withheld,
)
from sbtgeo.nonmember.report.opening import PAPER, flawed_years, opening, with_interval
from sbtgeo.report.page import Report
from sbtgeo.resources import bundled


def page(result: CatchOutputs) -> Report:
    report = opening(result)
    places.add_latest_map(report, result)
    report.headline = "catch_by_year"
    _by_year(report, result)
    tac.add_section(report, result)
    places.add_section(report, result)
    completeness.add_section(report, result)
    trust.add_calibration(report, result)
    trust.add_models(report, result)
    if result.sensitivity is not None:
        sensitivity.add_section(report, result.sensitivity)
    if result.hidden is not None:
        withheld.add_section(report, result.hidden, result.settings["years"])
    _who(report, result)
    _ledger(report, result)
    fit.add_sections(report, result)
    checks.add_sections(report, result)
    _inputs(report, result)
    _attach(report, result)
    return report


def _scenario(effort: str, surrogate: str) -> str:
    return f"Like {name_of(surrogate)}, {effort} effort"


def _yearly_table(report: Report, result: CatchOutputs) -> None:
    years = result.settings["years"]
    table = pd.concat([result.by("year"), result.by()])
    shown = pd.DataFrame({"Year": [*map(str, years), "All"]})
    for (effort, surrogate), rows in table.groupby(SCENARIO, sort=False):
        shown[_scenario(effort, surrogate)] = with_interval(rows)
    first = table.drop_duplicates("year")
    shown["Hooks covered"] = first["predicted_share"].to_numpy()
    if len(result.whole_years) < len(years):
        shown["Caution"] = [*(flaws_of(year, result.caveats) for year in years), "See the years"]
    intervals = ", with 90% intervals." if len(result.draws) else ". No intervals were computed."
    report.table(
        shown,
        f"Non-member catch in tonnes from the {model_name(result.settings['model'])}, by the fleet "
        f"that they fish like and by whether members' effort is adjusted{intervals}"
        " Adjusted effort is the preferred basis.",
        {"Hooks covered": ".0%"},
    )


def _by_year(report: Report, result: CatchOutputs) -> None:
    report.section("Catch by year")
    _yearly_table(report, result)
    table = result.by("year")
    truth = result.truth
    beside = None
    label = ""
    if truth is not None:
        beside = _true_catch(result, truth)
        label = "True catch"
    elif not report.simulated:
        beside = published_catch(table)
        label = f"{PAPER}, adjusted"
    points = None if beside is None else adjusted(beside)
    flawed = flawed_years(result)
    caption = f"Non-member catch by year, from the {model_name(result.settings['model'])}."
    if truth is not None:
        caption += (
            " The simulated non-members fish like Taiwan's fleet; the points are their true catch."
        )
    report.figure(
        partial(charts.catch_by_year, table, points, label, flawed), caption, "catch_by_year"
    )
    if truth is None and beside is not None:
        _beside_the_paper(report, table, beside)
    if result.shares[EXTRAPOLATED]:
        _beyond(report, result)


def _true_catch(result: CatchOutputs, truth: pd.DataFrame) -> pd.DataFrame:
    """Sum the true catch of a simulation by year, over the strata that were predicted."""
    strata = adjusted(result.strata)
    strata = strata[(strata["fate"] == PREDICTED) & (strata["surrogate"] == "TW")]
    known = strata.merge(pd.DataFrame(truth), on=["source", "flag", "year", "month", "cell"])
    sums = known.groupby(["year", *SCENARIO])["catch_kg"].sum() / 1000
    return sums.rename("catch_t").reset_index()


def published_catch(table: pd.DataFrame) -> pd.DataFrame | None:
    """Look up the published estimates for the years and scenarios of a table."""
    published = pd.read_csv(bundled("data", "nonmember", "published_catch.csv"))
    shared = table[["year", *SCENARIO]].merge(published)
    return shared if len(shared) else None


def _beside_the_paper(report: Report, table: pd.DataFrame, published: pd.DataFrame) -> None:
    both = table.merge(published, on=["year", *SCENARIO], suffixes=("", "_paper"))
    shown = {}
    for (effort, surrogate), rows in both.set_index("year").groupby(SCENARIO, sort=False):
        shown[f"{_scenario(effort, surrogate)}: ours"] = rows["catch_t"]
        shown[f"{_scenario(effort, surrogate)}: paper"] = rows["catch_t_paper"]
    report.table(
        pd.DataFrame(shown).rename_axis("Year").reset_index(),
        f"Our estimate in tonnes beside Table 2 of {PAPER}. The authors had the Secretariat's "
        "extract, with catch in weight and fuller effort; public files will not match it year by "
        "year, and nothing here was tuned toward it.",
        ",.0f",
    )


def _beyond(report: Report, result: CatchOutputs) -> None:
    table = adjusted(result.by("year", domain="beyond"))
    shown = {"Year": result.settings["years"]}
    for flag, rows in table.groupby("surrogate", sort=False):
        shown[f"Like {name_of(flag)}"] = with_interval(rows)
    report.table(
        pd.DataFrame(shown),
        "Further catch in tonnes, extrapolated to cells and quarters where no member fished "
        "(adjusted effort). It is not in the totals above, and is much less certain.",
    )
    report.attach("extrapolated_by_year", result.by("year", domain="beyond"))


def _who(report: Report, result: CatchOutputs) -> None:
    report.section("By ocean, source and flag")
    for key, caption in (
        ("ocean", "ocean (the Pacific runs from 150°E to 70°W)"),
        ("source", "source of the effort"),
        ("flag", "non-member flag"),
    ):
        shown = _ranges(adjusted(result.by("year", key)), key).rename(columns=name_of)
        cautions = [flaws_of(year, result.caveats) for year in shown["Year"]]
        if any(cautions):
            shown["Caution"] = cautions
        report.table(
            shown,
            f"Catch in tonnes by {caption}, from the lowest surrogate to the highest, with "
            "adjusted effort.",
            folded=key != "flag",
        )


def _ranges(table: pd.DataFrame, key: str, most: int = 8) -> pd.DataFrame:
    largest = table.groupby(key)["catch_t"].sum().nlargest(most).index
    table = table.assign(**{key: table[key].where(table[key].isin(largest), "Others")})
    sums = table.groupby(["year", key, "surrogate"])["catch_t"].sum(min_count=1).dropna()
    ends = sums.groupby(["year", key]).agg(["min", "max"])
    ranges = (ends["min"].map("{:,.0f}".format) + "–" + ends["max"].map("{:,.0f}".format)).unstack()
    columns = [name for name in (*largest, "Others") if name in ranges]
    return ranges[columns].rename_axis("Year").reset_index()


def _ledger(report: Report, result: CatchOutputs) -> None:
    report.section("What became of every hook")
    ledger = result.ledger
    hooks = ledger.pivot_table("hooks", "fate", "effort", "sum", fill_value=0)
    hooks = hooks.reindex([fate for fate in charts.FATE_LABELS if fate in hooks.index])
    hooks.loc["All"] = hooks.sum()
    shown = pd.DataFrame({"Fate": hooks.rename(charts.FATE_LABELS).index})
    for effort, column in hooks.items():
        shown[f"Million hooks, {effort}"] = column.to_numpy() / 1e6
        shown[f"Share, {effort}"] = [f"{share:.1%}" for share in column / column["All"]]
    report.table(
        shown,
        "Non-member effort by fate. The domain is the cells, years and quarters in which members "
        "fished; adjusting their effort widens it.",
        ",.1f",
    )
    report.figure(
        partial(charts.effort_fates, adjusted(ledger)),
        "Non-member effort by source, year and fate, with adjusted effort.",
        "effort_ledger",
        shows=None,
    )
    by_source = result.effort.pivot_table("hooks", "year", "source", "sum") / 1e6
    report.table(
        by_source.assign(All=by_source.sum(axis=1)).rename_axis("Year").reset_index(),
        "Non-member effort in million hooks, before the domain rule.",
        ".2f",
        folded=True,
    )
    if len(result.unpredictable):
        report.table(
            result.unpredictable.groupby("effort").head(15).rename(columns=str.capitalize),
            "The main reasons why hooks in the domain could not be predicted.",
            ",.0f",
            folded=True,
        )


def _inputs(report: Report, result: CatchOutputs) -> None:
    report.section("Inputs")
    if len(result.diagnostics.files):
        report.table(result.diagnostics.files, "The files, as they were understood.")
    if result.notes:
        notes = pd.DataFrame({"Note": result.notes})
        report.table(notes, "All that was left out or assumed in reading them.", folded=True)
    ledger = pd.concat([result.input_ledger, result.diagnostics.left_out], ignore_index=True)
    ledger = ledger.reindex(columns=["input", "fate", "rows", "strata", "hooks", "catch_kg"])
    report.attach("input_ledger", ledger)
    shown = result.input_ledger.assign(
        hooks=result.input_ledger["hooks"] / 1e6, catch_kg=result.input_ledger["catch_kg"] / 1000
    )
    report.table(
        shown.set_axis(["Input", "Fate", "Strata", "Million hooks", "Catch (t)"], axis=1),
        "Every stratum that was read: kept, or left out and why.",
        ",.1f",
    )


def _attach(report: Report, result: CatchOutputs) -> None:
    report.attach("catch_by_year", result.by("year"))
    for key in ("area", "ocean", "flag", "source", "cell"):
        report.attach(f"catch_by_{key}", result.by("year", key))
    if result.shares[EXTRAPOLATED]:
        report.attach("extrapolated_by_cell", result.by("year", "cell", domain="beyond"))
    effort = result.effort.groupby(["source", "flag", "year"], as_index=False)
    report.attach("nonmember_effort", effort[["hooks", "converted_hooks"]].sum())
    report.attach("effort_ledger", result.ledger)
    report.attach("unpredictable", result.unpredictable)
