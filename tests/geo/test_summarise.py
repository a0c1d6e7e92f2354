import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given, settings, strategies as st
from pyproj import Geod

from sbtgeo import DataWarning, InputError, grid, land, plot, select
from sbtgeo.geo.measures import centre_of_gravity, neighbours
from sbtgeo.geo.sea import sea_area
from sbtgeo.geo.summary import summarise

OPEN_SEA = 6240100  # 40–45°S, 100–105°E
BIGHT = 6230130  # 30–35°S, 130–135°E, with land in the north


def geodesic_km2(shape):
    return abs(Geod(ellps="WGS84").geometry_area_perimeter(shape.segmentize(0.01))[0]) / 1e6


def layer(*boxes):
    shapes = [shapely.box(*box) for box in boxes]
    return gpd.GeoDataFrame({"name": list("abcdef")[: len(boxes)]}, geometry=shapes, crs=4326)


def test_sets_on_borders_fall_in_one_cell_each():
    sets = pd.DataFrame({"lon": [150, 180, -180], "lat": -40, "hooks": [1, 2, 4]})
    actual = summarise(sets)
    assert dict(zip(actual["cell"], actual["hooks"], strict=True)) == {6240150: 1, 6340175: 6}
    assert actual["area"].tolist() == [7, 6]
    assert actual.geometry[0].bounds == (150, -45, 155, -40)


def test_a_rate_is_summed_catch_over_summed_effort_where_both_are_known():
    strata = pd.DataFrame(
        {"cell": OPEN_SEA, "hooks": [1000, 9000, np.nan, 500], "catch_n": [10, 0, 7, np.nan]}
    )
    with pytest.warns(DataWarning, match="1 rows have no (hooks|catch_n)"):
        actual = summarise(strata).iloc[0]
    assert (actual["hooks"], actual["catch_n"], actual["catch_n_per_1000_hooks"]) == (10_500, 17, 1)


def test_unknown_is_not_zero_and_intervals_are_not_summed():
    strata = pd.DataFrame(
        {"cell": OPEN_SEA, "hooks": np.nan, "hours_searched": [1, 3], "catch_kg": 6, "upper_t": 1}
    )
    actual = summarise(strata)
    assert actual["hooks"].isna().all()
    assert actual["catch_kg_per_hour"].item() == 3
    assert "upper_t" not in actual


def test_rows_outside_the_areas_or_without_a_key_are_kept():
    sets = pd.DataFrame({"lon": 151, "lat": [-36, 10, 10], "flag": ["JP", "JP", None], "hooks": 1})
    actual = summarise(sets, ["area", "flag"])
    assert actual["area"].tolist() == [0, 0, 4]
    assert actual.geometry.contains(shapely.Point(151, 10)).tolist() == [True, True, False]


def test_groups_without_a_place_get_the_cells_that_they_cover():
    strata = pd.DataFrame(
        {"year": [2020, 2019, 2020], "cell": [OPEN_SEA, BIGHT, BIGHT], "hooks": 1}
    )
    assert shapely.area(summarise(strata, "year").geometry.to_numpy()).tolist() == [25, 50]
    again = summarise(summarise(strata, ["area", "year"]), [])
    assert again["hooks"].item() == 3
    assert again.geometry[0].bounds == (60, -60, 140, -30)


def test_alternatives_are_never_added():
    catch = pd.DataFrame({"cell": OPEN_SEA, "surrogate": ["JP", "TW"], "catch_t": [10, 2]})
    with pytest.raises(InputError, match="JP and TW, which are alternatives"):
        summarise(catch)
    assert summarise(catch, mean_over="surrogate")["catch_t"].item() == 6


def test_a_mean_over_years_counts_the_years_in_which_a_cell_was_not_fished():
    catch = pd.DataFrame({"cell": [OPEN_SEA, BIGHT], "year": [2019, 2020], "catch_t": [10, 4]})
    assert summarise(catch, mean_over="year")["catch_t"].tolist() == [2, 5]


def test_vessels_are_never_overcounted():
    sets = pd.DataFrame({"cell": OPEN_SEA, "month": [1, 1, 2], "vessel": list("aba"), "hooks": 1})
    monthly = summarise(sets, ["cell", "month"])
    assert monthly["vessels"].tolist() == [2, 1]
    assert summarise(monthly)["vessels"].item() == summarise(sets)["vessels"].item() == 2


