"""Newton's method for a GLM on a sparse design, and the search for aliased columns.

The observed Hessian with step halving converges on gamma fits where Fisher scoring oscillates.
"""

import warnings

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, sparse

from sbtgeo.errors import ModelError
from sbtgeo.models.families import Family, Vector

MAX_ITERATIONS = 200
_TOLERANCE = 1e-11  # of the loss that a full step is expected to save, over the loss
_RIDGE = 1e-13  # on a unit diagonal: enough to factorise a singular matrix, too little to bias


class SplitMatrix:
    """A design as its few dense columns and its many sparse ones, for a quick ``X'WX``."""

    def __init__(self, matrix: sparse.csr_array) -> None:
        self.matrix = matrix
        filled = np.bincount(matrix.indices, minlength=matrix.shape[1]) > matrix.shape[0] / 3
        self._dense = matrix[:, filled].toarray()
        self._sparse = matrix[:, ~filled]
        self._sparse_t = self._sparse.T.tocsr()
        self._order = np.argsort(np.argsort(~filled, kind="stable"))

    def gram(self, weights: Vector) -> NDArray[np.float64]:
        weighted = self._sparse_t.copy()
        weighted.data *= weights[weighted.indices]
        mixed = weighted @ self._dense
        blocks = [
            [(self._dense.T * weights) @ self._dense, mixed.T],
            [mixed, (weighted @ self._sparse).toarray()],
        ]
        return np.block(blocks).take(self._order, axis=0).take(self._order, axis=1)


def solve(gram: NDArray[np.float64], right: NDArray[np.float64]) -> NDArray[np.float64]:
    """``gram⁻¹ right`` by Cholesky. Raises ``LinAlgError`` unless it is positive definite."""
    factor, scale = _scaled_cholesky(gram)
    solved = linalg.cho_solve((factor, True), (right.T / scale).T, check_finite=False)
    return (solved.T / scale).T


def find_aliased(matrix: sparse.csr_array) -> tuple[NDArray[np.bool_], NDArray[np.float64]]:
    """Which columns are combinations of earlier ones, as R picks them, and the null space.

    A row ``x`` can be predicted only if ``x @ null_space`` is zero.
    """
    gram = SplitMatrix(matrix).gram(np.ones(matrix.shape[0]))
    factor, _ = _scaled_cholesky(gram)
    # Row j of the inverse factor is as long as 1/√ridge only if columns 0..j are dependent.
    inverse, _ = linalg.lapack.dtrtri(factor, lower=True)
    aliased = np.square(inverse).sum(axis=1) > 0.01 / _RIDGE
    null_space = np.zeros((len(gram), aliased.sum()))
    null_space[aliased] = -np.eye(aliased.sum())
    for _ in range(2 * aliased.any()):  # the second pass takes out the first's rounding
        missed = (matrix.T @ (matrix @ null_space))[~aliased]
        null_space[~aliased] -= solve(gram[~aliased][:, ~aliased], missed)
    if aliased.any() and not is_estimable(matrix, null_space, 1e-10).all():
        raise ModelError(
            "Some columns of the design are nearly, but not exactly, combinations of others. "
            "Centre and scale the numeric variables, or use ns() in place of their powers."
        )
    return aliased, null_space


def is_estimable(
    matrix: sparse.csr_array, null_space: NDArray[np.float64], tolerance: float = 1e-6
) -> NDArray[np.bool_]:
    """Whether each row lies in the span of the rows that were fitted."""
    size = 1 + abs(matrix) @ abs(null_space)
    return (abs(matrix @ null_space) <= tolerance * size).all(axis=1)


def newton(
    design: SplitMatrix,
    y: Vector,
    offset: Vector,
    family: Family,
    weights: Vector,
    start: Vector | None = None,
) -> Vector:
    """The coefficients that minimise the weighted deviance, on a design of full rank."""
    x = design.matrix
    if x.shape[1] == 0:
        return np.zeros(0)
    if start is None:
        start = solve(design.gram(weights), x.T @ (weights * (family.start(y) - offset)))
    beta, eta = start, x @ start + offset
    loss = weights @ family.loss(y, eta)
    for _ in range(MAX_ITERATIONS):
        slope, curvature = family.derivatives(y, eta)
        gradient = x.T @ (weights * slope)
        try:
            step = solve(design.gram(weights * curvature), gradient)
        except linalg.LinAlgError:
            step = solve(design.gram(weights * family.information(eta)), gradient)
        change = x @ step
        # Under separation the deviance settles while the coefficients do not; otherwise both must.
        settled = not family.has_dispersion or abs(change).max() < 1e-4
        if gradient @ step <= _TOLERANCE * (loss + 1) and settled:
            return beta - step
        # A log link overflows on a long step; a logit under separation needs long ones.
        length = min(1.0, 10 / abs(change).max()) if family.has_dispersion else 1.0
        for _ in range(40):
            with np.errstate(over="ignore", invalid="ignore"):
                trial = weights @ family.loss(y, eta - length * change)
            if trial <= loss * (1 + 1e-13):
                break
            length /= 2
        else:
            break
        beta, eta, loss = beta - length * step, eta - length * change, trial
    raise _not_converged(family)


def by_statsmodels(
    design: SplitMatrix, y: Vector, offset: Vector, family: Family, weights: Vector
) -> Vector:
    """The same fit by statsmodels on a dense design: slow, but independent of ``newton``."""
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
    scale = np.sqrt(abs(gram.diagonal()))
    scale[scale == 0] = 1
    scaled = gram / scale / scale[:, None]
    scaled.flat[:: len(scaled) + 1] += _RIDGE
    return linalg.cholesky(scaled.T, lower=True, overwrite_a=True, check_finite=False), scale


def _not_converged(family: Family) -> ModelError:
    return ModelError(
        f"The {family.name} fit did not converge. Pool levels that have very few rows, "
        "remove a term, or try another family."
    )
