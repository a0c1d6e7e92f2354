"""Symmetric matrices shaped like an arrow: block tridiagonal in years, with a dense border.

::

    D₀  E₀ᵀ          B₀
    E₀  D₁  E₁ᵀ      B₁       D, E: effects of one year, and their tie to the next
        E₁  D₂       B₂       B, C: effects that all years share
    B₀ᵀ B₁ᵀ B₂ᵀ      C

The Cholesky factor has the same shape, so time and memory grow linearly with the years.

See Rue and Held (2005, chapter 2) for Cholesky factors of such precision matrices.
"""

from copy import deepcopy
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

Array = NDArray[np.float64]


class Shape(NamedTuple):
    years: int
    block: int
    border: int

    @property
    def yearly(self) -> int:
        """Count the effects in the yearly blocks, which come first."""
        return self.years * self.block

    @property
    def size(self) -> int:
        return self.yearly + self.border

    def positions(self, row: NDArray[np.intp], column: NDArray[np.intp]) -> NDArray[np.intp]:
        """Return the indices in ``Arrow.flat`` of entries of D, B and C. Bᵀ is looked up in B."""
        is_below = row >= self.yearly
        stored_row = np.where(is_below, column, row)
        stored_column = np.where(is_below, row, column)
        in_block = stored_row * self.block + stored_column % max(self.block, 1)
        in_border = (
            self.yearly * self.block + stored_row * self.border + stored_column - self.yearly
        )
        return np.where(stored_column < self.yearly, in_block, in_border)


