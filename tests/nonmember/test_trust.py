"""Calibration, the estimate without a model, other models, hidden effort and the TAC."""

import numpy as np
import pandas as pd
import pytest

import sbtgeo as sg
from sbtgeo.caveats import Scope, about
from sbtgeo.nonmember import add_terms, catch_model, model_input, read_tac
from sbtgeo.nonmember.inputs import withheld
from sbtgeo.nonmember.report import page

pytestmark = [
    pytest.mark.filterwarnings("ignore::sbtgeo.DataWarning"),
    pytest.mark.usefixtures("quick_second_model"),
]
YEARS = range(2018, 2021)


def estimate(members, effort, **settings):
    return sg.estimate_nonmember_catch(members, effort, **{"bootstrap": 0} | settings)


@pytest.fixture(scope="module")
def fishery():
    return sg.simulate_fishery(years=YEARS)


@pytest.fixture(scope="module")
def result(fishery):
    return estimate(fishery.members, fishery.effort)


@pytest.fixture(scope="module")
def indian():
    """A small fishery, for the slow models."""
    whole = sg.simulate_fishery(years=[2019, 2020])
    return [sg.select(table, bbox=(75, -50, 110, -25)) for table in (whole.members, whole.effort)]


@pytest.fixture(scope="module")
def compared(indian):
    return estimate(*indian, model="boosted", compare=True, bootstrap=50)


def test_the_rates_and_shares_by_hand(result):
    members = result.members.query("effort == 'adjusted' and flag == 'JP'")
    rates = {
        place: own["catch_kg"].sum() / own["hooks"].sum()
        for place, own in members.groupby(["cell", "quarter"])
    }
    strata = result.strata.query("effort == 'adjusted' and surrogate == 'JP'")
    rate = np.array([rates.get(at, np.nan) for at in strata[["cell", "quarter"]].itertuples(False)])
    chosen = "effort == 'adjusted' and surrogate == 'JP'"
    free, total = result.model_free().query(chosen), result.by().query(chosen)
    assert free["catch_t"].item() == pytest.approx(np.nansum(rate * strata["hooks"]) / 1000)
    supported = strata["catch_t"][~np.isnan(rate)].sum() / strata["catch_t"].sum()
    assert total["supported_share"].item() == pytest.approx(supported) and 0 < supported < 1
    sums = result.calibration.query(chosen)[["observed_t", "nonmember_t"]].sum()
    assert sums.tolist() == pytest.approx([members["catch_kg"].sum() / 1e3, *total["catch_t"]])


def test_a_model_that_fits_raises_no_doubt(result):
    other = sg.simulate_fishery(1, YEARS)
    for run in (result, estimate(other.members, other.effort)):
        found = about(run.caveats, Scope.of(models=["2023"]))
        assert not any("Do not rely" in text or "withholds" in text for text in found)


def test_a_fleet_that_does_not_target_in_one_area_is_noticed(fishery):
    members = fishery.members.assign(catch_n=fishery.members["catch_n"].astype(float))
    idle = members["area"].eq(14) & (members["month"] % 2 == 0)
    members.loc[idle, "flag"] = "JP"
    members.loc[idle, "catch_n"] *= 0.1
    members = members.drop_duplicates(["flag", "year", "month", "cell"])
    first = estimate(members, fishery.effort).caveats[0]
    assert "Do not rely" in first and "Japan" in first and "area 14 it predicts" in first


def test_the_result_does_not_depend_on_how_the_tables_are_stored(fishery, result):
    def stored(table):
        kinds = {"flag": "category", "source": "category", "year": "int16", "hooks": "Int32"}
        return table.astype(kinds).sample(frac=1, random_state=0).set_index("flag", drop=False)

    other = estimate(stored(fishery.members), stored(fishery.effort))
    pd.testing.assert_frame_equal(other.by("year", "area"), result.by("year", "area"))
    pd.testing.assert_frame_equal(other.calibration, result.calibration)


def test_each_compared_model_gives_what_it_gives_alone(indian, compared, tmp_path, undrawn):
    table = compared.by_model("year", "area")
    assert list(table)[:6] == ["model", "year", "area", "effort", "surrogate", "catch_t"]
    published = estimate(*indian)
    for name, alone in (("2023", published), ("boosted", compared)):
        right = alone.by("year", "area")["catch_t"]
        np.testing.assert_allclose(table.loc[table["model"] == name, "catch_t"], right)
    assert table["model"].unique().tolist() == ["2023", "spatial", "boosted", "fleets"]

    run = sg.unaccounted.read_nonmember_run(compared.save(tmp_path))
    farm = sg.farm.estimate_farm_catch(sg.farm.read_farm(), years=[2013])
    account = sg.unaccounted.combine(run, farm).by_source.query("source == 'nonmember'")
    most = compared.by_model("year").query("effort == 'adjusted'").groupby("year")["catch_t"].max()
    assert (account.set_index("year").loc[most.index, "upper_t"] >= most - 1e-6).all()
    assert (tmp_path / "agreement.png").is_file()


def test_the_figures_that_only_other_models_have_are_drawn(result, compared, coarse_pictures):
    figures = page(compared).figures
    further = set(figures) - set(page(result).figures)
    assert "agreement" in further
    for kind in further:
        assert figures[kind]()._repr_png_().startswith(b"\x89PNG")


