import folium
import geopandas as gpd
import pandas as pd
import pytest
import shapely

from sbtgeo import grid
from sbtgeo.report.page import Report
from sbtgeo.viz.web import explore

EAST, WEST = 6250175, 6350175  # 50–55°S, either side of 180°
CATCH = pd.DataFrame(
    {
        "cell": [EAST, WEST, EAST, EAST],
        "year": [2020, 2020, 2019, 2020],
        "surrogate": ["JP", "JP", "JP", "TW"],
        "catch_t": [1234.6, 0, 0.5, 77],
        "hooks": [10, 20, 30, 10],
        "extrapolated": [False, True, False, False],
    }
)


@pytest.fixture
def in_report(tmp_path, open_page):
    """The frame of a report that holds this map. Any request, error or dialog fails the test."""

    def show(web_map, title="Maps"):
        report = Report(title)
        report.map(lambda: web_map, title)
        report.write(tmp_path)
        page = open_page(tmp_path / "report.html")
        logged = []
        page.on("console", lambda line: line.type == "error" and logged.append(line.text))
        page.reload()
        frame = page.frames[1]
        frame.wait_for_selector(".sbt-shape", state="attached")
        assert logged == []
        return frame

    return show


def tooltip(frame, place=0):
    frame.locator(".sbt-legend").hover()
    frame.wait_for_selector(".leaflet-tooltip", state="detached")
    frame.locator(".sbt-shape").nth(place).hover()
    return frame.locator(".leaflet-tooltip").inner_text().split("\n")


def fills(frame):
    return [shape.get_attribute("fill") for shape in frame.locator(".sbt-shape").all()]


def test_a_report_draws_land_and_cells_that_meet_at_180(in_report):
    frame = in_report(explore(CATCH, "catch_t", hatch="extrapolated", view="tasman"))
    east, west = (shape.bounding_box() for shape in frame.locator(".sbt-shape").all())
    assert west["x"] == pytest.approx(east["x"] + east["width"], abs=3)
    assert west["width"] == pytest.approx(east["width"], abs=2)
    assert east["width"] > 20
    assert frame.locator(".sbt-land").bounding_box()["width"] > 200
    assert frame.locator(".sbt-hatched").bounding_box()["x"] == pytest.approx(west["x"], abs=3)
    assert {"No data", "0", "Extrapolated"} <= set(
        frame.locator(".sbt-legend span").all_inner_texts()
    )


def test_menus_change_the_cells_and_their_tooltips(in_report):
    frame = in_report(explore(CATCH, ["catch_t", "hooks"]))
    where = "50–55°S, 175–180°E, area 6"
    assert tooltip(frame) == [where, "2020, JP", "Catch (t): 1,235", "Hooks: 10"]
    latest = fills(frame)

    frame.get_by_label("Year").select_option(label="2019")
    assert tooltip(frame) == [where, "2019, JP", "Catch (t): 0.5", "Hooks: 30"]
    [earlier] = fills(frame)
    assert earlier not in latest

    frame.get_by_label("Variable").select_option(label="Hooks")
    assert fills(frame) != [earlier]
    assert frame.locator(".sbt-legend strong").inner_text() == "Hooks"

    frame.get_by_label("Surrogate").select_option(label="TW")
    assert fills(frame) == []
    frame.get_by_label("Year").select_option(label="2020")
    assert tooltip(frame)[2] == "Catch (t): 77"


def test_every_cell_stays_in_view_on_paper_and_after_being_hidden(in_report):
    frame = in_report(explore(grid(-45, -40).assign(hooks=1), "hooks"))
    in_view = """() => {
        const map = document.querySelector(".folium-map").getBoundingClientRect();
        const shapes = [...document.querySelectorAll(".sbt-shape")];
        const cells = shapes.map(shape => shape.getBoundingClientRect());
        const seen = cells.filter(c => c.width > 5 && c.left >= map.left && c.right <= map.right);
        return seen.length === 72 && map.width;
    }"""
    for display in ("none", "block"):
        frame.frame_element().evaluate("(frame, how) => frame.style.display = how", display)
        frame.page.wait_for_timeout(100)
    assert frame.evaluate(in_view) > 900
    frame.evaluate(f"addEventListener('beforeprint', () => window.printed = ({in_view})())")
    frame.page.pdf()
    assert 600 < frame.evaluate("window.printed") < 178 / 25.4 * 96  # A4 within its margins


def test_overlays_switch_on_and_off(in_report):
    frame = in_report(explore(CATCH, "catch_t"))
    assert frame.locator(".sbt-name").count() == 15
    frame.get_by_label("Statistical areas").uncheck()
    frame.get_by_label("Convention areas").check()
    assert frame.locator(".sbt-name").all_text_contents() == ["ICCAT", "IOTC", "WCPFC", "IATTC"]


@pytest.mark.parametrize(
    "text", ["</script><b>", "=1+1", "{{ 7 * 7 }} {% if", "<!--<script>\"'&amp;"]
)
def test_users_text_stays_text(in_report, text):
    zone = gpd.GeoDataFrame({"name": [text]}, geometry=[shapely.box(100, -50, 120, -40)], crs=4326)
    table = zone.assign(flag=text, score=1)
    frame = in_report(
        explore(table, {"score": text}, by="flag", title=text, source=text, overlays=zone), text
    )
    assert tooltip(frame) == [text, text, f"{text}: 1"]
    assert (
        frame.locator(".sbt-title").inner_text()
        == frame.locator(".sbt-name").text_content()
        == text
    )
    assert frame.page.locator("h1").inner_text() == text
    assert frame.locator("b").count() == 0


def test_a_line_from_179e_to_179w_is_two_degrees_long(in_report):
    shapes = [shapely.LineString([(179, -50), (-179, -50.5)]), shapely.box(160, -55, 170, -50)]
    frame = in_report(
        explore(gpd.GeoDataFrame({"fish": [3, 4]}, geometry=shapes, crs=4326), "fish")
    )
    widths = frame.eval_on_selector_all(
        ".sbt-shape", "all => all.map(each => each.getBBox().width)"
    )
    assert 10 * min(widths) / max(widths) == pytest.approx(2, abs=0.1)


def test_a_saved_map_works_alone_and_takes_foliums_own_layers(tmp_path, open_page):
    web_map = explore(CATCH, "catch_t")
    folium.CircleMarker([-52, 177], class_name="mine").add_to(web_map)
    web_map.save(tmp_path / "map.html")
    page = open_page(tmp_path / "map.html")
    assert page.locator(".sbt-shape").count() == 2
    assert page.locator(".leaflet-overlay-pane path").count() == 1


def test_geometry_is_stored_once_however_many_years():
    def page(years):
        table = pd.DataFrame(grid(-50, -20)).merge(pd.DataFrame({"year": years}), how="cross")
        return explore(table.assign(catch_t=table.index / 7), "catch_t").get_root().render()

    one, fifty = page([2020]), page(range(1971, 2021))
    assert one.count('"Polygon"') == fifty.count('"Polygon"')
    assert len(fifty) < 700_000
