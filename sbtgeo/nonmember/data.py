"""What the steps of the estimate hand each other."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple, TypeAlias

import geopandas as gpd
import pandas as pd

from sbtgeo.errors import InputError
from sbtgeo.geo.frames import is_simulated
from sbtgeo.io.catch_effort import Reading, combine
from sbtgeo.io.files import named_simulated

ADJUSTED, UNADJUSTED = "adjusted", "unadjusted"
SCENARIO = ["effort", "surrogate"]
INTERVAL = (0.05, 0.95)
FIRST_RELIABLE_YEAR = 2007  # Edwards and Hoyle (2023), after Polacheck (2012)
BASELINE = "2023"  # the model that others are scored against
LEAST_PROBABILITY = 0.005
"""No model may be surer than this, or one catch in a cell that had none would decide the score."""


class ModelInput(NamedTuple):
    """Members' strata ready to fit, by effort, with what was left out and assumed on the way."""

    strata: dict[str, gpd.GeoDataFrame]
    ledger: pd.DataFrame
    notices: list[str]


Members: TypeAlias = pd.DataFrame | Reading
Effort: TypeAlias = pd.DataFrame | Reading | Sequence[Reading]


class Fishery(NamedTuple):
    """The two tables of strata and, where they came as readings of files, those and their notes."""

    members: pd.DataFrame
    effort: pd.DataFrame | None
    readings: list[Reading]
    notes: list[str]

    @classmethod
    def of(cls, members: Members, effort: Effort | None) -> "Fishery":
        readings, notes = [], []
        if isinstance(members, Reading):
            if "hours_searched" in members.strata:
                raise InputError(
                    f"{members.name} is the surface fishery. Give CCSBT's longline file."
                )
            readings, notes, members = [members], members.notes, members.strata
        if effort is not None and not isinstance(effort, pd.DataFrame):
            others = [effort] if isinstance(effort, Reading) else list(effort)
            if not all(isinstance(reading, Reading) for reading in others):
                raise InputError("Give effort as one table, or as what sbtgeo.check returned.")
            effort, more = combine(others)
            readings, notes = readings + others, notes + more
        return cls(members, effort, readings, notes)

    def notes_for(self, years: Sequence[int], south_of: float) -> list[str]:
        """The notes to show for an analysis of these years and latitudes."""
        return self.notes

    @property
    def files(self) -> list[Path]:
        return [reading.path for reading in self.readings if reading.path]

    @property
    def simulated(self) -> bool:
        tables = [table for table in (self.members, self.effort) if table is not None]
        return any(map(is_simulated, tables)) or named_simulated(*self.files)
