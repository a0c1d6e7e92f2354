"""ICCAT's Task 2 catch and effort: unsigned positions of the corner **nearest 0°, 0°**."""

import math

import pandas as pd

from sbtgeo.io.publishers import common
from sbtgeo.io.reading import Schema
from sbtgeo.io.table import Table, some_rows

_STRATUM = ["YearC", "TimePeriodID", "SquareTypeCode", "QuadID", "Lat", "Lon"]
SCHEMAS = (
    Schema(
        "ICCAT Task 2",
        [*_STRATUM, "flag|FlagCode|FlagName", "GearGrpCode", "Eff1", "Eff1Type"],
        ["Eff2", "Eff2Type", "DSetID", "FleetID", "GearCode", "DSetTypeID|DSetType", "CatchUnit"],
    ),
)
_UNITS = {"hooks": ("NO.HOOKS",), "days": ("D.FISH", "D.FISH.G", "D.AT SEA"), "sets": ("NO.SETS",)}
# Periods 1–12 are months, 13–16 quarters and 17 the year.
_FIRST_MONTH = dict(enumerate([*range(1, 13), 1, 4, 7, 10, 1], 1))
_LAST_MONTH = dict(enumerate([*range(1, 13), 3, 6, 9, 12, 12], 1))


def records(table: Table) -> pd.DataFrame:
    longline = common.codes(table, "GearGrpCode") == "LL"
    square = table.text("SquareTypeCode", blank="").str.lower()
    size = square.replace("latlon", "0x0").str.extract(r"^(\d+) ?[x×] ?(\d+)$").astype(float)
    regular = size[0].notna()
    period = table.integers("TimePeriodID", 1, 17)
    first, second = (
        common.in_units(
            table.numbers(column, minimum=0, blank=math.nan).where(lambda effort: effort > 0),
            common.codes(table, f"{column}Type"),
            _UNITS,
        )
        for column in ("Eff1", "Eff2")
    )
    found = pd.DataFrame(
        {
            "source": "ICCAT",
            "flag": common.flags(table),
            "year": table.years("YearC"),
            "first_month": period.map(_FIRST_MONTH),
            "last_month": period.map(_LAST_MONTH),
            **_rectangles(table.where(longline & regular), size[longline & regular]),
        }
    )
    repeated = _second_of_a_pair(table)
    common.note_repeats(table.where(longline), table.cells[longline])
    return found.join(first.fillna(second)).assign(
        left_out=common.reasons(
            found.index,
            (~longline, common.NOT_LONGLINE),
            (repeated, common.REPEATED),
            (~regular, common.IRREGULAR_AREA),
        )
    )


def _rectangles(table: Table, size: pd.DataFrame) -> dict:
    quadrant = table.integers("QuadID", 1, 4)
    lat, lon = table.latitudes("Lat"), table.longitudes("Lon")
    for column, degrees in (("Lat", lat), ("Lon", lon)):
        outside = ~degrees.between(0, 180)
        table.reject(outside, column, "is not 0 to 180. Leave the sign to the QuadID column.")
    found = common.rectangles(quadrant, lon, lat, width=size[1], height=size[0])
    exact = common.cells_at(
        lon.where(quadrant.isin([1, 2]), -lon), lat.where(quadrant.isin([1, 4]), -lat)
    )
    askew = (size[0] >= 5) & ((lat % 5 != 0) | (lon % 5 != 0))
    if askew.any():
        table.notes.append(
            f"{some_rows(askew)} with a corner off the 5° grid, moved to the corner of its cell."
        )
    return found | {"cell": exact.where(size[0] == 0, found["cell"])}


def _second_of_a_pair(table: Table) -> pd.Series:
    """Datasets of type ``nw`` give each effort twice, with catch in kilograms and in numbers."""
    texts = pd.DataFrame({column: common.codes(table, column) for column in table.cells})
    same = [column for column in texts if column != "CatchUnit"]
    turn = texts.groupby(list(texts), sort=False).cumcount()
    if "CatchUnit" not in table:
        turn //= 2
    paired = table.text("DSetTypeID", "nw" if "CatchUnit" in table else "").str.lower() == "nw"
    return paired & texts[same].assign(turn=turn).duplicated()
