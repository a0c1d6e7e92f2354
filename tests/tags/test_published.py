"""Every cell printed by Polacheck and Eveson (2006) and Majkowski (1982).

Each test names the cells that miss, under their cause, and fails if any other does or if one of
them comes right. Unless a tolerance is given, a cell must round to the printed figure.
"""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from sbtgeo import tags
from sbtgeo.tags.published import counts_behind, recompute
from sbtgeo.tags.read.published import published_tags

PRINTED = published_tags()
KEYS = ["cohort", "release_age", "age"]
BY_YEAR = ["year", "release_age", "age"]
CATCH = PRINTED.tags_and_catch.drop(columns="returns")


@pytest.fixture(scope="module")
def results():
    return recompute(PRINTED)


@pytest.fixture(scope="module")
def tables(results):
    return results.tables


def table(number):
    return pd.read_csv(Path(__file__).parent / "printed" / f"table{number}.csv")


def misses(printed, ours, keys, column, cells, within):
    """The keys of the printed cells that ours lack or miss. ``cells`` is how many were compared."""
    printed = printed.set_index(keys)[column].dropna()
    assert len(printed) == cells
    errors = (ours.set_index(keys)[column].reindex(printed.index) - printed).abs()
    return set(printed.index[~(errors <= within * (1 + 1e-9))])


def test_table_1():
    rates = PRINTED.reporting.dropna(subset="year")
    se = np.sqrt(rates["variance"]).round(3)
    assert se.tolist() == [0.061, 0.052, 0.028]
    assert (100 * se / rates["rate"]).round(1).tolist() == [9.5, 10.8, 7.7]


def test_table_2_counts():
    """The curves themselves need each return's days at liberty, which are not printed."""
    taggers = table(2)
    groups = tags.Shedding(PRINTED.shedding).groups(taggers["tagger"])
    sums = taggers.groupby(groups)[["two_tags", "one_tag", "returns"]].sum()
    assert sums.to_numpy().tolist() == [[1420, 514, 1934], [82, 72, 154], [723, 662, 1385]]


def test_tables_4_and_5():
    counts, group = PRINTED.counts, KEYS[:2]
    ours = counts.releases.merge(counts.returns.groupby(group, as_index=False)["returns"].sum())
    ours["percent"] = 100 * ours["returns"] / ours["released"]
    for column in ("released", "returns", "percent"):
        assert not misses(table(5), ours, group, column, 15, 0.05)
    ours = ours.query("cohort < 2003").groupby("cohort", as_index=False).sum()
    ours["percent"] = 100 * ours["returns"] / ours["released"]
    not_in_table_5 = {1998, 2003, 2004}
    # Table 4 has 3 more releases than Table 5 for 1999, and 3, 5 and 7 more returns for 2000-02.
    assert misses(table(4), ours, "cohort", "released", 7, 0) == not_in_table_5 | {1999}
    assert misses(table(4), ours, "cohort", "returns", 7, 0) == not_in_table_5 | {2000, 2001, 2002}
    assert misses(table(4), ours, "cohort", "percent", 7, 0.05) == not_in_table_5 | {2002}


def between_the_taggers(estimate):
    """The estimate with the best tagger group's shedding, and with the worst's."""
    return (estimate(PRINTED.shedding[PRINTED.shedding["group"] == g]) for g in ("1", "3"))


def test_table_8(results, tables):
    printed, ours = PRINTED.published_f, tables["fishing_mortality"]
    # The paper raises each return for its own tagger, whom Table 5 does not give.
    tagger = {(1999, 2, 6), (2000, 2, 4), (2000, 2, 5)}
    assert misses(printed, ours, KEYS, "f", 37, 0.01) == tagger
    assert not misses(printed, ours, KEYS, "f", 37, 0.054)
    low, high = between_the_taggers(
        lambda own: tags.fishing_mortality(results.tags, own, PRINTED.reporting, bootstrap=0)
    )
    for key in tagger:
        f = [own.set_index(KEYS).at[key, "f"] for own in (low, printed, high)]
        assert f == sorted(f)

    # Both sets of limits are from 1,000 resamples, so 0.02 is allowed.
    assert misses(printed, ours, KEYS, "lower", 37, 0.02) == {(2000, 2, 5)}
    assert misses(printed, ours, KEYS, "upper", 36, 0.02) == tagger
    unseen = ours.merge(printed.query("upper == 0")[KEYS])
    assert len(unseen) == 4 and (unseen["upper"] > 0).all()  # printed as 0, which is too sure


