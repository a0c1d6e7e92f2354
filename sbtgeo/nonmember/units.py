"""Hooks or catches in the wrong unit, in a whole source, in one file, or in one year.

The limits lie well beyond anything in the commissions' published files since 2000.
"""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from sbtgeo.caveats import Caveat, Scope, Weight
from sbtgeo.errors import InputError
from sbtgeo.nonmember.data import FIRST_RELIABLE_YEAR
from sbtgeo.nonmember.oceans import SBT_OCEANS, ocean_of
from sbtgeo.nonmember.predict import SURROGATES
from sbtgeo.phrases import counted, listed, span, spans

ENOUGH = 10  # strata, for a median to say anything
PLACE = ["flag", "year", "month", "lon", "lat"]
HOOKS_UNIT = "hooks_unit"

_STRATUM_HOOKS = (200, 20_000_000)  # a fleet's median in a cell and month; one set has about 3,000
_DOUBTFUL_RATIO = 8  # between two reports of the same hooks; the real ones reach 6 in a year
_IMPOSSIBLE_RATIO = 30
_ROUND_FACTORS = (2, 10, 100, 1000)  # rows given twice, and changes of unit
_YEAR_JUMP = 5  # in a source's median stratum; the real ones reach 3
_FLEET_JUMP = 25  # in a fleet's, against both its own other years and other fleets
_BEYOND_ALL = 3  # times the largest median stratum of any other fleet
_ALWAYS_BEYOND = 4  # the same, with all years together; the real ones reach 1.8
_MOST_HOOKS = 10_000_000  # in one stratum; the largest real one south of 20°S has 5.4 million
_ROW_JUMP = 10  # times the 99th percentile of a source's strata
_RATE_JUMP = 20
_MEMBERS_T = (1500, 25_000)  # their longline catch in a year; since 2007, 5,000 to 11,000 t
_UNITS = "One of the two is probably in another unit, such as hundreds or thousands."


class _Slip(NamedTuple):
    years: list[int]
    text: str


def about_effort_units(
    effort: pd.DataFrame, members: pd.DataFrame, files: Mapping[str, pd.DataFrame]
) -> list[Caveat]:
    """On fished strata within the years and latitudes. ``files`` has the same effort, by name."""
    to_ccsbt = members.groupby(PLACE)["hooks"].sum()
    for source, strata in effort.groupby("source"):
        _refuse_impossible(f"The effort from {source}", _ratios(strata, to_ccsbt))

    slips = []
    told = set()
    for name, source, strata in _parts(effort, files):
        slip = _against_members(name, _ratios(strata, to_ccsbt))
        if slip:
            slips.append(slip)
            told |= {(source, year) for year in slip.years}
    for source, everything in effort.groupby("source"):
        strata = everything[[(source, year) not in told for year in everything["year"]]]
        name = f"The effort from {source}"
        slips += (
            list(_odd_strata(name, strata))
            or list(_outsized_fleets(name, strata, members))
            or list(_odd_years(name, strata, _ratios(strata, to_ccsbt)))
            or list(_odd_fleets(name, strata, members))
            or list(_odd_rows(name, strata))
        )
    return [_suspect(slip, HOOKS_UNIT, "hooks may be in the wrong unit") for slip in slips]


def about_members_units(members: pd.DataFrame) -> list[Caveat]:
    """On fished strata within the years and latitudes, with their catch in kilograms."""
    name = "The members' data"
    slips = (
        list(_odd_strata(name, members))
        or list(_odd_years(name, members))
        or list(_odd_rows(name, members))
    )
    caveats = [_suspect(slip, HOOKS_UNIT, "hooks may be in the wrong unit") for slip in slips]
    for slip in list(_odd_catches(members)) or _odd_rates(members):
        caveats.append(_suspect(slip, "catch_unit", "members' catch may be in the wrong unit"))
    return caveats


def _suspect(slip: _Slip, code: str, short: str) -> Caveat:
    """Adjusted effort joins the sources in one fit, so a slip is not confined to its own."""
    return Caveat(slip.text, code, Weight.SUSPECT, f"Suspect: {short}", Scope.of(years=slip.years))


def _parts(
    effort: pd.DataFrame, files: Mapping[str, pd.DataFrame]
) -> Iterator[tuple[str, str, pd.DataFrame]]:
    """Each source of each file, with its name in a sentence."""
    for file, strata in (files or {"": effort}).items():
        for source, rows in strata.groupby("source"):
            name = f"The effort from {source} in {file}" if file else f"The effort from {source}"
            yield name, str(source), rows


def _ratios(strata: pd.DataFrame, to_ccsbt: pd.Series) -> pd.Series:
    """Members' hooks in the effort over those that they told CCSBT, indexed by year."""
    ratio = (strata.groupby(PLACE)["hooks"].sum() / to_ccsbt).dropna()
    return ratio.droplevel([name for name in PLACE if name != "year"])


