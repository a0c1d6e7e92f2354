"""The fleets model as every run's second answer, and the answer that shows both."""

import re
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text

import sbtgeo as sg
from sbtgeo.caveats import Caveat, Weight, carried_by
from sbtgeo.errors import warn
from sbtgeo.nonmember.report.trust import HELD_OUT_ERROR
from sbtgeo.simulate.fleets import simulate_fleets

pytestmark = pytest.mark.filterwarnings("ignore::sbtgeo.DataWarning")
RELEASED = Path(__file__).parent.parent / "released" / "0.3.0"
JAPAN = "effort == 'adjusted' and surrogate == 'JP'"


@pytest.fixture(scope="module")
def fishery():
    """Japan also fishes north of 35°S, where it hardly targets SBT."""
    return simulate_fleets(years=range(2018, 2021), skill="targeting")


@pytest.fixture(scope="module")
def result(fishery):
    return sg.estimate_nonmember_catch(fishery.members, fishery.effort, bootstrap=40)


@pytest.fixture(scope="module")
def indian():
    whole = sg.simulate_fishery(years=[2019, 2020])
    return [sg.select(table, bbox=(60, -50, 110, -25)) for table in (whole.members, whole.effort)]


def texts_of(figure):
    return " ".join(text.get_text() for text in figure.findobj(Text))


def test_the_fleets_model_finds_what_japan_does_catch(fishery, result):
    strata = result.strata.query(f"{JAPAN} and fate == 'predicted'")
    keys = ["surrogate", "source", "flag", "year", "month", "cell"]
    true_t = strata.merge(fishery.truth, on=keys)["expected_kg"].sum() / 1000
    fleets = result.by(model="fleets").query(JAPAN).iloc[0]
    assert fleets["catch_t"] == pytest.approx(true_t, rel=0.25)
    assert fleets["lower_t"] < true_t < fleets["upper_t"]
    assert result.by().query(JAPAN)["catch_t"].item() > fleets["catch_t"]


def test_it_is_fitted_when_first_needed_and_as_the_runs_own_would_be(indian):
    result = sg.estimate_nonmember_catch(*indian, bootstrap=20)
    result.by("year"), result.select(areas=8).by(), repr(result)
    assert not result.second.is_tried
    alone = sg.estimate_nonmember_catch(*indian, model="fleets", bootstrap=20)
    pd.testing.assert_frame_equal(result.by("area", model="fleets"), alone.by("area"))
    assert alone.by_model()["model"].unique().tolist() == ["fleets"]
    with pytest.raises(sg.InputError, match="2023.*fleets"):
        result.by(model="spatial")


@pytest.mark.parametrize("rows", ["lat < 0", "lat == -37.5"], ids=["fitted", "not fitted"])
def test_the_early_answer_is_the_answer_of_the_whole_run(indian, rows, request):
    tables = [table.query(rows) for table in indian]
    if rows == "lat < 0":
        request.getfixturevalue("quick_second_model")
    answers = []
    early = sg.estimate_nonmember_catch(*tables, bootstrap=20, on_answer=answers.append)
    late = sg.estimate_nonmember_catch(*tables, bootstrap=20)
    [answer] = answers
    assert answer.fragment() == late.answer().fragment() == early.answer().fragment()
    assert list(early.caveats) == list(late.caveats)
    assert np.isfinite(early.draws).all()
    pd.testing.assert_frame_equal(early.by_model("area"), late.by_model("area"))


