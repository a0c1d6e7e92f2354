"""The catch and effort files that ``nonmember`` and ``validate`` both start from."""

import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from sbtgeo.cli.options import Documents
from sbtgeo.cli.running import Announce
from sbtgeo.errors import InputError
from sbtgeo.io.files import named_simulated
from sbtgeo.io.fisheries.catch_effort import check
from sbtgeo.io.tables.reading import ReadOptions
from sbtgeo.nonmember import Comparison, MeanWeightModel, NonmemberCatch, read_tac
from sbtgeo.nonmember.read import read_length_frequencies, read_mean_weights
from sbtgeo.parallel import map_tasks, on_this_computer, preload
from sbtgeo.simulate.fishery import simulate_fishery
from sbtgeo.simulate.publishers import write_files

Found = NonmemberCatch | Comparison


@dataclass
class Inputs:
    members: Path | None = None
    effort: Sequence[Path] = ()
    weights: Path | None = None
    lengths: Path | None = None
    reading: ReadOptions = field(default_factory=ReadOptions)
    example: bool = False
    all_flags: Path | None = None
    tac: Path | None = None
    documents: Documents = field(default_factory=Documents)

    def __post_init__(self) -> None:
        if self.example and (self.members or self.effort):
            raise InputError("--example brings its own files. Leave out --members and --effort.")
        if not self.example and not self.members:
            raise InputError("Give --members FILE, or --example.")
        if self.weights and self.lengths:
            raise InputError("Give --weights or --lengths, not both.")

    def run(
        self,
        analyse: Callable[..., Found],
        out: Path,
        announce: Announce | None = None,
        **settings: Any,
    ) -> Found:
        """Read, analyse, announce and save. The example's files are kept with the results.

        With ``on_answer`` among its settings, the analysis announces its own answer, sooner.
        """
        with tempfile.TemporaryDirectory() as scratch:
            members = self.members
            effort = list(self.effort)
            truth = None
            if members is None:
                fishery = simulate_fishery()
                members, effort = write_files(fishery, Path(scratch))
                truth = fishery.truth
            with on_this_computer():
                readings = map_tasks(partial(check, **self.reading), [members, *effort], "Reading")
            preload("sbtgeo.nonmember")

            if self.all_flags:
                settings["all_flags"] = check(self.all_flags, **self.reading)
            if self.tac:
                settings["tac"] = read_tac(self.tac, **self.reading)
            others = [path for path in (self.weights, self.lengths, self.tac) if path]
            is_marked = named_simulated(*others)
            if is_marked:  # the analysis sees no names of these files, so its answer lacks the mark
                settings.pop("on_answer", None)
            result = analyse(readings[0], readings[1:] or None, weights=self._weights(), **settings)
            preload("sbtgeo.nonmember.report.whole")
            preload("folium")
            if is_marked:
                result = replace(result, simulated=True)
            if isinstance(result, NonmemberCatch):
                result = replace(result, truth=truth)
            if announce and "on_answer" not in settings:
                announce(result.answer())
            reading = {name: value for name, value in self.reading.items() if value}
            result.save(
                out,
                inputs=others,
                settings={"reading": reading},
                copy_inputs=self.example,
                **self.documents,
            )
        return result

    def _weights(self) -> Any:
        if self.lengths:
            return MeanWeightModel().fit(read_length_frequencies(self.lengths, **self.reading))
        return read_mean_weights(self.weights, **self.reading) if self.weights else None
