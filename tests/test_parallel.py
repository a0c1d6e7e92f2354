"""Workers finish what they are given."""

import subprocess
import sys
import warnings
from functools import partial

import pytest

from sbtgeo.parallel import local_workers
from sbtgeo.report.pictures import render, run_all
from sbtgeo.viz.style import Picture

SLOW_LOAD = """
import sys
from sbtgeo.parallel import local_workers, map_tasks, preloading

with local_workers(2):
    with preloading("sbtgeo.nonmember"):
        assert map_tasks(abs, [-1, -2], "Quick work") == [1, 2]
    assert any(map_tasks(lambda _: "sbtgeo.nonmember" in sys.modules, range(8), "Same workers"))
"""


def test_work_that_ends_before_the_workers_have_loaded_does_not_hang():
    done = subprocess.run([sys.executable, "-c", SLOW_LOAD], capture_output=True, timeout=200)
    assert done.returncode == 0, done.stderr


def test_workers_draw_the_same_pictures_and_pass_on_their_warnings():
    jobs = [partial(render, partial(Picture, (width / 8, 1)), True) for width in range(8, 24)]
    with local_workers(2), pytest.warns(UserWarning, match="from a worker"):
        *pictures, _ = run_all([*jobs, partial(warnings.warn, "from a worker")])
    assert pictures == [job() for job in jobs]
