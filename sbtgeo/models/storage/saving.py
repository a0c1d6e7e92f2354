"""Write a fitted model as a zip of ``model.json`` and NumPy arrays."""

import inspect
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
from sbtgeo.phrases import listed

FORMAT_VERSION = 2
KIND = "sbtgeo model"
DOCUMENT = "model.json"
_LIBRARIES = ("formulaic", "numpy", "pandas", "scipy")  # noted, but no reader depends on them
_MAY_DIFFER = ("fit", "save", "_abc_impl")  # in a subclass, since no prediction uses them


def array_name(number: int) -> str:
    return f"arrays/{number}.npy"


def save_model(model: Any, path: str | PathLike[str]) -> Path:
    """Write the model, once it is known that it can be opened again."""
    cls = _class_to_save(model)
    name = cls.__name__
    arrays: list[Any] = []
    document = {
        "kind": KIND,
        "format_version": FORMAT_VERSION,
        "version": sbtgeo.__version__,
        "libraries": {library: version(library) for library in _LIBRARIES},
        "model": repr(model),
        "fit": encode(record_of(model, name), arrays),
    }
    try:
        restore(decode(document["fit"], arrays.__getitem__), {name: cls}, trust=True)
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


def _class_to_save(model: Any) -> type:
    """Return the model's class, or for a subclass the class of ours that predicts the same."""
    own = type(model)
    ours = [c for c in own.__mro__ if c.__name__ in MODELS and c.__module__.startswith("sbtgeo.")]
    remedy = (
        "A saved model holds only data, so nothing was written. Fit and save a plain "
        f"{' or '.join(MODELS)}, and keep your own steps in your script. For your own use with "
        "this version of sbtgeo, Python's pickle.dump can store the whole object."
    )
    if not ours:
        raise InputError(f"A {own.__name__} has code of its own. {remedy}")
    base = ours[0]
    if own is base:
        return base
    added = [
        name
        for name in dir(base)
        if not name.startswith("__")
        and name not in _MAY_DIFFER
        and inspect.getattr_static(own, name) is not inspect.getattr_static(base, name)
    ]
    stored = MODELS[base.__name__].fields.values()
    added += [name for name in vars(model) if name.endswith("_") and name not in stored]
    if added:
        raise InputError(f"A {own.__name__} has its own {listed(added)}. {remedy}")
    return base
