"""The working paper on non-member catch, for a whole run or a selection from it."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

from sbtgeo.caveats import MISSING_EFFORT, Weight
from sbtgeo.io.fisheries.flags import name_of
from sbtgeo.io.names import area_name, like_fleet, model_heading, model_name
from sbtgeo.nonmember.checks.calibration import POOR_FIT, POOR_RATIO
from sbtgeo.nonmember.checks.sources import PART_OF_THE_SEA
from sbtgeo.nonmember.checks.verdicts import QUESTIONED_EFFORT
from sbtgeo.nonmember.data import UNADJUSTED, adjusted
from sbtgeo.nonmember.fitting.named_models import FLEETS
from sbtgeo.nonmember.fitting.predict import UNPREDICTABLE
from sbtgeo.nonmember.report.meeting.findings import Findings, called, in_words
from sbtgeo.nonmember.report.meeting.methods import add_methods
from sbtgeo.nonmember.report.opening import TITLE, with_interval
from sbtgeo.nonmember.report.whole import published_catch
from sbtgeo.phrases import spans, tonnes
from sbtgeo.report.paper import Paper, Sentence, Table
from sbtgeo.report.prose import sentences_of
from sbtgeo.report.references import EDWARDS_HOYLE
from sbtgeo.report.talk import flaws_among

if TYPE_CHECKING:
    from sbtgeo.nonmember.totals.queries import Queries
    from sbtgeo.report.page import Report

APPENDIX_FIGURES = (
    "completeness",
    "calibration_map",
    "fit_by_flag",
    "fit_by_area",
    "quantile_residuals",
    "residuals",
    "sensitivity",
)
"""The kinds of the page's figures that go into the appendix, if the run has them."""

_MOST_FLAGS = 5
_MOST_GAPS = 4
_OF_OTHER_TOTALS = ("other_models", "other_choices")  # codes of caveats
_OF_THE_EFFORT = ("withheld_effort", "hidden_effort")


def paper(result: Queries, page: Report) -> Paper:
    """Write the paper. Its appendix takes the diagnostics from the result's ``page``."""
    found = Findings(result, page)
    written = Paper(f"{TITLE}{found.scope}, {found.years}", page)
    written.append(*map(found.figures.get, APPENDIX_FIGURES))
    written.begin(
        _abstract(found),
        "This paper estimates how much southern bluefin tuna (SBT) was caught by the longline "
        "fleets of countries outside the Commission for the Conservation of Southern Bluefin Tuna "
        f"(CCSBT){found.scope}. These non-members report their effort to other tuna commissions. "
        f"We multiply that effort by members' catch rates, following {EDWARDS_HOYLE}.",
    )
    add_methods(written, found)
    written.heading("Results")
    if found.latest is None:
        written.text("No catch could be estimated from these data.")
    else:
        _how_much(written, found, found.latest.years[-1])
    if found.has_catch:
        _where(written, found)
        _who(written, found)
    written.end(_of_the_method(found), _of_the_data(written, found), _of_the_model(written, found))
    return written


def _abstract(found: Findings) -> list[str]:
    settings = found.result.settings
    fleets = [like_fleet(flag).removeprefix("like ") for flag in settings["surrogates"]]
    sentences = [
        "We estimated the unreported longline catch of southern bluefin tuna by non-members of the "
        f"CCSBT{found.scope} in {found.years}.",
        "It was not observed: we multiplied their reported hooks by the modelled catch rates of "
        f"{' or '.join(fleets)}, following {EDWARDS_HOYLE}.",
    ]
    if found.latest is None:
        return [*sentences, "No catch could be estimated from these data."]
    year = found.latest.years[-1]
    sentences.append(f"{found.last_year} it was {in_words(found.in_year(year), explain=True)}.")
    if not found.has_intervals:
        sentences.append("No intervals were computed.")
    if found.questions_on(year):
        sentences.append("Some of that year's effort is in question.")
    sentences.append(_unpredictable(found, least=0.1))
    for model in found.models[1:]:
        amounts = " or ".join(f"{tonnes(t)} t" for t in found.in_year(year, model)["catch_t"])
        sentences.append(f"A second model, with catch rates by fleet and place, gave {amounts}.")
    sentences += [
        _total(found, "main model's total" if found.models[1:] else "total"),
        found.against_the_limit,
    ]
    if found.poor_fits:
        sentences.append("The main model fits poorly in areas that hold much of its estimate.")
    if found.has_intervals:
        sentences.append("The intervals leave out doubt about the effort, weights and model.")
    return sentences


