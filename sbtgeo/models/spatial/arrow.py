"""Symmetric matrices shaped like an arrow: block tridiagonal in years, with a dense border.

::

    D₀  E₀ᵀ          B₀
    E₀  D₁  E₁ᵀ      B₁       D, E: effects of one year, and their tie to the next
        E₁  D₂       B₂       B, C: effects that all years share
    B₀ᵀ B₁ᵀ B₂ᵀ      C

The Cholesky factor has the same shape, so time and memory grow linearly with the years.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, sparse

Array = NDArray[np.float64]

_ROWS_AT_ONCE = 2000


class Shape(NamedTuple):
    years: int
    block: int
    border: int

    @property
    def yearly(self) -> int:
        """How many effects lie in the yearly blocks, which come first."""
        return self.years * self.block

    @property
    def size(self) -> int:
        return self.yearly + self.border

    def positions(self, row: NDArray[np.intp], column: NDArray[np.intp]) -> NDArray[np.intp]:
        """Where entries of D, B and C lie in ``Arrow.flat``; an entry of Bᵀ gives that of B."""
        across = row >= self.yearly
        row, column = np.where(across, column, row), np.where(across, row, column)
        in_border = self.yearly * self.block + row * self.border + column - self.yearly
        return np.where(
            column < self.yearly, row * self.block + column % max(self.block, 1), in_border
        )


class Arrow:
    """``lower`` is E. ``diagonal`` (D) and ``border`` (B above C) are views of ``flat``."""

    def __init__(self, shape: Shape) -> None:
        years, block, border = self.shape = shape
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
        """A view of entries within one year, a year and the one before it, or the corner."""
        yearly, block = self.shape.yearly, self.shape.block
        if rows.start >= yearly:
            return self.border[rows, columns.start - yearly : columns.stop - yearly]
        (year, top), (other, left) = divmod(rows.start, block), divmod(columns.start, block)
        blocks = self.diagonal if year == other else self.lower
        count = rows.stop - rows.start
        return blocks[other, top : top + count, left : left + count]

    def quadratic(self, rows: sparse.csr_array, year: NDArray[np.intp]) -> Array:
        """``a @ self @ a`` for rows ``a`` that each touch only their own year and the border."""
        yearly, block = self.shape.yearly, self.shape.block
        found = np.empty(len(year))
        for t in np.unique(year):
            mine = np.flatnonzero(year == t)
            for chunk in np.array_split(mine, 1 + len(mine) // _ROWS_AT_ONCE):
                shared = rows[chunk][:, yearly:]
                if shared.nnz > 0.05 * np.prod(shared.shape):
                    shared = shared.toarray()
                found[chunk] = (shared * (shared @ self.corner)).sum(axis=1)
                if block:
                    own = rows[chunk][:, t * block : (t + 1) * block].toarray()
                    spread = own @ self.diagonal[t] + 2 * (shared @ self.sides[t].T)
                    found[chunk] += (own * spread).sum(axis=1)
        return found


class Cholesky:
    """``L`` with ``LLᵀ`` the matrix, which it overwrites. Diagonal blocks are kept inverted."""

    def __init__(self, matrix: Arrow) -> None:
        self.shape, self._matrix, self._lower = matrix.shape, matrix, matrix.lower
        self.log_determinant = 0.0
        for t in range(self.shape.years):
            if t:
                self._inverse[t] -= self._lower[t - 1] @ self._lower[t - 1].T
                self._sides[t] -= self._lower[t - 1] @ self._sides[t - 1]
            self._inverse[t] = linalg.lapack.dtrtri(self._factor(self._inverse[t]), lower=True)[0]
            self._sides[t] = self._inverse[t] @ self._sides[t]
            if t < len(self._lower):
                self._lower[t] = self._lower[t] @ self._inverse[t].T
        self._corner = self._factor(matrix.corner - self._stacked.T @ self._stacked)

    # Views, made when needed: stored ones would each be pickled as a copy.
    @property
    def _inverse(self) -> Array:
        return self._matrix.diagonal

    @property
    def _sides(self) -> Array:
        return self._matrix.sides

    @property
    def _stacked(self) -> Array:
        return self._matrix.border[: self.shape.yearly]

    def solve(self, right: Array) -> Array:
        """The matrix's inverse times a vector or the columns of a matrix."""
        own, shared = self._split(right)
        for t in range(self.shape.years):
            own[t] = self._inverse[t] @ (own[t] - self._lower[t - 1] @ own[t - 1] if t else own[t])
        own = own.reshape(self.shape.yearly, *right.shape[1:])
        shared = self._triangular(shared - self._stacked.T @ own, "N")
        return self.colour(np.concatenate([own, shared]))

    def colour(self, noise: Array) -> Array:
        """``L⁻ᵀ noise``: white noise becomes draws whose precision is the matrix."""
        own, shared = self._split(noise)
        shared = self._triangular(shared, "T")
        own -= (self._stacked @ shared).reshape(own.shape)
        self._back_substitute(own)
        return np.concatenate([own.reshape(self.shape.yearly, *noise.shape[1:]), shared])

    def inverse(self) -> Arrow:
        """The entries of the inverse that lie on the arrow (Takahashi's recursion)."""
        found = Arrow(self.shape)
        triangle = np.tril(linalg.lapack.dpotri(self._corner, lower=True)[0])
        found.corner[:] = triangle + np.tril(triangle, -1).T
        reach = self._sides.copy()  # becomes (the yearly part)⁻¹ B
        self._back_substitute(reach)
        stacked = found.border[: self.shape.yearly]
        np.matmul(reach.reshape(stacked.shape), -found.corner, out=stacked)
        alone = np.zeros(0)  # this year's block of the inverse, if there were no border
        for t in reversed(range(self.shape.years)):
            later, alone = alone, self._inverse[t].T @ self._inverse[t]
            if t < len(self._lower):
                tie = self._lower[t] @ self._inverse[t]
                between = -later @ tie
                alone -= tie.T @ between
                found.lower[t] = between - found.sides[t + 1] @ reach[t].T
            found.diagonal[t] = alone - found.sides[t] @ reach[t].T
        return found

    def _back_substitute(self, own: Array) -> None:
        for t in reversed(range(self.shape.years)):
            if t < len(self._lower):
                own[t] -= self._lower[t].T @ own[t + 1]
            own[t] = self._inverse[t].T @ own[t]

    def _factor(self, block: Array) -> Array:
        factor = linalg.cholesky(block, lower=True, check_finite=False)
        self.log_determinant += 2 * np.log(factor.diagonal()).sum()
        return factor

    def _triangular(self, right: Array, transpose: str) -> Array:
        return linalg.solve_triangular(self._corner, right, transpose, True, check_finite=False)

    def _split(self, right: Array) -> tuple[Array, Array]:
        years, block, _ = self.shape
        own = right[: self.shape.yearly].reshape(years, block, *right.shape[1:])
        return own.copy(), right[self.shape.yearly :]
