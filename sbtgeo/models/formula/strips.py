"""The columns of one term, of which each row touches only a few."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

Index: TypeAlias = NDArray[np.intp]

_SPARSE = 3  # a well-filled column has more than one row in this many


@dataclass(frozen=True)
class Strip:
    """A sparse matrix whose row ``i`` has ``values[i]`` in the columns ``columns[patch[i]]``.

    A patch is a set of rows that touch the same columns: one vessel, one square between four
    knots, or one piece of a spline.

    >>> strip = Strip(np.array([1, 0]), np.array([[0, 1], [1, 2]]), np.array([[1, 2], [3, 4]]))
    >>> strip.matrix(3).toarray()
    array([[0, 1, 2],
           [3, 4, 0]])
    """

    patch: Index
    columns: Index
    values: NDArray[np.float64]

    @classmethod
    def of_levels(cls, level: Index, count: int) -> "Strip":
        """Build the dummy coding of a factor, with a 1 in the column of each row's level."""
        return cls(level, np.arange(count)[:, None], np.ones((len(level), 1)))

    @property
    def width(self) -> int:
        """Count the columns of the design in which one row can have a nonzero value."""
        return self.columns.shape[1]

    def subset(self, rows: Index) -> "Strip":
        """Select some rows, and keep only their patches."""
        patch, kept = pd.factorize(self.patch[rows])
        return Strip(patch, self.columns[kept], self.values.take(rows, axis=0))

    def matrix(self, width: int) -> sparse.csr_array:
        """Convert to a SciPy sparse matrix. It shares ``values``, so do not change it in place."""
        rows, each = self.values.shape
        kind = sparse.get_index_dtype(maxval=max(self.values.size, width))
        indices = self.columns.astype(kind).take(self.patch, axis=0).ravel()
        starts = each * np.arange(rows + 1, dtype=kind)
        return sparse.csr_array((self.values.ravel(), indices, starts), shape=(rows, width))

    def moved_to(self, columns: Index) -> "Strip":
        return Strip(self.patch, columns, self.values)


def well_filled(matrix: sparse.csr_array) -> NDArray[np.bool_]:
    """Mark the columns that have so many entries that they are quicker as dense ones."""
    count, width = matrix.shape
    return np.bincount(matrix.indices, minlength=width) > count / _SPARSE


def strips_of(matrix: sparse.csr_array) -> list[Strip]:
    """Write a matrix as a sum of strips: its well-filled columns, and the others if it has any.

    A row with fewer of the others than the most is padded with zeros in the last column.

    >>> matrix = sparse.csr_array(np.array([[1, 5, 0], [2, 0, 0], [3, 0, 6], [4, 0, 0]]))
    >>> [strip.values.T.tolist() for strip in strips_of(matrix)]
    [[[1, 2, 3, 4]], [[5.0, 0.0, 6.0, 0.0]]]
    """
    count, width = matrix.shape
    is_filled = well_filled(matrix)
    filled = np.flatnonzero(is_filled)
    strips = [Strip(np.zeros(count, np.intp), filled[None], matrix[:, filled].toarray())]
    others = np.flatnonzero(~is_filled)
    rest = matrix[:, others]
    if not rest.nnz:
        return strips

    in_row = np.diff(rest.indptr)
    is_entry = np.arange(in_row.max()) < in_row[:, None]
    values = np.zeros(is_entry.shape)
    values[is_entry] = rest.data
    columns = np.full(is_entry.shape, width - 1)
    columns[is_entry] = others[rest.indices]
    patch, examples = combinations(columns.T)
    return [*strips, Strip(patch, columns[examples], values)]


def combinations(codes: Iterable[Index]) -> tuple[Index, Index]:
    """Number the distinct combinations of some codes in sorted order, and find a row of each.

    >>> combinations([np.array([1, 0, 1, 1]), np.array([7, 7, 2, 7])])
    (array([2, 0, 1, 2]), array([1, 2, 3]))
    """
    number = np.zeros(1, np.intp)
    for code in codes:
        number, distinct = pd.factorize(number * (code.max(initial=0) + 1) + code, sort=True)
    examples = np.empty(len(distinct), np.intp)
    examples[number] = np.arange(len(number))
    return number, examples


def placed(matrix: sparse.csr_array, start: int, width: int) -> sparse.csr_array:
    """Pad a sparse matrix with zero columns to ``width``, so that its own begin at ``start``."""
    kind = sparse.get_index_dtype(maxval=max(matrix.nnz, width))
    entries = (matrix.data, matrix.indices.astype(kind) + start, matrix.indptr.astype(kind))
    return sparse.csr_array(entries, shape=(matrix.shape[0], width))
