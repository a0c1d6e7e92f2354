"""Convert the columns of users' tables to a few plain types, before any other work on them."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from pandas.api import types

from sbtgeo.errors import InputError

Frame = TypeVar("Frame", bound=pd.DataFrame)

_NUMBERS = {"integer", "floating", "mixed-integer-float", "decimal", "empty"}


def map_distinct(column: pd.Series, convert: Callable[[Any], Any] | Mapping[Any, Any]) -> pd.Series:
    """Do as ``column.map`` does, but convert each distinct value only once.

    >>> map_distinct(pd.Series(["jp", "tw", "jp"]), str.upper).tolist()
    ['JP', 'TW', 'JP']
    """
    codes, distinct = pd.factorize(column, use_na_sentinel=False)
    return pd.Series(distinct, name=column.name).map(convert).take(codes).set_axis(column.index)


def plain(frame: Frame) -> Frame:
    """Convert a table's columns to ``int64``, ``float64``, ``bool``, ``str`` or ``datetime64``.

    Narrow numbers would overflow, and categorical, nullable and Arrow columns group and compare
    differently. Whole numbers with gaps become floats. An index named like a column loses its name.

    >>> plain(pd.DataFrame({"year": pd.Categorical([2020]), "hooks": pd.array([None], "Int32")}))
       year  hooks
    0  2020    NaN
    """
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"Give a table (a DataFrame), not a {type(frame).__name__}.")
    if frame.columns.has_duplicates:
        twice = frame.columns[frame.columns.duplicated()][0]
        raise InputError(f"The table has the column {twice!r} twice. Remove or rename one.")
    frame = frame.copy(deep=False)
    for position, dtype in enumerate(frame.dtypes):
        if _is_plain(dtype):
            continue
        column = frame.iloc[:, position]
        simple = _plain_column(column)
        if simple is not column:
            frame.isetitem(position, simple.array)
    if any(name in frame.columns for name in frame.index.names if name is not None):
        frame = frame.rename_axis([None] * frame.index.nlevels)
    return frame


def _is_plain(dtype: object) -> bool:
    if isinstance(dtype, np.dtype):  # whose name is slow to work out
        return dtype in (np.int64, np.float64, np.bool_)
    return str(dtype) in ("str", "geometry")


def _plain_column(column: pd.Series) -> pd.Series:
    if _is_plain(column.dtype):
        return column
    if isinstance(column.dtype, pd.CategoricalDtype):
        labels = _plain_column(column.cat.categories.to_series()).reset_index(drop=True)
        return labels.reindex(column.cat.codes.to_numpy())
    if isinstance(column.dtype, pd.SparseDtype):
        return _plain_column(column.sparse.to_dense())
    if types.is_bool_dtype(column):
        return column.astype(object if column.hasnans else bool)
    if types.is_integer_dtype(column) and not column.hasnans:
        return column.astype("int64")
    if types.is_numeric_dtype(column):
        return pd.Series(column.to_numpy("float64", na_value=np.nan))
    if isinstance(column.dtype, pd.StringDtype):
        return column.astype("str")
    if column.dtype == object or isinstance(column.dtype, pd.ArrowDtype):
        return _from_objects(column.astype(object))
    return column


def _from_objects(column: pd.Series) -> pd.Series:
    kind = types.infer_dtype(column.dropna())
    if kind in _NUMBERS and len(column):
        is_whole = kind == "integer" and not column.hasnans
        return column.mask(column.isna(), np.nan).astype("int64" if is_whole else "float64")
    if kind in ("date", "datetime"):
        return pd.to_datetime(column) if _in_one_zone(column) else column
    if kind == "boolean" and not column.hasnans:
        return column.astype(bool)
    return column.astype("str") if kind == "string" else column


def _in_one_zone(dates: pd.Series) -> bool:
    return len({str(getattr(date, "tzinfo", None)) for date in dates.dropna()}) == 1