def test_the_command_answers_before_it_writes_a_file(
    indian, cli, tmp_path, monkeypatch, quick_second_model
):
    def full_disk(*_, **__):
        raise sg.InputError("The disk is full.")

    monkeypatch.setattr(sg.nonmember.NonmemberCatch, "save", full_disk)
    arguments = ["nonmember", "--bootstrap", 0, "--jobs", 1, "--out", tmp_path / "out"]
    for name, table in zip(("members", "effort"), indian, strict=True):
        table.drop(columns=["geometry", "data"]).to_csv(tmp_path / f"{name}.csv")
        arguments += [f"--{name}", tmp_path / f"{name}.csv"]
    outcome = cli(*arguments)
    assert (outcome.code, outcome.err.splitlines()[-1]) == (2, "Error: The disk is full.")
    assert "Fleets model" in outcome.out
    assert "Report:" not in outcome.out
    assert "Simulated" not in outcome.out

    (tmp_path / "simulated_tac.csv").write_text("year,tac_t\n2030,20000\n", "utf-8")
    assert cli(*arguments, "--tac", tmp_path / "simulated_tac.csv").out.startswith("Simulated")


def test_a_run_goes_on_without_it_and_says_so(indian, tmp_path, undrawn):
    """One row of cells has no spline of latitude."""
    members, effort = (table[table["lat"] == -37.5] for table in indian)
    result = sg.estimate_nonmember_catch(members, effort, bootstrap=0)
    for run in (result, sg.read_results(result.save(tmp_path))):
        assert "The fleets model could not be fitted" in str(run.answer())
        assert "no_second_model" in [caveat.code for caveat in run.caveats]
        assert run.by_model()["model"].unique().tolist() == ["2023"]
        with pytest.raises(sg.ModelError, match="could not be fitted"):
            run.by(model="fleets")


def test_it_is_saved_with_the_run_and_does_not_move_the_account(result, tmp_path, undrawn):
    folder = result.save(tmp_path)
    again = sg.read_results(folder)
    assert again.second.is_tried and again.caveats == result.caveats
    assert [c.effect_t for c in again.caveats] == [c.effect_t for c in result.caveats]
    pd.testing.assert_frame_equal(again.by_model("flag"), result.by_model("flag"))
    assert set(pd.read_csv(folder / "catch_by_model.csv")["model"]) == {"2023", "fleets"}

    farm = sg.farm.estimate_farm_catch(sg.farm.read_farm(), years=[2013])
    account = sg.unaccounted.combine(sg.unaccounted.read_nonmember_run(folder), farm)
    assert account.models == [] and not any("fleets model" in text for text in account.caveats)

    shutil.rmtree(folder / "state")
    assert str(sg.read_results(folder).answer()) == str(result.answer())


def test_runs_of_the_last_release_gain_it():
    run = sg.read_results(RELEASED / "compared")
    then = pd.read_csv(RELEASED / "compared" / "catch_by_model.csv", dtype={"model": "str"})
    now = run.by_model("year", "area")
    assert now["model"].unique().tolist() == ["2023", "spatial", "boosted", "fleets"]
    pd.testing.assert_frame_equal(now[then.columns][: len(then)], then, check_dtype=False)
    assert "inferred" in [caveat.code for caveat in run.caveats]


def test_the_answer_is_a_finding_a_table_and_three_caveats(result):
    answer = str(result.answer())
    rows = result.by_model("year").query("effort == 'adjusted' and year > 2018")
    for row in [*rows.itertuples(), *result.by_model().query("effort == 'adjusted'").itertuples()]:
        assert f"{row.catch_t:,.0f} ({row.lower_t:,.0f}–{row.upper_t:,.0f})" in answer
    caveats = re.findall(r"^  - (.*)", answer, re.MULTILINE)
    assert len(caveats) == 3 and len(" ".join(caveats).split()) <= 80
    assert len(answer.split()) < 220
    assert result.answer().warnings == result.caveats
    page = result.answer().fragment().replace("&#39;", "'")
    assert all(caveat in page for caveat in result.caveats)


@pytest.mark.parametrize(
    ("pick", "finding"),
    [
        (lambda rows: rows["lower_t"].min() - 1, "was above the .* like Taiwan or Japan"),
        (lambda rows: rows["upper_t"].max() + 1, "was below the .* like Taiwan or Japan"),
        (
            lambda rows: rows.query("surrogate == 'JP'")["upper_t"].max() - 1,
            "was below the .* like Taiwan, and may be above or below it if they fish like Japan",
        ),
    ],
)
def test_the_finding_holds_for_every_interval_under_it(result, pick, finding):
    rows = result.by_model("year").query("effort == 'adjusted' and year > 2018")
    tac = result.tac.assign(nonmember_allowance_t=np.round(pick(rows)))
    assert re.search(finding, replace(result, tac=tac).answer().summary)


