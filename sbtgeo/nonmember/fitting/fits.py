"""Each model fitted twice, to adjusted and to unadjusted effort, and used as one."""

from collections.abc import Collection, Mapping
from contextlib import nullcontext
from dataclasses import dataclass
from functools import partial
from typing import Self

import geopandas as gpd
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sbtgeo.models.two_part import CatchModel, stacked
from sbtgeo.nonmember.checks.calibration import with_own_rates
from sbtgeo.nonmember.data import ADJUSTED, SCENARIO, UNADJUSTED
from sbtgeo.nonmember.fitting.named_models import are_slow, fit_all
from sbtgeo.nonmember.fitting.predict import catch_draws, predicted_catch
from sbtgeo.nonmember.fitting.sensitivity import Estimated
from sbtgeo.parallel import alone, map_tasks

MEMBER_COLUMNS = [
    *("flag", "year", "quarter", "month", "cell", "area", "lon", "lat", "ocean", "core"),
    *("hooks", "added_hooks", "catch_kg", "geometry"),
]


@dataclass(frozen=True)
class Fits:
    """``members`` and ``models`` are by effort, and the models then by name."""

    members: dict[str, gpd.GeoDataFrame]
    models: dict[str, dict[str, CatchModel]]
    surrogates: list[str]
    seed: int
    interval: str

    @classmethod
    def of(
        cls,
        unfitted: Mapping[str, CatchModel],
        members: dict[str, gpd.GeoDataFrame],
        surrogates: list[str],
        seed: int,
        interval: str,
        compared: Collection[str] = (),
    ) -> Self:
        fit = partial(fit_all, unfitted, compared=list(compared))
        with nullcontext() if are_slow(unfitted.values()) else alone():
            fitted = map_tasks(fit, list(members.values()), "Fitting")
        return cls(members, dict(zip(members, fitted, strict=True)), surrogates, seed, interval)

    def of_model(self, name: str) -> dict[str, CatchModel]:
        return {basis: models[name] for basis, models in self.models.items()}

    def predict(self, name: str, effort: pd.DataFrame, extrapolate: bool = False) -> pd.DataFrame:
        """Predict each stratum's catch once for each effort and surrogate."""
        tables = {}
        for basis, model in self.of_model(name).items():
            members = self.members[basis]
            strata = predicted_catch(model, members, effort, self.surrogates, extrapolate)
            tables[basis] = with_own_rates(strata, members)
        return stacked(tables, "effort")

    def draws(
        self, name: str, basis: str, effort: pd.DataFrame, strata: pd.DataFrame, replicates: int
    ) -> NDArray[np.float32]:
        """Draw the tonnes of those ``strata`` from ``predict`` that have one kind of effort."""
        rows = strata[strata["effort"] == basis]
        model = self.models[basis][name]
        return catch_draws(model, effort, rows, replicates, self.seed, self.interval)

    def hidden_catch(self, name: str, withheld: pd.DataFrame) -> pd.DataFrame:
        """Predict the catch of the withheld hooks that are not known to be members'."""
        tonnes = self.predict(name, withheld[withheld["hooks"] > 0])
        scenarios = pd.MultiIndex.from_product([self.members, self.surrogates], names=SCENARIO)
        each = withheld.merge(scenarios.to_frame(index=False), "cross")
        return each.merge(tonnes[["year", "month", "cell", *SCENARIO, "catch_t"]], "left")

    def fitted_members(self, name: str) -> gpd.GeoDataFrame:
        """Add the fitted catch and the residuals to the members' strata, for each effort."""
        tables = {}
        for basis, model in self.of_model(name).items():
            strata = self.members[basis]
            fit = model.predict(strata, unknown="nan")
            tables[basis] = strata[MEMBER_COLUMNS].assign(
                probability=fit["probability"],
                positive_kg=fit["positive"],
                fitted_kg=fit["expected"],
                residual=model.residuals(strata, "catch_kg", self.seed),
            )
        return stacked(tables, "effort")

    def estimated(self, name: str, family: str | None) -> Estimated:
        """Collect the run's own fits, with which other choices of method are compared."""
        models = self.models[ADJUSTED]
        return Estimated(
            name=name,
            family=family,
            seed=self.seed,
            members=self.members[ADJUSTED],
            model=models[name],
            unadjusted=(self.members[UNADJUSTED], self.models[UNADJUSTED][name]),
            others={other: model for other, model in models.items() if other != name},
        )
