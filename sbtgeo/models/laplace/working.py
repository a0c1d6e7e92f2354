"""The working model: a stand-in for the likelihood that needs no pass over the rows.

Near a mode ``x₀`` the loss is ``½ xᵀGx − bᵀx`` plus a constant, with ``G = ZᵀWZ`` and
``b = Gx₀ − Zᵀℓ'``. Then the mode at any other parameters is ``x = (G + Q)⁻¹ b``, and::

    V(θ) = −½ bᵀx − ½ log|Q| + ½ log|G + Q|

This is the performance iteration of Gu (1992), which mgcv's ``bam`` takes as its answer. Here it
only gives the start of the exact search.
"""

import numpy as np

from sbtgeo.errors import ModelError
from sbtgeo.models.laplace.block_cholesky import Array
from sbtgeo.models.laplace.likelihood import Laplace, Mode, Slopes
from sbtgeo.models.spatial.fields import Parameters


class WorkingModel:
    """A quadratic approximation to the loss near ``latent``, with each row's shape fixed."""

    def __init__(self, laplace: Laplace, latent: Array, shapes: Array) -> None:
        self._laplace = laplace
        self.keys = laplace.keys
        self.fields = laplace.fields
        eta = laplace.eta(latent)
        slope, curvature = laplace.family.derivatives(laplace.y, eta)
        self._gram = laplace.design.gram(shapes * curvature)
        working_response = curvature * (eta - laplace.offset) - slope
        self._right = laplace.design.transposed_times(shapes * working_response)

    def mode(self, parameters: Parameters, near: Mode | None = None) -> Mode:
        precision = self._laplace.precision(parameters)
        factor = precision.factor_with(self._gram.copy())
        latent = factor.solve(self._right)
        twice = factor.log_determinant - precision.log_determinant - self._right @ latent
        return Mode(parameters, precision, latent, factor, objective=float(twice / 2))

    def slopes(self, mode: Mode) -> Slopes:
        no_shift = np.zeros(len(mode.latent))
        return mode.precision.slopes(mode, mode.factor.inverse(), no_shift, self.keys)

    def failure(self, why: str) -> ModelError:
        return self._laplace.failure(why)
