"""The catch and effort files that ``nonmember`` and ``validate`` both start from."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from sbtgeo.cli.options import is_simulated
from sbtgeo.errors import InputError, warn
from sbtgeo.io.catch_effort import Reading, check, combine
from sbtgeo.io.reading import ReadOptions
from sbtgeo.io.results import Run
from sbtgeo.nonmember import MeanWeightModel
from sbtgeo.nonmember.read import read_length_frequencies, read_mean_weights
from sbtgeo.parallel import report_progress
from sbtgeo.simulate.fishery import simulate_fishery
from sbtgeo.simulate.publishers import write_files


class Loaded(NamedTuple):
    members: pd.DataFrame
    effort: pd.DataFrame | None
    weights: pd.DataFrame | MeanWeightModel | None
    readings: list[Reading]
    notes: list[str]
    truth: pd.DataFrame | None


@dataclass
class Inputs:
    members: Path | None = None
    effort: Sequence[Path] = ()
    weights: Path | None = None
    lengths: Path | None = None
    reading: ReadOptions = field(default_factory=ReadOptions)
    example: bool = False

    def __post_init__(self) -> None:
        if self.example and (self.members or self.effort):
            raise InputError("--example brings its own files. Leave out --members and --effort.")
        if not self.example and not self.members:
            raise InputError("Give --members FILE, or --example.")
        if self.weights and self.lengths:
            raise InputError("Give --weights or --lengths, not both.")

    def load(self, folder: Path, run: Run) -> Loaded:
        """Read the files and enter them in ``run``; the example's are written to ``folder``."""
        members, effort, truth = self.members, list(self.effort), None
        if members is None:
            fishery = simulate_fishery()
            (members, effort), truth = write_files(fishery, folder / "inputs"), fishery.truth
        run.inputs = [members, *effort, *filter(None, [self.weights, self.lengths])]
        run.simulated = is_simulated(*run.inputs)
        run.settings["reading"] = {name: value for name, value in self.reading.items() if value}

        readings = []
        for done, path in enumerate([members, *effort]):
            report_progress("Reading", done, 1 + len(effort))
            readings.append(check(path, **self.reading))
        report_progress("Reading", len(readings), len(readings))
        if "hours_searched" in readings[0].strata:
            raise InputError(f"{members.name} is the surface fishery. Give CCSBT's longline file.")
        strata, notes = combine(readings[1:]) if effort else (None, [])
        notes = readings[0].notes + notes
        warn(*notes)
        return Loaded(readings[0].strata, strata, self._weights(), readings, notes, truth)

    def _weights(self) -> pd.DataFrame | MeanWeightModel | None:
        if self.lengths:
            return MeanWeightModel().fit(read_length_frequencies(self.lengths, **self.reading))
        return read_mean_weights(self.weights, **self.reading) if self.weights else None
