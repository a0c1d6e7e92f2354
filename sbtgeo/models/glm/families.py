"""What the solver needs of each distribution, in terms of the linear predictor ``eta``.

Deviances and likelihoods come from statsmodels' families, which are imported only when asked for.

These are exponential dispersion families (McCullagh and Nelder, 1989). The loss of a row is half
its unit deviance. With ``μ = exp(η)``::

    binomial:   log(1 + μ) − y η
    gamma:      y/μ − 1 − log(y/μ)
    gaussian:   (y − μ)² / 2
    lognormal:  (log y − η)² / 2
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, sparse, special

Vector = NDArray[np.float64]

_LONGEST_MOVE = 10  # of a log mean in one step: a factor of 22,000
_WRONG_SIDE = 5  # how far past even odds one step may take a row's logit: to a chance of 0.7%


class Family(ABC):
    name: str
    has_dispersion = True

    def response(self, y: Vector) -> Vector:
        """Transform the catch to the scale on which it is modelled."""
        return y

    def start(self, y: Vector) -> Vector:
        """Return a starting value for the linear predictor."""
        return np.log(y)

    def mean(self, eta: Vector) -> Vector:
        return np.exp(eta)

    @abstractmethod
    def loss(self, y: Vector, eta: Vector) -> Vector:
        """Return half the deviance of each row."""

    @abstractmethod
    def derivatives(self, y: Vector, eta: Vector) -> tuple[Vector, Vector]:
        """Return the first and second derivatives of the loss with respect to ``eta``."""

    def safe_share(self, y: Vector, eta: Vector, change: Vector) -> float:
        """Return the fraction of a Newton step to take, so that a log link does not overflow."""
        return min(1.0, _LONGEST_MOVE / abs(change).max())

    def level_shifts(
        self, y: Vector, eta: Vector, weights: Vector, levels: sparse.csr_array
    ) -> Vector:
        """Move each level's effect toward its best value, if that has a closed form.

        ``levels`` has a row for each level, with 1 for each of its observations.
        """
        return np.zeros(levels.shape[0])

    def information(self, eta: Vector) -> Vector:
        """Return the Fisher information: the loss's expected second derivative, never negative."""
        return np.ones_like(eta)

    @abstractmethod
    def statsmodels(self) -> Any:
        """Return the same family and link as a statsmodels object."""

    def likeliest_scale(self, y: Vector, eta: Vector) -> float:
        """Return the maximum-likelihood estimate of the dispersion."""
        return float(2 * self.loss(y, eta).mean())

    def scatter(self, mean: Vector, dispersion: Vector | float, rng: np.random.Generator) -> Vector:
        """Draw positive catches from a gamma with these means and the family's variance."""
        shape = self.information(np.log(mean)) / np.maximum(dispersion, 1e-12)
        return mean * rng.gamma(shape) / shape

    def cdf(self, y: Vector, eta: Vector, scale: Vector | float) -> Vector:
        """Return the probability of a response of ``y`` or less. The default is a normal's."""
        return special.ndtr((y - self.statsmodels().fitted(eta)) / np.sqrt(scale))

    # A row's log-likelihood is ``at_the_mean − shape · loss``. The shape of a normal family is one
    # over its variance.
    def at_the_mean(self, shape: Vector, y: Vector) -> float:
        """Return the saturated log-likelihood, in which each row's mean equals its response."""
        return float(np.log(shape / (2 * np.pi)).sum() / 2)

    def shape_slope(self, shape: Vector, loss: Vector) -> Vector:
        """Differentiate each row's negative log-likelihood with respect to the log of its shape."""
        return shape * loss - 0.5

    def shape_information(self, shape: Vector) -> Vector:
        """Return each row's Fisher information for the log of its shape."""
        return np.full(len(shape), 0.5)

    def skew(self, eta: Vector) -> Vector:
        """Return the loss's third derivative over its second, for the Laplace approximation."""
        raise NotImplementedError

    def log_likelihood(self, y: Vector, eta: Vector) -> float:
        family = self.statsmodels()
        return float(family.loglike(y, family.fitted(eta), scale=self.likeliest_scale(y, eta)))


class Binomial(Family):
    name = "binomial"
    has_dispersion = False

    def start(self, y: Vector) -> Vector:
        return special.logit((y + 0.5) / 2)

    def mean(self, eta: Vector) -> Vector:
        return special.expit(eta)

    def loss(self, y: Vector, eta: Vector) -> Vector:
        against = (1 - 2 * y) * eta
        # This is log(1 + exp(against)), written so that it cannot overflow.
        return np.maximum(against, 0) + np.log1p(np.exp(-abs(against)))

    def derivatives(self, y: Vector, eta: Vector) -> tuple[Vector, Vector]:
        odds = np.exp(-abs(eta))  # of the less likely outcome, so it cannot overflow
        likelier = 1 / (1 + odds)
        return np.where(eta > 0, likelier, odds * likelier) - y, odds * likelier**2

    def safe_share(self, y: Vector, eta: Vector, change: Vector) -> float:
        """Return the fraction of a Newton step to take, so no row's fit becomes far wrong.

        Far on the wrong side of even odds the loss has no curvature, and Newton's method cannot
        find its way back. Moves to the right side are not limited, because separation needs long
        steps.
        """
        sign = 2 * y - 1
        room = np.maximum(sign * eta, 0) + _WRONG_SIDE
        return 1 / max(1.0, float((-sign * change / room).max()))

    def level_shifts(
        self, y: Vector, eta: Vector, weights: Vector, levels: sparse.csr_array
    ) -> Vector:
        """Return the log of each level's observed over its expected odds. It never overshoots."""
        chance = special.expit(eta)
        observed = (levels @ (weights * y)) / (levels @ (weights * (1 - y)))
        expected = (levels @ (weights * chance)) / (levels @ (weights * (1 - chance)))
        return np.log(observed / expected)

    def information(self, eta: Vector) -> Vector:
        return special.expit(eta) * special.expit(-eta)

    def skew(self, eta: Vector) -> Vector:
        return -np.tanh(eta / 2)

    def at_the_mean(self, shape: Vector, y: Vector) -> float:
        return 0.0

    def statsmodels(self) -> Any:
        return _families().Binomial()

    def likeliest_scale(self, y: Vector, eta: Vector) -> float:
        return 1.0


