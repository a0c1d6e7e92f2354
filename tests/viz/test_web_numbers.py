"""The page's numbers, downloads and copied code, against select, summarise and plot."""

import io
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from matplotlib.colors import to_hex
from PIL import Image

import sbtgeo as sg
from sbtgeo.viz.style import Picture

pytestmark = pytest.mark.filterwarnings("ignore::sbtgeo.DataWarning")

VALUES = ["catch_t", "catch_t_per_1000_hooks", "hooks"]
NAMES = {"CN": "China", "NA": "Namibia", "VU": "Vanuatu"}
BOXES = [(165, -60, -170, -50), (-80, -55, -60, -45), (150, -60, 175, -45), None]
VIEWS = [
    "from=2016&to=2019&years=mean&only.flag=NA&only.flag=CN&only.quarter=3",
    "value=catch_t_per_1000_hooks&compare=flag&side=CN&side=NA&as=beside",
    "compare=surrogate&side=TW&side=JP&as=difference&only.month=1&only.month=2",
    "places=areas&only.surrogate=TW&only.source=IOTC&from=2017",
]


def same(actual, expected):
    np.testing.assert_allclose(np.asarray(actual, float), np.asarray(expected, float), rtol=1e-9)


def random_selection(strata, random):
    """An address, and its rows."""

    def some(options):
        return random.permutation(options)[: random.integers(1, len(options) + 1)].tolist()

    first, last = sorted(random.choice([2015, 2016, 2017, 2019, 2020], 2, replace=False))
    offered = {"flag": list(NAMES), "month": range(1, 13), "area": [6, 7, 10, 12]}
    offered |= {"quarter": [1, 2, 3, 4], "source": ["IOTC", "WCPFC"]}
    only = {name: some(options) for name, options in offered.items() if random.random() < 0.4}
    only["surrogate"] = [random.choice(["JP", "TW"])]
    rows = sg.select(strata, years=range(first, last + 1), months=only.get("month"))
    rows = rows.assign(quarter=(rows["month"] + 2) // 3)
    for name in {"quarter", "source", "surrogate"} & set(only):
        rows = rows[rows[name].isin(only[name])]
    years = rows["year"].nunique()
    rows = sg.select(rows, flags=only.get("flag"), areas=only.get("area"))
    parts = [f"only.{name}={value}" for name, values in only.items() for value in values]
    return "&".join([f"from={first}&to={last}", *parts]), rows, years


def test_random_selections_agree_with_summarise(drive, strata):
    page, random = drive(sg.explore(strata, VALUES[:2])), np.random.default_rng(0)
    checked = 0
    for turn in range(14):
        address, rows, years = random_selection(strata, random)
        box, value, is_mean = BOXES[turn % 4], VALUES[turn % 3], turn % 5 < 2
        address += f"&value={value}" + "&years=mean" * is_mean
        page.go(address + (f"&box={','.join(map(str, box))}" if box else ""))
        # A place's mean is over the same years as the map's, whether or not it was fished in each.
        years = years if is_mean else 1
        divisors = pd.Series([years, 1, years], VALUES)
        is_empty, rows = rows.empty, sg.select(rows, bbox=box)
        assert page.page.get_by_text("No rows match").is_visible() == is_empty
        if rows.empty:
            assert np.isnan(page.totals()[value]).all()
            continue
        checked += 1
        totals = page.totals()
        same(
            [totals[name][0] for name in VALUES], sg.summarise(rows, [])[VALUES].iloc[0] / divisors
        )
        flags = sg.summarise(rows, "flag").replace(NAMES).set_index("flag")[VALUES] / divisors
        same(page.table("flag").sort_index()[VALUES], flags)
        if box:
            yearly, bars = sg.summarise(rows, "year").set_index("year"), page.bars(".sbt-panel")
            same(bars, yearly[value].reindex(bars.index))
        else:
            areas = sg.summarise(rows, "area", mean_over="year" if is_mean else None)
            same(page.table("area")[value].sort_values(), areas[value].sort_values())
        if turn < 4:
            keys = ["year", "month", "flag", "source", "surrogate", "cell"]
            saved, expected = (sg.summarise(table, keys) for table in (page.csv(), rows))
            assert saved[keys].to_numpy().tolist() == expected[keys].to_numpy().tolist()
            same(saved[VALUES], expected[VALUES])
    assert checked >= 10


def test_the_time_bar_has_every_year_and_marks_those_that_lack_a_source(drive, strata):
    page = drive(sg.explore(strata, "catch_t"))
    yearly = sg.summarise(strata.query("surrogate == 'JP'"), "year").set_index("year")["catch_t"]
    same(page.bars(".sbt-time"), yearly.reindex(range(2015, 2021)))
    same(page.totals()["catch_t"], [yearly.sum()])
    assert page.page.locator(".sbt-lacking").get_attribute("data-year") == "2020"
    assert page.text(".sbt-caveat") == "Incomplete: no data from IOTC in 2020."
    for address in ("to=2019", "only.source=WCPFC"):
        page.go(address)
        assert page.page.locator(".sbt-caveat").count() == 0


def test_alternatives_and_intervals_are_never_added(drive):
    keys = {"year": [2019, 2020], "flag": ["CN", "VU"], "model": ["a", "b"], "case": [1, 2]}
    table = pd.MultiIndex.from_product(keys.values(), names=list(keys)).to_frame(index=False)
    table = table.assign(cell=6250175, catch_t=2.0**table.index, upper_t=table.index + 0.5)
    page = drive(sg.explore(table, ["catch_t", "upper_t"], by="case"))
    page.go("only.model=b&only.model=a&only.case=2&only.case=1")
    chosen = table.query("model == 'b' and case == 2")
    same(page.totals()["catch_t"], [chosen["catch_t"].sum()])
    assert "cannot be added" in page.text(".sbt-totals")
    assert page.csv()["upper_t"].tolist() == chosen["upper_t"].tolist()

    page.choose("Variable", "Upper (t)")
    page.choose("Flag", "Vanuatu")
    assert page.text(".sbt-choices").startswith("2020 ")
    same(page.totals()["upper_t"], chosen.query("year == 2020 and flag == 'VU'")["upper_t"])


def test_a_mean_over_alternatives_agrees_with_summarise(drive, strata):
    means = ["year", "surrogate"]
    page = drive(sg.explore(strata, "catch_t", mean_over=means))
    same(page.totals()["catch_t"], sg.summarise(strata, [], mean_over=means)["catch_t"])


def printed_colours(picture, panel):
    """The colour of each shape of a static map, by a position just off its middle."""
    fills = next(each for each in picture.axes[panel].collections if each.get_gid() == "values")
    spots = [shapely.Polygon(path.vertices).representative_point() for path in fills.get_paths()]
    colours = map(to_hex, fills.get_facecolor())
    return {(spot.x + 0.9, spot.y + 0.9): c for spot, c in zip(spots, colours, strict=True)}


def test_copied_code_draws_the_same_colours(drive, strata, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    saved = []
    monkeypatch.setattr(Picture, "savefig", lambda self, *_, **__: saved.append(self))
    monkeypatch.setattr("sbtgeo.report.page.Report.write", lambda *_: None)
    page = drive(sg.explore(strata.query("cell % 1000 >= 150"), VALUES[:2], title='A "b" \\ ミ'))
    for address in VIEWS:
        page.go(f"{address}&layers=00&view=145,-62,215,-43")
        for_python, for_set = copied(page, "Copy as Python"), copied(page, "Copy as map set")
        exec(for_python, {})
        Path("maps.toml").write_text(for_set, "utf-8")
        run = cli("maps", "maps.toml", "--out", "out")
        assert run.code == 0, run.err
        for panel in range(1 + ("beside" in address)):
            from_python, from_set = (printed_colours(picture, panel) for picture in saved[-2:])
            assert from_python == from_set
            at_sea = {spot: {colour} for spot, colour in from_python.items() if sea(spot)}
            assert len(at_sea) >= 2
            assert page.colours(at_sea, panel) == list(at_sea.values())


def sea(spot):
    return not (165 < spot[0] < 172 and spot[1] > -48)  # New Zealand is drawn over its cells


def copied(page, button):
    """The code, once the table that it reads is saved."""
    page.page.get_by_text(button).dispatch_event("click")
    code = page.page.locator("textarea").input_value()
    if "Python" in button:
        name, content = page.download("Save the table that it reads")
        Path(name).write_bytes(content)
    page.page.keyboard.press("Escape")
    return code


def test_copied_code_keeps_a_model_whose_name_is_a_number(drive, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(Picture, "savefig", lambda *_, **__: None)
    table = pd.DataFrame({"cell": 6250175, "model": ["2023", "fleets"], "catch_t": [1.0, 2.0]})
    page = drive(sg.explore(table, "catch_t", subtitle="Not observed.", draws=[[1, 2], [2, 3]]))
    code = copied(page, "Copy as Python")
    exec(code, names := {})
    assert names["rows"]["catch_t"].tolist() == [1]
    assert "Not observed." in code
    assert "result.select(...).by(model=...)" in code
    Path("maps.toml").write_text(copied(page, "Copy as map set"), "utf-8")
    assert cli("maps", "maps.toml", "--out", "out").code == 0


def test_copied_code_draws_a_tables_own_shapes(drive, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    boxes = [shapely.box(170, -58, 190, -50), shapely.box(150, -58, 170, -50)] * 2
    zones = gpd.GeoDataFrame(
        {"zone": ["a", "b"] * 2, "case": list("xxyy")}, geometry=boxes, crs=4326
    )
    page = drive(sg.explore(zones.assign(score=[1, 9, 4, 2.5]), "score", by="case", overlays=[]))
    page.choose("Case", "y")
    assert page.csv().to_dict("list") == {"case": ["y", "y"], "score": [4, 2.5], "zone": ["a", "b"]}
    exec(copied(page, "Copy as Python"), names := {})
    printed = printed_colours(names["picture"], 0)
    assert page.colours(printed) == [{colour} for colour in printed.values()]
    Path("maps.toml").write_text(copied(page, "Copy as map set"), "utf-8")
    assert cli("maps", "maps.toml", "--out", "out").code == 0
    from_set, from_python = (np.asarray(Image.open(at)) for at in ("out/score.png", "score.png"))
    np.testing.assert_array_equal(from_set[:-80], from_python[:-80])  # all but the source line


def test_the_picture_has_the_map_and_room_for_its_words(drive):
    cells = pd.DataFrame({"cell": [6250175, 6350175], "catch_t": [1.0, 900]})
    pictures = []
    for words in ({}, {"title": "A long title. " * 20, "source": "A long source. " * 40}):
        page = drive(sg.explore(cells, "catch_t", **words))
        pictures.append(Image.open(io.BytesIO(page.download("Download PNG")[1])).convert("RGB"))
    areas = {"#" + bytes(rgb).hex(): count for count, rgb in pictures[0].getcolors(1 << 20)}
    for [colour] in page.colours([(178, -53), (183, -53)]):
        assert areas[colour] > 10_000
    assert pictures[1].height > pictures[0].height + 150


def test_a_new_address_is_not_overwritten_by_the_view_before_it(drive, strata):
    page = drive(sg.explore(strata, VALUES[:2]))
    page.go(f"value={VALUES[0]}")
    # The page writes its address after a pause. Here that pause ends just as a new one is given.
    address = page.page.evaluate(
        """hash => {
            const [usual, waiting] = [window.setTimeout, []];
            window.setTimeout = task => waiting.push(task) && 0;
            dispatchEvent(new Event("resize"));
            window.setTimeout = usual;
            location.hash = hash;
            waiting.forEach(task => task());
            return [waiting.length > 0, location.hash];
        }""",
        f"value={VALUES[1]}",
    )
    assert address == [True, f"#value={VALUES[1]}"]
