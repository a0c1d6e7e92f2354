"""Write a layer into ``layers/``: compact GeoJSON, one feature a line, with its source."""

import json

import geopandas as gpd
import shapely

from sbtgeo.resources import bundled


def write_layer(name: str, layer: gpd.GeoDataFrame, source: str, decimals: int = 3) -> None:
    snapped = shapely.set_precision(layer.geometry.to_numpy(), 10.0**-decimals)
    rounded = shapely.transform(shapely.orient_polygons(snapped), lambda xy: xy.round(decimals))
    layer = layer.set_geometry(rounded)
    layer = layer[~layer.is_empty]
    if not layer.is_valid.all():
        raise ValueError(f"{name} has invalid geometry")
    features = ",\n".join(
        json.dumps(feature, separators=(",", ":"), ensure_ascii=False)
        for feature in layer.iterfeatures(drop_id=True)
    )
    cited = json.dumps(source, ensure_ascii=False)
    bundled("layers", f"{name}.geojson").write_text(
        f'{{"type":"FeatureCollection","source":{cited},"features":[\n{features}\n]}}\n',
        encoding="utf-8",
    )
