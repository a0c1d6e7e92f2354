"""Put releases, recaptures and catch into regions."""

from typing import TypeAlias

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from sbtgeo import limits
from sbtgeo.errors import InputError, warn
from sbtgeo.geo.areas import areas
from sbtgeo.geo.boundaries import tag_regions
from sbtgeo.geo.longitudes import CRS
from sbtgeo.geo.shapes import as_polygons, owns
from sbtgeo.tags.data import TagRecords, spelling

Regions: TypeAlias = str | gpd.GeoDataFrame

OUTSIDE = "elsewhere"
MOST_REGIONS = 300
_SQUARE = 15  # degrees


def region_layer(regions: Regions = "areas") -> gpd.GeoDataFrame:
    """``region`` and its polygon, for ``"areas"``, ``"tags"``, 15° ``"squares"`` or your own layer.

    Your layer's names are its ``region`` or ``name`` column, or else its first. Polygons that
    share a name make one region.

    >>> region_layer("areas")["region"].tolist()[:2]
    ['Area 1', 'Area 2']
    """
    if isinstance(regions, str):
        limits.check_choice("regions", regions, ("areas", "tags", "squares"))
        if regions == "areas":
            layer = areas()
            return layer.assign(region="Area " + layer["area"].astype("str"))[
                ["region", "geometry"]
            ]
        return tag_regions() if regions == "tags" else _squares()
    layer = as_polygons(regions).reset_index(drop=True)
    columns = {spelling(str(name)): name for name in layer.columns.drop("geometry")}
    column = columns.get("region", columns.get("name", next(iter(columns.values()), None)))
    names = pd.Series(layer.index + 1) if column is None else layer[column]
    if names.isna().any():
        raise InputError(f"Polygon {names.isna().argmax() + 1} has no {column}. Name every region.")
    layer = layer[["geometry"]].assign(region=names.astype("str"))
    layer = layer.dissolve("region", as_index=False, sort=False)
    if len(layer) > MOST_REGIONS:
        raise InputError(
            f"The layer has {len(layer)} regions. Merge them to {MOST_REGIONS} or fewer."
        )
    shapes = layer.geometry.to_numpy()
    for one, other in layer.sindex.query(shapes, predicate="intersects").T:
        shared = shapely.intersection(shapes[one], shapes[other]).area if one < other else 0
        if shared > 0.001 * min(shapes[one].area, shapes[other].area):
            first, second = layer["region"].iloc[[one, other]]
            warn(f"The regions {first} and {second} overlap. What lies in both counts as {first}.")
    return layer[["region", "geometry"]]


def with_regions(tags: TagRecords, regions: Regions = "areas") -> TagRecords:
    """Add ``region``, and to recaptures also ``release_region``.

    A position outside every region is ``elsewhere``, which the tests treat as one more region.
    """
    layer = region_layer(regions)
    released = region_at(tags.releases, layer)
    returned = {
        "region": region_at(tags.recaptures, layer),
        "release_region": released.loc[tags.recaptures.index],
    }
    return tags.assign({"region": released}, returned)


def in_regions(table: pd.DataFrame, regions: Regions = "areas") -> pd.DataFrame:
    """A table of catch or rates with ``region`` from its ``lon, lat``, or its own names checked.

    >>> in_regions(pd.DataFrame({"region": ["4", "area 7"]}))["region"].tolist()
    ['Area 4', 'Area 7']
    """
    layer = region_layer(regions)
    if "lon" in table and "lat" in table:
        return table.assign(region=region_at(table, layer))
    if "region" not in table:
        return table
    known = {spelling(name): name for name in (OUTSIDE, *layer["region"])}
    known = {key.removeprefix("area"): name for key, name in known.items()} | known
    known.setdefault("0", OUTSIDE)
    for name in table["region"].dropna().unique():
        if spelling(str(name)) not in known:
            raise InputError(
                f"The region {name!r} of the catch or the reporting rates is not one of: "
                f"{', '.join(layer['region'][:20])}. Rename it, or choose others with --regions."
            )
    names = table["region"].map(lambda name: known[spelling(str(name))], na_action="ignore")
    return table.assign(region=names)


def region_at(frame: pd.DataFrame, layer: gpd.GeoDataFrame) -> pd.Series:
    """The first region that owns each row's ``lon, lat``; missing where they are."""
    codes, spots = pd.factorize(frame["lon"].to_numpy(float) + 1j * frame["lat"].to_numpy(float))
    names = np.full(len(spots), OUTSIDE, dtype=object)
    for name, polygon in zip(layer["region"][::-1], layer.geometry[::-1], strict=True):
        names[owns(polygon, spots.real, spots.imag)] = name
    return pd.Series(pd.array(names, dtype="str").take(codes, allow_fill=True), index=frame.index)


def _squares() -> gpd.GeoDataFrame:
    def span(start: int, hemispheres: str) -> str:
        near, far = sorted([abs(start), abs(start + _SQUARE)])
        return f"{near}–{far}°{hemispheres[start < 0]}"

    corners = [(x, y) for y in range(-90, 90, _SQUARE) for x in range(-180, 180, _SQUARE)]
    return gpd.GeoDataFrame(
        {"region": [f"{span(y, 'NS')} {span(x, 'EW')}" for x, y in corners]},
        geometry=[shapely.box(x, y, x + _SQUARE, y + _SQUARE) for x, y in corners],
        crs=CRS,
    )
