"""The statistics of the farms."""

from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

STAGES = ("caught", "caged", "harvested")
OLDEST = 50


@dataclass(frozen=True, repr=False)
class FarmData:
    """The tables of a farm analysis, as ``read_farm`` returns them.

    Attributes
    ----------
    totals : DataFrame
        ``year``, then fish and whole kilograms caught, caged and harvested.
    catch_at_age : DataFrame
        ``year, age, catch_n``.
    growth : list[DataFrame]
        One table for each case: ``k, t0, linf_cm``, or ``age, ratio``.
    length_at_age : DataFrame
        ``age, length_cm`` on 1 January.
    parameters : dict[str, float]
        The constants of growth and weight.
    simulated : bool
        Whether the statistics are.
    files : list[Path]
        Those that were read.
    notes : list[str]
        Whatever was skipped or assumed.
    """

    totals: pd.DataFrame
    catch_at_age: pd.DataFrame
    growth: list[pd.DataFrame]
    length_at_age: pd.DataFrame
    parameters: dict[str, float]
    simulated: bool = False
    files: list[Path] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def __repr__(self) -> str:
        years = self.totals["year"]
        kind = "simulated " if self.simulated else ""
        return f"<FarmData: {kind}{years.min()}–{years.max()}, {len(self.growth)} growth cases>"
