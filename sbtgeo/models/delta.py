"""The two-part model of catch: whether there was any, and how much if so.

This is the delta-GLM (Lo, Jacobson and Squire, 1992; Stefánsson, 1996)::

    E[catch] = expit(X₁β₁) · exp(X₂β₂ + offset)

For the log-normal family, σ²/2 is added inside the exponential, unless that correction is off.

Draws come from the Bayesian bootstrap (Rubin, 1981), which refits the model with random exponential
weights. A part with smooths or random intercepts draws from its posterior instead.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sbtgeo import limits
from sbtgeo.caveats import Caveat, Weight
from sbtgeo.errors import InputError, warn
from sbtgeo.geo.columns import plain
from sbtgeo.models.checks import check_columns
from sbtgeo.models.combining import combined, drawn_catch
from sbtgeo.models.formula.design import Design
from sbtgeo.models.formula.smooths.terms import read_terms
from sbtgeo.models.glm.bootstrap import Refits
from sbtgeo.models.glm.dispersion import ShapeDesign, VaryingGamma
from sbtgeo.models.glm.families import POSITIVE_FAMILIES, Binomial, Family, Vector
from sbtgeo.models.glm.fixed_effects import FixedEffects, Target
from sbtgeo.models.glm.part import ENGINES, GLM
from sbtgeo.models.laplace.penalised import PenalisedGLM
from sbtgeo.models.spatial.fields import Term
from sbtgeo.models.two_part import TwoPartModel
from sbtgeo.parallel import map_tasks, single_threaded

_BATCH = 10  # replicates sent to a worker at a time


class DeltaGLM(TwoPartModel[GLM | PenalisedGLM]):
    """A logistic model of presence times a log-link model of positive catch.

    ``E[catch] = expit(X₁β₁) · exp(X₂β₂ + offset)``, in the units of the response.

    Parameters
    ----------
    presence, positive : str
        Right-hand sides as R writes them, such as ``"C(year) + s(month) + (1 | vessel)"``.
        Smoothness and variances are estimated by REML. Formulas run as Python, so use only those
        that you trust.
    offset : str, optional
        Added to the log of the positive catch, such as ``"log(hooks)"``.
    family : {"gamma", "gaussian", "lognormal"}
        Of the positive catches.
    engine : {"newton", "statsmodels"}
        The second is a slow, independent check.
    bias_correction : bool
        Whether the positive part predicts the mean catch. It then averages over its random
        intercepts, and the log-normal family gives ``exp(mu + s²/2)``. Without, it predicts at the
        mode of the intercepts as mgcv does, and the log-normal median. Totals are then too low.
    clusters : sequence of str
        ``draws`` refits with one exponential weight for each combination of these columns, or for
        each row (Rubin's Bayesian bootstrap), so no level is ever lost. The intervals of
        ``effects`` allow for the same clusters. With smooths or random intercepts, write
        ``(1 | trip)`` instead.
    dispersion : str, optional
        A formula for the log of the gamma shape, as glmmTMB's ``dispformula``.

    Examples
    --------
    >>> sets = pd.DataFrame({"flag": list("AAAABBBB"), "kg": [0, 0, 10, 30, 0, 4, 5, 6]})
    >>> model = DeltaGLM(presence="C(flag)", positive="C(flag)").fit(sets, response="kg")
    >>> model.predict(pd.DataFrame({"flag": ["A", "B"]})).round(6)
       probability  positive  expected
    0         0.50      20.0     10.00
    1         0.75       5.0      3.75
    """

    def __init__(
        self,
        presence: str,
        positive: str,
        offset: str | None = None,
        family: str = "gamma",
        engine: str = "newton",
        bias_correction: bool = True,
        clusters: Sequence[str] = (),
        dispersion: str | None = None,
    ) -> None:
        limits.check_choice("family", family, POSITIVE_FAMILIES)
        limits.check_choice("engine", engine, ENGINES)
        if dispersion and (family, engine) != ("gamma", "newton"):
            raise InputError("dispersion needs the gamma family and the newton engine.")
        if not bias_correction and family != "lognormal" and not read_terms(positive).random:
            text = (
                f"bias_correction has no effect on the {family} family without random intercepts. "
                'It acts on those, and on "lognormal".'
            )
            warn(Caveat(text, "unused_setting", Weight.NOTE))
        self.dispersion = dispersion
        self.presence = presence
        self.positive = positive
        self.offset = offset
        self.family = family
        self.engine = engine
        self.bias_correction = bias_correction
        self.clusters = [clusters] if isinstance(clusters, str) else list(clusters)

    def __repr__(self) -> str:
        return (
            f"DeltaGLM(presence={self.presence!r}, positive={self.positive!r}, "
            f"offset={self.offset!r}, family={self.family!r}"
            + (f", dispersion={self.dispersion!r})" if self.dispersion else ")")
        )

    def _fit(self, frame: pd.DataFrame, catch: Vector) -> None:
        self._check_penalised_settings()
        check_columns(frame, self.clusters, "the bootstrap")
        caught = catch > 0
        family = POSITIVE_FAMILIES[self.family]
        with single_threaded():
            presence = self._fit_part(Binomial(), frame, caught.astype(float))
            positive = self._fit_part(family, frame[caught], catch[caught])
        self.presence_ = presence
        self.positive_ = positive
        cluster = np.arange(len(frame))
        if self.clusters:
            cluster = plain(frame[self.clusters]).groupby(self.clusters).ngroup().to_numpy()
        self._clusters = [cluster, cluster[caught]]

    def _check_penalised_settings(self) -> None:
        if not any(read_terms(each).is_penalised for each in (self.presence, self.positive)):
            return
        unsupported = "is not supported with smooths or random intercepts"
        if self.clusters:
            groups = ":".join(self.clusters)
            raise InputError(f"clusters {unsupported}. Add (1 | {groups}) to the formulas instead.")
        if self.engine != "newton":
            raise InputError(f'engine="{self.engine}" {unsupported}. Leave it out.')
        if self.family == "gaussian" and read_terms(self.positive).is_penalised:
            raise InputError(f'family="gaussian" {unsupported}. Use "gamma" or "lognormal".')

    def _fit_part(self, family: Family, frame: pd.DataFrame, y: Vector) -> GLM | PenalisedGLM:
        is_presence = isinstance(family, Binomial)
        terms = read_terms(self.presence if is_presence else self.positive)
        design = Design(terms.fixed, None if is_presence else self.offset, frame)
        shape = ShapeDesign(self.dispersion, frame) if self.dispersion and not is_presence else None
        effects = FixedEffects(design, y, family) if terms.is_penalised else None
        if effects and is_presence and len(np.unique(effects.y)) < 2:
            text = (
                "The presence part has no smooths or random intercepts to estimate, because its "
                "other terms already say which rows had a catch, or every row had one."
            )
            warn(Caveat(text, "presence_is_settled", Weight.NOTE))
        elif effects:
            random = [Term.intercepts(groups) for groups in terms.random]
            return PenalisedGLM(
                effects,
                family,
                random,
                frame,
                held={},
                shape=shape,
                smooths=terms.smooths,
                bias_correction=self.bias_correction,
            )
        if shape:
            return VaryingGamma(design, y, shape)
        return GLM(design, y, family, engine=self.engine, bias_correction=self.bias_correction)

    @property
    def deviance_(self) -> dict[str, float]:
        """Return the deviance of each part, as R reports it."""
        return {name: part.deviance for name, part in self._parts.items()}

    @property
    def shape_(self) -> float:
        """Return the gamma shape or, for another family, one over the variance.

        If the shape varies between rows, this is its geometric mean.
        """
        return 1 / self._parts["positive"].scale

    @property
    def aic_(self) -> float:
        """Return the AIC at the maximum-likelihood shape or variance, so that families compare.

        With smooths or random intercepts it is the conditional AIC, which counts their effective
        degrees of freedom.
        """
        parameters = sum(part.parameter_count for part in self._parts.values())
        return float(2 * parameters - 2 * self.log_likelihood_)

    def _predict(self, targets: Sequence[Target]) -> dict[str, Vector]:
        return combined(self.presence_.predict(targets[0]), self.positive_.predict(targets[1]))

    def _distribution(
        self, frame: pd.DataFrame, targets: Sequence[Target], y: Vector, rng: np.random.Generator
    ) -> tuple[Vector, Vector]:
        scale = self._dispersions(frame, self.positive_.scale)
        return self.presence_.predict(targets[0]), self.positive_.cdf(targets[1], y, scale)

    def _dispersions(self, frame: pd.DataFrame, constant: float) -> Vector | float:
        part = self.positive_
        if self.dispersion and isinstance(part, VaryingGamma | PenalisedGLM):
            return 1 / part.shapes(frame)
        return constant

    def _variances(self, targets: Sequence[Target], slopes: Sequence[Vector]) -> Vector:
        """Return the variances of sums over the rows, allowing for any clusters.

        With ``G`` clusters, this is the sandwich estimate,
        ``G/(G − 1) · Σ (a cluster's influence)²``. A cluster's influences on the two parts are
        added first, because it moves both at once.
        """
        if not self.clusters:
            return super()._variances(targets, slopes)
        count = self._clusters[0].max() + 1
        influences = np.zeros((count, slopes[0].shape[1]))
        for at, part in enumerate(self._parts.values()):
            assert isinstance(part, GLM)
            np.add.at(influences, self._clusters[at], part.influences(targets[at], slopes[at]))
        correction = count / (count - 1) if count > 1 else np.nan
        return correction * np.square(influences).sum(axis=0)

    def _statistics(self) -> dict[str, float]:
        deviances = {f"Deviance, {name}": value for name, value in self.deviance_.items()}
        return {**deviances, "Shape": self.shape_, "AIC": self.aic_}

    def _draws(
        self,
        frame: pd.DataFrame,
        targets: Sequence[Target],
        replicates: int,
        seed: int,
        chance: bool,
    ) -> NDArray[np.float32]:
        """Draw catches by the bootstrap, or from the posterior if a part has penalised terms."""
        dispersion = self._dispersions(frame, self.positive_.dispersion) if chance else None
        parts = [Refits(part) for part in self._parts.values() if isinstance(part, GLM)]
        if len(parts) < len(targets):
            return self._posterior_draws(targets, replicates, seed, dispersion)
        draw_batch = _Batch(parts, targets, self._clusters, dispersion)
        seeds = np.random.SeedSequence(seed).spawn(replicates)
        batches = [seeds[first : first + _BATCH] for first in range(0, replicates, _BATCH)]
        return np.vstack(map_tasks(draw_batch, batches, "Bootstrap"))

    def _posterior_draws(
        self, targets: Sequence[Target], count: int, seed: int, dispersion: Vector | float | None
    ) -> NDArray[np.float32]:
        """Draw catches when at least one part has smooths or random intercepts.

        Such a part draws from its posterior (Wood, 2017, section 6.10). A plain part is
        bootstrapped.
        """
        for_presence, for_positive, rng = np.random.default_rng(seed).spawn(3)
        probabilities = _mean_draws(self.presence_, targets[0], count, for_presence)
        positives = _mean_draws(self.positive_, targets[1], count, for_positive)
        draws = np.empty((count, len(targets[0].offset)), dtype=np.float32)
        with single_threaded():
            for draw, probability, positive in zip(draws, probabilities, positives, strict=True):
                draw[:] = drawn_catch(probability, positive, self.positive_.family, dispersion, rng)
        return draws


def _mean_draws(
    part: GLM | PenalisedGLM, target: Target, count: int, rng: np.random.Generator
) -> Iterator[Vector]:
    if isinstance(part, PenalisedGLM):
        yield from part.mean_draws(target, count, rng)
        return
    refits = Refits(part)
    for _ in range(count):
        yield refits.predict(target, rng.exponential(size=len(part.weights)))


@dataclass(frozen=True)
class _Batch:
    """One batch of the bootstrap. Each sequence holds the presence part, then the positive part."""

    parts: Sequence[Refits]
    targets: Sequence[Target]
    clusters: Sequence[NDArray[np.intp]]
    dispersion: Vector | float | None  # of each row's own catch, if that is drawn too

    def __call__(self, seeds: list[np.random.SeedSequence]) -> NDArray[np.float32]:
        return np.array([self._replicate(seed) for seed in seeds], dtype=np.float32)

    def _replicate(self, seed: np.random.SeedSequence) -> Vector:
        rng = np.random.default_rng(seed)
        # Exponential weights keep every row in the fit, so no replicate loses a level.
        weights = rng.exponential(size=self.clusters[0].max() + 1)
        probability = self.parts[0].predict(self.targets[0], weights[self.clusters[0]])
        positive = self.parts[1].predict(self.targets[1], weights[self.clusters[1]])
        return drawn_catch(
            probability, positive, self.parts[1].problem.family, self.dispersion, rng
        )
