"""What a reader asks of a fitted model: its summary, and the effect of one column."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from scipy import sparse, special

from sbtgeo.errors import InputError, ModelError
from sbtgeo.geo.frames import as_list
from sbtgeo.models.families import Vector

Adders: TypeAlias = Mapping[str, sparse.csr_array]  # by column of a prediction; a row for each sum

_PARTS = {"probability": "presence", "positive": "positive", "expected": "combined"}
_MOST_ROWS, _STEPS = 500, 25
_Z_90 = special.ndtri(0.95)


@dataclass(frozen=True, repr=False)
class Summary:
    """A fit's statistics, its coefficients and, for a spatial model, its fields' parameters."""

    model: str
    statistics: dict[str, float]
    coefficients: pd.DataFrame
    parameters: pd.DataFrame | None

    def __repr__(self) -> str:
        figures = [
            f"{name}: {value:,}" if isinstance(value, int) else f"{name}: {value:,.2f}"
            for name, value in self.statistics.items()
        ]
        blocks = [self.model, "\n".join(figures)]
        for part, rows in self.coefficients.groupby("part", sort=False):
            blocks.append(f"Coefficients, {part}:\n{_text(rows.drop(columns='part'))}")
        if self.parameters is not None:
            blocks.append(f"Parameters, with rough 90% intervals:\n{_text(self.parameters)}")
        return "\n\n".join(blocks)


def _text(table: pd.DataFrame) -> str:
    shown = table if (table["note"] != "").any() else table.drop(columns="note")
    return shown.to_string(index=False, na_rep="", float_format="{:.4g}".format)


class EffectGrid:
    """``rows``: a fixed sample of the fitted rows, once for each value of one column."""

    def __init__(
        self, fitted: pd.DataFrame, term: str, values: Iterable[Any] | None, is_factor: bool
    ) -> None:
        if values is None:
            values = np.sort(fitted[term].unique())
            if not is_factor and len(values) > _STEPS:
                whole = fitted[term].dtype.kind == "i"
                values = np.linspace(values[0], values[-1], _STEPS, dtype=int if whole else float)
        self.term, self.values = term, as_list(values)
        if not self.values:
            raise InputError(f"No values of {term} were given. Give some, or leave values out.")
        # Sorted, so that the sample does not depend on the order of the rows.
        sample = fitted.sort_values(list(fitted))
        sample = sample.sample(min(len(sample), _MOST_ROWS), random_state=0)
        self.rows = pd.concat([sample.assign(**{term: v}) for v in self.values], ignore_index=True)

    def averagers(self, predicted: Mapping[str, Vector]) -> Adders:
        """For each column, the mean at each value over the rows that are known at all of them."""
        found = {}
        for name in _PARTS:
            known = ~np.isnan(predicted[name]).reshape(len(self.values), -1)
            # A value that few rows can take would leave too few for the others.
            told = known.sum(axis=1) >= max(1, known.sum(axis=1).max() / 2)
            used = told[:, None] & known[told].all(axis=0)
            if not used.any():
                raise ModelError(
                    f"The data cannot tell the effect of {self.term} apart from that of the other "
                    "terms. Give fewer values, or remove the term that it is nested in."
                )
            weights = used / used.sum(axis=1, keepdims=True).clip(min=1)
            found[name] = sparse.csr_array(sparse.block_diag(list(weights[:, None, :])))
            found[name].eliminate_zeros()
        return found

    def table(
        self, predicted: Mapping[str, Vector], adders: Adders, errors: Mapping[str, Vector]
    ) -> pd.DataFrame:
        """The means, with intervals that are even on the logit or log scale."""
        parts = []
        for name, part in _PARTS.items():
            mean = np.where(adders[name].sum(axis=1) > 0, adders[name] @ predicted[name], np.nan)
            with np.errstate(all="ignore"):
                if part == "presence":
                    half = _Z_90 * errors[name] / (mean * (1 - mean))
                    ends = special.expit(special.logit(mean) + np.outer([-1, 1], half))
                else:
                    ends = mean * np.exp(np.outer([-1, 1], _Z_90 * errors[name] / mean))
            columns = {"estimate": mean, "lower": ends[0], "upper": ends[1]}
            parts.append(pd.DataFrame({"part": part, self.term: self.values, **columns}))
        return pd.concat(parts, ignore_index=True)
