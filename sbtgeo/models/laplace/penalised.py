"""A part of a ``DeltaGLM`` whose formula has smooths or random intercepts.

This is a generalised additive mixed model, ``g(E[y]) = Xβ + Σ fⱼ(xⱼ) + Zb + offset``. Its smoothing
parameters and variances are estimated by Laplace-approximate REML (Wood, 2011).
"""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from sbtgeo.models.formula.strips import Index
from sbtgeo.models.glm.families import Binomial, LogNormal, Vector
from sbtgeo.models.glm.fixed_effects import Target
from sbtgeo.models.laplace.block_cholesky import Arrow
from sbtgeo.models.laplace.likelihood import Laplace
from sbtgeo.models.laplace.part import LaplacePart
from sbtgeo.models.laplace.predictor import Predictor, normal_mean
from sbtgeo.models.laplace.retransformation import (
    conditional_covariance,
    intercept_variances,
    shift_to_mean,
)
from sbtgeo.models.laplace.search import Optimum
from sbtgeo.models.spatial.fields import SHAPE
from sbtgeo.parallel import single_threaded


class PenalisedGLM(LaplacePart):
    """A GLM with smooths or random intercepts, which predicts at the mode as mgcv and glmmTMB do.

    With a log link and ``bias_correction``, it averages over the random intercepts, as
    ``retransformation`` explains. For a level that fitting never saw, every part does so.
    ``log_likelihood`` is that of the rows at the mode, as mgcv's ``logLik``.
    """

    averages_intercepts = False  # so a model that version 0.3.0 saved predicts as it did

    def __init__(self, *arguments: Any, bias_correction: bool = True, **options: Any) -> None:
        self.bias_correction = bias_correction
        super().__init__(*arguments, **options)

    def _set_posterior(self, laplace: Laplace, optimum: Optimum) -> None:
        self._centre = optimum.mode.latent
        eta = laplace.eta(self._centre)
        loss = self.family.loss(laplace.y, eta)
        shapes = laplace.shapes(self.parameters)
        self.deviance = float(2 * loss.sum())
        self.log_likelihood = self.family.at_the_mean(shapes, laplace.y) - float(shapes @ loss)
        self._inflation = 1.0
        residual_df = len(eta) - self.effects.rank - sum(self.freedom.values())
        if self.family.has_dispersion and residual_df > 1:
            # Real catches are more skewed than a gamma, which Pearson's statistic shows and the
            # likelihood does not. So errors use Pearson's dispersion, as in mgcv and in ``GLM``.
            pearson = self.family.derivatives(laplace.y, eta)[0] ** 2 / self.family.information(eta)
            self._inflation = float(shapes @ pearson / residual_df)

        has_log_link = not isinstance(self.family, Binomial)
        self.averages_intercepts = self.bias_correction and has_log_link and bool(self.fields)
        if self.averages_intercepts:
            self._conditional = conditional_covariance(optimum.slopes.covariance, self._not_random)
            self._centre = self._centre + shift_to_mean(laplace, optimum.mode, self._conditional)

    @property
    def scale(self) -> float:
        """Return the REML estimate of the dispersion, which for a gamma is one over the shape."""
        return 1 / self.parameters.get(SHAPE, 1.0)

    @property
    def dispersion(self) -> float:
        """Return Pearson's estimate of the dispersion."""
        return self.scale * self._inflation

    @property
    def parameter_count(self) -> float:
        return self.effects.rank + sum(self.freedom.values()) + len(self._shape_keys)

    def predict(self, target: Target) -> Vector:
        """Predict the mean of each row, or NaN for a row that cannot be predicted."""
        eta, variance = self._moments_in_batches(self._corrected, target)
        return normal_mean(self.family.mean, eta, variance)

    def cdf(self, target: Target, y: Vector, scale: Vector | float) -> Vector:
        response = self.family.response(y)
        eta, variance = self._moments_in_batches(self._at_mode, target)
        return normal_mean(lambda at: self.family.cdf(response, at, scale), eta, variance)

    def variances(self, target: Target, slopes: Vector) -> Vector:
        of_correction = (slopes.sum(axis=0) * self._correction_error) ** 2
        return super().variances(target, slopes) + of_correction

    def mean_draws(self, target: Target, count: int, rng: np.random.Generator) -> Iterator[Vector]:
        """Yield posterior draws of each row's mean, one draw at a time."""
        for etas in self.draws(target, count, rng):
            corrections = rng.normal(self._correction, self._correction_error, etas.shape[1])
            yield from self.family.mean(etas + corrections).T

    @property
    def _correction(self) -> float:
        """Return the log-normal bias correction ``s²/2``, or 0 if it does not apply."""
        return self.scale / 2 if self.bias_correction and isinstance(self.family, LogNormal) else 0

    @property
    def _correction_error(self) -> float:
        """Return the standard error of the bias correction, from ``var(s²) = 2s⁴/(n − p)``."""
        residual_df = max(len(self.effects.y) - self.parameter_count, 1)
        return self._correction * np.sqrt(2 / residual_df)

    def _at_mode(self, predictor: Predictor) -> tuple[Vector, Vector]:
        return predictor.times(self._centre) + predictor.offset, predictor.kriging_variance

    def _corrected(self, predictor: Predictor) -> tuple[Vector, Vector]:
        """Return the bias-corrected linear predictor, and the variance that new levels add."""
        eta, variance = self._at_mode(predictor)
        if self.averages_intercepts:
            terms = [rows.kriging.weights for rows in predictor.fields]
            eta += intercept_variances(self._conditional, terms) / 2
        return eta + self._correction, variance

    @cached_property
    def _conditional(self) -> Arrow:
        """Return the covariance of the random intercepts, given the fixed effects and smooths."""
        with single_threaded():
            return conditional_covariance(self._factor.inverse(), self._not_random)

    @property
    def _not_random(self) -> Index:
        """Return the places of the fixed effects and the smooths in the latent vector."""
        return np.r_[self._fixed, *self._smooth_spans]
