"""Every public name has a NumPy-style docstring that agrees with its signature."""

import dataclasses
import inspect
import re
from importlib import import_module

import pytest

from scripts.record_release import PACKAGES, SIMULATORS


def is_method(member):
    return inspect.isfunction(member) or inspect.ismethod(member)


def public():
    listed = {package: import_module(package).__all__ for package in PACKAGES} | SIMULATORS
    things = [getattr(import_module(package), n) for package, ns in listed.items() for n in ns]
    tops = [thing for thing in things if inspect.isfunction(thing) or inspect.isclass(thing)]
    methods = [
        method
        for top in filter(inspect.isclass, tops)
        for name, method in inspect.getmembers(top, is_method)
        if not name.startswith("_") and str(getattr(method, "__module__", "")).startswith("sbtgeo")
    ]
    return {f"{thing.__module__}.{thing.__qualname__}": thing for thing in tops + methods}


def section(text, title):
    found = re.search(rf"(?ms)^{title}\n-+\n(.*?)(?=^\w[\w ]*\n-+$|\Z)", text)
    return found[1] if found else None


def entries(text):
    """The names that a section documents, each of which must have a description."""
    heads = re.findall(r"(?m)^(\S[^:\n]*?)(?: : .*)?\n {4}\S", text or "")
    return [name.strip("* ") for head in heads for name in head.split(",")]


def faults(thing):
    text, is_class = inspect.getdoc(thing) or "", inspect.isclass(thing)
    if is_class and issubclass(thing, Exception):
        return [] if text else ["no docstring"]
    signature = inspect.signature(thing)
    names = [name for name in signature.parameters if name != "self"]
    is_record = dataclasses.is_dataclass(thing) or hasattr(thing, "_fields")
    documented = section(text, "Parameters") or (section(text, "Attributes") if is_record else "")
    found = [] if entries(documented) == names else [f"{entries(documented)} for {names}"]
    if not is_class and signature.return_annotation not in (None, "None"):
        found += [] if section(text, "Returns") else ["no Returns"]
    if "." not in thing.__qualname__ and not is_record:
        found += [] if ">>>" in (section(text, "Examples") or "") else ["no Examples"]
    return found


@pytest.mark.parametrize("name", public())
def test_the_docstring_matches_the_signature(name):
    assert faults(public()[name]) == []


def test_a_stale_docstring_is_seen():
    def renamed(years: int) -> int:
        """Count.

        Parameters
        ----------
        year : int
            The year.
        """

    assert faults(renamed) == ["['year'] for ['years']", "no Returns"]
