"""One fitted part of a delta-GLM."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sbtgeo.errors import ModelError
from sbtgeo.models import solver
from sbtgeo.models.design import Design
from sbtgeo.models.effects import FixedEffects, Target
from sbtgeo.models.families import Family, LogNormal, Vector

ENGINES = ("newton", "statsmodels")


@dataclass(frozen=True)
class Problem:
    """The rows and columns that decide the coefficients: all that a bootstrap worker needs."""

    design: solver.SplitMatrix
    y: Vector
    offset: Vector
    family: Family
    used: NDArray[np.bool_]  # which of the part's rows these are
    bias_correction: bool

    def fit(self, weights: Vector, start: Vector, tolerance: float = solver.TOLERANCE) -> Vector:
        given = self.design, self.y, self.offset, self.family
        return solver.newton(*given, weights[self.used], start, tolerance)

    def eta(self, beta: Vector) -> Vector:
        return self.design.matrix @ beta + self.offset

    def dispersion(self, beta: Vector, weights: Vector) -> float:
        """Pearson's estimate, as R reports it."""
        if not self.family.has_dispersion:
            return 1.0
        eta, spare = self.eta(beta), len(self.y) - len(beta)
        pearson = self.family.derivatives(self.y, eta)[0] ** 2 / self.family.information(eta)
        mean = np.average(pearson, weights=weights[self.used])
        return float(mean * len(self.y) / spare) if spare else np.nan

    def predict(self, target: Target, beta: Vector, weights: Vector) -> Vector:
        eta = target.matrix @ beta + target.offset
        if self.bias_correction and isinstance(self.family, LogNormal):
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
        self.family, self.weights = family, np.ones(len(y)) if weights is None else weights
        self.effects = effects = FixedEffects(design, y, family)
        matrix, used = solver.SplitMatrix(effects.matrix), effects.used
        self.problem = Problem(matrix, effects.y, effects.offset, family, used, bias_correction)
        fit = solver.by_statsmodels if engine == "statsmodels" and used.any() else solver.newton
        self.beta = fit(matrix, effects.y, effects.offset, family, self.weights[used])
        if isinstance(family, LogNormal) and bias_correction and np.isnan(self.dispersion):
            raise ModelError(
                "The log-normal part has as many coefficients as rows, which leaves nothing to "
                "estimate its variance from. Remove a term or add data."
            )

    def __repr__(self) -> str:
        formula = self.effects.design.formula
        return f"<{self.family.name} GLM: {formula}; {len(self.weights):,} rows>"

    def predict(self, target: Target) -> Vector:
        """The mean of each row, or NaN where it is unknown."""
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
        """The maximum-likelihood dispersion: for the gamma family, one over the shape."""
        return self.family.likeliest_scale(self.problem.y, self.problem.eta(self.beta))

    @property
    def log_likelihood(self) -> float:
        return self.family.log_likelihood(self.problem.y, self.problem.eta(self.beta))

    @property
    def covariance(self) -> NDArray[np.float64]:
        """Of ``beta``, from the expected information."""
        information = self.family.information(self.problem.eta(self.beta))
        gram = self.problem.design.gram(self.weights[self.problem.used] * information)
        return self.dispersion * solver.solve(gram, np.eye(len(gram)))

    def coefficients(self) -> pd.DataFrame:
        """Estimates with Wald tests, as in R's summary."""
        freedom = len(self.problem.y) - len(self.beta) if self.family.has_dispersion else np.inf
        return self.effects.table(self.beta, self.covariance, freedom)
