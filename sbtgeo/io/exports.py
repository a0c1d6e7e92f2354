"""Write results for GIS programs, spreadsheets and R."""

import io
import shutil
import sqlite3
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import count
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import pyarrow as pa
import pyogrio
import python_calamine
import xlsxwriter
from pyogrio.errors import DataLayerError, DataSourceError
from xlsxwriter.exceptions import FileCreateError

from sbtgeo import limits
from sbtgeo.errors import InputError, warn
from sbtgeo.geo import frames
from sbtgeo.geo.columns import plain
from sbtgeo.geo.shapes import as_layer
from sbtgeo.io.writing import STAMP, verified, whole_file, write_csv

if TYPE_CHECKING:
    import xarray as xr

_EXCEL_ROWS = 1_048_575
_DBF_NAME = 10  # bytes
_GRIDS = (".tif", ".tiff", ".nc")
_SPATIAL_INDEXES = (".qix", ".sbn", ".sbx")  # which GIS programs add, and which would go stale


@dataclass(frozen=True)
class Exported:
    """What ``export`` did.

    Attributes
    ----------
    path : Path
        The file that was written.
    withheld : dict
        The ``rows``, and each total, that ``min_vessels`` kept back.
    """

    path: Path
    withheld: dict[str, float]


def export(
    data: "pd.DataFrame | xr.Dataset",
    path: str | PathLike[str],
    *,
    value: str | Sequence[str] | None = None,
    by: str | Sequence[str] | None = None,
    min_vessels: int | None = None,
) -> Exported:
    """Write a table or a cube in the format that the suffix names. It appears whole or not at all.

    A file of that name is replaced. The other layers of a GeoPackage are kept, and a workbook with
    other sheets is refused.

    Parameters
    ----------
    data : DataFrame or xarray.Dataset
        A table of cells, points or shapes, or a cube from ``to_cube``.
    path : path
        ``.gpkg``, ``.geojson``, ``.parquet``, ``.shp``, ``.csv`` and ``.xlsx`` take every row and
        column. ``.nc`` is ``to_cube(data, value, by=by)``. ``.tif`` has a band for each year.
    value : str or list of str, optional
        The columns of a ``.nc``, or the one column of a ``.tif``.
    by : str or list of str, optional
        Further dimensions of a ``.nc``, or bands of a ``.tif``.
    min_vessels : int, optional
        Withhold rows whose ``vessels`` is smaller or unknown. A warning says how much that was.

    Returns
    -------
    Exported
        The ``path``, and what was ``withheld``.

    Examples
    --------
    >>> import tempfile
    >>> cells = pd.DataFrame({"cell": [6235150], "hooks": 9000, "vessels": 4})
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     export(cells, Path(folder, "effort.gpkg"), min_vessels=3).withheld
    {'rows': 0, 'hooks': 0.0}
    """
    path = Path(path)
    suffix = path.suffix.lower()
    if suffix not in (*_TABLE_WRITERS, *_GRIDS):
        known = ", ".join([*_TABLE_WRITERS, *_GRIDS])
        raise InputError(f"{path.name}: the suffix names no format. Give one of {known}.")
    if suffix in _TABLE_WRITERS and (value or by):
        raise InputError(
            f"value and by are for .tif and .nc; {path.name} takes the table as it is. "
            "Use sbtgeo.summarise first."
        )
    if hasattr(data, "coords"):
        from sbtgeo.geo.cubes import from_cube

        by = by or [str(dim) for dim in data.dims if dim not in ("time", "lat", "lon", "bounds")]
        data = from_cube(data)
    if isinstance(data, pd.DataFrame):
        data = data.reset_index([n for n in data.index.names if n is not None and n not in data])
    data = plain(data)
    frame, withheld = (data, {}) if min_vessels is None else _withhold(data, min_vessels)

    with whole_file(path) as scratch:
        _keep_the_rest(path, scratch)
        try:
            if suffix in _GRIDS:
                from sbtgeo.io.grid_exports import write_geotiff, write_netcdf

                (write_netcdf if suffix == ".nc" else write_geotiff)(frame, scratch, value, by)
            else:
                _TABLE_WRITERS[suffix](frame, scratch)
        except FileCreateError as error:
            raise error.args[0] from None  # the OSError, from its temporary files
        except (DataLayerError, DataSourceError, pa.ArrowException) as error:
            raise InputError(
                f"{path.name} cannot hold this table ({error}). Rename or drop that column, "
                "or choose another format."
            ) from None
    for ending in _SPATIAL_INDEXES if suffix == ".shp" else ():
        path.with_suffix(ending).unlink(missing_ok=True)
    if withheld.get("rows"):
        warn(_withheld_notice(data, withheld, f"{path.name}, for fewer than {min_vessels} vessels"))
    return Exported(path, withheld)


