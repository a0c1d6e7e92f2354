"""Maximise the marginal likelihood over variances, ranges, correlation and shape.

Steps use the average information of Gilmour, Thompson and Cullis (1995), corrected by the latest
gradients, so that about ten are enough.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import linalg, optimize

from sbtgeo.models.spatial.arrow import Array
from sbtgeo.models.spatial.fields import Key, Parameters
from sbtgeo.models.spatial.laplace import Laplace, Mode, Slopes

# By kind of parameter: the lowest, where the search starts, and the highest.
RANGES = {
    "sd": (0.01, 0.7, 30.0),
    "range_km": (1.0, 3000.0, 40_000.0),
    "anisotropy": (0.2, 2.5, 50.0),
    "correlation": (-0.95, 0.5, 0.995),
    "shape": (0.02, 1.0, 1000.0),
    "shape_ratio": (0.01, 1.0, 100.0),
}
TOLERANCE = 0.002  # log-likelihood that another step is expected to gain
MAX_STEPS = 80
_SHORTEST_KM = 300.0  # of an estimated range, unless the sites lie closer than this
_LONGEST_STEP = 1.0
_RIDGE = 0.05  # curvature for a parameter that the data say nothing about


class Optimum(NamedTuple):
    mode: Mode
    slopes: Slopes
    steps: int
    largest_gradient: float  # among parameters that are not at a bound
    at_bounds: list[Key]


def free_scale(keys: Sequence[Key], values: Sequence[float]) -> Array:
    pairs = zip(keys, values, strict=True)
    return np.array(
        [np.arctanh(v) if kind == "correlation" else np.log(v) for (_, kind), v in pairs]
    )


def natural_scale(keys: Sequence[Key], free: Array) -> dict[Key, float]:
    pairs = zip(keys, free, strict=True)
    return {key: float(np.tanh(v) if key[1] == "correlation" else np.exp(v)) for key, v in pairs}


def maximise(laplace: Laplace, held: Parameters) -> Optimum:
    """Estimate every parameter but those that are ``held``."""
    keys = [key for key in laplace.keys if key not in held]
    lowest, theta, highest = (free_scale(keys, [RANGES[k][i] for _, k in keys]) for i in range(3))
    spacing = min([_SHORTEST_KM, *(field.spacing_km for field in laplace.fields)])
    lowest[[kind == "range_km" for _, kind in keys]] = np.log(max(spacing, 1))
    free = [laplace.keys.index(key) for key in keys]
    mode = laplace.mode({**held, **natural_scale(keys, theta)})
    history: list[tuple[Array, Array]] = []
    for steps in range(MAX_STEPS):
        slopes = laplace.slopes(mode)
        gradient = np.array([slopes.gradient[key] for key in keys])
        history.append((theta, gradient))
        curvature = _corrected(slopes.information.to_numpy()[np.ix_(free, free)], history[-5:])
        step = _best_step(curvature, gradient, lowest - theta, highest - theta)
        if -(gradient @ step + step @ curvature @ step / 2) < TOLERANCE:
            stuck = (theta < lowest + 0.05) | (theta > highest - 0.05)
            at_bounds = [key for key, is_stuck in zip(keys, stuck, strict=True) if is_stuck]
            return Optimum(mode, slopes, steps, abs(gradient[~stuck]).max(initial=0), at_bounds)
        for _ in range(8):
            trial = laplace.mode({**held, **natural_scale(keys, theta + step)}, near=mode)
            if trial.objective < mode.objective:
                break
            step = step / 3
        else:
            raise laplace.failure("no step improves the likelihood")
        theta, mode = theta + step, trial
    raise laplace.failure(f"it was still improving after {MAX_STEPS} steps")


def _corrected(information: Array, history: list[tuple[Array, Array]]) -> Array:
    """BFGS updates, for steps short enough to speak of the curvature here."""
    curvature = information + _RIDGE * np.eye(len(information))
    for (start, before), (end, after) in pairwise(history):
        step, change = end - start, after - before
        pushed = curvature @ step
        if step @ pushed < 20 and step @ change > 0.1 * step @ pushed:
            curvature += np.outer(change, change) / (step @ change)
            curvature -= np.outer(pushed, pushed) / (step @ pushed)
    return curvature


def _best_step(curvature: Array, gradient: Array, down: Array, up: Array) -> Array:
    """The minimum of the quadratic model within the bounds."""
    if not len(gradient):
        return gradient
    root = linalg.cholesky(curvature)
    target = -linalg.solve_triangular(root, gradient, trans="T")
    bounds = down.clip(-_LONGEST_STEP, 0), up.clip(0, _LONGEST_STEP)
    return optimize.lsq_linear(root, target, bounds, method="bvls").x
