"""Commands under a home, a temporary folder and a code page that are not ASCII, and stopped."""

import os
import signal
import subprocess
import sys
import time
from contextlib import suppress

import psutil
import pytest

# The real command line, with a command whose tasks say that they have begun and then wait.
PROGRAM = """
import os, pathlib, sys, time
from sbtgeo.cli import app, main, running
from sbtgeo.parallel import map_tasks, preload

@app.command("wait")
def wait(seconds: float, out: pathlib.Path):
    command = os.getpid()

    def task(number):
        (out / f"at work {number}").touch()
        end = time.monotonic() + seconds
        while time.monotonic() < end and not (os.getpid() == command and (out / "enough").exists()):
            time.sleep(0.02)
        return number

    with running.working(3) as say:
        preload("json")
        say(f"{map_tasks(task, [0, 1, 2], 'Waiting')} in 2019–2020, 海区 조업 in {out.name}")
        (out / "saved").touch()

main()
"""
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")


def wait_until(is_so):
    deadline = time.monotonic() + 100
    while not is_so():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def workers_of(command):
    workers = []
    for child in command.children(recursive=True):
        with suppress(psutil.Error):
            if "popen_loky" in " ".join(child.cmdline()):
                workers.append(child)
    return workers


@pytest.fixture
def waiting(tmp_path):
    """The command, as soon as both its workers exist. They must end with it."""
    with (tmp_path / "log").open("wb") as log:
        command = psutil.Popen(
            [sys.executable, "-c", PROGRAM, "wait", "200", tmp_path],
            stderr=log,
            start_new_session=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
    workers = []
    try:
        wait_until(lambda: len(workers_of(command)) == 2)
        workers = workers_of(command)
        yield command
        wait_until(lambda: not any(map(is_alive, workers)))
    finally:
        for process in filter(is_alive, [command, *workers]):
            process.kill()


def last_words(command, folder):
    code = command.wait(100)
    return code, (folder / "log").read_text("utf-8").replace("Waiting...\n", "").splitlines()


def test_a_japanese_laptop(tmp_path):
    home = tmp_path / "山田"
    home.mkdir()
    folders = dict.fromkeys(["HOME", "USERPROFILE", "TMPDIR", "TEMP", "TMP"], str(home))
    done = subprocess.run(
        [sys.executable, "-c", PROGRAM, "wait", "0", "~"],
        env=os.environ | folders | {"PYTHONIOENCODING": "cp932"},
        capture_output=True,
        timeout=200,
    )
    assert done.stderr.split() == [b"Waiting..."]
    printed = done.stdout.decode("cp932").strip()
    assert printed == r"[0, 1, 2] in 2019-2020, 海区 \uc870\uc5c5 in 山田"


def test_a_command_goes_on_when_nobody_reads_its_answer(tmp_path):
    command = subprocess.Popen(
        [sys.executable, "-c", PROGRAM, "wait", "0", tmp_path],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
    )
    command.stdout.close()
    assert (command.stderr.read().split(), command.wait(200)) == ([b"Waiting..."], 0)
    assert (tmp_path / "saved").exists()


@posix_only
@pytest.mark.parametrize("is_at_work", [False, True])
def test_ctrl_c(waiting, tmp_path, is_at_work):
    wait_until(lambda: not is_at_work or (tmp_path / "at work 2").exists())
    os.killpg(waiting.pid, signal.SIGINT)
    assert last_words(waiting, tmp_path) == (130, ["Stopped."])


@posix_only
def test_a_worker_that_is_killed(waiting, tmp_path):
    wait_until((tmp_path / "at work 2").exists)
    workers_of(waiting)[0].kill()
    (tmp_path / "enough").touch()  # for the command's own task
    code, [line] = last_words(waiting, tmp_path)
    assert code == 2
    assert "--jobs 1" in line


@posix_only
def test_workers_end_with_a_command_that_is_killed(waiting, tmp_path):
    wait_until((tmp_path / "at work 2").exists)
    workers = workers_of(waiting)
    waiting.kill()
    wait_until(lambda: not any(map(is_alive, workers)))
    assert len(workers) == 2
