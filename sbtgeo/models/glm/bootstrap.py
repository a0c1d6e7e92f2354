"""Refit one part of a delta-GLM with random weights, as the Bayesian bootstrap does.

New weights can move a thinly fished level a long way, and Newton's method needs a step for each
unit of that. So each factor's levels are first moved to match their weighted catch, in one round of
iterative proportional fitting (Deming and Stephan, 1940). That halves the work, for the same fit.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from sbtgeo.models.glm.families import Vector
from sbtgeo.models.glm.fixed_effects import FixedEffects, Target
from sbtgeo.models.glm.part import GLM

_TOLERANCE = 1e-8  # of the deviance: far below what a replicate's chance moves it by


class _Factor(NamedTuple):
    columns: NDArray[np.intp]
    indicators: sparse.csr_array  # those columns of the design; a row has at most one 1
    levels: sparse.csr_array  # the same, transposed


class Refits:
    """What the refits of one part need, in the small form that is sent to a worker."""

    def __init__(self, glm: GLM) -> None:
        self.problem = glm.problem
        self._beta = glm.beta
        self._eta = glm.problem.eta(glm.beta)
        self._weights = glm.weights
        self._factors = sorted(_factors(glm.effects), key=lambda factor: len(factor.columns))

    def predict(self, target: Target, resampling: Vector) -> Vector:
        """Refit the GLM under one replicate's random weights, and predict the target's means."""
        weights = self._weights * resampling
        beta = self.problem.fit(weights, self._start(weights[self.problem.used]), _TOLERANCE)
        return self.problem.predict(target, beta, weights)

    def _start(self, weights: Vector) -> Vector:
        beta = self._beta.copy()
        eta = self._eta
        for columns, indicators, levels in self._factors:
            with np.errstate(all="ignore"):  # a level may be separated, or have no weight
                shift = self.problem.family.level_shifts(self.problem.y, eta, weights, levels)
            shift[~np.isfinite(shift)] = 0
            beta[columns] += shift
            eta = eta + indicators @ shift
        return beta


def _factors(effects: FixedEffects) -> Iterator[_Factor]:
    """Find the terms whose columns mark separate sets of rows."""
    for columns in effects.term_columns():
        block = effects.matrix[:, columns]
        if len(columns) > 1 and (block.data == 1).all() and (block.sum(axis=1) <= 1).all():
            yield _Factor(columns, block, block.T.tocsr())
