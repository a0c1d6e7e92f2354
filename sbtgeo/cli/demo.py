"""``sbtgeo demo``"""

from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from sbtgeo.cli import farm, mse, nonmember, options, tags, unaccounted, validate
from sbtgeo.cli.running import working

if TYPE_CHECKING:
    from sbtgeo.report.result import Result


def command(out: options.Out = Path("sbtgeo-demo"), jobs: options.Jobs = None) -> None:
    """Run every analysis on the bundled data, and link the reports from index.html."""
    from sbtgeo.io.results import Run, results_folder
    from sbtgeo.parallel import report_progress
    from sbtgeo.report.demo import demo_index

    with working(jobs), results_folder(out, Run("demo", seed=0, simulated=True)) as folder:
        steps: dict[str, Callable[[Path], Result]] = {
            "nonmember": nonmember.example,
            "validate": validate.example,
            "tags": tags.example,
            "farm": farm.example,
            "unaccounted": unaccounted.example,
            "mse": mse.example,
        }
        skipped = []
        if not find_spec("casadi"):
            del steps["mse"]
            skipped = ["The management simulation was not run. It needs the extra sbtgeo[mse]."]
        reports = {}
        for done, (name, step) in enumerate(steps.items()):
            report_progress(label := f"Analysis {done + 1} of {len(steps)}: {name}", 0, 1)
            reports[name] = step(folder / name).answer()
            report_progress(label, 1, 1)
        demo_index(reports, skipped, folder).write(folder, "index.html")
    typer.echo("\n".join([*skipped, f"Open {out / 'index.html'}"]))
