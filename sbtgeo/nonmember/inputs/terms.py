"""The covariates of Edwards and Hoyle (2023), derived from year, month and cell."""

from typing import TypeVar

import pandas as pd

from sbtgeo.geo.areas import describe_cells
from sbtgeo.geo.columns import map_distinct, plain
from sbtgeo.geo.frames import require

Frame = TypeVar("Frame", bound=pd.DataFrame)

TERMS = ("quarter", "area", "ocean", "core", "year_quarter", "year_area", "year_flag")
CORE_AREAS = (4, 5, 6, 7, 8, 9)
CORE_MONTHS = (4, 5, 6, 7, 8, 9)
YEARLY_AREAS = (4, 6, 7, 8, 9, 14)  # the others have too few catches for an effect in each year
PACIFIC = "Pacific"
INDIAN_ATLANTIC = "Indian/Atlantic"


def ocean(lon: pd.Series) -> pd.Series:
    """Name each longitude's ocean as the model has it: the Pacific runs from 150°E to 70°W.

    >>> ocean(pd.Series([147.5, 152.5, -172.5, -67.5])).tolist()
    ['Indian/Atlantic', 'Pacific', 'Pacific', 'Indian/Atlantic']
    """
    is_pacific = (lon >= 150) | (lon < -70)
    return pd.Series(INDIAN_ATLANTIC, lon.index, dtype="str").mask(is_pacific, PACIFIC)


def add_terms(strata: Frame) -> Frame:
    """Add the covariates that the published formulas use.

    Parameters
    ----------
    strata : DataFrame
        A table with ``flag, year, month, cell``.

    Returns
    -------
    DataFrame
        A copy with ``quarter, area, lon, lat, ocean, core, year_quarter, year_area, year_flag``.

    Examples
    --------
    >>> strata = pd.DataFrame({"flag": "JP", "year": 2020, "month": 5, "cell": [6240100]})
    >>> add_terms(strata)[["ocean", "core", "year_quarter", "year_area"]]
                 ocean  core year_quarter year_area
    0  Indian/Atlantic     1       2020Q2    2020:8
    """
    require(strata, ["flag", "year", "month", "cell"])
    return with_terms(plain(strata))


def with_terms(strata: Frame) -> Frame:
    """Do the work of ``add_terms``, for strata that are already checked."""
    place = describe_cells(strata["cell"]).set_axis(strata.index)
    area = place["area"]
    quarter = (strata["month"].astype("int64") + 2) // 3
    year = _as_text(strata["year"].astype("int64"))
    return strata.assign(
        quarter=quarter,
        area=area,
        lon=place["lon"],
        lat=place["lat"],
        ocean=ocean(place["lon"]),
        core=(area.isin(CORE_AREAS) & strata["month"].isin(CORE_MONTHS)).astype(int),
        year_quarter=year + "Q" + _as_text(quarter),
        year_area=year.where(area.isin(YEARLY_AREAS), "all") + ":" + _as_text(area),
        year_flag=year + ":" + strata["flag"].astype("str"),
    )


def _as_text(numbers: pd.Series) -> pd.Series:
    return map_distinct(numbers, str).astype("str")
