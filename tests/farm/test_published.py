"""The bundled statistics against the tables of Itoh, Suzuki and Takeda (2014)."""

from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sbtgeo.farm import CageGrowth, WeightRatios, estimate_farm_catch, read_farm
from sbtgeo.farm.growth import FarmBiology

TAG_RATIOS = {1: 2.724, 2: 1.818, 3: 1.544, 4: 1.448}


def published(name):
    return pd.read_csv(Path(__file__).with_name("published") / f"{name}.csv", dtype={"case": str})


@pytest.fixture(scope="module")
def result():
    return estimate_farm_catch(read_farm())


def by_age(result):
    data, biology = result.data, FarmBiology.of(result.data)
    ages = result.ages.query("case == '1'").merge(data.totals[["year", "caught_n", "harvested_n"]])
    ages["length"] = (ages["capture_kg"] / biology.wild_a) ** (1 / biology.wild_b)
    harvested = ages["harvested_n"] / ages["caught_n"]
    return pd.DataFrame(
        {
            "year": ages["year"],
            "age_years": ages["age"],
            "catch_length_cm": ages["length"],
            "catch_weight_kg": ages["capture_kg"],
            "harvest_length_cm": biology.farmed_cm(ages["harvest_kg"]),
            "harvest_weight_kg": ages["harvest_kg"],
            "harvested_unshifted_n": ages["reported_n"] * harvested,
            "harvested_shifted_n": ages["estimated_n"] * harvested,
            "estimated_catch_n": ages["estimated_n"],
            "estimated_catch_kg": ages["estimated_n"] * ages["capture_kg"],
        }
    )


def by_year(result):
    totals, first = result.data.totals.set_index("year"), result.catch.query("case == '1'")
    ages, first = by_age(result), first.set_index("year")
    unshifted = ages["harvested_unshifted_n"] * ages["harvest_weight_kg"]
    aged = result.data.catch_at_age.groupby("year")["catch_n"].sum()
    columns = {
        "months": result.growth.set_index("year")["months"],
        "p_shift": first["shift"],
        "p_n_trans": totals["caged_n"] / aged,
        "p_n_rep": totals["caught_n"] / totals["harvested_n"],
        "unshifted_harvest_weight_kg": unshifted.groupby(ages["year"]).sum(),
        "estimated_catch_kg": first["estimated_t"] * 1000,
    }
    return pd.DataFrame(columns).reset_index()


def catches(result):
    return result.catch.assign(excess_pct=100 * result.catch["excess_share"])


def means(result):
    cases = catches(result).groupby("case", as_index=False)
    return cases.agg(
        mean_excess_t=("excess_t", "mean"),
        mean_excess_pct=("excess_pct", "mean"),
        total_excess_t=("excess_t", "sum"),
    )


# A unit of the last printed digit, but for sums over many fish, whose rounded constants add up.
TOLERANCE = {
    "catch_length_cm": 0.1,
    **dict.fromkeys(["catch_weight_kg", "harvest_length_cm", "harvest_weight_kg"], 0.01),
    **dict.fromkeys(["months", "p_shift", "p_n_trans", "p_n_rep"], 0.0001),
    **dict.fromkeys(["harvested_shifted_n", "estimated_catch_n"], 20),
    **dict.fromkeys(["estimated_catch_kg", "unshifted_harvest_weight_kg"], 1000),
    "vbk_per_year": 0.001,
    "mean_excess_pct": 0.1,
    "total_excess_t": 3,
}
TABLES = {
    "table_3_by_age": (by_age, ["year", "age_years"], 832),
    "table_3_by_year": (by_year, ["year"], 78),
    "table_4": (lambda result: result.growth.rename(columns={"k": "vbk_per_year"}), ["year"], 13),
    "table_5": (catches, ["case", "year"], 208),
    "table_5_means": (means, ["case"], 12),
    "table_6": (catches, ["case", "year"], 52),
}
MISSES = {
    # It reads 0.0361, but that year's lengths in the same table need 1.0361.
    "table_3_by_year": {(2009, "months")},
    # It moves fish up by three ages. Table 5 stops at two, as we do, and prints 7,736 t.
    "table_6": {("3", 2011, "estimated_t")},
}


@pytest.mark.parametrize("name", TABLES)
def test_every_printed_cell(result, name):
    make, keys, count = TABLES[name]
    theirs = published(name).set_index(keys)
    ours = make(result).set_index(keys).loc[theirs.index, theirs.columns]
    is_close = (ours - theirs).abs() <= [TOLERANCE.get(column, 1) for column in theirs]
    assert theirs.count().sum() == count
    assert set(is_close.stack().loc[lambda close: ~close].index) == MISSES.get(name, set())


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
    assert round(WeightRatios(TAG_RATIOS).curve(FarmBiology.of(read_farm())).k, 3) == 0.224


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
