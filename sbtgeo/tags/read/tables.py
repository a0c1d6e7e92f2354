"""The small tables beside tag records: counts, catch, reporting, seeding, shedding, mortality."""

import math
from collections.abc import Callable, Sequence
from typing import Unpack

import pandas as pd

from sbtgeo.errors import warn
from sbtgeo.io.dates import fishing_year
from sbtgeo.io.reading import ReadOptions, Schema, TableSource, files_among, read_table
from sbtgeo.io.table import Table
from sbtgeo.tags.data import UNKNOWN, YEAR_STARTS, TagCounts, gear_name, species_name

OLDEST = 100
_GROUP = ["cohort", "release_age|age_at_release"]
_GEAR, _REGION, _RETURNS = "gear|fishery", "region|area", "returns|returned|recaptured|recaptures"

RELEASE_COUNTS = Schema("release counts", [*_GROUP, "released|releases"], ["tagger", "event"])
RETURN_COUNTS = Schema(
    "return counts",
    [*_GROUP, "age|recapture_age", _RETURNS],
    [_GEAR, "tagger", "event", _REGION, "release_region"],
)
CATCH = Schema(
    "catch",
    ["year", "catch_n|catch_number|number"],
    ["month", "age", "cohort", _GEAR, "species", _REGION, "lon|longitude", "lat|latitude"],
)
REPORTING = Schema("reporting", ["rate|reporting_rate"], ["year", _GEAR, _REGION, "variance"])
SEEDING = Schema("seeding", ["year", "seeded", _RETURNS], ["cage", "cage_fish", "retention"])
_SHEDDERS = ["group|tagger_group", "taggers|tagger", "returns"]
SHEDDING = Schema("exponential shedding", ["xi", "omega"], _SHEDDERS)
GAMMA_SHEDDING = Schema("gamma shedding", ["theta", "b", "lambda"], _SHEDDERS)
MORTALITY = Schema("natural mortality", ["age", "m|m_per_year"], ["vector"])
GROWTH = Schema("length at age", ["age", "length_cm|length"])
SCHEMAS = (
    *(RELEASE_COUNTS, RETURN_COUNTS, CATCH, REPORTING, SEEDING),
    *(SHEDDING, GAMMA_SHEDDING, MORTALITY, GROWTH),
)


def read_tag_counts(
    releases: TableSource, returns: TableSource, **options: Unpack[ReadOptions]
) -> TagCounts:
    """Releases by cohort and release age, and their returns by age and gear."""
    out = read_table(releases, RELEASE_COUNTS, **options)
    back = read_table(returns, RETURN_COUNTS, **options)
    shared = [column for column in ("tagger", "event") if column in out and column in back]
    released = _groups(out, shared).assign(released=out.integers("released", 0))
    returned = _groups(back, shared).assign(
        age=back.integers("age", 0, OLDEST),
        gear=labels(back, "gear", gear_name),
        returns=back.numbers("returns", 0),
        **{c: labels(back, c, blank=None) for c in ("region", "release_region") if c in back},
    )
    early = returned["age"] < returned["release_age"]
    back.reject(early & (returned["returns"] > 0), "age", "is below the age at release.")
    keys = ["cohort", "release_age", *shared]
    available = returned.join(released.groupby(keys)["released"].sum(), on=keys)["released"]
    back.reject(
        returned.groupby(keys)["returns"].transform("sum") > available.fillna(0),
        "returns",
        f"belongs to a group with more returns than {out.name} has releases. "
        f"Check its {', '.join(keys)}.",
    )
    notes, files = (*notes_of(out), *notes_of(back)), files_among(releases, returns)
    return TagCounts(released, returned[~early], out.name, notes, files)


def read_tag_catch(
    source: TableSource, year_starts: int = YEAR_STARTS, **options: Unpack[ReadOptions]
) -> pd.DataFrame:
    """Catch in numbers by ``year`` and any of month, age or cohort, gear, species and place.

    A place is a ``region``, or ``lon`` and ``lat``. With months, the file's years are calendar
    years; without, they are fishing years. The result always has fishing years.
    """
    table = _read(source, [CATCH], options)
    catch = pd.DataFrame({"year": table.years("year")})
    if "month" in table:
        catch["month"] = table.months("month")
        catch["year"] = fishing_year(catch["year"], catch["month"], year_starts)
    if "age" in table:
        catch["cohort"] = catch["year"] - table.integers("age", 0, OLDEST)
    elif "cohort" in table:
        catch["cohort"] = table.years("cohort")
    for column, tidy in (("gear", gear_name), ("species", species_name), ("region", str)):
        if column in table:
            table.reject(table.is_blank(column), column, "is not allowed here. Fill it in.")
            catch[column] = labels(table, column, tidy)
    if "lon" in table and "lat" in table:
        catch = catch.assign(lon=table.longitudes("lon"), lat=table.latitudes("lat"))
    return catch.assign(catch_n=table.numbers("catch_n", 0))


