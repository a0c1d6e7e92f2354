"""What every two-part model of catch shares: its checks, and how its parts combine."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Generic, Literal, Protocol, Self, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special

from sbtgeo import limits
from sbtgeo.errors import ModelError
from sbtgeo.models.checks import checked_response
from sbtgeo.models.effects import FixedEffects, Target
from sbtgeo.models.families import Vector

Unknown = Literal["raise", "nan"]


class CatchModel(Protocol):
    """What the non-member estimate and the validation need of a model."""

    def fit(self, frame: pd.DataFrame, response: str = "catch_kg") -> Self: ...

    def predict(self, frame: pd.DataFrame, unknown: Unknown = "raise") -> pd.DataFrame: ...

    def unpredictable(self, frame: pd.DataFrame) -> pd.Series: ...

    def draws(
        self, frame: pd.DataFrame, replicates: int, seed: int = 0, chance: bool = False
    ) -> NDArray[np.float32]: ...

    def residuals(
        self, frame: pd.DataFrame, response: str = "catch_kg", seed: int = 0
    ) -> pd.Series: ...

    @property
    def coefficients_(self) -> pd.DataFrame: ...


class FittedPart(Protocol):
    effects: FixedEffects

    @property
    def log_likelihood(self) -> float: ...

    def coefficients(self) -> pd.DataFrame: ...


Part = TypeVar("Part", bound=FittedPart)


class TwoPartModel(ABC, Generic[Part]):
    """Presence times positive catch. A subclass fits the parts and predicts from them."""

    presence_: Part
    positive_: Part

    def predict(self, frame: pd.DataFrame, unknown: Unknown = "raise") -> pd.DataFrame:
        """``probability``, ``positive`` (the mean if there is a catch) and ``expected``.

        Where the probability is zero so is ``expected``, even if ``positive`` is unknown. Any other
        row that needs an unseen or aliased level raises ``ModelError``, or with ``unknown="nan"``
        is NaN; ``unpredictable`` says why.
        """
        limits.check_choice("unknown", unknown, ("raise", "nan"))
        targets = self._targets(frame, refuse=unknown == "raise")
        return pd.DataFrame(self._predict(frame, targets), index=frame.index)

    def unpredictable(self, frame: pd.DataFrame) -> pd.Series:
        """For each row, why its expected catch cannot be known, or ``""``."""
        return pd.Series(_reasons(*self._targets(frame, refuse=False)), frame.index, dtype="str")

    def draws(
        self, frame: pd.DataFrame, replicates: int, seed: int = 0, chance: bool = False
    ) -> NDArray[np.float32]:
        """Joint draws of the expected catch: a row for each replicate, a column for each row.

        With ``chance`` they are of the catch itself: each row also draws whether it caught, and
        how much.
        """
        limits.check_range("replicates", replicates, 1, limits.BOOTSTRAP)
        return self._draws(frame, self._targets(frame, refuse=True), replicates, seed, chance)

    def residuals(
        self, frame: pd.DataFrame, response: str = "catch_kg", seed: int = 0
    ) -> pd.Series:
        """Randomised quantile residuals, which are standard normal if the model is right."""
        catch, rng = checked_response(frame, response), np.random.default_rng(seed)
        targets = self._targets(frame, refuse=False)
        probability, below = self._distribution(frame, targets, np.where(catch > 0, catch, 1), rng)
        quantile = np.where(
            catch > 0, 1 - probability * (1 - below), (1 - probability) * rng.random(len(catch))
        )
        return pd.Series(special.ndtri(quantile.clip(1e-15, 1 - 1e-15)), frame.index)

    @property
    def coefficients_(self) -> pd.DataFrame:
        """``part, term, estimate, std_error, p_value, note``."""
        return stacked({name: part.coefficients() for name, part in self._parts.items()}, "part")

    @property
    def aliased_(self) -> dict[str, list[str]]:
        """By part, the columns that are combinations of earlier ones."""
        return {name: part.effects.aliased for name, part in self._parts.items()}

    @property
    def separated_(self) -> pd.DataFrame:
        """``term, level, probability`` for levels that never, or always, had a catch."""
        return self._parts["presence"].effects.separation.table()

    @property
    def log_likelihood_(self) -> float:
        """Of both parts together."""
        return sum(part.log_likelihood for part in self._parts.values())

    @abstractmethod
    def _predict(self, frame: pd.DataFrame, targets: Sequence[Target]) -> dict[str, Vector]: ...

    @abstractmethod
    def _draws(
        self,
        frame: pd.DataFrame,
        targets: Sequence[Target],
        replicates: int,
        seed: int,
        chance: bool,
    ) -> NDArray[np.float32]: ...

    @abstractmethod
    def _distribution(
        self, frame: pd.DataFrame, targets: Sequence[Target], y: Vector, rng: np.random.Generator
    ) -> tuple[Vector, Vector]:
        """The chance of a catch, and the chance that a positive one is ``y`` or less."""

    @property
    def _parts(self) -> dict[str, Part]:
        if not hasattr(self, "presence_"):
            raise ModelError("The model has not been fitted. Call fit first.")
        return {"presence": self.presence_, "positive": self.positive_}

    def _targets(self, frame: pd.DataFrame, refuse: bool) -> list[Target]:
        targets = [part.effects.target(frame) for part in self._parts.values()]
        if refuse:
            refuse_unknown(pd.Series(_reasons(*targets), frame.index))
        return targets


def combined(probability: Vector, positive: Vector) -> dict[str, Vector]:
    expected = np.where(probability == 0, 0, probability * positive)
    return {"probability": probability, "positive": positive, "expected": expected}


def stacked(tables: dict[str, pd.DataFrame], name: str) -> pd.DataFrame:
    """Tables one below the other, with their keys as a first column."""
    return pd.concat(tables, names=[name]).reset_index(name).reset_index(drop=True)


def refuse_unknown(reasons: pd.Series) -> None:
    unknown = reasons[reasons != ""]
    if len(unknown):
        raise ModelError(
            f"Row {unknown.index[0]} cannot be predicted: {unknown.iloc[0]}. Leave out such rows "
            f'({len(unknown):,} in all; see unpredictable()), or pass unknown="nan".'
        )


def _reasons(presence: Target, positive: Target) -> NDArray[np.object_]:
    needs_positive = (positive.unknown != "") & (presence.offset > -np.inf)
    reasons = np.where(needs_positive, positive.unknown + " in the positive part", "")
    return np.where(presence.unknown != "", presence.unknown + " in the presence part", reasons)
