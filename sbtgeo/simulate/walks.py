"""Tagged fish on random walks over the globe, in continuous space, with known movement.

Fish step along great circles, and keep only the eastward or northward part of a step that would end
on land or outside their range. Each is caught at the rate of the patch that it is in, so heavy
fishing thins them there.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from sbtgeo import limits
from sbtgeo.errors import InputError
from sbtgeo.geo.land import land

_RADIUS_KM = 6371.0
_STEP_DAYS = 5
_COAST_DEGREES = 0.1
_NATURAL_MORTALITY = 0.3  # a year


@dataclass(frozen=True)
class Walks:
    """What to simulate.

    Parameters
    ----------
    diffusion : float
        D in km² a day: the variance along one axis grows by 2D a day.
    drift : sequence of (float, float)
        Km a day to the east and north: one pair, or one for each quarter.
    eastern_diffusion : float, optional
        Another D for the eastern half of the range.
    range : (float, float, float, float)
        West, south, east and north of where the fish live. East may pass 180.
    sites : sequence of (float, float)
        Longitude and latitude of the tagging grounds. Events lie up to 2° from them, in turn.
    events, fish_per_event : int
        Schools tagged, on days throughout one year, and their size.
    days : int
        How long each fish is followed.
    fishing_mortality : float
        F a year, as the mean over the range.
    fished_share : float
        The share of patches that are fished. Below 1, their F also varies about threefold.
    patch_degrees : float
        The side of a patch.
    schooling : float
        The correlation of the steps of fish from one event.
    """

    diffusion: float = 2000
    drift: Sequence[tuple[float, float]] = ((0, 0),)
    eastern_diffusion: float | None = None
    range: tuple[float, float, float, float] = (60, -50, 110, -20)
    sites: Sequence[tuple[float, float]] = ((77, -33), (94, -37))
    events: int = 40
    fish_per_event: int = 150
    days: int = 730
    fishing_mortality: float = 0.15
    fished_share: float = 1
    patch_degrees: float = 5
    schooling: float = 0

    def __post_init__(self) -> None:
        limits.check_range("The number of fish", self.events * self.fish_per_event, 1, 10_000_000)
        limits.check_range("diffusion", self.diffusion, 0, 100_000)
        limits.check_range("days", self.days, _STEP_DAYS, 36_500)
        limits.check_range("fished_share", self.fished_share, 0.01, 1)
        limits.check_range("patch_degrees", self.patch_degrees, 0.5, 30)
        limits.check_range("schooling", self.schooling, 0, 1)
        if len(self.drift) not in (1, 4):
            raise InputError("Give one drift of east and north, or one for each quarter.")


@dataclass(frozen=True)
class SimulatedWalks:
    """Tables in the layouts that the readers take.

    Attributes
    ----------
    tags : DataFrame
        A row for each fish.
    effort : DataFrame
        ``lon, lat, effort`` at the centre of each patch: its F times its water in km².
    """

    tags: pd.DataFrame
    effort: pd.DataFrame


def simulate_walks(walks: Walks | None = None, seed: int = 0) -> SimulatedWalks:
    """Release fish, let them wander, and catch some.

    Parameters
    ----------
    walks : Walks, optional
        What to simulate.
    seed : int
        For the releases, the fishing and the walks.

    Returns
    -------
    SimulatedWalks
        The tag records and the effort.

    Examples
    --------
    >>> len(simulate_walks(Walks(events=4, fish_per_event=5)).tags)
    20
    """
    walks, random = walks or Walks(), np.random.default_rng(seed)
    rates, effort = _fishing(walks, random)
    event = np.arange(walks.events).repeat(walks.fish_per_event)
    start = _release_points(walks, random)[event]
    released = random.integers(0, 365, walks.events)[event]
    end, liberty = np.full((len(event), 2), np.nan), np.full(len(event), np.nan)

    # Events are looked at on different days, so that times at liberty are not all round numbers.
    step = random.integers(1, _STEP_DAYS + 1, walks.events)[event]
    fish, place, days = np.arange(len(event)), start, np.zeros(len(event))
    for _ in range(walks.days // _STEP_DAYS):
        shared = random.standard_normal((walks.events, 2))[event[fish]]
        noise = random.standard_normal((len(fish), 2)) * np.sqrt(1 - walks.schooling)
        noise += shared * np.sqrt(walks.schooling)
        place = _moved(place, noise, step, released[fish] + days + step / 2, walks, random)
        days, years, luck = days + step, step / 365.25, random.random(len(fish))
        patch = ((place - walks.range[:2]) // walks.patch_degrees).astype(int)
        caught = luck < -np.expm1(-rates[patch[:, 0], patch[:, 1]] * years)
        end[fish[caught]], liberty[fish[caught]] = place[caught], days[caught]
        alive = ~caught & (random.random(len(fish)) < np.exp(-_NATURAL_MORTALITY * years))
        fish, place, days = fish[alive], place[alive], days[alive]
        step = np.full(len(fish), _STEP_DAYS)

    date = pd.Timestamp("2010-01-01") + pd.to_timedelta(released, "D")
    tags = pd.DataFrame(
        {
            "species": "SBT",
            "event": event,
            "release_date": date,
            "release_lon": _wrapped(start[:, 0]),
            "release_lat": start[:, 1],
            "recapture_date": date + pd.to_timedelta(liberty, "D"),
            "recapture_lon": _wrapped(end[:, 0]),
            "recapture_lat": end[:, 1],
        }
    )
    return SimulatedWalks(tags.assign(data="simulated"), effort.assign(data="simulated"))


def _moved(
    place: NDArray,
    noise: NDArray,
    days: NDArray,
    today: NDArray,
    walks: Walks,
    random: np.random.Generator,
) -> NDArray:
    middle = (walks.range[0] + walks.range[2]) / 2

    def diffusion(at: NDArray) -> NDArray:
        return np.where(
            at[:, 0] < middle, walks.diffusion, walks.eastern_diffusion or walks.diffusion
        )

    season = (today % 365.25 / 365.25 * len(walks.drift)).astype(int)
    here = diffusion(place)
    km = noise * np.sqrt(2 * here * days)[:, None] + np.array(walks.drift)[season] * days[:, None]
    there = _along_great_circles(place, km)
    taken = _is_home(there, walks)
    for along_the_shore in ([1, 0], [0, 1]):
        blocked = np.flatnonzero(~taken)
        there[blocked] = _along_great_circles(place[blocked], km[blocked] * along_the_shore)
        taken[blocked] = _is_home(there[blocked], walks)
    if walks.eastern_diffusion:
        # Metropolis's rule, without which fish would gather where they are slow.
        ratio = here / diffusion(there)
        odds = ratio * np.exp((noise**2).sum(axis=1) * (1 - ratio) / 2)
        taken &= random.random(len(place)) < odds
    return np.where(taken[:, None], there, place)


def _along_great_circles(place: NDArray, km: NDArray) -> NDArray:
    arc, heading = np.hypot(*km.T) / _RADIUS_KM, np.arctan2(*km.T)
    lat = np.radians(place[:, 1])
    sine = np.sin(lat) * np.cos(arc) + np.cos(lat) * np.sin(arc) * np.cos(heading)
    east = np.arctan2(np.sin(heading) * np.sin(arc) * np.cos(lat), np.cos(arc) - np.sin(lat) * sine)
    return np.c_[place[:, 0] + np.degrees(east), np.degrees(np.arcsin(sine))]


def _release_points(walks: Walks, random: np.random.Generator) -> NDArray:
    grounds = np.array(walks.sites, dtype=float)[np.arange(walks.events) % len(walks.sites)]
    if not _is_home(grounds, walks).all():
        raise InputError("Every site must be at sea, and within the range.")
    points = grounds + random.uniform(-2, 2, grounds.shape)
    return np.where(_is_home(points, walks)[:, None], points, grounds)


def _fishing(walks: Walks, random: np.random.Generator) -> tuple[NDArray, pd.DataFrame]:
    """F by patch, and the effort that gives it."""
    west, south, east, north = walks.range
    size = walks.patch_degrees
    corners = np.meshgrid(np.arange(west, east, size), np.arange(south, north, size), indexing="ij")
    lon, lat = (corner + size / 2 for corner in corners)
    within = (np.indices((8, 8)).reshape(2, -1).T - 3.5) * size / 8
    points = np.c_[lon.ravel(), lat.ravel()][:, None] + within
    water = _is_home(points.reshape(-1, 2), walks).reshape(*lon.shape, -1).mean(axis=-1)
    area = water * np.cos(np.radians(lat)) * (np.radians(size) * _RADIUS_KM) ** 2
    rates = np.ones(lon.shape)
    if walks.fished_share < 1:
        rates = random.lognormal(0, 0.6, lon.shape) * (
            random.random(lon.shape) < walks.fished_share
        )
    rates *= walks.fishing_mortality / np.average(rates, weights=area)
    effort = {"lon": _wrapped(lon.ravel()), "lat": lat.ravel(), "effort": (rates * area).ravel()}
    return rates, pd.DataFrame(effort).query("effort > 0").reset_index(drop=True)


def _is_home(place: NDArray, walks: Walks) -> NDArray[np.bool_]:
    inside = ((place > walks.range[:2]) & (place < walks.range[2:])).all(axis=1)
    west, south, east, north = walks.range
    is_land = _land(west, south, east, north)
    pixel = (
        ((place - (west, south)) / _COAST_DEGREES).astype(int).clip(0, np.array(is_land.shape) - 1)
    )
    return inside & ~is_land[pixel[:, 0], pixel[:, 1]]


def _wrapped(lon: NDArray) -> NDArray:
    return (lon + 180) % 360 - 180


@cache
def _land(west: float, south: float, east: float, north: float) -> NDArray[np.bool_]:
    lon, lat = (
        np.arange(a + _COAST_DEGREES / 2, b, _COAST_DEGREES)
        for a, b in ((west, east), (south, north))
    )
    whole = shapely.multipolygons(shapely.get_parts(land().geometry.to_numpy()))
    return shapely.contains_xy(whole, _wrapped(lon)[:, np.newaxis], lat)
