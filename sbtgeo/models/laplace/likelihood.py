"""The Laplace approximation to one part's marginal likelihood, with its exact gradient.

The latent vector holds the fixed effects, the fields and the smooths' coefficients. The fixed
effects are integrated out with the rest, under a flat prior, which makes this REML. Write

- ``ℓᵢ`` for the negative log-likelihood of row i, a function of ``η = Z latent + offset``;
- ``Q`` for the prior precision, which depends on the parameters θ;
- ``x`` for the mode, which minimises ``Σ ℓᵢ + ½ xᵀQx``;
- ``H = Q + ZᵀWZ`` for the Hessian there, with ``wᵢ = ℓᵢ''``, and ``Σ = H⁻¹``.

The objective, which is minus the log of the marginal likelihood, is::

    V(θ) = Σ ℓᵢ + ½ xᵀQx − ½ log|Q| + ½ log|H|

Its gradient is that of Rasmussen and Williams (2006, section 5.5.1). The first two terms are at
their minimum in ``x``, so the move of the mode, ``dx = −Σ dQ x``, acts only through ``W`` in
``log|H|``. With the leverages ``hᵢ = wᵢ zᵢᵀΣzᵢ``, define the shift::

    s = −½ Σ Zᵀ (hᵢ ℓᵢ''' / ℓᵢ'')

Then, by a parameter of the prior and by the log of row i's shape ``kᵢ``::

    dV = ½ tr(dQ (Σ + x xᵀ + s xᵀ + x sᵀ)) − ½ d log|Q|
    dV = ∂ℓᵢ/∂log kᵢ + ½ hᵢ + (Zs)ᵢ ℓᵢ'

``x + s`` is also the posterior mean, to first order.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from sbtgeo.errors import ModelError
from sbtgeo.models.formula.smooths.smooth import fit_smooths
from sbtgeo.models.formula.smooths.terms import SmoothTerm
from sbtgeo.models.glm import newton
from sbtgeo.models.glm.families import Family
from sbtgeo.models.glm.fixed_effects import FixedEffects
from sbtgeo.models.laplace.block_cholesky import Array, Arrow, Cholesky, Shape
from sbtgeo.models.laplace.prior import Prior, priors_of, smoothing_keys
from sbtgeo.models.laplace.products import LatentDesign
from sbtgeo.models.spatial.fields import SHAPE, SHAPE_RATIO, Field, Key, Parameters, Term, lay_out

_FLAT = 1e-8  # the fixed effects' prior precision: none, but never a singular matrix
_AT_MODE = 1e-9  # the Newton decrement, gᵀH⁻¹g, at which the mode has been found
_NEAR_MODE = 1e-6  # the same, for each row, at which the curvature is nearly that at the mode
_STEPS_PER_FACTOR = 40  # a factor that has not led to the mode by then is too far out of date
_LONGEST_MOVE = 5.0  # of any row's linear predictor in one step, so that exp() cannot overflow
_HALVINGS = 30
_ROUNDING = 1e-11  # of the penalised loss: a rise below this is no rise


@dataclass
class Mode:
    """The latent vector's posterior at some parameters."""

    parameters: Parameters
    precision: "Precision"
    latent: Array
    factor: Cholesky
    objective: float
    curvature: Array | None = None  # of each row's loss, from which the factor was made


class Hessian(NamedTuple):
    """The values that a saved model stores in order to factorise ``H`` again."""

    shape: Shape
    curvature: Array
    ridge: Array
    log_determinant: float  # to check it by


@dataclass
class Slopes:
    """The gradient and information of the objective at a mode, and three by-products."""

    gradient: dict[Key, float]
    information: pd.DataFrame  # the average of observed and expected information
    shift: Array  # from the latent vector's mode to its mean, to first order
    freedom: dict[str, float]  # the effective degrees of freedom of each term
    covariance: Arrow  # of the latent vector


