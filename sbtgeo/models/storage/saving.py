"""Write a fitted model as a zip of ``model.json`` and NumPy arrays."""

import json
import zipfile
from importlib.metadata import version
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

import sbtgeo
from sbtgeo.errors import InputError, ModelError
from sbtgeo.io.paths import user_path
from sbtgeo.io.writing import whole_file
from sbtgeo.models.storage.layout import MODELS, record_of
from sbtgeo.models.storage.restoring import restore
from sbtgeo.models.storage.values import decode, encode

FORMAT_VERSION = 2
KIND = "sbtgeo model"
DOCUMENT = "model.json"
_LIBRARIES = ("formulaic", "numpy", "pandas", "scipy")  # noted, but no reader depends on them


def array_name(number: int) -> str:
    return f"arrays/{number}.npy"


def save_model(model: Any, path: str | PathLike[str]) -> Path:
    """Write the model, once it is known that it can be opened again."""
    name = type(model).__name__
    if name not in MODELS or not type(model).__module__.startswith("sbtgeo."):
        raise InputError(
            f"A {name} has code of its own, and a saved model holds only data. "
            f"Save a {' or a '.join(MODELS)}."
        )
    arrays: list[Any] = []
    document = {
        "kind": KIND,
        "format_version": FORMAT_VERSION,
        "version": sbtgeo.__version__,
        "libraries": {library: version(library) for library in _LIBRARIES},
        "model": repr(model),
        "fit": encode(record_of(model), arrays),
    }
    try:
        restore(decode(document["fit"], arrays.__getitem__), {name: type(model)}, trust=True)
    except (ModelError, ValueError, TypeError) as error:
        raise InputError(
            f"The model would not open again, so it was not saved: {error}. Make the columns that "
            "it uses numbers, text or dates, and fit it again."
        ) from error

    path = user_path(path)
    with whole_file(path) as scratch, zipfile.ZipFile(scratch, "w", zipfile.ZIP_DEFLATED) as file:
        file.writestr(DOCUMENT, json.dumps(document, allow_nan=False))
        for number, array in enumerate(arrays):
            with file.open(array_name(number), "w", force_zip64=True) as stream:
                np.lib.format.write_array(stream, array, allow_pickle=False)
    return path
