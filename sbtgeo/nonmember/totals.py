"""Add up one model's predictions by anything. Intervals come from adding up its draws."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from sbtgeo import limits
from sbtgeo.caveats import Caveat, Scope, about, carrying
from sbtgeo.geo import cells
from sbtgeo.geo.frames import marked
from sbtgeo.geo.periods import covering
from sbtgeo.nonmember.data import ADJUSTED, INTERVAL, SCENARIO, UNADJUSTED
from sbtgeo.nonmember.predict import EXTRAPOLATED, OUTSIDE, PREDICTED, UNPREDICTABLE

_KEYS = ("year", "quarter", "month", "cell", "area", "ocean", "flag", "source")
_DOMAINS = {"inside": [PREDICTED], "beyond": [EXTRAPOLATED], "all": [PREDICTED, EXTRAPOLATED]}
_AMOUNTS = ("hooks", "catch_t", "model_free_t")


def checked_keys(keys: Sequence[str | Sequence[str]]) -> list[str]:
    """Flatten the keys of a grouping, and refuse any that is unknown."""
    names = [name for key in keys for name in ([key] if isinstance(key, str) else key)]
    names = [name for name in dict.fromkeys(names) if name not in SCENARIO]
    for name in names:
        limits.check_choice("A key", name, _KEYS)
    return names


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """One model's catch in each stratum, with what its totals need to know of the run."""

    model: str
    strata: pd.DataFrame
    draws: NDArray[np.float32]  # a column for each row of strata
    years: list[int]
    member_years: list[int]  # in any other year, nothing can be predicted
    surrogates: list[str]
    missing_sources: dict[str, list[int]]
    simulated: bool
    caveats: Sequence[Caveat]
    # For a selection: the years in which the run has hooks, and those in which no rows means zero.
    covered_years: Sequence[int] = ()
    complete_years: Sequence[int] = ()

    def by(self, *keys: str | Sequence[str], domain: str = "inside") -> pd.DataFrame:
        """Add up the catch and the hooks, as ``NonmemberCatch.by`` describes."""
        names = checked_keys(keys)
        limits.check_choice("domain", domain, _DOMAINS)

        strata = self.strata
        counted = strata["fate"].isin(_DOMAINS[domain])
        unknown = (strata["fate"] == UNPREDICTABLE) | ~strata["year"].isin(self.member_years)
        groups = strata.assign(
            catch_t=strata["catch_t"].where(counted, 0),
            supported=strata["catch_t"].where(counted & strata["model_free_t"].notna(), 0),
            all_hooks=strata["hooks"],
            hooks=strata["hooks"] * counted,
            unknown=strata["fate"] == OUTSIDE if domain == "beyond" else unknown,
            beyond=strata["hooks"] * (strata["fate"] == EXTRAPOLATED),
        ).groupby([*names, *SCENARIO])
        sums = groups[["catch_t", "hooks", "all_hooks", "unknown", "beyond", "supported"]].sum()
        table = sums[["catch_t"]].assign(**self._interval(groups.ngroup(), counted))
        # The domain rule takes a year's catch outside it as nil, but says nothing of one cell.
        unknown = (sums["unknown"] > 0) | ("cell" in names)
        table = table.mask((sums["hooks"] == 0) & unknown, axis=0)
        table = table.assign(hooks=sums["hooks"], predicted_share=sums["hooks"] / sums["all_hooks"])
        if domain == "all":
            table["extrapolated"] = sums["beyond"] > sums["hooks"] / 2
        table["supported_share"] = sums["supported"] / table["catch_t"]

        table = self._sorted(self._with_absent_rows(table, names), names)
        table["missing_sources"] = self._missing_sources(table)
        table["supported_share"] = table.pop("supported_share")
        table = self.annotated(cells.with_polygons(table) if "cell" in names else table)
        return covering(table, pd.DataFrame({"year": self.covered_years}, dtype="int64"), {})

    def draws_for(self, table: pd.DataFrame, domain: str = "inside") -> NDArray[np.float32]:
        """Add up the draws for each row of a table from ``by``, giving a column for each row."""
        keys = [name for name in (*_KEYS, *SCENARIO) if name in table]
        rows = pd.MultiIndex.from_frame(pd.DataFrame(table[keys]))
        group = rows.get_indexer(pd.MultiIndex.from_frame(self.strata[keys]))
        counted = self.strata["fate"].isin(_DOMAINS[domain]).to_numpy() & (group >= 0)
        return self._summed_draws(group.clip(min=0), counted, len(table)).T

    def model_free(self, *keys: str | Sequence[str]) -> pd.DataFrame:
        """Add up the catch at each surrogate's own rates, as ``NonmemberCatch.model_free`` does."""
        strata = self.strata
        names = checked_keys(keys)
        rated = strata.assign(rated=strata["hooks"] * strata["model_free_t"].notna())
        sums = rated.groupby([*names, *SCENARIO])[["model_free_t", "rated", "hooks"]].sum()
        columns = {
            "catch_t": sums["model_free_t"].where(sums["rated"] > 0),
            "hooks_share": sums["rated"] / sums["hooks"],
        }
        table = self._with_absent_rows(pd.DataFrame(columns), names)
        return self.annotated(self._sorted(table, names))

    def subset(self, rows: NDArray[np.intp], share: NDArray[np.float64]) -> Self:
        """Keep a share of each of these strata: of its hooks, its catch and its draws."""
        strata = self.strata.iloc[rows].reset_index(drop=True)
        strata = strata.assign(**{name: strata[name] * share for name in _AMOUNTS})
        return replace(self, strata=strata, draws=self.draws[:, rows] * share.astype(np.float32))

    def without_draws(self) -> Self:
        """Drop the draws, so that the estimate is quick to add up and to send to a worker."""
        return replace(self, draws=self.draws[:0])

    def annotated(self, table: pd.DataFrame) -> pd.DataFrame:
        """Attach this model's caveats to a table, and mark it if the data are simulated."""
        own = about(self.caveats, Scope.of(models=[self.model]))
        return carrying(marked(table, self.simulated), own)

    def _summed_draws(self, group: Any, counted: Any, groups: int) -> NDArray[np.float32]:
        entries = np.asarray(counted, np.float32), (group, np.arange(len(group)))
        return sparse.csr_array(entries, shape=(groups, len(group))) @ self.draws.T

    def _interval(self, group: pd.Series, counted: pd.Series) -> dict[str, Any]:
        if not self.draws.size:
            return {"lower_t": np.nan, "upper_t": np.nan}
        totals = self._summed_draws(group, counted, group.max() + 1)
        lower, upper = np.quantile(totals.astype(float), INTERVAL, axis=1)
        return {"lower_t": lower, "upper_t": upper}

    def _with_absent_rows(self, table: pd.DataFrame, names: list[str]) -> pd.DataFrame:
        """Give the total, or the table by year, a row wherever it has none.

        The catch of such a row is unknown, unless the data are complete and simply have no hooks.
        """
        if names not in ([], ["year"]):
            return table
        levels = [self.years] * len(names) + [[ADJUSTED, UNADJUSTED], self.surrogates]
        every = pd.MultiIndex.from_product(levels, names=table.index.names)
        if names:
            is_complete = every.get_level_values("year").isin(self.complete_years)
        else:
            is_complete = np.full(len(every), set(self.years) <= set(self.complete_years))
        amounts = ["catch_t", "hooks", *(["lower_t", "upper_t"] if len(self.draws) else [])]
        is_nil = is_complete & ~every.isin(table.index)
        table = table.reindex(every)
        table.loc[is_nil, table.columns.intersection(amounts)] = 0
        return table

    def _sorted(self, table: pd.DataFrame, names: list[str]) -> pd.DataFrame:
        """Sort by the keys, with the surrogates in the user's order."""
        return table.reset_index().sort_values(
            [*names, *SCENARIO],
            key=lambda column: (
                column.map(self.surrogates.index) if column.name == "surrogate" else column
            ),
            ignore_index=True,
        )

    def _missing_sources(self, table: pd.DataFrame) -> pd.Series | str:
        if "year" not in table:
            return ";".join(self.missing_sources)
        gaps = self.missing_sources.items()
        by_year = {
            y: ";".join(source for source, absent in gaps if y in absent) for y in self.years
        }
        return table["year"].map(by_year)