def _share_near(ratio: pd.Series, factor: float) -> float:
    values = ratio.to_numpy()
    return float(np.mean((values >= 0.95 * factor) & (values <= 1.05 * factor)))


def _factor(ratio: pd.Series) -> float | None:
    """What the hooks seem to have been multiplied by, if anything.

    Two sound reports agree exactly in many strata, and scatter widely in the rest. So a crowd of
    strata at one round factor shows a slip that is too small for the median to show.
    """
    if len(ratio) < ENOUGH:
        return None
    for factor in (*_ROUND_FACTORS, *(1 / each for each in _ROUND_FACTORS)):
        share = _share_near(ratio, factor)
        if share > max(0.15, 3 * _share_near(ratio, 1)) and share * len(ratio) >= ENOUGH:
            return factor
    median = float(ratio.median())
    return median if max(median, 1 / median) >= _DOUBTFUL_RATIO else None


def _difference(name: str, factor: float, ratio: pd.Series) -> str:
    size = max(factor, 1 / factor)
    cause = "One of the two probably has its rows twice." if round(size) == 2 else _UNITS
    return (
        f"{name} has {_times(factor)} hooks than the members' data for the same fishing "
        f"({len(ratio):,} strata in {spans(ratio.index)}). {cause} "
        "Give single hooks, once, in both."
    )


def _refuse_impossible(name: str, ratio: pd.Series) -> None:
    """A source that is far out in every year can give no right result."""
    medians = ratio.groupby("year").median()
    is_impossible = (medians >= _IMPOSSIBLE_RATIO) | (medians <= 1 / _IMPOSSIBLE_RATIO)
    if len(ratio) >= ENOUGH and is_impossible.all():
        raise InputError(_difference(name, float(ratio.median()), ratio))


