"""The fixed effects of one part: which rows and columns can be fitted, and which predicted."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse, special

from sbtgeo.models.formula.centring import centring
from sbtgeo.models.formula.design import Design, Rows
from sbtgeo.models.glm import newton
from sbtgeo.models.glm.families import Binomial, Family, Vector
from sbtgeo.models.glm.separation import Separation


@dataclass(frozen=True)
class Target:
    """Rows to predict, prepared once so that each refit costs only a product."""

    matrix: sparse.csr_array
    offset: Vector  # infinite for a separated level
    unknown: NDArray[np.object_]  # why a row cannot be predicted, or ""


class Contribution(NamedTuple):
    """What one term adds to the linear predictor of each fitted row."""

    term: str
    variables: list[str]
    values: Vector


class FixedEffects:
    """A design matrix made ready to fit: centred, of full rank, and without separated rows.

    ``matrix``, ``y`` and ``offset`` hold only the ``used`` rows.
    """

    def __init__(self, design: Design, y: Vector, family: Family) -> None:
        self.design = design
        rows = design.fitted_rows
        terms = design.categorical_terms if isinstance(family, Binomial) else []
        self.separation = Separation(rows.levels, terms, y)
        self.used = self.separation.free
        matrix = rows.matrix if self.used.all() else rows.matrix[self.used]
        self._centring = centring(matrix)
        self._dropped, self._null_space = newton.find_aliased(_change_basis(matrix, self._centring))
        kept = matrix[:, ~self._dropped] if self._dropped.any() else matrix
        is_centred = self._centring.nnz > len(self._dropped)
        self._basis = centring(kept) if is_centred else sparse.eye_array(kept.shape[1])
        self.matrix = _change_basis(kept, self._basis)
        self.y = family.response(y[self.used])
        self.offset = rows.offset[self.used]

    def restore(self) -> None:
        """Work out again what a saved model does not store."""
        kept = self.design.fitted_rows.matrix[self.used][:, ~self._dropped]
        self.matrix = _change_basis(kept, self._basis)

    def target(self, frame: pd.DataFrame) -> Target:
        """Prepare new rows for prediction, and give a reason for each that cannot be predicted."""
        rows = self.design.rows(frame)
        signs = self.separation.signs(rows.levels)
        unknown = self.design.unseen(rows)
        unknown[unknown != ""] += " was never seen"
        is_ordinary = signs == 0
        centred = _change_basis(rows.matrix[is_ordinary], self._centring)
        not_estimable = np.zeros(len(signs), dtype=bool)
        not_estimable[is_ordinary] = ~newton.is_estimable(centred, self._null_space)
        doubtful = np.flatnonzero((unknown == "") & (not_estimable | np.isnan(signs)))
        unknown[doubtful] = self._explain_unpredictable(rows, doubtful, not_estimable[doubtful])
        offset = np.where(abs(signs) == 1, np.copysign(np.inf, signs), rows.offset)
        return Target(_change_basis(rows.matrix[:, ~self._dropped], self._basis), offset, unknown)

    @cached_property
    def aliased(self) -> list[str]:
        """List the columns that are linear combinations of earlier ones, judged over all rows."""
        aliased = self._dropped
        if not self.used.all():
            matrix = self.design.fitted_rows.matrix
            aliased, _ = newton.find_aliased(_change_basis(matrix, centring(matrix)))
        return np.array(self.design.columns)[aliased].tolist()

    @property
    def rank(self) -> int:
        """Count the coefficients, including the infinite ones of separated levels."""
        return len(self.design.columns) - len(self.aliased)

    def table(self, beta: Vector, covariance: Vector, freedom: float = np.inf) -> pd.DataFrame:
        """Tabulate ``term, estimate, std_error, p_value, note`` for every column of the formula."""
        estimate = self._basis @ beta
        error = np.sqrt((self._basis @ covariance @ self._basis.T).diagonal())
        p_value = 2 * special.stdtr(freedom, -abs(estimate / error))
        table = pd.DataFrame(
            {"estimate": estimate, "std_error": error, "p_value": p_value},
            index=np.flatnonzero(~self._dropped),
        ).reindex(range(len(self._dropped)))
        table.insert(0, "term", self.design.columns)
        in_use = abs(self.design.fitted_rows.matrix[self.used]).sum(axis=0) > 0
        table["note"] = np.select(
            [~self._dropped, table["term"].isin(self.aliased), in_use],
            ["", "aliased", "reference level, as the first is separated"],
            "separated",
        )
        return table

    def term_columns(self) -> list[NDArray[np.intp]]:
        """List the columns of ``matrix`` that belong to each term."""
        position = np.where(self._dropped, -1, np.cumsum(~self._dropped) - 1)
        of_terms = [position[columns] for _, _, columns in self.design.term_columns()]
        return [own[own >= 0] for own in of_terms]

    def contributions(self, beta: Vector) -> list[Contribution]:
        """Return what each term but the intercept adds to the linear predictor of the fitted rows.

        A column that was dropped adds nothing.
        """
        estimate = np.zeros(len(self._dropped))
        estimate[~self._dropped] = self._basis @ beta
        matrix = self.design.fitted_rows.matrix
        return [
            Contribution(name, variables, matrix[:, columns] @ estimate[columns])
            for name, variables, columns in self.design.term_columns()
            if variables
        ]

    def _explain_unpredictable(
        self, rows: Rows, which: NDArray[np.intp], not_estimable: NDArray[np.bool_]
    ) -> list[str]:
        """Write the reason why each of these rows cannot be predicted: aliasing or separation."""
        columns = np.array(self.design.columns)[self._dropped]
        misses = abs(rows.matrix[which] @ self._centring @ self._null_space)
        reasons = []
        for values, miss, aliased in zip(
            rows.levels.iloc[which].to_numpy(object), misses, not_estimable, strict=True
        ):
            pairs = zip(rows.levels.columns, values, strict=True)
            levels = ", ".join(f"{name} = {value}" for name, value in pairs) or "the row"
            reasons.append(
                f"{levels} depends on the aliased column {columns[miss.argmax()]}"
                if aliased
                else f"{levels} is left open by levels that always or never caught"
            )
        return reasons


def _change_basis(matrix: sparse.csr_array, basis: sparse.csr_array) -> sparse.csr_array:
    return matrix if basis.nnz == basis.shape[0] else sparse.csr_array(matrix @ basis)
