"""Read the pickle in a model of version 0.3.0 without importing or calling anything that it names.

Each class or function that the pickle names becomes a ``StandIn``, which only notes its arguments
and its state. ``Reader`` then makes arrays, tables and dates from those notes, by the libraries'
public constructors. So a file depends neither on our modules nor on the installed libraries.
"""

import datetime
import pickle
import sys
from collections.abc import Callable, Mapping
from decimal import Decimal
from typing import Any, BinaryIO
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pyarrow as pa
from scipy import sparse

from sbtgeo.models.storage.values import csr_matrix, object_array, table

# Where the classes in such files come from. The modules within a library vary with its version.
_PACKAGES = (
    *("sbtgeo.models.", "sbtgeo.caveats.", "formulaic.", "numpy.", "pandas.", "pyarrow."),
    *("scipy.sparse.", "scipy.interpolate.", "scipy._lib.", "scipy._external."),
    *("ast.", "datetime.", "decimal.", "zoneinfo.", "dateutil.tz.", "pytz."),
)
_BUILTINS = ("range", "slice", "getattr", "Ellipsis")
_UNITS = {7: "s", 8: "ms", 9: "us", 10: "ns"}  # by NumPy's number for each


class UnknownClass(pickle.UnpicklingError):
    """A pickle names something that is neither ours nor a subclass of one of our models."""


class StandIn:
    """A note of one object. A subclass has the ``name`` of the class or function that made it."""

    module: str
    name: str
    args: tuple[Any, ...]
    state: Any = None
    own: type | None = None  # the user's subclass, if ``name`` is that of its base

    def __new__(cls, *args: Any) -> "StandIn":
        note = super().__new__(cls)
        note.args = args
        return note

    def __setstate__(self, state: Any) -> None:
        self.state = state

    # formulaic's formulas are lists, and some of its state is in mappings. None of it is used.
    def extend(self, items: Any) -> None: ...

    def append(self, item: Any) -> None: ...

    def __setitem__(self, key: Any, value: Any) -> None: ...

    def __call__(self, *args: Any) -> "StandIn":
        """Note a call of a method, as in ``getattr(ZoneInfo, "_unpickle")("Asia/Tokyo", 1)``."""
        return self.args[0](*args)

    @property
    def attributes(self) -> dict[str, Any]:
        """Return the state of an object that has a ``__dict__`` or slots."""
        return self.state[1] if isinstance(self.state, tuple) else self.state


class _Unpickler(pickle.Unpickler):
    def __init__(self, stream: BinaryIO, models: Mapping[str, type]) -> None:
        super().__init__(stream)
        self._models = models

    def find_class(self, module: str, name: str) -> type[StandIn]:
        is_builtin = module == "builtins" and name in _BUILTINS
        if not is_builtin and not f"{module}.".startswith(_PACKAGES):
            return self._subclass(module, name)
        return type("StandIn", (StandIn,), {"name": name, "module": module})

    def _subclass(self, module: str, name: str) -> type[StandIn]:
        """Stand in for a subclass of a model, if the user's program has already defined it."""
        own = getattr(sys.modules.get(module), "__dict__", {}).get(name)
        for kind, base in self._models.items():
            if isinstance(own, type) and issubclass(own, base):
                return type("StandIn", (StandIn,), {"name": kind, "module": module, "own": own})
        raise UnknownClass(f"it names {module}.{name}, which sbtgeo does not have")


def unpickle(stream: BinaryIO, models: Mapping[str, type]) -> Any:
    """Return the pickle's contents as built-in values and ``StandIn`` notes."""
    return _Unpickler(stream, models).load()


class Reader:
    """Make values from notes. ``other`` is called for a note of anything but plain data."""

    def __init__(self, other: Callable[[StandIn], Any]) -> None:
        self._other = other

    def __call__(self, value: Any) -> Any:
        if isinstance(value, list | tuple):
            return type(value)(self(item) for item in value)
        if isinstance(value, dict):
            return {self(key): self(item) for key, item in value.items()}
        if isinstance(value, type):  # pandas pickles its NA by name
            return {"NA": pd.NA, "NaT": pd.NaT}[getattr(value, "name", "")]
        if not isinstance(value, StandIn):
            return value
        if value.name in _FROM_ARGUMENTS:
            return _FROM_ARGUMENTS[value.name](*self(value.args))
        if value.name in _FROM_NOTES:
            return _FROM_NOTES[value.name](value, self)
        return self._other(value)


def _dtype(note: StandIn, read: Reader) -> np.dtype:
    code = note.args[0]
    if code in ("M8", "m8"):
        unit, count = note.state[8][1][:2]
        code += f"[{count}{unit.decode()}]"
    return np.dtype(code).newbyteorder(note.state[1])


def _from_buffer(
    data: bytes, dtype: np.dtype, shape: tuple[int, ...], order: Any, axes: Any = None
) -> np.ndarray:
    flat = np.frombuffer(data, dtype).copy()  # NumPy refuses to make objects in this way
    return flat.reshape(shape).transpose(axes) if axes else flat.reshape(shape, order=order)


def _array(note: StandIn, read: Reader) -> np.ndarray:
    _, shape, dtype, is_fortran, data = read(note.state)
    if isinstance(data, list):
        return object_array(data).reshape(shape)
    return _from_buffer(data, dtype, shape, "F" if is_fortran else "C")


