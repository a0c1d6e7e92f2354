"""Interactive maps that need no network: Leaflet inline, and our own land."""

import json
import re
from collections.abc import Mapping, Sequence
from functools import cache, lru_cache
from importlib.resources import files
from pathlib import Path
from typing import Any

import folium
import numpy as np
import pandas as pd
import shapely
from branca.element import Element, MacroElement
from shapely.affinity import translate
from xstatic.pkg import leaflet

from sbtgeo.errors import InputError
from sbtgeo.geo.frames import as_list, label, marked_title
from sbtgeo.geo.land import land
from sbtgeo.viz import mapped
from sbtgeo.viz.base_map import COAST, LAND, land_in
from sbtgeo.viz.mapped import SHAPE, Overlay
from sbtgeo.viz.scales import make_scale
from sbtgeo.viz.views import BAND, CUT, View, ViewName, find_view

_WORLD = View(CUT, -85, CUT + 360, 85)
_USUAL_CHOICES = ("year", "effort", "surrogate")


def explore(
    frame: pd.DataFrame,
    value: str | Sequence[str] | Mapping[str, str],
    *,
    by: str | Sequence[str] | None = None,
    title: str = "",
    source: str = "",
    hatch: str | None = None,
    hatch_label: str = "",
    centre: float | Mapping[str, float] | None = None,
    breaks: Sequence[float] | None = None,
    mean_over: str | Sequence[str] | None = None,
    overlays: Overlay | Sequence[Overlay] = ("areas",),
    view: ViewName | None = None,
) -> folium.Map:
    """A map with menus, tooltips and a legend, as one page that works offline. ``save`` writes it.

    ``value`` is a column, several, or a mapping of columns to their labels with units. ``by`` names
    the columns that get a menu: by default ``year``, ``effort`` and ``surrogate``, where present.
    Each variable keeps one scale whatever is chosen; ``centre`` may name the ones that diverge. The
    map opens on the data, or on ``view``. The rest is as in ``plot``.

    >>> cells = pd.DataFrame({"cell": 6240175, "year": [2019, 2020], "catch_t": [12.0, 7.5]})
    >>> page = explore(cells, "catch_t").get_root().render()
    """
    labels = value if isinstance(value, Mapping) else {v: label(v) for v in as_list(value)}
    if not labels:
        raise InputError("Name at least one column to map.")
    means = as_list(mean_over)
    usual = [name for name in _USUAL_CHOICES if name in frame and name not in [*means, *labels]]
    keys = usual if by is None else as_list(by)
    data = mapped.prepare(frame, list(labels), keys, hatch, means)
    window = None if view is None else find_view(view)
    if window and window.polar:
        raise InputError("An interactive map has no polar view. Save it as PNG, SVG or PDF.")
    shapes = _WORLD.crop(data.shapes)
    if shapely.is_empty(shapes).all():
        raise InputError("The table has no shapes to map. Check how it was selected.")
    bounds = shapely.total_bounds(shapes) if window is None else _WORLD.crop([window.box])[0].bounds

    centres = centre if isinstance(centre, Mapping) else dict.fromkeys(labels, centre)
    rows = data.rows.sort_values([*keys, SHAPE], ignore_index=True)
    menus, panels = _menus(rows, keys)
    content = {
        "title": marked_title(frame, title),
        "source": " ".join(filter(None, [source, data.note])),
        "bounds": [[bounds[1], bounds[0]], [bounds[3], bounds[2]]],
        "land": {"shape": _land(30 if bounds[3] < 15 else 85), "fill": LAND, "edge": COAST},
        "shapes": [_geojson(shape) for shape in shapes],
        "names": data.names,
        "menus": menus,
        "panels": panels,
        "shapeOfRow": rows[SHAPE].tolist(),
        "hatch": hatch
        and {
            "label": hatch_label or label(hatch),
            "rows": np.flatnonzero(rows[hatch]).tolist(),
        },
        "variables": [
            _variable(rows[name], text, centres.get(name), breaks) for name, text in labels.items()
        ],
        "overlays": _overlays(mapped.overlay_list(overlays), shapes[shapely.area(shapes) > 0]),
    }
    web_map = _OfflineMap(
        tiles=None, zoom_snap=0, track_resize=False, font_size="12px", attribution_control=False
    )
    web_map.add_child(_Content(content))
    return web_map


class _OfflineMap(folium.Map):
    default_js: list[tuple[str, str]] = []  # noqa: RUF012
    default_css: list[tuple[str, str]] = []  # noqa: RUF012
    glyphicons_css = ""


