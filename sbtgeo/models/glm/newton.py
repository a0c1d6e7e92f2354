"""Newton's method for a GLM on a sparse design, and the search for aliased columns.

With ``ℓᵢ`` half the deviance of row i, each step is::

    β ← β − t H⁻¹g,    g = Xᵀ(w ℓ'),    H = Xᵀ diag(w ℓ'') X

and ``t`` is halved until the loss does not rise. ``H`` is the observed Hessian, which converges on
gamma fits where Fisher scoring oscillates. Where it is not positive definite, the expected
one is used.

See McCullagh and Nelder (1989) for the model, and Nocedal and Wright (2006, chapter 3) for the line
search.
"""

import warnings

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, sparse

from sbtgeo.errors import ModelError
from sbtgeo.models.formula.strips import well_filled
from sbtgeo.models.glm.families import Family, Vector

MAX_ITERATIONS = 200
TOLERANCE = 1e-11  # of the loss that a full step is expected to save, over the loss
_RIDGE = 1e-13  # on a unit diagonal: enough to factorise a singular matrix, too little to bias
_ALIASED = 0.01 / _RIDGE  # an aliased column reaches 1/ridge, and others stay far below it
_FAST_ENOUGH = 100  # an old factor is kept while each step cuts the expected saving by this much
_SETTLED = 1e-4  # the largest change of any linear predictor, at the end
_HALVINGS = 40
_ROUNDING = 1e-13  # of the loss: a rise below this is no rise


class SplitMatrix:
    """A design as its few dense columns and its many sparse ones, for a quick ``X'WX``."""

    def __init__(self, matrix: sparse.csr_array) -> None:
        self.matrix = matrix
        count = matrix.shape[1]
        filled = well_filled(matrix)
        self._filled = np.flatnonzero(filled)
        self._others = np.flatnonzero(~filled)
        self._dense = matrix[:, filled].toarray()
        rest = matrix[:, ~filled]
        self._rest = rest
        self._rest_t = rest.T.tocsr()
        # Every pair of sparse entries within a row: its product, by its place in X'WX and its row.
        in_row = np.diff(rest.indptr)
        row = np.repeat(np.arange(len(in_row)), in_row)
        first = np.repeat(np.arange(rest.nnz), in_row[row])
        starts = np.cumsum(in_row[row]) - in_row[row]
        second = rest.indptr[row[first]] + np.arange(len(first)) - starts[first]
        columns = self._others[rest.indices]
        self._pairs = sparse.csc_array(
            (
                rest.data[first] * rest.data[second],
                columns[first] * count + columns[second],
                np.r_[0, np.cumsum(in_row.astype(np.int64) ** 2)],
            ),
            shape=(count**2, len(in_row)),
        )

    def gram(self, weights: Vector) -> NDArray[np.float64]:
        count = self.matrix.shape[1]
        weighted = self._dense * weights[:, None]
        gram = (self._pairs @ weights).reshape(count, count)
        across = np.empty((count, len(self._filled)))
        across[self._filled] = self._dense.T @ weighted
        across[self._others] = self._rest_t @ weighted
        gram[:, self._filled] = across
        gram[self._filled] = across.T
        return gram

    def times(self, beta: Vector) -> Vector:
        return self._dense @ beta[self._filled] + self._rest @ beta[self._others]

    def transposed_times(self, rows: Vector) -> Vector:
        product = np.empty(self.matrix.shape[1])
        product[self._filled] = rows @ self._dense
        product[self._others] = self._rest_t @ rows
        return product


class Factor:
    """A positive definite matrix, ready to solve with. Any other raises ``LinAlgError``."""

    def __init__(self, gram: NDArray[np.float64]) -> None:
        self._lower, self._scale = _scaled_cholesky(gram)

    def solve(self, right: NDArray[np.float64]) -> NDArray[np.float64]:
        scaled = (right.T / self._scale).T
        if not scaled.size:
            return scaled
        if scaled.ndim == 1:  # for which LAPACK's general routine is four times as slow
            halfway = linalg.blas.dtrsv(self._lower, scaled, lower=True)
            return linalg.blas.dtrsv(self._lower, halfway, lower=True, trans=1) / self._scale
        solution, _ = linalg.lapack.dpotrs(self._lower, scaled, lower=True)
        return (solution.T / self._scale).T


def solve(gram: NDArray[np.float64], right: NDArray[np.float64]) -> NDArray[np.float64]:
    """Solve ``gram @ x = right`` by Cholesky factorisation."""
    return Factor(gram).solve(right)


