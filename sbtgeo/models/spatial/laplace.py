"""The Laplace approximation to one part's marginal likelihood, with its exact gradient.

Fixed effects are integrated out with the random ones, under a flat prior (REML). With ``x`` the
mode of the latent vector, ``Q`` its prior precision and ``H = Q + ZᵀWZ``, the objective is::

    -log p(y | x) + ½ xᵀQx - ½ log|Q| + ½ log|H|
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from sbtgeo.errors import ModelError
from sbtgeo.models import solver
from sbtgeo.models.dispersion import gamma_constant, shape_information, shape_slope
from sbtgeo.models.effects import FixedEffects
from sbtgeo.models.families import Binomial, Gamma
from sbtgeo.models.spatial.arrow import Array, Arrow, Cholesky
from sbtgeo.models.spatial.fields import SHAPE, SHAPE_RATIO, Field, Key, Parameters, Term, lay_out
from sbtgeo.models.spatial.prior import Prior

_FLAT = 1e-8  # the fixed effects' prior precision: none, but never a singular matrix
_THERE = 1e-9  # the Newton decrement at which the mode has been found


@dataclass
class Mode:
    """The latent vector's posterior at some parameters."""

    parameters: Parameters
    priors: list[Prior]
    latent: Array
    factor: Cholesky
    objective: float


@dataclass
class Slopes:
    gradient: dict[Key, float]
    information: pd.DataFrame  # the average of observed and expected information
    shift: Array  # from the latent vector's mode to its mean, to first order