class _Verbatim(Element):
    """Text for the page. Branca would run anything else through Jinja, users' text included."""

    def __init__(self, text: str) -> None:
        super().__init__()
        self.text = text

    def render(self, **kwargs: Any) -> str:
        return self.text


class _Content(MacroElement):
    """Leaflet, our script and the data that it draws."""

    def __init__(self, content: dict[str, Any]) -> None:
        super().__init__()
        text = json.dumps(content, separators=(",", ":"), allow_nan=False)
        self.json = text.replace("<", "\\u003c")

    def render(self, **kwargs: Any) -> None:  # type: ignore[override]
        page: Any = self.get_root()
        page.header.add_child(_Verbatim(_head()), name="sbtgeo")
        call = f"sbtgeoMap({self._parent.get_name()}, {self.json});"  # type: ignore[union-attr]
        page.script.add_child(_Verbatim(call), name=self.get_name())


@cache
def _head() -> str:
    folder, ours = Path(leaflet.BASE_DIR), files("sbtgeo.viz") / "assets"
    script = re.sub(r"//# sourceMappingURL.*", "", (folder / "leaflet.js").read_text("utf-8"))
    sheet = re.sub(r"url\([^)]*\)", "none", (folder / "leaflet.css").read_text("utf-8"))
    return (
        '<link rel="icon" href="data:,">'
        f"<style>{sheet}{(ours / 'web_map.css').read_text('utf-8')}</style>"
        f"<script>{script}</script><script>{(ours / 'web_map.js').read_text('utf-8')}</script>"
    )


def _geojson(shape: shapely.Geometry, decimals: int = 3) -> dict[str, Any] | None:
    if shape.is_empty:
        return None
    return shapely.transform(shape, lambda xy: xy.round(decimals)).__geo_interface__


@lru_cache(maxsize=2)
def _land(north: float) -> dict[str, Any] | None:
    """Land from 100°W eastwards to 30°W, so that South America is whole on both sides."""
    coasts = land().geometry.to_numpy()
    far_north = shapely.bounds(coasts)[:, 1] > -8
    coasts = shapely.simplify(coasts[~far_north | (shapely.area(coasts) > 0.3)], 0.1)
    both = shapely.make_valid([*coasts, *(translate(coast, 360) for coast in coasts)])
    parts = shapely.get_parts(shapely.intersection(both, shapely.box(-100, -75, 330, north)))
    return _geojson(shapely.union_all(parts[shapely.area(parts) > 0]), decimals=2)


def _menus(rows: pd.DataFrame, keys: list[str]) -> tuple[list[dict[str, Any]], dict[str, Any]]:
    """The menus, and for each set of choices (``"3,0"``) the first and last of its sorted rows."""
    menus, codes = [], pd.Series("", index=rows.index)
    for key in keys:
        code, options = pd.factorize(rows[key], sort=True, use_na_sentinel=False)
        menus.append({"label": label(key), "options": [mapped.text_of(o) for o in options]})
        codes += pd.Series(code, index=rows.index).astype("str") + ","
    places = codes.groupby(codes).indices
    return menus, {choice[:-1]: [int(run[0]), int(run[-1])] for choice, run in places.items()}


def _variable(
    values: pd.Series, text: str, centre: float | None, breaks: Sequence[float] | None
) -> dict[str, Any]:
    scale = make_scale(values, centre, breaks)

    def compact(value: Any) -> Any:
        if pd.isna(value):
            return None
        if scale.names or not np.isfinite(value):
            return str(value)
        return round(value) if abs(value) >= 1000 or value % 1 == 0 else float(f"{value:.4g}")

    return {
        "label": text,
        "colours": scale.colours,
        "legend": scale.labels,
        "values": [compact(value) for value in values],
        "classes": "".join(chr(ord("a") + place) for place in scale.classes(values)),
    }


def _overlays(chosen: list[Overlay], avoid: np.ndarray) -> list[dict[str, Any]]:
    """The overlays that were asked for, and then the usual two, which start switched off."""
    bundled = [overlay for overlay in chosen if isinstance(overlay, str)]
    spare = [name for name in ("areas", "convention_areas") if name not in bundled]
    found = []
    for place, overlay in enumerate([*chosen, *spare]):
        title, layer = mapped.find_overlay(overlay)
        named = layer[:0] if len(layer) > mapped.MOST_NAMES else layer
        spots = mapped.label_points(_WORLD, named.geometry, land_in(BAND), avoid)
        names = [
            [spot.y, spot.x, name]
            for spot, name in zip(spots, named["name"], strict=True)
            if name and not spot.is_empty
        ]
        shapes = [_geojson(shape) for shape in _WORLD.crop(layer.geometry)]
        found.append({"title": title, "shapes": shapes, "names": names, "on": place < len(chosen)})
    return found
