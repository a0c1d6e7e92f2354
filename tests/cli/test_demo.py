"""The folder that ``sbtgeo demo`` wrote. It takes over a minute to make, so it is made outside."""

import json
import os
from pathlib import Path

import pandas as pd
import pytest

from sbtgeo.cli import COMMANDS


@pytest.fixture
def demo():
    if "SBTGEO_DEMO" not in os.environ:
        pytest.skip("set SBTGEO_DEMO to a folder that sbtgeo demo wrote")
    return Path(os.environ["SBTGEO_DEMO"])


def test_the_demo_has_every_released_file_and_column(demo):
    for released in (Path(__file__).parent.parent / "released").glob("*/columns.json"):
        for name, columns in json.loads(released.read_text("utf-8")).items():
            assert (demo / name).is_file()
            if columns:
                now = list(pd.read_csv(demo / name, nrows=0))
                assert [column for column in now if column in columns] == columns, name


def test_the_index_links_every_report_and_each_says_if_it_is_simulated(demo, open_page):
    links = [
        card.get_attribute("href")
        for card in open_page(demo / "index.html").locator("a.card").all()
    ]
    assert links == [f"{name}/report.html" for name in COMMANDS[1:7]]
    for link in links:
        page, folder = open_page(demo / link), (demo / link).parent
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        simulated = json.loads((folder / "run.json").read_text("utf-8"))["simulated"]
        assert (
            ("simulated" in page.title())
            == simulated
            == (folder.name in ("nonmember", "validate", "unaccounted"))
        )
        if simulated:
            assert all(
                "data" in table.read_text("utf-8").partition("\n")[0].split(",")
                for table in folder.glob("*.csv")
            )