def test_table_9(results, tables):
    """The 21 rows for tagger group 1 cannot be made: its returns are not printed."""
    printed = table(9).query("taggers == 'all'")

    def ranges(grid):
        return grid.groupby(BY_YEAR)["f"].agg(["min", "max"]).reset_index()

    ours = ranges(tables["sensitivity"])
    assert not misses(printed, tables["fishing_mortality"], BY_YEAR, "released", 25, 0)
    # As in Table 8. At the maximum, longline reporting of 0.30 magnifies the difference.
    tagger = {
        "min": {(2004, 2, 4), (2005, 2, 5), (2005, 2, 6)},
        "max": {(2003, 2, 4), (2004, 2, 5), (2005, 2, 4), (2005, 2, 6)},
    }
    # Table 13 has no gear for these groups, or none for their earlier years.
    gear = {"min": set(), "max": {(2002, 2, 3), (2004, 4, 5), (2005, 4, 6)}}
    # Printed 1.05 against our 0.92. Table 13 gives this group 3 longline returns of 93, and
    # Table 12's share would give it 6 and 0.95, so neither gear nor tagger explains it.
    unexplained = {"min": set(), "max": {(2005, 3, 4)}}
    low, high = between_the_taggers(
        lambda own: ranges(tags.mortality_sensitivity(results.tags, own, PRINTED.reporting))
    )
    for end in ("min", "max"):
        assert (
            misses(printed, ours, BY_YEAR, end, 25, 0.016)
            == tagger[end] | gear[end] | unexplained[end]
        )
        for key in tagger[end]:
            f = [own.set_index(BY_YEAR).at[key, end] for own in (low, printed, high)]
            assert f[0] <= f[1] <= f[2] + 0.005, key


def test_table_10(tables):
    def percent(actual):
        return actual.assign(returned=100 * actual["returned"], caught=100 * actual["caught"])

    keys, ours = ["year", "release_age"], percent(tables["december_returns"])
    assert not misses(table(10), ours, keys, "returned", 15, 0.05)
    # The paper did not use its caption's rates for 2003 and 2004: other rates give every cell.
    rates = {(2003, 3), (2003, 4), (2003, 5), (2004, 2), (2004, 3), (2004, 4)}
    assert misses(table(10), ours, keys, "caught", 15, 0.05) == rates
    implied = pd.DataFrame({"year": [2003, 2004, 2005], "rate": [0.655, 0.452, 0.363]})
    again = percent(tags.december_returns(PRINTED.december, implied))
    assert not misses(table(10), again, keys, "caught", 15, 0.05)


def test_table_11(results, tables):
    def missed(source, actual):
        printed = table(11).query("source == @source")
        ours = actual.assign(percent=100 * actual[f"{source}_share"])
        return misses(printed, ours, KEYS, "percent", 16, 0.05)

    # The 2000 cohort's catch at age 4 is Table 12's figure for 2003, not for 2004. With that, and
    # the age-2 catch of 2002 that the row totals imply, every cell follows.
    ours = tables["age_composition"]
    wrong_catch = {key for key in table(11).set_index(KEYS).index if key[0] == 2000}
    assert missed("catch", ours) == wrong_catch
    catch = CATCH.query("gear == 'surface'").set_index(["year", "age"])["catch_n"]
    catch[2004, 4], catch[2002, 2] = catch[2003, 4] - 1, 250_152 - 231_499
    assert not missed(
        "catch", tags.age_composition(results.tags, catch.reset_index().assign(gear="surface"))
    )

    no_catch_for_2002 = {(2000, 1, 2), (2000, 1, 3), (2000, 1, 4)}
    # Up to two returns of a cell are in Table 5 but in neither fishery, and count here as surface.
    other_gear = {(2000, 2, 3), (2000, 2, 5), (2001, 1, 3), (2001, 1, 4), (2002, 1, 2)}
    other_gear |= {(2001, 2, 3), (2001, 2, 4)}
    divided_by_295 = {(2000, 3, 4), (2000, 3, 5)}  # where Tables 5 and 14 have 292
    assert missed("tag", ours) == no_catch_for_2002 | other_gear | divided_by_295


def test_table_12(tables):
    assert not misses(
        table(12), tables["tags_per_1000"], ["year", "gear", "age"], "per_1000", 24, 0.005
    )


# Printed as 0.00, for groups of which Table 5 has no releases.
NO_RELEASES = {(2003, 1, 4), (2003, 2, 5), (2004, 1, 5)}
# One or two returns are in Table 5 but in neither fishery.
OTHER_GEAR = {
    (2003, 2, 3),
    (2004, 1, 2),
    (2004, 1, 3),
    (2004, 2, 3),
    (2005, 2, 3),
    (2005, 2, 4),
    (2005, 2, 5),
}


def test_table_13_from_tables_5_and_14():
    surface = counts_behind(table(14), CATCH.query("gear == 'surface'"))
    returns = PRINTED.counts.returns.assign(year=lambda t: t["cohort"] + t["age"], gear="longline")
    returns = returns.merge(surface, on=BY_YEAR, suffixes=("", "_surface"))
    returns["returns"] -= returns.pop("returns_surface")
    ours = tags.tags_per_thousand(returns, CATCH.query("gear == 'longline'"), BY_YEAR)
    missed = misses(PRINTED.longline_per_1000, ours, BY_YEAR, "per_1000", 24, 0.005)
    assert missed == NO_RELEASES | OTHER_GEAR | {(2003, 1, 3)}