def short_names(names: Iterable[str]) -> dict[str, str]:
    """A different name of at most ten bytes for each, as a shapefile needs. Short ones stay.

    >>> list(short_names(["catch_n_per_hour", "catch_n_per_1000_hooks", "hooks"]).values())
    ['catch_n_pe', 'catch_n__2', 'hooks']
    """
    given = list(names)
    chosen: dict[str, str] = {}
    for name in sorted(given, key=lambda name: len(name.encode()) > _DBF_NAME):
        taken = {short.casefold() for short in chosen.values()}
        for attempt in count(1):
            ending = f"_{attempt}" if attempt > 1 else ""
            start = name.encode()[: _DBF_NAME - len(ending)].decode(errors="ignore")
            chosen[name] = start.replace(":", "_").replace(" ", "_") + ending
            if chosen[name].casefold() not in taken:
                break
    return {name: chosen[name] for name in given}


def _keep_the_rest(path: Path, scratch: Path) -> None:
    """Start from a copy of a GeoPackage that holds more than our layer; refuse such a workbook."""
    if not path.is_file():
        return
    if path.suffix.lower() == ".gpkg":
        if path.with_name(f"{path.name}-wal").exists():
            raise InputError(f"{path.name} is open in another program. Close it there first.")
        try:
            with closing(sqlite3.connect(path)) as package:
                names = {
                    name for (name,) in package.execute("SELECT table_name FROM gpkg_contents")
                }
        except sqlite3.OperationalError as error:
            raise InputError(
                f"The layers of {path.name} cannot be listed ({error}), so they could be lost. "
                "Close it, or choose another name."
            ) from None
        except sqlite3.DatabaseError:
            return  # not a GeoPackage
        if names - {path.stem}:
            shutil.copyfile(path, scratch)
    elif path.suffix.lower() == ".xlsx":
        try:
            sheets = python_calamine.load_workbook(io.BytesIO(path.read_bytes())).sheet_names
        except python_calamine.CalamineError:
            return
        if len(sheets) > 1:
            raise InputError(
                f"{path.name} has the sheets {', '.join(sheets)}, which would be lost. "
                "Export to another name."
            )


def _withhold(frame: pd.DataFrame, least: int) -> tuple[pd.DataFrame, dict[str, float]]:
    limits.check_range("min_vessels", least, 1, 1000)
    if "vessels" not in frame or not pd.api.types.is_numeric_dtype(frame["vessels"]):
        raise InputError(
            "min_vessels needs a count in a column named vessels, so nothing was written. "
            "sbtgeo.summarise makes one from a column named vessel."
        )
    enough = frame["vessels"].fillna(0) >= least
    totals = {name: float(frame.loc[~enough, name].sum()) for name in frames.total_columns(frame)}
    return frame[enough], {"rows": int((~enough).sum()), **totals}


def _withheld_notice(frame: pd.DataFrame, withheld: dict[str, float], reason: str) -> str:
    amounts = [
        f", {name} {amount:,.10g} ({amount / frame[name].sum():.1%})"
        for name, amount in withheld.items()
        if name != "rows" and amount
    ]
    return f"Withheld from {reason}: {withheld['rows']:,} of {len(frame):,} rows{''.join(amounts)}."


def _without_geometry(frame: pd.DataFrame) -> pd.DataFrame:
    """The table without geometry, but with the position of its points."""
    if frames.has_points(frame) and "lon" not in frame:
        lon, lat = frames.positions(frame)
        frame = frame.assign(lon=lon, lat=lat)
    return pd.DataFrame(frame).select_dtypes(exclude="geometry")


