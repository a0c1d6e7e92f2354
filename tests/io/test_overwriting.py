"""An export never costs the user a file that was there before."""

from contextlib import contextmanager

import pandas as pd
import pytest
import xlsxwriter

import sbtgeo as sg

pytestmark = pytest.mark.filterwarnings("ignore::sbtgeo.DataWarning")

CELLS = sg.grid(-50, -30).assign(hooks=lambda cells: 1000 + cells.index**2 / 7)


@contextmanager
def disk_with_room_for(size):
    resource = pytest.importorskip("resource")
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, usual[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize(
    "suffix", ["tif", "nc", "gpkg", "geojson", "shp", "parquet", "csv", "xlsx"]
)
def test_a_full_disk_leaves_the_earlier_file_and_is_named(tmp_path, suffix):
    path = tmp_path / f"cells.{suffix}"
    sg.export(CELLS, path)
    before = contents(tmp_path)
    largest = max(map(len, before.values()))
    for room in (largest // 2, largest - 20):
        with disk_with_room_for(room), pytest.raises(sg.InputError, match="cannot be written"):
            sg.export(CELLS, path)
        assert contents(tmp_path) == before


def test_other_layers_of_a_geopackage_stay(tmp_path):
    path = tmp_path / "project.gpkg"
    sg.areas().to_file(path, layer="regions")
    for rows in (9, 4):
        sg.export(CELLS[:rows], path)
    assert [len(sg.read_layer_file(path, name)) for name in ("regions", "project")] == [15, 4]


def test_a_workbook_with_other_sheets_is_refused(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "t.xlsx") as book:
        book.add_worksheet("data"), book.add_worksheet("my notes")
    before = contents(tmp_path)
    with pytest.raises(sg.InputError, match="my notes, which would be lost"):
        sg.export(pd.DataFrame({"hooks": [1]}), tmp_path / "t.xlsx")
    assert contents(tmp_path) == before
