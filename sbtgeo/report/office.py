"""What Word and PowerPoint files have in common."""

import re
from importlib.util import find_spec

from sbtgeo.errors import InputError

_LIBRARIES = {"docx": ("A Word file", "python-docx"), "pptx": ("A PowerPoint file", "python-pptx")}
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_LONGEST_PROPERTY = 255  # letters


def require_library(suffix: str) -> None:
    """Stop before any work if ``"docx"`` or ``"pptx"`` cannot be written."""
    what, library = _LIBRARIES[suffix]
    if find_spec(suffix) is None:
        raise InputError(
            f"{what} needs {library}. Install sbtgeo with the extra [office], as in "
            'pip install ".[office]".'
        )


def xml_safe(text: str) -> str:
    """The text with a mark in place of each control character, which XML cannot hold."""
    return _NOT_IN_XML.sub("\ufffd", text)


def as_property(text: str) -> str:
    """The text as a file's own title."""
    return xml_safe(text)[:_LONGEST_PROPERTY]
