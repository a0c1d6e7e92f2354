"""The one door through which users' tables enter, whatever their column types."""

from typing import TypeVar

import pandas as pd
from pandas.api import types

Frame = TypeVar("Frame", bound=pd.DataFrame)


def plain(frame: Frame) -> Frame:
    """The same rows with ``int64``, ``float64``, ``bool`` and ``str`` columns.

    Narrow numbers would overflow, and categorical, nullable and Arrow columns group and compare
    differently. Whole numbers with gaps become floats. An index named like a column loses its name.

    >>> plain(pd.DataFrame({"year": pd.Categorical([2020]), "hooks": pd.array([None], "Int32")}))
       year  hooks
    0  2020    NaN
    """
    frame = frame.copy(deep=False)
    for position, (_, column) in enumerate(frame.items()):
        if (simple := _plain_column(column)) is not column:
            frame.isetitem(position, simple)
    if any(name in frame.columns for name in frame.index.names if name is not None):
        frame = frame.rename_axis([None] * frame.index.nlevels)
    return frame


def _plain_column(column: pd.Series) -> pd.Series:
    if column.dtype in ("int64", "float64", "bool") or str(column.dtype) in ("str", "geometry"):
        return column
    if isinstance(column.dtype, pd.CategoricalDtype) or column.dtype == object:
        column = column.astype(object).infer_objects()
    if types.is_bool_dtype(column):
        return column.astype(object if column.hasnans else bool)
    if types.is_numeric_dtype(column):
        is_whole = types.is_integer_dtype(column) and not column.hasnans
        return column.astype("int64" if is_whole else "float64")
    if isinstance(column.dtype, pd.ArrowDtype) and column.dtype.kind == "M":
        return pd.to_datetime(column.astype(object))
    return column.astype("str") if types.is_string_dtype(column) else column