class Precision(NamedTuple):
    """The prior precision ``Q``: the terms' priors, and a diagonal ``ridge`` for the rest."""

    priors: list[Prior]
    ridge: Array

    @property
    def log_determinant(self) -> float:
        return sum(prior.log_determinant for prior in self.priors)

    def times(self, latent: Array) -> Array:
        product = self.ridge * latent
        for prior in self.priors:
            prior.add_times(latent, product)
        return product

    def factor_with(self, gram: Arrow) -> Cholesky:
        """Return the Cholesky factor of ``Q + gram``. This overwrites ``gram``."""
        every = np.arange(len(self.ridge))
        gram.flat[gram.shape.positions(every, every)] += self.ridge
        for prior in self.priors:
            prior.add_to(gram)
        return Cholesky(gram)

    def slopes(self, mode: Mode, posterior: Arrow, shift: Array, keys: list[Key]) -> Slopes:
        """Compute the gradient and information for the parameters of ``Q``. Other keys get zeros.

        The average information (Gilmour, Thompson and Cullis, 1995) is ``½ Uᵀ(Q − QΣQ)U``, where
        ``U`` has the working effects ``−Q⁻¹ dQ x`` as its columns.
        """
        gradient = dict.fromkeys(keys, 0.0)
        working = np.zeros((len(keys), len(shift)))
        for prior in self.priors:
            for key, value in prior.gradient(mode.latent, shift, posterior).items():
                gradient[key] += value
            for key, effects in prior.working_effects(mode.latent).items():
                working[keys.index(key)] += effects
        weighted_effects = np.reshape([self.times(effects) for effects in working], working.shape).T
        information = (
            working @ weighted_effects - weighted_effects.T @ mode.factor.solve(weighted_effects)
        ) / 2
        labels = pd.Index(keys, tupleize_cols=False)
        return Slopes(
            gradient=gradient,
            information=pd.DataFrame((information + information.T) / 2, labels, labels),
            shift=shift,
            freedom={prior.name: prior.freedom(posterior) for prior in self.priors},
            covariance=posterior,
        )


class _Point(NamedTuple):
    """A latent vector, with the penalised loss and its derivatives there."""

    latent: Array
    eta: Array
    value: float  # of the penalised loss
    gradient: Array
    curvature: Array  # of each row's loss


