"""A caveat goes wherever its number goes: the answer, the folder, the account and every map."""

import json
import re
from pathlib import Path

import pandas as pd
import pytest
from matplotlib.text import Text

import sbtgeo as sg
from sbtgeo.caveats import Scope, Weight, about, carried_by
from sbtgeo.io.gis.map_data import read_map_data
from sbtgeo.nonmember.checks.calibration import calibration
from sbtgeo.nonmember.checks.sources import about_short_fit
from sbtgeo.nonmember.inputs.members import model_input
from sbtgeo.nonmember.report import page

pytestmark = [
    pytest.mark.filterwarnings("ignore::sbtgeo.DataWarning"),
    pytest.mark.usefixtures("quick_second_model"),
]


def estimate(members, effort, **settings):
    return sg.estimate_nonmember_catch(members, effort, **{"bootstrap": 0} | settings)


def coded(result, code):
    return [caveat for caveat in result.caveats if caveat.code == code]


def line_of(figure):
    texts = [text.get_text() for text in figure.findobj(Text) if text.get_gid() == "caveats"]
    assert len(texts) <= 1
    return " ".join("".join(texts).split())


@pytest.fixture(scope="module")
def fishery():
    return sg.simulate_fishery(years=range(2018, 2021))


@pytest.fixture(scope="module")
def result(fishery):
    """IOTC lacks 2020, and Japan fishes in area 14 without targeting SBT."""
    members = fishery.members.astype({"catch_n": float})
    idle = members["area"].eq(14) & (members["month"] % 2 == 0)
    members.loc[idle, "flag"] = "JP"
    members.loc[idle, "catch_n"] *= 0.1
    members = members.drop_duplicates(["flag", "year", "month", "cell"])
    return estimate(members, fishery.effort.query("source != 'IOTC' or year < 2020"))


@pytest.fixture(scope="module")
def farm():
    return sg.farm.estimate_farm_catch(sg.farm.read_farm(), years=[2012, 2013])


def test_the_headline_is_the_latest_complete_years(result):
    rows = result.by("year").query("effort == 'adjusted' and year < 2020")
    answer = str(result.answer())
    assert result.answer().summary.startswith("In 2018 and 2019, the latest complete years")
    for year, tonnes in rows.query("surrogate == 'TW'")[["year", "catch_t"]].to_numpy():
        assert re.search(rf"{year:.0f} +Taiwan +{tonnes:,.0f} ", answer)
    assert re.search(rf"2018–2020\* +Taiwan +{result.by()['catch_t'][0]:,.0f} ", answer)
    assert "* Incomplete or suspect in 2020." in answer


def test_a_gap_is_priced_by_what_it_does_to_the_estimate(fishery, result):
    [gap] = coded(result, "missing_effort")
    tonnes = result.by("year", "source").query("effort == 'adjusted' and surrogate == 'JP'")
    own = tonnes.query("source == 'IOTC'").set_index("year")["catch_t"]
    assert gap.effect_t == pytest.approx(own[2019], rel=0.05)
    assert f"{own.sum() / tonnes.query('year < 2020')['catch_t'].sum():.0%} of the estimate" in gap

    # Where only South Africa fished, the estimate is lost with its data.
    whole = estimate(fishery.members, fishery.effort)
    short = estimate(fishery.members.query("flag != 'ZA' or year != 2019"), fishery.effort)
    kept = short.strata.query("effort == 'adjusted'")["fate"] == "predicted"
    strata = whole.strata.query("effort == 'adjusted'")[~kept]
    lost = strata.query("surrogate == 'JP'")["catch_t"].sum()
    [gap] = coded(short, "missing_member")
    assert lost / 3 < gap.effect_t < 3 * lost


def test_a_commission_that_is_left_out_is_named_and_so_are_the_oceans(fishery):
    result = estimate(fishery.members, fishery.effort.query("source != 'IOTC'"))
    lead = result.answer().summary
    assert "in the Atlantic and Pacific Oceans alone" in lead
    assert "limit" not in lead and "set aside" not in lead
    assert "  - IOTC has no effort for 2018–2020" in str(result.answer())
    assert set(result.by("year")["missing_sources"]) == {"IOTC"} and result.whole_years == []