class Gamma(Family):
    name = "gamma"

    def loss(self, y: Vector, eta: Vector) -> Vector:
        log_ratio = np.log(y) - eta
        return np.expm1(log_ratio) - log_ratio

    def derivatives(self, y: Vector, eta: Vector) -> tuple[Vector, Vector]:
        ratio = y * np.exp(-eta)
        return 1 - ratio, ratio

    def level_shifts(
        self, y: Vector, eta: Vector, weights: Vector, levels: sparse.csr_array
    ) -> Vector:
        """Return the log of each level's mean of observed over expected catch."""
        return np.log((levels @ (weights * y * np.exp(-eta))) / (levels @ weights))

    def skew(self, eta: Vector) -> Vector:
        return -np.ones_like(eta)

    def at_the_mean(self, shape: Vector, y: Vector) -> float:
        return float(
            (
                shape * np.log(shape) - shape - _apply_to_shapes(special.gammaln, shape) - np.log(y)
            ).sum()
        )

    def shape_slope(self, shape: Vector, loss: Vector) -> Vector:
        return shape * (loss - np.log(shape) + _apply_to_shapes(special.digamma, shape))

    def shape_information(self, shape: Vector) -> Vector:
        return shape * (shape * _apply_to_shapes(partial(special.polygamma, 1), shape) - 1)

    def statsmodels(self) -> Any:
        return _families().Gamma(_families().links.Log())

    def cdf(self, y: Vector, eta: Vector, scale: Vector | float) -> Vector:
        return special.gammainc(1 / scale, y * np.exp(-eta) / scale)

    def likeliest_scale(self, y: Vector, eta: Vector) -> float:
        """Return one over the shape ``k`` that solves ``log k - digamma(k) = deviance / 2n``."""
        target = max(float(self.loss(y, eta).mean()), 1e-6)
        shape = optimize.brentq(
            lambda k: np.log(k) - special.digamma(k) - target,
            a=0.4 / target,  # the left side lies between 1/2k and 1/k
            b=1.1 / target,
        )
        return 1 / shape


class Gaussian(Family):
    """Normal errors round a log link."""

    name = "gaussian"

    def loss(self, y: Vector, eta: Vector) -> Vector:
        return (y - np.exp(eta)) ** 2 / 2

    def derivatives(self, y: Vector, eta: Vector) -> tuple[Vector, Vector]:
        mean = np.exp(eta)
        return (mean - y) * mean, (2 * mean - y) * mean

    def information(self, eta: Vector) -> Vector:
        return np.exp(2 * eta)

    def statsmodels(self) -> Any:
        return _families().Gaussian(_families().links.Log())


class LogNormal(Family):
    """Least squares on ``log(y)``. Here ``mean`` is the median; the fit adds the correction."""

    name = "lognormal"

    def response(self, y: Vector) -> Vector:
        return np.log(y)

    def start(self, y: Vector) -> Vector:
        return y

    def loss(self, y: Vector, eta: Vector) -> Vector:
        return (y - eta) ** 2 / 2

    def derivatives(self, y: Vector, eta: Vector) -> tuple[Vector, Vector]:
        return eta - y, np.ones_like(eta)

    def skew(self, eta: Vector) -> Vector:
        return np.zeros_like(eta)

    def at_the_mean(self, shape: Vector, y: Vector) -> float:
        return super().at_the_mean(shape, y) - float(y.sum())

    def statsmodels(self) -> Any:
        return _families().Gaussian()

    def scatter(self, mean: Vector, dispersion: Vector | float, rng: np.random.Generator) -> Vector:
        return mean * rng.lognormal(-dispersion / 2, np.sqrt(dispersion), mean.shape)

    def log_likelihood(self, y: Vector, eta: Vector) -> float:
        """Return the log-likelihood of the catch, not of its log, so that AICs compare."""
        return super().log_likelihood(y, eta) - float(y.sum())


POSITIVE_FAMILIES = {family.name: family for family in (Gamma(), Gaussian(), LogNormal())}


def _apply_to_shapes(function: Callable[[Vector], Vector], shape: Vector) -> Vector:
    """Apply a slow function to the shapes, evaluating it only once if they are all equal."""
    return function(shape[:1] if (shape == shape[:1]).all() else shape)


def _families() -> Any:
    from statsmodels.genmod import families

    return families
