"""Read catch and effort files of any publisher into tables of strata."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import combinations
from os import PathLike
from pathlib import Path
from typing import TypeAlias, Unpack

import geopandas as gpd
import pandas as pd

from sbtgeo.errors import InputError, warn
from sbtgeo.geo.land import is_landlocked
from sbtgeo.io.fisheries import strata
from sbtgeo.io.fisheries.affected_rows import tally
from sbtgeo.io.fisheries.flags import ALL_FLAGS
from sbtgeo.io.fisheries.publishers import PUBLISHERS, common
from sbtgeo.io.tables.reading import (
    ReadOptions,
    Schema,
    TableSource,
    UnknownLayout,
    files_among,
    read_table,
)
from sbtgeo.io.tables.table import Remark, Table, count_rows
from sbtgeo.phrases import spans

TableSources: TypeAlias = TableSource | Sequence[TableSource]

KEPT = "kept"
_PUBLISHER_OF = {schema.name: module for module in PUBLISHERS for schema in module.SCHEMAS}
_SCHEMAS = [schema for module in PUBLISHERS for schema in module.SCHEMAS]
_CATCH = ["catch_n", "catch_kg", "discard_n"]
_NO_EFFORT = "no effort in hooks, days or sets"
# Why some real longline fishing cannot be used
_UNUSABLE_REASONS = (common.NO_POSITION, common.IRREGULAR_AREA, _NO_EFFORT)
_WITHOUT_EFFORT = (  # files that lie beside the right ones on the publishers' sites
    Schema(
        "ICCAT's CATDIS, which has catch but no effort. Give its Task 2 catch and effort (T2CE)",
        ["GRID_LON", "GRID_LAT", "SPECIES", "CATCH"],
    ),
    Schema(
        "WCPFC's table of how much effort it released. Give the other file in its zip",
        ["hks_reported", "hks_all"],
    ),
)


@dataclass(frozen=True)
class Reading:
    """What was understood of one file, as ``check`` returns it.

    Attributes
    ----------
    name, layout, form : str
        The file, the layout that its header matched, and how it was stored.
    columns : dict
        Our name for each column that was used, with the file's header for it.
    unused : list of str
        The file's other headers.
    strata : GeoDataFrame
        What ``read_catch_effort`` gives.
    ledger : DataFrame
        ``fate, rows, first_row, hooks`` and any catch. The rows sum to those of the file.
    assumptions : list of str
        What was converted or assumed. ``notes`` adds what was left out.
    path : Path or None
        The file; None for a DataFrame.
    period : str
        What most of the file's rows cover: ``"month"``, ``"quarter"`` or ``"year"``.
    withheld : DataFrame
        ``year, first_month, last_month, cell`` of each row whose effort the publisher withheld.
    effects : DataFrame
        The rows, hooks and catch behind each note on certain rows, by flag, year and latitude.
    general : list of str
        Those assumptions that are about the whole file.
    """

    name: str
    layout: str
    form: str
    columns: dict[str, str] = field(repr=False)
    unused: list[str] = field(repr=False)
    strata: gpd.GeoDataFrame = field(repr=False)
    ledger: pd.DataFrame = field(repr=False)
    assumptions: list[str] = field(repr=False)
    path: Path | None = field(default=None, repr=False)
    period: str = field(default="month", repr=False)
    withheld: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    effects: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    general: list[str] = field(default_factory=list, repr=False)

    @property
    def all_flags(self) -> bool:
        """Say whether the file sums effort over all flags, so that fleets cannot be told apart."""
        return bool((self.strata["flag"] == ALL_FLAGS).any())

    @property
    def notes(self) -> list[str]:
        """List everything that was left out or assumed, in sentences that name the file."""
        gone = self.ledger[self.ledger["fate"] != KEPT]
        left_out = [
            f"{count_rows(row.rows, row.first_row)}"
            + (f" with {row.hooks:,.0f} hooks" if row.hooks > 0 else "")
            + f" left out: {row.fate}"
            + (", so their hooks are unknown." if row.fate == common.WITHHELD else ".")
            for row in gone.itertuples()
        ]
        return [f"{self.name}: {note}" for note in left_out + self.assumptions]


def read_catch_effort(files: TableSources, **options: Unpack[ReadOptions]) -> gpd.GeoDataFrame:
    """Read catch and effort by flag, month and 5° cell, from files or DataFrames.

    The layout is recognised from the header: CCSBT, IOTC, WCPFC, ICCAT, IATTC or plain. Rows that
    are left out or converted raise a ``DataWarning``; ``check`` gives the full account.

    Parameters
    ----------
    files : path, DataFrame, or a list of them
        CSV or other delimited text, workbooks or Parquet, zipped or not.
    **options
        ``encoding``, ``decimal``, ``date_order``, ``sheet`` and ``columns``, as for ``check``.

    Returns
    -------
    GeoDataFrame
        ``source, flag, year, quarter, month, cell, area, lon, lat, hooks, converted_hooks`` and
        the cell's square, with ``catch_n, catch_kg, discard_n`` where the files have them.

    Examples
    --------
    >>> sets = pd.DataFrame({"flag": "JPN", "date": ["2020-05-01", "2020-05-02"],
    ...                      "lon": [151.2, 153.0], "lat": "36°24'S", "hooks": 3000})
    >>> read_catch_effort(sets)[["flag", "year", "month", "cell", "area", "hooks"]]
      flag  year  month     cell  area   hooks
    0   JP  2020      5  6235150     4  6000.0
    """
    return _read_and_warn(files, options)


def read_effort(files: TableSources, **options: Unpack[ReadOptions]) -> gpd.GeoDataFrame:
    """Read effort by flag, month and 5° cell. The same effort in two files is an error.

    Parameters
    ----------
    files : path, DataFrame, or a list of them
        The commissions' files as they publish them, or tables in the plain layout.
    **options
        ``encoding``, ``decimal``, ``date_order``, ``sheet`` and ``columns``, as for ``check``.

    Returns
    -------
    GeoDataFrame
        The columns of ``read_catch_effort``, without the catch.

    Examples
    --------
    WCPFC names a cell by its south-west corner, and counts hooks in hundreds.

    >>> row = {"YY": 2020, "MM": 5, "flag_code": "VU", "LAT5": "30S", "LON5": "170E", "HHOOKS": 12}
    >>> read_effort(pd.DataFrame([row]))[["source", "flag", "lon", "lat", "hooks"]]
      source flag    lon   lat   hooks
    0  WCPFC   VU  172.5 -27.5  1200.0
    """
    return _read_and_warn(files, options).drop(columns=_CATCH, errors="ignore")


def check(file: TableSource, **options: Unpack[ReadOptions]) -> Reading:
    """Read one file of catch or effort, with an account of every row. It raises no warnings.

    Parameters
    ----------
    file : path or DataFrame
        A commission's file as it publishes it, or a table in the plain layout.
    **options
        For what a file leaves open: ``encoding`` (such as ``"cp949"``), ``decimal`` (``"."`` or
        ``","``), ``date_order`` (``"dmy"``, ``"mdy"`` or ``"ymd"``), ``sheet`` (or a file in a
        zip) and ``columns`` (our name to the file's header).

    Returns
    -------
    Reading
        The ``strata``, a ``ledger`` of rows and hooks by fate, and ``notes``.

    Examples
    --------
    >>> sets = pd.DataFrame({"flag": "JP", "year": 2020, "month": 5, "lon": [151.2, None],
    ...                      "lat": -36.4, "hooks": [3000, 2500]})
    >>> check(sets).notes
    ['the table: Row 3 with 2,500 hooks left out: no position.']
    """
    return reading_of(_table(file, options), file)


def reading_of(table: Table, file: TableSource) -> Reading:
    """Do the work of ``check`` on a table that was read with a publisher's schema.

    The table's cells are emptied, to save memory.
    """
    records = _PUBLISHER_OF[table.layout].records(table)
    remarks = table.remarks
    general = [note for note in table.notes if note not in set(map(str, remarks))]
    table.cells = (
        pd.DataFrame()
    )  # the raw text of a large logbook outweighs everything that follows

    records, conversions = strata.in_hooks(records)
    fate = records["left_out"].cat.rename_categories({"": KEPT})
    if "hours_searched" not in records:
        fate = fate.cat.add_categories(_NO_EFFORT)
        fate = fate.mask((fate == KEPT) & records["hooks"].isna(), _NO_EFFORT)
    kept = records if (fate == KEPT).all() else records[fate == KEPT]
    remarks = remarks + conversions + _remarks_on_places(kept)
    lost = [
        remark for why in _UNUSABLE_REASONS for remark in Remark.on(fate == why, f"left out: {why}")
    ]
    withheld = records.loc[fate == common.WITHHELD, ["year", "first_month", "last_month", "cell"]]
    return Reading(
        name=table.name,
        layout=table.layout,
        form=str(table.form),
        columns=table.headers,
        unused=table.unused,
        strata=strata.as_strata(strata.spread(kept)),
        ledger=_ledger(records, fate),
        assumptions=general + list(map(str, remarks)),
        path=next(iter(files_among(file)), None),
        period=_period(records),
        withheld=withheld.astype("int64"),
        effects=tally(lost + remarks, records),
        general=general,
    )


def overlaps(readings: Sequence[Reading]) -> pd.DataFrame:
    """Tabulate ``files, flag, year, lat, hooks`` for the strata that two sources both have.

    This can happen where commissions' areas overlap.

    Two files that hold the same effort are refused.
    """
    shared = [_common_strata(first, second) for first, second in combinations(readings, 2)]
    none = pd.DataFrame(columns=["files", "flag", "year", "lat", "hooks"])
    return pd.concat([part for part in shared if len(part)] or [none], ignore_index=True)


def overlap_note(shared: pd.DataFrame) -> str:
    """Describe the ``overlaps`` of one pair of files in a note."""
    return (
        f"{shared['files'].iloc[0]} share {len(shared):,} strata, in {spans(shared['year'])}. Both "
        f"were kept, so up to {shared['hooks'].sum():,.0f} hooks may count twice."
    )


def combine(readings: Sequence[Reading]) -> tuple[gpd.GeoDataFrame, list[str]]:
    """Join the strata of several files into one table, and return it with all their notes."""
    if not readings:
        raise InputError("No file was given. Name at least one.")
    notes = [note for reading in readings for note in reading.notes]
    notes += [overlap_note(shared) for _, shared in overlaps(readings).groupby("files")]
    return pd.concat([reading.strata for reading in readings], ignore_index=True), notes


def _table(file: TableSource, options: ReadOptions) -> Table:
    try:
        return read_table(file, *_SCHEMAS, **options)
    except UnknownLayout as failure:
        try:
            other = read_table(file, *_WITHOUT_EFFORT, **options)
        except InputError:
            raise failure from None
    raise InputError(f"{other.name} is {other.layout}.")


def _read_and_warn(files: TableSources, options: ReadOptions) -> gpd.GeoDataFrame:
    several = [files] if isinstance(files, str | PathLike | pd.DataFrame) else files
    combined, notes = combine([check(file, **options) for file in several])
    if notes:
        warn("\n".join(notes))
    return combined


def _ledger(records: pd.DataFrame, fate: pd.Series) -> pd.DataFrame:
    """Total the rows, hooks and catch that were kept, and those left out for each reason."""
    amounts = records[records.columns.intersection(["hooks", *_CATCH])]
    rows = records.index.to_series().groupby(fate).agg(rows="size", first_row="min")
    ledger = rows.join(amounts.groupby(fate).sum()).rename_axis("fate").reset_index()
    ledger["hooks"] = ledger["hooks"].mask(ledger["fate"] == common.WITHHELD)  # unknown, not none
    return ledger.astype({"fate": "str"})


def _period(records: pd.DataFrame) -> str:
    months = (records["last_month"] - records["first_month"]).median() + 1
    return "month" if months < 3 else "quarter" if months < 12 else "year"


def _remarks_on_places(records: pd.DataFrame) -> list[Remark]:
    large = records.filter(["cells_wide", "cells_high"]).prod(axis=1) > 1
    cases = {
        "covering several months, shared equally among them": (
            records["last_month"] > records["first_month"]
        ),
        "covering several cells, shared among them by sea area": large,
        "in a cell that is all land; kept, but check the position": (
            is_landlocked(records["cell"].astype("int64")) & ~large
        ),
    }
    return [remark for text, rows in cases.items() for remark in Remark.on(rows, text)]


def _common_strata(first: Reading, second: Reading) -> pd.DataFrame:
    """Return the strata that two files both have, or raise an error if they are duplicates."""
    keys = ["flag", "year", "month", "cell", "lat"]
    files = f"{first.name} and {second.name}"
    one = pd.DataFrame(first.strata[["source", *keys, "hooks"]])
    other = pd.DataFrame(second.strata[["source", *keys, "hooks"]])
    if first.all_flags != second.all_flags and set(one["source"]) & set(other["source"]):
        keys.remove("flag")  # a total holds every flag's effort
        other = other.drop(columns="flag")
    shared = one["cell"].isin(other["cell"]) & one["year"].isin(other["year"])
    both = one[shared].merge(other[other["cell"].isin(one.loc[shared, "cell"])], on=keys)
    same_source = both["source_x"] == both["source_y"]
    # Commissions' areas overlap a little. Under any other name, much in common means a copy.
    named = both[["source_x", "source_y"]].isin(common.COMMISSIONS - {"CCSBT"}).all(axis=None)
    if same_source.any() or (not named and len(both) > min(len(one), len(other)) / 2):
        example = both.loc[same_source.idxmax()]
        raise InputError(
            f"{files} hold the same effort, which would count twice: "
            f"{len(both):,} strata are in both, such as {example['flag']} in cell "
            f"{example['cell']}, {example['year']}-{example['month']:02}. "
            "Give only one of them, or cut them to different years."
        )
    hooks = both[["hooks_x", "hooks_y"]].min(axis=1)
    return both[["flag", "year", "lat"]].assign(files=files, hooks=hooks)
