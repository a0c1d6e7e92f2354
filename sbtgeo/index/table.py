"""The rows that an index predicts: each year at the same places and months, fished one way."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from sbtgeo import limits
from sbtgeo.caveats import Caveat, Weight
from sbtgeo.errors import InputError
from sbtgeo.geo import frames
from sbtgeo.index.places import SQUARE, WEIGHT, fitted_places, given_places, with_places
from sbtgeo.models.checks import check_columns, checked_catch
from sbtgeo.models.longitudes import nearest_to
from sbtgeo.models.roles import Roles
from sbtgeo.models.spatial.fields import TYPICAL
from sbtgeo.models.squares import Squares
from sbtgeo.nonmember.terms import TERMS, add_terms
from sbtgeo.phrases import counted, listed

SPOT = "_spot"  # one place in one month
_FLEET = ("flag", "fleet", "vessel", "hooks")  # which never follow the time or the place
_TIMES: list[list[str]] = [
    [],
    ["quarter"],
    ["month"],
    ["year"],
    ["year", "quarter"],
    ["year", "month"],
]
_PLACES: list[list[str]] = [[], ["area"], ["cell"], [SQUARE]]
_NEARLY = 0.02  # a number follows a grouping that leaves less than this share of its variance
_MOSTLY = 0.1  # a factor follows the place if that leaves less than this share of its misses
_LEAST_REPEATS = 20  # rows beyond the first of their group, to tell that share from
_WORTH_SAYING = 0.01  # of the grid's area
_PLACE_AND_TIME = ("lon", "lat", "year", "quarter", "month")
_GRID_MARGIN = 0.1  # of a covariate's range: the whole sea always reaches a little past the sets
_MOST_YEARS = limits.LAST_YEAR - limits.FIRST_YEAR


@dataclass
class Standard:
    """``rows`` have the model's columns, the ``year``, the spot and its ``area_km2``."""

    rows: pd.DataFrame
    members: pd.DataFrame  # with the same columns
    lacking: pd.Series  # why a row has no value for some column, or ""
    held: dict[str, Any] = field(default_factory=dict)
    caveats: list[Caveat] = field(default_factory=list)


def standard_rows(
    roles: Roles,
    members: pd.DataFrame,
    grid: pd.DataFrame | None = None,
    at: Mapping[str, Any] | None = None,
    by: list[str] | None = None,
) -> Standard:
    """Each column comes from the first of these that has it.

    1. ``at``, or the grid.
    2. The time and place, if ``add_terms`` works it out from them as the members have it.
    3. The members' own value, if it follows their time or place, as depth follows the place.
    4. One usual value.
    """
    at = dict(at or {})
    by = by or []
    squares = Squares.suiting(members) if frames.has_positions(members) else None
    members = completed(members, roles, squares)
    _check_settings(roles, at, grid)
    _check_levels(roles, at, members)
    beyond = _about_values_beyond(roles, at, members) + _about_grid_values(roles, grid, members)
    places = fitted_places(members, squares) if grid is None else given_places(grid, squares)
    if grid is not None and squares and "lon" in places:
        # A formula sees the numbers themselves, so they must be as the members write them.
        places["lon"] = nearest_to(places["lon"], members["lon"].min(), members["lon"].max())
    rows = _in_every_year(places, members, at.pop("month", None))
    check_columns(rows, [name for name in roles.columns if name in rows], "the index")
    rows = rows.assign(**at)
    standard = Standard(rows, members, lacking=pd.Series("", rows.index), held=dict(at))
    standard.caveats += beyond

    if "flag" in members and "flag" not in rows:
        rows["flag"] = _usual_level(standard, "flag", roles.response)
        standard.held["flag"] = rows["flag"].iloc[0]
    _add_published_terms(standard)
    standard.caveats += _about_unfished(places, members)
    assumptions = []
    for name in [*roles.columns, *by]:
        if name not in standard.rows:
            check_columns(members, [name], "the index")
            assumptions += _fill(standard, name, roles)
    for name in by:
        if name in standard.held:
            raise InputError(
                f'"{name}" is not a part of the sea or of the year, so there is no index by it. '
                "Give it as a column of the grid, or give one value with at=."
            )
    for name in roles.only_random & (standard.held.keys() - at.keys()):
        standard.rows[name] = TYPICAL
        standard.held[name] = TYPICAL
    standard.held = {name: value for name, value in standard.held.items() if name in roles.columns}
    if assumptions:
        text = f"In the index, {listed(assumptions)}. To choose other values, give at= or a grid."
        standard.caveats.append(Caveat(text, "index_covariates", Weight.ASSUMED))
    return standard


