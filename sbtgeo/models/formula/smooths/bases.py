"""The cubic splines of one variable, in a basis that makes their penalty diagonal.

The penalty is the wiggliness ``∫ f''(x)² dx``. The three kinds are mgcv's:

- ``cr``: natural cubic splines, with knots at quantiles of the distinct values;
- ``cc``: the same, with the two ends joined;
- ``tp``: thin plate regression splines (Wood, 2003), which need no choice of knots.
"""

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import linalg
from scipy.interpolate import BSpline, make_interp_spline
from scipy.sparse.linalg import eigsh

from sbtgeo.errors import InputError
from sbtgeo.models.formula.smooths.tensors import Columns, Matrix, TensorStrip
from sbtgeo.models.formula.smooths.terms import Margin
from sbtgeo.models.formula.strips import Strip
from sbtgeo.models.glm.families import Vector

_MOST_THIN_PLATE_KNOTS = 2000  # as in mgcv
_DIGITS = 6  # of the range. Knots closer than this would make the curvature mere rounding
_MOST_LEVELS = 32  # with so few distinct values, a column for each is quicker than B-splines


class Basis:
    """A cubic spline basis of one variable, with a diagonal penalty.

    The functions are in order of their ``penalty``, which is 0 for a constant and a line.

    If ``is_centred``, each sums to zero over the data, so there is no constant. If not, the
    constant is the first.
    """

    def __init__(self, margin: Margin, x: Vector, is_centred: bool) -> None:
        self._kind = margin.kind
        lowest, highest = margin.ends or (float(x.min()), float(x.max()))
        self._lowest = lowest
        self._range = highest - lowest
        code, distinct = pd.factorize(x)
        k = _basis_dimension(margin, distinct)
        knots, values = self._knots_and_values(margin, self._scaled(distinct), k)
        boundary = "periodic" if self._kind == "cc" else "natural"
        self._spline = make_interp_spline(knots, values, bc_type=boundary)

        # An orthonormal change of basis, which leaves a tensor product's penalties as in mgcv.
        share = np.bincount(code) / len(x)
        means = share @ self._dense(self._scaled(distinct))
        free = [means if is_centred else np.ones(len(means))]  # the constraint, or the constant
        if self._kind != "cc":
            free.append(values.T @ (knots - share @ self._scaled(distinct)))
        rotation = np.linalg.qr(np.column_stack(free), mode="complete").Q
        unpenalised = rotation[:, 1 if is_centred else 0 : len(free)]
        penalised = rotation[:, len(free) :]
        wiggliness, eigenvectors = linalg.eigh(
            penalised.T @ _penalty_matrix(self._spline, knots) @ penalised
        )

        # Scale each function to a size of about 1, and the least penalty to 1.
        change = np.sqrt(len(knots)) * np.hstack([unpenalised, penalised @ eigenvectors])
        self._spline = BSpline(self._spline.t, self._spline.c @ change, 3)
        self.penalty = np.r_[np.zeros(unpenalised.shape[1]), wiggliness / wiggliness[0]]

    def columns(self, x: Vector, may_use_levels: bool) -> Columns:
        """Evaluate the basis at ``x``, in the form that is quickest to compute with.

        With few distinct values, and if ``may_use_levels``, each value is treated as a level.
        """
        code, distinct = pd.factorize(x)
        at = self._scaled(distinct)
        size = len(self.penalty)
        if may_use_levels and 0 < len(distinct) <= min(3 * (size + 1), _MOST_LEVELS):
            strip = Strip.of_levels(np.arange(len(at)), len(at))
            transform = self._dense(at)
        elif self._kind == "tp" or not len(distinct):
            strip = Strip(np.zeros(len(at), np.intp), np.arange(size)[None], self._dense(at))
            transform = np.eye(size)
        else:
            first, values = self._b_splines(at)
            pieces = np.arange(len(self._spline.c) - 3)[:, None] + np.arange(4)
            strip = Strip(first, pieces, values)
            transform = self._spline.c
        return Columns(TensorStrip.of(strip, code), transform)

    def _scaled(self, x: Vector) -> Vector:
        return (x - self._lowest) / self._range

    def _clip_to_knots(self, at: Vector) -> tuple[Vector, Vector]:
        """Return the nearest point within the knots, and the distance beyond that point.

        Beyond the knots the spline is a straight line. A cyclic spline wraps round instead.
        """
        if self._kind == "cc":
            return at % 1, np.zeros(len(at))
        inside = at.clip(0, 1)
        return inside, at - inside

    def _dense(self, at: Vector) -> Matrix:
        inside, beyond = self._clip_to_knots(at)
        values = self._spline(inside)
        rows = np.flatnonzero(beyond)
        values[rows] += beyond[rows, None] * self._spline(inside[rows], nu=1)
        return values

    def _b_splines(self, at: Vector) -> tuple[NDArray[np.intp], Matrix]:
        """Return the index of the first nonzero B-spline at each point, and the four values."""
        inside, beyond = self._clip_to_knots(at)
        matrix = BSpline.design_matrix(inside, self._spline.t, 3, extrapolate=True)
        values = matrix.data.reshape(-1, 4)
        slopes = BSpline(self._spline.t, np.eye(len(self._spline.c)), 3)([0.0, 1.0], nu=1)
        values[beyond < 0] += np.outer(beyond[beyond < 0], slopes[0, :4])
        values[beyond > 0] += np.outer(beyond[beyond > 0], slopes[1, -4:])
        return matrix.indices[::4].astype(np.intp), values

    def _knots_and_values(self, margin: Margin, distinct: Vector, k: int) -> tuple[Vector, Matrix]:
        """Return the knots, and the value of each function (columns) at each knot (rows)."""
        if distinct.min() < 0 or distinct.max() > 1:
            raise InputError(
                f"Some values of {margin.code} lie outside knots=c{margin.ends}. Give the two "
                "ends of the whole cycle."
            )
        if self._kind == "tp":
            return _thin_plate(distinct, k)
        knots = np.quantile(np.union1d(distinct, [0, 1]), np.linspace(0, 1, k))
        if self._kind == "cc":
            return knots, np.eye(k - 1)[[*range(k - 1), 0]]
        return knots, np.eye(k)


