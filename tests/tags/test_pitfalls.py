"""Small programmes, worked by hand, on which a plausible wrong number is near."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy.stats import beta, chi2_contingency

import sbtgeo as sg
from sbtgeo import DataWarning, InputError, tags
from sbtgeo.geo.frames import is_simulated

GROUP = {"cohort": 2000, "release_age": 2}
HALF_KEPT = pd.DataFrame({"xi": [0.5], "omega": [0.0]})


def counts(*returns, **group):
    rows = pd.DataFrame(returns, columns=["age", "gear", "returns"]).assign(**GROUP, **group)
    return tags.TagCounts(pd.DataFrame([GROUP | group | {"released": 1000}]), rows)


def tagged(released_on, *returns, **options):
    """1,000 two-year-olds, and how many came back on which date and by which gear."""
    back = [
        {"recapture_date": d, "recapture_gear": gear} for n, d, gear in returns for _ in range(n)
    ]
    fish = pd.DataFrame({"release_date": [released_on] * 1000, "release_age": 2})
    fish = fish.assign(release_lon=133, release_lat=-33).join(pd.DataFrame(back))
    return tags.with_ages(tags.read_tags(fish, **options))


def test_a_year_without_returns_has_the_exact_upper_limit():
    half = pd.DataFrame({"rate": [0.5]})
    actual = tags.fishing_mortality(counts((3, "surface", 10)), HALF_KEPT, half).iloc[0]
    caught = beta.ppf(0.95, 1, 1000) / 0.5 / 0.75
    assert actual[["f", "lower", "upper"]].tolist() == pytest.approx([0, 0, -math.log(1 - caught)])


def test_all_seeded_tags_back_is_not_certainty():
    cage = pd.DataFrame({"year": [2003], "cage": 1, "seeded": 10, "returns": 10})
    assert tags.reporting_from_seeding(cage)["se"][0] > 0.05


@pytest.mark.parametrize("column", ["gear", "region"])
def test_petersen_counts_returns_where_their_own_cohort_has_a_catch(column):
    places = {"gear": ["surface", "LL"], "region": ["Area 3", "Area 9"]}[column]
    data = counts((3, "surface", 50), (3, "surface", 50))
    data.returns[column] = places
    catch = pd.DataFrame({"year": 2003, "cohort": [2000, 1999], column: places, "catch_n": 10_000})
    with pytest.warns(DataWarning, match="50 returns are from a gear, region"):
        assert tags.petersen(data, catch)["abundance"][0] == pytest.approx(200_000)


def test_gear_codes_mean_the_same_in_a_plain_table():
    rates = pd.DataFrame({"gear": ["PS", "LL"], "rate": [0.5, 0.25]})
    coded = tags.fishing_mortality(counts((2, "PS", 50), (2, "LL", 50)), None, rates, {2: 0.2})
    left = 1000 - 100
    assert coded["f"][0] == pytest.approx(-math.log(0.9 * (1 - 200 / left / math.exp(-0.1))))


def test_a_tagger_is_not_the_group_that_shares_the_name():
    groups = pd.DataFrame({"group": [1, 3], "taggers": ["4+419", 7.0], "xi": [0.5, 1], "omega": 0})
    with pytest.warns(DataWarning, match="No shedding rate for tagger 1"):
        actual = tags.fishing_mortality(counts((2, "PS", 100), tagger=1.0), groups, by_tagger=True)
    assert actual["f"][0] == pytest.approx(-math.log(1 - 0.1 * (4 / 3 + 1) / 2))
    assert actual["tagger_group"][0] == "tagger 1"
    returns = pd.DataFrame(
        {"tagger": [1, 1, 4, 4], "days": 99, "tags_returned": [1, 2] * 2, "returns": 20}
    )
    assert tags.fit_shedding(returns, groups={"1": [4]}).table["taggers"].tolist() == ["4", "1"]


@pytest.mark.parametrize("year_starts", [1, 7, 11])
def test_december_returns_take_their_own_gears_rates_in_any_year(year_starts):
    back = (100, "2004-02-01", "PS"), (20, "2004-03-01", "PL"), (70, "2004-11-20", "PS")
    rates = pd.DataFrame({"gear": ["PS", "PL"], "rate": [0.4, 0.8]})
    actual = tags.december_returns(tagged("2003-12-10", *back, year_starts=year_starts), rates)
    assert actual["caught"].tolist() == pytest.approx([0.275])


def test_a_year_from_july_starts_then_and_with_the_longlines():
    records = tagged(
        "2002-07-01", (100, "2002-08-01", "LL"), (50, "2003-08-15", "LL"), year_starts=7
    )
    actual = tags.petersen(records).set_index("assumption")["tagged"]
    assert actual["b"] == pytest.approx(1000 * math.exp(-0.7), rel=0.001)
    assert tags.fishing_mortality(records)["f"][0] == pytest.approx(-math.log(0.9))


def test_a_mixing_period_that_outlasts_the_year_of_release_is_told():
    with pytest.warns(DataWarning, match="30 returns within 90 days"):
        tags.fishing_mortality(tagged("2003-10-20", (30, "2003-11-20", "PS")), mixing_days=90)


def test_shedding_by_age_and_its_test():
    returns = pd.DataFrame({"release_age": [1, 1, 2, 2], "days": 0, "tags_returned": [2, 1] * 2})
    returns["returns"] = [100, 200, 180, 40]  # Q / (2 - Q) of 1/3 and 9/11
    fitted = tags.fit_shedding(returns, by_age=True)
    raising = fitted.raising(pd.DataFrame({"release_age": [1, 2, 3]}), [0, 0, 0])
    np.testing.assert_allclose(raising, 1 / (1 - np.array([0.5, 0.1, 0.3]) ** 2), rtol=1e-4)
    again = tags.Shedding(tags.read_shedding(fitted.table))
    assert again.raising(returns, [0] * 4) == pytest.approx(fitted.raising(returns, [0] * 4))
    peer = chi2_contingency([[100, 200], [180, 40]], correction=False, lambda_="log-likelihood")
    assert tags.compare_shedding(returns)["statistic"][0] == pytest.approx(peer.statistic, rel=1e-5)


def test_taggers_who_shed_alike_are_grouped(records):
    returns = pd.DataFrame(records.recaptures)
    returns["tagger"] += (returns["event"] % 2).astype("str")
    assert tags.group_taggers(returns, alpha=0.01) == {"1": ["A0", "A1"], "2": ["B0", "B1"]}


def test_taggers_with_one_curve_are_seldom_split():
    """Sorting twelve equal taggers always makes the best look unlike the worst."""
    random = np.random.default_rng(0)
    rows = pd.MultiIndex.from_product([range(12), [150, 900]], names=["tagger", "days"])
    rows = rows.to_frame(index=False)
    split = 0
    for _ in range(10):
        both = random.binomial(80, np.where(rows["days"] == 150, 0.75, 0.45))
        two = rows.assign(tags_returned=2, returns=both)
        one = rows.assign(tags_returned=1, returns=80 - both)
        split += len(tags.group_taggers(pd.concat([two, one]))) > 1
    assert split <= 2


def test_the_tasman_share_keeps_to_the_papers_months_and_areas():
    rows = [
        (152, -37, 6, 10),
        (-178, -42, 6, 20),
        (100, -42, 6, 70),
        (152, -37, 1, 900),
        (115, -15, 6, 900),
    ]
    catch = pd.DataFrame(rows, columns=["lon", "lat", "month", "catch_n"]).assign(
        year=2002, hooks=1
    )
    actual = tags.tasman_catch(catch).iloc[0]
    assert actual[["catch_share", "effort_share"]].tolist() == pytest.approx([0.3, 2 / 3])


TABLE = pd.DataFrame({"released": [100], "returns": 20, "region": "A", "release_region": "A"})
DATA = counts((3, "surface", 10))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: tags.petersen(TABLE, last_year=2000), "chosen its own years"),
        (
            lambda: tags.excess_by_region(TABLE, None, pd.DataFrame({"rate": [1]})),
            "only on a catch",
        ),
        (lambda: tags.mixing_between_groups(TABLE, by=["cohort"]), "no column 'cohort'"),
        (lambda: tags.movement(TABLE, tags.MixingRules([30])), "days at liberty"),
        (
            lambda: tags.mixing_between_groups(TABLE, rules=tags.MixingRules(period="month")),
            "dates",
        ),
        (
            lambda: tags.tags_per_thousand(TABLE, TABLE.assign(catch_n=1), "region", None, 400),
            "year",
        ),
        (lambda: tags.tags_per_thousand(TABLE, TABLE.assign(catch_n=np.nan), "region"), "catch_n"),
        (lambda: tags.analyse_tags(DATA, None, tags.TagSettings(regions="tags")), "no use for"),
        (lambda: tags.TagSettings(shedding=HALF_KEPT, shedding_form="gamma"), "none is fitted"),
        (lambda: tags.TagSettings(natural_mortality={1: 0.3}), "Name each vector"),
        (
            lambda: tags.fishing_mortality(DATA, natural_mortality=tags.NATURAL_MORTALITY),
            "one vector",
        ),
        (lambda: tags.fishing_mortality(DATA, None, pd.DataFrame({"rate": [0.5, 1]})), "two rep"),
        (lambda: tags.Shedding(HALF_KEPT.assign(xi=90)), "xi is 90"),
        (lambda: tags.with_regions(DATA), "fish-by-fish"),
    ],
)
def test_a_setting_that_cannot_act_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_a_setting_with_nothing_to_act_on_is_told(fish):
    results = tags.analyse_tags(tags.read_tags(fish({})), None, tags.TagSettings(z=0.5))
    assert any("z had no effect" in caveat for caveat in results.caveats)


def test_simulated_tags_say_so_under_any_file_name(simulated, tmp_path):
    simulated.tags[:450].drop(columns=["recapture_lon", "recapture_lat", "tagger"]).to_csv(
        tmp_path / "fish.csv", index=False
    )
    records = tags.read_tags(tmp_path / "fish.csv")
    settings = tags.TagSettings(bootstrap=0, movement=False, rules=tags.MixingRules(simulations=99))
    results = tags.analyse_tags(records, None, settings)
    assert all(map(is_simulated, [records.recaptures, records.ledger, *results.tables.values()]))
    assert "simulated" in repr(records) and "simulated" in results.report().title
    assert not sg.read_tags(simulated.tags[:5].drop(columns="data")).simulated
