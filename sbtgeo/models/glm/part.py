"""One fitted part of a delta-GLM.

It is a generalised linear model, ``g(E[y]) = Xβ + offset`` (McCullagh and Nelder, 1989). The
covariance of β is ``φ (XᵀWX)⁻¹``, where φ is Pearson's estimate of the dispersion.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sbtgeo.errors import ModelError
from sbtgeo.models.formula.design import Design
from sbtgeo.models.glm import newton
from sbtgeo.models.glm.families import Family, LogNormal, Vector
from sbtgeo.models.glm.fixed_effects import Contribution, FixedEffects, Target

ENGINES = ("newton", "statsmodels")


@dataclass(frozen=True)
class Problem:
    """The data of one regression, in the small form that is sent to a bootstrap worker."""

    design: newton.SplitMatrix
    y: Vector
    offset: Vector
    family: Family
    used: NDArray[np.bool_]  # which of the part's rows these are
    bias_correction: bool

    def fit(self, weights: Vector, start: Vector, tolerance: float = newton.TOLERANCE) -> Vector:
        return newton.newton(
            self.design,
            self.y,
            self.offset,
            self.family,
            weights=weights[self.used],
            start=start,
            tolerance=tolerance,
        )

    @property
    def is_corrected(self) -> bool:
        """Say whether predictions are of the log-normal mean, ``exp(mu + s²/2)``."""
        return self.bias_correction and isinstance(self.family, LogNormal)

    def eta(self, beta: Vector) -> Vector:
        return self.design.matrix @ beta + self.offset

    def dispersion(self, beta: Vector, weights: Vector) -> float:
        """Return Pearson's estimate of the dispersion, as R reports it."""
        if not self.family.has_dispersion:
            return 1.0
        eta = self.eta(beta)
        residual_df = len(self.y) - len(beta)
        pearson = self.family.derivatives(self.y, eta)[0] ** 2 / self.family.information(eta)
        mean = np.average(pearson, weights=weights[self.used])
        return float(mean * len(self.y) / residual_df) if residual_df else np.nan

    def predict(self, target: Target, beta: Vector, weights: Vector) -> Vector:
        eta = target.matrix @ beta + target.offset
        if self.is_corrected:
            eta += self.dispersion(beta, weights) / 2
        return np.where(target.unknown == "", self.family.mean(eta), np.nan)


class GLM:
    """A fitted regression."""

    def __init__(
        self,
        design: Design,
        y: Vector,
        family: Family,
        weights: Vector | None = None,
        engine: str = "newton",
        bias_correction: bool = True,
    ) -> None:
        self.family = family
        self.weights = np.ones(len(y)) if weights is None else weights
        effects = FixedEffects(design, y, family)
        self.effects = effects
        self.bias_correction = bias_correction
        self.restore()
        matrix = self.problem.design
        used = effects.used
        fit = newton.by_statsmodels if engine == "statsmodels" and used.any() else newton.newton
        self.beta = fit(matrix, effects.y, effects.offset, family, self.weights[used])
        if self.problem.is_corrected and np.isnan(self.dispersion):
            raise ModelError(
                "The log-normal part has as many coefficients as rows, which leaves nothing to "
                "estimate its variance from. Remove a term or add data."
            )

    def restore(self) -> None:
        """Set up the ``problem``, which a saved model does not store."""
        effects = self.effects
        self.problem = Problem(
            design=newton.SplitMatrix(effects.matrix),
            y=effects.y,
            offset=effects.offset,
            family=self.family,
            used=effects.used,
            bias_correction=self.bias_correction,
        )

    def __repr__(self) -> str:
        formula = self.effects.design.formula
        return f"<{self.family.name} GLM: {formula}; {len(self.weights):,} rows>"

    @property
    def variables(self) -> list[str]:
        return self.effects.design.variables

    @property
    def parameter_count(self) -> float:
        return self.effects.rank + (1 if self.family.has_dispersion else 0)

    def target(self, frame: pd.DataFrame) -> Target:
        return self.effects.target(frame)

    def contributions(self, frame: pd.DataFrame) -> list[Contribution]:
        """Return what each term adds to the linear predictor of the fitted rows."""
        return self.effects.contributions(self.beta)

    def predict(self, target: Target) -> Vector:
        """Predict the mean of each row, or NaN for a row that cannot be predicted."""
        return self.problem.predict(target, self.beta, self.weights)

    def cdf(self, target: Target, y: Vector, scale: Vector | float) -> Vector:
        eta = np.where(target.unknown == "", target.matrix @ self.beta + target.offset, np.nan)
        return self.family.cdf(self.family.response(y), eta, scale)

    @property
    def deviance(self) -> float:
        loss = self.family.loss(self.problem.y, self.problem.eta(self.beta))
        return float(2 * self.weights[self.problem.used] @ loss)

    @property
    def dispersion(self) -> float:
        return self.problem.dispersion(self.beta, self.weights)

    @property
    def scale(self) -> float:
        """Return the maximum-likelihood dispersion, which for a gamma is one over the shape."""
        return self.family.likeliest_scale(self.problem.y, self.problem.eta(self.beta))

    @property
    def log_likelihood(self) -> float:
        return self.family.log_likelihood(self.problem.y, self.problem.eta(self.beta))

    @property
    def covariance(self) -> NDArray[np.float64]:
        """Return the covariance matrix of ``beta``, from the expected information."""
        return self.dispersion * self._unscaled_covariance

    def variances(self, target: Target, slopes: Vector) -> Vector:
        """Return the variances of some sums over the rows, by the delta method.

        Each column of ``slopes`` has the derivatives of one sum by the rows' linear predictors.

        A log-normal mean also has the error of ``s²/2``, whose variance is ``s⁴/2(n − p)``.
        """
        gradient = target.matrix.T @ slopes
        variance = (gradient * (self.covariance @ gradient)).sum(axis=0)
        if self.problem.is_corrected:
            residual_df = len(self.problem.y) - len(self.beta)
            variance += slopes.sum(axis=0) ** 2 * self.dispersion**2 / (2 * residual_df)
        return variance

    def influences(self, target: Target, slopes: Vector) -> Vector:
        """Return the derivative of each sum (columns) by the weight of each fitted row (rows).

        This is the infinitesimal jackknife, ``-gᵀH⁻¹ xᵢ ℓᵢ'``: the bootstrap, to first order.
        """
        problem = self.problem
        weights = self.weights[problem.used]
        slope = self.family.derivatives(problem.y, problem.eta(self.beta))[0]
        sensitivity = problem.design.matrix @ (
            self._unscaled_covariance @ (target.matrix.T @ slopes)
        )
        influences = np.zeros((len(self.weights), slopes.shape[1]))
        influences[problem.used] = -(weights * slope)[:, None] * sensitivity
        if problem.is_corrected:
            on_variance = (slope**2 - np.mean(slope**2)) / (len(slope) - len(self.beta))
            influences[problem.used] += np.outer(on_variance / 2, slopes.sum(axis=0))
        return influences

    @cached_property
    def _unscaled_covariance(self) -> NDArray[np.float64]:
        information = self.family.information(self.problem.eta(self.beta))
        gram = self.problem.design.gram(self.weights[self.problem.used] * information)
        return newton.solve(gram, np.eye(len(gram)))

    def coefficients(self) -> pd.DataFrame:
        """Tabulate the coefficients with Wald tests, as R's ``summary`` does."""
        residual_df = len(self.problem.y) - len(self.beta) if self.family.has_dispersion else np.inf
        return self.effects.table(self.beta, self.covariance, residual_df)