def test_sea_area_agrees_with_geodesic_polygons():
    bight = shapely.box(130, -35, 135, -30).difference(land().cx[130:135, -35:-30].union_all())
    expected = [geodesic_km2(shapely.box(100, -45, 105, -40)), geodesic_km2(bight)]
    assert sea_area([OPEN_SEA, BIGHT]) == pytest.approx(expected, rel=1e-6)


def test_a_cut_cell_is_shared_by_true_area():
    north, south = (100, -42.5, 105, -40), (100, -45, 105, -42.5)
    strata = pd.DataFrame({"cell": [OPEN_SEA], "hooks": 1000, "catch_n": 5})
    actual = summarise(strata, polygons=layer(north, south))
    areas = np.array([geodesic_km2(shapely.box(*box)) for box in (north, south)])
    assert actual["hooks"].to_numpy() == pytest.approx(1000 * areas / areas.sum())
    assert actual["catch_n_per_1000_hooks"].tolist() == pytest.approx([5, 5])


def test_land_gets_no_share_unless_there_is_no_sea():
    strata = pd.DataFrame({"cell": [BIGHT, 6225130], "hooks": [10, 1]})
    actual = summarise(strata, polygons=layer((130, -31, 135, -25), (130, -35, 135, -31)))
    assert actual["hooks"].tolist() == pytest.approx([1, 10])


@settings(max_examples=10)
@given(st.floats(141, 199), st.floats(-49, -31))
def test_polygons_that_tile_a_region_conserve_its_totals(lon, lat):
    strata = grid().query("(lon > 140 or lon < -160) and -50 < lat < -30")
    strata = strata.assign(hooks=np.arange(len(strata)) + 1.0)
    corners = [(140, -50), (200, -50), (200, -30), (140, -30)]
    fan = [shapely.Polygon([(lon, lat), corners[i - 1], corners[i]]) for i in range(4)]
    actual = summarise(strata, polygons=gpd.GeoSeries(fan, crs=4326))
    assert actual["hooks"].sum() == pytest.approx(strata["hooks"].sum(), rel=1e-7)
    assert actual.attrs["outside"] == {"hooks": 0}


def test_a_point_on_a_shared_border_counts_once():
    sets = pd.DataFrame({"lon": [175, 180, -180, 176], "lat": [-41, -41, -41, -44], "hooks": 1})
    boxes = [
        (170, -44, 175, -40),
        (175, -44, 180, -40),
        (-180, -44, -170, -40),
        (170, -50, 190, -44),
    ]
    actual = summarise(sets, polygons=layer(*boxes))
    assert dict(zip(actual["name"], actual["hooks"], strict=True)) == {"b": 1, "c": 2, "d": 1}


def test_what_is_outside_or_counted_twice_is_reported():
    strata = pd.DataFrame({"cell": [OPEN_SEA], "hooks": 100})
    with pytest.warns(DataWarning, match="Outside every polygon.*hooks 80"):
        actual = summarise(strata, polygons=layer((100, -45, 101, -40)))
    assert actual["hooks"].item() + actual.attrs["outside"]["hooks"] == pytest.approx(100)
    with pytest.warns(DataWarning, match="overlap"):
        summarise(strata, polygons=layer((100, -45, 105, -40), (100, -45, 101, -40)))


def test_overlap_is_reported_even_within_part_of_a_cell():
    strata = pd.DataFrame({"cell": [OPEN_SEA], "hooks": 100})
    with pytest.warns(DataWarning) as caught:
        actual = summarise(strata, polygons=layer((100, -45, 102, -40), (101, -45, 103, -40)))
    assert actual.attrs["outside"]["hooks"] == pytest.approx(40)
    assert "overlap" in str(caught[-1].message)


def test_points_in_another_crs():
    points = gpd.GeoSeries.from_xy([151, -179], [-36, -41], crs=4326).to_crs(3832)
    actual = summarise(gpd.GeoDataFrame({"hooks": [1, 2]}, geometry=points))
    assert actual["cell"].tolist() == [6235150, 6340175]


def test_neighbours_are_the_cells_that_touch_on_a_cylinder():
    band = grid(-90, 90).set_index("cell")
    pairs = neighbours(band.index, corners=True)
    one, other = (band.loc[pairs[side], ["lon", "lat"]].to_numpy() for side in pairs)
    assert set(abs(one - other)[:, 0]) == {0, 5, 355}
    assert set(abs(one - other)[:, 1]) == {0, 5}
    assert len(pairs.drop_duplicates()) == 72 * (34 * 8 + 2 * 5)