def _against_members(name: str, ratio: pd.Series) -> _Slip | None:
    by_year = {year: _factor(own) for year, own in ratio.groupby("year")}
    factors = {year: factor for year, factor in by_year.items() if factor}
    overall = _factor(ratio)
    if overall:  # which convicts the years that are too thin to judge alone
        for year, own in ratio.groupby("year"):
            if _share_near(own, 1) <= _share_near(own, overall):
                factors.setdefault(year, overall)
    if not factors:
        return None
    typical = sorted(factors.values())[len(factors) // 2]
    return _Slip(sorted(factors), _difference(name, typical, ratio[ratio.index.isin(factors)]))


def _medians(strata: pd.DataFrame, keys: str | list[str]) -> pd.Series:
    """The hooks of a typical cell and month, in each group that has enough of them."""
    hooks = strata.groupby(keys)["hooks"].agg(["median", "size"])
    return hooks.loc[hooks["size"] >= ENOUGH, "median"]


def _odd_strata(name: str, strata: pd.DataFrame) -> Iterator[_Slip]:
    """Fleets whose strata have more or fewer hooks than any can."""
    causes = {
        "far less than one set. Hooks may be in hundreds or thousands, or be days or sets": (
            lambda hooks: hooks < _STRATUM_HOOKS[0]
        ),
        "more than any fleet sets. Check the unit": lambda hooks: hooks > _STRATUM_HOOKS[1],
    }
    hooks = strata.groupby(["flag", "year"])["hooks"]
    is_thick = hooks.transform("size") >= ENOUGH
    of_fleet = strata["flag"].map(_medians(strata, "flag"))
    for cause, is_odd in causes.items():
        # A year that is too thin to judge alone must agree with all its fleet's years.
        odd = strata[is_odd(hooks.transform("median")) & (is_thick | is_odd(of_fleet))]
        if len(odd):
            text = (
                f"{name}: in {spans(odd['year'])} a cell and month of {_flags(odd['flag'])} "
                f"typically has {odd['hooks'].median():,.0f} hooks, {cause}."
            )
            yield _Slip(list(odd["year"].unique()), text)


def _odd_years(name: str, strata: pd.DataFrame, ratio: pd.Series | None = None) -> Iterator[_Slip]:
    """Years whose strata are far larger or smaller than those of the source's other years."""
    medians = _medians(strata, "year")
    jumps = _against_the_others(medians)
    if ratio is not None:  # the members' own reports can vouch for a year
        agreed = [year for year, own in ratio.groupby("year") if _share_near(own, 1) > 0.25]
        jumps = jumps.drop(agreed, errors="ignore")
    for odd in (jumps[jumps >= _YEAR_JUMP], jumps[jumps <= 1 / _YEAR_JUMP]):
        if len(odd):
            text = (
                f"{name}: in {spans(odd.index)} a cell and month typically has "
                f"{_times(odd.median())} hooks than in the other years. {_UNITS}"
            )
            yield _Slip(list(odd.index), text)


def _outsized_fleets(name: str, strata: pd.DataFrame, members: pd.DataFrame) -> Iterator[_Slip]:
    """A fleet that is too large in every year shows no jump, so only other fleets can tell."""
    medians = _medians(strata, "flag")
    of_members = _medians(members, "flag")
    for flag, own in medians.items():
        largest_other = pd.concat([medians.drop(flag), of_members]).max()
        if own > _ALWAYS_BEYOND * largest_other:
            years = strata.loc[strata["flag"] == flag, "year"]
            text = (
                f"{name}: in {spans(years)} a cell and month of {flag} typically has "
                f"{_times(own / largest_other)} hooks than those of any other fleet. {_UNITS}"
            )
            yield _Slip(list(years.unique()), text)


def _odd_fleets(name: str, strata: pd.DataFrame, members: pd.DataFrame) -> Iterator[_Slip]:
    """A fleet may change the size of its strata greatly, but not to a size unlike any other's."""
    medians = _medians(strata, ["flag", "year"])
    for flag, own in medians.groupby("flag"):
        own = own.droplevel("flag")
        peers = medians.drop(flag, level="flag")
        against_peers = own / (peers.median() if len(peers) else members["hooks"].median())
        against_itself = _against_the_others(own).reindex(own.index)
        for power in (1, -1):  # too many hooks, then too few
            is_unlike = against_peers**power >= _FLEET_JUMP
            is_always = (against_peers.median() ** power) >= 2 * _FLEET_JUMP
            is_odd = is_unlike & (is_always | (against_itself**power >= _FLEET_JUMP))
            if power == 1 and len(peers):  # too many would swell the catch, so less will do
                is_odd |= (against_itself >= _YEAR_JUMP) & (own > _BEYOND_ALL * peers.max())
            odd = against_peers[is_odd]
            if len(odd):
                text = (
                    f"{name}: in {spans(odd.index)} a cell and month of {flag} typically has "
                    f"{_times(odd.median())} hooks than those of other fleets. {_UNITS}"
                )
                yield _Slip(list(odd.index), text)


def _odd_rows(name: str, strata: pd.DataFrame) -> Iterator[_Slip]:
    """Single strata that no median shows, but that could outweigh all the rest of their year."""
    limit = min(_MOST_HOOKS, max(_ROW_JUMP * strata["hooks"].quantile(0.99), _MOST_HOOKS / 5))
    odd = strata[strata["hooks"] > limit]
    if len(odd):
        row = odd.iloc[odd["hooks"].argmax()]
        text = (
            f"{name} has {counted(len(odd), 'stratum', 'strata')} with far more hooks than any "
            f"other. The largest is {row['flag']} in cell {row['cell']}, {row['year']}-"
            f"{row['month']:02}, with {row['hooks']:,.0f}. Check it for a typing error."
        )
        yield _Slip(list(odd["year"].unique()), text)


def _odd_rates(members: pd.DataFrame) -> Iterator[_Slip]:
    """Years in which a large fleet's catch a hook is far from that of its other years."""
    for flag, strata in members[members["flag"].isin(SURROGATES)].groupby("flag"):
        sums = strata.groupby("year")[["catch_kg", "hooks"]].sum()
        sums = sums[strata.groupby("year").size() >= 5 * ENOUGH]
        jumps = _against_the_others(sums["catch_kg"] / sums["hooks"])
        odd = jumps[(jumps >= _RATE_JUMP) | (jumps <= 1 / _RATE_JUMP)]
        if len(odd):
            text = (
                f"In {spans(odd.index)} the catch a hook of {flag} in the members' data is over "
                f"{_RATE_JUMP} times more or less than in its other years. Check that catch and "
                "its unit."
            )
            yield _Slip(list(odd.index), text)


def _odd_catches(members: pd.DataFrame) -> Iterator[_Slip]:
    """Years in which the members' catch is far from any that the catch limits have allowed."""
    recent = members[members["year"] >= FIRST_RELIABLE_YEAR]
    tonnes = recent.groupby("year")["catch_kg"].sum() / 1000
    is_odd = tonnes > _MEMBERS_T[1]
    japan = members[members["flag"] == "JP"]
    if set(SBT_OCEANS) <= set(ocean_of(japan["lon"])):  # or it may be a part, given on purpose
        is_odd |= (tonnes < _MEMBERS_T[0]) & (recent.groupby("year")["month"].nunique() == 12)
    if is_odd.any():
        text = (
            f"In {spans(tonnes.index[is_odd])} the members' catch comes to {span(tonnes[is_odd])} "
            "t a year, where longliners take 5,000 to 11,000 t. Check the unit of the catch, the "
            "mean weights, and that the file is whole."
        )
        yield _Slip(list(tonnes.index[is_odd]), text)


def _against_the_others(by_year: pd.Series) -> pd.Series:
    """Each year's value over the median of all years; of two years, each over the other."""
    if len(by_year) == 2:
        return by_year / by_year.to_numpy()[::-1]
    return by_year / by_year.median()


def _times(factor: float) -> str:
    return f"{factor:,.0f} times more" if factor > 1 else f"{1 / factor:,.0f} times fewer"


def _flags(flags: Iterable[str]) -> str:
    return listed(sorted(set(flags)))
