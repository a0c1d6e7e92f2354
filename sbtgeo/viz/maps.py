"""Static maps, fit to paste into a paper."""

from collections.abc import Sequence
from numbers import Number
from typing import Any

import numpy as np
import pandas as pd
import shapely
from matplotlib.patches import Patch, Rectangle
from matplotlib.path import Path

from sbtgeo.errors import InputError
from sbtgeo.geo import cells
from sbtgeo.geo.frames import as_list, label, marked_title, with_columns, with_geometry
from sbtgeo.viz import mapped, style
from sbtgeo.viz.base_map import Panel, Sheet, base_map, paths_in
from sbtgeo.viz.mapped import SHAPE, Difference, Places
from sbtgeo.viz.names import text_of, value_name
from sbtgeo.viz.overlays import Overlay, find_overlay, overlay_list
from sbtgeo.viz.scales import NO_DATA, Scale, make_scale, short
from sbtgeo.viz.views import ViewName, find_view

__all__ = ["base_map", "plot"]

_HATCH: dict[str, Any] = {
    "hatch": "/////",
    "facecolor": "none",
    "linewidth": 0,
    "hatchcolor": style.RED,
    "hatch_linewidth": 0.6,
}
_DOTS: dict[str, Any] = _HATCH | {"hatch": ".....", "hatchcolor": style.MUTED, "hatch_linewidth": 0}
_TINTS = ["#dbe9f4", "#fbeccb", "#d5eee4", "#f6dfd0", "#efdfe9", "#f7f5cf", "#e3e6ea"]


