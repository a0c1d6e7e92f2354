"""The manual's examples run, its links lead somewhere, and it names the whole API."""

import doctest
import re
from importlib import import_module
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PACKAGES = [
    "sbtgeo",
    *(f"sbtgeo.{name}" for name in ("nonmember", "tags", "farm", "unaccounted", "mse")),
]


def examples(page):
    return re.findall(r"(?ms)^```(python|pycon)\n(.*?)^```", page.read_text("utf-8"))


@pytest.mark.filterwarnings("ignore::sbtgeo.DataWarning")
@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "manual"}
    runner = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS)
    for kind, example in examples(page):
        if kind == "python":
            exec(compile(example, page.name, "exec"), namespace)
        else:
            session = doctest.DocTestParser().get_doctest(example, namespace, page.name, None, 0)
            assert runner.run(session, clear_globs=False).failed == 0
            namespace = session.globs


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


@pytest.mark.parametrize("package", PACKAGES)
def test_the_api_page_names_everything_public(package):
    module, page = import_module(package), (ROOT / "docs/api.md").read_text("utf-8")
    assert all(hasattr(module, name) for name in module.__all__)
    assert [name for name in module.__all__ if f"`{name}`" not in page] == []
