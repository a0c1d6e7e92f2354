"""The two-part model of catch: whether there was any, and how much if so."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sbtgeo import limits
from sbtgeo.models.checks import check_columns, checked_response
from sbtgeo.models.design import Design
from sbtgeo.models.effects import Target
from sbtgeo.models.families import POSITIVE_FAMILIES, Binomial, Vector
from sbtgeo.models.glm import ENGINES, GLM, Problem
from sbtgeo.models.two_part import TwoPartModel, combined
from sbtgeo.parallel import map_tasks, single_threaded

_BATCH = 10  # replicates sent to a worker at a time


class DeltaGLM(TwoPartModel[GLM]):
    """A logistic model of presence times a log-link model of positive catch.

    ``E[catch] = expit(X₁β₁) · exp(X₂β₂ + offset)``, in the units of the response.

    ``presence`` and ``positive`` are right-hand sides in formulaic's syntax, with R's ``ns``.
    Formulas run as Python, so use only those that you trust. ``family`` is ``"gamma"``,
    ``"gaussian"`` or ``"lognormal"``. The log-normal mean is ``exp(mu + s²/2)``, or the median
    ``exp(mu)`` without ``bias_correction``. ``engine="statsmodels"`` is a slow, independent check.

    ``draws`` is Rubin's Bayesian bootstrap: each replicate refits with one exponential weight for
    each combination of the ``clusters`` columns (or each row), so no level is ever lost.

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
    ) -> None:
        limits.check_choice("family", family, POSITIVE_FAMILIES)
        limits.check_choice("engine", engine, ENGINES)
        self.presence, self.positive, self.offset = presence, positive, offset
        self.family, self.engine, self.bias_correction = family, engine, bias_correction
        self.clusters = [clusters] if isinstance(clusters, str) else list(clusters)

    def __repr__(self) -> str:
        return (
            f"DeltaGLM(presence={self.presence!r}, positive={self.positive!r}, "
            f"offset={self.offset!r}, family={self.family!r})"
        )

    def fit(self, frame: pd.DataFrame, response: str = "catch_kg") -> Self:
        """Fit both parts. One that does not converge raises ``ModelError``."""
        catch = checked_response(frame, response)
        check_columns(frame, self.clusters, "the bootstrap")
        frame, caught = pd.DataFrame(frame), catch > 0
        with single_threaded():
            presence = GLM(
                Design(self.presence, None, frame),
                caught.astype(float),
                Binomial(),
                engine=self.engine,
            )
            positive = GLM(
                Design(self.positive, self.offset, frame[caught]),
                catch[caught],
                POSITIVE_FAMILIES[self.family],
                engine=self.engine,
                bias_correction=self.bias_correction,
            )
        self.presence_, self.positive_ = presence, positive
        cluster = frame.groupby(self.clusters).ngroup() if self.clusters else range(len(frame))
        self._clusters = np.asarray(cluster), np.asarray(cluster)[caught]
        return self

    @property
    def deviance_(self) -> dict[str, float]:
        return {name: part.deviance for name, part in self._parts.items()}

    @property
    def shape_(self) -> float:
        """The maximum-likelihood gamma shape; for the other families, one over the variance."""
        return 1 / self._parts["positive"].scale

    @property
    def aic_(self) -> float:
        """At the maximum-likelihood shape or variance, so it compares across families."""
        parameters = sum(part.effects.rank for part in self._parts.values()) + 1
        return 2 * parameters - 2 * self.log_likelihood_

    def _predict(self, frame: pd.DataFrame, targets: Sequence[Target]) -> dict[str, Vector]:
        return combined(self.presence_.predict(targets[0]), self.positive_.predict(targets[1]))

    def _distribution(
        self, frame: pd.DataFrame, targets: Sequence[Target], y: Vector, rng: np.random.Generator
    ) -> tuple[Vector, Vector]:
        return self.presence_.predict(targets[0]), self.positive_.cdf(targets[1], y)

    def _draws(
        self,
        frame: pd.DataFrame,
        targets: Sequence[Target],
        replicates: int,
        seed: int,
        chance: bool,
    ) -> NDArray[np.float32]:
        parts = self._parts.values()
        refit = _Refit(
            [p.problem for p in parts], [p.beta for p in parts], targets, self._clusters, chance
        )
        seeds = np.random.SeedSequence(seed).spawn(replicates)
        batches = [seeds[first : first + _BATCH] for first in range(0, replicates, _BATCH)]
        return np.vstack(map_tasks(refit, batches, "Bootstrap"))


@dataclass(frozen=True)
class _Refit:
    """One batch of the bootstrap. Each sequence holds the presence part, then the positive part."""

    problems: Sequence[Problem]
    starts: Sequence[Vector]
    targets: Sequence[Target]
    clusters: Sequence[NDArray[np.intp]]
    chance: bool

    def __call__(self, seeds: list[np.random.SeedSequence]) -> NDArray[np.float32]:
        return np.array([self._replicate(seed) for seed in seeds], dtype=np.float32)

    def _replicate(self, seed: np.random.SeedSequence) -> Vector:
        rng = np.random.default_rng(seed)
        weights = rng.exponential(size=self.clusters[0].max() + 1)
        parts = zip(self.problems, self.starts, self.targets, self.clusters, strict=True)
        probability, positive = (
            problem.predict(target, problem.fit(weights[cluster], start), weights[cluster])
            for problem, start, target, cluster in parts
        )
        if self.chance:
            problem = self.problems[1]
            dispersion = problem.dispersion(self.starts[1], np.ones(len(problem.used)))
            probability = (rng.random(len(probability)) < probability).astype(float)
            positive = problem.family.scatter(positive, dispersion, rng)
        return combined(probability, positive)["expected"]
