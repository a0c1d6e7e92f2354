"""``sbtgeo unaccounted``"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from sbtgeo.cli import options
from sbtgeo.cli.running import analysing
from sbtgeo.errors import InputError

if TYPE_CHECKING:
    from sbtgeo.farm import FarmResult
    from sbtgeo.nonmember import NonmemberCatch
    from sbtgeo.report.result import Result
    from sbtgeo.unaccounted import FarmRun, NonmemberRun


def command(
    nonmember: Annotated[
        Path | None,
        Option(metavar="DIR", help="The --out folder of 'sbtgeo nonmember', or its zip."),
    ] = None,
    farm: Annotated[
        Path | None, Option(metavar="DIR", help="The --out folder of 'sbtgeo farm', or its zip.")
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
        bool, Option("--complete-only", help="Leave out years that are incomplete or suspect.")
    ] = False,
    tac: Annotated[
        Path | None, Option(metavar="FILE", help="More years of TAC: year, tac_t, allowance_t.")
    ] = None,
    out: options.Out = Path("out/unaccounted"),
    docx: options.Docx = False,
    pptx: options.Pptx = False,
    title: options.Title = None,
    authors: options.Authors = None,
    number: options.Number = None,
    use_example: options.Example = False,
    encoding: options.Encoding = None,
    decimal: options.Decimal = None,
    sheet: options.Sheet = None,
    columns: options.Columns = None,
) -> None:
    """Add up non-member catch and the farm excess for the stock assessment."""
    documents = options.documents(docx, pptx, title, authors, number)
    folders = [folder for folder in (nonmember, farm) if folder]
    if len(folders) != (0 if use_example else 2):
        raise InputError("Give both --nonmember DIR and --farm DIR, or else --example.")
    from sbtgeo.nonmember import read_tac
    from sbtgeo.unaccounted import combine, read_farm_run, read_nonmember_run, read_reported_catch

    reading = options.read_options(encoding, decimal, sheet=sheet, columns=columns)
    with analysing("unaccounted", out) as announce:
        catch = read_reported_catch(reported, **reading) if reported else None
        limits = read_tac(tac, **reading)
        fishing: NonmemberCatch | NonmemberRun
        farming: FarmResult | FarmRun
        if nonmember and farm:
            fishing = read_nonmember_run(nonmember, **reading)
            farming = read_farm_run(farm, **reading)
        else:
            fishing, farming = _examples()
        result = combine(
            fishing,
            farming,
            catch,
            effort=effort,
            surrogate=surrogate,
            case=case,
            complete_only=complete_only,
            tac=limits,
        )
        announce(result.answer())
        result.save(
            out, inputs=filter(None, [reported, tac]), settings={"reading": reading}, **documents
        )


def example(out: Path) -> "Result":
    """Join the demo's two runs, which lie beside ``out``."""
    from sbtgeo.unaccounted import combine, read_farm_run, read_nonmember_run

    nonmember = read_nonmember_run(out.with_name("nonmember"))
    farm = read_farm_run(out.with_name("farm"))
    result = combine(nonmember, farm)
    result.save(out)
    return result


def _examples() -> tuple["NonmemberCatch", "FarmResult"]:
    """A simulated non-member fishery, with the published farm statistics."""
    from sbtgeo.farm import estimate_farm_catch, read_farm
    from sbtgeo.nonmember import estimate_nonmember_catch
    from sbtgeo.simulate.fishery import simulate_fishery

    fishery = simulate_fishery()
    nonmember = estimate_nonmember_catch(fishery.members, fishery.effort, bootstrap=100)
    return nonmember, estimate_farm_catch(read_farm())
