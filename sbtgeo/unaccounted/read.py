"""Read back what the non-member and farm commands wrote, and a table of reported catch."""

import math
from os import PathLike
from pathlib import Path
from typing import Unpack

import pandas as pd

from sbtgeo.errors import InputError, warn
from sbtgeo.geo.cells import CODES
from sbtgeo.io.reading import Layouts, ReadOptions, Schema, TableSource, read_table
from sbtgeo.io.results import checksum, read_run
from sbtgeo.io.table import Table
from sbtgeo.unaccounted.data import FISHERIES, FarmRun, NonmemberRun

_MOST_REPORTED_T = 500_000  # far above any real catch; more means kilograms
_BY_YEAR = Schema("reported catch", ["year", "reported_t|catch_t|tonnes"])
_BY_FISHERY = Schema("operating model catch", ["year", *FISHERIES])
REPORTED = (_BY_YEAR, _BY_FISHERY)
_ESTIMATE = ["effort", "surrogate"]
_BOUNDS = ["lower_t", "upper_t"]


def read_nonmember_run(folder: str | PathLike[str]) -> NonmemberRun:
    """The estimates in the ``--out`` folder of ``sbtgeo nonmember``."""
    run = _Folder(Path(folder), "nonmember")
    return NonmemberRun(
        run.read("catch_by_year", ["year", *_ESTIMATE], ["catch_t"], [*_BOUNDS, "missing_sources"]),
        run.read("catch_by_area", ["year", "area", *_ESTIMATE], ["catch_t"], _BOUNDS),
        run.read("catch_by_cell", ["year", "cell", *_ESTIMATE], ["catch_t"]),
        run.simulated,
        run.files,
        run.notes,
    )


def read_farm_run(folder: str | PathLike[str]) -> FarmRun:
    """The estimates in the ``--out`` folder of ``sbtgeo farm``."""
    run = _Folder(Path(folder), "farm")
    catch = run.read("farm_catch", ["case", "year"], ["reported_t", "excess_t"], ["bound"])
    has_grounds = "farm_grounds.csv" in run.written
    grounds = run.read("farm_grounds", ["year", "cell"], ["share"]) if has_grounds else None
    return FarmRun(catch, grounds, run.simulated, run.files, run.notes)


def read_reported_catch(source: TableSource, **options: Unpack[ReadOptions]) -> pd.DataFrame:
    """``year, reported_t``, from such a table or from the operating model's catch by fishery.

    >>> read_reported_catch(pd.DataFrame({"Year": [2010], "Tonnes": ["9,550.5"]}))
       year  reported_t
    0  2010      9550.5
    """
    table = read_table(source, *REPORTED, **options)
    years = table.years("year")
    table.reject(years.duplicated(), "year", "is there twice. Give one total for each year.")
    parts = {}
    for column in ["reported_t"] if table.layout == _BY_YEAR.name else FISHERIES:
        parts[column] = table.numbers(column, minimum=0, blank=math.nan)
        table.reject(parts[column] > _MOST_REPORTED_T, column, "is too large. Give tonnes.")
    tonnes = pd.DataFrame(parts).sum(axis=1, skipna=False)
    table.reject(tonnes == 0, "year", "has a catch of zero. Leave it blank if it is not known.")
    for note in table.notes:
        warn(f"{table.name}: {note}")
    return pd.DataFrame({"year": years, "reported_t": tonnes}).reset_index(drop=True)


class _Folder:
    """A folder of results, which notes each file that is read and whether it has been edited."""

    def __init__(self, path: Path, command: str) -> None:
        record = read_run(path)
        if record["command"] != command:
            raise InputError(
                f"{path} holds the results of 'sbtgeo {record['command']}'. "
                f"Give the --out folder of 'sbtgeo {command}' here."
            )
        self.path, self.written = path, record["files"]
        self.simulated = bool(record.get("simulated"))
        self.files: list[Path] = []
        self.notes: list[str] = []

    def read(
        self, name: str, keys: list[str], amounts: list[str], optional: list[str] | None = None
    ) -> pd.DataFrame:
        path, optional = self.path / f"{name}.csv", optional or []
        table = read_table(path, Schema(name, keys + amounts, optional))
        frame = pd.DataFrame(
            {column: _typed(table, column) for column in keys + amounts + optional}
        )
        table.reject(frame.duplicated(keys), "year", "repeats an earlier row. Remove one.")
        self.files.append(path)
        self.notes += [f"{path.name}: {note}" for note in table.notes]
        if checksum(path) != self.written.get(path.name):
            self.notes.append(f"{path.name} has been changed since its run wrote it.")
        return frame.reset_index(drop=True)


def _typed(table: Table, column: str) -> pd.Series:
    if column == "year":
        return table.years(column)
    if column == "area":
        return table.integers(column, 0, 15)
    if column == "cell":
        cells = table.integers(column)
        table.reject(~cells.isin(CODES), column, "is not the code of a 5° cell. Correct it.")
        return cells
    if column == "share" or column.endswith("_t"):
        return table.numbers(column, blank=math.nan)
    # An apostrophe was put before any text that a spreadsheet would have run.
    return table.text(column, "").str.replace(r"^'(?=[=+@-])", "", regex=True)


LAYOUTS: Layouts = [(schema, read_reported_catch) for schema in REPORTED]
