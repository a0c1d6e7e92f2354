"""The bundled statistics against the tables of Itoh, Suzuki and Takeda (2014)."""

from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sbtgeo.farm import CageGrowth, WeightRatios, estimate_farm_catch, read_farm
from sbtgeo.farm.growth import Biology

TAG_RATIOS = {1: 2.724, 2: 1.818, 3: 1.544, 4: 1.448}


def published(name):
    return pd.read_csv(Path(__file__).with_name("published") / f"{name}.csv", dtype={"case": str})


@pytest.fixture(scope="module")
def result():
    return estimate_farm_catch(read_farm())


def test_implied_k_gives_table_4(result):
    assert_allclose(result.growth["k"], published("tables_3_and_4")["k"], rtol=0, atol=0.001)


def test_month_and_shift_give_table_3(result):
    table = published("tables_3_and_4")
    assert_allclose(result.growth["months"], table["months"], rtol=0, atol=0.0002)
    assert_allclose(result.catch.query("case == '1'")["shift"], table["shift"], rtol=0, atol=0.0002)


def test_weights_and_shifted_ages_give_table_3(result):
    table = published("table_3_by_age")  # 2001 shifts by one age and 2011 by two
    ours = table[["year", "age"]].merge(result.ages.query("case == '1'"))
    for column, tolerance in (("capture_kg", 0.006), ("harvest_kg", 0.006), ("estimated_n", 20)):
        assert_allclose(ours[column], table[column], rtol=0, atol=tolerance)


def test_all_52_catches_give_table_5(result):
    table = published("table_5").set_index(["case", "year"])
    assert len(table) == len(result.catch) == 52
    ours = result.catch.set_index(["case", "year"]).loc[table.index, table.columns]
    assert_allclose(ours, table, rtol=0, atol=1)


def test_means_give_table_5(result):
    assert_allclose(result.summary["excess_t"], [1640, 334, 3619, 2021], rtol=0, atol=1)
    assert result.summary["excess_share"].round(3).tolist() == [0.345, 0.075, 0.753, 0.424]


def test_shifts_at_a_bound_are_flagged(result):
    flagged = result.catch.query("bound != ''")
    assert flagged[["case", "year", "shift", "bound"]].to_numpy().tolist() == [
        *(["2", year, 0, "lower"] for year in (2002, 2004, 2008, 2012)),
        ["3", 2011, 2, "upper"],
    ]
    assert flagged["harvest_gap"].iloc[-1] == pytest.approx(-0.037, abs=0.0005)
    assert result.summary["years_at_bound"].tolist() == [0, 4, 1, 0]
    partial, lower, upper = result.cautions
    assert "2013: the harvest covers only 10%" in partial
    assert "Case 2" in lower and "lower bound in 2002, 2004, 2008, 2012" in lower
    assert "Case 3" in upper and "upper bound in 2011" in upper


def test_the_printed_weight_ratios_give_the_printed_k_of_case_1():
    assert round(WeightRatios(TAG_RATIOS).curve(Biology.of(read_farm())).k, 3) == 0.224


def test_wild_growth_has_the_wild_k_in_the_cages(result):
    assert_allclose(result.catch.query("case == '4'")["equivalent_k"], 0.21862, atol=1e-9)


def test_at_the_implied_k_only_the_residual_is_left(result):
    for row in result.growth.itertuples():
        at_k = estimate_farm_catch(read_farm(), {"k": CageGrowth(row.k)}, years=[row.year])
        (outcome,) = at_k.catch.itertuples()
        assert (outcome.shift, outcome.bound) == (pytest.approx(0, abs=1e-9), "")
        assert outcome.excess_t == pytest.approx(row.residual_t, abs=1e-6)


def test_the_curve_spans_the_cases_and_falls_to_the_residual(result):
    mean = result.curve.groupby("k")["excess_t"].mean()
    assert mean.index.min() < result.summary["equivalent_k"].min()
    assert mean.is_monotonic_decreasing
    assert mean.iloc[-1] == pytest.approx(result.growth["residual_t"].mean())
