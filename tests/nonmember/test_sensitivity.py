"""Each row of the sensitivity table is what a run with that one choice changed gives."""

import numpy as np
import pandas as pd
import pytest

import sbtgeo as sg
from sbtgeo.nonmember.fitting import sensitivity

pytestmark = pytest.mark.filterwarnings("ignore::sbtgeo.DataWarning")


@pytest.fixture(scope="module")
def inputs():
    whole = sg.simulate_fishery(years=[2019, 2020])
    return [sg.select(table, bbox=(75, -50, 105, -25)) for table in (whole.members, whole.effort)]


@pytest.fixture(scope="module")
def result(inputs):
    return sg.estimate_nonmember_catch(*inputs, bootstrap=0, sensitivity=True)


def row(result, choice, value):
    table = result.sensitivity
    return table.loc[(table["choice"] == choice) & (table["value"] == value), "catch_t"]


def test_each_choice_equals_its_own_run(inputs, result):
    members, effort = inputs
    lighter = pd.DataFrame({"flag": ["JP", "KR", "TW"], "mean_kg": [46.8, 46.48, 26.0]})
    without = {"members": members.query("flag != 'KR'"), "effort": effort.query("flag != 'KR'")}
    for choice, value, settings in [
        ("as run", "as run", {}),
        ("family", "lognormal", {"family": "lognormal"}),
        ("model", "2019", {"model": "2019"}),
        ("model", "fleets", {"model": "fleets"}),
        ("model", "spatial", {"model": "spatial"}),
        ("mean weights", "20% lighter", {"weights": lighter}),
        ("member left out", "Korea", without),
    ]:
        given = {"members": members, "effort": effort, "bootstrap": 0} | settings
        alone = sg.estimate_nonmember_catch(**given).by("year").query("effort == 'adjusted'")
        np.testing.assert_allclose(row(result, choice, value), alone["catch_t"], rtol=1e-6)


def test_each_half_of_the_years_is_fitted_alone(monkeypatch):
    every_variant = sensitivity._variants

    def by_years_alone(recipe, run):
        return [variant for variant in every_variant(recipe, run) if variant[0] == "years"]

    monkeypatch.setattr(sensitivity, "_variants", by_years_alone)
    whole = sg.simulate_fishery(years=range(2017, 2021))
    inputs = [sg.select(table, bbox=(75, -50, 105, -25)) for table in (whole.members, whole.effort)]
    halves = row(
        sg.estimate_nonmember_catch(*inputs, bootstrap=0, sensitivity=True),
        "years",
        "each half alone",
    )
    late = sg.estimate_nonmember_catch(*inputs, [2019, 2020], bootstrap=0).by("year")
    np.testing.assert_allclose(halves[4:], late.query("effort == 'adjusted'")["catch_t"])


def test_the_domain_rules_by_hand(result):
    members = result.members.query("effort == 'adjusted'")
    months = members[["year", "month", "cell"]].drop_duplicates()
    same = result.strata.query("effort == 'adjusted'").merge(months)["catch_t"].sum()
    assert row(result, "domain", "same month").sum() == pytest.approx(same)
    widening = [row(result, "domain", value).sum() for value in ("any quarter", "any time")]
    assert same < row(result, "as run", "as run").sum() < widening[0] <= widening[1]


def test_unadjusted_effort_is_one_of_the_choices(result):
    own = result.by("year").query("effort == 'unadjusted'")["catch_t"]
    np.testing.assert_allclose(row(result, "effort", "unadjusted"), own)


def test_the_headline_and_the_chart_give_the_range(result, quick_second_model):
    totals = result.sensitivity.query("surrogate == 'JP'").groupby(["choice", "value"])["catch_t"]
    totals = totals.sum()
    assert f"{totals.min():,.0f}–{totals.max():,.0f} t like Japan" in str(result.answer())
    japan = result.plot("sensitivity").axes[1]
    assert sorted(bar.get_x() + bar.get_width() for bar in japan.patches) == pytest.approx(
        sorted(totals.drop("as run"))
    )
    assert list(result.tables["sensitivity"])[:5] == [
        "choice",
        "value",
        "year",
        "surrogate",
        "catch_t",
    ]
