"""The catch of fish for farming, estimated from their harvest weight and an assumed growth."""

from sbtgeo.farm.estimate import FarmResult, estimate_farm_catch
from sbtgeo.farm.grounds import fishing_grounds
from sbtgeo.farm.growth import CageGrowth, GrowthCurve, WeightRatios
from sbtgeo.io.farm import FarmData, read_farm

__all__ = [
    "CageGrowth",
    "FarmData",
    "FarmResult",
    "GrowthCurve",
    "WeightRatios",
    "estimate_farm_catch",
    "fishing_grounds",
    "read_farm",
]
