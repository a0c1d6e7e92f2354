import shutil
from dataclasses import replace

import pytest

from sbtgeo.mse import assess, assess_all, read_stock
from sbtgeo.resources import bundled
from sbtgeo.simulate.stock import simulate_stock


def _changed(holder, **changes):
    """A stock or an assessment with other settings. A dict changes the named table's values."""
    if hasattr(holder, "design"):
        design = type(holder.design)(_changed(holder.stock, **changes))
        return replace(holder, design=design)
    for name, change in changes.items():
        if name in ("biology", "fitting", "projection"):
            changes[name] = replace(getattr(holder.settings, name), **change)
    return replace(holder, settings=replace(holder.settings, **changes))


@pytest.fixture(scope="session")
def changed():
    return _changed


@pytest.fixture(scope="session")
def tuna():
    """A simulated stock, searched from one start only."""
    return _changed(simulate_stock(seed=1).stock, fitting={"starts": 1})


@pytest.fixture(scope="session")
def fit(tuna):
    return assess(tuna)


@pytest.fixture
def already_fitted(fit, monkeypatch):
    """An evaluation of ``tuna`` takes the session's fit, and does not make it again."""
    monkeypatch.setattr("sbtgeo.mse.evaluation.assess_all", lambda _: {"base": fit})


@pytest.fixture(scope="session")
def published_fits():
    return assess_all(_changed(read_stock(bundled("data", "mse")), fitting={"starts": 1}))


@pytest.fixture
def folder(tmp_path):
    """The published example, to be edited."""
    return shutil.copytree(bundled("data", "mse"), tmp_path / "stock")
