"""Write ``layers/tag_regions.geojson`` from the regions' bounds."""

import geopandas as gpd
import shapely
from layer_file import write_layer

from sbtgeo.geo.longitudes import rewrap

NEW_SOUTH_WALES = shapely.box(149, -38, 155, -28)
OUTLINES = {
    "Western Australia": shapely.box(110, -40, 129, -20),
    "South Australia": shapely.box(129, -40, 142, -30),
    "New South Wales": NEW_SOUTH_WALES,
    "Tasman Sea": rewrap(shapely.box(142, -50, 190, -25)).difference(NEW_SOUTH_WALES),
}
SOURCE = (
    "Tagging grounds named by Majkowski (1982) and by Polacheck and Eveson (2006), who define the "
    "Tasman Sea as east of 142°E. Neither gives other bounds, so these are sbtgeo's: the state "
    "border at 129°E, the coast of New South Wales out to 155°E, and the eastern edge of CCSBT "
    "areas 5 and 6 at 170°W."
)

if __name__ == "__main__":
    layer = gpd.GeoDataFrame({"region": list(OUTLINES)}, geometry=list(OUTLINES.values()))
    write_layer("tag_regions", layer, SOURCE)
