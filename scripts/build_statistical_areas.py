"""Write ``layers/statistical_areas.geojson`` from the areas' bounds."""

import geopandas as gpd
import shapely
from layer_file import write_layer

from sbtgeo.geo.longitudes import rewrap

# West, east (past 180 where the area crosses it), and the two latitudes south.
# Each area takes what the ones before it have left.
BOUNDS = {
    1: (100, 130, 10, 20),
    2: (80, 120, 20, 35),
    3: (120, 140, 30, 35),
    4: (140, 170, 30, 40),
    5: (170, 190, 30, 40),
    6: (160, 190, 40, 60),
    7: (120, 160, 35, 60),
    8: (60, 120, 35, 60),
    9: (-20, 60, 35, 60),
    10: (-70, -20, 35, 60),
    14: (20, 80, 20, 35),
    15: (-20, 20, 20, 35),
    11: (-70, 20, 0, 35),
    13: (20, 120, 0, 20),
    12: (120, 290, 0, 60),
}
SOURCE = (
    "CCSBT statistical areas. The bounds reproduce the area codes of CCSBT's public longline "
    "catch and effort data; areas 11–13 are inferred from those records."
)

if __name__ == "__main__":
    outlines: dict[int, shapely.Geometry] = {}
    for area, (west, east, north, south) in BOUNDS.items():
        taken = shapely.union_all(list(outlines.values()))
        outlines[area] = rewrap(shapely.box(west, -south, east, -north)).difference(taken)
    layer = gpd.GeoDataFrame({"area": list(outlines)}, geometry=list(outlines.values()))
    write_layer("statistical_areas", layer.sort_values("area"), SOURCE)
