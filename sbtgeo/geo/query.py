"""Choose rows by what, when and where."""

from collections.abc import Iterable, Sequence
from numbers import Real
from typing import Literal

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike, NDArray

from sbtgeo import limits
from sbtgeo.errors import InputError, warn
from sbtgeo.geo import frames, shapes
from sbtgeo.geo.columns import plain
from sbtgeo.geo.longitudes import GEOD, checked_positions, rewrap
from sbtgeo.geo.sea import sea_shares

_RANGES = {"area": (0, 15), "year": (limits.FIRST_YEAR, limits.LAST_YEAR), "month": (1, 12)}


def select(
    frame: pd.DataFrame,
    *,
    areas: int | Iterable[int] | None = None,
    flags: str | Iterable[str] | None = None,
    years: int | Iterable[int] | None = None,
    months: int | Iterable[int] | None = None,
    bbox: Sequence[float] | None = None,
    within: shapes.Shapes | None = None,
    near: Sequence[float] | None = None,
    cut: Literal["centre", "share"] = "centre",
) -> gpd.GeoDataFrame:
    """The rows that meet every condition, from a table of cells or of points.

    Parameters
    ----------
    frame : DataFrame
        Rows with ``cell``, with ``lon`` and ``lat``, or with points as their geometry.
    areas, flags, years, months : one value or several, optional
        Statistical areas, flags as the table writes them, years, and months from 1 to 12.
    bbox : tuple, optional
        ``(west, south, east, north)`` in degrees. It may cross 180°.
    within : GeoDataFrame or shapes, optional
        Any polygons, in any CRS.
    near : tuple, optional
        ``(lon, lat, km)``, measured on the ellipsoid.
    cut : {"centre", "share"}
        Where a region cuts a cell, ``"centre"`` keeps its rows whole if its centre is inside.
        ``"share"`` multiplies their totals and intervals by the part of the cell's sea that is
        inside, which a column ``share`` records.

    Returns
    -------
    GeoDataFrame
        The chosen rows, with their index.

    Examples
    --------
    >>> sets = pd.DataFrame({"lon": [175, -175, 160], "lat": -40, "hooks": [1, 2, 4]})
    >>> select(sets, bbox=(170, -50, -170, -30))["hooks"].tolist()
    [1, 2]
    """
    if cut not in ("centre", "share"):
        raise InputError(f"cut is {cut!r}; give 'centre' or 'share'.")
    frame = plain(frame)
    keep = np.ones(len(frame), dtype=bool)
    for column, wanted in {"area": areas, "flag": flags, "year": years, "month": months}.items():
        if wanted is not None:
            keep &= _matches(frames.with_columns(frame, [column])[column], frames.as_list(wanted))
    chosen = frame[keep]

    regions = []
    if bbox is not None:
        regions.append(rewrap(shapely.box(*shapes.checked_box(bbox))))
    if within is not None:
        regions.append(shapes.as_polygons(within).union_all())
    if cut == "share" and frames.holds_cells(frame):
        if near is not None:
            regions.append(shapes.circle(*_checked_near(near)))
        if regions:
            chosen = _shared(chosen, shapely.intersection_all(regions))
        return frames.with_geometry(chosen)
    for region in regions:
        chosen = chosen[shapes.owns(region, *frames.positions(chosen))]
    if near is not None:
        lon, lat, km = _checked_near(near)
        chosen = chosen[distance_km(lon, lat, *frames.positions(chosen)) <= km]
    return frames.with_geometry(chosen)


def distance_km(
    lon: ArrayLike, lat: ArrayLike, to_lon: ArrayLike, to_lat: ArrayLike
) -> NDArray[np.float64]:
    """The geodesic distance between positions; either end may be a single one.

    Parameters
    ----------
    lon, lat, to_lon, to_lat : array-like
        The two ends, in degrees.

    Returns
    -------
    ndarray
        Kilometres on the WGS84 ellipsoid.

    Examples
    --------
    >>> distance_km(179, 0, -179, 0).round()
    array([223.])
    """
    ends = np.broadcast_arrays(*checked_positions(lon, lat), *checked_positions(to_lon, to_lat))
    return np.atleast_1d(GEOD.inv(ends[0], ends[1], ends[2], ends[3])[2]) / 1000


def _matches(column: pd.Series, wanted: list) -> NDArray[np.bool_]:
    name = str(column.name)
    if name in _RANGES:
        frames.require_numbers(column.to_frame(), [name])
        for value in wanted:
            if not isinstance(value, Real) or float(value) % 1:
                raise InputError(f"{name}s has {value!r}; give whole numbers.")
            limits.check_range(name, int(float(value)), *_RANGES[name])
    else:
        present = {str(flag).upper(): flag for flag in column.dropna().unique()}
        if absent := [str(flag) for flag in wanted if str(flag).upper() not in present]:
            warn(f"No row has the flag {', '.join(absent)}. There are: {', '.join(present)}.")
        asked = {str(flag).upper() for flag in wanted}
        wanted = [flag for flag in column.dropna().unique() if str(flag).upper() in asked]
    if blank := column.isna().sum():
        warn(f"{blank:,} rows have no {name} and were not selected.")
    return column.isin(wanted).to_numpy()


def _checked_near(near: Sequence[float]) -> tuple[float, float, float]:
    try:
        lon, lat, km = map(float, near)
    except (TypeError, ValueError):
        raise InputError(f"near is {near!r}; give (lon, lat, km).") from None
    checked_positions(lon, lat)
    limits.check_range("The distance in km", km, 0, 20_004)
    return lon, lat, km


def _shared(frame: pd.DataFrame, region: shapely.Geometry) -> pd.DataFrame:
    if frames.is_shared_out(frame):
        raise InputError(
            "The table's cells are already shared out. Give all the conditions in one select."
        )
    shares = sea_shares(frame["cell"], [region]).set_index("cell")["share"]
    inside = frame[frame["cell"].isin(shares.index)]
    share = shares[inside["cell"]].to_numpy()
    scaled = [*frames.total_columns(frame), *frames.bound_columns(frame)]
    scaled += ["share"] * ("share" in frame.select_dtypes("number"))  # of a catch, say
    parts = inside.assign(**{"share": share} | {name: inside[name] * share for name in scaled})
    parts.attrs = frame.attrs | {frames.SHARED_OUT: True}
    return parts
