"""One shape for every estimator, whether it was given fish-by-fish records or counts."""

import math
from collections.abc import Iterable
from typing import TypeAlias

import numpy as np
import pandas as pd

from sbtgeo import limits
from sbtgeo.errors import InputError
from sbtgeo.tags.data import LONGLINE, SURFACE, UNKNOWN, TagCounts, TagRecords

Tags: TypeAlias = TagRecords | TagCounts
Returns: TypeAlias = TagRecords | TagCounts | pd.DataFrame

DAYS_A_YEAR = 365.25
_AGE = "Add it, to fish-by-fish records with sbtgeo.tags.with_ages."
_REMEDIES = {
    "cohort": _AGE,
    "release_age": _AGE,
    "age": _AGE,
    "region": "Add it with sbtgeo.tags.with_regions, or to a catch with in_regions.",
}


def releases_of(tags: Tags, *needed: str) -> pd.DataFrame:
    """Releases of one species with their number in ``released``; ``needed`` is never missing."""
    frame = tags.releases.assign(released=1) if isinstance(tags, TagRecords) else tags.releases
    return _complete(frame, needed, "releases")


def returns_of(tags: Returns, *needed: str) -> pd.DataFrame:
    """Returns of one species with ``returns, gear, fishery``; ``needed`` is never missing."""
    if isinstance(tags, pd.DataFrame):
        frame = tags
    else:
        frame = tags.recaptures if isinstance(tags, TagRecords) else tags.returns
    frame = frame.assign(returns=frame.get("returns", 1), gear=frame.get("gear", UNKNOWN))
    if "cohort" in frame:
        for column, age in (("year", "age"), ("release_year", "release_age")):
            if column not in frame and age in frame:
                frame[column] = frame["cohort"] + frame[age]
    is_longline = frame["gear"] == LONGLINE
    if "date" in frame:
        frame["month"] = frame["date"].dt.month
        is_longline |= (frame["gear"] == UNKNOWN) & frame["month"].between(7, 10)
    frame["fishery"] = np.where(is_longline, LONGLINE, SURFACE)
    return _complete(frame, needed, "returns")


def catch_of(catch: pd.DataFrame, returns: pd.DataFrame, *needed: str) -> pd.DataFrame:
    """The catch of the species that was tagged, by cohort as well as age where it has either."""
    if "species" in catch and "species" in returns and len(returns):
        catch = catch[catch["species"].isin(returns["species"].iloc[0].split("+"))]
        catch = catch.drop(columns="species")
    if "year" in catch and "age" in catch and "cohort" not in catch:
        catch = catch.assign(cohort=catch["year"] - catch["age"])
    elif "year" in catch and "cohort" in catch:
        catch = catch.assign(age=catch["year"] - catch["cohort"])
    return _complete(catch, (*needed, "catch_n"), "catch")


def gear_as_in(catch: pd.DataFrame, returns: pd.DataFrame) -> pd.Series:
    """Each return's gear as the catch names it: a purse seine is ``surface`` if the catch is."""
    by_name = returns["gear"].isin(catch["gear"]) | ~returns["fishery"].isin(catch["gear"])
    return returns["gear"].where(by_name, returns["fishery"])


def could_be_in(catch: pd.DataFrame, returns: pd.DataFrame) -> pd.Series:
    """Whether each return is from a gear, region and month that the catch covers, if known."""
    covered = pd.Series(True, index=returns.index)
    for column in present(["gear", "region", "month"], catch, returns):
        own = gear_as_in(catch, returns) if column == "gear" else returns[column]
        covered &= own.isna() | own.isin(catch[column])
    return covered


def years_to_mix(mixing_days: float) -> int:
    """How many years, from that of release, a mixing period reaches into.

    >>> years_to_mix(0), years_to_mix(90), years_to_mix(365), years_to_mix(400)
    (0, 1, 1, 2)
    """
    limits.check_range("mixing_days", mixing_days, 0, 36_500)
    return math.ceil(mixing_days / DAYS_A_YEAR)


def check_resampling(resample: str, *frames: pd.DataFrame) -> None:
    limits.check_choice("resample", resample, ("fish", "event"))
    if resample == "event" and not all("event" in frame for frame in frames):
        raise InputError("Resampling by event needs the column event. Add it, or resample fish.")


def present(columns: Iterable[str], *frames: pd.DataFrame) -> list[str]:
    """Those of the columns that every frame has."""
    return [column for column in columns if all(column in frame for frame in frames)]


def _complete(frame: pd.DataFrame, needed: Iterable[str], name: str) -> pd.DataFrame:
    """Records without an age or a region are reported where those are added, not again here."""
    if "species" in frame and frame["species"].nunique() > 1:
        raise InputError(
            f"The {name} are of several species ({', '.join(sorted(set(frame['species'])))}). "
            "Choose one with of_species, or ask for them to be pooled with pooled."
        )
    needed = list(needed)
    for column in needed:
        if column not in frame:
            remedy = _REMEDIES.get(column, "Add it.")
            raise InputError(f"There is no column {column!r} in the {name}. {remedy}")
    plain = pd.DataFrame(frame.drop(columns="geometry", errors="ignore")).dropna(subset=needed)
    return plain.astype(dict.fromkeys({"cohort", "release_age", "age"} & set(needed), "int64"))
