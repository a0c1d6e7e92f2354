import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats.multitest import multipletests

from sbtgeo import DataWarning, InputError, tags
from sbtgeo.tags.mixing.verdicts import CONSISTENT, NOT_MIXED, TOO_FEW

QUICK = tags.MixingRules(simulations=199)


def by_region(column, *values, **constant):
    return pd.DataFrame({"region": list("ABCDE")[: len(values)], column: values, **constant})


def against(returns, catch, **options):
    tables = by_region("returns", *returns), by_region("catch_n", *catch)
    return tags.mixing_against_catch(*tables, **options).iloc[0]


def groups(**sites):
    return pd.concat(by_region("returns", *n, release_region=site) for site, n in sites.items())


def test_two_regions_give_the_binomial_test():
    tested = against([3, 17], [400, 600])
    assert tested["p_value"] == pytest.approx(stats.binomtest(3, 20, 0.4).pvalue)
    assert (tested["method"], tested["dissimilarity"]) == ("exact", pytest.approx(0.25))


def test_many_returns_approach_the_chi_square_test():
    returns = [230, 185, 210, 170, 205]
    tested = against(returns, [1] * 5)
    assert tested["method"] == "Monte Carlo"
    assert tested["p_value"] == pytest.approx(stats.chisquare(returns).pvalue, abs=0.008)


def test_groups_give_fishers_test_and_duncans_index():
    tested = tags.mixing_between_groups(groups(west=[18, 7], east=[10, 15])).iloc[0]
    exact = stats.fisher_exact([[18, 7], [10, 15]]).pvalue
    assert tested["p_value"] == pytest.approx(exact, abs=0.01)
    assert tested["dissimilarity"] == pytest.approx(18 / 25 - 10 / 25)


def test_a_small_stray_group_is_not_drowned_by_a_large_one():
    tested = tags.mixing_between_groups(groups(few=[12, 0], many=[1500, 1500])).iloc[0]
    assert (tested["verdict"], tested["dissimilarity"]) == (NOT_MIXED, pytest.approx(0.5))


@pytest.mark.parametrize(
    ("returns", "catch", "verdict"),
    [
        ([80, 20], [1, 1], NOT_MIXED),
        ([205, 195], [1, 1], CONSISTENT),
        ([5500, 4500], [1, 1], CONSISTENT),
        ([70, 30], [1, 1], TOO_FEW),
        ([6, 6], [1, 1], TOO_FEW),
        ([4, 0], [1, 99], TOO_FEW),
        ([300, 0], [999, 1], TOO_FEW),
        ([300], [1], TOO_FEW),
    ],
)
def test_three_verdicts(returns, catch, verdict):
    assert against(returns, catch)["verdict"] == verdict


def test_a_small_difference_is_detected_without_being_called_poor_mixing():
    tested = against([5500, 4500], [1, 1])
    assert (tested["verdict"], tested["difference_detected"]) == (CONSISTENT, True)


@pytest.mark.parametrize(
    "apart", ["cohort", "year", "month", "gear", "release_age", "release_region"]
)
def test_opposite_failures_do_not_cancel(apart):
    halves = ["surface", "longline"] if apart == "gear" else [2, 3]
    returns = pd.concat(
        by_region("returns", n, 200 - n, **{apart: half})
        for n, half in zip((190, 10), halves, strict=True)
    )
    catch = returns.drop(columns=["returns", "release_age", "release_region"], errors="ignore")
    tested = tags.mixing_against_catch(returns, catch.assign(catch_n=1), by=[], rules=QUICK).iloc[0]
    assert (tested["verdict"], tested["dissimilarity"]) == (NOT_MIXED, pytest.approx(0.45))


def test_groups_that_swap_places_have_not_mixed():
    years = [groups(west=[90, 10], east=[10, 90]), groups(west=[10, 90], east=[90, 10])]
    returns = pd.concat(own.assign(year=year) for year, own in enumerate(years))
    tested = tags.mixing_between_groups(returns, rules=QUICK).iloc[0]
    assert (tested["verdict"], tested["dissimilarity"]) == (NOT_MIXED, pytest.approx(0.8))


@pytest.mark.parametrize(("others", "verdict"), [(0, TOO_FEW), (5, TOO_FEW), (500, CONSISTENT)])
def test_fish_from_one_region_cannot_vouch_for_each_other(others, verdict):
    new = groups(west=[500, 500], east=[others, others]).assign(days=30)
    returns = pd.concat([new, groups(west=[500, 500]).assign(days=400)])
    tested = tags.mixing_between_groups(returns, rules=QUICK)
    assert tested["verdict"][0] == verdict
    assert tags.suggest_mixing_period(tested) == (0 if verdict == CONSISTENT else None)


def test_october_is_not_compared_with_the_november_before():
    dates = {"west": "2003-11-15", "east": "2004-10-15"}
    returns = groups(west=[90, 10], east=[10, 90]).assign(year=2004)
    returns["date"] = pd.to_datetime(returns["release_region"].map(dates))
    assert tags.mixing_between_groups(returns)["returns"][0] == 0


def test_regional_reporting_explains_a_lack_of_tags():
    assert against([300, 100], [1, 1])["verdict"] == NOT_MIXED
    rates = by_region("rate", 0.6, 0.2)
    assert against([300, 100], [1, 1], reporting=rates)["verdict"] == CONSISTENT


