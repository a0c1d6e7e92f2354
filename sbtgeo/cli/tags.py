"""``sbtgeo tags``"""

from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, NamedTuple

from typer import Context, Option

from sbtgeo.cli import options
from sbtgeo.cli.running import analysing
from sbtgeo.errors import InputError

if TYPE_CHECKING:
    from sbtgeo.io.tables.reading import ReadOptions
    from sbtgeo.report.result import Result
    from sbtgeo.tags import TagCounts, TagRecords, TagSettings
    from sbtgeo.tags.prepare.ages import Growth
    from sbtgeo.tags.tidy import Tags

_REGION_NAMES = ("areas", "tags", "squares")
# The options that --example takes, and those that need fish-by-fish records
_OF_THE_EXAMPLE = {
    "example_data",
    "seed",
    "bootstrap",
    "out",
    "jobs",
    *options.Documents.__annotations__,
}
_OF_RECORDS = (
    "regions",
    "species",
    "pool_species",
    "screen",
    "growth",
    "liberty_days",
    "period",
    "movement",
    "effort",
    "habitat",
    "cell_degrees",
)


# Sections of the help
_RECORDS = "Records"
_TESTS = "Tests of mixing"
_ESTIMATES = "Mortality and abundance"
_MOVEMENT = "Movement"
_INTERVALS = "Intervals"


class _Files(NamedTuple):
    """The input files, in the order in which ``run.json`` lists them."""

    tags: Path
    recaptures: Path | None
    catch: Path | None
    reporting: Path | None
    seeding: Path | None
    shedding: Path | None
    natural_mortality: Path | None
    regions: Path | None
    growth: Path | None
    effort: Path | None
    habitat: Path | None


def _file(text: str, section: str) -> Any:
    return Option(metavar="FILE", help=text, rich_help_panel=section)


