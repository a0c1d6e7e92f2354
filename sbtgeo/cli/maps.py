"""``sbtgeo maps``: every map for a meeting, from one file."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from sbtgeo.cli import options
from sbtgeo.cli.console import print_if_read
from sbtgeo.cli.running import analysing

if TYPE_CHECKING:
    import pandas as pd


def command(
    map_set: Annotated[Path, Argument(metavar="SET.toml", help="The list of maps.")],
    out: options.Out = Path("out/maps"),
    pptx: options.MapSlides = False,
    data: Annotated[
        Path | None, Option(metavar="DIR", help="Look for the data here, not where the set says.")
    ] = None,
    encoding: options.Encoding = None,
    decimal: options.Decimal = None,
    date_order: options.DateOrder = None,
    sheet: options.Sheet = None,
    columns: options.Columns = None,
) -> None:
    """Draw a meeting's set of maps, and one page that shows them all."""
    from sbtgeo.io.gis.map_sets import read_map_set
    from sbtgeo.io.runs.folder import Run, results_folder
    from sbtgeo.report.map_set import Sources, write_map_set, write_slides

    reading = options.read_options(encoding, decimal, date_order, sheet, columns)
    with analysing("maps", out) as announce:
        wanted = read_map_set(map_set)
        sources = Sources(data or wanted.folder, wanted.maps, weighed, reading)
        run = Run("maps", {"maps": [asdict(settings) for settings in wanted.maps]})
        with results_folder(out, run) as folder:
            report = write_map_set(wanted, sources, folder)
            report.write(folder)
            if pptx:
                write_slides(wanted, sources, folder / "maps.pptx")
            run.inputs = [map_set, *sources.read]
            run.simulated = report.simulated
            run.caveats = report.warnings
            run.answer = report.opening
        announce(report)
    if pptx:
        print_if_read(f"Slides: {out / 'maps.pptx'}")


def weighed(strata: "pd.DataFrame") -> "pd.DataFrame":
    """Add ``catch_kg``. Few maps need it, and it brings in all the models, which load slowly."""
    from sbtgeo.nonmember.inputs.weights import retained_weight

    return retained_weight(strata)
