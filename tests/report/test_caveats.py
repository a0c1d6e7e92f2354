"""A reader sees three caveats in an answer, and one line of them on a figure."""

import pandas as pd
from hypothesis import given, strategies as st

import sbtgeo as sg
from sbtgeo.caveats import Caveat, Scope, Weight
from sbtgeo.report.caveats import leading_caveats
from sbtgeo.viz.caveat_line import caveat_lines

SENTENCES = st.integers(1, 40).map(lambda words: " ".join(["Word"] * words) + ".")


@given(st.lists(st.lists(SENTENCES, min_size=1, max_size=4).map(" ".join), min_size=1, max_size=6))
def test_at_most_three_in_eighty_words_and_in_whole_sentences(texts):
    shown = leading_caveats([Caveat(text) for text in texts])
    assert 1 <= len(shown) <= 3 and len(" ".join(shown).split()) <= 80
    for start, text in zip(shown, texts, strict=False):
        assert text.startswith(start) and start.endswith(".")


def gap(source, year):
    return Caveat(
        source, "gap", Weight.INCOMPLETE, f"No data from {source}", Scope.of(years=[year])
    )


def test_a_figure_has_one_line_and_counts_the_rest():
    doubt = Caveat("fit", "fit", Weight.DOUBTFUL, "The model fits badly")
    caveats = [doubt, gap("IOTC", 2020), gap("ICCAT", 2020)]
    assert caveat_lines(caveats, 9, 8) == [
        "No data from IOTC in 2020. The model fits badly. No data from ICCAT in 2020."
    ]
    assert caveat_lines(caveats, 2.8, 8) == ["No data from IOTC in 2020. (+2 more)"]


def test_a_users_own_words_are_never_cut():
    words = ["These figures are provisional, and may change. " * 3, "Do not cite them."]
    figure = sg.plot(pd.DataFrame({"cell": [6240175], "catch_t": 1.0}), "catch_t", caveats=words)
    [line] = [text.get_text() for text in figure.texts if text.get_gid() == "caveats"]
    assert line.endswith("Do not cite them.")
