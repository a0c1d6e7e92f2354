"""The columns of a smooth, kept by margin until some rows are needed.

A product of two cubic margins has 16 values in each row, which for a large logbook would be the
largest array of a fit. Each margin needs only its four values at each distinct point.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from sbtgeo.models.formula.strips import Index, Strip

Matrix = NDArray[np.float64]

_ROWS_AT_ONCE = 50_000


@dataclass(frozen=True)
class TensorStrip:
    """A ``Strip`` whose values in each row are the Kronecker product of those of its margins."""

    patch: Index
    columns: Index
    margins: list[tuple[Index, Matrix]]  # each row's point, and the values at each point

    @classmethod
    def of(cls, at_points: Strip, point: Index) -> "TensorStrip":
        """Make one margin, from its strip at the distinct points and the point of each row."""
        return cls(at_points.patch[point], at_points.columns, [(point, at_points.values)])

    @property
    def width(self) -> int:
        """Count the columns of the design in which one row can have a nonzero value."""
        return self.columns.shape[1]

    def subset(self, rows: Index) -> Strip:
        """Write out some rows, and keep only their patches."""
        patch, kept = pd.factorize(self.patch[rows])
        margins = [values.take(point[rows], axis=0) for point, values in self.margins]
        return Strip(patch, self.columns[kept], reduce(_row_products, margins))

    def matrix(self, width: int) -> sparse.csr_array:
        """Build the smooth's basis at every row, as a sparse matrix of ``width`` columns."""
        return self.subset(np.arange(len(self.patch))).matrix(width)

    def matrices(self, width: int) -> Iterator[sparse.csr_array]:
        """Yield that matrix in batches of rows."""
        count = len(self.patch)
        for rows in np.array_split(np.arange(count), 1 + count // _ROWS_AT_ONCE):
            yield self.subset(rows).matrix(width)

    def moved_to(self, columns: Index) -> "TensorStrip":
        return TensorStrip(self.patch, columns, self.margins)


class Columns(NamedTuple):
    """Basis functions at some rows: the sparse ``strip`` times the small, dense ``transform``."""

    strip: TensorStrip
    transform: Matrix


def row_kronecker(first: Columns, second: Columns) -> Columns:
    """Return the Kronecker product of each row of ``first`` with the same row of ``second``."""
    left = first.strip
    right = second.strip
    columns = left.columns[:, None, :, None] * len(second.transform) + right.columns[:, None, :]
    strip = TensorStrip(
        patch=left.patch * len(right.columns) + right.patch,
        columns=columns.reshape(-1, left.width * right.width),
        margins=left.margins + right.margins,
    )
    return Columns(strip, np.kron(first.transform, second.transform).astype(float))


def _row_products(left: Matrix, right: Matrix) -> Matrix:
    return np.einsum("ia,ib->iab", left, right).reshape(-1, left.shape[1] * right.shape[1])
