"""Inputs that are valid but unlikely to be what was meant: wrong units, signs, corners or flags.

Each check names the likely cause. It raises ``InputError`` where no right result could follow, and
otherwise returns sentences. The limits lie far from anything in the commissions' published files.
"""

import difflib
from collections.abc import Collection, Sequence

import pandas as pd

from sbtgeo.errors import InputError
from sbtgeo.geo import cells
from sbtgeo.geo.longitudes import wrap
from sbtgeo.io.flags import is_member, iso2, name_of, normalise
from sbtgeo.io.publishers.common import COMMISSIONS
from sbtgeo.nonmember.prepare import ADJUSTED_FLAGS
from sbtgeo.phrases import spans

_ENOUGH = 10  # strata, for a median to say anything
_FISH_KG = (2, 400)  # the mean weight of a fleet's fish
_STRATUM_HOOKS = (200, 20_000_000)  # a fleet's median in a cell and month; one set has about 3,000
_DOUBTFUL_RATIO, _IMPOSSIBLE_RATIO = 8, 30  # between two reports; the real ones reach 6 in a year
_MOST_DROPPED = 0.2  # of the catch, for its rate
_PLACE = ["flag", "year", "month", "lon", "lat"]
_CORNER = "Its positions may be cells' corners, which each commission chooses differently"
_MOVES = {
    f"moved a cell {way}. {_CORNER}: give the centres": (1, east, north)
    for way, east, north in (
        ("north", 0, 1),
        ("south", 0, -1),
        ("east", 1, 0),
        ("west", -1, 0),
        ("north-east", 1, 1),
        ("north-west", -1, 1),
        ("south-east", 1, -1),
        ("south-west", -1, -1),
    )
} | {"east and west are exchanged. Check the signs of its longitudes": (-1, 0, 0)}


def check_fish_weights(members: pd.DataFrame) -> None:
    """Refuse catches whose weight and number cannot be of the same fish."""
    if "catch_n" not in members or "catch_kg" not in members:
        return
    both = members[(members["catch_n"] > 0) & (members["catch_kg"] > 0)]
    sums = both.groupby("flag")[["catch_kg", "catch_n"]].sum()
    for flag, kg in (sums["catch_kg"] / sums["catch_n"]).items():
        if not _FISH_KG[0] <= kg <= _FISH_KG[1]:
            cause = "is in tonnes, or the two are swapped" if kg < _FISH_KG[0] else "is in grams"
            raise InputError(
                f"The members' catch_kg and catch_n give {kg:,.3g} kg a fish for {flag}. Probably "
                f"catch_kg {cause}. Give kilograms and single fish."
            )


def about_members(weighed: pd.DataFrame, max_rate: float) -> list[str]:
    """Notices on members' strata within the years and latitudes, with their catch in kilograms."""
    found = _about_hooks(weighed, "The members' data")
    caught = weighed[weighed["catch_kg"] > 0]
    light = (caught["catch_kg"] < 2 * _FISH_KG[0]).groupby(caught["flag"]).agg(["mean", "size"])
    if flags := list(light.index[(light["mean"] > 0.25) & (light["size"] >= _ENOUGH)]):
        found.append(
            f"Many catches of {', '.join(flags)} in the members' data weigh less than one fish. "
            "If catch_kg is in tonnes, the estimate is 1,000 times too low."
        )
    dropped = caught["catch_kg"][caught["catch_kg"] > max_rate * caught["hooks"]].sum()
    if dropped > _MOST_DROPPED * caught["catch_kg"].sum():
        found.append(
            f"{dropped / caught['catch_kg'].sum():.0%} of the members' catch was left out, as "
            f"over {max_rate:g} kg a hook. Check the units: hooks may be in hundreds or thousands, "
            "or catch_n may hold kilograms."
        )
    return found


def about_effort(
    effort: pd.DataFrame, members: pd.DataFrame, south_of: float, member_flags: Collection[str]
) -> list[str]:
    """Notices on each source of effort within the years, alone and against the members' data."""
    found, unadjusted = [], []
    for source, everywhere in effort[effort["hooks"] > 0].groupby("source"):
        strata, name = everywhere[everywhere["lat"] <= south_of], f"The effort from {source}"
        if strata.empty:
            is_north = bool((everywhere["lat"] > 0).all())
            found.append(
                f"{name} lies wholly north of {-south_of:g}°S, so none of it is in the estimate."
                + " Southern latitudes need a minus sign, or an S." * is_north
            )
            continue
        found += _about_shared(strata, members, name) or _about_hooks(strata, name)
        # A fleet's own file may lie beside a commission's, which should have every flag.
        expected = strata if source in COMMISSIONS else effort
        if not expected["flag"].isin(ADJUSTED_FLAGS).any():
            unadjusted.append(str(source))
    if unadjusted:
        found.append(
            f"The effort from {', '.join(unadjusted)} has no hooks of Japan, Korea or Taiwan, so "
            "members' effort there is not adjusted. Give the effort of all flags, members too."
        )
    return found + _about_flags(effort[effort["lat"] <= south_of], member_flags)


