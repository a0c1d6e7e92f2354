import pickle
from functools import partial

import pytest

import sbtgeo as sg
from sbtgeo.errors import warn
from sbtgeo.report import pictures


def test_a_figure_is_the_same_from_a_worker():
    draw = partial(sg.plot, sg.grid(-40, -35), "lon", view="bight")
    sent = pickle.loads(pickle.dumps(draw()))  # as a map set sends the figures that it has drawn
    assert pictures.render(lambda: sent, True) == pictures.render(draw, True)


def test_jobs_keep_their_order_and_their_warnings(monkeypatch):
    monkeypatch.setattr(pictures, "_WORTH_STARTING", 2)
    with pytest.warns(sg.DataWarning, match="Mind this"):
        assert pictures.run_all([int, partial(warn, "Mind this."), str]) == [0, None, ""]
