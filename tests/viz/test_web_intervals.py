"""The page's intervals, against NumPy's percentiles of the exact draws."""

import numpy as np
import pandas as pd
import pytest

import sbtgeo as sg
from sbtgeo.viz.web import draws as coding

pytestmark = pytest.mark.filterwarnings("ignore::sbtgeo.DataWarning")

FLAGS = {"China": "CN", "Namibia": "NA", "Vanuatu": "VU"}


def skewed_draws(table, replicates):
    """Mostly zeros, with an error that all rows of a replicate share."""
    random = np.random.default_rng(2)
    shape = (replicates, len(table))
    shared = random.lognormal(0, 0.5, (replicates, 1))
    own = random.gamma(0.3, 10, shape) * (random.random(shape) < 0.3)
    return (table["catch_t"].to_numpy() * shared * own).astype(np.float32)


def exact(draws, rows):
    """``rows`` are labelled by their columns of ``draws``."""
    known = rows.index[rows["catch_t"].notna()]
    return np.quantile(draws[:, known].sum(axis=1, dtype=float), [0.05, 0.95])


def close(actual, expected):
    np.testing.assert_allclose(actual, expected, rtol=0.049)


@pytest.fixture(scope="module")
def table(strata):
    return strata.reset_index(drop=True)


def test_any_selection_has_the_interval_of_its_summed_draws(drive, table):
    draws = skewed_draws(table, 101)
    # Neither the labels of the rows nor the merging of like rows may mix up the columns.
    page = drive(sg.explore(table.set_axis(table.index[::-1]), "catch_t", draws=draws))
    japan = table.query("surrogate == 'JP'")
    cell = japan["cell"].iloc[0]
    for address, rows in {
        "only.surrogate=JP": japan,
        "only.surrogate=TW": table.query("surrogate == 'TW'"),
        "box=165,-60,-170,-50": sg.select(japan, bbox=(165, -60, -170, -50)),
        f"cell={cell}": japan[japan["cell"] == cell],
        "only.area=6&only.quarter=3": sg.select(japan, areas=6, quarters=3),
        "only.flag=NA&only.flag=VU&to=2016": sg.select(
            japan, flags=["NA", "VU"], years="2015:2016"
        ),
    }.items():
        page.go(address)
        close(page.intervals()["90% interval"], exact(draws, rows))

    page.go("years=mean")
    close(page.intervals()["90% interval"], exact(draws, japan) / 5)
    by_flag = page.intervals("[aria-label='By flag']")
    for name, flag in FLAGS.items():
        close(by_flag[name], exact(draws, japan[japan["flag"] == flag]) / 5)
    by_area = page.intervals("[aria-label='By area']")
    close(by_area["Area 7, around Tasmania"], exact(draws, sg.select(japan, areas=7)) / 5)


def test_bounds_are_not_added_and_the_text_has_two_digits(drive):
    """The two cells err in opposite ways, so their total is certain."""
    rising = np.linspace(0, 2000, 101)
    cells = pd.DataFrame({"cell": [6250175, 6350175], "catch_t": 1000.0})
    page = drive(sg.explore(cells, "catch_t", draws=np.c_[rising, rising[::-1]]))
    close(page.intervals()["90% interval"], [2000, 2000])
    page.go("cell=6250175")
    assert page.text(".sbt-intervals td") == "97–1,900"  # 100 and 1,900, as powers of 1.1


def test_draws_of_any_size_keep_their_precision(drive):
    draws = np.repeat([1e-30, 1e30], 10)[:, None]
    page = drive(
        sg.explore(pd.DataFrame({"cell": [6250175], "catch_t": 1.0}), "catch_t", draws=draws)
    )
    close(page.intervals()["90% interval"], [1e-30, 1e30])


def test_no_interval_is_shown_without_draws_or_for_a_difference(drive):
    rows = [
        ("a", "CN", 1.0, [1, 3]),
        ("a", "VU", np.nan, [50, 90]),  # not estimated, so in no total
        ("b", "CN", 2.0, [10, 30]),
        ("b", "VU", 2.0, [1, 1]),
        ("b", "VU", 2.0, [np.nan, np.nan]),
        ("c", "CN", 3.0, [np.nan, np.nan]),
    ]
    table = pd.DataFrame(rows, columns=["model", "flag", "catch_t", "draws"])
    draws = np.transpose(table.pop("draws").tolist())
    table = table.assign(cell=6250175, hooks=5.0)
    page = drive(sg.explore(table, ["catch_t", "hooks"], draws=draws))
    close(page.intervals()["90% interval"], [1.1, 2.9])
    for address in ("only.model=b", "only.model=c", "only.model=a&only.flag=VU"):
        page.go(address)
        assert page.intervals() == {}, address
    page.go("only.model=b")
    assert list(page.intervals("[aria-label='By flag']")) == ["China"]
    page.go("value=hooks")
    assert page.intervals("[aria-label='By flag']") == {}
    page.go("only.flag=CN&compare=model&side=a&side=b&as=difference")
    close(page.intervals()["90% interval"], [1.1, 2.9, 11, 29])


def test_too_many_replicates_are_sampled_and_the_page_says_so(drive, table, monkeypatch):
    table = table[:300]
    draws = skewed_draws(table, 2000)
    page = drive(sg.explore(table, "catch_t", draws=draws))
    assert "replicates" not in page.text(".sbt-totals")

    monkeypatch.setattr(coding, "MOST_BYTES", 1)
    page = drive(sg.explore(table, "catch_t", draws=draws))
    name = "Rough 90% interval, from 200 of the 2,000 replicates"
    for surrogate, rows in table.groupby("surrogate"):
        page.go(f"only.surrogate={surrogate}")
        close(page.intervals()[name], exact(draws, rows))


@pytest.mark.parametrize("draws", [np.empty((0, 2)), np.full((5, 2), np.nan)])
def test_a_run_without_replicates_gives_a_page_without_draws(draws):
    cells = pd.DataFrame({"cell": [6250175, 6350175], "catch_t": 1.0})
    assert '"draws":null' in sg.explore(cells, "catch_t", draws=draws).get_root().render()


def test_draws_that_are_all_zero_give_an_interval_of_zero(drive):
    cells = pd.DataFrame({"cell": [6250175], "catch_t": 0.01})
    page = drive(sg.explore(cells, "catch_t", draws=np.zeros((5, 1))))
    assert page.intervals() == {"90% interval": [0, 0]}


@pytest.mark.parametrize(
    ("value", "draws", "message"),
    [
        ("catch_t", np.ones((2, 5)), "each of the table's 2 rows"),
        ("catch_t", np.ones(2), "a row for each replicate"),
        ("catch_t", [[1, -1]], r"draws\[:, 1\] has a negative value"),
        ("catch_t", [["1", "2"]], "must hold numbers"),
        ("sst", np.ones((5, 2)), "'sst', cannot be"),
    ],
)
def test_draws_that_do_not_fit_the_table_are_refused(value, draws, message):
    cells = pd.DataFrame({"cell": [6250175, 6350175], "catch_t": 1.0, "sst": 12.0})
    with pytest.raises(sg.InputError, match=message):
        sg.explore(cells, value, draws=draws)
