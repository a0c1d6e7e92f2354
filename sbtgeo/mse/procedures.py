"""Management procedures: rules that turn the data so far into next year's TAC."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from sbtgeo.errors import InputError
from sbtgeo.io.settings import Checked, build, within
from sbtgeo.mse.settings import MOST_TONNES, Settings, check_name


@dataclass(frozen=True)
class Observations:
    """All that a procedure may know when it sets the TAC for ``year``.

    Arrays have a row for each simulation, and cannot be changed. Unreported catch is not here.
    """

    year: int
    previous_tac_t: np.ndarray  # [simulation]
    years: np.ndarray  # the years whose data have arrived, from the first of the assessment
    indices: Mapping[str, np.ndarray]  # [simulation, year]; NaN where a year is missing
    catch_t: np.ndarray  # [simulation, year], as reported

    def mean(self, index: str, years: int) -> np.ndarray:
        """The mean of an index over the latest years, or NaN if all of them are missing."""
        values, _ = self._latest(index, years)
        return values.mean(axis=1) if values.size else np.full(len(values), np.nan)

    def slope(self, index: str, years: int) -> np.ndarray:
        """The slope of the index's logarithm over the latest years, or NaN without two values."""
        values, when = self._latest(index, years)
        if len(when) < 2:
            return np.full(len(values), np.nan)
        centred = when - when.mean()
        return np.log(values) @ centred / (centred @ centred)

    def _latest(self, index: str, years: int) -> tuple[np.ndarray, np.ndarray]:
        if index not in self.indices:
            raise InputError(f'A procedure uses the index "{index}". Add it to projection.indices.')
        values = self.indices[index][:, -years:]
        present = ~np.isnan(values).any(axis=0)
        return values[:, present], self.years[-years:][present]


Procedure: TypeAlias = Callable[[Observations], ArrayLike]
"""Returns the TAC in tonnes: one number, or one for each simulation."""


@dataclass(frozen=True)
class ConstantCatch(Checked):
    """The same TAC in every year."""

    catch_t: float = within(0, MOST_TONNES)

    def __call__(self, data: Observations) -> np.ndarray:
        return np.full(len(data.previous_tac_t), float(self.catch_t))


@dataclass(frozen=True)
class CMP1(Checked):
    """``TAC = previous TAC × (1 + λ slope + ρ (ratio − 1))``, limited in change, then capped.

    ``slope`` is the indices' mean trend and ``ratio`` their mean level over ``targets`` (times
    ``target_scale``). Each term takes its ``up`` gain when positive and its ``down`` gain when not.

    >>> CMP1({"survey": 1.0}).tac(previous_t=1000, slope=0.1, ratio=0.8).round(6).item()
    973.0
    """

    targets: dict[str, float] = within(1e-30)
    lambda_up: float = within(0, 100, default=0.03)
    lambda_down: float = within(0, 100, default=0.15)
    rho_up: float = within(0, 100, default=0.03)
    rho_down: float = within(0, 100, default=0.15)
    max_change: float = within(0, 1, default=0.15)
    cap_t: float = within(0, MOST_TONNES, default=MOST_TONNES)
    target_scale: float = within(0.001, 1000, default=1)
    slope_years: int = within(2, 100, default=10)
    mean_years: int = within(1, 100, default=5)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.targets:
            raise InputError("targets is empty. Give a target for at least one index.")

    def __call__(self, data: Observations) -> np.ndarray:
        slopes = [data.slope(name, self.slope_years) for name in self.targets]
        ratios = [data.mean(name, self.mean_years) / goal for name, goal in self.targets.items()]
        ratio = _mean_of_known(ratios, data.year) / self.target_scale
        return self.tac(data.previous_tac_t, _mean_of_known(slopes, data.year), ratio)

    def tac(self, previous_t: ArrayLike, slope: ArrayLike, ratio: ArrayLike) -> np.ndarray:
        """The rule itself, given the combined trend and level."""
        trend, excess = np.asarray(slope), np.asarray(ratio) - 1
        change = trend * np.where(trend > 0, self.lambda_up, self.lambda_down)
        change = change + excess * np.where(excess > 0, self.rho_up, self.rho_down)
        limited = np.clip(change, -self.max_change, self.max_change)
        return np.minimum(np.asarray(previous_t) * (1 + limited), self.cap_t)


@dataclass(frozen=True)
class CMP2(CMP1):
    """`CMP1`, then a further cut when the indices are low.

    The cut grows from nothing at ``cut_from`` to ``cut`` at ``cut_full``. Below ``close_below``
    the fishery closes, and stays closed, since each TAC is a multiple of the last.
    """

    cut: float = within(0, 1, default=0.3)
    cut_from: float = within(0, 10, default=0.75)
    cut_full: float = within(0, 10, default=0.70)
    close_below: float = within(0, 10, default=0.40)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.close_below <= self.cut_full < self.cut_from:
            raise InputError("close_below, cut_full and cut_from must rise in that order.")

    def tac(self, previous_t: ArrayLike, slope: ArrayLike, ratio: ArrayLike) -> np.ndarray:
        level = np.asarray(ratio, dtype=float)
        cut = np.interp(level, [self.cut_full, self.cut_from], [self.cut, 0])
        return super().tac(previous_t, slope, ratio) * (level >= self.close_below) * (1 - cut)


_RULES: dict[str, type] = {"constant": ConstantCatch, "cmp1": CMP1, "cmp2": CMP2}


def procedures_from(settings: Settings) -> dict[str, Procedure]:
    """The procedures that a settings file describes."""
    if settings.control_rule:  # so that a slip there is reported there, even if nothing uses it
        build(CMP2, {"targets": {"": 1}} | settings.control_rule, "The settings", "control_rule")
    procedures: dict[str, Procedure] = {}
    for name, table in settings.procedures.items():
        given = dict(table)
        rule = str(given.pop("rule", ""))
        check_name(f"procedures.{name}.rule", rule, _RULES)
        fields = _RULES[rule].__dataclass_fields__  # type: ignore[attr-defined]
        shared = {key: value for key, value in settings.control_rule.items() if key in fields}
        procedures[name] = build(_RULES[rule], shared | given, "The settings", f"procedures.{name}")
        for index in getattr(procedures[name], "targets", ()):
            if index not in settings.projection.indices:
                raise InputError(
                    f'procedures.{name} has a target for "{index}". Add it to projection.indices.'
                )
    return procedures


def _mean_of_known(by_index: list[np.ndarray], year: int) -> np.ndarray:
    known = [values for values in by_index if not np.isnan(values).any()]
    if not known:
        raise InputError(
            f"The indices have too few recent values to set the TAC for {year}. Lengthen "
            "slope_years or mean_years, or add years to projection.fixed_catch_t."
        )
    return np.mean(known, axis=0)
