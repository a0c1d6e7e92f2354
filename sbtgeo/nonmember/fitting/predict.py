"""Apply a fitted model to non-member effort, and give every hook a fate."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sbtgeo import limits
from sbtgeo.errors import InputError
from sbtgeo.geo.columns import plain
from sbtgeo.geo.frames import require
from sbtgeo.geo.land import is_landlocked
from sbtgeo.io.fisheries.flags import normalise
from sbtgeo.models.two_part import CatchModel
from sbtgeo.nonmember.inputs.prepare import shares_domain
from sbtgeo.nonmember.inputs.terms import with_terms

SURROGATES = ("TW", "JP")  # a fleet that takes SBT as bycatch, and one that targets them
INTERVALS = ("catch", "expected")
PREDICTED = "predicted"
EXTRAPOLATED = "extrapolated"
OUTSIDE = "outside_domain"
UNPREDICTABLE = "unpredictable"
FATES = (PREDICTED, EXTRAPOLATED, OUTSIDE, UNPREDICTABLE)

_KEPT = ["source", "flag", "year", "quarter", "month", "cell", "area", "ocean", "hooks"]


class Prediction(NamedTuple):
    """One row for each stratum and surrogate, and for each row its draws in tonnes (or none)."""

    strata: pd.DataFrame
    draws: NDArray[np.float32]


def predict_catch(
    model: CatchModel,
    members: pd.DataFrame,
    effort: pd.DataFrame,
    surrogates: Sequence[str] = SURROGATES,
    replicates: int = 0,
    seed: int = 0,
    extrapolate: bool = False,
    interval: str = "catch",
) -> Prediction:
    """Predict non-members' catch as if their hooks caught SBT as a surrogate flag's do.

    A stratum that one surrogate cannot predict is unpredictable for all, so that their totals cover
    the same hooks.

    Parameters
    ----------
    model : model
        Fitted to catch in kg.
    members : DataFrame
        The strata that it was fitted to, which set the domain.
    effort : DataFrame
        Non-members' strata, as from ``nonmember_effort``.
    surrogates : sequence of str
        The member flags to predict as.
    replicates : int
        How many draws to make.
    seed : int
        For the draws.
    extrapolate : bool
        Whether to predict outside the domain too.
    interval : {"catch", "expected"}
        Whether the draws are of the catch itself or of its expected value.

    Returns
    -------
    strata : DataFrame
        Each stratum for each ``surrogate``, with its ``fate``, the ``reason`` if it is
        unpredictable, and ``catch_t``, which is NaN unless it is predicted or extrapolated.
    draws : ndarray
        Tonnes, with a row for each replicate and a column for each row of ``strata``.

    Examples
    --------
    >>> from sbtgeo import nonmember, simulate_fishery
    >>> fishery = simulate_fishery(years=[2020])
    >>> members = nonmember.model_input(fishery.members).strata["unadjusted"]
    >>> model = nonmember.catch_model().fit(members)
    >>> strata, draws = predict_catch(model, members, fishery.truth, ["KR"])
    >>> bool(strata["catch_t"].sum() > 0)
    True
    """
    limits.check_choice("interval", interval, INTERVALS)
    _check_response(model)
    members = plain(members)
    effort = plain(pd.DataFrame(effort))
    require(effort, ["flag", "year", "month", "cell"])
    flags = check_surrogates(surrogates, members)
    rows = predicted_catch(model, members, effort, flags, extrapolate)
    return Prediction(rows, catch_draws(model, effort, rows, replicates, seed, interval))


def predicted_catch(
    model: CatchModel,
    members: pd.DataFrame,
    effort: pd.DataFrame,
    surrogates: list[str],
    extrapolate: bool,
) -> pd.DataFrame:
    """Make the ``strata`` of ``predict_catch``, from inputs that are already checked."""
    strata = _to_predict(effort)
    inside = shares_domain(strata, members)
    tried = inside | (extrapolate & ~is_landlocked(strata["cell"]))
    reason = pd.Series("", strata.index, dtype="str")
    if tried.any():
        reason[tried] = _why_unpredictable(model, strata[tried], surrogates)
    known = tried & (reason == "")
    fate = np.select(
        [inside & known, known, inside], [PREDICTED, EXTRAPOLATED, UNPREDICTABLE], OUTSIDE
    )

    booked = strata[_KEPT].assign(fate=fate, reason=reason.where(inside, ""), catch_t=np.nan)
    rows = pd.concat([booked.assign(surrogate=flag) for flag in surrogates], ignore_index=True)
    wanted = np.tile(known, len(surrogates))
    if known.any():
        disguised = _as_each_surrogate(strata[known], surrogates)
        rows.loc[wanted, "catch_t"] = model.predict(disguised)["expected"].to_numpy() / 1000
    return rows


def catch_draws(
    model: CatchModel,
    effort: pd.DataFrame,
    rows: pd.DataFrame,
    replicates: int,
    seed: int,
    interval: str,
) -> NDArray[np.float32]:
    """Make random draws of each predicted stratum's tonnes, as replicates by ``rows``."""
    draws = np.zeros((replicates, len(rows)), dtype=np.float32, order="F")
    wanted = rows["fate"].isin([PREDICTED, EXTRAPOLATED]).to_numpy()
    if replicates and wanted.any():
        known = _to_predict(effort)[wanted[: len(effort)]]
        disguised = _as_each_surrogate(known, rows["surrogate"].unique().tolist())
        draws[:, wanted] = model.draws(disguised, replicates, seed, interval == "catch") / 1000
    return draws


def _to_predict(effort: pd.DataFrame) -> pd.DataFrame:
    strata = with_terms(pd.DataFrame(effort)).reset_index(drop=True)
    return strata.assign(hooks=strata["hooks"].astype(float))


def _as_each_surrogate(strata: pd.DataFrame, surrogates: list[str]) -> pd.DataFrame:
    """Repeat the strata once for each surrogate, under that surrogate's flag."""
    return with_terms(pd.concat([strata.assign(flag=f) for f in surrogates], ignore_index=True))


def _why_unpredictable(model: CatchModel, strata: pd.DataFrame, surrogates: list[str]) -> pd.Series:
    """Give the reason why each stratum cannot be predicted for some surrogate, or else ""."""
    reasons = model.unpredictable(_as_each_surrogate(strata, surrogates))
    by_surrogate = reasons.to_numpy(dtype=object).reshape(len(surrogates), len(strata))
    first = (by_surrogate != "").argmax(axis=0)
    return pd.Series(by_surrogate[first, np.arange(len(strata))], strata.index, dtype="str")


def _check_response(model: CatchModel) -> None:
    response = getattr(model, "response_", "catch_kg")
    if response.endswith(("_n", "_t")):
        raise InputError(
            f'The model was fitted to "{response}", but tonnes need a model of kilograms. Fit it '
            'to "catch_kg", which to_weight gives.'
        )


def check_surrogates(surrogates: Sequence[str], members: pd.DataFrame) -> list[str]:
    """Turn the surrogates into ISO codes, and refuse any that caught no SBT."""
    flags = list(dict.fromkeys(normalise(surrogates)))
    catching = sorted(members.loc[members["catch_kg"] > 0, "flag"].unique())
    lacking = [flag for flag in flags if flag not in catching] if flags else ["(none)"]
    if lacking:
        raise InputError(
            f"The surrogate {lacking[0]} has no catch in the members' data for these years. Choose "
            f"from {', '.join(catching)} with --surrogate (surrogates= in Python)."
        )
    return flags
