"""The account of unreported mortality."""

from dataclasses import dataclass

import geopandas as gpd
import pandas as pd


@dataclass(frozen=True, repr=False)
class Unaccounted:
    """``lower_t`` and ``upper_t`` span the assumptions; ``selected_t`` is under the chosen ones."""

    table: pd.DataFrame  # for each year, the total and then its parts by source and area
    by_source: pd.DataFrame  # for each year, the total and then each source
    cells: gpd.GeoDataFrame  # year, source, cell and tonnes, as far as they can be placed
    catch_ua: pd.DataFrame  # the operating model's input: non-member catch alone
    surface_multiplier: pd.DataFrame  # estimated over reported catch for farming
    choices: dict[str, str]  # effort, surrogate and case
    cautions: list[str]
    simulated: bool = False

    def __repr__(self) -> str:
        years = self.table["year"]
        chosen = ", ".join(f"{name} {value}" for name, value in self.choices.items())
        return (
            f"<Unaccounted: {'simulated ' * self.simulated}{years.min()}–{years.max()}, {chosen}>"
        )
