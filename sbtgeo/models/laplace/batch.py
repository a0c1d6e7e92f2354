"""Some rows of a design, laid out once so that every later product with them is quick.

The design is a sum of strips, so ``ZᵀWZ`` is a sum over pairs of strips. All the rows that lie in
the same patch of both strips add to the same few entries.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from sbtgeo.models.formula.strips import Index, Strip
from sbtgeo.models.laplace.block_cholesky import Array, Arrow, Shape


class _ByPatch(NamedTuple):
    """A strip as a matrix in which each patch has columns of its own."""

    matrix: sparse.csr_array | Array
    transposed: sparse.csc_array | Array
    columns: Index  # of the design, for each of these

    @classmethod
    def of(cls, strip: Strip) -> "_ByPatch":
        columns = strip.columns.ravel()
        if len(strip.columns) == 1:
            return cls(strip.values, strip.values.T, columns)
        apart = np.arange(len(columns)).reshape(strip.columns.shape)
        matrix = strip.moved_to(apart).matrix(len(columns))
        return cls(matrix, matrix.T, columns)


class _Pair(NamedTuple):
    """The products of a strip with another, or with itself."""

    partner: _ByPatch  # the other strip or the same one, by the patches that they have in common
    places: Index  # in ``Arrow.flat``: the partner's columns down, and the strip's own across


class _Term(NamedTuple):
    values: Array
    own: _Pair
    across: list[_Pair]  # with each strip before it


class Batch:
    """The rows of a design ``Z``. Each row uses only one year's block and the border."""

    def __init__(self, shape: Shape, strips: Sequence[Strip]) -> None:
        # Of each pair, the later strip is the dense factor, which is best the wider one.
        ordered = sorted((s for s in strips if len(s.columns) > 1), key=lambda s: s.width)
        ordered.append(_side_by_side([s for s in strips if len(s.columns) == 1], strips[0]))
        self._terms: list[_Term] = []
        for at, strip in enumerate(ordered):
            own = _pair(shape, _ByPatch.of(strip), strip.columns)
            across = []
            for other, earlier in zip(ordered[:at], self._terms, strict=True):
                if len(strip.columns) == 1:
                    across.append(_pair(shape, earlier.own.partner, strip.columns))
                else:
                    across.append(_pair_by_common_patches(shape, other, strip))
            self._terms.append(_Term(strip.values, own, across))

    def times(self, coefficients: Array) -> Array:
        """Return ``Z @ coefficients``."""
        product = np.zeros(len(self._terms[0].values))
        for term in self._terms:
            matrix, _, columns = term.own.partner
            product += matrix @ coefficients[columns]
        return product

    def add_transposed_times(self, values: Array, out: Array) -> None:
        """Add ``Zᵀ @ values`` to ``out``."""
        for term in self._terms:
            _, transposed, columns = term.own.partner
            np.add.at(out, columns, transposed @ values)

    def add_half_gram(self, weights: Array, out: Arrow) -> None:
        """Add ``ZᵀWZ`` to ``out``, but for the transposes of its diagonal blocks and corner.

        The caller adds those once, after the last batch.
        """
        for values, own, across in self._terms:
            weighted = values * weights[:, None]
            np.add.at(out.flat, own.places.ravel(), (own.partner.transposed @ weighted).ravel() / 2)
            for other, places in across:
                np.add.at(out.flat, places.ravel(), (other.transposed @ weighted).ravel())

    def variances(self, covariance: Arrow) -> Array:
        """Return ``diag(Z covariance Zᵀ)``."""
        variances = np.zeros(len(self._terms[0].values))
        for values, own, across in self._terms:
            spread = own.partner.matrix @ covariance.flat[own.places]
            for other, places in across:
                spread += other.matrix @ (2 * covariance.flat[places])
            variances += np.einsum("ij,ij->i", spread, values)
        return variances


def _side_by_side(strips: Sequence[Strip], like: Strip) -> Strip:
    """Join strips of one patch, if there are any, into one that has as many rows as ``like``."""
    columns = np.hstack([like.columns[:1, :0], *(strip.columns for strip in strips)])
    values = np.hstack([like.values[:, :0], *(strip.values for strip in strips)])
    return Strip(np.zeros(len(values), np.intp), columns, values)


def _pair(shape: Shape, other: _ByPatch, columns: Index) -> _Pair:
    """Pair ``other`` with a strip that has these ``columns`` in each of their common patches."""
    down = other.columns.reshape(len(columns), -1, 1)
    places = shape.positions(down, columns[:, None, :])
    return _Pair(other, places.reshape(len(other.columns), columns.shape[1]))


def _pair_by_common_patches(shape: Shape, other: Strip, strip: Strip) -> _Pair:
    common, both = pd.factorize(other.patch * len(strip.columns) + strip.patch)
    others_patch, own_patch = np.divmod(both, len(strip.columns))
    divided = Strip(common, other.columns[others_patch], other.values)
    return _pair(shape, _ByPatch.of(divided), strip.columns[own_patch])
