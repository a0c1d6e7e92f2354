"""Figures and maps as what a page shows and saves."""

import base64
import io
import multiprocessing
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from operator import call
from typing import TYPE_CHECKING, Any, NamedTuple

from matplotlib import font_manager
from matplotlib.figure import Figure
from PIL import Image, ImageDraw, ImageFont, ImageOps

from sbtgeo.parallel import alone, started
from sbtgeo.viz import fonts, style
from sbtgeo.viz.greyscale import make_grey
from sbtgeo.viz.pages import Page, find_page
from sbtgeo.viz.palettes import find_palette

if TYPE_CHECKING:
    import folium

_LABEL = "Drawing"
_PRINT_DPI = 230  # a report's 9 inches then have over 300 dots an inch in a paper's 170 mm
_SLIDE_DPI = 240  # about 3,000 pixels across
_LEAST_SLIDE_POINTS = 11
_AXIS_LETTERS = 38  # that fit beside a chart of a slide's whole height
_WORTH_STARTING = 16  # figures; for fewer, starting workers takes longer than it saves


class Rendered(NamedTuple):
    png: bytes
    webp_base64: str


def render(draw: Callable[[], Figure], simulated: bool) -> Rendered:
    """Draw a figure as PNG, and as lossless WebP, which keeps pages small enough to mail."""
    image = _image(draw(), simulated, style.DPI)
    webp = _encoded(image, "webp", lossless=True, quality=0, method=2)
    return Rendered(style.png_of(image), base64.b64encode(webp).decode())


def render_for_print(draw: Callable[[], Figure], simulated: bool) -> bytes:
    """Draw a figure as a PNG for a paper."""
    return style.png_of(_image(draw(), simulated, _PRINT_DPI), _PRINT_DPI)


def render_for_slide(draw: Callable[[], Figure], simulated: bool, room: Page) -> bytes:
    """Draw a figure as a PNG of exactly this size, with letters for a screen."""
    with style.drawing_for(style.Medium(page=room)):
        figure = draw()
    if figure.get_constrained_layout():  # a chart, whose layout makes way for its letters
        for axes in figure.axes:
            _letters_for_a_screen(axes)
    size = round(room.width * _SLIDE_DPI), round(room.height * _SLIDE_DPI)
    image = ImageOps.pad(_image(figure, simulated, _SLIDE_DPI), size, color="white")
    return style.png_of(image, _SLIDE_DPI)


def render_map(draw: Callable[[], "folium.Map"]) -> str:
    return draw().get_root().render()


def thumbnail(png: bytes, width: int = 900) -> str:
    """Make a smaller copy of a picture, as WebP in base 64."""
    image = Image.open(io.BytesIO(png))
    image.thumbnail((width, width))
    return base64.b64encode(_encoded(image, "webp", quality=88)).decode()


@contextmanager
def running(jobs: Sequence[Callable[[], Any]]) -> Iterator[Callable[[], list[Any]]]:
    """Start the jobs as ``started`` does, if workers are running or are worth starting."""
    is_shared = len(jobs) >= _WORTH_STARTING or (
        len(jobs) > 1 and multiprocessing.active_children()
    )
    with nullcontext() if is_shared else alone(), started(call, jobs, _LABEL) as results:
        yield results


def run_all(jobs: Sequence[Callable[[], Any]]) -> list[Any]:
    """Run the jobs, and wait for their results."""
    with running(jobs) as results:
        return results()


def draw_alone(draw: Callable[[], Figure], simulated: bool, page: str, palette: str) -> Figure:
    """Draw one of a report's figures for the given page size and palette."""
    is_grey = find_palette(palette).is_grey
    with style.drawing_for(style.Medium(find_page(page), palette)):
        figure = draw()
    if simulated:
        mark_simulated(figure)
    if is_grey:
        make_grey(figure)
    return figure


def mark_simulated(figure: Figure) -> None:
    """Say so in the corner of a figure that leaves without its page."""
    size = 8 * style.page_of(figure).text_scale
    if figure.get_constrained_layout() and not figure.get_supxlabel():
        figure.supxlabel(" ", size=size)  # the layout keeps room at the foot for this label alone
    figure.text(0.995, 0.004, "Simulated data", color=style.RED, ha="right", va="bottom", size=size)


def _letters_for_a_screen(axes: Any) -> None:
    """Enlarge small tick labels, and break a label that is too long for a low panel."""
    for label in [*axes.get_xticklabels(), *axes.get_yticklabels()]:
        label.set_fontsize(max(label.get_fontsize(), _LEAST_SLIDE_POINTS))
    place = axes.get_subplotspec()
    rows = place.get_gridspec().nrows if place else 1
    axes.yaxis.label.set_text("\n".join(fonts.wrap(axes.get_ylabel(), _AXIS_LETTERS // rows or 1)))


def _image(figure: Figure, simulated: bool, dpi: int) -> Image.Image:
    for axes in figure.axes:
        for axis in (axes.xaxis, axes.yaxis):
            if not axis.get_label_text():
                axis.set_label_coords(0, 0)  # or every tick label is measured, to place nothing
    image = style.pixels(figure, dpi)
    return _with_simulated_mark(image, dpi / style.DPI) if simulated else image


def _with_simulated_mark(image: Image.Image, scale: float) -> Image.Image:
    """Add a strip below a picture that says "Simulated data"."""
    image = ImageOps.expand(image, (0, 0, 0, round(30 * scale)), fill="white")
    font = ImageFont.truetype(str(font_manager.findfont("DejaVu Sans")), round(20 * scale))
    corner = (image.width - 10, image.height - 6)
    ImageDraw.Draw(image).text(corner, "Simulated data", style.RED, font, anchor="rd")
    return image


def _encoded(image: Image.Image, kind: str, **settings: Any) -> bytes:
    buffer = io.BytesIO()
    image.save(buffer, kind, **settings)
    return buffer.getvalue()
