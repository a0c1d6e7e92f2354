"""What differs between users' consoles: the code page, the home folder, and being told to stop."""

import codecs
import errno
import io
import os
import re
import signal
import sys
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import typer

from sbtgeo.io.paths import user_path

_PLAIN_SIGNS = {
    "–": "-",
    "—": "-",
    "−": "-",
    "‘": "'",
    "’": "'",
    "“": '"',
    "”": '"',
    "×": "x",
    "±": "+/-",
    "≤": "<=",
    "≥": ">=",
    "≈": "~",
    "→": "->",
    "°": " deg ",
    "σ": "sigma",
}
_HOME = re.compile(r"(--[\w-]+=)?(~(?:[/\\].*)?)")
# Being ended, losing the terminal, and Windows' Ctrl-Break. No system has all three.
_STOPS = [getattr(signal, n) for n in ("SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, n)]
_BY_SIGNAL = 128  # shells report a program that a signal ended as this plus the signal's number


def print_in_any_code_page() -> None:
    """Let nothing fail to print. Windows gives pipes and files a code page such as cp932."""
    codecs.register_error("sbtgeo", _nearest_ascii)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="sbtgeo")


def print_if_read(text: str) -> None:
    """Print a text. If its reader has gone, as ``head`` or a pager does, go on without one."""
    try:
        typer.echo(text)
    except OSError as error:
        if error.errno not in (errno.EPIPE, errno.EINVAL):  # Windows gives the second
            raise
        with Path(os.devnull).open("wb") as nowhere:
            os.dup2(nowhere.fileno(), sys.stdout.fileno())


def with_home(argument: str) -> str:
    """Expand ``~`` in an argument. Windows' shells, and quotes, leave it as it is.

    >>> with_home("--out=~/maps") == f"--out={user_path('~/maps')}", with_home("~5 t a year")
    (True, '~5 t a year')
    """
    match = _HOME.fullmatch(argument)
    return f"{match[1] or ''}{user_path(match[2])}" if match else argument


@contextmanager
def stopping_cleanly() -> Iterator[None]:
    """When told to stop, leave by an exception, so that workers and scratch folders are cleared."""
    heeded = [stop for stop in _STOPS if signal.getsignal(stop) == signal.SIG_DFL]
    for stop in heeded:
        signal.signal(stop, lambda number, _: sys.exit(_BY_SIGNAL + number))
    try:
        yield
    except SystemExit as end:  # which is also what typer makes of Ctrl-C
        if end.code in [_BY_SIGNAL + stop for stop in (signal.SIGINT, *_STOPS)]:
            typer.echo("Stopped.", err=True)
        raise
    finally:
        for stop in heeded:
            signal.signal(stop, signal.SIG_DFL)


def _nearest_ascii(error: UnicodeError) -> tuple[str, int]:
    """Replace a character that cannot be printed with its nearest ASCII form, or its code."""
    assert isinstance(error, UnicodeEncodeError)
    character = error.object[error.start]
    unaccented = unicodedata.normalize("NFKD", character).encode("ascii", "ignore").decode()
    code = character.encode("ascii", "backslashreplace").decode()
    return _PLAIN_SIGNS.get(character) or unaccented or code, error.start + 1
