"""Smooths, knots and the index on a simulated logbook, beside mgcv's ``bam``.

    python benchmarks/logbook.py                    # a million sets; about three minutes
    python benchmarks/logbook.py --file sets.csv    # a logbook with simulate_logbook's columns
    python benchmarks/logbook.py --coverage 20      # the index's intervals, on small logbooks

Each fit runs in a new process on one core. It needs R with mgcv, and Linux or macOS.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd
from measure import show

import sbtgeo as sg
from sbtgeo.errors import collected_notes
from sbtgeo.simulate.logbook import simulate_logbook

SHARED = "factor(year) + (1 | vessel) + s(month, k=4)"
SMOOTHS = f"{SHARED} + te(lon, lat, k=c(30, 6)) + ti(lon, year, k=c(10, 8))"
MODELS = {
    "DeltaGLM": sg.DeltaGLM(SMOOTHS, SMOOTHS, "log(hooks)"),
    "SpatialDeltaGLM": sg.SpatialDeltaGLM(SHARED, SHARED, "log(hooks)", ["fixed", "yearly"]),
}
SCORED = 100_000  # sets
ONE_CORE = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}


def fit_here(name: str, path: Path) -> dict[str, float]:
    """The error is the root mean square of log(fitted / true) expected catch."""
    sets = pd.read_csv(path)
    wall = time.perf_counter()
    cpu = time.process_time()
    model = MODELS[name].fit(sets)
    figures = {"wall_s": time.perf_counter() - wall, "cpu_s": time.process_time() - cpu}
    scored = sets[:SCORED]
    misses = np.log(model.predict(scored)["expected"] / scored["true_kg"])
    with collected_notes():
        index = sg.abundance_index(model, sets, replicates=0)["index"].to_numpy()
    truth = sets.groupby("year")["true_index"].first().to_numpy()
    return figures | {
        "error": float(np.sqrt(np.mean(misses**2))),
        "worst_index_error": float(abs(index / truth - 1).max()),
    }


def in_new_process(name: str, path: Path) -> dict[str, float]:
    """Times are of fitting alone. Memory is the peak of the whole process."""
    command = [sys.executable, __file__, "--fit", name, "--file", path]
    if name == "bam":
        command = ["Rscript", Path(__file__).with_suffix(".R"), path]
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=os.environ | ONE_CORE) as process:
        printed = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{name} failed.")
    unit = 1 if sys.platform == "darwin" else 1024
    return json.loads(printed) | {"peak_mb": usage.ru_maxrss * unit / 1e6}


def speed(whole: Path, scratch: Path) -> None:
    lines = whole.read_text("utf-8").splitlines(keepends=True)
    count = len(lines) - 1
    tenth = scratch / "tenth.csv"
    tenth.write_text("".join(lines[: 1 + count // 10]))
    del lines
    large = pd.DataFrame({name: in_new_process(name, whole) for name in ("bam", *MODELS)}).T
    small = pd.DataFrame({name: in_new_process(name, tenth) for name in MODELS}).T
    costs = ["wall_s", "cpu_s", "peak_mb"]
    tables = {
        f"{count:,} sets": large,
        "The same, over bam's": (large / large.loc["bam"])[[*costs, "error"]][1:],
        f"{count // 10:,} sets": small,
        "Ten times the sets, over a tenth": (large[1:] / small)[costs],
    }
    for title, table in tables.items():
        show(title, table.reset_index(names="fit"))


def coverage(logbooks: Iterable[pd.DataFrame], names: Iterable[str] = MODELS) -> None:
    """How often the 90% interval holds the true index, with the standard error of that share."""
    terms = f"{SHARED} + te(lon, lat, k=c(20, 5)) + ti(lon, year, k=c(8, 6))"
    models = {
        "DeltaGLM": sg.DeltaGLM(terms, terms, "log(hooks)"),
        "SpatialDeltaGLM": sg.SpatialDeltaGLM(
            SHARED, SHARED, "log(hooks)", ["fixed", "yearly"], knot_spacing_km=600
        ),
    }
    rows = []
    for seed, sets in enumerate(logbooks):
        truth = sets.groupby("year")["true_index"].first().to_numpy()
        for name in names:
            with collected_notes():
                model = models[name].fit(sets)
                for turnover in [True, False] if name == "DeltaGLM" else [True]:
                    index = sg.abundance_index(model, sets, seed=seed, turnover=turnover)
                    is_covered = (index["lower"] < truth) & (truth < index["upper"])
                    miss = np.sqrt(np.mean((index["index"] / truth - 1) ** 2))
                    rows.append((name, turnover, is_covered.mean(), miss))
    runs = pd.DataFrame(rows, columns=["fit", "turnover", "covered", "miss"])
    table = runs.groupby(["fit", "turnover"]).agg(
        logbooks=("covered", "size"),
        covered=("covered", "mean"),
        covered_se=("covered", "sem"),
        index_error=("miss", "mean"),
    )
    show("The 90% intervals of the index", table.reset_index())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--sets", type=int, help="1,000,000, or 10,000 for --coverage")
    parser.add_argument("--file", type=Path)
    parser.add_argument("--coverage", type=int, metavar="LOGBOOKS")
    parser.add_argument("--fit", choices=MODELS, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.fit:
        print(json.dumps(fit_here(options.fit, options.file)))
    elif options.coverage:
        size = options.sets or 10_000
        coverage(simulate_logbook(size, 10, 100, seed) for seed in range(options.coverage))
    else:
        with tempfile.TemporaryDirectory() as folder:
            file = options.file or Path(folder, "sets.csv")
            if not options.file:
                logbook = simulate_logbook(options.sets or 1_000_000)
                logbook.drop(columns="data").round(4).to_csv(file, index=False)
            speed(file, Path(folder))