def _unpredictable(found: Findings, least: float) -> str:
    share = found.run.shares[UNPREDICTABLE]
    if share < least:
        return ""
    return f"The model could not predict {share:.0%} of the hooks, and their catch is left out."


def _total(found: Findings, name: str) -> str:
    if len(found.result.settings["years"]) == 1:
        return ""
    flaws = ""
    if found.flawed:
        is_suspect = any(each.weight == Weight.SUSPECT for each in found.result.caveats)
        state = "incomplete or suspect" if is_suspect else "incomplete"
        # Lost effort lowers the total, but lost members' data can move it either way.
        codes = {each.code for each in flaws_among(found.result.caveats)}
        if codes <= {MISSING_EFFORT, PART_OF_THE_SEA} and not found.is_selection:
            state += ", so it leaves out some effort"
        flaws = f". The data for {spans(found.flawed)} are {state}"
    return f"The {name} for {found.years} was {in_words(found.of_model(found.totals))}{flaws}."


def _how_much(paper: Paper, found: Findings, year: int) -> None:
    paper.heading("How much", 2)
    yearly = found.yearly.copy()
    if len(found.result.settings["years"]) > 1:
        yearly = pd.concat([yearly, found.totals.assign(year="All")])
    years = [f"{each}*" if each in found.flawed else str(each) for each in yearly["year"]]
    yearly["year"] = years
    caption = f"Estimated catch of non-members{found.scope}, {_unit(found)}."
    if found.flawed:
        yearly["year"] = yearly["year"].replace("All", "All*")
        caption += " An asterisk marks data that are incomplete or suspect."
    if yearly["catch_t"].isna().any():
        caption += " A dash means that nothing could be estimated."
    paper.text(
        f"{found.last_year} the {model_name(found.model)} puts non-members' catch at "
        f"{in_words(found.in_year(year), explain=True)}.",
        *(
            f"The {model_name(model)} gives {in_words(found.in_year(year, model))}."
            for model in found.models[1:]
        ),
        [
            "The estimates for each year are in ",
            found.yearly_figure,
            " and ",
            _side_by_side(yearly, "year", caption),
            ".",
        ],
    )
    paper.text(*_against_the_limit(found))
    every = found.result.by()
    unadjusted = in_words(every[every["effort"] == UNADJUSTED], intervals=False)
    total = _total(found, f"{model_name(found.model)}'s total")
    whose = "it" if total else f"the {model_name(found.model)}'s estimate"
    paper.text(
        total,
        f"Without adjusting members' effort, {whose} would be {unadjusted}.",
        _highest_year(found),
    )
    paper.text(_between_the_models(found), _beside_the_published(found, year))


def _against_the_limit(found: Findings) -> list[str]:
    if found.latest is None or not found.against_the_limit:
        return []
    allowances = found.run.tac.set_index("year")["nonmember_allowance_t"]
    if not (allowances.reindex(found.latest.years) > 0).any():
        return [found.against_the_limit]
    evidence = "every estimate and its whole interval" if found.has_intervals else "every estimate"
    return [
        "The CCSBT sets aside part of its global catch limit for non-members.",
        found.against_the_limit,
        f"We say “above” or “below” only if that is true of {evidence}.",
    ]


def _highest_year(found: Findings) -> str:
    rows = found.of_model(found.yearly).dropna(subset="catch_t")
    rows = rows[~rows["year"].isin(found.flawed)]
    if rows["year"].nunique() < 3 or not found.has_catch:
        return ""
    peaks = rows.loc[rows.groupby("surrogate")["catch_t"].idxmax(), "year"].unique()
    among = "Of the complete years, the" if found.flawed else "The"
    if len(peaks) > 1:
        return f"{among} highest was {' or '.join(map(str, sorted(peaks)))}, by surrogate."
    return f"{among} highest was {peaks[0]}."