def command(
    context: Context,
    tags: Annotated[Path | None, _file("A row for each fish released.", _RECORDS)] = None,
    recaptures: Annotated[Path | None, _file("Recaptures, if --tags lacks them.", _RECORDS)] = None,
    aggregated: Annotated[
        bool,
        Option(
            "--aggregated",
            help="--tags and --recaptures hold counts by cohort and age.",
            rich_help_panel=_RECORDS,
        ),
    ] = False,
    catch: Annotated[
        Path | None, _file("Catch in numbers by year, region, gear, age.", _RECORDS)
    ] = None,
    species: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="Only this species. Repeatable.", rich_help_panel=_RECORDS),
    ] = None,
    pool_species: Annotated[
        bool, Option("--pool-species", help="Analyse the species as one.", rich_help_panel=_RECORDS)
    ] = False,
    screen: Annotated[
        bool,
        Option(
            help="Keep only measured, unhurt, double-tagged, pole-caught fish.",
            rich_help_panel=_RECORDS,
        ),
    ] = True,
    growth: Annotated[
        str | None,
        Option(
            metavar="LINF,K,T0|FILE",
            help="A von Bertalanffy curve, or lengths at age.",
            rich_help_panel=_RECORDS,
        ),
    ] = None,
    year_starts: Annotated[
        int,
        Option(
            metavar="MONTH",
            help="First month of the fishing year; 1 for calendar years.",
            rich_help_panel=_RECORDS,
        ),
    ] = 11,
    natural_mortality: Annotated[
        Path | None, _file("Natural mortality by age.", _ESTIMATES)
    ] = None,
    shedding: Annotated[
        Path | None, _file("Shedding rates. Without them, they are fitted.", _ESTIMATES)
    ] = None,
    shedding_form: Annotated[
        Literal["exponential", "gamma"],
        Option(help="The retention curve to fit.", rich_help_panel=_ESTIMATES),
    ] = "exponential",
    group_taggers: Annotated[
        bool,
        Option(
            "--group-taggers",
            help="Fit taggers together if their shedding is alike.",
            rich_help_panel=_ESTIMATES,
        ),
    ] = False,
    shedding_by_age: Annotated[
        bool,
        Option(
            "--shedding-by-age",
            help="Fit shedding for each age at release.",
            rich_help_panel=_ESTIMATES,
        ),
    ] = False,
    reporting: Annotated[
        Path | None, _file("Reporting rates by gear, region, year.", _ESTIMATES)
    ] = None,
    seeding: Annotated[
        Path | None, _file("Tags seeded in farm cages and returned.", _ESTIMATES)
    ] = None,
    longline_reporting: Annotated[
        float | None,
        Option(
            metavar="RATE", help="One reporting rate for all longlines.", rich_help_panel=_ESTIMATES
        ),
    ] = None,
    z: Annotated[
        float,
        Option(
            metavar="RATE",
            help="Total mortality and emigration a year, for Petersen estimates.",
            rich_help_panel=_ESTIMATES,
        ),
    ] = 0.7,
    mixing_days: Annotated[
        str,
        Option(
            metavar="DAYS|suggested",
            help="A mixing period to leave out of estimates.",
            rich_help_panel=_ESTIMATES,
        ),
    ] = "0",
    last_year: Annotated[
        int | None,
        Option(
            metavar="YEAR",
            help="The last year whose returns are complete. Estimates end there.",
            rich_help_panel=_ESTIMATES,
        ),
    ] = None,
    regions: Annotated[
        str | None,
        Option(
            metavar="areas|tags|squares|FILE",
            help="Statistical areas, tag regions, 15° squares or your polygons. "
            "[default: areas, or squares if many tags lie outside them]",
            rich_help_panel=_TESTS,
        ),
    ] = None,
    liberty_days: Annotated[
        str,
        Option(
            metavar="DAYS,...",
            help="Where the classes of time at liberty end.",
            rich_help_panel=_TESTS,
        ),
    ] = "90,180,365,730",
    period: Annotated[
        Literal["month", "quarter", "year"],
        Option(help="Compare only fish caught in the same such period.", rich_help_panel=_TESTS),
    ] = "quarter",
    tolerance: Annotated[
        float,
        Option(
            metavar="SHARE",
            help="The largest dissimilarity that counts as mixed.",
            rich_help_panel=_TESTS,
        ),
    ] = 0.2,
    movement: Annotated[
        bool,
        Option(
            help="Fit movement, for the time to mix and the bias of F.", rich_help_panel=_MOVEMENT
        ),
    ] = True,
    effort: Annotated[
        Path | None, _file("Fishing effort by position, for movement.", _MOVEMENT)
    ] = None,
    habitat: Annotated[
        Path | None, _file("Polygons of the stock's range, for movement.", _MOVEMENT)
    ] = None,
    cell_degrees: Annotated[
        float,
        Option(
            metavar="5|2.5|2|1",
            help="The size of the movement model's cells.",
            rich_help_panel=_MOVEMENT,
        ),
    ] = 5,
    resample: Annotated[
        Literal["fish", "event"],
        Option(help="Resample single fish, or whole release events.", rich_help_panel=_INTERVALS),
    ] = "fish",
    bootstrap: Annotated[
        int, Option(metavar="N", help="Replicates for intervals.", rich_help_panel=_INTERVALS)
    ] = 1000,
    out: options.Out = Path("out/tags"),
    docx: options.Docx = False,
    pptx: options.Pptx = False,
    title: options.Title = None,
    authors: options.Authors = None,
    number: options.Number = None,
    example_data: options.Example = False,
    seed: options.Seed = 0,
    jobs: Annotated[int, Option(min=1, max=1024, metavar="N", help="Processes to use.")] = 1,
    encoding: options.Encoding = None,
    decimal: options.Decimal = None,
    date_order: options.DateOrder = None,
    sheet: options.Sheet = None,
    columns: options.Columns = None,
) -> None:
    """Estimate mortality and abundance from tag returns, and test whether the tags mixed."""
    from dataclasses import replace

    from sbtgeo.io.files import named_simulated
    from sbtgeo.io.gis.layers import read_layer_file
    from sbtgeo.tags import MixingRules, TagSettings, analyse_tags, read_tag_catch, read_tags

    documents = options.documents(docx, pptx, title, authors, number)
    days = [round(day) for day in _numbers("--liberty-days", liberty_days)]
    settings = TagSettings(
        screen=screen,
        shedding_form=shedding_form,
        longline_reporting=longline_reporting,
        z=z,
        mixing_days=_mixing_days(mixing_days),
        last_year=last_year,
        bootstrap=bootstrap,
        rules=MixingRules(
            liberty_days=days, period=period, resample=resample, tolerance=tolerance, seed=seed
        ),
        movement=movement,
        group_taggers=group_taggers,
        shedding_by_age=shedding_by_age,
        cell_degrees=cell_degrees,
    )
    if example_data:
        _check_example_options(context)
        with analysing("tags", out, jobs) as announce:
            result = example(out, settings, documents)
            announce(result.answer())
        return
    if tags is None:
        raise InputError("Give the tag records with --tags, or try --example.")
    if aggregated:
        _check_aggregated_options(context)
    files = _Files(
        tags=tags,
        recaptures=recaptures,
        catch=catch,
        reporting=reporting,
        seeding=seeding,
        shedding=shedding,
        natural_mortality=natural_mortality,
        regions=None if regions in (None, *_REGION_NAMES) else Path(str(regions)),
        growth=_growth_file(growth),
        effort=effort,
        habitat=habitat,
    )
    inputs = [path for path in files if path]
    reading = options.read_options(encoding, decimal, date_order, sheet, columns)

    with analysing("tags", out, jobs) as announce:
        settings = replace(
            settings,
            regions=read_layer_file(files.regions) if files.regions else regions,
            growth=_growth(growth, files.growth, reading),
            **_settings_from(files, reading),
        )
        caught = read_tag_catch(catch, year_starts, **reading) if catch else None
        data: Tags
        if aggregated:
            data = _read_counts(files, reading)
        else:
            records = read_tags(tags, recaptures, year_starts, **reading)
            data = _chosen_species(records, species, pool=pool_species)
        result = analyse_tags(data, caught, settings)
        result = replace(result, simulated=result.simulated or named_simulated(*inputs))
        announce(result.answer())
        result.save(out, inputs=inputs, settings=_as_typed(context, inputs), **documents)


