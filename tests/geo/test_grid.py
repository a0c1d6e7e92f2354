import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given, strategies as st

import sbtgeo as sg
from sbtgeo.geo import cells
from sbtgeo.geo.land import is_landlocked
from sbtgeo.geo.longitudes import rewrap, wrap

longitudes = st.floats(-180, 360) | st.integers(-36, 72).map(lambda n: 5.0 * n)
latitudes = st.floats(-89.9, 90) | st.integers(-17, 18).map(lambda n: 5.0 * n)


@pytest.mark.parametrize(
    ("lon", "lat", "cell", "area"),
    [
        (151.2, -36.4, 6235150, 4),
        (150, -40, 6240150, 7),  # a cell owns its north and west edges
        (149.999999, -39.999999, 6235145, 4),
        (180, -35, 6335175, 5),
        (-180, -35, 6335175, 5),
        (190, -45, 6345165, 12),
        (0, 0, 6200000, 11),
        (-0.1, 0.1, 6400000, 0),
        (10, -60, 6260010, 0),
        (10, -90, 6285010, 0),
    ],
)
def test_known_positions(lon, lat, cell, area):
    assert sg.locate([lon], [lat]).iloc[0].tolist() == [cell, area]


@given(longitudes, latitudes)
def test_a_point_lies_in_its_cell(lon, lat):
    west, south, east, north = cells.polygons(cells.cell_at(lon, lat))[0].bounds
    assert west <= wrap(lon) < east
    assert south < lat <= north


def test_every_code_names_its_own_centre():
    assert len(set(cells.CODES)) == 36 * 72
    assert (cells.cell_at(*cells.centres(cells.CODES)) == cells.CODES).all()


def test_areas_tile_the_band():
    areas = sg.areas()
    assert areas["area"].tolist() == list(range(1, 16))
    assert areas.is_valid.all()
    assert areas.crs == sg.grid().crs == "EPSG:4326"
    assert shapely.area(areas.geometry.to_numpy()).sum() == 360 * 60
    assert areas.union_all().equals(shapely.box(-180, -60, 180, 0))
    assert sg.grid().dissolve("area").geom_equals(areas.set_index("area")).all()


@given(st.floats(-400, 400), st.floats(1, 300), st.sampled_from([-180, -70, 0]))
def test_rewrapping_keeps_area(west, width, seam):
    moved = rewrap(shapely.box(west, -50, west + width, -40), seam)
    assert moved.area == pytest.approx(10 * width)
    assert seam <= moved.bounds[0] <= moved.bounds[2] <= seam + 360


@pytest.mark.parametrize(
    ("lon", "lat", "message"),
    [
        ([-36], [151], "not a latitude"),
        ([np.nan], [0], "no position"),
        ([1, 2], [0], "one of each"),
    ],
)
def test_bad_positions(lon, lat, message):
    with pytest.raises(sg.InputError, match=message):
        sg.locate(lon, lat)


def test_land():
    assert sg.land().is_valid.all()
    assert is_landlocked([6220130, 6235150]).tolist() == [True, False]


def test_agrees_with_the_publishers_area_codes(real_data):
    sheet = pd.read_excel(real_data / "catch/CEData_Longline.xlsx", engine="calamine")
    sheet = sheet[sheet["LATITUDE"] <= 0]
    ours = sg.locate(sheet["LONGITUDE"], sheet["LATITUDE"])["area"]
    assert len(ours) == 45_231
    assert (ours == sheet.filter(like="STATISTICAL").squeeze()).all()