def _between_the_models(found: Findings) -> str:
    """Totals that agree can hide years that do not."""
    if len(found.models) < 2 or len(found.result.settings["years"]) < 2 or not found.has_catch:
        return ""
    in_total, in_a_year = (
        rows.groupby(keys)["catch_t"].agg(lambda own: own.max() - own.min()).max()
        for rows, keys in ((found.totals, ["surrogate"]), (found.yearly, ["surrogate", "year"]))
    )
    return (
        f"The two models differ by up to {tonnes(in_total)} t in the total, and by up to "
        f"{tonnes(in_a_year)} t in one year."
    )


def _beside_the_published(found: Findings, year: int) -> str:
    published = published_catch(found.in_year(year))
    if published is None or found.scope or found.result.simulated:
        return ""
    return (
        f"For {year}, {EDWARDS_HOYLE} estimated {in_words(published, intervals=False)}, with "
        "the Secretariat's data. Our data differ from theirs, so the estimates do too."
    )


def _where(paper: Paper, found: Findings) -> None:
    paper.heading("Where", 2)
    sentences: list[Sentence] = [*_largest_shares(found, "area")]
    sentences.append([found.area_figure, " compares the areas."])
    if figure := found.map_figure:
        sentences.append([figure, " maps the recent catch by cell."])
    paper.text(*sentences)


def _who(paper: Paper, found: Findings) -> None:
    flags = found.by("flag")
    order = flags.groupby("flag")["catch_t"].max().dropna().sort_values(ascending=False)
    if len(order) < 2:
        return
    paper.heading("By which flags", 2)
    shown = pd.concat(flags[flags["flag"] == flag] for flag in order.index[:_MOST_FLAGS])
    which = f"the {_MOST_FLAGS} flags with most" if len(order) > _MOST_FLAGS else "each flag"
    caption = f"Estimated catch of {which} in {found.years}, {_unit(found)}."
    if found.flawed:
        caption += f" The data for {spans(found.flawed)} are incomplete or suspect."
    paper.text(
        *_largest_shares(found, "flag"),
        [
            "These figures (",
            _side_by_side(shown.assign(flag=shown["flag"].map(name_of)), "flag", caption),
            ") follow from where and when each flag set its hooks. They are no evidence that it "
            "caught SBT.",
        ],
    )


def _largest_shares(found: Findings, key: str) -> list[str]:
    """Say, for each model, which area or flag has the largest part of the total."""
    sentences: list[str] = []
    for model in found.models:
        leaders = found.leaders(key, model)
        cases = [
            f"{called(key, getattr(row, key))} ({row.share:.0%}) "
            f"{'like' if number else 'if they fish like'} {name_of(row.surrogate)}"
            for number, row in enumerate(leaders.itertuples())
        ]
        if leaders[key].nunique() == 1 and len(leaders) == len(found.result.settings["surrogates"]):
            cases = [f"{called(key, leaders[key].iloc[0])} ({_shares(leaders)})"]
        start = f"In the {model_name(model)}, it is that of"
        if not sentences:
            start = f"In the {model_name(model)}, the largest share of the total is that of"
        if cases:
            sentences.append(f"{start} {', and '.join(cases)}.")
    return sentences


def _shares(leaders: pd.DataFrame) -> str:
    """Give each surrogate's share. A range of two would look like an interval."""
    shares = [f"{share:.0%}" for share in leaders["share"]]
    if len(set(shares)) == 1:
        return shares[0]
    fleets = leaders["surrogate"].map(name_of)
    return ", ".join(f"{share} like {fleet}" for share, fleet in zip(shares, fleets, strict=True))


def _unit(found: Findings) -> str:
    return "in tonnes, with 90% intervals" if found.has_intervals else "in tonnes"


def _side_by_side(rows: pd.DataFrame, key: str, caption: str) -> Table:
    """Give each model and surrogate a column."""
    table = pd.DataFrame(index=rows[key].unique())
    for (model, flag), own in rows.groupby(["model", "surrogate"], sort=False):
        name = f"{model_heading(model)},\nlike {name_of(flag)}"
        table[name] = pd.Series(with_interval(own), own[key].to_numpy())
    return Table.of(table.rename_axis(key.capitalize()).reset_index(), caption)