def test_one_ocean_on_purpose_is_named_and_lacks_no_source(fishery):
    indian = [sg.select(t, bbox=(20, -50, 140, -20)) for t in (fishery.members, fishery.effort)]
    result = estimate(*indian)
    assert "in the Indian Ocean alone" in result.answer().summary
    assert result.missing_sources == {} and result.caveats[0].code == "part_of_the_sea"


def gaps(fishery, effort):
    return sg.nonmember.check_completeness(fishery.members, effort)


def test_coverage_goes_by_the_sea_and_not_by_the_names_of_files(fishery):
    effort = fishery.effort
    by_file = effort["source"].str.lower() + effort["year"].clip(2019).astype(str)
    for names in ("everything", by_file):
        assert gaps(fishery, effort.assign(source=names)).caveats == []
    stray = effort[effort["source"] == "IOTC"][:1]
    for name in ("everything", "WCPFC"):
        rest = (
            effort.query("source == 'WCPFC'")
            if name == "WCPFC"
            else effort.query("source != 'IOTC'")
        )
        covered = gaps(fishery, pd.concat([rest, stray]).assign(source=name))
        assert covered.missing_sources["IOTC"] == [2018, 2019, 2020]


def test_a_fleets_own_file_that_ends_early_is_a_part_year(fishery):
    is_china = (fishery.effort["flag"] == "CN") & (fishery.effort["source"] == "IOTC")
    own = fishery.effort[is_china].assign(source="logbook").query("year < 2020 or month < 7")
    [caveat] = gaps(fishery, pd.concat([fishery.effort[~is_china], own])).caveats
    assert caveat == "logbook: the records end in month 6 of 2020, a part year."


def test_a_small_file_of_one_year_leaves_the_other_years_whole(fishery):
    own = fishery.effort.query("flag == 'SC' and year == 2018")[:3].assign(source="oman", flag="OM")
    covered = gaps(fishery, pd.concat([fishery.effort, own]))
    assert covered.caveats == [] and covered.missing_sources == {}


def changed(table, rows, column, factor):
    return table.assign(**{column: table[column].mask(table.eval(rows), table[column] * factor)})


@pytest.mark.parametrize(
    ("damage", "code", "years"),
    [
        (lambda m, e: (m.query("flag != 'ZA'"), e), "missing_member", (2018, 2019, 2020)),
        (
            lambda m, e: (m.query("lat < -40 or (flag == 'TW' and lat < -35)"), e),
            "missing_cells",
            (2018, 2019, 2020),
        ),
        (
            lambda m, e: (m, e.query("source != 'IOTC' or flag not in ('CN', 'SC')")),
            "missing_fleet",
            (2018, 2019, 2020),
        ),
        (
            lambda m, e: (changed(m, "flag == 'JP' and year == 2019", "catch_n", 0), e),
            "catch_unit",
            (2019,),
        ),
        (
            lambda m, e: (m, changed(e, "flag == 'CN' and year == 2019", "hooks", 10)),
            "hooks_unit",
            (2019,),
        ),
        (
            lambda m, e: (m.query("flag != 'TW' or not 20 < lon < 150"), e),
            "missing_member",
            (2018, 2019, 2020),
        ),
        (lambda m, e: (m.query("lat < -35 or year != 2019"), e), "missing_cells", (2019,)),
        (
            lambda m, e: (m, changed(e, "flag == 'CN'", "hooks", 10)),
            "hooks_unit",
            (2018, 2019, 2020),
        ),
        (lambda m, e: (m, changed(e, "index == 500", "hooks", 1000)), "hooks_unit", None),
    ],
)
def test_damage_to_one_fleet_or_one_row_is_named(fishery, damage, code, years):
    members, effort = damage(fishery.members, fishery.effort)
    named = [each.scope.years for each in coded(estimate(members, effort), code)]
    assert named and (years is None or years in named)


def test_a_short_fit_and_a_southern_limit_are_in_the_headline(fishery):
    answer = estimate(fishery.members, fishery.effort, years=[2020], south_of=-30).answer()
    assert "south of 30°S alone" in answer.summary and "set aside" not in answer.summary
    assert "fitted to only 1 year" in str(answer)