class Laplace:
    """The objective ``V(θ)`` of one part. ``shape_design`` is a dispersion formula's matrix."""

    def __init__(
        self,
        effects: FixedEffects,
        family: Family,
        terms: Sequence[Term],
        frame: pd.DataFrame,
        shape_design: Array | None = None,
        smooths: Sequence[SmoothTerm] = (),
    ) -> None:
        self.family = family
        self.y = effects.y
        self.offset = effects.offset
        self._shape_design = np.ones((len(frame), 1)) if shape_design is None else shape_design
        self.shape_keys: list[Key] = []
        if family.has_dispersion:
            ratios = [(str(at), SHAPE_RATIO) for at in range(1, self._shape_design.shape[1])]
            self.shape_keys = [SHAPE, *ratios]

        # The latent vector: each year's effects, the fixed effects, other fields, then smooths.
        is_timed = any("year" in term.by for term in terms)
        self.years = range(frame["year"].min(), frame["year"].max() + 1) if is_timed else range(1)
        self.fields = [Field(term, frame, self.years) for term in terms]
        self.smooths, columns = fit_smooths(smooths, frame, effects.matrix)
        shape = lay_out(self.fields, self.years, effects.matrix.shape[1])
        self.fixed = slice(shape.yearly, shape.yearly + effects.matrix.shape[1])
        ends = list(accumulate((len(s.kept) for s in self.smooths), initial=shape.size))
        self.smooth_spans = [slice(start, end) for start, end in pairwise(ends)]
        shape = shape._replace(border=ends[-1] - shape.yearly)
        strips = [field.strip(frame) for field in self.fields]
        self.design = LatentDesign(shape, effects.matrix, strips, columns)
        del strips, columns  # the design has its own copy

        self._ridge = self._ridge_for(effects)
        self._flat_count = effects.matrix.shape[1] + sum(s.is_free.sum() for s in self.smooths)
        self.start = np.zeros(shape.size)
        ones = np.ones(len(frame))
        fixed = newton.SplitMatrix(effects.matrix)
        self.start[self.fixed] = newton.newton(fixed, self.y, self.offset, family, ones)

    @property
    def keys(self) -> list[Key]:
        keys = [key for field in self.fields for key in field.keys.values()]
        keys += [key for smooth in self.smooths for key in smoothing_keys(smooth)]
        return list(dict.fromkeys(keys + self.shape_keys))

    def shapes(self, parameters: Parameters) -> Array:
        """Return the weight of each row's loss: its gamma shape, one over its variance, or 1."""
        if not self.shape_keys:
            return np.ones(len(self.y))
        return np.exp(self._shape_design @ np.log([parameters[key] for key in self.shape_keys]))

    def precision(self, parameters: Parameters) -> Precision:
        priors = priors_of(self.fields, self.smooths, self.smooth_spans, parameters)
        return Precision(priors, self._ridge)

    def eta(self, latent: Array) -> Array:
        return self.design.times(latent) + self.offset

    def penalised_loss(self, parameters: Parameters, latent: Array) -> float:
        """Return ``Σ ℓᵢ + ½ xᵀQx``, which is infinite where the mean overflows."""
        penalty = latent @ self.precision(parameters).times(latent) / 2
        with np.errstate(over="ignore"):
            loss = self.family.loss(self.y, self.eta(latent))
            return float(self.shapes(parameters) @ loss + penalty)

    def approach_mode(self, parameters: Parameters) -> Array:
        """Find a latent vector close to the mode, in far fewer passes over the rows."""
        precision = self.precision(parameters)
        shapes = self.shapes(parameters)
        point = self._evaluate_at(precision, shapes, self.start, self.eta(self.start))
        factor = precision.factor_with(self.design.gram(point.curvature))
        tolerance = _NEAR_MODE * len(self.y)
        point = self._conjugate_gradients(precision, shapes, point, factor, tolerance)
        if point.gradient @ factor.solve(point.gradient) < tolerance:
            return point.latent
        return self.mode(parameters).latent

    def mode(self, parameters: Parameters, near: Mode | None = None) -> Mode:
        """Find the mode, starting from that of nearby parameters and with its factor."""
        precision = self.precision(parameters)
        shapes = self.shapes(parameters)
        latent = near.latent if near else self.start
        point = self._evaluate_at(precision, shapes, latent, self.eta(latent))
        factor = near.factor if near else precision.factor_with(self.design.gram(point.curvature))
        for _ in range(newton.MAX_ITERATIONS):
            before = point
            # With room to spare, as this factor is not the true one.
            point = self._conjugate_gradients(precision, shapes, point, factor, _AT_MODE / 100)
            factor = precision.factor_with(self.design.gram(point.curvature))
            if point.gradient @ factor.solve(point.gradient) < _AT_MODE:
                break
            if point is before:
                raise self.failure("the search for the random effects' mode made no progress")
        else:
            raise self.failure("the search for the random effects' mode did not end")

        objective = point.value + (factor.log_determinant - precision.log_determinant) / 2
        # Each coefficient with a flat prior leaves a factor of √(2π) when it is integrated out.
        objective -= self._flat_count * np.log(2 * np.pi) / 2
        objective -= self.family.at_the_mean(shapes, self.y)
        return Mode(parameters, precision, point.latent, factor, float(objective), point.curvature)

    def slopes(self, mode: Mode) -> Slopes:
        """Compute the gradient and information of ``V``, by this module's equations."""
        shapes = self.shapes(mode.parameters)
        eta = self.eta(mode.latent)
        slope, curvature = self.family.derivatives(self.y, eta)
        posterior = mode.factor.inverse()
        leverage = shapes * curvature * self.design.variances(posterior)
        skew = self.design.transposed_times(leverage * self.family.skew(eta))
        shift = -mode.factor.solve(skew) / 2
        slopes = mode.precision.slopes(mode, posterior, shift, self.keys)

        if self.shape_keys:
            z = self._shape_design
            by_row = self.family.shape_slope(shapes, self.family.loss(self.y, eta))
            by_row += leverage / 2 + self.design.times(shift) * shapes * slope
            slopes.gradient.update(zip(self.shape_keys, z.T @ by_row, strict=True))
            residual_df = (1 - leverage).clip(min=0)  # what is left of each row to tell the shape
            last = slice(-len(self.shape_keys), None)
            information = (z.T * residual_df * self.family.shape_information(shapes)) @ z
            slopes.information.iloc[last, last] = information
        return slopes

    def failure(self, why: str) -> ModelError:
        return ModelError(
            f"The {self.family.name} fit did not converge: {why}. "
            "Leave out a field, a smooth or another term, or add data."
        )

    def _ridge_for(self, effects: FixedEffects) -> Array:
        # Years with fewer effects than the largest are padded with unused ones of variance 1.
        ridge = np.ones(self.design.shape.size)
        if effects.matrix.shape[1]:
            ridge[self.fixed] = _FLAT * abs(effects.matrix).max(axis=0).toarray().ravel() ** 2
        for field in self.fields:
            for block in field.blocks:
                ridge[block.span] = 0
        for smooth, span in zip(self.smooths, self.smooth_spans, strict=True):
            ridge[span] = np.where(smooth.is_free, _FLAT, 0)
        return ridge

    def _evaluate_at(
        self, precision: Precision, shapes: Array, latent: Array, eta: Array
    ) -> _Point:
        """Compute the penalised loss, its gradient and each row's curvature at a latent vector."""
        prior_gradient = precision.times(latent)
        slope, curvature = self.family.derivatives(self.y, eta)
        return _Point(
            latent=latent,
            eta=eta,
            value=float(shapes @ self.family.loss(self.y, eta) + latent @ prior_gradient / 2),
            gradient=self.design.transposed_times(shapes * slope) + prior_gradient,
            curvature=shapes * curvature,
        )

    def _conjugate_gradients(
        self, precision: Precision, shapes: Array, point: _Point, factor: Cholesky, tolerance: float
    ) -> _Point:
        """Move towards the mode by nonlinear conjugate gradients, preconditioned by an old factor.

        A solve costs a hundredth of a factorisation, so this saves most of Newton's. With the
        gradient ``g`` and the Newton step ``n = H⁻¹g``, the direction is ``d = n + β d₋``, where a
        minus marks the step before. β is that of Polak and Ribière, kept from being negative
        (Nocedal and Wright, 2006, section 5.2)::

            β = max(0, nᵀ(g − g₋) / n₋ᵀg₋)
        """
        direction = np.zeros(len(point.latent))
        last_gradient = np.zeros(len(point.latent))
        last_decrement = 1.0
        for _ in range(_STEPS_PER_FACTOR):
            newton_step = factor.solve(point.gradient)
            decrement = float(point.gradient @ newton_step)
            if decrement < tolerance:
                break
            beta = max(0, float(newton_step @ (point.gradient - last_gradient)) / last_decrement)
            direction = newton_step + beta * direction
            if direction @ point.gradient <= 0:  # it would go uphill, so start afresh
                direction = newton_step
            last_gradient = point.gradient
            last_decrement = decrement
            lower = self._line_search(precision, shapes, point, direction)
            if lower is None:
                break
            point = lower
        return point

    def _line_search(
        self, precision: Precision, shapes: Array, point: _Point, direction: Array
    ) -> _Point | None:
        """Take Newton's step along a direction, and halve it until the loss does not rise.

        The full step has the length ``dᵀg / dᵀHd``, but moves no η by more than ``_LONGEST_MOVE``.
        Return None if no length is accepted.
        """
        change = self.design.times(direction)
        directional_curvature = point.curvature @ change**2 + direction @ precision.times(direction)
        longest = _LONGEST_MOVE / float(abs(change).max(initial=1e-9))
        length = min(float(direction @ point.gradient / directional_curvature), longest)
        for _ in range(_HALVINGS):
            latent = point.latent - length * direction
            trial = self._evaluate_at(precision, shapes, latent, point.eta - length * change)
            if trial.value <= point.value + _ROUNDING * abs(point.value):
                return trial
            length /= 2
        return None
