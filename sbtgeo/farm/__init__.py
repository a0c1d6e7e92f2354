"""The catch of fish for farming, estimated from their harvest weight and an assumed growth."""

from sbtgeo.farm.data import FarmData
from sbtgeo.farm.estimate import estimate_farm_catch
from sbtgeo.farm.grounds import fishing_grounds
from sbtgeo.farm.growth import CageGrowth, GrowthCurve, WeightRatios
from sbtgeo.farm.read import read_farm
from sbtgeo.farm.result import FarmResult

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
