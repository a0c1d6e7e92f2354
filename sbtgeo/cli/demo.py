"""``sbtgeo demo``"""

from collections import ChainMap
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from sbtgeo.cli import farm, mse, nonmember, options, tags, unaccounted, validate
from sbtgeo.cli.running import analysing
from sbtgeo.errors import collected_notes

if TYPE_CHECKING:
    from sbtgeo.report.page import Report
    from sbtgeo.report.result import Result

_EXAMPLES: dict[str, Callable[[Path], "Result"]] = {
    "nonmember": nonmember.example,
    "validate": validate.example,
    "tags": tags.example,
    "farm": farm.example,
    "unaccounted": unaccounted.example,
    "mse": mse.example,
}
# Each chain runs on a core of its own, the longest first.
_CHAINS = [["mse"], ["validate"], ["nonmember", "farm", "unaccounted"], ["tags"]]


def command(out: options.Out = Path("sbtgeo-demo"), jobs: options.Jobs = None) -> None:
    """Run every analysis on the bundled data, and link the reports from index.html."""
    from sbtgeo.io.runs.folder import Run, results_folder
    from sbtgeo.parallel import map_tasks
    from sbtgeo.report.demo import demo_index

    skipped = []
    chains = _CHAINS
    if not find_spec("casadi"):
        skipped = ["The management simulation was not run. It needs the extra sbtgeo[mse]."]
        chains = [chain for chain in chains if "mse" not in chain]
    run = Run("demo", seed=0, simulated=True)
    with analysing("demo", out, jobs), results_folder(out, run) as folder:
        answers = ChainMap(*map_tasks(partial(_run, folder), chains, "Running the analyses"))
        reports = {name: answers[name] for name in _EXAMPLES if name in answers}
        demo_index(reports, skipped, folder).write(folder, "index.html")
    typer.echo("\n".join([*skipped, f"Open {out / 'index.html'}"]))


def _run(folder: Path, names: list[str]) -> dict[str, "Report"]:
    with collected_notes():  # the reports have them
        return {name: _EXAMPLES[name](folder / name).answer() for name in names}