def test_table_14_from_tables_5_and_13(tables):
    ours = tables["tags_per_1000_by_release_age"].query("gear == 'surface'")
    missed = misses(table(14), ours, BY_YEAR, "per_1000", 26, 0.005)
    assert missed == NO_RELEASES | {(2003, 3, 5)} | OTHER_GEAR
    both = ours.merge(counts_behind(table(14), CATCH.query("gear == 'surface'")), on=BY_YEAR)
    assert (both["returns_x"] - both["returns_y"]).between(-0.2, 2).all()


COHORT = ["cohort", "age"]
# The estimates need more tags than were released, and u × N misses the catch by +47% and -18%.
IMPOSSIBLE = {(1971, 3), (1973, 3)}
CATCH_MISPRINTED = {(1966, 2)}  # as 790,500, where all three u × N give about 484,000


def test_majkowskis_estimates_under_c(tables):
    """His R is printed rounded, and he seems to take exp(-0.7) as 0.49, so 4% is allowed."""
    printed, ours = PRINTED.estimates.query("assumption == 'c'"), tables["petersen"]

    def missed(column):
        logs = (own.assign(log=np.log(own[column])) for own in (printed, ours))
        return misses(*logs, COHORT, "log", 16, 0.04)

    assert missed("abundance") == IMPOSSIBLE | CATCH_MISPRINTED
    # 0.40 is printed for 0.040, and 0.032 where C / N is 0.036.
    assert missed("exploitation_rate") == IMPOSSIBLE | {(1977, 2), (1961, 3)}
    assert not misses(PRINTED.estimates, ours, COHORT, "cv", 16, 0.007)


@pytest.mark.parametrize("assumption", ["a", "b"])
def test_majkowskis_other_estimates(assumption):
    """The early returns for (a) and the dates for (b) are not printed, so u is taken as printed.

    With u to two figures, N = C / u must be within 5%.
    """
    printed = PRINTED.estimates.query("assumption == @assumption").merge(PRINTED.totals)
    tagged = printed["returns"] / printed["exploitation_rate"]
    given = printed[[*COHORT, "released", "returns", "catch_n"]].assign(
        earlier_returns=printed["released"] - tagged,
        years_before=np.log(printed["released"] / tagged) / 0.7,
    )
    ours = tags.petersen(given).query("assumption == @assumption")
    logs = (own.assign(log=np.log(own["abundance"])) for own in (printed, ours))
    assert misses(*logs, COHORT, "log", 16, 0.05) == IMPOSSIBLE | CATCH_MISPRINTED


def test_majkowskis_means_by_age():
    printed = {  # lowest, highest, mean, sd, se
        ("exploitation_rate", 2): [0.024, 0.076, 0.056, 0.022, 0.010],
        ("exploitation_rate", 3): [0.019, 0.074, 0.037, 0.018, 0.006],
        ("exploitation_rate", 4): [0.031, 0.060, 0.048, 0.015, 0.009],
        ("abundance", 2): [3.56, 8.93, 6.14, 2.23, 0.10],
        ("abundance", 3): [3.47, 16.70, 7.33, 4.36, 1.54],
        ("abundance", 4): [2.12, 8.63, 4.74, 3.43, 1.98],
    }
    actual = tags.petersen_by_age(PRINTED.estimates).query("assumption == 'b'")
    actual = actual.set_index(["quantity", "age"])[["lowest", "highest", "mean", "sd", "se"]]
    missed = {}
    for key, row in printed.items():
        ours = (
            (actual.loc[key] / 1e6).round(2) if key[0] == "abundance" else actual.loc[key].round(3)
        )
        missed |= {(*key, name): value for name, value in ours[ours != row].items()}
    assert missed == {("abundance", 2, "se"): 1.0}  # 2.23 / sqrt(5), misprinted as 0.10


def test_majkowskis_comparison_with_cohort_analysis(tables):
    actual = tables["cohort_analysis"].query("assumption == 'b'").set_index(COHORT)["difference"]
    ranges = 100 * actual.groupby("age").agg(["min", "max"]).to_numpy()
    np.testing.assert_allclose(ranges, [[-30, 40], [-83, 74], [-46, 60]], atol=0.55)
    assert (100 * actual[[(1962, 2), (1966, 3)]]).round().tolist() == [-6, -12]


def test_majkowskis_mixing(tables):
    actual = tables["mixing"].set_index(COHORT)
    judged = actual.groupby(["published_mixing", "verdict"]).size().to_dict()
    assert judged == {
        ("good", "too few returns to tell"): 2,
        ("poor", "not mixed"): 4,
        ("poor", "too few returns to tell"): 3,
    }
    assert actual.groupby("published_mixing")["difference_detected"].sum().tolist() == [0, 6]
    # Small, though detected; and small, with a p of 0.04 before adjustment.
    assert set(actual.loc[[(1966, 2), (1961, 3)], "verdict"]) == {"consistent with mixing"}
    is_below = actual["upper"] < 0.2
    assert is_below.equals(actual["verdict"] == "consistent with mixing")
