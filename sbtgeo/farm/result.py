"""What a farm analysis found."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import geopandas as gpd
import pandas as pd

from sbtgeo.farm.data import FarmData
from sbtgeo.farm.growth import Growth
from sbtgeo.farm.read import read_farm
from sbtgeo.io.results import Run
from sbtgeo.report.result import Pages, Result


@dataclass(frozen=True, repr=False)
class FarmResult(Result):
    """The tables of a farm analysis. Years are fishing years, and shares are fractions."""

    catch: pd.DataFrame  # case, year, reported_t, estimated_t, excess_t, excess_share, shift, ...
    growth: pd.DataFrame  # year, k, months, weight_ratio, ...: what the reported catch implies
    summary: pd.DataFrame  # one row a case, with means over the years
    ages: pd.DataFrame  # case, year, age, reported_n, estimated_n, capture_kg, harvest_kg
    curve: pd.DataFrame  # k, year, weight_ratio, excess_t, ...: the excess against growth
    cautions: list[str]  # years whose statistics are odd, and shifts that stopped at a bound
    cases: Mapping[str, Growth]
    simulated: bool = False
    data: FarmData = field(default_factory=read_farm)  # the statistics behind it
    grounds: gpd.GeoDataFrame | None = None  # from fishing_grounds

    def __repr__(self) -> str:
        years, excess = self.growth["year"], self.summary["excess_t"]
        return (
            f"<FarmResult: {'simulated ' * self.simulated}{years.min()}–{years.max()}, "
            f"excess {excess.min():,.0f} to {excess.max():,.0f} t a year in {len(excess)} cases>"
        )

    def _pages(self) -> Pages:
        from sbtgeo.farm import report

        return report

    def _run(self) -> Run:
        settings = {
            "years": self.growth["year"],
            "cases": {name: vars(case) for name, case in self.cases.items()},
            "parameters": self.data.parameters,
        }
        return Run("farm", settings, self.data.files)
