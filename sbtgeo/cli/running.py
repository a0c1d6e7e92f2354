"""What surrounds every analysis on the command line: workers, progress and the last word."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from sbtgeo.cli.console import print_if_read
from sbtgeo.errors import Caveats, DataWarning, InputError

if TYPE_CHECKING:
    from rich.progress import Progress

    from sbtgeo.report.page import Report

Announce = Callable[["Report"], None]

# These commands always have work for the workers, which load what comes first as the command does.
_WORTH_PRELOADING = {
    "nonmember": "sbtgeo.io.fisheries.catch_effort",
    "validate": "sbtgeo.io.fisheries.catch_effort",
    "mse": "sbtgeo.mse.report",
}


@contextmanager
def working(
    jobs: int | None = None, scheduler: str | None = None
) -> Iterator[Callable[[str], None]]:
    """Choose the workers, show progress, and print data warnings as plain notes.

    It yields a function that prints a text at once, after the notes that there are so far.
    """
    from joblib import parallel_config

    from sbtgeo.parallel import local_workers

    with ExitStack() as stack:
        if scheduler:
            stack.enter_context(_dask_client(scheduler))
            stack.enter_context(parallel_config("dask", n_jobs=jobs or -1))
        else:
            stack.enter_context(local_workers(jobs or -1))
        print_notes = stack.enter_context(_plain_warnings())
        progress = stack.enter_context(_progress_bars())

        def say(text: str) -> None:
            progress.stop()  # or its bars would be drawn over the text
            print_notes()
            print_if_read(text)
            progress.start()

        yield say


@contextmanager
def analysing(
    command: str, out: Path, jobs: int | None = None, scheduler: str | None = None
) -> Iterator[Announce]:
    """As ``working``, once it is known that the results can go to ``out``.

    It yields a function that prints the answer, which need not wait for the files. If that was
    called, the last line says where the report is.
    """
    from sbtgeo.io.runs.folder import check_folder
    from sbtgeo.parallel import preload, single_threaded

    check_folder(out, command)
    is_answered = False
    with working(jobs, scheduler) as say:
        if command in _WORTH_PRELOADING:
            preload(_WORTH_PRELOADING[command])

        def announce(answer: "Report") -> None:
            nonlocal is_answered
            is_answered = True
            say(str(answer))

        with single_threaded():  # the other cores are the workers'
            yield announce
    if is_answered:
        print_if_read(f"Report: {out / 'report.html'}")


def only_a_template(command: str, data: Path | None, example: bool, template: Path | None) -> bool:
    """Take exactly one of ``--data``, ``--example`` and ``--template``; if the last, write it."""
    if [data is not None, example, template is not None].count(True) != 1:
        raise InputError("Give one of --data DIR, --example and --template DIR.")
    if template:
        from sbtgeo.io.writing import copy_template

        copy_template(command, template)
        typer.echo(f"Edit the files in {template}, then run: sbtgeo {command} --data {template}")
    return template is not None


@contextmanager
def _plain_warnings() -> Iterator[Callable[[], None]]:
    """Hold back warnings. Print each once, when the yielded function is called or at the end."""
    printed: set[str] = set()

    def print_notes() -> None:
        for message in (str(warning.message) for warning in caught):
            if message not in printed:
                printed.add(message)
                typer.echo(f"Note: {message}", err=True)

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DataWarning)
        warnings.simplefilter("ignore", Caveats)  # the answer has them
        # loky replaces a worker that has grown large, and loses no work by it.
        warnings.filterwarnings("ignore", "A worker stopped while some jobs were given")
        yield print_notes
    print_notes()


@contextmanager
def _progress_bars() -> Iterator["Progress"]:
    from rich.console import Console
    from rich.progress import (
        BarColumn,
        MofNCompleteColumn,
        Progress,
        SpinnerColumn,
        TaskID,
        TextColumn,
        TimeElapsedColumn,
    )

    from sbtgeo.parallel import listening

    console = Console(stderr=True)
    text = TextColumn("{task.description}", markup=False)
    columns = [SpinnerColumn(), text, BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()]
    tasks: dict[str, TaskID] = {}
    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as progress:

        def show(label: str, done: int, total: int) -> None:
            if label not in tasks:
                tasks[label] = progress.add_task(label)
                if not console.is_terminal:
                    typer.echo(f"{label}...", err=True)
            progress.update(tasks[label], completed=done, total=total, visible=done < total)

        with listening(show):
            yield progress


@contextmanager
def _dask_client(address: str) -> Iterator[None]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs Dask. Install sbtgeo with the extra [cluster]."
        ) from None
    try:
        client = Client(address, timeout=10)
    except (OSError, ValueError) as error:
        raise InputError(
            f"--scheduler {address}: no Dask scheduler answers there ({error}). Check the address."
        ) from None
    with client:
        yield
