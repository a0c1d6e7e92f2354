"""``sbtgeo tags``"""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Option

from sbtgeo.cli import options
from sbtgeo.cli.running import announce, working
from sbtgeo.errors import InputError

if TYPE_CHECKING:
    from sbtgeo.io.reading import ReadOptions
    from sbtgeo.report.page import Report
    from sbtgeo.tags import TagSettings
    from sbtgeo.tags.ages import Growth
    from sbtgeo.tags.tidy import Tags

_REGION_NAMES = ("areas", "tags", "squares")
_OF_RECORDS = ("regions", "species", "pool_species", "screen", "growth", "liberty_days", "period")


def _file(text: str) -> Any:
    return Option(metavar="FILE", help=text)


def command(
    tags: Annotated[Path | None, _file("A row for each fish released.")] = None,
    recaptures: Annotated[Path | None, _file("Recaptures, if --tags lacks them.")] = None,
    aggregated: Annotated[
        bool, Option("--aggregated", help="Those two files hold counts by cohort and age.")
    ] = False,
    catch: Annotated[Path | None, _file("Catch in numbers by year, region, gear, age.")] = None,
    regions: Annotated[
        str | None,
        Option(
            metavar="areas|tags|squares|FILE",
            help="Statistical areas, tag regions, 15° squares or your polygons. "
            "[default: areas, or squares if many tags lie outside them]",
        ),
    ] = None,
    species: Annotated[
        list[str] | None, Option(metavar="NAME", help="Only this species. Repeatable.")
    ] = None,
    pool_species: Annotated[
        bool, Option("--pool-species", help="Analyse the species as one.")
    ] = False,
    screen: Annotated[
        bool, Option(help="Keep only measured, unhurt, double-tagged, pole-caught fish.")
    ] = True,
    growth: Annotated[
        str | None,
        Option(metavar="LINF,K,T0|FILE", help="A von Bertalanffy curve, or lengths at age."),
    ] = None,
    year_starts: Annotated[
        int, Option(metavar="MONTH", help="First month of the fishing year; 1 for calendar years.")
    ] = 11,
    natural_mortality: Annotated[Path | None, _file("Natural mortality by age.")] = None,
    shedding: Annotated[Path | None, _file("Shedding rates, in place of a fit.")] = None,
    shedding_form: Annotated[
        Literal["exponential", "gamma"], Option(help="The retention curve to fit.")
    ] = "exponential",
    reporting: Annotated[Path | None, _file("Reporting rates by gear, region, year.")] = None,
    seeding: Annotated[Path | None, _file("Tags seeded in farm cages and returned.")] = None,
    longline_reporting: Annotated[
        float | None, Option(metavar="RATE", help="One reporting rate for all longlines.")
    ] = None,
    z: Annotated[
        float, Option(metavar="RATE", help="Total mortality and emigration, for Petersen.")
    ] = 0.7,
    mixing_days: Annotated[
        str, Option(metavar="DAYS|suggested", help="A mixing period to leave out of estimates.")
    ] = "0",
    last_year: Annotated[
        int | None, Option(metavar="YEAR", help="The last year of estimates: returns are complete.")
    ] = None,
    liberty_days: Annotated[
        str, Option(metavar="DAYS,...", help="Where the classes of time at liberty end.")
    ] = "90,180,365,730",
    period: Annotated[
        Literal["month", "quarter", "year"], Option(help="Compare release groups within this.")
    ] = "quarter",
    tolerance: Annotated[
        float, Option(metavar="SHARE", help="The most dissimilarity that counts as mixed.")
    ] = 0.2,
    resample: Annotated[
        Literal["fish", "event"], Option(help="What is independent: fish, or release events.")
    ] = "fish",
    bootstrap: Annotated[int, Option(metavar="N", help="Replicates for intervals of F.")] = 1000,
    out: options.Out = Path("out/tags"),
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
    asked = {name: value for name, value in locals().items() if name not in ("out", "jobs")}
    from dataclasses import replace

    from sbtgeo.io.layers import read_layer_file
    from sbtgeo.io.results import Run, results_folder
    from sbtgeo.tags import MixingRules, Shedding, TagSettings, analyse_tags
    from sbtgeo.tags.read import tables as tag_tables
    from sbtgeo.tags.report import tag_report

    days = [round(day) for day in _numbers("--liberty-days", liberty_days)]
    settings = TagSettings(
        screen=screen,
        shedding_form=shedding_form,
        longline_reporting=longline_reporting,
        z=z,
        mixing_days=_mixing_days(mixing_days),
        last_year=last_year,
        bootstrap=bootstrap,
        rules=MixingRules(days, period, resample, tolerance=tolerance, seed=seed),
    )
    if example_data:
        if ignored := _changed(asked, allowed=("example_data", "seed", "bootstrap")):
            raise InputError(f"--example has its own data and settings. Leave out {ignored}.")
        with working(jobs):
            report = example(out, settings)
        announce(report, out / "report.html")
        return
    if tags is None:
        raise InputError("Give the tag records with --tags, or try --example.")
    if aggregated and (ignored := _changed(asked, among=_OF_RECORDS)):
        raise InputError(f"--aggregated counts have no use for {ignored}. Leave it out.")

    layer = None if regions in (None, *_REGION_NAMES) else Path(str(regions))
    curve = Path(growth) if growth and ("," not in growth or Path(growth).exists()) else None
    files = [tags, recaptures, catch, reporting, seeding, shedding, natural_mortality, layer, curve]
    inputs = [path for path in files if path]
    asked |= {
        name: Path(asked[name]).name for name in asked if str(asked[name]) in map(str, inputs)
    }
    run = Run("tags", asked, inputs, seed, options.is_simulated(*inputs))
    reading = options.read_options(encoding, decimal, date_order, sheet, columns)

    def read(reader: Callable[..., Any], path: Path | None, *arguments: Any) -> Any:
        return reader(path, *arguments, **reading) if path else None

    with working(jobs), results_folder(out, run) as folder:
        settings = replace(
            settings,
            regions=read_layer_file(layer) if layer else regions,
            growth=_growth(growth, curve, reading),
            natural_mortality=read(tag_tables.read_natural_mortality, natural_mortality),
            shedding=Shedding(read(tag_tables.read_shedding, shedding)) if shedding else None,
            reporting=read(tag_tables.read_reporting, reporting),
            seeding=read(tag_tables.read_seeding, seeding),
        )
        caught = read(tag_tables.read_tag_catch, catch, year_starts)
        data = _read(tags, recaptures, aggregated, species, pool_species, year_starts, reading)
        report = tag_report(analyse_tags(data, caught, settings), run.simulated)
        report.write(folder)
    announce(report, out / "report.html")


def example(out: Path, settings: "TagSettings | None" = None) -> "Report":
    """The published tables, and in ``simulated/`` a programme with its input files."""
    from dataclasses import replace

    from sbtgeo.io.results import Run, results_folder
    from sbtgeo.simulate.tags import simulate_tags
    from sbtgeo.tags import TagSettings, analyse_tags, read_tags
    from sbtgeo.tags.published import recompute
    from sbtgeo.tags.read.published import published_tags
    from sbtgeo.tags.report import tag_report
    from sbtgeo.tags.report.published import link_simulated, published_report

    settings = settings or TagSettings()
    run = Run("tags", {"example": True, "bootstrap": settings.bootstrap}, seed=settings.rules.seed)
    with results_folder(out, run) as folder:
        made = simulate_tags(seed=settings.rules.seed)
        longline = made.reporting[made.reporting["gear"] == "longline"]
        results = analyse_tags(
            replace(read_tags(made.tags), source="simulated_tags.csv"),
            made.catch,
            replace(settings, reporting=longline, seeding=made.seeding),
        )
        simulated = tag_report(results, simulated=True, truth=made.truth)
        inputs = {"tags": made.tags, "catch": made.catch, "seeding": made.seeding}
        for name, table in (inputs | {"reporting": longline}).items():
            simulated.attach(f"simulated_{name}", table)
        simulated.write(folder / "simulated")

        published = published_tags()
        report = published_report(recompute(published, settings), published)
        link_simulated(report, simulated, results, "simulated/report.html")
        report.write(folder)
    return report


def _changed(
    asked: dict[str, Any], among: tuple[str, ...] = (), allowed: tuple[str, ...] = ()
) -> str:
    """The options that are not at their defaults, as they are typed."""
    from inspect import signature

    defaults = signature(command).parameters
    names = [n for n in among or asked if n not in allowed and asked[n] != defaults[n].default]
    flags = {"screen": "no-screen", "columns": "column"}
    return ", ".join(f"--{flags.get(name, name).replace('_', '-')}" for name in names)


def _read(
    tags: Path,
    recaptures: Path | None,
    aggregated: bool,
    species: list[str] | None,
    pool_species: bool,
    year_starts: int,
    reading: "ReadOptions",
) -> "Tags":
    from sbtgeo.tags import read_tag_counts, read_tags

    if aggregated:
        if recaptures is None:
            raise InputError("--aggregated needs the counts of returns too. Add --recaptures.")
        return read_tag_counts(tags, recaptures, **reading)
    records = read_tags(tags, recaptures, year_starts, **reading)
    records = records.of_species(*species) if species else records
    return records.pooled() if pool_species else records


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


def _growth(text: str | None, file: Path | None, reading: "ReadOptions") -> "Growth | None":
    from sbtgeo.tags import LengthAtAge, VonBertalanffy
    from sbtgeo.tags.read.tables import read_length_at_age

    if file:
        return LengthAtAge(read_length_at_age(file, **reading))
    if not text:
        return None
    if len(parameters := _numbers("--growth", text)) != 3:
        raise InputError(f"--growth {text}: give Linf in cm, K and t0, as in 166.7,0.219,-0.97.")
    return VonBertalanffy(*parameters)