def _basis_dimension(margin: Margin, distinct: Vector) -> int:
    """Return the basis dimension ``k``, checked against the number of distinct values.

    A default ``k`` that is too large is reduced, where mgcv would stop with an error.
    """
    count = len(np.union1d(distinct, margin.ends or []))
    least = 4 if margin.kind == "cc" else 3
    if count < least:
        raise InputError(
            f"A smooth of {margin.code} needs {least} distinct values, and the rows have {count}. "
            f"Write {margin.code} or factor({margin.code}) instead."
        )
    if margin.is_k_given and margin.k > count:
        raise InputError(
            f"The smooth of {margin.code} has k={margin.k}, but its rows have only {count} "
            f"distinct values. Give k={count} or less."
        )
    return min(margin.k, count)


def _thin_plate(distinct: Vector, k: int) -> tuple[Vector, Matrix]:
    """Build a thin plate regression spline basis, and return its knots and its values there.

    ``f = a + bx + Σ δᵢ |x − xᵢ|³``, with δ in the span of the kernel's ``k`` leading eigenvectors.
    δ is orthogonal to 1 and x, so ``f`` is a natural cubic spline with a knot at each xᵢ.
    """
    knots = np.unique(distinct.round(_DIGITS))
    if len(knots) > _MOST_THIN_PLATE_KNOTS:
        knots = knots[np.linspace(0, len(knots) - 1, _MOST_THIN_PLATE_KNOTS, dtype=int)]
    kernel = abs(knots[:, None] - knots) ** 3
    if len(knots) > 20 * k:
        # A fixed starting vector makes the result the same in every run.
        eigenvalues, vectors = eigsh(kernel, k, v0=1 + np.sqrt(knots))
    else:
        eigenvalues, vectors = linalg.eigh(kernel)
    leading = np.argsort(-abs(eigenvalues))[:k]
    line = np.column_stack([np.ones(len(knots)), knots])
    allowed = linalg.null_space(line.T @ vectors[:, leading])
    penalised = (vectors[:, leading] * eigenvalues[leading]) @ allowed
    return knots, np.linalg.qr(np.hstack([line, penalised])).Q


def _penalty_matrix(spline: BSpline, knots: Vector) -> Matrix:
    """Compute the penalty matrix ``∫ f'' f''ᵀ`` by Simpson's rule.

    The rule is exact here, because ``f''`` is linear between knots.
    """
    width = np.diff(knots)
    points = np.r_[knots[:-1], knots[:-1] + width / 2, knots[1:]]
    weights = np.r_[width, 4 * width, width] / 6
    second_derivatives = spline(points, nu=2)
    return (second_derivatives.T * weights) @ second_derivatives
