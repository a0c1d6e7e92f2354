"""Draw the pictures of the tutorial and the gallery again, by running those pages' examples."""

import os
import re
import tempfile
from pathlib import Path

from examples import run_page
from PIL import Image

DOCS = Path(__file__).resolve().parent.parent / "docs"

if __name__ == "__main__":
    for page in (DOCS / "tutorial.md", DOCS / "gallery.md"):
        with tempfile.TemporaryDirectory() as scratch:
            os.chdir(scratch)
            run_page(page)
            for name in re.findall(r"\(pictures/(.+?)\)", page.read_text("utf-8")):
                picture = Image.open(name).convert("RGB")
                picture.thumbnail((1300, 900))
                picture.quantize(128).save(DOCS / "pictures" / name, optimize=True)
            os.chdir(DOCS)
