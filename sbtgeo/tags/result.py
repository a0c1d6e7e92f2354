"""What a tag analysis found."""

from dataclasses import dataclass

import geopandas as gpd
import pandas as pd

from sbtgeo.io.results import Run
from sbtgeo.report.result import Pages, Result
from sbtgeo.tags.settings import TagSettings
from sbtgeo.tags.tidy import Tags


@dataclass(frozen=True, repr=False)
class TagResults(Result):
    """``tables`` holds each result under the name of its CSV file, with a ``species`` column."""

    tags: Tags  # screened, with regions and, for one species, ages
    regions: gpd.GeoDataFrame | None
    settings: TagSettings
    tables: dict[str, pd.DataFrame]
    mixing_period: dict[str, int | None]  # suggested days, by species
    not_run: pd.DataFrame  # species, analysis, needs
    caveats: list[str]  # what was assumed, or could mislead
    simulated: bool = False
    truth: pd.DataFrame | None = None  # the age and f behind simulated records

    def __repr__(self) -> str:
        return f"<TagResults from {self.tags.source}: {', '.join(self.tables)}>"

    def _pages(self) -> Pages:
        from sbtgeo.tags import report

        return report

    def _run(self) -> Run:
        return Run("tags", self.settings.recorded(), self.tags.files, self.settings.rules.seed)
