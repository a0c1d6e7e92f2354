"""The estimate of non-member catch, with its totals by anything, and the comparison of models."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from sbtgeo import limits
from sbtgeo.geo import cells
from sbtgeo.io.catch_effort import Reading
from sbtgeo.io.results import Run
from sbtgeo.models.two_part import CatchModel
from sbtgeo.models.validation import scores
from sbtgeo.nonmember.data import ADJUSTED, BASELINE, INTERVAL, SCENARIO, UNADJUSTED
from sbtgeo.nonmember.predict import EXTRAPOLATED, FATES, PREDICTED, UNPREDICTABLE
from sbtgeo.report.result import Pages, Result

if TYPE_CHECKING:
    import xarray as xr


_KEYS = ("year", "quarter", "month", "cell", "area", "ocean", "flag", "source")
_DOMAINS = {"inside": [PREDICTED], "beyond": [EXTRAPOLATED], "all": [PREDICTED, EXTRAPOLATED]}


@dataclass(frozen=True, repr=False)
class NonmemberCatch(Result):
    """What ``estimate_nonmember_catch`` found.

    Each total comes once for each ``effort`` (adjusted, unadjusted) and ``surrogate``. These are
    alternatives: never add across them.
    """

    strata: pd.DataFrame  # non-member strata in each scenario, with fate, reason and catch_t
    draws: NDArray[np.float32]  # replicates of catch_t; a column for each row of strata
    effort: gpd.GeoDataFrame  # non-member effort before the domain rule
    members: gpd.GeoDataFrame  # what was fitted, by effort, with probability, fitted_kg, residual
    models: dict[str, CatchModel]  # by effort
    input_ledger: pd.DataFrame  # what became of every stratum that was given
    missing_sources: dict[str, list[int]]  # years for which a source has no data at all
    simulated: bool
    caveats: list[str]
    settings: dict[str, Any]
    readings: Sequence[Reading] = ()  # of the files, if those were given
    notes: Sequence[str] = ()  # what reading left out or assumed
    truth: pd.DataFrame | None = None  # of a simulation, to draw beside the estimate

    def __repr__(self) -> str:
        years, totals = self.settings["years"], self.by()
        totals = totals[totals["effort"] == ADJUSTED]
        tonnes = ", ".join(
            f"{row.catch_t:,.0f} t as {row.surrogate}" for row in totals.itertuples()
        )
        return (
            f"<{'simulated ' * self.simulated}NonmemberCatch {years[0]}–{years[-1]}, "
            f"{self.settings['model']} model: {tonnes}; "
            f"{self.shares[PREDICTED]:.0%} of hooks predicted>"
        )

    def by(self, *keys: str | Sequence[str], domain: str = "inside") -> pd.DataFrame:
        """``catch_t`` with its 90% interval and the ``hooks`` behind it, by the given keys.

        Keys are any of year, quarter, month, cell, area, ocean, flag and source; with ``cell`` the
        result is a GeoDataFrame. ``predicted_share`` is the part of the group's hooks that the
        catch covers, and ``missing_sources`` names any source that lacks its year or years. The
        catch is NaN, not zero, where nothing could be estimated.

        ``domain`` is ``"inside"`` the paper's domain, ``"beyond"`` it (spatial model) or ``"all"``,
        which adds ``extrapolated``: whether most of the hooks lie beyond.
        """
        names = [name for key in keys for name in ([key] if isinstance(key, str) else key)]
        names = [name for name in dict.fromkeys(names) if name not in SCENARIO]
        for name in names:
            limits.check_choice("A key", name, _KEYS)
        limits.check_choice("domain", domain, _DOMAINS)

        strata = self.strata
        counted = strata["fate"].isin(_DOMAINS[domain])
        groups = strata.assign(
            catch_t=strata["catch_t"].where(counted, 0),
            all_hooks=strata["hooks"],
            hooks=strata["hooks"] * counted,
            unknown=(strata["fate"] == UNPREDICTABLE) | ~strata["year"].isin(self.members["year"]),
            beyond=strata["hooks"] * (strata["fate"] == EXTRAPOLATED),
        ).groupby([*names, *SCENARIO])
        sums = groups[["catch_t", "hooks", "all_hooks", "unknown", "beyond"]].sum()
        table = sums[["catch_t"]].assign(**self._interval(groups.ngroup(), counted))
        # The domain rule takes a year's catch outside it as nil, but says nothing of one cell.
        unknown = (sums["unknown"] > 0) | ("cell" in names)
        table = table.mask((sums["hooks"] == 0) & unknown, axis=0)
        table = table.assign(hooks=sums["hooks"], predicted_share=sums["hooks"] / sums["all_hooks"])
        if domain == "all":
            table["extrapolated"] = sums["beyond"] > sums["hooks"] / 2
        table = self._in_order(table, names)
        table["missing_sources"] = self._lacking(table)
        if self.simulated:
            table["data"] = "simulated"
        return cells.with_polygons(table) if "cell" in names else table

    @property
    def ledger(self) -> pd.DataFrame:
        """``source, year, effort, fate, hooks``: for each effort, it sums to ``self.effort``."""
        keys = ["source", "year", "effort", "fate"]
        return self._each_stratum_once().groupby(keys, as_index=False)["hooks"].sum()

    @property
    def shares(self) -> pd.Series:
        """The share of non-member hooks that met each fate, with adjusted effort."""
        hooks = self.ledger.query("effort == @ADJUSTED").groupby("fate")["hooks"].sum()
        return (hooks / hooks.sum()).reindex(FATES, fill_value=0.0)

    @property
    def unpredictable(self) -> pd.DataFrame:
        """``effort, reason, hooks`` inside the domain that the model could not predict."""
        rows = self._each_stratum_once().query("fate == @UNPREDICTABLE")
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

    def to_xarray(self, domain: str = "inside") -> "xr.Dataset":
        """``catch_t`` and ``hooks`` by effort, surrogate, year and cell; NaN where unknown."""
        from sbtgeo.geo.cubes import to_cube

        table = self.by("year", "cell", domain=domain).dropna(subset="catch_t")
        return to_cube(table, ["catch_t", "hooks"])

    def _each_stratum_once(self) -> pd.DataFrame:
        return self.strata[self.strata["surrogate"] == self.settings["surrogates"][0]]

    def _interval(self, group: pd.Series, counted: pd.Series) -> dict[str, Any]:
        if not len(self.draws):
            return {"lower_t": np.nan, "upper_t": np.nan}
        adder = sparse.csr_array((counted.to_numpy(float), (group, np.arange(len(group)))))
        lower, upper = np.quantile(adder @ self.draws.T, INTERVAL, axis=1)
        return {"lower_t": lower, "upper_t": upper}

    def _in_order(self, table: pd.DataFrame, names: list[str]) -> pd.DataFrame:
        """Surrogates as they were given; and by year alone, every year."""
        surrogates = self.settings["surrogates"]
        if names == ["year"]:
            every = [self.settings["years"], [ADJUSTED, UNADJUSTED], surrogates]
            table = table.reindex(pd.MultiIndex.from_product(every, names=table.index.names))
        return table.reset_index().sort_values(
            [*names, *SCENARIO],
            key=lambda column: (
                column.map(surrogates.index) if column.name == "surrogate" else column
            ),
            ignore_index=True,
        )

    def _lacking(self, table: pd.DataFrame) -> pd.Series | str:
        if "year" not in table:
            return ";".join(self.missing_sources)
        gaps = self.missing_sources.items()
        years = self.settings["years"]
        return table["year"].map(
            {y: ";".join(s for s, absent in gaps if y in absent) for y in years}
        )

    def _pages(self) -> Pages:
        from sbtgeo.nonmember import report

        return report

    def _run(self) -> Run:
        files = [reading.path for reading in self.readings if reading.path]
        return Run("nonmember", self.settings, files, self.settings["seed"])


@dataclass(frozen=True, repr=False)
class Comparison(Result):
    """``predictions`` has each held-out stratum once for each model and kind of folds.

    ``as_surrogates`` has each held-out flag's catch, and its prediction as each surrogate.
    """

    predictions: pd.DataFrame
    as_surrogates: pd.DataFrame
    settings: dict[str, Any]
    simulated: bool = False
    files: Sequence[Path] = ()

    def __repr__(self) -> str:
        return f"<Comparison on held-out strata>\n{self.scores.round(3).to_string(index=False)}"

    @property
    def by_fold(self) -> pd.DataFrame:
        """The scores of each fold."""
        return self._scored(["model", "folds", "fold"])

    @property
    def scores(self) -> pd.DataFrame:
        """``model, folds, tweedie_deviance, log_loss, mae_t, total_ratio`` over all held-out rows.

        ``gain`` is the share by which the deviance is below the 2023 model's; ``least_gain`` and
        ``most_gain`` are its spread over the folds. ``fallback_share`` is the rows that needed one.
        """
        spread = self.by_fold.groupby(["model", "folds"])["gain"].agg(["min", "max"])
        spread = spread.set_axis(["least_gain", "most_gain"], axis=1)
        return self._scored(["model", "folds"]).join(spread, on=["model", "folds"])

    def _scored(self, keys: list[str]) -> pd.DataFrame:
        groups = self.predictions.groupby(keys, sort=False)
        table = groups.apply(scores).assign(fallback_share=groups["fell_back"].mean()).reset_index()
        baseline = table["tweedie_deviance"].where(table["model"] == BASELINE)
        baseline = baseline.groupby([table[key] for key in keys[1:]]).transform("max")
        return table.assign(gain=1 - table["tweedie_deviance"] / baseline)

    def _pages(self) -> Pages:
        from sbtgeo.nonmember.report import comparison

        return comparison

    def _run(self) -> Run:
        return Run("validate", self.settings, self.files, self.settings.get("seed"))
