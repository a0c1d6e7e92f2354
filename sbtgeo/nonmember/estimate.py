"""Estimate non-member catch with a delta-GLM, after Edwards and Hoyle (2023), section 2.

A binomial model gives the probability p that a member's stratum has any catch, and a second model
gives its mean μ if it has. Each non-member stratum i is then predicted under a surrogate's flag::

    catch = Σᵢ pᵢ μᵢ

The sum is over the strata in whose cell, year and quarter a member also fished.
"""

from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import AbstractContextManager, ExitStack
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from sbtgeo.caveats import Caveat, carrying
from sbtgeo.errors import Caveats, InputError, collected_notes, warn
from sbtgeo.geo.frames import marked
from sbtgeo.io.fisheries.catch_effort import Reading
from sbtgeo.io.fisheries.flags import MEMBERS, normalise
from sbtgeo.io.tables.reading import TableSource, files_among
from sbtgeo.models.two_part import CatchModel, stacked
from sbtgeo.nonmember.caveats import all_caveats
from sbtgeo.nonmember.checks.hooks import hooks_by_quarter
from sbtgeo.nonmember.checks.search import Search
from sbtgeo.nonmember.checks.sources import Coverage
from sbtgeo.nonmember.checks.summary import priced_verdicts
from sbtgeo.nonmember.data import ADJUSTED, UNADJUSTED, Effort, Members
from sbtgeo.nonmember.fitting.diagnostics import standard_rates
from sbtgeo.nonmember.fitting.fits import MEMBER_COLUMNS, Fits
from sbtgeo.nonmember.fitting.named_models import COMPARED, FLEETS, are_slow, catch_model, fields_of
from sbtgeo.nonmember.fitting.predict import SURROGATES
from sbtgeo.nonmember.fitting.second_model import SecondFit, fitting_second_model
from sbtgeo.nonmember.fitting.sensitivity import Recipe, vary_choices
from sbtgeo.nonmember.inputs import prepare
from sbtgeo.nonmember.inputs.request import ReadyData, Request, make_ready, search_for_gaps
from sbtgeo.nonmember.inputs.weights import DISCARD_KG, MeanWeightModel
from sbtgeo.nonmember.result import NonmemberCatch
from sbtgeo.nonmember.tac import read_tac

if TYPE_CHECKING:
    from sbtgeo.report.page import Report


