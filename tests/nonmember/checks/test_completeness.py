"""A lost or rescaled block is named in its own year, with about its true tonnes."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.patches import Rectangle

import sbtgeo as sg
from sbtgeo.caveats import Weight
from sbtgeo.nonmember import check_completeness
from sbtgeo.nonmember.checks.search import search_hooks

pytestmark = [
    pytest.mark.filterwarnings("ignore::sbtgeo.DataWarning"),
    pytest.mark.usefixtures("quick_second_model"),
]
YEARS = range(2018, 2021)


def plain(strata):
    return pd.DataFrame(strata.drop(columns="geometry"))


def estimate(members, effort):
    return sg.estimate_nonmember_catch(members, effort, bootstrap=0)


def tonnes(result, year):
    return result.by("year").query("effort == 'adjusted' and year == @year")["catch_t"].max()


def on_the_data(result):
    return [caveat for caveat in result.caveats if caveat.weight >= Weight.DOUBTFUL]


def scaled(table, rows, factor):
    return table.assign(hooks=table["hooks"].mask(table.eval(rows), table["hooks"] * factor))


@pytest.fixture(scope="module")
def data():
    fishery = sg.simulate_fishery(years=YEARS)
    return plain(fishery.members), plain(fishery.effort)


@pytest.fixture(scope="module")
def sound(data):
    return estimate(*data)


@pytest.fixture(scope="module")
def without_china(data):
    members, effort = data
    return estimate(members, effort.query("flag != 'CN' or source != 'IOTC' or year != 2020"))


@pytest.fixture(scope="module")
def long_effort():
    return plain(sg.simulate_fishery(years=range(2014, 2021)).effort)


def test_a_fleet_that_may_have_left_is_a_question_with_its_tonnes(sound, without_china):
    [question] = on_the_data(without_china)
    assert question.startswith("China has no effort in the Indian Ocean south of 20°S in 2020. At")
    assert question.endswith("Did it fish?") and question.code == "questioned_effort"
    lost = tonnes(sound, 2020) - tonnes(without_china, 2020)
    assert lost / 2 < question.effect_t < 2 * lost
    assert without_china.whole_years == list(YEARS)


def test_the_answer_marks_a_year_that_is_in_question(without_china):
    answer = str(without_china.answer())
    assert "2020†" in answer and "2019†" not in answer
    assert "† In question" in answer and "China has no effort" in answer


@pytest.mark.parametrize(
    ("report", "lost", "code", "words"),
    [
        (0, "area == 14", "missing_cells", "nothing in area 14 of the Indian Ocean in 2019"),
        (0, "20 < lon < 141 and 4 <= month <= 9", "part_year", "April–September of 2019"),
        (1, "source == 'IOTC' and month > 5", "part_year", "June–December of 2019"),
        (1, "source == 'IOTC' and flag in ('CN', 'SC') and month > 6", "questioned_effort", "July"),
    ],
)
def test_a_lost_block_is_named_and_priced(data, sound, report, lost, code, words):
    tables = list(data)
    tables[report] = tables[report].query(f"not (year == 2019 and {lost})")
    result = estimate(*(table.sample(frac=1, random_state=0) for table in tables))
    first = on_the_data(result)[0]
    assert (first.code, first.scope.years) == (code, (2019,)) and words in first
    moved = abs(tonnes(sound, 2019) - tonnes(result, 2019))
    assert moved / 3 < first.effect_t < 3 * moved
    assert (2019 in result.whole_years) == (code == "questioned_effort")
    assert {2018, 2020} <= set(result.whole_years)


def test_a_gap_that_hardly_moves_the_estimate_is_only_in_the_table(data):
    members, effort = data
    result = estimate(members, effort.query("flag != 'UY' or year != 2019"))
    assert on_the_data(result) == []
    [row] = result.completeness.query("fleet == 'UY'").itertuples()
    assert (row.year, row.hooks, row.verdict) == (2019, 0, "small")


def test_a_gap_in_every_year_is_named_though_it_cannot_be_priced(data):
    members, effort = data
    result = estimate(members.query("area not in (2, 14)"), effort)
    first = on_the_data(result)[0]
    assert first.code == "missing_cells" and first.effect_t is None and result.whole_years == []


def test_a_doubled_file_is_told_from_another_unit(data):
    members, effort = data
    for factor, cause in ((2, "given twice"), (3, "another unit"), (100, "another unit")):
        doubled = scaled(effort, "source == 'IOTC' and year == 2019", factor)
        first = sg.nonmember.model_input(members, doubled).notices[0]
        assert f"has {factor} times more hooks" in first and cause in first
        assert first.scope.years == (2019,)


def test_the_report_that_steps_is_the_one_that_is_blamed(data):
    members, effort = data
    search = search_hooks(scaled(members, "area == 8 and year == 2019", 0.1), effort, YEARS)
    [slip] = [finding for finding in search.findings if finding.is_rescaled]
    assert (slip.report, slip.year, slip.block.place.area) == ("members", 2019, 8)
    assert slip.factor == pytest.approx(0.1)


@pytest.mark.parametrize("growth", [1.9, 1 / 1.9])
def test_a_smooth_trend_passes(long_effort, growth):
    """The fleet's strata are alike in every year but for their size."""
    one_year = long_effort.query("flag == 'SC' and year == 2017")
    trend = [
        one_year.assign(year=year, hooks=one_year["hooks"] * growth ** (year - 2017))
        for year in range(2014, 2021)
    ]
    assert check_completeness(effort=pd.concat(trend)).caveats == []


