"""A report as a Word document, to be edited into a working paper."""

import io
from collections import Counter
from collections.abc import Mapping
from datetime import UTC, date, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

import docx
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.shared import Mm, Pt, RGBColor
from PIL import Image

from sbtgeo import __version__
from sbtgeo.report import word_tables
from sbtgeo.report.office import as_property, xml_safe
from sbtgeo.report.word_xml import add_field, element
from sbtgeo.viz import style

if TYPE_CHECKING:
    from sbtgeo.report.page import Report

# A4, in millimetres.
_PAPER_WIDTH = 210
_PAPER_HEIGHT = 297
_MARGIN = 20
_TEXT_WIDTH = _PAPER_WIDTH - 2 * _MARGIN
_TALLEST_FIGURE = 220  # leaves room for a heading and a caption

_FONT = "Arial"  # every system has it, or a font of the same widths
_ACCENT = "#0b5a8a"
_WARNING = "#9c4400"


def write_docx(report: "Report", pictures: Mapping[str, bytes], path: Path) -> None:
    """Write the report's blocks in order. ``pictures`` has a PNG for each kind of figure."""
    paper = _Paper(report.title, pictures)
    paper.add(report.title, "Title")
    if report.subtitle:
        paper.add(report.subtitle, "Subtitle")
    if report.simulated:
        paper.add("This report rests on simulated data. Do not quote its figures.", "Warning")
    for block in report.blocks:
        paper.add_block(block)
    paper.add(f"Made with sbtgeo {__version__} on {date.today().isoformat()}.", "Note")
    paper.document.save(str(path))


class _Paper:
    """A document in the making. Every look is a named style, so that an author can change it."""

    def __init__(self, title: str, pictures: Mapping[str, bytes]) -> None:
        self.document = docx.Document()
        self.pictures = pictures
        self.numbers: Counter[str] = Counter()  # of the figures and the tables so far
        _set_up_page(self.document, title)
        _set_up_styles(self.document)
        word_tables.set_up_styles(self.document)

    def add(self, text: str, style_name: str = "Normal") -> Any:
        return self.document.add_paragraph(xml_safe(text), style_name)

    def add_block(self, block: dict[str, Any]) -> None:
        match block["kind"]:
            case "lead":
                self.add(block["text"], "Lead")
            case "key_figures":
                for label, value in block["figures"].items():
                    self._add_labelled(value, label)
            case "key_table":
                self._add_table(block)
                for note in block["notes"]:
                    self.add(note)
            case "caveats":
                self.add(block["title"], "Heading 1")
                for text in block["texts"]:
                    self.add(text, "List Bullet")
            case "section":
                self.add(block["title"], "Heading 1")
            case "text":
                self.add(block["text"])
            case "bullets":
                for text in block["texts"]:
                    self.add(text, "List Bullet")
            case "links":
                for address, title, summary in block["links"]:
                    self._add_labelled(title, f"{summary} See {address} in the results folder.")
            case "table":
                self._add_table(block)
            case "figure":
                self._add_figure(self.pictures[block["name"]], block["caption"])
            case "map" | "framed":
                self.add(f"The HTML report has an interactive map here. {block['caption']}", "Note")
            case kind:
                raise ValueError(f"A block of the kind {kind!r} has no form in Word.")

    def _add_labelled(self, bold: str, rest: str) -> None:
        paragraph = self.document.add_paragraph(style="List Bullet")
        paragraph.add_run(xml_safe(bold), "Strong")
        paragraph.add_run(xml_safe(f"\N{EM SPACE}{rest}"))

    def _add_caption(self, kind: str, text: str) -> Any:
        """The number is a field, so Word can count again and cross-refer to it."""
        self.numbers[kind] += 1
        paragraph = self.document.add_paragraph(style="Caption")
        paragraph.add_run(f"{kind} ", "Strong")
        add_field(paragraph, f"SEQ {kind} \\* ARABIC", str(self.numbers[kind]), "Strong")
        paragraph.add_run(". ", "Strong")
        paragraph.add_run(xml_safe(text))
        return paragraph

    def _add_table(self, block: dict[str, Any]) -> None:
        caption = self._add_caption("Table", block["caption"])
        caption.paragraph_format.keep_with_next = True
        caption.paragraph_format.space_before = Pt(8)
        caption.paragraph_format.space_after = Pt(4)
        if block["columns"]:
            word_tables.add_table(self.document, block["columns"], Mm(_TEXT_WIDTH).pt)
            self.add("", "Table Text")

    def _add_figure(self, png: bytes, caption: str) -> None:
        image = Image.open(io.BytesIO(png))
        width = min(_TEXT_WIDTH, _TALLEST_FIGURE * image.width / image.height)
        run = self.document.add_paragraph(style="Figure").add_run()
        picture = run.add_picture(io.BytesIO(png), width=Mm(width))
        picture._inline.docPr.set("descr", xml_safe(caption))  # for screen readers
        for side in ("distL", "distR"):
            picture._inline.set(side, "0")  # or LibreOffice pushes the picture into the margin
        self._add_caption("Figure", caption)


