"""``sbtgeo farm``"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from sbtgeo.cli import options
from sbtgeo.cli.running import analysing, only_a_template

if TYPE_CHECKING:
    from sbtgeo.report.result import Result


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
    docx: options.Docx = False,
    pptx: options.Pptx = False,
    title: options.Title = None,
    authors: options.Authors = None,
    number: options.Number = None,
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
    documents = options.documents(docx, pptx, title, authors, number)
    if only_a_template("farm", data, use_example, template):
        return
    from sbtgeo.farm import estimate_farm_catch, read_farm
    from sbtgeo.io.fisheries.catch_effort import read_catch_effort

    reading = options.read_options(encoding, decimal, sheet=sheet, columns=columns)
    with analysing("farm", out) as announce:
        result = estimate_farm_catch(
            read_farm(data, growth or (), **reading),
            years=options.year_range(years),
            fit_ratios=fit_ratios,
            surface=read_catch_effort(surface, **reading) if surface else None,
        )
        announce(result.answer())
        result.save(
            out, inputs=[surface] if surface else [], settings={"reading": reading}, **documents
        )


def example(out: Path) -> "Result":
    """The published statistics of 2001–2013."""
    from sbtgeo.farm import estimate_farm_catch, read_farm

    result = estimate_farm_catch(read_farm())
    result.save(out)
    return result