@given(st.floats(-180, 179))
def test_the_centre_of_gravity_turns_with_the_distribution(lon):
    sets = pd.DataFrame({"year": 2020, "lon": np.array([lon - 40, lon, lon + 40]) % 360})
    actual = centre_of_gravity(sets.assign(lat=[-30, -45, -30], catch_n=[1, 4, 1]), "catch_n")
    assert (actual["lon"].item() - lon + 180) % 360 == pytest.approx(180)
    assert actual["lat"].item() == pytest.approx(-40)


def test_an_even_ring_has_a_latitude_but_no_longitude():
    ring = grid(-45, -40).assign(year=2020, catch_n=1)
    actual = centre_of_gravity(ring, "catch_n").iloc[0]
    assert np.isnan(actual["lon"])
    assert (actual["lat"], actual["concentration"]) == pytest.approx((-42.5, 0))
    assert actual.geometry is None


def test_a_share_of_the_catch_is_not_a_share_of_the_cell():
    grounds = pd.DataFrame({"year": 2010, "cell": [6240080, 6240085], "share": [0.25, 0.75]})
    grounds = grounds.assign(catch_t=400 * grounds["share"], upper_t=500 * grounds["share"])
    region = shapely.box(80, -45, 87.5, -40)
    with pytest.warns(DataWarning, match="Outside every polygon"):
        assert summarise(grounds, polygons=region)["catch_t"].item() == pytest.approx(250)
    cut = select(grounds, within=region, cut="share")
    assert cut[["share", "catch_t", "upper_t"]].iloc[1].tolist() == pytest.approx(
        [0.375, 150, 187.5]
    )
    with pytest.raises(InputError, match="cut twice"):
        summarise(cut, polygons=region)


def test_totals_are_not_added_to_their_parts_nor_bounds_to_each_other():
    table = pd.DataFrame({"source": ["farm", "total"], "area": 3, "selected_t": 5, "upper_t": 9})
    with pytest.raises(InputError, match="total beside its parts"):
        summarise(table, "area")
    with pytest.warns(DataWarning, match="not an interval"):
        summarise(table, "source", totals="upper_t")


@pytest.fixture
def five_years():
    """One cell fished in every year, and another in 2018 alone."""
    return pd.DataFrame(
        {
            "cell": [6235150] * 5 + [6240080],
            "flag": ["JP"] * 5 + ["CN"],
            "year": [2016, 2017, 2018, 2019, 2020, 2018],
            "catch_t": 10.0,
        }
    )


@pytest.mark.filterwarnings("ignore:The mean is over")
@pytest.mark.parametrize("place", [{"areas": 8}, {"flags": "CN"}, {"bbox": (70, -50, 90, -30)}])
def test_a_mean_per_year_counts_the_years_that_a_selection_left_empty(five_years, place):
    def mean(rows):
        return summarise(rows, mean_over="year")["catch_t"].item()

    chosen = select(five_years, **place)
    with pytest.warns(DataWarning, match="over 5 values of year, of which 4 had no rows"):
        assert mean(chosen) == mean(summarise(chosen, ["year", "cell"])) == 2
    assert mean(select(chosen, years="2018:2019")) == 5
    assert mean(select(five_years, years="2018:2019", **place)) == 5
    texts = [text.get_text() for text in plot(chosen, "catch_t", mean_over="year").texts]
    assert any("Mean over 2016–2020" in text for text in texts)


def test_a_selection_that_pandas_has_cut_further_says_what_it_divides_by(five_years):
    chosen = select(five_years, flags="JP")
    assert summarise(chosen.query("year > 2018"), mean_over="year")["catch_t"].item() == 10
    five_years.loc[1, ["cell", "flag"]] = 6240080, "CN"
    cut = select(five_years, flags="JP").query("year < 2019")
    with pytest.warns(DataWarning, match="counts only the 2 values of year"):
        assert summarise(cut, mean_over="year")["catch_t"].item() == 10


@pytest.mark.parametrize(
    "written",
    [
        lambda rows: rows.assign(month=[np.nan, 1, 2, 2, 3, 4]),
        lambda rows: rows.assign(month=pd.array([None] * 6, "Int64")),
        lambda rows: rows.astype({"year": str}),
        lambda rows: rows.assign(date=pd.to_datetime(rows.pop("year").astype(str), format="%Y")),
    ],
    ids=["a blank month", "no months", "text", "dates"],
)
@pytest.mark.parametrize(("flag", "mean"), [("JP", 10), ("CN", 2)])
def test_a_selection_keeps_its_years_however_they_are_written(five_years, written, flag, mean):
    chosen = select(written(five_years), flags=flag)
    assert summarise(chosen, mean_over="year")["catch_t"].item() == mean
