"""Tasks give the same results, warnings and errors wherever they run."""

import os
import subprocess
import sys
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import joblib
import psutil
import pytest

import sbtgeo as sg
from sbtgeo.errors import collected_notes, warn
from sbtgeo.parallel import listening, local_workers, map_tasks, on_this_computer, started
from sbtgeo.report.pictures import render, run_all
from sbtgeo.viz.style import Picture

LARGE_ARRAYS = """
import joblib, joblib._memmapping_reducer, numpy
from sbtgeo.parallel import map_tasks

joblib._memmapping_reducer.SYSTEM_SHARED_MEM_FS = "none"  # as on Windows and macOS
with joblib.parallel_config(n_jobs=2):
    print(map_tasks(len, [numpy.ones(300_000)] * 2, "Counting"))
"""


def wait_for(path):
    deadline = time.monotonic() + 100
    while not path.exists():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_a_worker_and_the_caller_share_the_tasks_and_keep_their_order(tmp_path):
    def task(item):
        """The first task cannot end until the last has, so another process must do that."""
        name, fails = item
        (tmp_path / name).touch()
        if name.startswith("first"):
            wait_for(tmp_path / name.replace("first", "last"))
            time.sleep(0.1)
        warn(name)
        if fails:
            raise sg.InputError(name)
        return os.getpid()

    steps = []
    with local_workers(2), listening(lambda *step: steps.append(step)):
        items = [("first", False), ("last", False)]
        with collected_notes() as notes, started(task, items, "Work") as results:
            wait_for(tmp_path / "first")  # with no help from this process
            worker, caller = results()
        assert worker != caller == os.getpid()
        assert notes == ["first", "last"]
        assert steps == [("Work", done, 2) for done in range(3)]

        with started(task, [("first bad", True), ("last bad", True)], "Work") as results:
            wait_for(tmp_path / "first bad")
            with pytest.raises(sg.InputError, match="first bad"):
                results()

        jobs = [partial(render, partial(Picture, (width / 8, 1)), True) for width in range(8, 24)]
        with pytest.warns(UserWarning, match="from a task"):
            *pictures, _ = run_all([*jobs, partial(warnings.warn, "from a task")])
        assert pictures == [job() for job in jobs]
    assert not psutil.pid_exists(worker)


def test_work_does_not_wait_for_workers_that_are_still_starting():
    with local_workers(2):
        assert map_tasks(lambda _: os.getpid(), range(3), "Quick work") == [os.getpid()] * 3


def test_threads_keep_each_tasks_notes_apart():
    def task(name):
        with collected_notes() as notes:
            time.sleep(0.02)
            warn(name)
            time.sleep(0.02)
        return notes

    with joblib.parallel_config("threading", n_jobs=3):
        assert map_tasks(task, list("abc"), "Work") == [["a"], ["b"], ["c"]]


def test_a_task_may_start_a_thread_that_has_tasks_of_its_own():
    def task(number):
        return ThreadPoolExecutor(1).submit(map_tasks, abs, [number], "Inner").result(timeout=60)

    assert map_tasks(task, [-1], "Outer") == [[1]]


def test_tasks_can_be_kept_from_joblibs_backend():
    with joblib.parallel_config("loky", n_jobs=2), on_this_computer():
        assert set(map_tasks(lambda _: os.getpid(), range(4), "Reading")) == {os.getpid()}


def test_joblib_takes_large_arrays_when_the_temporary_folder_is_not_ascii(tmp_path):
    home = tmp_path / "山田"
    home.mkdir()
    done = subprocess.run(
        [sys.executable, "-c", LARGE_ARRAYS],
        env=os.environ | dict.fromkeys(["TMPDIR", "TEMP", "TMP"], str(home)),
        capture_output=True,
        timeout=200,
    )
    assert (done.stdout.strip(), done.stderr) == (b"[300000, 300000]", b"")
