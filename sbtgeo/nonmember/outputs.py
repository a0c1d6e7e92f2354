"""The tables that an estimate of non-member catch gives. Its report is made from these."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sbtgeo import limits
from sbtgeo.caveats import Caveat, by_weight
from sbtgeo.errors import Caveats, ModelError, warn
from sbtgeo.io.fisheries.catch_effort import Reading
from sbtgeo.models.two_part import CatchModel
from sbtgeo.nonmember.checks.calibration import calibration
from sbtgeo.nonmember.data import SCENARIO, adjusted
from sbtgeo.nonmember.fitting.diagnostics import Diagnostics, diagnose, standard_rates
from sbtgeo.nonmember.fitting.named_models import FLEETS
from sbtgeo.nonmember.fitting.predict import (
    FATES,
    PREDICTED,
    UNPREDICTABLE,
)
from sbtgeo.nonmember.fitting.second_model import (
    SecondFit,
    SecondModel,
    about_failure,
    fitting_second_model,
)
from sbtgeo.nonmember.model_caveats import about_leading_flags, about_model
from sbtgeo.nonmember.oceans import SBT_OCEANS
from sbtgeo.nonmember.tac import against_tac, read_tac
from sbtgeo.nonmember.totals.queries import Queries
from sbtgeo.nonmember.totals.sums import Estimate
from sbtgeo.phrases import labelled, spans


@dataclass(frozen=True, repr=False)
class CatchOutputs(Queries):
    """The tables and models of non-member catch. ``NonmemberCatch`` documents each field."""

    strata: pd.DataFrame
    draws: NDArray[np.float32]
    effort: gpd.GeoDataFrame
    members: gpd.GeoDataFrame
    models: dict[str, CatchModel]
    input_ledger: pd.DataFrame
    missing_sources: dict[str, list[int]]
    simulated: bool
    caveats: list[Caveat]
    settings: dict[str, Any]
    readings: Sequence[Reading] = ()
    notes: Sequence[str] = ()
    truth: pd.DataFrame | None = None
    alternatives: dict[str, pd.DataFrame] = field(default_factory=dict)
    hidden: pd.DataFrame | None = None
    tac: pd.DataFrame = field(default_factory=read_tac)
    files: Sequence[Path] = ()
    oceans: Sequence[str] = SBT_OCEANS
    sensitivity: pd.DataFrame | None = None
    saved_diagnostics: Diagnostics | None = None
    saved_rates: pd.DataFrame | None = None
    second: SecondModel = field(default_factory=SecondModel)
    completeness: pd.DataFrame | None = None
    hooks_by_quarter: pd.DataFrame | None = None

    def __repr__(self) -> str:
        years = self.settings["years"]
        tonnes = self._totals_in_words()
        kind = labelled("NonmemberCatch", self.simulated)
        doubts = ""
        flawed = sorted(set(years) - set(self.whole_years))
        if flawed:
            doubts = f"; incomplete or suspect in {spans(flawed)}"
        return (
            f"<{kind} {years[0]}–{years[-1]}, {self.settings['model']} model: {tonnes}; "
            f"{self.shares[PREDICTED]:.0%} of hooks predicted{doubts}>"
        )

    @property
    def calibration(self) -> pd.DataFrame:
        """``effort, surrogate, area, observed_t, fitted_t, ratio, nonmember_t, poor``.

        It is each surrogate's own catch, beside the non-member catch that rests on its fit there.
        """
        members = pd.DataFrame(self.members)
        surrogates = self.settings["surrogates"]
        return self._estimate().annotated(calibration(members, self.by("area"), surrogates))

    @property
    def against_tac(self) -> pd.DataFrame:
        """The yearly catch as a share of the global TAC, and of the allowance for non-members."""
        columns = ["year", *SCENARIO, "catch_t", "missing_sources"]
        return self._estimate().annotated(against_tac(self.by("year")[columns], self.tac))

    @property
    def ledger(self) -> pd.DataFrame:
        """Non-members' hooks by ``source, year, effort, fate``. Each effort sums to all."""
        keys = ["source", "year", "effort", "fate"]
        return self._each_stratum_once().groupby(keys, as_index=False)["hooks"].sum()

    @property
    def shares(self) -> pd.Series:
        """The share of non-member hooks that met each fate, with adjusted effort."""
        hooks = adjusted(self.ledger).groupby("fate")["hooks"].sum()
        return (hooks / hooks.sum()).reindex(FATES, fill_value=0.0)

    @property
    def unpredictable(self) -> pd.DataFrame:
        """The hooks inside the domain that could not be predicted, by ``effort`` and ``reason``."""
        rows = self._each_stratum_once()
        rows = rows[rows["fate"] == UNPREDICTABLE]
        hooks = rows.groupby(["effort", "reason"], as_index=False)["hooks"].sum()
        return hooks.sort_values(["effort", "hooks"], ascending=[True, False], ignore_index=True)

    @property
    def fit_ratio(self) -> pd.DataFrame:
        """Members' fitted over observed catch, of the ``positive`` part and in ``total``."""
        members = pd.DataFrame(self.members).dropna(subset="fitted_kg")
        members["positive_kg"] = members["positive_kg"].where(members["catch_kg"] > 0)
        sums = members.groupby("effort")[["positive_kg", "fitted_kg", "catch_kg"]].sum()
        ratios = sums[["positive_kg", "fitted_kg"]].div(sums["catch_kg"], axis=0)
        return ratios.set_axis(["positive", "total"], axis=1)

    @cached_property
    def diagnostics(self) -> Diagnostics:
        """The coefficients, the trend in catch rate and the files, as the report shows them."""
        if self.saved_diagnostics is not None:
            return self.saved_diagnostics
        return diagnose(self.models, self.members, self.readings, self.settings)

    @cached_property
    def standard_rates(self) -> pd.DataFrame:
        """Tonnes a hook by year, month and cell of the domain, in a stratum of 50,000 hooks."""
        tables = [] if self.saved_rates is None else [self.saved_rates]
        for basis, model in self.models.items():
            if self.saved_rates is None or basis not in self.saved_rates["effort"].unique():
                surrogates = self.settings["surrogates"]
                tables.append(standard_rates({basis: model}, self.members, surrogates))
        return pd.concat(tables, ignore_index=True)

    def _each_stratum_once(self) -> pd.DataFrame:
        return self.strata[self.strata["surrogate"] == self.settings["surrogates"][0]]

    def _estimate(self, model: str | int | None = None) -> Estimate:
        own = self.settings["model"]
        name = own if model is None else str(model)
        limits.check_choice("model", name, list(dict.fromkeys([own, FLEETS, *self.alternatives])))
        if name == own:
            strata, draws = self.strata, self.draws
        elif name == FLEETS:
            self._fit_second_model()
            if self.second.prediction is None:
                raise ModelError(about_failure(self.second.failure or ""))
            strata, draws = self.second.prediction
        else:
            strata, draws = self.alternatives[name], self.draws[:0]
        return Estimate(
            model=name,
            strata=strata,
            draws=draws,
            years=self.settings["years"],
            member_years=self.members["year"].unique().tolist(),
            surrogates=self.settings["surrogates"],
            missing_sources=self.missing_sources,
            simulated=self.simulated,
            caveats=self.caveats,
        )

    def _model_names(self) -> list[str]:
        self._fit_second_model()
        second = [] if self.second.prediction is None else [FLEETS]
        return list(dict.fromkeys([*self.alternatives, self.settings["model"], *second]))

    def _fit_second_model(self) -> None:
        """Fit the fleets model unless that has been tried."""
        if self.second.is_tried or self.settings["model"] == FLEETS:
            return
        with fitting_second_model(self.members, self.effort, self.settings) as finish:
            self._keep_second_model(finish)
        if self.second.failure is not None:
            warn(about_failure(self.second.failure), category=Caveats)

    def _keep_second_model(self, finish: Callable[[], SecondFit]) -> None:
        """Finish a fit of the fleets model that has started, and add its caveats to the run's."""
        try:
            fit = finish()
        except ModelError as error:
            self.second.failure = str(error)
            caveats = [about_failure(str(error))]
        else:
            self.second.prediction = fit.prediction
            second = self._estimate(FLEETS)
            caveats = [
                *about_model(second, fit.members),
                *about_leading_flags(self._estimate(), second),
                *fit.notes,
            ]
        self.caveats[:] = by_weight([*self.caveats, *caveats])