def read_reporting(source: TableSource, **options: Unpack[ReadOptions]) -> pd.DataFrame:
    """``gear, region, year, rate, variance``. A blank gear, region or year stands for any."""
    table = _read(source, [REPORTING], options)
    rates = pd.DataFrame(
        {
            "gear": labels(table, "gear", gear_name, blank=None),
            "region": labels(table, "region", blank=None),
            "year": table.where(~table.is_blank("year")).years("year") if "year" in table else None,
            "rate": _shares(table, "rate"),
            "variance": table.numbers("variance", 0, 0.25, blank=0),
        }
    ).astype({"year": "float64"})
    repeated = rates.duplicated(["gear", "region", "year"])
    table.reject(repeated, "rate", "is a second rate for its gear, region and year. Keep one.")
    return rates


def read_seeding(source: TableSource, **options: Unpack[ReadOptions]) -> pd.DataFrame:
    """Tags seeded in farm cages and returned: a row for each cage, or for each fish."""
    table = _read(source, [SEEDING], options)
    seeding = pd.DataFrame(
        {
            "year": table.years("year"),
            "cage": table.text("cage") if "cage" in table else table.cells.index.astype("str"),
            "seeded": table.integers("seeded", 1),
            "returns": table.integers("returns", 0),
        }
    )
    table.reject(seeding["returns"] > seeding["seeded"], "returns", "is more than were seeded.")
    if "cage_fish" in table:
        seeding["cage_fish"] = table.numbers("cage_fish", 1)
    if "retention" in table:
        seeding["retention"] = _shares(table, "retention")
    return seeding


def read_shedding(source: TableSource, **options: Unpack[ReadOptions]) -> pd.DataFrame:
    """Shedding parameters by tagger group, as ``sbtgeo.tags.Shedding`` takes them."""
    table = _read(source, [SHEDDING, GAMMA_SHEDDING], options)
    if table.layout == SHEDDING.name:
        parameters = {"xi": _shares(table, "xi"), "omega": table.numbers("omega", 0, 20)}
    else:
        parameters = {
            "theta": table.numbers("theta", 0, 1),
            "b": table.numbers("b", 1e-6),
            "lambda": table.numbers("lambda", 0, 100),
        }
    taggers = labels(table, "taggers", blank="")
    group = labels(table, "group", blank=None).fillna(taggers.replace("", "all"))
    table.reject(group.duplicated(), "group", "is there twice. Give each group one row and name.")
    returns = table.numbers("returns", 1, blank=1)
    return pd.DataFrame({"group": group, "taggers": taggers, **parameters, "returns": returns})


def read_natural_mortality(
    source: TableSource, **options: Unpack[ReadOptions]
) -> dict[str, dict[int, float]]:
    """Yearly natural mortality by age, for each named ``vector`` in the order of the file."""
    table = _read(source, [MORTALITY], options)
    rows = pd.DataFrame(
        {
            "vector": table.text("vector", "1"),
            "age": table.integers("age", 0, OLDEST),
            "m": table.numbers("m", 0, 10),
        }
    )
    table.reject(rows.duplicated(["vector", "age"]), "age", "is there twice. Keep one.")
    partial = rows.groupby("vector")["age"].transform("size") < rows["age"].nunique()
    table.reject(partial, "vector", "lacks ages that another vector has. Is its name mistyped?")
    return {
        str(name): dict(zip(part["age"].tolist(), part["m"].tolist(), strict=True))
        for name, part in rows.groupby("vector", sort=False)
    }


def read_length_at_age(source: TableSource, **options: Unpack[ReadOptions]) -> dict[float, float]:
    """Mean length in cm by age, where ages count from 1 January of the cohort's year."""
    table = _read(source, [GROWTH], options)
    ages = table.numbers("age", 0, OLDEST)
    table.reject(ages.duplicated(), "age", "is there twice. Keep one.")
    return dict(zip(ages.tolist(), table.numbers("length_cm", 0, 500).tolist(), strict=True))


def labels(
    table: Table, column: str, tidy: Callable[[str], str] = str, blank: str | None = UNKNOWN
) -> pd.Series:
    """A column's text through ``tidy``, with ``blank`` where it is empty, ``NA`` or absent."""
    codes, distinct = pd.factorize(table.text(column, "").mask(table.is_blank(column)))
    distinct = distinct.str.replace(r"^(\d+)\.0$", r"\1", regex=True)  # a code saved as a float
    names = pd.array([*map(tidy, distinct), math.nan if blank is None else blank], dtype="str")
    return pd.Series(names.take(codes), index=table.cells.index)


def notes_of(table: Table) -> list[str]:
    return [f"{table.name}: {note}" for note in table.notes]


def _read(source: TableSource, schemas: Sequence[Schema], options: ReadOptions) -> Table:
    table = read_table(source, *schemas, **options)
    warn(*notes_of(table))
    return table


def _groups(table: Table, others: list[str]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "cohort": table.years("cohort"),
            "release_age": table.integers("release_age", 0, OLDEST),
            **{column: labels(table, column) for column in others},
        }
    )


def _shares(table: Table, column: str) -> pd.Series:
    found = table.numbers(column)
    problem = "is not a share above 0 and up to 1. Write 65% as 0.65."
    table.reject((found <= 0) | (found > 1), column, problem)
    return found
