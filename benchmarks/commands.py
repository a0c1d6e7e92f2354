"""The commands on catch and effort, on the real files and on ten times as many years.

python benchmarks/commands.py [real|scale]
"""

import sys
import tempfile
import warnings
from pathlib import Path
from typing import Any

import pandas as pd
from measure import command_cost, python_cost, real_data, show

import sbtgeo as sg

MEMBERS = "CEData_Longline.xlsx"
EFFORT = [
    "IOTC-CELongline-1952-2014.csv.gz",
    "wcpfc_monthly_effort.csv.gz",
    "iccat_monthly_effort.csv.gz",
]


def row(name: str, *arguments: Any, **labels: Any) -> dict[str, Any]:
    return {"command": name, **labels, **command_cost(*name.split(), *arguments)._asdict()}


def real(scratch: Path) -> None:
    catch = real_data() / "catch"
    files = ["--members", catch / MEMBERS, "--years", "2007:2020"]
    files += [part for name in EFFORT for part in ("--effort", catch / name)]
    rows = [{"command": "python alone", **python_cost("-c", "pass")._asdict()}, row("--help")]
    rows.append(row("demo", "--out", scratch / "demo"))
    for options in ("--bootstrap 0", "--bootstrap 200", "--model spatial"):
        rows.append(row(f"nonmember {options}", *files, "--out", scratch / "nonmember"))
        rows[-1]["report_mb"] = (scratch / "nonmember/report.html").stat().st_size / 1e6
    rows.append(row("validate", *files, "--out", scratch / "validate"))
    show("On the real files, 2007–2020", rows)
    show("Held-out scores", pd.read_csv(scratch / "validate/scores.csv"))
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
    for part in (real, scale):
        if sys.argv[1:] in ([], [part.__name__]):
            with tempfile.TemporaryDirectory() as folder:
                part(Path(folder))
