"""Positions to cells, logbooks to cells, and the map command at two sizes.

Targets: ``locate`` 20 times as fast as ``geopandas.sjoin`` on 5 million points, and 10 million
logbook sets summarised in 30 s and 2 GB.
"""

import sys
import tempfile
import warnings
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
from measure import command_cost, python_cost, real_data, show, timed

import sbtgeo as sg

POINTS, SETS = 5_000_000, 10_000_000
MAP_SET = """format_version = 1
defaults = { data = "strata.csv", value = "catch_n" }
map = [{ name = "flags", by = "flag" }, { name = "polar", view = "polar" }]
"""
KEYS = ["flag", "year", "month", "cell"]


def positions(count: int) -> tuple[np.ndarray, np.ndarray]:
    random = np.random.default_rng(0)
    return random.uniform(-180, 180, count), random.uniform(-60, 0, count)


def locating() -> None:
    lon, lat = positions(POINTS)
    grid = sg.grid()[["cell", "area", "geometry"]]
    points = gpd.GeoDataFrame(geometry=gpd.points_from_xy(lon, lat), crs=grid.crs)
    ours, located = timed(lambda: sg.locate(lon, lat), repeats=3)
    theirs, joined = timed(lambda: gpd.sjoin(points, grid))
    same = (joined[["cell", "area"]].sort_index() == located).all(axis=1).mean()
    row = {"locate_s": ours, "sjoin_s": theirs, "times_faster": theirs / ours, "agree": same}
    show(f"{POINTS:,} points (sjoin's time leaves out making the points)", [row])


def logbook(count: int) -> pd.DataFrame:
    lon, lat = positions(count)
    random = np.random.default_rng(1)
    return pd.DataFrame(
        {
            "flag": pd.array(["AU", "JP", "KR", "TW"]).take(random.integers(0, 4, count)),
            "year": random.integers(2007, 2021, count),
            "month": random.integers(1, 13, count),
            "lon": lon.round(3),
            "lat": lat.round(3),
            "hooks": random.integers(1500, 3500, count),
            "catch_n": random.poisson(4, count),
        },
        copy=False,
    )


def aggregate(path: str, hooks: str) -> None:
    """Run in a process of its own, so that its peak memory can be measured."""
    is_csv = path.endswith(".csv")
    strata = sg.read_catch_effort(path) if is_csv else sg.summarise(pd.read_parquet(path), KEYS)
    if strata["hooks"].sum() != int(hooks):
        sys.exit("The hooks were not conserved.")


def aggregating(folder: Path) -> None:
    rows = []
    for count in (SETS // 10, SETS):
        sets = logbook(count)
        sets.to_parquet(folder / "sets.parquet")
        pyarrow.csv.write_csv(pa.Table.from_pandas(sets), folder / "sets.csv")
        hooks = sets["hooks"].sum()
        del sets
        for how, file in (("summarise", "sets.parquet"), ("read_catch_effort", "sets.csv")):
            cost = python_cost(__file__, folder / file, hooks)
            rows.append({"sets": count, "file": file, "by": how, **cost._asdict()})
    show("From a logbook file to flag, year, month and cell (start-up included)", rows)


def mapping(folder: Path) -> None:
    with warnings.catch_warnings(action="ignore", category=sg.DataWarning):
        members = sg.read_catch_effort(real_data() / "catch/CEData_Longline.xlsx")
    rows = []
    for copies in (1, 10):
        path = folder / "strata.csv"
        sg.export(pd.concat([members] * copies), path)
        for out, by in (("map.png", "flag"), ("map.html", "year")):
            asked = ["--value", "catch_n_per_1000_hooks", "--by", by, "--out", folder / out]
            cost = command_cost("map", path, *asked)
            size = (folder / out).stat().st_size / 1e6
            rows.append({"strata": len(members) * copies, "out": out, **cost._asdict(), "mb": size})
        (folder / "set.toml").write_text(MAP_SET)
        cost = command_cost("maps", folder / "set.toml", "--out", folder / "set")
        rows.append({"strata": len(members) * copies, "out": "set of two", **cost._asdict()})
    show("sbtgeo map and maps on CCSBT's longline strata, and on ten copies", rows)


if __name__ == "__main__":
    if sys.argv[1:]:
        aggregate(*sys.argv[1:])
    else:
        with tempfile.TemporaryDirectory() as scratch:
            mapping(Path(scratch))
            aggregating(Path(scratch))
        locating()
