"""Write single files so that they appear whole, and so that text stays text in a spreadsheet."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from sbtgeo.errors import InputError
from sbtgeo.resources import bundled

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


@contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """Yield a scratch path of the same name, and move it over ``path`` if all goes well."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".sbtgeo-", dir=path.parent) as scratch:
            yield Path(scratch, path.name)
            for written in os.scandir(scratch):  # some formats are several files
                Path(written).replace(path.parent / written.name)
    except OSError as error:
        raise cannot_write(path, error) from None


def copy_template(analysis: str, folder: Path) -> None:
    """Copy an analysis's bundled tables into a folder, for editing. Nothing is overwritten."""
    originals = [path for path in bundled("data", analysis).iterdir() if path.is_file()]
    if taken := [path.name for path in originals if (folder / path.name).exists()]:
        raise InputError(f"{folder} already has {min(taken)}. Choose another folder.")
    for path in originals:
        with whole_file(folder / path.name) as copy:
            copy.write_bytes(path.read_bytes())


def cannot_write(path: Path, error: OSError) -> InputError:
    return InputError(
        f"{path} cannot be written: {error.strerror or error}. Anything there before is unchanged. "
        "Free some space, close the file if it is open, or write somewhere else."
    )


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    """A UTF-8 CSV without index or geometry. Text that Excel would run gets a leading ``'``."""
    plain = pd.DataFrame(frame).loc[:, [str(dtype) != "geometry" for dtype in frame.dtypes]]
    for column in plain.select_dtypes(["object", "string", "category"]):
        plain[column] = plain[column].map(_inert)
    text = plain.rename(columns=_inert).to_csv(
        index=False, float_format="%.12g", lineterminator="\n"
    )
    # Excel needs a byte-order mark to see UTF-8, but R is happier without one.
    path.write_text(text, encoding="utf-8" if text.isascii() else "utf-8-sig", newline="")


def _inert(value: Any) -> Any:
    risky = isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_STARTS)
    return f"'{value}" if risky else value
