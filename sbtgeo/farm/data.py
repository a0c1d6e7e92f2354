"""The statistics of the farms."""

from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

STAGES = ("caught", "caged", "harvested")
OLDEST = 50


@dataclass(frozen=True, repr=False)
class FarmData:
    """The tables of a farm analysis, as ``read_farm`` returns them."""

    totals: pd.DataFrame  # year, then fish and kilograms caught, caged and harvested
    catch_at_age: pd.DataFrame  # year, age, catch_n
    growth: list[pd.DataFrame]  # one frame a case: k, t0 and linf_cm, or age and ratio
    length_at_age: pd.DataFrame  # age, length_cm on 1 January
    parameters: dict[str, float]
    simulated: bool = False
    files: list[Path] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # whatever was skipped or assumed

    def __repr__(self) -> str:
        years = self.totals["year"]
        kind = "simulated " if self.simulated else ""
        return f"<FarmData: {kind}{years.min()}–{years.max()}, {len(self.growth)} growth cases>"
