"""The look that every chart and map shares.

Figures are made without pyplot and the style is applied only within ``@styled`` functions, so
nothing here changes a user's own matplotlib settings.
"""

import io
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, wraps
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple, ParamSpec, TypeVar

import matplotlib
import numpy as np
from cycler import cycler
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator
from PIL import Image

from sbtgeo.io.writing import whole_file
from sbtgeo.viz import fonts
from sbtgeo.viz.pages import REPORT, Page

INK = "#1c2733"
MUTED = "#5b6875"
RULE = "#dde2e7"
# Okabe and Ito's colours, which readers with any colour vision can tell apart.
BLUE = "#0072b2"
ORANGE = "#e69f00"
GREEN = "#009e73"
RED = "#d55e00"
PINK = "#cc79a7"
SKY = "#56b4e9"
YELLOW = "#f0e442"
GREY = "#9aa5b1"
PALETTE = [BLUE, ORANGE, GREEN, RED, PINK, SKY, YELLOW, GREY]
LAYER_INKS = [INK, RED, PINK, GREEN]  # of a map's overlays, in turn

DPI = 170

_STYLE: dict[Any, Any] = {
    "font.size": 9.5,
    "text.color": INK,
    "text.parse_math": False,  # a user's "$" is a dollar sign
    "text.hinting": "no_hinting",  # hinting is slow, and hardly shows at our DPI
    "axes.prop_cycle": cycler(color=PALETTE),
    "axes.edgecolor": MUTED,
    "axes.labelcolor": INK,
    "axes.linewidth": 0.7,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 10,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.titley": 1.0,  # or matplotlib measures every tick label to place a title
    "axes.grid": True,
    "axes.grid.axis": "y",
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": RULE,
    "grid.linewidth": 0.6,
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "lines.linewidth": 1.6,
    "lines.markersize": 4,
    "legend.frameon": False,
    "figure.labelsize": 9.5,
    "svg.fonttype": "none",
    "pdf.fonttype": 42,
}

_GROWS_WITH_THE_PAGE = [
    "font.size",
    "axes.titlesize",
    "figure.labelsize",
    "lines.linewidth",
    "lines.markersize",
]
_STYLE_GROUPS = {
    "axes", "errorbar", "figure", "font", "grid", "hatch", "image", "legend", "lines", "markers",
    "patch", "path", "savefig", "scatter", "text", "xaxis", "xtick", "yaxis", "ytick",
}  # fmt: skip
_NOT_STYLE = {"figure.hooks", "figure.max_open_warning", "figure.raise_window", "savefig.directory"}

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


class Medium(NamedTuple):
    """What a whole figure is drawn for. None leaves the choice to the function that draws it."""

    page: Page | None = None
    palette: str | None = None


_MEDIUM: ContextVar[Medium] = ContextVar("medium", default=Medium())  # noqa: B039  (immutable)


def medium() -> Medium:
    return _MEDIUM.get()


@contextmanager
def drawing_for(chosen: Medium) -> Iterator[None]:
    """Make every chart and map within the block use this page and palette.

    A report's figures are functions without arguments, so the choice reaches them this way.
    """
    token = _MEDIUM.set(chosen)
    try:
        yield
    finally:
        _MEDIUM.reset(token)


@cache
def _defaults() -> dict[Any, Any]:
    """Return matplotlib's default style, to replace any style that the user has set."""
    return {
        name: value
        for name, value in matplotlib.rcParamsDefault.items()
        if name.partition(".")[0] in _STYLE_GROUPS and name not in _NOT_STYLE
    }


@contextmanager
def _style_for(page: Page) -> Iterator[None]:
    sizes: dict[Any, Any] = {name: _STYLE[name] * page.text_scale for name in _GROWS_WITH_THE_PAGE}
    with matplotlib.rc_context(_defaults() | _STYLE | sizes):
        yield


def styled(draw: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Decorate a function that makes or saves a figure, so that it runs in our style."""

    @wraps(draw)
    def in_style(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        with _style_for(medium().page or REPORT):
            return draw(*args, **kwargs)

    return in_style


class Picture(Figure):
    """A matplotlib figure that keeps our style when saved, and shows itself in a notebook."""

    page: Page = REPORT  # whose style it keeps

    def savefig(self, fname: Any, **kwargs: Any) -> None:  # type: ignore[override]
        """Save as matplotlib does, but so that a file appears whole or not at all."""
        kwargs.setdefault("dpi", DPI)
        # Most CJK fonts have PostScript outlines, which a PDF cannot hold as TrueType.
        outlines: dict[Any, Any] = {"pdf.fonttype": 3} if fonts.add_fallbacks(self) else {}
        with _style_for(self.page), matplotlib.rc_context(outlines):
            if isinstance(fname, str | PathLike):
                with whole_file(Path(fname)) as scratch:
                    super().savefig(scratch, **kwargs)
            else:
                super().savefig(fname, **kwargs)

    def _repr_png_(self) -> bytes:
        return png_of(pixels(self))


def panels(
    count: int = 1, columns: int = 1, height: float = 3.2, **sharing: Any
) -> tuple[Picture, list[Any]]:
    """Make a page-wide figure with ``count`` axes. In a report a row is ``height`` inches high."""
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    page = medium().page or REPORT
    inches = (height * rows + 0.4) * page.text_scale
    if page.fixed or (page != REPORT and inches > page.height):
        inches = page.height
    figure = Picture(figsize=(page.width, inches), layout="constrained")
    figure.page = page
    axes = list(figure.subplots(rows, columns, squeeze=False, **sharing).flat)
    for position in range(count, len(axes)):
        axes[position].remove()
        axes[position - columns].xaxis.set_tick_params(labelbottom=True)
    return figure, axes[:count]


def page_of(figure: Figure) -> Page:
    return figure.page if isinstance(figure, Picture) else REPORT


def legend_above(figure: Figure) -> None:
    """Draw one legend above all the panels, with each label once."""
    entries = {
        label: handle
        for axes in figure.axes
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    # An entry takes 0.62 inches for its symbol and gaps, and 0.072 for each letter.
    inches = sum(0.62 + 0.072 * len(label) for label in entries) * page_of(figure).text_scale
    rows = max(1, math.ceil(inches / figure.get_figwidth()))
    columns = math.ceil(len(entries) / rows)
    figure.legend(entries.values(), entries, loc="outside upper left", ncols=columns)


def whole_ticks(axis: Any, most: int = 8) -> None:
    """Put ticks at whole numbers only, as years and ages need."""
    axis.set_major_locator(MaxNLocator(most, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))


def plain_ticks(axis: Any) -> None:
    """Write tick labels in full, such as 12,000 and 0.01, on linear and log axes alike."""
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
    axis.set_minor_formatter("")


def pixels(figure: Figure, dpi: int = DPI) -> Image.Image:
    """Render a figure to an image. ``savefig`` is slower, because it draws the figure twice."""
    fonts.add_fallbacks(figure)
    own_canvas = figure.canvas
    own_dpi = figure.dpi
    try:
        with _style_for(page_of(figure)):
            canvas = FigureCanvasAgg(figure)
            figure.set_dpi(dpi)
            canvas.draw()
        return Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    finally:
        figure.set_dpi(own_dpi)
        figure.set_canvas(own_canvas)


def png_of(image: Image.Image, dpi: int = DPI) -> bytes:
    buffer = io.BytesIO()
    image.save(buffer, "png", dpi=(dpi, dpi), compress_level=3)  # 8% larger, 30% quicker
    return buffer.getvalue()
