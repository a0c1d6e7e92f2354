"""Ocean rasters, whatever their longitude origin, sampled at points and averaged onto cells."""

import geopandas as gpd
import numpy as np
import pandas as pd
import rioxarray  # noqa: F401  (adds .rio)
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from sbtgeo.errors import InputError, warn
from sbtgeo.geo import cells, frames
from sbtgeo.geo.areas import describe_cells
from sbtgeo.geo.land import is_inland
from sbtgeo.geo.longitudes import CRS, checked_positions, wrap

_AXES = {
    "lat": ({"lat", "latitude", "nav_lat", "y"}, {"degrees_north", "degree_north", "degrees_n"}),
    "lon": ({"lon", "longitude", "nav_lon", "x"}, {"degrees_east", "degree_east", "degrees_e"}),
}
_PERIODS = ("year", "month")


def as_raster(data: xr.Dataset | xr.DataArray, variable: str | None = None) -> xr.DataArray:
    """One variable as ``(time, lat, lon)``, both rising and no meridian twice. Nothing is loaded.

    ``time`` has the coordinates ``year`` and ``month`` where they are known; a raster without
    time has one step and neither.
    """
    whole = data.to_dataset(name=data.name or "value") if isinstance(data, xr.DataArray) else data
    lat, lon = (_axis(whole, axis) for axis in _AXES)
    raster = _variable(whole, variable, {lat.dims[0], lon.dims[0]})
    if raster.rio.crs is not None and not raster.rio.crs.is_geographic:
        return as_raster(raster.astype(float).rio.reproject(CRS, nodata=np.nan))
    if not (abs(lat) <= 90.001).all() or not (abs(lon) <= 720).all() or min(lat.size, lon.size) < 2:
        raise InputError(
            f"The raster's {lon.name} and {lat.name} are not a grid in degrees. Give it its CRS."
        )
    raster = _with_periods(raster, lat.dims[0], lon.dims[0])
    rows, (columns, lons) = np.argsort(lat.to_numpy()), _without_break(lon.to_numpy())
    raster = raster.isel({lat.dims[0]: rows, lon.dims[0]: columns})
    raster = raster.drop_vars(set(raster.coords) - {"time", *_PERIODS})
    names = {
        old: new for old, new in {lat.dims[0]: "lat", lon.dims[0]: "lon"}.items() if old != new
    }
    lats = lat.to_numpy().astype(float)[rows]
    return raster.rename(names).assign_coords(lat=lats, lon=lons).transpose("time", "lat", "lon")


def sample_raster(data: xr.Dataset | xr.DataArray, lon: ArrayLike, lat: ArrayLike) -> xr.DataArray:
    """The pixel at each position, as ``(time, point)``; NaN off the raster.

    Like a cell, a pixel owns its north and west edges.
    """
    raster = as_raster(data)
    lons, lats = checked_positions(lon, lat)
    across, down = _edges(raster["lon"]), _edges(raster["lat"])
    column = np.searchsorted(across, wrap(lons, across[0]), side="right") - 1
    row = np.searchsorted(down, lats, side="left") - 1
    on = (column < raster.sizes["lon"]) & (row >= 0) & (row < raster.sizes["lat"])
    found = [_values(step)[row * on, column * on] for step in raster]
    periods = {name: raster[name] for name in raster.coords if name not in ("lon", "lat")}
    return xr.DataArray(
        np.where(on, found, np.nan),
        dims=("time", "point"),
        coords=periods | {"lon": ("point", lons), "lat": ("point", lats)},
        name=raster.name,
    )


def raster_means(data: xr.Dataset | xr.DataArray, variable: str | None = None) -> gpd.GeoDataFrame:
    """A raster's mean in each cell, and each year and month if it has them.

    A pixel counts by the area that it shares with the cell. Missing pixels do not count; nor do
    those centred on land, unless the cell has no others.
    """
    raster = as_raster(data, variable)
    down, across = _overlaps(raster)
    lon, lat = np.meshgrid(wrap(raster["lon"]), raster["lat"].clip(-90, 90))
    at_sea = ~is_inland(lon, lat)

    def means(values: NDArray[np.float64], use: NDArray[np.bool_]) -> NDArray[np.float64]:
        weight = down @ use @ across.T
        return (down @ np.where(use, values, 0) @ across.T) / np.where(weight > 0, weight, np.nan)

    steps = []
    for step in raster:
        values = _values(step)
        sea, anywhere = (means(values, np.isfinite(values) & use) for use in (at_sea, True))
        steps.append(np.where(np.isnan(sea), anywhere, sea).ravel())

    keys = [name for name in _PERIODS if name in raster.coords]
    periods = [pd.Series(raster[name].to_numpy()) for name in keys]
    table = pd.DataFrame(steps, columns=pd.Index(cells.CODES, name="cell"))
    table = table.groupby(periods or np.zeros(len(table))).mean().rename_axis(keys or ["step"])
    long = table.stack().dropna().rename(raster.name).reset_index()
    described = describe_cells(long["cell"])
    return cells.with_polygons(pd.concat([long[keys], described, long[[raster.name]]], axis=1))


def add_raster(
    frame: pd.DataFrame, data: xr.Dataset | xr.DataArray, name: str | None = None
) -> pd.DataFrame:
    """The table with a new column: the raster's mean in each row's cell, year and month.

    A climatology is matched by month alone. Rows that the raster does not cover get NaN, and a
    warning counts them.
    """
    means = pd.DataFrame(raster_means(data).drop(columns=["area", "lon", "lat", "geometry"]))
    *keys, variable = means.columns
    name = name or variable
    if name in frame:
        raise InputError(f"The table already has a column {name!r}. Give another with name=.")
    found = pd.DataFrame(frames.with_columns(frame, keys)[keys]).merge(means, how="left")[variable]
    if missing := found.isna().sum():
        message = f"The raster has no {variable} for {missing:,} of {len(frame):,} rows."
        warn(message)
    return frame.assign(**{name: found.to_numpy()})


