"""Read back what the non-member and farm commands wrote, and a table of reported catch."""

import math
from os import PathLike
from pathlib import Path
from typing import Unpack

import pandas as pd

from sbtgeo.caveats import Caveat
from sbtgeo.errors import InputError, warn
from sbtgeo.geo.areas import describe_cells
from sbtgeo.geo.cells import CODES
from sbtgeo.io.paths import user_path
from sbtgeo.io.reading import Layouts, ReadOptions, Schema, TableSource, files_among, read_table
from sbtgeo.io.results import checksum, read_run
from sbtgeo.io.run_caveats import NOT_SAVED, caveats_or_notice, edited
from sbtgeo.io.table import Table
from sbtgeo.nonmember.data import ADJUSTED, UNADJUSTED
from sbtgeo.nonmember.oceans import COMMISSION_OF, SBT_OCEANS, in_words, ocean_of
from sbtgeo.phrases import listed
from sbtgeo.unaccounted.data import FISHERIES, FIT, FarmRun, NonmemberRun

_MOST_REPORTED_T = 500_000  # far above any real catch; more means kilograms
_BY_YEAR = Schema("reported catch", ["year", "reported_t|catch_t|tonnes"])
_BY_FISHERY = Schema("operating model catch", ["year", *FISHERIES])
REPORTED = (_BY_YEAR, _BY_FISHERY)
_ESTIMATE = ["effort", "surrogate"]
_EFFORTS = [ADJUSTED, UNADJUSTED]
_BOUNDS = ["lower_t", "upper_t"]


def read_nonmember_run(folder: str | PathLike[str], **options: Unpack[ReadOptions]) -> NonmemberRun:
    """Read the results of ``sbtgeo nonmember``.

    Parameters
    ----------
    folder : path
        Its ``--out`` folder, or that of ``NonmemberCatch.save``.
    **options
        The ``encoding`` and ``decimal`` of any table that has since been saved by another program.

    Returns
    -------
    NonmemberRun
        For ``combine``.

    Examples
    --------
    >>> read_nonmember_run("out/nonmember").by_year  # doctest: +SKIP
    """
    run = _Folder(user_path(folder), "nonmember", options)
    by_model = None
    if "catch_by_model.csv" in run.written:
        by_model = run.read("catch_by_model", ["model", "year", "area", *_ESTIMATE], ["catch_t"])
    calibration = None
    if "calibration.csv" in run.written:
        calibration = run.read("calibration", ["area", *_ESTIMATE], [*FIT, "poor"])
    by_cell = run.read("catch_by_cell", ["year", "cell", *_ESTIMATE], ["catch_t"])
    return NonmemberRun(
        by_year=run.read(
            "catch_by_year", ["year", *_ESTIMATE], ["catch_t"], [*_BOUNDS, "missing_sources"]
        ),
        by_area=run.read("catch_by_area", ["year", "area", *_ESTIMATE], ["catch_t"], _BOUNDS),
        by_cell=by_cell,
        simulated=run.simulated,
        files=run.files,
        notes=run.notes,
        by_model=by_model,
        calibration=calibration,
        caveats=[_with_absent_oceans(caveat, by_cell) for caveat in run.caveats],
    )


def _with_absent_oceans(caveat: Caveat, by_cell: pd.DataFrame) -> Caveat:
    """A run that saved no caveats still shows, by its cells, an ocean that it left out."""
    if caveat.code != NOT_SAVED:
        return caveat
    present = set(ocean_of(describe_cells(by_cell["cell"].unique())["lon"]))
    absent = [ocean for ocean in SBT_OCEANS if ocean not in present]
    if not absent:
        return caveat
    commissions = listed(COMMISSION_OF[ocean] for ocean in absent)
    short = f"The non-member run has no hooks in {in_words(absent)} ({commissions})"
    return Caveat(
        f"{caveat} {short}, so it is not the whole catch.", NOT_SAVED, caveat.weight, short
    )