def check_member_flags(member_flags: Collection[str], effort: pd.DataFrame) -> None:
    """Refuse a member that is no flag, since the fleet that was meant would be a non-member."""
    for flag in normalise(member_flags):
        if not iso2(flag) and not (effort["flag"] == flag).any():
            raise InputError(f"The member {flag!r} is not a flag. Give ISO codes, such as JP.")


def _about_hooks(strata: pd.DataFrame, name: str) -> list[str]:
    hooks = strata[strata["hooks"] > 0].groupby("flag")["hooks"].agg(["median", "size"])
    typical = hooks["median"][hooks["size"] >= _ENOUGH]
    causes = {
        "far less than one set. Hooks may be in hundreds or thousands, or be days or sets": (
            typical[typical < _STRATUM_HOOKS[0]]
        ),
        "more than any fleet sets. Check the unit": typical[typical > _STRATUM_HOOKS[1]],
    }
    return [
        f"{name}: a cell and month of {', '.join(odd.index)} typically has {odd.median():,.0f} "
        f"hooks, {cause}."
        for cause, odd in causes.items()
        if len(odd)
    ]


def _about_shared(strata: pd.DataFrame, members: pd.DataFrame, name: str) -> list[str]:
    """Members report the same fishing to CCSBT and to the commission of that ocean."""
    ours = members[members["hooks"] > 0].groupby(_PLACE)["hooks"].sum()
    theirs = strata[strata["flag"].isin(members["flag"])]

    def ratios(sign: int = 1, east: int = 0, north: int = 0) -> pd.Series:
        moved = theirs[_PLACE].assign(
            lon=wrap(sign * theirs["lon"] + east * cells.SIZE),
            lat=theirs["lat"] + north * cells.SIZE,
        )
        matched = ours.reindex(pd.MultiIndex.from_frame(moved)).to_numpy()
        return (theirs["hooks"] / matched).dropna()

    def agreeing(ratio: pd.Series) -> int:
        return int(ratio.between(0.9, 1.1).sum())

    ratio = ratios()
    fits = {cause: agreeing(ratios(*move)) for cause, move in _MOVES.items()}
    best = max(fits, key=lambda cause: fits[cause])
    if fits[best] > 3 * agreeing(ratio) + _ENOUGH:
        return [f"{name} agrees far better with the members' own hooks when {best}."]
    if len(ratio) < _ENOUGH:
        return []
    factor = max(ratio.median(), 1 / ratio.median())
    way = "more" if ratio.median() > 1 else "fewer"
    notice = (
        f"{name} has {factor:,.0f} times {way} hooks than the members' data for the same fishing "
        f"({len(ratio):,} strata). One of the two is probably in another unit, such as hundreds "
        "or thousands. Give single hooks in both."
    )
    if factor >= _IMPOSSIBLE_RATIO:
        raise InputError(notice)
    return [notice] if factor >= _DOUBTFUL_RATIO else []


def _about_flags(effort: pd.DataFrame, member_flags: Collection[str]) -> list[str]:
    outsiders = effort[~is_member(effort["flag"], effort["year"], member_flags)]
    unknown = [flag for flag in outsiders["flag"].unique() if not iso2(flag)]
    strange = outsiders[outsiders["flag"].isin(unknown)]
    if not strange["hooks"].any():
        return []
    listed = ", ".join(_with_likeness(flag, normalise(member_flags)) for flag in unknown[:10])
    return [
        f"Flags that were not recognised count as non-members: {listed}. They have "
        f"{strange['hooks'].sum() / outsiders['hooks'].sum():.1%} of non-member hooks, in "
        f"{spans(strange['year'])}. If one is a member's, give its ISO code instead."
    ]


def _with_likeness(flag: str, members: Sequence[str]) -> str:
    near = difflib.get_close_matches(flag.title(), [name_of(member) for member in members], 1)
    return f"{flag} ({near[0]}?)" if near else flag