def _write_geopackage(frame: pd.DataFrame, path: Path) -> None:
    layer = frames.with_geometry(frame)
    with verified(path, lambda: _is_whole_layer(path, len(layer))):
        layer.to_file(path, driver="GPKG", layer=path.stem, index=False, metadata=STAMP)


def _is_whole_layer(path: Path, rows: int) -> bool:
    """Whether every row reads back, and what GDAL writes last is there too."""
    about = pyogrio.read_info(path, layer=path.stem)
    if len(pyogrio.read_dataframe(path, layer=path.stem, use_arrow=True)) != rows:
        return False
    if about["driver"] == "GPKG":
        return bool(about["capabilities"]["fast_spatial_filter"]) or not rows
    shapes, index, table = (path.with_suffix(end).read_bytes() for end in (".shp", ".shx", ".dbf"))
    # Two parts state their length, in words of two bytes, and the third has an end mark.
    is_complete = all(len(part) == 2 * int.from_bytes(part[24:28]) for part in (shapes, index))
    return (
        is_complete
        and table.endswith(b"\x1a")
        and all(f.stat().st_size for f in path.parent.iterdir())
    )


def _write_geojson(frame: pd.DataFrame, path: Path) -> None:
    layer = as_layer(frames.with_geometry(frame))
    memory = io.BytesIO()  # on a disk, GDAL does not report that its last block failed
    layer.to_file(memory, driver="GeoJSON", layer=path.stem, index=False, RFC7946="YES")
    path.write_bytes(memory.getbuffer())


def _write_geoparquet(frame: pd.DataFrame, path: Path) -> None:
    frames.with_geometry(frame).to_parquet(path, index=False)


def _write_shapefile(frame: pd.DataFrame, path: Path) -> None:
    layer = frames.with_geometry(frame)
    names = short_names(map(str, layer.columns.drop(layer.active_geometry_name)))
    layer = layer.rename(columns=lambda name: names.get(str(name), name))
    with verified(path, lambda: _is_whole_layer(path, len(layer))):
        layer.to_file(path, driver="ESRI Shapefile", index=False, encoding="utf-8")
    if changed := [f"{name} is {short}" for name, short in names.items() if name != short]:
        key = path.with_suffix(".columns.csv")
        write_csv(pd.DataFrame({"field": names.values(), "column": list(names)}), key)
        warn(
            f"A shapefile's names have {_DBF_NAME} characters at most, so {', '.join(changed)}. "
            f"{key.name} lists them."
        )


def _write_workbook(frame: pd.DataFrame, path: Path) -> None:
    table = _without_geometry(frame)
    if len(table) > _EXCEL_ROWS:
        raise InputError(f"{len(table):,} rows are too many for a workbook. Write a .csv file.")
    dates = {"default_date_format": "yyyy-mm-dd", "remove_timezone": True}
    memory = io.BytesIO()
    with xlsxwriter.Workbook(memory, dates | {"constant_memory": True}) as book:
        sheet, bold = book.add_worksheet("data"), book.add_format({"bold": True})
        sheet.freeze_panes(1, 0)
        for column, name in enumerate(map(str, table)):
            sheet.set_column(column, column, max(len(name) + 2, 11))
            sheet.write_string(0, column, name, bold)
        for row, cells in enumerate(table.astype(object).itertuples(index=False), 1):
            for column, cell in enumerate(cells):
                # Text goes through write_string, since write() would make =1+1 a formula.
                if isinstance(cell, str) or cell in (np.inf, -np.inf):
                    sheet.write_string(row, column, str(cell))
                elif not pd.isna(cell):
                    sheet.write(row, column, cell)
    path.write_bytes(memory.getbuffer())


_TABLE_WRITERS: dict[str, Callable[[pd.DataFrame, Path], None]] = {
    ".gpkg": _write_geopackage,
    ".geojson": _write_geojson,
    ".parquet": _write_geoparquet,
    ".geoparquet": _write_geoparquet,
    ".shp": _write_shapefile,
    ".csv": lambda frame, path: write_csv(_without_geometry(frame), path),
    ".xlsx": _write_workbook,
}