def read_farm_run(folder: str | PathLike[str], **options: Unpack[ReadOptions]) -> FarmRun:
    """Read the results of ``sbtgeo farm``.

    Parameters
    ----------
    folder : path
        Its ``--out`` folder, or that of ``FarmResult.save``.
    **options
        The ``encoding`` and ``decimal`` of any table that has since been saved by another program.

    Returns
    -------
    FarmRun
        For ``combine``.

    Examples
    --------
    >>> read_farm_run("out/farm").catch  # doctest: +SKIP
    """
    run = _Folder(user_path(folder), "farm", options)
    catch = run.read("farm_catch", ["case", "year"], ["reported_t", "excess_t"], ["bound"])
    has_grounds = "farm_grounds.csv" in run.written
    grounds = run.read("farm_grounds", ["year", "cell"], ["share"]) if has_grounds else None
    # The rows may have been sorted since, so the record says which case was first.
    cases = [case for case in run.settings.get("cases", ()) if case in set(catch["case"])]
    return FarmRun(
        catch=catch,
        grounds=grounds,
        simulated=run.simulated,
        files=run.files,
        notes=run.notes,
        first_case=next(iter(cases), None),
        caveats=run.caveats,
    )


def read_reported_catch(source: TableSource, **options: Unpack[ReadOptions]) -> pd.DataFrame:
    """Read the catch that was reported to CCSBT.

    Parameters
    ----------
    source : path or DataFrame
        ``year, reported_t`` in tonnes, or the operating model's ``Year, LL1, …, Australia``, which
        is summed.
    **options
        How the files are read, as for ``read_catch_effort``.

    Returns
    -------
    DataFrame
        ``year, reported_t``.

    Examples
    --------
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

    def __init__(self, path: Path, command: str, options: ReadOptions) -> None:
        record = read_run(path)
        if record["command"] != command:
            raise InputError(
                f"{path} holds the results of 'sbtgeo {record['command']}'. "
                f"Give the --out folder of 'sbtgeo {command}' here."
            )
        self.path = path
        self.written = record["files"]
        self.settings = record.get("settings") or {}
        # A sheet or a column's name belongs to one file, but the rest to whoever saved them all.
        self.options: ReadOptions = {
            "encoding": options.get("encoding"),
            "decimal": options.get("decimal"),
        }
        self.simulated = bool(record.get("simulated"))
        self.files: list[Path] = []
        self.notes: list[str] = []
        self.caveats = caveats_or_notice(path)

    def read(
        self, name: str, keys: list[str], amounts: list[str], optional: list[str] | None = None
    ) -> pd.DataFrame:
        path = self.path / f"{name}.csv"
        optional = optional or []
        is_edited = path.is_file() and checksum(path) != self.written.get(path.name)
        options = self.options if is_edited else ReadOptions()
        table = read_table(path, Schema(name, keys + amounts, optional), **options)
        frame = pd.DataFrame(
            {column: _typed(table, column) for column in keys + amounts + optional}
        )
        table.reject(
            frame.duplicated(keys),
            "year" if "year" in keys else keys[0],
            "repeats an earlier row. Remove one.",
        )
        self.files.extend(files_among(path))
        self.notes += [f"{path.name}: {note}" for note in table.notes]
        if is_edited:
            self.notes.append(edited(path.name))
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
        return table.numbers(column, -math.inf if column == "excess_t" else 0, blank=math.nan)
    if column in ("missing_sources", "bound"):  # R writes a blank as NA
        return table.text(column, "").replace("NA", "")
    if column == "poor":
        return table.text(column).str.lower().isin(["true", "1", "1.0"])
    if column == "effort":
        efforts = table.text(column).str.lower()
        table.reject(~efforts.isin(_EFFORTS), column, f"is not {' or '.join(_EFFORTS)}.")
        return efforts
    return table.text(column, "")


LAYOUTS: Layouts = [(schema, read_reported_catch) for schema in REPORTED]
