"""Static maps, fit to paste into a paper."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import shapely
from matplotlib.patches import Patch, Rectangle
from matplotlib.path import Path

from sbtgeo.errors import InputError
from sbtgeo.geo.frames import as_list, label, marked_title, with_geometry
from sbtgeo.viz import mapped, style
from sbtgeo.viz.base_map import Panel, Sheet, base_map, paths_in
from sbtgeo.viz.mapped import SHAPE, Overlay
from sbtgeo.viz.scales import NO_DATA, Scale, make_scale, short
from sbtgeo.viz.views import ViewName, find_view

__all__ = ["base_map", "plot"]

_HATCH: dict[str, Any] = {
    "hatch": "/////",
    "facecolor": "none",
    "linewidth": 0,
    "hatchcolor": style.RED,
}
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
) -> style.Picture:
    """A map of one column, or without ``value`` of the shapes themselves. Save it with ``savefig``.

    ``frame`` holds cells, logbook positions (which go to cells) or any shapes. Rows that share a
    cell and a panel are added up as ``summarise`` does it, and the source line says so; ``value``
    may be a rate that it gives, such as ``catch_n_per_1000_hooks``. Other repeats are refused.

    ``by`` gives small multiples on one scale, in ``columns`` columns. ``view`` is ``"band"``,
    ``"polar"``, a named zoom or ``(west, south, east, north)``. ``units`` heads the key. ``hatch``
    is a true-or-false column. ``centre`` makes the scale diverge, and ``breaks`` sets its classes.
    ``overlays`` are layers, by name or your own. ``page`` is ``"report"``, ``"a4"`` or ``"slide"``.

    >>> cells = pd.DataFrame({"cell": [6240175, 6340175], "catch_t": [12.0, 0.0]})
    >>> picture = plot(cells, "catch_t", view="tasman", title="Catch")
    """
    window, title = find_view(view), marked_title(frame, title)
    if overlays is None:
        overlays = [] if value is None else ["areas"]
    if value is None:
        layer = with_geometry(frame)
        layers = [layer, *mapped.overlay_list(overlays)]
        sheet = base_map(view, title=title, source=source, overlays=layers, page=page, key=False)
        outlines = mapped.find_overlay(layer)[1].geometry
        sheet.panels[0].polygons(
            outlines, facecolor=_tints(outlines.to_numpy()), linewidth=0, alpha=0.75
        )
        return sheet.figure

    keys = as_list(by)
    data = mapped.prepare(frame, [value], keys, hatch, as_list(mean_over))
    visible = ~shapely.is_empty(window.crop(data.shapes))
    shown = visible[data.rows[SHAPE]]
    if not shown.any():
        raise InputError(
            f"Nothing in the table lies in the view {view!r}. Choose another, and check that "
            "southern latitudes are negative."
        )
    scale = make_scale(data.rows.loc[shown, value], centre, breaks)
    hidden = f"Beyond the map and not shown: {np.sum(~visible):,} of {len(visible):,} places."
    is_whole = window.east - window.west == 360
    groups = _panels(data.rows, keys)
    sheet = base_map(
        view,
        panels=[name for name, _ in groups],
        title=title,
        source=" ".join(filter(None, [source, data.note, hidden * (is_whole and not shown.all())])),
        overlays=overlays,
        page=page,
        columns=columns,
        avoid=data.shapes[shapely.area(data.shapes) > 0],
    )
    paths = paths_in(window, data.shapes)
    for panel, (_, rows) in zip(sheet.panels, groups, strict=True):
        rows = rows[visible[rows[SHAPE]]]
        _draw(panel, data.shapes, paths, rows[SHAPE].to_numpy(), scale.classes(rows[value]), scale)
        if hatch:
            panel.paths([paths[shape] for shape in rows.loc[rows[hatch], SHAPE]], **_HATCH)
    marked = (hatch_label or label(hatch)) if hatch else ""
    _draw_key(sheet, scale, units or label(value), marked)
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

    def name(key: str, value: object) -> str:
        is_bare_number = key != "year" and pd.api.types.is_numeric_dtype(rows[key])
        return f"{label(key)} " * is_bare_number + mapped.text_of(value)

    groups = rows.groupby(keys, dropna=False, observed=True)
    return [(", ".join(map(name, keys, values)), group) for values, group in groups]


def _draw(
    panel: Panel,
    shapes: np.ndarray,
    paths: list[Path],
    shape: np.ndarray,
    classes: np.ndarray,
    scale: Scale,
) -> None:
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


def _draw_key(sheet: Sheet, scale: Scale, units: str, hatched: str) -> None:
    """A row of swatches: no data, zero, the classes with their breaks between them, hatching."""
    edge: dict[str, Any] = {"edgecolor": style.MUTED, "linewidth": 0.4}
    hatching: dict[str, Any] = {**_HATCH, **edge}
    if scale.names:
        handles = [Patch(fc=c, label=n) for c, n in zip(scale.colours, scale.names, strict=True)]
        sheet.legend(handles + [Patch(label=hatched, **hatching)] * bool(hatched))
        return
    axes, size = sheet.key, 0.88 * sheet.font

    def swatch(x: float, text: str = "", **look: Any) -> None:
        axes.add_patch(Rectangle((x, 0.36), 1, 0.24, **{**look, **edge}))
        axes.text(x + 0.5, 0.29, text, ha="center", va="top", size=size)

    swatch(0, "No data", facecolor="white")
    if scale.zero:
        swatch(1.3, "0", facecolor=scale.colours[0])
    start = 1.3 * (1 + scale.zero)
    for place, colour in enumerate(scale.colours[scale.zero :]):
        swatch(start + place, facecolor=colour)
    for place, number in enumerate(scale.breaks, 1):
        axes.text(start + place, 0.29, short(number), ha="center", va="top", size=size)
    end = start + len(scale.breaks) + 1
    axes.text((start + end) / 2, 0.67, units, ha="center", va="bottom", size=sheet.font)
    if hatched:
        overhang = max(0.3, len(hatched) / 16 - 0.4)
        swatch(end + overhang, hatched, **_HATCH)
        end += 1 + 2 * overhang
    room = max(
        axes.get_position().width * sheet.figure.get_figwidth() * 72 / (4.3 * sheet.font), end
    )
    axes.set(xlim=((end - room) / 2, (end + room) / 2), ylim=(0, 1))