@style.styled
def plot(
    frame: pd.DataFrame,
    value: str | None = None,
    *,
    by: str | Sequence[str] | None = None,
    view: ViewName = "band",
    title: str = "",
    units: str = "",
    source: str = "",
    hatch: str | None = None,
    hatch_label: str = "",
    centre: float | None = None,
    breaks: Sequence[float] | None = None,
    mean_over: str | Sequence[str] | None = None,
    overlays: Overlay | Sequence[Overlay] | None = None,
    page: str = "report",
    columns: int | None = None,
    places: Places = "cells",
    difference: Difference | None = None,
    flows: str | None = None,
) -> style.Picture:
    """A map of one column, or of the shapes themselves, fit for a paper.

    Rows that share a place and a panel are added up as ``summarise`` does it, and the source line
    says so. Repeats of anything that cannot be added are refused.

    Parameters
    ----------
    frame : DataFrame
        Cells, logbook positions (which go to cells), areas or any shapes in any CRS.
    value : str, optional
        The column to colour by, or a rate such as ``catch_n_per_1000_hooks``. Without it the shapes
        are outlined and named.
    by : str or list of str, optional
        Columns whose values each get a panel, on one scale; at most 100. Panels are sorted, or
        follow an ordered categorical.
    view : str or tuple
        ``"band"`` (0–60°S, cut at 70°W so that no area is split), ``"polar"`` (equal-area), the
        zooms ``"atlantic"``, ``"indian"``, ``"pacific"``, ``"australia"``, ``"bight"`` and
        ``"tasman"``, or ``(west, south, east, north)`` in degrees.
    title, units, source : str
        The heading, the key's heading and the source line.
    hatch : str, optional
        A true-or-false column. A place is hatched if it is true in any row there.
    hatch_label : str
        What the hatching means.
    centre : float, optional
        The value from which the colours diverge: 0 for residuals, 1 for ratios.
    breaks : list of float, optional
        One to twelve class limits, in the value's units. A class holds its lower limit.
    mean_over : str or list of str, optional
        Columns to average over, instead of summing.
    overlays : str, GeoDataFrame or a list of them, optional
        Any of ``"areas"`` (the default), ``"convention_areas"``, ``"tag_regions"`` and
        ``"fishing_zone"``, or your own layers, named by their first column.
    page : {"report", "a4", "slide"}
        9 inches wide; 170 mm wide and at most 240 mm high; or 16:9.
    columns : int, optional
        How many panels stand side by side; by default as many as makes them largest.
    places : {"cells", "areas"}
        Whether cells are shown as they are, or gathered into statistical areas.
    difference : dict, optional
        A column and two of its values, such as ``{"surrogate": ["JP", "TW"]}``. The map shows the
        first less the second, where both have a value.
    flows : str, optional
        A column with the cell that each row came from. Lines show the 80 largest flows.

    Returns
    -------
    matplotlib.figure.Figure
        A notebook shows it, and ``savefig`` writes it as PNG, SVG or PDF.

    Examples
    --------
    >>> cells = pd.DataFrame({"cell": [6240175, 6340175], "catch_t": [12.0, 0.0]})
    >>> plot(cells, "catch_t", view="tasman", title="Catch", page="slide").get_figheight().item()
    7.5
    """
    frame = mapped.entered(frame)
    window, title, keys = find_view(view), marked_title(frame, title), as_list(by)
    if value is None:
        given: dict[str, Any] = {
            "by": keys,
            "units": units,
            "hatch": hatch,
            "hatch_label": hatch_label,
        }
        given |= {"mean_over": as_list(mean_over), "difference": difference, "flows": flows}
        idle = [name for name, setting in given.items() if setting]
        idle += ["centre"] * (centre is not None) + ["breaks"] * (breaks is not None)
        if idle := idle + ["columns"] * (columns is not None) + ["places"] * (places != "cells"):
            raise InputError(f"{idle[0]} needs a value to act on. Name the column to map.")
        return _shapes_alone(frame, view, title, source, overlays, page)

    mapped.check_hatch(frame, hatch, hatch_label)
    if columns not in (None, 1) and not keys:
        raise InputError("columns sets panels side by side, and there is only one. Give by too.")
    if flows:
        mapped.check_flows(frame, flows, [value], places)
    means, units = as_list(mean_over), units or label(value)
    if difference is None:
        data = mapped.prepare(frame, value, keys, hatch, means, places)
    else:
        name, sides = mapped.sides_of(frame, difference)
        if flows or name in keys:
            raise InputError(f"A difference by {name} can have neither flows nor panels by {name}.")
        frame = with_columns(frame, [name])
        both = mapped.prepare(
            frame[frame[name].isin(sides)], value, [*keys, name], hatch, means, places
        )
        data = mapped.subtracted(both, value, keys, name, sides[0])
        units += ": " + " minus ".join(_panel_name(name, side) for side in sides)
        centre = 0 if centre is None else centre

    visible = ~shapely.is_empty(window.crop(data.shapes))
    shown = visible[data.rows[SHAPE]]
    if not shown.any():
        raise InputError(
            f"Nothing in the table lies in the view {view!r}. Choose another, and check that "
            "southern latitudes are negative."
        )
    scale = make_scale(data.rows.loc[shown, value], centre, breaks)
    notes = [source, data.note]
    if window.east - window.west == 360 and not shown.all():
        notes.append(
            f"Beyond the map and not shown: {np.sum(~visible):,} of {len(visible):,} places."
        )
    if flows:
        notes.append(
            f"Lines: up to {mapped.MOST_FLOWS} of the largest flows, with a dot at the end."
        )
    groups = _panels(data.rows, keys)
    sheet = base_map(
        view,
        panels=[name for name, _ in groups],
        title=title,
        source=" ".join(filter(None, notes)),
        overlays=["areas"] if overlays is None else overlays,
        page=page,
        columns=columns,
        avoid=data.shapes[shapely.area(data.shapes) > 0],
    )
    paths = paths_in(window, data.shapes)
    for panel, (_, rows) in zip(sheet.panels, groups, strict=True):
        rows = rows[visible[rows[SHAPE]]]
        _draw(panel, data.shapes, paths, rows[SHAPE].to_numpy(), scale.classes(rows[value]), scale)
        if hatch:
            _pattern(panel, [paths[shape] for shape in rows.loc[rows[hatch], SHAPE]], _HATCH)
    if flows:
        moves = _panels(with_columns(frame, [*keys, "cell"]), keys)
        _draw_flows(sheet.panels, [rows for _, rows in moves], value, flows)
    unknown = "Not estimated" if difference is None else "One unknown"
    unknown *= bool(data.rows.loc[shown, value].isna().any())
    _draw_key(sheet, scale, units, (hatch_label or label(hatch)) if hatch else "", unknown)
    return sheet.figure


def _shapes_alone(
    frame: pd.DataFrame,
    view: ViewName,
    title: str,
    source: str,
    overlays: Overlay | Sequence[Overlay] | None,
    page: str,
) -> style.Picture:
    layer = with_geometry(frame)
    layers = [layer, *([] if overlays is None else overlay_list(overlays))]
    sheet = base_map(view, title=title, source=source, overlays=layers, page=page, key=False)
    outlines = find_overlay(layer)[1].geometry.to_numpy()
    sheet.panels[0].polygons(outlines, facecolor=_tints(outlines), linewidth=0, alpha=0.75)
    return sheet.figure


def _tints(outlines: np.ndarray) -> list[str]:
    """A pale colour for each shape, unlike its neighbours' as far as the colours last."""
    tree = shapely.STRtree(outlines)
    chosen: list[str] = []
    for place, outline in enumerate(outlines):
        taken = {chosen[other] for other in tree.query(outline, "intersects") if other < place}
        chosen.append(next((tint for tint in _TINTS if tint not in taken), _TINTS[-1]))
    return chosen


def _panels(rows: pd.DataFrame, keys: list[str]) -> list[tuple[str, pd.DataFrame]]:
    if not keys:
        return [("", rows)]

    groups = rows.groupby(keys, dropna=False, observed=True)
    names = [(", ".join(map(_panel_name, keys, values)), group) for values, group in groups]
    return [
        (name.replace("like", "Like", name.startswith("like ")), group) for name, group in names
    ]


