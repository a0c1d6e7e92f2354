"""``sbtgeo changes``"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from sbtgeo.cli import options
from sbtgeo.cli.running import analysing


def command(
    old: Annotated[Path, Argument(metavar="OLD", help="The --out folder of 'sbtgeo nonmember'.")],
    new: Annotated[
        Path | None, Argument(metavar="[NEW]", help="Another run. Without it, give two periods.")
    ] = None,
    old_years: Annotated[
        str | None, Option(metavar="FIRST:LAST", help="The years of the old side.")
    ] = None,
    new_years: Annotated[
        str | None, Option(metavar="FIRST:LAST", help="The years of the new side.")
    ] = None,
    out: options.Out = Path("out/changes"),
    docx: options.Docx = False,
    pptx: options.Pptx = False,
    title: options.Title = None,
    authors: options.Authors = None,
    number: options.Number = None,
) -> None:
    """Say why non-member catch differs between two runs, or two periods."""
    documents = options.documents(docx, pptx, title, authors, number)
    with analysing("changes", out) as announce:
        from sbtgeo.nonmember.change.explain import changes

        result = changes(
            old,
            new,
            old_years=options.year_range(old_years),
            new_years=options.year_range(new_years),
        )
        announce(result.answer())
        result.save(out, **documents)