class Laplace:
    def __init__(
        self,
        effects: FixedEffects,
        family: Binomial | Gamma,
        terms: Sequence[Term],
        frame: pd.DataFrame,
        shape_design: Array | None = None,
    ) -> None:
        self._z = np.ones((len(frame), 1)) if shape_design is None else shape_design
        ratios = [(str(column), SHAPE_RATIO) for column in range(1, self._z.shape[1])]
        self.shape_keys = [SHAPE, *ratios] * family.has_dispersion
        self.family, self.y, self.offset = family, effects.y, effects.offset
        timed = any("year" in term.by for term in terms)
        self.years = range(frame["year"].min(), frame["year"].max() + 1) if timed else range(1)
        self.fields = [Field(term, frame, self.years) for term in terms]
        self._x, self._split = effects.matrix, solver.SplitMatrix(effects.matrix)
        self.shape = lay_out(self.fields, self.years, self._x.shape[1])
        self.fixed = slice(self.shape.yearly, self.shape.yearly + self._x.shape[1])

        # Each row has one effect from each field, so ZᵀWZ is a sum over pairs of fields.
        places = np.array([field.positions(frame) for field in self.fields], dtype=np.intp)
        self._places = places = places.reshape(len(self.fields), len(frame))
        first, second = (index.ravel() for index in np.indices((len(places),) * 2))
        self._pairs = self.shape.positions(places[first], places[second])
        is_yearly = np.array([field.is_yearly for field in self.fields], dtype=bool)
        self._stored = is_yearly[first] | ~is_yearly[second]  # B is kept, and Bᵀ is not
        rows = np.tile(np.arange(len(frame)), len(places))
        self._random = sparse.csr_array(
            (np.ones(places.size), (rows, places.ravel())), shape=(len(frame), self.shape.size)
        )
        self._random_t, self._x_t = self._random.T.tocsr(), self._x.T.tocsr()
        # Years with fewer effects than the largest are padded with independent, unused ones.
        self._ridge = np.ones(self.shape.size)
        self._ridge[self.fixed] = _FLAT * abs(self._x).max(axis=0).toarray().ravel() ** 2
        for block in (block for field in self.fields for block in field.blocks):
            self._ridge[block.span] = 0

        self.start = np.zeros(self.shape.size)
        ones = np.ones(len(frame))
        self.start[self.fixed] = solver.newton(self._split, self.y, self.offset, family, ones)

    @property
    def keys(self) -> list[Key]:
        keys = [key for field in self.fields for key in field.keys.values()]
        return list(dict.fromkeys(keys + self.shape_keys))

    def shapes(self, parameters: Parameters) -> Array:
        """The gamma shape of each row, or ones."""
        if not self.shape_keys:
            return np.ones(len(self.y))
        return np.exp(self._z @ np.log([parameters[key] for key in self.shape_keys]))

    def eta(self, latent: Array) -> Array:
        return self._times(latent) + self.offset

    def mode(self, parameters: Parameters, near: Mode | None = None) -> Mode:
        """Find the mode, starting from that of nearby parameters and with its factor."""
        priors = [Prior(field, parameters) for field in self.fields]
        shape = self.shapes(parameters)
        latent = near.latent if near else self.start
        factor = near.factor if near else self._factorise(priors, shape, latent)
        for _ in range(solver.MAX_ITERATIONS):
            latent, saved = self._descend(priors, shape, latent, factor)
            factor = self._factorise(priors, shape, latent)
            gradient = self._gradient(priors, shape, latent)
            if gradient @ factor.solve(gradient) < _THERE:
                break
            if not saved:
                raise self.failure("the search for the fields' mode made no progress")
        else:
            raise self.failure("the search for the fields' mode did not end")

        objective = self._penalised(priors, shape, latent) + factor.log_determinant / 2
        objective -= sum(prior.log_determinant for prior in priors) / 2
        objective -= self._x.shape[1] * np.log(2 * np.pi) / 2
        if self.family.has_dispersion:
            objective -= gamma_constant(shape, self.y)
        return Mode(parameters, priors, latent, factor, float(objective))

    def slopes(self, mode: Mode) -> Slopes:
        shape, eta = self.shapes(mode.parameters), self.eta(mode.latent)
        slope, curvature = (shape * d for d in self.family.derivatives(self.y, eta))
        posterior = mode.factor.inverse()
        leverage = curvature * self._variances(posterior)
        shift = -mode.factor.solve(self._transposed(leverage * self.family.skew(eta) / 2))

        gradient, working = dict.fromkeys(self.keys, 0.0), dict.fromkeys(self.keys, 0 * eta)
        for prior in mode.priors:
            for key, value in prior.gradient(mode.latent, shift, posterior).items():
                gradient[key] += value
            for key, effects in prior.working_effects(mode.latent).items():
                working[key] = working[key] + self._times(effects)
        variates = np.reshape(list(working.values()), (len(working), len(eta))).T
        weighted = curvature[:, None] * variates
        projected = self._transposed(weighted)
        information = (variates.T @ weighted - projected.T @ mode.factor.solve(projected)) / 2

        if self.family.has_dispersion:
            by_row = shape_slope(shape, self.family.loss(self.y, eta))
            by_row += leverage / 2 + self._times(shift) * slope
            gradient.update(zip(self.shape_keys, self._z.T @ by_row, strict=True))
            spare, last = (1 - leverage).clip(min=0), slice(-len(self.shape_keys), None)
            information[last, last] = (self._z.T * spare * shape_information(shape)) @ self._z
        keys = pd.Index(self.keys, tupleize_cols=False)
        return Slopes(gradient, pd.DataFrame(information, keys, keys), shift)

    def failure(self, why: str) -> ModelError:
        return ModelError(
            f"The spatial {self.family.name} fit did not converge: {why}. "
            "Leave out a field or a term, or add years."
        )

    def _descend(
        self, priors: list[Prior], shape: Array, latent: Array, factor: Cholesky
    ) -> tuple[Array, bool]:
        """Conjugate gradients, preconditioned by a factor that may be a little out of date.

        A solve costs a hundredth of a factorisation, so this saves most of Newton's.
        """
        value, moved = self._penalised(priors, shape, latent), False
        direction, before, decrement = np.zeros(len(latent)), np.zeros(len(latent)), 1.0
        for _ in range(40):
            gradient = self._gradient(priors, shape, latent)
            newton = factor.solve(gradient)
            if gradient @ newton < _THERE / 100:
                break
            direction = newton + max(0, float(newton @ (gradient - before)) / decrement) * direction
            if direction @ gradient <= 0:
                direction = newton
            before, decrement = gradient, float(gradient @ newton)
            change = self._times(direction)
            curvature = shape * self.family.derivatives(self.y, self.eta(latent))[1]
            bend = curvature @ change**2 + direction @ self._precision_times(priors, direction)
            length = min(
                float(direction @ gradient / bend), 5 / float(abs(change).max(initial=1e-9))
            )
            for _ in range(30):
                trial = self._penalised(priors, shape, latent - length * direction)
                if trial <= value + 1e-11 * abs(value):
                    break
                length /= 2
            else:
                break
            latent, value, moved = latent - length * direction, trial, True
        return latent, moved

    def _penalised(self, priors: list[Prior], shape: Array, latent: Array) -> float:
        loss = shape @ self.family.loss(self.y, self.eta(latent))
        return float(loss + latent @ self._precision_times(priors, latent) / 2)

    def _gradient(self, priors: list[Prior], shape: Array, latent: Array) -> Array:
        slope = shape * self.family.derivatives(self.y, self.eta(latent))[0]
        return self._transposed(slope) + self._precision_times(priors, latent)

    def _factorise(self, priors: list[Prior], shape: Array, latent: Array) -> Cholesky:
        weights = shape * self.family.derivatives(self.y, self.eta(latent))[1]
        hessian, every = Arrow(self.shape), np.arange(self.shape.size)
        hessian.flat[self.shape.positions(every, every)] = self._ridge
        for pair in self._pairs[self._stored]:
            np.add.at(hessian.flat, pair, weights)
        with_fixed = (self._random_t @ (self._x * weights[:, None])).toarray()
        with_fixed[self.fixed] = self._split.gram(weights)
        count = self._x.shape[1]
        hessian.border[:, :count] += with_fixed
        hessian.corner[:count, count:] += with_fixed[self.fixed.stop :].T
        for prior in priors:
            prior.add_to(hessian)
        return Cholesky(hessian)

    def _variances(self, posterior: Arrow) -> Array:
        """The posterior variance of each row's linear predictor."""
        with_fixed = posterior.border[:, : self._x.shape[1]]
        spread = self._x @ with_fixed[self.fixed] + 2 * (self._random @ with_fixed)
        return (self._x * spread).sum(axis=1) + posterior.flat[self._pairs].sum(axis=0)

    def _times(self, latent: Array) -> Array:
        return self._random @ latent + self._x @ latent[self.fixed]

    def _transposed(self, rows: Array) -> Array:
        found = self._random_t @ rows
        found[self.fixed] = self._x_t @ rows
        return found

    def _precision_times(self, priors: list[Prior], latent: Array) -> Array:
        found = self._ridge * latent
        for prior in priors:
            prior.times(latent, found)
        return found
