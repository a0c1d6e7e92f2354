"""The biology of a stock and one year of its life, for many simulations at once.

Numbers are ``[..., age]`` from age 1 to the plus group, and weights are in tonnes. Equation
numbers are those of Rademeyer and Butterworth.

It is an age-structured model, with von Bertalanffy growth, Baranov's catch equation and
Beverton–Holt recruitment (see also Quinn and Deriso, 1999). With ``B`` the spawning biomass, ``h``
the steepness, and ``B₀`` and ``R₀`` the unfished biomass and recruits::

    N(y + 1, a + 1) = N(y, a) exp(−Z),    Z = M + Σ F S
    R = 4 h R₀ B / ((1 − h) B₀ + (5h − 1) B)
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr

from sbtgeo.errors import ModelError
from sbtgeo.mse.settings import Biology, Index

_CATCH_TOLERANCE = 1e-6  # the relative change at which the solution of Baranov's equation stops
_MOST_ITERATIONS = 2000
_STEEPEST = 0.9  # keeps a Newton step finite when the stock cannot yield the catch


class Population:
    """A stock's growth, weights and mortality at age, which do not depend on any fit.

    ``edges`` are the bins' lower edges. The first and last bins are open-ended.
    """

    def __init__(self, biology: Biology, edges: np.ndarray) -> None:
        self.biology = biology
        self.mortality = np.array(biology.natural_mortality, dtype=float)
        self.ages = np.arange(1, len(self.mortality) + 1)
        widths = np.diff(edges)
        self.lengths = edges + np.append(widths, widths[-1]) / 2

        mean = biology.linf_cm * -np.expm1(-biology.k * (self.ages - biology.t0))  # B8
        spread = mean * np.linspace(*biology.length_cv, len(mean))  # B9
        below = ndtr((edges[1:] - mean[:, None]) / spread[:, None])
        self.age_length = np.diff(below, prepend=0, append=1)

        self.weight_at_length = np.zeros(len(edges))
        for curve in biology.length_weight:
            longer = self.lengths > curve.above_cm
            self.weight_at_length[longer] = curve.a * self.lengths[longer] ** curve.b / 1000
        self.mature_weight = biology.maturity * (self.age_length @ self.weight_at_length)
        self.spawning_time = biology.spawning_month / 12

        self.unfished_per_recruit = np.exp(-np.cumsum([0, *self.mortality[:-1]]))
        # The plus group holds all older ages, which sum as a geometric series.
        self.unfished_per_recruit[-1] /= -np.expm1(-self.mortality[-1])
        self.spawning_per_recruit = float(self.spawning(self.unfished_per_recruit, self.mortality))

    def spawning(self, numbers: np.ndarray, z: np.ndarray) -> np.ndarray:
        """Return the spawning biomass under the total mortality ``z`` (B5)."""
        return (numbers * np.exp(-z * self.spawning_time)) @ self.mature_weight

    def recruits(self, spawning: Any, unfished: Any) -> Any:
        """Return the expected recruits by Beverton–Holt (B4), given the unfished biomass."""
        h = self.biology.steepness
        r0 = unfished / self.spawning_per_recruit
        return 4 * h * r0 * spawning / ((1 - h) * unfished + (5 * h - 1) * spawning)

    def gear(self, at_length: np.ndarray) -> "Gear":
        """Convert selectivities ``[fleet, length]`` to selectivities at age (B7, B10)."""
        return Gear(
            at_length @ self.age_length.T, (at_length * self.weight_at_length) @ self.age_length.T
        )

    def abundance(
        self, index: Index, fleets: list[str], gear: "Gear", numbers: np.ndarray, z: np.ndarray
    ) -> np.ndarray:
        """Return the abundance to which an index is proportional (C5, C6)."""
        if index.fleet is None:
            return self.spawning(numbers, z)
        selected = gear.at_age if index.measures == "numbers" else gear.weight
        return (numbers * np.exp(-z / 2)) @ selected[fleets.index(index.fleet)]

    def fish(
        self, numbers: np.ndarray, gear: "Gear", wanted: np.ndarray, max_f: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Solve the catch equation (B6) for the tonnes ``wanted``, ``[simulation, fleet]``.

        Returns total mortality at age and the tonnes caught. A fleet falls short when it would
        need more than ``max_f`` on the age that it selects most.

        Each fleet's F is a fixed point of "catch over available biomass", which is found by
        Newton's method on one fleet at a time.
        """
        # Here simulations are columns, because NumPy is much faster along a long last axis.
        mortality = self.mortality[:, None]
        ceiling = max_f / gear.at_age.max(axis=1, keepdims=True)
        weight_times_selectivity = gear.weight * gear.at_age
        alive = np.ascontiguousarray(numbers.T)
        asked = np.ascontiguousarray(wanted.T)
        before = np.zeros_like(ceiling)  # the same for all simulations, at first
        f = np.empty_like(asked)
        caught = np.empty_like(asked)
        unconverged = np.arange(len(wanted))
        for _ in range(_MOST_ITERATIONS):
            z = mortality + gear.at_age.T @ before
            survivors = alive * np.exp(-z)
            average = (alive - survivors) / z
            available = gear.weight @ average + 1e-100
            needed = asked / available
            # The needed F rises with the fleet's own F, because fishing depletes the fish.
            slope = needed / available * (weight_times_selectivity @ ((average - survivors) / z))
            step = (needed - before) / (1 - np.minimum(slope, _STEEPEST))
            after = np.minimum(np.maximum(before + step, 0), ceiling)
            is_moving = (abs(after - before) > _CATCH_TOLERANCE * after).any(axis=0)
            before = after
            if is_moving.all():
                continue
            f[:, unconverged] = after
            caught[:, unconverged] = np.minimum(asked, ceiling * available)
            if not is_moving.any():
                return (mortality + gear.at_age.T @ f).T, caught.T
            unconverged, alive, asked, before = (
                values.compress(is_moving, axis=-1) for values in (unconverged, alive, asked, after)
            )
        raise ModelError("The catch equation has no stable solution. Lower projection.max_f.")


@dataclass(frozen=True)
class Gear:
    """Selectivity ``[fleet, age]``, alone and times the weight of the fish selected."""

    at_age: np.ndarray
    weight: np.ndarray


def next_year(numbers: np.ndarray, z: np.ndarray, recruits: np.ndarray) -> np.ndarray:
    """Age the survivors and add the recruits, to give next year's numbers (B1 to B3).

    >>> next_year(np.array([[8.0, 4.0, 2.0]]), np.log([[2, 2, 2]]), np.array([9.0]))
    array([[9., 4., 3.]])
    """
    survivors = numbers * np.exp(-z)
    older = np.empty_like(survivors)
    older[:, 0] = recruits
    older[:, 1:] = survivors[:, :-1]
    older[:, -1] += survivors[:, -1]
    return older


def double_logistic(lengths: Any, a1: Any, b1: Any, a2: Any, b2: Any, exp: Any = np.exp) -> Any:
    """Return an unscaled selectivity that rises through ``b1`` and falls through ``b2`` (B21).

    >>> float(double_logistic(50.0, 0.2, 50, 0.2, 500))
    0.5
    """
    return 1 / (1 + exp(-a1 * (lengths - b1))) / (1 + exp(a2 * (lengths - b2)))
