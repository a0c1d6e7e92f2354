"""What a tag analysis assumes."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, Literal

import geopandas as gpd
import pandas as pd

from sbtgeo import limits
from sbtgeo.tags.ages import Growth
from sbtgeo.tags.mixing import MixingRules
from sbtgeo.tags.regions import Regions
from sbtgeo.tags.shedding import FORMS, Shedding
from sbtgeo.tags.tidy import years_to_mix


@dataclass(frozen=True)
class TagSettings:
    """What is assumed. Whatever is None is fitted from the records if they allow it."""

    regions: Regions | None = None  # statistical areas, or squares if many tags lie outside them
    screen: bool = True
    growth: Growth | None = None
    natural_mortality: Mapping[str, Mapping[int, float]] | None = None  # the first is the base
    shedding: Shedding | None = None
    shedding_form: str = "exponential"
    reporting: pd.DataFrame | None = None
    seeding: pd.DataFrame | None = None
    longline_reporting: float | None = None
    z: float = 0.7
    mixing_days: float | Literal["suggested"] = 0
    last_year: int | None = None
    bootstrap: int = 1000
    rules: MixingRules = field(default_factory=MixingRules)  # its resample and seed serve F too

    def __post_init__(self) -> None:
        limits.check_range("bootstrap", self.bootstrap, 0, limits.REPLICATES)
        limits.check_range("z", self.z, 0, 10)
        if self.mixing_days != "suggested":
            years_to_mix(self.mixing_days)
        if self.longline_reporting is not None:
            limits.check_range("longline_reporting", self.longline_reporting, 0.001, 1)
        if self.last_year is not None:
            limits.check_range("last_year", self.last_year, limits.FIRST_YEAR, limits.LAST_YEAR)
        limits.check_choice("shedding_form", self.shedding_form, FORMS)

    def recorded(self) -> dict[str, Any]:
        """The settings as ``run.json`` keeps them, with tables in full and a layer by its size."""

        def plain(value: Any) -> Any:
            if isinstance(value, gpd.GeoDataFrame):
                return f"a layer of {len(value)} polygons"
            table = value.table if isinstance(value, Shedding) else value
            return table.to_csv(index=False) if isinstance(table, pd.DataFrame) else value

        return {name: plain(value) for name, value in vars(self).items()} | {
            "rules": asdict(self.rules)
        }
