"""Flags as ISO2 codes, whichever way a publisher writes them, and who belongs to CCSBT."""

import gettext
import re
import unicodedata
from collections.abc import Iterable
from functools import cache

import pandas as pd
import pycountry

from sbtgeo.geo.columns import map_distinct
from sbtgeo.io.tables.values import FOOTNOTE_MARKS

MEMBERS = ("AU", "EU", "ID", "JP", "KR", "NZ", "TW", "ZA", "PH")
"""CCSBT's members, and the Philippines, which reported as a cooperating non-member."""

ALL_FLAGS = "ALL"
"""The flag of effort that its publisher has summed over every fleet."""

# The EU's states by their first year in it. French regions report under codes of their own.
_JOINED_EU = {
    0: "BE DE FR IT LU NL GF GP MQ RE YT",
    1973: "DK GB IE",
    1981: "GR",
    1986: "ES PT",
    1995: "AT FI SE",
    2004: "CY CZ EE HU LT LV MT PL SI SK",
    2007: "BG RO",
    2013: "HR",
}
_FIRST_EU_YEAR = {flag: year for year, flags in _JOINED_EU.items() for flag in flags.split()}
_LAST_EU_YEAR = {"GB": 2020}  # the common fisheries policy applied to the end of that year
EU_FLAGS = frozenset(_FIRST_EU_YEAR.keys() - _LAST_EU_YEAR.keys())

_NAMES = {"KR": "Korea", "EU": "European Union", "SU": "Soviet Union", "YU": "Yugoslavia"}
_OTHER_SPELLINGS = {
    "CN": "China PR|PR China",
    "EU": "EUR|European Union|European Community",
    "GB": "UK|Great Britain",
    "KR": "Korea|Korea Rep|Rep of Korea|Korea South|S Korea|ROK|한국|韓国",
    "SH": "Saint Helena|Sta Helena",
    "SU": "SUN|USSR|Soviet Union",
    "TC": "Turks and Caicos",
    "TR": "Turkey",
    "TW": "TAI|Chinese Taipei|Taiwan China|Fishing Entity of Taiwan|台灣",
    "CV": "Cape Verde",
    "RU": "Russia",
    "YU": "YUG|Yugoslavia",
}
_LANGUAGES = ("es", "fr", "pt", "id", "ja", "ko", "zh_TW")  # those of members and of ICCAT
_FILLERS = {"THE", "AND", "OF"}


def iso2(flag: str) -> str | None:
    """Convert a flag given as ISO2, ISO3, a fleet code or a name to ISO2, or return None.

    >>> [iso2(flag) for flag in ("jpn ", "TAI", "EU-España", "EUREU", "NA", "BRA-JP", "?")]
    ['JP', 'TW', 'ES', 'RE', 'NA', 'BR', None]
    """
    known = _codes().get(flag) or _spellings().get(_key(flag))
    if known:
        return known
    written = flag.strip().upper()
    match = re.fullmatch(r"(EU|EC(?=\W)|UK|FR(?=\W))(?:[\W_]+(.+)|([A-Z]{3}))", written)
    if match:
        part = match[2] or match[3]
        state = _country(part) or _country(re.split(r"\W", part)[0])
        if match[1] in ("UK", "FR"):  # an overseas territory
            return state
        return state if state in EU_FLAGS else "EU"  # EUGBR fished as an EU fleet
    fleet = re.match(r"([A-Z]{3})[.-]\w", written)  # ICCAT's fleet codes begin with the flag
    return _country(fleet[1] if fleet else flag)


def normalise(flags: Iterable[str] | str) -> list[str]:
    """Convert flags to ISO2. One that is not recognised stays as it is."""
    given = [flags] if isinstance(flags, str) else list(flags)
    known = {flag: iso2(str(flag)) or flag for flag in set(given)}
    return [known[flag] for flag in given]


def name_of(flag: str) -> str:
    """Return the usual short name of a flag's country, or the flag itself if it is unknown.

    >>> name_of("TW"), name_of("KR"), name_of("NA"), name_of("?")
    ('Taiwan', 'Korea', 'Namibia', '?')
    """
    country = None if flag in _NAMES else pycountry.countries.get(alpha_2=flag)
    if not country:
        return _NAMES.get(flag, flag)
    return getattr(country, "common_name", country.name)


def is_member(flag: pd.Series, year: pd.Series, members: Iterable[str] = MEMBERS) -> pd.Series:
    """Say whether each flag reported to CCSBT in that year. ``EU`` means its states then.

    >>> is_member(pd.Series(["GB", "GB", "RE"]), pd.Series([2013, 2022, 2022])).tolist()
    [True, False, True]
    """
    flag = flag.astype("str")
    listed = normalise(members)
    first = map_distinct(flag, _FIRST_EU_YEAR).astype(float)
    last = map_distinct(flag, _LAST_EU_YEAR).astype(float)
    in_eu = (year >= first) & ~(year > last)
    return flag.isin(listed) | (in_eu & ("EU" in listed))


def _country(text: str) -> str | None:
    key = _key(text)
    return _codes().get(key) or _spellings().get(key) or _translations().get(key)


def _key(text: str) -> str:
    """Reduce a name to capitals without accents, punctuation or small words, for matching."""
    unmarked = re.sub(f"[{FOOTNOTE_MARKS}]", "", text.upper())
    bare = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", unmarked))
    words = re.findall(r"[^\W_]+", bare)
    if len(words) > 1:
        words = ["SAINT" if word == "ST" else word for word in words if word not in _FILLERS]
    return "".join(words)


@cache
def _codes() -> dict[str, str]:
    return {code: c.alpha_2 for c in pycountry.countries for code in (c.alpha_2, c.alpha_3)}


@cache
def _names() -> list[tuple[str, str]]:
    fields = ("name", "common_name", "official_name")
    countries = [dict(country) for country in pycountry.countries]
    return [(c[field], c["alpha_2"]) for c in countries for field in fields if field in c]


@cache
def _spellings() -> dict[str, str]:
    spelt = list(_codes().items())
    for name, code in _names():  # "Korea, Republic of" is also "Republic of Korea"
        spelt += [(name, code), (" ".join(reversed(name.split(", "))), code)]
    for code, names in _OTHER_SPELLINGS.items():
        spelt += [(name, code) for name in (code, *names.split("|"))]
    return {_key(name): code for name, code in spelt}


@cache
def _translations() -> dict[str, str]:
    spellings: dict[str, str] = {}
    for language in _LANGUAGES:
        words = gettext.translation("iso3166-1", pycountry.LOCALES_DIR, [language], fallback=True)
        spellings |= {_key(words.gettext(name)): code for name, code in _names()}
    return spellings
