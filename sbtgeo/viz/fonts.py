"""Lines of text that fit, and fonts for Japanese, Chinese and Korean, which matplotlib lacks."""

import re
import textwrap
import warnings
from contextlib import suppress
from functools import cache, lru_cache

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.textpath import text_to_path

from sbtgeo.errors import warn

_CJK = re.compile("[\u1100-\u11ff\u2e80-\u9fff\uac00-\ud7af\uf900-\ufaff\uff00-\uffef]")
# The usual fonts of Linux, macOS and Windows: Japanese first, then Korean and Chinese.
_FAMILIES = (
    "Noto Sans CJK JP", "Noto Sans JP", "Source Han Sans JP", "IPAexGothic", "IPAGothic",
    "Hiragino Sans", "Yu Gothic", "Meiryo", "MS Gothic",
    "NanumGothic", "Apple SD Gothic Neo", "Malgun Gothic",
    "WenQuanYi Zen Hei", "PingFang TC", "Microsoft JhengHei", "Microsoft YaHei",
    "Arial Unicode MS",
)  # fmt: skip
_NARROW_LETTER = 0.47  # of the font's size: less than the mean width in any ordinary text
_HINTING = 1.08  # letters can be this much wider if a user's style fits them to pixels


def add_fallbacks(figure: Figure) -> bool:
    """Give installed CJK fonts to the texts that need them, and say whether any does."""
    texts = [text for text in figure.findobj(Text) if _CJK.search(text.get_text())]
    if texts and not _installed():
        warn(
            f"No installed font can draw {texts[0].get_text()!r}. Install Noto Sans CJK "
            "(fonts-noto-cjk on Debian and Ubuntu), and draw the figure again."
        )
    for text in texts:
        text.set_fontfamily(list(dict.fromkeys([*text.get_fontfamily(), *_installed()])))
    return bool(texts)


def wrap(text: str, width: int) -> list[str]:
    """Wrap text into lines no wider than ``width`` Latin letters. A CJK character counts as two.

    >>> wrap("ミナミマグロの漁獲", 10)
    ['ミナミマグ', 'ロの漁獲']
    """
    padded = _CJK.sub("\\g<0>\0", text)
    lines = [line.replace("\0", "") for line in textwrap.wrap(padded, width)]
    return list(filter(None, lines))


def wrap_to_fit(text: str, inches: float, points: float, bold: bool = False) -> list[str]:
    """Wrap text into lines that are at most ``inches`` wide when drawn at this font size."""
    font = font_manager.FontProperties(size=points, weight="bold" if bold else "normal")
    room = inches * 72 / _HINTING
    letters = int(room / (_NARROW_LETTER * points))
    while True:
        lines = wrap(text, max(letters, 2))
        widest = max((_points_wide(line, font) for line in lines), default=0)
        if widest <= room or letters <= 2:
            return lines
        letters = min(letters - 1, int(max(map(width_of, lines)) * room / widest))


@lru_cache(maxsize=1024)  # most figures of a report have the same line of caveats
def _points_wide(line: str, font: font_manager.FontProperties) -> float:
    """Measure a line's width in points. A CJK character, from another font, counts as a square."""
    others = _CJK.sub("", line)
    with warnings.catch_warnings(action="ignore"):  # drawing will name any letter that is lacking
        width, _, _ = text_to_path.get_text_width_height_descent(others, font, ismath=False)
    return width + (len(line) - len(others)) * font.get_size_in_points()


def width_of(text: str) -> int:
    """Return the width of a line in Latin letters. A CJK character counts as two."""
    return len(text) + len(_CJK.findall(text))


@cache
def _installed() -> list[str]:
    def known() -> list[str]:
        names = set(font_manager.get_font_names())
        return [family for family in _FAMILIES if family in names]

    if not known():  # matplotlib lists the system's fonts once, and misses any installed since
        listed = {font.fname for font in font_manager.fontManager.ttflist}
        for path in set(font_manager.findSystemFonts()) - listed:
            with suppress(OSError, RuntimeError, NotImplementedError):
                font_manager.fontManager.addfont(path)
    return known()