def _set_up_page(document: Any, title: str) -> None:
    section = document.sections[0]
    section.page_width = Mm(_PAPER_WIDTH)
    section.page_height = Mm(_PAPER_HEIGHT)
    for side in ("left", "right", "top", "bottom"):
        setattr(section, f"{side}_margin", Mm(_MARGIN))
    section.footer_distance = Mm(_MARGIN / 2)
    footer = section.footer.paragraphs[0]
    footer.alignment = WD_ALIGN_PARAGRAPH.CENTER
    add_field(footer, "PAGE", "1")

    properties = document.core_properties
    properties.title = as_property(title)
    properties.author = ""
    properties.comments = f"Made with sbtgeo {__version__}"
    properties.created = datetime.now(UTC)
    properties.modified = properties.created


def _set_up_styles(document: Any) -> None:
    def set_style(
        name: str, size: float, colour: str, before: float = 0, after: float = 6, bold: bool = False
    ) -> Any:
        if name not in document.styles:
            added = document.styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH)
            added.base_style = document.styles["Normal"]
        chosen = document.styles[name]
        for inherited in chosen.element.xpath("w:rPr/w:rFonts | w:rPr/w:spacing"):
            inherited.getparent().remove(inherited)  # the template's own font and letter spacing
        chosen.font.name = _FONT
        chosen.font.size = Pt(size)
        chosen.font.color.rgb = RGBColor.from_string(colour.removeprefix("#").upper())
        chosen.font.bold = bold
        chosen.font.italic = False
        chosen.paragraph_format.space_before = Pt(before)
        chosen.paragraph_format.space_after = Pt(after)
        return chosen

    normal = set_style("Normal", 10, "#000000")
    normal.paragraph_format.line_spacing = 1.05
    normal.element.get_or_add_rPr().append(element("lang", val="en-GB"))
    set_style("Title", 20, style.INK, bold=True)
    set_style("Subtitle", 10.5, style.MUTED, after=10)
    set_style("Heading 1", 14, _ACCENT, before=16, bold=True)
    set_style("Lead", 11.5, "#000000", after=8)
    set_style("Warning", 10.5, _WARNING, bold=True)
    set_style("Note", 9, style.MUTED, before=4)
    set_style("Caption", 9, style.INK, before=4, after=12).paragraph_format.keep_together = True
    figure = set_style("Figure", 10.5, "#000000", before=6, after=0)
    figure.paragraph_format.alignment = WD_ALIGN_PARAGRAPH.CENTER
    figure.paragraph_format.keep_with_next = True
    bullet = set_style("List Bullet", 10, "#000000", after=3)
    for joined in bullet.element.xpath(".//w:contextualSpacing"):
        joined.getparent().remove(joined)  # or Word ignores the space between bullets
