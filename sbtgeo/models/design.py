"""From a formula and a DataFrame to a sparse design, the same way for fitting and prediction.

A formula is Python code. Never build one from text that you do not trust.
"""

import warnings
from dataclasses import dataclass
from typing import Any

import formulaic
import numpy as np
import pandas as pd
from formulaic.errors import DataMismatchWarning, FormulaicError
from formulaic.formula import SimpleFormula
from formulaic.parser.types import Term
from numpy.typing import NDArray
from scipy import sparse

from sbtgeo.errors import InputError
from sbtgeo.models.checks import check_columns
from sbtgeo.models.splines import ns


@dataclass(frozen=True)
class Rows:
    """The design of some rows, with their offset and the value of each categorical factor."""

    matrix: sparse.csr_array
    offset: NDArray[np.float64]
    levels: pd.DataFrame


class Design:
    """A formula with the levels and knots of the data that it first saw."""

    def __init__(self, formula: str, offset: str | None, frame: pd.DataFrame) -> None:
        if "~" in formula:
            raise InputError(f'The formula "{formula}" has a "~". Give the right-hand side only.')
        self.formula, self.offset = formula, offset
        matrix = self._evaluate(formula, frame, "sparse")
        self._spec = matrix.model_spec
        self.columns: list[str] = list(self._spec.column_names)
        self._factors = {
            factor: min(self._spec.factor_variables[factor] & set(frame.columns), default="")
            for term in self._spec.terms
            for factor in term.factors
            if factor in self._spec.factor_contrasts
        }
        self.fitted_rows = self._rows(matrix, frame)

    def rows(self, frame: pd.DataFrame) -> Rows:
        """The design of new data. A level that was never seen shows only in ``levels``."""
        return self._rows(self._evaluate(self._spec, frame, "sparse"), frame)

    @property
    def categorical_terms(self) -> list[list[str]]:
        """For each term made of categorical factors alone, their columns in ``Rows.levels``."""
        return [
            [self._label(factor) for factor in term.factors]
            for term in self._spec.terms
            if all(factor in self._factors for factor in term.factors)
        ]

    def unseen(self, rows: Rows) -> pd.Series:
        """For each row, the first level that fitting never saw, as ``flag = CN``, or ``""``."""
        found = pd.Series("", index=rows.levels.index, dtype="str")
        for label, values in reversed(list(rows.levels.items())):
            new = ~values.isin(self.fitted_rows.levels[label].unique())
            found[new] = f"{label} = " + values[new].astype("str").fillna("a missing value")
        return found

    def _label(self, factor: Any) -> str:
        column = self._factors[factor]
        return str(column) if factor.expr in (column, f"C({column})") else factor.expr

    def _rows(self, matrix: Any, frame: pd.DataFrame) -> Rows:
        design = sparse.csr_array(matrix.__wrapped__, dtype=float)
        offset = np.zeros(len(frame))
        if self.offset:
            offset = self._evaluate(f"0 + I({self.offset})", frame, "numpy").__wrapped__[:, 0]
        broken = np.flatnonzero(~np.isfinite(design.sum(axis=1) + offset))
        if len(broken):
            entries = design[broken[:1]].toarray()[0]
            names = [*np.array(self.columns)[~np.isfinite(entries)], self.offset]
            raise InputError(
                f"Row {frame.index[broken[0]]}: {names[0]} is not a finite number, as with the log "
                f"of zero. Correct or remove such rows ({len(broken):,} in all)."
            )
        levels = {self._label(factor): self._levels(factor, frame) for factor in self._factors}
        return Rows(design, offset.astype(float), pd.DataFrame(levels, index=range(len(frame))))

    def _levels(self, factor: Any, frame: pd.DataFrame) -> Any:
        if self._label(factor) in frame:
            return frame[self._label(factor)].array
        # An expression, such as C(year // 5): let formulaic work out its level in each row.
        alone = self._evaluate(SimpleFormula([Term([factor])]), frame, "sparse")
        names = np.array([None, *alone.model_spec.factor_contrasts[factor].levels], dtype=object)
        return names[(alone.__wrapped__ @ np.arange(1, len(names))).astype(int)]

    def _evaluate(self, formula: Any, frame: pd.DataFrame, output: str) -> Any:
        try:
            spec = formulaic.ModelSpec.from_spec(formula, output=output, na_action="ignore")
            with warnings.catch_warnings(), np.errstate(all="ignore"):
                warnings.simplefilter("ignore", DataMismatchWarning)  # `unseen` reports these
                warnings.filterwarnings("ignore", "Constructing a Categorical")
                matrix = spec.get_model_matrix(pd.DataFrame(frame), context={"ns": ns})
        except FormulaicError as error:
            if isinstance(error.__cause__, InputError):
                raise error.__cause__ from None
            raise InputError(
                f'The formula "{self.formula}" cannot be used: {str(error).splitlines()[0]} '
                f"The table has the columns {', '.join(map(str, frame.columns))}."
            ) from None
        check_columns(frame, sorted(matrix.model_spec.variables & set(frame.columns)), "the model")
        return matrix