def test_without_an_allowance_the_finding_is_a_share_of_the_limit(result):
    most = result.by_model("year").query("effort == 'adjusted' and year > 2018")["catch_t"].max()
    tac = result.tac.assign(nonmember_allowance_t=np.nan)
    assert f"{most / 17_647:.1%} of the global" in replace(result, tac=tac).answer().summary


def test_the_first_map_is_of_a_model_that_fits_where_the_catch_lies(indian):
    members, effort = indian
    bycatch = members.query("flag == 'TW' and area == 14").assign(flag="JP")
    bycatch["catch_n"] = bycatch["catch_n"].clip(upper=1)  # Japan does not target SBT here
    result = sg.estimate_nonmember_catch(pd.concat([members, bycatch]), effort, bootstrap=0)
    poor = next(c for c in result.caveats if c.code == "poor_fit" and "JP" in c.scope.surrogates)
    assert poor.weight == Weight.DOUBTFUL
    first = texts_of(result.plot("latest_map"))
    assert "fleets model" in first and poor.short not in first
    assert poor.short in texts_of(sg.plot(result.by("cell").query(JAPAN), "catch_t"))
    assert poor not in carried_by(result.by("cell", model="fleets"))
    cells = result.by_model("cell").query(JAPAN)
    assert poor.short not in texts_of(sg.plot(cells.query("model == 'fleets'"), "catch_t"))
    assert poor.short not in texts_of(sg.plot(result.by("cell").query(JAPAN), "hooks"))

    sound = sg.estimate_nonmember_catch(*indian, bootstrap=0)
    assert "published model" in texts_of(sound.plot("latest_map"))


def test_the_held_out_figures_that_the_report_quotes(real_data):
    names = ["IOTC-CELongline-1952-2014", "iotc_monthly_effort_2017_2019"]
    names += ["wcpfc_monthly_effort", "iccat_monthly_effort"]
    effort = [sg.check(real_data / "catch" / f"{name}.csv.gz") for name in names]
    members = sg.check(real_data / "catch" / "CEData_Longline.xlsx")
    models = list(HELD_OUT_ERROR)
    compared = sg.compare_models(
        members, effort, range(2007, 2021), models=models, folds="cell_year"
    )
    scores = compared.scores.set_index("model")
    assert scores["area_error"].round(2).to_dict() == HELD_OUT_ERROR
    assert scores.loc["fleets", "tweedie_deviance"] < 58
    assert 0.95 < scores.loc["fleets", "total_ratio"] < 1.05


def test_a_doubt_about_a_compared_model_is_not_laid_on_the_runs_model(
    monkeypatch, quick_second_model
):
    class Doubtful(sg.DeltaGLM):
        def fit(self, *arguments):
            warn(Caveat("It stopped at a bound.", "at_bound", Weight.DOUBTFUL, "At a bound"))
            return super().fit(*arguments)

    def named(name, family=None, seed=0):
        return (Doubtful if name == "spatial" else sg.DeltaGLM)("C(flag)", "C(flag)")

    monkeypatch.setattr("sbtgeo.nonmember.estimate.catch_model", named)
    fishery = sg.simulate_fishery(years=[2020])
    run = sg.estimate_nonmember_catch(fishery.members, fishery.effort, bootstrap=0, compare=True)
    [doubt] = [caveat for caveat in run.caveats if caveat.code == "at_bound"]
    assert doubt.startswith("In the spatial model") and doubt.weight == Weight.ASSUMED
    assert doubt in carried_by(run.by(model="spatial"))
    assert doubt not in carried_by(run.by())
