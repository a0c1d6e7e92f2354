"""How many southern bluefin tuna die unreported, where, and does it matter?

Names load on first use, so ``import sbtgeo`` stays quick.
"""

from importlib import import_module
from typing import Any

from sbtgeo.errors import DataWarning, InputError, ModelError

__version__ = "0.1.0"

_EXPORTS = {
    "geo.areas": ["areas", "grid", "locate"],
    "geo.cubes": ["from_cube", "to_cube"],
    "geo.land": ["land"],
    "geo.layers": ["convention_areas", "fishing_zone", "tag_regions"],
    "geo.measures": ["centre_of_gravity", "neighbours"],
    "geo.query": ["distance_km", "select"],
    "geo.rasters": ["add_raster", "raster_means", "sample_raster"],
    "geo.sea": ["sea_area"],
    "geo.summary": ["summarise"],
    "io.catch_effort": ["check", "read_catch_effort", "read_effort"],
    "io.exports": ["export"],
    "io.layers": ["read_layer_file"],
    "io.rasters": ["read_raster"],
    "io.sizes": ["read_length_frequencies", "read_mean_weights"],
    "io.tags": ["read_tags"],
    "models.delta": ["DeltaGLM"],
    "models.spatial": ["SpatialDeltaGLM"],
    "nonmember": ["compare_models", "estimate_nonmember_catch", "to_weight"],
    "simulate.fishery": ["simulate_fishery"],
    "viz.maps": ["base_map", "plot"],
    "viz.web": ["explore"],
}
_HOMES = {name: module for module, names in _EXPORTS.items() for name in names}

__all__ = ["DataWarning", "InputError", "ModelError"]
__all__ += list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'sbtgeo' has no attribute {name!r}")
    return getattr(import_module(f"sbtgeo.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