def estimate_nonmember_catch(
    members: Members,
    effort: Effort,
    years: Iterable[int] | None = None,
    *,
    model: str | int | CatchModel = "2023",
    family: str | None = None,
    bootstrap: int = 200,
    interval: str = "catch",
    seed: int = 0,
    surrogates: Sequence[str] = SURROGATES,
    member_flags: Collection[str] = MEMBERS,
    weights: pd.DataFrame | MeanWeightModel | None = None,
    discard_kg: float = DISCARD_KG,
    south_of: float = prepare.SOUTH_OF,
    max_rate: float = prepare.MAX_RATE,
    not_in_pacific: Collection[str] = prepare.NOT_IN_PACIFIC,
    compare: bool = False,
    all_flags: pd.DataFrame | Reading | None = None,
    tac: TableSource | None = None,
    sensitivity: bool = False,
    on_answer: Callable[["Report"], object] | None = None,
) -> NonmemberCatch:
    """Estimate the SBT catch of non-members from their effort and members' catch rates.

    Give the data as tables, or as ``sbtgeo.check`` read them, so that the report accounts for every
    row of the files. The result's ``caveats`` are also raised as one ``DataWarning``.

    Parameters
    ----------
    members : DataFrame or Reading
        Catch and effort as reported to CCSBT.
    effort : DataFrame, Reading or list of Reading
        The effort of all flags, members too, as reported to the other commissions.
    years : iterable of int, optional
        By default those from 2007 that both have.
    model : str or model
        A name for ``catch_model``, or an unfitted model over the columns of ``add_terms``.
    family : str, optional
        Of a named model's positive catches.
    bootstrap : int
        Replicates behind the 90% intervals, or 0 for none.
    interval : {"catch", "expected"}
        Whether the intervals are for the catch that was taken, or for its expected value.
    seed : int
        For everything random.
    surrogates : sequence of str
        The member flags whose catch rates stand in for non-members'.
    member_flags : collection of str
        Who is a member. ``"EU"`` stands for its states.
    weights : DataFrame or MeanWeightModel, optional
        Mean weights in kg, as for ``to_weight``.
    discard_kg : float
        The weight of a discarded fish.
    south_of : float
        The northern limit, in degrees of latitude.
    max_rate : float
        Members' strata above this many kg a hook are left out.
    not_in_pacific : collection of str
        Flags whose Pacific records are left out.
    compare : bool
        Whether to run the 2023, spatial and boosted models too, for ``by_model``. Every run has
        the fleets model.
    all_flags : DataFrame or Reading, optional
        WCPFC's file without flags, to measure the effort that its file by flag withholds.
    tac : path or DataFrame, optional
        TACs to add to the published ones, as for ``read_tac``.
    sensitivity : bool
        Whether to run again with each of these changed in turn: the family, the model, the mean
        weights, the domain rule, unadjusted effort, the years that are fitted together, and each
        member other than the surrogates left out.
    on_answer : callable, optional
        Is given the result's ``answer()`` as soon as that is known, as with ``on_answer=print``.
        The intervals for unadjusted effort are computed afterwards.

    Returns
    -------
    NonmemberCatch
        The estimate, in tonnes.

    Examples
    --------
    >>> import sbtgeo as sg
    >>> fishery = sg.simulate_fishery(years=[2019, 2020])
    >>> result = sg.estimate_nonmember_catch(fishery.members, fishery.effort, bootstrap=0)
    >>> result.by("year")[["year", "effort", "surrogate", "catch_t"]].round().head(2)
       year    effort surrogate  catch_t
    0  2019  adjusted        TW      ...
    1  2019  adjusted        JP      ...
    """
    model_name, unfitted = _chosen_model(model, family, seed)
    request = Request(
        model_name=model_name,
        model=unfitted,
        family=family,
        bootstrap=bootstrap,
        interval=interval,
        seed=seed,
        surrogates=surrogates,
        member_flags=normalise(member_flags),
        weights=weights,
        discard_kg=discard_kg,
        south_of=south_of,
        max_rate=max_rate,
        not_in_pacific=normalise(not_in_pacific),
        compare=compare,
        sensitivity=sensitivity,
    )
    tac_table = read_tac(tac)  # first, so that a slip in it does not cost a fit
    data = make_ready(request, members, effort, years, all_flags)

    # The workers fit the second model as soon as they have nothing more urgent to do.
    needs_second = model_name != FLEETS and (compare or on_answer is not None)
    are_workers_busy = compare or are_slow([unfitted])
    second = None
    with ExitStack() as stack:
        if needs_second and not are_workers_busy:
            second = stack.enter_context(_start_second_model(request, data))
        coverage, search = search_for_gaps(request, data)
        with collected_notes() as of_fitting:
            fits = _fit_to_members(request, data)
        if needs_second and are_workers_busy:
            second = stack.enter_context(_start_second_model(request, data))
        result = _predict_for_nonmembers(request, data, fits, coverage)
        result, of_gaps = _with_completeness(result, data, coverage, search)
        result = replace(result, tac=tac_table, files=[*data.files, *files_among(tac)])
        of_inputs = [*of_gaps, *data.caveats(south_of)]
        _fill_draws(result, fits, ADJUSTED)
        if second:
            result._keep_second_model(second)

    if sensitivity:
        varied, failed_choices = _under_other_choices(request, data, fits)
        result = replace(result, sensitivity=varied)
        of_inputs += failed_choices

    caveats = all_caveats(result, of_inputs, of_fitting)
    warn("\n".join(caveats), category=Caveats)
    result = _with_caveats(result, caveats)
    if on_answer:
        on_answer(result.answer())
    _fill_draws(result, fits, UNADJUSTED)
    return result


def _chosen_model(
    model: str | int | CatchModel, family: str | None, seed: int
) -> tuple[str, CatchModel]:
    """Turn the ``model`` argument into a name and an unfitted model."""
    if isinstance(model, str | int):
        return str(model), catch_model(model, family, seed)
    if family:
        raise InputError("family applies to a named model. Set it on your own model instead.")
    return type(model).__name__, model


