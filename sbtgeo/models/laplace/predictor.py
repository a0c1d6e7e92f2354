"""The linear predictor of new rows, as a function of the latent vector.

It is ``η = A latent + offset + e``, where ``e`` is the kriging error. The mean of a function of η
is found by Gauss–Hermite quadrature (Abramowitz and Stegun, 1964, chapter 25).
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

from sbtgeo.models.formula.strips import Index, combinations, strips_of
from sbtgeo.models.laplace.batch import Batch
from sbtgeo.models.laplace.block_cholesky import Array, Arrow
from sbtgeo.models.spatial.fields import Field, Kriging, Located

_ROWS_AT_ONCE = 5000  # whose smooths are written out as dense columns
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(60)
_NEGLIGIBLE = 1e-9  # a variance that is only rounding


class FieldRows(NamedTuple):
    field: Field
    located: Located
    kriging: Kriging

    @property
    def is_uncertain(self) -> bool:
        """Say whether any row has kriging variance, because its site or its copy was not fitted."""
        return bool(self.kriging.variance.max(initial=0) > _NEGLIGIBLE)


class SmoothRows(NamedTuple):
    span: slice  # in the latent vector
    b_splines: sparse.csr_array
    transform: Array


@dataclass(frozen=True)
class Predictor:
    """The linear predictor ``η = A latent + offset + e``, where ``e`` is the kriging error."""

    # The product of these two is the part of A for the fixed effects and the fields.
    matrix: sparse.csr_array
    on_latent: sparse.csr_array
    offset: Array  # NaN where a row cannot be predicted
    fields: list[FieldRows]
    smooths: list[SmoothRows]

    @property
    def kriging_variance(self) -> Array:
        return sum((rows.kriging.variance for rows in self.fields), np.zeros(len(self.offset)))

    def times(self, latent: Array) -> Array:
        """Return ``A @ latent``."""
        product = self.matrix @ (self.on_latent @ latent)
        for span, b_splines, transform in self.smooths:
            product += b_splines @ (transform @ latent[span])
        return product

    def transposed_times(self, rows: Array) -> Array:
        """Return ``Aᵀ @ rows``."""
        product = self.on_latent.T @ (self.matrix.T @ rows)
        for span, b_splines, transform in self.smooths:
            product[span] = transform.T @ (b_splines.T @ rows)
        return product

    def variances(self, covariance: Arrow) -> Array:
        """Return the diagonal of ``A covariance Aᵀ``."""
        variances = np.empty(len(self.offset))
        # A new site is kriged from every fitted one, so its rows are dense.
        is_new = np.diff(self.on_latent.indptr) > 1
        is_kriged = abs(self.matrix) @ is_new > 0
        for rows in _in_batches(np.flatnonzero(~is_kriged)):
            batch = Batch(covariance.shape, strips_of(self._full_design_rows(rows)))
            variances[rows] = batch.variances(covariance)
        copies = self._copies()
        for copy in np.unique(copies[is_kriged]):
            for rows in _in_batches(np.flatnonzero(is_kriged & (copies == copy))):
                variances[rows] = _dense_variances(self._full_design_rows(rows), covariance)
        return variances

    def _copies(self) -> Index:
        """Number the groups of rows that lie in the same copy of every spatial or yearly term."""
        codes = [np.zeros(len(self.offset), np.intp)]
        for field, located, _ in self.fields:
            if field.term.smoothness or field.is_yearly:
                codes.append(np.empty(len(self.offset), np.intp))
                for number, rows in enumerate(located.copies.values()):
                    codes[-1][rows] = number
        return combinations(codes)[0]

    def _full_design_rows(self, rows: Index) -> sparse.csr_array:
        others = self.matrix[rows] @ self.on_latent
        if not self.smooths:
            return others
        others = others[:, : self.smooths[0].span.start]
        dense = np.hstack([smooth.b_splines[rows] @ smooth.transform for smooth in self.smooths])
        return sparse.hstack([others, sparse.csr_array(dense)], format="csr")


def _dense_variances(rows: sparse.csr_array, covariance: Arrow) -> Array:
    """Return ``aᵀ covariance a`` for rows ``a`` of one year that mostly use the same columns."""
    used = np.flatnonzero(np.bincount(rows.indices))
    dense = rows[:, used].toarray().T
    square = covariance.among(used)
    # The matrix is symmetric, so one triangle gives half the sum, for half the work.
    square[np.diag_indices_from(square)] /= 2
    return 2 * np.einsum("ij,ij->j", linalg.blas.dtrmm(1.0, square.T, dense), dense)


def _in_batches(rows: Index) -> list[Index]:
    return [rows[start : start + _ROWS_AT_ONCE] for start in range(0, len(rows), _ROWS_AT_ONCE)]


def normal_mean(function: Callable[[Array], Array], mean: Array, variance: Array) -> Array:
    """Average ``function(η)`` over a normal η in each row, by Gauss–Hermite quadrature."""
    if not (variance > _NEGLIGIBLE).any():
        return function(mean)
    spread = np.sqrt(variance)
    total = np.zeros(len(mean))
    for node, weight in zip(_NODES, _WEIGHTS, strict=True):
        total += weight * function(mean + spread * node)
    return total / _WEIGHTS.sum()
