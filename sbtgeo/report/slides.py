"""Maps as a PowerPoint file: one on each slide, with its title and caveats as text."""

import io
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import pptx
from matplotlib.figure import Figure
from pptx.dml.color import RGBColor
from pptx.enum.text import MSO_ANCHOR, MSO_AUTO_SIZE, PP_ALIGN
from pptx.util import Inches, Pt

from sbtgeo import __version__
from sbtgeo.caveats import Caveat
from sbtgeo.report.office import as_property, xml_safe
from sbtgeo.viz import caveat_line, fonts, style
from sbtgeo.viz.pages import SLIDE

_TITLE_ONLY = "Title Only"  # a layout of python-pptx's template
_DPI = 240  # 3,200 pixels across

# In inches.
_MARGIN = 0.3
_TEXT_WIDTH = SLIDE.width - 2 * _MARGIN
_TITLE_TOP = 0.15
_TITLE_HEIGHT = 0.75

# In points.
_TITLE_SIZES = (26, 22, 18, 14)
_CAVEAT_SIZE = 14

_LETTER_WIDTH = 0.55  # of the font's size, on average
_LINE_HEIGHT = 1.25


class Deck:
    """Slides of 16:9. The title and the caveats can be edited, and the map is a picture."""

    def __init__(self, title: str) -> None:
        self.slides = pptx.Presentation()
        self._widen()
        self.layout = self.slides.slide_layouts.get_by_name(_TITLE_ONLY)
        properties = self.slides.core_properties
        properties.title = as_property(title)
        properties.author = ""
        properties.last_modified_by = ""
        properties.comments = f"Made with sbtgeo {__version__}"
        properties.created = datetime.now(UTC)
        properties.modified = properties.created

    def add(self, title: str, draw: Callable[[], Figure], caveats: Sequence[Caveat]) -> None:
        """Draw a map between its title and its caveats. The notes have those in full."""
        lines = caveat_line.caveat_lines(caveats, _TEXT_WIDTH, _CAVEAT_SIZE)
        strip = len(lines) * _LINE_HEIGHT * _CAVEAT_SIZE / 72 + 0.2
        top = _TITLE_TOP + _TITLE_HEIGHT
        room = SLIDE._replace(height=SLIDE.height - top - strip, has_caveat_line=False)
        with style.drawing_for(style.Medium(page=room)):
            png = style.png_of(style.pixels(draw(), _DPI), _DPI)

        slide = self.slides.slides.add_slide(self.layout)
        _write(slide.shapes.title, title, _title_size(title), style.INK, bold=True)
        picture = slide.shapes.add_picture(io.BytesIO(png), 0, Inches(top), Inches(SLIDE.width))
        picture._element.nvPicPr.cNvPr.set("descr", xml_safe(f"Map: {title}"))  # for screen readers
        if lines:
            box = slide.shapes.add_textbox(
                Inches(_MARGIN),
                Inches(SLIDE.height - strip),
                Inches(_TEXT_WIDTH),
                Inches(strip - 0.1),
            )
            box.name = "Caveats"
            _write(box, " ".join(lines), _CAVEAT_SIZE, caveat_line.COLOUR)
        if caveats:
            slide.notes_slide.notes_text_frame.text = xml_safe("\n".join(caveats))

    def save(self, path: Path) -> None:
        self.slides.save(str(path))

    def _widen(self) -> None:
        """The template is 4:3. Stretch its layouts too, for the slides that an author adds."""
        stretch = Inches(SLIDE.width) / (self.slides.slide_width or 1)
        self.slides.slide_width = Inches(SLIDE.width)
        self.slides.slide_height = Inches(SLIDE.height)
        # Layouts come first, since a shape there may take its place from the master.
        for template in [*self.slides.slide_layouts, self.slides.slide_master]:
            for shape in template.placeholders:
                _move(shape, shape.left * stretch, shape.top, shape.width * stretch, shape.height)
        title = self.slides.slide_layouts.get_by_name(_TITLE_ONLY).placeholders[0]  # type: ignore[union-attr]
        _move(
            title, Inches(_MARGIN), Inches(_TITLE_TOP), Inches(_TEXT_WIDTH), Inches(_TITLE_HEIGHT)
        )


def _move(shape: Any, left: float, top: float, width: float, height: float) -> None:
    shape.left = round(left)
    shape.top = round(top)
    shape.width = round(width)
    shape.height = round(height)


def _title_size(title: str) -> int:
    """The largest size at which the title fits its box."""
    for size in _TITLE_SIZES:
        lines = fonts.wrap(title, int(_TEXT_WIDTH * 72 / (_LETTER_WIDTH * size)))
        if len(lines) * _LINE_HEIGHT * size <= _TITLE_HEIGHT * 72:
            break
    return size


def _write(shape: Any, text: str, size: float, colour: str, bold: bool = False) -> None:
    frame = shape.text_frame
    frame.word_wrap = True
    frame.auto_size = MSO_AUTO_SIZE.NONE
    frame.vertical_anchor = MSO_ANCHOR.MIDDLE
    frame.margin_left = 0
    paragraph = frame.paragraphs[0]
    paragraph.alignment = PP_ALIGN.LEFT
    run = paragraph.add_run()
    run.text = xml_safe(" ".join(text.split()))
    run.font.size = Pt(size)
    run.font.bold = bold
    run.font.color.rgb = RGBColor.from_string(colour.removeprefix("#").upper())