def example(
    out: Path, settings: "TagSettings | None" = None, documents: options.Documents | None = None
) -> "Result":
    """The published tables, and in ``simulated/`` a programme with its input files."""
    from dataclasses import replace

    from sbtgeo.simulate.tags import simulate_tags
    from sbtgeo.tags import TagSettings, analyse_tags, read_tags
    from sbtgeo.tags.published import recompute
    from sbtgeo.tags.read.published import published_tags

    settings = settings or TagSettings()
    made = simulate_tags(seed=settings.rules.seed)
    longline = made.reporting[made.reporting["gear"] == "longline"]
    programme = analyse_tags(
        replace(read_tags(made.tags), source="simulated_tags.csv"),
        made.catch,
        replace(settings, reporting=longline, seeding=made.seeding),
    )
    tables = {
        "tags": made.tags,
        "catch": made.catch,
        "seeding": made.seeding,
        "reporting": longline,
    }
    result = replace(
        recompute(published_tags(), settings),
        programme=replace(programme, truth=made.truth),
        programme_inputs=tables,
    )
    result.save(out, settings={"example": True}, **(documents or {}))
    return result


def _check_example_options(context: Context) -> None:
    ignored = _changed(context, set(context.params) - _OF_THE_EXAMPLE)
    if ignored:
        raise InputError(f"--example has its own data and settings. Leave out {ignored}.")


