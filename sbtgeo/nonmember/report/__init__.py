"""The report on non-member catch."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import pandas as pd

from sbtgeo.io.catch_effort import KEPT
from sbtgeo.io.flags import name_of
from sbtgeo.nonmember import charts
from sbtgeo.nonmember.data import ADJUSTED, SCENARIO
from sbtgeo.nonmember.predict import EXTRAPOLATED, PREDICTED
from sbtgeo.nonmember.report import checks, fit, tac, trust, withheld
from sbtgeo.phrases import span, spans
from sbtgeo.report.page import Report
from sbtgeo.resources import bundled
from sbtgeo.viz.maps import plot
from sbtgeo.viz.names import like_fleet
from sbtgeo.viz.web import explore

if TYPE_CHECKING:
    import folium

    from sbtgeo.nonmember.result import NonmemberCatch


_PAPER = "Edwards and Hoyle (2023)"
_ASSUMPTIONS = (
    "No one has observed this catch. It is non-members' reported effort times the catch rate of a "
    "member flag, the surrogate. The intervals are for {}, given that flag. They "
    "leave out doubt about the effort, the mean weights and the form of the model."
)
_DOUBTFUL = {"inside": "That fleet did not fish here", "all": "Not fished by it, or extrapolated"}
_INTERVALS = {"catch": "the catch taken", "expected": "the expected catch, without its own chance"}


def brief(result: NonmemberCatch) -> Report:
    report = _opening(result)
    _yearly_table(report, result)
    return report


def page(result: NonmemberCatch) -> Report:
    report = _opening(result)
    _by_year(report, result)
    tac.add_section(report, result)
    _where(report, result)
    trust.add_calibration(report, result)
    if result.alternatives:
        trust.add_models(report, result)
    if result.hidden is not None:
        withheld.add_section(report, result.hidden, result.settings["years"])
    _who(report, result)
    _ledger(report, result)
    fit.add_sections(report, result)
    checks.add_sections(report, result)
    _inputs(report, result)
    _attach(report, result)
    return report


def tonnes(value: float) -> str:
    return "–" if pd.isna(value) else f"{value:,.0f}" if value >= 10 else f"{value:.1f}"


def _adjusted(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["effort"] == ADJUSTED]


def _with_interval(rows: pd.DataFrame) -> list[str]:
    return [
        tonnes(row.catch_t)
        + ("" if pd.isna(row.lower_t) else f" ({tonnes(row.lower_t)}–{tonnes(row.upper_t)})")
        for row in rows.itertuples()
    ]


def _gaps(result: NonmemberCatch) -> str:
    gaps = result.missing_sources.items()
    return "".join(f" This leaves out {source} in {spans(absent)}." for source, absent in gaps)


def _opening(result: NonmemberCatch) -> Report:
    report = Report(
        "Non-member catch of southern bluefin tuna",
        f"{spans(result.settings['years'])} · {result.settings['model']} model · after {_PAPER}",
        result.simulated,
    )
    totals = _adjusted(result.by())
    years = _adjusted(result.by("year")).dropna(subset="catch_t")["year"].unique()
    cases = [
        f"{tonnes(row.catch_t)} t if they fish {like_fleet(row.surrogate)}"
        for row in totals.itertuples()
    ]
    period = spans(years if len(years) else result.settings["years"])
    report.lead(
        f"In all, over {period}, non-members caught an estimated {', or '.join(cases)}."
        + _gaps(result)
        + tac.in_a_sentence(result)
    )
    figures = {}
    for row in totals.head(3).itertuples():
        interval = f"; 90% interval {tonnes(row.lower_t)}–{tonnes(row.upper_t)} t"
        label = f"in all, {like_fleet(row.surrogate)}" + interval * bool(pd.notna(row.lower_t))
        if result.alternatives:
            own = _adjusted(result.by_model()).query("surrogate == @row.surrogate")
            label += f"; across models {span(own['catch_t'])} t"
        figures[label] = f"{tonnes(row.catch_t)} t"
    hooks = result.effort["hooks"].sum() / 1e6
    figures[f"of {hooks:,.1f} million non-member hooks are in these totals"] = (
        f"{result.shares[PREDICTED]:.0%}"
    )
    report.key_figures(figures)
    assumptions = _ASSUMPTIONS.format(_INTERVALS[result.settings["interval"]])
    report.caveats([*result.caveats, assumptions])
    return report


def _yearly_table(report: Report, result: NonmemberCatch) -> None:
    table = result.by("year")
    years = pd.Index(result.settings["years"], name="Year")
    shown = pd.DataFrame(index=years)
    for (effort, surrogate), rows in table.groupby(SCENARIO, sort=False):
        shown[f"{name_of(surrogate)}, {effort}"] = _with_interval(rows)
    first = table.drop_duplicates("year").set_index("year")
    shown["Hooks covered"] = first["predicted_share"]
    if result.missing_sources:
        shown["Missing"] = first["missing_sources"].str.replace(";", ", ")
    report.table(
        shown.reset_index(),
        "Non-member catch in tonnes, by surrogate flag and by whether members' effort is adjusted"
        + (", with 90% intervals." if len(result.draws) else ". No intervals were computed.")
        + " Adjusted effort is the preferred basis.",
        {"Hooks covered": ".0%"},
    )


def _by_year(report: Report, result: NonmemberCatch) -> None:
    report.section("Catch by year")
    _yearly_table(report, result)
    table, truth = result.by("year"), result.truth
    beside, label = None, ""
    if truth is not None:
        beside, label = _true_catch(result, truth), "True catch"
    elif not report.simulated:
        beside, label = _published(table), f"{_PAPER}, adjusted"
    points = None if beside is None else _adjusted(beside)
    caption = "Non-member catch by year."
    if truth is not None:
        caption += (
            " The simulated non-members fish like Taiwan's fleet; the points are their true catch."
        )
    report.figure(partial(charts.catch_by_year, table, points, label), caption, "catch_by_year")
    if truth is None and beside is not None:
        _beside_the_paper(report, table, beside)
    if result.shares[EXTRAPOLATED]:
        _beyond(report, result)


def _true_catch(result: NonmemberCatch, truth: pd.DataFrame) -> pd.DataFrame:
    """The simulated catch in the strata that were predicted."""
    strata = _adjusted(result.strata).query("fate == @PREDICTED and surrogate == 'TW'")
    known = strata.merge(pd.DataFrame(truth), on=["source", "flag", "year", "month", "cell"])
    sums = known.groupby(["year", *SCENARIO])["catch_kg"].sum() / 1000
    return sums.rename("catch_t").reset_index()


def _published(table: pd.DataFrame) -> pd.DataFrame | None:
    published = pd.read_csv(bundled("data", "nonmember", "published_catch.csv"))
    shared = table[["year", *SCENARIO]].merge(published)
    return shared if len(shared) else None


def _beside_the_paper(report: Report, table: pd.DataFrame, published: pd.DataFrame) -> None:
    both = table.merge(published, on=["year", *SCENARIO], suffixes=("", "_paper"))
    shown = {}
    for (effort, surrogate), rows in both.set_index("year").groupby(SCENARIO, sort=False):
        shown[f"{name_of(surrogate)}, {effort}: ours"] = rows["catch_t"]
        shown[f"{name_of(surrogate)}, {effort}: paper"] = rows["catch_t_paper"]
    report.table(
        pd.DataFrame(shown).rename_axis("Year").reset_index(),
        f"Our estimate in tonnes beside Table 2 of {_PAPER}. The authors had the Secretariat's "
        "extract, with catch in weight and fuller effort; public files will not match it year by "
        "year, and nothing here was tuned toward it.",
        ",.0f",
    )


def _beyond(report: Report, result: NonmemberCatch) -> None:
    table = _adjusted(result.by("year", domain="beyond"))
    shown = {"Year": result.settings["years"]}
    shown |= {
        name_of(flag): _with_interval(rows) for flag, rows in table.groupby("surrogate", sort=False)
    }
    report.table(
        pd.DataFrame(shown),
        "Further catch in tonnes, extrapolated to cells and quarters where no member fished "
        "(adjusted effort). It is not in the totals above, and is much less certain.",
    )
    report.attach("extrapolated_by_year", result.by("year", domain="beyond"))


def _where(report: Report, result: NonmemberCatch) -> None:
    report.section("Where")
    report.figure(
        partial(charts.catch_by_area, _adjusted(result.by("year", "area"))),
        "Non-member catch by year and statistical area, with adjusted effort.",
        "catch_by_area",
    )
    domain = "all" if result.shares[EXTRAPOLATED] else "inside"
    totals = _adjusted(result.by("cell", domain=domain)).dropna(subset="catch_t")
    if totals.empty:
        report.text("No non-member effort could be predicted, so there is nothing to map.")
        return
    marking: dict[str, Any] = {"hatch": "doubtful", "hatch_label": _DOUBTFUL[domain]}
    totals = _marked(totals).assign(surrogate="If they fish " + totals["surrogate"].map(like_fleet))
    title = f"Non-member catch, {spans(result.settings['years'])}"
    source = f"sbtgeo, {result.settings['model']} model"
    picture = partial(
        plot,
        totals,
        "catch_t",
        by="surrogate",
        title=title,
        units="Tonnes in all",
        source=f"{source}, adjusted effort.{_gaps(result)}",
        **marking,
    )
    caption = (
        "Predicted catch by 5° cell, over all years. In a hatched cell, most of it falls in "
        "quarters when that fleet never fished there"
        + ", or outside the published method's domain"
        * (domain == "all")
    )
    report.figure(picture, f"{caption}.", "catch_map")
    report.map(
        partial(_explorer, result, domain, title=title, source=f"{source}.", **marking),
        "Predicted catch by cell. Choose the years, flags and quarters, or ask about a place.",
    )


def _marked(table: pd.DataFrame) -> pd.DataFrame:
    unsupported = table["supported_share"] < 0.5
    return table.assign(doubtful=unsupported | table.get("extrapolated", False))


def _explorer(result: NonmemberCatch, domain: str, **look: Any) -> folium.Map:
    keys = "year", "quarter", "flag", "source", "cell"
    table = replace(result, draws=result.draws[:0]).by(*keys, domain=domain)
    return explore(_marked(table), {"catch_t": "Catch (t)", "hooks": "Hooks predicted"}, **look)


def _who(report: Report, result: NonmemberCatch) -> None:
    report.section("By ocean, source and flag")
    for key, caption in (
        ("ocean", "ocean (the Pacific runs from 150°E to 70°W)"),
        ("source", "source of the effort"),
        ("flag", "non-member flag"),
    ):
        report.table(
            _ranges(_adjusted(result.by("year", key)), key).rename(columns=name_of),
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


def _ledger(report: Report, result: NonmemberCatch) -> None:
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
        partial(charts.effort_fates, _adjusted(ledger)),
        "Non-member effort by source, year and fate, with adjusted effort.",
        "effort_ledger",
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


def _inputs(report: Report, result: NonmemberCatch) -> None:
    readings = result.readings
    report.section("Inputs")
    left_out = [r.ledger[r.ledger["fate"] != KEPT].assign(input=r.name) for r in readings]
    if readings:
        files = [
            {
                "File": r.name,
                "Layout": r.layout,
                "Rows": r.ledger["rows"].sum(),
                "Years": spans(r.strata["year"].unique()),
            }
            for r in readings
        ]
        report.table(pd.DataFrame(files), "The files, as they were understood.")
    if result.notes:
        notes = pd.DataFrame({"Note": result.notes})
        report.table(notes, "All that was left out or assumed in reading them.", folded=True)
    ledger = pd.concat([result.input_ledger, *left_out], ignore_index=True)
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


def _attach(report: Report, result: NonmemberCatch) -> None:
    report.attach("catch_by_year", result.by("year"))
    for key in ("area", "ocean", "flag", "source", "cell"):
        report.attach(f"catch_by_{key}", result.by("year", key))
    if result.shares[EXTRAPOLATED]:
        report.attach("extrapolated_by_cell", result.by("year", "cell", domain="beyond"))
    effort = result.effort.groupby(["source", "flag", "year"], as_index=False)
    report.attach("nonmember_effort", effort[["hooks", "converted_hooks"]].sum())
    report.attach("effort_ledger", result.ledger)
    report.attach("unpredictable", result.unpredictable)