def completed(members: pd.DataFrame, roles: Roles, squares: Squares | None) -> pd.DataFrame:
    """The members with a year, their places, and any published term that the model needs."""
    members = with_places(members, squares).reset_index(drop=True)
    members = frames.with_columns(members, ["year"])
    if "date" in members and members["date"].dtype.kind == "M":
        members = frames.with_columns(members, ["month"])
    check_columns(members, [name for name in ("month", "quarter") if name in members], "the index")
    lacking = [name for name in roles.columns if name in TERMS and name not in members]
    if lacking:
        members = members.join(add_terms(members)[lacking])
    if "month" in members and members["month"].dtype.kind in "if":
        members = frames.with_columns(members, ["quarter"])
    check_columns(members, ["year", *roles.columns], "the index")
    members[roles.response] = checked_catch(members, roles.response)
    return members


def _check_settings(roles: Roles, at: Mapping[str, Any], grid: pd.DataFrame | None) -> None:
    for name, value in at.items():
        limits.check_choice("A name in at", name, [n for n in roles.columns if n != "year"])
        if grid is not None and name in grid:
            raise InputError(f'"{name}" is both in the grid and in at. Leave it out of one.')
        if name != "month" and not pd.api.types.is_scalar(value):
            raise InputError(f'Give one value of "{name}" in at. For several, give a grid.')


def _check_levels(roles: Roles, at: Mapping[str, Any], members: pd.DataFrame) -> None:
    """A random intercept can predict any level, so a mistyped one would pass unnoticed."""
    for name in sorted(roles.only_random & at.keys()):
        for level in frames.as_list(at[name]):
            if level != TYPICAL and not members[name].isin([level]).any():
                raise InputError(
                    f"In at, no row has the {name} {level!r}. Give one as the data write it, such "
                    f"as {members[name].head(1).item()!r}, or leave it out."
                )


def _about_values_beyond(
    roles: Roles, at: Mapping[str, Any], members: pd.DataFrame
) -> list[Caveat]:
    """Such as a temperature in other units."""
    caveats = []
    for name, value in at.items():
        column = members[name]
        if not _has_a_range(name, roles, members):
            continue
        values = pd.to_numeric(pd.Series(frames.as_list(value)), errors="coerce")
        if (values < column.min()).any() or (values > column.max()).any():
            text = (
                f"In at, {name} is outside the range of the data, {shown(column.min())} to "
                f"{shown(column.max())}. The index is extrapolated. Check the value and its unit."
            )
            short = f"{name} is outside the data"
            caveats.append(Caveat(text, "value_beyond_data", Weight.DOUBTFUL, short))
    return caveats


def _about_grid_values(
    roles: Roles, grid: pd.DataFrame | None, members: pd.DataFrame
) -> list[Caveat]:
    """One such row can outweigh all the rest. Its place and time have checks of their own."""
    if grid is None:
        return []
    caveats = []
    for name in roles.columns:
        if name not in grid or name in _PLACE_AND_TIME or not _has_a_range(name, roles, members):
            continue
        lowest = members[name].min()
        highest = members[name].max()
        margin = _GRID_MARGIN * (highest - lowest)
        values = pd.to_numeric(grid[name], errors="coerce").astype(float)
        beyond = values[(values < lowest - margin) | (values > highest + margin)]
        if len(beyond):
            text = (
                f"In {counted(len(beyond), 'row')} of the grid, {name} is well outside the range "
                f"of the data, {shown(lowest)} to {shown(highest)}. The first is row "
                f"{beyond.index[0]}, with {shown(beyond.iloc[0])}. The index is extrapolated. "
                "Check the unit, and any code for a missing value."
            )
            short = f"{name} is outside the data"
            caveats.append(Caveat(text, "value_beyond_data", Weight.DOUBTFUL, short))
    return caveats


def _has_a_range(name: str, roles: Roles, members: pd.DataFrame) -> bool:
    """The effort is left out, as it may be any standard."""
    is_number = members[name].dtype.kind in "if"
    return is_number and name not in roles.factors and name not in roles.effort


def _about_unfished(places: pd.DataFrame, members: pd.DataFrame) -> list[Caveat]:
    if "cell" not in places or "cell" not in members or not places[WEIGHT].any():
        return []
    share = places.loc[~places["cell"].isin(members["cell"]), WEIGHT].sum() / places[WEIGHT].sum()
    if share < _WORTH_SAYING:
        return []
    text = (
        f"{share:.0%} of the grid's area lies in 5° cells that have no rows. What the model "
        "predicts there is extrapolated."
    )
    return [
        Caveat(text, "grid_beyond_data", Weight.DOUBTFUL, f"{share:.0%} of the grid is unfished")
    ]


