import gc
import os
import shutil
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import settings

from sbtgeo.cli import main

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")

gc.set_threshold(50_000)  # as the command line does: imports make many objects and little garbage

if "PYTEST_XDIST_WORKER" in os.environ:
    # Other tests have the other cores, so work in parallel only where a test asks for it.
    os.environ.update(LOKY_MAX_CPU_COUNT="1", OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")


def pytest_collection_finish():
    gc.freeze()  # the modules last to the end, so the collector need not walk them again


@pytest.fixture(autouse=True, scope="session")
def text_without_an_encoding_is_ascii():
    """Windows' default encoding is not UTF-8, so a path that relies on it must fail here too."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("io.text_encoding", lambda encoding, stacklevel=2: encoding or "ascii")
        yield


def unavailable(reason):
    """Skip, except in CI, where everything must run."""
    if os.environ.get("CI") and os.environ.get("SBTGEO_REAL_DATA"):
        pytest.fail(reason)
    pytest.skip(reason)


@pytest.fixture(scope="session")
def real_data():
    """The folder of publishers' files. Reference fits are in ``../reference``."""
    folder = os.environ.get("SBTGEO_REAL_DATA")
    if not folder or not Path(folder).is_dir():
        unavailable("set SBTGEO_REAL_DATA to the folder of publishers' files")
    return Path(folder).resolve()


class Outcome(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture
def cli(capsys):
    """Run the command line in this process."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture
def undrawn(monkeypatch):
    """Reports get empty pictures. For tests of tables, where another test draws the same report."""
    from sbtgeo.report.pictures import Rendered

    monkeypatch.setattr("sbtgeo.report.pictures.render", lambda *_: Rendered(b"", ""))


@pytest.fixture
def quick_second_model(request, monkeypatch):
    """A run's second answer comes from a small GLM, in place of the slow fleets model.

    It is for tests that show or save a run but do not look at that answer. Tests on the
    publishers' files keep the fleets model, and so does a run that asks for it as its own.
    """
    from sbtgeo import DeltaGLM

    def small_model(name):
        return DeltaGLM("C(flag) + lat", "C(flag) + lat", offset="log(hooks)")

    if "real_data" not in request.fixturenames:
        monkeypatch.setattr("sbtgeo.nonmember.fitting.second_model.catch_model", small_model)


@pytest.fixture
def coarse_pictures(monkeypatch):
    """Every figure is drawn in full, but with few pixels, which are slow to compress."""
    monkeypatch.setattr("sbtgeo.viz.style.DPI", 30)


@pytest.fixture(scope="module")
def browser():
    # The shell opens a page three times as fast, because it has no window.
    names = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")
    executable = next(filter(None, map(shutil.which, names)), None)
    if not executable:
        unavailable("install Chromium to test pages in a browser")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=executable)


@pytest.fixture
def open_page(browser):
    """Open an HTML file offline. The test fails if the page errs or asks for anything else."""
    context = browser.new_context(offline=True, viewport={"width": 1280, "height": 800})
    faults = []

    def open_(path):
        page, address = context.new_page(), Path(path).resolve().as_uri()
        allowed = (address, "data:", "about:", "blob:")
        page.on("request", lambda r: r.url.startswith(allowed) or faults.append(r.url))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.goto(address)
        return page

    yield open_
    context.close()
    assert faults == []
