"""Write single files so that they appear whole, and so that text stays text in a spreadsheet."""

import errno
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from sbtgeo.errors import InputError
from sbtgeo.resources import bundled

STAMP = {"sbtgeo_format_version": "1"}  # of layers and grids

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


@contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """Yield a scratch path of the same name, and move it over ``path`` if all goes well."""
    try:
        if path.exists() and not os.access(path, os.W_OK):
            raise PermissionError(errno.EACCES, "it is read-only")
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".sbtgeo-", dir=path.parent) as scratch:
            yield Path(scratch, path.name)
            written = list(Path(scratch).iterdir())  # some formats are several files
            for file in written:
                with file.open("r+b") as stream:  # a network drive may fail only now
                    os.fsync(stream.fileno())
            for file in written:
                file.replace(path.parent / file.name)
    except OSError as error:
        raise cannot_write(path, error) from None


@contextmanager
def verified(path: Path, is_whole: Callable[[], bool]) -> Iterator[None]:
    """Have a C library write ``path``, then read it back. Any failure of the disk is an OSError.

    GDAL and HDF5 keep quiet about a full disk, or report it as something else.
    """
    try:
        yield
    except (RuntimeError, ValueError):
        _check_room(path.parent)
        raise
    try:
        if is_whole():
            return
    except (OSError, RuntimeError, ValueError):
        pass
    raise OSError(errno.ENOSPC, "it did not read back whole, so the disk may be full")


def _check_room(folder: Path) -> None:
    """Raise the system's own error if the disk is what stopped a writer."""
    largest = max((file.stat().st_size for file in folder.iterdir()), default=0)
    with tempfile.TemporaryFile(dir=folder) as probe:
        probe.write(bytes(largest + (1 << 20)))
        probe.flush()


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
