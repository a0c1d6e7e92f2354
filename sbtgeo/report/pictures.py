"""Figures as the pictures that a page shows and saves."""

import base64
import io
from typing import NamedTuple

from matplotlib import font_manager
from matplotlib.figure import Figure
from PIL import Image, ImageDraw, ImageFont, ImageOps

from sbtgeo.viz import style


class Rendered(NamedTuple):
    png: bytes
    webp_base64: str


def render(figure: Figure, simulated: bool) -> Rendered:
    picture = _stamped(style.png(figure)) if simulated else style.png(figure)
    return Rendered(picture, base64.b64encode(_compact(picture)).decode())


def mark_simulated(figure: Figure) -> None:
    """Say so in the corner of a figure that leaves without its page."""
    figure.text(0.995, 0.004, "Simulated data", color=style.RED, ha="right", va="bottom", size=8)


def _stamped(picture: bytes) -> bytes:
    """The picture with a strip below it that says "Simulated data"."""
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
