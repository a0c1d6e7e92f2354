"""Write results for GIS programs, spreadsheets and R."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import count
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import rasterio
import xarray as xr
import xlsxwriter
from pyogrio.errors import DataLayerError, DataSourceError

from sbtgeo import limits
from sbtgeo.errors import InputError, warn
from sbtgeo.geo import cubes, frames
from sbtgeo.geo.shapes import as_layer
from sbtgeo.io.writing import whole_file, write_csv

_EXCEL_ROWS = 1_048_575
_DBF_NAME = 10  # bytes
_STAMP = {"sbtgeo_format_version": str(cubes.FORMAT_VERSION)}


@dataclass(frozen=True)
class Exported:
    """What ``export`` did. ``withheld`` has the rows, and each total, that it kept back."""

    path: Path
    withheld: dict[str, float]


def export(
    data: pd.DataFrame | xr.Dataset,
    path: str | PathLike[str],
    *,
    value: str | Sequence[str] | None = None,
    by: str | Sequence[str] | None = None,
    min_vessels: int | None = None,
) -> Exported:
    """Write a table or a cube in the format that the suffix names. It appears whole or not at all.

    ``.gpkg``, ``.geojson``, ``.parquet``, ``.shp``, ``.csv`` and ``.xlsx`` take every row and
    column. ``.nc`` is ``to_cube(data, value, by=by)``. ``.tif`` has one ``value``, with a band for
    each year and each value of ``by``. ``min_vessels`` withholds the rows whose ``vessels`` is
    smaller or unknown, and a warning says how much that was.
    """
    path = Path(path)
    suffix = path.suffix.lower()
    if suffix not in (*_TABLE_WRITERS, *_GRID_WRITERS):
        known = ", ".join([*_TABLE_WRITERS, *_GRID_WRITERS])
        raise InputError(f"{path.name}: the suffix names no format. Give one of {known}.")
    if suffix in _TABLE_WRITERS and (value or by):
        raise InputError(
            f"value and by are for .tif and .nc; {path.name} takes the table as it is. "
            "Use sbtgeo.summarise first."
        )
    if isinstance(data, xr.Dataset | xr.DataArray):
        by = by or [str(dim) for dim in data.dims if dim not in ("time", "lat", "lon", "bounds")]
        data = cubes.from_cube(data)
    if any(data.index.names):
        data = data.reset_index(drop=all(name in data for name in data.index.names))
    frame, withheld = (data, {}) if min_vessels is None else _withhold(data, min_vessels)

    with whole_file(path) as scratch:
        try:
            if suffix in _GRID_WRITERS:
                _GRID_WRITERS[suffix](frame, scratch, value, by)
            else:
                _TABLE_WRITERS[suffix](frame, scratch)
        except (DataLayerError, DataSourceError, pa.ArrowException) as error:
            raise InputError(
                f"{path.name} cannot hold this table ({error}). Rename or drop that column, "
                "or choose another format."
            ) from None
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


def _plain(frame: pd.DataFrame) -> pd.DataFrame:
    """The table without geometry, but with the position of its points."""
    if frames.has_points(frame) and "lon" not in frame:
        lon, lat = frames.positions(frame)
        frame = frame.assign(lon=lon, lat=lat)
    return pd.DataFrame(frame).select_dtypes(exclude="geometry")


def _write_geopackage(frame: pd.DataFrame, path: Path) -> None:
    frames.with_geometry(frame).to_file(path, driver="GPKG", index=False, metadata=_STAMP)


def _write_geojson(frame: pd.DataFrame, path: Path) -> None:
    layer = as_layer(frames.with_geometry(frame))
    layer.to_file(path, driver="GeoJSON", index=False, RFC7946="YES")


def _write_geoparquet(frame: pd.DataFrame, path: Path) -> None:
    frames.with_geometry(frame).to_parquet(path, index=False)


def _write_shapefile(frame: pd.DataFrame, path: Path) -> None:
    layer = frames.with_geometry(frame)
    names = short_names(map(str, layer.columns.drop(layer.active_geometry_name)))
    layer = layer.rename(columns=lambda name: names.get(str(name), name))
    layer.to_file(path, driver="ESRI Shapefile", index=False, encoding="utf-8")
    if changed := [f"{name} is {short}" for name, short in names.items() if name != short]:
        key = path.with_suffix(".columns.csv")
        write_csv(pd.DataFrame({"field": names.values(), "column": list(names)}), key)
        warn(
            f"A shapefile's names have {_DBF_NAME} characters at most, so {', '.join(changed)}. "
            f"{key.name} lists them."
        )


def _write_workbook(frame: pd.DataFrame, path: Path) -> None:
    table = _plain(frame)
    if len(table) > _EXCEL_ROWS:
        raise InputError(f"{len(table):,} rows are too many for a workbook. Write a .csv file.")
    dates = {"default_date_format": "yyyy-mm-dd", "remove_timezone": True}
    with (
        path.open("wb") as stream,
        xlsxwriter.Workbook(stream, dates | {"constant_memory": True}) as book,
    ):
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


def _write_netcdf(
    frame: pd.DataFrame, path: Path, value: Sequence[str] | None, by: Sequence[str] | None
) -> None:
    cube = cubes.to_cube(frame, value, by=by)
    for name, variable in cube.variables.items():
        variable.encoding |= {"zlib": True} if name in cube.data_vars else {"_FillValue": None}
    cube.to_netcdf(path, engine="netcdf4")


def _write_geotiff(
    frame: pd.DataFrame, path: Path, value: Sequence[str] | None, by: Sequence[str] | None
) -> None:
    years = ["year"] if "year" in frame or "date" in frame else []
    keys = list(dict.fromkeys([*years, *cubes.dimensions(frame, by)]))
    rows = cubes.gridded(frame, keys, value)
    name, *others = rows.columns.drop([*keys, "cell"])
    if others:
        raise InputError(
            f"A GeoTIFF holds one value. Give value=, one of {name}, {', '.join(others)}."
        )
    keys = [key for key in keys if key == "year" or rows[key].nunique() > 1]
    rows = rows.sort_values(keys)
    labels = rows[keys].convert_dtypes().astype("str").agg(", ".join, axis=1) if keys else name
    band, names = pd.factorize(pd.Series(labels, index=rows.index))
    cube = cubes.to_cube(rows[["cell", name]].assign(_band=band), name, by="_band")
    _, height, width = cube[name].shape
    profile = {"count": len(names), "height": height, "width": width, "dtype": "float64"}
    place = {"crs": cube.rio.crs, "transform": cube.rio.transform(), "nodata": np.nan}
    with rasterio.open(path, "w", driver="GTiff", compress="deflate", **profile, **place) as file:
        file.write(cube[name].to_numpy())
        file.descriptions = tuple(names)
        marks = {"data": "simulated"} if frames.is_simulated(frame) else {}
        file.update_tags(variable=name, **_STAMP, **marks)


_TABLE_WRITERS: dict[str, Callable[[pd.DataFrame, Path], None]] = {
    ".gpkg": _write_geopackage,
    ".geojson": _write_geojson,
    ".parquet": _write_geoparquet,
    ".geoparquet": _write_geoparquet,
    ".shp": _write_shapefile,
    ".csv": lambda frame, path: write_csv(_plain(frame), path),
    ".xlsx": _write_workbook,
}
_GRID_WRITERS = {".tif": _write_geotiff, ".tiff": _write_geotiff, ".nc": _write_netcdf}
