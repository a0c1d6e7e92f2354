"""``sbtgeo mse``: assess a stock, and test management procedures against unreported catch."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from sbtgeo import limits
from sbtgeo.cli import options
from sbtgeo.cli.running import analysing, only_a_template
from sbtgeo.errors import InputError
from sbtgeo.resources import bundled

if TYPE_CHECKING:
    from sbtgeo.mse import Unreported
    from sbtgeo.report.result import Result


def command(
    data: Annotated[
        Path | None,
        Option(metavar="DIR", help="Folder with settings.toml, catch, indices and lengths."),
    ] = None,
    out: options.Out = Path("out/mse"),
    docx: options.Docx = False,
    pptx: options.Pptx = False,
    title: options.Title = None,
    authors: options.Authors = None,
    number: options.Number = None,
    use_example: options.Example = False,
    template: Annotated[
        Path | None, Option(metavar="DIR", help="Copy the example's files here to edit, and stop.")
    ] = None,
    settings: Annotated[
        Path | None, Option(metavar="FILE", help="Settings to use instead of the folder's own.")
    ] = None,
    simulations: Annotated[
        int, Option(min=1, max=limits.SIMULATIONS, metavar="N", help="Futures to simulate.")
    ] = 1000,
    unreported: Annotated[
        list[str] | None,
        Option(
            metavar="20%|500t",
            help="Unreported catch, as a share of the TAC or in tonnes a year. Repeatable; "
            "replaces the levels in the settings.",
        ),
    ] = None,
    unaccounted: Annotated[
        Path | None,
        Option(metavar="DIR", help="Also run the shares that 'sbtgeo unaccounted' wrote here."),
    ] = None,
    years: Annotated[
        str | None, Option(metavar="FIRST:LAST", help="The years of --unaccounted to average.")
    ] = None,
    seed: options.Seed = 0,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    encoding: options.Encoding = None,
    decimal: options.Decimal = None,
    sheet: options.Sheet = None,
    columns: options.Columns = None,
) -> None:
    """Assess a stock, and simulate its management with and without unreported catch."""
    documents = options.documents(docx, pptx, title, authors, number)
    if only_a_template("mse", data, use_example, template):
        return
    if years and not unaccounted:
        raise InputError("--years chooses among the years of --unaccounted. Give both or neither.")
    from sbtgeo.mse import evaluate, read_stock, read_unaccounted_shares

    levels = [_level(text) for text in unreported or ()] or None
    reading = options.read_options(encoding, decimal, None, sheet, columns)
    with analysing("mse", out, jobs, scheduler) as announce:
        shares = None
        if unaccounted:
            shares = read_unaccounted_shares(unaccounted, options.year_range(years))
        stock = read_stock(data or bundled("data", "mse"), settings, **reading)
        result = evaluate(
            stock, unreported=levels, simulations=simulations, seed=seed, unaccounted=shares
        )
        announce(result.answer())
        result.save(out, settings={"reading": reading}, **documents)


def example(out: Path) -> "Result":
    from sbtgeo.mse import evaluate, read_stock

    result = evaluate(read_stock(bundled("data", "mse")))
    result.save(out)
    return result


def _level(text: str) -> "Unreported":
    """A level of unreported catch. The unit is required: 20 could be either.

    >>> _level("20%"), _level("500 t")
    (Unreported(share=0.2, tonnes=0), Unreported(share=0, tonnes=500.0))
    """
    from sbtgeo.mse import Unreported

    match = re.fullmatch(r"\s*(\d+(?:\.\d+)?)\s*(%|t)\s*", text)
    if not match:
        raise InputError(f"--unreported {text}: give a share such as 20%, or tonnes such as 500t.")
    amount = float(match[1])
    try:
        return Unreported(share=amount / 100) if match[2] == "%" else Unreported(tonnes=amount)
    except InputError as error:
        raise InputError(f"--unreported {text}: {error}") from None
