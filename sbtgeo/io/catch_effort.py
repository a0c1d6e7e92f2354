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
from sbtgeo.io import strata
from sbtgeo.io.publishers import PUBLISHERS
from sbtgeo.io.publishers.common import COMMISSIONS
from sbtgeo.io.reading import ReadOptions, TableSource, read_table
from sbtgeo.io.table import count_rows, some_rows

TableSources: TypeAlias = TableSource | Sequence[TableSource]

KEPT = "kept"
_PUBLISHER_OF = {schema.name: module for module in PUBLISHERS for schema in module.SCHEMAS}
_SCHEMAS = [schema for module in PUBLISHERS for schema in module.SCHEMAS]
_CATCH = ["catch_n", "catch_kg", "discard_n"]


@dataclass(frozen=True)
class Reading:
    """What was understood of one file.

    ``ledger`` has a row for each fate, with its rows, the first of them, hooks and catch.
    """

    name: str
    layout: str
    form: str
    columns: dict[str, str] = field(repr=False)  # our names to the file's headers
    unused: list[str] = field(repr=False)
    strata: gpd.GeoDataFrame = field(repr=False)
    ledger: pd.DataFrame = field(repr=False)
    assumptions: list[str] = field(repr=False)
    path: Path | None = field(default=None, repr=False)

    @property
    def notes(self) -> list[str]:
        """Everything left out or assumed, in sentences that name the file."""
        gone = self.ledger[self.ledger["fate"] != KEPT]
        left_out = [
            f"{count_rows(row.rows, row.first_row)}"
            + (f" with {row.hooks:,.0f} hooks" if row.hooks else "")
            + f" left out: {row.fate}."
            for row in gone.itertuples()
        ]
        return [f"{self.name}: {note}" for note in left_out + self.assumptions]


def read_catch_effort(files: TableSources, **options: Unpack[ReadOptions]) -> gpd.GeoDataFrame:
    """Catch and effort by flag, month and 5° cell, from one or more files or DataFrames.

    The layout is recognised from the header: CCSBT, IOTC, WCPFC, ICCAT or plain. Rows that are
    left out or converted raise a ``DataWarning``; ``check`` gives the full account.

    >>> sets = pd.DataFrame({"flag": "JPN", "date": ["2020-05-01", "2020-05-02"],
    ...                      "lon": [151.2, 153.0], "lat": "36°24'S", "hooks": 3000})
    >>> read_catch_effort(sets)[["flag", "year", "month", "cell", "area", "hooks"]]
      flag  year  month     cell  area   hooks
    0   JP  2020      5  6235150     4  6000.0
    """
    return _read_and_warn(files, options)


def read_effort(files: TableSources, **options: Unpack[ReadOptions]) -> gpd.GeoDataFrame:
    """As ``read_catch_effort``, without the catch. The same effort given twice is an error."""
    return _read_and_warn(files, options).drop(columns=_CATCH, errors="ignore")


def check(file: TableSource, **options: Unpack[ReadOptions]) -> Reading:
    """Read one file, and return its strata with an account of every row."""
    table = read_table(file, *_SCHEMAS, **options)
    records = _PUBLISHER_OF[table.layout].records(table)
    described, notes = (
        (table.name, table.layout, table.form, table.headers, table.unused),
        table.notes,
    )
    del table  # the raw text of a large logbook outweighs everything that follows

    records, conversions = strata.in_hooks(records)
    fate = records["left_out"].cat.rename_categories({"": KEPT})
    if "hours_searched" not in records:
        unusable = "no effort in hooks, days or sets"
        fate = fate.cat.add_categories(unusable)
        fate = fate.mask((fate == KEPT) & records["hooks"].isna(), unusable)
    ledger = _ledger(records, fate)
    if not (fate == KEPT).all():
        records = records[fate == KEPT]
    found = strata.as_strata(strata.spread(records))
    notes = notes + conversions + _notes_on_places(records)
    path = None if isinstance(file, pd.DataFrame) else Path(file).absolute()
    return Reading(*described, found, ledger, notes, path)


def combine(readings: Sequence[Reading]) -> tuple[gpd.GeoDataFrame, list[str]]:
    """The strata of several files as one table, and all their notes."""
    if not readings:
        raise InputError("No file was given. Name at least one.")
    notes = [note for reading in readings for note in reading.notes]
    for first, second in combinations(readings, 2):
        notes += _compare(first, second)
    return pd.concat([reading.strata for reading in readings], ignore_index=True), notes


def _read_and_warn(files: TableSources, options: ReadOptions) -> gpd.GeoDataFrame:
    several = [files] if isinstance(files, str | PathLike | pd.DataFrame) else files
    found, notes = combine([check(file, **options) for file in several])
    if notes:
        warn("\n".join(notes))
    return found


def _ledger(records: pd.DataFrame, fate: pd.Series) -> pd.DataFrame:
    amounts = records[records.columns.intersection(["hooks", *_CATCH])]
    rows = records.index.to_series().groupby(fate).agg(rows="size", first_row="min")
    ledger = rows.join(amounts.groupby(fate).sum()).rename_axis("fate").reset_index()
    return ledger.astype({"fate": "str"})


def _notes_on_places(records: pd.DataFrame) -> list[str]:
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
    return [f"{some_rows(rows)} {text}." for text, rows in cases.items() if rows.any()]


def _compare(first: Reading, second: Reading) -> list[str]:
    """Refuse two files that hold the same effort; note where two sources merely meet."""
    keys = ["flag", "year", "month", "cell"]
    one, other = (pd.DataFrame(r.strata[["source", *keys, "hooks"]]) for r in (first, second))
    both = one.merge(other, on=keys)
    if both.empty:
        return []
    same_source = both["source_x"] == both["source_y"]
    # Commissions' areas overlap a little. Under any other name, much in common means a copy.
    named = both[["source_x", "source_y"]].isin(COMMISSIONS - {"CCSBT"}).all(axis=None)
    if same_source.any() or (not named and len(both) > min(len(one), len(other)) / 2):
        example = both.loc[same_source.idxmax()]
        raise InputError(
            f"{first.name} and {second.name} hold the same effort, which would count twice: "
            f"{len(both):,} strata are in both, such as {example['flag']} in cell "
            f"{example['cell']}, {example['year']}-{example['month']:02}. "
            "Give only one of them, or cut them to different years."
        )
    hooks = both[["hooks_x", "hooks_y"]].min(axis=1).sum()
    return [
        f"{first.name} and {second.name} share {len(both):,} strata, from {both['year'].min()} to "
        f"{both['year'].max()}. Both were kept, so up to {hooks:,.0f} hooks may count twice then."
    ]
