"""Share tasks among the cores, and tell whoever is listening how far they are.

Analyses neither choose workers nor print. The caller does both from outside::

    with joblib.parallel_config(n_jobs=-1), listening(callback):
        estimate_nonmember_catch(...)

The command line uses ``local_workers`` in place of joblib's, unless it is given a Dask scheduler.
"""

import os
import pickle
import re
import tempfile
import threading
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import AbstractContextManager, closing, contextmanager
from contextvars import ContextVar
from functools import cache, partial
from typing import Any, NamedTuple, TypeVar

import cloudpickle
from joblib import Parallel, cpu_count, delayed, effective_n_jobs, parallel_config
from threadpoolctl import ThreadpoolController

from sbtgeo.errors import DataWarning, warn
from sbtgeo.workers import Workers

Item = TypeVar("Item")
Result = TypeVar("Result")
Listener = Callable[[str, int, int], None]

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)
_workers: ContextVar[Workers | None] = ContextVar("workers", default=None)
_ONE_AT_A_TIME = threading.Lock()


class _Outcome(NamedTuple):
    result: Any
    warnings: list[Warning]  # which would otherwise stay in the worker


# Each comes with the position of its item, in any order.
_Outcomes = Generator[tuple[int, _Outcome], None, None]


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    """Within the block, call ``listener(label, done, total)`` as work proceeds."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def report_progress(label: str, done: int, total: int) -> None:
    """Tell the listener, if there is one, that ``done`` of ``total`` steps are complete."""
    listener = _listener.get()
    if listener:
        listener(label, done, total)


def map_tasks(task: Callable[[Item], Result], items: Sequence[Item], label: str) -> list[Result]:
    """Compute ``[task(item) for item in items]`` on the workers, if there are any.

    Each task runs on one BLAS thread, so the results do not depend on the number of workers.
    Warnings, and the first error, come in the order of the items. Tasks within a task run in turn,
    unreported.
    """
    with started(task, items, label) as results:
        return results()


@contextmanager
def started(
    task: Callable[[Item], Result], items: Sequence[Item], label: str
) -> Iterator[Callable[[], list[Result]]]:
    """Start the work of ``map_tasks``, so that the block can do other work meanwhile.

    The block calls what is yielded, once, to finish the tasks and get their results. Without
    ``local_workers``, they begin only then. Any that are unfinished at the end are given up.
    """
    workers = _workers.get()
    running = _shared_with(workers, task, items) if workers else closing(_on_joblib(task, items))
    with running as outcomes:
        yield partial(_collect, outcomes, len(items), label)


@contextmanager
def local_workers(jobs: int) -> Iterator[None]:
    """Share the block's tasks among ``jobs`` processes, this one included. -1 is one a core."""
    others = (jobs if jobs > 0 else cpu_count() + 1 + jobs) - 1
    if others < 1:
        with alone():
            yield
        return
    with closing(Workers(others)) as workers, _using(workers):
        yield


@contextmanager
def alone() -> Iterator[None]:
    """Run the block's tasks in turn, in this process, whatever workers there are."""
    with _using(None), parallel_config("sequential"):
        yield


def on_this_computer() -> AbstractContextManager[Any]:
    """Return a context whose tasks may go to ``local_workers``, but to no backend of joblib's.

    That could be a cluster, which would not have the user's files.
    """
    return parallel_config("sequential")


def preload(module: str) -> None:
    """Start the command's worker processes, if any, and have each import this module now."""
    workers = _workers.get()
    if workers:
        workers.load(module)


def single_threaded() -> AbstractContextManager[Any]:
    """Return a context that limits BLAS to one thread, which is faster on small matrices."""
    return _thread_pools().limit(limits=1)


@cache
def _thread_pools() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  (SciPy's own BLAS must be loaded to be found)

    return ThreadpoolController()


def _collect(outcomes: _Outcomes, count: int, label: str) -> list[Any]:
    finished: dict[int, _Outcome] = {}
    report_progress(label, 0, count)
    for position, outcome in outcomes:
        finished[position] = outcome
        report_progress(label, len(finished), count)
    in_order = [finished[position] for position in range(count)]
    for outcome in in_order:
        for warning in outcome.warnings:
            if isinstance(warning, DataWarning):
                warn(warning.args[0], category=type(warning))
            else:
                warnings.warn(warning, stacklevel=1)
    return [outcome.result for outcome in in_order]


@contextmanager
def _shared_with(
    workers: Workers, task: Callable[[Any], Any], items: Sequence[Any]
) -> Iterator[_Outcomes]:
    """Queue the tasks for the workers. To read the outcomes is to do those that still wait."""
    # Pickled here, because another thread could not safely read what this one goes on using.
    pickled = cloudpickle.dumps(task)
    futures = [workers.submit(_run_pickled, pickled, cloudpickle.dumps(item)) for item in items]

    def outcomes() -> _Outcomes:
        elsewhere: list[int] = []
        for position, item in enumerate(items):
            if not futures[position].cancel():
                elsewhere.append(position)
                continue
            try:
                outcome = _run(task, item)
            except Exception:
                for earlier in elsewhere:
                    futures[earlier].result()  # its error would come first
                raise
            yield position, outcome
            while elsewhere and futures[elsewhere[0]].done():
                yield received(elsewhere.pop(0))
        yield from map(received, elsewhere)

    def received(position: int) -> tuple[int, _Outcome]:
        return position, pickle.loads(futures[position].result())

    try:
        yield outcomes()
    finally:
        for future in futures:
            future.cancel()


def _on_joblib(task: Callable[[Any], Any], items: Sequence[Any]) -> _Outcomes:
    pool = Parallel(return_as="generator", **_sharing_settings())
    run = _run if effective_n_jobs(None) == 1 else _run_in_turn
    outcomes = pool(delayed(run)(task, item) for item in items)
    try:
        yield from enumerate(outcomes)
    finally:
        with warnings.catch_warnings(action="ignore"):  # joblib's advice on results that go unused
            outcomes.close()


def _sharing_settings() -> dict[str, Any]:
    """Return settings that stop joblib from using a temporary folder whose name is not ASCII.

    joblib shares large arrays through that folder, and fails on such a name. On Windows the name
    includes the user's. The arrays then go through pipes, and joblib is given the name of a folder
    that it will never make.
    """
    folder = os.environ.get("JOBLIB_TEMP_FOLDER") or tempfile.gettempdir()
    if folder.isascii():
        return {}
    return {"max_nbytes": None, "temp_folder": re.sub(r"[^ -~]", "_", folder)}


@contextmanager
def _using(workers: Workers | None) -> Iterator[None]:
    token = _workers.set(workers)
    try:
        yield
    finally:
        _workers.reset(token)


def _run(task: Callable[[Any], Any], item: Any) -> _Outcome:
    with (
        single_threaded(),
        alone(),
        listening(lambda *_: None),
        warnings.catch_warnings(record=True) as caught,
    ):
        warnings.simplefilter("always", DataWarning)  # the caller's filters act when it gets them
        result = task(item)
    return _Outcome(result, [each.message for each in caught if isinstance(each.message, Warning)])


def _run_in_turn(task: Callable[[Any], Any], item: Any) -> _Outcome:
    """Run a task for a backend that may use threads.

    A process has one set of warning filters and one chart style, which two threads cannot share.
    """
    with _ONE_AT_A_TIME:
        return _run(task, item)


def _run_pickled(task: bytes, item: bytes) -> bytes:
    return cloudpickle.dumps(_run(pickle.loads(task), pickle.loads(item)))
