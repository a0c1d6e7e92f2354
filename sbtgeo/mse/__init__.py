"""A catch-at-length assessment, and management procedures tested against unreported catch.

The method is Rademeyer and Butterworth's. Fitting needs the extra ``sbtgeo[mse]``.
"""

from sbtgeo.io.stock import Stock, read_stock
from sbtgeo.mse.assessment import Assessment, assess, assess_all
from sbtgeo.mse.evaluation import Evaluation, evaluate
from sbtgeo.mse.procedures import CMP1, CMP2, ConstantCatch, Observations
from sbtgeo.mse.projection import Projection, Unreported, project
from sbtgeo.mse.statistics import performance
from sbtgeo.mse.tuning import tune

__all__ = [
    "CMP1",
    "CMP2",
    "Assessment",
    "ConstantCatch",
    "Evaluation",
    "Observations",
    "Projection",
    "Stock",
    "Unreported",
    "assess",
    "assess_all",
    "evaluate",
    "performance",
    "project",
    "read_stock",
    "tune",
]
