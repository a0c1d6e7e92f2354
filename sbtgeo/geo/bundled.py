"""Read the GeoJSON files of ``layers/``."""

import json
from functools import cache

import geopandas as gpd

from sbtgeo.geo.longitudes import CRS
from sbtgeo.resources import bundled


def read_layer(name: str) -> gpd.GeoDataFrame:
    """A fresh copy of a bundled layer, with its citation in ``attrs["source"]``."""
    return _load(name).copy()


@cache
def _load(name: str) -> gpd.GeoDataFrame:
    collection = json.loads(bundled("layers", f"{name}.geojson").read_text(encoding="utf-8"))
    layer = gpd.GeoDataFrame.from_features(collection["features"], crs=CRS)
    layer = layer[[*layer.columns.drop("geometry"), "geometry"]]
    layer.attrs["source"] = collection["source"]
    return layer
