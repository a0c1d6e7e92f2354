"""Read users' own layers."""

from os import PathLike
from pathlib import Path

import geopandas as gpd
import pyarrow as pa
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from sbtgeo.errors import InputError, warn
from sbtgeo.geo.shapes import as_layer
from sbtgeo.io.files import check_file, unpack

# How each kind of file begins. GDAL goes by content, and would follow a virtual layer that is
# merely named .gpkg to other files or to the network.
_STARTS = {
    ".gpkg": b"SQLite format 3",
    ".geojson": b"{",
    ".json": b"{",
    ".shp": b"\x00\x00\x27\x0a",
    ".zip": b"PK",
    ".parquet": b"PAR1",
    ".geoparquet": b"PAR1",
}
SUFFIXES = tuple(_STARTS)
RASTER_SUFFIXES = (".nc", ".nc4", ".tif", ".tiff")


def read_layer_file(path: str | PathLike[str], layer: str | None = None) -> gpd.GeoDataFrame:
    """A GeoPackage, GeoJSON, GeoParquet or shapefile (zipped or not) in any CRS.

    Parameters
    ----------
    path : path
        The file.
    layer : str, optional
        Which of several layers in a GeoPackage or a zip.

    Returns
    -------
    GeoDataFrame
        The shapes and their columns, in EPSG:4326 and split at 180°.

    Examples
    --------
    >>> from sbtgeo.resources import bundled
    >>> len(read_layer_file(bundled("layers", "statistical_areas.geojson")))
    15
    """
    path = Path(path)
    _check_kind(path)
    try:
        shapes = _read(path, layer)
    except InputError:
        raise
    except (
        DataSourceError,
        DataLayerError,
        pa.ArrowException,
        shapely.errors.ShapelyError,
        ValueError,
    ) as error:
        raise InputError(
            f"{path.name} cannot be read as a layer ({error}). Save it again as a GeoPackage."
        ) from None
    if not isinstance(shapes, gpd.GeoDataFrame) or shapes.empty:
        raise InputError(f"{path.name} holds no shapes. Check that it is the right file.")
    try:
        found = as_layer(shapes)
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from None
    if shapeless := shapes.geometry.isna().sum():
        warn(f"{path.name}: {shapeless:,} of {len(shapes):,} rows have no shape that can be read.")
    if shapes.crs is None:
        message = f"{path.name} names no CRS, so it was taken as longitude and latitude."
        warn(message)
    return found


def _check_kind(path: Path) -> None:
    check_file(path)
    suffix = path.suffix.lower()
    if suffix not in _STARTS:
        raise InputError(f"{path.name} is not a layer. Give one of: {', '.join(SUFFIXES)}.")
    try:
        with path.open("rb") as stream:
            start = stream.read(1024).lstrip(b"\xef\xbb\xbf \t\r\n")
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    if not start.startswith(_STARTS[suffix]):
        raise InputError(f"{path.name} is not what its suffix says. Save it again as a GeoPackage.")


def _read(path: Path, layer: str | None) -> gpd.GeoDataFrame:
    suffix, source = path.suffix.lower(), str(path.resolve())
    if layer is not None and suffix.endswith(("parquet", "json")) and layer != path.stem:
        raise InputError(f"{path.name} is a single layer, so it has no {layer!r}. Leave layer out.")
    if suffix.endswith("parquet"):
        return gpd.read_parquet(path)
    if suffix.endswith("json"):
        return gpd.read_file(f"GeoJSON:{source}")
    if suffix == ".zip":
        members = {
            Path(name).stem: name
            for name, data in unpack(path).items()
            if name.lower().endswith(".shp") and data.startswith(_STARTS[".shp"])
        }
        return gpd.read_file(f"/vsizip/{source}/{members[_chosen(path, list(members), layer)]}")
    names = [name for name, kind in pyogrio.list_layers(source) if kind]
    return gpd.read_file(source, layer=_chosen(path, names, layer))


def _chosen(path: Path, names: list[str], layer: str | None) -> str:
    if not names:
        raise InputError(f"{path.name} holds no shapes. Check that it is the right file.")
    if layer in names or (layer is None and len(names) == 1):
        return layer or names[0]
    raise InputError(
        f"{path.name} holds the layers {', '.join(names)}. Choose one with layer= in Python, "
        "or save it as a file of its own."
    )