def find_aliased(matrix: sparse.csr_array) -> tuple[NDArray[np.bool_], NDArray[np.float64]]:
    """Mark the columns that are combinations of earlier ones, as R does, and give the null space.

    A row ``x`` can be predicted only if ``x @ null_space`` is zero.
    """
    if not matrix.shape[1]:
        return np.zeros(0, dtype=bool), np.zeros((0, 0))
    gram = SplitMatrix(matrix).gram(np.ones(matrix.shape[0]))
    factor, _ = _scaled_cholesky(gram)
    # Row j of the inverse factor is as long as 1/√ridge only if columns 0..j are dependent.
    inverse, _ = linalg.lapack.dtrtri(factor, lower=True)
    aliased = np.square(inverse).sum(axis=1) > _ALIASED
    null_space = np.zeros((len(gram), aliased.sum()))
    null_space[aliased] = -np.eye(aliased.sum())
    if not aliased.any():
        return aliased, null_space
    kept = Factor(gram[~aliased][:, ~aliased])
    missed = -gram[:, aliased]
    for _ in range(2):  # iterative refinement: a second pass takes out the first's rounding
        null_space[~aliased] -= kept.solve(missed[~aliased])
        if is_estimable(matrix, null_space, 1e-10).all():
            return aliased, null_space
        missed = matrix.T @ (matrix @ null_space)
    raise ModelError(
        "Some columns of the design are nearly, but not exactly, combinations of others. "
        "Centre and scale the numeric variables, or use ns() in place of their powers."
    )


def is_estimable(
    matrix: sparse.csr_array, null_space: NDArray[np.float64], tolerance: float = 1e-6
) -> NDArray[np.bool_]:
    """Mark the rows that lie in the span of the fitted rows, and so can be predicted."""
    in_use = np.bincount(matrix.indices, minlength=matrix.shape[1]) > 0
    null_space = null_space[:, null_space[in_use].any(axis=0)]  # no row can miss the others
    missed = abs(matrix @ null_space)
    is_spanned = missed.max(axis=1, initial=0) <= tolerance
    size = 1 + abs(matrix[~is_spanned]) @ abs(null_space)  # large terms round to more
    is_spanned[~is_spanned] = (missed[~is_spanned] <= tolerance * size).all(axis=1)
    return is_spanned


def newton(
    design: SplitMatrix,
    y: Vector,
    offset: Vector,
    family: Family,
    weights: Vector,
    start: Vector | None = None,
    tolerance: float = TOLERANCE,
) -> Vector:
    """Find the coefficients that minimise the weighted deviance. The design must have full rank."""
    x = design.matrix
    if x.shape[1] == 0:
        return np.zeros(0)
    if start is None:
        start = solve(design.gram(weights), x.T @ (weights * (family.start(y) - offset)))
    beta = start
    eta = x @ start + offset
    loss = weights @ family.loss(y, eta)
    factor = None
    decrement = np.inf  # the Newton decrement gᵀH⁻¹g, twice what a full step is expected to save
    for _ in range(MAX_ITERATIONS):
        slope, curvature = family.derivatives(y, eta)
        gradient = design.transposed_times(weights * slope)
        # Near the end the last factor serves as well as a new one, for a tenth of the cost.
        step = factor.solve(gradient) if factor else None
        if step is None or gradient @ step > decrement / _FAST_ENOUGH:
            try:
                factor = Factor(design.gram(weights * curvature))
            except linalg.LinAlgError:
                factor = Factor(design.gram(weights * family.information(eta)))
            step = factor.solve(gradient)
        change = design.times(step)
        decrement = float(gradient @ step)
        # Under separation the deviance settles while the coefficients do not; otherwise both must.
        settled = not family.has_dispersion or abs(change).max() < _SETTLED
        if decrement <= tolerance * (loss + 1) and settled:
            return beta - step
        length = family.safe_share(y, eta, -change)
        for _ in range(_HALVINGS):
            with np.errstate(over="ignore", invalid="ignore"):
                trial = weights @ family.loss(y, eta - length * change)
            if trial <= loss * (1 + _ROUNDING):
                break
            length /= 2
        else:
            break
        beta = beta - length * step
        eta = eta - length * change
        loss = trial
    raise _not_converged(family)


def by_statsmodels(
    design: SplitMatrix, y: Vector, offset: Vector, family: Family, weights: Vector
) -> Vector:
    """Fit the same model with statsmodels. It is slow, but gives a check on ``newton``."""
    from statsmodels.genmod.generalized_linear_model import GLM

    model = GLM(y, design.matrix.toarray(), family.statsmodels(), offset, var_weights=weights)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # convergence is judged below
        fit = model.fit(tol=1e-11, rtol=1e-12)
        if fit.converged:
            return fit.params
        fit = model.fit(start_params=fit.params, method="newton", max_start_irls=0)
    if not (fit.mle_retvals["converged"] and np.isfinite(fit.params).all()):
        raise _not_converged(family)
    return fit.params


def _scaled_cholesky(gram: NDArray[np.float64]) -> tuple[NDArray[np.float64], Vector]:
    """Scale a matrix to a unit diagonal, and return its Cholesky factor and the scale.

    This Jacobi scaling lets one small ridge suit columns of any size.
    """
    scale = np.sqrt(abs(gram.diagonal()))
    scale[scale == 0] = 1
    scaled = gram / scale
    scaled /= scale[:, None]
    scaled.flat[:: len(scaled) + 1] += _RIDGE
    lower, failed = linalg.lapack.dpotrf(scaled.T, lower=True, overwrite_a=True)
    if failed:
        raise linalg.LinAlgError("The matrix is not positive definite.")
    return lower, scale


def _not_converged(family: Family) -> ModelError:
    return ModelError(
        f"The {family.name} fit did not converge. Pool levels that have very few rows, "
        "remove a term, or try another family."
    )
