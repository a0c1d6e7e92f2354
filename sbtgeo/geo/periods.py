"""The years and months that a table covers, even where a selection has left them without rows.

A place with 10 t in one of five years has 2 t a year. Its own rows show only one year, so a
selection records the five in ``attrs``.
"""

import json
from collections.abc import Mapping, Sequence

import pandas as pd

from sbtgeo.errors import warn
from sbtgeo.geo.columns import Frame

TIME_COLUMNS = ("year", "quarter", "month")

_ATTR = "sbtgeo_periods"


def covering(selected: Frame, whole: pd.DataFrame, asked: Mapping[str, list]) -> Frame:
    """Record that rows chosen from ``whole`` still cover its periods, or those ``asked`` for."""
    shared = [name for name in TIME_COLUMNS if name in whole and name in selected]
    columns = [name for name in shared if whole[name].dtype.kind in "iuf"]
    every = covered(whole, columns) if columns else pd.DataFrame()
    for name in asked.keys() & set(TIME_COLUMNS):
        if name in every:
            every = every[every[name].isin(asked[name])]
        elif name == "quarter" and "month" in every:
            every = every[((every["month"] + 2) // 3).isin(asked[name])]
        else:  # it was worked out from dates, and may have cut the other columns
            columns = []
    marked = selected.copy(deep=False)
    marked.attrs.pop(_ATTR, None)
    if columns and len(every) > len(_distinct(selected, columns)):
        record = {
            "columns": columns,
            "covered": every.to_numpy().tolist(),
            "with_rows": _distinct(selected, columns).to_numpy().tolist(),
        }
        marked.attrs[_ATTR] = json.dumps(record)
    return marked


def covered(frame: pd.DataFrame, columns: Sequence[str]) -> pd.DataFrame:
    """List the distinct values of these columns, with any periods that a selection left empty."""
    columns = list(columns)
    record = _valid_record(frame)
    if record is None or not set(columns) <= set(record["columns"]):
        return _distinct(frame, columns)
    return _distinct(pd.DataFrame(record["covered"], columns=record["columns"]), columns)


def count_of(frame: pd.DataFrame, columns: Sequence[str]) -> float:
    """Count the combinations of these columns, which is the divisor of a mean over them."""
    count = len(frame[list(columns)].drop_duplicates())
    times = [name for name in columns if name in TIME_COLUMNS]
    if not times or _ATTR not in frame.attrs or frame.empty:
        return count
    with_rows = len(_distinct(frame, times))
    if _valid_record(frame) is None and _had_empty_periods(frame, times):
        warn(
            f"The mean counts only the {with_rows} values of {' and '.join(times)} that have rows. "
            "To count the empty ones too, make every selection with sbtgeo.select."
        )
    return count * len(covered(frame, times)) / max(with_rows, 1)


def _had_empty_periods(frame: pd.DataFrame, times: list[str]) -> bool:
    """Whether the selection left any of these periods without rows."""
    record = json.loads(frame.attrs[_ATTR])
    if not set(times) <= set(record["columns"]):
        return False
    every, with_rows = (
        _distinct(pd.DataFrame(record[name], columns=record["columns"]), times)
        for name in ("covered", "with_rows")
    )
    return len(every) > len(with_rows)


def _valid_record(frame: pd.DataFrame) -> dict | None:
    """Read the record, unless other code has since changed which periods have rows."""
    if _ATTR not in frame.attrs:
        return None
    record = json.loads(frame.attrs[_ATTR])
    columns = [name for name in record["columns"] if name in frame]
    if not columns:
        return None
    then = _distinct(pd.DataFrame(record["with_rows"], columns=record["columns"]), columns)
    is_same = then.to_numpy().tolist() == _distinct(frame, columns).to_numpy().tolist()
    return record if is_same else None


def _distinct(frame: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    return pd.DataFrame(frame[columns]).dropna().drop_duplicates().sort_values(columns)