def _panel_name(key: str, value: object) -> str:
    text = value_name(key, value)
    is_bare_number = key != "year" and isinstance(value, Number) and text == text_of(value)
    return f"{label(key)} {text}" if is_bare_number else text


def _draw_flows(panels: list[Panel], tables: list[pd.DataFrame], value: str, origin: str) -> None:
    """Lines whose widths go by the square root of the value, on one scale for all panels."""
    moved = [rows[rows[origin] != rows["cell"]].groupby([origin, "cell"])[value] for rows in tables]
    totals = [
        moves.sum().loc[lambda total: total > 0].nlargest(mapped.MOST_FLOWS) for moves in moved
    ]
    most = max((total.max() for total in totals if len(total)), default=1)
    for panel, total in zip(panels, totals, strict=True):
        start, end = (cells.centres(total.index.get_level_values(level)) for level in (0, 1))
        if len(total):
            widths = 0.3 + 3 * np.sqrt(total.to_numpy() / most)
            panel.tracks(*start, *end, color=style.RED, linewidth=widths, alpha=0.6, gid="flows")
            panel.points(*end, s=2 + 3 * widths**2, color=style.RED, linewidths=0, alpha=0.6)


def _draw(
    panel: Panel,
    shapes: np.ndarray,
    paths: list[Path],
    shape: np.ndarray,
    classes: np.ndarray,
    scale: Scale,
) -> None:
    _pattern(panel, [paths[place] for place in shape[classes == NO_DATA]], _DOTS)
    shape, classes = shape[classes != NO_DATA], classes[classes != NO_DATA]
    colours, kinds = np.array(scale.colours)[classes], shapely.get_dimensions(shapes[shape])
    filled = [paths[place] for place in shape[kinds == 2]]
    panel.paths(filled, facecolor=colours[kinds == 2], edgecolor="face", lw=0.2, gid="values")
    if (lines := kinds == 1).any():
        widths = 1 + 0.4 * classes[lines]
        panel.lines(shapes[shape[lines]], color=style.INK, linewidth=widths + 0.7)  # for pale ones
        panel.lines(shapes[shape[lines]], color=colours[lines], linewidth=widths)
    if (points := kinds == 0).any():
        spots, owner = shapely.get_coordinates(shapes[shape[points]], return_index=True)
        panel.points(*spots.T, c=colours[points][owner], s=22, edgecolor=style.INK, linewidth=0.3)


def _pattern(panel: Panel, paths: list[Path], look: dict[str, Any]) -> None:
    """The shapes go in as one path, since matplotlib makes its pattern anew for each."""
    if whole := [Path.make_compound_path(*paths)] * bool(paths):
        if look is _HATCH:  # a white edge to each stripe, to show on dark cells
            panel.paths(whole, **look | {"hatchcolor": "white", "hatch_linewidth": 1.2})
        panel.paths(whole, **look)


def _draw_key(sheet: Sheet, scale: Scale, units: str, hatched: str, unknown: str) -> None:
    """A row of swatches: no data, unknown, zero, the classes between their breaks, hatching."""
    edge: dict[str, Any] = {"edgecolor": style.MUTED, "linewidth": 0.4}
    hatching: dict[str, Any] = {**_HATCH, **edge}
    if scale.names:
        handles = [Patch(fc=c, label=n) for c, n in zip(scale.colours, scale.names, strict=True)]
        handles += [Patch(label=unknown, **_DOTS | edge)] * bool(unknown)
        sheet.legend(handles + [Patch(label=hatched, **hatching)] * bool(hatched))
        return
    axes, size = sheet.key, 0.88 * sheet.font

    def swatch(x: float, text: str = "", **look: Any) -> None:
        axes.add_patch(Rectangle((x, 0.36), 1, 0.24, **{**look, **edge}))
        axes.text(x + 0.5, 0.29, text, ha="center", va="top", size=size)

    swatch(0, "No data", facecolor="white")
    start = 1.3
    if unknown:
        swatch(start + 0.35, unknown, **_DOTS)
        start += 1.9
    if scale.zero:
        swatch(start, "0", facecolor=scale.colours[0])
        start += 1.3
    for place, colour in enumerate(scale.colours[scale.zero :]):
        swatch(start + place, facecolor=colour)
    for place, number in enumerate(scale.breaks, 1):
        axes.text(start + place, 0.29, short(number), ha="center", va="top", size=size)
    end = start + len(scale.breaks) + 1
    axes.text((start + end) / 2, 0.67, units, ha="center", va="bottom", size=sheet.font)
    if hatched:
        overhang = max(0.3, len(hatched) / 14 - 0.4)
        swatch(end + overhang, hatched, **_HATCH)
        end += 1 + 2 * overhang
    room = max(
        axes.get_position().width * sheet.figure.get_figwidth() * 72 / (4.3 * sheet.font), end
    )
    axes.set(xlim=((end - room) / 2, (end + room) / 2), ylim=(0, 1))