def test_real_data_that_were_cut_short_beforehand_are_a_short_fit(fishery):
    [caveat] = about_short_fit(fishery.members, [2018, 2019, 2020], simulated=False)
    assert caveat.startswith("The model was fitted to only 3 years. A short fit")
    assert about_short_fit(fishery.members, [2018, 2019, 2020], simulated=True) == []


def test_flags_given_as_iterators_hold_throughout(fishery):
    flags = {"not_in_pacific": ["TW"], "member_flags": ["JP", "KR", "TW", "AU", "NZ", "ZA"]}
    once = {name: iter(codes) for name, codes in flags.items()}
    result = estimate(fishery.members, fishery.effort, years=[2020], **once)
    assert {name: result.settings[name] for name in flags} == flags
    assert set(result.effort["flag"]) == set(fishery.truth.query("year == 2020")["flag"])


def test_caveats_survive_a_cube(result):
    of_its_model = about(result.caveats, Scope.of(models=["2023"]))
    assert carried_by(sg.from_cube(result.to_xarray()["catch_t"])) == of_its_model != []


def test_a_run_that_saved_no_caveats_is_not_called_whole(farm):
    run = sg.read_results(Path(__file__).parent.parent / "released" / "0.2.0" / "nonmember")
    account = sg.unaccounted.combine(run, farm)
    assert set(account.catch_ua_caveats["status"]) == {"unknown"}
    lead = account.answer().summary
    assert "no hooks in the Atlantic and Pacific Oceans" in lead and "catch limit" not in lead


def test_each_file_is_checked_alone(fishery, tmp_path):
    """The larger file is sound, and would hide the other in the source's median."""
    effort = fishery.effort.query("source == 'IOTC'")
    korea = effort.query("flag == 'KR'")
    sg.export(effort.query("flag != 'KR'"), tmp_path / "a.csv")
    sg.export(korea.assign(hooks=korea["hooks"] * 10), tmp_path / "b.csv")
    first = estimate(fishery.members, [sg.check(tmp_path / f"{n}.csv") for n in "ab"]).caveats[0]
    assert "b.csv has 10 times more hooks" in first and first.weight == Weight.SUSPECT


def test_one_fleet_in_the_wrong_unit_for_a_year(fishery):
    effort = fishery.effort
    wrong = effort["hooks"].mask(
        effort["flag"].eq("SC") & effort["year"].eq(2019), effort["hooks"] * 100
    )
    first = model_input(fishery.members, effort.assign(hooks=wrong)).notices[0]
    assert "Seychelles" in first and first.scope.years == (2019,)


def test_a_miss_in_all_of_a_few_cell_years_is_poor_and_chance_is_not():
    def poor(observed, probability=0.9):
        cells = pd.DataFrame(
            {"catch_kg": observed, "fitted_kg": 3000.0, "probability": probability}
        )
        cells = cells.assign(effort="adjusted", flag="JP", area=14, year=2020, cell=cells.index)
        estimate = pd.DataFrame(
            {"effort": ["adjusted"], "surrogate": "JP", "area": 14, "catch_t": 1}
        )
        return calibration(cells, estimate, ["JP"])["poor"].item()

    assert poor([200, 300, 100, 400, 250, 150]) and poor([0] * 8) and poor([9000, 11_000] * 3)
    assert not poor([200]) and not poor([0, 0, 4000, 0]) and not poor([0] * 8, probability=0.1)


@pytest.fixture(scope="module")
def flawed():
    """China's hooks of 2012 are in thousands, and 2013 ends in March."""
    fishery = sg.simulate_fishery(years=[2011, 2012, 2013])
    effort = fishery.effort.query("year < 2013 or month <= 3").copy()
    effort.loc[effort["flag"].eq("CN") & effort["year"].eq(2012), "hooks"] /= 1000
    return estimate(fishery.members, effort)


