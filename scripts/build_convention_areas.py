"""Write ``layers/convention_areas.geojson`` from the coordinates that bound each area."""

import geopandas as gpd
import shapely
from layer_file import write_layer

from sbtgeo.geo.longitudes import rewrap

# Corners inland are ours: they only carry a boundary from one coast to the next.
SOUTH_AMERICA = [(-70, -52), (-71, -42), (-69, -30), (-68, -18), (-77, -6), (-77, 0)]
INDONESIA = [(129, -8), (113.47, -8), (106.5, -6.6), (104.5, -4.6), (101, 0)]
CORNERS = {
    "ICCAT": [(20, 0), (20, -60), (-70, -60), *SOUTH_AMERICA],
    "IOTC": [
        *[(20, 0), (20, -45), (80, -45), (80, -55), (150, -55), (150, -37.5), (150, -30)],
        *[(129, -20), *INDONESIA],
    ],
    "WCPFC": [
        *[(129, -20), (141, -25), (141, -55), (150, -55), (150, -60), (230, -60), (230, -4)],
        *[(210, -4), (210, 0), *INDONESIA[::-1]],
    ],
    "IATTC": [(-150, 0), (-150, -50), (-70.2, -50), *SOUTH_AMERICA[1:]],
}
SOURCE = (
    "Convention areas south of the equator, written from their bounding meridians and parallels "
    "and checked against Global Fishing Watch's outlines. IOTC: FAO areas 51 and 57, west to 20°E. "
    "WCPFC: 141°E to 130°W, meeting IOTC north of Australia. IATTC: 150°W and 50°S (Antigua "
    "Convention). ICCAT: the Atlantic from 70°W to 20°E, cut at 60°S. Not for legal use."
)

if __name__ == "__main__":
    outlines = [rewrap(shapely.Polygon(corners)) for corners in CORNERS.values()]
    layer = gpd.GeoDataFrame({"commission": list(CORNERS)}, geometry=outlines)
    write_layer("convention_areas", layer, SOURCE)
