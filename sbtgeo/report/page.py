"""The page that every analysis fills in, and the files that go with it."""

import base64
import io
import re
from collections.abc import Iterable, Mapping
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

import jinja2
import pandas as pd
from matplotlib.figure import Figure
from PIL import Image

from sbtgeo import __version__
from sbtgeo.io.writing import write_csv
from sbtgeo.viz import style

if TYPE_CHECKING:
    import folium

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("sbtgeo.report"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_LABELS = re.compile(r"(^|[ _])(year|cohort|cell|row|id)$", re.IGNORECASE)  # not quantities


class Report:
    """A self-contained HTML page, built from the top down. All text is escaped.

    Start with the answer (``lead``, ``key_figures``, ``caveats``), then add sections. With
    ``simulated``, the title, every picture and every CSV say so.
    """

    def __init__(self, title: str, subtitle: str = "", simulated: bool = False) -> None:
        self.title = f"{title} (simulated data)" if simulated else title
        self.subtitle = subtitle
        self.simulated = simulated
        self._blocks: list[dict[str, Any]] = []
        self._tables: dict[str, pd.DataFrame] = {}
        self._pictures: dict[str, bytes] = {}

    def lead(self, text: str) -> None:
        """The answer, in a sentence or two."""
        self._add("lead", text=text)

    def key_figures(self, figures: Mapping[str, str]) -> None:
        """Up to four large numbers, as ``{what it is: the number with its unit}``."""
        self._add("key_figures", figures=dict(figures))

    def caveats(self, texts: Iterable[str], title: str = "Before you quote this") -> None:
        """A box that the reader cannot miss. Nothing is shown if there are none."""
        if texts := list(texts):
            self._add("caveats", texts=texts, title=title)

    def section(self, title: str) -> None:
        self._add("section", title=title, anchor=f"section-{len(self._blocks)}")

    def text(self, text: str) -> None:
        self._add("text", text=text)

    def bullets(self, texts: Iterable[str]) -> None:
        self._add("bullets", texts=list(texts))

    def links(self, links: Iterable[tuple[str, str, str]]) -> None:
        """Cards that lead to other pages, as ``(relative path, title, summary)``."""
        self._add("links", links=list(links))

    def table(
        self,
        frame: pd.DataFrame,
        caption: str,
        formats: Mapping[str, str] | str | None = None,
        folded: bool = False,
    ) -> None:
        """A table under the frame's own column names, without its index.

        ``formats`` are format specs such as ``",.1f"`` or ``".0%"``, by column or one for all float
        columns. Missing values show as a dash. A ``folded`` table opens on a click.
        """
        columns = []
        for name, cells in frame.items():
            spec = _default_format(str(name), cells)
            if isinstance(formats, Mapping):
                spec = formats.get(str(name), spec)
            elif formats and pd.api.types.is_float_dtype(cells):
                spec = formats
            texts = ["–" if pd.isna(cell) else format(cell, spec) for cell in cells]
            is_figure = all(re.match(r"[-+−–<>≥≤]? ?(\d|$)", t) and len(t) < 32 for t in texts)
            short = all(len(text) <= 14 for text in texts)
            columns.append({"name": str(name), "texts": texts, "right": is_figure, "short": short})
        self._add("table", columns=columns, rows=len(frame), caption=caption, folded=folded)

    def figure(
        self, figure: Figure, caption: str, save_as: str | None = None, simulated: bool = False
    ) -> None:
        """A chart or static map; ``save_as`` also writes it as ``<save_as>.png``."""
        picture = style.png(figure)
        if self.simulated or simulated:
            picture = _stamped(picture)
        if save_as:
            self._pictures[f"{save_as}.png"] = picture
        self._add("figure", data=base64.b64encode(_compact(picture)).decode(), caption=caption)

    def map(self, web_map: "folium.Map", caption: str) -> None:
        """An interactive map, which must need no network."""
        self._add("map", page=web_map.get_root().render(), caption=caption)

    def attach(self, name: str, frame: pd.DataFrame, simulated: bool = False) -> None:
        """A table to be written beside the page as ``<name>.csv``."""
        marked = self.simulated or simulated
        self._tables[f"{name}.csv"] = frame.assign(data="simulated") if marked else frame

    def html(self) -> str:
        return _TEMPLATES.get_template("page.html").render(
            report=self,
            blocks=self._blocks,
            files=sorted([*self._tables, *self._pictures]),
            version=__version__,
            today=date.today().isoformat(),
        )

    def write(self, folder: Path, name: str = "report.html") -> None:
        """Write the page, its attached tables and its saved pictures."""
        folder.mkdir(parents=True, exist_ok=True)
        for file, frame in self._tables.items():
            write_csv(frame, folder / file)
        for file, picture in self._pictures.items():
            (folder / file).write_bytes(picture)
        (folder / name).write_text(self.html(), encoding="utf-8")

    @property
    def summary(self) -> str:
        """The lead, for the command line and the demo's index."""
        return " ".join(block["text"] for block in self._blocks if block["kind"] == "lead")

    @property
    def warnings(self) -> list[str]:
        """The first box of caveats, for the command line."""
        return next((block["texts"] for block in self._blocks if block["kind"] == "caveats"), [])

    def _add(self, kind: str, **content: Any) -> None:
        self._blocks.append({"kind": kind, **content})


def _default_format(name: str, cells: pd.Series) -> str:
    if pd.api.types.is_bool_dtype(cells) or not pd.api.types.is_numeric_dtype(cells):
        return ""
    if _LABELS.search(name):
        return ".0f"
    largest = cells.astype(float).abs().max()
    if pd.api.types.is_integer_dtype(cells) or largest >= 100:
        return ",.0f"
    return ".1f" if largest >= 10 else ".2f" if largest >= 1 else ".3f"


def _stamped(picture: bytes) -> bytes:
    """The picture with a strip below it that says "Simulated data"."""
    from matplotlib import font_manager
    from PIL import ImageDraw, ImageFont, ImageOps

    image = ImageOps.expand(Image.open(io.BytesIO(picture)), (0, 0, 0, 30), fill="white")
    font = ImageFont.truetype(str(font_manager.findfont("DejaVu Sans")), 20)
    corner = (image.width - 10, image.height - 6)
    ImageDraw.Draw(image).text(corner, "Simulated data", style.RED, font, anchor="rd")
    buffer = io.BytesIO()
    image.save(buffer, "png", dpi=(style.DPI, style.DPI))
    return buffer.getvalue()


def _compact(picture: bytes) -> bytes:
    """The picture as lossless WebP, about a third of the size, so that reports can be mailed."""
    buffer = io.BytesIO()
    Image.open(io.BytesIO(picture)).convert("RGB").save(buffer, "webp", lossless=True, quality=25)
    return buffer.getvalue()
