"""Derive ``layers/land.geojson`` from Natural Earth, as packaged in npm's ``world-atlas``.

npm pack world-atlas@2.0.2 && tar xzf world-atlas-2.0.2.tgz
python scripts/build_land.py package/land-50m.json
"""

import json
import sys
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely
from layer_file import write_layer

from sbtgeo.geo.longitudes import rewrap

SOURCE = "Natural Earth 1:50m land (public domain), from world-atlas 2.0.2, simplified to 0.02°."


def flat_ring(ring: np.ndarray) -> shapely.Geometry:
    """A ring on the sphere as a flat polygon: unwrapped, and closed at a pole it circles."""
    lon, lat = np.unwrap(ring[:, 0], period=360), ring[:, 1]
    if abs(lon[-1] - lon[0]) > 180:
        lon, lat = np.r_[lon, lon[-1], lon[0]], np.r_[lat, -90, -90]
    polygon = shapely.Polygon(np.c_[lon, lat].round(6))
    return rewrap(shapely.make_valid(polygon, method="structure", keep_collapsed=False))


def landmasses(topology: dict) -> list[shapely.Geometry]:
    scale, shift = topology["transform"]["scale"], topology["transform"]["translate"]
    arcs = [np.cumsum(arc, axis=0) * scale + shift for arc in topology["arcs"]]
    shapes = []
    for polygon in topology["objects"]["land"]["geometries"][0]["arcs"]:
        rings = [np.vstack([arcs[i] if i >= 0 else arcs[~i][::-1] for i in r]) for r in polygon]
        # Antarctica's first ring is the pole itself, so the shore is the largest, not the first.
        shore, *lakes = sorted(map(flat_ring, rings), key=lambda ring: -ring.area)
        shapes.append(shore.difference(shapely.union_all(lakes)) if lakes else shore)
    return shapes


if __name__ == "__main__":
    land = shapely.union_all(landmasses(json.loads(Path(sys.argv[1]).read_text("utf-8"))))
    pieces = gpd.GeoDataFrame(geometry=shapely.get_parts(land.simplify(0.02)))
    write_layer("land", pieces, SOURCE, decimals=2)
