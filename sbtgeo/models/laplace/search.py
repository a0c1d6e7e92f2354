"""Maximise the marginal likelihood over variances, ranges, correlation, smoothness and shape.

It is Newton's method within bounds. The curvature is the average information of Gilmour, Thompson
and Cullis (1995), corrected by the latest gradients, so that about ten steps are enough.

Each step ``s`` minimises ``gᵀs + ½ sᵀBs`` within the bounds, for the gradient ``g`` and the
curvature ``B``. The correction is the BFGS update (Nocedal and Wright, 2006, chapter 6).
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import linalg, optimize

from sbtgeo.errors import ModelError
from sbtgeo.models.laplace.block_cholesky import Array
from sbtgeo.models.laplace.likelihood import Laplace, Mode, Slopes
from sbtgeo.models.laplace.prior import SMOOTHING
from sbtgeo.models.laplace.working import WorkingModel
from sbtgeo.models.spatial.fields import SHAPE, SHAPE_RATIO, Key, Parameters


class Range(NamedTuple):
    lowest: float
    start: float
    highest: float
    longest_step: float = 1.0  # on the scale of the search, so 1 is a factor of e


RANGES = {
    "sd": Range(0.01, 0.7, 30.0),
    "range_km": Range(1.0, 3000.0, 40_000.0),
    "anisotropy": Range(0.2, 2.5, 50.0),
    "correlation": Range(-0.95, 0.5, 0.995),
    "shape": Range(0.02, 1.0, 1000.0),
    SHAPE_RATIO: Range(0.01, 1.0, 100.0),
    # λ is one over the prior variance of the smoothest curve. The start is on the wiggly side,
    # because the likelihood is flat where a smooth has become a line.
    SMOOTHING: Range(1e-9, 0.1, 1e10, longest_step=2.0),
}
TOLERANCE = 0.002  # log-likelihood that another step is expected to gain
MAX_STEPS = 80
_SHORTEST_KM = 300.0  # of an estimated range, unless the sites lie closer than this
_RIDGE = 0.05  # curvature for a parameter that the data say nothing about
_SMOOTHING_RIDGE = 0.002  # less, so that a smooth that should be a line gets all the way there
_AT_BOUND = 0.05  # on the scale of the search, so within 5%
_BACKTRACKS = 8  # of a step that does not gain, each to a third
_BFGS_MEMORY = 5  # gradients that correct the curvature
_LOCAL = 20  # a step with dθᵀ curvature dθ above this went too far to speak of the curvature here
_LEAST_CURVATURE = 0.1  # of what the curvature expects; an update with less could make it singular
_MANY_ROWS = 200_000
_ROWS_PER_EFFECT = 30
_FAILURES = (ModelError, linalg.LinAlgError)


class Optimum(NamedTuple):
    mode: Mode
    slopes: Slopes
    steps: int
    largest_gradient: float  # among parameters that are not at a bound
    at_bounds: list[Key]


def free_scale(keys: Sequence[Key], values: Sequence[float]) -> Array:
    """Transform parameters for the search: the inverse tanh of a correlation, else the log."""
    pairs = zip(keys, values, strict=True)
    return np.array(
        [np.arctanh(v) if kind == "correlation" else np.log(v) for (_, kind), v in pairs]
    )


def natural_scale(keys: Sequence[Key], free: Array) -> dict[Key, float]:
    pairs = zip(keys, free, strict=True)
    return {key: float(np.tanh(v) if key[1] == "correlation" else np.exp(v)) for key, v in pairs}


def maximise(laplace: Laplace, held: Parameters) -> Optimum:
    """Estimate every parameter but those that are ``held``."""
    start = {key: RANGES[key[1]].start for key in laplace.keys} | dict(held)
    if _is_worth_working_model(laplace):
        with suppress(*_FAILURES):  # the plain start is slower, but safe
            return _newton(laplace, _start_from_working_model(laplace, start, held), held)
    return _newton(laplace, laplace.mode(start), held)


def _is_worth_working_model(laplace: Laplace) -> bool:
    """Say whether the passes over the rows are most of the cost of a step.

    With Matérn fields they are so only in a large logbook. Otherwise factorising costs more.
    """
    if any(field.term.smoothness for field in laplace.fields):
        return len(laplace.y) >= max(_MANY_ROWS, _ROWS_PER_EFFECT * len(laplace.start))
    return bool(laplace.smooths)


def _start_from_working_model(laplace: Laplace, start: Parameters, held: Parameters) -> Mode:
    """Find a better starting point by optimising the working model, which needs no rows."""
    latent = laplace.approach_mode(start)
    shapes = {key: start[key] for key in laplace.shape_keys}
    if shapes and SHAPE not in held:
        likeliest = 1 / laplace.family.likeliest_scale(laplace.y, laplace.eta(latent))
        shapes[SHAPE] = float(np.clip(likeliest, RANGES["shape"].lowest, RANGES["shape"].highest))
    working = WorkingModel(laplace, latent, laplace.shapes(shapes))
    best = _newton(working, working.mode({**start, **shapes}), {**held, **shapes}).mode
    # The working model's effects are one Newton step, which overshoots where catches are skewed.
    latent = min(latent, best.latent, key=partial(laplace.penalised_loss, best.parameters))
    return laplace.mode(best.parameters, near=replace(best, latent=latent))


def _newton(model: Laplace | WorkingModel, mode: Mode, held: Parameters) -> Optimum:
    """Minimise the objective over the free parameters, by Newton's method within bounds."""
    keys = [key for key in model.keys if key not in held]
    free = [model.keys.index(key) for key in keys]
    lowest, highest = _bounds(model, keys)
    longest = np.array([RANGES[kind].longest_step for _, kind in keys])
    ridge = np.diag([_SMOOTHING_RIDGE if kind == SMOOTHING else _RIDGE for _, kind in keys])
    theta = free_scale(keys, [mode.parameters[key] for key in keys])
    history: list[tuple[Array, Array]] = []
    for steps in range(MAX_STEPS):
        slopes = model.slopes(mode)
        gradient = np.array([slopes.gradient[key] for key in keys])
        history.append((theta, gradient))
        information = slopes.information.to_numpy()[np.ix_(free, free)]
        curvature = _bfgs_update(information + ridge, history[-_BFGS_MEMORY:])
        down = (lowest - theta).clip(-longest, 0)
        up = (highest - theta).clip(0, longest)
        step = _best_step(curvature, gradient, down, up)

        expected_gain = -(gradient @ step + step @ curvature @ step / 2)
        if expected_gain < TOLERANCE:
            is_at_bound = (theta < lowest + _AT_BOUND) | (theta > highest - _AT_BOUND)
            return Optimum(
                mode=mode,
                slopes=slopes,
                steps=steps,
                largest_gradient=float(abs(gradient[~is_at_bound]).max(initial=0)),
                at_bounds=[keys[at] for at in np.flatnonzero(is_at_bound)],
            )
        for _ in range(_BACKTRACKS):
            with suppress(*_FAILURES):  # a step that is too long may have no mode to be found
                trial = model.mode({**held, **natural_scale(keys, theta + step)}, near=mode)
                if trial.objective < mode.objective:
                    break
            step = step / 3
        else:
            raise model.failure("no step improves the likelihood")
        theta = theta + step
        mode = trial
    raise model.failure(f"it was still improving after {MAX_STEPS} steps")