def _check_aggregated_options(context: Context) -> None:
    ignored = _changed(context, _OF_RECORDS)
    if ignored:
        raise InputError(f"--aggregated counts have no use for {ignored}. Leave it out.")
    if context.params["catch"] is None and _changed(context, ["year_starts"]):
        raise InputError("--aggregated counts have no dates for --year-starts. Leave it out.")


def _changed(context: Context, among: Collection[str]) -> str:
    """Those of these options that are not at their defaults, as they are typed."""
    changed = [
        (option.secondary_opts or option.opts)[0]
        for option in context.command.params
        if option.name in among and context.params[option.name] not in (option.default, (), [])
    ]
    return ", ".join(changed)


def _as_typed(context: Context, inputs: list[Path]) -> dict[str, Any]:
    """The options for ``run.json``, with each file by its name alone."""
    return {
        name: Path(value).name if isinstance(value, str | Path) and Path(value) in inputs else value
        for name, value in context.params.items()
        if name not in ("out", "jobs")
    }


def _settings_from(files: _Files, reading: "ReadOptions") -> dict[str, Any]:
    """The settings that are tables or layers, of those files that were given."""
    from sbtgeo.io.gis.layers import read_layer_file
    from sbtgeo.tags import Shedding
    from sbtgeo.tags.read import tables

    given: dict[str, Any] = {}
    if files.natural_mortality:
        given["natural_mortality"] = tables.read_natural_mortality(
            files.natural_mortality, **reading
        )
    if files.shedding:
        given["shedding"] = Shedding(tables.read_shedding(files.shedding, **reading))
    if files.reporting:
        given["reporting"] = tables.read_reporting(files.reporting, **reading)
    if files.seeding:
        given["seeding"] = tables.read_seeding(files.seeding, **reading)
    if files.effort:
        given["effort"] = tables.read_tag_effort(files.effort, **reading)
    if files.habitat:
        given["habitat"] = read_layer_file(files.habitat)
    return given


def _read_counts(files: _Files, reading: "ReadOptions") -> "TagCounts":
    from sbtgeo.tags import read_tag_counts

    if files.recaptures is None:
        raise InputError("--aggregated needs the counts of returns too. Add --recaptures.")
    return read_tag_counts(files.tags, files.recaptures, **reading)


def _chosen_species(records: "TagRecords", species: list[str] | None, pool: bool) -> "TagRecords":
    if species:
        records = records.of_species(*species)
    return records.pooled() if pool else records


def _numbers(option: str, text: str) -> list[float]:
    try:
        numbers = [float(part) for part in text.split(",")]
    except ValueError:
        numbers = []
    if not numbers or not all(abs(number) < 1e6 for number in numbers):
        raise InputError(f"{option} {text}: give numbers, with commas between them.")
    return numbers


def _mixing_days(text: str) -> float | Literal["suggested"]:
    if text == "suggested":
        return "suggested"
    if not text.isdecimal():
        raise InputError(f"--mixing-days {text}: give a whole number of days, or suggested.")
    return int(text)


def _growth_file(text: str | None) -> Path | None:
    """``--growth`` is three numbers with commas between them, or else a file."""
    if text and ("," not in text or Path(text).exists()):
        return Path(text)
    return None


def _growth(text: str | None, file: Path | None, reading: "ReadOptions") -> "Growth | None":
    from sbtgeo.tags import LengthAtAge, VonBertalanffy
    from sbtgeo.tags.read.tables import read_length_at_age

    if file:
        return LengthAtAge(read_length_at_age(file, **reading))
    if not text:
        return None
    parameters = _numbers("--growth", text)
    if len(parameters) != 3:
        raise InputError(f"--growth {text}: give Linf in cm, K and t0, as in 166.7,0.219,-0.97.")
    return VonBertalanffy(*parameters)
