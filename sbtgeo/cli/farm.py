"""``sbtgeo farm``"""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Unpack

from typer import Option

from sbtgeo.cli import options
from sbtgeo.cli.running import announce, only_a_template, working

if TYPE_CHECKING:
    from sbtgeo.io.reading import ReadOptions
    from sbtgeo.report.page import Report


def command(
    data: Annotated[
        Path | None, Option(metavar="DIR", help="Folder with totals.csv and catch_at_age.csv.")
    ] = None,
    growth: Annotated[
        list[Path] | None,
        Option(metavar="FILE", help="More cases: case,k,t0 or case,age,ratio. Repeatable."),
    ] = None,
    fit_ratios: Annotated[
        bool, Option("--fit-ratios", help="Smooth weight ratios into a curve, as the paper did.")
    ] = False,
    surface: Annotated[
        Path | None, Option(metavar="FILE", help="The CCSBT surface fishery file, for a map.")
    ] = None,
    years: options.Years = None,
    out: options.Out = Path("out/farm"),
    use_example: options.Example = False,
    template: Annotated[
        Path | None, Option(metavar="DIR", help="Copy the bundled tables here to edit, and stop.")
    ] = None,
    encoding: options.Encoding = None,
    decimal: options.Decimal = None,
    sheet: options.Sheet = None,
    columns: options.Columns = None,
) -> None:
    """Estimate the catch for farming from harvest weights and growth."""
    if only_a_template("farm", data, use_example, template):
        return
    reading = options.read_options(encoding, decimal, sheet=sheet, columns=columns)
    with working():
        report = run(
            data, out, growth or (), fit_ratios, surface, options.year_range(years), **reading
        )
    announce(report, out / "report.html")


def example(out: Path) -> "Report":
    """The published statistics of 2001–2013."""
    return run(None, out)


def run(
    folder: Path | None,
    out: Path,
    growth: Sequence[Path] = (),
    fit_ratios: bool = False,
    surface: Path | None = None,
    years: range | None = None,
    **reading: Unpack["ReadOptions"],
) -> "Report":
    """Read, estimate and write. Without a folder, the published statistics are used."""
    from sbtgeo.farm import estimate_farm_catch, fishing_grounds, read_farm
    from sbtgeo.farm.report import farm_report
    from sbtgeo.io.catch_effort import read_catch_effort
    from sbtgeo.io.results import Run, results_folder

    data = read_farm(folder, growth, **reading)
    result = estimate_farm_catch(data, years=years, fit_ratios=fit_ratios)
    inputs, grounds = list(data.files), None
    if surface:
        grounds = fishing_grounds(read_catch_effort(surface, **reading), result.growth["year"])
        inputs.append(surface)
    settings = {
        "years": result.growth["year"],
        "cases": {name: vars(case) for name, case in result.cases.items()},
        "parameters": data.parameters,
        "reading": reading,
    }
    with results_folder(out, Run("farm", settings, inputs, simulated=data.simulated)) as scratch:
        report = farm_report(data, result, grounds)
        report.write(scratch)
    return report