def test_gears_are_not_compared_with_each_other():
    returns = pd.concat(
        [
            groups(west=[180, 20], east=[18, 2]).assign(gear="purse seine"),
            groups(west=[2, 18], east=[20, 180]).assign(gear="longline"),
        ]
    )
    assert tags.mixing_between_groups(returns, by=[])["dissimilarity"][0] == pytest.approx(0)
    assert tags.mixing_between_groups(returns.drop(columns="gear"))["verdict"][0] == NOT_MIXED


def test_a_gear_that_fishes_one_region_is_no_evidence_of_mixing():
    tested = tags.mixing_between_groups(groups(west=[500], east=[500])).iloc[0]
    assert (tested["verdict"], tested["returns"]) == (TOO_FEW, 0)


def test_new_releases_are_compared_with_old_ones_from_the_same_site():
    new, old = groups(west=[90, 10]).assign(days=30), groups(west=[50, 50]).assign(days=400)
    tested = tags.mixing_between_groups(pd.concat([new, old]))
    assert tested["verdict"].tolist() == [NOT_MIXED, TOO_FEW]
    excess = tags.excess_by_region(pd.concat([new, old]))
    assert excess["ratio"].tolist() == pytest.approx([90 / 70, 10 / 30])


def test_returns_without_a_catch_are_reported():
    with pytest.warns(DataWarning, match=r"7 of 47 returns .* no catch .*most from C"):
        assert against([20, 20, 7], [1, 1])["returns"] == 40


def test_p_values_are_adjusted_together():
    returns = pd.concat(by_region("returns", n, 40 - n, cohort=n) for n in (9, 13, 14, 20))
    catch = returns.drop(columns="returns").assign(catch_n=1)
    tested = tags.mixing_against_catch(returns, catch)
    adjusted = multipletests(tested["p_value"], method="fdr_bh")[1]
    np.testing.assert_allclose(tested["p_adjusted"], adjusted)


def experiments(count, correlation, seed):
    """Fully mixed fish: 20 schools of 6 returns, which are correlated in their regions."""
    random, shares = np.random.default_rng(seed), np.array([0.5, 0.3, 0.2])
    drawn = random.multinomial(6, random.dirichlet(shares * (1 / correlation - 1), count * 20))
    index = pd.MultiIndex.from_product([range(count), range(20), list("ABC")])
    returns = index.to_frame(False, ["trial", "event", "region"]).assign(returns=drawn.ravel())
    return returns.assign(release_region=returns["event"] % 2), by_region("catch_n", *shares)


@pytest.mark.parametrize(
    ("correlation", "resample", "trials", "lowest", "highest"),
    [(1e-9, "fish", 80, 0.01, 0.1), (0.4, "fish", 30, 0.2, 1), (0.4, "event", 80, 0.01, 0.1)],
)
def test_error_rates_with_and_without_schools(correlation, resample, trials, lowest, highest):
    returns, catch = experiments(trials, correlation, seed=3)
    how = {"by": ["trial"], "rules": tags.MixingRules(resample=resample, simulations=199)}
    for tested in (
        tags.mixing_against_catch(returns, catch, **how),
        tags.mixing_between_groups(returns, **how),
    ):
        assert lowest <= (tested["p_value"] <= 0.05).mean() <= highest


@pytest.mark.parametrize("size", [12, 60])
def test_the_interval_covers_a_known_dissimilarity(size):
    drawn = np.random.default_rng(0).multinomial(size, [0.7, 0.2, 0.1], 80)
    returns = pd.concat(by_region("returns", *row, trial=i) for i, row in enumerate(drawn))
    catch = by_region("catch_n", 4, 3, 3)
    tested = tags.mixing_against_catch(returns, catch, by=["trial"], rules=QUICK)
    assert ((tested["lower"] <= 0.3) & (tested["upper"] >= 0.3)).mean() >= 0.93
    assert (tested["upper"] - tested["lower"]).mean() < 2.5 / size**0.5


def test_a_programme_that_takes_a_year_to_mix(simulated, records):
    tested = tags.mixing_against_catch(
        records, simulated.catch, simulated.reporting, ["liberty"], QUICK
    )
    assert tested["verdict"].iloc[[0, -1]].tolist() == [NOT_MIXED, CONSISTENT]
    assert tags.suggest_mixing_period(tested) in (180, 365)
    excess = tags.excess_by_region(records, simulated.catch, simulated.reporting)
    first = excess.query("from_days == 0").set_index("region")
    assert first.at["Area 2", "lower"] > 1 > first.at["Area 4", "upper"]
    assert tags.movement(records)["returns"].sum() == len(records.recaptures)


@pytest.mark.parametrize(
    ("verdicts", "days"),
    [
        ([CONSISTENT, CONSISTENT, TOO_FEW], 0),
        ([CONSISTENT, NOT_MIXED, CONSISTENT], 180),
        ([NOT_MIXED, TOO_FEW, TOO_FEW], None),
    ],
)
def test_the_suggested_period_follows_the_last_unmixed_class(verdicts, days):
    tests = pd.DataFrame({"from_days": [0, 90, 180], "verdict": verdicts})
    assert tags.suggest_mixing_period(tests) == days


def test_an_undecided_difference_postpones_the_suggested_period():
    tests = pd.DataFrame({"from_days": [0, 0, 90], "verdict": [CONSISTENT, TOO_FEW, CONSISTENT]})
    assert tags.suggest_mixing_period(tests.assign(difference_detected=True)) == 90


def test_raised_returns_and_bad_rules_are_refused():
    with pytest.raises(InputError, match="whole numbers"):
        against([2.5, 8], [1, 1])
    with pytest.raises(InputError, match="rising days"):
        tags.MixingRules(liberty_days=[180, 90])