def _axis(data: xr.Dataset, axis: str) -> xr.DataArray:
    """Latitude or longitude, which some files keep as a variable like any other."""
    names, units = _AXES[axis]
    lines = [data[name] for name in data.variables if data[name].ndim == 1]
    by_units = [line for line in lines if str(line.attrs.get("units")).lower() in units]
    by_name = [line for line in lines if str(line.name).lower() in names]
    if not by_units + by_name:
        raise InputError(
            f"The raster has no one-dimensional {axis}. Name that coordinate {axis!r}; "
            "a curvilinear grid must be regridded first."
        )
    return (by_units + by_name)[0]


def _variable(data: xr.Dataset, wanted: str | None, plane: set) -> xr.DataArray:
    names = [str(name) for name in data.data_vars if plane <= set(data[name].dims)]
    if wanted in names or (wanted is None and len(names) == 1):
        return data[wanted or names[0]]
    raise InputError(
        f"The raster holds {', '.join(names) or 'no gridded variable'}"
        + (f", not {wanted!r}" if wanted else "")
        + ". Choose one, as in sbtgeo.read_raster(path, variable)."
    )


def _with_periods(raster: xr.DataArray, *plane: object) -> xr.DataArray:
    """The raster with one further dimension, ``time``, labelled with its years and months."""
    others = [dim for dim in raster.dims if dim not in plane]
    timelike = [dim for dim in others if _periods(raster, dim)]
    raster = raster.squeeze([d for d in others if d not in timelike and raster.sizes[d] == 1])
    others = [dim for dim in raster.dims if dim not in plane]
    if not others:
        return raster.drop_vars(["time", *_PERIODS], errors="ignore").expand_dims("time")
    if others != timelike or len(others) > 1:
        odd = next((dim for dim in others if dim not in timelike), others[0])
        raise InputError(
            f"The raster has {raster.sizes[odd]} steps of {odd!r}, which are neither dates, "
            f"years nor the months 1 to 12. Choose one, as in raster.isel({odd}=0)."
        )
    periods = {name: ("time", steps) for name, steps in _periods(raster, others[0]).items()}
    if others != ["time"]:
        raster = raster.drop_vars("time", errors="ignore").rename({others[0]: "time"})
    return raster.assign_coords(periods)


def _periods(raster: xr.DataArray, dim: object) -> dict[str, NDArray[np.int64]]:
    known = [name for name in _PERIODS if name in raster.coords and raster[name].dims == (dim,)]
    if known:
        return {name: raster[name].to_numpy().astype("int64") for name in known}
    axis = raster[dim]
    if axis.dtype.kind in "MO" and hasattr(axis, "dt"):
        year, month = (getattr(axis.dt, name).to_numpy().astype("int64") for name in _PERIODS)
        if axis.attrs.get("step") == "year":
            return {"year": year}
        is_climatology = "climatology" in {*axis.attrs, *axis.encoding} or year.max() < 1000
        return {"month": month} if is_climatology else {"year": year, "month": month}
    if "time" in str(dim).lower() and np.array_equal(axis, np.arange(1, 13)):
        return {"month": np.arange(1, 13)}
    return {}


def _without_break(lon: NDArray) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
    """The order of the columns from west to east, and their longitudes, past 180 if need be."""
    lons, order = np.unique(wrap(np.round(lon.astype(float), 5)).round(5), return_index=True)
    gaps = np.diff(lons, prepend=lons[-1] - 360)
    first = int(np.argmax(gaps)) if gaps.max() > 1.5 * gaps[0] else 0
    return np.roll(order, -first), wrap(np.roll(lons, -first), lons[first])


def _edges(centres: xr.DataArray) -> NDArray[np.float64]:
    points = centres.to_numpy()
    padded = np.r_[2 * points[0] - points[1], points, 2 * points[-1] - points[-2]]
    return (padded[1:] + padded[:-1]) / 2


def _overlaps(raster: xr.DataArray) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """What each row and column of cells shares with each of pixels; their product is an area."""

    def shared(ours: NDArray, theirs: NDArray) -> NDArray[np.float64]:
        overlap = np.minimum.outer(ours[1:], theirs[1:]) - np.maximum.outer(ours[:-1], theirs[:-1])
        return np.where(overlap > 1e-9, overlap, 0)

    parallels, meridians = np.arange(-90, 91, cells.SIZE), np.arange(-180, 181, cells.SIZE)
    heights = np.sin(np.radians(_edges(raster["lat"]).clip(-90, 90)))
    down = shared(np.sin(np.radians(parallels)), heights)[::-1]
    across = np.sum([shared(meridians + turn, _edges(raster["lon"])) for turn in (-360, 0, 360)], 0)
    return down, across


def _values(step: xr.DataArray) -> NDArray[np.float64]:
    """One time step, with NaN for what the file marks as missing or out of range."""
    values = step.to_numpy().astype(float)
    is_packed = "scale_factor" in step.encoding  # then the range may be in the packed units
    low, high = (-np.inf, np.inf) if is_packed else step.attrs.get("valid_range", (-np.inf, np.inf))
    marks = [step.attrs[name] for name in ("_FillValue", "missing_value") if name in step.attrs]
    return np.where((values < low) | (values > high) | np.isin(values, marks), np.nan, values)