@pytest.mark.parametrize("saved", [False, True])
def test_the_account_never_passes_a_flawed_year_on_as_whole(flawed, farm, tmp_path, undrawn, saved):
    run = sg.unaccounted.read_nonmember_run(flawed.save(tmp_path)) if saved else flawed
    account = sg.unaccounted.combine(run, farm)
    assert account.catch_ua_caveats["status"].tolist() == ["whole", "suspect", "incomplete"]
    assert list(account.catch_ua) == ["Year", "LL1", "LL2", "LL3", "LL4", "Indonesia", "Australia"]
    missing = account.by_source.query("source == 'nonmember'")["missing"]
    assert missing.tolist() == ["", "suspect input", "part of the data"]
    assert account.answer().summary.startswith("Do not quote") and "thousands" in account.caveats[0]
    assert "Suspect" in line_of(account.plot("unaccounted_map"))
    whole = sg.unaccounted.combine(run, farm, complete_only=True)
    assert whole.catch_ua["Year"].tolist() == [2011]
    assert "left out the non-member catch of 2012–2013" in whole.answer().summary
    assert not any(caveat.weight == Weight.SUSPECT for caveat in whole.caveats)


def test_static_maps_have_the_caveats_on_what_they_show(result):
    cells = result.by("year", "cell").query("effort == 'adjusted'")
    japan, taiwan = (cells[cells["surrogate"] == flag] for flag in ("JP", "TW"))
    line = line_of(sg.plot(japan, "catch_t", by="year"))
    assert "no data from IOTC in 2020" in line and "times what Japan caught" in line
    assert "IOTC" not in line_of(sg.plot(sg.select(japan, years=2019), "catch_t"))
    assert "IOTC" not in line_of(
        sg.plot(
            japan.assign(year=japan["year"].replace(2020, 2021)), "catch_t", caveats=result.caveats
        )
    )
    assert "Japan" not in line_of(sg.plot(taiwan, "catch_t"))
    assert line_of(sg.plot(japan, "catch_t", view=(165, -45, 200, -20))) == ""
    assert line_of(sg.plot(japan, "catch_t", caveats="My own words.")) == "My own words."
    texts = [text.get_text() for text in sg.plot(japan, "catch_t", mean_over="year").findobj(Text)]
    assert "Catch (t) (1 of 3 years incomplete or suspect)" in texts


def test_charts_have_the_line_and_maps_dot_what_was_not_estimated(result):
    figures = page(result).figures
    assert "IOTC in 2020" in line_of(result.plot()) == line_of(figures["catch_by_year"]())
    assert "IOTC" not in line_of(figures["latest_map"]())
    assert line_of(figures["residuals"]()) == ""
    assert "Not estimated" in {text.get_text() for text in figures["catch_map"]().findobj(Text)}


def test_a_results_folder_gives_the_same_map(result, tmp_path, undrawn):
    result.save(tmp_path)
    records = json.loads((tmp_path / "run.json").read_text("utf-8"))["caveats"]
    assert {record["text"] for record in records} >= set(result.caveats)
    tables = read_map_data(tmp_path / "catch_by_cell.csv", ["catch_t"]), result.by("year", "cell")
    read, made = (
        line_of(sg.plot(table.query("effort == 'adjusted'"), "catch_t", by="surrogate"))
        for table in tables
    )
    assert read == made != ""


def test_the_real_files_are_incomplete_only_where_they_lack_iotc(real_data):
    names = ["IOTC-CELongline-1952-2014", "iotc_monthly_effort_2017_2019"]
    names += ["wcpfc_monthly_effort", "iccat_monthly_effort"]
    effort = [sg.check(real_data / "catch" / f"{name}.csv.gz") for name in names]
    members = sg.check(real_data / "catch" / "CEData_Longline.xlsx")
    result = estimate(members, effort, years=range(2007, 2021))
    weighty = [caveat for caveat in result.caveats if caveat.weight >= Weight.INCOMPLETE]
    assert {caveat.code: caveat.scope.years for caveat in weighty} == {
        "missing_effort": (2015, 2016, 2020)
    }
    assert [caveat.scope.years for caveat in coded(result, "missing_member")] == [(2020,)]
    assert {2018, 2019} <= set(result.whole_years)
    assert members.strata.query("flag == 'ZA'")["year"].max() == 2019
    assert "above the 306 t a year set aside for them if they fish like Japan" in str(
        result.answer()
    )
    assert "95% of the estimate" in weighty[0]
    poor = result.calibration.query("effort == 'adjusted' and poor")
    assert {("TW", 4), ("JP", 15)} <= set(zip(poor["surrogate"], poor["area"], strict=True))