def _in_every_year(places: pd.DataFrame, members: pd.DataFrame, months: Any) -> pd.DataFrame:
    """A grid that has its own years or months keeps them."""
    season = next((name for name in ("month", "quarter") if name in members), None)
    rows = places
    if season and season not in places:
        values = _in_order(members[season]) if months is None else frames.as_list(months)
        seasons = pd.DataFrame({season: values})
        if season == "month" and "quarter" in places:
            seasons = seasons.assign(quarter=(seasons["month"] + 2) // 3)
            rows = seasons.merge(places, on="quarter")
        else:
            rows = seasons.merge(places, how="cross")
    if "year" not in rows:
        rows[SPOT] = np.arange(len(rows))
        return pd.DataFrame({"year": _years(members["year"])}).merge(rows, how="cross")

    keys = [name for name in ("month", "quarter", "lon", "lat", "area") if name in rows]
    check_columns(rows, ["year", *keys], "the index")
    rows = rows.reset_index(drop=True)
    rows[SPOT] = rows.groupby(keys).ngroup() if keys else rows.groupby("year").cumcount()
    twice = rows.duplicated(["year", SPOT])
    if twice.any():
        raise InputError(
            f"The grid has one place twice in the same month of {rows['year'][twice].iloc[0]}. "
            "Give each place once."
        )
    return rows


def _in_order(column: pd.Series) -> pd.Index:
    return pd.Categorical(column.unique()).categories


def _years(year: pd.Series) -> Any:
    """From the first to the last, so that a year without rows is not passed over."""
    are_whole = year.dtype.kind in "if" and (year % 1 == 0).all()
    if are_whole and year.max() - year.min() <= _MOST_YEARS:
        return np.arange(year.min(), year.max() + 1)
    present = _in_order(year)
    if all(isinstance(each, str) and re.fullmatch(r"(19|20)\d\d", each) for each in present):
        return [str(each) for each in range(int(present[0]), int(present[-1]) + 1)]
    return present


def _add_published_terms(standard: Standard) -> None:
    """Those of ``add_terms``, unless the members' column of that name means something else."""
    members = standard.members
    if "cell" not in members or "cell" not in standard.rows:
        return
    if any(members[name].dtype.kind not in "if" for name in ("year", "month") if name in members):
        return
    keys = ["flag", "year", "month", "cell"]
    stand_ins = {"flag": "", "month": 1}

    def terms_of(table: pd.DataFrame) -> pd.DataFrame:
        given = pd.DataFrame({name: table.get(name, stand_ins.get(name)) for name in keys})
        return add_terms(given.drop_duplicates()).merge(given, how="right", on=keys)

    names = [name for name in TERMS if name in members and name not in standard.rows]
    distinct = members[[name for name in keys if name in members] + names].drop_duplicates()
    of_members = terms_of(distinct)
    of_rows = terms_of(standard.rows)
    for name in names:
        if (of_members[name].to_numpy() == distinct[name].to_numpy()).all():
            standard.rows[name] = of_rows[name]


def _fill(standard: Standard, name: str, roles: Roles) -> list[str]:
    """Give the rows this column. Returns what was assumed, if a reader could not guess it."""
    members = standard.members
    is_factor = name in roles.factors or members[name].dtype.kind in "bO"
    is_fleet = name in _FLEET or name in roles.effort
    if (
        members[name].dtype.kind == "M"
        and (members[name].dt.year - members["year"]).abs().max() <= 1
    ):
        parts = {"year": standard.rows["year"], "month": standard.rows.get("month", 7), "day": 15}
        standard.rows[name] = pd.to_datetime(pd.DataFrame(parts))
        return []
    keys = None if is_fleet else _what_it_follows(standard, name, is_factor)
    values = members[name]
    if not (keys or is_fleet or is_factor):
        keys = _what_it_nearly_follows(standard, name)
        values = members.groupby(keys)[name].transform("mean") if keys else values
    if is_factor and not (keys or is_fleet or name in roles.only_random):
        of_places = _levels_of_places(standard, name)
        if of_places is not None:
            keys = [SQUARE]
            values = of_places
    if keys:
        _look_up(standard, values, keys, is_random=name in roles.only_random)
        words = listed("place" if key == SQUARE else key for key in keys)
        return [] if name in TERMS else [f"{name} follows the {words} as in the data"]

    value = _usual_level(standard, name, roles.response) if is_factor else members[name].median()
    standard.rows[name] = value
    standard.held[name] = value
    return [] if is_fleet or name in roles.only_random else [f"{name} is held at {shown(value)}"]


def _what_it_follows(standard: Standard, name: str, is_factor: bool) -> list[str] | None:
    """The fewest and coarsest columns of time, place and flag that settle this one."""
    members = standard.members

    def settles(keys: list[str]) -> bool:
        return bool(members.groupby(keys)[name].nunique().max() == 1)

    shared = set(members.columns) & set(standard.rows.columns)
    options = [
        time + place + flag for flag, time, place in product([[], ["flag"]], _TIMES, _PLACES)
    ]
    options = [keys for keys in options if keys and set(keys) <= shared]
    if members[name].nunique() == 1 or not settles(sorted(set().union(*options))):
        return None
    for keys in sorted(options, key=len):
        # A number for each year and cell, such as the temperature, is unknown where nobody fished.
        if not is_factor and "year" in keys and {"cell", SQUARE} & set(keys):
            continue
        # Keys that leave each row alone in its group would settle any column.
        if 2 * members.groupby(keys).ngroups <= len(members) and settles(keys):
            return keys
    return None


def _what_it_nearly_follows(standard: Standard, name: str) -> list[str] | None:
    """For a number such as a longitude in other units, or the year with its fraction."""
    members = standard.members
    if "vessel" in members and members.groupby("vessel")[name].nunique().max() == 1:
        return None  # such as the year in which a vessel was built
    for keys in ([SQUARE], ["year", "month"], ["year"]):
        if members[name].dtype.kind in "if" and all(
            k in members and k in standard.rows for k in keys
        ):
            groups = members.groupby(keys)[name]
            spare = len(members) - groups.ngroups
            within = ((members[name] - groups.transform("mean")) ** 2).sum()
            if spare >= _LEAST_REPEATS and within / spare < _NEARLY * members[name].var():
                return keys
    return None


def _levels_of_places(standard: Standard, name: str) -> pd.Series | None:
    """For each row the commonest level of its square, if nearly every row has that level.

    A region is such a factor when its border cuts some squares, or a few rows are mislabelled.
    """
    members = standard.members
    if SQUARE not in members or SQUARE not in standard.rows:
        return None
    counts = members.groupby([SQUARE, name]).size().rename("_rows").reset_index()
    commonest = counts.loc[counts.groupby(SQUARE)["_rows"].idxmax()].set_index(SQUARE)
    spare = len(members) - len(commonest)
    misses = len(members) - commonest["_rows"].sum()
    missed_by_one_level = 1 - members[name].value_counts(normalize=True).max()
    if spare < _LEAST_REPEATS or misses / spare >= _MOSTLY * missed_by_one_level:
        return None
    return members[SQUARE].map(commonest[name]).rename(name)


def _look_up(standard: Standard, column: pd.Series, keys: list[str], is_random: bool) -> None:
    name = column.name
    table = standard.members[keys].drop_duplicates()
    wanted = pd.MultiIndex.from_frame(standard.rows[keys])
    position = pd.MultiIndex.from_frame(table[keys]).get_indexer(wanted)
    values = column[table.index].iloc[position].set_axis(standard.rows.index)
    if is_random:
        values = values.astype(object).mask(position < 0, TYPICAL)
    else:
        standard.lacking[position < 0] = f"the data have no {name} for some places or months"
    standard.rows[name] = values


def _usual_level(standard: Standard, name: str, response: str) -> Any:
    """The flag with most catch, or the commonest level of another factor.

    It is taken from the rows that have the levels already held, so that a vessel is of its flag.
    A level that always or never caught would hide the trend in presence, so it comes last.
    """
    rows = standard.members
    for other, value in standard.held.items():
        is_same = rows[other] == value
        if rows[other].dtype.kind != "f" and other != "hooks" and is_same.any():
            rows = rows[is_same]
    catch = rows[response].groupby(rows[name])
    size = catch.sum() if name == "flag" else catch.size()
    is_mixed = (catch.min() == 0) & (catch.max() > 0)
    return size[is_mixed].idxmax() if is_mixed.any() else size.idxmax()


def shown(value: Any) -> str:
    """A held value in a sentence.

    >>> shown(2750.0), shown(12.3456), shown("JP")
    ('2,750', '12.35', 'JP')
    """
    if not isinstance(value, float):
        return str(value)
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
