"""What each note on a file concerns, so that an analysis can show only those that bear on it."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from sbtgeo.geo import cells
from sbtgeo.io.table import Remark, count_rows

COLUMNS = ["note", "flag", "year", "lat", "rows", "first_row", "hooks", "catch"]


def effects_of(remarks: Iterable[Remark], records: pd.DataFrame) -> pd.DataFrame:
    """The rows, hooks and catch behind each remark, by flag, year and southernmost latitude."""
    parts = [_tally(text, records.loc[rows]) for rows, text in remarks]
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=COLUMNS)


def within(effects: pd.DataFrame, years: Sequence[int], south_of: float) -> pd.DataFrame:
    """The effects in these years and latitudes. One without a position may be anywhere."""
    return effects[effects["year"].isin(years) & ~(effects["lat"] > south_of)]


def sentence(effects: pd.DataFrame) -> str:
    """One note's effects in words, with their rows and hooks."""
    rows = count_rows(effects["rows"].sum(), effects["first_row"].min())
    hooks = f", {effects['hooks'].sum():,.0f} hooks," if effects["hooks"].any() else ""
    return f"{rows}{hooks} {effects['note'].iloc[0]}."


def _tally(note: str, records: pd.DataFrame) -> pd.DataFrame:
    placed = records["cell"].isin(cells.CODES)
    lat = pd.Series(np.nan, records.index)
    lat[placed] = cells.centres(records.loc[placed, "cell"].astype("int64"))[1]
    catch = next((records[name] for name in ("catch_n", "catch_kg") if name in records), 0.0)
    rows = records[["flag", "year", "hooks"]].assign(
        lat=lat - cells.SIZE * (records.get("cells_high", 1) - 1), catch=catch, row=records.index
    )
    tally = rows.groupby(["flag", "year", "lat"], dropna=False, as_index=False).agg(
        rows=("row", "size"),
        first_row=("row", "min"),
        hooks=("hooks", "sum"),
        catch=("catch", "sum"),
    )
    return tally.astype({"flag": "str"}).assign(note=note)[COLUMNS]
