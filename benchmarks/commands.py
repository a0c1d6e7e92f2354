"""The commands on the real files, on ten times as many years, and beside a release.

python benchmarks/commands.py [real|scale]
python benchmarks/commands.py release CHECKOUT_OF_THE_RELEASE [real|spatial|demo ...]
"""

import compileall
import os
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path
from typing import Any

import pandas as pd
from measure import command_cost, python_cost, real_data, show

import sbtgeo as sg

MEMBERS = "CEData_Longline.xlsx"
EFFORT = [
    "IOTC-CELongline-1952-2014.csv.gz",
    "iotc_monthly_effort_2017_2019.csv.gz",
    "wcpfc_monthly_effort.csv.gz",
    "iccat_monthly_effort.csv.gz",
]


def row(name: str, *arguments: Any, **labels: Any) -> dict[str, Any]:
    return {"command": name, **labels, **command_cost(*name.split(), *arguments)._asdict()}


def real_files() -> list[Any]:
    catch = real_data() / "catch"
    files = ["--members", catch / MEMBERS, "--years", "2007:2020"]
    return files + [part for name in EFFORT for part in ("--effort", catch / name)]


def release(scratch: Path, checkout: str, *chosen: str) -> None:
    """Each version several times, in turn, because a machine's speed drifts."""
    ours = Path(__file__).resolve().parent.parent
    theirs = Path(checkout).resolve()
    for folder in (ours, theirs):
        compileall.compile_dir(folder / "sbtgeo", quiet=1)  # as pip does when it installs
    commands = {
        "real": (5, ["nonmember", *real_files()]),
        "spatial": (3, ["nonmember", *real_files(), "--model", "spatial"]),
        "demo": (3, ["demo"]),
    }
    for name in chosen or commands:
        count, arguments = commands[name]
        turns = []
        for _ in range(count):
            _, before = waits(theirs, scratch, arguments)
            answer, now = waits(ours, scratch, arguments)
            turns.append({"release": before, "now": now, "answer": answer})
        table = pd.DataFrame(turns)
        table[["now_ratio", "answer_ratio"]] = table[["now", "answer"]].div(
            table["release"], axis=0
        )
        table.loc["median"] = table.median()
        show(f"Seconds of the {name} run, beside the release", table.reset_index(names="turn"))


def waits(version: Path, scratch: Path, arguments: list[Any]) -> tuple[float, float]:
    """The seconds until a command first writes to standard output, and until it ends."""
    command = [sys.executable, "-m", "sbtgeo", *arguments, "--out", tempfile.mkdtemp(dir=scratch)]
    environment = os.environ | {"PYTHONPATH": str(version)}
    with tempfile.TemporaryFile("w+") as log:
        start = time.perf_counter()
        with subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=log, cwd=scratch, env=environment
        ) as process:
            process.stdout.readline()
            answered = time.perf_counter() - start
            process.stdout.read()
        if process.returncode:
            log.seek(0)
            sys.exit(f"{arguments} failed:\n{log.read()}")
    return answered, time.perf_counter() - start


def real(scratch: Path) -> None:
    files = real_files()
    rows = [{"command": "python alone", **python_cost("-c", "pass")._asdict()}, row("--help")]
    for options in (
        "--model 2023",
        "--model spatial",
        "--model boosted",
        "--compare",
        "--sensitivity",
    ):
        rows.append(row(f"nonmember {options}", *files, "--out", scratch / "nonmember"))
        rows[-1]["report_mb"] = (scratch / "nonmember/report.html").stat().st_size / 1e6
    varied = pd.read_csv(scratch / "nonmember/sensitivity.csv")
    totals = varied.pivot_table("catch_t", ["choice", "value"], "surrogate", "sum", sort=False)
    show("Tonnes in all under other choices", totals.reset_index())
    rows.append(row("validate", *files, "--out", scratch / "validate"))
    rows.append(row("demo", "--out", scratch / "demo"))
    show("On the real files, 2007–2020", rows)
    show("Held-out scores", pd.read_csv(scratch / "validate/scores.csv"))
    by_fold = pd.read_csv(scratch / "validate/scores_by_fold.csv")
    by_fold = by_fold.pivot_table("tweedie_deviance", ["folds", "fold"], "model")
    show("Deviance by fold", by_fold.reset_index())
    show("Held-out flags", pd.read_csv(scratch / "validate/surrogates.csv"))


def scale(scratch: Path) -> None:
    catch = real_data() / "catch"
    with warnings.catch_warnings(action="ignore"):
        tables = {
            "members": sg.read_catch_effort(catch / MEMBERS),
            "effort": sg.read_effort([catch / name for name in EFFORT]),
        }
    rows = []
    for copies in (1, 10):
        files = ["--years", f"2007:{2006 + 14 * copies}"]
        for name, table in tables.items():
            recent = sg.select(table, years=range(2007, 2021))
            later = [recent.assign(year=recent["year"] + 14 * copy) for copy in range(copies)]
            sg.export(pd.concat(later), scratch / f"{name}.csv")
            files += [f"--{name}", scratch / f"{name}.csv"]
        rows.append(row("check", scratch / "effort.csv", size=copies))
        for name in (
            "nonmember --bootstrap 0",
            "nonmember --bootstrap 200",
            "validate --folds cell_year --count 2",
        ):
            rows.append(row(name, *files, "--out", scratch / name.split()[0], size=copies))
    show("On 14 years and on 140", pd.DataFrame(rows).sort_values(["command", "size"]))


if __name__ == "__main__":
    if sys.argv[1:2] == ["release"]:
        with tempfile.TemporaryDirectory() as folder:
            release(Path(folder), *sys.argv[2:])
    for part in (real, scale):
        if sys.argv[1:] in ([], [part.__name__]):
            with tempfile.TemporaryDirectory() as folder:
                part(Path(folder))