def _bounds(model: Laplace | WorkingModel, keys: list[Key]) -> tuple[Array, Array]:
    lowest = free_scale(keys, [RANGES[kind].lowest for _, kind in keys])
    highest = free_scale(keys, [RANGES[kind].highest for _, kind in keys])
    spacing = min([_SHORTEST_KM, *(field.spacing_km for field in model.fields)])
    lowest[[kind == "range_km" for _, kind in keys]] = np.log(max(spacing, 1))
    return lowest, highest


def _bfgs_update(curvature: Array, history: list[tuple[Array, Array]]) -> Array:
    """Apply a BFGS update to the curvature for each recent step.

    If a step ``s`` changed the gradient by ``y``, the update is ``B + yyᵀ/sᵀy − Bs(Bs)ᵀ/sᵀBs``.
    """
    for (start, before), (end, after) in pairwise(history):
        step = end - start
        change = after - before
        expected_change = curvature @ step
        if (
            step @ expected_change < _LOCAL
            and step @ change > _LEAST_CURVATURE * step @ expected_change
        ):
            curvature = curvature + np.outer(change, change) / (step @ change)
            curvature -= np.outer(expected_change, expected_change) / (step @ expected_change)
    return curvature


def _best_step(curvature: Array, gradient: Array, down: Array, up: Array) -> Array:
    """Find the step that minimises the quadratic model within bounds, by bounded least squares."""
    if not len(gradient):
        return gradient
    root = linalg.cholesky(curvature)
    target = -linalg.solve_triangular(root, gradient, trans="T")
    return optimize.lsq_linear(root, target, (down, up), method="bvls").x
