"""What the benchmarks share: the real data, a stopwatch, and the cost of a whole command."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
import psutil


class Cost(NamedTuple):
    seconds: float
    peak_mb: float


def real_data() -> Path:
    folder = os.environ.get("SBTGEO_REAL_DATA")
    if not folder:
        sys.exit("Set SBTGEO_REAL_DATA to the folder of publishers' files.")
    return Path(folder).resolve()


def timed(work: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    """The best wall time of ``repeats`` calls, and what the last one returned."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result


def python_cost(*arguments: Any) -> Cost:
    """Wall time and peak resident memory of a new Python process and its workers together."""
    with tempfile.TemporaryFile("w+") as log:
        start, peak = time.perf_counter(), 0
        process = psutil.Popen([sys.executable, *map(str, arguments)], stdout=log, stderr=log)
        while True:
            with suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
            with suppress(psutil.TimeoutExpired, subprocess.TimeoutExpired):
                code = process.wait(0.2)  # looking more often would take part of a core
                break
        if code:
            log.seek(0)
            sys.exit(f"{arguments} failed:\n{log.read()}")
    return Cost(time.perf_counter() - start, peak / 1e6)


def command_cost(*arguments: Any) -> Cost:
    """The cost of ``sbtgeo ARGUMENTS``, start-up included."""
    return python_cost("-m", "sbtgeo", *arguments)


def show(title: str, rows: list[dict[str, Any]] | pd.DataFrame) -> None:
    table = pd.DataFrame(rows).to_string(index=False, float_format="{:.5g}".format, na_rep="")
    print(f"\n{title}\n{table}", flush=True)
