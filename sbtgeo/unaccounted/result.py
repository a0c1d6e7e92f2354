"""The account of unreported mortality."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd
import pandas as pd

from sbtgeo.io.results import Run
from sbtgeo.report.result import Pages, Result


@dataclass(frozen=True, repr=False)
class Unaccounted(Result):
    """``lower_t`` and ``upper_t`` span the assumptions; ``selected_t`` is under the chosen ones."""

    table: pd.DataFrame  # for each year, the total and then its parts by source and area
    by_source: pd.DataFrame  # for each year, the total and then each source
    cells: gpd.GeoDataFrame  # year, source, cell and tonnes, as far as they can be placed
    catch_ua: pd.DataFrame  # the operating model's input: non-member catch alone
    surface_multiplier: pd.DataFrame  # estimated over reported catch for farming
    choices: dict[str, str]  # effort, surrogate and case
    cautions: list[str]
    simulated: bool = False
    complete_only: bool = False
    files: Sequence[Path] = ()

    def __repr__(self) -> str:
        years = self.table["year"]
        chosen = ", ".join(f"{name} {value}" for name, value in self.choices.items())
        return (
            f"<Unaccounted: {'simulated ' * self.simulated}{years.min()}–{years.max()}, {chosen}>"
        )

    def _pages(self) -> Pages:
        from sbtgeo.unaccounted import report

        return report

    def _run(self) -> Run:
        return Run("unaccounted", {**self.choices, "complete_only": self.complete_only}, self.files)
