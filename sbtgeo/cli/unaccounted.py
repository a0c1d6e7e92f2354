"""``sbtgeo unaccounted``"""

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Unpack

from typer import Option

from sbtgeo.cli import options
from sbtgeo.cli.running import announce, working
from sbtgeo.errors import InputError

if TYPE_CHECKING:
    from sbtgeo.io.reading import ReadOptions
    from sbtgeo.report.page import Report


def command(
    nonmember: Annotated[
        Path | None, Option(metavar="DIR", help="The --out folder of 'sbtgeo nonmember'.")
    ] = None,
    farm: Annotated[
        Path | None, Option(metavar="DIR", help="The --out folder of 'sbtgeo farm'.")
    ] = None,
    reported: Annotated[
        Path | None, Option(metavar="FILE", help="Reported catch (year, reported_t), for shares.")
    ] = None,
    effort: Annotated[
        str, Option(metavar="adjusted|unadjusted", help="The non-member effort to use.")
    ] = "adjusted",
    surrogate: Annotated[
        str, Option(metavar="FLAG", help="The surrogate fleet for catch_UA.csv.")
    ] = "JP",
    case: Annotated[
        str | None,
        Option(metavar="NAME", help="The growth case for the multiplier. [default: the first]"),
    ] = None,
    complete_only: Annotated[
        bool, Option("--complete-only", help="Take a year that lacks an effort source as missing.")
    ] = False,
    out: options.Out = Path("out/unaccounted"),
    use_example: options.Example = False,
    encoding: options.Encoding = None,
    decimal: options.Decimal = None,
    sheet: options.Sheet = None,
    columns: options.Columns = None,
) -> None:
    """Add up non-member catch and the farm excess for the stock assessment."""
    reading = options.read_options(encoding, decimal, sheet=sheet, columns=columns)
    with working(), ExitStack() as stack:
        if use_example and not (nonmember or farm):
            nonmember, farm = stack.enter_context(_example_runs())
        elif use_example or not (nonmember and farm):
            raise InputError("Give both --nonmember DIR and --farm DIR, or else --example.")
        report = run(
            nonmember, farm, out, reported, effort, surrogate, case, complete_only, **reading
        )
    announce(report, out / "report.html")


def example(out: Path) -> "Report":
    """A simulated non-member fishery, with the published farm statistics."""
    with _example_runs() as (nonmember, farm):
        return run(nonmember, farm, out)


def run(
    nonmember: Path,
    farm: Path,
    out: Path,
    reported: Path | None = None,
    effort: str = "adjusted",
    surrogate: str = "JP",
    case: str | None = None,
    complete_only: bool = False,
    **reading: Unpack["ReadOptions"],
) -> "Report":
    """Join two folders of results, and write a third."""
    from sbtgeo.io.results import Run, results_folder
    from sbtgeo.unaccounted import combine
    from sbtgeo.unaccounted.read import read_farm_run, read_nonmember_run, read_reported_catch
    from sbtgeo.unaccounted.report import unaccounted_report

    runs = read_nonmember_run(nonmember), read_farm_run(farm)
    catch = read_reported_catch(reported, **reading) if reported else None
    result = combine(*runs, catch, effort, surrogate, case, complete_only)
    inputs = [*runs[0].files, *runs[1].files, *([reported] if reported else [])]
    settings = {**result.choices, "complete_only": complete_only, "reading": reading}
    record = Run("unaccounted", settings, inputs, simulated=result.simulated)
    with results_folder(out, record) as folder:
        report = unaccounted_report(result)
        report.write(folder)
    return report


@contextmanager
def _example_runs() -> Iterator[tuple[Path, Path]]:
    from sbtgeo.cli import farm, nonmember

    with tempfile.TemporaryDirectory() as scratch:
        folders = Path(scratch, "nonmember"), Path(scratch, "farm")
        nonmember.example(folders[0])
        farm.example(folders[1])
        yield folders
