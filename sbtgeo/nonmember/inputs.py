"""From what the user gives to the strata that a model is fitted to."""

from collections.abc import Iterable
from numbers import Real
from typing import Any

import pandas as pd

from sbtgeo import limits
from sbtgeo.errors import InputError
from sbtgeo.geo.frames import as_list
from sbtgeo.models.two_part import stacked
from sbtgeo.nonmember import prepare
from sbtgeo.nonmember.data import ADJUSTED, FIRST_RELIABLE_YEAR, UNADJUSTED, ModelInput
from sbtgeo.nonmember.terms import add_terms
from sbtgeo.nonmember.weights import DISCARD_KG, MeanWeightModel, weigh, weight_notices


def model_input(
    members: pd.DataFrame,
    effort: pd.DataFrame | None = None,
    years: Iterable[int] | None = None,
    weights: pd.DataFrame | MeanWeightModel | None = None,
    discard_kg: float = DISCARD_KG,
    **grooming: Any,
) -> ModelInput:
    """Weigh, adjust and groom members' strata, and add the model's terms.

    Without ``effort`` there is only the unadjusted table. Adjusting comes before grooming, or a
    stratum dropped for its high catch rate would come back from the other commissions as a zero.
    """
    years = None if years is None else list(years)
    if "weight_source" in members:  # its discards are already in catch_kg
        members = members.drop(columns="discard_n", errors="ignore")
    weighed = weigh(prepare.checked_strata(members, "members' data"), weights, discard_kg)
    versions = {UNADJUSTED: weighed.assign(added_hooks=0.0)}
    if effort is not None:
        adjusted = prepare.adjust_effort(weighed, prepare.checked_strata(effort, "effort"))
        versions = {ADJUSTED: adjusted} | versions
    groomed = {name: prepare.groom(strata, years, **grooming) for name, strata in versions.items()}
    if groomed[UNADJUSTED].strata.empty:
        ledger = groomed[UNADJUSTED].ledger
        fates = "; ".join(f"{row.strata:,} {row.fate}" for row in ledger.itertuples())
        raise InputError(f"No member strata are left to fit ({fates}). Check the file and years.")
    return ModelInput(
        {name: add_terms(sifted.strata) for name, sifted in groomed.items()},
        stacked({f"members, {name}": sifted.ledger for name, sifted in groomed.items()}, "input"),
        weight_notices(groomed[UNADJUSTED].strata),
    )


def chosen_years(years: int | Iterable[int] | None, *tables: pd.DataFrame) -> list[int]:
    """The years asked for; by default those in every table, from 2007 if there are any."""
    if years is None:
        shared = set.intersection(*(set(table.get("year", ())) for table in tables))
        years = {year for year in shared if year >= FIRST_RELIABLE_YEAR} or shared
        if not years:
            raise InputError("The members' data and the effort have no year in common. Check both.")
        years = range(int(min(years)), int(max(years)) + 1)
    for year in (given := as_list(years)):
        if not isinstance(year, Real) or float(year) % 1:
            raise InputError(f"years has {year!r}. Give whole numbers, such as range(2007, 2021).")
    chosen = sorted({int(year) for year in given})
    if not chosen:
        raise InputError("years is empty. Give years such as range(2007, 2021).")
    for year in (chosen[0], chosen[-1]):
        limits.check_range("A year", year, limits.FIRST_YEAR, limits.LAST_YEAR)
    return chosen
