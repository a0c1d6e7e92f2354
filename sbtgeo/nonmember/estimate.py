"""The steps of Edwards and Hoyle (2023), section 2, from strata to tonnes."""

from collections.abc import Collection, Iterable, Sequence
from copy import deepcopy
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from sbtgeo import limits
from sbtgeo.errors import Caveats, InputError, warn
from sbtgeo.io.flags import MEMBERS, normalise
from sbtgeo.models.spatial import SpatialDeltaGLM
from sbtgeo.models.two_part import CatchModel, stacked
from sbtgeo.nonmember import caveats, prepare
from sbtgeo.nonmember.data import UNADJUSTED, Effort, Fishery, Members
from sbtgeo.nonmember.inputs import chosen_years, model_input
from sbtgeo.nonmember.predict import INTERVALS, SURROGATES, check_surrogates, predict_catch
from sbtgeo.nonmember.published import catch_model
from sbtgeo.nonmember.result import NonmemberCatch
from sbtgeo.nonmember.weights import DISCARD_KG, MeanWeightModel
from sbtgeo.parallel import report_progress
from sbtgeo.phrases import spans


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
) -> NonmemberCatch:
    """Estimate the SBT catch of non-members from their effort and members' catch rates.

    ``members`` is catch and effort reported to CCSBT; ``effort`` is that of all flags reported to
    the other commissions. Give them as tables, or as ``sbtgeo.check`` read them, so that the report
    accounts for every row of the files. ``years`` defaults to those from 2007 that both have.
    ``model`` is a name
    for ``catch_model`` or an unfitted model of your own, over the columns of ``add_terms``.
    ``bootstrap`` is the number of replicates behind the 90% intervals, or 0 for none. They are
    for the ``"catch"`` that was taken, or with ``interval="expected"`` for its expected value.

    The result's ``caveats`` are also raised as one ``DataWarning``.
    """
    limits.check_range("bootstrap", bootstrap, 0, limits.BOOTSTRAP)
    limits.check_choice("interval", interval, INTERVALS)
    limits.check_range("seed", seed, 0, 2**63)
    if family and not isinstance(model, str | int):
        raise InputError("family applies to a named model. Set it on your own model instead.")
    template = catch_model(model, family) if isinstance(model, str | int) else model
    fishery = Fishery.of(members, effort)
    members, effort = fishery.members, prepare.checked_strata(fishery.effort, "effort")
    years = chosen_years(years, members, effort)
    notes = fishery.notes_for(years, south_of)
    warn(*notes)
    grooming: dict[str, Any] = {
        "south_of": south_of,
        "max_rate": max_rate,
        "not_in_pacific": normalise(not_in_pacific),
    }
    inputs = model_input(members, effort, years, weights, discard_kg, **grooming)
    surrogates = check_surrogates(surrogates, inputs.strata[UNADJUSTED])
    outsiders = prepare.nonmember_effort(effort, years, south_of, member_flags)
    if outsiders.strata.empty:
        raise InputError(
            f"The effort has no non-member hooks south of {-south_of:g}°S in "
            f"{spans(years)}. Check the files, the years and the list of members."
        )

    models, fitted, predictions = {}, {}, {}
    for step, (name, strata) in enumerate(inputs.strata.items()):
        report_progress("Fitting", step, len(inputs.strata))
        models[name] = deepcopy(template).fit(strata, "catch_kg")
        fitted[name] = _with_fit(strata, models[name], seed)
        extrapolate = isinstance(template, SpatialDeltaGLM)
        predictions[name] = predict_catch(
            models[name],
            strata,
            outsiders.strata,
            surrogates,
            bootstrap,
            seed,
            extrapolate,
            interval,
        )
    report_progress("Fitting", len(models), len(models))

    mark = {"data": "simulated"} if fishery.simulated else {}
    result = NonmemberCatch(
        strata=stacked({name: found.strata for name, found in predictions.items()}, "effort"),
        draws=np.hstack([found.draws for found in predictions.values()]),
        effort=outsiders.strata.assign(**mark),
        members=stacked(fitted, "effort").assign(**mark),
        models=models,
        input_ledger=pd.concat([inputs.ledger, stacked({"effort": outsiders.ledger}, "input")]),
        missing_sources=caveats.missing_years(effort, "source", years),
        simulated=fishery.simulated,
        caveats=caveats.about_coverage(members, effort, years),
        settings={
            "years": years,
            "model": str(model) if isinstance(model, str | int) else type(model).__name__,
            "formulas": repr(template),
            "bootstrap": bootstrap,
            "interval": interval,
            "seed": seed,
            "surrogates": surrogates,
            "member_flags": normalise(member_flags),
            "discard_kg": discard_kg,
            **grooming,
        },
        readings=fishery.readings,
        notes=notes,
    )
    result.caveats.extend(caveats.about_result(result) + inputs.notices)
    warn("\n".join(result.caveats), category=Caveats)
    return result


def _with_fit(strata: gpd.GeoDataFrame, model: CatchModel, seed: int) -> gpd.GeoDataFrame:
    fit = model.predict(strata, unknown="nan")
    columns = ["flag", "year", "quarter", "month", "cell", "area", "lon", "lat", "ocean", "core"]
    return strata[[*columns, "hooks", "added_hooks", "catch_kg", "geometry"]].assign(
        probability=fit["probability"],
        positive_kg=fit["positive"],
        fitted_kg=fit["expected"],
        residual=model.residuals(strata, "catch_kg", seed),
    )