@pytest.mark.parametrize("wrong", [(2014,), (2016, 2017), (2016, 2017, 2018, 2019, 2020)])
def test_a_wrong_unit_is_blamed_on_the_wrong_years(long_effort, wrong):
    effort = scaled(long_effort, f"flag == 'SC' and year in {list(wrong)}", 0.01)
    [slip] = [each for each in check_completeness(effort=effort).caveats if "Seychelles" in each]
    assert (slip.code, slip.scope.years) == ("hooks_unit", wrong)


def test_a_question_goes_only_with_the_catch_that_it_is_about(without_china):
    def is_asked(**conditions):
        return any(
            c.code == "questioned_effort" for c in without_china.select(**conditions).caveats
        )

    assert is_asked(flags="CN") and is_asked(areas=14)
    assert not is_asked(flags="SC") and not is_asked(bbox=(150, -50, 180, -20))


def test_the_same_gap_in_two_years_does_not_hide_itself(long_effort):
    effort = long_effort.query("not (flag == 'SC' and year >= 2019 and month > 5)")
    [question] = check_completeness(effort=effort).caveats
    assert question.scope.years == (2019, 2020) and "June–December" in question


def test_growth_does_not_hide_a_new_unit(long_effort):
    """The fleet fishes in three times as many strata from 2018, when its unit changes."""
    own = long_effort.query("flag == 'SC'")
    own = pd.concat([own.query("year < 2018")[::3], own.query("year >= 2018")])
    effort = pd.concat([long_effort.query("flag != 'SC'"), scaled(own, "year >= 2018", 0.1)])
    first = check_completeness(effort=effort).caveats[0]
    assert first.scope.years == (2018, 2019, 2020) and "another unit" in first


def test_a_spike_is_not_blamed_on_the_last_year(long_effort):
    """The fleet reports in finer strata in 2020, which is no step from 2018."""
    usual = long_effort.query("flag == 'SC' and year == 2017")
    years = [usual.assign(year=year) for year in (2016, 2017, 2018)]
    years.append(usual.assign(year=2019, hooks=usual["hooks"] * 2.4))
    years += [usual.assign(year=2020, hooks=usual["hooks"] / 3, source=name) for name in "abc"]
    [question] = check_completeness(effort=pd.concat(years)).caveats
    assert question.scope.years == (2019,) and "2.4 times more" in question


@pytest.mark.parametrize("months", [3, 12])
def test_effort_by_quarter_or_year_is_compared_over_that_period(data, months):
    members, effort = data
    effort = effort.assign(period=(effort["month"] - 1) // months)
    sums = effort.groupby(["source", "flag", "year", "cell", "period"], as_index=False)[
        "hooks"
    ].sum()
    spread = pd.concat(
        sums.assign(month=sums["period"] * months + month + 1, hooks=sums["hooks"] / months)
        for month in range(months)
    ).reset_index(drop=True)

    def slips(effort):
        notices = sg.nonmember.model_input(members, effort).notices
        return [each.scope.years for each in notices if each.code == "hooks_unit"]

    assert slips(spread) == []
    assert slips(scaled(spread, "source == 'IOTC' and year == 2019", 2)) == [(2019,)]


def test_effort_without_members_is_asked_about_and_not_called_incomplete(long_effort):
    effort = long_effort.query("flag in ('CN', 'SC') and not (year == 2017 and area == 14)")
    weights = {caveat.weight for caveat in check_completeness(effort=effort).caveats}
    assert weights == {Weight.DOUBTFUL}


def test_the_totals_of_blocks_are_the_sums_of_their_strata(data):
    ocean = search_hooks(*data, YEARS, gaps=False).oceans["Indian"]
    totals = ocean.blocks.total(ocean.effort, ocean.effort.hooks)
    rng = np.random.default_rng(0)
    for *index, year in rng.integers(totals.shape, size=(200, 4)).tolist():
        rows = ocean.effort.within(ocean.blocks.block(*index), [ocean.blocks.years[year]])
        assert totals[(*index, year)] == pytest.approx(ocean.effort.hooks[rows].sum())


def test_the_picture_outlines_the_question_and_its_bars_sum_to_the_estimate(without_china):
    hooks, bars = without_china.plot("completeness").axes[:2]
    [box] = [patch for patch in hooks.patches if isinstance(patch, Rectangle)]
    row = round(box.get_y() + 0.5)
    assert (box.get_x(), box.get_width(), box.get_height()) == (2020, 1, 1)
    assert hooks.get_yticklabels()[row].get_text() == "China"
    assert sum(bar.get_width() for bar in bars.patches) == pytest.approx(1)


def test_a_saved_run_keeps_the_check(without_china, tmp_path, undrawn):
    without_china.save(tmp_path)
    saved = pd.read_csv(tmp_path / "completeness.csv")
    assert saved.query("verdict == 'question'")["fleet"].tolist() == ["CN"]
    again = sg.read_results(tmp_path)
    pd.testing.assert_frame_equal(again.hooks_by_quarter, without_china.hooks_by_quarter)


def test_one_report_alone_is_checked_by_its_hooks(data):
    members, _ = data
    assert "No gap or step" in repr(check_completeness(members))
    found = check_completeness(members.query("year != 2019 or month < 7"))
    assert found.caveats[0].code == "part_year" and len(found.plot().axes) == 2
    with pytest.raises(sg.InputError, match="no hooks south of 20°S in 1999"):
        check_completeness(members, years=[1999])
