"""Read what ``sbtgeo unaccounted`` found, as shares of the reported catch."""

import math
from os import PathLike
from pathlib import Path
from typing import NamedTuple, Unpack

import numpy as np
import pandas as pd

from sbtgeo.errors import InputError
from sbtgeo.io.reading import ReadOptions, Schema, read_table

_SHARES = ["lower_share", "upper_share"]
_SCHEMA = Schema("unaccounted", ["year", "source", "reported_t", *_SHARES], ["missing", "data"])
_MOST = 5


class UnaccountedShares(NamedTuple):
    lower: float
    upper: float
    file: Path
    simulated: bool
    notes: list[str]  # where the shares came from, and what they leave out


def read_unaccounted_shares(
    source: str | PathLike[str], years: range | None = None, **options: Unpack[ReadOptions]
) -> UnaccountedShares:
    """Total unaccounted over total reported catch, across the years that have both.

    ``source`` is ``unaccounted.csv`` or the folder that holds it.
    """
    path = Path(source, "unaccounted.csv") if Path(source).is_dir() else Path(source)
    table = read_table(path, _SCHEMA, **options)
    if years is not None:
        table = table.where(table.years("year").isin(years))
    is_total, year = table.text("source").str.lower() == "total", table.years("year")
    problem = 'has no row whose source is "total". Give the table as it was written.'
    table.reject(~year.isin(year[is_total]), "year", problem)
    table, year = table.where(is_total), year[is_total]
    table.reject(year.duplicated(), "year", "has a second total. Keep one.")
    totals = pd.DataFrame({c: table.numbers(c, -1, _MOST, blank=math.nan) for c in _SHARES})
    totals["reported_t"] = table.numbers("reported_t", 0, blank=math.nan)
    known = totals.notna().all(axis=1) & (totals["reported_t"] > 0)
    if not known.any():
        raise InputError(
            f"{path.name} has no total with a share of the reported catch"
            f"{' in those years' if years else ''}. Run 'sbtgeo unaccounted' with --reported FILE, "
            "on years that both of its sources cover."
        )
    lower, upper = np.average(totals[_SHARES][known], 0, totals["reported_t"][known])
    notes = [
        f"Unaccounted catch in {path.name} is {lower:.1%} to {upper:.1%} of the reported catch of "
        f"{known.sum()} years from {year[known].min()} to {year[known].max()}. Both ends are run "
        "as shares of the TAC.",
        *(f"{path.name}: {note}" for note in table.notes),
    ]
    partial = known & (table.text("missing", "") != "")
    for marked, remark in (
        (~known, "Years without a share are left out"),
        (partial, "The share is too low in years that lack an effort source"),
    ):
        if marked.any():
            notes.append(f"{remark}: {', '.join(map(str, year[marked]))}.")
    if lower < 0:
        notes.append("A share below zero is run as none.")
    simulated = bool((table.text("data", "") == "simulated").any())
    # A tenth of a percent is finer than any estimate, and keeps the levels' labels exact.
    lower, upper = (round(max(float(share), 0), 3) for share in (lower, upper))
    return UnaccountedShares(lower, upper, path, simulated, notes)
