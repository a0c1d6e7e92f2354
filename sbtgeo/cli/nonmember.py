"""``sbtgeo nonmember``"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from sbtgeo import limits
from sbtgeo.cli import options
from sbtgeo.cli.running import analysing
from sbtgeo.errors import InputError

if TYPE_CHECKING:
    from sbtgeo.report.result import Result


# Sections of the help
_MODEL = "The model and its intervals"
_RULES = "Who and what is counted"


def _flags(name: str, text: str) -> Any:
    return Option(
        name,
        metavar="FLAG",
        help=f"{text} Repeatable, or separated by commas.",
        rich_help_panel=_RULES,
    )


def command(
    members: options.Members = None,
    effort: options.Effort = None,
    years: options.Years = None,
    model: Annotated[
        str,
        Option(
            metavar="2023|2019|fleets|spatial|boosted",
            help="The model of catch.",
            rich_help_panel=_MODEL,
        ),
    ] = "2023",
    bootstrap: Annotated[
        int,
        Option(
            metavar="N",
            help="Replicates for the 90% intervals; 0 for none.",
            rich_help_panel=_MODEL,
        ),
    ] = 200,
    interval: Annotated[
        str,
        Option(
            metavar="catch|expected", help="What the intervals are for.", rich_help_panel=_MODEL
        ),
    ] = "catch",
    compare: Annotated[
        bool,
        Option(
            "--compare",
            help="Run the 2023, fleets, spatial and boosted models, and map them.",
            rich_help_panel=_MODEL,
        ),
    ] = False,
    sensitivity: Annotated[
        bool,
        Option(
            "--sensitivity",
            help="Run again with each choice of method changed in turn.",
            rich_help_panel=_MODEL,
        ),
    ] = False,
    all_flags: Annotated[
        Path | None, Option(metavar="FILE", help="WCPFC's file without flags, for hidden effort.")
    ] = None,
    tac: Annotated[
        Path | None, Option(metavar="FILE", help="More years of TAC: year, tac_t, allowance_t.")
    ] = None,
    out: options.Out = Path("out/nonmember"),
    docx: options.Docx = False,
    pptx: options.Pptx = False,
    title: options.Title = None,
    authors: options.Authors = None,
    number: options.Number = None,
    example: options.Example = False,
    family: Annotated[
        str | None,
        Option(
            metavar="gamma|gaussian|lognormal",
            help="Of the positive catches.",
            rich_help_panel=_MODEL,
        ),
    ] = None,
    weights: options.Weights = None,
    lengths: options.Lengths = None,
    surrogate: Annotated[
        list[str] | None, _flags("--surrogate", "A flag to predict with, in place of TW and JP.")
    ] = None,
    member_flag: Annotated[
        list[str] | None, _flags("--member-flag", "The members, in place of CCSBT's.")
    ] = None,
    not_in_pacific: Annotated[
        list[str] | None,
        _flags(
            "--not-in-pacific", 'Whose Pacific records to leave out, in place of KR; "" for none.'
        ),
    ] = None,
    south_of: Annotated[
        float, Option(metavar="LAT", help="The northern limit.", rich_help_panel=_RULES)
    ] = -20,
    max_rate: Annotated[
        float, Option(metavar="KG", help="The highest rate a hook to keep.", rich_help_panel=_RULES)
    ] = 3,
    discard_kg: Annotated[
        float, Option(metavar="KG", help="The weight of a discard.", rich_help_panel=_RULES)
    ] = 18,
    seed: options.Seed = 0,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    encoding: options.Encoding = None,
    decimal: options.Decimal = None,
    date_order: options.DateOrder = None,
    sheet: options.Sheet = None,
    columns: options.Columns = None,
) -> None:
    """Estimate non-members' catch from their effort and members' catch rates."""
    documents = options.documents(docx, pptx, title, authors, number)
    limits.check_range("--bootstrap", bootstrap, 0, limits.BOOTSTRAP)
    if not example and not effort:
        raise InputError("Give --members FILE and at least one --effort FILE, or --example.")
    lists = {"surrogates": surrogate, "member_flags": member_flag, "not_in_pacific": not_in_pacific}
    with analysing("nonmember", out, jobs, scheduler) as announce:
        from sbtgeo.cli.fishery import Inputs
        from sbtgeo.nonmember import catch_model, estimate_nonmember_catch

        catch_model(model, family)
        reading = options.read_options(encoding, decimal, date_order, sheet, columns)
        inputs = Inputs(
            members=members,
            effort=effort or [],
            weights=weights,
            lengths=lengths,
            reading=reading,
            example=example,
            all_flags=all_flags,
            tac=tac,
            documents=documents,
        )
        inputs.run(
            estimate_nonmember_catch,
            out,
            announce,
            on_answer=announce,
            seed=seed,
            years=options.year_range(years),
            model=model,
            family=family,
            bootstrap=bootstrap,
            interval=interval,
            compare=compare,
            sensitivity=sensitivity,
            south_of=south_of,
            max_rate=max_rate,
            discard_kg=discard_kg,
            **{name: options.split(given) for name, given in lists.items() if given},
        )


def example(out: Path) -> "Result":
    from sbtgeo.cli.fishery import Inputs
    from sbtgeo.nonmember import estimate_nonmember_catch

    return Inputs(example=True).run(estimate_nonmember_catch, out, bootstrap=100)