def _sparse(note: StandIn, read: Reader) -> sparse.csr_array:
    state = note.state
    data = read(state["data"])
    shape = read(state["_shape"])
    if note.name == "dia_array":
        return sparse.csr_array(sparse.dia_array((data, read(state["offsets"])), shape=shape))
    indices = read(state["indices"]), read(state["indptr"])
    if note.name == "csc_array":
        return sparse.csr_array(csr_matrix(data, *indices, shape=shape[::-1]).T)
    return csr_matrix(data, *indices, shape=shape)


def _frame(note: StandIn, read: Reader) -> pd.DataFrame:
    blocks, axes = note.state["_mgr"].args[:2]
    names, index = read(axes)
    columns: dict[int, Any] = {}
    for block in blocks:
        values, places = read(block.args[:2])
        own = [values] if values.ndim == 1 else list(values)
        columns.update(zip(np.arange(len(names))[places], own, strict=True))
    return table(names, index, [columns[at] for at in range(len(names))])


def _index(note: StandIn, read: Reader) -> pd.Index:
    kind = note.args[0].name
    parts = read({name: part for name, part in note.args[1].items() if name != "freq"})
    if kind == "MultiIndex":
        return pd.MultiIndex(parts["levels"], parts["codes"], names=parts["names"])
    if kind == "RangeIndex":
        return pd.RangeIndex(parts["start"], parts["stop"], parts["step"], name=parts["name"])
    if kind == "IntervalIndex":
        return pd.IntervalIndex.from_arrays(**parts)
    return pd.Index(parts["data"], parts["data"].dtype, name=parts["name"], tupleize_cols=False)


def _backed_array(note: StandIn, read: Reader) -> Any:
    """Read one of pandas' arrays that is a NumPy array with a type of its own."""
    dtype, stored = note.state[:2]
    values = read(stored)
    if dtype.name == "CategoricalDtype":
        levels = read(dtype.state["categories"])
        return pd.Categorical.from_codes(values, levels, dtype.state["ordered"])
    if dtype.name == "StringDtype":
        return pd.array(values.ravel(), dtype="str")
    if dtype.name == "DatetimeTZDtype":
        return pd.array(values.ravel()).tz_localize("UTC").tz_convert(read(dtype.state["tz"]))
    if dtype.name == "PeriodDtype":
        frequency = pd.PeriodDtype(dtype.args[0]).freq
        return pd.PeriodIndex.from_ordinals(values.ravel(), freq=frequency).array
    return values


def _masked_array(note: StandIn, read: Reader) -> Any:
    values = pd.array(read(note.state["_data"]))
    values[read(note.state["_mask"])] = pd.NA
    return values


def _intervals(note: StandIn, read: Reader) -> Any:
    state = note.state[0]
    ends = read(state["_left"]), read(state["_right"])
    return pd.arrays.IntervalArray.from_arrays(*ends, state["_dtype"].state["closed"])


def _arrow_array(parts: tuple[Any, ...]) -> pa.Array:
    kind, length, missing, offset, buffers = parts[:5]
    array = pa.Array.from_buffers(kind, length, buffers, missing, offset)
    array.validate(full=True)
    return array


def _arrow_column(note: StandIn, read: Reader) -> Any:
    return read(note.state["_pa_array"]).to_pandas().array


def _period(note: StandIn, read: Reader) -> pd.Period:
    _, offset, ordinal = note.args
    names = ("YearEnd", "QuarterEnd", "MonthEnd", "Week", "Day", "Hour")
    frequency = {name: getattr(pd.offsets, name) for name in names}[offset.name](*offset.args)
    return pd.Period(ordinal=ordinal, freq=frequency)


def _timestamp(count: int, _: Any, zone: datetime.tzinfo | None, unit: int) -> pd.Timestamp:
    time = pd.Timestamp(np.datetime64(count, _UNITS[unit]))  # type: ignore[call-overload]
    return time.tz_localize("UTC").tz_convert(zone) if zone else time


_FROM_ARGUMENTS: dict[str, Callable[..., Any]] = {
    "range": range,
    "slice": slice,
    "date": datetime.date,
    "time": datetime.time,
    "datetime": datetime.datetime,
    "timedelta": datetime.timedelta,
    "timezone": datetime.timezone,
    "ZoneInfo": lambda key, *_: ZoneInfo(key),
    "_p": lambda key, *_: ZoneInfo(key),  # pytz
    "_UTC": lambda: datetime.UTC,
    "Decimal": Decimal,
    "_frombuffer": _from_buffer,
    "scalar": lambda dtype, data: np.frombuffer(data, dtype)[0],
    "Interval": pd.Interval,
    "_unpickle_timestamp": _timestamp,
    "_timedelta_unpickle": lambda count, unit: pd.Timedelta(count, _UNITS[unit]),
    "_nat_unpickle": lambda *_: pd.NaT,
    "type_for_alias": pa.type_for_alias,
    "py_buffer": pa.py_buffer,
    "_restore_array": _arrow_array,
}
_FROM_NOTES: dict[str, Callable[[StandIn, Reader], Any]] = {
    "dtype": _dtype,
    "_reconstruct": _array,
    **dict.fromkeys(["csr_array", "csc_array", "dia_array"], _sparse),
    "DataFrame": _frame,
    **dict.fromkeys(["_new_Index", "_new_DatetimeIndex", "_new_IntervalIndex"], _index),
    "__pyx_unpickle_NDArrayBacked": _backed_array,
    "__pyx_unpickle_IntervalMixin": _intervals,
    **dict.fromkeys(["IntegerArray", "FloatingArray", "BooleanArray"], _masked_array),
    **dict.fromkeys(["ArrowStringArray", "ArrowExtensionArray"], _arrow_column),
    "Period": _period,
}
