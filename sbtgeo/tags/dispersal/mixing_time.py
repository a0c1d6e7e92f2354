"""What fitted movement implies for each release region: the time to mix, and the bias of F."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.integrate import cumulative_trapezoid
from scipy.linalg import block_diag

from sbtgeo.tags.dispersal.evidence import CATCH, Evidence
from sbtgeo.tags.dispersal.fitting import NUDGE
from sbtgeo.tags.dispersal.model import Journeys, Model, whereabouts
from sbtgeo.tags.dispersal.pressure import Pressure, pressure
from sbtgeo.tags.dispersal.sample import sites_of
from sbtgeo.tags.dispersal.sea import Array, Sea
from sbtgeo.tags.dispersal.walk import Sites, long_run
from sbtgeo.tags.tidy import DAYS_A_YEAR

TAILS = (0.05, 0.95)  # of the 90% intervals

_TIMES = 60  # points on each curve, evenly spaced in the square root of time
_OFFSET = 0.05  # added before taking logs, which would magnify the noise in a curve near zero
_REACH = 1.5  # times are sought up to this multiple of the time observed
_IN_THE_END = 50 * DAYS_A_YEAR + np.arange(0, DAYS_A_YEAR, 30)  # days, through all seasons


class Origins(NamedTuple):
    """Where the fish of each release region set out from."""

    released: pd.Series  # by region
    grounds: Array  # of each region, as the model's parameters name them
    sites: Sites
    shares: Array  # by region and site

    def after(self, days: Array) -> Journeys:
        site = np.arange(self.shares.shape[1]).repeat(len(days))
        return Journeys(
            sites=self.sites,
            regions=self.grounds[self.shares.argmax(axis=0)],
            site=site,
            days=np.tile(days, self.shares.shape[1]),
            released=self.sites.day_of_year[site],
        )

    def pooled(self, by_journey: Array) -> Array:
        """From rows of ``after`` to region, time and cell."""
        by_site = by_journey.reshape(self.shares.shape[1], -1, by_journey.shape[-1])
        return np.tensordot(self.shares, by_site, 1)


class Clouds(NamedTuple):
    """Shares of fish by release region, time and cell."""

    tagged: Array
    stock: Array

    @property
    def dissimilarity(self) -> Array:
        """The share of tagged fish that would have to move to match the stock."""
        return np.abs(self.tagged - self.stock).sum(axis=-1) / 2

    def exposure(self, fishing: Pressure) -> Array:
        """The F that tagged fish meet, over that which the stock meets."""
        return fishing.met_by(self.tagged).sum(axis=-1) / fishing.met_by(self.stock).sum(axis=-1)


def clouds(models: Sequence[Model], origins: Origins, days: Array) -> list[Clouds]:
    journeys = origins.after(days)
    today = journeys.released + journeys.days
    return [
        Clouds(origins.pooled(tagged), origins.pooled(long_run(model.sea, model.motion, today)))
        for model, tagged in zip(models, whereabouts(models, journeys), strict=True)
    ]


@dataclass(frozen=True, eq=False)
class Outlook:
    """The course of the tagged fish under one model, in one range."""

    model: Model
    evidence: Evidence
    observed: int  # days, within which nearly all the returns came

    @classmethod
    def of(cls, model: Model, sea: Sea, evidence: Evidence, observed: int) -> "Outlook":
        if evidence.fishing_from == CATCH:
            model = model.without("drift")  # it stood for where the stock lives
        return cls(model=model.on(sea, evidence.layer), evidence=evidence, observed=observed)

    @cached_property
    def releases(self) -> pd.DataFrame:
        releases = self.evidence.releases
        return releases[self.model.sea.cell_at(releases["lon"], releases["lat"]) >= 0]

    @cached_property
    def origins(self) -> Origins:
        months = 3 if self.model.is_seasonal or "season" in self.model else 12
        regions = self.releases.groupby("region")
        degrees = self.model.sea.degrees
        parts = [
            sites_of(own["lon"], own["lat"], own["date"], degrees, months) for _, own in regions
        ]
        return Origins(
            released=regions.size(),
            grounds=regions["ground"].first().to_numpy(dtype=str),
            sites=Sites(*map(np.concatenate, zip(*(sites for _, sites in parts), strict=True))),
            shares=block_diag(*(np.bincount(site) / len(site) for site, _ in parts)),
        )

    @property
    def periods(self) -> list[int]:
        return [0, *self.evidence.rules.liberty_days]

    @cached_property
    def days(self) -> Array:
        """The times of the curves. They run a year beyond any answer, to see a seasonal relapse."""
        last = max(_REACH * self.observed, self.periods[-1]) + DAYS_A_YEAR
        return np.linspace(0.5**0.5, last**0.5, _TIMES) ** 2

    @cached_property
    def clouds(self) -> Clouds:
        return clouds([self.model], self.origins, self.days)[0]

    @cached_property
    def pressure(self) -> Pressure:
        return pressure(self.evidence, self.model.sea, self.releases, self.days, self.clouds.tagged)

    @cached_property
    def mortality(self) -> Array:
        """F by cell over all the years, where the greatest is 1."""
        total = self.pressure.by_year.sum(axis=(0, 1))
        return total / total.max()

    @cached_property
    def times(self) -> Array:
        """Each region's days to mix, which are infinite if that is not within reach."""
        return np.where(self.never, np.inf, self._days_to_mix(self.clouds.dissimilarity))

    @cached_property
    def never(self) -> Array:
        """Whether residents or homing keep each region's tags from ever mixing."""
        model = self.model
        journeys = self.origins.after(_IN_THE_END)
        if "homing" in model:
            end = clouds([model], self.origins, _IN_THE_END)[0]
        elif "residents" in model and "stay" not in model:
            stock = long_run(model.sea, model.motion, journeys.released + journeys.days)
            at_home = model.residents(journeys.sites, None)[journeys.site]
            resident, _ = model.course(journeys)
            tagged = stock + resident[:, np.newaxis] * (at_home - stock)
            end = Clouds(self.origins.pooled(tagged), self.origins.pooled(stock))
        else:
            return np.zeros(len(self.origins.released), dtype=bool)
        return end.dissimilarity.max(axis=-1) > self.evidence.rules.tolerance

    @cached_property
    def bias(self) -> Array:
        """By region and mixing period."""
        return self._bias(self.clouds.exposure(self.pressure))

    def limits(self, shifts: Array, random: np.random.Generator) -> tuple[Array, Array]:
        """The lower and upper limits of ``times`` and ``bias``, from draws about the parameters.

        The logs of the curves are taken as linear in the parameters (the delta method).
        """
        model = self.model
        nudge = NUDGE / 4
        nudged = [model.at(theta) for theta in model.theta - nudge * np.eye(len(model.theta))]
        curves = [
            (own.dissimilarity, own.exposure(self.pressure))
            for own in [self.clouds, *clouds(nudged, self.origins, self.days)]
        ]
        logs = np.log(np.array(curves) + _OFFSET)
        drawn = logs[0] + np.tensordot(shifts, (logs[0] - logs[1:]) / nudge, 1)
        dissimilarity, exposure = (np.exp(drawn.clip(max=30)) - _OFFSET).clip(min=0).swapaxes(0, 1)

        # Each gear's catchability is as uncertain as a Poisson count of its returns.
        returns = self.pressure.returns.clip(min=1)
        weights = random.gamma(returns, 1 / returns, (len(shifts), len(returns)))
        tagged = self.pressure.met_by(self.clouds.tagged) @ weights.T
        stock = self.pressure.met_by(self.clouds.stock) @ weights.T
        exposure = exposure + np.moveaxis(tagged / stock, -1, 0) - curves[0][1]
        return (
            np.quantile(self._days_to_mix(dissimilarity), TAILS, axis=0, method="inverted_cdf"),
            np.quantile(self._bias(exposure), TAILS, axis=0),
        )

    def _days_to_mix(self, dissimilarity: Array) -> Array:
        """When the curves along the last axis come within the tolerance for good."""
        over = np.log(dissimilarity.clip(min=1e-9) / self.evidence.rules.tolerance)
        last = np.where(over > 0, np.arange(_TIMES), 0).max(axis=-1, keepdims=True)
        ends = np.concatenate([last, np.minimum(last + 1, _TIMES - 1)], axis=-1)
        before, after = np.moveaxis(np.take_along_axis(over, ends, axis=-1), -1, 0)
        start, end = np.moveaxis(self.days[ends], -1, 0)
        days = start + (end - start) * before / np.maximum(before - after, 1e-12)
        days = np.where(before > 0, np.round(days), 0)
        return np.where((after > 0) | (days > self.days[-1] - DAYS_A_YEAR), np.inf, days)

    def _bias(self, exposure: Array) -> Array:
        """The mean of the exposure, less 1, in the year after each mixing period."""
        so_far = cumulative_trapezoid(exposure, self.days, initial=0)

        def until(day: float) -> Array:
            return so_far @ [np.interp(day, self.days, unit) for unit in np.eye(_TIMES)]

        means = []
        for period in self.periods:
            start = max(period, self.days[0])
            end = period + DAYS_A_YEAR
            means.append((until(end) - until(start)) / (end - start))
        return np.stack(means, axis=-1) - 1
