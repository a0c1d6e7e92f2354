"""Non-member catch and the farm excess as one total, and as input to the stock assessment."""

from sbtgeo.unaccounted.account import combine
from sbtgeo.unaccounted.data import FarmRun, NonmemberRun
from sbtgeo.unaccounted.read import read_farm_run, read_nonmember_run, read_reported_catch
from sbtgeo.unaccounted.result import Unaccounted

__all__ = [
    "FarmRun",
    "NonmemberRun",
    "Unaccounted",
    "combine",
    "read_farm_run",
    "read_nonmember_run",
    "read_reported_catch",
]
