"""Blocks of strata, and their totals by year.

A block is some fleets, in part of an ocean, in a run of months: "China in area 14", or "all
non-members from July to December". Rows are lost or rescaled in such blocks, because files are
sorted, filtered and joined by these columns.
"""

from collections.abc import Collection, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from sbtgeo.geo import cells

ALL = "all"
NONMEMBERS = "non-members"
WHOLE_YEAR = (1, 12)


class Place(NamedTuple):
    """Part of an ocean: one statistical area, or all that is north or south of a latitude."""

    area: int | None = None
    north_of: float = -90
    south_of: float = 90

    def holds(self, area: NDArray, lat: NDArray) -> NDArray[np.bool_]:
        """Tell which of these positions are in the place."""
        inside = (lat > self.north_of) & (lat < self.south_of)
        return inside if self.area is None else inside & (area == self.area)


WHOLE_OCEAN = Place()


class Block(NamedTuple):
    """Some fleets, in one place, from the first of ``months`` to the last."""

    ocean: str
    fleet: str  # a flag, ALL or NONMEMBERS
    place: Place = WHOLE_OCEAN
    months: tuple[int, int] = WHOLE_YEAR

    @property
    def is_one_fleet(self) -> bool:
        return self.fleet not in (ALL, NONMEMBERS)

    @property
    def cuts(self) -> int:
        """Count the limits on place and months: 0 for a whole ocean in the whole year, up to 2."""
        return (self.place != WHOLE_OCEAN) + (self.months != WHOLE_YEAR)

    @property
    def is_wide(self) -> bool:
        """Tell whether it is limited in only one way: by fleet, by place or by months."""
        return self.is_one_fleet + self.cuts <= 1


class Strata:
    """The strata of one report in one ocean, as arrays, since hundreds of blocks are looked up.

    The table needs ``source, flag, is_member, year, month, cell, area, lat, hooks``.
    """

    def __init__(self, table: pd.DataFrame) -> None:
        self.table = table.reset_index(drop=True)
        self.source = table["source"].to_numpy(dtype=str)
        self.flag = table["flag"].to_numpy(dtype=str)
        self.is_member = table["is_member"].to_numpy(dtype=bool)
        self.year = table["year"].to_numpy(dtype=np.int16)
        self.month = table["month"].to_numpy(dtype=int)
        self.cell = table["cell"].to_numpy(dtype=int)
        self.area = table["area"].to_numpy(dtype=int)
        self.lat = table["lat"].to_numpy(dtype=float)
        self.hooks = table["hooks"].to_numpy(dtype=float)
        self._fleets = {ALL: np.ones(len(table), dtype=bool), NONMEMBERS: ~self.is_member}

    def within(self, block: Block, years: Sequence[int]) -> NDArray[np.bool_]:
        """Tell which strata lie in the block in these years."""
        inside = np.zeros(len(self.year), dtype=bool)
        for year in years:
            inside |= self.year == year
        inside &= self._of_fleet(block.fleet)
        if block.months != WHOLE_YEAR:
            first, last = block.months
            inside &= (self.month >= first) & (self.month <= last)
        if block.place != WHOLE_OCEAN:
            inside &= block.place.holds(self.area, self.lat)
        return inside

    def _of_fleet(self, fleet: str) -> NDArray[np.bool_]:
        if fleet not in self._fleets:
            self._fleets[fleet] = self.flag == fleet
        return self._fleets[fleet]


class Blocks:
    """Every block of one ocean. ``total`` sums a value over all of them at once.

    Arrays have the axes fleet, place, months and year. An index into the first three names a block.
    """

    def __init__(self, ocean: str, reports: Collection[Strata]) -> None:
        self.ocean = ocean
        rows = pd.concat([strata.table[["flag", "year", "area", "lat"]] for strata in reports])
        self.years: list[int] = sorted(rows["year"].unique().tolist())
        self.flags: list[str] = sorted(rows["flag"].unique())
        self.fleets = [ALL, NONMEMBERS, *self.flags]
        self._zones = pd.MultiIndex.from_frame(rows[["area", "lat"]].drop_duplicates())
        self.places = list(_places(rows["area"].unique(), rows["lat"].unique()))
        self.months = [  # the longest runs first
            (first, first + length - 1)
            for length in range(12, 0, -1)
            for first in range(1, 14 - length)
        ]

    def block(self, fleet: int, place: int, months: int) -> Block:
        """Name the block at this index."""
        return Block(self.ocean, self.fleets[fleet], self.places[place], self.months[months])

    def index(self, block: Block) -> tuple[int, int, int]:
        """Find a block's index."""
        fleet = self.fleets.index(block.fleet)
        return fleet, self.places.index(block.place), self.months.index(block.months)

    def total(self, strata: Strata, values: ArrayLike) -> NDArray[np.float64]:
        """Sum one value for each stratum over every block and year."""
        zone = self._zones.get_indexer(pd.MultiIndex.from_arrays([strata.area, strata.lat]))
        year = np.searchsorted(self.years, strata.year)
        fleet = np.searchsorted(self.flags, strata.flag) + 2
        amounts = np.broadcast_to(np.asarray(values, dtype=float), strata.hooks.shape)

        sums = np.zeros((len(self.fleets), len(self._zones), 12, len(self.years)))
        month = strata.month - 1
        np.add.at(sums, (fleet, zone, month, year), amounts)
        np.add.at(sums, (0, zone, month, year), amounts)
        np.add.at(sums, (1, zone, month, year), np.where(strata.is_member, 0, amounts))
        by_place = np.einsum("pz,fzmy->fpmy", self._zones_of_places, sums, optimize=True)
        totals = self._months_of_runs @ by_place
        # The search reads one year at a time, which is quicker if its totals lie together.
        return np.moveaxis(np.moveaxis(totals, -1, 0).copy(), 0, -1)

    @cached_property
    def cuts(self) -> NDArray[np.int_]:
        """``Block.cuts`` by place and months."""
        by_place = np.arange(len(self.places)) > 0
        by_months = np.arange(len(self.months)) > 0
        return by_place[:, None].astype(int) + by_months

    @cached_property
    def is_wide(self) -> NDArray[np.bool_]:
        """``Block.is_wide`` by fleet, place and months."""
        is_one_fleet = np.arange(len(self.fleets)) >= 2
        return is_one_fleet[:, None, None] + self.cuts <= 1

    @cached_property
    def _zones_of_places(self) -> NDArray[np.float64]:
        area, lat = (self._zones.get_level_values(name).to_numpy() for name in ("area", "lat"))
        return np.array([place.holds(area, lat) for place in self.places], dtype=float)

    @cached_property
    def _months_of_runs(self) -> NDArray[np.float64]:
        month = np.arange(1, 13)
        return np.array([(month >= first) & (month <= last) for first, last in self.months], float)


def _places(areas: NDArray, latitudes: NDArray) -> Iterator[Place]:
    yield WHOLE_OCEAN
    for area in sorted(areas[areas > 0]):
        yield Place(area=int(area))
    for edge in np.sort(latitudes)[:-1] + cells.SIZE / 2:
        yield Place(north_of=float(edge))
        yield Place(south_of=float(edge))