def _of_the_method(found: Findings) -> list[Sentence]:
    sentences: list[Sentence] = [
        "No one observed this catch. It holds only if non-members catch SBT at a surrogate's rate, "
        "and they could catch more or less than any surrogate.",
        "The intervals take the surrogate as given. They also leave out doubt about the effort, "
        "the mean weights and the form of the model."
        if found.has_intervals
        else "",
    ]
    if len(found.stakes):
        sentences.append(
            [
                f"Of the doubts that can be measured, the largest is {found.stakes.index[0]}, "
                f"with {tonnes(found.stakes.iloc[0])} t at stake in the total (",
                found.stakes_figure,
                ").",
            ]
        )
    if found.unmeasured_gaps:
        sentences.append("A flaw in the data could not be measured, and may be larger.")
    if found.is_selection:
        sentences.append("The tonnes in the rest of this section are for the whole run.")
    return sentences


def _of_the_data(paper: Paper, found: Findings) -> list[Sentence]:
    gaps = [
        caveat
        for caveat in paper.caveats
        if caveat.weight >= Weight.INCOMPLETE or caveat.code == QUESTIONED_EFFORT
    ]
    sentences: list[Sentence] = ["The checks found no missing or suspect input."]
    if gaps:
        sentences = [
            "The data are not whole.",
            *(s for gap in gaps[:_MOST_GAPS] for s in sentences_of(gap)[:2]),
        ]
    if len(gaps) > _MOST_GAPS:
        sentences.append(f"The appendix lists {len(gaps) - _MOST_GAPS} more such doubts.")
    sentences += [each for each in paper.caveats if each.code in _OF_THE_EFFORT]
    sentences += [each for each in paper.caveats if each.code == "domain" and not each.scope.models]
    sentences.append(_unpredictable(found, least=0.005))
    return [*sentences, *(each for each in paper.caveats if each.code == "extrapolated")]


def _of_the_model(paper: Paper, found: Findings) -> list[Sentence]:
    name = model_name(found.model)
    ratio = found.run.fit_ratio.loc["adjusted", "total"]
    sentences: list[Sentence] = [f"In total, the {name} predicts {ratio:.2f} times members' catch."]
    if any(c.code == "biased_fit" and found.model in c.scope.models for c in paper.caveats):
        sentences.append("Its estimate may be wrong by as much.")
    calibration = _calibration(found)
    paper.append(calibration)
    if found.poor_fits:
        sentences.append(["It does not fit each surrogate in each area (", calibration, ")."])
        sentences += [sentences_of(caveat)[0] for caveat in found.poor_fits]
        sentences.append("So that model cannot be relied on for where the catch is taken.")
    else:
        sentences.append([calibration, " compares its fit with each surrogate's catch by area."])
    if FLEETS in found.models and found.has_intervals:
        sentences.append(
            "In simulations, the fleets model's intervals are too narrow if much of the catch lies "
            "where the surrogate never fished."
        )
    sentences += [each for each in paper.caveats if each.code in _OF_OTHER_TOTALS]
    said = (POOR_FIT, QUESTIONED_EFFORT, "biased_fit", *_OF_THE_EFFORT)
    doubts = [c for c in paper.caveats if c.weight == Weight.DOUBTFUL and c.code not in said]
    sentences += [sentences_of(doubt)[0] for doubt in doubts[:_MOST_GAPS]]
    return sentences


def _calibration(found: Findings) -> Table:
    rows = adjusted(found.run.calibration)
    total = rows.groupby("surrogate")["nonmember_t"].transform("sum")
    rows = rows[rows["nonmember_t"] >= 0.01 * total]
    rows = rows.sort_values(["surrogate", "nonmember_t"], ascending=False)
    fleets = rows["surrogate"].map(name_of)
    shown = pd.DataFrame(
        {
            "Surrogate": fleets.mask(fleets.duplicated(), ""),
            "Area": rows["area"].map(area_name),
            "Its catch (t)": rows["observed_t"].map(tonnes),
            "Fitted (t)": rows["fitted_t"].map(tonnes),
            "Fit": rows["poor"].map({True: "Poor", False: ""}),
            "Non-members' catch (t)": rows["nonmember_t"].map(tonnes),
        }
    )
    return Table.of(
        shown,
        f"The {model_name(found.model)}'s fit to each surrogate's own catch in "
        f"{spans(found.run.settings['years'])}, in the areas with at least 1% of the estimate. A "
        f"fit is poor if it is out by a factor of {POOR_RATIO} and by more than chance.",
    )