class Arrow:
    """A symmetric block-arrowhead matrix, stored as the blocks in the module's diagram.

    ``lower`` is E. ``diagonal`` (D) and ``border`` (B above C) are views of ``flat``.
    """

    def __init__(self, shape: Shape) -> None:
        self.shape = shape
        years, block, border = shape
        self.flat = np.zeros(shape.yearly * block + shape.size * border)
        self.lower = np.zeros((max(years - 1, 0), block, block))

    @property
    def diagonal(self) -> Array:
        years, block, _ = self.shape
        return self.flat[: years * block * block].reshape(years, block, block)

    @property
    def border(self) -> Array:
        return self.flat[self.diagonal.size :].reshape(self.shape.size, self.shape.border)

    @property
    def sides(self) -> Array:
        return self.border[: self.shape.yearly].reshape(self.shape)

    @property
    def corner(self) -> Array:
        return self.border[self.shape.yearly :]

    def square(self, rows: slice, columns: slice) -> Array:
        """Return a view of a block within one year, between consecutive years, or in the corner."""
        yearly = self.shape.yearly
        if rows.start >= yearly:
            return self.border[rows, columns.start - yearly : columns.stop - yearly]
        year, top = divmod(rows.start, self.shape.block)
        other, left = divmod(columns.start, self.shape.block)
        blocks = self.diagonal if year == other else self.lower
        count = rows.stop - rows.start
        return blocks[other, top : top + count, left : left + count]

    def copy(self) -> "Arrow":
        return deepcopy(self)

    def transformed(self, change: Array) -> "Arrow":
        """Return ``TᵀMT``, where ``T`` is the identity except that its last block is ``change``."""
        if not change.size:
            return self
        kept = self.shape.border - len(change)
        result = Arrow(self.shape._replace(border=kept + change.shape[1]))
        result.diagonal[:] = self.diagonal
        result.lower[:] = self.lower
        first = self.shape.yearly + kept
        changed = self.border[:, kept:] @ change
        result.border[:first, :kept] = self.border[:first, :kept]
        result.border[:first, kept:] = changed[:first]
        result.border[first:, :kept] = changed[self.shape.yearly : first].T
        result.border[first:, kept:] = change.T @ changed[first:]
        return result

    def among(self, places: NDArray[np.intp]) -> Array:
        """Return the entries among some effects of one year and the border, given in order."""
        yearly, block = self.shape.yearly, self.shape.block
        own = places[places < yearly]
        shared = places[places >= yearly]
        border = self.border[places].take(shared - yearly, axis=1)
        if not len(own):
            return border
        within = self.diagonal[own[0] // block][own % block].take(own % block, axis=1)
        return np.hstack([np.vstack([within, border[: len(own)].T]), border])


class Cholesky:
    """The Cholesky factor of an ``Arrow``, which it overwrites. Diagonal blocks are kept inverted.

    It is the block Cholesky factorisation, a year at a time. With ``Lₜ``, ``Fₜ`` and ``Sₜ`` in the
    places of ``Dₜ``, ``Eₜ`` and ``Bₜ``::

        Lₜ Lₜᵀ = Dₜ − Fₜ₋₁ Fₜ₋₁ᵀ,    Fₜ = Eₜ Lₜ⁻ᵀ,    Sₜ = Lₜ⁻¹ (Bₜ − Fₜ₋₁ Sₜ₋₁)

    The corner is the factor of ``C − Σ SₜᵀSₜ``.
    """

    def __init__(self, matrix: Arrow) -> None:
        self.shape = matrix.shape
        self._matrix = matrix
        self.log_determinant = 0.0
        for t in range(self.shape.years):
            if t:
                self._inverse[t] -= self._lower[t - 1] @ self._lower[t - 1].T
                self._sides[t] -= self._lower[t - 1] @ self._sides[t - 1]
            self._inverse[t] = _inverted(self._factor(self._inverse[t]))
            _triangle_times(self._inverse[t], self._sides[t])
            if t < len(self._lower):
                _times_triangle(self._lower[t], self._inverse[t], transpose=True)
        self._corner = self._factor(self._schur_complement(), overwrite=True)

    # Views, made when needed: stored ones would each be pickled as a copy.
    @property
    def _inverse(self) -> Array:
        return self._matrix.diagonal

    @property
    def _lower(self) -> Array:
        return self._matrix.lower

    @property
    def _sides(self) -> Array:
        return self._matrix.sides

    @property
    def _stacked(self) -> Array:
        return self._matrix.border[: self.shape.yearly]

    def solve(self, right: Array) -> Array:
        """Multiply a vector or a matrix by the inverse of the factorised matrix."""
        own, shared = self._split(right)
        for t in range(self.shape.years):
            own[t] = self._inverse[t] @ (own[t] - self._lower[t - 1] @ own[t - 1] if t else own[t])
        own = own.reshape(self.shape.yearly, *right.shape[1:])
        shared = self._triangular(shared - self._stacked.T @ own, "N")
        return self.colour(np.concatenate([own, shared]))

    def colour(self, noise: Array) -> Array:
        """Turn standard normal noise into draws whose precision is the matrix, as ``L⁻ᵀ noise``."""
        own, shared = self._split(noise)
        shared = self._triangular(shared, "T")
        own -= (self._stacked @ shared).reshape(own.shape)
        for t in reversed(range(self.shape.years)):
            if t < len(self._lower):
                own[t] -= self._lower[t].T @ own[t + 1]
            own[t] = self._inverse[t].T @ own[t]
        return np.concatenate([own.reshape(self.shape.yearly, *noise.shape[1:]), shared])

    def inverse(self) -> Arrow:
        """Compute the entries of the inverse that lie on the arrow, by Takahashi's recursion.

        With ``A`` the yearly part and ``L`` the corner's factor, write ``V = A⁻¹BL⁻ᵀ``. Then the
        corner is ``L⁻ᵀL⁻¹``, the border is ``−VL⁻¹``, and the rest is ``A⁻¹ + VVᵀ``. The blocks of
        ``A⁻¹`` come from the last year back.
        """
        result = Arrow(self.shape)
        loadings = result.sides  # holds V, until it becomes the border
        stacked = result.border[: self.shape.yearly]
        loadings[:] = self._sides
        for t in reversed(range(self.shape.years)):
            if t < len(self._lower):
                loadings[t] -= self._lower[t].T @ loadings[t + 1]
            _triangle_times(self._inverse[t], loadings[t], transpose=True)
        root = _inverted(self._corner)
        _times_triangle(stacked, root, transpose=True)

        yearly_inverse = np.zeros(0)  # this year's block of the inverse, if there were no border
        for t in reversed(range(self.shape.years)):
            later = yearly_inverse
            yearly_inverse = self._inverse[t].T @ self._inverse[t]
            if t < len(self._lower):
                gain = self._lower[t].copy()
                _times_triangle(gain, self._inverse[t])
                between = later @ gain
                yearly_inverse += gain.T @ between
                np.subtract(loadings[t + 1] @ loadings[t].T, between, out=result.lower[t])
            np.add(yearly_inverse, loadings[t] @ loadings[t].T, out=result.diagonal[t])

        _times_triangle(stacked, root, scale=-1.0)
        if root.size:
            # Above its diagonal, this keeps the zeros of the factor.
            triangle = linalg.lapack.dlauum(root, lower=True, overwrite_c=True)[0]
            np.add(triangle, triangle.T, out=result.corner)
            np.fill_diagonal(result.corner, triangle.diagonal())
        return result

    def _schur_complement(self) -> Array:
        """Return the lower triangle of ``C − Σ SₜᵀSₜ``, in the column order that LAPACK uses."""
        corner = self._matrix.corner.T  # it is symmetric
        if not self._stacked.size:
            return corner.copy(order="F")
        return linalg.blas.dsyrk(-1.0, self._stacked.T, 1.0, corner, lower=True)

    def _factor(self, block: Array, overwrite: bool = False) -> Array:
        factor = linalg.cholesky(block, lower=True, overwrite_a=overwrite, check_finite=False)
        self.log_determinant += 2 * np.log(factor.diagonal()).sum()
        return factor

    def _triangular(self, right: Array, transpose: str) -> Array:
        if right.ndim == 1 and len(right):  # BLAS has a quicker routine for one vector
            return linalg.blas.dtrsv(self._corner, right, lower=True, trans=transpose == "T")
        return linalg.solve_triangular(
            self._corner, right, transpose, lower=True, check_finite=False
        )

    def _split(self, right: Array) -> tuple[Array, Array]:
        years, block, _ = self.shape
        own = right[: self.shape.yearly].reshape(years, block, *right.shape[1:])
        return own.copy(), right[self.shape.yearly :]


def _inverted(triangle: Array) -> Array:
    return linalg.lapack.dtrtri(triangle, lower=True)[0] if triangle.size else triangle


# A product with a lower triangular matrix takes half the work of a full one. BLAS stores by column,
# so it is given the transpose of each ``matrix``. If that is contiguous, nothing is copied.
def _triangle_times(triangle: Array, matrix: Array, transpose: bool = False) -> None:
    """Overwrite ``matrix`` with ``triangle @ matrix``, or with ``triangle.T @ matrix``."""
    if matrix.size:
        matrix.T[:] = linalg.blas.dtrmm(
            1.0, triangle, matrix.T, side=1, lower=True, trans_a=not transpose, overwrite_b=True
        )


def _times_triangle(
    matrix: Array, triangle: Array, transpose: bool = False, scale: float = 1.0
) -> None:
    """Overwrite ``matrix`` with ``scale * matrix @ triangle``, or with ``triangle.T`` there."""
    if matrix.size:
        matrix.T[:] = linalg.blas.dtrmm(
            scale, triangle, matrix.T, lower=True, trans_a=not transpose, overwrite_b=True
        )
