"""Products with the design ``Z`` of the whole latent vector: every pass over the fitted rows.

``Z`` is kept as strips. A smooth enters as its B-splines, and its dense ``transform`` is applied to
the small result of a pass, not to the rows.

The rows are sorted by the patches of the widest strip, and worked on in batches that fit in the
processor's cache. A large patch is a batch by itself, in which that strip is a dense matrix.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy import linalg, sparse

from sbtgeo.models.formula.smooths.tensors import Columns, TensorStrip
from sbtgeo.models.formula.strips import Index, Strip, strips_of
from sbtgeo.models.laplace.batch import Batch
from sbtgeo.models.laplace.block_cholesky import Array, Arrow, Shape

_MOST_ROWS = 30_000  # of a batch
_LARGE_PATCH = 2_000  # rows, which make up for the overhead of a batch


class LatentDesign:
    """The design matrix ``Z`` of the fixed effects, the fields and the smooths together.

    The columns of ``fields`` are indices in the latent vector. ``smooths`` come at its end.
    """

    def __init__(
        self,
        shape: Shape,
        fixed: sparse.csr_array,
        fields: Sequence[Strip],
        smooths: Sequence[Columns],
    ) -> None:
        self.shape = shape
        self._transform = linalg.block_diag(np.zeros((0, 0)), *(s.transform for s in smooths))
        b_splines, coefficients = self._transform.shape
        self._shared = shape.size - coefficients  # columns that need no transform
        self._sparse_shape = shape._replace(border=shape.border - coefficients + b_splines)

        strips: list[Strip | TensorStrip] = list(fields)
        start = self._shared
        for strip, transform in smooths:
            strips.append(strip.moved_to(start + strip.columns))
            start += len(transform)
        self._count = fixed.shape[0]
        self._batches: list[tuple[Index, Batch]] = []
        for rows in _batches_of_rows(strips, self._count):
            own = [each.moved_to(shape.yearly + each.columns) for each in strips_of(fixed[rows])]
            own += [strip.subset(rows) for strip in strips]
            self._batches.append((rows, Batch(self._sparse_shape, own)))

    def times(self, latent: Array) -> Array:
        """Return ``Z @ latent``."""
        smooth = self._transform @ latent[self._shared :]
        coefficients = np.concatenate([latent[: self._shared], smooth])
        product = np.empty(self._count)
        for rows, batch in self._batches:
            product[rows] = batch.times(coefficients)
        return product

    def transposed_times(self, values: Array) -> Array:
        """Return ``Zᵀ @ values``."""
        sums = np.zeros(self._sparse_shape.size)
        for rows, batch in self._batches:
            batch.add_transposed_times(values[rows], sums)
        return np.concatenate([sums[: self._shared], self._transform.T @ sums[self._shared :]])

    def gram(self, weights: Array) -> Arrow:
        """Return ``ZᵀWZ``, where ``W`` has the weights on its diagonal."""
        gram = Arrow(self._sparse_shape)
        for rows, batch in self._batches:
            batch.add_half_gram(weights[rows], gram)
        for square in (*gram.diagonal, gram.corner):
            square += square.T
        return gram.transformed(self._transform)

    def variances(self, covariance: Arrow) -> Array:
        """Return the variance of each row's linear predictor, ``diag(Z covariance Zᵀ)``."""
        covariance = covariance.transformed(self._transform.T)
        variances = np.empty(self._count)
        for rows, batch in self._batches:
            variances[rows] = batch.variances(covariance)
        return variances


def _batches_of_rows(strips: Sequence[Strip | TensorStrip], count: int) -> list[Index]:
    """Divide the rows into batches, in the order of the patches of the widest strip."""
    order = np.arange(count)
    cuts = {*range(0, count, _MOST_ROWS), count}
    patchy = [strip for strip in strips if len(strip.columns) > 1 and strip.width > 1]
    if patchy:
        widest = max(patchy, key=lambda strip: (strip.width, -len(strip.columns)))
        # NumPy sorts narrow integers by radix, which is several times quicker.
        patch = widest.patch.astype(np.min_scalar_type(len(widest.columns)))
        order = np.argsort(patch, kind="stable")
        sizes = np.bincount(patch)
        ends = sizes.cumsum()
        is_large = sizes >= _LARGE_PATCH
        cuts.update(ends[is_large], (ends - sizes)[is_large])
    return [order[start:end] for start, end in pairwise(sorted(cuts))]
