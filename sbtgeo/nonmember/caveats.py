"""What a reader must know before quoting the totals."""

from collections.abc import Iterator, Sequence

import pandas as pd

from sbtgeo.caveats import Caveat, Scope, Weight, by_weight, rescoped
from sbtgeo.io.fisheries.flags import name_of
from sbtgeo.io.names import like_fleet
from sbtgeo.nonmember.checks.source_prices import largest, priced, range_by_surrogate
from sbtgeo.nonmember.checks.sources import SHORT_FIT
from sbtgeo.nonmember.data import ADJUSTED, adjusted
from sbtgeo.nonmember.fitting import sensitivity
from sbtgeo.nonmember.fitting.named_models import COMPARED, FLEETS
from sbtgeo.nonmember.fitting.predict import EXTRAPOLATED, OUTSIDE, PREDICTED
from sbtgeo.nonmember.inputs.withheld import WCPFC
from sbtgeo.nonmember.model_caveats import about_method, about_model
from sbtgeo.nonmember.outputs import CatchOutputs
from sbtgeo.phrases import listed, span, spans

_SHARED_FIT = "shared_fit"  # a caveat's code


def all_caveats(
    result: CatchOutputs,
    of_inputs: Sequence[Caveat],
    of_fitting: Sequence[Caveat],
) -> list[Caveat]:
    """Gather the caveats on the inputs, the fit and the result, and sort them by weight."""
    own = result.settings["model"]
    of_inputs = priced(of_inputs, result.strata)
    caveats = [
        *_about_models(result),
        *_about_domain(result),
        about_method(result.settings),
        *about_model(result._estimate(), result.members),
        *_about_hidden(result),
        *of_inputs,
        *_about_members(result),
        *_about_shared_fit(result, of_inputs),
        *(rescoped(caveat, models=caveat.scope.models or [own]) for caveat in of_fitting),
        *result.caveats,  # those of the second model, if it has been fitted
    ]
    every_model = [own, FLEETS, *COMPARED]  # and so not the hooks, which are reported
    return by_weight(
        rescoped(caveat, models=every_model) if caveat.code in (SHORT_FIT, _SHARED_FIT) else caveat
        for caveat in caveats
    )


def _about_models(result: CatchOutputs) -> Iterator[Caveat]:
    own = adjusted(result.by()).set_index("surrogate")["catch_t"]
    if result.alternatives:
        ranges, effect = _spread(adjusted(result.by_model()), own)
        yield Caveat(
            f"Other models give other totals: {ranges}. That range leaves out the doubt about "
            "other choices, such as the family.",
            "other_models",
            effect_t=effect,
        )
    if result.sensitivity is not None:
        ranges, effect = _spread(sensitivity.totals(result.sensitivity), own)
        yield Caveat(
            f"Other choices of method give other totals: {ranges}. Each changes one choice, so two "
            "together could go further.",
            "other_choices",
            effect_t=effect,
        )
    if result.settings["model"] in (FLEETS, "spatial", "boosted"):
        yield Caveat(
            "In this model a flag's catchability varies by area, so a surrogate means that flag as "
            "it fishes there. Where Japan does not target SBT, it can give less than Taiwan.",
            "local_surrogate",
            scope=Scope.of(models=[result.settings["model"]]),
        )


def _spread(totals: pd.DataFrame, own: pd.Series) -> tuple[str, float | None]:
    """Put the range of some totals in words, and find their largest departure from the run's."""
    departure = (totals["catch_t"] - totals["surrogate"].map(own)).abs().max()
    return range_by_surrogate(totals), None if pd.isna(departure) else departure


def _about_hidden(result: CatchOutputs) -> Iterator[Caveat]:
    if result.hidden is None or result.hidden.empty:
        return
    rows = adjusted(result.hidden)
    sums = rows.groupby("surrogate")[["hidden_hooks", "hooks", "catch_t"]].sum()
    hidden, unexplained = sums.iloc[0][["hidden_hooks", "hooks"]] / 1e6
    yield Caveat(
        f"WCPFC's file by flag lacks {hidden:,.1f} million hooks here in {spans(rows['year'])}, "
        f"{unexplained:,.1f} million of them not known to be members'. If those were all "
        f"non-members', they would add {span(sums['catch_t'])} t, which is not in the totals.",
        "hidden_effort",
        scope=Scope.of(years=rows["year"], sources=[WCPFC]),
        effect_t=sums["catch_t"].max(),
    )


def _about_domain(result: CatchOutputs) -> Iterator[Caveat]:
    """Say what share of non-members' hooks the totals cover, and what the rest could add."""
    shares = result.shares
    text = (
        f"The totals cover {shares[PREDICTED]:.0%} of non-member hooks. "
        f"{shares[OUTSIDE] + shares[EXTRAPOLATED]:.0%} lie where no member fished in the same cell "
        "and quarter, which the published method takes to mean no SBT."
    )
    strata = result.strata[result.strata["effort"] == ADJUSTED]
    outside = strata[strata["fate"].isin([OUTSIDE, EXTRAPOLATED])]
    effect = None
    if outside["model_free_t"].notna().any():
        effect, words = largest(outside.groupby("surrogate")["model_free_t"].sum())
        text += f" At the rates of other years in the same cells, they would add {words}."
    yield Caveat(text, "domain", effect_t=effect)
    if shares[EXTRAPOLATED]:
        beyond = adjusted(result.by(domain="beyond"))
        tonnes = " or ".join(
            f"{row.catch_t:,.0f} t {like_fleet(row.surrogate)}" for row in beyond.itertuples()
        )
        yield Caveat(
            f"Beyond that domain the model extrapolates a further {tonnes}. It is reported "
            "apart, and is much less certain.",
            "extrapolated",
            scope=Scope.of(models=[result.settings["model"]]),
            effect_t=beyond["catch_t"].max(),
        )


def _about_members(result: CatchOutputs) -> Iterator[Caveat]:
    members = result.members
    reported = members[members["added_hooks"] < members["hooks"]]
    both = sorted(set(result.effort["flag"].unique()) & set(reported["flag"].unique()))
    if both:
        names = listed(map(name_of, both))
        yield Caveat(
            f"{names}: in the members' data but not in the list of members, so counted as a "
            "non-member too.",
            "member_as_nonmember",
            Weight.DOUBTFUL,
            f"The catch of {names} is counted as a non-member's",
        )


def _about_shared_fit(result: CatchOutputs, of_inputs: Sequence[Caveat]) -> Iterator[Caveat]:
    """Warn that a suspect input of one year can move the others, since they share one model."""
    slips = [caveat.scope for caveat in of_inputs if caveat.weight == Weight.SUSPECT]
    suspect = {year for scope in slips for year in scope.years or result.settings["years"]}
    others = set(result.settings["years"]) - suspect
    if suspect and others:
        yield Caveat(
            f"All the years share one model, so the suspect input of {spans(suspect)} may disturb "
            "the other years too. Mend it, or run without those years.",
            _SHARED_FIT,
            Weight.DOUBTFUL,
            "A suspect input of another year may disturb the estimate",
            Scope.of(years=others),
        )
