"""Minimise a likelihood within bounds: quasi-Newton from several starts, then Newton to finish.

The first stage is SciPy's SLSQP, a sequential quadratic programming method. The second takes Newton
steps ``x ← x − H⁻¹g``, with ``H`` from finite differences of the exact gradient ``g`` (Nocedal and
Wright, 2006).
"""

import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from sbtgeo.mse.assessment.likelihood import Likelihood

_SCALE = 0.01  # SLSQP's first step is the gradient itself, which would be far too long
_MOST_ITERATIONS = 500  # of SLSQP, from each start
_HESSIANS = 12  # the most times that the Newton finish works out a new Hessian
_STEPS_ON_ONE = 10  # Newton steps on each Hessian
_STEP = 1e-5  # of central differences
_FORWARD_STEP = 1e-7  # of forward differences
_NEAR_BOUND = 1e-6  # a parameter this close to a bound is at it
_LARGER = 20  # the unfished biomass of the second start, over that of the first
_REDRAWN = 0.4  # the share of selectivity curves that a restart draws afresh


class Minimum(NamedTuple):
    x: np.ndarray
    free: np.ndarray  # whether each parameter is clear of its bounds, or pulling away from one
    gradient: np.ndarray  # of the free parameters
    hessian: np.ndarray  # likewise


def descend(likelihood: Likelihood, starts: int, seed: int) -> list[tuple[float, np.ndarray]]:
    """Minimise from each of several starts, and return each value and its parameters.

    The second start is a far larger stock, to find out whether fishing could have had no effect.
    Other local minima come from the selectivity curves, so each later start draws some of them
    afresh and keeps the rest from the best fit so far.
    """
    table = likelihood.parameters
    random = np.random.default_rng(seed)
    bounds = table[["lowest", "highest"]].to_numpy()
    curves = np.flatnonzero(table["block"].isin(["a1", "b1", "a2", "b2"])).reshape(-1, 4)
    first = table["start"].to_numpy()
    spread = table["penalty_sd"].to_numpy() / 2

    def scaled(x: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = likelihood(x)
        return value * _SCALE, gradient * _SCALE

    reached: list[tuple[float, np.ndarray]] = []
    for start in range(starts):
        x = first.copy()
        if start == 1:
            x[table["block"] == "unfished"] += np.log(_LARGER)
        elif start > 1:
            x[curves] = best(reached)[curves]
            redrawn = random.permutation(curves)[: int(np.ceil(_REDRAWN * len(curves)))]
            x[redrawn] = random.normal(first[redrawn], spread[redrawn])
        options = {"maxiter": _MOST_ITERATIONS, "ftol": 1e-8}
        with warnings.catch_warnings():
            # Older SciPy says so when it clips a step, which tells a user nothing.
            warnings.filterwarnings("ignore", "Values in x were outside bounds")
            outcome = minimize(
                scaled, x.clip(*bounds.T), jac=True, method="SLSQP", bounds=bounds, options=options
            )
        reached.append(
            (outcome.fun / _SCALE, outcome.x) if np.isfinite(outcome.fun) else (np.inf, first)
        )
    return reached


def best(reached: list[tuple[float, np.ndarray]]) -> np.ndarray:
    return min(reached, key=lambda pair: pair[0])[1]


def polish(likelihood: Likelihood, x: np.ndarray, tolerance: float) -> Minimum:
    """Take Newton steps until the gradient is within the tolerance, or no step helps.

    Forward differences give a Hessian that is good enough to step with, at half the cost. The one
    that is returned gives the intervals, so it is from central differences.
    """
    for _ in range(_HESSIANS):
        gradient, free = _free_gradient(likelihood, x)
        if abs(gradient[free]).max() < tolerance:
            break
        steps = _FORWARD_STEP * np.eye(len(x))[free]
        changes = np.column_stack([likelihood(x + h)[1] - gradient for h in steps])
        start = Minimum(x, free, gradient[free], _symmetric(changes[free] / _FORWARD_STEP))
        if not np.isfinite(start.hessian).all():
            break
        x = _newton_steps(likelihood, start, tolerance)
        if x is start.x:
            break
    gradient, free = _free_gradient(likelihood, x)
    hessian = jacobian(lambda at: likelihood(at)[1], x, free)[free]
    return Minimum(x, free, gradient[free], _symmetric(hessian))


def _symmetric(matrix: np.ndarray) -> np.ndarray:
    return (matrix + matrix.T) / 2


def _free_gradient(likelihood: Likelihood, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    lowest, highest = likelihood.parameters[["lowest", "highest"]].to_numpy().T
    gradient = likelihood(x)[1]
    return gradient, ~(np.where(gradient > 0, x - lowest, highest - x) < _NEAR_BOUND)


def _newton_steps(likelihood: Likelihood, start: Minimum, tolerance: float) -> np.ndarray:
    """Take several Newton steps with one Hessian, which costs as much as a hundred steps."""
    bounds = likelihood.parameters[["lowest", "highest"]].to_numpy().T
    x = start.x
    eigenvalues, eigenvectors = np.linalg.eigh(start.hessian)
    for _ in range(_STEPS_ON_ONE):
        value, gradient = likelihood(x)
        if abs(gradient[start.free]).max() < tolerance:
            break
        step = np.zeros(len(x))
        # Absolute eigenvalues make the step go downhill even if the Hessian is indefinite.
        step[start.free] = -eigenvectors @ (
            eigenvectors.T @ gradient[start.free] / abs(eigenvalues).clip(1e-6)
        )
        trials = ((x + step / 2**halvings).clip(*bounds) for halvings in range(20))
        better = next((trial for trial in trials if likelihood(trial)[0] <= value + 1e-10), None)
        if better is None:
            break
        x = better
    return x


def jacobian(
    function: Callable[[np.ndarray], np.ndarray], x: np.ndarray, free: np.ndarray
) -> np.ndarray:
    """Differentiate a function by central differences along the free parameters.

    Applied to an exact gradient, this gives the Hessian.
    """
    steps = _STEP * np.eye(len(x))[free]
    return np.column_stack([function(x + h) - function(x - h) for h in steps]) / (2 * _STEP)
