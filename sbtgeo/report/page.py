"""The page that every analysis fills in, and the files that go with it.

The drawing libraries are imported only to draw, since a printed answer needs none.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import jinja2
import pandas as pd

from sbtgeo import __version__
from sbtgeo.caveats import EVERYTHING, Caveat, Scope, Weight, about, by_weight, carried_by, carrying
from sbtgeo.geo.frames import marked
from sbtgeo.io.paths import user_path
from sbtgeo.io.writing import write_csv
from sbtgeo.phrases import counted
from sbtgeo.report.caveats import caveat_table, leading_caveats

if TYPE_CHECKING:
    import folium
    from matplotlib.figure import Figure

    from sbtgeo.report.pictures import Rendered

    _Drawn = tuple[dict[str, Rendered], list[str]]  # each figure's picture, and each map's page

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("sbtgeo.report"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_CAVEATS_TITLE = "Before you quote this"
_LABELS = re.compile(r"(^|[ _])(year|cohort|cell|row|id)$", re.IGNORECASE)  # not quantities


@dataclass(frozen=True, eq=False)
class Exhibit:
    """A figure that is not yet drawn, with the caveats on what it shows."""

    draw: Callable[[], Figure]
    caption: str
    caveats: Sequence[Caveat] = ()

    def with_caveats(self) -> Figure:
        """Draw the figure with a line of caveats at its foot."""
        from sbtgeo.viz.caveat_line import add_caveat_line

        figure = self.draw()
        add_caveat_line(figure, self.caveats)
        return figure


class Report:
    """A self-contained HTML page, built from the top down. All text is escaped.

    Start with the answer (``lead``, ``key_figures`` or ``key_table``, ``caveats``), then add
    sections. With ``simulated``, the title, every picture and every CSV say so.
    """

    def __init__(self, title: str, subtitle: str = "", simulated: bool = False) -> None:
        self.title = f"{title} (simulated data)" if simulated else title
        self.subtitle = subtitle
        self.simulated = simulated
        self.headline: str | None = None  # the kind of the main figure, if it is not the first
        self.subject = EVERYTHING  # the numbers that a figure shows, unless it says otherwise
        self._figures: dict[str, tuple[Callable[[], Figure], Scope | None]] = {}
        self.maps: list[Callable[[], folium.Map]] = []
        self._blocks: list[dict[str, Any]] = []
        self._tables: dict[str, pd.DataFrame] = {}
        self._enclosed: dict[str, Report] = {}
        self._drawn: _Drawn | None = None

    def lead(self, text: str) -> None:
        """Add the answer, in a sentence or two."""
        self._add("lead", text=text)

    def key_figures(self, figures: Mapping[str, str]) -> None:
        """Add up to four large numbers, as ``{what it is: the number with its unit}``."""
        self._add("key_figures", figures=dict(figures))

    def key_table(self, frame: pd.DataFrame, caption: str, notes: Sequence[str] = ()) -> None:
        """Add the answer as a small table of texts. Unlike any other table, it is also printed."""
        table = laid_out(frame)
        table["columns"][0]["right"] = False  # it names the rows, even if it starts with a year
        self._add("key_table", **table, caption=caption, notes=list(notes))

    def caveats(self, texts: Iterable[str], title: str = _CAVEATS_TITLE) -> None:
        """Add a box with the three weightiest caveats, which opens on a table of them all."""
        ordered = by_weight(texts)
        if ordered:
            shown = leading_caveats(ordered, words_before=len(repr(self).split()))
            table = None if shown == ordered else laid_out(caveat_table(ordered))
            self._add("caveats", texts=ordered, shown=shown, table=table, title=title)

    def section(self, title: str) -> None:
        self._add("section", title=title, anchor=f"section-{len(self._blocks)}")

    def text(self, text: str) -> None:
        self._add("text", text=text)

    def bullets(self, texts: Iterable[str]) -> None:
        self._add("bullets", texts=list(texts))

    def links(self, links: Iterable[tuple[str, str, str]], pictures: Iterable[bytes] = ()) -> None:
        """Add cards that lead to other pages, as ``(relative path, title, summary)``."""
        from sbtgeo.report.pictures import thumbnail

        self._add("links", links=list(links), pictures=[thumbnail(png) for png in pictures])

    def table(
        self,
        frame: pd.DataFrame,
        caption: str,
        formats: Mapping[str, str] | str | None = None,
        folded: bool = False,
    ) -> None:
        """Add a table under the frame's own column names, without its index.

        ``formats`` are format specs such as ``",.1f"`` or ``".0%"``, by column or one for all float
        columns. Missing values show as a dash. A ``folded`` table opens on a click.
        """
        self._add("table", **laid_out(frame, formats), caption=caption, folded=folded)

    def figure(
        self,
        draw: Callable[[], Figure],
        caption: str,
        kind: str,
        saved: bool = True,
        shows: Scope | None = EVERYTHING,
        folded: bool = False,
    ) -> None:
        """Add a chart or map that is drawn when wanted. If ``saved``, it is ``<kind>.png`` too.

        It gets a line with the page's caveats on the numbers that it ``shows``. That is None for a
        figure of something else, such as an input or a check: only a suspect input bears on that.
        A ``folded`` figure opens on a click.
        """
        self._figures[kind] = draw, self.subject if shows is EVERYTHING else shows
        self._add("figure", name=kind, caption=caption, saved=saved, folded=folded)

    def map(self, draw: Callable[[], folium.Map], caption: str) -> None:
        """Add an interactive map. It is saved as ``map.html`` too, or ``map-2.html`` and so on."""
        self.maps.append(draw)
        self._add("map", caption=caption, number=len(self.maps), saved=True)

    def framed(self, page: str, caption: str) -> None:
        """Add an interactive map whose page is already drawn."""
        self._add("framed", page=page, caption=caption, name=f"b{len(self._blocks)}")

    def attach(self, name: str, frame: pd.DataFrame, simulated: bool = False) -> None:
        """Add a table to be written beside the page as ``<name>.csv``."""
        self._tables[f"{name}.csv"] = marked(frame, self.simulated or simulated)

    def enclose(self, folder: str, other: Report) -> None:
        """Add a link to another report, which is written in a folder beside the page."""
        self._enclosed[folder] = other
        self.links([(f"{folder}/report.html", other.title, other.summary)])

    def html(self, files: Iterable[str] = ()) -> str:
        """Render the whole page. ``files`` are those that lie beside it."""
        with self._drawing() as drawn:
            pictures, maps = drawn()
        return _TEMPLATES.get_template("page.html").render(
            report=self,
            blocks=self._blocks,
            pictures=pictures,
            maps=maps,
            files=sorted(files),
            version=__version__,
            today=date.today().isoformat(),
        )

    def fragment(self) -> str:
        """Render the text and tables alone, to stand inside someone else's page."""
        return _TEMPLATES.get_template("fragment.html").render(report=self, blocks=self._blocks)

    def write(
        self,
        folder: Path,
        name: str = "report.html",
        others: Sequence[str] = (),
        meanwhile: Callable[[], object] = lambda: None,
    ) -> None:
        """Write the page, its tables, and its saved pictures and maps. It lists ``others`` too.

        ``meanwhile`` is other work, to be done while the workers start on the pictures.
        """
        folder = user_path(folder)
        folder.mkdir(parents=True, exist_ok=True)
        with self._drawing() as drawn:
            for file, frame in self._tables.items():
                write_csv(frame, folder / file)
            meanwhile()
            pictures, maps = drawn()
        saved = {}
        for block in (block for block in self._blocks if block.get("saved")):
            if block["kind"] == "figure":
                saved[f"{block['name']}.png"] = pictures[block["name"]].png
            else:
                file = "map.html" if block["number"] == 1 else f"map-{block['number']}.html"
                saved[file] = maps[block["number"] - 1].encode()
        for file, content in saved.items():
            (folder / file).write_bytes(content)
        beside = [*self._tables, *saved, *others]
        (folder / name).write_text(self.html(beside), encoding="utf-8")
        for inner, other in self._enclosed.items():
            other.write(folder / inner)

    def __repr__(self) -> str:
        lines = ["Simulated data."] if self.simulated else []
        lines.append(self.summary)
        for block in self._blocks:
            if block["kind"] == "key_table":
                lines += ["", f"{block['caption']}:", *_as_text(block["columns"])]
                lines += block["notes"]
        for block in [block for block in self._blocks if block["kind"] == "caveats"][:1]:
            lines += ["", f"{block['title']}:"]
            lines += [f"  - {text}" for text in block["shown"]]
            if block["table"]:
                count = len(block["texts"])
                lines.append(f"The report has {counted(count, 'caveat')} in full.")
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        if not any(block["kind"] in ("figure", "map", "framed") for block in self._blocks):
            return self.fragment()
        return _TEMPLATES.get_template("frame.html").render(title=self.title, page=self.html())

    @contextmanager
    def _drawing(self) -> Iterator[Callable[[], _Drawn]]:
        """Start drawing the figures and maps, once, and yield a function that waits for them."""
        from sbtgeo.report.pictures import render, render_map, running

        earlier = self._drawn
        if earlier:
            yield lambda: earlier
            return
        maps = [partial(render_map, draw) for draw in self.maps]
        figures = {kind: partial(render, f, self.simulated) for kind, f in self.figures.items()}
        with running([*maps, *figures.values()]) as results:

            def finish() -> _Drawn:
                done = results()
                self._drawn = dict(zip(figures, done[len(maps) :], strict=True)), done[: len(maps)]
                return self._drawn

            yield finish

    @property
    def blocks(self) -> list[dict[str, Any]]:
        """What was added, in order. Each has a ``kind``."""
        return list(self._blocks)

    @property
    def figures(self) -> dict[str, Callable[[], Figure]]:
        """For each kind, a function that draws the figure with its line of caveats."""
        return {kind: exhibit.with_caveats for kind, exhibit in self.exhibits.items()}

    @property
    def exhibits(self) -> dict[str, Exhibit]:
        """For each kind, the figure with its caption and caveats, for a paper or a talk."""
        suspect = [caveat for caveat in self.warnings if caveat.weight == Weight.SUSPECT]
        captions = {b["name"]: b["caption"] for b in self._blocks if b["kind"] == "figure"}
        return {
            kind: Exhibit(draw, captions[kind], about(self.warnings, shows) if shows else suspect)
            for kind, (draw, shows) in self._figures.items()
        }

    @property
    def summary(self) -> str:
        """The lead, for the command line and the demo's index."""
        return " ".join(block["text"] for block in self._blocks if block["kind"] == "lead")

    @property
    def opening(self) -> dict[str, Any]:
        """The answer without its caveats, for ``run.json``."""
        figures = [block["figures"] for block in self._blocks if block["kind"] == "key_figures"]
        tables = [block for block in self._blocks if block["kind"] == "key_table"]
        return {
            "title": self.title,
            "subtitle": self.subtitle,
            "lead": self.summary,
            "key_figures": figures[0] if figures else {},
            "key_table": _as_record(tables[0]) if tables else None,
        }

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """What is attached, by the name of its file without ``.csv``, with its caveats."""
        of_the_page = about(self.warnings, self.subject)
        return {
            file.removesuffix(".csv"): carrying(frame, carried_by(frame) or of_the_page)
            for file, frame in self._tables.items()
        }

    @property
    def warnings(self) -> list[Caveat]:
        """The first box of caveats, for the command line, the figures and ``run.json``."""
        return next((block["texts"] for block in self._blocks if block["kind"] == "caveats"), [])

    def _add(self, kind: str, **content: Any) -> None:
        self._blocks.append({"kind": kind, **content})