def test_the_boosted_model_is_near_the_truth_seeded_and_seamless(indian, compared):
    truth = sg.simulate_fishery(years=[2019, 2020]).truth
    strata = compared.strata.query("effort == 'adjusted' and surrogate == 'TW'")
    both = strata.query("fate == 'predicted'").merge(truth, on=["flag", "year", "month", "cell"])
    assert both["catch_t"].sum() == pytest.approx(both["expected_kg"].sum() / 1000, rel=0.25)

    members, model = model_input(*indian).strata["adjusted"], compared.models["adjusted"]
    again = catch_model("boosted").fit(members[::-1], spatial=model.spatial_)
    pd.testing.assert_frame_equal(again.predict(members), model.predict(members))
    edges = add_terms(members[:2]).assign(flag="JP", year=2020, month=7, hooks=5e4, lat=-40)
    edges = edges.assign(lon=[179.999, -179.999], area=5, core=1, quarter=3)
    west, east = model.predict(edges)["expected"]
    assert west == pytest.approx(east, rel=1e-3)
    for chance in (False, True):
        total = model.draws(members, 300, chance=chance).sum(axis=1).mean()
        assert total == pytest.approx(members["catch_kg"].sum(), rel=0.03)


def strata_of(*rows, source="WCPFC"):
    table = pd.DataFrame(rows, columns=["flag", "month", "hooks"])
    table = table.assign(source=source, year=2010, cell=6235155)
    return table.assign(quarter=(table["month"] + 2) // 3)


def test_hidden_hooks_by_hand():
    """May hides 600 hooks, 200 of them New Zealand's. June shows more by flag than in all."""
    whole = strata_of(("ALL", 5, 1000), ("ALL", 6, 100), ("ALL", 7, 50))
    shown = strata_of(("CN", 5, 300), ("JP", 5, 100), ("CN", 6, 150))
    told = strata_of(("NZ", 5, 200), ("JP", 5, 80), source="CCSBT")
    hidden = withheld.hidden_effort(whole, shown, told, [2010], -20)
    assert hidden[["month", "hidden_hooks", "hooks"]].to_numpy().tolist() == [
        [5, 600, 400],
        [7, 50, 50],
    ]
    quarterly = strata_of(*(("CN", month, 100) for month in (4, 5, 6)))
    hidden = withheld.hidden_effort(whole, quarterly, told[:0], [2010], -20)
    assert hidden["hidden_hooks"].sum() == pytest.approx(1150 - 300)
    with pytest.raises(sg.InputError, match="this one has flags"):
        withheld.hidden_effort(shown, shown, told, [2010], -20)


def test_a_yearly_file_without_flags_is_compared_by_year():
    whole = strata_of(*(("ALL", month, 100) for month in range(1, 13)))
    shown = strata_of(("CN", 5, 700), ("CN", 6, 400))
    hidden = withheld.hidden_effort(whole, shown, shown[:0], [2010], -20)
    assert hidden["hidden_hooks"].sum() == pytest.approx(100)
    with pytest.raises(sg.InputError, match="Give a table"):
        withheld.hidden_effort("all.csv", shown, shown, [2010], -20)


def test_months_without_effort_do_not_make_a_file_quarterly():
    idle = [("CN", month, 0) for month in range(1, 10)]
    assert withheld.period_of(strata_of(*idle, ("CN", 10, 100))) == "monthly"


def test_catch_beyond_the_domain_is_unknown_to_a_model_that_cannot_go_there(result):
    assert result.by(domain="beyond")["catch_t"].isna().all()


def test_every_table_takes_the_keys_of_by(result, compared):
    pd.testing.assert_frame_equal(result.model_free(["year", "effort"]), result.model_free("year"))
    pd.testing.assert_frame_equal(compared.by_model(["year", "year"]), compared.by_model("year"))


def test_an_unfitted_boosted_model_says_so(result):
    with pytest.raises(sg.ModelError, match="Call fit first"):
        catch_model("boosted").predict(result.members)


@pytest.mark.parametrize("written", ["23,647", "23.647"])
def test_a_tac_with_a_thousands_mark(written):
    assert read_tac(pd.DataFrame({"year": [2027], "tac": written}))["tac_t"].iloc[-1] == 23_647


def test_hooks_that_are_withheld_give_back_their_catch(fishery, result):
    pacific = fishery.effort[fishery.effort["source"] == "WCPFC"]
    whole = pacific.groupby(["year", "month", "cell"], as_index=False)["hooks"].sum()
    short = estimate(fishery.members, fishery.effort.query("flag != 'VU'"), all_flags=whole)
    chosen = "effort == 'adjusted' and surrogate == 'JP'"
    lost = result.by("flag").query(f"{chosen} and flag == 'VU'")["catch_t"].item()
    hidden = short.hidden.query(chosen)
    assert hidden["hooks"].sum() == pytest.approx(pacific.query("flag == 'VU'")["hooks"].sum())
    assert hidden["catch_t"].sum() == pytest.approx(lost)
    assert short.by().query(chosen)["catch_t"].item() + lost == pytest.approx(
        result.by().query(chosen)["catch_t"].item()
    )
    assert short.plot("hidden_effort_map").axes


def test_the_catch_against_the_published_tac(result):
    row = result.against_tac.query("year == 2019").iloc[0]
    assert (row["tac_share"], row["allowance_share"]) == (
        row["catch_t"] / 17_647,
        row["catch_t"] / 306,
    )
    assert read_tac().set_index("year").loc[[2009, 2016], "tac_t"].tolist() == [11_810, 14_647]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ({"year": [2027], "tac_t": 21_000_000}, "Give tonnes"),
        ({"first_year": [2027, 2029], "last_year": 2029, "tac_t": 21_000}, "row 3.*earlier row"),
        ({"year": [2027], "tac_t": 21_000, "allowance_t": 306_000}, "more than the TAC"),
    ],
)
def test_a_wrong_tac_is_refused(rows, message):
    with pytest.raises(sg.InputError, match=message):
        read_tac(pd.DataFrame(rows))
