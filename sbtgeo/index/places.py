"""The places that an index covers, each with the area of sea that it stands for."""

import numpy as np
import pandas as pd

from sbtgeo.errors import InputError
from sbtgeo.geo import areas, frames
from sbtgeo.geo.columns import plain
from sbtgeo.geo.land import is_inland
from sbtgeo.geo.sea import sea_area
from sbtgeo.models.checks import check_columns
from sbtgeo.models.squares import Squares

WEIGHT = "area_km2"
SQUARE = "_square"


def with_places(frame: pd.DataFrame, squares: Squares | None) -> pd.DataFrame:
    """A plain table with ``lon, lat, cell, area`` and its square, if it has positions."""
    if squares is None or not frames.has_positions(frame):
        return plain(pd.DataFrame(frame))
    lon, lat = frames.positions(frame)
    worked_out = {"lon": lon, "lat": lat, **areas.locate(lon, lat).set_axis(frame.index)}
    lacking = {name: np.asarray(values) for name, values in worked_out.items() if name not in frame}
    return plain(pd.DataFrame(frame)).assign(**lacking, **{SQUARE: squares.at(lon, lat)})


def fitted_places(members: pd.DataFrame, squares: Squares | None) -> pd.DataFrame:
    """Each square that has a row, at the position of the row nearest its centre."""
    if squares is None:
        if "area" not in members:
            return pd.DataFrame({WEIGHT: [1.0]})
        places = members[["area"]].drop_duplicates().sort_values("area", ignore_index=True)
        return places.assign(**{WEIGHT: _sea_of_areas(places["area"])})
    lon, lat = frames.positions(members)
    square = members[SQUARE].to_numpy()
    centre_lon, centre_lat = squares.centres(square)
    distance = np.hypot(lon - centre_lon, lat - centre_lat)
    is_nearest = distance == pd.Series(distance).groupby(square).transform("min").to_numpy()
    places = members.loc[is_nearest, [SQUARE, "cell", "lon", "lat"]]
    places = places.sort_values(["cell", SQUARE, "lon", "lat"]).drop_duplicates(SQUARE)
    return places.assign(**{WEIGHT: squares.sea_km2(places[SQUARE].to_numpy())})


def given_places(grid: pd.DataFrame, squares: Squares | None) -> pd.DataFrame:
    """The user's grid. Points without an area stand for equal steps of longitude and latitude."""
    if not len(plain(grid)):
        raise InputError("The grid has no rows. Give some, or leave it out.")
    places = with_places(grid, squares or Squares(1))
    if WEIGHT in grid:
        check_columns(grid, [WEIGHT], "the index")
        frames.require_numbers(places, [WEIGHT])
        if not (np.isfinite(places[WEIGHT]) & (places[WEIGHT] >= 0)).all():
            raise InputError(f'The grid\'s "{WEIGHT}" must be areas of 0 or more. Correct it.')
        return places
    if frames.holds_cells(grid):
        weight = sea_area(places["cell"])
    elif frames.has_positions(grid):
        lon, lat = frames.positions(grid)
        weight = np.where(is_inland(lon, lat), 0, np.cos(np.radians(lat)))
    elif "area" in grid:
        weight = _sea_of_areas(places["area"])
    else:
        raise InputError(f'The grid has no places. Give it "cell", "lon" and "lat", or "{WEIGHT}".')
    return places.assign(**{WEIGHT: weight})


def _sea_of_areas(area: pd.Series) -> np.ndarray:
    cells = areas.grid()
    sea = pd.Series(sea_area(cells["cell"])).groupby(cells["area"].to_numpy()).sum()
    weight = sea.reindex(pd.to_numeric(area, errors="coerce"))
    if weight.isna().any():
        raise InputError(
            f"{area[weight.isna().to_numpy()].iloc[0]!r} is not a statistical area, so its size is "
            f'unknown. Give a grid with the columns "area" and "{WEIGHT}".'
        )
    return weight.to_numpy()
