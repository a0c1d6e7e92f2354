"""``sbtgeo validate``"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from sbtgeo.cli import options
from sbtgeo.cli.running import analysing

if TYPE_CHECKING:
    from sbtgeo.report.result import Result

_EXAMPLE_YEARS = range(2017, 2021)


def command(
    members: options.Members = None,
    effort: options.Effort = None,
    years: options.Years = None,
    model: Annotated[
        list[str] | None,
        Option(metavar="2023|2019|fleets|spatial|boosted", help="Repeatable. [default: all]"),
    ] = None,
    folds: Annotated[
        list[str] | None,
        Option(metavar="cell_year|spatial_block|flag", help="Repeatable. [default: all]"),
    ] = None,
    count: Annotated[int, Option(min=2, max=100, metavar="N", help="The number of folds.")] = 5,
    out: options.Out = Path("out/validate"),
    docx: options.Docx = False,
    pptx: options.Pptx = False,
    title: options.Title = None,
    authors: options.Authors = None,
    number: options.Number = None,
    example: options.Example = False,
    weights: options.Weights = None,
    lengths: options.Lengths = None,
    seed: options.Seed = 0,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    encoding: options.Encoding = None,
    decimal: options.Decimal = None,
    date_order: options.DateOrder = None,
    sheet: options.Sheet = None,
    columns: options.Columns = None,
) -> None:
    """Score the models of catch on held-out member strata."""
    from sbtgeo.cli.fishery import Inputs
    from sbtgeo.nonmember import compare_models

    documents = options.documents(docx, pptx, title, authors, number)
    reading = options.read_options(encoding, decimal, date_order, sheet, columns)
    inputs = Inputs(
        members,
        effort or [],
        weights=weights,
        lengths=lengths,
        reading=reading,
        example=example,
        documents=documents,
    )
    lists = {"models": model, "folds": folds}
    with analysing("validate", out, jobs, scheduler) as announce:
        inputs.run(
            compare_models,
            out,
            announce,
            seed=seed,
            years=options.year_range(years) or (_EXAMPLE_YEARS if example else None),
            count=count,
            **{name: options.split(given) for name, given in lists.items() if given},
        )


def example(out: Path) -> "Result":
    from sbtgeo.cli.fishery import Inputs
    from sbtgeo.nonmember import compare_models

    return Inputs(example=True).run(
        compare_models,
        out,
        years=_EXAMPLE_YEARS,
        folds=["cell_year"],
        count=4,
        models=["2019", "2023", "spatial"],
    )
