"""What a user asked of one estimate, and the data made ready to answer it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from sbtgeo import limits
from sbtgeo.caveats import Caveat
from sbtgeo.errors import InputError
from sbtgeo.io.fisheries.catch_effort import Reading
from sbtgeo.io.tables.reading import files_among
from sbtgeo.models.two_part import CatchModel, stacked
from sbtgeo.nonmember.checks.search import Search, search_hooks
from sbtgeo.nonmember.checks.sources import Coverage, about_short_fit, coverage
from sbtgeo.nonmember.data import UNADJUSTED, Effort, GivenData, Members, ModelInput
from sbtgeo.nonmember.fitting.predict import INTERVALS, check_surrogates
from sbtgeo.nonmember.inputs import prepare
from sbtgeo.nonmember.inputs.members import checked_data, chosen_years, fitting_input
from sbtgeo.nonmember.inputs.weights import MeanWeightModel
from sbtgeo.nonmember.inputs.withheld import about_withheld, hidden_effort
from sbtgeo.phrases import counted, spans


@dataclass(frozen=True, kw_only=True)
class Request:
    """The options of ``estimate_nonmember_catch``, which describes them."""

    model_name: str
    model: CatchModel  # unfitted
    family: str | None
    bootstrap: int
    interval: str
    seed: int
    surrogates: Sequence[str]
    member_flags: list[str]  # as ISO codes
    weights: pd.DataFrame | MeanWeightModel | None
    discard_kg: float
    south_of: float
    max_rate: float
    not_in_pacific: list[str]
    compare: bool
    sensitivity: bool

    def __post_init__(self) -> None:
        limits.check_range("bootstrap", self.bootstrap, 0, limits.BOOTSTRAP)
        limits.check_choice("interval", self.interval, INTERVALS)
        limits.check_range("seed", self.seed, 0, 2**63)

    @property
    def grooming(self) -> dict[str, Any]:
        """The options of ``groom``."""
        return {
            "south_of": self.south_of,
            "max_rate": self.max_rate,
            "not_in_pacific": self.not_in_pacific,
        }

    def settings(self, years: list[int], surrogates: list[str]) -> dict[str, Any]:
        """List the settings for ``run.json``, with the years and surrogates that were used."""
        return {
            "years": years,
            "model": self.model_name,
            "compare": self.compare,
            "sensitivity": self.sensitivity,
            "formulas": repr(self.model),
            "bootstrap": self.bootstrap,
            "interval": self.interval,
            "seed": self.seed,
            "surrogates": surrogates,
            "member_flags": self.member_flags,
            "weights": _weights_in_words(self.weights),
            "discard_kg": self.discard_kg,
            **self.grooming,
        }


@dataclass(frozen=True, kw_only=True)
class ReadyData:
    """The members' strata to fit, and the non-members' effort to predict for."""

    given: GivenData
    all_effort: pd.DataFrame  # of members too
    years: list[int]
    surrogates: list[str]
    members: ModelInput
    nonmembers: prepare.Sifted
    withheld: pd.DataFrame | None  # the effort that WCPFC's file by flag leaves out
    files: list[Path]

    @property
    def ledger(self) -> pd.DataFrame:
        """What became of every stratum of both inputs."""
        of_effort = stacked({"effort": self.nonmembers.ledger}, "input")
        return pd.concat([self.members.ledger, of_effort])

    def caveats(self, south_of: float) -> list[Caveat]:
        """List the caveats on the inputs, but for those of ``search_for_gaps``."""
        caveats = [
            *self.members.notices,
            *self.given.notes_for(self.years, south_of),
            *about_short_fit(self.given.members, self.years, self.given.simulated),
        ]
        if not self.given.simulated:
            effort = self.all_effort
            in_use = effort[effort["year"].isin(self.years) & (effort["lat"] <= south_of)]
            caveats += about_withheld(in_use, self.withheld is not None)
        return caveats


def make_ready(
    request: Request,
    members: Members,
    effort: Effort,
    years: Iterable[int] | None,
    all_flags: pd.DataFrame | Reading | None,
) -> ReadyData:
    """Check the tables, groom the members' strata, and pick out the non-members' effort."""
    given = checked_data(members, effort)
    all_effort = given.effort
    if all_effort is None:
        raise InputError("Give the effort of the other commissions.")
    years = chosen_years(years, given.members, all_effort)

    to_fit = fitting_input(
        given,
        years,
        weights=request.weights,
        discard_kg=request.discard_kg,
        member_flags=request.member_flags,
        grooming=request.grooming,
    )
    as_reported = to_fit.strata[UNADJUSTED]
    surrogates = check_surrogates(request.surrogates, as_reported)
    nonmembers = _nonmember_effort(all_effort, years, request)

    withheld = None
    if all_flags is not None:
        withheld = hidden_effort(all_flags, all_effort, given.members, years, request.south_of)
    return ReadyData(
        given=given,
        all_effort=all_effort,
        years=years,
        surrogates=surrogates,
        members=to_fit,
        nonmembers=nonmembers,
        withheld=withheld,
        files=[*given.files, *files_among(getattr(all_flags, "path", None))],
    )


def search_for_gaps(request: Request, data: ReadyData) -> tuple[Coverage, Search]:
    """Find the sources and the blocks of hooks that the data lack. It may refuse the data."""
    scope = data.years, request.south_of, request.member_flags
    covered = coverage(data.members.strata[UNADJUSTED], data.all_effort, *scope)
    return covered, search_hooks(data.given.members, data.all_effort, *scope)


def _nonmember_effort(effort: pd.DataFrame, years: list[int], request: Request) -> prepare.Sifted:
    nonmembers = prepare.nonmember_effort(effort, years, request.south_of, request.member_flags)
    if nonmembers.strata.empty:
        raise InputError(
            f"The effort has no non-member hooks south of {-request.south_of:g}°S in "
            f"{spans(years)}. Check the files, the years and the list of members."
        )
    return nonmembers


def _weights_in_words(weights: pd.DataFrame | MeanWeightModel | None) -> str:
    """Describe the mean weights briefly, so that two runs' weights can be told apart."""
    if weights is None:
        return "default"
    if isinstance(weights, MeanWeightModel):
        return "from lengths"
    return f"{counted(len(weights), 'row')}, mean {weights['mean_kg'].astype(float).mean():.6g} kg"