def _start_second_model(
    request: Request, data: ReadyData
) -> AbstractContextManager[Callable[[], SecondFit]]:
    members = {basis: strata[MEMBER_COLUMNS] for basis, strata in data.members.strata.items()}
    settings = request.settings(data.years, data.surrogates)
    return fitting_second_model(stacked(members, "effort"), data.nonmembers.strata, settings)


def _fit_to_members(request: Request, data: ReadyData) -> Fits:
    unfitted = {}
    if request.compare:
        unfitted = {name: catch_model(name, seed=request.seed) for name in COMPARED}
    unfitted[request.model_name] = request.model
    compared = unfitted.keys() - {request.model_name}
    return Fits.of(
        unfitted, data.members.strata, data.surrogates, request.seed, request.interval, compared
    )


def _predict_for_nonmembers(
    request: Request, data: ReadyData, fits: Fits, coverage: Coverage
) -> NonmemberCatch:
    """Predict non-members' catch, and make the result. Its draws and caveats are added later."""
    name = request.model_name
    effort = data.nonmembers.strata
    models = fits.of_model(name)
    can_extrapolate = fields_of(models[UNADJUSTED]) is not None
    strata = fits.predict(name, effort, can_extrapolate)
    # In this order a stratum's draws lie together, for quick totals.
    draws = np.full((request.bootstrap, len(strata)), np.nan, np.float32, order="F")

    alternatives = {}
    if request.compare:
        alternatives = {other: fits.predict(other, effort) for other in COMPARED}
    hidden = None
    if data.withheld is not None:
        hidden = fits.hidden_catch(name, data.withheld)

    simulated = data.given.simulated
    return NonmemberCatch(
        strata=strata,
        draws=draws,
        effort=marked(effort, simulated),
        members=marked(fits.fitted_members(name), simulated),
        models=models,
        input_ledger=data.ledger,
        missing_sources=coverage.missing_sources,
        simulated=simulated,
        caveats=[],
        settings=request.settings(data.years, data.surrogates),
        readings=data.given.readings,
        notes=data.given.notes,
        alternatives=alternatives,
        hidden=hidden,
        oceans=coverage.oceans,
    )


def _fill_draws(result: NonmemberCatch, fits: Fits, basis: str) -> None:
    """Fill the columns of ``result.draws`` for adjusted or unadjusted effort, in place."""
    name = result.settings["model"]
    draws = fits.draws(name, basis, result.effort, result.strata, len(result.draws))
    result.draws[:, result.strata["effort"] == basis] = draws


def _with_completeness(
    result: NonmemberCatch, data: ReadyData, coverage: Coverage, search: Search
) -> tuple[NonmemberCatch, list[Caveat]]:
    """Price the gaps in the hooks, and give the result their table. Return their caveats too."""
    rates = standard_rates({ADJUSTED: result.models[ADJUSTED]}, result.members, data.surrogates)
    verdicts = priced_verdicts(
        search,
        coverage,
        data.members.notices,
        strata=result.strata,
        rates=rates,
        files=data.given.effort_by_file,
    )
    result = replace(
        result,
        completeness=verdicts.table,
        hooks_by_quarter=hooks_by_quarter(search),
        saved_rates=rates,
    )
    return result, verdicts.caveats


def _under_other_choices(
    request: Request, data: ReadyData, fits: Fits
) -> tuple[pd.DataFrame, list[Caveat]]:
    recipe = Recipe(
        members=data.given.members,
        effort=data.all_effort,
        nonmembers=data.nonmembers.strata,
        years=data.years,
        surrogates=data.surrogates,
        weights=request.weights,
        discard_kg=request.discard_kg,
        grooming=request.grooming,
        models={request.model_name: request.model},
    )
    return vary_choices(recipe, fits.estimated(request.model_name, request.family))


def _with_caveats(result: NonmemberCatch, caveats: list[Caveat]) -> NonmemberCatch:
    if result.sensitivity is None:
        return replace(result, caveats=caveats)
    return replace(result, caveats=caveats, sensitivity=carrying(result.sensitivity, caveats))
