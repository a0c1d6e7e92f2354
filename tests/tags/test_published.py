"""Against the figures printed by Polacheck and Eveson (2006) and Majkowski (1982)."""

import numpy as np
import pandas as pd
import pytest

from sbtgeo import tags
from sbtgeo.tags.published import recompute
from sbtgeo.tags.read.published import published_tags

PRINTED = published_tags()
KEYS = ["cohort", "release_age", "age"]


@pytest.fixture(scope="module")
def tables():
    return recompute(PRINTED).tables


def test_table_8(tables):
    both = PRINTED.published_f.merge(tables["fishing_mortality"], on=KEYS)
    errors = (both["f_x"] - both["f_y"]).abs()
    assert len(both) == 37
    assert (errors <= 0.01).sum() >= 33
    assert errors.max() <= 0.07
    widths = (both["upper_y"] - both["lower_y"]) / (both["upper_x"] - both["lower_x"])
    assert widths[both["f_x"] > 0.1].between(0.8, 1.25).all()


@pytest.mark.parametrize(
    ("key", "printed"),
    [((2001, 2, 3), (0.77, 0.96)), ((2000, 3, 4), (0.29, 0.35)), ((2002, 2, 3), (0.54, 0.63))],
)
def test_table_9(tables, key, printed):
    grid = tables["sensitivity"].groupby(KEYS).get_group(key)["f"]
    assert len(grid) == 4
    assert (grid.min(), grid.max()) == pytest.approx(printed, abs=0.03)


def test_table_10_where_its_caption_holds(tables):
    caught = tables["december_returns"].query("year == 2005")["caught"]
    np.testing.assert_allclose(100 * caught, [0, 3.0, 28.6, 23.3, 48.6], atol=0.05)


def test_table_11():
    # The 2001 cohort, tagged at age 1. The 128 and 17 returns of Table 5 include longlines.
    returns = pd.DataFrame(
        {"cohort": 2001, "release_age": 1, "age": [1, 2, 3, 4, 3], "returns": [50, 6, 118, 14, 10]}
    ).assign(gear=["surface"] * 4 + ["longline"])
    found = tags.age_composition(returns, PRINTED.tags_and_catch.drop(columns="returns"))
    np.testing.assert_allclose(100 * found["catch_share"], [16.5, 74.7, 8.8], atol=0.05)
    np.testing.assert_allclose(100 * found["tag_share"], [4.3, 84.9, 10.1], atol=0.7)


def test_table_12(tables):
    printed = [
        *(0.82, 1.03, 0.37, 0.00, 0.14, 0.71, 0.84, 0.00),
        *(1.29, 5.27, 1.55, 0.21, 0.21, 5.88, 21.69, 17.12),
        *(0.82, 2.77, 1.09, 0.56, 0.14, 5.60, 15.30, 55.42),
    ]
    np.testing.assert_allclose(tables["tags_per_1000"]["per_1000"], printed, atol=0.01)


def test_table_14_from_returns_shared_out_by_gear(tables):
    found = tables["tags_per_1000_by_release_age"].query("gear == 'surface' and year == 2004")
    found = found.set_index(["release_age", "age"])["per_1000"]
    assert found[[(1, 3), (2, 3), (3, 4)]].tolist() == pytest.approx([0.61, 5.27, 18.12], rel=0.03)


def test_majkowskis_abundance(tables):
    usable = tables["petersen"].query("consistent == 1")
    assert len(usable) == 13
    np.testing.assert_allclose(usable["abundance"], usable["published_abundance"], rtol=0.04)
    assert usable["cv"].iloc[:3].tolist() == pytest.approx([0.29, 0.24, 0.19], abs=0.007)


def test_majkowskis_mixing(tables):
    rejected = tables["mixing"]["verdict"] == "not mixed"
    counts = rejected.groupby(tables["mixing"]["published_mixing"]).agg(["sum", "size"])
    assert counts.T.to_dict("list") == {"good": [0, 2], "poor": [6, 7]}
