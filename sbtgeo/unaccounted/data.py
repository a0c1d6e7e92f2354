"""What the account takes from the non-member and farm analyses."""

from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from sbtgeo.farm.result import FarmResult
from sbtgeo.nonmember.result import NonmemberCatch

FISHERIES = ["LL1", "LL2", "LL3", "LL4", "Indonesia", "Australia"]  # of the operating model
TONNES = ["lower_t", "upper_t", "selected_t"]


@dataclass(frozen=True, repr=False)
class NonmemberRun:
    """Each table has ``year, effort, surrogate, catch_t``, and an ``area`` or a ``cell``."""

    by_year: pd.DataFrame
    by_area: pd.DataFrame
    by_cell: pd.DataFrame
    simulated: bool = False
    files: list[Path] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, result: NonmemberCatch) -> "NonmemberRun":
        """The tables that ``result.save`` would write."""
        by_cell = pd.DataFrame(result.by("year", "cell").drop(columns="geometry"))
        return cls(result.by("year"), result.by("year", "area"), by_cell, result.simulated)


@dataclass(frozen=True, repr=False)
class FarmRun:
    """``FarmResult.catch``, and the table of ``fishing_grounds`` if there is one."""

    catch: pd.DataFrame
    grounds: pd.DataFrame | None = None
    simulated: bool = False
    files: list[Path] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, result: FarmResult) -> "FarmRun":
        """The tables that ``result.save`` would write."""
        grounds = None if result.grounds is None else result.grounds[["year", "cell", "share"]]
        return cls(result.catch, grounds, result.simulated)
