"""Make any table ready for a map: one row for each shape and panel."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike, NDArray

from sbtgeo.errors import InputError
from sbtgeo.geo import boundaries, cells, frames, summary
from sbtgeo.geo.areas import areas, describe_cells
from sbtgeo.geo.shapes import as_layer
from sbtgeo.viz.views import View

Overlay: TypeAlias = str | gpd.GeoDataFrame

SHAPE = "_shape"
MOST_NAMES = 60  # a layer of more shapes is drawn without their names
_MOST_SHAPES = 50_000
LAYERS = {
    "areas": ("Statistical areas", areas),
    "convention_areas": ("Convention areas", boundaries.convention_areas),
    "tag_regions": ("Tag regions", boundaries.tag_regions),
    "fishing_zone": ("Fishing zone (approximate)", boundaries.fishing_zone),
}


@dataclass(frozen=True)
class Mapped:
    """``rows`` has the panel columns, the values and ``SHAPE``, a position in ``shapes``."""

    rows: pd.DataFrame
    shapes: NDArray[np.object_]
    names: list[str]  # of the shapes
    note: str  # how rows were combined, if they were


def prepare(
    frame: pd.DataFrame,
    values: Sequence[str],
    by: Sequence[str],
    hatch: str | None = None,
    mean_over: Sequence[str] = (),
) -> Mapped:
    """Rows that share a shape and a panel are added up if that has a meaning, or else refused."""
    if frame.empty:
        raise InputError("The table has no rows to map. Check how it was selected.")
    marks = [hatch] if hatch else []
    frame = frames.with_columns(frame, [*by, *mean_over, *marks])
    if hatch and not frame[hatch].dropna().isin([True, False]).all():
        raise InputError(f"The column {hatch!r} must be true or false to be hatched.")

    shape, shapes, names = _shapes(frame, [*by, *mean_over, *values, *marks])
    table, keys = pd.DataFrame(frame).assign(**{SHAPE: shape}), [*by, SHAPE]
    rows = summary.one_row_each(table, keys, values, mean_over)
    if hatch:
        marked = table.loc[table[hatch].isin([True]), keys].drop_duplicates()
        rows[hatch] = rows[keys].merge(marked, how="left", indicator=True)["_merge"] == "both"
    note = _note(table, [*by, *mean_over], mean_over) if len(rows) < len(table) or mean_over else ""
    return Mapped(rows, shapes, names, note)


def text_of(value: Any) -> str:
    """A panel's or a shape's name: ``2007.0`` is ``2007``."""
    if pd.isna(value):
        return "unknown"
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)


def overlay_list(overlays: Overlay | Sequence[Overlay]) -> list[Overlay]:
    return [overlays] if isinstance(overlays, gpd.GeoDataFrame) else frames.as_list(overlays)


def find_overlay(overlay: Overlay) -> tuple[str, gpd.GeoDataFrame]:
    """An overlay's title, and its shapes with their first column as ``name``."""
    if isinstance(overlay, str):
        if overlay not in LAYERS:
            raise InputError(
                f"There is no layer {overlay!r}. Give one of {', '.join(LAYERS)}, or your own."
            )
        title, layer = LAYERS[overlay][0], LAYERS[overlay][1]()
    else:
        layer = as_layer(overlay)
        title = frames.label(str(layer.columns[0])) if len(layer.columns) > 1 else "Outlines"
    names = layer.iloc[:, 0].map(text_of) if len(layer.columns) > 1 else ""
    return title, layer[["geometry"]].assign(name=names)


def label_points(
    view: View, shapes: Iterable[shapely.Geometry], land: shapely.Geometry, data: ArrayLike = ()
) -> list[shapely.Point]:
    """Where each shape's name goes; an empty point if the shape is hardly in view.

    That is in open water clear of the ``data`` polygons, or else at a corner of the grid, where a
    name hides no cell whole.
    """
    taken = shapely.union_all(view.crop(data))
    room = (view.east - view.west) / 160
    spots = []
    for shape in shapes:
        visible = view.crop([shape])[0]
        water, is_cut = visible.difference(land), visible.area < 0.5 * shapely.area(shape)
        if visible.area == 0:
            spots.append(visible.representative_point())
        elif is_cut and water.area < view.box.area / 150:
            spots.append(shapely.Point())
        else:
            spot, clearance = _middle(water.difference(taken))
            if clearance < room:
                spot, _ = _middle(visible if water.is_empty else water)
                corner = shapely.set_precision(spot, cells.SIZE)
                spot = corner if taken.covers(spot) and water.contains(corner) else spot
            spots.append(spot)
    return spots


