"""A model of movement, its maximum likelihood, and the rivals that it must beat."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sbtgeo.errors import ModelError
from sbtgeo.geo.longitudes import GEOD
from sbtgeo.tags.dispersal.choice import Likelihood, Linear, Solution
from sbtgeo.tags.dispersal.sample import Sample
from sbtgeo.tags.dispersal.sea import Array, Sea
from sbtgeo.tags.dispersal.walk import Motion, spread

LEVEL = 0.9
SLOWEST, FASTEST = 1.0, 50_000.0  # km² a day
NUDGE = 0.08  # of a parameter, for its slope
_FASTEST_DRIFT = 100.0  # km a day
_DRIFT_KM = 500.0  # a drift parameter of 1 is a speed of D over this distance
_STRAYS = 0.001  # the share of positions that may be anywhere, as errors are
_CLOSE = 1.0  # the squared length of a last step, in standard errors
_PRIOR_SD = {"diffusion": 3.0, "drift": 10.0}  # wide: they only keep a hopeless fit finite


@dataclass(frozen=True, eq=False)
class Model:
    """``theta`` is log D in each zone, then the drift east and north in each season."""

    sea: Sea
    zone: Array  # of each cell
    seasons: int  # 0 without drift, 1 or 4
    theta: Array

    @property
    def zones(self) -> int:
        return len(self.theta) - 2 * self.seasons

    def in_units(self, theta: Array) -> Array:
        """Km² a day and km a day, for one vector of parameters or for rows of them."""
        logs = theta[..., : self.zones].clip(-20, 20)
        drift = theta[..., self.zones :] * np.exp(logs.mean(axis=-1, keepdims=True)) / _DRIFT_KM
        return np.concatenate([np.exp(logs), drift.clip(-_FASTEST_DRIFT, _FASTEST_DRIFT)], axis=-1)

    def motion(self, theta: Array) -> Motion:
        diffusion, drift = np.split(self.in_units(theta), [self.zones])
        return Motion(
            diffusion[self.zone], drift.reshape(-1, 2) if self.seasons else np.zeros((1, 2))
        )

    def with_seasons(self) -> "Model":
        diffusion, drift = np.split(self.theta, [self.zones])
        return replace(self, seasons=4, theta=np.r_[diffusion, np.tile(drift, 4)])

    def with_zones(self, zone: Array) -> "Model":
        theta = np.r_[np.full(zone.max() + 1, self.theta[0]), self.theta[1:]]
        return replace(self, zone=zone, theta=theta)

    def likelihood(self, sample: Sample, centre: float) -> Likelihood:
        """Linear about ``theta``. The prior of log D is about ``centre``."""
        cells = self.sea.cell_at(*sample.spots.T)
        anywhere = self.sea.area_km2[cells] / self.sea.area_km2[cells].sum()

        def log_p(theta: Array) -> Array:
            where = sample.sites, sample.site, sample.days, cells
            chance = spread(self.sea, self.motion(theta), *where)
            # Strays are a share of the fish that are there to be caught.
            return np.log(chance + (_STRAYS * chance.sum(axis=1)[:, None] + 1e-12) * anywhere)

        here, is_diffusion = log_p(self.theta), np.arange(len(self.theta)) < self.zones
        slopes, bends = np.zeros((2, *here.shape, len(self.theta)))
        for j, nudge in enumerate(self.nudges()):
            up = log_p(self.theta + nudge) - here
            down = here - log_p(self.theta - nudge) if is_diffusion[j] else up  # drift is straight
            slopes[..., j], bends[..., j] = (up + down) / 2 / NUDGE, (up - down) / NUDGE**2
        deviation = np.where(is_diffusion, _PRIOR_SD["diffusion"], _PRIOR_SD["drift"])
        prior = centre * is_diffusion - self.theta, deviation**-2.0
        return Likelihood(sample.blocks, Linear(here, slopes, *prior, bends))

    def nudges(self) -> Array:
        return NUDGE * np.eye(len(self.theta))


@dataclass(frozen=True, eq=False)
class Fitted:
    model: Model
    sample: Sample
    likelihood: Likelihood
    solution: Solution
    fold: Array  # of each event

    @cached_property
    def held_out(self) -> Array:
        return self.likelihood.held_out(self.fold, self.solution.log_fishing)

    @cached_property
    def flatness(self) -> Array:
        """Expected over observed information. Returns that defy the model flatten its peak."""
        bent = np.tensordot(self.likelihood.residuals(self.solution), self.likelihood.model.bends)
        return 1 / (1 - bent / np.diag(self.solution.information)).clip(0.1, 2)

    def draws(self, count: int, random: np.random.Generator) -> Array:
        """Parameters from resampled events, each one Newton step from the fit to them all."""
        if not count:
            return np.empty((0, len(self.model.theta)))
        events = self.sample.events
        _, scores = self.likelihood.by_event(self.solution, events)
        covariance = np.linalg.inv(self.solution.information)
        influence = (scores - scores.mean(axis=0)) @ covariance * self.flatness
        picks = (influence[random.integers(0, events, events)] for _ in range(count))
        # The bootstrap-t, which allows for events that are few, uneven or skewed.
        ratios = np.array([own.mean(axis=0) / (own.std(axis=0) + 1e-300) for own in picks])
        shifts = -(ratios * events).clip(-10 * events**0.5, 10 * events**0.5) * influence.std(
            axis=0
        )
        # What the data say nothing about does not vary between events, yet is unknown.
        shifts *= np.maximum(np.sqrt(np.diag(covariance)) / (shifts.std(axis=0) + 1e-12), 1)
        return self.model.theta + shifts


def first_guess(sample: Sample) -> float:
    """Log D from the median squared distance, which is 4 D t log 2 in open water."""
    returns = sample.returns
    rate = returns["distance_km"] ** 2 / (4 * np.log(2) * returns["days"].clip(lower=1))
    return float(np.log(np.clip(rate.median(), 50, 10_000)))


def fit(
    model: Model,
    sample: Sample,
    fold: Array,
    fishing: list[Array] | None = None,
    first: Likelihood | None = None,
) -> Fitted:
    """Make the model linear, maximise that, and repeat. ``first`` is the start, made linear."""
    centre, weights = first_guess(sample), np.ones(sample.events)
    bounds, pace, previous = np.log([SLOWEST, FASTEST]), 1.0, np.zeros(len(model.theta))
    for _ in range(40):
        likelihood, first = first or model.likelihood(sample, centre), None
        solution = likelihood.maximise(weights, fishing)
        fitted = Fitted(model, sample, likelihood, solution, fold)
        step, fishing = solution.step * fitted.flatness, solution.log_fishing
        # In open water log p is linear in 1 / D, so that is the scale on which to step.
        step[: model.zones] = -np.log((1 - step[: model.zones]).clip(1 / 3, 3))
        pace *= 0.5 if step @ solution.information @ previous < 0 else min(1.5, 1 / pace)
        theta = model.theta + pace * step
        theta[: model.zones] = theta[: model.zones].clip(*bounds)
        previous, model = theta - model.theta, replace(model, theta=theta)
        # One D is cheap to polish, and is what is quoted. Flat regions would take long.
        errors = previous * (4 if model.zones == 1 else 1 / fitted.flatness)
        if errors @ solution.information @ errors < _CLOSE * pace:
            return replace(fitted, model=model)
    raise ModelError("The fit of movement did not converge. Try other cells, or give the effort.")


def improved(current: Fitted, richer: Model) -> tuple[Fitted, Array]:
    """The richer model if held-out events clearly favour it, and its score on each of them."""
    sample, fishing = current.sample, current.solution.log_fishing
    likelihood = richer.likelihood(sample, first_guess(sample))
    scores = likelihood.held_out(current.fold, fishing)
    gain, error = total_with_error(scores - current.held_out)
    if gain <= 2 * error:
        return current, scores
    better = fit(richer, sample, current.fold, fishing, likelihood)
    return better, better.held_out


def rivals(fitted: Fitted) -> dict[str, Array]:
    """Held-out scores of fish that mix at once, and of fish that stay near their release."""
    sample, sea = fitted.sample, fitted.model.sea
    cells = sea.cell_at(*sample.spots.T)
    even = np.tile(np.log(sea.area_km2[cells]), (len(sample.site), 1))
    starts = sample.sites.lon[:, np.newaxis], sample.sites.lat[:, np.newaxis]
    lon, lat, to_lon, to_lat = np.broadcast_arrays(*starts, *sea.centres[cells].T)
    metres = GEOD.inv(lon, lat, to_lon, to_lat)[2]
    nearness = -metres[sample.site, :, np.newaxis] / 1000 / _DRIFT_KM
    models = {
        "fully mixed": Linear(even, nearness[..., :0], np.zeros(0), np.zeros(0)),
        "stays near release": Linear(even, nearness, np.zeros(1), np.full(1, 1e-4)),
    }
    found = {}
    for name, model in models.items():
        likelihood = Likelihood(sample.blocks, model)
        start = likelihood.maximise(np.ones(sample.events)).log_fishing
        found[name] = likelihood.held_out(fitted.fold, start)
    return found


def total_with_error(by_event: Array) -> tuple[float, float]:
    return by_event.sum(), by_event.std(ddof=1) * np.sqrt(len(by_event))
