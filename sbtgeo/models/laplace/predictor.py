"""The linear predictor of new rows, as a function of the latent vector.

It is ``η = A latent + offset + e``, where ``e`` is the kriging error. The mean of a function of η
is found by Gauss–Hermite quadrature (Abramowitz and Stegun, 1964, chapter 25).
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from sbtgeo.models.formula.strips import Index, strips_of
from sbtgeo.models.laplace.batch import Batch
from sbtgeo.models.laplace.block_cholesky import Array, Arrow
from sbtgeo.models.spatial.fields import Field, Kriging, Located

_ROWS_AT_ONCE = 5000  # whose smooths are written out as dense columns
_MANY_ENTRIES = 25  # in the fields of one row: a dense product is then quicker than their pairs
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

    matrix: sparse.csr_array  # the columns of A for the fixed effects and the fields
    offset: Array  # NaN where a row cannot be predicted
    fields: list[FieldRows]
    smooths: list[SmoothRows]

    @property
    def kriging_variance(self) -> Array:
        return sum((rows.kriging.variance for rows in self.fields), np.zeros(len(self.offset)))

    def times(self, latent: Array) -> Array:
        """Return ``A @ latent``."""
        product = self.matrix @ latent
        for span, b_splines, transform in self.smooths:
            product += b_splines @ (transform @ latent[span])
        return product

    def transposed_times(self, rows: Array) -> Array:
        """Return ``Aᵀ @ rows``."""
        product = self.matrix.T @ rows
        for span, b_splines, transform in self.smooths:
            product[span] = transform.T @ (b_splines.T @ rows)
        return product

    def variances(self, covariance: Arrow, year: Index) -> Array:
        """Return the diagonal of ``A covariance Aᵀ``. ``year`` gives each row's yearly block."""
        variances = np.empty(len(year))
        # A row at a new site is kriged from every fitted one.
        entries = sum((np.diff(rows.kriging.weights.indptr) for rows in self.fields), 0 * year)
        is_kriged = entries > _MANY_ENTRIES
        for rows in _in_batches(np.flatnonzero(~is_kriged)):
            batch = Batch(covariance.shape, strips_of(self._full_design_rows(rows)))
            variances[rows] = batch.variances(covariance)
        for block in np.unique(year[is_kriged]):
            for rows in _in_batches(np.flatnonzero(is_kriged & (year == block))):
                matrix = self._full_design_rows(rows)
                used = np.flatnonzero(np.bincount(matrix.indices))
                dense = matrix[:, used].toarray()
                variances[rows] = np.einsum("ij,ij->i", dense @ covariance.among(used), dense)
        return variances

    def _full_design_rows(self, rows: Index) -> sparse.csr_array:
        if not self.smooths:
            return self.matrix[rows]
        others = self.matrix[rows][:, : self.smooths[0].span.start]
        dense = np.hstack([smooth.b_splines[rows] @ smooth.transform for smooth in self.smooths])
        return sparse.hstack([others, sparse.csr_array(dense)], format="csr")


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
