"""Reporting rates: estimated from tags seeded in farm cages, and looked up for each return."""

import math
from itertools import product

import pandas as pd

from sbtgeo.errors import InputError, warn
from sbtgeo.tags.data import LONGLINE, SURFACE
from sbtgeo.tags.tidy import present

_COLUMNS = ["gear", "region", "year", "rate", "variance"]


def reporting_from_seeding(seeding: pd.DataFrame) -> pd.DataFrame:
    """The surface fishery's reporting ``rate`` by year, with its ``variance``, ``se`` and ``cv``.

    ``seeding`` has ``year, cage, seeded, returns``, a row for each cage or each fish. A cage's rate
    is ``returns / (seeded × retention)``, where the optional ``retention`` is the chance that a
    fish keeps a tag until harvest. Cages are weighted by ``cage_fish`` if it is given, else by the
    fish seeded. One crew harvests a cage, so the variance is that between cages, or the binomial
    variance if that is larger.

    >>> cages = pd.DataFrame({"year": 2003, "cage": [1, 2], "seeded": 10, "returns": [4, 8]})
    >>> reporting_from_seeding(cages)[["year", "rate", "se"]]
       year  rate   se
    0  2003   0.6  0.2
    """
    if missing := {"year", "cage", "seeded", "returns"} - set(seeding):
        raise InputError(f"The seeding table has no {', '.join(sorted(missing))}. Add it.")
    seeding = seeding.assign(kept=seeding["seeded"] * seeding.get("retention", 1))
    totals = dict.fromkeys(["seeded", "kept", "returns"], "sum")
    totals |= dict.fromkeys(present(["cage_fish"], seeding), "max")
    rows = []
    for year, cages in seeding.groupby(["year", "cage"]).agg(totals).groupby("year"):
        weight = cages.get("cage_fish", cages["kept"])
        weight, rates, count = weight / weight.sum(), cages["returns"] / cages["kept"], len(cages)
        rate = (weight * rates).sum()
        between = ((weight * (rates - rate)) ** 2).sum() * count / max(count - 1, 1)
        seen = (rate * cages["kept"] / cages["seeded"]).clip(upper=1)
        binomial = (weight**2 * cages["seeded"] * seen * (1 - seen) / cages["kept"] ** 2).sum()
        variance = max(between, binomial)
        rows.append(
            {
                "gear": SURFACE,
                "year": year,
                "rate": min(rate, 1.0),
                "variance": variance,
                "se": math.sqrt(variance),
                "cv": math.sqrt(variance) / rate if rate else math.inf,
                "cages": count,
                **cages[["seeded", "returns"]].sum(),
            }
        )
    return pd.DataFrame(rows)


def with_longline_rate(reporting: pd.DataFrame | None, rate: float) -> pd.DataFrame:
    """The table of rates, with one ``rate`` in place of all that it has for longlines."""
    longline = pd.DataFrame({"gear": [LONGLINE], "rate": [rate]})
    if reporting is None:
        return longline
    others = reporting[reporting["gear"] != LONGLINE] if "gear" in reporting else reporting
    return pd.concat([others, longline], ignore_index=True)


def reporting_rates(frame: pd.DataFrame, reporting: pd.DataFrame | None) -> pd.DataFrame:
    """``rate`` and ``variance`` for each row, by whichever of gear, region and year it has.

    The most specific entry wins: by gear, then region, then year. A year without an entry borrows
    the nearest, and a row that no entry covers gets 1; both come with a warning.
    """
    if reporting is None:
        return pd.DataFrame({"rate": 1.0, "variance": 0.0}, index=frame.index)
    table = reporting.reindex(columns=_COLUMNS).fillna({"variance": 0.0})
    if not ((table["rate"] > 0) & (table["rate"] <= 1)).all():
        raise InputError("Every reporting rate must be above 0 and at most 1. Write 65% as 0.65.")
    entries: dict[tuple[str, str], dict[float, tuple[float, float]]] = {}
    for gear, region, year, *values in _wildcards(table).itertuples(index=False):
        entries.setdefault((gear, region), {}).setdefault(year, tuple(values))
    keys = _wildcards(frame.reindex(columns=["gear", "fishery", "region", "year"]))
    cases = keys.groupby(list(keys), sort=False).ngroup()
    found, borrowed, uncovered = [], False, set()
    for gear, fishery, region, year in keys[~cases.duplicated().to_numpy()].itertuples(index=False):
        if gear and not fishery:
            fishery = LONGLINE if gear == LONGLINE else SURFACE
        choices = [entries[k] for k in product((gear, fishery, ""), (region, "")) if k in entries]
        if exact := [by_year[y] for by_year in choices[:1] for y in (year, 0) if y in by_year]:
            found.append(exact[0])
        elif not choices:
            uncovered.add(f"some {fishery} returns" if fishery else "returns of unknown gear")
            found.append((1.0, 0.0))
        elif year:
            borrowed = True
            found.append(choices[0][min((abs(y - year), y) for y in choices[0])[1]])
        else:
            raise InputError("The reporting rates are by year, but the returns have no year.")
    if borrowed:
        warn("Some years have no reporting rate of their own, and take that of the nearest year.")
    for which in sorted(uncovered):
        warn(f"No reporting rate covers {which}, so all of those tags are taken as reported.")
    rates = pd.DataFrame(found, columns=["rate", "variance"], dtype=float)
    return rates.iloc[cases.to_numpy()].set_axis(frame.index)


def _wildcards(table: pd.DataFrame) -> pd.DataFrame:
    """With "" for any gear or region, and 0 for any year."""
    texts = present(["gear", "fishery", "region"], table)
    return table.astype(dict.fromkeys(texts, "str")).fillna(dict.fromkeys(texts, "") | {"year": 0})
