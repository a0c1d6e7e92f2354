"""What means nothing must not move the index, and each column must get its true role."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import sbtgeo as sg
from sbtgeo.caveats import carried_by
from sbtgeo.errors import collected_notes
from sbtgeo.nonmember import step_trends

pytestmark = pytest.mark.filterwarnings("ignore::sbtgeo.DataWarning")

# The density of each zone (down) in each year (across). The zones have the same area.
DENSITY = np.array([[6, 4, 2, 1], [1, 1, 1, 1], [0.4, 0.7, 1.2, 2]])
TRUTH = DENSITY.sum(axis=0) / DENSITY.sum(axis=0).mean()
FORMULAS = [
    "factor(year) * {zone} + {gear} + {sst}",
    "factor(year) + (1 | year:{zone}) + {wet} + (1 | {boat})",
    "factor(year) + (1 | {label}) + {day} + {depth}",
    "ns({when}, 3) * {zone} + lon",
]
NAMES = {name: name for name in ("zone", "gear", "sst", "wet", "boat", "label", "day", "depth")}
NAMES["when"] = "when"
MISLEADING = {
    "zone": "vessel_ground",
    "gear": "area",
    "sst": "years_at_sea",
    "wet": "fleet_season",
    "boat": "year_area",
    "label": "ocean",
    "day": "weight",
    "depth": "core",
    "when": "quarter_of",
}


@cache
def logbook(seed=0, count=1500):
    """Sets from 174°E to 174°W. The fleet leaves the west, and changes its gear."""
    rng = np.random.default_rng(seed)
    year = rng.integers(0, 4, count)
    lon = 174 + 12 * rng.beta(1 + year / 8, 1.4 - year / 8)
    zone = ((lon - 174) // 4).astype(int)
    when = pd.to_datetime((2001 + year).astype(str)) + pd.to_timedelta(
        rng.integers(0, 365, count), "D"
    )
    sets = pd.DataFrame({"year": 2001 + year, "month": when.month, "when": when, "lon": lon})
    sets = sets.assign(
        lat=rng.uniform(-56, -52, count),
        zone=np.array(["west", "middle", "east"])[zone],
        label=lambda rows: rows["year"].astype(str) + rows["zone"],
        depth=2000 + 100 * lon.round(),
        day=when.day_of_year,
        wet=when.month.isin([11, 12, 1, 2]),
        gear=np.where(rng.random(count) < 0.3 + 0.1 * year, "deep", "shallow"),
        sst=rng.normal(15, 1, count),
        boat=rng.integers(0, 15, count),
        hooks=rng.integers(2000, 3000, count),
    )
    luck = rng.gamma(50, 1 / 50, count) * (rng.random(count) < 0.95)
    return sets.assign(catch_kg=DENSITY[zone, year] * sets["hooks"] * luck)


def points():
    lon, lat = np.meshgrid(np.arange(174.5, 186), np.arange(-55.5, -52))
    return pd.DataFrame({"lon": lon.ravel(), "lat": lat.ravel()})


def fit(terms, sets):
    return sg.DeltaGLM("1", terms, "log(hooks)").fit(sets)


def index_of(model, sets, **settings):
    return sg.abundance_index(model, sets, replicates=0, **settings)["index"].to_numpy()


def roles_of(terms, sets, **settings):
    index = sg.abundance_index(fit(terms, sets), sets, replicates=0, **settings)
    return {record["column"]: record["role"] for record in index.attrs["roles"]}


@pytest.fixture(scope="module", params=range(len(FORMULAS)))
def case(request):
    sets = logbook(seed=request.param)
    formula = FORMULAS[request.param]
    model = fit(formula.format(**NAMES), sets)
    with collected_notes():
        return formula, model, sets, index_of(model, sets)


def test_the_index_is_the_true_one(case):
    np.testing.assert_allclose(case[-1], TRUTH, rtol=0.05)


def test_names_the_order_of_rows_and_unused_columns_do_not_matter(case):
    formula, _, sets, right = case
    rng = np.random.default_rng(0)
    changed = sets.rename(columns=MISLEADING).sample(frac=1, random_state=1).iloc[:, ::-1]
    changed = changed.assign(
        flag=rng.choice(["JP", "KR"], len(sets)),
        half=changed["lon"] > 180,
        area_km2=np.nan,
        remark=[[] for _ in range(len(sets))],
    )
    model = fit(formula.format(**MISLEADING), changed)
    np.testing.assert_allclose(index_of(model, changed), right, rtol=1e-4)


def test_a_grid_counts_each_place_once_however_it_is_written(case):
    _, model, sets, right = case
    on_grid = index_of(model, sets, grid=points())
    np.testing.assert_allclose(on_grid, right, rtol=0.01)
    west = points().query("lon < 178")
    wrapped = points().assign(lon=(points()["lon"] + 180) % 360 - 180)
    untidy = pd.concat([west, wrapped, points()[-5:]]).assign(id=lambda rows: range(len(rows)))
    untidy["hooks"] = 100 * untidy["id"] + 1
    np.testing.assert_allclose(index_of(model, sets, grid=untidy), on_grid)
    by_year = untidy.merge(pd.DataFrame({"year": range(2001, 2005)}), how="cross")
    np.testing.assert_allclose(index_of(model, sets, grid=by_year), on_grid)


def test_the_rows_may_count_longitude_another_way(case):
    _, model, sets, right = case
    wrapped = sets.assign(lon=(sets["lon"] + 180) % 360 - 180)
    np.testing.assert_allclose(index_of(model, wrapped), right)


def test_one_mislabelled_row_changes_no_role(case):
    _, model, sets, right = case
    stray = sets.copy()
    row = stray.index[stray["catch_kg"] == 0][0]  # so that the fit itself stays the same
    other = sets[(sets["zone"] != sets["zone"][row]) & (sets["wet"] != sets["wet"][row])].iloc[0]
    for name in ("zone", "label", "wet", "day", "depth", "when"):
        stray.loc[row, name] = other[name]
    np.testing.assert_allclose(index_of(model, stray), right, rtol=0.002)


def test_each_column_gets_its_role():
    sets = logbook().assign(t=lambda rows: rows["year"] + rows["day"] / 366)
    terms = "t + zone + depth + wet + day + gear + sst + (1 | boat) + (1 | label)"
    assert roles_of(terms, sets) == {
        "year": "time",
        "month": "season",
        "t": "follows the year and month",
        "zone": "follows the place",
        "depth": "follows the place",
        "wet": "follows the month",
        "day": "follows the month",
        "label": "follows the year and zone",
        "gear": "held",
        "sst": "held",
        "boat": "held",
        "hooks": "effort",
    }


def test_a_trip_that_has_its_squares_to_itself_is_not_a_place():
    rng = np.random.default_rng(0)
    trips = pd.DataFrame({"trip": range(80), "year": rng.integers(2001, 2005, 80), "hooks": 1})
    trips = trips.assign(lon=rng.uniform(0, 110, 80), lat=rng.uniform(-50, -38, 80))
    trips = trips.assign(month=rng.integers(1, 13, 80), length=rng.normal(40, 5, 80))
    sets = trips.loc[trips.index.repeat(12)].reset_index(drop=True)
    sets = sets.assign(lon=sets["lon"] + rng.uniform(0, 2, 960), catch_kg=rng.gamma(3, 1, 960))
    roles = roles_of("factor(year) + length + (1 | trip)", sets)
    assert roles["trip"] == roles["length"] == "held"


def test_an_unclear_role_is_asked_for_and_the_answer_acts():
    sets = logbook()
    is_wrong = np.random.default_rng(0).random(len(sets)) < 0.2
    sets = sets.assign(zone=sets["zone"].mask(is_wrong & (sets["catch_kg"] == 0), "middle"))
    blurred = sets.assign(zone=sets["zone"].mask(is_wrong, "middle"))
    model = fit("factor(year) * zone", sets)
    with pytest.raises(sg.InputError, match='add roles={"zone": "place"}'):
        index_of(model, blurred)
    np.testing.assert_allclose(index_of(model, blurred, roles={"zone": "place"}), TRUTH, rtol=0.06)
    middle = index_of(model, blurred, roles={"zone": "held"})  # the commonest
    np.testing.assert_allclose(middle, DENSITY[1] / DENSITY[1].mean(), rtol=0.05)


def test_too_few_rows_to_tell_a_role_are_no_reason_to_hold_it():
    sets = logbook()[:35]
    with pytest.raises(sg.InputError, match="too few positions"):
        index_of(fit("factor(year) + (1 | year:zone)", sets), sets)


def test_a_rare_gear_with_a_trend_of_its_own_is_held():
    sets = logbook().assign(gear=lambda rows: rows.index % 20 == 0)
    assert roles_of("factor(year) * gear", sets)["gear"] == "held"


def test_a_short_season_and_a_single_year_still_show_the_roles():
    roles = roles_of("zone + day", logbook().query("month < 5 and year < 2003"))
    assert (roles["zone"], roles["day"]) == ("follows the place", "follows the month")
    assert roles_of("zone", logbook().query("year == 2001"))["zone"] == "follows the place"


def test_regions_and_seasons_without_positions_or_months_are_asked_for():
    sets = logbook().drop(columns=["lon", "lat", "month", "when"])
    model = fit("factor(year) * zone + factor(year) * wet", sets)
    with pytest.raises(sg.InputError, match="no positions"):
        index_of(model, sets)
    roles = {"zone": "place", "wet": "season"}
    with pytest.raises(sg.InputError, match='the columns "zone" and "area_km2"'):
        index_of(model, sets, roles=roles)
    grid = pd.DataFrame({"zone": ["west", "middle", "east"], "area_km2": 10})
    with pytest.raises(sg.InputError, match='no months.*"wet": "season"'):
        index_of(model, sets, grid=grid)
    np.testing.assert_allclose(index_of(model, sets, grid=grid, roles=roles), TRUTH, rtol=0.05)


def test_a_label_of_the_year_and_something_unknown_is_asked_for():
    sets = logbook().drop(columns=["zone", "depth"])
    for terms in ("label", "factor(year) + (1 | label)"):
        with pytest.raises(sg.InputError, match='"label" in the index is unclear'):
            index_of(fit(terms, sets), sets)
    sets = sets.assign(label=sets["year"].astype(str) + sets["gear"])
    table = sg.prediction_table(fit("label", sets), sets, roles={"label": ["year", "gear"]})
    assert table["gear"].nunique() == 1
    assert (table["label"] == table["year"].astype(str) + table["gear"]).all()


def test_a_label_of_an_unfished_year_and_zone_is_a_new_level():
    sets = logbook().query("year != 2003 or zone != 'east'")
    as_label = index_of(fit("factor(year) + (1 | label)", sets), sets)
    as_columns = index_of(fit("factor(year) + (1 | year:zone)", sets), sets)
    np.testing.assert_allclose(as_label, as_columns, rtol=1e-3)


def test_a_date_is_known_in_a_fishing_year_and_a_month_without_rows():
    sets = logbook().assign(year=lambda rows: rows["year"] - (rows["month"] < 7))
    sets = sets.query("2001 <= year <= 2003 and not (year == 2002 and month == 3)")
    table = sg.prediction_table(fit("when", sets), sets)
    assert (table["when"].dt.month == table["month"]).all()
    assert (table["when"].dt.year == table["year"] + (table["month"] < 7)).all()


@pytest.mark.parametrize(
    ("column", "values", "named"),
    [("zone", ["West"], "'West'"), ("month", [5, 7], "has 7,"), ("sst", [59.0], "with 59")],
)
def test_a_value_that_was_never_fitted_is_named(column, values, named):
    sets = logbook().query("month != 7")
    model = fit("factor(year) + (1 | year:zone) + month + sst", sets)
    grid = points().merge(pd.DataFrame({column: values}), how="cross")
    caveats = carried_by(sg.abundance_index(model, sets, 0, grid=grid))
    [caveat] = [each for each in caveats if each.code == "value_beyond_data"]
    assert f"In the grid, {column}" in caveat and named in caveat


def test_the_index_adds_up_the_table_and_regions_add_up_to_the_whole():
    sets = logbook()
    model = fit("factor(year) * zone + wet", sets)
    table = sg.prediction_table(model, sets, grid=points())
    assert len(table) == 4 * 12 * len(points()) and not table["note"].any()
    whole = index_of(model, sets, grid=points(), scale=False)
    per_hook = table["weight"] * table["expected"] / table["hooks"]
    np.testing.assert_allclose(whole, per_hook.groupby(table["year"]).sum())

    zone_km2 = 16 * 111.2**2 * np.cos(np.radians(54))
    np.testing.assert_allclose(whole, 0.95 * zone_km2 * DENSITY.sum(axis=0), rtol=0.05)
    parts = sg.abundance_index(model, sets, 20, grid=points(), by="zone", scale=False)
    np.testing.assert_allclose(parts.groupby("year")["index"].sum(), whole)
    np.testing.assert_allclose(parts["nominal"], parts["index"], rtol=0.1)
    assert (parts["lower"] < parts["index"]).all() and (parts["index"] < parts["upper"]).all()


def test_quarters_make_one_series_that_keeps_the_seasons_apart():
    """Only January is fished in the first quarter, which must not make that quarter lower."""
    sets = logbook().query("month not in (2, 3)")
    season = np.array([1, 2, 3, 0.5])
    sets = sets.assign(catch_kg=sets["catch_kg"] * season[(sets["month"] - 1) // 3])
    model = fit("factor(year) * zone + factor(month)", sets)
    index = sg.abundance_index(model, sets, replicates=0, by="quarter")
    assert index["quarter"].tolist() == [1, 2, 3, 4] * 4 and index["year"].is_monotonic_increasing
    right = np.outer(TRUTH, season).ravel()
    np.testing.assert_allclose(index["index"], right / right.mean(), rtol=0.06)
    [ax] = sg.plot_index(index).axes
    assert ax.lines[-1].get_xdata()[:2].tolist() == [2001.125, 2001.375]

    both = sg.abundance_index(model, sets, replicates=0, by=["zone", "wet"])
    np.testing.assert_allclose(both.groupby("zone")["index"].mean(), 1)
    assert len(sg.plot_index(both).axes) == 3


def test_the_steps_and_the_influence_use_the_same_table():
    sets = logbook().rename(columns={"sst": "years_at_sea"})
    model = fit("factor(year) + (1 | label) + years_at_sea + C(when.dt.month)", sets)
    west = points().query("lon < 178")
    checks = sg.check_model(model, sets, grid=west)
    last = checks.steps.query("step == 'Full model'")["index"]
    np.testing.assert_allclose(last, index_of(model, sets, grid=west))
    assert set(checks.influence["term"]) == {"years_at_sea", "C(when.dt.month)"}


def test_a_model_of_another_kind_gets_the_columns_that_it_uses():
    class Wrapped:
        def predict(self, frame, unknown="raise"):
            return model.predict(frame.assign(zone=frame["ground"]), unknown)

    model = fit("factor(year) * zone", logbook())
    sets = logbook().rename(columns={"zone": "ground"})
    np.testing.assert_allclose(index_of(Wrapped(), sets), index_of(model, logbook()))


def test_the_caveats_go_into_an_exported_file(tmp_path):
    index = sg.abundance_index(fit("zone", logbook()), logbook(), replicates=0)
    assert index.attrs["caveats"] == carried_by(index)
    del index.attrs["caveats"]
    sheets = pd.read_excel(sg.export(index, tmp_path / "index.xlsx").path, None, engine="calamine")
    assert any("the index is flat" in sheet.to_csv() for sheet in sheets.values())
    assert "no term for the year" in sg.plot_index(index).get_supxlabel()


@pytest.mark.parametrize(("name", "level"), [("gear", "common"), ("flag", "rich")])
def test_the_flag_with_most_catch_is_held_and_the_commonest_level_of_another_factor(name, level):
    is_rich = logbook().index % 4 == 0
    sets = logbook().assign(**{name: np.where(is_rich, "rich", "common")})
    sets["catch_kg"] *= np.where(is_rich, 10, 1)
    assert sg.prediction_table(fit(f"year + {name}", sets), sets).attrs["held"][name] == level


def on_separate_grounds(name, crossing=40):
    """One fleet fishes the west. The other fishes the rest, and is four times as good."""
    sets = logbook(count=2500)
    is_good = (sets["zone"] != "west") ^ (sets.index % crossing == 0)
    return sets.assign(**{name: is_good}, catch_kg=sets["catch_kg"] * (1 + 3 * is_good))


@pytest.mark.parametrize("name", ["flag", "fleet", "vessel"])
def test_fleets_on_separate_grounds_are_held(name):
    sets = on_separate_grounds(name)
    model = fit(f"factor(year) * zone + {name}", sets)
    np.testing.assert_allclose(index_of(model, sets), TRUTH, rtol=0.05)


@pytest.mark.parametrize("kind", [int, str])
def test_a_gear_that_comes_in_quickly_is_held_but_a_period_follows_the_year(kind):
    sets = logbook()
    is_new = (sets["year"] > 2002) | ((sets["year"] == 2002) & (sets.index % 10 == 0))
    changed = sets.assign(gps=is_new.astype(kind), catch_kg=sets["catch_kg"] * (1 + is_new))
    model = fit("factor(year) * zone + gps", changed)
    np.testing.assert_allclose(index_of(model, changed), TRUTH, rtol=0.06)
    sets = sets.assign(period=((sets["year"] > 2002) ^ (sets.index == 0)).astype(kind))
    assert roles_of("year + period", sets)["period"] == "follows the year"


@pytest.mark.parametrize("intercept", ["year:zone", "label"])
def test_the_share_of_a_year_that_nobody_fished_is_given(intercept):
    sets = logbook().query("year != 2003 or zone != 'east'")
    for main in ("", "+ zone"):
        model = fit(f"factor(year) + (1 | {intercept}) {main}", sets)
        table = sg.prediction_table(model, sets).query("year == 2003")
        amount = table["weight"] * table["expected"]
        share = amount[table["zone"] == "east"].sum() / amount.sum()
        for result in (table, sg.abundance_index(model, sets, 0), step_trends(model, sets)):
            [caveat] = [each for each in carried_by(result) if each.code == "index_new_levels"]
            assert f"is {share:.0%} of 2003." in caveat
            assert ("Add factor(zone)" in caveat) == (not main)
    whole = sg.abundance_index(fit(f"year + (1 | {intercept})", logbook()), logbook(), 0)
    assert "index_new_levels" not in [each.code for each in carried_by(whole)]


def test_a_gear_that_keeps_mostly_to_one_zone_is_no_label_of_zone_and_month():
    sets = on_separate_grounds("gear", crossing=30)
    assert "month" not in roles_of("factor(year) * zone + gear", sets)["gear"]


def test_a_region_whose_rows_visit_other_regions_is_in_doubt_but_a_slanting_border_is_not():
    def doubts(name, sets):
        table = sg.prediction_table(fit(f"factor(year) + {name}", sets), sets)
        return [each for each in carried_by(table) if each.code == "role_in_doubt"]

    sets = on_separate_grounds("gear", crossing=50)
    [caveat] = doubts("gear", sets)
    assert "2% of the rows" in caveat and 'roles={"gear": "held"}' in caveat
    assert not doubts("side", sets.assign(side=sets["lon"] + sets["lat"] > 126.2))


def test_a_covariate_that_follows_the_time_is_said_to_be_part_of_the_trend():
    sets = logbook().assign(price=lambda rows: (rows["year"] - 2000) ** 2)
    [caveat] = carried_by(sg.prediction_table(fit("price + zone", sets), sets))
    assert "price follows the year as in the data (so its effect is part of the trend)" in caveat
    assert caveat.count("trend") == 1


def test_a_grid_that_is_finer_in_one_part_is_named():
    model = fit("factor(year) * zone", logbook())
    finer = pd.concat([points(), points().query("lon < 178").eval("lon = lon + 0.25")])
    for grid, is_named in [(finer, True), (points(), False), (finer.assign(area_km2=1), False)]:
        caveats = carried_by(sg.prediction_table(model, logbook(), grid=grid))
        assert ("grid_uneven" in [each.code for each in caveats]) == is_named


@pytest.mark.parametrize(
    ("term", "is_shared"), [("wet", True), ("year:wet", False), ("ns(when, 8)", False)]
)
def test_quarters_that_share_one_trend_are_named(term, is_shared):
    index = sg.abundance_index(fit(f"year + {term}", logbook()), logbook(), 0, by="quarter")
    assert ("seasons_share_trend" in [each.code for each in carried_by(index)]) == is_shared
    assert "by year and quarter" in sg.plot_index(index).axes[0].get_title("left")


@pytest.mark.parametrize("unused", [[], ["month", "when"]])
def test_a_yearly_series_that_rises_steadily_keeps_its_own_values(unused):
    sets = logbook().drop(columns=unused)
    sets["warmth"] = sets["year"].map({2001: 10.0, 2002: 10.7, 2003: 12.3, 2004: 13.0})
    table = sg.prediction_table(fit("warmth", sets), sets)
    assert table.groupby("year")["warmth"].mean().round(6).tolist() == [10, 10.7, 12.3, 13]
