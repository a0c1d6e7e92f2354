"""Read NetCDF and GeoTIFF."""

import warnings
from os import PathLike
from pathlib import Path

import rasterio
import rioxarray
import xarray as xr

from sbtgeo.errors import InputError, warn
from sbtgeo.geo.cubes import FORMAT_VERSION
from sbtgeo.geo.rasters import as_raster

SUFFIXES = (".nc", ".nc4", ".tif", ".tiff")


def read_raster(path: str | PathLike[str], variable: str | None = None) -> xr.DataArray:
    """One variable of a NetCDF file or a GeoTIFF, as ``(time, lat, lon)``.

    Time is dates, or the months of a climatology. A GeoTIFF may have one band, bands named by
    year, or twelve for the months. A NetCDF file is read a step at a time, so it may be large.
    """
    data = open_grid(Path(path))
    try:
        return as_raster(data, variable)
    except InputError as error:
        raise InputError(f"{Path(path).name}: {error}") from None


def open_grid(path: Path) -> xr.Dataset:
    """All of a NetCDF file or a GeoTIFF, as it is stored."""
    if not path.is_file():
        raise InputError(f"{path}: no such file. Check the name and the folder.")
    if path.suffix.lower() not in SUFFIXES:
        raise InputError(f"{path.name} is not a raster. Give one of: {', '.join(SUFFIXES)}.")
    try:
        data = _open_netcdf(path) if "nc" in path.suffix.lower() else _open_geotiff(path)
    except (OSError, ValueError, rasterio.errors.RasterioError) as error:
        raise InputError(
            f"{path.name} cannot be read as a raster ({error}). Download or save it again."
        ) from None
    if (version := int(data.attrs.get("sbtgeo_format_version", 0))) > FORMAT_VERSION:
        raise InputError(f"{path.name} has format {version}, from a newer sbtgeo. Upgrade.")
    return data


def _open_netcdf(path: Path) -> xr.Dataset:
    data = xr.open_dataset(
        path.resolve(), engine="netcdf4", decode_times=False, decode_coords="all"
    )
    for axis in data.variables.values():
        # Calendar months have no fixed length, so xarray decodes them only in years of 360 days.
        if str(axis.attrs.get("units")).lower().startswith("months since"):
            axis.attrs["calendar"] = "360_day"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", xr.SerializationWarning)  # about a climatology's year 1
        return xr.decode_cf(data, decode_timedelta=False)


def _open_geotiff(path: Path) -> xr.Dataset:
    with rasterio.open(path.resolve(), driver="GTiff") as file:
        if file.transform.is_identity:
            raise ValueError("it has no coordinates")
        names, tags = file.descriptions, file.tags()
        bands = rioxarray.open_rasterio(file, mask_and_scale=True).load()  # type: ignore[union-attr]
    if all(name and name.isdecimal() and len(name) == 4 for name in names):
        bands = bands.assign_coords(year=("band", list(map(int, names))))
    elif len(names) == 12 and "sbtgeo_format_version" not in tags:
        message = f"The twelve bands of {path.name} were taken as January to December."
        warn(message)
        bands = bands.assign_coords(month=("band", range(1, 13)))
    return bands.to_dataset(name=tags.get("variable", "value")).assign_attrs(tags)  # type: ignore[call-arg]
