"""The interactive map says what bears on the selection, and hatches as a static map does."""

import re

import numpy as np
import pandas as pd
import pytest

import sbtgeo as sg
from sbtgeo.caveats import Scope, Weight, carrying
from sbtgeo.viz import mapped

AREA_2, AREA_14, AREA_4 = 6230080, 6230060, 6235155
CAVEATS = [
    sg.Caveat("", "gap", Weight.INCOMPLETE, "No IOTC", Scope.of(years=[2020], areas=[2, 14])),
    sg.Caveat(" ", "fit", Weight.DOUBTFUL, "Poor in 14", Scope.of(areas=[14], surrogates=["JP"])),
    sg.Caveat("  ", "fit", Weight.NOTE, "Poor in 4", Scope.of(areas=[4])),
]


@pytest.fixture
def table():
    rows = [
        (2019, AREA_2, 9.0, 1.0),
        (2019, AREA_2, 1.0, 0.0),
        (2019, AREA_14, 1.0, 1.0),
        (2019, AREA_14, 3.0, 0.0),
        (2019, AREA_4, 0.0, np.nan),
        (2020, AREA_4, 2.0, 0.4),
    ]
    rows = pd.DataFrame(rows, columns=["year", "cell", "catch_t", "supported_share"])
    rows["quarter"] = [1, 2] * 3
    return carrying(pd.concat([rows.assign(surrogate=flag) for flag in ("JP", "TW")]), CAVEATS)


def test_caveats_follow_the_years_places_and_choices(drive, table):
    page = drive(sg.explore(table, "catch_t"))
    for address, expected in {
        "only.surrogate=JP": ["No IOTC in 2020.", "Poor in 14."],
        "only.surrogate=TW": ["No IOTC in 2020."],
        "only.surrogate=JP&to=2019&box=20,-35,80,-20": ["Poor in 14."],
        f"only.surrogate=JP&cell={AREA_4}": ["Poor in 4."],
        "only.surrogate=TW&from=2020&box=90,-35,110,-20": ["No IOTC in 2020."],  # it has no rows
    }.items():
        page.go(address)
        assert page.page.locator(".sbt-caveat").all_inner_texts() == expected, address
    page.go("years=mean")
    assert "mean of 2 years (1 incomplete or suspect)" in page.text(".sbt-totals")


def test_the_picture_for_png_and_print_has_them(drive, table):
    page = drive(sg.explore(table, "catch_t"))
    page.go(f"only.surrogate=JP&cell={AREA_4}")
    assert "No IOTC in 2020. Poor in 14. Poor in 4." in page.picture_texts()


def in_view(page):
    return page.page.locator(".sbt-caveat:visible").all_inner_texts()


def test_a_caveat_on_a_model_is_not_shown_for_another_model_or_for_effort(drive, table):
    on_model = sg.Caveat("A.", "fit", Weight.DOUBTFUL, "Too high", Scope.of(models=["2023"]))
    both = pd.concat([table.assign(model=name, hooks=100.0) for name in ("2023", "fleets")])
    page = drive(sg.explore(both, ["catch_t", "hooks"], caveats=[on_model, CAVEATS[0]]))
    for address, is_shown in {
        "only.model=2023": True,
        "only.model=fleets": False,
        "only.model=2023&value=hooks": False,
        "compare=model&side=fleets&side=2023": True,
    }.items():
        page.go(address)
        assert in_view(page) == ["No IOTC in 2020."] + ["Too high."] * is_shown, address


@pytest.mark.parametrize(("words", "shown"), [(3, 3), (50, 2), (90, 1)])
def test_three_caveats_and_80_words_are_in_view_and_none_is_lost(drive, table, words, shown):
    texts = [f"Doubt {number}{' word' * (words - 2)}." for number in range(4)]
    page = drive(sg.explore(table, "catch_t", caveats=[*texts, CAVEATS[0]]))
    assert in_view(page) == ["No IOTC in 2020.", *texts][:shown]
    assert page.text("main").count("No IOTC") == 1
    [line] = [text for text in page.picture_texts() if re.search("IOTC|word|more\\)", text)]
    assert line.startswith("No IOTC in 2020.")
    assert line.endswith(f"(and {4 - line.count('Doubt')} more)")

    page.page.get_by_text(f"{5 - shown} more caveats").click()
    assert in_view(page) == ["No IOTC in 2020.", *texts]


def test_a_first_caveat_that_is_too_long_is_cut_and_opens_whole(drive, table):
    text = " ".join(["word"] * 100) + "."
    page = drive(sg.explore(table, "catch_t", caveats=text))
    [cut] = in_view(page)
    assert len(cut.split()) == 80
    assert cut.endswith("…")
    assert sum("word" in line for line in page.picture_texts()) == 1
    page.page.locator(".sbt-fold summary").click()
    assert in_view(page)[-1] == text


def test_an_incomplete_year_has_no_solid_bar(drive, table):
    page = drive(sg.explore(table, "catch_t"))
    is_filled = page.page.locator(".sbt-time .sbt-year data").evaluate_all(
        "bars => bars.map(bar => getComputedStyle(bar).backgroundColor !== 'rgba(0, 0, 0, 0)')"
    )
    assert is_filled == [True, False]


def test_a_share_hatches_the_same_cells_on_both_maps(drive, table):
    page = drive(sg.explore(table, "catch_t", hatch="supported_share", hatch_label="Doubtful"))
    page.go("only.surrogate=JP")
    for rows in (table.query("surrogate == 'JP'"), page.csv()):
        static = mapped.prepare(mapped.cleaned(rows), "catch_t", [], hatch="supported_share").rows
        cells = np.unique(rows["cell"])[static.loc[static[mapped.HATCHED], mapped.SHAPE]]
        assert set(cells) == {AREA_14, AREA_4}
    for cell in (AREA_2, AREA_14, AREA_4):
        page.go(f"only.surrogate=JP&cell={cell}")
        assert ("Doubtful" in page.text(".sbt-totals")) == (cell != AREA_2)
