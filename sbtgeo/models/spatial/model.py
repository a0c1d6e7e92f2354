"""The spatio-temporal delta-GLM as users meet it."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special

from sbtgeo import limits
from sbtgeo.errors import InputError
from sbtgeo.models.checks import check_columns, checked_response
from sbtgeo.models.design import Design
from sbtgeo.models.effects import FixedEffects, Target
from sbtgeo.models.families import Binomial, Gamma, Vector
from sbtgeo.models.spatial.covariance import SMOOTHNESS
from sbtgeo.models.spatial.fields import SHAPE, Key, Term
from sbtgeo.models.spatial.part import SpatialPart
from sbtgeo.models.spatial.search import RANGES
from sbtgeo.models.two_part import TwoPartModel, combined, stacked
from sbtgeo.parallel import map_tasks, single_threaded

_NAMED_FIELDS = {"fixed": (), "yearly": ("year",), "seasonal": ("quarter",)}
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(60)


class SpatialDeltaGLM(TwoPartModel[SpatialPart]):
    """``DeltaGLM`` with random fields in both parts, and a gamma positive part.

    ``η = Xβ + ω(s) + ε(s, year) + ξ(s, quarter)``. ``fields`` chooses among ``"fixed"`` (ω),
    ``"yearly"`` (ε, AR(1) in time) and ``"seasonal"`` (ξ); any other column name, such as
    ``"flag"``, adds one field for each of its levels. Each is Matérn on the globe. ``random`` adds
    independent intercepts, such as ``"flag:area"``. The table needs ``lon, lat`` (a few hundred
    distinct positions, such as cell centres), and ``year`` and ``month`` or ``quarter`` as used.

    Variances, ranges, anisotropy, correlation and shape are estimated; ``hold`` fixes some instead,
    as in ``{"anisotropy": 1, "yearly correlation": 0}``.

    ``predict`` averages over the fields, and adds ``log_sd``, the uncertainty of ``positive`` on
    the log scale. ``draws`` are from the joint posterior of all effects.
    """

    def __init__(
        self,
        presence: str,
        positive: str,
        offset: str | None = None,
        fields: Sequence[str] = ("fixed", "yearly", "seasonal"),
        random: Sequence[str] = (),
        smoothness: float = 1.5,
        hold: Mapping[str, float] | None = None,
    ) -> None:
        if smoothness not in SMOOTHNESS:
            raise InputError(f"smoothness is {smoothness}; give 0.5, 1.5 or 2.5.")
        self.presence, self.positive, self.offset = presence, positive, offset
        self.fields, self.random = (
            list(dict.fromkeys([names] if isinstance(names, str) else names))
            for names in (fields, random)
        )
        self.smoothness, self.hold = smoothness, dict(hold or {})
        self._held()

    def __repr__(self) -> str:
        return (
            f"SpatialDeltaGLM(presence={self.presence!r}, positive={self.positive!r}, "
            f"offset={self.offset!r}, fields={self.fields}, random={self.random}, "
            f"smoothness={self.smoothness})"
        )

    def fit(self, frame: pd.DataFrame, response: str = "catch_kg") -> Self:
        """Fit both parts, side by side if joblib has workers, or raise ``ModelError``."""
        catch = checked_response(frame, response)
        frame, caught = self._completed(frame), catch > 0
        parts = [
            (self.presence, None, Binomial(), frame, caught.astype(float)),
            (self.positive, self.offset, Gamma(), frame[caught], catch[caught]),
        ]
        tasks = [(*task, self._terms(), self._held()) for task in parts]
        self.presence_, self.positive_ = map_tasks(_fit_part, tasks, "Estimating the fields")
        return self

    @property
    def parameters_(self) -> pd.DataFrame:
        """``part, effect, parameter, estimate, lower, upper, note``."""
        return stacked({name: part.parameter_table() for name, part in self._parts.items()}, "part")

    @property
    def convergence_(self) -> pd.DataFrame:
        """``part, steps, largest_gradient, log_likelihood``."""
        rows = [
            (name, part.steps, part.largest_gradient, part.log_likelihood)
            for name, part in self._parts.items()
        ]
        return pd.DataFrame(rows, columns=["part", "steps", "largest_gradient", "log_likelihood"])

    @property
    def shape_(self) -> float:
        """The gamma shape."""
        return self._parts["positive"].parameters[SHAPE]

    def _predict(self, frame: pd.DataFrame, targets: Sequence[Target]) -> dict[str, Vector]:
        frame = self._completed(frame)
        logit, spread = self.presence_.moments(frame, targets[0])
        at_nodes = special.expit(logit[:, None] + np.sqrt(spread)[:, None] * _NODES)
        probability = np.average(at_nodes, axis=1, weights=_WEIGHTS).clip(max=1)
        log_mean, variance = self.positive_.moments(frame, targets[1])
        return combined(probability, np.exp(log_mean + variance / 2)) | {
            "log_sd": np.sqrt(variance)
        }

    def _draws(
        self,
        frame: pd.DataFrame,
        targets: Sequence[Target],
        replicates: int,
        seed: int,
        chance: bool,
    ) -> NDArray[np.float32]:
        frame, streams, found = self._completed(frame), np.random.default_rng(seed).spawn(3), []
        with single_threaded():
            for logit, log_mean in zip(
                self.presence_.draws(frame, targets[0], replicates, streams[0]),
                self.positive_.draws(frame, targets[1], replicates, streams[1]),
                strict=True,
            ):
                probability, positive = special.expit(logit), np.exp(log_mean)
                if chance:
                    probability = streams[2].random(logit.shape) < probability
                    positive = Gamma().scatter(positive, 1 / self.shape_, streams[2])
                found.append(combined(probability, positive)["expected"].T.astype(np.float32))
        return np.vstack(found)

    def _distribution(
        self, frame: pd.DataFrame, targets: Sequence[Target], y: Vector, rng: np.random.Generator
    ) -> tuple[Vector, Vector]:
        # At one draw of the fields: their mean is too close to the data to give normal residuals.
        logit, log_mean = (
            next(part.draws(self._completed(frame), target, 1, rng))[:, 0]
            for part, target in zip(self._parts.values(), targets, strict=True)
        )
        return special.expit(logit), Gamma().cdf(y, log_mean, 1 / self.shape_)

    def _terms(self) -> list[Term]:
        terms = []
        for name in self.fields:
            by = _NAMED_FIELDS.get(name, tuple(name.split(":")))
            terms.append(Term(name, by=by, smoothness=self.smoothness, ar1=name == "yearly"))
        for name in self.random:
            columns = name.split(":")
            site = tuple(column for column in columns if column != "year") or ("year",)
            terms.append(Term(f"({name})", site, by=("year",) * ("year" in columns)))
        return terms

    def _held(self) -> dict[Key, float]:
        known: dict[str, Key] = {"anisotropy": ("", "anisotropy"), "shape": SHAPE}
        for term in self._terms():
            kinds = ["sd"] + ["range_km"] * bool(term.smoothness) + ["correlation"] * term.ar1
            known |= {f"{term.name} {kind}": (term.name, kind) for kind in kinds}
        for name, value in self.hold.items():
            limits.check_choice("A name in hold", name, known)
            limits.check_range(name, value, *RANGES[known[name][1]][::2])
        return {known[name]: value for name, value in self.hold.items()}

    def _completed(self, frame: pd.DataFrame) -> pd.DataFrame:
        """A plain DataFrame with whole years, and quarters if it has only months."""
        frame = pd.DataFrame(frame)
        if any("year" in term.by for term in self._terms()):
            check_columns(frame, ["year"], "a yearly effect")
            year = pd.to_numeric(frame["year"], errors="coerce")
            if not ((year % 1 == 0).all() and not year.max() - year.min() > 300):
                raise InputError('The column "year" must hold whole years, such as 2007.')
            frame = frame.assign(year=year.astype("int64"))
        if "quarter" not in frame and "month" in frame:
            frame = frame.assign(quarter=(frame["month"] + 2) // 3)
        return frame


def _fit_part(task: tuple[Any, ...]) -> SpatialPart:
    formula, offset, family, frame, y, terms, held = task
    effects = FixedEffects(Design(formula, offset, frame), y, family)
    return SpatialPart(effects, family, terms, frame, held)
