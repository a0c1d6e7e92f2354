"""Retransformation bias: why a log link with random intercepts predicts too little at its mode.

Fitting shrinks each intercept ``b`` toward zero. That takes more catch from the large levels than
it gives to the small ones, because ``exp`` is convex. So ``Σ exp(η)`` at the mode is below the
observed total. The remedy is to predict the mean of ``exp(η)`` over what is still unknown about
``b``, with the other coefficients ``β`` held at their estimates (Thorson and Kristensen, 2016)::

    E[exp(η) | data, β] = exp(z·(mode + s) + v/2)

``v`` is the variance of the row's intercepts given ``β``. ``s`` moves the mode to the mean, as in
``likelihood``, but with leverages from ``v`` alone. Without random intercepts both are zero.
"""

from collections.abc import Sequence
from itertools import product

import numpy as np
from scipy import linalg, sparse

from sbtgeo.models.formula.strips import Index
from sbtgeo.models.laplace.block_cholesky import Array, Arrow
from sbtgeo.models.laplace.likelihood import Laplace, Mode


def conditional_covariance(covariance: Arrow, held: Index) -> Arrow:
    """Overwrite a covariance with that given the ``held`` coefficients, ``Σ − Σₕ Σₕₕ⁻¹ Σₕᵀ``."""
    if not len(held):
        return covariance
    shape = covariance.shape
    with_held = covariance.border[:, held - shape.yearly]  # they all lie in the border
    root = linalg.cholesky(with_held[held], lower=True)
    loadings = linalg.solve_triangular(root, with_held.T, lower=True).T
    by_year = loadings[: shape.yearly].reshape(shape.years, shape.block, len(held))
    covariance.diagonal[:] -= by_year @ by_year.transpose(0, 2, 1)
    covariance.border[:] -= loadings @ loadings[shape.yearly :].T
    return covariance


def shift_to_mean(laplace: Laplace, mode: Mode, covariance: Arrow) -> Array:
    """Return the shift ``s`` from the latent vector's mode to its mean, to first order."""
    eta = laplace.eta(mode.latent)
    curvature = laplace.shapes(mode.parameters) * laplace.family.derivatives(laplace.y, eta)[1]
    leverage = curvature * laplace.design.variances(covariance)
    skew = laplace.design.transposed_times(leverage * laplace.family.skew(eta))
    return -mode.factor.solve(skew) / 2


def intercept_variances(covariance: Arrow, terms: Sequence[sparse.csr_array]) -> Array:
    """Return ``v``, the variance of the sum of each row's random intercepts.

    Each matrix in ``terms`` has a 1 at the row's level, or nothing if that level is new.
    """
    places = np.arange(covariance.shape.size)
    levels = [(term @ places).astype(np.intp) for term in terms]
    is_fitted = [term.sum(axis=1) > 0 for term in terms]
    variances = np.zeros(terms[0].shape[0])
    for one, other in product(range(len(terms)), repeat=2):
        rows = is_fitted[one] & is_fitted[other]
        entries = covariance.shape.positions(levels[one][rows], levels[other][rows])
        variances[rows] += covariance.flat[entries]
    return variances.clip(min=0)
