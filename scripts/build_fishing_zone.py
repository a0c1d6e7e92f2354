"""Derive ``layers/fishing_zone.geojson`` from the coastline in ``layers/land.geojson``."""

import geopandas as gpd
import numpy as np
import shapely
from layer_file import write_layer

from sbtgeo.geo.land import land
from sbtgeo.geo.shapes import circle

REACH_KM = 200 * 1.852
# Holds the mainland, Tasmania and the islands off them, and no other country's land.
AUSTRALIA = shapely.Polygon(
    [(110, -45), (110, -12), (130, -10.8), (141, -10), (144, -10), (156, -20), (156, -45)]
)
LORD_HOWE_ISLAND = shapely.Point(159.08, -31.55)  # too small for the coastline, but in area 4
SOURCE = (
    "Approximate: 200 nautical miles on the ellipsoid from the Natural Earth coast of mainland "
    "Australia, Tasmania and Lord Howe Island. It ignores treaty lines with northern neighbours, "
    "the Coral Sea reefs and the external territories. Not for legal use."
)

if __name__ == "__main__":
    landmasses = land()
    home = landmasses[landmasses.within(AUSTRALIA)].union_all()
    shore = shapely.get_coordinates([home.simplify(0.03).segmentize(0.2), LORD_HOWE_ISLAND])
    zone = shapely.union_all(
        [home, *(circle(*point, REACH_KM) for point in np.unique(shore, axis=0))]
    )
    layer = gpd.GeoDataFrame(
        {"zone": ["Australian Fishing Zone (approximate)"]}, geometry=[zone.simplify(0.01)]
    )
    write_layer("fishing_zone", layer, SOURCE, decimals=2)
