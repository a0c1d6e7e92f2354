"""One part fitted by the Laplace approximation: its parameters, and its predictions.

The posterior of the latent vector is taken as normal, with the covariance ``H⁻¹``, where ``H`` is
the Hessian at the mode (Tierney and Kadane, 1986). A row's linear predictor ``η = aᵀx + offset``
then has the variance ``aᵀH⁻¹a``, plus the kriging variance at a new site. ``likelihood`` has the
objective.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from scipy import linalg, sparse, special

from sbtgeo.caveats import Caveat
from sbtgeo.errors import InputError, ModelError
from sbtgeo.geo.columns import plain
from sbtgeo.models.checks import check_columns
from sbtgeo.models.formula.smooths.terms import SmoothTerm
from sbtgeo.models.formula.strips import Index
from sbtgeo.models.glm.dispersion import ShapeDesign
from sbtgeo.models.glm.families import Family
from sbtgeo.models.glm.fixed_effects import Contribution, FixedEffects, Target
from sbtgeo.models.laplace import search
from sbtgeo.models.laplace.block_cholesky import Array, Arrow
from sbtgeo.models.laplace.likelihood import Hessian, Laplace, Precision
from sbtgeo.models.laplace.predictor import FieldRows, Predictor, SmoothRows
from sbtgeo.models.laplace.prior import SMOOTHING, priors_of
from sbtgeo.models.laplace.products import LatentDesign
from sbtgeo.models.spatial.covariance import north_south_range
from sbtgeo.models.spatial.fields import (
    ANISOTROPY,
    SHAPE,
    SHAPE_RATIO,
    Field,
    Located,
    Parameters,
    Term,
)
from sbtgeo.parallel import single_threaded

_DRAWS_AT_ONCE = 100
_NEW_SITES_AT_ONCE = 1500  # kriging holds the covariance of every pair of them
_Z_90 = special.ndtri(0.95)
_LEAST_INFORMATION = 0.01  # so that a parameter without any gets a wide interval, not an error
_LEAST_SHARE = 1e-5  # of the prior's information on a trend; less is only rounding
_MOST_YEARS = 300  # a wider span is a slip, such as 207 for 2007
_NEARLY_ALL = 0.9  # of a smooth's coefficients: with more degrees of freedom, k limits the fit


@dataclass(frozen=True)
class PlacedTarget(Target):
    """A ``Target`` that also keeps its rows, from which the fields and smooths are evaluated."""

    frame: pd.DataFrame

    def subset(self, rows: Index) -> "PlacedTarget":
        return PlacedTarget(
            matrix=self.matrix[rows],
            offset=self.offset[rows],
            unknown=self.unknown[rows],
            frame=self.frame.iloc[rows],
        )


class LaplacePart:
    """One part of a model with random effects, fitted by the Laplace approximation.

    The latent vector is taken as Gaussian round its mean, at the estimated ``parameters``.
    """

    _hessian: Hessian | None = None  # a model of version 0.3.0 has only the factor

    def __init__(
        self,
        effects: FixedEffects,
        family: Family,
        terms: Sequence[Term],
        frame: pd.DataFrame,
        held: Parameters,
        shape: ShapeDesign | None = None,
        smooths: Sequence[SmoothTerm] = (),
    ) -> None:
        self.effects = effects
        self.family = family
        self.terms = list(terms)
        self._shape = shape
        if not effects.used.any() or not (effects.matrix.shape[1] or terms or smooths):
            raise ModelError(
                f"The {family.name} part has nothing to fit: each row's outcome follows from its "
                "levels alone. Add data, or use DeltaGLM."
            )
        frame = self._with_integer_years(frame)
        shape_design = shape.matrix if shape else None
        laplace = Laplace(
            effects, family, terms, frame[effects.used], shape_design=shape_design, smooths=smooths
        )
        held = {key: value for key, value in held.items() if key in laplace.keys}
        try:
            optimum = search.maximise(laplace, held)
        except linalg.LinAlgError:
            raise laplace.failure("its Hessian is not positive definite") from None

        self.parameters = optimum.mode.parameters
        self.restricted_likelihood = -optimum.mode.objective
        self.steps = optimum.steps
        self.largest_gradient = optimum.largest_gradient
        self.at_bounds = optimum.at_bounds
        self.freedom = optimum.slopes.freedom
        self.fields = laplace.fields
        self.smooths = laplace.smooths
        self._held = list(held)
        self._information = optimum.slopes.information
        self._shape_keys = laplace.shape_keys
        self._fixed = laplace.fixed
        self._smooth_spans = laplace.smooth_spans
        self._years = laplace.years
        self._factor = optimum.mode.factor
        if optimum.mode.curvature is not None:
            self._hessian = Hessian(
                shape=self._factor.shape,
                curvature=optimum.mode.curvature,
                ridge=optimum.mode.precision.ridge,
                log_determinant=self._factor.log_determinant,
            )
        has_fields = any(term.smoothness for term in terms)
        self._latitude = float(frame["lat"].mean()) if has_fields else np.nan
        self._loose = np.zeros((len(optimum.mode.latent), 0))  # what with_trends adds to a draw
        self._set_posterior(laplace, optimum)

    def _set_posterior(self, laplace: Laplace, optimum: search.Optimum) -> None:
        """Set the posterior's centre, a multiplier of its variance, and the log-likelihood."""
        self._inflation = 1.0
        self._centre = optimum.mode.latent + optimum.slopes.shift
        self._posterior = optimum.slopes.covariance
        self.log_likelihood = self.restricted_likelihood

    def restore(self, frame: pd.DataFrame) -> None:
        """Factorise the Hessian again, for a saved model. ``frame`` has the part's fitted rows."""
        if self._hessian is None:
            return
        shape, curvature, ridge, log_determinant = self._hessian
        frame = self._with_integer_years(frame)[self.effects.used]
        with single_threaded():
            strips = [field.strip(frame) for field in self.fields]
            columns = [smooth.columns(frame) for smooth in self.smooths]
            gram = LatentDesign(shape, self.effects.matrix, strips, columns).gram(curvature)
            priors = priors_of(self.fields, self.smooths, self._smooth_spans, self.parameters)
            self._factor = Precision(priors, ridge).factor_with(gram)
        if not np.isclose(self._factor.log_determinant, log_determinant, rtol=1e-7, atol=1e-3):
            raise ModelError("its random effects do not have the covariance that they had")

    @property
    def variables(self) -> list[str]:
        names = list(self.effects.design.variables)
        names += [name for smooth in self.smooths for name in smooth.variables]
        return names + [name for term in self.terms for name in term.variables]

    @property
    def caveats(self) -> list[Caveat]:
        return [caveat for smooth in self.smooths for caveat in smooth.caveats]

    def with_trends(self, trends: Mapping[Field, Array]) -> Self:
        """Return a copy for predictions and draws, whose intercepts have the prior mean ``γm``.

        ``trends`` has ``m`` for each level. ``laplace.turnover`` gives the equations.
        """
        weighted_trends = np.zeros((len(self._centre), len(trends)))
        prior = np.zeros(len(trends))
        for at, (field, trend) in enumerate(trends.items()):
            variance = self.parameters[field.term.name, "sd"] ** 2
            weighted_trends[field.blocks[0].span, at] = trend / variance
            prior[at] = trend @ trend / variance
        shifts = self._factor.solve(weighted_trends)
        # Where the formula has this trend already, nothing is left to tell γ from, and it stays 0.
        scale = np.sqrt(np.outer(prior, prior))
        shares, axes = linalg.eigh((np.diag(prior) - weighted_trends.T @ shifts) / scale)
        is_identified = shares > _LEAST_SHARE
        root = axes[:, is_identified] / np.sqrt(np.outer(prior, shares[is_identified]))  # of var(γ)

        part = copy(self)
        part._loose = shifts @ root
        part._centre = self._centre + part._loose @ (root.T @ (weighted_trends.T @ self._centre))
        return part

    def target(self, frame: pd.DataFrame) -> PlacedTarget:
        fixed = self.effects.target(frame)
        return PlacedTarget(fixed.matrix, fixed.offset, fixed.unknown, frame)

    def moments(self, target: Target) -> tuple[Array, Array]:
        """Return the mean and variance of each row's linear predictor. An unknown mean is NaN."""
        with single_threaded():
            return self._moments_in_batches(self._moments, target)

    def _moments(self, predictor: Predictor) -> tuple[Array, Array]:
        variance = predictor.variances(self._posterior)
        mean = predictor.times(self._centre) + predictor.offset
        return mean, self._inflation * variance + predictor.kriging_variance

    def draws(self, target: Target, count: int, rng: np.random.Generator) -> Iterator[Array]:
        """Yield joint posterior draws of the linear predictor, in batches with one draw a column.

        Away from the fitted sites a draw is the kriged posterior plus the error that kriging makes
        on an independent draw from the prior (Matheron's rule).
        """
        predictor = self._predictor(target)
        for done in range(0, count, _DRAWS_AT_ONCE):
            noise = rng.standard_normal((len(self._centre), min(_DRAWS_AT_ONCE, count - done)))
            trend_noise = rng.standard_normal((self._loose.shape[1], noise.shape[1]))
            spread = self._factor.colour(noise) + self._loose @ trend_noise
            latent = self._centre[:, None] + np.sqrt(self._inflation) * spread
            prior = np.zeros_like(latent)
            eta = predictor.offset[:, None]
            for rows in predictor.fields:
                if rows.is_uncertain:
                    eta = eta + rows.field.prior_draws(rows.located, self.parameters, prior, rng)
            yield eta + predictor.times(latent - prior)

    def variances(self, target: Target, slopes: Array) -> Array:
        """Return the variances of some sums over the rows, by the delta method.

        Each column of ``slopes`` has the derivatives of one sum by the rows' linear predictors.
        """
        predictor = self._predictor(target)
        gradient = predictor.transposed_times(slopes)
        variance = self._inflation * (gradient * self._factor.solve(gradient)).sum(axis=0)
        for rows in predictor.fields:
            if rows.is_uncertain:
                error = rows.field.kriging_error(rows.located, self.parameters, slopes, gradient)
                variance += error
        return variance

    def contributions(self, frame: pd.DataFrame) -> list[Contribution]:
        """Return what each term adds to the linear predictor of the fitted rows."""
        terms = self.effects.contributions(self._centre[self._fixed])
        predictor = self._predictor(self.target(frame))
        for smooth, rows in zip(self.smooths, predictor.smooths, strict=True):
            values = rows.b_splines @ (rows.transform @ self._centre[rows.span])
            terms.append(Contribution(smooth.term.name, smooth.variables, values))
        for field, _, kriging in predictor.fields:
            name = f"{field.term.name} field" if field.term.smoothness else field.term.name
            terms.append(Contribution(name, field.term.variables, kriging.weights @ self._centre))
        return terms

    def coefficients(self) -> pd.DataFrame:
        covariance = self._inflation * self._posterior.square(self._fixed, self._fixed)
        return self.effects.table(self._centre[self._fixed], covariance)

    def shapes(self, frame: pd.DataFrame) -> Array:
        """Give the shape parameter (1 / CV²) of the gamma distribution of each row's catch."""
        if self._shape is None:
            return np.full(len(frame), self.parameters[SHAPE])
        return self._shape.shapes(frame, self._log_shape)

    def shape_coefficients(self) -> pd.DataFrame:
        assert self._shape
        last = slice(-len(self._shape_keys), None)
        covariance = np.linalg.inv(self._information.to_numpy()[last, last])
        return self._shape.coefficients(self._log_shape, covariance)

    def smooth_table(self) -> pd.DataFrame:
        """Tabulate ``term, coefficients, edf, note`` for each smooth and random intercept."""
        rows = []
        for smooth in self.smooths:
            edf = self.freedom[smooth.term.name]
            note = "limited by k" if edf > _NEARLY_ALL * len(smooth.kept) else ""
            rows.append((smooth.term.name, len(smooth.kept), edf, note))
        for field in self.fields:
            if not field.term.smoothness:
                size = sum(len(block.sites) for block in field.blocks)
                rows.append((field.term.name, size, self.freedom[field.term.name], ""))
        return pd.DataFrame(rows, columns=["term", "coefficients", "edf", "note"])

    def parameter_table(self) -> pd.DataFrame:
        """Tabulate the estimated parameters, with rough 90% intervals.

        The columns are ``effect, parameter, estimate, lower, upper, note``.
        """
        keys = list(self._information.index)
        notes = dict.fromkeys(self._held, "held") | dict.fromkeys(self.at_bounds, "at a bound")
        free = np.array([key not in notes for key in keys], dtype=bool)
        information = self._information.to_numpy()[np.ix_(free, free)]
        covariance = np.linalg.inv(information + _LEAST_INFORMATION * np.eye(free.sum()))
        error = np.full(len(keys), np.nan)
        error[free] = np.sqrt(covariance.diagonal())
        theta = search.free_scale(keys, [self.parameters[key] for key in keys])
        lower = search.natural_scale(keys, theta - _Z_90 * error)
        upper = search.natural_scale(keys, theta + _Z_90 * error)
        rows = []
        for key in keys:
            effect, kind = key
            if kind in (SHAPE_RATIO, SMOOTHING):
                continue  # they mean nothing without their own scaled columns
            value = self.parameters[key]
            rows.append((effect or "all", kind, value, lower[key], upper[key], notes.get(key, "")))
            if kind == "range_km":
                meridian = self.north_south_km(effect)
                rows.append((effect, "north_south_km", meridian, np.nan, np.nan, "derived"))
        columns = ["effect", "parameter", "estimate", "lower", "upper", "note"]
        return pd.DataFrame(rows, columns=columns)

    def north_south_km(self, effect: str) -> float:
        range_km = self.parameters[effect, "range_km"]
        return north_south_range(range_km, self.parameters[ANISOTROPY], self._latitude)

    @property
    def _log_shape(self) -> Array:
        return np.log([self.parameters[key] for key in self._shape_keys])

    @cached_property
    def _posterior(self) -> Arrow:
        with single_threaded():
            return self._factor.inverse()

    def _moments_in_batches(
        self, moments: Callable[[Predictor], tuple[Array, Array]], target: Target
    ) -> tuple[Array, Array]:
        """Call ``moments`` on batches of rows, so that no batch has too many new sites to krige."""
        assert isinstance(target, PlacedTarget)
        places = self._locate(target)
        for field, located in zip(self.fields, places, strict=True):
            if len(located.sites) - len(field.sites) > _NEW_SITES_AT_ONCE:
                mean = np.empty(len(target.offset))
                variance = np.empty(len(target.offset))
                for rows in np.array_split(np.argsort(located.strip.patch), 2):
                    mean[rows], variance[rows] = self._moments_in_batches(
                        moments, target.subset(rows)
                    )
                return mean, variance
        return moments(self._predictor(target, places))

    def _locate(self, target: PlacedTarget) -> list[Located]:
        frame = self._with_integer_years(target.frame)
        return [field.locate(frame) for field in self.fields]

    def _predictor(self, target: Target, places: list[Located] | None = None) -> Predictor:
        """Build the linear predictor of new rows from the fixed effects, fields and smooths."""
        assert isinstance(target, PlacedTarget)
        size = len(self._centre)
        fields = []
        for field, located in zip(self.fields, places or self._locate(target), strict=True):
            kriging = field.kriging(located, self.parameters, size)
            fields.append(FieldRows(field, located, kriging))
        smooths = []
        for smooth, span in zip(self.smooths, self._smooth_spans, strict=True):
            strip, transform = smooth.columns(target.frame)
            smooths.append(SmoothRows(span, strip.matrix(len(transform)), transform))
        offset = np.where(target.unknown == "", target.offset, np.nan)
        on_fixed = sparse.eye_array(target.matrix.shape[1], size, k=self._fixed.start, format="csr")
        return Predictor(
            matrix=sparse.hstack([target.matrix, *(f.kriging.on_sites for f in fields)], "csr"),
            on_latent=sparse.vstack([on_fixed, *(f.kriging.on_latent for f in fields)], "csr"),
            offset=offset,
            fields=fields,
            smooths=smooths,
        )

    def _with_integer_years(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Return the rows as a plain DataFrame, with ``year`` as integers if a term needs it."""
        frame = plain(pd.DataFrame(frame))
        if any("year" in term.by for term in self.terms):
            check_columns(frame, ["year"], "a yearly effect")
            year = pd.to_numeric(frame["year"], errors="coerce")
            if not (year % 1 == 0).all() or year.max() - year.min() > _MOST_YEARS:
                raise InputError('The column "year" must hold whole years, such as 2007.')
            frame = frame.assign(year=year.astype("int64"))
        return frame
