"""``sbtgeo check``"""

from pathlib import Path
from typing import Annotated

import typer

from sbtgeo.cli import options


def command(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="Any input file, or a folder for farm or mse.")
    ],
    encoding: options.Encoding = None,
    decimal: options.Decimal = None,
    date_order: options.DateOrder = None,
    sheet: options.Sheet = None,
    columns: options.Columns = None,
) -> None:
    """Show what is understood of a file, and what would be left out and why."""
    from sbtgeo.cli.describe import describe

    reading = options.read_options(encoding, decimal, date_order, sheet, columns)
    typer.echo(describe(file, **reading))