def laid_out(frame: pd.DataFrame, formats: Mapping[str, str] | str | None = None) -> dict[str, Any]:
    """Turn a table into columns of text, each with its alignment."""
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
    return {"columns": columns, "rows": len(frame)}


def _as_text(columns: list[dict[str, Any]]) -> list[str]:
    """Lay the columns side by side, for a terminal."""
    padded = []
    for column in columns:
        cells = [column["name"], *column["texts"]]
        width = max(map(len, cells))
        padded.append(
            [cell.rjust(width) if column["right"] else cell.ljust(width) for cell in cells]
        )
    return ["  " + "  ".join(row).rstrip() for row in zip(*padded, strict=True)]


def _as_record(block: dict[str, Any]) -> dict[str, Any]:
    """Give the arguments of ``key_table`` as they are stored in JSON."""
    columns = {column["name"]: column["texts"] for column in block["columns"]}
    return {"columns": columns, "caption": block["caption"], "notes": block["notes"]}


def _default_format(name: str, cells: pd.Series) -> str:
    if pd.api.types.is_bool_dtype(cells) or not pd.api.types.is_numeric_dtype(cells):
        return ""
    if _LABELS.search(name):
        return ".0f"
    largest = cells.astype(float).abs().max()
    if pd.api.types.is_integer_dtype(cells) or largest >= 100:
        return ",.0f"
    return ".1f" if largest >= 10 else ".2f" if largest >= 1 else ".3f"
