"""What fitted movement implies for each release region: the time to mix, and the bias of F."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.integrate import cumulative_trapezoid
from scipy.linalg import block_diag

from sbtgeo.tags.dispersal.model import LEVEL, NUDGE, Fitted, Model
from sbtgeo.tags.dispersal.sample import sites_of
from sbtgeo.tags.dispersal.sea import Array, Sea
from sbtgeo.tags.dispersal.walk import Motion, Sites, long_run, spread
from sbtgeo.tags.tidy import DAYS_A_YEAR

MIXES, DOES_NOT = "mixes within the time observed", "does not mix within the time observed"
CANNOT_TELL = "cannot be told from these returns"
TAILS = [(1 - LEVEL) / 2, (1 + LEVEL) / 2]
_TIMES = 60


class Origins(NamedTuple):
    """Where the fish of each release region set out from."""

    released: pd.Series  # by region
    sites: Sites
    shares: Array  # by region and site


class Course(NamedTuple):
    """By draw, release region and time. The first draw is the estimate."""

    days: Array
    dissimilarity: Array
    exposure: Array  # the fishing that tagged fish meet, over that which the stock meets


def origins_of(releases: pd.DataFrame, model: Model) -> Origins:
    months, regions = 3 if model.seasons > 1 else 12, releases.groupby("region")
    parts = [sites_of(own[["lon", "lat", "date"]], model.sea.degrees, months) for _, own in regions]
    sites = Sites(*map(np.concatenate, zip(*(sites for _, sites in parts), strict=True)))
    shares = block_diag(*(np.bincount(site) / len(site) for site, _ in parts))
    return Origins(regions.size(), sites, shares)


def clouds(sea: Sea, motion: Motion, origins: Origins, days: Array) -> tuple[Array, Array]:
    """The tagged fish, and the long-run distribution, by release region, time and cell."""
    count = origins.shares.shape[1]
    site, times = np.arange(count).repeat(len(days)), np.tile(days, count)
    tagged = spread(sea, motion, origins.sites, site, times)
    settled = long_run(sea, motion, origins.sites.day_of_year[site] + times)
    shape = count, len(days), len(sea)
    one, other = (np.tensordot(origins.shares, f.reshape(shape), 1) for f in (tagged, settled))
    return one, other


def course_of(model: Model, draws: Array, origins: Origins, fishing: Array, last: float) -> Course:
    """Up to the ``last`` day. For the draws, the logs of both curves are linear in parameters."""
    days = np.linspace(0.5**0.5, last**0.5, _TIMES) ** 2

    def logs(theta: Array) -> Array:
        tagged, settled = clouds(model.sea, model.motion(theta), origins, days)
        apart = np.abs(tagged - settled).sum(axis=-1) / 2
        return np.log(np.array([apart, (tagged @ fishing) / (settled @ fishing)]) + 1e-9)

    here = logs(model.theta)
    slopes = np.array(
        [(here - logs(model.theta - nudge / 4)) * 4 / NUDGE for nudge in model.nudges()]
    )
    shifts = np.vstack([model.theta, draws]) - model.theta
    curves = np.exp((here + np.tensordot(shifts, slopes, 1)).clip(max=30))
    return Course(days, curves[:, 0], curves[:, 1])


def mixing_times(course: Course, origins: Origins, tolerance: float, observed: int) -> pd.DataFrame:
    """When each region's tags come within the tolerance for good. Blank is beyond ``observed``."""
    over = np.log(course.dissimilarity / tolerance)
    last = (np.arange(_TIMES) * (over > 0)).max(axis=-1, keepdims=True)
    ends = np.concatenate([last, np.minimum(last + 1, _TIMES - 1)], axis=-1)
    before, after = np.moveaxis(np.take_along_axis(over, ends, axis=-1), -1, 0)
    start, end = np.moveaxis(course.days[ends], -1, 0)
    days = start + (end - start) * before / np.maximum(before - after, 1e-12)
    days = np.where(before > 0, np.round(days), 0)
    days[(after > 0) | (days > observed)] = np.inf
    limits = np.quantile(days[1:], TAILS, axis=0, method="inverted_cdf") if len(days) > 1 else None
    lower, upper = np.full((2, days.shape[1]), np.nan) if limits is None else limits
    table = pd.DataFrame({"days": days[0], "lower": lower, "upper": upper})
    return (
        table.replace(np.inf, np.nan)
        .assign(
            status=np.where(np.isfinite(days[0]), MIXES, DOES_NOT),
            observed_days=observed,
            dissimilarity_then=[
                np.interp(observed, course.days, own) for own in course.dissimilarity[0]
            ],
            released=origins.released.to_numpy(),
        )
        .set_axis(origins.released.index)
        .reset_index()
    )


def f_bias(course: Course, origins: Origins, periods: Sequence[int]) -> pd.DataFrame:
    """F of the tagged fish over the stock's, less 1, in the year after each mixing period."""
    so_far = cumulative_trapezoid(course.exposure, course.days, initial=0)

    def until(day: float) -> Array:
        return so_far @ [np.interp(day, course.days, unit) for unit in np.eye(_TIMES)]

    parts = []
    for period in periods:
        start = max(period, course.days[0])
        bias = (until(period + DAYS_A_YEAR) - until(start)) / (period + DAYS_A_YEAR - start) - 1
        lower, upper = np.quantile(bias[1:], TAILS, axis=0) if len(bias) > 1 else (np.nan, np.nan)
        found = {"mixing_days": period, "bias": bias[0], "lower": lower, "upper": upper}
        parts.append(pd.DataFrame({"region": origins.released.index, **found}))
    return pd.concat(parts).sort_values(["region", "mixing_days"], ignore_index=True)


def fishing_mortality_by_cell(fitted: Fitted, sea: Sea, returned: pd.Series) -> Array:
    """F in each cell, to a constant. Each gear's fishing is scaled to explain its returns.

    ``returned`` counts the returns by gear, with those that have no position.
    """
    sample = fitted.sample
    present = np.exp(fitted.likelihood.model.log_p)
    sizes = sum(np.bincount(b.situations[b.row], b.fish, len(present)) for b in sample.blocks)
    tagged, used = sizes @ present, sample.returns["gear"].value_counts()
    if sample.fishing is not None:
        patterns, counts = sample.fishing.to_numpy(), used[sample.fishing.index].to_numpy()
    else:
        patterns = np.zeros((len(sample.blocks), len(tagged)))
        for row, block, logs in zip(
            patterns, sample.blocks, fitted.solution.log_fishing, strict=True
        ):
            row[block.cells] = np.exp(logs)
        gears = sample.returns.groupby("stratum")["gear"].agg(["first", "size"])
        counts = (gears["size"] * gears["first"].map(returned / used)).to_numpy()
    found = np.zeros(len(sea))
    found[sea.cell_at(*sample.spots.T)] = counts / (patterns @ tagged) @ patterns
    return found / found.max()
