"""The worker processes of a command. The command's own process works beside them.

joblib's backends leave the calling process idle, and start a worker for every core. Each worker
must import the libraries again, which takes as long as much of the work.
"""

import gc
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from importlib import import_module
from multiprocessing import resource_tracker
from typing import Any

import psutil
from joblib.externals.loky import ProcessPoolExecutor

_WATCH_SECONDS = 0.5  # between a worker's looks at whether its parent still lives
_ONE_THREAD = dict.fromkeys(
    ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"], "1"
)
# A thread reads a result from its pipe in many small pieces, and needs Python's lock for each. At
# the usual 5 ms between turns, a worker would wait for seconds to hand over a large result.
_SWITCH_SECONDS = 0.0002


class Workers:
    """Processes that start when first needed, leave Ctrl-C to this one, and end when it ends.

    A call waits in a queue until a worker is free. Until then its future can be cancelled, so that
    the caller can do the work itself.
    """

    def __init__(self, count: int) -> None:
        self._count = count
        self._queue = ThreadPoolExecutor(count)  # each thread waits for one worker's answer
        self._processes: ProcessPoolExecutor | None = None
        self._sending = threading.Lock()
        self._usual_switch_seconds = sys.getswitchinterval()

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        """Queue a call, whose function and arguments must be small or already pickled."""
        if not self._processes:
            self._start()
        return self._queue.submit(lambda: self._send(function, *arguments).result())

    def load(self, module: str) -> None:
        """Have the workers import a module that later calls will need."""
        for _ in range(self._count):
            self.submit(_load, module)

    def close(self) -> None:
        """End the workers at once, whatever they are doing."""
        self._queue.shutdown(wait=False, cancel_futures=True)
        if self._processes:
            with self._sending:
                self._processes.shutdown(kill_workers=True)
        self._queue.shutdown()
        sys.setswitchinterval(self._usual_switch_seconds)

    def _start(self) -> None:
        sys.setswitchinterval(_SWITCH_SECONDS)
        with _interrupts_held():
            self._processes = ProcessPoolExecutor(
                self._count, initializer=_set_up, initargs=(os.getpid(),), env=_ONE_THREAD
            )
            # The queue waits for these, so that no work is left with a worker that is not ready.
            for _ in range(self._count):
                self._queue.submit(self._send(_load, "geopandas").result)

    def _send(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        """Hand a call to loky, which prints a traceback if it is shut down halfway through."""
        assert self._processes
        with self._sending:
            future: Future[Any] = self._processes.submit(function, *arguments)
            while not (future.running() or future.done()):
                time.sleep(_SWITCH_SECONDS)
        return future


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Put off Ctrl-C until the block ends. Workers that start in it never receive one.

    Otherwise a worker that is still starting prints a traceback. Windows cannot hold signals, so
    there the workers ignore it only from ``_set_up`` on.
    """
    if sys.platform == "win32":
        yield
        return
    resource_tracker.ensure_running()  # now, because starting it lets signals through again
    usual = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, usual)


def _set_up(parent: int) -> None:
    """Set up a worker to ignore Ctrl-C, and to exit when its parent does.

    Ctrl-C reaches every process of a console, but it is the parent that stops the work.
    """
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_with_parent, args=(parent,), daemon=True).start()
    gc.set_threshold(50_000)  # imports and figures make many objects, and little garbage


def _exit_with_parent(parent: int) -> None:
    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(_WATCH_SECONDS)
    os._exit(1)


def _load(module: str) -> None:
    import_module(module)