def _middle(region: shapely.Geometry) -> tuple[shapely.Point, float]:
    """A central point of a region's largest part, and the most room that the part has."""
    if region.area == 0:
        return shapely.Point(), 0
    part = max(shapely.get_parts(region), key=lambda part: part.area)
    widest, centroid = shapely.maximum_inscribed_circle(part, 0.1), part.centroid
    roomy = part.contains(centroid) and part.boundary.distance(centroid) > 0.7 * widest.length
    return centroid if roomy else shapely.get_point(widest, 0), widest.length


def _shapes(frame: pd.DataFrame, used: list[str]) -> tuple[NDArray, NDArray, list[str]]:
    """Each row's place among the distinct shapes, those shapes, and their names."""
    is_logbook = frames.has_positions(frame) and not frames.has_geometry(frame)
    if is_logbook or frames.holds_cells(frame):
        shape, codes = pd.factorize(frames.with_columns(frame, ["cell"])["cell"])
        described = describe_cells(codes).itertuples()
        return shape, cells.polygons(codes), [_cell_name(*cell[2:]) for cell in described]
    layer = frames.with_geometry(frame)
    shape, _ = pd.factorize(layer.geometry.to_wkb(), use_na_sentinel=False)
    if shape.max() >= _MOST_SHAPES:
        raise InputError(
            f"{shape.max() + 1:,} shapes are more than a map can show ({_MOST_SHAPES:,}). "
            "Put them into cells with sbtgeo.summarise first."
        )
    distinct = as_layer(layer.iloc[np.unique(shape, return_index=True)[1]])
    # A shape is named by the text that never changes within it.
    texts = pd.DataFrame(layer).select_dtypes(["object", "string", "category"])
    steady = [
        name
        for name in texts
        if name not in (*used, "data") and texts[name].groupby(shape).nunique().max() == 1
    ]
    names = [", ".join(map(text_of, row)) for row in distinct[steady].to_numpy()]
    if not steady and "area" in distinct:
        names = [f"Area {text_of(area)}" for area in distinct["area"]]
    return shape, distinct.geometry.to_numpy(), names


def _cell_name(area: int, lon: float, lat: float) -> str:
    def span(middle: float, hemispheres: str) -> str:
        near, far = abs(middle) - cells.SIZE / 2, abs(middle) + cells.SIZE / 2
        return f"{near:g}–{far:g}°{hemispheres[middle < 0]}"

    return f"{span(lat, 'NS')}, {span(lon, 'EW')}" + (f", area {area}" if area else "")


def _years(year: pd.Series) -> str:
    first, last, count = text_of(year.min()), text_of(year.max()), year.nunique()
    if not pd.api.types.is_numeric_dtype(year) or count <= year.max() - year.min():
        return f"{count} years from {first} to {last}"
    return f"{first}–{last}" if count > 1 else first


def _note(rows: pd.DataFrame, keys: list[str], mean_over: Sequence[str]) -> str:
    def words(names: Sequence[str]) -> str:
        texts = [
            _years(rows[name]) if name == "year" else f"{name}s"
            for name in names
            if name != "quarter" or "month" not in rows
        ]
        return " and ".join(filter(None, [", ".join(texts[:-1]), *texts[-1:]]))

    summed = summary.varying_columns(rows, keys) if rows.duplicated([*keys, SHAPE]).any() else []
    parts = {"Summed over": words(summed), "Mean over": words(mean_over)}
    note = " ".join(f"{how} {what}." for how, what in parts.items() if what)
    return note or "Rows at one place are summed."
